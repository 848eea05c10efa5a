"""The recipes of ``AutoHDForecaster`` and ``PooledQuantileForecaster``."""

import numpy as np

from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.distribution.marginals import quantiles_of
from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import SeriesAR
from sktime_hdts.core.models.model import scale_errors
from sktime_hdts.core.models.quantile.blend import Blend, towards_linear
from sktime_hdts.core.models.quantile.pooled_quantiles import (
    PooledQuantiles,
    fit_pooled_quantiles,
)
from sktime_hdts.core.models.quantile.running_summaries import (
    LEVELS,
    panel_patterns,
    summarize,
)
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.parallel import map_blocks, series_blocks
from sktime_hdts.core.numerics.running import delayed, ratio
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.adjustment import adjust
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.recipes.linear import Choice

# These constants were chosen on the panels of examples/benchmarks/quantile_design.py.

#: The steps that get a weight of their own, and those that are tried to find them.
_ANCHORS = np.array([1, 3, 9, 27])
_TRIED = np.array([1, 2, 3, 4, 6, 9, 13, 18, 27, 36])
#: A tried step counts toward an anchor by a normal kernel of this width in the logarithm.
_BANDWIDTH = 0.7
#: Past origins for all steps, one-step origins times series, and examples for the past fit.
_ORIGINS, _ONE_STEP_CELLS, _PAST_EXAMPLES = 10, 4000, 4000
#: The trials read about this many values, but at least this many series.
_TRIAL_VALUES, _TRIAL_SERIES = 2**15, 40
#: The linear model reads so many rows before its lags, to settle the gaps among them.
_RUN_IN = 256
#: The prior of the linear model's weight: its mean and standard deviation.
_PRIOR_WEIGHT, _PRIOR_DEVIATION = 0.3, 0.3
#: The log-likelihood is this times the relative loss, with at least so many series.
_EVIDENCE, _ENOUGH_SERIES = 500.0, 30
_WEIGHTS, _DECILES = np.linspace(0, 1, 21), np.arange(1, 10) / 10
#: The dependence of the quantile model alone is read from so many last one-step errors,
#: each held to so many times its usual size, and smooths over so many lags.
_ERROR_ROWS, _LARGEST_ERROR, _SMOOTHING_LAGS = 200, 5.0, 12


def fit_blend(
    values: FloatArray,
    clock: IntArray,
    periods: Periods,
    linear: Choice,
    horizon: float,
) -> Blend:
    """Blend the ``linear`` fit of (n, p) with pooled quantiles, by their past errors."""
    values = linear.episodes.remove(values, clock)
    quantiles = fit_pooled_quantiles(values, clock, periods, 0, horizon)
    if linear.past is None:
        steps, weights = _ANCHORS[:1], np.array([_PRIOR_WEIGHT])
    else:
        sampled = values[:, linear.columns]
        steps, weights = weigh(*_held_out_losses(sampled, clock, periods, linear))
    return Blend(linear.model, quantiles, steps, weights, linear.episodes)


def fit_quantiles_alone(
    values: FloatArray, clock: IntArray, periods: Periods, seed: int, horizon: float
) -> Blend:
    """Pooled quantiles of (n, p), joined as exponential smoothing would join them."""
    episodes = adjust(values, clock, periods).episodes(values)
    values = episodes.remove(values, clock)
    quantiles = fit_pooled_quantiles(values, clock, periods, seed, horizon)
    smoothing = _smoothing_model(values, clock, quantiles)
    return Blend(smoothing, quantiles, _ANCHORS[:0], np.empty(0), episodes)


