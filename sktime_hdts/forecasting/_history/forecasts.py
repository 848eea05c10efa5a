"""From a history and a model to a forecast, and from its numbers to labelled tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.composites import as_quantiles
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.distribution.forecast import Forecast, distribution_of
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, is_constant
from sktime_hdts.forecasting._history.collections import at_cells, has_totals
from sktime_hdts.forecasting._history.exogenous import Exogenous
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._history.horizon import Horizon, read_horizon
from sktime_hdts.forecasting._history.regressors import (
    dates_ahead,
    table_ahead,
    table_beside,
)
from sktime_hdts.forecasting._history.skipped import Spliced

#: A model is handed this many rows beyond its order, however long the history is. It
#: judges from them what a series is like, such as whether it is ever negative. The
#: limit only keeps the time of a forecast from growing with the history.
_CONTEXT_ROWS = 1000


@dataclass(frozen=True)
class Predictor:
    """A model with its history: all that forecasting needs of a fitted forecaster."""

    history: History
    model: Model
    constants: FloatArray  # (p,) level of each series that never moved, else NaN
    #: Fits again, with these regressors as each series' own; the forecaster is untouched.
    refitted: Callable[[tuple[int, ...]], "Predictor"]
    n_skipped: int  # the first rows of a long panel, which the fit did not learn from
    of_all_rows: Callable[[], Model]  # gives a fit that did

    def forecast(
        self, fh: ForecastingHorizon, X: Any, later: pd.Index | None = None
    ) -> tuple[Horizon, Forecast]:
        """The horizon, and the forecast from as many last rows as it depends on."""
        history, owner = self.history, self.history.owner
        if history.n_known <= self.n_skipped:  # the cutoff has moved back that far
            whole = replace(self, model=self.of_all_rows(), n_skipped=0)
            return whole.conditioned(history.known).forecast(fh, X, later)
        known, table = history.known, table_ahead(history, X)
        if later is None:
            later = dates_ahead(history, table or X)
        horizon = read_horizon(fh, known.index, owner, later, history.calendar)
        start = self._first_needed() if horizon.steps.min() > 0 else 0
        future = horizon.future
        if self.model.lookahead and table is not None:
            future = future.append(
                self._rows_after(known.index.append(future), table.times)
            )
        index = known.index[start:].append(future)
        exogenous = history.regressors_at(index, table, horizon.labels)
        if as_own := own_after_divergence(exogenous, owner):
            return self.refitted(as_own).forecast(fh, table, later)
        ahead = slice(history.n_known - start, None)
        if exogenous and history.exogenous and (gaps := exogenous.has_gaps(ahead)):
            warn(
                f"{owner} has no value of {name_some(exogenous.names(gaps))} in X at "
                "some steps ahead, and predicts them from their past. The intervals do "
                "not allow for that. Pass X for every step up to the last, if you know "
                "it."
            )
            exogenous = exogenous.after(history.exogenous, start)
            start, index = 0, known.index.append(future)
        exog = history.covariates(index, exogenous)
        gaussian = Forecast(self.model, known.values[start:], exog, self.constants)
        found = distribution_of(gaussian)
        if horizon.steps.min() <= self.n_skipped - history.n_known:
            early = distribution_of(replace(gaussian, model=self.of_all_rows()))
            fields = self.model, gaussian.history, exog, self.constants
            found = Spliced(*fields, early=early, late=found, n_early=self.n_skipped)
        return horizon, found

    def conditioned(self, rows: Panel) -> "Predictor":
        """With the same parameters, now that ``rows`` have been added to the history."""
        known, start = self.history.known, self._first_needed()
        exog = self.history.covariates(known.index[start:])
        moved = (np.abs(rows.values - self.constants) > 0).any(axis=0)
        return replace(
            self,
            model=self.model.condition(known.values[start:], exog),
            constants=np.where(moved, np.nan, self.constants),
        )

    def _rows_after(self, index: pd.Index, times: pd.Index) -> pd.Index:
        """Those of X's ``times`` that follow ``index`` and that the model looks ahead to."""
        later = times[times > index[-1]].unique().sort_values()[: self.model.lookahead]
        absent = self.history.calendar.absent(index[-1:].append(later))
        return later[later < absent[0]] if len(absent) else later

    def _first_needed(self) -> int:
        """The first row that a forecast depends on.

        A gap is filled from all the rows before it, back to those that the fit skipped.
        """
        n, exogenous = self.history.n_known, self.history.exogenous
        lagged = max(n - max(self.model.order, 1), 0)
        if lagged <= _CONTEXT_ROWS or (
            exogenous and exogenous.has_gaps(slice(lagged, n))
        ):
            return 0
        start = lagged - _CONTEXT_ROWS
        if not np.isnan(self.history.values[lagged:n]).any():
            return start
        has_moved_back = n < len(self.history.values)
        return 0 if has_moved_back else min(start, self.n_skipped)


