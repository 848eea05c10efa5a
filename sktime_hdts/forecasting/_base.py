"""The base of every forecaster: sktime's methods and ours, over a history and a model."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.split import ExpandingWindowSplitter
from sktime.utils.validation.forecasting import check_cv

from sktime_hdts._base.composites import require_linear
from sktime_hdts._base.display import Blocks
from sktime_hdts._base.estimator import EstimatorMixin, all_or_nothing, twin
from sktime_hdts._base.messages import name_some
from sktime_hdts._base.parameters import RandomState
from sktime_hdts._base.progress import show_progress
from sktime_hdts._base.sktime_private import (
    UncheckedRegressors,
    forget_fit,
    is_per_instance,
    mark_fitted,
    remember,
    remembered,
    set_cutoff,
    set_horizon,
)
from sktime_hdts._base.tables.layout import is_collection
from sktime_hdts._base.tables.numbers import check_finite
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts._base.tables.rows import on_calendar
from sktime_hdts._base.time.calendar import require_near
from sktime_hdts.core.distribution.forecast import Forecast, OwnDistribution
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.recipes.new_series import Part, parts_of
from sktime_hdts.forecasting import _joint as joint
from sktime_hdts.forecasting import _responses as responses
from sktime_hdts.forecasting._history import collections, forecasts, scores, updates
from sktime_hdts.forecasting._history.exogenous_table import ExogenousTable
from sktime_hdts.forecasting._history.forecasts import Predictor, labelled
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._history.horizon import Horizon
from sktime_hdts.forecasting._history.regressors import table_beside
from sktime_hdts.forecasting._history.skipped import Skipped

#: A fit needs so many rows, and one more for each regressor.
FEWEST_ROWS = 3


class ModelForecaster(EstimatorMixin, UncheckedRegressors):
    """An sktime forecaster around a ``core.models.model.Model``.

    A subclass implements ``_fit_model``. This class holds that model and a ``History``.
    Its methods hand the two to functions, which do the work and label what comes back.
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

    #: Whether the model has shocks and responses of its own.
    _has_linear_part = True

    _history: History
    _model: Model
    _constants: FloatArray  # the level of each series that never moved, else NaN
    _fitted_until: pd.Index  # the last row that the parameters were fitted on
    _skipped = Skipped()
    _all_rows = False  # whether a fit is to skip none, however long the panel is
    #: With separate models, the names of the levels, which sktime does not keep.
    _instance_levels: list[Any] | None = None

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        """Check the parameters, set the fitted attributes and return the model."""
        raise NotImplementedError

    def _fit_linear(self, panel: Panel, exog: Covariates) -> Model:
        """As ``_fit_model``, though only the linear part is needed."""
        return self._fit_model(panel, exog)

    def _fit_new_series(self) -> None:
        """Extend the model to any series that ``update`` has added, and keep the rest."""
        if len(new := self._history.columns[len(self._constants) :]):
            raise ValueError(
                f"{self._name} got the new series {name_some(new)}, and needs a refit to "
                "take them in. Pass update_params=True, or leave them out."
            )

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
        forget_fit(self)
        if not collections.wants_separate_models(self, y):
            rows = read_panel(y, self._name, allow_missing=True, timed=True)
            if not collections.is_too_ragged(self, y, rows):
                if not self.get_tag("capability:missing_values"):
                    check_finite(rows.values, rows.columns, self._name, "y", False)
                X = X if self.get_tag("capability:exogenous") else None
                self._fit(rows, table_beside(X, y, rows, self._name), fh)
                mark_fitted(self)
                return self
        y, X = collections.paired(self, y, X)
        super().fit(y, X, fh)
        if is_collection(y):
            self._instance_levels = list(y.index.names[:-1])
        return self

    @all_or_nothing
    def fit_predict(
        self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None
    ) -> Any:
        """``fit``, then ``predict`` with ``X_pred``, or with ``X`` if there is none."""
        return self.fit(y, X, fh).predict(fh, X if X_pred is None else X_pred)

    @all_or_nothing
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
        return self._history.layout.contain(self._predict(set_horizon(self, fh), X))

    predict_interval = all_or_nothing(BaseForecaster.predict_interval)
    predict_quantiles = all_or_nothing(BaseForecaster.predict_quantiles)
    predict_var = all_or_nothing(BaseForecaster.predict_var)

    @all_or_nothing
    def predict_proba(
        self, fh: Any = None, X: Any = None, marginal: bool = True
    ) -> Any:
        """The distribution of each series at each step, with ``predict_quantiles``' values.

        It is an skpro distribution if skpro is installed, and else sktime's stand-in.
        ``fh`` and ``X`` are as in ``predict``. For joint draws, use ``sample_paths``.
        """
        self._require_one_panel("predict_proba")
        return self._predict_proba(set_horizon(self, fh, uncertain=True), X, marginal)

    @all_or_nothing
    def score(self, y: Any, X: Any = None, fh: Any = None) -> float:
        """The mean absolute percentage error of ``predict(fh, X)``.

        The forecasts are matched to ``y`` by their labels, and missing values are skipped.
        """
        self.check_is_fitted()
        if is_per_instance(self):
            return scores.of_instances(self, y, self.predict(fh, X))
        return scores.of_panel(
            self._history, y, *self._forecast(set_horizon(self, fh), X)
        )

    @all_or_nothing
    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Actual minus predicted values; by default, the one-step errors so far.

        The first rows, which have too few lags to be predicted, are NaN. Rows of ``y``
        after the cutoff are compared with the forecasts made at the cutoff.
        """
        self.check_is_fitted()
        if is_per_instance(self):
            return collections.instance_residuals(self, y, X, self._instance_levels)
        return forecasts.residuals(self._predictor, y, X)

    @all_or_nothing
    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Add rows, or replace known ones, and move the cutoff to the last of them.

        Parameters
        ----------
        y : DataFrame, Series, array or collection
            Rows without labels follow the cutoff, unless they start with all the known
            rows. If they end before the cutoff, it moves back, with a warning. A
            forecaster that takes missing values takes new series too.
        X : DataFrame, array or collection, optional
            The regressors of these rows.
        update_params : bool, default=True
            Refit on all rows up to the new cutoff. If False, only condition on them;
            ``AutoHDForecaster`` and ``PooledQuantileForecaster`` then fit just the new
            series.

        Returns
        -------
        self
        """
        self.check_is_fitted()
        if _is_empty(y):
            super().update(y, X, update_params)  # warns
        elif not is_per_instance(self):
            self._take(y, X, update_params)
        elif collections.are_3d_arrays(y, X):
            collections.update_from_arrays(self, y, X, update_params)
        else:
            super().update(*collections.paired(self, y, X), update_params)
        return self

    @all_or_nothing
    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """``update``, then ``predict``. ``X`` has the new rows and those to forecast."""
        self.check_is_fitted()
        if _is_empty(y) or is_per_instance(self):
            self.update(y, X, update_params)
        else:
            X = self._take(y, X, update_params)
        return self.predict(fh, X)

    @all_or_nothing
    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Update with each training window of ``cv`` in turn, and forecast after each.

        Parameters
        ----------
        y : DataFrame, Series, array or collection
        cv : sktime splitter, optional
            By default one row at a time, with a forecast of the next.
        X : DataFrame, array or collection, optional
            The regressors of the rows of ``y``, and of those to forecast.
        update_params : bool, default=True
            Refit at each cutoff, on the rows up to it.
        reset_forecaster : bool, default=True
            Leave the forecaster as it was. If False, it stays at the last cutoff.

        Returns
        -------
        DataFrame or Series
            With several steps in ``cv``, a first column level holds the cutoff.
        """
        self.check_is_fitted()
        model = twin(self) if reset_forecaster else self
        if is_per_instance(self):
            y, X = collections.paired(self, y, X)
            return BaseForecaster.update_predict(model, y, cv, X, update_params, False)
        cv = ExpandingWindowSplitter(initial_window=1) if cv is None else check_cv(cv)
        history, found = self._history, {}
        rows, table = self._beside(history.read(y), y, X)
        if history.fills_absent_rows:
            rows = on_calendar(rows, history.calendar)
        later = rows.index if table is None else table.times.unique().sort_values()
        for new in updates.additions(history, rows, cv):
            if new is not None:
                model._update(new, table, update_params)
            fh = set_horizon(model, cv.get_fh())
            horizon, forecast = model._forecast(fh, table, later)
            points = forecast.point(horizon.steps)
            found[model.cutoff[0]] = pd.DataFrame(points, horizon.labels, rows.columns)
        if not update_params:
            updates.warn_in_sample(list(found), self._fitted_until, self._name)
        return updates.by_cutoff(found, rows)

    @all_or_nothing
    def predict_covariance(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """The covariance of the forecast errors across series, at each horizon.

        Parameters
        ----------
        fh, X
            As in ``predict``; all steps must lie ahead.

        Returns
        -------
        DataFrame
            Rows are (time, series) and columns are series, so ``.loc[time]`` is one
            symmetric matrix. Its diagonal is ``predict_var``.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y).predict_covariance(fh=[1, 2]).shape
        (10, 5)
        """
        found = self._forecast_ahead(fh, X, "predict_covariance")
        return joint.covariances(self._history, *found)

    @all_or_nothing
    def predict_conditional(
        self, known: Any, fh: Any = None, X: Any = None, coverage: Any = None
    ) -> pd.DataFrame:
        """Forecast all series, given some of their future values.

        This is what to expect on *seeing* those values, whatever has caused them. It is
        the effect of *setting* them only if nothing else in the panel drives them.

        Parameters
        ----------
        known : DataFrame
            Rows after the cutoff, with any of the columns and NaN for the unknown. A
            named Series, or a collection like the one fitted, will do too. An array
            must have all columns, and its rows are taken to follow the cutoff.
        fh : optional
            As in ``predict``; by default the rows of ``known``. Values known beyond
            it count too.
        X : DataFrame, optional
            Regressors for all rows up to the end of ``fh`` and of ``known``.
        coverage : float or list of float, optional
            Return bands of this coverage instead of the mean.

        Returns
        -------
        DataFrame
            Laid out as by ``predict``, or with ``coverage`` as by ``predict_interval``.
            Known values come back as they are, with bands of no width.

        References
        ----------
        Waggoner and Zha (1999), "Conditional forecasts in dynamic multivariate models",
        Review of Economics and Statistics 81.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=203, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y[:200]).predict_conditional(y.iloc[200:, :2]).shape
        (3, 5)
        """
        levels = responses.read_coverage(coverage)
        found = self._scenario(known, fh, X, "predict_conditional")
        if levels:
            return forecasts.intervals(self._history, *found, levels)
        return forecasts.points(self._history, *found)

    @all_or_nothing
    def sample_paths(
        self,
        fh: Any = None,
        X: Any = None,
        n_paths: int = 1000,
        random_state: RandomState = None,
        known: Any = None,
    ) -> pd.DataFrame:
        """Possible futures, drawn jointly over the series and the horizons.

        Parameters
        ----------
        fh, X
            As in ``predict``; all steps must lie ahead. With ``known``, ``fh`` is by
            default its rows.
        n_paths : int, default=1000
        random_state : int or Generator, optional
        known : DataFrame, optional
            Future values that all paths pass through, as in ``predict_conditional``.

        Returns
        -------
        DataFrame
            Rows are (path, time) and columns are series. After a fit to a collection,
            it is a collection with a first level ``path``.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y).sample_paths([1, 2], n_paths=50, random_state=0).shape
        (100, 5)
        """
        if known is None:
            found = self._forecast_ahead(fh, X, "sample_paths")
        else:
            found = self._scenario(known, fh, X, "sample_paths")
        return joint.paths(self._history, *found, n_paths, random_state)

    @all_or_nothing
    def impulse_response(
        self,
        steps: int,
        shocks: Any = None,
        kind: str = "generalized",
        coverage: Any = None,
        n_boot: int = 199,
        random_state: RandomState = 0,
    ) -> pd.DataFrame:
        """How every series moves after a surprise in one, in the data's own units.

        Parameters
        ----------
        steps : int
            The last step. The surprise comes at step 0.
        shocks : label or list of labels, optional
            The series that are surprised, one at a time; by default all.
        kind : {"generalized", "orthogonal", "unit"}, default="generalized"
            ``"generalized"``: the series moves by one standard deviation, and the
            others as they usually move with it. ``"orthogonal"``: Cholesky shocks, which
            at step 0 move only later columns. ``"unit"``: it moves by 1, and at step 0
            no other does.
        coverage : float or list of float, optional
            Return pointwise bands of this coverage instead of the responses. They come
            from refitting the forecaster on ``n_boot`` panels simulated from itself.
        n_boot : int, default=199
        random_state : int or Generator, default=0

        Returns
        -------
        DataFrame
            Rows are (step, shock) and columns are series. With ``coverage``, columns are
            (series, coverage, "lower" or "upper").

        References
        ----------
        Pesaran and Shin (1998), "Generalized impulse response analysis in linear
        multivariate models", Economics Letters 58.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y).impulse_response(10, shocks=y.columns[0]).shape
        (11, 5)
        """
        model, fit = self._linear_part("impulse_response"), self.clone()._fit_linear
        options = steps, shocks, kind, coverage, n_boot, random_state
        fitted = replace(self._history, n_known=self._parts()[-1][1].n_rows)
        return responses.response_table(fitted, model, fit, *options)

    def variance_decomposition(
        self, steps: int, kind: str = "generalized"
    ) -> pd.DataFrame:
        """The share of each series' forecast error variance that is due to each shock.

        With under ten rows a series, the shocks' covariance is shrunk toward its
        diagonal, since chance correlations would otherwise add up to large shares.

        Parameters
        ----------
        steps : int
            The horizon of the forecasts; 1 counts only the shocks' immediate effects.
        kind : {"generalized", "orthogonal"}, default="generalized"
            As in ``impulse_response``. Generalized shocks overlap, so their shares are
            rescaled to sum to 1. Orthogonal shares depend on the order of the columns.

        Returns
        -------
        DataFrame, series × shock
            Each row sums to 1.

        References
        ----------
        Diebold and Yilmaz (2012), "Better to give than to receive: predictive directional
        measurement of volatility spillovers", International Journal of Forecasting 28.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y).variance_decomposition(10).sum(axis=1).round(6).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0]
        """
        model = self._linear_part("variance_decomposition")
        return responses.decomposition_table(self._history.columns, model, steps, kind)

    # sktime's extension points

    def _fit(self, y: Panel, X: ExogenousTable | None, fh: Any) -> Self:
        takes_missing = bool(self.get_tag("capability:missing_values"))
        self._keep(History.of(y, X, self._name, takes_missing), X)
        set_horizon(self, fh)
        return self._refit()

    def _update(
        self, y: Panel, X: ExogenousTable | None = None, update_params: bool = True
    ) -> Self:
        self._keep(self._history.appended(y, X, update_params), X)
        self._history.require_own_regressors(len(self._constants))
        if update_params:
            return self._refit()
        recent = self._history.regressors_at(y.index, None, y.index)
        if as_own := forecasts.own_after_divergence(recent, self._name):
            self._refit(as_own)
        self._fit_new_series()
        conditioned = self._predictor.conditioned(y)
        self._model, self._constants = conditioned.model, conditioned.constants
        return self

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.DataFrame:
        return forecasts.points(self._history, *self._forecast(fh, X))

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        horizon, forecast = self._forecast(fh, X)
        if not cov:
            return labelled(self._history, forecast.variance(horizon.steps), horizon)
        matrices = forecast.horizon_covariance(horizon.steps).swapaxes(0, 1)
        return labelled(self._history, matrices, horizon, [horizon.labels])

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        horizon, forecast = self._forecast(fh, X)
        quantiles = forecast.quantiles(horizon.steps, alpha)
        return labelled(self._history, quantiles, horizon, [alpha])

    def _predict_interval(
        self, fh: ForecastingHorizon, X: Any, coverage: list[float]
    ) -> pd.DataFrame:
        return forecasts.intervals(self._history, *self._forecast(fh, X), coverage)

    def _predict_proba(
        self, fh: ForecastingHorizon, X: Any, marginal: bool = True
    ) -> Any:
        # Not at the top, where it would import skpro along with this package.
        from sktime_hdts.forecasting._distribution import marginals_of

        return marginals_of(self._history, *self._forecast(fh, X))

    # private methods

    def _by_instance(self, X: Any) -> Any:
        return collections.paired(self, None, X)[1]

    def _may_be_skewed(self) -> bool:
        return isinstance(getattr(self, "_model", None), OwnDistribution)

    def _describe(self) -> Blocks:
        index, columns = self._history.index, self._history.columns
        return [
            f"{self._name}: {len(columns)} series, {len(index)} rows from {index[0]} to "
            f"{index[-1]}"
        ]

    def _keep(self, history: History, X: ExogenousTable | None) -> None:
        """Take ``history`` as ours, and keep sktime's books."""
        self._history = history
        set_cutoff(self, history.cutoff)
        if self.get_config()["remember_data"]:
            rows = Panel(history.values, history.index, history.columns)
            earlier = remembered(self)[1]
            remember(self, rows.to_frame(), earlier if X is None else X.after(earlier))

    def _refit(self, as_own: tuple[int, ...] = ()) -> Self:
        """Fit the model to the rows up to the cutoff."""
        self._history = history = self._with_regressors_chosen(as_own)
        panel, exog = self._training_rows()
        with show_progress(f"Fitting {self._name}"):
            self._model = self._fit_model(panel, exog)
        self._constants = forecasts.constants_of(panel.values)
        self._fitted_until = history.cutoff
        return self

    def _with_regressors_chosen(self, as_own: tuple[int, ...]) -> History:
        return self._history.with_regressors_chosen(as_own)

    def _training_rows(self) -> tuple[Panel, Covariates]:
        """The rows up to the cutoff and their regressors, if a model can be fitted."""
        known = self._history.known
        exog = self._history.covariates(known.index)
        remedy = "Pass more rows, or fewer columns of X." if exog.n_regressors else ""
        known.require_rows(exog.n_regressors + FEWEST_ROWS, self._name, remedy)
        known.require_observed(self._name)
        return Panel(known.values, known.index, known.columns), exog

    def _beside(
        self, given: Panel, y: Any, X: Any
    ) -> tuple[Panel, ExogenousTable | None]:
        """The rows ``given`` as ``y``, and ``X``, with the history's columns and labels."""
        history = self._history
        rows = history.placed(given)
        require_near(history.index, rows.index, history.calendar, self._name)
        return rows, table_beside(X, y, rows, self._name, history)

    def _take(self, y: Any, X: Any, refit: bool) -> ExogenousTable | None:
        """Update with the user's data, and return ``X`` with its labels."""
        before = self._history
        given = before.read(y)
        self._history = before.with_series_of(given)
        rows, table = self._beside(given, y, X)
        if len(rows.columns) - len(before.columns) == len(given.columns):
            rows = updates.up_to_cutoff(rows, before)  # all series are new
        self._update(rows, table, refit)
        updates.warn_moved_back(before, self._history)
        return table

    def _regressor_names(self, exog: Covariates) -> pd.Index:
        """The shared regressors' labels, then those of each series' own."""
        if hasattr(self, "_history") and self._history.exogenous:
            return self._history.exogenous.names()
        return pd.RangeIndex(exog.n_regressors)  # an inner forecaster has no labels

    @property
    def _n_fitted(self) -> int:
        """How many first rows of the history the last fit had."""
        if not len(self._fitted_until):  # format 1 did not record it
            return len(self._model.shocks()[0])
        return int(self._history.index.searchsorted(self._fitted_until[0], "right"))

    def _parts(self) -> list[tuple[History, Part]]:
        """The last fit with its series, and then any fit of series added since."""
        history = self._history
        parts = parts_of(self._model, self._n_fitted, len(history.columns))
        return [
            (history.of_series(x.columns) if parts[1:] else history, x) for x in parts
        ]

    @property
    def _predictor(self) -> Predictor:
        def refitted(as_own: tuple[int, ...]) -> Predictor:
            return twin(self)._refit(as_own)._predictor

        fitted = self._history, self._model, self._constants
        return Predictor(*fitted, refitted, self._skipped.n_rows, self._of_all_rows)

    def _of_all_rows(self) -> Model:
        """The last fit, made again without skipping a row; the forecaster is untouched."""
        history, models = self._history, self._skipped.models
        n = self._n_fitted
        if np.isnan(history.values[:n]).all(axis=0).any():  # a series has been added
            n = len(history.values)
        if (shape := (n, len(history.columns))) not in models:
            other = twin(self)
            other._history, other._all_rows = replace(history, n_known=n), True
            with show_progress(f"Fitting {self._name} to all rows"):
                models[shape] = other._fit_model(*other._training_rows())
        return models[shape]

    def _forecast(
        self, fh: ForecastingHorizon, X: Any, later: pd.Index | None = None
    ) -> tuple[Horizon, Forecast]:
        return self._predictor.forecast(fh, X, later)

    def _forecast_ahead(self, fh: Any, X: Any, method: str) -> tuple[Horizon, Forecast]:
        self._require_one_panel(method)
        fh = set_horizon(self, fh, uncertain=True)
        return joint.forecast_ahead(self._predictor, fh, X, method)

    def _scenario(
        self, known: Any, fh: Any, X: Any, method: str
    ) -> tuple[Horizon, Forecast]:
        self._require_one_panel(method)
        fh = None if fh is None else set_horizon(self, fh, uncertain=True)
        return joint.scenario(self._predictor, known, fh, X, method)

    def _linear_part(self, method: str) -> Model:
        """The fitted model, if its responses are the forecaster's own."""
        self._require_one_panel(method)
        require_linear(self, method)
        return self._model

    def _require_one_panel(self, method: str) -> None:
        self.check_is_fitted()
        if is_per_instance(self):
            raise NotImplementedError(
                f"{method} needs a fit to one table of series, and this {self._name} has "
                "a model for each instance. Call it on each of the models in "
                "forecasters_."
            )
        if not self.get_tag("capability:pred_int"):
            raise NotImplementedError(
                f"{method} needs prediction intervals, and the inner forecaster of this "
                f"{self._name} has none. Pass one that has, such as forecaster=AutoVAR()."
            )


def _is_empty(y: Any) -> bool:
    return y is None or (hasattr(y, "__len__") and not len(y))
