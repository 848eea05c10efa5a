"""Factor loadings from lagged covariances (Lam and Yao 2012)."""

from dataclasses import dataclass, replace

import numpy as np
from statsmodels.multivariate.factor_rotation import rotate_factors

from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    centre,
    column_signs,
    descending_eigh,
    standard_deviation,
)
from sktime_hdts.core.numerics.autocovariance import (
    autocovariance_energy,
    count_factors,
    numerical_rank,
)
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.numerics.regression import least_squares, regress

#: Rounds of refilling gaps from the factors; later rounds hardly move the loadings.
_FILLING_ROUNDS = 4


@dataclass(frozen=True)
class FactorSpace:
    """The directions in which a panel is serially dependent."""

    loadings: FloatArray  # (p, r), columns of unit length
    eigenvalues: FloatArray  # of the first step, descending
    counts: tuple[int, ...]  # factors found in each step


def forecasting_count(n_rows: int, n_series: int) -> int:
    """How many factors to offer a model that shrinks their coefficients.

    The ratio rule stops at the strongest factor, and weaker ones also help forecasts.
    """
    return max(min(8, n_series, n_rows // 10), 1)


def factor_space(
    centred: FloatArray,
    lags: int,
    n_factors: int | None = None,
    two_step: bool = False,
    threshold: float = 0.0,
) -> FactorSpace:
    """Leading eigenvectors of Σₖ Σ(k)·Σ(k)′ for a complete, centred (n, p) panel.

    ``n_factors=None`` uses the ratio rule, and ``two_step`` applies it again to what
    the first factors leave. A given count is cut to the rank of the data.
    """
    n, p = centred.shape
    live = centred.any(axis=0)
    in_row_space = live.sum() > n and not threshold
    size = n if in_row_space else int(live.sum())
    require_memory(
        8 * 5 * size**2,
        f"Estimating factors of {n:,} rows and {p:,} series",
        "Use threshold=None, which needs no series-by-series matrix."
        if threshold and p > n
        else "Pass fewer rows or fewer series.",
    )
    if in_row_space:
        variances, basis = descending_eigh(centred @ centred.T)
        rank = numerical_rank(variances)
        singular, basis = np.sqrt(variances[:rank]), basis[:, :rank]
        working = basis * singular
    else:
        working = centred if live.all() else centred[:, live]

    def eigen(data: FloatArray) -> tuple[FloatArray, FloatArray]:
        energy = autocovariance_energy(data, range(1, lags + 1), threshold)
        return descending_eigh(energy)

    eigenvalues, vectors = eigen(working)
    max_rank = min(working.shape[1], n - lags - 1)
    if n_factors is None:
        counts = [count_factors(eigenvalues, max_rank)]
    else:
        counts = [min(n_factors, working.shape[1])]
    vectors = vectors[:, : counts[0]]
    if two_step and n_factors is None:
        left = min(max_rank, numerical_rank(eigenvalues)) - counts[0]
        weak_values, weak = eigen(working - working @ vectors @ vectors.T)
        counts.append(count_factors(weak_values, left) if left > 0 else 0)
        vectors = np.hstack([vectors, weak[:, : counts[1]]])

    if in_row_space:
        loadings = centred.T @ (basis / singular @ vectors)
    else:
        loadings = np.zeros((p, vectors.shape[1]))
        loadings[live] = vectors
    return FactorSpace(loadings * column_signs(loadings), eigenvalues, tuple(counts))


def varimax(loadings: FloatArray) -> FloatArray:
    """Orthonormal loadings, turned to be as sparse as they can (Kaiser, 1958).

    On such loadings varimax is quartimax, for which statsmodels needs no p × p matrix.
    """
    if loadings.shape[1] < 2:
        return loadings
    size = ((loadings**4).sum()) ** 0.25  # the solver's tolerance is absolute
    return loadings @ rotate_factors(loadings / size, "quartimax", tol=1e-7)[1]


def _rotated(space: FactorSpace, centred: FloatArray) -> FactorSpace:
    """Varimax loadings, from the factor of largest variance down."""
    loadings = varimax(space.loadings)
    loadings = loadings[:, np.argsort(-(centred @ loadings).var(axis=0))]
    return replace(space, loadings=loadings * column_signs(loadings))


def estimate_factors(
    values: FloatArray,
    lags: int,
    n_factors: int | None = None,
    two_step: bool = False,
    threshold: float = 0.0,
    standardize: bool = False,
    rotate: bool = False,
) -> tuple[FactorSpace, Projection]:
    """The factor space of a raw (n, p) panel with gaps, and the map onto it.

    Gaps start at the series' mean. Each round then refills them from the series'
    regression on the factors, over the rows where it is seen.
    """
    working, mean = centre(values)
    scale = standard_deviation(working) if standardize else np.ones(len(mean))
    working /= scale
    ragged = np.flatnonzero(np.isnan(working).any(axis=0))
    observed = working[:, ragged]
    gaps = np.isnan(observed)
    working[:, ragged] = np.where(gaps, 0.0, observed)
    space = factor_space(working, lags, n_factors, two_step, threshold)
    for _ in range(_FILLING_ROUNDS if len(ragged) else 0):
        factors = working @ space.loadings
        offsets, slopes = regress(factors, observed)
        # With under three rows for each coefficient, a gap stays at the mean.
        has_rows = (~gaps).sum(axis=0) >= 3 * (factors.shape[1] + 1)
        filled = np.where(gaps, (offsets + factors @ slopes) * has_rows, observed)
        working[:, ragged], shift = centre(filled)
        observed = observed - shift
        mean[ragged] += shift * scale[ragged]
        space = factor_space(working, lags, n_factors, two_step, threshold)
    if rotate:
        space = _rotated(space, working)
    del working
    # Two thresholded steps need not be orthogonal, so the encoder is a pseudo-inverse.
    encoder = space.loadings @ least_squares(
        space.loadings.T @ space.loadings, np.eye(space.loadings.shape[1])
    )
    projection = Projection(mean, encoder / scale[:, None], space.loadings.T * scale)
    return space, projection.with_variances(values)
