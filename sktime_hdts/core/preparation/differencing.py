"""Plain and seasonal differences, and the way from a model of them back to levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray


def difference_filter(plain: BoolArray, seasonal: BoolArray, period: int) -> FloatArray:
    """(lags + 1, p) coefficients of (1 − L)^plain · (1 − L^period)^seasonal."""
    taps = np.zeros((period + 2, len(plain)))
    taps[0] = 1.0
    taps[1] -= plain
    taps[period] -= seasonal
    taps[period + 1] += plain & seasonal
    return taps[: np.flatnonzero(taps.any(axis=1)).max() + 1]


def apply_filter(values: FloatArray, taps: FloatArray) -> FloatArray:
    """(n, p) filtered series; NaN where a value that they need is missing."""
    filtered = values.copy()
    for lag in np.flatnonzero(taps.any(axis=1))[1:]:
        used = taps[lag] != 0
        filtered[lag:, used] += taps[lag, used] * values[:-lag, used]
        filtered[:lag, used] = np.nan
    return filtered


@dataclass(frozen=True)
class Integrated(Autoregression):
    """The autoregression of the levels whose filtered series follow ``inner``."""

    inner: Autoregression
    taps: FloatArray

    @classmethod
    def of(
        cls, inner: Autoregression, taps: FloatArray, mean: FloatArray
    ) -> "Integrated":
        """``mean`` is any central value of the levels; it only guards precision."""
        intercept = inner.intercept_around(taps.sum(axis=0) * mean)
        return cls(mean, intercept, inner.exog_coef, inner.errors, inner, taps)

    @property
    def order(self) -> int:
        return self.inner.order + len(self.taps) - 1

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        carried = deviations * (-self.taps[lag] if lag < len(self.taps) else 0.0)
        for shift in self._shifts:
            if 1 <= lag - shift <= self.inner.order:
                carried += self.inner.apply_lag(
                    deviations * self.taps[shift], lag - shift
                )
        return carried

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        if len(self.taps) == 1:
            return self.inner.apply_lags(recent)
        total = np.zeros(recent.shape[1:])
        filtered = recent[: self.inner.order] * self.taps[0]
        for shift in self._shifts[1:]:
            if shift <= len(recent):
                total -= self.taps[shift] * recent[shift - 1]
                earlier = recent[shift : shift + self.inner.order]
                filtered[: len(earlier)] += self.taps[shift] * earlier
        return total + self.inner.apply_lags(filtered)

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        effects = self.inner.impulse_response(shocks, steps)
        for step in range(1, steps):
            for shift in self._shifts[1:]:
                if shift <= step:
                    effects[step] -= self.taps[shift] * effects[step - shift]
        return effects

    def own_coef(self) -> FloatArray:
        own = np.pad(-self.taps[1:], [(0, self.inner.order), (0, 0)])
        for shift in self._shifts:
            own[shift : shift + self.inner.order] += (
                self.taps[shift] * self.inner.own_coef()
            )
        return own

    def resting(self, first: FloatArray) -> FloatArray:
        """A differenced series rests at its first value, so that it starts with no jump."""
        return first * (self.taps.sum(axis=0) == 0)

    @cached_property
    def _shifts(self) -> list[int]:
        return np.flatnonzero(self.taps.any(axis=1)).tolist()
