"""sktime forecasters for wide panels."""

from sktime_hdts.forecasting._auto_hd import AutoHDForecaster
from sktime_hdts.forecasting._auto_var import AutoVAR
from sktime_hdts.forecasting._cointegration import CointegrationForecaster
from sktime_hdts.forecasting._factor import FactorForecaster
from sktime_hdts.forecasting._factor_augmented import FactorAugmentedAR
from sktime_hdts.forecasting._pooled_quantile import PooledQuantileForecaster
from sktime_hdts.forecasting._regime import RegimeForecaster
from sktime_hdts.forecasting._segment import SegmentForecaster
from sktime_hdts.forecasting._table.function import forecast_table

__all__ = [
    "AutoHDForecaster",
    "AutoVAR",
    "CointegrationForecaster",
    "FactorAugmentedAR",
    "FactorForecaster",
    "PooledQuantileForecaster",
    "RegimeForecaster",
    "SegmentForecaster",
    "forecast_table",
]
