"""Decide, series by series, whether a panel needs differencing or detrending."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    centre,
    is_constant,
)
from sktime_hdts.core.numerics.long_run_variance import (
    kpss_bandwidth,
    long_run_variance,
)
from sktime_hdts.core.numerics.running import ratio

#: Kwiatkowski, Phillips, Schmidt and Shin (1992), Table 1.
_KPSS_5_PERCENT = 0.463
#: About the 5% point of n·(1 − ρ) under a unit root, with an intercept (Fuller 1976).
_DICKEY_FULLER_5_PERCENT = 14
#: Its 1% point with a trend as well, and the t-ratio from which a trend is kept.
_DICKEY_FULLER_WITH_TREND, _CLEAR_TREND = 29.5, 3
#: Far more series than chance would give a trend.
_MANY_TRENDS = 0.25
#: The lags of those autoregressions, and the rows that they need.
_LAGS, _FEWEST_ROWS = 4, 6
#: A series with fewer values follows the majority of the panel.
_FEWEST_VALUES = 12


@dataclass(frozen=True)
class Trends:
    """Which series are differenced, and which lose a straight trend before that."""

    differenced: BoolArray  # (p,)
    detrended: BoolArray  # (p,)

    def of(self, columns: IntArray) -> "Trends":
        """Those of some of the series."""
        return Trends(self.differenced[columns], self.detrended[columns])


def trend_rules(values: FloatArray) -> list[Trends]:
    """How to treat (n, p): as ``has_unit_root`` says, with fewer differences, and with all.

    The second keeps in levels each series that clearly reverts, however slowly, to its
    mean or to a straight line. The third suits levels that drift under much noise.
    """
    tested, none = has_unit_root(values), np.zeros(values.shape[1], dtype=bool)
    reverts, trending = none.copy(), none.copy()
    columns = np.flatnonzero(tested)
    for part in blocks(len(columns), len(values)):
        some = columns[part]
        reverts[some], trending[some] = reverts_to_a_line(values[:, some])
    trending &= reverts
    # A common factor's chance trend must leave all series, or they no longer share it.
    trending |= trending.mean() > _MANY_TRENDS
    moving = ~is_constant(values) & (len(values) >= _FEWEST_ROWS)
    return [
        Trends(tested, none),
        Trends(tested & ~reverts, trending),
        Trends(moving, none),
    ]


def slopes(values: FloatArray, times: FloatArray) -> FloatArray:
    """(p,) least-squares slopes of (n, p) on the (n,) times; gaps are skipped."""
    elapsed = centre(np.where(np.isnan(values), np.nan, times[:, None]))[0]
    products = np.nansum(elapsed * centre(values)[0], axis=0)
    return ratio(products, np.nansum(elapsed**2, axis=0))


def reverts_to_a_line(values: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Which series Dickey and Fuller's test finds stationary about a trend, and whether
    that trend is significant.
    """
    rows, counts = np.arange(len(values), dtype=float), (~np.isnan(values)).sum(axis=0)
    slope = slopes(values, rows)
    model = fit_series_ar(_packed(values - rows[:, None] * slope), _LAGS)
    reversion = 1 - model.coef.sum(axis=0)
    noise = np.einsum("ti,ti->i", model.errors, model.errors)
    trending = (slope * reversion) ** 2 * counts**3.0 / 12 > _CLEAR_TREND**2 * noise
    return counts * reversion > _DICKEY_FULLER_WITH_TREND, trending


def has_unit_root(values: FloatArray) -> BoolArray:
    """Which series of (n, p) need differencing.

    A series does if KPSS rejects a fixed level and its AR coefficients sum to nearly 1.
    Each test alone errs often, so the panel is the prior: where most series look persistent,
    either sign is enough. Gaps are skipped.
    """
    n, p = values.shape
    if n < _FEWEST_ROWS:
        return np.zeros(p, dtype=bool)
    counts, moving = (~np.isnan(values)).sum(axis=0), ~is_constant(values)
    persistence, statistic = np.empty(p), np.empty(p)
    for part in blocks(p, n):
        packed = _packed(values[:, part])
        persistence[part] = fit_series_ar(packed, _LAGS).coef.sum(axis=0)
        statistic[part] = _kpss(packed, counts[part])
    drifts = statistic > _KPSS_5_PERCENT
    near_one = counts * (1 - persistence) < _DICKEY_FULLER_5_PERCENT
    near_one &= persistence > 0.5
    counted = moving & (counts >= min(_FEWEST_VALUES, n))
    likely = drifts & (near_one | (persistence > 0.9))
    if likely[counted].sum() > counted.sum() / 2:
        return drifts | near_one | (moving & ~counted)
    return near_one & (drifts | ~counted)


def _packed(values: FloatArray) -> FloatArray:
    """Each series' observed values, moved together to the last rows."""
    seen = ~np.isnan(values)
    if seen.all():
        return values
    return np.take_along_axis(values, seen.argsort(axis=0, kind="stable"), axis=0)


def _kpss(values: FloatArray, counts: FloatArray) -> FloatArray:
    """The level statistic of Kwiatkowski, Phillips, Schmidt and Shin (1992)."""
    n, centred = len(values), np.nan_to_num(centre(values)[0])
    long_run = n * long_run_variance(centred, "bartlett", kpss_bandwidth(n))
    squares = (centred.cumsum(axis=0) ** 2).sum(axis=0)
    return squares / np.where(long_run > 0, counts * long_run, np.inf)
