"""Own lags shrunk toward the panel's, plus shared predictors shrunk toward zero.

Series i is yᵢ = Xᵢβᵢ + Fγᵢ + e. Xᵢ holds its own lags, and βᵢ has the prior of
``empirical_bayes``. F holds lags of the factors, or of all series, and
γᵢ ~ N(0, τᵢσᵢ²·I), with τᵢ on a grid whose prior is learned too. F is the same for all
series, so one eigendecomposition integrates γ out for every series and every τ, also
when F is wider than it is long.

The priors are learned from a sample of the series. After that no series depends on
another, so the rest is one pass over blocks, which threads may share.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.links import Links
from sktime_hdts.core.models.linear.pooled_regression import (
    SharedAxes,
    Solution,
    learn_pooling,
    solve_block,
)
from sktime_hdts.core.models.linear.pooled_sample import Sample
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    descending_eigh,
    lag_matrix,
    runs_of,
)
from sktime_hdts.core.numerics.autocovariance import numerical_rank
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.parallel import map_series, series_blocks
from sktime_hdts.core.numerics.running import ratio

#: The grid of priors for γ: the variance of Fγ over that of the noise, and the power of an
#: axis' variance that its share of that follows. 1 is ridge regression, and 2 suits
#: a few strong factors.
_RIDGE_PRIOR = np.array([(x, 1.0) for x in (0.0, *np.logspace(-2.5, 2.5, 11))])
_SHAPED_PRIORS = np.array(
    [(0.0, 1.0), *itertools.product(np.logspace(-2.25, 2.25, 7), (1.0, 2.0))]
)
#: A τ is ruled out if γ would use more than this share of the rows' degrees of freedom.
#: With heavy tails, the likelihood otherwise rewards fitting the outliers exactly.
_MOST_DF_SHARE = 0.2
#: "All series" means as many of their principal components as have this many loadings
#: together, which is all of them up to 512 series, and never fewer than the second.
_MOST_LOADINGS, _FEWEST_COMPONENTS = 512**2, 32


@dataclass(frozen=True)
class PooledAR(Autoregression):
    """Aₗ = diag(own[l]) + encoder @ shared[l] + links; an encoder of None is the identity."""

    own: FloatArray  # (order, p)
    encoder: FloatArray | None  # (p, k)
    shared: FloatArray  # (at most order, k, p)
    links: Links | None = None

    @property
    def order(self) -> int:
        return len(self.own)

    def own_coef(self) -> FloatArray:
        return self.own

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        carried = deviations * self.own[lag - 1]
        if lag <= len(self.shared):
            inputs = deviations if self.encoder is None else deviations @ self.encoder
            carried += inputs @ self.shared[lag - 1]
        if self.links is not None:
            carried += self.links.apply_lag(deviations, lag)
        return carried

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        carried = np.zeros(recent.shape[1:])
        for run in self._own_runs:
            lagged = recent[run]
            carried += np.einsum("lkp,lp->kp", lagged, self.own[run][: len(lagged)])
        lags = min(len(recent), len(self.shared))
        if lags:
            inputs = (
                recent[:lags] if self.encoder is None else recent[:lags] @ self.encoder
            )
            carried += np.hstack(list(inputs)) @ self.shared[:lags].reshape(
                -1, len(self.mean)
            )
        if self.links is not None:
            carried += self.links.apply_lags(recent)
        return carried

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        if self.shared.size or self.links is not None:
            return super().impulse_response(shocks, steps)
        unit = np.ones((1, len(self.mean)))
        return super().impulse_response([unit], steps) * shocks[0]

    @cached_property
    def _own_runs(self) -> list[slice]:
        """The rows of ``own`` that are not zero; few are between two long seasons."""
        return runs_of(np.flatnonzero(self.own.any(axis=1)))


@dataclass(frozen=True)
class _SharedPredictors:
    """The shared predictors' axes, and the way from a fit on them to γ."""

    encoder: FloatArray | None
    axes: SharedAxes
    to_coef: FloatArray  # (lags, k, axes)


def fit_pooled_ar(
    sample: Sample, encoder: FloatArray | None, shared_lags: int
) -> PooledAR:
    """Fit with ``shared_lags`` lags of ``filled @ encoder``, or of all series if None.

    The prior size of a shared coefficient falls as 1 / lag. The model's errors are
    leave-one-out, so they include the uncertainty of the coefficients. A fit that is good
    for one step can still feed back on itself; τ is capped lower until it does not.
    """
    shared = _shared_predictors(sample, encoder, shared_lags, _RIDGE_PRIOR)
    axes = shared.axes
    while True:
        model = _assemble(sample, shared, _solutions(sample, axes))[0]
        if len(axes.signal) == 1 or not model.explodes():
            return model
        del model
        axes = replace(axes, signal=axes.signal[: max(len(axes.signal) - 2, 1)])


def fit_with_views(
    sample: Sample, encoder: FloatArray | None, shared_lags: int
) -> tuple[PooledAR, list[FloatArray]]:
    """The model less the sample's views, and (lags, p) coefficients of each of those.

    How fast the prior falls along the principal axes is learned too.
    """
    shared = _shared_predictors(sample, encoder, shared_lags, _SHAPED_PRIORS)
    model, coef = _assemble(sample, shared, _solutions(sample, shared.axes))
    return model, np.split(coef, np.cumsum(sample.design.view_lags, dtype=int))[:-1]


