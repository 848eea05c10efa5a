"""Normal scores: values replaced by the Gaussian ones of the same ranks."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri

from sktime_hdts.core.numerics.arrays import EPSILON, BoolArray, FloatArray, blocks
from sktime_hdts.core.numerics.constants import SINGLE_ROUNDING

#: Over their own mean square in so many rows, Gaussian changes have a kurtosis of about
#: 2.8 ± 0.1 at 1,000 rows, and those of t(5) noise about 3.6. The bound lies between.
#: ``python -m examples.calibration.detector`` tries others.
_LOCAL_ROWS, _LOCAL_KURTOSIS = 33, 3.2


def has_heavy_tails(scaled: FloatArray) -> BoolArray:
    """Which columns of standardised (n, p) have changes that dwarf their neighbours.

    A change of variance alone makes the whole sample look heavy-tailed, but not this.
    """
    squares = np.diff(scaled, axis=0) ** 2
    local = uniform_filter1d(squares, _LOCAL_ROWS, axis=0)
    squares /= np.maximum(local, EPSILON**0.5)
    return (squares**2).mean(axis=0) > _LOCAL_KURTOSIS * squares.mean(axis=0) ** 2


def normal_scores(rows: np.ndarray) -> FloatArray:
    """Each of (k, m) rows, with its signs and with the sizes of a Gaussian sample.

    The squares are Klotz's (1962) scores, which lose nothing at Gaussian data as m grows.
    Tied sizes share their mean square, and zeros count as positive.
    """
    m = rows.shape[1]
    squares = ndtri(0.5 + (np.arange(m) + 0.5) / (2 * m)) ** 2
    scores = np.empty(rows.shape)
    for part in blocks(len(rows), m):
        sizes = np.abs(rows[part])
        order = sizes.argsort(axis=1)
        ordered = np.take_along_axis(sizes, order, axis=1)
        opens_group = np.ones(ordered.shape, dtype=bool)
        opens_group[:, 1:] = np.diff(ordered) > SINGLE_ROUNDING * (
            ordered[:, 1:] + SINGLE_ROUNDING**0.5
        )
        group = opens_group.cumsum() - 1
        means = np.bincount(group, np.tile(squares, len(order))) / np.bincount(group)
        shared = np.sqrt(means)[group].reshape(order.shape)
        np.put_along_axis(scores[part], order, shared, axis=1)
    return np.negative(scores, out=scores, where=rows < 0)
