"""Let a reduction lean on each series' own AR, as far as that did better in the past."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.inference.scoring import relative_loss
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.mixture import mix, mixing_weights
from sktime_hdts.core.models.linear.stability import Restrained
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray
from sktime_hdts.core.preparation.pipeline import Preparation
from sktime_hdts.core.preparation.stationary_panel import Stationary, make_stationary
from sktime_hdts.core.preparation.trial import Trial, clear_gain, mean_gain

#: Fits some numbered variants of a reduction to a prepared panel, as models in levels.
FitVariants = Callable[[Stationary, Sequence[int]], list[Autoregression]]

#: Differences, taken series by series, can cut the links between the levels. On up to this
#: many series the levels are tried too, and must lower the one-step MSE by this factor.
_MOST_TRIED_IN_LEVELS, _GAIN_OF_LEVELS = 200, 0.93
#: Weights that do harm further ahead are halved, up to this many times.
_MOST_HALVINGS = 3


@dataclass(frozen=True)
class _Lesson:
    """What the held-out rows say."""

    variant: int
    weights: FloatArray  # (p,) on the reduction
    undifferenced: bool = False


@dataclass(frozen=True)
class _Candidate:
    variant: int
    model: Autoregression
    errors: FloatArray  # one step ahead; NaN for the series that it leaves out
    score: float


def fit_leaning(
    prepared: Preparation,
    fit: FitVariants,
    n_variants: int = 1,
    try_levels: bool = False,
) -> Restrained:
    """The best variant on the held-out rows, mixed with the own ARs and made safe.

    The last call of ``fit`` is for that variant, on all rows.
    """
    n, p = prepared.raw.shape
    lesson = _Lesson(0, mixing_weights(np.empty((0, p)), np.empty((0, p))))
    if prepared.split < n:
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                lesson = _learn_from_past(prepared, fit, n_variants, try_levels)
        except ValueError:
            pass  # it needs more rows; any other fault shows again on all of them
    whole = prepared.whole
    rows = _undifferenced(whole) if lesson.undifferenced else whole
    (model,) = fit(rows, [lesson.variant])
    used = _modelled(model, whole)
    found = whole.restrained(model, np.where(used, lesson.weights, 0.0))
    if not found.pulled_back.any():
        return found
    # Two stable systems can mix into an explosive one. That is no fault of the fit.
    alone = whole.restrained(model, used.astype(float))
    if alone.pulled_back.any():
        return found
    is_better = lesson.weights[used].mean() > 0.5
    return alone if is_better else replace(found, pulled_back=alone.pulled_back)


def _learn_from_past(
    prepared: Preparation, fit: FitVariants, n_variants: int, try_levels: bool
) -> _Lesson:
    columns = np.arange(prepared.raw.shape[1])
    past = prepared.past(columns)
    trial, own = prepared.trial(past, columns), past.own.model
    own_errors = trial.one_step_errors(own)

    def best_on(rows: Stationary, variants: Sequence[int]) -> _Candidate:
        candidates = []
        for variant, model in zip(variants, fit(rows, variants), strict=True):
            errors = np.where(
                _modelled(model, past), trial.one_step_errors(model), np.nan
            )
            score = np.nan_to_num(relative_loss(errors**2, own_errors**2), nan=np.inf)
            candidates.append(_Candidate(variant, model, errors, float(score)))
        return min(candidates, key=lambda candidate: candidate.score)

    best, undifferenced = best_on(past, range(n_variants)), False
    plainly = past.differenced.any() and not past.treatment.differences
    if try_levels and plainly and len(columns) <= _MOST_TRIED_IN_LEVELS:
        levels = best_on(_undifferenced(past), [best.variant])
        if levels.score < _GAIN_OF_LEVELS * min(best.score, 1.0):
            best, undifferenced = levels, True
    weights = mixing_weights(best.errors, own_errors)
    weights = _check_further_ahead(trial, best.model, past, weights)
    return _Lesson(best.variant, weights, undifferenced)


def _check_further_ahead(
    trial: Trial, model: Autoregression, past: Stationary, weights: FloatArray
) -> FloatArray:
    """The weights, unless mixing the equations by them spoils the later steps."""
    used, own = _modelled(model, past), past.own.model
    mixed = trial.losses(mix(model, own, np.where(used, weights, 0.0)))
    alone, fallback = (
        trial.losses(mix(model, own, used.astype(float))),
        trial.losses(own),
    )
    if clear_gain(mixed, alone) and mean_gain(fallback, alone) > 0:
        return np.ones(len(weights))
    for _ in range(_MOST_HALVINGS):
        halved = trial.losses(mix(model, own, np.where(used, weights / 2, 0.0)))
        if not clear_gain(mixed, halved):
            break
        weights, mixed = weights / 2, halved
    return weights


def _modelled(model: Autoregression, rows: Stationary) -> BoolArray:
    return model.errors.any(axis=0) & ~rows.short


def _undifferenced(rows: Stationary) -> Stationary:
    return make_stationary(rows.adjusted, rows.differenced & rows.short, rows.treatment)
