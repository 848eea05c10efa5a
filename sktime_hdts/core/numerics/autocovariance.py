"""Lagged covariances, their thresholding, and the eigenvalue-ratio rule."""

import math
from collections.abc import Sequence

import numpy as np

from sktime_hdts.core.numerics.arrays import EPSILON, FloatArray, blocks
from sktime_hdts.core.numerics.constants import BLOCK_SIZE

#: The share of the ranked values among which a ratio rule seeks its drop: c₀ in (2.12) of
#: Chang, Guo and Yao (2018), and HDTSA's default for every such rule.
SEARCHED_SHARE = 0.75


def lagged_covariance(centred: FloatArray, lag: int) -> FloatArray:
    """(p, p) covariance of series i at time t + lag with series j at t; divisor n."""
    n = len(centred)
    product = centred[lag:].T @ centred[: n - lag]
    product /= n
    return product


def own_autocovariances(centred: FloatArray, max_lag: int) -> FloatArray:
    """(max_lag + 1, p) diagonals of ``lagged_covariance``, from lag 0."""
    n = len(centred)
    sums = [
        np.einsum("ti,ti->i", centred[k:], centred[: n - k]) for k in range(max_lag + 1)
    ]
    return np.array(sums) / n


def resolve_threshold(threshold: float | str | None, n: int, p: int) -> float:
    """The level meant by ``None`` (0), ``"auto"`` (2·sqrt(log p / n)) or a number."""
    if threshold == "auto":
        return 2 * math.sqrt(math.log(max(p, 1)) / n)
    return float(threshold or 0.0)


def hard_threshold(matrix: FloatArray, level: float) -> FloatArray:
    """``matrix`` with the entries smaller in size than ``level`` set to zero."""
    return np.where(np.abs(matrix) < level, 0.0, matrix) if level else matrix


def autocovariance_energy(
    centred: FloatArray, lags: Sequence[int], threshold: float = 0.0
) -> FloatArray:
    """(p, p) sum over lags of T(Σₖ)·T(Σₖ)′ (Chang, He, Lin and Yao 2024, eq. 3)."""
    energy = np.zeros((centred.shape[1],) * 2)
    for part in blocks(len(lags), energy.size, BLOCK_SIZE // 2):
        covariances = [lagged_covariance(centred, lag) for lag in lags[part]]
        stacked = hard_threshold(np.hstack(covariances), threshold)
        energy += stacked @ stacked.T
    return energy


def numerical_rank(eigenvalues: FloatArray) -> int:
    """How many descending eigenvalues stand above the eigensolver's rounding error."""
    if not len(eigenvalues):
        return 0
    return int((eigenvalues > eigenvalues[0] * EPSILON * (len(eigenvalues) + 8)).sum())


def sharpest_drop(descending: FloatArray, n_ratios: int) -> int:
    """Count of values before the sharpest of the first ``n_ratios`` drops.

    The ratio rule of Lam and Yao (2012). It is 0 when no value is positive, and 1
    when there is no ratio to look at.
    """
    positive = int((descending > 0).sum())
    n_ratios = min(n_ratios, positive, len(descending) - 1)
    if n_ratios < 1:
        return min(positive, 1)
    return int((descending[1 : n_ratios + 1] / descending[:n_ratios]).argmin()) + 1


def count_factors(eigenvalues: FloatArray, max_rank: int) -> int:
    """The ratio rule on the first 75% of the eigenvalues that can be non-zero."""
    usable = min(numerical_rank(eigenvalues), max_rank)
    return sharpest_drop(eigenvalues, math.ceil(SEARCHED_SHARE * usable))
