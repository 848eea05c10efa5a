"""Direct quantile regression, shared by all series."""

from functools import cached_property
from typing import Any

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.parameters import RandomState, make_rng
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.models.quantile.pooled_quantiles import fit_pooled_quantiles
from sktime_hdts.core.numerics.arrays import IntArray
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.recipes.blend import quantiles_alone
from sktime_hdts.core.recipes.shared import Shared
from sktime_hdts.forecasting._events import (
    describe_events,
    events_table,
    outliers_of_fit,
)
from sktime_hdts.forecasting._pretrained import PretrainableForecaster
from sktime_hdts.forecasting._raw import describe_seasons, fit_raw, longest_step


class PooledQuantileForecaster(PretrainableForecaster):
    """Forecast each series' quantiles by one regression that all the series share.

    The regression's features summarise a series' past: its smoothed levels and slopes, its
    own seasonal pattern and the panel's, its recent errors and its share of zeros. They
    are measured in units of the series' own errors, so short, sparse and large series can
    learn from each other. Forecasts are direct, not recursive.

    ``predict`` gives the mean. Quantiles never cross. A series that has never been negative
    gets no negative forecast, unless it is clearly trending through zero. Missing values,
    short series, regressors and a single series are allowed. Passing ``fh`` to ``fit`` makes
    it quicker, and does not change the forecasts. ``AutoHDForecaster`` combines this model
    with one that uses the lags of the other series.

    Parameters
    ----------
    sp : "auto", float or list of float, default="auto"
        The seasonal periods in rows, such as 12 or ``[24, 168]``; 1 means none. ``"auto"``
        tests the periods that the dates suggest, and searches the data for others.
    random_state : int, Generator or None, default=0
        The seed for drawing the examples that the regression learns from.

    Attributes
    ----------
    sp_ : float or list of float
        The seasonal periods that were used; 1 if there are none.
    events_, outliers_, effects_, multiplicative_
        As in ``AutoHDForecaster``.

    References
    ----------
    Koenker and Bassett (1978), "Regression quantiles", Econometrica 46.

    Montero-Manso and Hyndman (2021), "Principles and algorithms for forecasting groups of
    time series: locality and globality", International Journal of Forecasting 37.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from sktime_hdts import PooledQuantileForecaster
    >>> months = pd.period_range("2020-01", periods=48, freq="M")
    >>> sales = pd.DataFrame(np.random.default_rng(0).poisson(0.5, (48, 30)), months)
    >>> forecaster = PooledQuantileForecaster().fit(sales, fh=[1, 2, 3])
    >>> quantiles = forecaster.predict_quantiles(alpha=[0.1, 0.9])
    >>> quantiles.shape, float(quantiles.min().min())
    ((3, 60), 0.0)
    """

    _tags = {
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }
    _has_linear_part = False
    events_ = property(events_table)
    outliers_ = cached_property(outliers_of_fit)

    def __init__(
        self, sp: SeasonalPeriod = "auto", random_state: RandomState = 0
    ) -> None:
        self.sp = sp
        self.random_state = random_state
        super().__init__()

    def _fit_sharing(
        self, panel: Panel, exog: Covariates, earlier: Shared | None
    ) -> tuple[Model, Shared]:
        shared = earlier

        def fit(left: Panel, clock: IntArray, periods: Periods) -> Model:
            nonlocal shared
            values, horizon = left.values, longest_step(self, left.index, periods)
            if earlier is None:
                seed = int(make_rng(self.random_state).integers(2**31))
                quantiles = fit_pooled_quantiles(values, clock, periods, seed, horizon)
                shared = Shared.of(quantiles)
            else:
                quantiles = earlier.quantiles_of(values, horizon)
            return quantiles_alone(quantiles, values, clock)

        model = fit_raw(self, panel, exog, fit, "quantile", earlier=earlier)
        assert shared is not None
        return model, shared

    def _describe(self) -> Blocks:
        seasons = describe_seasons(self.sp_)
        return [*super()._describe(), seasons, *describe_events(self)]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [{}, {"sp": 4, "random_state": 1}]
