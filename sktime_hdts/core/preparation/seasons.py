"""Seasonal patterns on the clock, shrunk toward the panel's shape.

A series' raw pattern is the mean of its detrended values in each phase. The panel's shape
is the mean of those, each in units of its series' size. A series gets a multiple of that
shape, plus as much of its own departure from it, harmonic by harmonic, as stands out
from the noise. A young series has no departure, and the multiple that its size suggests.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    centre,
    standard_deviation,
)
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.numerics.cycles import CycleTable, SharedSeason
from sktime_hdts.core.numerics.running import ratio
from sktime_hdts.core.shrinkage.means import between_variance, james_stein, reliability

#: Seasonal periods in steps of the clock, shortest first; a whole one is an ``int``.
Periods = tuple[float, ...]

#: The prior of a series' multiple of the shape is never tighter than this share of it. It
#: is a guard: the variance between many like series comes out 0, and would hold an odd one.
_LEAST_AMPLITUDE_SPREAD = 0.1
#: Fewer series than this cannot show how their multiples differ. If they take an earlier
#: panel's shape, their multiples may be anything from none to twice its own.
_FEWEST_DONORS, _BORROWED_SPREAD = 3, 0.5


@dataclass(frozen=True)
class Seasons:
    """The periods that the user gave, or that the calendar suggests."""

    periods: Periods
    given: bool


@dataclass(frozen=True)
class SeasonalPattern:
    """What each series adds at each phase of each period, and any straight trend."""

    periods: Periods
    tables: tuple[FloatArray, ...]  # (round(period), p) each
    freedom: FloatArray  # (p,) effective degrees of freedom; saved files name it so
    slope: FloatArray | None = None  # (p,) for each step of the clock
    origin: int = 0  # the time at which the trend is zero

    def at(self, clock: IntArray) -> FloatArray:
        """(rows, p) seasonal effects; a fractional period is interpolated."""
        total = np.zeros((len(clock), len(self.freedom)))
        if self.slope is not None:
            total += (clock - self.origin)[:, None] * self.slope
        for period, table in zip(self.periods, self.tables, strict=True):
            place = _place(clock, period) % len(table)
            below = place.astype(np.intp)
            total += table[below]
            if period != len(table):
                rise = table[(below + 1) % len(table)] - table[below]
                total += (place - below)[:, None] * rise
        return total

    def of(self, columns: IntArray) -> "SeasonalPattern":
        """The patterns of some of the series."""
        tables = tuple(table[:, columns] for table in self.tables)
        slope = None if self.slope is None else self.slope[columns]
        return replace(self, tables=tables, freedom=self.freedom[columns], slope=slope)

    def remove(self, values: FloatArray, clock: IntArray) -> FloatArray:
        """(n, p) seasonally adjusted values."""
        is_empty = not self.periods and self.slope is None
        return values if is_empty else values - self.at(clock)


@dataclass(frozen=True)
class Cycles:
    """Detrended series, averaged over their cycles."""

    means: FloatArray  # (phases, p), centred; NaN in a phase never seen
    noise: FloatArray  # (harmonics, p) sampling variance of their Fourier coefficients
    df_resid: FloatArray  # (p,) degrees of freedom: values beyond one for each phase
    size: FloatArray  # (p,) standard deviations

    @property
    def mature(self) -> BoolArray:
        """The series that repeat enough of their phases to tell pattern from noise."""
        return (self.df_resid >= max(len(self.means) / 4, 2)) & (self.noise[0] > 0)


def fit_pattern(
    values: FloatArray,
    clock: IntArray,
    periods: Periods,
    shared: tuple[SharedSeason, ...] = (),
) -> SeasonalPattern:
    """The patterns of (n, p), each period on what the shorter ones leave.

    The ``shared`` shapes of an earlier panel serve if too few series can show their own.
    """
    tables: list[FloatArray] = []
    degrees = np.zeros(values.shape[1])
    for position, period in enumerate(periods):
        shorter = SeasonalPattern(periods[:position], tuple(tables), degrees)
        known = shared[position] if shared else None
        table, used = _fit_period(shorter.remove(values, clock), clock, period, known)
        tables.append(table)
        degrees = degrees + used
    return SeasonalPattern(periods, tuple(tables), degrees)


def _fit_period(
    values: FloatArray, clock: IntArray, period: float, known: SharedSeason | None
) -> tuple[FloatArray, FloatArray]:
    """(phases, p) shrunk patterns, and (p,) effective numbers of parameters."""
    detrended = detrend(values, round(period))
    cycles = average_cycles(detrended, clock, period)
    phases, mature = len(cycles.means), cycles.mature
    donors = mature if mature.any() else (~np.isnan(values)).sum(axis=0) >= phases
    donors = donors & np.nan_to_num(cycles.means).any(axis=0)
    if known is not None and (donors & mature).sum() < _FEWEST_DONORS:
        shape = known.shape[known.phases(np.arange(phases) * period / phases)]
        shape, borrowed = shape - shape.mean(), 0.0
        size = observed_mean(np.abs(values), 0)
        prior = size, (_BORROWED_SPREAD * size) ** 2
    elif donors.any():
        shape = _panel_shape(panel_mean(detrended, cycles.size, donors), clock, period)
        borrowed, prior = (phases - 1) / donors.sum() * shape.any(), None
    else:
        return np.zeros(cycles.means.shape), np.zeros(len(mature))
    del detrended
    seen = ~np.isnan(cycles.means)
    shapes = centre(np.where(seen, shape[:, None], np.nan))[0]
    slopes, noise, informative = _multiples(cycles, shapes)
    expected, variance = prior or _prior_multiples(
        cycles, values, donors, slopes, noise
    )
    amplitude = expected + informative * reliability(variance, noise) * (
        slopes - expected
    )
    departure = fft.rfft(np.nan_to_num(cycles.means - shapes * amplitude), axis=0)
    kept = np.zeros(departure.shape)
    if mature.any():
        ratios = np.abs(departure[1:, mature]) ** 2 / cycles.noise[:, mature]
        kept[1:, mature] = _kept_shares(ratios)
    table = shape[:, None] * amplitude + fft.irfft(departure * kept, phases, axis=0)
    return table, np.minimum(2 * kept.sum(axis=0) + borrowed, phases - 1)


def panel_mean(
    detrended: FloatArray, size: FloatArray, donors: BoolArray
) -> FloatArray:
    """(n, 1) mean of the donors, each in units of its size."""
    weights, seen = donors / size, ~np.isnan(detrended)
    counts = np.count_nonzero(seen & donors, axis=1)
    total = np.where(seen, detrended, 0.0) @ weights
    return (total / np.where(counts, counts, np.nan))[:, None]


def _panel_shape(mean: FloatArray, clock: IntArray, period: float) -> FloatArray:
    cycles = average_cycles(mean, clock, period)
    spectrum = fft.rfft(np.nan_to_num(cycles.means[:, 0]))
    spectrum[0] = 0.0  # exactly, so that a shape shrunk to nothing is zero
    if cycles.mature[0]:
        power, noise = np.abs(spectrum[1:]) ** 2, cycles.noise[:, 0]
        spectrum[1:] *= james_stein(power, noise)
    return fft.irfft(spectrum, len(cycles.means))


def _multiples(
    cycles: Cycles, shapes: FloatArray
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """(p,) each series' multiple of the shape, its variance, and whether it has one."""
    energy = np.nansum(shapes**2, axis=0)
    visible = energy > RANK_TOLERANCE
    energy = np.where(visible, energy, np.inf)
    slopes = np.nansum(cycles.means * shapes, axis=0) / energy
    spare = (~np.isnan(shapes)).sum(axis=0) - 2
    misfit = np.nansum((cycles.means - slopes * shapes) ** 2, axis=0)
    # For a mature series this is sampling noise; for a young one, all of its misfit.
    noise = misfit / np.maximum(spare, 1) / energy
    sampling = cycles.noise.mean(axis=0) / len(shapes) / energy
    noise = np.where(cycles.mature, np.minimum(noise, sampling), noise)
    return slopes, noise, visible & (cycles.mature | (spare >= 2))


