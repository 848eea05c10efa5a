"""A robust seasonal naive: the median of the last four values in each phase.

Unlike a level plus a pattern, it is not moved by one holiday or one event.
"""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.models.quantile.running_seasons import CycleTable
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.running import (
    delayed,
    exponential_mean,
    last_seen,
    weights_of,
)

#: The half-life of its errors, in cycles, but at least so many rows.
_ERROR_CYCLES, _ERROR_ROWS = 2, 60


@dataclass(frozen=True)
class RunningMedian:
    """The medians of one season, and how well they have forecast."""

    table: CycleTable
    medians: FloatArray  # (cells, p); NaN until the phase has been seen
    error_size: FloatArray  # (n, p) mean absolute error; ∞ until there has been one

    def at(self, columns: IntArray, now: IntArray, target: IntArray) -> FloatArray:
        """The forecast for the time ``target``, as of the time ``now``."""
        return self.medians[self.table.cell(target, now), columns]


def track_median(
    values: FloatArray, clock: IntArray, table: CycleTable
) -> RunningMedian:
    """Of (n, p). A gap repeats the cycle before it; the first stands for earlier ones."""
    cycles = values[table.rows]
    cycles[table.rows < 0] = np.nan
    cycles = cycles.reshape(len(cycles), -1)
    latest = np.maximum(last_seen(~np.isnan(cycles)), 0)
    recent = [np.take_along_axis(cycles, latest, axis=0)]
    for _ in range(3):
        before = delayed(recent[-1], 1, np.nan)
        recent.append(np.where(np.isnan(before), recent[-1], before))
    a, b, c, d = recent
    lower = np.maximum(np.minimum(a, b), np.minimum(c, d))
    upper = np.minimum(np.maximum(a, b), np.maximum(c, d))
    medians = ((lower + upper) / 2).reshape(-1, values.shape[1])

    errors = np.abs(values - medians[table.cell(clock, clock - 1)])
    half_life = max(_ERROR_CYCLES * table.period, _ERROR_ROWS)
    weights = weights_of(~np.isnan(errors))
    size = exponential_mean(np.fmax(errors, 0.0), weights, half_life, otherwise=np.inf)
    return RunningMedian(table, medians, size)
