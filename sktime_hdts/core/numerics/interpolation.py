"""A first filling of gaps, from the nearest value on each side."""

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.running import last_seen


def interpolate(values: FloatArray, slopes: FloatArray | None = None) -> FloatArray:
    """A copy of (n, p) with each gap at its mean under a random walk: a straight line.

    With (p,) ``slopes`` inside (−1, 1), the series are AR(1)s around zero instead, that
    start at their first value. A series with no value stays missing as a random walk.
    """
    n, filled = len(values), values.copy()
    ragged = np.flatnonzero(np.isnan(values).any(axis=0))
    gaps = np.isnan(values[:, ragged])
    rows, places = np.nonzero(gaps)
    before, after = last_seen(~gaps)[gaps], n - 1 - last_seen(~gaps[::-1])[::-1][gaps]
    columns = ragged[places]
    earlier, later = values[[before, after % n], columns]
    if slopes is None:
        line = earlier + (rows - before) / (after - before) * (later - earlier)
        found = np.where(before < 0, later, np.where(after < n, line, earlier))
    else:
        back = slopes[columns] ** (rows - before)
        ahead = slopes[columns] ** (after - rows) * (after < n)
        found = back * (1 - ahead**2) * earlier
        found += ahead * (1 - back**2) * np.nan_to_num(later)
        found = np.where(before < 0, 0.0, found / (1 - (back * ahead) ** 2))
    filled[rows, columns] = found
    return filled
