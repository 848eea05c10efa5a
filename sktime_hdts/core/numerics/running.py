"""Running filters down the rows of a panel with gaps."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray

#: A total weight below this has underflowed.
_NO_WEIGHT = 1e-200
#: From this many columns on, a loop over rows is quicker than ``lfilter`` down columns.
_WIDE = 256


def discounted_sum(values: FloatArray, half_life: float) -> FloatArray:
    """Sum of each row and those before it, whose weight halves every ``half_life``."""
    decay = 0.5 ** (1 / half_life)
    if values[0].size < _WIDE:
        return lfilter([1.0], [1.0, -decay], values, axis=0)
    total = values.astype(float)
    for before, row in pairwise(total):
        row += decay * before
    return total


def ratio(top: FloatArray, bottom: FloatArray, otherwise: float = 0.0) -> FloatArray:
    """``top / bottom``, and ``otherwise`` where ``bottom`` is not positive."""
    if bottom.min(initial=1.0) > _NO_WEIGHT:
        return top / bottom
    result = np.full(np.broadcast_shapes(top.shape, bottom.shape), float(otherwise))
    return np.divide(top, bottom, out=result, where=bottom > _NO_WEIGHT)


def weights_of(seen: BoolArray) -> FloatArray:
    """``seen`` as 0 and 1; a single column if all columns agree, which saves work."""
    return (seen[:, :1] if (seen == seen[:, :1]).all() else seen).astype(float)


def exponential_mean(
    values: FloatArray, weights: FloatArray, half_life: float, otherwise: float = 0.0
) -> FloatArray:
    """Exponentially weighted mean of finite ``values``; a gap has weight 0."""
    total = discounted_sum(values * weights, half_life)
    return ratio(total, discounted_sum(weights, half_life), otherwise)


def moving_sum(values: FloatArray, width: int) -> FloatArray:
    """Sum of each row and the ``width`` − 1 before it."""
    total = np.cumsum(values, axis=0)
    return total - delayed(total, width)


def moving_maximum(values: FloatArray, seen: BoolArray, width: int) -> FloatArray:
    """The largest seen value of each row and the ``width`` − 1 before it, or −∞."""
    values = np.where(seen, values, -np.inf)
    return maximum_filter1d(values, width, 0, mode="nearest", origin=(width - 1) // 2)


def delayed(values: FloatArray, rows: int, fill: float = 0.0) -> FloatArray:
    """Row t holds row t − ``rows``, or ``fill`` if there is none."""
    result = np.empty(values.shape)
    result[:rows], result[rows:] = fill, values[: max(len(values) - rows, 0)]
    return result


def advanced(values: FloatArray, rows: int) -> FloatArray:
    """Row t holds row t + ``rows``, or 0. The caller must wait that long to use it."""
    return delayed(values[::-1], rows)[::-1]


def last_seen(seen: BoolArray) -> IntArray:
    """The latest row that was seen, or −1."""
    rows = np.where(seen, np.arange(len(seen))[:, None], -1)
    return np.maximum.accumulate(rows, axis=0)
