"""The base of the forecasters whose marginals come from pooled quantile regression."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.distribution.marginals import SCORES
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.preparation.trial import LONGEST_LAG
from sktime_hdts.forecasting._distribution import QuantileDistribution
from sktime_hdts.forecasting._seasonal import SeasonalForecaster
from sktime_hdts.forecasting._timeline import read_horizon

#: Without ``fh``, ``fit`` prepares for this many steps, or for the longest season of up to
#: ``LONGEST_LAG`` rows. ``predict`` learns any more when it is asked for them.
_USUAL_HORIZON = 36


class BlendedForecaster(SeasonalForecaster):
    """Knows how far ahead to fit, and gives ``predict_proba`` the true marginals."""

    def _longest_step(self, index: pd.Index, periods: Periods) -> float:
        try:
            return int(read_horizon(self.fh, index, self._name).steps.max())
        except ValueError:  # there is no fh, or only predict can place it
            return max([_USUAL_HORIZON, *(x for x in periods if x <= LONGEST_LAG)])

    def _predict_proba(
        self, fh: ForecastingHorizon, X: Any, marginal: bool = True
    ) -> Any:
        horizon, forecast = self._forecast(fh, X)
        if type(forecast) is Forecast:  # saved in format 1, so still Gaussian
            return super()._predict_proba(fh=fh, X=X, marginal=marginal)
        quantiles = forecast.quantiles(horizon.steps, ndtr(SCORES).tolist())
        tables = [
            self._restore(self._frame(table, horizon))
            for table in np.moveaxis(quantiles, -1, 0)
        ]
        values = np.stack([table.to_numpy() for table in tables], axis=-1)
        return QuantileDistribution(values, tables[0].index, tables[0].columns)
