"""Combine a model of all series with each series' own AR, by their held-out errors."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.inference.scoring import relative_loss
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.stability import Restrained
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    TooFewRowsError,
)
from sktime_hdts.core.numerics.running import ratio
from sktime_hdts.core.preparation.pipeline import Preparation
from sktime_hdts.core.preparation.stationary_panel import Stationary
from sktime_hdts.core.preparation.trial import Trial
from sktime_hdts.core.shrinkage.combination import mean_by_kind

#: Fits models in levels to a prepared panel, by the number of their variant: the one that
#: is asked for, or with None all that are worth trying. Variant 0 is the default, and
#: stands if the rows before the split are too few.
FitVariants = Callable[[Stationary, int | None], dict[int, Autoregression]]

#: Series are of different kinds if the others remove hardly any of their error variance
#: in training, some of it, or much.
_GAINS = (0.05, 0.2)
N_KINDS = len(_GAINS) + 1


@dataclass(frozen=True)
class Combination:
    """What the holdout of one panel found, for use on another."""

    variant: int
    weights: FloatArray  # (N_KINDS,) on the model of all series


@dataclass(frozen=True)
class Past:
    """The combination as it was fitted before the holdout's split."""

    trial: Trial
    rows: Stationary
    model: Autoregression
    kinds: IntArray
    variant: int
    errors: FloatArray  # (2, trials, series) of the own ARs, and of that variant alone

    @cached_property
    def forecasts(self) -> FloatArray:
        """(trials, series) the combination's forecasts of the holdout."""
        return self.trial.forecasts(self.model, self.rows.adjusted.pattern)

    def deviations(self) -> FloatArray:
        """(trials, series) their standard deviations."""
        steps = self.trial.holdout.steps
        return np.sqrt(error_variance(self.model, steps.max(), roughly=True))[steps - 1]

    def gain(self) -> float:
        """The share of the own ARs' one-step MSE that the combination removed."""
        first = self.trial.holdout.steps == 1
        own = self.errors[0, first]
        errors = (self.trial.actual - self.forecasts)[first] + 0 * own
        return float(np.nan_to_num(1 - relative_loss(errors**2, own**2)))


@dataclass(frozen=True)
class Combined:
    """The safe combination, whose weights are those on the model of all series."""

    found: Restrained
    kinds: IntArray  # (p,) how much the other series help each, by ``_GAINS``
    past: Past | None  # None if there are too few rows to hold some out
    combination: Combination


def fit_with_own_lags(
    prepared: Preparation, fit: FitVariants, most_tried: int | None = None
) -> Combined:
    """The best variant on the holdout, combined with the own ARs and made safe.

    The last call of ``fit`` is for that variant, on all rows. If ``fit`` takes any subset
    of the series, the holdout can be limited to ``most_tried`` of them.
    """
    trial, whole = prepared.trial(most_tried), prepared.whole
    past = None if trial is None else _try(trial, prepared.past(trial), fit)
    variant = 0 if past is None else past.variant
    (model,) = fit(whole, variant).values()
    kinds = _kinds(model, whole)
    weights = np.full(len(kinds), 0.5)
    if past is not None:
        own, others = past.errors
        weights = past.trial.weights(own, others, past.kinds, kinds)
    combination = Combination(variant, mean_by_kind(weights, kinds, N_KINDS))
    return Combined(_safely(whole, model, weights), kinds, past, combination)


def combine_alike(
    whole: Stationary, fit: FitVariants, earlier: Combination
) -> Combined:
    """As ``fit_with_own_lags``, with an earlier panel's variant and weights."""
    (model,) = fit(whole, earlier.variant).values()
    kinds = _kinds(model, whole)
    return Combined(_safely(whole, model, earlier.weights[kinds]), kinds, None, earlier)


def _try(trial: Trial, rows: Stationary, fit: FitVariants) -> Past | None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            models = fit(rows, None)
        except TooFewRowsError:
            return None
    pattern = rows.adjusted.pattern
    errors = {
        variant: np.where(_modelled(model, rows), trial.errors(model, pattern), np.nan)
        for variant, model in models.items()
    }
    best, *others = models
    for variant in others:
        if trial.prefers(errors[best], errors[variant]):
            best = variant
    both = np.array([trial.errors(rows.own.model, pattern), errors[best]])
    kinds = _kinds(models[best], rows)
    found = _safely(rows, models[best], trial.weights(both[0], both[1], kinds))
    return Past(trial, rows, found.model, kinds, best, both)


def _safely(rows: Stationary, model: Autoregression, weights: FloatArray) -> Restrained:
    used = _modelled(model, rows)
    found = rows.restrained(model, weights * used)
    if not found.pulled_back.any():
        return found
    # Two stable systems can mix into an explosive one. That is no fault of the fit.
    alone = rows.restrained(model, used.astype(float))
    if alone.pulled_back.any():
        return found
    is_better = weights[used].mean() > 0.5
    return alone if is_better else replace(found, pulled_back=alone.pulled_back)


def _kinds(model: Autoregression, rows: Stationary) -> IntArray:
    left, own = (
        np.einsum("ti,ti->i", x.errors, x.errors) for x in (model, rows.own.model)
    )
    return np.digitize((1 - ratio(left, own, 1.0)) * _modelled(model, rows), _GAINS)


def _modelled(model: Autoregression, rows: Stationary) -> BoolArray:
    return model.errors.any(axis=0) & ~rows.short
