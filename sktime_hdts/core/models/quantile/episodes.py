"""The cells of a training panel that belong to one-off episodes, and their stand-ins."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Episodes:
    """Outliers that last several rows, or that strike most series at once.

    A lone spike is part of its series' distribution, and is not listed.
    """

    clock: IntArray
    columns: IntArray
    observed: FloatArray
    usual: FloatArray

    @classmethod
    def among(
        cls, outliers: BoolArray, usual: FloatArray, values: FloatArray, clock: IntArray
    ) -> "Episodes":
        """From an (n, p) mask, and the ``usual`` value of each of its cells, row by row."""
        rows, columns = np.nonzero(outliers)
        last = len(values) - 1
        lasts = outliers[rows - 1, columns] & (rows > 0)
        lasts |= outliers[np.minimum(rows + 1, last), columns]
        shared = np.bincount(rows, minlength=last + 1)[rows] > max(
            values.shape[1] / 2, 1
        )
        kept = (lasts | shared) & (rows < last)  # the last row's may yet prove to last
        rows, columns = rows[kept], columns[kept]
        positive = np.fmin.reduce(values, axis=0)[columns] >= 0
        usual = np.where(positive, np.maximum(usual[kept], 0.0), usual[kept])
        return cls(clock[rows], columns, values[rows, columns], usual)

    def remove(self, history: FloatArray, clock: IntArray) -> FloatArray:
        """``history`` with its usual values in those cells, unless they have been revised."""
        if not len(self.clock):
            return history
        rows = np.minimum(
            clock[: len(history)].searchsorted(self.clock), len(history) - 1
        )
        same = np.isclose(history[rows, self.columns], self.observed, rtol=1e-9, atol=0)
        same &= clock[rows] == self.clock
        if not same.any():
            return history
        cleaned = history.copy()
        cleaned[rows[same], self.columns[same]] = self.usual[same]
        return cleaned
