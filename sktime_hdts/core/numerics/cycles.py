"""The basis of every seasonal pattern: the phases of a cycle, and their harmonics."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.running import discounted_sum


@dataclass(frozen=True)
class CycleTable:
    """Cycle c starts at the time nearest c · period. A cell is a cycle and a phase."""

    period: float
    first_cycle: int
    rows: IntArray  # (cycles, phases) the first row with that time, or −1

    @classmethod
    def of(cls, clock: IntArray, period: float) -> "CycleTable":
        """The table of ``clock``, with an empty cycle before it and one after."""
        cycles = np.arange(clock.min() // period - 1, clock.max() // period + 2)
        ticks = _start(cycles, period)[:, None] + np.arange(int(np.ceil(period)))
        times, first = np.unique(clock, return_index=True)
        place = np.minimum(np.searchsorted(times, ticks), len(times) - 1)
        rows = np.where(times[place] == ticks, first[place], -1)
        return cls(period, int(cycles[0]), rows)

    @property
    def times(self) -> IntArray:
        """(cells,) the time of each cell."""
        cycles = self.first_cycle + np.arange(len(self.rows))
        phases = np.arange(self.rows.shape[1])
        return (_start(cycles, self.period)[:, None] + phases).ravel()

    def lay_out(self, values: FloatArray, empty: float = np.nan) -> FloatArray:
        """(cycles, phases, p) from (n, p)."""
        table = values[self.rows]
        table[self.rows < 0] = empty
        return table

    def cell(self, target: IntArray, latest: IntArray) -> IntArray:
        """The last cell in the phase of ``target``, before it and not after ``latest``."""
        cycle = self._cycle(target)
        phase = target - _start(cycle, self.period)
        earlier = np.minimum(self._cycle(latest - phase), cycle - 1) - self.first_cycle
        return np.clip(earlier, 0, len(self.rows) - 1) * self.rows.shape[1] + phase

    def sums(self, values: FloatArray, half_life: float) -> FloatArray:
        """(cells, p) discounted sums of (n, p) over each cell and its earlier cycles."""
        total = discounted_sum(self.lay_out(values, 0.0), half_life)
        return total.reshape(-1, values.shape[1])

    def _cycle(self, ticks: IntArray) -> IntArray:
        return np.ceil((ticks + 0.5) / self.period).astype(np.intp) - 1


@dataclass(frozen=True)
class SharedSeason:
    """The pattern of an earlier panel, relative to a series' mean absolute value."""

    period: float
    start: int  # the time of the first phase, which followed that panel's last row
    shape: FloatArray  # (phases,)
    counts: FloatArray  # (phases,) how many values each phase rests on, discounted
    noise: float  # the variance of one value about ``shape``

    def phases(self, clock: FloatArray | IntArray) -> IntArray:
        """The phase of each time, before ``start`` or after it."""
        return ((clock - self.start + 0.5) % self.period).astype(np.intp)


def fourier_terms(clock: IntArray, periods: FloatArray) -> FloatArray:
    """(n, 2k) cosines, then sines, of k periods: the basis of a smooth seasonal pattern."""
    angles = 2 * np.pi * (clock[:, None] % periods) / periods
    return np.hstack([np.cos(angles), np.sin(angles)])


def _start(cycles: np.ndarray, period: float) -> IntArray:
    return np.floor(cycles * period + 0.5).astype(np.intp)
