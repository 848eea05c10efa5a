"""The principal axes of a panel that stand clear of its noise."""

import numpy as np

from sktime_hdts.core.numerics.arrays import RANK_TOLERANCE, FloatArray, descending_eigh

#: At most so many factors, and one for so many series: fewer cannot tell it from links.
_MOST_FACTORS, SERIES_PER_FACTOR = 8, 4
#: Onatski (2010) fits the edge of the spectrum to so many eigenvalues, so many times.
_EDGE_POINTS, _EDGE_ROUNDS = 5, 4


def factor_weights(scaled: FloatArray) -> FloatArray:
    """(p, k) principal axes of (n, p), as many as Onatski's (2010) rule finds.

    A factor's eigenvalue is further from the next than those at the edge of the bulk are
    from each other. Unlike an information criterion, that ignores local correlation.
    """
    wide = scaled.shape[1] > len(scaled)
    eigenvalues, axes = descending_eigh(
        scaled @ scaled.T if wide else scaled.T @ scaled
    )
    size = len(eigenvalues)
    count = most = max(
        min(_MOST_FACTORS, size // SERIES_PER_FACTOR, size - _EDGE_POINTS), 0
    )
    for _ in range(_EDGE_ROUNDS if count else 0):
        edge = np.arange(count, count + _EDGE_POINTS)
        slope = np.polyfit(edge ** (2 / 3), eigenvalues[edge], 1)[0]
        gaps = -np.diff(eigenvalues[: most + 1])
        clear = np.flatnonzero(
            gaps > max(2 * abs(slope), RANK_TOLERANCE * eigenvalues[0])
        )
        count = int(clear[-1]) + 1 if len(clear) else 0
    axes = axes[:, :count]
    return scaled.T @ axes / np.sqrt(eigenvalues[:count]) if wide else axes
