"""How models of formats 1 and 2 go on regularising the covariance of their shocks."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution.forecast import (
    Forecast,
    OwnDistribution,
    distribution_of,
)
from sktime_hdts.core.distribution.shock_covariance import (
    Shrinkage,
    count_factors,
    shrinkage_intensity,
)
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray

#: Format 2 kept the factors with this share of all the variance, and shrank the rest by
#: this many times the amount that is best in leave-one-out.
_PERVASIVE, _DRIFT = 0.1, 3.0


@dataclass(frozen=True)
class TowardDiagonal(Shrinkage):
    """Knows no partners."""

    def labels(self, errors: FloatArray) -> IntArray:
        return np.arange(errors.shape[1])

    def tune(self, errors: FloatArray, labels: IntArray) -> tuple[int, float]:
        shares = np.linalg.svd(errors, compute_uv=False) ** 2 / len(labels)
        count = min(count_factors(errors, labels), int((shares >= _PERVASIVE).sum()))
        return count, min(_DRIFT * shrinkage_intensity(errors), 1.0)


@dataclass(frozen=True)
class ShrunkToDiagonal(Wrapper, OwnDistribution):
    """Nowcasts and conditions by ``TowardDiagonal``. A refit replaces it."""

    @property
    def order(self) -> int:
        return self.inner.order

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.inner.fitted(history, exog)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self.inner.forecast(history, exog, steps)

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        return replace(self, inner=self.inner.condition(history, exog))

    def distribution(self, gaussian: Forecast) -> Forecast:
        return distribution_of(
            replace(gaussian, model=self.inner, rule=TowardDiagonal())
        )
