"""How models of format 2 treat outliers and series that have dropped to zero."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.events.outliers import REACH, OutlierFilter
from sktime_hdts.core.preparation.seasons import SeasonalPattern


@dataclass(frozen=True)
class Prepared(Wrapper):
    """A seasonal pattern, plus a model of the rest that never sees the outliers."""

    pattern: SeasonalPattern
    outliers: OutlierFilter

    @property
    def order(self) -> int:
        return self.inner.order + self.outliers.memory

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        adjusted = self.pattern.remove(history, exog.clock)
        cleaned = self.outliers.clean(adjusted)
        predictions = self.inner.fitted(cleaned, exog)
        if isinstance(self.inner, Autoregression):
            # A prediction knows its latest lags as they were judged then, not in the end.
            for lag in range(1, min(REACH, self.inner.order) + 1):
                change = np.nan_to_num(self.outliers.clean(adjusted, lag - 1) - cleaned)
                rows = np.flatnonzero(change[:-lag].any(axis=1))
                predictions[rows + lag] += self.inner.apply_lag(change[rows], lag)
        return predictions + self.pattern.at(exog.clock)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        predictions = self.inner.forecast(self._adjust(history, exog), exog, steps)
        return predictions + self.pattern.at(exog.clock[len(history) :][:steps])

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        if isinstance(self.inner, Autoregression):  # it has no state
            return self
        return replace(
            self, inner=self.inner.condition(self._adjust(history, exog), exog)
        )

    def _adjust(self, history: FloatArray, exog: Covariates) -> FloatArray:
        clock = exog.clock[: len(history)]
        return self.outliers.clean(self.pattern.remove(history, clock))


@dataclass(frozen=True)
class Episodes:
    """Outliers that last several rows, or that strike most series at once.

    A lone spike is part of its series' distribution, and is not listed.
    """

    clock: IntArray
    columns: IntArray
    observed: FloatArray
    usual: FloatArray

    def remove(self, history: FloatArray, clock: IntArray) -> FloatArray:
        """``history`` with its usual values in those cells, unless they have been revised."""
        if not len(self.clock):
            return history
        rows = np.minimum(
            clock[: len(history)].searchsorted(self.clock), len(history) - 1
        )
        same = np.isclose(history[rows, self.columns], self.observed, rtol=1e-9, atol=0)
        same &= clock[rows] == self.clock
        if not same.any():
            return history
        cleaned = history.copy()
        cleaned[rows[same], self.columns[same]] = self.usual[same]
        return cleaned


@dataclass(frozen=True)
class Discontinued(Wrapper):
    """Forecast 0 for a series that has been 0 for much longer than ever before.

    Its variance is the usual one times the chance of a return: 1 / (zeros so far + 1).
    """

    columns: IntArray  # the series that have been positive and never negative
    patience: IntArray  # how many zeros in a row stop each of them
    scale: FloatArray  # (p,) of the errors, after the history last seen

    @property
    def order(self) -> int:
        return max(self.inner.order, int(self.patience.max()))

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        predictions = self.inner.fitted(history, exog)
        rows, places = np.nonzero(
            _zero_runs(history[:-1, self.columns]) >= self.patience
        )
        predictions[rows + 1, self.columns[places]] *= 0.0
        return predictions

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        predictions = self.inner.forecast(history, exog, steps)
        predictions[:, self.columns[self._stopped_for(history) > 0]] = 0.0
        return predictions

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        effects = self.inner.impulse_response(shocks, steps)
        return effects if (self.scale == 1).all() else effects * self.scale

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        return replace(self, inner=self.inner.condition(history, exog)).after(history)

    def after(self, history: FloatArray) -> "Discontinued":
        """The same model, with the errors that go with ``history``."""
        scale = np.ones(history.shape[1])
        scale[self.columns] = 1 / np.sqrt(self._stopped_for(history) + 1)
        return replace(self, scale=scale)

    def _stopped_for(self, history: FloatArray) -> IntArray:
        """The zeros that each watched series ends with, or 0 if they are too few."""
        idle = ~(np.abs(history[-1, self.columns]) > 0)
        runs = np.zeros(len(self.columns), dtype=np.intp)
        runs[idle] = _zero_runs(history[:, self.columns[idle]])[-1]
        return runs * (runs >= self.patience)


def _zero_runs(values: FloatArray) -> np.ndarray:
    """(n, p) number of zeros since the last other value; gaps do not count."""
    zeros = np.cumsum(values == 0, axis=0, dtype=np.int32)
    return zeros - np.maximum.accumulate(zeros * (np.abs(values) > 0), axis=0)
