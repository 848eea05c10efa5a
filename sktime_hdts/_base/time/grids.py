"""Regular grids of time, and which of them some stamps lie on.

A stamp is a count of microseconds since 1970, or a plain integer label. A grid numbers
its points with consecutive integers, the ticks. Tick 0 is fixed by the grid alone, so
any stretch of rows gets the same ticks.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import IntArray

SECOND = 10**6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 365 * DAY + 6 * HOUR
MONDAY_TO_FRIDAY = (0, 1, 2, 3, 4)

#: 1970-01-01 was a Thursday, three days after a Monday.
_DAYS_SINCE_MONDAY = 3
#: As a day of the month, 31 stands for the last and 0 for the middle.
_LAST, _MIDDLE = 31, 0

# The next four are conventions, not estimates. They say when stamps count as regular.
#: At least this share of neighbouring rows must be one tick apart.
_ADJACENT_SHARE = 1 / 3
#: Filling in the absent rows may multiply the rows by at most this.
MOST_GROWTH = 10
#: A weekday or time of day is closed if seen this much less often than the commonest.
_CLOSED_SHARE = 0.2
#: A stamp may be this part of a step off its tick: two days of a week.
_LARGEST_SHIFT = 0.3


class Grid(ABC):
    """A regular pattern of stamps."""

    @abstractmethod
    def ticks(self, stamps: IntArray) -> IntArray:
        """The tick that each stamp belongs to."""

    @abstractmethod
    def stamps(self, ticks: IntArray) -> IntArray:
        """The stamp of each tick."""

    @abstractmethod
    def periods(self) -> list[float]:
        """The ticks in each cycle of the calendar that may be a season."""

    def share_on(self, stamps: IntArray) -> float:
        """The share of ``stamps`` that are points of the grid."""
        return float(np.mean(self.stamps(self.ticks(stamps)) == stamps))

    def is_filled_by(self, stamps: IntArray) -> bool:
        """Whether sorted ``stamps`` are this grid less some absent rows."""
        gaps = np.diff(self.ticks(stamps))
        sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
        return bool(
            len(sizes)
            and sizes[counts.argmax()] == 1
            and counts[0] >= _ADJACENT_SHARE * len(gaps)
            and gaps.sum() <= MOST_GROWTH * len(gaps)
        )

    def separates(self, stamps: IntArray) -> bool:
        """Whether each of the sorted ``stamps`` has a tick of its own."""
        return bool((np.diff(self.ticks(stamps)) > 0).all())


@dataclass(frozen=True)
class EvenGrid(Grid):
    """A point every ``step``, one of them at ``phase``."""

    step: int
    phase: int

    def ticks(self, stamps: IntArray) -> IntArray:
        return (stamps - self.phase + self.step // 2) // self.step

    def stamps(self, ticks: IntArray) -> IntArray:
        return ticks * self.step + self.phase

    def periods(self) -> list[float]:
        if self.step >= DAY:
            return [WEEK / self.step, YEAR / self.step]
        # A minute or an hour of a few rows is well described by the longer cycles.
        short = [cycle for cycle in (MINUTE, HOUR) if cycle >= 12 * self.step]
        return [cycle / self.step for cycle in [*short, DAY, WEEK]]


@dataclass(frozen=True)
class WeekGrid(Grid):
    """Points at some ``times`` of day, on some ``days`` of the week (Monday is 0)."""

    days: tuple[int, ...]
    times: tuple[int, ...]

    def ticks(self, stamps: IntArray) -> IntArray:
        week, weekday = np.divmod(stamps // DAY + _DAYS_SINCE_MONDAY, 7)
        day = week * len(self.days) + np.searchsorted(self.days, weekday, "right") - 1
        slot = np.searchsorted(self.times, stamps % DAY, "right") - 1
        return day * len(self.times) + np.maximum(slot, 0)

    def stamps(self, ticks: IntArray) -> IntArray:
        day, slot = np.divmod(ticks, len(self.times))
        week, place = np.divmod(day, len(self.days))
        date = 7 * week + np.array(self.days)[place] - _DAYS_SINCE_MONDAY
        return date * DAY + np.array(self.times)[slot]

    def periods(self) -> list[float]:
        week = len(self.days) * len(self.times)
        if len(self.times) > 1:
            return [len(self.times), week]
        return [week, week * YEAR / WEEK]


@dataclass(frozen=True)
class MonthGrid(Grid):
    """Points on some ``days`` of every ``step``-th month, at one ``time`` of day.

    With a ``weekmask``, each rolls to the nearest such weekday: the third Friday is the
    15th rolled forward to a Friday.
    """

    step: int
    phase: int
    days: tuple[int, ...]
    time: int
    weekmask: str = ""
    forward: bool = True

    def ticks(self, stamps: IntArray) -> IntArray:
        month, day, length = split_dates(stamps)
        day = np.where(day == length, _LAST, day)
        slot = np.maximum(np.searchsorted(self.days, day, "right") - 1, 0)
        return (month - self.phase) // self.step * len(self.days) + slot

    def stamps(self, ticks: IntArray) -> IntArray:
        count, slot = np.divmod(ticks, len(self.days))
        month = count * self.step + self.phase
        first = first_day(month)
        length = first_day(month + 1) - first
        if self.days == (_MIDDLE,):
            middle = first * DAY + length * DAY // 2
            return middle if self.time else middle // DAY * DAY
        date = first + np.minimum(np.array(self.days)[slot], length) - 1
        if self.weekmask:
            date = np.busday_offset(
                date.astype("M8[D]"),
                0,
                "forward" if self.forward else "backward",
                self.weekmask,
            ).astype(np.int64)
        return date * DAY + self.time

    def periods(self) -> list[float]:
        return [12 * len(self.days) / self.step]


def first_day(months: IntArray) -> IntArray:
    """The first day of each month, both counted from January 1970."""
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def split_dates(stamps: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Each stamp's month since 1970, its day of that month, and the month's length."""
    date = stamps // DAY
    month = date.astype("M8[D]").astype("M8[M]").astype(np.int64)
    first = first_day(month)
    return month, date - first + 1, first_day(month + 1) - first


