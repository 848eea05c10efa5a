"""A season's pattern as it could have been estimated at each row, from the rows so far.

A deviation from the centred moving average is known half a period later. A series' own
pattern is the discounted mean of its deviations in each phase, and the panel's is the
same of the mean relative deviation. Running regressions give their weights.
Beside them stands the median of the last four values in the phase, which one holiday does
not move.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.cycles import CycleTable, SharedSeason
from sktime_hdts.core.numerics.running import (
    advanced,
    delayed,
    discounted_sum,
    exponential_mean,
    last_seen,
    moving_maximum,
    moving_sum,
    ratio,
    weights_of,
)

# Chosen on earlier origins; ``examples/benchmarks/ablation.py --set`` tries other values.

#: Half-lives in cycles: of a series' quick and slow patterns, and of what pools many
#: values, which are the panel's pattern and the running regressions.
_QUICK, _SLOW, _POOLED = 1.0, 15.0, 4.0
#: For the regressions, a cycle is at least a year of months.
_SHORTEST_CYCLE = 12
#: Each regression's prior: its slope, and how many rows of evidence it counts for.
_LOADING, _QUICK_WEIGHT, _OWN_WEIGHT = (1.0, 6.0), (0.4, 2.0), (0.5, 4.0)
#: A multiple of a series' size, or of the panel's pattern, stays within these limits.
_LIMITS = (-1.0, 3.0)
#: A series counts half toward the panel's pattern if its relative deviations are this large.
_ROUGH = 0.3
#: A phase that fewer than this share of the series have seen stays mostly flat.
_FLAT_COUNT = 0.005
#: The smooth pattern averages over this share of the period on either side.
_NEIGHBOURS = 1 / 20
#: The half-life of the medians' errors is two cycles, but at least this many rows.
_MEDIAN_ERROR_ROWS = 60


@dataclass(frozen=True)
class RunningSeason:
    """Patterns by cell of ``table``, and their weights as estimated at each row."""

    table: CycleTable
    clock: IntArray  # (n,)
    observed: FloatArray  # (n, p) with all their seasons, and NaN in the gaps
    panel: FloatArray  # (cells, 1) relative to a series' size
    additive: tuple[FloatArray, ...]  # (cells, p), quick and slow
    relative: tuple[FloatArray, ...]  # the same, relative to the size
    smooth: FloatArray  # (cells, p) relative, and averaged over neighbouring phases
    credibility: FloatArray  # (cells, p or 1) rises from 0 to 1 with the cycles seen
    size: FloatArray  # (n, p) mean absolute value over the last period
    limit: FloatArray  # (n, p) of the effect that a series takes from the panel
    loading: FloatArray  # (n, p) multiple of the panel's pattern
    quick_weight: FloatArray  # (n, p) of the quick pattern against the slow
    own_weight: FloatArray  # (n, p) of the own pattern against the panel's

    def at(
        self, rows: IntArray, columns: IntArray, now: IntArray, target: IntArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The effect at time ``target`` as seen from ``rows``, and corrections to it."""
        delay, reach = _delay(self.table.period), _reach(self.table.period)
        cell, size = self.table.cell(target, now - delay), self.size[rows, columns]
        additive = [pattern[cell, columns] for pattern in self.additive]
        relative = [pattern[cell, columns] * size for pattern in self.relative]
        quick, slow = ((a + r) / 2 for a, r in zip(additive, relative, strict=True))
        own = slow + self.quick_weight[rows, columns] * (quick - slow)
        limit = self.limit[rows, columns]
        panel = np.clip(self.panel[cell, 0] * size, -limit, limit)
        borrowed = panel * self.loading[rows, columns]
        credibility = self.credibility[cell, columns % self.credibility.shape[1]]
        weight = np.minimum(credibility * self.own_weight[rows, columns], 1.0)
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

    @cached_property
    def medians(self) -> FloatArray:
        """(cells, p) of the last four values in the phase; NaN until it has been seen.

        A gap repeats the cycle before it, and the first cycle stands for earlier ones.
        """
        cycles = self.table.lay_out(self.observed).reshape(len(self.table.rows), -1)
        latest = np.maximum(last_seen(~np.isnan(cycles)), 0)
        recent = [np.take_along_axis(cycles, latest, axis=0)]
        for _ in range(3):
            before = delayed(recent[-1], 1, np.nan)
            recent.append(np.where(np.isnan(before), recent[-1], before))
        a, b, c, d = recent
        lower = np.maximum(np.minimum(a, b), np.minimum(c, d))
        upper = np.minimum(np.maximum(a, b), np.maximum(c, d))
        return ((lower + upper) / 2).reshape(-1, self.observed.shape[1])

    @cached_property
    def median_error(self) -> FloatArray:
        """(n, p) the medians' mean absolute error; ∞ until there has been one."""
        cell = self.table.cell(self.clock, self.clock - 1)
        errors = np.abs(self.observed - self.medians[cell])
        half_life = max(2 * self.table.period, _MEDIAN_ERROR_ROWS)
        weights = weights_of(~np.isnan(errors))
        return exponential_mean(np.fmax(errors, 0.0), weights, half_life, np.inf)


