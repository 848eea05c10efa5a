"""Which seasonal periods a panel has."""

import numpy as np
from scipy import fft
from scipy.stats import binom
from scipy.stats import f as fisher

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, centre
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.seasons import (
    Cycles,
    Periods,
    Seasons,
    average_cycles,
    detrend,
    fit_pattern,
    panel_mean,
)

#: A period that nobody asked for needs this many cycles, and this p-value.
_FEWEST_CYCLES, _LEVEL = 1.5, 0.002
#: They are tested on at most this many series.
_TESTED_SERIES = 1000
#: Or else the changes have, on average, this autocorrelation at the seasonal lag.
_SEASONAL_CORRELATION = 0.15
#: When seasons are tested, values are clipped at this many times their 90% point.
_WINSOR = 4


def supported_periods(values: FloatArray, clock: IntArray, seasons: Seasons) -> Periods:
    """The periods to model in (n, p): given ones seen in full, and others that show."""
    if seasons.given:
        return tuple(period for period in seasons.periods if period < len(values))
    kept = []
    if seasons.periods:
        values = values[:, representative_columns(values, _TESTED_SERIES)]
    for period in seasons.periods:
        if len(values) >= max(_FEWEST_CYCLES * period, period + 6) and (
            _has_pattern(values, clock, period) or _has_seasonal_lag(values, period)
        ):
            kept.append(period)
            values = fit_pattern(values, clock, (period,)).remove(values, clock)
    return tuple(kept)


def _has_pattern(values: FloatArray, clock: IntArray, period: float) -> bool:
    """Whether a pattern stands out in the panel's mean, in one series, or in many."""
    detrended = detrend(values, round(period))
    sizes = np.sort(np.nan_to_num(np.abs(detrended)), axis=0)
    place = len(sizes) - 1 - (~np.isnan(values)).sum(axis=0) // 10
    limit = _WINSOR * sizes[place, np.arange(len(place))]
    detrended = np.clip(detrended, *np.where(limit > 0, limit, np.inf) * [[-1], [1]])
    cycles = average_cycles(detrended, clock, period)
    if not cycles.mature.any():
        return False
    each = _pattern_pvalues(cycles)
    mean = panel_mean(detrended, cycles.size, cycles.mature)
    together = _pattern_pvalues(average_cycles(mean, clock, period)).min(initial=1.0)
    many = binom.sf((each < 0.01).sum() - 1, len(each), 0.02)
    return bool(min(together, each.min() * len(each), many) < _LEVEL)


def _pattern_pvalues(cycles: Cycles) -> FloatArray:
    """For each mature series, the F-test of all harmonics or of the strongest one."""
    mature = cycles.mature
    spectrum = fft.rfft(np.nan_to_num(cycles.means[:, mature]), axis=0)[1:]
    ratios, freedom = np.abs(spectrum) ** 2 / cycles.noise[:, mature], cycles.freedom
    joint = fisher.sf(ratios.mean(axis=0), len(cycles.means) - 1, freedom[mature])
    single = fisher.sf(ratios.max(axis=0), 1, freedom[mature]) * len(ratios)
    return 2 * np.minimum(joint, single)


def _has_seasonal_lag(values: FloatArray, period: float) -> bool:
    """Whether changes echo a season later, as a drifting pattern or yearly growth does."""
    lag, changes = round(period), centre(np.diff(values, axis=0))[0]
    changes[0, np.isnan(changes).all(axis=0)] = 0.0  # so that each has a median
    signs = np.sign(changes - np.nanmedian(changes, axis=0))
    echo = observed_mean(signs[lag:] * signs[:-lag])
    bar = max(_SEASONAL_CORRELATION, 3 / np.sqrt(len(changes) - lag))
    return lag > 2 and bool(abs(echo) > bar)
