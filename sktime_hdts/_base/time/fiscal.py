"""Fiscal calendars, whose periods are whole weeks: 4-4-5 and its kin, in 52 or 53 weeks."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts._base.time.grids import WEEK, YEAR, Grid
from sktime_hdts.core.numerics.arrays import IntArray

#: The weeks in each period of a year of 52: months, thirteen equal periods, or quarters.
_PATTERNS = [(4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4]
_WEEKS = 52
#: A year is 52 weeks and 5/28 of one. So a fiscal year that ends on a fixed weekday near a
#: fixed date has a 53rd week five times in 28 years.
_LONG_YEARS, _CYCLE = 5, 28


@dataclass(frozen=True)
class FiscalGrid(Grid):
    """Periods of so many ``weeks`` after ``start``; the last of them gets any 53rd week.

    ``phase`` is where ``start`` lies in the cycle of 28 years, or None for years that
    always have 52 weeks.
    """

    weeks: tuple[int, ...]
    start: int
    phase: int | None

    def ticks(self, stamps: IntArray) -> IntArray:
        year = _WEEKS * WEEK if self.phase is None else YEAR
        count = np.round((stamps - self.start) / year * len(self.weeks))
        return count.astype(np.int64) + self._first_tick

    def stamps(self, ticks: IntArray) -> IntArray:
        year, place = np.divmod(ticks - self._first_tick, len(self.weeks))
        weeks = _WEEKS * year + np.cumsum([0, *self.weeks])[place]
        if self.phase is not None:
            weeks += _extra_weeks(self.phase, year)
        return self.start + weeks * WEEK

    def periods(self) -> list[float]:
        return [len(self.weeks)]

    @property
    def _first_tick(self) -> int:
        return round(self.start / YEAR * len(self.weeks))


def _extra_weeks(phase: int | IntArray, years: IntArray) -> IntArray:
    """How many 53rd weeks so many years have."""
    return (phase + _LONG_YEARS * years) // _CYCLE


def fiscal_grids(stamps: IntArray) -> list[FiscalGrid]:
    """Every fiscal calendar that has all the sorted ``stamps``, the simplest first.

    Several do until the stamps have shown where the 53rd weeks fall.
    """
    gaps, rest = np.divmod(np.diff(stamps), WEEK)
    if rest.any() or not len(gaps):
        return []
    found = []
    for weeks in _PATTERNS:
        if min(weeks) != gaps.min():
            continue
        for place in range(len(weeks)):
            start = int(stamps[0]) - sum(weeks[:place]) * WEEK
            plain = FiscalGrid(weeks, start, None)
            ticks = FiscalGrid(weeks, start, 0).ticks(stamps)
            years = (ticks - ticks[0] + place) // len(weeks)
            extra = _extra_weeks(np.arange(_CYCLE)[:, None], years) * WEEK
            fits = (plain.stamps(ticks) + extra == stamps).all(axis=1)
            found += [replace(plain, phase=int(x)) for x in np.flatnonzero(fits)]
            found += [plain] * (plain.share_on(stamps) == 1)
    if not found or not found[0].is_filled_by(stamps):
        return []
    return sorted(found, key=lambda grid: grid.phase is not None)
