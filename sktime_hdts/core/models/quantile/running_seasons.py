"""A season's pattern as it could have been estimated at each row, from the rows so far.

A deviation from the centred moving average is known half a period later. A series' own
pattern is the discounted mean of its deviations in each phase, and the panel's is the
same of the mean relative deviation. Running regressions say how much of each to believe.
"""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.running import (
    advanced,
    delayed,
    discounted_sum,
    exponential_mean,
    moving_maximum,
    moving_sum,
    ratio,
)

# These constants were chosen on the panels of examples/benchmarks/quantile_design.py.

#: Half-lives in cycles: of a series' quick and slow patterns, and of the panel's.
_QUICK, _SLOW, _PANEL = 1.0, 15.0, 4.0
#: The half-life of the running regressions, in cycles of at least a year of months.
_REGRESSION_CYCLES, _SHORTEST_CYCLE = 4, 12
#: Each regression's prior: its slope, and how many rows of evidence it counts for.
_LOADING, _QUICKNESS, _STRENGTH = (1.0, 6.0), (0.4, 2.0), (0.5, 4.0)
#: A relative deviation counts toward the panel's within these limits, and by half if
#: the series' deviations are usually as large as _ROUGH.
_RELATIVE_LIMITS, _ROUGH = (-1.0, 3.0), 0.3
#: The smooth pattern averages over this share of the period on either side.
_NEIGHBOURS = 1 / 20


