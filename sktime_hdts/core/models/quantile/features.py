"""From running summaries to the regressors of the pooled quantile regression.

An example is one series, seen from one origin, with one target time. Its regressors are
measured from a first guess in units of the series' own errors, so any series can borrow
from any other, and coefficients of zero give that first guess.
"""

from dataclasses import dataclass, fields

import numpy as np

from sktime_hdts.core.models.quantile.running_summaries import (
    RESOLUTION,
    Summaries,
    panel_patterns,
    summarize,
)
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.cycles import SharedSeason
from sktime_hdts.core.numerics.running import ratio

# Chosen on earlier origins; ``examples/benchmarks/ablation.py --set`` tries other values.

#: What remains of each slope after one more step; the last is the drift's too.
_DAMPING = (0.8, 0.95, 0.99)
#: The unit of a series that follows its last value grows as this power of the step.
_GROWTH = 0.75
#: Regressors beyond this many units count only by their logarithm.
_SOFT_LIMIT = 5.0
#: A series is plainly heading below zero if it gets this many units past it.
_PLAINLY = 2.0
#: The scale is at least this share of the series' mean absolute change in training.
_LEAST_SCALE = 1e-3


@dataclass(frozen=True)
class SeriesPriors:
    """What training says of each series, for when its recent rows do not: (p,) each."""

    last: FloatArray  # its last value
    change: FloatArray  # its mean absolute change
    lowest: FloatArray
    noise: FloatArray  # the panel's usual error, relative to a series' magnitude

    def of(self, columns: slice | IntArray) -> "SeriesPriors":
        """Those of some of the series."""
        return SeriesPriors(*(getattr(self, f.name)[columns] for f in fields(self)))


@dataclass(frozen=True)
class Examples:
    """N examples. A value y stands as (y − centre) / unit."""

    centre: FloatArray  # (N,)
    unit: FloatArray  # (N,)
    age: FloatArray  # (N,) values seen
    step: FloatArray  # (N,)
    smoothing: FloatArray  # (N,) as in ``Summaries``
    floored: BoolArray  # (N,) whether the value cannot be negative
    location: FloatArray  # (k, N) regressors of the middle of the distribution
    spread: FloatArray  # (k, N) of the logarithm of its width
    shape: FloatArray  # (k, N) of its quantiles

    @property
    def floor(self) -> FloatArray:
        """(N,) the lowest value that can stand, or −∞."""
        return np.where(self.floored, -self.centre / self.unit, -np.inf)


