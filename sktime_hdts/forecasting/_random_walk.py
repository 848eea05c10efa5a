"""The naive baseline of ``backtest``."""

from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.seasonal_naive import SeasonalWalk
from sktime_hdts.core.models.model import Model
from sktime_hdts.forecasting._base import ModelForecaster


class RandomWalk(ModelForecaster):
    """Repeat each series' last value.

    sktime's ``NaiveForecaster`` gives the same, but is broadcast column by column,
    which would take most of a wide backtest's time.
    """

    _tags = {"capability:exogenous": False, "capability:missing_values": True}

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        return SeasonalWalk.of(panel.values, exog.clock, 1)
