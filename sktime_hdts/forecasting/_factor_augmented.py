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

    This is the diffusion-index model of Stock and Watson (2002), and a quick general
    choice for a wide panel. The coefficients on a series' own lags are shrunk toward
    their mean over the panel, and those on the factors toward zero, by empirical Bayes.
    Volatile periods get less weight. It handles trends, seasons, outliers, gaps and
    regressors itself.

    Parameters
    ----------
    factors : LamYaoFactors, PanYaoFactors or MatrixCPFactors, optional
        The factor model, which is fitted to the standardised panel. The default is
        ``LamYaoFactors`` with eight factors, or one per ten rows if that is fewer.
    max_lags : int, default=6
        The number of each series' own lags, not counting seasonal ones. It is capped at
        a third of the rows.
    sp : "auto", float or list of float, default="auto"
        The seasonal periods in rows, such as 12 or ``[24, 168]``; 1 means no seasons.
        ``"auto"`` detects them from the index and the data.
    prepare : {"auto", None}, default="auto"
        None switches off the data preparation, and adds the current row of ``X`` to
        each equation. The data should then be stationary.

    Attributes
    ----------
    factors_ : LamYaoFactors, PanYaoFactors or MatrixCPFactors
        The fitted factor model.
    order_ : int
        The largest lag, after differencing.
    sp_ : int, float or list
        The seasonal periods that were used.
    outliers_ : DataFrame of shape (n_outliers, 3)
        The ``time``, ``series`` and ``value`` of each outlier that was replaced.
    events_, seasonality_, differenced_, effects_, multiplicative_
        See ``AutoHDForecaster``. These and ``outliers_`` exist only if the data are
        prepared.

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
