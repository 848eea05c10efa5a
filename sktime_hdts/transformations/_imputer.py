"""Fill the gaps of a panel from both sides and from the other series."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.transformations.base import BaseTransformer

from sktime_hdts._base.composites import require_linear
from sktime_hdts._base.display import Blocks
from sktime_hdts._base.estimator import EstimatorMixin, all_or_nothing
from sktime_hdts._base.messages import count_of, name_some, warn
from sktime_hdts._base.sktime_private import is_per_instance, mark_fitted
from sktime_hdts._base.tables.layout import locate_cells, time_last, to_pandas
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.tables.rows import on_calendar, place_rows, with_rows
from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts._base.time.seasons import read_seasons
from sktime_hdts.core.missing.imputation import Fit, fit_imputation
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.events.fitting import fit_events
from sktime_hdts.core.preparation.periods import supported_periods
from sktime_hdts.core.preparation.pipeline import prepare_panel
from sktime_hdts.transformations._base import by_instance


class PanelImputer(EstimatorMixin, BaseTransformer):
    """Fill each missing value with its expectation given all the observed values.

    A gap is filled from the values of its series on both sides, and from how the other
    series moved at the time. ``standard_errors`` gives the uncertainty of each filled
    value.

    **The imputer uses later rows to fill earlier ones.** For a backtest, put it in the
    pipeline that you evaluate, and do not fill the whole panel beforehand.

    Parameters
    ----------
    forecaster : linear forecaster of this package, optional
        The model of the panel. By default each series gets an autoregression, with
        seasons and differences as needed, and the series are related through their
        correlated errors. ``AutoHDForecaster()`` or ``AutoVAR()`` also use the lags of
        the other series.

    Attributes
    ----------
    groups_ : list of Index
        The groups of series that are used to fill each other's gaps. A wide panel is
        split into groups of at most 200 similar series, which keeps the time
        proportional to the number of series.

    References
    ----------
    Brubacher and Tunnicliffe Wilson (1976), "Interpolating time series with application to
    the estimation of holiday effects on electricity demand", Applied Statistics 25.

    Examples
    --------
    >>> from sktime_hdts.datasets import make_factors
    >>> from sktime_hdts.transformations import PanelImputer, TimeSeriesPCA
    >>> y = make_factors(n_rows=200, n_series=6, random_state=0).data
    >>> y.iloc[50:53, 0] = None
    >>> imputer = PanelImputer().fit(y)
    >>> int((imputer.standard_errors(y) > 0).to_numpy().sum())
    3
    >>> (PanelImputer() * TimeSeriesPCA()).fit_transform(y).shape
    (200, 6)
    """

    _tags = {
        "scitype:transform-input": "Series",
        "scitype:transform-output": "Series",
        "scitype:instancewise": False,
        "X_inner_mtype": "pd.DataFrame",
        "y_inner_mtype": "None",
        "fit_is_empty": False,
        "transform-returns-same-time-index": True,
        "skip-inverse-transform": True,
        "capability:multivariate": True,
        "capability:missing_values": True,
        "capability:missing_values:removes": True,
        "capability:categorical_in_X": False,
    }

    _history: Panel

    def __init__(self, forecaster: Any = None) -> None:
        self.forecaster = forecaster
        super().__init__()

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the model of the panel.

        Parameters
        ----------
        X : DataFrame, Series, array or sktime collection
            A collection with one column is one panel. Instances with several columns
            get an imputer each.
        y : ignored

        Returns
        -------
        self
        """
        frame = to_pandas(X, self._name, "X")[0]
        if isinstance(frame.index, pd.MultiIndex) and frame.shape[1] > 1:
            return super().fit(time_last(X))
        self.reset()
        self._fit(self._read_first(X, "X", allow_missing=True))
        mark_fitted(self)
        return self

    @all_or_nothing
    def transform(self, X: Any, y: Any = None) -> Any:
        """Return ``X`` with its missing values filled.

        Dates that are absent from the index are not added. If ``X`` continues the data
        of ``fit`` or ``update``, those earlier rows are used too.
        """
        self.check_is_fitted()
        if is_per_instance(self):
            return by_instance(self, super().transform, X)
        panel = self._read(X)
        return self._like(X, panel, self._transform(panel))

    @all_or_nothing
    def standard_errors(self, X: Any) -> Any:
        """The standard error of each value of ``transform(X)``.

        Parameters
        ----------
        X : DataFrame, Series, array or sktime collection with one column

        Returns
        -------
        Laid out as ``X``
            0 where a value was observed.
        """
        self.check_is_fitted()
        if is_per_instance(self):
            raise NotImplementedError(
                f"standard_errors needs a {self._name} that is fitted to one table of "
                "series. Call it on each of the imputers in transformers_."
            )
        panel = self._read(X)
        return self._like(X, panel, self._solve(panel)[1])

    @all_or_nothing
    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Remember the rows of ``X``, and refit on all rows if ``update_params``."""
        self.check_is_fitted()
        if X is None or is_per_instance(self):
            return self
        known = self._history.to_frame()
        merged = self._read(with_rows(known, self._read(X), self._name))
        if update_params:
            return self._fit(merged)
        self._history = merged
        return self

    def _fit(self, X: Panel, y: Any = None) -> Self:
        if self.forecaster is not None:
            require_linear(self.forecaster, self._name)
        X.require_rows(3, self._name)
        X.require_observed(self._name)
        self._history = Panel(X.values.copy(), X.index, X.columns)
        self._calendar = read_calendar(X.index)
        panel = on_calendar(self._history, self._calendar)
        clock = self._calendar.clock(panel.index)
        self._imputation = fit_imputation(
            panel.values, clock, self._fitter(panel.index)
        )
        self.groups_ = [X.columns[group.columns] for group in self._imputation.groups]
        return self

    def _fitter(self, index: pd.Index) -> Fit:
        seasons = read_seasons("auto", index)

        def own_lags(values: FloatArray, clock: IntArray) -> Model:
            periods = supported_periods(values, clock, seasons)

            def fit(cleaned: FloatArray) -> Model:
                whole = prepare_panel(cleaned, clock, periods).whole
                return whole.adjusted.restore(whole.own.model)

            return fit_events(values, clock, periods, fit, "mean")[0]

        def given(values: FloatArray, clock: IntArray) -> Model:
            takes_gaps = self.forecaster.get_tag("capability:missing_values")
            if not takes_gaps and np.isnan(values).any():
                # Means alone would be smoother than data, and the errors too small.
                mean, error = fit_imputation(values, clock, own_lags).fill(
                    values, clock
                )
                noise = np.random.default_rng(0).standard_normal(values.shape)
                values = mean + np.nan_to_num(error) * noise
            panel = replace(Panel.unlabelled(values), index=index)
            exog = Covariates.of(np.empty((len(clock), 0)), clock)
            return self.forecaster.clone()._fit_linear(panel, exog)

        return own_lags if self.forecaster is None else given

    def _transform(self, X: Panel, y: Any = None) -> FloatArray:
        return self._solve(X)[0]

    def _solve(self, given: Panel) -> tuple[FloatArray, FloatArray]:
        """The filled values and their standard errors, in the order of ``given``."""
        rows = self._placed(given)
        if not np.isnan(rows.values).any():
            return given.values.copy(), np.zeros(given.values.shape)
        panel = on_calendar(self._after_history(rows), self._calendar)
        first_row = int(self._history.index.searchsorted(panel.index[0]))
        clock = self._calendar.clock(panel.index, first_row)
        order = rows.columns.get_indexer(given.columns)
        if (order < 0).any() or not given.layout.has_names:
            order = np.arange(len(order))
        cells = np.ix_(panel.index.get_indexer(rows.index), order)
        filled, errors = (
            part[cells] for part in self._imputation.fill(panel.values, clock)
        )
        if (unsolved := np.isnan(errors).any(axis=0)).any():
            warn(
                f"{self._name} has too few rows around some gaps in "
                f"{name_some(given.columns[unsolved])}. It interpolates them, and gives "
                "no standard error. Pass more rows at once."
            )
        return filled, errors

    def _placed(self, panel: Panel) -> Panel:
        """``panel`` with the fitted columns, and labels like the fitted ones.

        Rows without labels follow the known rows, unless they are the first or the last.
        """
        known, n = self._history, len(panel.index)
        if not panel.layout.is_labelled:
            rows = panel.aligned(known.columns, self._name, "X")
            for part in (slice(n), slice(-n, None)):
                if np.array_equal(rows.values, known.values[part], equal_nan=True):
                    return replace(rows, index=known.index[part])
        return place_rows(panel, known, self._calendar, self._name, "X")

    def _after_history(self, rows: Panel) -> Panel:
        """``rows`` after the known rows that lead up to them, if there are any."""
        history, memory = self._history, self._imputation.memory
        stop = int(history.index.searchsorted(rows.index[0]))
        before = slice(max(stop - 3 * memory, 0), stop)
        link = history.index[before][-1:].append(rows.index[:1])
        if not stop or len(self._calendar.absent(link)) > memory:
            return rows
        values = np.vstack([history.values[before], rows.values])
        return Panel(values, history.index[before].append(rows.index), rows.columns)

    def _read(self, X: Any) -> Panel:
        return self._read_rows(X, "X", allow_missing=True)

    def _like(self, X: Any, panel: Panel, values: FloatArray) -> Any:
        """(times, series) in the rows and the container of ``X``."""
        table = pd.DataFrame(values, panel.index, panel.columns)
        if panel.layout.levels:
            frame = to_pandas(X, self._name, "X")[0]
            cells = locate_cells(frame, panel.layout, self._name, "X")
            table = pd.DataFrame(
                values[cells.row, cells.column], frame.index, frame.columns
            )
        converts = self.get_config()["output_conversion"] == "on"
        return panel.layout.contain(table) if converts else table

    def _describe(self) -> Blocks:
        values = self._history.values
        return [
            f"{self._name}: {values.shape[1]} series, {len(values)} rows, "
            f"{np.isnan(values).mean():.1%} missing",
            f"The series form {count_of(len(self.groups_), 'group')}, and each gap is "
            "filled from the series of its group.",
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        from importlib import import_module  # forecasters are a layer above

        return [{}, {"forecaster": import_module("sktime_hdts").AutoVAR(max_lags=1)}]
