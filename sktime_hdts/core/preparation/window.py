"""The estimation window: the last rows of a long panel, from which its model learns.

Once the rows cover the seasons many times over, earlier ones cost time and teach little.
``examples/benchmarks/window.py`` compares the forecasts with those of a fit to all rows.
"""

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray, blocks, is_constant
from sktime_hdts.core.preparation.seasons import Periods

#: The window has at least a year of hours, and so many values in all.
_FEWEST_ROWS, _FEWEST_VALUES = 366 * 24, 2**16
#: It has so many of the longest season, which leaves eight before the holdout; and so many
#: rows for each series, since each may enter the regressions of all the others.
_CYCLES, _ROWS_FOR_A_SERIES = 10, 20
#: It is lengthened, and a series is judged to stand still, by this part of it at a time.
_STRETCHES = 8


def window_start(values: FloatArray, periods: Periods, times: int = 1) -> int:
    """The first row of (n, p) to learn from; 0 unless the panel is long.

    The window has so many ``times`` its usual rows. A series that has ended, paused or
    stood still draws it back, until it has half that many of its values, or all of them.
    """
    n, p = values.shape
    longest = int(np.ceil(_CYCLES * max(periods, default=1)))
    n_rows = times * max(
        _FEWEST_ROWS, _FEWEST_VALUES // p, _ROWS_FOR_A_SERIES * p, longest
    )
    width = -(-n_rows // _STRETCHES)
    start, wanted = n - _STRETCHES * width, np.full(p, n_rows // 2)
    if start <= 0:
        return 0
    lacking, seen_later = np.arange(p), np.zeros(p, dtype=bool)
    for back in blocks(n, 1, width):
        stretch = values[n - back.stop : n - back.start, lacking]
        counts = (~np.isnan(stretch)).sum(axis=0)
        counts[is_constant(stretch) & (counts > 1) & seen_later[lacking]] = 0
        if counts.any():
            start = min(start, n - back.stop)
        seen_later[lacking] |= counts > 0
        wanted[lacking] -= counts
        if not len(lacking := np.flatnonzero(wanted > 0)):
            break
    return start
