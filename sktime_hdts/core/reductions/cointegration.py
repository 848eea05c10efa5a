"""Cointegration by eigenanalysis (Zhang, Robinson and Yao 2019)."""

import numpy as np

from sktime_hdts.core.inference.unit_root import unit_root_statistics
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    centre,
    column_signs,
    standard_deviation,
)
from sktime_hdts.core.numerics.autocovariance import (
    lagged_covariance,
    own_autocovariances,
)
from sktime_hdts.core.numerics.whitening import whiten

#: The lags of the unit-root test when it finds the rank.
UNIT_ROOT_LAGS = 2
#: The autocorrelation rule finds rank 0 in nine panels of unrelated walks in ten from
#: so many rows for each series and lag, counting at least so many series. See
#: ``python -m examples.calibration.rank``.
_ROWS_PER_SERIES_AND_LAG, _FEWEST_SERIES = 5, 3
#: The same script shows it about as often right with units this factor apart.
_WIDEST_UNITS = 30


def ordered_components(centred: FloatArray, lags: int) -> FloatArray:
    """(p, rank) orthonormal eigenvectors of Σₖ Σ(k)·Σ(k)′, k = 0…lags, largest first.

    They come from an SVD of the Σ(k) side by side: the cointegrating directions have the
    smallest eigenvalues, which forming the sum would drown in rounding error.
    """
    span = whiten(centred).backward.T
    if span.shape[1] == centred.any(axis=0).sum():
        basis = np.eye(len(span))[:, centred.any(axis=0)]
    else:
        basis = np.linalg.qr(span)[0]
    reduced = centred @ basis
    stacked = np.hstack([lagged_covariance(reduced, lag) for lag in range(lags + 1)])
    vectors = basis @ np.linalg.svd(stacked, full_matrices=False)[0]
    return vectors * column_signs(vectors)


def relations_last(vectors: FloatArray, relations: FloatArray) -> FloatArray:
    """Orthonormal (p, d) ``vectors``, rotated so that the last ones span ``relations``.

    The very last is along the first of the (p, rank) relations.
    """
    rotation = np.linalg.qr(vectors.T @ relations, mode="complete")[0]
    rank = relations.shape[1]
    # The trends are put in the order of ``vectors``, so that rank 0 changes nothing.
    free = rotation[:, rank:]
    places = np.arange(len(free))[:, None]
    trends = free @ np.linalg.eigh(free.T @ (places * free))[1]
    rotated = vectors @ np.hstack([trends, rotation[:, :rank][:, ::-1]])
    return rotated * column_signs(rotated)


def rows_for_autocorrelation(n_series: int, lags: int) -> int:
    """The fewest rows at which no combination of unrelated walks passes as stationary."""
    return _ROWS_PER_SERIES_AND_LAG * lags * max(n_series, _FEWEST_SERIES)


def has_comparable_units(centred: FloatArray) -> bool:
    """Whether the series' changes are alike enough in size for the eigenvectors."""
    changes = np.diff(centred[:, centred.any(axis=0)], axis=0)
    sizes = standard_deviation(changes)
    return bool(sizes.max() <= _WIDEST_UNITS * sizes.min())


def rank_by_autocorrelation(components: FloatArray, lags: int, bound: float) -> int:
    """How many components have a mean autocorrelation below ``bound``.

    Each is the Pearson correlation of the two overlapping stretches.
    """
    n, centred = len(components), centre(components)[0]
    counts = n - np.arange(1, lags + 1)[:, None]

    def without_ends(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        total = values.sum(axis=0)
        first, last = values[:lags], values[: -lags - 1 : -1]
        return total - first.cumsum(0), total - last.cumsum(0)

    late, early = without_ends(centred)
    late_squares, early_squares = without_ends(centred**2)
    cross = n * own_autocovariances(centred, lags)[1:] - late * early / counts
    late_size = np.sqrt(np.maximum(late_squares - late**2 / counts, 0.0))
    sizes = late_size * np.sqrt(np.maximum(early_squares - early**2 / counts, 0.0))
    correlations = cross / np.where(sizes > 0, sizes, np.inf)
    return int((correlations.mean(axis=0) < bound).sum())


def rank_by_unit_root(components: FloatArray, alpha: float, unit_free: bool) -> int:
    """How many components, from the last, pass as stationary before one is rejected."""
    statistic, critical = unit_root_statistics(
        components, UNIT_ROOT_LAGS, alpha, unit_free
    )
    return int(np.logical_and.accumulate((statistic <= critical)[::-1]).sum())
