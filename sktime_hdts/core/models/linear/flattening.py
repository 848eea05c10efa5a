"""Write composed autoregressions as one: own lags, plus lags of a few combinations."""

import numpy as np

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.composition import Reduced, SideBySide
from sktime_hdts.core.models.linear.pooled_ar import PooledAR
from sktime_hdts.core.models.linear.series_ar import SeriesAR
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray


def flatten(model: Model) -> PooledAR:
    """The same model as a ``PooledAR``.

    It is an autoregression with no regressors, or such models side by side or behind a
    projection. A remainder must depend on its own past alone.
    """
    if isinstance(model, PooledAR):
        return model
    if isinstance(model, SeriesAR):
        p = len(model.mean)
        parts = model.coef, np.empty((p, 0)), np.empty((0, 0, p))
        return PooledAR(
            model.mean, model.intercept, model.exog_coef, model.errors, *parts
        )
    if isinstance(model, Reduced):
        return _flatten_reduced(model)
    intercept, errors, matrices = _dense(model)
    p = len(intercept)
    own = np.einsum("lii->li", matrices).copy()
    matrices[:, np.arange(p), np.arange(p)] = 0.0
    return PooledAR(
        np.zeros(p), intercept, np.empty((0, p)), errors, own, None, matrices
    )


def _flatten_reduced(model: Reduced) -> PooledAR:
    """Aₗ = E·Lₗ·D + (I − E·D)·Rₗ, for latent lags L and the remainder's diagonal R."""
    projection, p = model.projection, len(model.projection.mean)
    decoder = projection.decoder
    intercept, errors, matrices = _dense(model.latent)
    intercept, errors = intercept @ decoder, errors @ decoder
    own, shared = np.zeros((model.order, p)), np.zeros((model.order, *decoder.shape))
    shared[: len(matrices)] = matrices @ decoder
    if model.remainder is not None:
        assert isinstance(model.remainder, Autoregression)
        own[: model.remainder.order] = model.remainder.own_coef()
        shared -= decoder * own[:, None]
        intercept += model.remainder.intercept_around(np.zeros(p))
        errors += model.remainder.errors
    parts = own, projection.encoder, shared
    return PooledAR(projection.mean, intercept, np.empty((0, p)), errors, *parts)


def _dense(model: Model) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The intercept around zero, the errors, and the (order, d, d) lag matrices."""
    if isinstance(model, SideBySide):
        d, n = sum(map(len, model.groups)), len(model.shocks()[0])
        intercept, errors = np.empty(d), np.empty((n, d))
        matrices = np.zeros((model.order, d, d))
        for part, group in zip(model.models, model.groups, strict=True):
            intercept[group], errors[:, group], block = _dense(part)
            matrices[: len(block), group[:, None], group] = block
        return intercept, errors, matrices
    assert isinstance(model, Autoregression)
    d = len(model.mean)
    matrices = np.empty((model.order, d, d))
    for lag in range(model.order):
        matrices[lag] = model.apply_lag(np.eye(d), lag + 1)
    return model.intercept_around(np.zeros(d)), model.errors, matrices
