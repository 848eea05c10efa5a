"""CP factor models for matrix time series: Yₜ = A·diag(xₜ)·B′ + white noise.

The direct and refined estimators are those of Chang, He, Yang and Yao (2023), and the
unified one that of Chang, Du, Huang and Yao (2024). Matrices are flattened row by row.
"""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    FloatArray,
    blocks,
    centre,
    column_signs,
    descending_eigh,
)
from sktime_hdts.core.numerics.autocovariance import (
    SEARCHED_SHARE,
    autocovariance_energy,
    hard_threshold,
    numerical_rank,
    sharpest_drop,
)
from sktime_hdts.core.numerics.constants import ROUNDING
from sktime_hdts.core.reductions.rank_one import rank_one_basis

#: The default ξ averages the principal scores that hold this share of the sum of
#: squares, and at most so many. Both are HDTSA's defaults.
_SCORES_SHARE, _MOST_SCORES = 0.99, 20


@dataclass(frozen=True)
class Settings:
    """The lags, given ranks and threshold levels of ``estimate_cp``."""

    method: str
    lags: int
    factor_lags: int
    n_factors: int | None
    ranks: tuple[int, int] | None
    thresholds: tuple[float, float, float]


@dataclass(frozen=True)
class CPFactors:
    """``loadings`` (p·q, d) always; its two sides unless they are unidentified.

    With ``status="complex"``, a conjugate pair of factors is given as its real and
    imaginary parts, whose loadings span the same space but are not of rank one.
    """

    loadings: FloatArray
    rows: FloatArray | None
    columns: FloatArray | None
    ranks: tuple[int, int]
    status: str  # "identified", "complex" or "unidentified"


