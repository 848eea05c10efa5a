"""What is known of each row in advance: its regressors and its place on the calendar."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray

Dates = NDArray[np.datetime64]


@dataclass(frozen=True)
class Covariates:
    """The regressors, the seasonal clock and the dates of some consecutive rows.

    ``clock % period`` is a row's season. The clock usually rises by 1 a row. It skips
    over a holiday, and skips or repeats an hour when daylight saving starts or ends.
    """

    shared: FloatArray  # (rows, m) regressors that are the same for all series
    own: FloatArray  # (rows, k, p) each series' own; (rows, 0, 1) if there are none
    clock: IntArray  # (rows,)
    dates: Dates | None = None  # (rows,) on the local wall clock, if the rows have any

    @classmethod
    def of(cls, shared: FloatArray, clock: IntArray | None = None) -> "Covariates":
        """Shared regressors alone; the clock counts rows unless it is given."""
        n = len(shared)
        return cls(
            shared, np.empty((n, 0, 1)), np.arange(n) if clock is None else clock
        )

    @classmethod
    def none(cls, n_rows: int) -> "Covariates":
        """No regressors, and a clock that counts rows."""
        return cls.of(np.empty((n_rows, 0)))

    @property
    def n_regressors(self) -> int:
        """How many regressors each series has."""
        return self.shared.shape[1] + self.own.shape[1]

    @property
    def row_days(self) -> float | None:
        """The usual time from one row to the next, in days; None without dates."""
        if self.dates is None or len(self) < 2:
            return None
        return float(np.median(np.diff(self.dates) / np.timedelta64(1, "D")))

    def each(self) -> Iterator[FloatArray]:
        """Each shared regressor as (rows, 1), then each of the series' own as (rows, p)."""
        yield from self.shared.T[:, :, None]
        yield from self.own.swapaxes(0, 1)

    def of_series(self, columns: IntArray | slice) -> "Covariates":
        """Those of some of the series."""
        return replace(self, own=self.own[..., columns]) if self.own.shape[1] else self

    def clock_only(self) -> "Covariates":
        """The same rows without their regressors."""
        return replace(Covariates.of(self.shared[:, :0], self.clock), dates=self.dates)

    def __len__(self) -> int:
        return len(self.clock)

    def __getitem__(self, rows: slice) -> "Covariates":
        dates = None if self.dates is None else self.dates[rows]
        return Covariates(self.shared[rows], self.own[rows], self.clock[rows], dates)
