"""The factor model for stationary vector time series."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import warn
from sktime_hdts._base.parameters import (
    check_choice,
    check_flag,
    check_integer,
    check_threshold,
)
from sktime_hdts._base.tables.layout import time_labels, to_pandas
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts.core.numerics.arrays import FloatArray, is_constant
from sktime_hdts.core.numerics.autocovariance import resolve_threshold
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.numerics.regression import regress
from sktime_hdts.core.reductions.lam_yao import estimate_factors
from sktime_hdts.transformations._base import FactorTransformer

_REGRESSORS = "the regressors"
#: A count of factors is doubted if it is above this, and above half the series or rows.
_MANY = 10


class LamYaoFactors(FactorTransformer):
    """Find the few factors that account for the autocorrelation of a stationary panel.

    Use it when many series share a few common drivers. It works with more series than
    rows. The model of Lam and Yao (2012) is y = A·x + white noise, with factors x and
    loadings A. You can pass observed regressors z as the second argument of ``fit``,
    ``transform`` and ``inverse_transform``. The model is then y = D·z + A·x + white
    noise (Chang, Guo and Yao 2015).

    ``transform`` returns the factors, ``X @ loadings_``. ``inverse_transform`` returns
    the common component, which is the panel without its noise. Missing values are
    allowed: the factors of a row are estimated from its observed values, and are NaN if
    it has none.

    Parameters
    ----------
    n_factors : int, optional
        The number of factors. By default it is where the ratio of successive
        eigenvalues is smallest, which gives at least one factor even for pure noise.
    lags : int, default=5
        The number of autocovariance lags. It is capped at half the rows.
    two_step : bool, default=False
        Whether to search again after removing the factors found first, which can reveal
        weaker ones. It has no effect if ``n_factors`` is given.
    threshold : None, "auto" or float, default=None
        Autocovariances smaller than this are set to zero. ``"auto"`` is 2·sqrt(log
        p / n), for p series and n rows. Thresholding depends on the data's units unless
        ``standardize=True``, and needs memory for a p × p matrix.
    standardize : bool, default=False
        Whether to centre and scale each series first. The loadings and factors then
        describe the standardised panel.
    fit_intercept : bool, default=True
        Whether the regression on observed regressors has an intercept. False gives the
        results of the R package HDTSA, which change if you add a constant to the data.
    coef : DataFrame or array of shape (n_series, n_regressors), optional
        The regression coefficients D, if they are known. By default they are estimated
        by least squares.
    rotation : {None, "varimax"}, default=None
        ``"varimax"`` rotates the factors so that each loads on few series, and sorts
        them by variance. The common component does not change.

    Attributes
    ----------
    n_factors_ : int
        The number of factors.
    loadings_ : DataFrame of shape (n_series, n_factors)
        The loadings A. Each column has unit length, and its largest entry is positive.
    eigenvalues_ : Series
        The eigenvalues, in descending order. With ``two_step=True``, they are those of
        the first search.
    coef_ : DataFrame of shape (n_series, n_regressors)
        The regression coefficients D. It has no columns if there were no regressors.

    References
    ----------
    Lam and Yao (2012), "Factor modeling for high-dimensional time series: inference for
    the number of factors", Annals of Statistics 40.

    Examples
    --------
    >>> from sktime_hdts import LamYaoFactors
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=400, n_series=200, random_state=0).data
    >>> LamYaoFactors().fit_transform(y).shape
    (400, 3)
    """

    _tags = {
        "y_inner_mtype": "pd.DataFrame",
        "capability:missing_values": True,
        "capability:categorical_in_y": False,
    }

    def __init__(
        self,
        n_factors: int | None = None,
        lags: int = 5,
        two_step: bool = False,
        threshold: float | str | None = None,
        standardize: bool = False,
        fit_intercept: bool = True,
        coef: Any = None,
        rotation: str | None = None,
    ) -> None:
        self.n_factors = n_factors
        self.lags = lags
        self.two_step = two_step
        self.threshold = threshold
        self.standardize = standardize
        self.fit_intercept = fit_intercept
        self.coef = coef
        self.rotation = rotation
        super().__init__()

    def _fit_projection(self, panel: Panel, regressors: Any) -> Projection:
        check_integer("lags", self.lags, 1)
        check_threshold("threshold", self.threshold)
        check_choice("rotation", self.rotation, [None, "varimax"])
        for name in ("two_step", "standardize", "fit_intercept"):
            check_flag(name, getattr(self, name))
        lags = self._usable_lags(self.lags, panel)
        n = len(panel.index)
        self._check_count(self.n_factors, panel)
        self.coef_ = self._regress(panel, regressors)
        values = panel.values
        if regressors is not None:
            values = values - self._explained(panel, regressors)
        space, projection = estimate_factors(
            values,
            lags,
            self.n_factors,
            self.two_step,
            resolve_threshold(self.threshold, n, int((~is_constant(values)).sum())),
            self.standardize,
            rotate=self.rotation is not None,
        )
        self.n_factors_ = sum(space.counts)
        if self.n_factors is None and space.counts[0] > max(
            _MANY, min(values.shape) / 2
        ):
            warn(
                f"{self._name} found {space.counts[0]} factors in {len(panel.columns)} "
                "series, which is hardly a reduction. The eigenvalue ratio rule does that "
                "if some series are sums of others, or if their sizes differ widely. Drop "
                "any totals, or pass standardize=True or n_factors.",
                estimator=self,
            )
        names = self._latent_names(self.n_factors_)
        self.loadings_ = pd.DataFrame(space.loadings, panel.columns, names)
        self.eigenvalues_ = pd.Series(space.eigenvalues, name="eigenvalue")
        return projection

    def _regress(self, panel: Panel, regressors: Any) -> pd.DataFrame:
        """The given or estimated coefficients, series × regressor."""
        if regressors is None:
            if self.coef is not None:
                raise ValueError(
                    "coef was given, but no regressors. Pass them as fit's second "
                    "argument, or leave coef out."
                )
            return pd.DataFrame(np.empty((len(panel.columns), 0)), panel.columns)
        observed = read_panel(regressors, self._name, name=_REGRESSORS)
        if self.coef is None:
            remedy = "Pass more rows or fewer regressors."
            panel.require_rows(len(observed.columns) + 3, self._name, remedy)
            design = observed.at(panel.index, self._name, _REGRESSORS)
            slopes = regress(design, panel.values, self.fit_intercept)[1].T
        else:
            slopes = self._given_coef(panel.columns, observed.columns)
        return pd.DataFrame(slopes, panel.columns, observed.columns)

    def _given_coef(self, series: pd.Index, regressors: pd.Index) -> FloatArray:
        table = pd.DataFrame(self.coef)
        values = read_panel(table.to_numpy(), self._name, name="coef").values
        if values.shape != (len(series), len(regressors)):
            raise ValueError(
                f"coef must have a row for each of the {len(series)} series and a "
                f"column for each of the {len(regressors)} regressors; got shape "
                f"{values.shape}."
            )
        if isinstance(self.coef, np.ndarray | list | tuple):  # it has no labels
            return values.copy()
        by_regressor = Panel(values, table.index, table.columns)
        values = by_regressor.aligned(regressors, self._name, "coef").values
        by_series = Panel(values.T, regressors, table.index)
        return by_series.aligned(series, self._name, "coef.T").values.T.copy()

    def _beside(self, y: Any, X: Any, panel: Panel) -> Any:
        """An array's rows are those of ``X`` as given, and its columns those of ``fit``."""
        if not isinstance(y, np.ndarray) or y.ndim not in (1, 2):
            return y
        given = to_pandas(X, self._name, "X")[0]
        if not len(y) == len(given) == len(panel.index):
            return y
        table = pd.DataFrame(y, time_labels(given, panel.layout))
        if self.is_fitted and table.shape[1] == self.coef_.shape[1]:
            table.columns = self.coef_.columns
        return table

    def _explained(self, rows: Panel, regressors: Any) -> FloatArray | float:
        if not self.coef_.shape[1]:
            return 0.0
        if regressors is None:
            raise ValueError(
                f"{self._name} was fitted with regressors, so it needs them here too. "
                "Pass them as the second argument."
            )
        observed = read_panel(regressors, self._name, name=_REGRESSORS)
        observed = observed.aligned(self.coef_.columns, self._name, _REGRESSORS)
        values = observed.at(rows.index, self._name, _REGRESSORS)
        return values @ self.coef_.to_numpy().T

    def _origin(self) -> FloatArray:
        centred = self.standardize or (self.fit_intercept and self.coef_.shape[1])
        return np.zeros(self.n_factors_) if centred else super()._origin()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {},
            {"lags": 2, "two_step": True, "standardize": True, "rotation": "varimax"},
            {"n_factors": 1, "threshold": "auto"},
        ]
