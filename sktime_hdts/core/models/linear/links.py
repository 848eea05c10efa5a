"""A few lags of other series in each equation, held as a list."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Links:
    """Each ``effect`` gains ``coefficient`` times its ``cause``, ``lag`` rows earlier."""

    cause: IntArray  # (m,)
    effect: IntArray
    lag: IntArray
    coefficient: FloatArray

    @classmethod
    def none(cls) -> "Links":
        """No links."""
        cause, effect, lag = np.empty((3, 0), dtype=np.intp)
        return cls(cause, effect, lag, np.empty(0))

    def __len__(self) -> int:
        return len(self.lag)

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        """(k, p) what the links of one ``lag`` make of each row of (k, p)."""
        if lag not in self._lags:
            return np.zeros(deviations.shape)
        return (self._matrix(lag, deviations.shape[1]) @ deviations.T).T

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        """(k, p) what all links make of (lags, k, p) blocks of rows, the latest first."""
        parts = (
            self.apply_lag(recent[x - 1], x) for x in self._lags if x <= len(recent)
        )
        return sum(parts, np.zeros(recent.shape[1:]))

    def _matrix(self, lag: int, p: int) -> csr_array:
        """(effect, cause) coefficients of one lag."""
        if self._lags[lag] is None:
            kept = self.lag == lag
            cells = self.effect[kept], self.cause[kept]
            self._lags[lag] = csr_array((self.coefficient[kept], cells), (p, p))
        return self._lags[lag]

    @cached_property
    def _lags(self) -> dict[int, csr_array | None]:
        """Each lag that has links, and its matrix once it has been needed."""
        return dict.fromkeys(np.unique(self.lag).tolist())