def _require_memory(
    sample: Sample, encoder: FloatArray | None, shared_lags: int
) -> None:
    (n, p), size = sample.filled.shape, sample.design.size
    rank = min(n, p, _most_components(p)) if encoder is None else encoder.shape[1]
    width = shared_lags * rank
    learning = (
        len(sample.training) * size * (8 * size + 4 * min(n, width)) + 4 * n * width
    )
    require_memory(
        8 * (learning + p * (2 * n + sample.order + 2 * rank + width)),
        f"Pooling {size - 1} coefficients over {p:,} series",
        'Use fewer lags, FactorForecaster, or AutoVAR(structure="diagonal").',
    )


def _most_components(n_series: int) -> int:
    return max(_MOST_LOADINGS // n_series, _FEWEST_COMPONENTS)


def _shared_predictors(
    sample: Sample, encoder: FloatArray | None, lags: int, priors: FloatArray
) -> _SharedPredictors:
    lags = min(lags, sample.order)
    _require_memory(sample, encoder, lags)
    (n, p), inputs = sample.filled.shape, sample.filled
    if encoder is None:
        inputs = inputs if sample.predictors.all() else inputs * sample.predictors
        if p > min(n, _most_components(p)):  # the posterior mean is in the rows' span
            encoder = _principal_axes(inputs.T, _most_components(p))[1]
    if encoder is not None:
        encoder = encoder * sample.predictors[:, None]
        inputs = inputs @ encoder
    decay = np.repeat(1 / np.arange(1, lags + 1), inputs.shape[1])
    features = lag_matrix(inputs, lags)[sample.order - lags :] * decay
    features *= sample.design.weights[:, None]
    power, basis = _principal_axes(features)
    strength, exponent = priors[: None if len(power) else 1].T[..., None]
    shapes = (power / power.max(initial=0.0)) ** exponent
    signal = strength * len(features) * ratio(shapes, shapes.sum(axis=1, keepdims=True))
    axes = SharedAxes(basis, signal)
    allowed = axes.absorbed.sum(axis=1) <= _MOST_DF_SHARE * len(features)
    to_coef = features.T @ basis / power * decay[:, None]
    return _SharedPredictors(
        encoder,
        replace(axes, signal=axes.signal[allowed]),
        to_coef.reshape(lags, inputs.shape[1], len(power)),
    )


def _solutions(sample: Sample, axes: SharedAxes) -> Iterator[tuple[IntArray, Solution]]:
    """Learn from the training sample, then solve every series that has targets, by blocks."""
    filled, usable = sample.filled, sample.usable
    live = np.flatnonzero(usable.any(axis=0))
    if not len(live):
        return
    pooling, trained = learn_pooling(sample, axes)
    if len(live) == len(sample.training):
        yield live, solve_block(pooling, sample.layers(live), usable[:, live], trained)
        return
    del trained
    parts = [live[part] for part in series_blocks(len(live), len(filled))]
    tasks = (
        (pooling, sample.layers(part), usable[:, part], sample.noise[part])
        for part in parts
    )
    yield from zip(parts, map_series(solve_block, tasks, len(parts)), strict=True)


def _assemble(
    sample: Sample,
    shared: _SharedPredictors,
    solutions: Iterator[tuple[IntArray, Solution]],
) -> tuple[PooledAR, FloatArray]:
    """The blocks as a model in the data's units, and the coefficients of the views."""
    (n, p), scale, k = sample.filled.shape, sample.scale, sample.design.fixed.shape[1]
    fixed, own, errors = np.zeros((k, p)), np.zeros((sample.order, p)), np.zeros((n, p))
    cross = np.zeros((*shared.to_coef.shape[:2], p))
    lags, views = sample.design.lags, np.zeros((sum(sample.design.view_lags), p))
    for part, (coef, loads, held_out) in solutions:
        fixed[:, part], views[:, part] = coef.T[:k], coef.T[k + len(lags) :]
        own[np.ix_(lags - 1, part)] = coef.T[k : k + len(lags)]
        cross[..., part] = shared.to_coef @ loads.T
        errors[sample.order :, part] = held_out
    plain, sparse = sample.sparse_ar, sample.sparse
    errors[:, sparse], own[: plain.order, sparse] = plain.errors, plain.coef
    fixed[:, sparse] = np.vstack([plain.intercept, plain.exog_coef])
    exog_coef = fixed[1:] * scale / sample.exog_scale[:, None]
    errors *= scale
    cross *= scale
    model = PooledAR(
        mean=sample.mean,
        intercept=fixed[0] * scale - sample.exog_mean @ exog_coef,
        exog_coef=exog_coef,
        errors=errors,
        own=own,
        encoder=None if shared.encoder is None else shared.encoder / scale[:, None],
        shared=cross / scale[:, None] if shared.encoder is None else cross,
    )
    return model, views


def _principal_axes(
    features: FloatArray, most: int | None = None
) -> tuple[FloatArray, FloatArray]:
    """The leading non-zero eigenvalues of ``features @ features.T``, and their vectors."""
    wide = features.shape[1] > len(features)
    power, vectors = descending_eigh(
        features @ features.T if wide else features.T @ features
    )
    rank = numerical_rank(power[:most])
    power, vectors = power[:rank], vectors[:, :rank]
    return power, vectors if wide else features @ vectors / np.sqrt(power)
