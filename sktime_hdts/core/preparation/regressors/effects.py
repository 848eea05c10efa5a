"""Fitted effects of regressors, and the model and forecasts that carry them."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution.copula import CopulaForecast
from sktime_hdts.core.distribution.forecast import (
    Forecast,
    OwnDistribution,
    distribution_of,
)
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray, blocks

#: An effect is followed for this many widths of its regressor's range beyond that range.
_REACH = 3
#: The quantiles from which the moments of a forecast cut off at zero are worked out.
_GRID = ((np.arange(50) + 0.5) / 50).tolist()


def each_regressor(exog: Covariates) -> Iterator[FloatArray]:
    """Each shared regressor as (n, 1), then each of the series' own as (n, p)."""
    yield from exog.shared.T[:, :, None]
    yield from exog.own.swapaxes(0, 1)


@dataclass(frozen=True)
class Effects:
    """What the regressors do to each series.

    With e = (x − reference) · coef, a series is adjusted + e, or adjusted · exp(e)
    where it is ``multiplicative``. Beyond the range of e that has been seen, the factor
    goes on along its tangent, and its reciprocal likewise below the range.
    """

    coef: FloatArray  # (regressors, p): the shared ones, then each series' own
    multiplicative: BoolArray  # (p,)
    reference: FloatArray  # (regressors, p) the values at which there is no effect
    limits: FloatArray  # (2, regressors, p) the lowest and highest that are followed
    seen: FloatArray  # (2, p) the range of e
    lowest: FloatArray  # (p,) each series' lowest value so far

    @classmethod
    def of(
        cls,
        coef: FloatArray,
        multiplicative: BoolArray,
        reference: FloatArray,
        low: FloatArray,
        high: FloatArray,
        lowest: FloatArray,
    ) -> "Effects":
        """``low`` and ``high`` bound the regressors that ``coef`` was estimated from."""
        margin = _REACH * (high - low)
        ends = np.sort((np.stack([low, high]) - reference) * coef, axis=0)
        limits = np.stack([low - margin, high + margin])
        return cls(coef, multiplicative, reference, limits, ends.sum(axis=1), lowest)

    def at(self, exog: Covariates) -> tuple[FloatArray, FloatArray]:
        """(n, p) shifts and factors: a series is shift + factor · adjusted."""
        total = np.zeros((len(exog), self.coef.shape[1]))
        for j, x in enumerate(each_regressor(exog)):
            total += (np.clip(x, *self.limits[:, j]) - self.reference[j]) * self.coef[j]
        if not self.multiplicative.any():
            return total, np.broadcast_to(1.0, total.shape)
        logs = total * self.multiplicative
        within = np.clip(logs, *self.seen)
        beyond = np.sign(logs - within) * np.log1p(np.abs(logs - within))
        return total - logs, np.exp(within + beyond)

    def remove(self, values: FloatArray, exog: Covariates) -> FloatArray:
        """(n, p) panel as it would be with the regressors at their reference."""
        shift, factor = self.at(exog)
        return (values - shift) / factor

    def restore(self, adjusted: Model) -> Model:
        """The model of the panel, from a model of what ``remove`` leaves."""
        return WithEffects(self, adjusted)

    def warn_if_held(self, exog: Covariates) -> None:
        """Say which regressors are beyond their limits in these rows."""
        held = [
            str(j + 1)
            for j, x in enumerate(each_regressor(exog))
            if ((x - np.clip(x, *self.limits[:, j])) * self.coef[j]).any()
        ]
        if held:
            warnings.warn(
                f"X is far outside the range that it had in fit (regressor "
                f"{', '.join(held)} of {len(self.coef)}), so its effect is held at "
                f"{_REACH} times that range's width beyond it. Check the units of X.",
                stacklevel=2,
            )


@dataclass(frozen=True)
class WithEffects(OwnDistribution):
    """A model of the adjusted panel, with the effects put back.

    Shocks and responses are those at the regressors' reference values.
    """

    effects: Effects
    adjusted: Model

    @property
    def order(self) -> int:
        return self.adjusted.order

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        shift, factor = self.effects.at(exog)
        left = (history - shift) / factor
        return shift + factor * self.adjusted.fitted(left, exog.clock_only())

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        n = len(history)
        left = self.effects.remove(history, exog[:n])
        shift, factor = self.effects.at(exog[n : n + steps])
        return shift + factor * self.adjusted.forecast(left, exog.clock_only(), steps)

    def shocks(self) -> list[FloatArray]:
        return self.adjusted.shocks()

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        return self.adjusted.impulse_response(shocks, steps)

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        left = self.effects.remove(history, exog)
        lowest = np.fmin.reduce(np.vstack([self.effects.lowest, history]))
        return WithEffects(
            replace(self.effects, lowest=lowest),
            self.adjusted.condition(left, exog.clock_only()),
        )

    def distribution(self, gaussian: Forecast) -> Forecast:
        history, exog, n = gaussian.history, gaussian.exog, len(gaussian.history)
        self.effects.warn_if_held(exog[n:])
        shift, factor = self.effects.at(exog)
        left = (history - shift[:n]) / factor[:n]
        inner = replace(
            gaussian, model=self.adjusted, history=left, exog=exog.clock_only()
        )
        return ForecastWithEffects(
            self,
            history,
            exog,
            gaussian.constants,
            adjusted=distribution_of(inner),
            shift=shift,
            factor=factor,
            never_negative=~(self.effects.lowest < 0) & ~(history < 0).any(axis=0),
        )


