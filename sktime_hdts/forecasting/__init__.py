"""sktime forecasters for wide panels."""

from sktime_hdts.forecasting._auto_var import AutoVAR
from sktime_hdts.forecasting._factor import FactorForecaster
from sktime_hdts.forecasting._segment import SegmentForecaster

__all__ = [
    "AutoVAR",
    "FactorForecaster",
    "SegmentForecaster",
]
