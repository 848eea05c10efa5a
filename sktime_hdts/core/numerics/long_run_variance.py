"""Long-run variance: the sum of a series' autocovariances at all lags.

Divided by the number of rows, it is the variance of the series' mean. Every function
takes the centred columns of an (n, p) array and treats each on its own.
"""

import numpy as np
from scipy import fft

from sktime_hdts.core.numerics.arrays import FloatArray, centre
from sktime_hdts.core.numerics.autocovariance import own_autocovariances
from sktime_hdts.core.numerics.constants import ROUNDING
from sktime_hdts.core.numerics.kernels import (
    kernel_weights,
    optimal_bandwidth,
    roughness,
)

#: Up to this many lags are summed one by one, which is then quicker than an FFT.
_MOST_DIRECT_LAGS = 64


def long_run_variance(
    centred: FloatArray, kernel: str, bandwidth: FloatArray | float
) -> FloatArray:
    """(p,) Σₖ kernel(|k| / bandwidth)·γ(k), for one bandwidth or one for each series.

    With ``"bartlett"``, a bandwidth of L + 1 is Newey and West's (1987) L lags.
    """
    n = len(centred)
    last = n - 1 if kernel == "qs" else min(int(np.max(bandwidth)), n - 1)
    if last <= _MOST_DIRECT_LAGS:
        covariances = own_autocovariances(centred, last)
    else:
        size = fft.next_fast_len(n + last + 1)
        power = np.abs(fft.rfft(centred, size, axis=0)) ** 2
        covariances = fft.irfft(power, size, axis=0)[: last + 1] / n
    weights = kernel_weights(kernel, np.arange(last + 1)[:, None] / bandwidth)
    return np.maximum(2 * (weights * covariances).sum(axis=0) - covariances[0], 0.0)


def andrews_bandwidth(centred: FloatArray, kernel: str) -> FloatArray:
    """(p,) bandwidths of least mean squared error for an AR(1) (Andrews 1991, §6)."""
    slope = regression_slope(centred[:-1], centred[1:])
    # At a slope of 1 it would be infinite.
    slope = np.where(np.abs(1 - slope) < ROUNDING, 1 - ROUNDING, slope)
    return optimal_bandwidth(kernel, roughness(kernel, slope), len(centred))


def kpss_bandwidth(n_rows: int) -> int:
    """Bartlett's, for ⌊3√n / 13⌋ lags: the KPSS rule of ``ndiffs`` in R's forecast."""
    return int(3 * np.sqrt(n_rows) / 13) + 1


def cosine_variance(centred: FloatArray, degrees: int) -> FloatArray:
    """(p,) equal-weighted cosine estimate (Müller 2007), for ``degrees`` below n.

    It is the mean square of the projections on the slowest cosines. A mean divided by
    √(estimate / n) has Student's t distribution on ``degrees`` degrees of freedom.
    """
    if not 0 < degrees < len(centred):
        raise ValueError(f"{len(centred)} rows do not have {degrees} cosines.")
    projections = fft.dct(centred, norm="ortho", axis=0)[1 : degrees + 1]
    return (projections**2).mean(axis=0)


def cosine_degrees(n_rows: int) -> int:
    """⌊0.4·n^(2/3)⌋, and at least 1 (Lazarus, Lewis, Stock and Watson 2018)."""
    return max(int(0.4 * np.cbrt(n_rows**2)), 1)


def regression_slope(regressor: FloatArray, target: FloatArray) -> FloatArray:
    """(p,) least-squares slopes, column by column, with an intercept; 0 if constant."""
    regressor = centre(regressor)[0]
    squares = (regressor**2).sum(axis=0)
    return (regressor * target).sum(axis=0) / np.where(squares > 0, squares, np.inf)
