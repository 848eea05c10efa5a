"""The factor model for stationary vector time series."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.parameters import (
    check_choice,
    check_flag,
    check_integer,
    check_threshold,
)
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts.core.numerics.arrays import FloatArray, is_constant
from sktime_hdts.core.numerics.autocovariance import resolve_threshold
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.numerics.regression import regress
from sktime_hdts.core.reductions.lam_yao import estimate_factors
from sktime_hdts.transformations._base import FactorTransformer

_REGRESSORS = "the regressors"


class LamYaoFactors(FactorTransformer):
    """Find the few factors that carry all of a panel's serial dependence.

    The model of Lam and Yao (2012) is y = A·x + white noise. With observed
    regressors z, passed as the second argument of ``fit``, ``transform`` and
    ``inverse_transform``, it is y = D·z + A·x + white noise (Chang, Guo and Yao 2015).

    ``transform`` gives ``X @ loadings_``. ``inverse_transform`` gives the common
    component, around the panel's mean. Missing values are allowed: the factors of a
    row come from the values seen in that row, and an empty row gives NaN.

    Parameters
    ----------
    n_factors : int, optional
        The number of factors; by default, the eigenvalue-ratio rule finds it.
    lags : int, default=5
        Lags of the autocovariances; at most half the rows are used.
    two_step : bool, default=False
        Apply the ratio rule again to what the first factors leave, to find weaker
        ones. It has no effect when ``n_factors`` is given.
    threshold : None, "auto" or float, default=None
        Set smaller autocovariances to zero. ``"auto"`` is 2·sqrt(log p / n). The
        result depends on the data's units unless ``standardize=True``, and it needs
        a p × p matrix even when p > n.
    standardize : bool, default=False
        Centre and scale each series first. Loadings and factors are then those of
        the standardised panel.
    fit_intercept : bool, default=True
        Give the regression on observed regressors an intercept. Without one, the
        result depends on where the data's zero is.
    coef : DataFrame or array, series × regressor, optional
        Known regression coefficients, used instead of least squares.
    rotation : {None, "varimax"}, default=None
        ``"varimax"`` turns the loadings within their span so that each factor loads on
        few series, and sorts the factors by variance. The common component stays.

    Attributes
    ----------
    n_factors_ : int
    loadings_ : DataFrame, series × factor
        Columns of unit length, each with its largest entry positive.
    eigenvalues_ : Series
        Those of the first step, descending; at most min(n, p) of them.
    coef_ : DataFrame, series × regressor
        With no columns if there were no regressors.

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
            values = values - self._explained(panel.index, regressors)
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
        by_regressor = Panel(values, table.index, table.columns)
        values = by_regressor.aligned(regressors, self._name, "coef").values
        by_series = Panel(values.T, regressors, table.index)
        return by_series.aligned(series, self._name, "coef.T").values.T.copy()

    def _explained(self, index: pd.Index, regressors: Any) -> FloatArray | float:
        if not self.coef_.shape[1]:
            return 0.0
        if regressors is None:
            raise ValueError(
                f"{self._name} was fitted with regressors, so it needs them here too. "
                "Pass them as the second argument."
            )
        observed = read_panel(regressors, self._name, name=_REGRESSORS)
        observed = observed.aligned(self.coef_.columns, self._name, _REGRESSORS)
        return observed.at(index, self._name, _REGRESSORS) @ self.coef_.to_numpy().T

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
