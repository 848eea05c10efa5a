"""Own lags shrunk toward the panel's, plus shared predictors shrunk toward zero.

Series i is yᵢ = Xᵢβᵢ + Fγᵢ + e. Xᵢ holds its own lags, and βᵢ has the prior of
``hierarchy``. F holds lags of the factors, or of all series, and γᵢ ~ N(0, τᵢσᵢ²·I), with
τᵢ on a grid whose prior is learned too. F is the same for all series, so one
eigendecomposition integrates γ out for every series and every τ, also when F is wider
than it is long.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.arrays import (
    FloatArray,
    blocks,
    descending_eigh,
)
from sktime_hdts.core.autocovariance import numerical_rank
from sktime_hdts.core.hierarchy import first_prior, learn_prior, mixture_weights
from sktime_hdts.core.memory import require_memory
from sktime_hdts.core.model import Autoregression, scale_errors
from sktime_hdts.core.pooled_sample import Sample
from sktime_hdts.core.vector_ar import lag_matrix

#: The grid of τ, as the variance of Fγ over that of the noise.
_SIGNAL_TO_NOISE = np.append(0.0, np.logspace(-2.5, 2.5, 11))
#: A τ is ruled out if γ would use more than this share of the rows' degrees of freedom.
#: With heavy tails, the likelihood otherwise rewards fitting the outliers exactly.
_MOST_FREEDOM = 0.2


@dataclass(frozen=True)
class PooledAR(Autoregression):
    """Aₗ = diag(own[l]) + encoder @ shared[l]; an encoder of None is the identity."""

    own: FloatArray  # (order, p)
    encoder: FloatArray | None  # (p, k)
    shared: FloatArray  # (at most order, k, p)

    @property
    def order(self) -> int:
        return len(self.own)

    def carry(self, deviations: FloatArray, lag: int) -> FloatArray:
        carried = deviations * self.own[lag - 1]
        if lag <= len(self.shared):
            inputs = deviations if self.encoder is None else deviations @ self.encoder
            carried += inputs @ self.shared[lag - 1]
        return carried


def fit_pooled_ar(
    sample: Sample, encoder: FloatArray | None, shared_lags: int
) -> PooledAR:
    """Fit with ``shared_lags`` lags of ``filled @ encoder``, or of all series if None.

    The prior size of a shared coefficient falls as 1 / lag. The model's errors are
    leave-one-out, so they include the uncertainty of the coefficients.
    """
    (n, p), order, k = sample.filled.shape, sample.order, sample.fixed.shape[1]
    shared_lags = min(shared_lags, order)
    size = k + len(sample.lags) + 1
    width = shared_lags * (min(n, p) if encoder is None else encoder.shape[1])
    require_memory(
        8 * (p * ((len(_SIGNAL_TO_NOISE) + 6) * size**2 + 3 * width) + 4 * n * width),
        f"Pooling {size - 1} coefficients over {p:,} series",
        'Use fewer lags, FactorForecaster, or AutoVAR(structure="diagonal").',
    )
    inputs = sample.filled * sample.predictors
    if encoder is None and p > n:  # the posterior mean lies in the span of the rows
        encoder = np.linalg.qr(inputs.T)[0]
    if encoder is not None:
        encoder = encoder * sample.predictors[:, None]
        inputs = inputs @ encoder
    decay = np.repeat(1 / np.arange(1, shared_lags + 1), inputs.shape[1])
    features = lag_matrix(inputs, shared_lags)[order - shared_lags :] * decay
    features *= sample.weights[:, None]
    power, basis = _principal_axes(features)
    grid = _SIGNAL_TO_NOISE[: None if len(power) else 1, None]
    signal = grid * power * len(features) / (power.sum() or 1.0)
    signal = signal[
        (signal / (1 + signal)).sum(axis=1) <= _MOST_FREEDOM * len(features)
    ]
    absorbed = signal / (1 + signal)  # (grid, axes) share of each axis that γ fits

    parts = list(blocks(p, size * len(features)))
    grams = np.empty((len(signal), p, size, size))
    for part in parts:
        table = sample.table(part)
        along = (table.reshape(-1, len(features)) @ basis).reshape(len(table), size, -1)
        grams[:, part] = table @ table.swapaxes(1, 2)
        for point, shares in enumerate(absorbed[1:], start=1):
            grams[point, part] -= (along * shares) @ along.swapaxes(1, 2)

    n_rows = sample.usable.sum(axis=0).astype(float)
    live = n_rows > 0
    grams, scales = grams[:, live], np.append(np.full(k, np.inf), sample.lag_scales)
    prior, mixed = first_prior(scales, sample.noise[live]), grams[0]
    weights = np.ones((1, live.sum()))
    for last in [False, False, True] if len(signal) > 1 else [False, True]:
        prior = learn_prior(prior, mixed, n_rows[live], scales, sample.independence)
        if len(signal) > 1 and not last:
            cost = np.outer(np.log1p(signal).sum(axis=1), n_rows[live] / len(features))
            evidence = np.array(
                [prior.log_evidence(gram, n_rows[live]) for gram in grams]
            )
            weights = mixture_weights(evidence - cost / 2)
            mixed = np.einsum("gp,gpij->pij", weights, grams)
    found = prior.posterior(mixed)
    coef, shrink = np.zeros((p, size - 1)), np.zeros((p, len(power)))
    uncertainty = np.zeros((p, size - 1, size - 1))
    coef[live], shrink[live] = found.coef, weights.T @ absorbed
    uncertainty[live] = found.covariance / prior.noise[:, None, None]

    loads, errors = np.empty((p, len(power))), np.full((n, p), np.nan)
    for part in parts:
        table = sample.table(part)
        design = table[:, :-1]
        left = table[:, -1] - (coef[part, None] @ design)[:, 0]
        loads[part] = left @ basis * shrink[part]
        left = (left - loads[part] @ basis.T) / sample.weights
        design -= _smooth(design, basis, shrink[part])
        leverage = shrink[part] @ basis.T**2
        leverage += ((uncertainty[part] @ design) * design).sum(axis=1)
        usable = sample.usable[:, part].T
        # The weights pull a skewed series toward its median; the intercept undoes that.
        bias = (left * usable).sum(axis=1) / np.maximum(n_rows[part], 1)
        coef[part, 0] += bias
        held_out = (left - bias[:, None]) / np.maximum(1 - leverage, 0.05)
        errors[order:, part] = np.where(usable, held_out, np.nan).T

    shared = (features.T @ basis / power * decay[:, None]) @ loads.T * sample.scale
    shared = shared.reshape(shared_lags, inputs.shape[1], p)
    if encoder is None:
        shared /= sample.scale[:, None]
    own = np.zeros((order, p))
    own[sample.lags - 1] = coef[:, k:].T
    exog_coef = coef[:, 1:k].T * sample.scale / sample.exog_scale[:, None]
    return PooledAR(
        mean=sample.mean,
        intercept=coef[:, 0] * sample.scale - sample.exog_mean @ exog_coef,
        exog_coef=exog_coef,
        errors=scale_errors(errors * sample.scale, 0),
        own=own,
        encoder=None if encoder is None else encoder / sample.scale[:, None],
        shared=shared,
    )


def average(models: Sequence[PooledAR], weights: FloatArray) -> PooledAR:
    """The model whose one-step forecast is the weighted mean of those on one sample."""
    p = len(models[0].mean)
    pairs = [(m, w) for m, w in zip(models, weights, strict=True) if len(m.shared)]
    encoders = [np.eye(p) if m.encoder is None else m.encoder for m, _ in pairs]
    shared = [w * m.shared for m, w in pairs] or [np.empty((0, 0, p))]

    def mean_of(name: str) -> FloatArray:
        return np.tensordot(weights, [getattr(model, name) for model in models], 1)

    return PooledAR(
        mean=models[0].mean,
        intercept=mean_of("intercept"),
        exog_coef=mean_of("exog_coef"),
        errors=mean_of("errors"),
        own=mean_of("own"),
        encoder=np.hstack([np.empty((p, 0)), *encoders]),
        shared=np.concatenate(shared, axis=1),
    )


def _principal_axes(features: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The non-zero eigenvalues of ``features @ features.T``, and their vectors."""
    wide = features.shape[1] > len(features)
    power, vectors = descending_eigh(
        features @ features.T if wide else features.T @ features
    )
    rank = numerical_rank(power)
    power, vectors = power[:rank], vectors[:, :rank]
    return power, vectors if wide else features @ vectors / np.sqrt(power)


def _smooth(design: FloatArray, basis: FloatArray, shrink: FloatArray) -> FloatArray:
    """What the shared predictors fit of each series' (k, rows) regressors."""
    series, k, rows = design.shape
    along = (design.reshape(-1, rows) @ basis).reshape(series, k, -1) * shrink[:, None]
    return (along.reshape(series * k, -1) @ basis.T).reshape(design.shape)
