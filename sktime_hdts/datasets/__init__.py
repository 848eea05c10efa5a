"""The papers' simulation designs. Each returns the data and the truth."""

from sktime_hdts.datasets._simulation import Simulation
from sktime_hdts.datasets._stationary import make_factors, make_segments

__all__ = [
    "Simulation",
    "make_factors",
    "make_segments",
]
