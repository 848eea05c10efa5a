"""High-dimensional time series for sktime."""

from sktime_hdts.diagnostics import (
    MartingaleTest,
    WhiteNoiseTest,
    check_residuals,
    martingale_test,
    white_noise_test,
)
from sktime_hdts.evaluation import backtest
from sktime_hdts.forecasting import (
    AutoHDForecaster,
    AutoVAR,
    FactorAugmentedAR,
    FactorForecaster,
    SegmentForecaster,
)
from sktime_hdts.transformations import LamYaoFactors, TimeSeriesPCA

__version__ = "0.1.0"

__all__ = [
    "AutoHDForecaster",
    "AutoVAR",
    "FactorAugmentedAR",
    "FactorForecaster",
    "LamYaoFactors",
    "MartingaleTest",
    "SegmentForecaster",
    "TimeSeriesPCA",
    "WhiteNoiseTest",
    "backtest",
    "check_residuals",
    "martingale_test",
    "white_noise_test",
]