@dataclass(frozen=True)
class CycleTable:
    """The rows of a panel, laid out by cycle and phase. Cycle c starts at c · period."""

    period: float
    first_cycle: int
    rows: IntArray  # (cycles, phases) the first row with that time, or −1

    @classmethod
    def of(cls, clock: IntArray, period: float) -> "CycleTable":
        """The table of ``clock``, with an empty cycle before it."""
        cycles = np.arange(clock.min() // period - 1, clock.max() // period + 2)
        ticks = _start(cycles, period)[:, None] + np.arange(int(np.ceil(period)))
        times, first = np.unique(clock, return_index=True)
        place = np.minimum(np.searchsorted(times, ticks), len(times) - 1)
        rows = np.where(times[place] == ticks, first[place], -1)
        return cls(period, int(cycles[0]), rows)

    def cell(self, target: IntArray, latest: IntArray) -> IntArray:
        """The last cell in the phase of ``target``, before it and not after ``latest``."""
        cycle = self._cycle(target)
        phase = target - _start(cycle, self.period)
        earlier = np.minimum(self._cycle(latest - phase), cycle - 1) - self.first_cycle
        return np.clip(earlier, 0, len(self.rows) - 1) * self.rows.shape[1] + phase

    def sums(self, values: FloatArray, half_life: float) -> FloatArray:
        """(cells, p) discounted sums of (n, p) over each cell and its earlier cycles."""
        table = values[self.rows]
        table[self.rows < 0] = 0.0
        return discounted_sum(table, half_life).reshape(-1, values.shape[1])

    def _cycle(self, ticks: IntArray) -> IntArray:
        return np.ceil((ticks + 0.5) / self.period).astype(np.intp) - 1


@dataclass(frozen=True)
class RunningSeason:
    """Patterns by cell of ``table``, and what each row knows of how to mix them."""

    table: CycleTable
    panel: FloatArray  # (cells, 1) relative to a series' size
    additive: tuple[FloatArray, ...]  # (cells, p), quick and slow
    relative: tuple[FloatArray, ...]  # the same, relative to the size
    smooth: FloatArray  # (cells, p) relative, and averaged over neighbouring phases
    credibility: FloatArray  # (cells, p or 1) rises from 0 to 1 with the cycles seen
    size: FloatArray  # (n, p) mean absolute value over the last period
    limit: FloatArray  # (n, p) of the effect that a series takes from the panel
    loading: FloatArray  # (n, p) multiple of the panel's pattern
    quickness: FloatArray  # (n, p) weight of the quick pattern against the slow
    strength: FloatArray  # (n, p) weight of the own pattern against the panel's

    def at(
        self, rows: IntArray, columns: IntArray, now: IntArray, target: IntArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The effect at time ``target`` as seen from ``rows``, and ways it may be off."""
        delay, reach = _delay(self.table.period), _reach(self.table.period)
        cell = self.table.cell(target, now - delay)
        size, strength = self.size[rows, columns], self.strength[rows, columns]
        additive = [pattern[cell, columns] for pattern in self.additive]
        relative = [pattern[cell, columns] * size for pattern in self.relative]
        quick, slow = ((a + r) / 2 for a, r in zip(additive, relative, strict=True))
        own = slow + self.quickness[rows, columns] * (quick - slow)
        limit = self.limit[rows, columns]
        panel = np.clip(self.panel[cell, 0] * size, -limit, limit)
        borrowed = panel * self.loading[rows, columns]
        credibility = self.credibility[cell, columns % self.credibility.shape[1]]
        weight = np.minimum(credibility * strength, 1.0)
        effect = borrowed + weight * (own - borrowed)
        smooth = self.smooth[self.table.cell(target, now - delay - reach), columns]
        seen = credibility > 0
        return effect, [
            effect - borrowed,
            (own - effect) * seen,
            (smooth * size - effect) * seen,
            quick - slow,
            weight * (sum(relative) - sum(additive)) / 2,
            (panel - borrowed) / 2,
        ]


def track_season(
    values: FloatArray,
    sizes: FloatArray,
    weights: FloatArray,
    clock: IntArray,
    period: float,
    panel: FloatArray | None,
) -> tuple[RunningSeason, FloatArray]:
    """The season of (n, p), and each row's effect as the row before it expected it.

    ``sizes`` are absolute values before any adjustment, and a gap has weight 0. The
    panel's pattern is that of these columns unless it is given.
    """
    table, delay = CycleTable.of(clock, period), _delay(period)
    count, limit = _window_sum(weights, period), _limit(values, weights > 0, period)
    trend = ratio(_window_sum(values * weights, period), count)
    size = ratio(_window_sum(sizes * weights, period), count)
    # A window that is partly empty has not averaged the season away.
    weights = weights * advanced(ratio(count, np.maximum.accumulate(count)), delay) ** 4
    weights *= advanced(_filled(count, period), delay)
    deviation, centred_size = values - advanced(trend, delay), advanced(size, delay)
    if panel is None:
        panel = _panel_pattern(table, deviation, centred_size, weights)

    weighted, weighted_size = deviation * weights, centred_size * weights
    additive, relative = [], []
    for half_life in (_QUICK, _SLOW):
        total, cycles = table.sums(weighted, half_life), table.sums(weights, half_life)
        additive.append(ratio(total, cycles))
        relative.append(ratio(total, table.sums(weighted_size, half_life)))
    credibility, reach = cycles / (cycles + 0.5), _reach(period)
    top, bottom = (
        table.sums(advanced(moving_sum(x, 2 * reach + 1), reach), _SLOW)
        for x in (weighted, weighted_size)
    )

    cell = table.cell(clock, clock - 1 - delay)
    memory = _REGRESSION_CYCLES * max(period, _SHORTEST_CYCLE)

    def known_sum(x: FloatArray) -> FloatArray:
        return delayed(discounted_sum(x, memory), delay)

    evidence = known_sum(weights)

    def slope(x: FloatArray, y: FloatArray, prior: tuple[float, float]) -> FloatArray:
        squares = known_sum(weights * x * x)
        # The noise starts from two rows as large as x, so one small y settles nothing.
        noise = (known_sum(weights * y * y) + 2 * ratio(squares, evidence)) / (
            evidence + 2
        )
        products = known_sum(weights * x * y) + prior[1] * noise * prior[0]
        return ratio(products, squares + prior[1] * noise, prior[0])

    def own_patterns(size: FloatArray) -> list[FloatArray]:
        pairs = zip(additive, relative, strict=True)
        return [(a[cell] + r[cell] * size) / 2 for a, r in pairs]

    quick, slow = own_patterns(centred_size)
    quickness = slope(quick - slow, deviation - slow, _QUICKNESS).clip(0, 1)
    earlier_limit = delayed(limit, 1, np.inf)
    borrowed = np.clip(panel[cell] * centred_size, -earlier_limit, earlier_limit)
    loading = slope(borrowed, deviation, _LOADING).clip(-1, 3)
    borrowed *= loading
    own = slow + delayed(quickness, 1, _QUICKNESS[0]) * (quick - slow)
    departure = credibility[cell] * (own - borrowed)
    strength = slope(departure, deviation - borrowed, _STRENGTH).clip(0, 1.3)

    earlier_size = np.where(delayed(count, 1) > 0, delayed(size, 1), size)
    quick, slow = own_patterns(earlier_size)
    own = slow + delayed(quickness, 1) * (quick - slow)
    borrowed = np.clip(panel[cell] * earlier_size, -earlier_limit, earlier_limit)
    borrowed *= delayed(loading, 1)
    weight = np.minimum(credibility[cell] * delayed(strength, 1), 1.0)
    season = RunningSeason(
        table,
        panel,
        tuple(additive),
        tuple(relative),
        ratio(top, bottom),
        credibility,
        size,
        limit,
        loading,
        quickness,
        strength,
    )
    return season, borrowed + weight * (own - borrowed)


def _limit(values: FloatArray, seen: BoolArray, period: float) -> FloatArray:
    """The range of the last two cycles, or ∞ for a series that has not been through one.

    A level that is large and smooth would otherwise take a huge season from the panel.
    """
    high, low = (moving_maximum(x, seen, round(2 * period)) for x in (values, -values))
    age = np.cumsum(np.logical_or.accumulate(seen), axis=0)
    return np.where((age >= period) & (high > -np.inf), high + low, np.inf)


def _panel_pattern(
    table: CycleTable, deviation: FloatArray, size: FloatArray, weights: FloatArray
) -> FloatArray:
    weights = weights * (size > 0)
    relative = np.clip(ratio(deviation, size), *_RELATIVE_LIMITS)
    roughness = exponential_mean(relative**2, weights, _PANEL * table.period)
    weights = weights / (1 + roughness / _ROUGH**2)
    relative *= weights
    total, count = (
        table.sums(x.mean(axis=1, keepdims=True), _PANEL) for x in (relative, weights)
    )
    return total / (count + 0.005)  # a phase that hardly any series has seen stays flat


def _window_sum(values: FloatArray, period: float) -> FloatArray:
    """The sum over the last period, centred on the row ``_delay`` rows back."""
    total = moving_sum(values, round(period))
    return total if round(period) % 2 else (total + delayed(total, 1)) / 2


def _filled(count: FloatArray, period: float) -> FloatArray:
    """A weight that rises to 1 as a series' age reaches one period."""
    age = np.cumsum(np.logical_or.accumulate(count > 0), axis=0)
    return np.minimum(age / (2 * _delay(period) + 1), 1.0) ** 4


def _start(cycles: np.ndarray, period: float) -> IntArray:
    return np.floor(cycles * period + 0.5).astype(np.intp)


def _delay(period: float) -> int:
    return round(period) // 2


def _reach(period: float) -> int:
    return max(int(period * _NEIGHBOURS), 1)
