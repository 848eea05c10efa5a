"""Series that stop, and series that start after the model was fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import SeriesAR, random_walk
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, is_constant
from sktime_hdts.core.numerics.parallel import series_blocks

#: A series has stopped after this many zeros, plus twice its longest pause so far.
_LEAST_PATIENCE = 3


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


@dataclass(frozen=True)
class Launched(Wrapper):
    """Follow series that were constant in training as random walks, once they move."""

    columns: IntArray
    walk: SeriesAR  # of those columns, with as many rows of errors as ``inner``

    @property
    def order(self) -> int:
        return max(self.inner.order, 1)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        predictions = self.inner.fitted(history, exog)
        own = history[:, self.columns]
        predictions[:, self.columns] = self.walk.fitted(own, exog.clock_only())
        return predictions

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        predictions = self.inner.forecast(history, exog, steps)
        own = history[:, self.columns]
        predictions[:, self.columns] = self.walk.forecast(own, exog.clock_only(), steps)
        return predictions

    def shocks(self) -> list[FloatArray]:
        return [*self.inner.shocks(), self.walk.errors]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        effects = self.inner.impulse_response(shocks[:-1], steps)
        effects[..., self.columns] = shocks[-1]
        return effects

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        n_rows = len(self.walk.errors)
        recent = np.vstack([self.walk.mean, history[-n_rows:, self.columns]])
        changes = random_walk(recent).errors[1:]
        counts = np.maximum((~np.isnan(recent[1:])).sum(axis=0), 1)
        age = np.maximum(np.logical_or.accumulate(changes != 0, axis=0).sum(axis=0), 1)
        errors = np.zeros(self.walk.errors.shape)
        errors[-len(changes) :] = changes * np.sqrt(counts / age)
        walk = replace(self.walk, errors=errors)
        return replace(self, inner=self.inner.condition(history, exog), walk=walk)


def with_launches(model: Model, values: FloatArray) -> Model:
    """``model`` of (n, p), ready for its constant series to start moving."""
    columns = np.flatnonzero(is_constant(values))
    if not len(columns):
        return model
    walk = random_walk(values[:, columns])
    return Launched(model, columns, replace(walk, errors=0 * walk.errors))


def with_dormancy(model: Model, values: FloatArray) -> Model:
    """``model`` of (n, p), ready for those of its series that may start or stop."""
    model, constant = with_launches(model, values), is_constant(values)
    lowest = np.fmin.reduce(values, axis=0)
    columns = np.flatnonzero(~constant & (lowest >= 0))
    if not len(columns):
        return model
    pauses = np.zeros(len(columns), dtype=np.intp)
    paused = np.flatnonzero(lowest[columns] == 0)
    for part in series_blocks(len(paused), len(values)):
        pauses[paused[part]] = _longest_pauses(values[:, columns[paused[part]]])
    patience = _LEAST_PATIENCE + 2 * pauses
    return Discontinued(model, columns, patience, np.empty(0)).after(values)


def _longest_pauses(values: FloatArray) -> IntArray:
    """(p,) the most zeros that came between two positive values."""
    begun = np.logical_or.accumulate(values > 0, axis=0)
    runs = _zero_runs(np.where(begun, values, np.nan))
    return (runs[:-1] * (values[1:] > 0)).max(axis=0, initial=0)


def _zero_runs(values: FloatArray) -> np.ndarray:
    """(n, p) number of zeros since the last other value; gaps do not count."""
    zeros = np.cumsum(values == 0, axis=0, dtype=np.int32)
    return zeros - np.maximum.accumulate(zeros * (np.abs(values) > 0), axis=0)
