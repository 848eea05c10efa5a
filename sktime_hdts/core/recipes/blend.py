"""The recipes of ``AutoHDForecaster`` and ``PooledQuantileForecaster``."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution.marginals import mean_of, quantiles_of
from sktime_hdts.core.inference.holdout import ANCHORS, Holdout
from sktime_hdts.core.inference.scoring import pinball
from sktime_hdts.core.models.linear.series_ar import SeriesAR
from sktime_hdts.core.models.model import scale_errors
from sktime_hdts.core.models.quantile.blend import (
    Blend,
    between_anchors,
    drift_allowance,
    towards_linear,
    widened,
)
from sktime_hdts.core.models.quantile.pooled_quantiles import (
    Marginals,
    PooledQuantiles,
    fit_pooled_quantiles,
)
from sktime_hdts.core.models.quantile.running_summaries import (
    LEVELS,
    summarize,
)
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.constants import DECILES
from sktime_hdts.core.numerics.parallel import map_series, series_blocks
from sktime_hdts.core.numerics.running import delayed, ratio
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.pipeline import Preparation
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.recipes.with_own_lags import N_KINDS, Combined, Past
from sktime_hdts.core.shrinkage.combination import (
    TRIED_WEIGHTS,
    combination_weights,
    mean_by_kind,
)

# ``python -m examples.benchmarks.ablation --set`` compares these with other values.
#: The quantile model is tried on about so many forecasts, of at least so many series, and
#: learns from so many examples for that.
_TRIED_FORECASTS, _TRIED_SERIES, _PAST_EXAMPLES = 15_000, 24, 4000
#: The linear model's weight before any evidence from the holdout.
_PRIOR_WEIGHT = 0.3
#: Widths are a combination too, of a narrow and a wide forecast: (1 + 0.4·(w − ½))². In
#: that scale the pinball loss of a normal law's bounds is close to a parabola.
_WIDTH_RANGE, _BOUNDS = 0.4, np.array([0.05, 0.1, 0.9, 0.95])
#: The dependence of the quantile model alone is read from so many last one-step errors,
#: each held to so many times its usual size, and smooths over so many lags.
_ERROR_ROWS, _LARGEST_ERROR, _SMOOTHING_LAGS = 200, 5.0, 12


@dataclass(frozen=True)
class Mixing:
    """A member's weights, and the widths with it, for each kind of series."""

    steps: IntArray  # (anchors,)
    weights: FloatArray  # (anchors, kinds)
    widths: FloatArray  # (anchors, kinds)

    @classmethod
    def of(
        cls, steps: IntArray, weights: FloatArray, widths: FloatArray, kinds: IntArray
    ) -> "Mixing":
        """From those of each series, (anchors, p)."""
        return cls(
            steps, *(mean_by_kind(x, kinds, 2 * N_KINDS) for x in (weights, widths))
        )

    def at(self, kinds: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
        """The steps, and (anchors, p) weights and widths of series of these ``kinds``."""
        return self.steps, self.weights[:, kinds], self.widths[:, kinds]


@dataclass(frozen=True)
class HeldOut:
    """The blend's forecasts of the holdout so far, for some ``columns`` of the panel."""

    holdout: Holdout
    columns: IntArray
    actual: FloatArray  # (trials, columns)
    forecasts: Marginals
    tried_kinds: IntArray  # (columns,)
    kinds: IntArray  # (p,)

    def join(self, move: FloatArray, prior: float) -> tuple[FloatArray, "HeldOut"]:
        """(anchors, p) weights on a (trials, columns, scores) move, and the result.

        The loss is the pinball loss at the deciles, plus the squared error of the mean,
        which alone sees the far tails.
        """
        pinballs, squares = [], []
        for weight in TRIED_WEIGHTS:
            values = self.forecasts.values + weight * move
            pinballs.append(self._pinball(values, DECILES))
            squares.append((self.actual - mean_of(values)) ** 2)
        losses = self.holdout.relative(np.array(pinballs))
        losses += self.holdout.relative(np.array(squares))
        weights = self._weights(losses, prior, fades=True)
        tried = between_anchors(
            self.holdout.steps, self.holdout.anchors, weights[:, self.columns]
        )
        values = self.forecasts.values + tried[..., None] * move
        return weights, replace(self, forecasts=replace(self.forecasts, values=values))

    def widths(self) -> FloatArray:
        """(anchors, p) factors on the spread that give the intervals their coverage."""
        allowance = drift_allowance(self.holdout.steps, self.forecasts)
        spread = (
            np.ptp(quantiles_of(self.forecasts.values, _BOUNDS), axis=-1) * allowance
        )
        losses = [
            self._pinball(widened(self.forecasts, _width(weight) * allowance), _BOUNDS)
            for weight in TRIED_WEIGHTS
        ]
        return _width(self._weights(losses / np.where(spread > 0, spread, np.nan), 0.5))

    def _pinball(self, values: FloatArray, levels: FloatArray) -> FloatArray:
        errors = self.actual[..., None] - quantiles_of(values, levels)
        return pinball(errors, levels).mean(axis=-1)

    def _weights(
        self, losses: FloatArray, prior: float, fades: bool = False
    ) -> FloatArray:
        """(anchors, p). If it ``fades``, a low weight is the prior of the next anchor."""
        holdout, series = self.holdout, (self.tried_kinds, self.kinds, self.columns)
        found: list[FloatArray] = []
        for near in holdout.nearest_anchor == holdout.anchors[:, None]:
            start = min(found[-1].mean(), prior) if found and fades else prior
            found.append(
                combination_weights(
                    losses[:, near], holdout.stretches[near], *series, start
                )
            )
        return np.array(found)


def fit_blend(
    prepared: Preparation, linear: Combined, horizon: float
) -> tuple[Blend, HeldOut | None]:
    """Blend the ``linear`` fit with pooled quantiles, by their held-out errors.

    The blend's own held-out forecasts come with it, for a further member to join.
    """
    adjusted, past = prepared.whole.adjusted, linear.past
    clock, periods = adjusted.clock, adjusted.pattern.periods
    values = prepared.raw
    quantiles = fit_pooled_quantiles(values, clock, periods, 0, horizon)
    steps, widths = ANCHORS[:1], np.ones((1, values.shape[1]))
    weights, held_out = _PRIOR_WEIGHT * widths, None
    if past is not None:
        held_out, move = _try_both(values, clock, periods, past, linear.kinds)
        weights, held_out = held_out.join(move, _PRIOR_WEIGHT)
        steps, widths = held_out.holdout.anchors, held_out.widths()
    model = prepared.restore(linear.found.model)
    return Blend(model, quantiles, steps, weights, widths), held_out


def kinds_of(values: FloatArray, gains: IntArray) -> IntArray:
    """Series are of one kind if the others help them as much, and they are as often zero."""
    return 2 * gains + (2 * (values == 0).sum(axis=0) > (~np.isnan(values)).sum(axis=0))


def quantiles_alone(
    quantiles: PooledQuantiles, values: FloatArray, clock: IntArray
) -> Blend:
    """The pooled ``quantiles`` of (n, p), with the copula of exponential smoothing."""
    smoothing = _smoothing_model(values, clock, quantiles)
    widths = np.ones((1, values.shape[1]))
    return Blend(smoothing, quantiles, ANCHORS[:1], widths[:0], widths)


def _width(weight: FloatArray) -> FloatArray:
    return (1 + _WIDTH_RANGE * (weight - 0.5)) ** 2


def _try_both(
    values: FloatArray, clock: IntArray, periods: Periods, past: Past, gains: IntArray
) -> tuple[HeldOut, FloatArray]:
    """The quantile model's forecasts of the holdout, and the move to the linear model's."""
    trial, holdout = past.trial, past.trial.holdout
    count = max(_TRIED_FORECASTS // len(holdout.steps), _TRIED_SERIES)
    some = representative_columns(trial.earlier.values, count)
    columns, split, longest = trial.columns[some], holdout.split, holdout.steps.max()
    tried = values[:, columns]
    quantiles = fit_pooled_quantiles(
        tried[:split], clock[:split], periods, 0, longest, _PAST_EXAMPLES
    )
    parts = list(quantiles.marginals(tried, clock, holdout.origins, holdout.targets))
    fields = ((x.values, x.floored, x.age) for x in parts)
    forecasts = Marginals(slice(None), *map(np.hstack, zip(*fields, strict=True)))
    move = towards_linear(
        forecasts, past.forecasts[:, some], past.deviations()[:, some]
    )
    kinds = kinds_of(tried, past.kinds[some]), kinds_of(values, gains)
    return HeldOut(holdout, columns, tried[holdout.targets], forecasts, *kinds), move


def _smoothing_model(
    values: FloatArray, clock: IntArray, quantiles: PooledQuantiles
) -> SeriesAR:
    """Each series' exponential smoothing as an AR, with the summaries' recent errors."""
    periods, p = (
        tuple(x for x in quantiles.periods if x <= _ERROR_ROWS),
        values.shape[1],
    )
    n_rows = _ERROR_ROWS + 3 * round(max(periods, default=0))
    recent, times = values[-n_rows:], clock[-n_rows:] - quantiles.origin
    features = replace(quantiles.features, periods=periods)
    patterns = features.patterns(recent[:, quantiles.columns], times)
    parts = series_blocks(p, len(recent))
    errors, gains = np.empty((min(len(recent), _ERROR_ROWS), p)), np.empty(p)
    tasks = ((recent[:, part], times, periods, patterns) for part in parts)
    results = map_series(_errors_and_gains, tasks, len(parts))
    for part, result in zip(parts, results, strict=True):
        errors[:, part], gains[part] = result
    coef = (1 - gains) ** np.arange(_SMOOTHING_LAGS)[:, None]
    return SeriesAR(
        quantiles.priors.last,
        np.zeros(p),
        np.empty((0, p)),
        errors,
        coef / coef.sum(axis=0),
        np.full(p, _SMOOTHING_LAGS),
    )


def _errors_and_gains(
    values: FloatArray, clock: IntArray, periods: Periods, patterns: list[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    past = summarize(np.ascontiguousarray(values), clock, periods, patterns)
    relative = ratio(past.errors, delayed(past.scale, 1))[-_ERROR_ROWS:]
    errors = relative.clip(-_LARGEST_ERROR, _LARGEST_ERROR) * past.scale[-1]
    errors[np.isnan(values[-_ERROR_ROWS:])] = np.nan
    gains = [1.0, *(1 - 0.5 ** (1 / np.array(LEVELS)))]
    gain = np.interp(past.smoothing[-1], np.linspace(0, 1, len(gains)), gains)
    return scale_errors(errors, 0), gain