def summary_series(flat: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The default ξ of an uncentred (n, m) panel, and the weights that give it.

    It is the mean of the leading principal scores that hold 99% of the sum of squares.
    """
    wide = len(flat) <= flat.shape[1]
    gram = flat @ flat.T if wide else flat.T @ flat
    powers, vectors = descending_eigh(gram)
    too_few = np.cumsum(powers) <= _SCORES_SHARE * powers.sum()
    count = min(too_few.sum() + 1, _MOST_SCORES)
    powers, vectors = powers[:count], vectors[:, :count]
    vectors = vectors * np.where(vectors[0] < 0, -1, 1)
    weights = (
        flat.T @ (vectors / np.sqrt(powers)).mean(1) if wide else vectors.mean(axis=1)
    )
    return flat @ weights, weights


def estimate_cp(series: FloatArray, xi: FloatArray, settings: Settings) -> CPFactors:
    """Estimate from (n, p, q) matrices and a series ``xi`` that shares their dynamics."""
    n, p, q = series.shape
    if settings.method != "unified" and q > p:
        found = estimate_cp(np.ascontiguousarray(series.swapaxes(1, 2)), xi, settings)
        loadings = found.loadings.reshape(q, p, -1).swapaxes(0, 1).reshape(p * q, -1)
        return CPFactors(loadings, found.columns, found.rows, found.ranks, found.status)
    centred = centre(series.reshape(n, -1))[0]
    lags = 2 if settings.method == "direct" else settings.lags
    moments = hard_threshold(_cross_moments(centred, xi, lags), settings.thresholds[0])
    if not moments.any():
        return _assemble(np.empty((p, 0)), np.empty((q, 0)), (0, 0))
    moments = moments.reshape(lags, p, q) / np.abs(moments).max()
    if settings.method == "direct":
        return _direct(moments, settings.n_factors)
    row_power, row_space = descending_eigh(
        (moments @ moments.swapaxes(1, 2)).sum(axis=0)
    )
    column_power, column_space = descending_eigh(
        (moments.swapaxes(1, 2) @ moments).sum(0)
    )
    if settings.method == "refined":
        count = settings.n_factors or _count(row_power, int(SEARCHED_SHARE * q))
        return _refined(
            series, centred, row_space[:, :count], column_space[:, :count], settings
        )
    ratios = round(SEARCHED_SHARE * min(p, q))
    ranks = settings.ranks or (_count(row_power, ratios), _count(column_power, ratios))
    return _unified(
        centred, row_space[:, : ranks[0]], column_space[:, : ranks[1]], settings
    )


def _count(eigenvalues: FloatArray, n_ratios: int) -> int:
    cleaned = eigenvalues * (np.arange(len(eigenvalues)) < numerical_rank(eigenvalues))
    return max(sharpest_drop(cleaned, n_ratios), 1)


def _cross_moments(centred: FloatArray, xi: FloatArray, lags: int) -> FloatArray:
    """(lags, m) covariances of each series with ξ at lags 1…, divided by n − k."""
    n = len(xi)
    shifted = np.zeros((lags, n))
    for lag in range(1, lags + 1):
        shifted[lag - 1, lag:] = (xi[:-lag] - xi.mean()) / (n - lag)
    return shifted @ centred


def _thresholded(
    centred: FloatArray, lag: int, level: float, directions: np.ndarray
) -> FloatArray:
    """T(Σ(lag)) @ directions, a block of the (p·q)² covariance at a time."""
    n, m = centred.shape
    parts = (
        centred[lag:, part].T @ centred[:-lag] / (n - lag) for part in blocks(m, m)
    )
    return np.vstack([hard_threshold(part, level) @ directions for part in parts])


def _direct(moments: FloatArray, n_factors: int | None) -> CPFactors:
    """Equations 12-16 of Chang, He, Lin and Yao (2024)."""
    first, second = moments
    power, vectors = descending_eigh(first.T @ first)
    count = n_factors or _count(power, int(SEARCHED_SHARE * len(power)))
    # The finite eigenvectors of the pencil (K₂, truncated K₁) lie in this span.
    span = np.linalg.pinv(first.T @ second, rcond=RANK_TOLERANCE) @ vectors[:, :count]
    mixing = np.linalg.eig(power[:count, None] * (vectors[:, :count].T @ span))[1]
    return _assemble(*_both_sides(first, span @ mixing), (count, count))


def _refined(
    series: FloatArray,
    centred: FloatArray,
    rows: FloatArray,
    columns: FloatArray,
    settings: Settings,
) -> CPFactors:
    """Equation 18 and after, on the small matrices P′YₜQ."""
    count = rows.shape[1]
    if count == 1:
        return _assemble(rows, columns, (1, 1))
    basis = np.kron(rows, columns)
    xi, weights = summary_series(series.reshape(centred.shape) @ basis)
    if level := settings.thresholds[1]:
        direction = basis @ weights[:, None]
        moments = np.hstack(
            [_thresholded(centred, k, level, direction) for k in (1, 2)]
        ).T
    else:
        moments = _cross_moments(centred, xi, 2)
    first, second = (moments @ basis).reshape(2, count, count)
    left, right = _both_sides(first, np.linalg.eig(np.linalg.pinv(first) @ second)[1])
    return _assemble(rows @ left, columns @ right, (count, count))


def _unified(
    centred: FloatArray, rows: FloatArray, columns: FloatArray, settings: Settings
) -> CPFactors:
    """Factors of vec(P′YₜQ), then the rank-one matrices that span their loadings."""
    ranks, basis = (rows.shape[1], columns.shape[1]), np.kron(rows, columns)
    lags = range(1, settings.factor_lags + 1)
    if level := settings.thresholds[2]:
        stacked = np.hstack(
            [basis.T @ _thresholded(centred, k, level, basis) for k in lags]
        )
        energy = stacked @ stacked.T
    else:
        energy = autocovariance_energy(centred @ basis, lags)
    power, vectors = descending_eigh(energy)
    count = settings.n_factors or max(_count(power, len(power) - 1), *ranks)
    vectors = vectors[:, :count]
    sides = rank_one_basis(vectors.T.reshape(-1, *ranks))
    if sides is None:
        loadings = basis @ vectors
        return CPFactors(
            loadings * column_signs(loadings), None, None, ranks, "unidentified"
        )
    return _assemble(rows @ sides[0], columns @ sides[1], ranks)


def _both_sides(first: FloatArray, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    left = first @ duals
    return left, first.T @ np.linalg.pinv(left).T


def _assemble(
    rows: np.ndarray, columns: np.ndarray, ranks: tuple[int, int]
) -> CPFactors:
    """Scale each side to unit length and a positive largest entry, and make it real."""

    def normalised(side: np.ndarray) -> np.ndarray:
        largest = side[np.abs(side).argmax(axis=0), np.arange(side.shape[1])]
        side = side / np.where(largest != 0, largest, 1.0)
        return side / np.maximum(np.linalg.norm(side, axis=0), 1.0)

    rows, columns = normalised(rows), normalised(columns)
    loadings = (rows[:, None] * columns).reshape(len(rows) * len(columns), -1)
    paired = np.abs(loadings.imag).max(axis=0, initial=0.0) > ROUNDING
    second = paired & (np.cumsum(paired) % 2 == 0)  # conjugates come side by side

    def real(matrix: np.ndarray) -> FloatArray:
        parts = np.where(second, matrix.imag, matrix.real)
        size = np.linalg.norm(parts, axis=0)
        return parts * column_signs(parts) / np.where(size > 0, size, 1.0)

    status = "complex" if paired.any() else "identified"
    return CPFactors(real(loadings), real(rows), real(columns), ranks, status)
