"""The ways in which people name a day: the first, the last working day, 25 December."""

from collections.abc import Callable
from functools import cache

import numpy as np
from dateutil.easter import easter

from sktime_hdts.core.models.covariates import Dates
from sktime_hdts.core.numerics.arrays import IntArray

#: A *naming* is a way to number days, such as by the day of the month, and a day's number
#: is its *key*. This is the key of a day that a naming does not cover.
UNNAMED = -1
#: Feasts move with Easter from the Saturday before Carnival to Corpus Christi.
BEFORE_EASTER, _AFTER_EASTER = 50, 60
#: No key of any naming is this large.
N_KEYS = 12 * 5 * 7


def weekday(days: Dates) -> IntArray:
    """0 for Monday."""
    return (days - np.datetime64("1970-01-05")).astype(np.intp) % 7


def hour(dates: Dates) -> IntArray:
    """0 for the first of the day."""
    return dates.astype("M8[h]").astype(np.intp) % 24


def _first(days: Dates, months_on: int = 0) -> Dates:
    return (days.astype("M8[M]") + months_on).astype("M8[D]")


def _month(days: Dates) -> IntArray:
    return days.astype("M8[M]").astype(np.intp) % 12


def _from_start(days: Dates) -> IntArray:
    return (days - _first(days)).astype(np.intp)


def _from_end(days: Dates) -> IntArray:
    return (_first(days, 1) - days).astype(np.intp) - 1


def _working(days: Dates, start: Dates, stop: Dates) -> IntArray:
    return np.where(np.is_busday(days), np.busday_count(start, stop), UNNAMED)


@cache
def _easter(year: int) -> np.datetime64:
    return np.datetime64(easter(min(max(year, 1), 9999)))


def _from_easter(days: Dates) -> IntArray:
    years, places = np.unique(days.astype("M8[Y]").astype(int), return_inverse=True)
    sundays = np.array([_easter(1970 + year) for year in years.tolist()], "M8[D]")
    keys = (days - sundays[places]).astype(np.intp) + BEFORE_EASTER
    return np.where(
        (keys >= 0) & (keys <= BEFORE_EASTER + _AFTER_EASTER), keys, UNNAMED
    )


#: Each gives days a key from 0. If two fit the data alike, the earlier is preferred.
#: Saved models hold these names.
NAMINGS: dict[str, Callable[[Dates], IntArray]] = {
    "day of the month": _from_start,
    "days to the month's end": _from_end,
    "working day of the month": lambda x: _working(x, _first(x), x),
    "working days to the month's end": lambda x: _working(x, x + 1, _first(x, 1)),
    "weekday of the month": lambda x: _from_start(x) // 7 * 7 + weekday(x),
    "last weekday of the month": lambda x: np.where(
        _from_end(x) < 7, weekday(x), UNNAMED
    ),
    "date": lambda x: 31 * _month(x) + _from_start(x),
    "days from Easter": _from_easter,
    "weekday of a named month": lambda x: (
        35 * _month(x) + _from_start(x) // 7 * 7 + weekday(x)
    ),
    "last weekday of a named month": lambda x: np.where(
        _from_end(x) < 7, 7 * _month(x) + weekday(x), UNNAMED
    ),
}
#: The yearly namings whose dates move.
MOVING = tuple(NAMINGS)[-3:]


def day_keys(naming: str, dates: Dates) -> IntArray:
    """The key of each row's day."""
    days, places = np.unique(dates.astype("M8[D]"), return_inverse=True)
    return (weekday if naming == "weekday" else NAMINGS[naming])(days)[places]
