"""Find the events of a history, by rules that were fitted to the training rows.

Zeros are judged first, in the series' own units. Outliers and then shifts are judged on
the scale of the model, without the seasonal pattern.
"""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.cycles import SharedSeason
from sktime_hdts.core.preparation.events.outliers import (
    REACH,
    OutlierFilter,
    fit_outlier_filter,
)
from sktime_hdts.core.preparation.events.powers import Powers, fit_powers, no_powers
from sktime_hdts.core.preparation.events.shifts import (
    SPAN,
    ShiftRules,
    Shifts,
    fit_shift_rules,
)
from sktime_hdts.core.preparation.events.zeros import ZeroRules, Zeros, fit_zero_rules
from sktime_hdts.core.preparation.seasons import Periods, SeasonalPattern, fit_pattern

#: The verdict on a row is final so many rows later: a shift depends on later rows, each of
#: which may yet prove an outlier.
SETTLED = SPAN + REACH


@dataclass(frozen=True)
class Outliers:
    """Cells, series by series, and by how much each exceeds its stand-in."""

    rows: IntArray
    columns: IntArray
    excess: FloatArray

    def starts(self) -> IntArray:
        """The position of the first cell of each spike or episode."""
        apart = np.diff(self.rows, prepend=-2) != 1
        return np.flatnonzero(apart | (np.diff(self.columns, prepend=-1) != 0))


@dataclass(frozen=True)
class Found:
    """The events of an (n, p) history, and the history without them."""

    cleaned: FloatArray  # on the scale of the model; ``zeros`` are missing
    zeros: Zeros
    outliers: Outliers
    shifts: Shifts
    shifted: IntArray  # the k series that have shifts
    offsets: FloatArray  # (n, k) what these add to ``cleaned``

    def offsets_at(self, rows: IntArray) -> FloatArray:
        """(len(rows), p) what the shifts add in these rows."""
        found = np.zeros((len(rows), self.cleaned.shape[1]))
        found[:, self.shifted] = self.offsets[rows]
        return found


@dataclass(frozen=True)
class EventPrior:
    """What an earlier panel tells of series that are too few to show it themselves."""

    seasons: tuple[SharedSeason, ...] = ()
    counts: tuple[int, int] = (0, 0)  # of its steady and of its intermittent series


@dataclass(frozen=True)
class EventFinder:
    """Cleans any history of the panel. The same rows always get the same verdicts."""

    zeros: ZeroRules
    powers: Powers
    pattern: SeasonalPattern
    outliers: OutlierFilter
    shifts: ShiftRules
    never_negative: BoolArray  # (p,)
    #: The clock of the last training row whose verdict was final. The model sees every
    #: series at the level that it had then.
    anchor: int

    @property
    def memory(self) -> int:
        """How many earlier rows the verdict on a row depends on."""
        return self.outliers.memory + SPAN

    def find(self, history: FloatArray, clock: IntArray) -> Found:
        """The events of (n, p)."""
        zeros = self.zeros.find(history, clock)
        values = self.powers.apply(_without(history, zeros))
        adjusted = self.pattern.remove(values, clock)
        judged = self.outliers.clean(adjusted)
        outliers = _differences(adjusted, judged)
        del adjusted
        return self._found(values, clock, zeros, outliers, self.shifts.find(judged))

    def _found(
        self,
        values: FloatArray,
        clock: IntArray,
        zeros: Zeros,
        outliers: Outliers,
        shifts: Shifts,
    ) -> Found:
        # A fall to zero is a closure, or else an ordinary value.
        shifts = shifts[values[shifts.rows, shifts.columns] != 0]
        shifted, totals = shifts.totals(len(values))
        offsets = totals - totals[max(rows_until(clock, self.anchor) - 1, 0)]
        if len(outliers.rows) or len(shifted):
            values, cells = values.copy(), (outliers.rows, outliers.columns)
            floor = np.where(self.never_negative[outliers.columns], 0.0, -np.inf)
            values[cells] = np.maximum(values[cells] - outliers.excess, floor)
            values[:, shifted] -= offsets
        return Found(values, zeros, outliers, shifts, shifted, offsets)


def fit_finder(
    raw: FloatArray,
    clock: IntArray,
    periods: Periods,
    week: float,
    transform: bool,
    start: int = 0,
    prior: EventPrior | None = None,
) -> tuple[EventFinder, Found]:
    """The rules for (n, p), and what they find from row ``start`` on. Events distort the
    seasonal pattern and the rules, so those are fitted again without them.
    """
    lags = tuple(round(period) for period in periods)
    prior = prior or EventPrior()
    zero_rules = fit_zero_rules(raw, clock, lags, prior.counts)
    never_negative = ~(np.fmin.reduce(raw, axis=0) < 0)
    raw, clock = raw[start:], clock[start:]
    zeros = zero_rules.find(raw, clock)
    values = _without(raw, zeros)
    powers = fit_powers(values, lags) if transform else no_powers()
    values = powers.apply(values)
    anchor = int(clock[max(len(raw) - 1 - SETTLED, 0)])

    def judge(earlier: Found | None) -> tuple[EventFinder, Found]:
        known = values
        if earlier is not None:
            known = earlier.cleaned.copy()
            known[earlier.outliers.rows, earlier.outliers.columns] = np.nan
        pattern = fit_pattern(known, clock, periods, prior.seasons)
        adjusted = pattern.remove(values, clock)
        outlier_filter = fit_outlier_filter(adjusted, periods)
        judged = outlier_filter.clean(adjusted)
        outliers = _differences(adjusted, judged)
        del adjusted, known
        level = judged
        if earlier is not None and len(earlier.shifted):
            level = judged.copy()
            level[:, earlier.shifted] -= earlier.offsets
        rules = fit_shift_rules(level, outlier_filter.change, outlier_filter.lags, week)
        rules, shifts = rules.with_habits(judged, _episodes(outliers, raw.shape[1]))
        finder = EventFinder(
            zero_rules, powers, pattern, outlier_filter, rules, never_negative, anchor
        )
        return finder, finder._found(values, clock, zeros, outliers, shifts)

    finder, found = judge(None)
    if len(found.shifted) or (periods and len(found.outliers.rows)):
        finder, found = judge(found)
    if periods and 2 * len(found.shifted) > raw.shape[1]:
        finder, found = judge(found)
    return finder, found


def rows_until(clock: IntArray, time: int) -> int:
    """How many first rows are no later than ``time``."""
    return int(np.maximum.accumulate(clock).searchsorted(time, "right"))


def _without(values: FloatArray, zeros: Zeros) -> FloatArray:
    if not zeros.hidden.any():
        return values
    values = values.copy()
    values[zeros.rows[zeros.hidden], zeros.columns[zeros.hidden]] = np.nan
    return values


def _differences(adjusted: FloatArray, judged: FloatArray) -> Outliers:
    columns, rows = np.nonzero(((judged != adjusted) & (adjusted == adjusted)).T)
    return Outliers(rows, columns, adjusted[rows, columns] - judged[rows, columns])


def _episodes(outliers: Outliers, n_series: int) -> IntArray:
    """(p,) counts of outliers that lasted more than a row."""
    starts = outliers.starts()
    lasting = starts[np.diff(starts, append=len(outliers.rows)) > 1]
    return np.bincount(outliers.columns[lasting], minlength=n_series)
