"""How forecasters of format 1 go on counting rows and treating late series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sktime_hdts._base.tables.rows import Splice, splice
from sktime_hdts.core.distribution.forecast import Forecast, OwnDistribution
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.forecasting._history.history import History


@dataclass(frozen=True)
class HistoryByPosition(History):
    """Counts rows by position. Only those that an update skips are filled in."""

    @property
    def fills_absent_rows(self) -> bool:
        return False

    def _clock_of(self, index: pd.Index, first_row: int) -> IntArray:
        return np.arange(first_row, first_row + len(index))

    def _splice(self, new: pd.Index) -> Splice:
        if not self.takes_missing or not len(skipped := self._skipped_before(new)):
            return super()._splice(new)
        joined = splice(self.index, skipped.append(new))
        return replace(joined, placed=joined.placed[len(skipped) :])


@dataclass(frozen=True)
class WithoutNowcasts(Wrapper, OwnDistribution):
    """Does not condition on a ragged last row. A refit replaces it."""

    @property
    def order(self) -> int:
        return self.inner.order

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.inner.fitted(history, exog)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self.inner.forecast(history, exog, steps)

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        return WithoutNowcasts(self.inner.condition(history, exog))

    def distribution(self, gaussian: Forecast) -> Forecast:
        return replace(gaussian, model=self.inner, nowcasts=False)
