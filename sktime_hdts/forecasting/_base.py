"""The base of every forecaster: fitting, updating and labelled forecasts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.estimator import all_or_nothing, twin
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.progress import show_progress
from sktime_hdts._base.sktime_private import is_per_instance, mark_fitted, set_horizon
from sktime_hdts._base.tables.numbers import check_finite
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.distribution.forecast import Forecast, distribution_of
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, is_constant
from sktime_hdts.forecasting._collections import (
    at_cells,
    has_totals,
    instance_residuals,
    is_too_ragged,
    paired,
    wants_separate_models,
)
from sktime_hdts.forecasting._exogenous import Exogenous
from sktime_hdts.forecasting._exogenous_table import ExogenousTable
from sktime_hdts.forecasting._joint import JointMixin
from sktime_hdts.forecasting._timeline import Horizon, coming_rows, read_horizon
from sktime_hdts.forecasting._updating import UpdatingForecaster

#: A model is handed this many rows beyond its order, however long the history is. It
#: judges from them what a series is like, such as whether it is ever negative.
_CONTEXT_ROWS = 1000


class ModelForecaster(JointMixin, UpdatingForecaster):
    """An sktime forecaster around a ``core.models.model.Model``.

    A subclass implements ``_fit_model``. This class reads any layout onto its calendar,
    keeps the history, and labels everything that comes back.
    """

    _tags = {
        "y_inner_mtype": "pd.DataFrame",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,  # checked here, with a clearer message
        "capability:multivariate": True,
        "capability:exogenous": True,
        "capability:categorical_in_X": True,
        "capability:non_contiguous_X": False,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }
    #: A collection with one column is one panel; "separate" fits each instance alone.
    _config = {"collection": "joint"}

    _model: Model
    _constants: FloatArray
    #: False in format 1, whose forecasts did not condition on a ragged last row.
    _nowcasts = False
    #: With separate models, the names of the levels, which sktime does not keep.
    _instance_levels: list[Any] | None = None

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        """Check the parameters, set the fitted attributes and return the model."""
        raise NotImplementedError

    @all_or_nothing
    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Fit to a table of series, or to a collection with one column.

        Parameters
        ----------
        y : DataFrame, Series, array or sktime collection
            An absent row is a row of missing values. Instances with several columns get
            a model each, as do all after ``set_config(collection="separate")``.
        X : DataFrame, array or collection, optional
            Regressors, as numbers or categories. A collection gives each series its own.
        fh : int, list or ForecastingHorizon, optional
            The horizon of later calls that name none.

        Returns
        -------
        self
        """
        self.reset()
        if not wants_separate_models(self, y):
            rows = self._read(y, allow_missing=True)
            if not is_too_ragged(self, y, rows):
                if not self._takes_missing:
                    check_finite(rows.values, rows.columns, self._name, "y", False)
                self._fit(rows, self._table_beside(X, y, rows), fh)
                mark_fitted(self)
                return self
        y, X = paired(self, y, X)
        super().fit(y, X, fh)
        if isinstance(getattr(y, "index", None), pd.MultiIndex):
            self._instance_levels = list(y.index.names[:-1])
        return self

    @all_or_nothing
    def fit_predict(
        self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None
    ) -> Any:
        """``fit``, then ``predict`` with ``X_pred``, or with ``X`` if there is none."""
        return self.fit(y, X, fh).predict(fh, X if X_pred is None else X_pred)

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        """Forecast at the horizon ``fh``, in the layout of the last ``y``.

        Parameters
        ----------
        fh : int, list or ForecastingHorizon, optional
            Steps of 0 or less are in the history, and are predicted one step ahead.
        X : DataFrame, array or collection, optional
            The regressors of the rows to forecast, if there were any in ``fit``.

        Returns
        -------
        DataFrame, or the container of ``y``
        """
        self.check_is_fitted()
        if is_per_instance(self):
            return super().predict(fh, X)
        return self._layout.contain(self._predict(set_horizon(self, fh), X))

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Actual minus predicted values; by default, the one-step errors so far.

        The first rows, which have too few lags to be predicted, are NaN. Rows of ``y``
        after the cutoff are compared with the forecasts made at the cutoff.
        """
        self.check_is_fitted()
        if is_per_instance(self):
            return instance_residuals(self, y, X, self._instance_levels)
        actual = known = self._known()
        if y is not None:
            given = self._read(y)
            actual, n = self._placed(given), len(given.index)
            is_start = np.array_equal(actual.values, known.values[:n], equal_nan=True)
            if is_start and not given.layout.is_labelled:
                actual = replace(actual, index=known.index[:n])
            X = self._table_beside(X, y, actual)
        fh = ForecastingHorizon(actual.index, is_relative=False)
        is_even = getattr(known.index, "freq", None) is not None
        X = X if self._exogenous is None else self._table_ahead(X)
        later = None if is_even else self._dates_ahead(X, actual.index)
        horizon, forecast = self._forecast(fh, X, later)
        errors = self._frame(actual.values - forecast.point(horizon.steps), horizon)
        layout = actual.layout
        table = layout.restore(errors)
        if layout.levels and layout.container in ("frame", "series"):
            table = at_cells(table, actual, y)
        return layout.contain(table) if layout.container != "polars" else table

    # sktime's extension points

    def _fit(self, y: Panel, X: ExogenousTable | None, fh: Any) -> Self:
        self._store(y, X)
        set_horizon(self, fh)
        self._refit()
        return self

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.DataFrame:
        horizon, forecast = self._forecast(fh, X)
        points = forecast.point(horizon.steps)
        if horizon.steps.min() < 1 and has_totals(self._known()):
            # MinT silently loses its shrinkage if an in-sample residual is NaN, so the
            # rows that are too early to be predicted count as predicted without error.
            past = horizon.steps < 1
            seen = forecast.history[horizon.steps[past] - 1]
            points[past] = np.where(np.isnan(points[past]), seen, points[past])
        return self._restore(self._frame(points, horizon))

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        horizon, forecast = self._forecast(fh, X)
        if not cov:
            return self._restore(self._frame(forecast.variance(horizon.steps), horizon))
        matrices = forecast.horizon_covariance(horizon.steps).swapaxes(0, 1)
        return self._restore(self._frame(matrices, horizon, [horizon.labels]))

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        horizon, forecast = self._forecast(fh, X)
        quantiles = forecast.quantiles(horizon.steps, alpha)
        return self._restore(self._frame(quantiles, horizon, [alpha]))

    def _predict_interval(
        self, fh: ForecastingHorizon, X: Any, coverage: list[float]
    ) -> pd.DataFrame:
        horizon, forecast = self._forecast(fh, X)
        alpha = [0.5 + side * level / 2 for level in coverage for side in (-1, 1)]
        bounds = forecast.quantiles(horizon.steps, alpha)
        return self._restore(
            self._frame(bounds, horizon, [coverage, ["lower", "upper"]])
        )

    # helpers

    def _by_instance(self, X: Any) -> Any:
        return paired(self, None, X)[1]

    def _describe(self) -> Blocks:
        index, columns = self._history.index, self._history.columns
        return [
            f"{self._name}: {len(columns)} series, {len(index)} rows from {index[0]} to "
            f"{index[-1]}"
        ]

    def _refit(self, as_own: tuple[int, ...] = ()) -> None:
        known = self._known()
        if self._exogenous is not None:
            n = len(known.index)
            self._exogenous = self._exogenous.chosen(n, self._name, as_own)
        exog = self._covariates(known.index, None)
        remedy = "Pass more rows, or fewer columns of X." if exog.n_regressors else ""
        known.require_rows(exog.n_regressors + 3, self._name, remedy)
        known.require_observed(self._name)
        panel = Panel(known.values, known.index, known.columns)
        with show_progress(f"Fitting {self._name}"):
            self._model = self._fit_model(panel, exog)
        levels = np.fmax.reduce(known.values, axis=0)
        self._constants = np.where(is_constant(known.values), levels, np.nan)
        self._fitted_until, self._nowcasts = known.index[-1:], True

    def _condition(self, rows: Panel) -> None:
        known = self._known()
        start = self._first_needed(known)
        if self._exogenous is not None:
            recent = self._regressors_at(rows.index, None, rows.index)
            if self._warn_diverged(recent):
                self._refit(self._exogenous.own + recent.diverged())
        exog = self._covariates(known.index[start:], None)
        self._model = self._model.condition(known.values[start:], exog)
        moved = (np.abs(rows.values - self._constants) > 0).any(axis=0)
        self._constants = np.where(moved, np.nan, self._constants)

    def _first_needed(self, known: Panel) -> int:
        """The first row that a forecast depends on. A gap is filled from all before it."""
        n = len(known.index)
        lagged = max(n - max(self._model.order, 1), 0)
        if lagged <= _CONTEXT_ROWS or np.isnan(known.values[lagged:]).any():
            return 0
        has_gaps = self._exogenous and self._exogenous.has_gaps(slice(lagged, n))
        return 0 if has_gaps else lagged - _CONTEXT_ROWS

    def _warn_diverged(self, exogenous: Exogenous) -> bool:
        diverged = exogenous.diverged()
        if diverged:
            warn(
                f"{self._name} was fitted with {name_some(exogenous.names(diverged))} the "
                "same for all series. It now differs between them, so the model is "
                "fitted again with it as each series' own."
            )
        return bool(diverged)

    def _regressor_names(self, exog: Covariates) -> pd.Index:
        """The shared regressors' labels, then those of each series' own."""
        if self._exogenous is None:  # an inner forecaster has no labels
            return pd.RangeIndex(exog.n_regressors)
        return self._exogenous.names()

    def _covariates(self, index: pd.Index, X: Any) -> Covariates:
        """The covariates of consecutive rows, of which the first is in the history."""
        if self._exogenous is None:
            return self._covariates_from(index, None)
        exogenous = self._regressors_at(index, self._table_ahead(X), index)
        return self._covariates_from(index, exogenous)

    def _covariates_from(
        self, index: pd.Index, exogenous: Exogenous | None
    ) -> Covariates:
        start = int(self._history.index.searchsorted(index[0]))
        n = min(len(self._known().index), start + len(index))
        ahead = self._clock_of(index[n - start :], n)
        clock = np.concatenate([self._clock[start:n], ahead])
        if exogenous is None:
            return Covariates.of(np.empty((len(index), 0)), clock)
        return exogenous.covariates(clock, len(self._history.columns))

    def _dates_ahead(self, X: Any, rows: pd.Index | None = None) -> pd.Index:
        """The labels to come, as far as ``X`` tells them, or else the ``rows`` at hand."""
        known = self._known().index
        dates = known[:0]
        if isinstance(X, ExogenousTable):
            dates = X.times
        elif isinstance(X, pd.DataFrame) and X.index.dtype == known.dtype:
            dates = X.index  # even without regressors
        dates = dates[dates > known[-1]].unique().sort_values()
        if rows is None or rows[rows > known[-1]].isin(dates).all():
            return dates
        return coming_rows(rows, known, self._calendar)

    def _forecast(
        self, fh: ForecastingHorizon, X: Any, later: pd.Index | None = None
    ) -> tuple[Horizon, Forecast]:
        """The horizon, and the forecast from as many last rows as it depends on."""
        known, table = self._known(), self._table_ahead(X)
        if later is None:
            later = self._dates_ahead(X if table is None else table)
        horizon = read_horizon(fh, known.index, self._name, later, self._calendar)
        start = self._first_needed(known) if horizon.steps.min() > 0 else 0
        index, exogenous = known.index[start:].append(horizon.future), None
        if self._exogenous is not None:
            exogenous = self._regressors_at(index, table, horizon.labels)
            if self._warn_diverged(exogenous):
                refitted = twin(self)
                refitted._refit(exogenous.own + exogenous.diverged())
                return refitted._forecast(fh, table, later)
            if gaps := exogenous.has_gaps(slice(len(known.index) - start, None)):
                warn(
                    f"{self._name} has no value of {name_some(exogenous.names(gaps))} in "
                    "X at some steps ahead, and predicts them from their past. The "
                    "intervals do not allow for that."
                )
                exogenous = exogenous.after(self._exogenous, start)
                start, index = 0, known.index.append(horizon.future)
        gaussian = Forecast(
            self._model,
            known.values[start:],
            self._covariates_from(index, exogenous),
            self._constants,
            nowcasts=self._nowcasts,
        )
        return horizon, distribution_of(gaussian)

    def _require_one_panel(self, method: str) -> None:
        self.check_is_fitted()
        if is_per_instance(self):
            raise NotImplementedError(
                f"{method} needs a fit to one table of series, and this {self._name} has "
                "a model for each instance. Ask those, in forecasters_."
            )
        if not self.get_tag("capability:pred_int"):
            raise NotImplementedError(
                f"{method} needs a {self._name} with a latent forecaster that has "
                "prediction intervals."
            )

    def _horizon_of(self, fh: Any) -> ForecastingHorizon:
        return set_horizon(self, fh, uncertain=True)

    def _joint_forecast(
        self, fh: Any, X: Any, method: str, later: pd.Index | None = None
    ) -> tuple[Horizon, Forecast]:
        self._require_one_panel(method)
        horizon, forecast = self._forecast(self._horizon_of(fh), X, later)
        if horizon.steps.min() < 1:
            raise ValueError(f"{method} looks ahead only. Pass steps of 1 or more.")
        return horizon, forecast

    def _wide_points(self, fh: Any, X: Any, later: pd.Index) -> pd.DataFrame:
        horizon, forecast = self._forecast(set_horizon(self, fh), X, later)
        return self._frame(forecast.point(horizon.steps), horizon)

    def _frame(
        self, values: FloatArray, horizon: Horizon, levels: Sequence[Any] = ()
    ) -> pd.DataFrame:
        """Label (steps, p, …). Two-level names become tuples, as sktime has one level."""
        columns = self._history.columns
        if levels:
            parts = [columns.to_flat_index(), *map(pd.Index, levels)]
            codes = np.indices([len(part) for part in parts]).reshape(len(parts), -1)
            columns = pd.MultiIndex(parts, codes, verify_integrity=False)
            columns.names = [None] * len(parts)
        return pd.DataFrame(values.reshape(len(values), -1), horizon.labels, columns)

    def _restore(self, wide: pd.DataFrame) -> pd.DataFrame:
        """A result with a column for each series, as a collection if ``y`` was one."""
        return self._layout.restore(wide)
