"""From a statistic and its bootstrap draws to p-values and critical values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from sktime_hdts.core.inference import bootstrap
from sktime_hdts.core.inference.multipliers import Multipliers, draw_kernel, draw_signs
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.constants import ROUNDING, SINGLE_ROUNDING
from sktime_hdts.core.numerics.kernels import product_bandwidth


@dataclass(frozen=True)
class Calibrated:
    """A statistic that is large under the alternative, and its draws under the null."""

    statistic: float
    draws: FloatArray

    def tail(self, values: FloatArray) -> FloatArray:
        """The p-value of each of ``values``. The data count as a draw, so none is 0."""
        # Draws are float32, so one this close to a statistic ties with it.
        below = np.searchsorted(
            np.sort(self.draws), values - SINGLE_ROUNDING * np.abs(values)
        )
        return (len(self.draws) - below + 1) / (len(self.draws) + 1)

    @property
    def pvalue(self) -> float:
        return float(self.tail(np.array([self.statistic]))[0])

    def critical_value(self, alpha: float) -> float:
        """What the statistic must exceed for a p-value of at most ``alpha``."""
        allowed = int(alpha * (len(self.draws) + 1) + ROUNDING)
        return float(np.sort(self.draws)[-allowed]) if allowed else np.inf


@dataclass(frozen=True)
class Calibration:
    """How to draw from the null: by ``"sign"`` or ``"kernel"``."""

    method: str
    kernel: str
    n_draws: int
    rng: np.random.Generator
    n_jobs: int | None = None

    def stretch(self, targets: FloatArray, features: FloatArray, lags: int) -> float:
        """What draws of the largest sum must be multiplied by."""
        if self.method == "kernel":
            return 1.0
        largest = partial(bootstrap.largest_lagged_sum, lags=lags)
        return bootstrap.skewness_stretch(targets, features, largest, self.rng)

    def batches(
        self,
        scheme: str,
        targets: FloatArray,
        features: FloatArray,
        lags: int,
        kept: bool = False,
    ) -> Iterator[Multipliers]:
        """All the draws' weights. ``scheme`` and ``kept`` are those of ``draw_signs``."""
        n = len(targets)
        if self.method == "sign":
            return draw_signs(scheme, n, self.n_draws, self.rng, kept)
        a, b = (x / (np.abs(x).max() or 1.0) for x in (targets, features))
        width = product_bandwidth(self.kernel, a, b, range(1, lags + 1))
        return draw_kernel(self.kernel, width, n - lags, self.n_draws, self.rng)


def combine(tests: list[Calibrated]) -> Calibrated:
    """One test from several on shared draws: −log₁₀ of the smallest p-value.

    The data and each draw are ranked alike among all of them, so the level is exact
    whenever that of the parts is.
    """
    smallest = np.ones(len(tests[0].draws) + 1)
    for test in tests:
        pooled = np.append(test.draws, test.statistic)
        tails = Calibrated(test.statistic, pooled).tail(pooled) * (len(pooled) + 1) - 1
        smallest = np.minimum(smallest, np.round(tails) / len(pooled))
    scores = -np.log10(smallest) + 0.0
    return Calibrated(float(scores[-1]), scores[:-1])
