"""Series that start to move after the model was fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import SeriesAR, random_walk
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, is_constant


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
    # A single value does not show that its series is constant.
    errors = np.zeros(walk.errors.shape)
    errors[-1] = walk.mean * ((~np.isnan(values[:, columns])).sum(axis=0) == 1) / 2
    return Launched(model, columns, replace(walk, errors=errors))
