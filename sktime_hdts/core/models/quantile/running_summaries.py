"""What the past of each series says at each row: levels, slopes and sizes of errors.

Row t of every summary uses only rows up to t, so a regression on them can be trained at
every past origin without seeing its own future.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.models.quantile.running_seasons import (
    Deviations,
    RunningSeason,
    track_season,
)
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.cycles import SharedSeason
from sktime_hdts.core.numerics.running import (
    delayed,
    discounted_sum,
    exponential_mean,
    last_seen,
    ratio,
    weights_of,
)
from sktime_hdts.core.shrinkage.means import reliability

# Chosen on earlier origins; ``examples/benchmarks/ablation.py --set`` tries other values.

#: Half-lives in rows. The last value is a level too, and the last slope is the drift.
LEVELS, SLOPES, _ERRORS, _ZEROS = (1, 3, 9, 30, 200), (1, 6, 40), (2, 10, 60), (3, 20)
#: A level's weight is the inverse of its recent error, which has this half-life, to a
#: power that grows to this over the first ten rows.
_LOSS_HALF_LIFE, _WEIGHT_POWER = 30, 6.0
#: A level is moved along the drift for its age, but for at most this many rows.
_LONGEST_CATCH_UP = 10
#: The regressions learn from a series once it has this many values, until it has been
#: gone for this many rows.
_YOUNGEST, _LONGEST_GAP = 3, 12
#: Errors below this share of a series' magnitude are rounding in the running sums.
RESOLUTION = 1e-11


@dataclass(frozen=True)
class Summaries:
    """Arrays of (n, p), or of (n, 1) where all series agree. Gaps hold the last state."""

    clock: IntArray  # (n,)
    seasons: list[RunningSeason]
    volatility: list[FloatArray]  # (cells, p) relative size of errors, for each season
    age: FloatArray  # values seen
    gap: FloatArray  # rows since the last of them
    spacing: FloatArray  # usual rows between two of them
    levels: list[FloatArray]  # seasonally adjusted: the last value, then ``LEVELS``
    inverse_errors: list[FloatArray]  # the best level's recent error over each one's
    level: FloatArray  # their mean, weighted by a power of those
    smoothing: FloatArray  # 0 if the last value has all the weight, 1 if the slowest
    slopes: list[FloatArray]
    drift: FloatArray  # the slowest slope, times its reliability
    drift_reliability: FloatArray  # t² / (1 + t²) of that slope
    last_effect: FloatArray  # the seasonal part of the last value
    errors: FloatArray  # of level + drift, one step ahead; 0 in a gap
    autocorrelation: FloatArray  # of the errors at lag 1: near 1 for a smooth series
    error_sizes: list[FloatArray]
    scale: FloatArray  # the usual size of an error; 0 until there has been one
    magnitudes: list[FloatArray]  # mean absolute values, as quick as ``error_sizes``
    zeros: list[FloatArray]  # shares of zeros
    lowest: FloatArray  # the smallest value so far

    @property
    def usable(self) -> BoolArray:
        """(n, p) the origins that the regressions may learn from."""
        return (self.age >= _YOUNGEST) & (self.gap <= _LONGEST_GAP) & (self.scale > 0)


def summarize(
    values: FloatArray,
    clock: IntArray,
    periods: Sequence[float],
    patterns: Sequence[FloatArray] | None = None,
) -> Summaries:
    """Summarise (n, p). ``patterns`` are the panel's, if these are only some columns."""
    seen = ~np.isnan(values)
    weights = weights_of(seen)
    adjusted, seasons = _adjust(values, clock, periods, patterns)
    filled = np.nan_to_num(values)
    rows, latest = np.arange(len(values), dtype=float)[:, None], last_seen(weights > 0)

    def held(x: FloatArray) -> FloatArray:
        return x if seen.all() else np.take_along_axis(x, np.maximum(latest, 0), axis=0)

    previous = delayed(latest.astype(float), 1, -1.0)
    follows, elapsed = weights * (previous >= 0), rows - previous
    last, gap = held(adjusted), rows - latest
    changes = (adjusted - delayed(last, 1)) * follows
    slopes = [exponential_mean(changes / elapsed, elapsed * follows, h) for h in SLOPES]
    spacing = exponential_mean(elapsed, follows, _LOSS_HALF_LIFE, otherwise=1.0)
    repeats = np.maximum(discounted_sum(follows, SLOPES[-1]) - 1, 0.0)
    signal = (slopes[-1] * spacing) ** 2 * repeats
    kept = reliability(signal, exponential_mean(changes**2, follows, SLOPES[-1]))
    drift = slopes[-1] * kept

    levels = [last + drift * gap]
    for half_life in LEVELS:
        mean = held(exponential_mean(adjusted, weights, half_life))
        age = latest - held(exponential_mean(rows, weights, half_life))
        levels.append(mean + drift * (gap + np.minimum(age, _LONGEST_CATCH_UP)))

    def errors_of(level: FloatArray) -> FloatArray:
        return (adjusted - delayed(level + drift, 1)) * follows

    magnitudes = [held(exponential_mean(np.abs(filled), weights, h)) for h in _ERRORS]
    trials = discounted_sum(follows, _LOSS_HALF_LIFE)
    rounding = RESOLUTION * magnitudes[-1] * trials
    losses = [
        discounted_sum(np.abs(errors_of(x)), _LOSS_HALF_LIFE) + rounding for x in levels
    ]
    best = np.minimum.reduce(losses)
    inverse_errors = [ratio(best, loss, otherwise=1.0) for loss in losses]
    shares = np.array(inverse_errors) ** np.minimum(
        trials * _WEIGHT_POWER / 10, _WEIGHT_POWER
    )
    shares /= shares.sum(axis=0)
    level = np.einsum("kti,kti->ti", shares, np.array(levels))
    smoothing = np.tensordot(np.linspace(0, 1, len(levels)), shares, axes=1)

    errors = errors_of(level)
    sizes = [held(exponential_mean(np.abs(errors), follows, h)) for h in _ERRORS]
    scale = (sizes[1] + sizes[2]) / 2
    scale *= scale > RESOLUTION * magnitudes[-1]
    relative_errors = np.minimum(
        ratio(np.abs(errors), delayed(scale, 1), otherwise=1.0), 5.0
    )
    is_zero = values == 0
    return Summaries(
        clock=clock,
        seasons=seasons,
        volatility=[_by_phase(relative_errors, follows, season) for season in seasons],
        age=np.cumsum(weights, axis=0),
        gap=gap,
        spacing=spacing,
        levels=levels,
        inverse_errors=inverse_errors,
        level=level,
        smoothing=smoothing,
        slopes=slopes,
        drift=drift,
        drift_reliability=kept,
        last_effect=held(filled - adjusted),
        errors=errors,
        autocorrelation=_first_autocorrelation(np.sign(errors) * relative_errors),
        error_sizes=sizes,
        scale=scale,
        magnitudes=magnitudes,
        zeros=[
            held(exponential_mean(is_zero.astype(float), weights, h))
            if is_zero.any()
            else np.zeros_like(rows)
            for h in _ZEROS
        ],
        lowest=np.fmin.accumulate(values, axis=0),
    )


