"""Models made of other models: side by side, behind a projection, after a regression."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution.forecast import (
    Forecast,
    OwnDistribution,
    distribution_of,
)
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.projection import Projection


def responses_of(
    models: Sequence[Model], shocks: Sequence[FloatArray], steps: int
) -> Iterator[FloatArray]:
    """Each model's response to its own share of the joined ``shocks()``."""
    start = 0
    for model in models:
        stop = start + len(model.shocks())
        yield model.impulse_response(shocks[start:stop], steps)
        start = stop


@dataclass(frozen=True)
class SideBySide(Model):
    """One model for each group of columns; the groups partition the columns."""

    models: tuple[Model, ...]
    groups: tuple[IntArray, ...]

    @property
    def order(self) -> int:
        return max(model.order for model in self.models)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self._join([m.fitted(h, exog) for m, h in self._split(history)])

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self._join([m.forecast(h, exog, steps) for m, h in self._split(history)])

    def shocks(self) -> list[FloatArray]:
        return [block for model in self.models for block in model.shocks()]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        return self._join(list(responses_of(self.models, shocks, steps)))

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        models = tuple(m.condition(h, exog) for m, h in self._split(history))
        return replace(self, models=models)

    def _split(self, history: FloatArray) -> Iterator[tuple[Model, FloatArray]]:
        for model, group in zip(self.models, self.groups, strict=True):
            yield model, history[:, group]

    def _join(self, parts: list[FloatArray]) -> FloatArray:
        return np.concatenate(parts, axis=-1)[
            ..., np.concatenate(self.groups).argsort()
        ]


@dataclass(frozen=True)
class Reduced(Model):
    """Forecast latent series, map them back, and add a forecast of what they leave.

    ``remainder`` is None when the latent series leave nothing, and has no state.
    """

    projection: Projection
    latent: Model
    remainder: Model | None = None

    @property
    def order(self) -> int:
        return max(model.order for model in self._parts)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        latent = self.projection.encode(history)
        result = self.projection.decode(self.latent.fitted(latent, exog))
        if self.remainder is not None:
            left = remainder_of(self.projection, history, latent)
            result += self.remainder.fitted(left, exog)
        return result

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        latent = self.projection.encode(history)
        result = self.projection.decode(self.latent.forecast(latent, exog, steps))
        if self.remainder is not None:
            left = remainder_of(self.projection, history, latent)
            result += self.remainder.forecast(left, exog, steps)
        return result

    def shocks(self) -> list[FloatArray]:
        return [block for model in self._parts for block in model.shocks()]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        latent, *rest = responses_of(self._parts, shocks, steps)
        effects = latent @ self.projection.decoder
        for remainder in rest:
            effects += remainder
        return effects

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        latent = self.latent.condition(self.projection.encode(history), exog)
        return replace(self, latent=latent)

    @property
    def _parts(self) -> list[Model]:
        return [self.latent] + ([] if self.remainder is None else [self.remainder])


def remainder_of(
    projection: Projection, values: FloatArray, latent: FloatArray
) -> FloatArray:
    """(n, p) part of ``values`` that their latent series do not account for."""
    left = np.empty(values.shape)
    for rows in blocks(*values.shape):
        left[rows] = values[rows] - projection.decode(latent[rows])
    return left


@dataclass(frozen=True)
class Regressed(Model):
    """yₜ = exogₜ @ coef + ηₜ, with a model of its own for η."""

    coef: FloatArray  # (m, p)
    errors: Model

    @property
    def order(self) -> int:
        return self.errors.order

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        explained = exog.shared @ self.coef
        return explained + self.errors.fitted(history - explained, exog.clock_only())

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        explained, n = exog.shared @ self.coef, len(history)
        left = history - explained[:n]
        return explained[n:] + self.errors.forecast(left, exog.clock_only(), steps)

    def shocks(self) -> list[FloatArray]:
        return self.errors.shocks()

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        return self.errors.impulse_response(shocks, steps)

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        left = history - exog.shared @ self.coef
        return replace(self, errors=self.errors.condition(left, exog.clock_only()))


@dataclass(frozen=True)
class Since(OwnDistribution):
    """A model that knows only the rows from ``start`` on."""

    start: int
    inner: Model

    @property
    def order(self) -> int:
        return sys.maxsize  # rows are counted from the first

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        start = self._first(history)
        recent = self.inner.fitted(history[start:], exog[start:])
        return np.vstack([np.full((start, history.shape[1]), np.nan), recent])

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        start = self._first(history)
        return self.inner.forecast(history[start:], exog[start:], steps)

    def shocks(self) -> list[FloatArray]:
        return [
            np.pad(block, [(self.start, 0), (0, 0)]) for block in self.inner.shocks()
        ]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        return self.inner.impulse_response(shocks, steps)

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        start = self._first(history)
        return replace(self, inner=self.inner.condition(history[start:], exog[start:]))

    def distribution(self, gaussian: Forecast) -> Forecast:
        recent = gaussian.history.copy()
        recent[: self._first(recent)] = np.nan  # as if every series started there
        inner = replace(gaussian, model=self.inner, history=recent)
        found = distribution_of(inner)
        return gaussian if found is inner else found

    def _first(self, history: FloatArray) -> int:
        return self.start if self.start < len(history) else 0


@dataclass(frozen=True)
class Timed(Wrapper):
    """A model whose last regressors are seasonal indicators or the row number.

    Both count from row 0 of the history.
    """

    period: int = 1
    trend: bool = False

    @property
    def order(self) -> int:
        return sys.maxsize

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.inner.fitted(history, self.extended(exog))

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self.inner.forecast(history, self.extended(exog), steps)

    def extended(self, exog: Covariates) -> Covariates:
        """The regressors that ``inner`` is given."""
        rows = np.arange(len(exog))[:, None]
        columns: list[np.ndarray] = [exog.shared]
        if self.period > 1:
            columns.append(rows % self.period == np.arange(self.period))
        if self.trend:
            columns.append(rows)
        return replace(exog, shared=np.hstack(columns, dtype=float))