@dataclass(frozen=True)
class Deviations:
    """A panel less its centred moving averages over one period: (n, p) each."""

    table: CycleTable
    values: FloatArray
    weights: FloatArray  # 0 in a gap, and small where the window is partly empty
    count: FloatArray  # values in the last period
    size: FloatArray  # mean absolute value over the last period
    centred_size: FloatArray  # the same around the row

    @classmethod
    def of(
        cls, observed: FloatArray, adjusted: FloatArray, clock: IntArray, period: float
    ) -> "Deviations":
        """``adjusted`` is ``observed`` less its shorter seasons, and finite in the gaps."""
        weights, delay = weights_of(~np.isnan(observed)), _delay(period)
        count = _window_sum(weights, period)
        trend = ratio(_window_sum(adjusted * weights, period), count)
        size = ratio(_window_sum(np.fmax(np.abs(observed), 0.0), period), count)
        # A window that is partly empty has not averaged the season away.
        age = np.cumsum(np.logical_or.accumulate(count > 0), axis=0)
        filled = ratio(count, np.maximum.accumulate(count))
        filled *= np.minimum(age / (2 * delay + 1), 1.0)
        return cls(
            CycleTable.of(clock, period),
            adjusted - advanced(trend, delay),
            weights * advanced(filled, delay) ** 4,
            count,
            size,
            advanced(size, delay),
        )

    def panel_pattern(self, earlier: SharedSeason | None = None) -> FloatArray:
        """(cells, 1) the pattern that these series share, relative to their sizes.

        The values behind an ``earlier`` pattern count as theirs do, and fade alike. They
        count for less the more the two patterns differ (DerSimonian and Laird 1986).
        """
        (total, count), p = self._pooled, self.values.shape[1]
        if earlier is None:
            return total / (count + _FLAT_COUNT)
        times = self.table.times[:, None]
        phases, age = earlier.phases(times), np.maximum(times - earlier.start, 0)
        shape, latest = earlier.shape[phases], slice(-self.table.rows.shape[1], None)
        counts, gaps = p * count[latest], (ratio(total, count) - shape)[latest]
        excess = (counts * gaps**2 - earlier.noise * (counts > 0)).sum()
        between = ratio(np.maximum(excess, 0.0), counts.sum() * earlier.noise)
        weights = earlier.counts[phases] * 0.5 ** (age / (_POOLED * earlier.period))
        weights /= p * (1 + weights * between)
        return ratio(total + weights * shape, count + weights)

    def shared_season(self) -> SharedSeason:
        """The last ``panel_pattern``, for other series, if the last row is at time −1."""
        period, pattern = self.table.period, self.panel_pattern()[:, 0]
        ahead = np.arange(int(np.ceil(period)))
        cells = self.table.cell(ahead, np.full(len(ahead), -1 - _delay(period)))
        counts = self._pooled[1][cells, 0] * self.values.shape[1]
        relative, weights = (self.table.lay_out(x, 0.0) for x in self._relative)
        squares = weights * (relative - pattern[cells, None]) ** 2
        noise = float(ratio(squares.sum(), weights.sum()))
        return SharedSeason(period, 0, pattern[cells], counts, noise)

    @cached_property
    def _relative(self) -> tuple[FloatArray, FloatArray]:
        """(n, p) the deviations over the series' sizes, and their weights in the panel."""
        weights = self.weights * (self.centred_size > 0)
        relative = np.clip(ratio(self.values, self.centred_size), *_LIMITS)
        roughness = exponential_mean(relative**2, weights, _POOLED * self.table.period)
        return relative, weights / (1 + roughness / _ROUGH**2)

    @cached_property
    def _pooled(self) -> tuple[FloatArray, FloatArray]:
        """(cells, 1) discounted sums of the mean relative deviation, and of its weight."""
        relative, weights = self._relative
        total, count = (
            self.table.sums(x.mean(axis=1, keepdims=True), _POOLED)
            for x in (relative * weights, weights)
        )
        return total, count


