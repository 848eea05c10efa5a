"""Pooled autoregressions without the small-sample bias of least squares."""

from dataclasses import replace

import numpy as np

from sktime_hdts.core.models.linear.pooled_ar import PooledAR, fit_pooled_ar
from sktime_hdts.core.models.linear.pooled_sample import Sample
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.parallel import series_blocks


def fit_debiased(sample: Sample, encoder: FloatArray | None, lags: int) -> PooledAR:
    """``fit_pooled_ar``, less the bias that centring leaves in the own lags.

    Least squares on centred data is too low at each lag by about 1 / n: for an AR(1), by
    (1 + φ) / n. Pooling does not average that away (Nickell 1981), and over many lags it
    makes the forecasts revert too soon and their intervals too narrow.
    """
    model = fit_pooled_ar(sample, encoder, lags)
    own = model.own.copy()  # the model may have cached what follows from its own
    for part in series_blocks(len(model.mean), len(model.errors)):
        own[:, part] += _correction(own[:, part], model.errors[:, part])
    return replace(model, own=own)


def _correction(own: FloatArray, errors: FloatArray) -> FloatArray:
    polynomial = np.vstack([np.ones(own.shape[1]), -own])
    bias = polynomial[:-1].cumsum(axis=0) - polynomial[:0:-1].cumsum(axis=0)
    bias *= (own != 0) / np.maximum(np.count_nonzero(errors, axis=0), 1)
    # It takes a series at most halfway to a unit root.
    room, total = np.maximum(polynomial.sum(axis=0), 0.0) / 2, bias.sum(axis=0)
    share = np.where(total > room, room / np.where(total > 0, total, 1.0), 1.0)
    return share * bias
