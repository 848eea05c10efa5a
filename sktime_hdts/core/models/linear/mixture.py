"""Combine two autoregressions equation by equation."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.numerics.arrays import FloatArray


@dataclass(frozen=True)
class Mixture(Autoregression):
    """Each equation is ``weights`` of ``first``'s, and the rest of ``fallback``'s."""

    first: Autoregression
    fallback: Autoregression
    weights: FloatArray  # (p,)
    #: False only in files up to format 3, where ``fallback`` alone decides ``resting``.
    rests_as_either: bool = False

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
        found, other = self.fallback.resting(first), self.first.resting(first)
        return np.where(found == 0, other * self.rests_as_either, found)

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
        rests_as_either=True,
    )
