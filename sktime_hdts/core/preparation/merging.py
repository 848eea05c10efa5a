"""Write a mixture of two models of the same differences as one, which is quicker to run."""

from dataclasses import replace

import numpy as np

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.error_correction import Corrected
from sktime_hdts.core.models.linear.mixture import Mixture
from sktime_hdts.core.models.linear.pooled_ar import PooledAR
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.preparation.differencing import Integrated


def merged(model: Autoregression) -> Autoregression:
    """The same model. Only a mixture whose fallback has own lags alone is rewritten."""
    if not isinstance(model, Mixture):
        return model
    first = model.first.inner if isinstance(model.first, Corrected) else model.first
    fallback, weights = model.fallback, model.weights
    if not (
        isinstance(first, Integrated)
        and isinstance(fallback, Integrated)
        and isinstance(first.inner, PooledAR)
        and np.array_equal(first.taps, fallback.taps)
    ):
        return model
    inner = _weighted(first.inner, weights)
    own = np.zeros((max(inner.order, fallback.inner.order), len(weights)))
    own[: inner.order] = inner.own
    own[: fallback.inner.order] += (1 - weights) * fallback.inner.own_coef()
    parts = model.mean, model.intercept, model.exog_coef, model.errors
    whole = Integrated(*parts, replace(inner, own=own, errors=model.errors), first.taps)
    if isinstance(model.first, Corrected):
        correction = _weighted(model.first.correction, weights)
        return Corrected(*parts, whole, correction, rests_as_inner=True)
    return whole


def _weighted(model: PooledAR, weights: FloatArray) -> PooledAR:
    """Its lags, with each equation times its weight."""
    links = model.links
    if links is not None:
        links = replace(links, coefficient=links.coefficient * weights[links.effect])
    return replace(
        model, own=model.own * weights, shared=model.shared * weights, links=links
    )
