"""Search a panel for seasons of any length, whole or not.

A season repeats exactly, so its spectrum is a comb of lines, each one Fourier frequency
wide. An autoregression or a stochastic cycle gives peaks that are wider. So the power at
each frequency is compared with that of its nearest neighbours alone (Priestley 1981,
section 8.3), and the evidence is summed over a period's harmonics, as in the search for
pulsars (Ransom, Eikenberry and Middleditch 2002). The series' ratios are averaged but
count as one series', so that shared factors cannot make a false season.

``examples/calibration/periods.py`` measures the level and the power.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize_scalar
from scipy.special import gammaincc

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import (
    EPSILON,
    FloatArray,
    IntArray,
    centre,
    standardize,
)
from sktime_hdts.core.numerics.constants import SEARCH_LEVEL
from sktime_hdts.core.preparation.seasons import Periods

#: Fourier frequencies on each side of a line. More would mistake a damped cycle for one.
_NEIGHBOURS = 3
#: With fewer cycles, a line's neighbours would include the next harmonic.
_FEWEST_CYCLES = _NEIGHBOURS + 1
#: The search sees so many last rows, and so finds periods of up to 1,024.
_MOST_ROWS = 4096
#: Frequencies tried in each Fourier step. A line then loses at most 1% of its power.
_OVERSAMPLING = 8
#: The numbers of harmonics that are summed: from a sine wave to a sharp peak.
_HARMONICS = (1, 2, 3, 5, 8, 16, 32)
#: A season that no calendar suggests must explain this share of the average series, or of
#: its one-step errors. All series get the panel's periods, so that of a few does not pay.
_LEAST_SHARE = 0.1
#: The year of quarters, months and weeks; the week of days; the day of hours.
_USUAL_PERIODS = (4, 5, 7, 12, 24, 365.25 / 7)
#: A line belongs to a known period if they drift apart by less than this part of a cycle.
_LARGEST_DRIFT = 1 / 3
#: A stochastic cycle with damping 0.95 keeps its phase for 1 / (1 - 0.95) rows, so that
#: many are no evidence of a season.
_PHASE_MEMORY = 20
#: When seasons are tested, values are clipped at this many times their 90% point.
_WINSOR = 4
#: A period is whole unless it is so many standard errors from the nearest whole number.
_ROUNDING_ERRORS = 3
#: A season within another, as a day in a week, has this many rows and repeats so often.
_SHORTEST_NESTED = 4
#: The most periods that are taken out, the calendar's included.
_MOST_PERIODS = 4
#: Passes of a harmonic regression. Each leaves about 1 / cycles of the error from gaps.
_PASSES = 3


def find_periods(values: FloatArray, clock: IntArray, calendar: Periods) -> Periods:
    """The periods of (n, p) that are not those of the ``calendar``, or their harmonics."""
    recent = clock > clock.max() - _MOST_ROWS
    if recent.sum() <= _PHASE_MEMORY:
        return ()
    levels, errors = _detrended(values[recent], clock[recent])
    removed: list[float] = []
    while len(errors) > _PHASE_MEMORY and len(removed) < _MOST_PERIODS:
        comb = _strongest_comb(errors)
        if comb is None:
            break
        usual = [x for x in _USUAL_PERIODS if round(x / comb.period) == 1]
        period = _outer_period(comb.period, [*removed, *calendar, *usual], len(errors))
        if period in removed or _is_leftover(comb.period, removed, len(errors)):
            break
        expected = period in calendar or (
            period and not calendar and all(period % x == 0 for x in removed)
        )
        if (
            not expected
            and max(_share(levels, comb), _share(errors, comb)) < _LEAST_SHARE
        ):
            break
        if period is None:
            whole = errors if recent.all() else _detrended(values, clock)[1]
            period = _refined(whole, comb)
        removed.append(period)
        levels, errors = (
            _less_pattern(x, period, _HARMONICS[-1]) for x in (levels, errors)
        )

    def is_harmonic(period: float) -> bool:
        """A strong one may come out before its period."""
        longer = [x for x in removed if 1 < round(x / period) < _SHORTEST_NESTED]
        return _outer_period(period, longer, len(errors)) is not None

    return tuple(x for x in removed if x not in calendar and not is_harmonic(x))


def winsorized(deviations: FloatArray) -> FloatArray:
    """(n, p) clipped, so that a misprint cannot hide a season."""
    sizes = np.sort(np.nan_to_num(np.abs(deviations)), axis=0)
    place = len(sizes) - 1 - (~np.isnan(deviations)).sum(axis=0) // 10
    limit = _WINSOR * sizes[place, np.arange(len(place))]
    return np.clip(deviations, *np.where(limit > 0, limit, np.inf) * [[-1], [1]])


@dataclass(frozen=True)
class _Comb:
    period: float
    harmonics: int


def _detrended(values: FloatArray, clock: IntArray) -> tuple[FloatArray, FloatArray]:
    """A row for each step of the clock, less a line; and the errors of its AR(1).

    Trends and persistence would otherwise leak into every frequency.
    """
    middle = (~np.isnan(values)).sum(axis=0) // 2
    median = np.sort(values, axis=0)[middle, np.arange(len(middle))]
    placed = np.full((np.ptp(clock) + 1, values.shape[1]), np.nan)
    placed[clock - clock.min()] = standardize(winsorized(values - median))[0]
    time = centre(np.arange(len(placed))[:, None] + 0 * placed)[0]
    levels = _less_multiple(placed, time)
    errors = centre(winsorized(_less_multiple(levels[1:], levels[:-1])))[0]
    moves = np.nansum(errors**2, axis=0) > EPSILON
    seen = np.flatnonzero(~np.isnan(errors[:, moves]).all(axis=1))
    if not len(seen):
        return levels[:0], errors[:0]
    rows = slice(seen[0], seen[-1] + 1)
    return levels[1:][rows, moves], standardize(
        _over_running_scale(errors[rows, moves])
    )[0]


def _over_running_scale(errors: FloatArray) -> FloatArray:
    """Over their running size, since a season that grows with the level has wide lines."""
    width = max(min(len(errors), _MOST_ROWS) // _FEWEST_CYCLES, 1)
    sizes, counts = (
        uniform_filter1d(x, width, axis=0)
        for x in (np.nan_to_num(np.abs(errors)), 1.0 * ~np.isnan(errors))
    )
    return errors * counts / (sizes + np.sqrt(EPSILON) * sizes.max(axis=0))


def _less_multiple(y: FloatArray, x: FloatArray) -> FloatArray:
    squares = np.nansum(x * x + 0 * y, axis=0)
    return y - x * np.nansum(x * y, axis=0) / np.where(squares > 0, squares, 1.0)


def _line_ratios(errors: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    """At frequencies j / size: the mean over series of power ÷ its neighbours', and power.

    A series' neighbours are a Fourier step apart for its own span of rows, and lose what
    a line would leak into them through its gaps.
    """
    seen, half = ~np.isnan(errors.T), size // 2
    spans = len(errors) - seen.argmax(axis=1) - seen[:, ::-1].argmax(axis=1)
    # Series too short to tell have a step of 0, and count as noise.
    steps = np.round(size / spans).astype(int) * (seen.sum(axis=1) > _PHASE_MEMORY)
    spectra = fft.rfft(np.nan_to_num(errors.T).astype(np.float32), size)[:, :half]
    power, ratios = np.abs(spectra) ** 2, np.ones(spectra.shape, np.float32)
    offsets = np.delete(np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), _NEIGHBOURS)
    for step in np.unique(steps[(steps > 0) & (2 * _NEIGHBOURS * steps < half)]):
        # Near 0 and ½ the neighbours are each other's mirror images.
        alike, low, high = steps == step, _NEIGHBOURS * step, half - _NEIGHBOURS * step
        turns = np.exp(
            -2j * np.pi * step / size * np.outer(np.arange(len(errors)), offsets)
        )
        leaks = seen[alike] @ turns / seen[alike].sum(axis=1, keepdims=True)
        own, noise = spectra[alike], EPSILON * power[alike].max(axis=1, keepdims=True)
        for shift, leak in zip(
            offsets * step, leaks.T[..., None].astype(np.complex64), strict=True
        ):
            beside = own[:, low + shift : high + shift] - leak * own[:, low:high]
            noise = noise + np.abs(beside) ** 2 / (1 - np.abs(leak) ** 2)
        ratios[alike, low:high] = power[alike, low:high] * len(offsets) / noise
    return ratios.mean(axis=0, dtype=float), power.sum(axis=0, dtype=float)


def _strongest_comb(errors: FloatArray) -> _Comb | None:
    """The period whose harmonics stand out most, in the series or in their mean."""
    n, size = len(errors), fft.next_fast_len(_OVERSAMPLING * len(errors), real=True)
    views = [errors]
    if errors.shape[1] > 1:
        views.append(observed_mean(errors, 1)[:, None])
    # Bonferroni's bound, over all that is tried.
    best, found = SEARCH_LEVEL / (len(views) * len(_HARMONICS)), None
    for view in views:
        ratios, power = _line_ratios(view, size)
        # Minus the log p-value of an F(2, 4 * _NEIGHBOURS): exponential under the null.
        evidence = 2 * _NEIGHBOURS * np.log1p(ratios / (2 * _NEIGHBOURS))
        evidence *= 1 - _PHASE_MEMORY / n
        for count in _HARMONICS:
            tops = np.arange(_FEWEST_CYCLES * count * size // n, size // 2)
            if not len(tops):
                break
            teeth = (np.arange(1, count + 1)[:, None] * tops + count // 2) // count
            sums = evidence[teeth].sum(axis=0)
            # Each Fourier step holds about two independent trials. A usual period has an
            # equal share of the level with each other one.
            trials = np.full(len(tops), n)
            usual = np.isin(tops, np.round(count * size / np.array(_USUAL_PERIODS)))
            trials[usual] = len(_USUAL_PERIODS)
            for top in [sums.argmax(), *np.flatnonzero(usual)]:
                pvalue = gammaincc(count, sums[top]) * trials[top]
                if pvalue < best:
                    comb = _Comb(count * size / int(tops[top]), count)
                    best, found = pvalue, _nested(comb, power[teeth[:, top]])
    return found


def _nested(comb: _Comb, power: FloatArray) -> _Comb:
    """A season within ``comb`` whose harmonics hold most of its ``power``, or else itself.

    A half or a third of the period must hold nearly all, since a day may have two peaks.
    """
    most = min(comb.harmonics, int(comb.period / _SHORTEST_NESTED))
    for repeats in range(most, 1, -1):
        needed = 1 / 2 if repeats >= _SHORTEST_NESTED else 1 - _LEAST_SHARE
        if power[repeats - 1 :: repeats].sum() > needed * power.sum():
            return _Comb(comb.period / repeats, comb.harmonics // repeats)
    return comb


def _outer_period(period: float, known: list[float], n: int) -> float | None:
    """The first ``known`` period of which this is a harmonic, as far as n rows can tell."""
    for outer in known:
        harmonic = round(outer / period)
        if (
            harmonic
            and n * abs(1 / period - harmonic / outer) * harmonic < _LARGEST_DRIFT
        ):
            return outer
    return None


def _is_leftover(period: float, removed: list[float], n: int) -> bool:
    """Whether it is a harmonic of a removed period, or its alias, too high to have gone."""
    return any(
        round(x * frequency) > min(_HARMONICS[-1], x / 2)
        and n * abs(frequency - round(x * frequency) / x) < _LARGEST_DRIFT
        for x in removed
        for frequency in (1 / period, 1 - 1 / period)
    )


def _refined(errors: FloatArray, comb: _Comb) -> float:
    """The period by least squares, or the nearest whole one if that fits as well."""

    def misfit(frequency: float, rows: int) -> float:
        return float(
            np.nansum(_less_pattern(errors[-rows:], 1 / frequency, harmonics) ** 2)
        )

    harmonics = min(comb.harmonics, int(comb.period / 2))
    frequency, rows = 1 / comb.period, 0
    while rows < len(errors):  # it must keep its phase over all the rows, not the last
        rows = min(max(2 * rows, _MOST_ROWS), len(errors))
        reach = 1 / (2 * rows * harmonics)
        bounds, options = (frequency - reach, frequency + reach), {"xatol": reach / 100}
        best = minimize_scalar(misfit, bounds=bounds, args=(rows,), options=options)
        frequency = float(best.x)
    # Series with correlated errors count as fewer (Satterthwaite 1946).
    left = np.nan_to_num(_less_pattern(errors, 1 / frequency, harmonics))
    products = left.T @ left
    count = rows * np.trace(products) ** 2 / max((products**2).sum(), EPSILON)
    whole = round(1 / frequency)
    cost = count * (misfit(1 / whole, rows) - best.fun)
    return whole if cost <= _ROUNDING_ERRORS**2 * best.fun else 1 / frequency


def _less_pattern(errors: FloatArray, period: float, harmonics: int) -> FloatArray:
    """The residuals of each series' regression on the first harmonics of ``period``."""
    n, seen = len(errors), ~np.isnan(errors)
    turn = np.exp(2j * np.pi * np.arange(n) / period)[:, None]
    waves = np.cumprod(turn.repeat(min(harmonics, int(period / 2)), axis=1), axis=1)
    basis = np.hstack([waves.real, waves.imag])
    inverse = np.linalg.pinv(basis.T @ basis, hermitian=True)
    left, scale = np.nan_to_num(errors), n / np.maximum(seen.sum(axis=0), 1)
    for _ in range(1 if seen.all() else _PASSES):
        left = (left - basis @ (inverse @ (basis.T @ left) * scale)) * seen
    return np.where(seen, left, np.nan)


def _share(values: FloatArray, comb: _Comb) -> float:
    """The mean over series of the adjusted R² of the harmonics."""
    left = np.nansum(_less_pattern(values, comb.period, comb.harmonics) ** 2, axis=0)
    rows = (~np.isnan(values)).sum(axis=0)
    before = observed_mean(values**2, 0) * np.maximum(rows - 2 * comb.harmonics, 1)
    return float(observed_mean(np.maximum(1 - left / (before + EPSILON), 0)))
