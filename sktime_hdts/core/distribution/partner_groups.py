"""Small groups of series whose shocks are close, beyond what common factors explain.

As in POET (Fan, Liao and Mincheva 2013), the factors are taken out, and the remaining
covariances are thresholded by the adaptive rule of Cai and Liu (2011). The pairs that
pass are joined into groups, which keeps the estimate positive definite and cheap to use.
"""

from collections.abc import Iterator

import numpy as np

from sktime_hdts.core.inference.selection import HUBER, ROWS_PER_LINK, without
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, blocks, standardize
from sktime_hdts.core.numerics.constants import MOST_SAMPLED, ROUNDING
from sktime_hdts.core.numerics.factor_count import factor_weights
from sktime_hdts.core.numerics.partners import closest
from sktime_hdts.core.numerics.sampling import representative_columns

#: A covariance counts if its t-ratio exceeds this times √log p (Cai and Liu 2011).
_THRESHOLD = 2.0
#: Limits on the work: the size of a group, the partners tried for each series, and the
#: pairs compared. Three partners each nearly always connect a group.
_LARGEST_GROUP, _TRIED, _MOST_PAIRS = 10, 3, 2**26


def partner_labels(errors: FloatArray) -> IntArray:
    """(p,) the group of each column of (n, p), numbered from 0. Absent errors are 0."""
    errors = errors[errors.any(axis=1)]
    (n, p), labels = errors.shape, np.arange(errors.shape[1])
    largest = min(_LARGEST_GROUP, n // ROWS_PER_LINK)
    if min(largest, p) < 2:
        return labels
    left = _bounded_remainder(errors)
    partners, correlations = closest(left, _TRIED, _MOST_PAIRS // p)
    limit = _THRESHOLD**2 * np.log(max(p, n))
    first, rank = np.nonzero(n * correlations**2 > limit)
    second, sizes = partners[first, rank], np.abs(correlations[first, rank])
    for part in blocks(len(first), n):  # a few shared outliers make no pair
        products = left[:, first[part]] * left[:, second[part]]
        sizes[part] *= n * products.mean(axis=0) ** 2 > limit * products.var(axis=0)
    members = [[i] for i in range(p)]
    for pair in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        a, b = labels[first[pair]], labels[second[pair]]
        if a != b and len(members[a]) + len(members[b]) <= largest:
            labels[members[b]] = a
            members[a] += members[b]
    return np.unique(labels, return_inverse=True)[1]


def groups_by_size(labels: IntArray) -> Iterator[IntArray]:
    """For each size g that occurs, the (groups, g) members of the groups of that size."""
    sizes = np.bincount(labels)[labels]
    order = np.argsort(labels, kind="stable")
    for size in np.unique(sizes):
        yield order[sizes[order] == size].reshape(-1, size)


def _bounded_remainder(errors: FloatArray) -> FloatArray:
    """What the common factors leave of (n, p), standardised and within Huber's bound."""
    scaled, seen = standardize(errors)[0], errors != 0
    sample = scaled[:, representative_columns(scaled, MOST_SAMPLED)]
    factors = np.linalg.qr(sample @ factor_weights(sample))[0]
    for part in blocks(scaled.shape[1], len(scaled)):
        left = without(scaled[:, part].T, factors).T * seen[:, part]
        left, _, sizes = standardize(left)
        scaled[:, part] = np.clip(left, -HUBER, HUBER) * (sizes > ROUNDING)
    return scaled
