"""How forecasters of format 1 go on counting rows and treating late series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sktime_hdts._base.saving.legacy.covariance import ShrunkToDiagonal, TowardDiagonal
from sktime_hdts._base.tables.rows import Splice, splice
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.arrays import IntArray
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
class WithoutNowcasts(ShrunkToDiagonal):
    """Does not condition on a ragged last row. A refit replaces it."""

    def distribution(self, gaussian: Forecast) -> Forecast:
        return replace(
            gaussian, model=self.inner, nowcasts=False, rule=TowardDiagonal()
        )
