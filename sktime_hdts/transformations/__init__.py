"""sktime transformers from a panel to its latent series."""

from sktime_hdts.transformations._lam_yao import LamYaoFactors
from sktime_hdts.transformations._time_series_pca import TimeSeriesPCA

__all__ = [
    "LamYaoFactors",
    "TimeSeriesPCA",
]