def _prior_multiples(
    cycles: Cycles,
    values: FloatArray,
    donors: BoolArray,
    slopes: FloatArray,
    noise: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """(p,) means and variances of the multiples, by what the donors' have in common."""

    def prior(size: FloatArray, among: BoolArray) -> tuple[FloatArray, FloatArray]:
        ratios = slopes[among] / size[among]
        typical = np.median(ratios) if among.sum() >= _FEWEST_DONORS else 1.0
        variance = between_variance(ratios, noise[among] / size[among] ** 2)
        variance = max(variance, (_LEAST_AMPLITUDE_SPREAD * typical) ** 2)
        return typical * size, variance * size**2

    expected, variance = prior(
        cycles.size * np.nan_to_num(cycles.means).any(axis=0), donors
    )
    # A young series may not have seen the peak yet, so its level tells its size better.
    positive, level = np.fmin.reduce(values, axis=0) > 0, centre(values)[1]
    if (donors & positive).sum() >= _FEWEST_DONORS:
        by_level = prior(level, donors & positive)
        expected, variance = np.where(
            positive & ~donors, by_level, (expected, variance)
        )
    return expected, variance


def _kept_shares(ratios: FloatArray) -> FloatArray:
    """Wiener's filter for (harmonics, p) power ÷ noise.

    A coefficient's signal is taken to be its harmonic's times its series', over the mean.
    """

    def excess(axis: int) -> FloatArray:
        bar = 1 + 1 / np.sqrt(ratios.shape[axis])  # the noise and one standard error
        return np.maximum(ratios.mean(axis=axis, keepdims=True) - bar, 0.0)

    by_series = excess(0)
    signal = excess(1) * by_series / (by_series.mean() or 1.0)
    return signal / (1 + signal)


def detrend(values: FloatArray, width: int) -> FloatArray:
    """(n, p) less their centred moving averages, which continue straight at the ends."""
    result = np.empty(values.shape)
    n, rows = len(values), np.arange(len(values))[:, None]
    for part in blocks(values.shape[1], n, CACHE_SIZE):
        centred = centre(values[:, part])[0]
        seen = ~np.isnan(centred)
        sums, counts = np.zeros((2, n + 1, centred.shape[1]))
        np.cumsum(np.where(seen, centred, 0.0), axis=0, out=sums[1:])
        np.cumsum(seen, axis=0, out=counts[1:])
        averages = sums[width:] - sums[:-width]
        averages /= np.maximum(counts[width:] - counts[:-width], 1)
        # The first rows of each series' first and last full windows.
        first, last = seen.argmax(axis=0), n - seen[::-1].argmax(axis=0) - width
        full = last >= first
        first, last = first * full, last * full
        reach, each = np.minimum(width, last - first), np.arange(len(first))
        if not len(averages):
            result[:, part] = centred
            continue
        early = averages[first + reach, each] - averages[first, each]
        late = averages[last, each] - averages[last - reach, each]
        window = np.clip(rows - width // 2, first, last)
        beyond = (rows - width // 2 - window) / np.maximum(reach, max(width // 4, 1))
        trend = averages[window, each] + beyond * np.where(beyond < 0, early, late)
        result[:, part] = centred - trend * full
    return result


def _place(clock: IntArray, period: float) -> FloatArray:
    """The clock in phases, of which a cycle has ``round(period)``."""
    return clock.astype(float) * (round(period) / period)


def average_cycles(detrended: FloatArray, clock: IntArray, period: float) -> Cycles:
    """Average by phase, and measure the noise at each harmonic.

    That noise is the larger of two estimates: the spectrum of an AR(1), and the variation
    from cycle to cycle. The first is steady, and the second sees slow swings.
    """
    (n, p), phases = detrended.shape, round(period)
    layout = CycleTable.of(np.round(_place(clock, period)).astype(np.intp), phases)
    layout = replace(layout, rows=layout.rows[(layout.rows >= 0).any(axis=1)])
    angles = 2 * np.pi * np.arange(1, phases // 2 + 1)[:, None] / phases
    means, noise = np.empty((phases, p)), np.empty((len(angles), p))
    df_resid, size = np.empty(p), np.empty(p)
    for part in blocks(p, n, CACHE_SIZE):
        table = layout.lay_out(detrended[:, part])
        counts, average = (~np.isnan(table)).sum(axis=0), observed_mean(table, 0)
        df_resid[part] = np.maximum(counts - 1, 0).sum(axis=0)
        left = np.nan_to_num(table - average)
        series = left.reshape(-1, left.shape[-1])
        squares = np.einsum("ti,ti->i", series, series)
        slope = ratio(np.einsum("ti,ti->i", series[1:], series[:-1]), squares)
        smooth = squares * (1 - slope**2) / (1 - 2 * slope * np.cos(angles) + slope**2)
        rough = (np.abs(fft.rfft(left, axis=1)[:, 1:]) ** 2).sum(axis=0)
        shares = ((counts > 0) / np.maximum(counts, 1)).sum(axis=0)
        found = np.maximum(smooth, rough) * shares / np.maximum(df_resid[part], 1)
        means[:, part] = centre(average)[0]
        size[part] = standard_deviation(centre(detrended[:, part])[0])
        # Rounding error, for a pattern with no noise.
        exact = np.nansum(means[:, part] ** 2, axis=0) * RANK_TOLERANCE
        noise[:, part] = np.maximum(found, exact)
    return Cycles(means, noise, df_resid, size)
