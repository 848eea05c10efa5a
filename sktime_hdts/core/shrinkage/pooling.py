"""Shrink each series' effects toward the panel's, by empirical Bayes.

Effect j of series i is centreⱼ + spreadⱼ · tᵢⱼ. The t distribution's tails let a series
whose effect is plainly different keep it. The centre has a Gaussian prior around zero
whose variance is learned as well, so a regressor that explains nothing does little.
"""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.constants import ROUNDING
from sktime_hdts.core.shrinkage.empirical_bayes import EM_STEPS

#: The heaviest tails that leave the effects a variance.
_DEGREES_OF_FREEDOM = 3
#: With fewer residual degrees of freedom than this for each effect, a series gets no heavy
#: tails. Its regression can fit one outlier exactly, which would pass for a plain difference.
_ROWS_FOR_AN_EFFECT = 3


@dataclass(frozen=True)
class Pooled:
    """The posterior means (p, k), and the log marginal likelihood up to a constant."""

    coef: FloatArray
    log_evidence: float


def pool(
    information: FloatArray, score: FloatArray, df_resid: FloatArray | float = np.inf
) -> Pooled:
    """From each series' X′X / σ² (p, k, k) and X′y / σ² (p, k), in comparable units.

    ``df_resid`` are the (p,) degrees of freedom of the estimates of σ².
    """
    p, k = score.shape
    diagonal = np.einsum("pkk->pk", information)
    # From here on, a typical series knows each of its effects to within about 1.
    unit = 1 / np.sqrt(typical(diagonal))
    information, score = information * np.outer(unit, unit), score * unit
    # The small ridge lets collinear regressors share an effect.
    information = information + _diagonal(ROUNDING * (diagonal * unit**2 + 1))
    separate = np.linalg.solve(
        information + _diagonal(np.ones(k) / 100), score[..., None]
    )
    spread = centre_spread = (separate[..., 0] ** 2).mean(axis=0) + 1
    weights, may_differ = np.ones((p, k)), np.c_[df_resid] >= _ROWS_FOR_AN_EFFECT * k
    for _ in range(EM_STEPS):
        precision = weights / spread
        covariance = np.linalg.inv(information + _diagonal(precision))
        own_share = covariance @ information
        own_part = np.einsum("pjk,pk->pj", covariance, score)
        # The marginal likelihood is quadratic in the centre.
        curvature = (precision[..., None] * own_share).sum(axis=0)
        centre_covariance = np.linalg.inv(curvature + np.diag(1 / centre_spread))
        centre = centre_covariance @ (precision * own_part).sum(axis=0)
        gaps = own_part - own_share @ centre
        squares = gaps**2 + own_share**2 @ centre_covariance.diagonal()
        # MacKay's (1992) update, with one more series that is a standard error away.
        determined = np.einsum("pkk->k", own_share)
        spread = ((weights * squares).sum(axis=0) + 1) / (determined + 1)
        distance = (squares + np.einsum("pkk->pk", covariance)) / spread
        weights = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + distance)
        weights = np.where(may_differ, weights, np.maximum(weights, 1.0))
        centre_spread = centre**2 + centre_covariance.diagonal()
    coef = centre + gaps
    fit = (coef * (2 * score - np.einsum("pjk,pk->pj", information, coef))).sum()
    complexity = -np.linalg.slogdet(covariance * precision[:, None])[1].sum()
    return Pooled(
        coef * unit, float(fit - (precision * gaps**2).sum() - complexity) / 2
    )


def typical(sizes: FloatArray) -> FloatArray:
    """The median of the positive entries in each column; 1 if there is none."""
    medians = np.ma.median(np.ma.masked_where(~(sizes > 0), sizes), axis=0)
    return np.ma.filled(medians, 1.0)


def _diagonal(entries: FloatArray) -> FloatArray:
    return entries[..., None] * np.eye(entries.shape[-1])
