"""The base of the forecasters that take raw panels, with seasons and regressors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import SeasonalPeriod, read_seasons
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import BoolArray, IntArray
from sktime_hdts.core.preparation.periods import supported_periods
from sktime_hdts.core.preparation.regressors import fit_effects
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.forecasting._base import ModelForecaster

_SEASONALITY = {
    "lags": "seasonal lags",
    "means": "a seasonal pattern and lags",
    "differences": "seasonal differences and lags",
}


def describe_seasons(sp: float | list[float], seasonality: str) -> str:
    """A sentence on the periods that were used, and how."""
    if seasonality == "none":
        return "No seasons."
    periods = " and ".join(f"{period:.4g}" for period in np.atleast_1d(sp))
    return f"Seasons of {periods} rows, by {_SEASONALITY[seasonality]}."


def list_outliers(panel: Panel, outliers: BoolArray) -> pd.DataFrame:
    """A row for each cell of an (n, p) mask: its ``time``, ``series`` and ``value``."""
    rows, columns = np.nonzero(outliers)
    return pd.DataFrame(
        {
            "time": panel.index[rows],
            "series": panel.columns.to_flat_index()[columns],
            "value": panel.values[rows, columns],
        }
    )


def warn_pulled_back(forecaster: ModelForecaster, names: pd.Index) -> None:
    """Tell the user of the series whose first fit was explosive, if there are any."""
    if len(names):
        warn(
            f"{type(forecaster).__name__} found an explosive fit for {name_some(names, 3)}, "
            "and pulled it back. If they really grow that fast, model their logarithms.",
            estimator=forecaster,
        )


class SeasonalForecaster(ModelForecaster):
    """Read ``sp``, take out the regressors, and hand the rest to ``_fit_adjusted``."""

    sp: SeasonalPeriod

    def _fit_adjusted(self, panel: Panel, clock: IntArray, periods: Periods) -> Model:
        """Fit a panel that has no regressors, and set the fitted attributes."""
        raise NotImplementedError

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        seasons = read_seasons(self.sp, panel.index)
        effects, coef = None, np.empty((0, len(panel.columns)))
        multiplicative = np.zeros(len(panel.columns), dtype=bool)
        if exog.n_regressors:
            effects = fit_effects(panel.values, exog, seasons.periods)
            panel = replace(panel, values=effects.remove(panel.values, exog))
            coef, multiplicative = effects.coef, effects.multiplicative
        self.effects_ = pd.DataFrame(coef.T, panel.columns, self._regressor_names(exog))
        self.multiplicative_ = pd.Series(
            multiplicative, panel.columns, name="multiplicative"
        )
        periods = supported_periods(panel.values, exog.clock, seasons)
        self.sp_ = list(periods) if len(periods) > 1 else periods[0] if periods else 1
        model = self._fit_adjusted(panel, exog.clock, periods)
        return model if effects is None else effects.restore(model)