@dataclass(frozen=True, kw_only=True)
class ForecastWithEffects(Forecast):
    """shift + factor · the adjusted panel's forecast, whatever its distribution.

    A series that was never negative is cut off at zero, unless its adjusted forecast
    is itself heading below zero and below its recent past.
    """

    adjusted: Forecast
    shift: FloatArray  # (n + steps, p)
    factor: FloatArray  # (n + steps, p)
    never_negative: BoolArray  # (p,)

    def given(self, known: FloatArray) -> Forecast:
        rows = self._positions(np.arange(1, len(known) + 1))
        left = (known - self.shift[rows]) / self.factor[rows]
        never_negative = self.never_negative & ~(known < 0).any(axis=0)
        return replace(
            self, adjusted=self.adjusted.given(left), never_negative=never_negative
        )

    def point(self, steps: IntArray) -> FloatArray:
        points = self.adjusted.point(steps)
        floor, rows = self._floor(points), self._positions(steps)
        is_cut = self.shift.any(axis=0) & self.never_negative
        if not (is_cut.any() and isinstance(self.adjusted, CopulaForecast)):
            return self._restore(steps, points[..., None], floor)[..., 0]
        # Marginals that follow the data put much mass near zero, so the cut moves the mean.
        means = self.shift[rows] + self.factor[rows] * points
        for part in blocks(len(steps), len(_GRID) * len(is_cut), budget=2**23):
            grid = self.adjusted.quantiles(steps[part], _GRID)
            grid = (
                self.shift[rows[part], :, None]
                + self.factor[rows[part], :, None] * grid
            )
            means[part] += np.maximum(floor[part, :, None] - grid, 0.0).mean(axis=-1)
        return np.maximum(means, floor)

    def variance(self, steps: IntArray) -> FloatArray:
        return self.adjusted.variance(steps) * self._deviation_ratio(steps) ** 2

    def quantiles(self, steps: IntArray, levels: Sequence[float]) -> FloatArray:
        return self._restore(steps, self.adjusted.quantiles(steps, levels))

    def series_covariance(self, steps: IntArray) -> FloatArray:
        ratio = self._deviation_ratio(steps)
        return (
            self.adjusted.series_covariance(steps) * ratio[:, None] * ratio[..., None]
        )

    def horizon_covariance(self, steps: IntArray) -> FloatArray:
        ratio = self._deviation_ratio(steps).T
        return (
            self.adjusted.horizon_covariance(steps) * ratio[:, None] * ratio[..., None]
        )

    def paths(
        self, steps: IntArray, n_paths: int, rng: np.random.Generator
    ) -> FloatArray:
        paths = self.adjusted.paths(steps, n_paths, rng)
        return self._restore(steps, paths.swapaxes(1, 2)).swapaxes(1, 2)

    def _positions(self, steps: IntArray) -> IntArray:
        return len(self.history) - 1 + steps

    def _restore(
        self, steps: IntArray, adjusted: FloatArray, floor: FloatArray | None = None
    ) -> FloatArray:
        """(len(steps), p, any) values of the panel, from those of the adjusted one."""
        rows = self._positions(steps)
        values = self.shift[rows, :, None] + self.factor[rows, :, None] * adjusted
        if not (values[:, self.never_negative] < 0).any():
            return values
        floor = self._floor(self.adjusted.point(steps)) if floor is None else floor
        return np.maximum(values, floor[..., None])

    def _floor(self, adjusted_points: FloatArray) -> FloatArray:
        lowest = np.fmin.reduce(self.adjusted.history, axis=0, initial=0.0)
        floored = self.never_negative & ~(adjusted_points < lowest)
        return np.where(floored, 0.0, -np.inf)

    def _deviation_ratio(self, steps: IntArray) -> FloatArray:
        """(len(steps), p) standard deviations over those of the adjusted forecast."""
        factor = self.factor[self._positions(steps)]
        if not self.never_negative.any():
            return factor
        grid = self.adjusted.quantiles(steps, _GRID)
        before, after = grid.std(axis=-1), self._restore(steps, grid).std(axis=-1)
        varies = (np.ptp(grid, axis=-1) > 0) & (after > 0)
        return np.where(varies, after / np.where(varies, before, 1.0), factor)
