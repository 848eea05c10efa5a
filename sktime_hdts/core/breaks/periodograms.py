"""Haar periodograms, their CUSUM statistics, and simulated thresholds for those."""

import functools

import numpy as np
from scipy.signal import lfilter

from sktime_hdts.core.numerics.arrays import FloatArray, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE

#: AR(1) slopes at which the threshold is simulated; it changes fastest near the ends.
_SLOPES = np.array(
    [-0.99, -0.95, -0.85, -0.7, -0.5, -0.2, 0.2, 0.5, 0.7, 0.85, 0.95, 0.99]
)
#: The paper's threshold holds this level for one sequence's largest CUSUM (§3.3).
PAPERS_LEVEL, _N_DRAWS = 0.01, 1000
#: On standardised series, a mean square below this is rounding error.
SILENT = 1e-10
#: The quantile grows like log log n, so longer series use this length.
_LONGEST_SIMULATED = 4096


def haar(series: np.ndarray, scale: int) -> np.ndarray:
    """Undecimated Haar coefficients of (k, n) rows, up to a factor; scale 1 is the finest.

    Coefficient i spans positions i to i + 2^scale − 1.
    """
    for level in range(scale - 1):
        series = series[:, 2**level :] + series[:, : -(2**level)]
    half = 2 ** (scale - 1)
    return series[:, half:] - series[:, :-half]


def cusum(coefficients: np.ndarray) -> np.ndarray:
    """(k, m − 1) CUSUM of each row's squares over their mean; the input is overwritten.

    Column b − 1 compares the first b values with the rest. A row of zeros gives zeros.
    """
    m = coefficients.shape[1]
    sums = np.cumsum(
        np.square(coefficients, out=coefficients), axis=1, out=coefficients
    )
    mean, sums = sums[:, -1:] / m, sums[:, :-1]
    live = mean > SILENT
    counts = np.arange(1, m, dtype=coefficients.dtype)
    sums /= np.where(live, mean, 1)
    sums -= counts
    sums *= np.sqrt(m / (counts * (m - counts)))
    sums[~live[:, 0]] = 0
    return np.abs(sums, out=sums)


def variance_ratios(coefficients: np.ndarray, split: int) -> FloatArray:
    """Each row's mean square from ``split`` on, over that before."""
    squares = coefficients.astype(float) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        return squares[:, split:].mean(axis=1) / squares[:, :split].mean(axis=1)


def null_thresholds(
    slopes: FloatArray, n_rows: int, scale: int, seed: int
) -> FloatArray:
    """The 99% point of the largest CUSUM of Gaussian AR(1) series with these slopes."""
    # Lengths are rounded to a quarter of an octave, so that a backtest reuses the draws.
    length = min(round(2 ** (round(4 * np.log2(n_rows)) / 4)), _LONGEST_SIMULATED)
    return np.interp(slopes, _SLOPES, _simulate(max(length, 2**scale + 2), scale, seed))


@functools.lru_cache(maxsize=64)
def _simulate(length: int, scale: int, seed: int) -> FloatArray:
    rng = np.random.default_rng(seed)
    largest = np.empty((len(_SLOPES), _N_DRAWS))
    for draws in blocks(_N_DRAWS, length, CACHE_SIZE):
        shocks = rng.standard_normal(
            (draws.stop - draws.start, length), dtype=np.float32
        )
        first = shocks[:, 0].copy()
        for row, slope in zip(largest, _SLOPES, strict=True):
            shocks[:, 0] = first / np.sqrt(1 - slope**2)  # a stationary start
            series = lfilter(*np.array([[1, 0], [1, -slope]], np.float32), shocks)
            row[draws] = cusum(haar(series, scale)).max(axis=1)
    return np.quantile(largest, 1 - PAPERS_LEVEL, axis=1)