def panel_patterns(
    values: FloatArray,
    clock: IntArray,
    periods: Sequence[float],
    earlier: Sequence[SharedSeason] = (),
) -> list[FloatArray]:
    """The seasonal patterns that the series of (n, p) share, for ``summarize``."""
    return [pattern for _, pattern in _each_pattern(values, clock, periods, earlier)]


def shared_seasons(
    values: FloatArray, clock: IntArray, periods: Sequence[float]
) -> tuple[SharedSeason, ...]:
    """The last ``panel_patterns`` of (n, p), whose last row is at time −1."""
    each = _each_pattern(values, clock, periods, ())
    return tuple(found.shared_season() for found, _ in each)


def _each_pattern(
    values: FloatArray,
    clock: IntArray,
    periods: Sequence[float],
    earlier: Sequence[SharedSeason],
) -> Iterator[tuple[Deviations, FloatArray]]:
    adjusted = np.nan_to_num(values)
    for position, period in enumerate(periods):
        found = Deviations.of(values, adjusted, clock, period)
        pattern = found.panel_pattern(earlier[position] if earlier else None)
        yield found, pattern
        if position + 1 < len(periods):
            effects = track_season(values, adjusted, clock, period, pattern)[1]
            adjusted = adjusted - effects


def _adjust(
    values: FloatArray,
    clock: IntArray,
    periods: Sequence[float],
    patterns: Sequence[FloatArray] | None,
) -> tuple[FloatArray, list[RunningSeason]]:
    """(n, p) less its seasons, finite in the gaps; and those seasons."""
    adjusted, seasons = np.nan_to_num(values), []
    for position, period in enumerate(periods):
        pattern = None if patterns is None else patterns[position]
        season, effects = track_season(values, adjusted, clock, period, pattern)
        adjusted = adjusted - effects
        seasons.append(season)
    return adjusted, seasons


def _first_autocorrelation(errors: FloatArray) -> FloatArray:
    """Burg's estimate from errors of size 1 or so; an added one keeps it inside (−1, 1)."""
    before = delayed(errors, 1)
    squares = discounted_sum((errors**2 + before**2) / 2, _LOSS_HALF_LIFE)
    return discounted_sum(errors * before, _LOSS_HALF_LIFE) / (squares + 1)


def _by_phase(
    relative_errors: FloatArray, weights: FloatArray, season: RunningSeason
) -> FloatArray:
    """(cells, p) mean of the last ten cycles or so, after two in which it was 1."""
    total, count = (
        season.table.sums(x, 10) for x in (relative_errors * weights, weights)
    )
    return (total + 2) / (count + 2)
