"""Forecast a few factors, and what they leave of each series."""

from collections.abc import Sequence
from typing import Any

from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.parameters import check_choice, check_flag
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.composition import Reduced, remainder_of
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.models.linear.stability import restrain_series_ar
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.pipeline import Preparation
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.preparation.stationary_panel import Lags, Stationary
from sktime_hdts.core.recipes.latent import fit_shrunk_var
from sktime_hdts.core.recipes.linked import LinkSearch
from sktime_hdts.forecasting._auto_var import AutoVAR
from sktime_hdts.forecasting._factor_fitting import fit_factors, takes_missing_values
from sktime_hdts.forecasting._inner import inherited_tags
from sktime_hdts.forecasting._prepared import PreparedForecaster
from sktime_hdts.forecasting._reduction import (
    fit_latent,
    is_linear,
    latent_forecaster,
    reduce_prepared,
    reduce_unprepared,
)
from sktime_hdts.transformations import LamYaoFactors
from sktime_hdts.transformations._base import FactorTransformer


class FactorForecaster(PreparedForecaster):
    """Forecast a panel through a few common factors.

    Use it when many series share a few drivers. It forecasts the factors, maps them
    back to the series, and adds a forecast of the part of each series that they leave
    unexplained. With default arguments it also tries regressing each series on lagged
    factors, which is better when the factors are many, weak, local or trending.
    ``summary()`` says which of the two forecast the last fifth of the rows better.

    It handles trends, seasons, outliers, gaps and regressors itself. The forecast of
    each series is averaged with that of a univariate autoregression (AR), with weights
    based on their held-out errors.

    Parameters
    ----------
    factors : LamYaoFactors, PanYaoFactors or MatrixCPFactors, optional
        The factor model. The default is ``LamYaoFactors()``.
    forecaster : sktime forecaster, optional
        The forecaster of the factors. The default is a Bayesian VAR with seasonal lags,
        or ``AutoVAR()`` if the data are not prepared. For any forecaster but an
        ``AutoVAR``, the series are cleaned and seasonally adjusted but not differenced,
        and the forecasts are not averaged with the ARs. A forecaster from another
        package is refitted at every ``update``.
    remainder : {"ar", "mean"}, default="ar"
        Whether the unexplained part of each series is forecast by an AR or by its mean.
    standardize : bool, default=True
        Whether to scale each series to unit variance before estimating the factors.
        With ``MatrixCPFactors`` all series share one scale, which preserves the matrix
        structure.
    sp : "auto", float or list of float, default="auto"
        The seasonal periods in rows, such as 12 or ``[24, 168]``; 1 means no seasons.
        ``"auto"`` detects them from the index and the data.
    prepare : {"auto", None}, default="auto"
        None switches off the data preparation, apart from a regression on ``X``. It is
        also off for the published recipe, ``remainder="mean", standardize=False``, and
        for a ``MatrixCPFactors`` with your own ``xi``.

    Attributes
    ----------
    factors_ : LamYaoFactors, PanYaoFactors or MatrixCPFactors
        The factor model, fitted to the panel after its preparation and scaling.
    ar_weights_ : Series of shape (n_series,)
        The weight of the univariate AR in each series' forecast, from 0 to 1. It exists
        only if the data are prepared.
    sp_ : int, float or list
        The seasonal periods that were used.
    outliers_ : DataFrame of shape (n_outliers, 3)
        The ``time``, ``series`` and ``value`` of each outlier that was replaced.
    events_, seasonality_, differenced_, effects_, multiplicative_
        See ``AutoHDForecaster``. These and ``outliers_`` exist only if the data are
        prepared.

    References
    ----------
    Lam, C. and Yao, Q. (2012). Factor modeling for high-dimensional time series: inference
    for the number of factors. Annals of Statistics 40, 694-726.

    Examples
    --------
    >>> from sktime_hdts import FactorForecaster
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=400, n_series=200, random_state=0).data
    >>> FactorForecaster().fit(y).predict_interval(fh=[1, 2]).shape
    (2, 400)
    """

    _by_regression = False

    def __init__(
        self,
        factors: FactorTransformer | None = None,
        forecaster: BaseForecaster | None = None,
        remainder: str = "ar",
        standardize: bool = True,
        sp: SeasonalPeriod = "auto",
        prepare: str | None = "auto",
    ) -> None:
        self.factors = factors
        self.forecaster = forecaster
        self.remainder = remainder
        self.standardize = standardize
        self.sp = sp
        self.prepare = prepare
        super().__init__()

    def __dynamic_tags__(self) -> None:
        self.set_tags(**inherited_tags(self.forecaster))
        takes_gaps = self._prepares() or takes_missing_values(self.factors)
        self.set_tags(**{"capability:missing_values": takes_gaps})

    def _is_published_recipe(self) -> bool:
        # A given xi belongs to the rows as they are.
        has_xi = getattr(self.factors, "xi", None) is not None
        return has_xi or (self.remainder == "mean" and not self.standardize)

    def _has_defaults(self) -> bool:
        arguments = self.factors, self.forecaster, self.remainder, self.standardize
        return arguments == (None, None, "ar", True)

    def _prepare(self, panel: Panel, clock: IntArray, periods: Periods) -> Preparation:
        prepared = super()._prepare(panel, clock, periods)
        return prepared.for_relations() if self._has_defaults() else prepared

    def _fit_prepared(self, prepared: Preparation, panel: Panel) -> Model:
        other = self._regress if self._has_defaults() else None
        return reduce_prepared(self, self._reduce, prepared, panel, other=other)

    def _regress(self, rows: Stationary) -> Autoregression:
        self._by_regression = True
        return LinkSearch(rows, with_partners=False).fit(with_leaders=False)[0]

    def _fit_unprepared(self, panel: Panel, exog: Covariates) -> Model:
        return reduce_unprepared(self, self._reduce, panel, exog)

    def _reduce(
        self, panel: Panel, lags: Lags | None, variants: Sequence[int]
    ) -> list[Model]:
        check_choice("remainder", self.remainder, ["ar", "mean"])
        check_flag("standardize", self.standardize)
        factors = LamYaoFactors() if self.factors is None else self.factors
        self.factors_, projection = fit_factors(factors, panel, self.standardize)
        self._by_regression = False
        if 0 not in variants:
            return []
        latent = projection.encode(panel.values)
        model: Model
        if lags is not None and self.forecaster is None and latent.shape[1]:
            model = fit_shrunk_var(latent, lags)
        else:
            model = fit_latent(self, latent_forecaster(self, AutoVAR()), latent, panel)
        left = remainder_of(projection, panel.values, latent)
        return [Reduced(projection, model, self._fit_remainder(left, lags))]

    def _fit_remainder(self, left: FloatArray, lags: Lags | None) -> Model:
        if self.remainder == "mean":
            return fit_series_ar(left, 0, overwrite=True)
        if lags is not None:
            return lags.fit_own(left)
        if is_linear(self.forecaster):  # the whole model is stabilised afterwards
            max_lags = (self.forecaster or AutoVAR()).max_lags
            return fit_series_ar(left, max_lags, overwrite=True)
        model = fit_series_ar(left, AutoVAR().max_lags)
        return restrain_series_ar(model, left, Covariates.none(len(left))).model

    def _describe_model(self) -> Blocks:
        model = "an autoregression" if self.remainder == "ar" else "its mean"
        form = f"The part of each series that the factors leave is forecast by {model}."
        if self._by_regression:
            form = (
                "Those are the strong factors. Each series is regressed on them and on "
                "weaker, local and trending factors, since that forecast the held-out "
                "last rows better."
            )
        return [*self.factors_._describe(), form]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        from sktime.forecasting.naive import NaiveForecaster

        return [
            {},
            {
                "factors": LamYaoFactors(n_factors=1, lags=2),
                "forecaster": NaiveForecaster(),
                "remainder": "mean",
                "standardize": False,
            },
        ]
