"""Bridge equations: series seen every k rows, from those seen in every row.

A quarterly value, or its change over the quarter, is regressed on its own last one and
on a weighted sum of the monthly series' last months (Baffigi, Golinelli and Parigi,
2004). Months still to come take the inner model's forecasts, so the whole is a linear
model, and a nowcast is one of its conditional forecasts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution.shock_covariance import width_of
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import random_walk
from sktime_hdts.core.models.linear.stability import with_some_error
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    standardize,
)
from sktime_hdts.core.numerics.regression import triangular_root
from sktime_hdts.core.shrinkage.ridge import ridge_by_leave_one_out

#: A series is bridged if it has this many regular steps, and they are this share of all.
_FEWEST_STEPS, _REGULAR_SHARE = 12, 0.8
#: The frequent series enter through at most this many principal components.
_COMPONENTS = 50
#: The largest size of a series' coefficient on its own last value.
_LARGEST_SLOPE = 0.99


@dataclass(frozen=True)
class Indicators:
    """Principal components of the frequent series, each made stationary."""

    columns: IntArray  # (m,)
    differenced: BoolArray  # (m,)
    mean: FloatArray  # (m,)
    encoder: FloatArray  # (m, r)

    def of(self, values: FloatArray, before: FloatArray) -> FloatArray:
        """(n, r) from (n, p) rows and the row before each. A gap counts as the mean."""
        return np.nan_to_num(self.stationary(values, before) - self.mean) @ self.encoder

    def stationary(self, values: FloatArray, before: FloatArray) -> FloatArray:
        """(…, m) the frequent series, or their changes."""
        lagged = np.where(self.differenced, before[..., self.columns], 0.0)
        return values[..., self.columns] - lagged


@dataclass(frozen=True)
class Bridged(Wrapper):
    """``inner``, with the equations of the series seen every ``period`` rows replaced.

    yₜ = intercept + own₀·yₜ₋ₖ + own₁·yₜ₋₂ₖ + Σₗ weightsₗ·(indicatorsₜ₋ₗ @ coef) + shock.
    Between two of its values a series is taken to move in a straight line.
    """

    columns: IntArray  # (q,)
    period: int
    indicators: Indicators
    intercept: FloatArray  # (q,)
    own: FloatArray  # (2, q)
    weights: FloatArray  # (2·period − 1, q)
    coef: FloatArray  # (r, q)
    errors: FloatArray  # (n, q), see ``_independent_shocks``

    @property
    def order(self) -> int:
        return max(self.inner.order, 3 * self.period)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        predictions, before = self.inner.fitted(history, exog), _lagged(history, np.nan)
        actual = self.indicators.of(history, before) @ self.coef
        expected = self.indicators.of(predictions, before) @ self.coef
        values = history[:, self.columns]
        found = self._run(values, self._summed(actual))
        found += self.weights[0] * (expected - actual)
        age = np.arange(len(values))[:, None] - np.isnan(values).argmin(axis=0)
        predictions[:, self.columns] = np.where(age < 2 * self.period, np.nan, found)
        return predictions

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        # The sparse series' gaps are no reason for ``inner`` to read the whole history.
        start = max(len(history) - max(self.inner.order, 1), 0)
        if np.isnan(np.delete(history[start:], self.columns, axis=1)).any():
            start = 0
        predictions = self.inner.forecast(history[start:], exog[start:], steps)
        rows = np.vstack([history, predictions])
        signal = self.indicators.of(rows, _lagged(rows, np.nan)) @ self.coef
        values = rows[:, self.columns]
        values[len(history) :] = np.nan
        found = self._run(values, self._summed(signal))
        predictions[:, self.columns] = found[len(history) :]
        return predictions

    def shocks(self) -> list[FloatArray]:
        return [*self.inner.shocks(), self.errors]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        effects, k = self.inner.impulse_response(shocks[:-1], steps), self.period
        changes = self.indicators.stationary(effects, _lagged(effects, 0.0))
        found = self._summed(changes @ self.indicators.encoder @ self.coef)
        found[0] += shocks[-1]
        for step in range(k, steps):
            found[step] += self.own[0] * found[step - k]
            if step >= 2 * k:
                found[step] += self.own[1] * found[step - 2 * k]
        effects[..., self.columns] = found
        return effects

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        return replace(self, inner=self.inner.condition(history, exog))

    def _summed(self, signal: FloatArray) -> FloatArray:
        return _weighted_sum(signal, self.weights)

    def _run(self, values: FloatArray, signal: FloatArray) -> FloatArray:
        """(n, q) predictions in time order, each standing in for a missing value."""
        k, seen = self.period, ~np.isnan(values)
        first = np.nan_to_num(values[seen.argmax(axis=0), np.arange(values.shape[1])])
        waiting = np.arange(len(values))[:, None] < seen.argmax(axis=0)
        filled = np.vstack(
            [np.tile(first, (2 * k, 1)), np.where(waiting, first, values)]
        )
        gaps, predictions = np.isnan(filled), signal + self.intercept
        share = np.arange(1, k)[:, None] / k
        for row, t in enumerate(range(2 * k, len(filled))):
            predictions[row] += self.own[0] * filled[t - k]
            predictions[row] += self.own[1] * filled[t - 2 * k]
            np.copyto(filled[t], predictions[row], where=gaps[t])
            line = filled[t - k] + share * (filled[t] - filled[t - k])
            between = slice(t - k + 1, t)
            np.copyto(filled[between], line, where=gaps[between] & seen[row])
        return predictions


def with_bridges(model: Model, values: FloatArray, unit_root: BoolArray) -> Model:
    """``model`` of (n, p) ``values``, with a bridge for each regularly sparse series."""
    seen = ~np.isnan(values)
    if seen.all():
        return model
    periods = np.ones(values.shape[1], dtype=np.intp)
    for column in np.flatnonzero(2 * seen.sum(axis=0) <= len(values) + 1):
        periods[column] = _period(np.flatnonzero(seen[:, column]))
    pairs = (seen[1:] & seen[:-1]).sum(axis=0)
    frequent = np.flatnonzero((periods == 1) & (pairs >= _FEWEST_STEPS))
    if (periods == 1).all() or not len(frequent):
        return model
    indicators = _fit_indicators(values, frequent, unit_root[frequent])
    components = indicators.of(values, _lagged(values, np.nan))
    for period in np.unique(periods[periods > 1]).tolist():
        columns = np.flatnonzero(periods == period)
        sums = [(w, _weighted_sum(components, w[:, None])) for w in _shapes(period)]
        fits = [
            _fit_equation(values[:, i], unit_root[i], period, sums) for i in columns
        ]
        intercept, own, weights, coef, residuals = (
            np.stack(part, axis=-1) for part in zip(*fits, strict=True)
        )
        errors = _independent_shocks(residuals, model.shocks())
        sparse = values[:, columns]
        errors = with_some_error(
            replace(random_walk(sparse), errors=errors), sparse
        ).errors
        model = Bridged(
            model, columns, period, indicators, intercept, own, weights, coef, errors
        )
    return model


def without_bridges(model: Model) -> Model:
    """``model`` with each sparse series on its own past again."""
    if isinstance(model, Bridged):
        return without_bridges(model.inner)
    if isinstance(model, Wrapper):
        return replace(model, inner=without_bridges(model.inner))
    return model


def _period(rows: IntArray) -> int:
    """The regular distance between the ``rows`` where a series is seen, or else 1."""
    steps = np.diff(rows)
    if len(steps) < _FEWEST_STEPS:
        return 1
    period = int(np.median(steps))
    regular = steps == period
    twice = (regular[1:] & regular[:-1]).sum()
    enough = regular.mean() >= _REGULAR_SHARE and twice >= _FEWEST_STEPS - 1
    return period if enough and steps[-1] % period == 0 else 1


def _shapes(period: int) -> list[FloatArray]:
    """Weights by lag: of the change in a mean (Mariano and Murasawa, 2003), of a sum,
    and of the last row alone.
    """
    lags = np.arange(2 * period - 1)
    triangle = period - np.abs(lags - (period - 1))
    return [triangle / period, (lags < period).astype(float), (lags == 0).astype(float)]


def _lagged(values: FloatArray, first: float) -> FloatArray:
    return np.concatenate([np.full_like(values[:1], first), values[:-1]])


def _weighted_sum(signal: FloatArray, weights: FloatArray) -> FloatArray:
    total = signal * weights[0]
    for lag in range(1, min(len(weights), len(signal))):
        total[lag:] += signal[:-lag] * weights[lag]
    return total


def _fit_indicators(
    values: FloatArray, columns: IntArray, differenced: BoolArray
) -> Indicators:
    blank = Indicators(columns, differenced, np.empty(0), np.empty(0))
    scaled, mean, scale = standardize(blank.stationary(values, _lagged(values, np.nan)))
    axes = np.linalg.svd(np.nan_to_num(scaled), full_matrices=False)[2][:_COMPONENTS]
    return replace(blank, mean=mean, encoder=axes.T / scale[:, None])


def _fit_equation(
    values: FloatArray,
    unit_root: bool,
    period: int,
    sums: list[tuple[FloatArray, FloatArray]],
) -> tuple[FloatArray, ...]:
    """One series' intercept, own, weights, coef and (n,) leave-one-out errors."""
    lagged = np.append(np.full(period, np.nan), values[:-period])
    target = values - lagged if unit_root else values
    rows = np.flatnonzero(~np.isnan(target[period:] + target[:-period])) + period
    response, last = target[rows], target[rows - period]
    scaled, _, scale = standardize(last[:, None])
    free = np.column_stack([np.ones(len(rows)), scaled]) / np.sqrt(len(rows))
    fits = [ridge_by_leave_one_out(summed[rows], response, free) for _, summed in sums]
    best = int(np.argmin([held_out @ held_out for _, held_out in fits]))
    (weights, summed), (coef, held_out) = sums[best], fits[best]
    left = response - summed[rows] @ coef
    slope = np.mean(left * scaled[:, 0]) / scale[0]
    slope = np.clip(slope, -_LARGEST_SLOPE, _LARGEST_SLOPE)
    own = np.array([1 + slope, -slope] if unit_root else [slope, 0.0])
    residuals = np.full(len(values), np.nan)
    residuals[rows] = held_out
    return np.mean(left - slope * last), own, weights, coef, residuals


def _independent_shocks(residuals: FloatArray, others: list[FloatArray]) -> FloatArray:
    """(n, q) shocks with the residuals' covariance, and none with the ``others``.

    The bridge has taken what the frequent series tell. What its few residuals still share
    with their errors is noise, so they are laid on rows that are orthogonal to those.
    """
    counts = (~np.isnan(residuals)).sum(axis=0)
    scaled = np.nan_to_num(residuals) / np.sqrt(counts)
    used = np.flatnonzero(np.any([block.any(axis=1) for block in others], axis=0))
    used = used if len(used) else np.arange(len(residuals))
    root = triangular_root(scaled[scaled.any(axis=1)] if scaled.any() else scaled[:1])
    root = root[: len(used)]
    rows = np.random.default_rng(0).standard_normal((len(used), len(root)))
    if width_of(others) + len(root) <= len(used):
        rows = np.hstack([*(block[used] for block in others), rows])
    errors = np.zeros(residuals.shape)
    errors[used] = np.linalg.qr(rows)[0][:, -len(root) :] @ root
    return errors