def make_examples(
    past: Summaries,
    priors: SeriesPriors,
    rows: IntArray,
    columns: IntArray,
    steps: IntArray,
    target: IntArray,
) -> Examples:
    """Series ``columns``, ``steps`` on from ``rows``, at the times ``target``: (N,) each."""
    cells = rows * past.level.shape[1] + columns

    def at(summary: FloatArray) -> FloatArray:
        return summary.take(rows if summary.shape[1] == 1 else cells)

    now, age, own = past.clock[rows], at(past.age), priors.of(columns)
    step = steps.astype(float)
    distance = step + at(past.gap)
    level = np.where(age > 0, at(past.level), own.last)
    drift, smoothing = at(past.drift), at(past.smoothing)
    magnitudes = [at(magnitude) for magnitude in past.magnitudes]
    scale = _scale(at(past.scale), age, np.maximum(magnitudes[-1], np.abs(level)), own)
    periods_ahead = np.maximum(distance / at(past.spacing), 1.0)
    unit = scale * periods_ahead ** (_GROWTH * (1 - smoothing))

    rise, slopes = drift * _damped(step, _DAMPING[-1]), [at(x) for x in past.slopes]
    weights = [at(x) for x in past.inverse_errors]
    moves = [rise, at(past.last_effect) * (1 - smoothing) / 2]
    for other, weight in zip(past.levels, weights, strict=True):
        moves.append((at(other) - level) * weight * (age > 0))
    for slope, damping in zip(slopes, _DAMPING, strict=True):
        moves.append((slope - drift) * _damped(distance, damping) * (1 - smoothing) / 2)
    # An AR(1) carries the last error on. A smooth series also keeps its curvature.
    rho, error = at(past.autocorrelation), at(past.errors)
    carried = rho * _damped(steps, rho)
    smoothness = np.maximum(rho, 0.0) ** 2
    bend = error - past.errors[np.maximum(rows - 1, 0), columns]
    moves += [error * carried, bend * carried * smoothness]
    centre, volatilities = level + rise, []
    for season, volatility in zip(past.seasons, past.volatility, strict=True):
        effect, corrections = season.at(rows, columns, now, target)
        growth = np.clip(ratio(level, at(season.size), otherwise=1.0) - 1, -1, 1)
        moves += [effect, effect * growth * (level > 0), *corrections]
        volatilities.append(np.log(volatility[season.table.cell(target, now), columns]))
        centre = centre + effect
    for season in past.seasons:
        median = season.medians[season.table.cell(target, now), columns]
        weight = (unit / np.hypot(unit, at(season.median_error))) ** 2
        moves.append(np.nan_to_num(median - centre) * weight)
    scaled = softened(np.array(moves) / unit)

    lowest = np.fmin(at(past.lowest), own.lowest)
    gentlest = level + np.maximum.reduce(slopes) * _damped(step, _DAMPING[-1])
    heading_below = (lowest > 0) & (gentlest < -_PLAINLY * unit)
    floored = (lowest >= 0) & ~heading_below
    height = np.maximum(centre, 0.0)
    nearness = floored / (1 + height / unit)
    zeros = [at(share) for share in past.zeros]
    usual = (magnitudes[1] + magnitudes[2]) / 2 + scale
    location = [np.ones(len(rows)), *zeros, nearness]
    location.append(zeros[1] * np.minimum(np.abs(centre) / unit, 3.0))
    spread = [
        np.log(step),
        np.log(periods_ahead / step),
        smoothing,
        *(np.log(at(size) / scale + 0.1) for size in past.error_sizes[:2]),
        np.log(weights[3] + 0.02),
        floored * np.log((height + scale) / usual).clip(-3, 3),
        floored * np.log((magnitudes[0] + scale) / usual),
        np.log1p(np.sqrt((scaled**2).mean(axis=0))),  # how far the summaries disagree
        np.log1p(-smoothness),
        zeros[0],
        nearness,
        3 / np.sqrt(age + 1),
        *volatilities,
    ]
    trend = np.tanh(scaled[0]) * at(past.drift_reliability)
    shape = [*zeros, zeros[1] ** 2, smoothing - 0.5, trend / 2]
    return Examples(
        centre=centre,
        unit=unit,
        age=age,
        step=step,
        smoothing=smoothing,
        floored=floored,
        location=np.vstack([scaled, location]),
        spread=np.array(spread),
        shape=np.array(shape),
    )


@dataclass(frozen=True)
class Features:
    """The way from a panel with these seasons to its examples. Old files override it."""

    periods: tuple[float, ...]
    earlier: tuple[SharedSeason, ...] = ()

    def summarize(
        self,
        values: FloatArray,
        clock: IntArray,
        patterns: list[FloatArray] | None = None,
    ) -> Summaries:
        """Summarise (n, p), with the panel's ``patterns`` if these are only some columns."""
        return summarize(values, clock, self.periods, patterns)

    def patterns(self, values: FloatArray, clock: IntArray) -> list[FloatArray]:
        """The seasonal patterns that the series of (n, p) share."""
        return panel_patterns(values, clock, self.periods, self.earlier)

    examples = staticmethod(make_examples)


def softened(moves: FloatArray) -> FloatArray:
    """Moves in units of the errors, of which large ones count by their logarithm."""
    return _SOFT_LIMIT * np.arcsinh(moves / _SOFT_LIMIT)


def _scale(
    own: FloatArray, age: FloatArray, magnitude: FloatArray, priors: SeriesPriors
) -> FloatArray:
    """A positive size of errors. The panel's share in it halves with each value seen."""
    borrowed = 0.5 ** np.maximum(age - 1, 0.0)
    scale = own + borrowed * (priors.noise * magnitude - own)
    least = np.maximum(_LEAST_SCALE * priors.change, RESOLUTION * magnitude)
    return np.maximum(scale, np.maximum(least, 1e-100))


def _damped(steps: FloatArray | IntArray, damping: FloatArray | float) -> FloatArray:
    return (1 - damping**steps) / (1 - damping)