def track_season(
    observed: FloatArray,
    adjusted: FloatArray,
    clock: IntArray,
    period: float,
    panel: FloatArray | None,
) -> tuple[RunningSeason, FloatArray]:
    """The season of (n, p), and each row's effect as the row before it expected it.

    The panel's pattern is that of these columns unless it is given.
    """
    found, delay = Deviations.of(observed, adjusted, clock, period), _delay(period)
    table, deviation, weights = found.table, found.values, found.weights
    panel = found.panel_pattern() if panel is None else panel

    weighted, weighted_size = deviation * weights, found.centred_size * weights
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
    limit = _limit(adjusted, ~np.isnan(observed), period)
    earlier_limit = delayed(limit, 1, np.inf)

    def known_sum(x: FloatArray) -> FloatArray:
        return delayed(discounted_sum(x, _POOLED * max(period, _SHORTEST_CYCLE)), delay)

    evidence = known_sum(weights)

    def slope(x: FloatArray, y: FloatArray, prior: tuple[float, float]) -> FloatArray:
        squares = known_sum(weights * x * x)
        # The noise starts from two rows as large as x, so one small y settles nothing.
        noise = known_sum(weights * y * y) + 2 * ratio(squares, evidence)
        penalty = prior[1] * noise / (evidence + 2)
        products = known_sum(weights * x * y) + penalty * prior[0]
        return ratio(products, squares + penalty, prior[0])

    def patterns(size: FloatArray) -> list[FloatArray]:
        """The quick, the slow and the panel's effect on each row."""
        pairs = zip(additive, relative, strict=True)
        shared = np.clip(panel[cell] * size, -earlier_limit, earlier_limit)
        return [*((a[cell] + r[cell] * size) / 2 for a, r in pairs), shared]

    quick, slow, borrowed = patterns(found.centred_size)
    quick_weight = slope(quick - slow, deviation - slow, _QUICK_WEIGHT).clip(0, 1)
    loading = slope(borrowed, deviation, _LOADING).clip(*_LIMITS)
    borrowed *= loading
    own = slow + delayed(quick_weight, 1, _QUICK_WEIGHT[0]) * (quick - slow)
    departure = credibility[cell] * (own - borrowed)
    own_weight = slope(departure, deviation - borrowed, _OWN_WEIGHT).clip(0, 1.3)

    begun = delayed(found.count, 1) > 0
    quick, slow, borrowed = patterns(
        np.where(begun, delayed(found.size, 1), found.size)
    )
    own = slow + delayed(quick_weight, 1) * (quick - slow)
    borrowed *= delayed(loading, 1)
    weight = np.minimum(credibility[cell] * delayed(own_weight, 1), 1.0)
    season = RunningSeason(
        table,
        clock,
        observed,
        panel,
        tuple(additive),
        tuple(relative),
        ratio(top, bottom),
        credibility,
        found.size,
        limit,
        loading,
        quick_weight,
        own_weight,
    )
    return season, borrowed + weight * (own - borrowed)


def _limit(values: FloatArray, seen: BoolArray, period: float) -> FloatArray:
    """The range of the last two cycles, or ∞ for a series that has not been through one.

    A level that is large and smooth would otherwise take a huge season from the panel.
    """
    high, low = (moving_maximum(x, seen, round(2 * period)) for x in (values, -values))
    age = np.cumsum(np.logical_or.accumulate(seen), axis=0)
    return np.where((age >= period) & (high > -np.inf), high + low, np.inf)


def _window_sum(values: FloatArray, period: float) -> FloatArray:
    """The sum over the last period, centred on the row ``_delay`` rows back."""
    total = moving_sum(values, round(period))
    return total if round(period) % 2 else (total + delayed(total, 1)) / 2


def _delay(period: float) -> int:
    return round(period) // 2


def _reach(period: float) -> int:
    return max(int(period * _NEIGHBOURS), 1)