def even_grid(stamps: IntArray) -> Grid | None:
    """The coarsest even grid through all of the sorted ``stamps``, if they fill it."""
    step = int(np.gcd.reduce(np.diff(stamps)))
    if not step:
        return None
    grid = EvenGrid(step, int(stamps[0] % step))
    return grid if grid.separates(stamps) and grid.is_filled_by(stamps) else None


def find_grid(wall: IntArray, utc: IntArray) -> tuple[Grid | None, bool]:
    """The grid behind sorted times, and whether it is regular in UTC or on the wall.

    Exact patterns go first. Days and longer steps follow the wall clock if they can,
    and shorter ones the time that passes.
    """
    if len(wall) < 2:
        return None, False
    typical = np.median(np.diff(utc))
    steps_in_utc = [True, False] if typical < DAY - HOUR else [False, True]
    grid = _days_of_month(wall) if typical > WEEK else _open_hours(wall)
    if grid:
        return grid, False
    for in_utc in steps_in_utc:
        if grid := even_grid(utc if in_utc else wall):
            return grid, in_utc
    if typical > 3 * WEEK and (grid := _once_a_month(wall)):
        return grid, False
    in_utc = steps_in_utc[0]
    return _nearly_even(utc if in_utc else wall, typical), in_utc


def _commonest(values: IntArray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _usual(values: IntArray) -> tuple[int, ...]:
    distinct, counts = np.unique(values, return_counts=True)
    return tuple(distinct[counts > _CLOSED_SHARE * counts.max()].tolist())


def _month_steps(months: IntArray) -> tuple[int, int]:
    step = max(int(np.gcd.reduce(np.diff(months))), 1)
    return step, int(months[0] % step)


def _days_of_month(stamps: IntArray) -> Grid | None:
    """The same day of each month, or the same two or three."""
    month, day, length = split_dates(stamps)
    step, phase = _month_steps(month)
    patterns: list[tuple[int, ...]] = [(_LAST,), (int(day.max()),)]
    several = tuple(np.unique(np.where(day == length, _LAST, day)).tolist())
    if step == 1 and len(several) <= 3 and len(stamps) > 2 * len(several):
        patterns.append(several)
    for days in patterns:
        grid = MonthGrid(step, phase, days, int(stamps[0] % DAY))
        if grid.share_on(stamps) == 1 and grid.is_filled_by(stamps):
            return grid
    return None


def _once_a_month(stamps: IntArray) -> Grid | None:
    """One row a month on a varying day, with the rule that gives most of those days."""
    month, day, _ = split_dates(stamps)
    step, phase = _month_steps(month)
    usual, time = int(np.median(day)), _commonest(stamps % DAY)
    weekday = _commonest((stamps // DAY + _DAYS_SINCE_MONDAY) % 7)
    one_weekday = "".join(str(int(each == weekday)) for each in range(7))
    grids = [
        MonthGrid(step, phase, (usual,), time),
        MonthGrid(step, phase, (_LAST,), time),
        MonthGrid(step, phase, (_MIDDLE,), int((stamps % DAY).max())),
    ]
    for weekmask, forward_from in (
        ("1111100", _commonest(day) if day.min() > 1 else 1),
        ("1111100", int(day.min())),
        (one_weekday, (usual - 1) // 7 * 7 + 1),
    ):
        grids.append(MonthGrid(step, phase, (forward_from,), time, weekmask))
        grids += [
            MonthGrid(step, phase, (back_from,), time, weekmask, forward=False)
            for back_from in (_LAST, int(day.max()))
        ]
    best = max(grids, key=lambda grid: grid.share_on(stamps))
    return best if best.separates(stamps) and best.is_filled_by(stamps) else None


def _open_hours(stamps: IntArray) -> Grid | None:
    """A week with days, or a day with hours, that have no rows."""
    dates = np.unique(stamps // DAY)
    span = dates[-1] - dates[0] + 1
    weekdays = (dates + _DAYS_SINCE_MONDAY) % 7
    days = _usual(weekdays)
    if span < 14:  # too short to tell a closed day from an absent one, but a weekend
        has_weekend = weekdays.max() < 5 and weekdays[0] + span > 7
        days = MONDAY_TO_FRIDAY if has_weekend else tuple(range(7))
    daily = len(dates) == len(stamps)
    times = (_commonest(stamps % DAY),) if daily else _usual(stamps % DAY)
    round_the_clock = len(times) * int(np.gcd.reduce(np.diff([*times, times[0] + DAY])))
    if len(dates) < 3 or len(days) < 2 or (len(days) == 7 and round_the_clock == DAY):
        return None
    if not daily and len(stamps) < 2 * len(times):
        return None
    grid = WeekGrid(days, times)
    fits = daily or grid.share_on(stamps) > 1 - _CLOSED_SHARE
    return grid if fits and grid.is_filled_by(stamps) else None


def _nearly_even(stamps: IntArray, typical: float) -> Grid | None:
    """Even steps with small shifts, as of a weekly close that a holiday moves."""
    units = [unit for unit in (DAY, MINUTE, SECOND) if typical > 0.9 * unit]
    if not units:
        return None
    unit = units[0]
    step = round(typical / unit) * unit
    shifts = (stamps - stamps[-1] + step // 2) % step - step // 2
    phase = int(stamps[-1] + np.sort(shifts)[len(shifts) // 2])
    if np.mean((stamps - phase) % step == 0) < 0.5:  # no stamp is the rule: round it
        phase = round(phase / min(unit, HOUR)) * min(unit, HOUR)
    grid = EvenGrid(step, phase % step)
    shift = np.abs(grid.stamps(grid.ticks(stamps)) - stamps).max()
    close = shift <= _LARGEST_SHIFT * step and grid.separates(stamps)
    return grid if close and grid.is_filled_by(stamps) else None
