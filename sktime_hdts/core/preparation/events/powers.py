"""Logarithms and square roots, for series whose swings grow with their level."""

from dataclasses import dataclass

import numpy as np
from scipy.special import boxcox, inv_boxcox

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.numerics.running import ratio
from sktime_hdts.core.preparation.events.outliers import REACH, observed_median

#: The curve goes on straight from this many times beyond a series' range.
_ROOM = 8.0
#: The swings must grow with the level by this many standard errors, or by half as many
#: if the growth is compound.
_CLEAR = 4.0
#: A power hardly bends a series whose log level has a smaller standard deviation than this.
_LEAST_RANGE = 0.25
#: The standard deviation of the logarithm of the median size of k normal values is this
#: over √k.
_MEDIAN_ERROR = 1.17
#: The slopes of a panel's series differ by about this much.
_SLOPE_SPREAD = 0.3
#: The least slopes for a square root and for a logarithm.
_ROOT_FROM, _LOG_FROM = 0.4, 0.7
#: A logarithm carries growth on at its past rate, and magnifies errors. So most series must
#: also have grown or shrunk by this much in logarithms, at a rate that has fallen by at most
#: this share, with changes of at most this share of the level.
_LEAST_GROWTH, _SLOWING, _NOISIEST = 0.5, 0.25, 0.2


@dataclass(frozen=True)
class Powers:
    """Box and Cox's (1964) transform of some series, between ``low`` and ``high``.

    Below that a value stays as it is, so zero stays zero. Above, the curve is straight.
    """

    columns: IntArray
    exponents: FloatArray  # 0 for the logarithm
    low: FloatArray
    high: FloatArray

    def apply(self, values: FloatArray) -> FloatArray:
        """(n, p) on the scale of the model."""
        if not len(self.columns):
            return values
        own, found = values[:, self.columns], values.copy()
        within = own.clip(self.low, self.high)
        beyond = (own - within) / self._slope(within)
        found[:, self.columns] = self._curve(within) + beyond
        return found

    def invert(self, values: FloatArray) -> FloatArray:
        """(…, p) in the series' own units."""
        own, within, plain = self._inverse(values)
        found = values.copy()
        found[..., self.columns] = plain + (own - within) * self._slope(plain)
        return found

    def slopes(self, values: FloatArray) -> FloatArray:
        """(…, p) derivatives of ``invert``."""
        found = np.ones(values.shape)
        found[..., self.columns] = self._slope(self._inverse(values)[2])
        return found

    def of(self, part: slice) -> "Powers":
        """Those of some consecutive series."""
        start, stop = self.columns.searchsorted([part.start, part.stop])
        own = (x[start:stop] for x in (self.exponents, self.low, self.high))
        return Powers(self.columns[start:stop] - part.start, *own)

    def _curve(self, within: FloatArray) -> FloatArray:
        return self.low * (1 + boxcox(within / self.low, self.exponents))

    def _slope(self, within: FloatArray) -> FloatArray:
        return (within / self.low) ** (1 - self.exponents)

    def _inverse(self, values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        own = values[..., self.columns]
        within = own.clip(self.low, self._curve(self.high))
        return own, within, self.low * inv_boxcox(within / self.low - 1, self.exponents)


def no_powers() -> Powers:
    """Leave every series as it is."""
    return Powers(np.empty(0, dtype=np.intp), *np.empty((3, 0)))


def fit_powers(values: FloatArray, lags: tuple[int, ...]) -> Powers:
    """Choose by the slope of log spread on log level, over stretches of whole seasons.

    That is Tukey's (1977) spread-level plot: a slope of b calls for the power 1 − b.
    Each series' slope is shrunk toward the panel's.
    """
    n, season = len(values), min(lags, default=1)
    width = season * -(-REACH // season) if season <= n // 6 else REACH
    lowest = np.fmin.reduce(values, axis=0)
    columns = np.flatnonzero(lowest >= 0)
    if n < 3 * width or not len(columns):
        return no_powers()
    parts = blocks(len(columns), n, CACHE_SIZE)
    found = [_slopes(values[:, columns[part]], width) for part in parts]
    slopes, variances, noise, growth = np.hstack(found)
    weights = 1 / (variances + _SLOPE_SPREAD**2)
    if not weights.any():
        return no_powers()
    panel, panel_variance = weights @ slopes / weights.sum(), 1 / weights.sum()
    own_weight = (_SLOPE_SPREAD**2 + panel_variance) / (
        _SLOPE_SPREAD**2 + panel_variance + variances
    )
    shrunk = panel + own_weight * (slopes - panel)
    # Chance is judged without the spread between series, so that one alone can show it.
    pooled = (slopes / variances).sum() / np.sqrt((1 / variances).sum())
    scores = np.maximum(pooled, slopes / np.sqrt(variances))
    clear = scores > np.where(growth > _LEAST_GROWTH, _CLEAR / 2, _CLEAR)
    chosen = clear & (shrunk > _ROOT_FROM) & np.isfinite(variances)
    logged = chosen & (shrunk > _LOG_FROM) & (noise < _NOISIEST) & (lowest[columns] > 0)
    logged &= logged.any() and np.median(growth[logged]) > _LEAST_GROWTH
    own = values[:, columns[chosen]]
    low = np.where(own > 0, own, np.inf).min(axis=0) / _ROOM
    high = np.fmax.reduce(own, axis=0) * _ROOM
    return Powers(columns[chosen], np.where(logged[chosen], 0.0, 0.5), low, high)


def _slopes(values: FloatArray, width: int) -> FloatArray:
    """(4, p) slopes; their variances, which may be infinite; changes as a share of the
    level; and the growth in logarithms, or 0 unless it has kept up.
    """
    count, p = len(values) // width, values.shape[1]

    def medians(table: FloatArray) -> FloatArray:
        stretches = table[-count * width :].reshape(count, width, p).swapaxes(0, 1)
        return observed_median(stretches.reshape(width, -1)).reshape(count, p)

    level = medians(values)
    spread = medians(np.abs(np.diff(values, axis=0, prepend=np.nan)))
    x, y = np.log(np.where((spread > 0) & (level > 0), [level, spread], np.nan))
    relative, rates = np.exp(observed_mean(y - x, 0)), np.diff(x, axis=0)
    early, late = (observed_mean(half, 0) for half in np.array_split(rates, 2))
    late = np.where(np.isnan(late), early, late)
    steady = np.fmin(late - early + _SLOWING * np.abs(early), late * early)
    growth = np.nan_to_num(np.abs(np.nansum(rates, axis=0))) * (steady > 0)
    # Growth that fast cannot last: it is left as it is, to be pulled back with a warning.
    x[:, observed_mean(rates, 0) > _NOISIEST * width] = np.nan
    degrees = (~np.isnan(x)).sum(axis=0) - 2
    x, y = (np.nan_to_num(each - observed_mean(each, 0)) for each in (x, y))
    squares = (x**2).sum(axis=0)
    squares *= squares > _LEAST_RANGE**2 * (degrees + 2)
    slopes = ratio((x * y).sum(axis=0), squares)
    misfit = ((y - slopes * x) ** 2).sum(axis=0) / np.maximum(degrees, 1)
    noise = np.maximum(misfit, _MEDIAN_ERROR**2 / width)
    return np.array([slopes, ratio(noise, squares, otherwise=np.inf), relative, growth])
