"""Let a model that needs complete rows take a history with gaps."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray


@dataclass(frozen=True)
class Filled(Wrapper):
    """``inner`` sees each gap as ``guide`` predicts it from that series' other values."""

    guide: Autoregression

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.inner.fitted(self._fill(history, exog), exog)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self.inner.forecast(self._fill(history, exog), exog, steps)

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        return replace(
            self, inner=self.inner.condition(self._fill(history, exog), exog)
        )

    def _fill(self, history: FloatArray, exog: Covariates) -> FloatArray:
        if not np.isnan(history).any():
            return history
        return self.guide.fill(history, exog[: len(history)])
