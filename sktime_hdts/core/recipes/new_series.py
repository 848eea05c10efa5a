"""A fitted model, and beside it a later one for series that have been added since."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from sktime_hdts.core.distribution.copula import CopulaForecast, MarginalBlocks
from sktime_hdts.core.distribution.forecast import (
    Forecast,
    OwnDistribution,
    distribution_of,
)
from sktime_hdts.core.distribution.marginals import SCORES
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.composition import responses_of
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Part:
    """A model of some ``columns``. The first few may only help it to forecast the rest."""

    model: Model
    columns: IntArray
    n_helping: int
    n_rows: int  # of the history when it was fitted


@dataclass(frozen=True)
class WithNewSeries(OwnDistribution):
    """``old`` forecasts the first series, and ``new`` the rest, with a few of the first."""

    old: Part
    new: Part
    #: Each new series' count of values when ``new`` was fitted.
    counts: IntArray

    @property
    def order(self) -> int:
        return max(self.old.model.order, self.new.model.order)

    @property
    def lookahead(self) -> int:
        return max(self.old.model.lookahead, self.new.model.lookahead)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.joined([m.fitted(h, x) for m, h, x in self._split(history, exog)])

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        parts = self._split(history, exog)
        return self.joined([m.forecast(h, x, steps) for m, h, x in parts])

    def shocks(self) -> list[FloatArray]:
        parts = self.old, self.new
        blocks = [(x, part.n_rows) for part in parts for x in part.model.shocks()]
        first = min(end - len(x) for x, end in blocks)
        last = max(end for _, end in blocks)
        return [
            np.pad(x, [(end - len(x) - first, last - end), (0, 0)]) for x, end in blocks
        ]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        old, new = responses_of([self.old.model, self.new.model], shocks, steps)
        return np.concatenate([old, new[..., self.new.n_helping :]], axis=-1)

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        old, new = (m.condition(h, x) for m, h, x in self._split(history, exog))
        return replace(
            self, old=replace(self.old, model=old), new=replace(self.new, model=new)
        )

    def distribution(self, gaussian: Forecast) -> Forecast:
        history, exog, constants = gaussian.history, gaussian.exog, gaussian.constants
        parts = [
            replace(
                gaussian, model=m, history=h, exog=x, constants=constants[part.columns]
            )
            for (m, h, x), part in zip(
                self._split(history, exog), (self.old, self.new), strict=True
            )
        ]
        return _JoinedForecast(
            model=self,
            history=history,
            exog=exog,
            constants=constants,
            gaussian=replace(gaussian, nowcasts=False),
            parts=tuple(map(distribution_of, parts)),
        )

    def joined(self, results: Sequence[FloatArray]) -> FloatArray:
        """(rows, p, …) from the results of the old part and of the new."""
        return np.hstack([results[0], results[1][:, self.new.n_helping :]])

    def _split(
        self, history: FloatArray, exog: Covariates
    ) -> Iterator[tuple[Model, FloatArray, Covariates]]:
        for part in (self.old, self.new):
            yield part.model, history[:, part.columns], exog.of_series(part.columns)


@dataclass(frozen=True, kw_only=True)
class _JoinedForecast(CopulaForecast):
    """Until a value is given, each series has exactly the forecast of its own part."""

    model: WithNewSeries
    parts: tuple[Forecast, ...]

    def prior_marginals(self, steps: IntArray) -> MarginalBlocks:
        found = [part.quantiles(steps, ndtr(SCORES).tolist()) for part in self.parts]
        yield slice(0, self.history.shape[1]), self.model.joined(found)

    def point(self, steps: IntArray) -> FloatArray:
        if self.conditional is not None:
            return super().point(steps)
        return self.model.joined([part.point(steps) for part in self.parts])

    def variance(self, steps: IntArray) -> FloatArray:
        if self.conditional is not None:
            return super().variance(steps)
        return self.model.joined([part.variance(steps) for part in self.parts])

    def quantiles(self, steps: IntArray, levels: Sequence[float]) -> FloatArray:
        if self.conditional is not None:
            return super().quantiles(steps, levels)
        return self.model.joined([part.quantiles(steps, levels) for part in self.parts])


def parts_of(model: Model, n_rows: int, n_series: int) -> tuple[Part, ...]:
    """The old and the new part of a model; or else all of it, as fitted to this shape."""
    if isinstance(model, WithNewSeries):
        return model.old, model.new
    return (Part(model, np.arange(n_series), 0, n_rows),)
