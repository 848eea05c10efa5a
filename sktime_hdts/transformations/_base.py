"""The base of every transformer that maps a panel linearly to latent series."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.transformations.base import BaseTransformer

from sktime_hdts._base.composites import holds_quantiles
from sktime_hdts._base.display import Blocks
from sktime_hdts._base.estimator import EstimatorMixin, all_or_nothing
from sktime_hdts._base.messages import count_of, name_some, warn
from sktime_hdts._base.parameters import check_integer
from sktime_hdts._base.progress import show_progress
from sktime_hdts._base.sktime_private import (
    is_per_instance,
    is_pipeline_target,
    mark_fitted,
)
from sktime_hdts._base.tables.layout import (
    in_order_of,
    instances_of,
    is_collection,
    time_last,
    to_pandas,
)
from sktime_hdts._base.tables.numbers import refuse_misread_file
from sktime_hdts._base.tables.panel import Panel, numbered, read_panel
from sktime_hdts._base.tables.rows import on_calendar
from sktime_hdts._base.time.calendar import warn_absent
from sktime_hdts.core.numerics.arrays import FloatArray, TooFewRowsError, is_constant
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.transformations._pipeline import for_points, refuse_bounds


def by_instance(
    transformer: BaseTransformer, method: Callable[..., Any], X: Any, y: Any = None
) -> Any:
    """sktime's ``method`` on a collection, with each fitted instance found by its label."""
    X = time_last(X)
    if not is_collection(X):
        return method(X, time_last(y))
    ordered = in_order_of(transformer.transformers_.index, X)
    ordered = ordered if len(ordered) == len(X) else X
    found = method(ordered, in_order_of(instances_of(ordered), y))
    return in_order_of(instances_of(X), found)


