"""In-sample predictions of the first rows of a long panel, which its fit has skipped.

The trend, level and seasons of the last rows need not hold there. So those rows are
predicted by a fit to all rows, which is made when they are first asked for.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Skipped:
    """The first rows of the history that a fit did not learn from."""

    n_rows: int = 0

    @cached_property
    def models(self) -> dict[tuple[int, int], Model]:
        """Fits to all rows, by the shape of their panel: a cache, which is not saved."""
        return {}


@dataclass(frozen=True, kw_only=True)
class Spliced(Forecast):
    """The ``early`` forecast of the first ``n_early`` rows, and the ``late`` of the rest."""

    early: Forecast
    late: Forecast
    n_early: int

    def point(self, steps: IntArray) -> FloatArray:
        return self._joined(steps, lambda part, some: part.point(some))

    def variance(self, steps: IntArray) -> FloatArray:
        return self._joined(steps, lambda part, some: part.variance(some))

    def quantiles(self, steps: IntArray, levels: Sequence[float]) -> FloatArray:
        return self._joined(steps, lambda part, some: part.quantiles(some, levels))

    def horizon_covariance(self, steps: IntArray) -> FloatArray:
        """One-step errors in the history are uncorrelated with all other errors."""
        matrices = np.zeros((self.history.shape[1], len(steps), len(steps)))
        for part, places in self._parts(steps):
            matrices[:, places[:, None], places] = part.horizon_covariance(
                steps[places]
            )
        return matrices

    def _parts(self, steps: IntArray) -> list[tuple[Forecast, IntArray]]:
        is_early = len(self.history) + steps <= self.n_early
        parts = (self.early, is_early), (self.late, ~is_early)
        return [(part, np.flatnonzero(own)) for part, own in parts if own.any()]

    def _joined(
        self, steps: IntArray, answer: Callable[[Forecast, IntArray], FloatArray]
    ) -> FloatArray:
        parts = self._parts(steps)
        found = np.concatenate([answer(part, steps[places]) for part, places in parts])
        return found[np.concatenate([places for _, places in parts]).argsort()]
