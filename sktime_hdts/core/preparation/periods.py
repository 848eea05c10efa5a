"""Which seasonal periods a panel has."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.stats import binom
from scipy.stats import f as fisher

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, centre, standardize
from sktime_hdts.core.numerics.constants import MOST_SAMPLED
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.period_search import find_periods, winsorized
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
#: Other periods are searched for in so many. A season of one series in ten is then in
#: the sample 97 times in 100.
_SEARCHED_SERIES = 32
#: Rows without dates that show one period of such a pair are taken to have that calendar:
#: the week and year of days, or the day and week of 60, 30, 15, 10 or 5 minutes.
_HIDDEN_CALENDARS = [(7, 365.25), *((day, 7 * day) for day in (24, 48, 96, 144, 288))]
#: Or else the changes have, on average, this autocorrelation at the seasonal lag, and
#: this many standard errors of one series.
_SEASONAL_CORRELATION, _STANDARD_ERRORS = 0.15, 3
#: Lags enough for a cycle and a unit root.
_SHORT_ORDER = 3


def supported_periods(values: FloatArray, clock: IntArray, seasons: Seasons) -> Periods:
    """The periods to model in (n, p): given ones seen in full, and others that show."""
    if seasons.given:
        return tuple(period for period in seasons.periods if period < len(values))
    values = values[:, representative_columns(values, MOST_SAMPLED)]
    sample = values[:, representative_columns(values, _SEARCHED_SERIES)]
    # The search goes first, since any cycle is autocorrelated at the calendar's lags.
    tried, found = seasons.periods, find_periods(sample, clock, seasons.periods)
    hidden = [pair for pair in _HIDDEN_CALENDARS if {*pair} & {*found}]
    if hidden and not tried:
        tried, found = hidden[0], find_periods(sample, clock, hidden[0])
    kept = sorted(found)
    if kept and tried:
        values = fit_pattern(values, clock, tuple(kept)).remove(values, clock)
    for period in tried:
        if len(values) >= max(_FEWEST_CYCLES * period, period + 6) and (
            _has_pattern(values, clock, period) or _has_seasonal_lag(values, period)
        ):
            kept.append(period)
            values = fit_pattern(values, clock, (period,)).remove(values, clock)
    return tuple(sorted(kept))


def _has_pattern(values: FloatArray, clock: IntArray, period: float) -> bool:
    """Whether a pattern stands out in the panel's mean, in one series, or in many."""
    detrended = winsorized(detrend(values, round(period)))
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
    ratios, df_resid = np.abs(spectrum) ** 2 / cycles.noise[:, mature], cycles.df_resid
    joint = fisher.sf(ratios.mean(axis=0), len(cycles.means) - 1, df_resid[mature])
    single = fisher.sf(ratios.max(axis=0), 1, df_resid[mature]) * len(ratios)
    return 2 * np.minimum(joint, single)


def _has_seasonal_lag(values: FloatArray, period: float) -> bool:
    """Whether changes are autocorrelated at the seasonal lag, as under a drifting pattern.

    Those of a damped cycle are at every lag, but not its errors from a short AR.
    """
    lag = round(period)
    if lag <= 2 or not _is_autocorrelated(np.diff(values, axis=0), lag):
        return False
    sample = values[:, representative_columns(values, _SEARCHED_SERIES)]
    return _is_autocorrelated(_short_ar_errors(sample, min(_SHORT_ORDER, lag - 1)), lag)


def _is_autocorrelated(changes: FloatArray, lag: int) -> bool:
    """Whether the signs about the median are correlated at ``lag``, on average."""
    changes = centre(changes)[0]
    changes[0, np.isnan(changes).all(axis=0)] = 0.0  # so that each has a median
    signs = np.sign(changes - np.nanmedian(changes, axis=0))
    correlation = observed_mean(signs[lag:] * signs[:-lag])
    bar = max(_SEASONAL_CORRELATION, _STANDARD_ERRORS / np.sqrt(len(changes) - lag))
    return bool(abs(correlation) > bar)


def _short_ar_errors(values: FloatArray, order: int) -> FloatArray:
    """Each series' least-squares errors, in the rows that have all their lags."""
    rows = sliding_window_view(standardize(values)[0].T, order + 1, axis=1)
    whole = ~np.isnan(rows).any(axis=2, keepdims=True)
    lags, targets = np.split(np.where(whole, rows, 0.0), [order], axis=2)
    moments = lags.swapaxes(1, 2)
    errors = targets - lags @ (np.linalg.pinv(moments @ lags) @ (moments @ targets))
    return np.where(whole, errors, np.nan)[..., 0].T
