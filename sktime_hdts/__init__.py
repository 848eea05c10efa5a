"""High-dimensional time series for sktime."""

from sktime_hdts import datasets as datasets
from sktime_hdts import plotting as plotting
from sktime_hdts._base.saving import legacy as _legacy
from sktime_hdts.detection import SparsifiedBinarySegmentation
from sktime_hdts.diagnostics import (
    MartingaleTest,
    WhiteNoiseTest,
    check_residuals,
    martingale_test,
    spectral_test,
    unit_root_test,
    white_noise_test,
)
from sktime_hdts.evaluation import backtest
from sktime_hdts.forecasting import (
    AutoHDForecaster,
    AutoVAR,
    CointegrationForecaster,
    FactorAugmentedAR,
    FactorForecaster,
    PooledQuantileForecaster,
    RegimeForecaster,
    SegmentForecaster,
    forecast_table,
)
from sktime_hdts.structure import connectedness, granger_network
from sktime_hdts.transformations import (
    EigenCointegration,
    LamYaoFactors,
    MatrixCPFactors,
    PanelImputer,
    PanYaoFactors,
    TimeSeriesPCA,
    VolatilityPCA,
)

_legacy.register()

__version__ = "0.4.0"

__all__ = [
    "AutoHDForecaster",
    "AutoVAR",
    "CointegrationForecaster",
    "EigenCointegration",
    "FactorAugmentedAR",
    "FactorForecaster",
    "LamYaoFactors",
    "MartingaleTest",
    "MatrixCPFactors",
    "PanYaoFactors",
    "PanelImputer",
    "PooledQuantileForecaster",
    "RegimeForecaster",
    "SegmentForecaster",
    "SparsifiedBinarySegmentation",
    "TimeSeriesPCA",
    "VolatilityPCA",
    "WhiteNoiseTest",
    "backtest",
    "check_residuals",
    "connectedness",
    "forecast_table",
    "granger_network",
    "martingale_test",
    "spectral_test",
    "unit_root_test",
    "white_noise_test",
]
