"""The default models of a reduction's latent series."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.composition import SideBySide
from sktime_hdts.core.models.linear.debiasing import fit_debiased
from sktime_hdts.core.models.linear.vector_ar import fit_vector_ar
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    descending_eigh,
    standardize,
)
from sktime_hdts.core.numerics.autocovariance import numerical_rank
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.preparation.stationary_panel import Lags

#: Latent series see this range of each other's lags, at about this many rows for each
#: coefficient: with fewer, estimating them adds over a quarter to the MSE.
_FEWEST_CROSS_LAGS, _MOST_CROSS_LAGS, _ROWS_FOR_A_COEFFICIENT = 2, 6, 5


def affords_full_var(values: FloatArray) -> bool:
    """Whether (n, p) has the rows for an unrestricted VAR to be worth trying."""
    return 1 < values.shape[1] <= len(values) / _ROWS_FOR_A_COEFFICIENT


def fit_full_var(values: FloatArray) -> Autoregression:
    """A least-squares VAR. Unlike a shrunk one, it is the same in any coordinates."""
    return fit_vector_ar(values, _MOST_CROSS_LAGS, "aicc")


def fit_shrunk_var(latent: FloatArray, lags: Lags) -> Autoregression:
    """A shrunk VAR of (n, d), whose own lags reach the season."""
    n, d = latent.shape
    if d < 2:
        return lags.fit_own(latent)
    affordable = n // (_ROWS_FOR_A_COEFFICIENT * d)
    cross_lags = min(max(affordable, _FEWEST_CROSS_LAGS), _MOST_CROSS_LAGS)
    return fit_debiased(lags.sample(latent), None, cross_lags)


def fit_groups(components: FloatArray, groups: list[IntArray], lags: Lags) -> Model:
    """A shrunk VAR for each group of several, and one pooled AR for all the rest."""
    joined = [group for group in groups if len(group) > 1]
    models = [fit_shrunk_var(components[:, group], lags) for group in joined]
    alone = np.setdiff1d(np.arange(components.shape[1]), np.concatenate([[], *joined]))
    if len(alone):
        models.append(lags.fit_own(components[:, alone]))
        joined.append(alone)
    return SideBySide(tuple(models), tuple(joined))


def merge_groups(
    groups: list[list[int]], strength: FloatArray, share: float
) -> list[list[int]]:
    """Join the groups with the strongest links, until ``share`` of them are left."""
    count = max(int(share * len(groups)), 1)
    if count >= len(groups):
        return groups
    distance = 2.0 - strength
    for group in groups:
        distance[np.ix_(np.array(group), np.array(group))] = 0.0
    tree = linkage(squareform(distance, checks=False), "single")
    labels = fcluster(tree, count, "maxclust")
    return sorted(
        np.flatnonzero(labels == label).tolist() for label in np.unique(labels)
    )


def principal_components(
    values: FloatArray, count: int
) -> tuple[Projection, FloatArray]:
    """The map of complete (n, p) to its first standardised components, and all variances."""
    scaled, mean, scale = standardize(values)
    wide = scaled.shape[1] > len(scaled)
    power, vectors = descending_eigh(scaled @ scaled.T if wide else scaled.T @ scaled)
    count = min(count, numerical_rank(power))
    vectors = vectors[:, :count]
    if wide:
        vectors = scaled.T @ vectors / np.sqrt(power[:count])
    projection = Projection(mean, vectors / scale[:, None], vectors.T * scale)
    return projection, power / len(scaled)
