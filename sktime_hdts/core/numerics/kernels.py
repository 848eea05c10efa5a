"""Andrews' (1991) kernels and bandwidths, and Gaussian draws correlated by them."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from sktime_hdts.core.numerics.arrays import FloatArray, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE

KERNELS = ("qs", "parzen", "bartlett")

#: AR(1) slopes are kept inside this, so that a bandwidth stays finite (Andrews and Monahan
#: 1992).
_LARGEST_SLOPE = 0.97


def kernel_weights(kernel: str, x: FloatArray) -> FloatArray:
    """The quadratic spectral, Parzen or Bartlett kernel at x ≥ 0."""
    if kernel == "bartlett":
        return np.maximum(1 - x, 0.0)
    if kernel == "parzen":
        return np.where(
            x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0) ** 3
        )
    z = 6 * np.pi / 5 * np.maximum(x, 1e-4)
    return np.where(x < 1e-4, 1.0, 3 * (np.sin(z) / z - np.cos(z)) / z**2)


def roughness(kernel: str, slope: FloatArray) -> FloatArray:
    """Andrews' α for an AR(1) series with this slope."""
    if kernel == "bartlett":
        return 4 * slope**2 / (1 - slope**2) ** 2
    return 4 * slope**2 / ((1 - slope) ** 2) ** 2


def optimal_bandwidth(
    kernel: str, alpha: FloatArray | float, n_rows: int
) -> FloatArray:
    """The bandwidth of least mean squared error, given ``roughness`` (Andrews, eq. 6.2)."""
    constant = {"qs": 1.3221, "parzen": 2.6614, "bartlett": 1.1447}[kernel]
    power = 1 / 3 if kernel == "bartlett" else 1 / 5
    return np.maximum(constant * (n_rows * alpha) ** power, 1e-6)


def product_bandwidth(
    kernel: str, targets: FloatArray, features: FloatArray, lags: Sequence[int]
) -> float:
    """One bandwidth for all the series targets[t + k, i]·features[t, j].

    Each centred series gets an AR(1). The sums that this takes are matrix products,
    so the series themselves are never formed.
    """
    m = len(targets) - max(lags)
    weighted = total = 0.0
    for lag in lags:
        a = targets[lag : lag + m]
        a_squared, a_paired = a * a, a[1:] * a[:-1]
        for part in blocks(features.shape[1], a.shape[1], CACHE_SIZE):
            b = features[:m, part]
            mean = a.T @ b / m
            first, last = np.outer(a[0], b[0]) - mean, np.outer(a[-1], b[-1]) - mean
            squares = a_squared.T @ (b * b) - m * mean**2
            cross = a_paired.T @ (b[1:] * b[:-1]) + mean * (
                first + last - (m - 1) * mean
            )
            earlier = squares - last**2
            slope = cross / np.where(earlier > 0, earlier, np.inf)
            noise = np.maximum(squares - first**2 - slope * cross, 0.0) / m
            slope = np.clip(slope, -_LARGEST_SLOPE, _LARGEST_SLOPE)
            weight = (noise / (1 - slope) ** 2) ** 2
            weighted += float((weight * roughness(kernel, slope)).sum())
            total += float(weight.sum())
    return float(optimal_bandwidth(kernel, weighted / total if total else 0.0, m))


def correlated_normals(
    kernel: str, width: float, n_draws: int, length: int, rng: np.random.Generator
) -> np.ndarray:
    """(n_draws, length) float32 normals with covariance kernel((s − t) / width).

    By circulant embedding: one complex FFT gives two independent draws. The circle is
    long enough that correlation around its far side is below 10⁻⁴.
    """
    reach = int(np.ceil(width * (50 if kernel == "qs" else 1))) + 1
    size = fft.next_fast_len(length + min(reach, length))
    distance = np.minimum(np.arange(size), size - np.arange(size))
    spectrum = fft.fft(kernel_weights(kernel, distance / width)).real
    amplitude = np.sqrt(np.maximum(spectrum, 0.0) / size).astype(np.float32)
    shape = ((n_draws + 1) // 2, 2 * size)
    noise = rng.standard_normal(shape, dtype=np.float32).view(np.complex64)
    noise *= amplitude
    draws = fft.fft(noise, overwrite_x=True)[:, :length]
    return np.concatenate([draws.real, draws.imag])[:n_draws]
