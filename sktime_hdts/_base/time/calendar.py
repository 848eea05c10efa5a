"""The calendar behind a time index: absent rows, the seasonal clock, the next labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import name_some, warn, warn_of
from sktime_hdts._base.time.dates import misreading
from sktime_hdts._base.time.fiscal import FiscalGrid, fiscal_grids
from sktime_hdts._base.time.grids import (
    DAY,
    MONDAY_TO_FRIDAY,
    MOST_GROWTH,
    EvenGrid,
    Grid,
    MonthGrid,
    WeekGrid,
    even_grid,
    find_grid,
)
from sktime_hdts._base.time.labels import (
    dates_from,
    from_stamps,
    has_dates,
    is_time_index,
    to_stamps,
)
from sktime_hdts.core.numerics.arrays import IntArray

#: Two weeks of trading days, longer than the usual closures for a new year. More
#: absent days in a row are missing data.
_LONGEST_HOLIDAY = 10

SET_AN_INDEX = (
    "Give y an evenly spaced index, for example with y.asfreq(...) or "
    "y.to_period(...), or number the rows with y.reset_index(drop=True)."
)


@dataclass(frozen=True)
class Calendar:
    """The grid that some labels lie on. Without one, rows count by position."""

    grid: Grid | None
    in_utc: bool = False  # whether it is regular in elapsed time, not on the wall clock
    exact: bool = True  # whether the grid foretells each label to the day

    @property
    def has_closed_days(self) -> bool:
        """Whether some days of the week have no rows."""
        return isinstance(self.grid, WeekGrid) and len(self.grid.days) < 7

    def ticks(self, index: pd.Index) -> IntArray:
        """The place of each label on the grid."""
        assert self.grid is not None
        return self.grid.ticks(to_stamps(index, self.in_utc))

    def clock(self, index: pd.Index, first_row: int = 0) -> IntArray:
        """Each label's count of seasonal steps, on the local wall clock.

        Without a grid it counts rows, from ``first_row``.
        """
        if self.grid is None:
            return np.arange(first_row, first_row + len(index))
        return self.grid.ticks(to_stamps(index))

    def absent(self, index: pd.Index) -> pd.Index:
        """The labels that sorted ``index`` skips. A trading holiday is not among them."""
        has_frequency = isinstance(index, pd.DatetimeIndex) and index.freq is not None
        if self.grid is None or has_frequency or len(index) < 2:
            return index[:0]
        ticks = self.ticks(index)
        skipped = _skipped(ticks)
        if isinstance(self.grid, WeekGrid) and len(self.grid.days) == 5:
            per_day = len(self.grid.times)
            holidays = _skipped(ticks // per_day, _LONGEST_HOLIDAY)
            skipped = skipped[~np.isin(skipped // per_day, holidays)]
        if not len(skipped):
            return index[:0]
        labels = self._labels(skipped, index)
        # The hour that daylight saving skips on the wall clock is no row.
        return labels[self.ticks(labels) == skipped]

    def following(self, known: pd.Index, count: int, owner: str) -> pd.Index:
        """The ``count`` labels after the last of ``known``, in the same pattern."""
        if not count:
            return known[:0]
        last = known[-1]
        if isinstance(known, pd.DatetimeIndex) and known.freq is not None:
            return dates_from(last, count + 1, known)[1:].rename(known.name)
        if isinstance(self.grid, FiscalGrid):
            return _fiscal_following(self.grid, known, count, owner)
        if self.grid is not None:
            ticks = self.ticks(known[-1:]) + np.arange(1, count + 1)
            labels = self._labels(ticks, known)
            if has_dates(labels):
                return labels
            step = int(self.grid.stamps(np.array([1, 0])) @ [1, -1])
            return pd.RangeIndex(labels[0], labels[-1] + 1, step, name=known.name)
        if isinstance(known, pd.PeriodIndex):
            return pd.period_range(last + 1, periods=count, name=known.name)
        if not isinstance(known, pd.DatetimeIndex):
            return pd.RangeIndex(last + 1, last + 1 + count, name=known.name)
        raise ValueError(
            f"{owner} cannot tell which dates follow {last}, because the dates of y "
            f"have no frequency. {misreading(known) or SET_AN_INDEX}"
        )

    def _labels(self, ticks: IntArray, like: pd.Index) -> pd.Index:
        assert self.grid is not None
        return from_stamps(self.grid.stamps(ticks), like, self.in_utc)


def read_calendar(index: pd.Index) -> Calendar:
    """The calendar of sorted labels."""
    if not is_time_index(index) or not len(index) or misreading(index):
        return Calendar(None)
    if len(index) == 1 and not isinstance(index, pd.DatetimeIndex):
        index = index.append(index + 1)
    wall = to_stamps(index)
    if not has_dates(index):
        return Calendar(even_grid(wall))
    if index.freqstr == "B" and (len(wall) < 3 or (np.diff(wall) == DAY).any()):
        return Calendar(WeekGrid(MONDAY_TO_FRIDAY, (int(wall[0] % DAY),)))
    utc = to_stamps(index, utc=True)
    grid, in_utc = find_grid(wall, utc)
    # Where a simpler rule gives every label, as for the last Fridays, it is kept.
    is_rough = grid is None or (
        isinstance(grid, EvenGrid | MonthGrid)
        and grid.share_on(utc if in_utc else wall) < 1
    )
    if is_rough and (fiscal := fiscal_grids(wall)):
        return Calendar(fiscal[0], exact=False)
    if grid is None:
        return Calendar(None)
    rolls = isinstance(grid, MonthGrid) and bool(grid.weekmask)
    return Calendar(grid, in_utc, exact=not rolls and not is_rough)


def _fiscal_following(
    grid: FiscalGrid, known: pd.Index, count: int, owner: str
) -> pd.Index:
    """The next labels by all of ``known``, with a warning if those leave them open."""
    wall = to_stamps(known)
    grids = fiscal_grids(wall)
    if grid.share_on(wall) == 1:
        grids.insert(0, grid)
    steps = np.arange(1, count + 1)
    guesses = np.array([x.stamps(x.ticks(wall[-1:]) + steps) for x in grids or [grid]])
    labels = from_stamps(guesses[0], known, False)
    unsure = labels[(guesses != guesses[0]).any(axis=0) | (not grids)]
    if len(unsure):
        warn_of(
            "53 weeks",
            f"{owner} reads the dates of y as fiscal periods, but they do not show when "
            f"the next 53-week year falls. So the dates from {unsure[0]} on may be a week "
            "off. To set them, pass an X that has the coming dates, and no columns.",
        )
    return labels


def warn_absent(index: pd.Index, owner: str, calendar: Calendar | None = None) -> None:
    """Say which rows are absent, for a method that cannot take missing values."""
    absent = (calendar or read_calendar(index)).absent(index)
    if len(absent):
        labels = name_some(absent.astype(str))
        warn_of(
            labels,
            f"{owner} found no rows for {labels}. It cannot take "
            "missing values, so it treats the rows on either side as neighbours. To "
            "avoid that, add the rows and fill them, for example with PanelImputer.",
        )


def require_near(
    known: pd.Index, new: pd.Index, calendar: Calendar, owner: str
) -> None:
    """Refuse sorted ``new`` labels so far from the rest that a year must be mistyped.

    That is when the rows between would be too many for the calendar of a fit. If they
    merely outnumber the given rows, it warns.
    """
    if calendar.grid is None:
        return
    before, after = new[new < known[0]], new[new > known[-1]]
    given = len(before) + len(known) + len(after)
    for labels, side in (before.append(known[:1]), 0), (known[-1:].append(after), 1):
        gaps = np.diff(calendar.ticks(labels)) - 1
        if gaps.max(initial=0) <= given:
            continue
        far, near = labels[gaps.argmax() + side], labels[gaps.argmax() + 1 - side]
        problem = (
            f"{owner} got a row at {far}, which is {gaps.max() + 1:,} steps from the row "
            f"at {near}, and it has only {given:,} rows in all. Check that label for a "
            "typing error."
        )
        if given + gaps.max() > MOST_GROWTH * given:
            raise ValueError(f"{problem} If it is right, fit again on the later rows.")
        warn(problem)


def _skipped(ticks: IntArray, longest: float = np.inf) -> IntArray:
    """The integers between rising ``ticks``, in runs of at most ``longest``."""
    lengths = np.maximum(np.diff(ticks) - 1, 0)
    lengths[lengths > longest] = 0
    before = np.cumsum(lengths) - lengths
    return np.repeat(ticks[:-1] + 1 - before, lengths) + np.arange(lengths.sum())
