"""Fitted effects of regressors and the calendar, and the model that carries them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution.copula import CopulaForecast
from sktime_hdts.core.distribution.forecast import (
    Forecast,
    OwnDistribution,
    distribution_of,
)
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    centre,
)
from sktime_hdts.core.numerics.running import ratio
from sktime_hdts.core.preparation.events.model import WithEvents
from sktime_hdts.core.preparation.events.reopening import ClosedForecast
from sktime_hdts.core.preparation.regressors.closures import Closure
from sktime_hdts.core.preparation.regressors.sharing import SharedEffects
from sktime_hdts.core.preparation.regressors.special_days import SpecialDays
from sktime_hdts.core.preparation.regressors.terms import Terms

#: An effect is followed for this many widths of its regressor's range beyond that range.
_REACH = 3
#: The quantiles from which the moments of a forecast cut off at zero are worked out.
_GRID = ((np.arange(50) + 0.5) / 50).tolist()


@dataclass(frozen=True)
class Effects:
    """What the regressors and the calendar do to each series.

    With e = (x − reference) · coef + terms · term_coef, a series is adjusted + e, or
    adjusted · exp(e) where it is ``multiplicative``. Beyond the range of e that has been
    seen, the factor goes on along its tangent, and its reciprocal likewise below the
    range. Special days act on the adjusted series, and a closure overrides all else.
    """

    coef: FloatArray  # (regressors, p): the shared ones, then each series' own
    multiplicative: BoolArray  # (p,)
    reference: FloatArray  # (regressors, p) the values at which there is no effect
    limits: FloatArray  # (2, regressors, p) the lowest and highest that are followed
    seen: FloatArray  # (2, p) the range of e
    lowest: FloatArray  # (p,) each series' lowest value so far
    terms: Terms | None = None
    term_coef: FloatArray | None = None  # (terms, p)
    special_days: SpecialDays | None = None
    closures: tuple[Closure, ...] = ()
    keeps_zeros: BoolArray | None = None  # (p,) where a zero is an event, not a level
    shared: SharedEffects | None = None  # what other series could borrow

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

    def total(self, exog: Covariates) -> FloatArray:
        """(n, p) the regressors' effect, e."""
        total = np.zeros((len(exog), self.coef.shape[1]))
        for j, x in enumerate(exog.each()):
            total += (np.clip(x, *self.limits[:, j]) - self.reference[j]) * self.coef[j]
        if self.terms is not None and self.term_coef is not None:
            for x, coef in zip(self.terms.columns(exog), self.term_coef, strict=True):
                total += x * coef
        return total

    def at(self, exog: Covariates) -> tuple[FloatArray, FloatArray]:
        """(n, p) shifts and factors: a series is shift + factor · adjusted."""
        shift = self.total(exog)
        factor = np.broadcast_to(1.0, shift.shape)
        if self.multiplicative.any():
            logs = shift * self.multiplicative
            within = np.clip(logs, *self.seen)
            beyond = np.sign(logs - within) * np.log1p(np.abs(logs - within))
            shift, factor = shift - logs, np.exp(within + beyond)
        if self.special_days is not None and exog.dates is not None:
            added, times = self.special_days.at(exog.dates)
            shift, factor = shift + factor * added, factor * times
        for closure in self.closures:
            is_open = ~closure.at(exog)
            shift, factor = shift * is_open, factor * is_open
        return shift, factor

    def remove(self, values: FloatArray, exog: Covariates) -> FloatArray:
        """(n, p) panel on ordinary days, with the regressors at their reference."""
        return self.without(values, *self.at(exog))

    def without(
        self, values: FloatArray, shift: FloatArray, factor: FloatArray
    ) -> FloatArray:
        """``remove``, given the result of ``at``. The value of a closed row is unknown."""
        if self.keeps_zeros is not None:
            shift = np.where(self.keeps_zeros & (values == 0), 0.0, shift)
        return (values - shift) / np.where(factor > 0, factor, np.nan)

    def slopes(self, exog: Covariates) -> FloatArray:
        """(regressors, p) effects of one unit in its own row; of a curve, its best line."""
        slopes = self.coef.copy()
        if self.terms is None or self.term_coef is None:
            return slopes
        for term, coef in zip(self.terms.terms, self.term_coef, strict=True):
            if term.is_plain:
                x = self.terms.standardized(exog, term.regressor)
                moves = centre(x)[0]
                slope = ratio((moves * term.bent(x)).sum(0), (moves**2).sum(0))
                slopes[term.regressor] += coef * slope / self.terms.unit[term.regressor]
        return slopes

    @property
    def reach(self) -> tuple[int, int]:
        """How many earlier rows of the regressors, and how many later, act on a row."""
        lags = [0, *(term.last for term in (self.terms.terms if self.terms else ()))]
        return max(lags), -min(lags)

    def restore(self, adjusted: Model) -> Model:
        """The model of the panel, from a model of what ``remove`` leaves."""
        return WithEffects(self, adjusted)

    def warn_if_held(self, exog: Covariates) -> None:
        """Say which regressors are beyond their limits in these rows."""
        held = [
            str(j + 1)
            for j, x in enumerate(exog.each())
            if ((x - np.clip(x, *self.limits[:, j])) * self.coef[j]).any()
        ]
        if held:
            warnings.warn(
                "X is far outside the range that it had in fit (regressor "
                f"{', '.join(held)} of {len(self.coef)}), so its effect is held constant "
                f"for values more than {_REACH} times that range's width beyond it. "
                "Check the units of X.",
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
        return self.adjusted.order + self.effects.reach[0]

    @property
    def lookahead(self) -> int:
        return self.effects.reach[1]

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        shift, factor = self.effects.at(exog)
        left = self.effects.without(history, shift, factor)
        return shift + factor * self.adjusted.fitted(left, exog.clock_only())

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        n, (shift, factor) = len(history), self.effects.at(exog)
        left = self.effects.without(history, shift[:n], factor[:n])
        ahead = slice(n, n + steps)
        points = self.adjusted.forecast(left, exog.clock_only(), steps)
        return shift[ahead] + factor[ahead] * points

    def shocks(self) -> list[FloatArray]:
        return self.adjusted.shocks()

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        return self.adjusted.impulse_response(shocks, steps)

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        effects = replace(
            self.effects,
            lowest=np.fmin.reduce(np.vstack([self.effects.lowest, history])),
            closures=tuple(x.unless_open(history, exog) for x in self.effects.closures),
        )
        left = effects.remove(history, exog)
        return WithEffects(effects, self.adjusted.condition(left, exog.clock_only()))

    def distribution(self, gaussian: Forecast) -> Forecast:
        history, exog, n = gaussian.history, gaussian.exog, len(gaussian.history)
        self.effects.warn_if_held(exog[n:])
        shift, factor = self.effects.at(exog)
        left = self.effects.without(history, shift[:n], factor[:n])
        inner = replace(
            gaussian, model=self.adjusted, history=left, exog=exog.clock_only()
        )
        found = distribution_of(inner)
        restored = ForecastWithEffects(
            model=self,
            history=history,
            exog=exog,
            constants=gaussian.constants,
            adjusted=found.open if isinstance(found, ClosedForecast) else found,
            shift=shift,
            factor=factor,
            never_negative=~(self.effects.lowest < 0) & ~(history < 0).any(axis=0),
        )
        # Nothing has an effect on a closed series.
        if isinstance(found, ClosedForecast):
            return replace(found, history=history, exog=exog, open=restored)
        return restored


def steps_of(model: Model) -> tuple[Effects | None, WithEvents | None]:
    """The effects of a fitted model, and its step for events, where it has them."""
    if isinstance(model, WithEvents):
        return None, model
    if isinstance(model, WithEffects):
        return model.effects, steps_of(model.adjusted)[1]
    return steps_of(model.inner) if isinstance(model, Wrapper) else (None, None)


def effects_of(model: Model) -> Effects | None:
    """The effects that a fitted model carries, if it has any."""
    while isinstance(model, Wrapper):
        model = model.inner
    return model.effects if isinstance(model, WithEffects) else None


@dataclass(frozen=True, kw_only=True)
class ForecastWithEffects(Forecast):
    """shift + factor · the adjusted panel's forecast, whatever its distribution.

    A series that was never negative is cut off at zero, unless its adjusted forecast
    is itself heading below zero and below its recent past.
    """

    model: WithEffects
    adjusted: Forecast
    shift: FloatArray  # (n + steps, p)
    factor: FloatArray  # (n + steps, p)
    never_negative: BoolArray  # (p,)

    def given(self, known: FloatArray) -> Forecast:
        rows = self._positions(np.arange(1, len(known) + 1))
        left = self.model.effects.without(known, self.shift[rows], self.factor[rows])
        shift = self.shift.copy()  # a value that is known in a closed row stands
        shift[rows] = np.where(self.factor[rows] > 0, shift[rows], np.nan_to_num(known))
        return replace(
            self,
            adjusted=self.adjusted.given(left),
            shift=shift,
            never_negative=self.never_negative & ~(known < 0).any(axis=0),
        )

    def point(self, steps: IntArray) -> FloatArray:
        is_cut = self.shift.any(axis=0) & self.never_negative
        if not (is_cut.any() and isinstance(self.adjusted, CopulaForecast)):
            points = self.adjusted.point(steps)
            return self._restore(steps, points[..., None], points)[..., 0]
        # Marginals that follow the data put much mass near zero, so the cut moves the mean.
        means = np.empty((len(steps), len(is_cut)))
        for part in blocks(len(steps), len(_GRID) * len(is_cut), budget=2**23):
            points, grid = self.adjusted.point_and_quantiles(steps[part], _GRID)
            floor, rows = self._floor(points), self._positions(steps[part])
            shift, factor = self.shift[rows], self.factor[rows]
            cut = floor[..., None] - (shift[..., None] + factor[..., None] * grid)
            raised = shift + factor * points + np.maximum(cut, 0.0).mean(axis=-1)
            means[part] = np.maximum(raised, floor)
        return means

    def variance(self, steps: IntArray) -> FloatArray:
        return self.adjusted.variance(steps) * self._deviation_ratio(steps) ** 2

    def quantiles(self, steps: IntArray, levels: Sequence[float]) -> FloatArray:
        return self._restore(steps, *self._adjusted_quantiles(steps, levels))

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

    def _adjusted_quantiles(
        self, steps: IntArray, levels: Sequence[float]
    ) -> tuple[FloatArray, FloatArray | None]:
        """With the points, if those would otherwise take a pass of their own."""
        if not isinstance(self.adjusted, CopulaForecast):
            return self.adjusted.quantiles(steps, levels), None
        points, quantiles = self.adjusted.point_and_quantiles(steps, levels)
        return quantiles, points

    def _restore(
        self, steps: IntArray, adjusted: FloatArray, points: FloatArray | None = None
    ) -> FloatArray:
        """(len(steps), p, any) values of the panel, from those of the adjusted one."""
        rows = self._positions(steps)
        factor = self.factor[rows, :, None]
        values = self.shift[rows, :, None] + factor * np.where(
            factor > 0, adjusted, 0.0
        )
        if not (values[:, self.never_negative] < 0).any():
            return values
        floor = self._floor(self.adjusted.point(steps) if points is None else points)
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
        grid, points = self._adjusted_quantiles(steps, _GRID)
        before = grid.std(axis=-1)
        after = self._restore(steps, grid, points).std(axis=-1)
        varies = (np.ptp(grid, axis=-1) > 0) & (after > 0)
        return np.where(varies, after / np.where(varies, before, 1.0), factor)
