"""A few lags of other series in each equation, held as a list."""

from dataclasses import dataclass

import numpy as np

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

    @property
    def order(self) -> int:
        """The largest lag."""
        return int(self.lag.max(initial=0))

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        """(k, p) what the links of one ``lag`` make of each row of (k, p)."""
        kept = np.flatnonzero(self.lag == lag)
        return self._sum(deviations[:, self.cause[kept]].T, kept, deviations.shape[1])

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        """(k, p) what all links make of (lags, k, p) blocks of rows, the latest first."""
        kept = np.flatnonzero(self.lag <= len(recent))
        causes = recent[self.lag[kept] - 1, :, self.cause[kept]]
        return self._sum(causes, kept, recent.shape[2])

    def _sum(self, causes: FloatArray, kept: IntArray, p: int) -> FloatArray:
        """(k, p) sums by effect, from the (links, k) causes of the ``kept`` links."""
        k = causes.shape[1]
        places = self.effect[kept, None] + p * np.arange(k)
        terms = causes * self.coefficient[kept, None]
        sums = np.bincount(places.ravel(), terms.ravel(), k * p)
        return sums.astype(float, copy=False).reshape(k, p)
