"""The model of a raw panel, from a model of that panel without its events."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from sktime_hdts.core.distribution.copula import CopulaForecast, MarginalBlocks
from sktime_hdts.core.distribution.forecast import (
    Forecast,
    OwnDistribution,
    distribution_of,
)
from sktime_hdts.core.distribution.marginals import SCORES
from sktime_hdts.core.distribution.shock_covariance import PRINCIPAL_ROWS
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.running import last_seen
from sktime_hdts.core.preparation.events.finder import (
    SETTLED,
    EventFinder,
    Found,
    rows_until,
)
from sktime_hdts.core.preparation.events.marginals import Habit
from sktime_hdts.core.preparation.events.reopening import (
    ClosedForecast,
    Reopening,
)


@dataclass(frozen=True)
class WithEvents(Wrapper, OwnDistribution):
    """``inner`` is handed the cleaned history, and its forecasts get the events back."""

    finder: EventFinder
    reopening: Reopening
    spikes: tuple[Habit, ...]
    closures: Habit | None
    bounds: FloatArray  # (2, p)
    last: FloatArray  # (p,) last values on the model's scale, less their seasons
    until: int  # the clock of the last training row
    now: int = 0  # and of the last row seen
    reach: int = 0  # how many rows ago the first shift after the anchor was
    rough_gaps: int = PRINCIPAL_ROWS  # see ``Forecast``
    n_skipped: int = 0  # the first training rows, which ``finder`` did not learn from

    @property
    def order(self) -> int:
        return max(self.inner.order, self.reach) + self.finder.memory

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.means(history, exog, np.arange(1 - len(history), 1))

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self.means(history, exog, np.arange(1, steps + 1))

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        """Under a power, that of small shocks as the series go on along their trends."""
        effects, finder = self.inner.impulse_response(shocks, steps), self.finder
        if not len(finder.powers.columns):
            return effects
        ahead = np.arange(1, steps + 1)
        path = self.last + finder.shifts.drift * ahead[:, None]
        path += finder.pattern.at(self.now + ahead)
        return effects * finder.powers.slopes(path)[:, None]

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        found = self._find(history, exog)
        inner = self.inner.condition(found.cleaned, exog)
        return replace(self, inner=inner).after(found, exog.clock)

    def distribution(self, gaussian: Forecast) -> Forecast:
        history = gaussian.history
        found = self._find(history, gaussian.exog)
        forecast = inner = self._of_cleaned(gaussian, found.cleaned)
        points = partial(self._points, gaussian, found)
        is_moved = any(len(x.rows) for x in (found.outliers, found.shifts, found.zeros))
        is_moved = is_moved or gaussian.exog.clock[len(history) - 1] > self.until
        bounds = self._bounds(history, found, inner)
        if (
            np.isfinite(bounds).any()
            or self.spikes
            or self.closures
            or (is_moved and isinstance(inner, CopulaForecast))
        ):
            forecast = _Reshaped(
                model=self,
                history=history,
                exog=gaussian.exog,
                constants=gaussian.constants,
                gaussian=inner.gaussian if isinstance(inner, CopulaForecast) else inner,
                inner=inner,
                points=points,
                offset=found.offsets_at(np.array([-1])),
                bounds=bounds,
            )
        elif is_moved:
            forecast = _Moved(
                **{each.name: getattr(inner, each.name) for each in fields(Forecast)},
                points=points,
                offset=found.offsets_at(np.array([-1])),
            )
        zeros = found.zeros
        if not zeros.known.any():
            return forecast
        columns, places = np.unique(zeros.columns, return_inverse=True)
        ages = np.zeros((len(history), len(columns)), dtype=np.intp)
        ages[zeros.rows, places] = zeros.ages * zeros.known
        rows = last_seen(~np.isnan(history[:, columns])).clip(0)
        return ClosedForecast(
            self,
            history,
            gaussian.exog,
            gaussian.constants,
            open=forecast,
            reopening=self.reopening,
            columns=columns,
            ages=np.take_along_axis(ages, rows, axis=0),
        )

    def _find(self, history: FloatArray, exog: Covariates) -> Found:
        found = self.finder.find(history, exog.clock[: len(history)])
        gone = np.unique(found.zeros.columns[found.zeros.ongoing])
        gone = gone[np.isnan(found.cleaned[:, gone]).all(axis=0)]
        if len(gone):  # they stopped before these rows, and the model needs a value
            found.cleaned[0, gone] = self.last[gone]
        return found

    def after(self, found: Found, clock: IntArray) -> "WithEvents":
        """The same model, for the history in which these events were found."""
        n, p = found.cleaned.shape
        later = found.shifts.rows[clock[found.shifts.rows] > self.finder.anchor]
        rows = n - 1 - np.isnan(found.cleaned[::-1]).argmin(axis=0)
        last = found.cleaned[rows, np.arange(p)] + found.offsets_at(np.array([-1]))[0]
        last -= self.finder.pattern.at(clock[-1:])[0]
        reach = n - int(later.min(initial=n))
        return replace(self, last=last, now=int(clock[-1]), reach=reach)

    def _of_cleaned(self, gaussian: Forecast, cleaned: FloatArray) -> Forecast:
        """The inner forecast from these first rows. A closed series is not a late one."""
        is_late = (
            len(cleaned) == len(gaussian.history)
            and np.isnan(gaussian.history[-1]).any()
        )
        nowcasts = gaussian.nowcasts and bool(is_late)
        inner = replace(gaussian, model=self.inner, history=cleaned, nowcasts=nowcasts)
        return distribution_of(replace(inner, rough_gaps=self.rough_gaps))

    def _bounds(self, history: FloatArray, found: Found, inner: Forecast) -> FloatArray:
        """(2, p) the bounds. Zero is one where the events could take a forecast past it."""
        bounds, changed = self.bounds.copy(), np.zeros(history.shape[1], dtype=bool)
        changed[self.finder.powers.columns] = True
        changed[found.shifted] |= isinstance(inner, CopulaForecast)
        for habit in self.spikes:
            changed |= habit.share > 0
        bounds[0] = np.maximum(
            bounds[0], np.where(changed & self.finder.never_negative, 0.0, -np.inf)
        )
        return bounds

    def _points(
        self, gaussian: Forecast, found: Found, steps: IntArray, points: FloatArray
    ) -> FloatArray:
        """The inner ``points`` with the shifts; in the history, without any hindsight."""
        history, exog = gaussian.history, gaussian.exog
        rows = len(history) - 1 + np.minimum(steps, 1)
        points = points + found.offsets_at(np.maximum(rows - 1, 0))
        if steps.min() > 0 or self.inner.order >= sys.maxsize:  # it ignores the history
            return points
        # The events of the training rows are part of the fit, but not their stand-ins.
        n = rows_until(exog.clock[: len(history)], self.until)
        if (trained := rows < n).any():
            then = found if n == len(history) else self._find(history[:n], exog)
            if len(then.outliers.rows) or then is not found:
                cleaned = then.cleaned.copy()
                cleaned[then.outliers.rows, then.outliers.columns] = np.nan
                cleaned[[0, -1]] = then.cleaned[[0, -1]]
                past = self._of_cleaned(gaussian, cleaned).point(rows[trained] + 1 - n)
                points[trained] = past + then.offsets_at((rows[trained] - 1).clip(0))
        for place in np.flatnonzero(~trained & (steps < 1) & (rows > 0)):
            row = int(rows[place])
            if self._was_revised(gaussian, found, row):
                then = self._find(history[:row], exog)
                past = self._of_cleaned(gaussian, then.cleaned).point(np.array([1]))
                points[place] = past + then.offsets_at(np.array([-1]))
        # Until a launched series has enough lags, its prediction is its last value.
        launched = np.unique(found.zeros.columns[found.zeros.ages == 0])
        if len(launched):
            last = self.finder.powers.apply(history[(rows - 1).clip(0)])[:, launched]
            lacking = np.isnan(points[:, launched]) & (rows > 0)[:, None]
            points[:, launched] = np.where(lacking, last, points[:, launched])
        return points

    def _was_revised(self, gaussian: Forecast, found: Found, row: int) -> bool:
        """Whether the rows before ``row`` were judged otherwise when they were the last."""
        start = max(row - SETTLED - self.finder.memory, 0)
        then = self._find(gaussian.history[start:row], gaussian.exog[start:])
        rows = np.arange(max(row - SETTLED, 0), row)
        before, now = then.cleaned[rows - start], found.cleaned[rows]
        level = found.offsets_at(rows[:1]) - then.offsets_at(rows[:1] - start)
        return not np.allclose(before, now + level, rtol=1e-12, atol=0, equal_nan=True)


#: Takes steps, and the inner forecast's points at them, to those with the shifts.
_Points = Callable[[IntArray, FloatArray], FloatArray]


@dataclass(frozen=True, kw_only=True)
class _Moved(Forecast):
    """The Gaussian forecast of the cleaned history, about other points."""

    points: _Points
    offset: FloatArray  # (1, p) what ``points`` adds ahead

    def given(self, known: FloatArray) -> Forecast:
        return super().given(known - self.offset)

    def point(self, steps: IntArray) -> FloatArray:
        return self.points(steps, super().point(steps))


@dataclass(frozen=True, kw_only=True)
class _Reshaped(CopulaForecast):
    """The marginals of ``inner``, moved, in the series' own units, and within bounds."""

    model: WithEvents
    inner: Forecast
    points: _Points
    offset: FloatArray  # (1, p) what ``points`` adds ahead
    bounds: FloatArray  # (2, p)

    def prior_marginals(self, steps: IntArray) -> MarginalBlocks:
        model, moves, wanted = self.model, self.offset, None
        if steps.min() < 1:
            points = self.inner.point(steps)
            wanted = self.points(steps, points)
            moves = wanted - points
        origins = np.maximum(len(self.history) - 2 + np.minimum(steps, 1), 0)
        for part, values in self._inner_marginals(steps):
            values = values + moves[:, part, None]
            if wanted is not None:
                values = np.where(np.isnan(values), wanted[:, part, None], values)
            for habit in model.spikes:
                habit.add_spikes(values, part)
            powers = model.finder.powers.of(part)
            if len(powers.columns):
                values = powers.invert(values.swapaxes(1, 2)).swapaxes(1, 2)
            if model.closures:
                model.closures.add_zeros(values, part)
            for hold, bound in zip(
                (np.fmax, np.fmin), self.bounds[:, part], strict=True
            ):
                # A bound holds until its series passes it.
                some = np.flatnonzero(np.isfinite(bound))
                past = hold(self.history[:, part][:, some], bound[some])
                passed = np.logical_or.accumulate(
                    np.abs(past - self.history[:, part][:, some]) > 0
                )[origins]
                own = values[:, some]
                free = passed[..., None] | np.isnan(own)
                values[:, some] = np.where(free, own, hold(own, bound[some, None]))
            yield part, values

    def _inner_marginals(self, steps: IntArray) -> MarginalBlocks:
        if isinstance(self.inner, CopulaForecast):
            yield from self.inner.prior_marginals(steps)
            return
        mean, deviation = self.inner.point(steps), np.sqrt(self.inner.variance(steps))
        for part in blocks(mean.shape[1], len(steps) * len(SCORES)):
            yield part, mean[:, part, None] + deviation[:, part, None] * SCORES
