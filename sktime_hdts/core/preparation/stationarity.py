"""Decide, series by series, whether a panel needs differencing."""

import numpy as np

from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    blocks,
    centre,
    is_constant,
)
from sktime_hdts.core.numerics.long_run_variance import (
    kpss_bandwidth,
    long_run_variance,
)

#: Kwiatkowski, Phillips, Schmidt and Shin (1992), Table 1.
_KPSS_5_PERCENT = 0.463
#: About the 5% point of n·(1 − ρ) under a unit root, with an intercept (Fuller 1976).
_DICKEY_FULLER_5_PERCENT = 14
_LAGS = 4
#: A series with fewer values follows the majority of the panel.
_FEWEST_VALUES = 12


def has_unit_root(values: FloatArray) -> BoolArray:
    """Which series of (n, p) need differencing: the first of ``unit_root_rules``."""
    return unit_root_rules(values)[0]


def unit_root_rules(values: FloatArray) -> list[BoolArray]:
    """The series of (n, p) to difference: by the tests, at the fewest, and at the most.

    By the tests, a series is differenced if KPSS rejects a fixed level and its AR
    coefficients sum to nearly 1. Each test alone errs often, so the panel has a vote: where
    most series look persistent, either sign is enough. The fewest leaves out those that
    clearly revert, however slowly. The most is all, which suits levels that drift under
    much noise. Gaps are skipped.
    """
    n, p = values.shape
    if n < 6:
        return [np.zeros(p, dtype=bool)]
    counts, moving = (~np.isnan(values)).sum(axis=0), ~is_constant(values)
    persistence, statistic = np.empty(p), np.empty(p)
    for part in blocks(p, n):
        packed = _packed(values[:, part])
        persistence[part] = fit_series_ar(packed, _LAGS).coef.sum(axis=0)
        statistic[part] = _kpss(packed, counts[part])
    drifts = statistic > _KPSS_5_PERCENT
    near_one = counts * (1 - persistence) < _DICKEY_FULLER_5_PERCENT
    near_one &= persistence > 0.5
    voters = moving & (counts >= min(_FEWEST_VALUES, n))
    likely = drifts & (near_one | (persistence > 0.9))
    if likely[voters].sum() > voters.sum() / 2:
        tested = drifts | near_one | (moving & ~voters)
    else:
        tested = near_one & (drifts | ~voters)
    return [tested, tested & (near_one | ~voters), moving]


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
