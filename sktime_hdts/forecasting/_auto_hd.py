"""The forecaster to use when unsure."""

from typing import Any

import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import IntArray
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.recipes.blend import fit_blend
from sktime_hdts.core.recipes.linear import MEMBERS, fit_linear
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._raw import (
    describe_seasons,
    fit_raw,
    list_outliers,
    longest_step,
    warn_pulled_back,
)


class AutoHDForecaster(ModelForecaster):
    """Forecast a raw panel with no choices to make.

    It blends the quantiles of ``PooledQuantileForecaster`` with those of a linear model,
    which brings what the other series know. The linear model combines three whose
    coefficients are shrunk across series: own lags alone, own lags plus factors, and own
    lags plus all series. All weights come from forecasts of the last fifth of the rows,
    and the blend's depend on the step. ``summary()`` says what was chosen.

    ``predict`` is the mean, so forecasts can be summed. Intervals may be skewed, and a
    series that has never been negative gets no negative forecast, bound or path unless it
    is plainly heading there. Paths and covariances take their dependence from the linear
    model. Gaps, young series and regressors are allowed. ``fit`` is quicker with ``fh``,
    which does not change the forecasts.

    Parameters
    ----------
    sp : "auto", float or list of float, default="auto"
        Rows in each season, such as 12 or ``[24, 168]``. 1 means no seasons. ``"auto"``
        takes those of the index that the data show.

    Attributes
    ----------
    sp_ : float or list of float
        The seasons that were used; 1 if none.
    linear_weight_ : Series
        The linear model's weight in the blend, by step. Steps between are interpolated.
    weights_ : Series
        The weight of each of the three models within the linear one.
    differenced_ : Series of bool
        Which series the linear model takes in first differences.
    seasonality_ : {"none", "lags", "means", "differences"}
        The linear model's seasons: lags alone, or with a pattern or differences as well.
    order_ : int
        Its longest lag, after differencing.
    outliers_ : DataFrame
        The ``time``, ``series`` and ``value`` of each value that it set aside.
    effects_ : DataFrame of shape (series, regressors)
        The effect of each column of ``X``.
    multiplicative_ : Series of bool
        For which series ``effects_`` are changes in the logarithm.

    References
    ----------
    Lichtendahl, Grushka-Cockayne and Winkler (2013), "Is it better to average
    probabilities or quantiles?", Management Science 59.

    Examples
    --------
    >>> from sktime_hdts import AutoHDForecaster
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=20, random_state=0).data.cumsum()
    >>> forecaster = AutoHDForecaster().fit(y)
    >>> forecaster.predict_interval(fh=[1, 2, 3]).shape
    (3, 40)
    """

    _tags = {"capability:missing_values": True}

    def __init__(self, sp: SeasonalPeriod = "auto") -> None:
        self.sp = sp
        super().__init__()

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        return fit_raw(self, panel, exog, self._fit_blend)

    def _fit_blend(self, panel: Panel, clock: IntArray, periods: Periods) -> Model:
        linear = fit_linear(panel.values, clock, periods)
        warn_pulled_back(self, panel.columns[linear.pulled_back])
        self.differenced_ = pd.Series(
            linear.differenced, panel.columns, name="differenced"
        )
        self.seasonality_ = linear.seasonality
        self.weights_ = pd.Series(linear.weights, MEMBERS, name="weight")
        self.order_ = linear.order
        self.outliers_ = list_outliers(panel, linear.outliers)
        horizon = longest_step(self, panel.index, periods)
        blend = fit_blend(panel.values, clock, periods, linear, horizon)
        self.linear_weight_ = pd.Series(
            blend.weights, pd.Index(blend.steps, name="step"), name="linear_weight"
        )
        return blend

    def _fit_linear(self, panel: Panel, exog: Covariates) -> Model:
        def fit(left: Panel, clock: IntArray, periods: Periods) -> Model:
            return fit_linear(left.values, clock, periods).model

        return fit_raw(self, panel, exog, fit)

    def _describe(self) -> Blocks:
        members, steps = (
            ", ".join(f"{prefix}{name} {weight:.2f}" for name, weight in table.items())
            for prefix, table in [("", self.weights_), ("step ", self.linear_weight_)]
        )
        return [
            *super()._describe(),
            describe_seasons(self.sp_, self.seasonality_),
            f"Series in first differences: {self.differenced_.sum()}. "
            f"Outliers set aside: {len(self.outliers_)}.",
            f"The linear model's weight against the pooled quantiles: {steps}.",
            f"Weights within it: {members}.",
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [{}, {"sp": 4}]
