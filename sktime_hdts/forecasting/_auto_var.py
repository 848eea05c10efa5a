"""Vector autoregressions with the order chosen for you."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import warn
from sktime_hdts._base.parameters import check_choice, check_integer
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.pooled_ar import fit_pooled_ar
from sktime_hdts.core.models.linear.pooled_sample import prepare
from sktime_hdts.core.models.linear.series_ar import SeriesAR, fill_gaps, fit_series_ar
from sktime_hdts.core.models.linear.stability import restrain_joint, restrain_series_ar
from sktime_hdts.core.models.linear.vector_ar import fit_vector_ar, supported_order
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, is_constant
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._prepared import fit_as_given
from sktime_hdts.forecasting._raw import warn_pulled_back


class AutoVAR(ModelForecaster):
    """A full, restricted or shrunk VAR, or one AR for each series.

    Every equation has an intercept, and the current row of ``X`` if there is one. The
    data are not prepared. An explosive fit is pulled back, with a warning.

    Parameters
    ----------
    max_lags : int, default=6
        The largest order tried, from 0. It is capped to what the rows can support: a
        full VAR keeps as many residual degrees of freedom as there are series, and
        an AR gives at most a third of its rows to lags.
    ic : {"auto", "aic", "bic", "hqic", None}, default="auto"
        The information criterion. None takes ``max_lags``, capped. ``"auto"`` is AIC for
        the ARs. For a VAR it is the multivariate AICc, among the orders with three rows
        for each coefficient, and the intervals allow for the error in the coefficients
        where that adds over a tenth to the variance.
    structure : {"full", "restricted", "diagonal", "shrunk"}, default="full"
        ``"restricted"`` starts from the full VAR and drops each equation's least
        significant coefficient until all have |t| ≥ 2. The intercept can go too, so
        the result depends on where the data's zero is. ``"diagonal"`` is one AR for
        each series, each of its own order. ``"shrunk"`` is a Minnesota-style Bayesian
        VAR that works with more series than rows: own lags shrink toward the panel's
        and other series' lags toward zero, by amounts learned from the data, and
        turbulent rows weigh less. It keeps all lags, so it ignores ``ic``. These last
        two take missing values.

    Attributes
    ----------
    order_ : int
        The largest lag in the model.
    orders_ : Series of shape (p,)
        The order of each series' equation.

    References
    ----------
    Lütkepohl, H. (2005). New Introduction to Multiple Time Series Analysis. Springer.

    Hurvich, C. M. and Tsai, C.-L. (1993). A corrected Akaike information criterion for
    vector autoregressive model selection. Journal of Time Series Analysis 14, 271-279.

    Examples
    --------
    >>> from sktime_hdts import AutoVAR
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> AutoVAR().fit(y).predict_interval(fh=[1, 2, 3]).shape
    (3, 10)
    """

    def __init__(
        self, max_lags: int = 6, ic: str | None = "auto", structure: str = "full"
    ) -> None:
        self.max_lags = max_lags
        self.ic = ic
        self.structure = structure
        super().__init__()

    def __dynamic_tags__(self) -> None:
        takes_gaps = self.structure in ("diagonal", "shrunk")
        self.set_tags(**{"capability:missing_values": takes_gaps})

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        return fit_as_given(self._fit_safely, panel, exog)

    def _fit_safely(self, panel: Panel, exog: Covariates) -> Model:
        model = self._fit_autoregression(panel.values, exog.shared)
        if isinstance(model, SeriesAR):
            found, orders = restrain_series_ar(model, panel.values, exog), model.orders
        else:
            found = restrain_joint(model, panel.values, exog)
            orders = np.full(len(panel.columns), model.order)
        warn_pulled_back(self, panel.columns[found.pulled_back])
        self.order_ = model.order
        coef = getattr(model, "coef", np.empty(0))
        self._n_lag_coefficients = np.count_nonzero(coef)  # for Hosking's test
        self.orders_ = pd.Series(orders, panel.columns, name="order")
        return found.model

    def _fit_autoregression(
        self, values: FloatArray, exog: FloatArray
    ) -> Autoregression:
        """The fit as it comes, explosive or not. It sets no attribute."""
        check_integer("max_lags", self.max_lags, 0)
        check_choice("ic", self.ic, ["auto", "aic", "bic", "hqic", None])
        check_choice(
            "structure", self.structure, ["full", "restricted", "diagonal", "shrunk"]
        )
        if self.structure == "diagonal":
            ic = "aic" if self.ic == "auto" else self.ic
            return fit_series_ar(values, self.max_lags, ic, exog)
        if self.structure == "shrunk":
            if self.ic in ("bic", "hqic"):
                warn(
                    f'AutoVAR(structure="shrunk") keeps all lags, so ic={self.ic!r} has no '
                    "effect. Set max_lags instead.",
                    estimator=self,
                )
            sample = prepare(values, exog, self.max_lags)
            return fit_pooled_ar(sample, None, self.max_lags)
        values, ic = fill_gaps(values), "aicc" if self.ic == "auto" else self.ic
        restrict = self.structure == "restricted"
        model = fit_vector_ar(values, self.max_lags, ic, exog, restrict)
        n, p = len(values), int((~is_constant(values)).sum())
        crowded = p > 1 and not supported_order(n, p, exog.shape[1])
        if self.max_lags and not model.order and crowded:
            warn(
                f"A VAR(1) of {p} series needs {2 * p + 2 + exog.shape[1]} rows. With "
                "fewer, AutoVAR has order 0 and forecasts the mean. Use "
                'structure="shrunk" or "diagonal", or FactorForecaster.',
                estimator=self,
            )
        return model

    def _describe(self) -> Blocks:
        return [*super()._describe(), f"A {self.structure} VAR of order {self.order_}."]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {},
            {"max_lags": 2, "ic": None, "structure": "restricted"},
            {"ic": "bic", "structure": "diagonal"},
            {"structure": "shrunk"},
        ]