class LinearTransformer(EstimatorMixin, BaseTransformer):
    """Labels, checks, ``transform`` and its inverse, around one ``Projection``.

    A subclass implements ``_fit_projection``. The forecasters read ``_projection``.
    """

    _tags = {
        "scitype:transform-input": "Series",
        "scitype:transform-output": "Series",
        "scitype:instancewise": False,
        "X_inner_mtype": "pd.DataFrame",
        "y_inner_mtype": "None",
        "fit_is_empty": False,
        "transform-returns-same-time-index": True,
        "capability:multivariate": True,
        "capability:inverse_transform": True,
        "capability:categorical_in_X": False,
    }

    #: The latent series are named ``<prefix>_0``, ``<prefix>_1`` and so on.
    _prefix = "component"

    def _fit_projection(self, panel: Panel, regressors: Any) -> Projection:
        """Check the parameters, set the fitted attributes and return the map."""
        raise NotImplementedError

    def _origin(self) -> FloatArray:
        """The latent values of the mean row. As in the papers, nothing is centred."""
        return self._projection.mean @ self._projection.encoder

    def _explained(self, rows: Panel, regressors: Any) -> FloatArray | float:
        """The part of the series at these ``rows`` that is due to regressors or trends."""
        return 0.0

    def _beside(self, y: Any, X: Any, panel: Panel) -> Any:
        """The regressors ``y``, labelled to go with ``X``, which was read as ``panel``."""
        return y

    def _latent_names(self, count: int) -> pd.Index:
        return numbered(self._prefix, count)

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to a table of series, or a clone to each instance of a collection.

        Parameters
        ----------
        X : DataFrame, Series, array or sktime collection
            A row for each time, and a column for each series.
        y : DataFrame or array, optional
            Observed regressors, for a method that takes them. An array has a row for
            each row of ``X``. The target that a ``ForecastingPipeline`` passes here is
            ignored.

        Returns
        -------
        self
        """
        takes_regressors = self.get_tag("y_inner_mtype") != "None"
        if y is not None and (not takes_regressors or is_pipeline_target(y)):
            y = None
        frame = to_pandas(X, self._name, "X")[0]
        if not isinstance(frame.index, pd.MultiIndex):
            self.reset()
            panel = self._read_first(X, "X", self.get_tag("capability:missing_values"))
            self._fit(panel, self._beside(y, X, panel))
            mark_fitted(self)
            return self
        refuse_misread_file(frame, self._name, "X")
        if frame.shape[1] == 1:
            warn(
                f"{self._name} fits each instance of a collection alone, and these have "
                "one column. To reduce them together, make them the columns of one "
                "table, with .unstack()."
            )
        return super().fit(time_last(X), in_order_of(instances_of(time_last(frame)), y))

    def transform(self, X: Any, y: Any = None) -> Any:
        """Return the factors or components of ``X``. ``y`` is as in ``fit``."""
        self.check_is_fitted()
        if is_per_instance(self):
            return by_instance(self, super().transform, X, y)
        panel = self._read(X)
        return self._contain(self._transform(panel, self._beside(y, X, panel)), panel)

    def inverse_transform(self, X: Any, y: Any = None) -> Any:
        """Map factors or components ``X`` back to the series. ``y`` is as in ``fit``."""
        self.check_is_fitted()
        if holds_quantiles(X):
            refuse_bounds(self._name)
        if is_per_instance(self):
            return by_instance(self, super().inverse_transform, X, y)
        frame, layout = to_pandas(X, self._name, "X")
        if frame.shape[1]:
            # In-sample predictions start with missing rows.
            latent = self._read_rows(X, "X", allow_missing=True)
        else:  # no latent series is a valid answer
            latent = Panel(np.empty(frame.shape), frame.index, frame.columns, layout)
        y = self._beside(y, X, latent)
        return self._contain(self._inverse_transform(latent, y), latent)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Check ``X``, but do not refit: later pipeline steps need the same components."""
        self.check_is_fitted()
        if X is not None and not is_per_instance(self):
            self._read(X)
        return self

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, BaseForecaster):
            return for_points(other.__rmul__(self))
        return super().__mul__(other)

    def _fit(self, X: Panel, y: Any = None) -> Self:
        X.require_observed(self._name)
        self._columns = X.columns
        if not self.get_tag("capability:missing_values"):
            warn_absent(X.index, self._name)
        elif (complete := on_calendar(X)) is not X:
            if y is not None:  # any value will do in a row that has nothing to explain
                given = read_panel(y, self._name, name="the regressors")
                values = given.at(X.index, self._name, "the regressors")
                y = pd.DataFrame(values, X.index, given.columns)
                y = y.reindex(complete.index).fillna(y.mean())
            X = complete
        with show_progress(f"Fitting {self._name}"):
            self._projection = self._fit_projection(X, y)
        return self

    def _transform(self, X: Panel, y: Any = None) -> pd.DataFrame:
        panel = X.aligned(self._columns, self._name, "X")
        latent = self._projection.encode(panel.values - self._explained(panel, y))
        names = self._latent_names(latent.shape[1])
        return pd.DataFrame(latent + self._origin(), panel.index, names)

    def _inverse_transform(self, X: Panel, y: Any = None) -> pd.DataFrame:
        names = self._latent_names(len(self._projection.decoder))
        if len(X.columns) != len(names) or X.columns.isin(names).any():
            X = X.aligned(names, self._name, "X")  # pipelines relabel arrays and Series
        values = self._projection.decode(X.values - self._origin())
        return pd.DataFrame(values + self._explained(X, y), X.index, self._columns)

    def _read(self, X: Any) -> Panel:
        return self._read_rows(X, "X", self.get_tag("capability:missing_values"))

    def _contain(self, table: pd.DataFrame, given: Panel) -> Any:
        converts = self.get_config()["output_conversion"] == "on"
        return (
            given.layout.contain(table)
            if converts and not given.layout.levels
            else table
        )

    def _require_tall(self, panel: Panel, instead: str) -> None:
        """Raise unless the panel varies, and has more rows than series."""
        n, p = panel.values.shape
        if n <= p:
            raise TooFewRowsError(
                f"{self._name} needs more rows than series; got {n} rows and {p} series. "
                f"Pass fewer series, or use {instead}."
            )
        self._require_variation(panel)

    def _require_variation(self, panel: Panel) -> None:
        panel.require_rows(4, self._name)
        if is_constant(panel.values).all():
            raise ValueError(
                f"{self._name} found no components, because every series is constant. "
                "Pass at least one series that varies."
            )

    def _usable_lags(self, lags: int, panel: Panel) -> int:
        """``lags``, cut to half the rows so that short panels still fit."""
        panel.require_rows(4, self._name)
        return min(lags, len(panel.index) // 2 - 1)


class FactorTransformer(LinearTransformer):
    """A transformer to a few factors, whose inverse is the common component."""

    _tags = {"capability:inverse_transform:exact": False}
    _prefix = "factor"
    #: Whether the model survives giving each series a scale of its own.
    _allows_rescaling = True
    n_factors_: int
    loadings_: pd.DataFrame

    def _describe(self) -> Blocks:
        heaviest = [
            f"{name} has its largest loadings on "
            f"{name_some(column.abs().nlargest(3).index)}."
            for name, column in self.loadings_.iloc[:, :5].items()
        ]
        factors = count_of(self.n_factors_, "factor")
        return [f"{self._name}: {factors} of {len(self._columns)} series", *heaviest]

    def _check_count(self, n_factors: int | None, panel: Panel) -> None:
        check_integer("n_factors", n_factors, 0, optional=True)
        n, p = panel.values.shape
        if n_factors is not None and n_factors > min(p, n - 1):
            raise TooFewRowsError(
                f"n_factors must be at most {min(p, n - 1)} for {n} rows and {p} "
                f"series; got {n_factors}. Lower it, or pass None to estimate it."
            )
