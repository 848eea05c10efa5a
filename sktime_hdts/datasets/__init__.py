"""The papers' simulation designs. Each returns the data and the truth."""

from sktime_hdts.datasets._breaks import make_breaks
from sktime_hdts.datasets._matrix import make_matrix_factors
from sktime_hdts.datasets._nonstationary import (
    make_cointegration,
    make_nonstationary_factors,
)
from sktime_hdts.datasets._simulation import Simulation
from sktime_hdts.datasets._stationary import make_factors, make_segments
from sktime_hdts.datasets._volatility import make_volatility

__all__ = [
    "Simulation",
    "make_breaks",
    "make_cointegration",
    "make_factors",
    "make_matrix_factors",
    "make_nonstationary_factors",
    "make_segments",
    "make_volatility",
]
