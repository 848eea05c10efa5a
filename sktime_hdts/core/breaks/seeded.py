"""Find a regime of its own variance among seeded intervals (Kovács et al. 2023).

A single split cannot see a short regime, since most of both sides lies outside it. So
each of a few hundred intervals, of all lengths, is compared with the rest of its segment.
"""

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.constants import SINGLE_ROUNDING

# The paper recommends the growth. ``python -m examples.calibration.detector`` tries the rest.
#: Each layer's intervals are longer by this factor, and start so many times a length.
_GROWTH, _STARTS_PER_LENGTH = np.sqrt(2), 4
#: The shortest interval, in blocks.
_SHORTEST = 2
#: The longest interval inside a segment, as a share of it.
_LONGEST = 0.75
#: An end moves by at most so many margins at a time.
_REACH = 3
#: Sums of float32 products do not resolve a variance below this share of the segment's.
#: Less counts as this much, so the likelihood of silence is finite.
QUIETEST = 10 * SINGLE_ROUNDING


def seeded_intervals(n_blocks: int) -> IntArray:
    """(count, 2) starts and stops, in blocks, among them every single split."""
    found = {(0, stop) for stop in range(_SHORTEST, n_blocks - _SHORTEST + 1)}
    length = float(_SHORTEST)
    while (size := round(length)) <= _LONGEST * n_blocks:
        step = max(size // _STARTS_PER_LENGTH, 1)
        starts = range(_SHORTEST, n_blocks - size - _SHORTEST + 1, step)
        found |= {(start, start + size) for start in starts}
        length *= _GROWTH
    return np.array(sorted(found), dtype=np.intp).reshape(-1, 2)


def deviance(inside: np.ndarray, total: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Gaussian log likelihood ratio of two variances against one, times 2 ÷ rows.

    ``inside`` is the sum of squares in a ``share`` of the rows, and ``total`` in all.
    """
    live = total > 0
    part = inside / np.where(live, total, 1)
    within = np.log(np.maximum(part / share, QUIETEST))
    without = np.log(np.maximum((1 - part) / (1 - share), QUIETEST))
    return -(share * within + (1 - share) * without) * live


def best_intervals(
    sums: np.ndarray, intervals: IntArray
) -> tuple[IntArray, FloatArray]:
    """For (blocks, k) sums of squares, each column's best interval and its deviance."""
    running = np.vstack([np.zeros_like(sums[:1]), sums.cumsum(axis=0)])
    starts, stops = intervals.T
    shares = ((stops - starts) / len(sums)).astype(sums.dtype)[:, None]
    deviances = deviance(running[stops] - running[starts], running[-1], shares)
    return deviances.argmax(axis=0), deviances.max(axis=0)


def refine(squares: FloatArray, start: int, stop: int, margin: int) -> tuple[int, int]:
    """The ends of an interval, each moved to where (k, m) ``squares`` fit best.

    They stay ``margin`` from each other and from the edges; a start at 0 stays there.
    """
    m = squares.shape[1]
    running = np.hstack([np.zeros((len(squares), 1)), squares.cumsum(axis=1)])

    def best(starts: IntArray, stops: IntArray) -> int:
        inside = running[:, stops] - running[:, starts]
        fits = deviance(inside, running[:, -1:], (stops - starts) / m)
        return int(fits.sum(axis=0).argmax())

    def near(end: int, lowest: int, highest: int) -> IntArray:
        reach = _REACH * margin
        return np.arange(max(end - reach, lowest), min(end + reach, highest) + 1)

    for _ in range(2 if start else 1):
        stops = near(stop, start + margin, m - margin)
        stop = int(stops[best(np.array([start]), stops)])
        if start:
            starts = near(start, margin, stop - margin)
            start = int(starts[best(starts, np.array([stop]))])
    return start, stop