def constants_of(values: FloatArray) -> FloatArray:
    """(p,) the level of each series of (n, p) that never moved, else NaN."""
    return np.where(is_constant(values), np.fmax.reduce(values, axis=0), np.nan)


def own_after_divergence(exogenous: Exogenous | None, owner: str) -> tuple[int, ...]:
    """If a shared regressor now differs between the series, all that must be their own."""
    if exogenous is None or not (diverged := exogenous.diverged()):
        return ()
    warn(
        f"When {owner} was fitted, {name_some(exogenous.names(diverged))} in X was the "
        "same for all series. It now differs between them, so the model is fitted again "
        "with it as each series' own regressor."
    )
    return exogenous.own + diverged


def points(history: History, horizon: Horizon, forecast: Forecast) -> pd.DataFrame:
    """The table of ``predict``."""
    found = forecast.point(horizon.steps)
    if horizon.steps.min() < 1 and has_totals(history.known):
        # MinT silently loses its shrinkage if an in-sample residual is NaN, so the
        # rows that are too early to be predicted count as predicted without error.
        past = horizon.steps < 1
        seen = forecast.history[horizon.steps[past] - 1]
        found[past] = np.where(np.isnan(found[past]), seen, found[past])
    return labelled(history, found, horizon)


def intervals(
    history: History, horizon: Horizon, forecast: Forecast, coverage: list[float]
) -> pd.DataFrame:
    """The table of ``predict_interval``."""
    alpha = [0.5 + side * level / 2 for level in coverage for side in (-1, 1)]
    bounds = forecast.quantiles(horizon.steps, alpha)
    return labelled(history, bounds, horizon, [coverage, ["lower", "upper"]])


def residuals(predictor: Predictor, y: Any, X: Any) -> Any:
    """The table of ``predict_residuals``."""
    history = predictor.history
    actual = known = history.known
    if y is not None:
        given = history.read(y)
        actual, n = history.placed(given), len(given.index)
        is_start = np.array_equal(actual.values, known.values[:n], equal_nan=True)
        if is_start and not given.layout.is_labelled:
            actual = replace(actual, index=known.index[:n])
        X = table_beside(X, y, actual, history.owner, history)
    fh = ForecastingHorizon(actual.index, is_relative=False)
    is_even = getattr(known.index, "freq", None) is not None
    X = table_ahead(history, X) or X
    later = None if is_even else dates_ahead(history, X, actual.index)
    horizon, forecast = predictor.forecast(fh, X, later)
    errors = actual.values - forecast.point(horizon.steps)
    layout = actual.layout
    table = layout.restore(pd.DataFrame(errors, horizon.labels, history.columns))
    if layout.levels and layout.container in ("frame", "series"):
        table = at_cells(table, actual, y)
    return layout.contain(table) if layout.container != "polars" else table


def labelled(
    history: History, values: FloatArray, horizon: Horizon, levels: Sequence[Any] = ()
) -> pd.DataFrame:
    """(steps, p, …) as a table, which is a collection if ``y`` was one."""
    columns = with_levels(history.columns, levels)
    wide = pd.DataFrame(values.reshape(len(values), -1), horizon.labels, columns)
    table = history.layout.restore(wide)
    return as_quantiles(table) if levels else table


def with_levels(columns: pd.Index, levels: Sequence[Any]) -> pd.Index:
    """Each column with all of ``levels``. Two-level names become tuples, as sktime's."""
    if not levels:
        return columns
    parts = [columns.to_flat_index(), *map(pd.Index, levels)]
    codes = np.indices([len(part) for part in parts]).reshape(len(parts), -1)
    return pd.MultiIndex(parts, codes, verify_integrity=False).set_names(
        [None] * len(parts)
    )