def weigh(steps: IntArray, losses: FloatArray) -> tuple[IntArray, FloatArray]:
    """Anchors, and the posterior mean of the linear model's weight at each.

    ``losses`` is (weights, trials, series), and ``steps`` has the step of each trial. Every
    series and every step counts alike, whatever the size of its errors.
    """
    usual = observed_mean(losses.mean(axis=0) / np.sqrt(steps)[:, None], 0)
    relative = losses[..., usual > 0] / usual[usual > 0]
    tried = np.unique(steps)
    by_step = (relative[:, steps == h].reshape(len(losses), -1) for h in tried)
    curves = np.array([observed_mean(part, 1) for part in by_step])
    curves = np.nan_to_num(ratio(curves, curves.mean(axis=1, keepdims=True)))
    anchors = _ANCHORS[1.5 * tried.max() >= _ANCHORS]
    kernel = np.exp(-((np.log(tried / anchors[:, None]) / _BANDWIDTH) ** 2) / 2)
    loss = kernel @ curves / kernel.sum(axis=1, keepdims=True)
    # Few series say less, and so do long steps, whose trials overlap.
    evidence = (
        _EVIDENCE * min(relative.shape[2] / _ENOUGH_SERIES, 1) ** 0.5 / anchors**0.25
    )
    prior = ((_WEIGHTS - _PRIOR_WEIGHT) / _PRIOR_DEVIATION) ** 2 / 2
    energy = evidence[:, None] * loss + prior
    posterior = np.exp(energy.min(axis=1, keepdims=True) - energy)
    return anchors, posterior @ _WEIGHTS / posterior.sum(axis=1)


def _held_out_losses(
    values: FloatArray, clock: IntArray, periods: Periods, linear: Choice
) -> tuple[IntArray, FloatArray]:
    """Fit on the rows before the split, and score each weight from origins after it."""
    (n, p), split, past = values.shape, linear.split, linear.past
    assert past is not None
    start = max(split - past.order - _RUN_IN, 0)
    recent, moving = values[start:], np.full(p, np.nan)
    exog = Covariates.of(np.empty((len(recent), 0)), clock[start:])
    # One step ahead is cheap from every origin; the longer steps are tried from a few.
    first = max(split, n - max(_ONE_STEP_CELLS // p, _ORIGINS))
    origins, steps = [np.arange(first, n) - 1], [np.ones(n - first, dtype=np.intp)]
    fitted = past.fitted(recent, exog)
    means = [fitted[first - start :]]
    filled = np.where(np.isnan(recent), fitted, recent)
    for origin in np.unique(np.linspace(split - 1, n - 3, _ORIGINS).astype(np.intp)):
        ahead = _TRIED[(_TRIED > 1) & (origin + _TRIED < n)]
        history = filled[: origin + 1 - start]
        forecast = Forecast(past, history, exog, moving, nowcasts=False)
        origins.append(np.full(len(ahead), origin))
        steps.append(ahead)
        means.append(forecast.point(ahead))
    origin_of, step_of = np.concatenate(origins), np.concatenate(steps)
    mean = np.vstack(means)
    deviation = np.sqrt(error_variance(past, step_of.max()))[step_of - 1]

    some = representative_columns(
        values[:split], max(_TRIAL_VALUES // n, _TRIAL_SERIES)
    )
    values, mean, deviation = values[:, some], mean[:, some], deviation[:, some]
    quantiles = fit_pooled_quantiles(
        values[:split], clock[:split], periods, 0, step_of.max(), _PAST_EXAMPLES
    )
    actual = values[origin_of + step_of]
    losses = np.empty((len(_WEIGHTS), *actual.shape))
    for block in quantiles.marginals(values, clock, origin_of, origin_of + step_of):
        part = block.columns
        move = towards_linear(block, mean[:, part], deviation[:, part])
        move = quantiles_of(move, _DECILES)
        errors = actual[:, part, None] - quantiles_of(block.values, _DECILES)
        for loss, weight in zip(losses, _WEIGHTS, strict=True):
            left = errors - weight * move
            loss[:, part] = left @ _DECILES - np.minimum(left, 0).sum(axis=-1)
    return step_of, losses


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
    patterns = panel_patterns(recent[:, quantiles.columns], times, periods)
    parts = series_blocks(p, len(recent))
    errors, gains = np.empty((min(len(recent), _ERROR_ROWS), p)), np.empty(p)
    tasks = ((recent[:, part], times, periods, patterns) for part in parts)
    results = map_blocks(_errors_and_gains, tasks, None, len(parts))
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
    gain = np.interp(past.inertia[-1], np.linspace(0, 1, len(gains)), gains)
    return scale_errors(errors, 0), gain
