"""Let each series lean from one autoregression toward a safer one."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.numerics.arrays import FloatArray

#: Before any evidence, the panel's mean weight is a half, give or take this.
_PRIOR_WEIGHT, _PRIOR_SPREAD = 0.5, 0.3
#: The series' weights are taken to differ by at least this standard deviation.
_LEAST_SPREAD = 0.15


@dataclass(frozen=True)
class Mixture(Autoregression):
    """Each equation is ``weights`` of ``first``'s, and the rest of ``fallback``'s."""

    first: Autoregression
    fallback: Autoregression
    weights: FloatArray  # (p,)

    @property
    def order(self) -> int:
        return max(self.first.order, self.fallback.order)

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        total = np.zeros(deviations.shape)
        for model, weights in self._parts:
            if lag <= model.order:
                total += weights * model.apply_lag(deviations, lag)
        return total

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        first, rest = (w * m.apply_lags(recent[: m.order]) for m, w in self._parts)
        return first + rest

    def own_coef(self) -> FloatArray:
        own = np.zeros((self.order, len(self.mean)))
        for model, weights in self._parts:
            own[: model.order] += weights * model.own_coef()
        return own

    def resting(self, first: FloatArray) -> FloatArray:
        return self.fallback.resting(first)

    @property
    def _parts(self) -> list[tuple[Autoregression, FloatArray]]:
        return [(self.first, self.weights), (self.fallback, 1 - self.weights)]


def mix(
    first: Autoregression, fallback: Autoregression, weights: FloatArray
) -> Autoregression:
    """The mixture of two models of the same rows; ``fallback`` may lack the regressors."""
    if (weights == 1).all():
        return first
    rest, exog_coef = 1 - weights, weights * first.exog_coef
    if len(fallback.exog_coef):
        exog_coef = exog_coef + rest * fallback.exog_coef
    intercept = weights * first.intercept_around(fallback.mean)
    return Mixture(
        fallback.mean,
        intercept + rest * fallback.intercept,
        exog_coef,
        weights * first.errors + rest * fallback.errors,
        first,
        fallback,
        weights,
    )


def mixing_weights(first: FloatArray, fallback: FloatArray) -> FloatArray:
    """(p,) weights on the first of two models, from their (rows, p) held-out errors.

    Each series' least-squares weight (Bates and Granger 1969) is shrunk toward the
    panel's, by the random-effects rule of DerSimonian and Laird (1986).
    """
    gain = np.nan_to_num(fallback - first)
    errors = np.where(np.isnan(fallback - first), 0.0, fallback)
    squares, counts = (gain**2).sum(axis=0), (gain != 0).sum(axis=0)
    known = (squares > 1e-12 * (errors**2).sum(axis=0)) & (counts > 2)
    if not known.any():
        return np.full(len(known), _PRIOR_WEIGHT)
    gain, errors, squares = gain[:, known], errors[:, known], squares[known]
    best = (errors * gain).sum(axis=0) / squares
    left = (errors - np.clip(best, 0, 1) * gain) ** 2
    # The larger of the plain variance and White's, as errors often come in bursts.
    doubt = np.maximum(
        left.sum(axis=0) / (counts[known] - 1), (left * gain**2).sum(axis=0) / squares
    )
    doubt /= squares
    spread, typical = _LEAST_SPREAD**2, _PRIOR_WEIGHT
    for _ in range(5):
        precision = 1 / (doubt + spread)
        typical = (precision @ best + _PRIOR_WEIGHT / _PRIOR_SPREAD**2) / (
            precision.sum() + 1 / _PRIOR_SPREAD**2
        )
        surplus = np.average((best - typical) ** 2 - doubt, weights=precision**2)
        spread = max(surplus, _LEAST_SPREAD**2)
    weights = np.full(len(known), typical)
    weights[known] += spread / (spread + doubt) * (best - typical)
    return np.clip(weights, 0.0, 1.0)
