"""Each series on its own lags and on lagged factors."""

from typing import Any

import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.parameters import check_integer
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.debiasing import fit_debiased
from sktime_hdts.core.models.linear.pooled_ar import PooledAR, fit_pooled_ar
from sktime_hdts.core.models.linear.pooled_sample import Sample, prepare
from sktime_hdts.core.models.linear.stability import restrain_joint
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.preparation.pipeline import Preparation
from sktime_hdts.core.reductions.lam_yao import forecasting_count
from sktime_hdts.forecasting._factor_fitting import fit_factors
from sktime_hdts.forecasting._prepared import PreparedForecaster
from sktime_hdts.transformations import LamYaoFactors
from sktime_hdts.transformations._base import FactorTransformer

#: Lags of the factors in each equation; Stock and Watson (2002) found few to be needed.
_FACTOR_LAGS = 2


class FactorAugmentedAR(PreparedForecaster):
    """Regress each series on its own lags and on two lags of the panel's factors.

    Own-lag coefficients are shrunk toward the panel's mean and factor coefficients
    toward zero, by amounts learned from the data (empirical Bayes). Turbulent rows
    weigh less. It takes raw panels, with trends, seasons, outliers, gaps and regressors.

    Parameters
    ----------
    factors : LamYaoFactors, PanYaoFactors or MatrixCPFactors, optional
        Fitted to the standardised panel. By default ``LamYaoFactors`` with eight
        factors, or one for each ten rows if that is fewer.
    max_lags : int, default=6
        The number of own lags beside the seasonal ones, capped at a third of the rows.
    sp : "auto", float or list of float, default="auto"
        The seasons' lengths in rows; 1 is none. ``"auto"`` keeps those of the index that
        the data show, and searches the data for others.
    prepare : {"auto", None}, default="auto"
        None takes the data as they are, which should then be stationary, and puts the
        current row of ``X`` in each equation.

    Attributes
    ----------
    factors_ : the fitted factor transformer
    order_ : int
        The longest lag, after differencing.
    sp_ : int, float or list
        The seasons that were used.
    outliers_ : DataFrame of shape (outliers, 3)
        The ``time``, ``series`` and ``value`` of each reading that was set aside.
    events_, seasonality_, differenced_, effects_, multiplicative_
        As in ``AutoHDForecaster``. Like ``outliers_``, they exist if the data are prepared.

    References
    ----------
    Stock, J. H. and Watson, M. W. (2002). Macroeconomic forecasting using diffusion
    indexes. Journal of Business & Economic Statistics 20, 147-162.

    Examples
    --------
    >>> from sktime_hdts import FactorAugmentedAR
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=50, random_state=0).data
    >>> FactorAugmentedAR().fit(y).predict(fh=[1, 2]).shape
    (2, 50)
    """

    _tags = {"capability:missing_values": True}

    def __init__(
        self,
        factors: FactorTransformer | None = None,
        max_lags: int = 6,
        sp: SeasonalPeriod = "auto",
        prepare: str | None = "auto",
    ) -> None:
        self.factors = factors
        self.max_lags = max_lags
        self.sp = sp
        self.prepare = prepare
        super().__init__()

    def _own_lags(self) -> int:
        check_integer("max_lags", self.max_lags, 1)
        return self.max_lags

    def _is_published_recipe(self) -> bool:
        return getattr(self.factors, "xi", None) is not None  # it belongs to these rows

    def _fit_prepared(self, prepared: Preparation, panel: Panel) -> Model:
        whole = prepared.whole
        model = self._augment(whole.sample, panel.index[whole.warm_up :], panel.columns)
        return self._accept(whole.restrained(whole.in_levels(model)), panel)

    def _fit_unprepared(self, panel: Panel, exog: Covariates) -> Model:
        sample = prepare(panel.values, exog.shared, self._own_lags())
        model = self._augment(sample, panel.index, panel.columns)
        return self._accept(restrain_joint(model, panel.values, exog), panel)

    def _augment(self, sample: Sample, index: pd.Index, columns: pd.Index) -> PooledAR:
        factors = self.factors
        if factors is None:
            factors = LamYaoFactors(forecasting_count(len(index), len(columns)))
        inputs = Panel(sample.filled * sample.predictors, index, columns)
        self.factors_, projection = fit_factors(factors, inputs, standardize=False)
        fit = fit_debiased if self._prepares() else fit_pooled_ar
        model = fit(sample, projection.encoder, _FACTOR_LAGS)
        self.order_ = model.order
        return model

    def _describe_model(self) -> Blocks:
        return [
            f"Each series is regressed on its own past, up to lag {self.order_}, and on "
            "the past of these factors.",
            *self.factors_._describe(),
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {},
            {"factors": LamYaoFactors(two_step=True), "max_lags": 2, "prepare": None},
        ]
