"""Tests for serial dependence, and the residual check built on them."""

from sktime_hdts.diagnostics._dependence import martingale_test, white_noise_test
from sktime_hdts.diagnostics._estimators import MartingaleTest, WhiteNoiseTest
from sktime_hdts.diagnostics._residuals import ResidualReport, check_residuals
from sktime_hdts.diagnostics._result import DependenceResult

__all__ = [
    "DependenceResult",
    "MartingaleTest",
    "ResidualReport",
    "WhiteNoiseTest",
    "check_residuals",
    "martingale_test",
    "white_noise_test",
]
