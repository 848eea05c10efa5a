"""Array types, and the centring, scaling and sign conventions that all methods share."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]
Singles = NDArray[np.float32]

EPSILON = float(np.finfo(np.float64).eps)

#: An eigenvalue of a correlation matrix below this share of the largest counts as
#: zero. It is coarse enough to see a total that was rounded to float32 as collinear.
RANK_TOLERANCE = 1e-12


class TooFewRowsError(ValueError):
    """The method would work on more rows of the same series."""


def is_constant(values: FloatArray) -> BoolArray:
    """Which columns of (n, p) vary by rounding error at most, NaN ignored."""
    high, low = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    return ~(high - low > 8 * EPSILON * np.maximum(np.abs(high), np.abs(low)))


def centre(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A centred copy of (n, p) and the means. Constants become exactly 0; NaN stays."""
    mean = values.mean(axis=0)
    gaps = np.isnan(mean)
    if gaps.any():
        part = values[:, gaps]
        mean[gaps] = np.nansum(part, axis=0) / np.maximum((part == part).sum(axis=0), 1)
    constant = is_constant(values)
    mean[constant] = np.nan_to_num(np.fmax.reduce(values[:, constant], axis=0))
    centred = values - mean
    centred[:, constant] *= 0.0
    return centred, mean


def standard_deviation(centred: FloatArray) -> FloatArray:
    """Standard deviations (divisor n) of centred columns, NaN ignored; 1 if constant."""
    variance = np.einsum("ti,ti->i", centred, centred) / len(centred)
    gaps = np.isnan(variance)
    if gaps.any():
        part = centred[:, gaps] ** 2
        count = np.maximum((part == part).sum(axis=0), 1)
        variance[gaps] = np.nansum(part, axis=0) / count
    return np.where(variance > 0, np.sqrt(variance), 1.0)


def standardize(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A copy of (n, p) with zero means and unit variances, the means and the scales."""
    centred, mean = centre(values)
    scale = standard_deviation(centred)
    centred /= scale
    return centred, mean, scale


def column_signs(vectors: FloatArray) -> FloatArray:
    """The ±1 for each column that makes its largest entry positive."""
    if vectors.size == 0:
        return np.ones(vectors.shape[1])
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return np.where(largest < 0, -1.0, 1.0)


def descending_eigh(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Eigenvalues (largest first, none negative) and vectors of a semidefinite matrix."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return np.maximum(eigenvalues[::-1], 0.0), np.ascontiguousarray(vectors[:, ::-1])


def blocks(count: int, item_size: int, budget: int = 2**20) -> Iterator[slice]:
    """Slices of ``range(count)``, each of about ``budget`` numbers at ``item_size``."""
    step = max(1, budget // max(item_size, 1))
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))


def runs_of(numbers: IntArray) -> list[slice]:
    """Ascending integers as runs of neighbours. Indexing by a slice needs no copy."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def sum_by_group(values: np.ndarray, groups: IntArray, count: int) -> FloatArray:
    """(count, p) sums of the rows of (n, p) in each of their (n,) ``groups``."""
    n = len(groups)
    members = csc_array((np.ones(n, np.int32), groups, np.arange(n + 1)), (count, n))
    return np.asarray(members @ values, dtype=float)


def lag_matrix(values: FloatArray, lags: int) -> FloatArray:
    """(n − lags, lags·p) lags 1…``lags`` of the rows from ``lags`` on, lag 1 first."""
    n = len(values)
    parts = [values[lags - lag : n - lag] for lag in range(1, lags + 1)]
    return np.hstack([np.empty((n - lags, 0)), *parts])
