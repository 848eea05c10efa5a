"""Time labels as plain integers, and labels of one index in the terms of another."""

from datetime import tzinfo

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype

from sktime_hdts._base.time.grids import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    WEEK,
    first_day,
    split_dates,
)
from sktime_hdts.core.numerics.arrays import IntArray

#: The length of a pandas period, by the start of its name.
_MONTHS = {"M": 1, "Q": 3, "Y": 12}
_MICROSECONDS = {"W": WEEK, "D": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": 1000}
_EPOCH = np.datetime64("1970-01-01")


def is_time_index(index: pd.Index) -> bool:
    """Whether the labels are dates, periods or integers, as sktime requires."""
    return has_dates(index) or is_integer_dtype(index)


def has_dates(index: pd.Index) -> bool:
    """Whether the labels are dates or periods."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def with_frequency(index: pd.Index) -> pd.Index:
    """``index``, with its frequency set if it is evenly spaced dates without one."""
    if isinstance(index, pd.DatetimeIndex) and index.freq is None and len(index) > 2:
        found = pd.DatetimeIndex(index, freq="infer")
        # pandas infers these two without checking that they give the same dates.
        if not isinstance(found.freq, pd.offsets.WeekOfMonth | pd.offsets.BusinessHour):
            return found
        dates = dates_from(index[0], len(index), found)
        return found if (dates == index).all() else index
    return index


def dates_from(first: pd.Timestamp, count: int, like: pd.DatetimeIndex) -> pd.Index:
    """``count`` dates from ``first`` on, at the frequency and in the unit of ``like``.

    Steps of days or more follow the wall clock. Where daylight saving skips or repeats
    their time of day, they take the next or the first such time, and have no ``freq``.
    """
    freq, unit = like.freq, like.unit
    is_elapsed = isinstance(freq, pd.offsets.Tick) and not isinstance(
        freq, pd.offsets.Day
    )
    if first.tz is not None and not is_elapsed:
        wall = pd.date_range(
            first.tz_localize(None), periods=count, freq=freq, unit=unit
        )
        if wall.tz_localize(first.tz, ambiguous="NaT", nonexistent="NaT").hasnans:
            return _in_zone(wall, first.tz)
    return pd.date_range(first, periods=count, freq=freq, unit=unit)


def to_stamps(index: pd.Index, utc: bool = False) -> IntArray:
    """Microseconds since 1970, on the local wall clock unless ``utc``.

    Integers stay as they are. A period gets a stamp that is spaced as its start is.
    """
    if isinstance(index, pd.DatetimeIndex):
        if index.tz is not None and not utc:
            index = index.tz_localize(None)
        return index.asi8 // 1000 if index.unit == "ns" else index.as_unit("us").asi8
    if not isinstance(index, pd.PeriodIndex):
        return index.to_numpy(dtype=np.int64)
    name = _period_name(index)
    if name in _MONTHS:
        return first_day(index.asi8 * _MONTHS[name]) * DAY
    if name == "B":
        return np.busday_offset(_EPOCH, index.asi8).astype(np.int64) * DAY
    return index.asi8 * _MICROSECONDS.get(name, 1)


def from_stamps(stamps: IntArray, like: pd.Index, utc: bool = False) -> pd.Index:
    """The inverse of ``to_stamps``: labels of the type, zone and name of ``like``."""
    if isinstance(like, pd.DatetimeIndex):
        dates = pd.DatetimeIndex(stamps.astype("M8[us]"), name=like.name)
        dates = dates.as_unit(like.unit)
        if like[-1].nanosecond:  # the last instant of a period
            dates += pd.Timedelta(like[-1].nanosecond)
        if like.tz is None:
            return dates
        if utc:
            return dates.tz_localize("UTC").tz_convert(like.tz)
        return _in_zone(dates, like.tz)
    if not isinstance(like, pd.PeriodIndex):
        return pd.Index(stamps, name=like.name)
    name = _period_name(like)
    if name in _MONTHS:
        ordinals = split_dates(stamps)[0] // _MONTHS[name]
    elif name == "B":
        ordinals = np.busday_count(_EPOCH, (stamps // DAY).astype("M8[D]"))
    else:
        ordinals = stamps // _MICROSECONDS.get(name, 1)
    return pd.PeriodIndex.from_ordinals(ordinals, freq=like.freq, name=like.name)


def match_labels(index: pd.Index, known: pd.Index, owner: str, name: str) -> pd.Index:
    """The same times as ``index``, in the time zone of ``known``; else an error."""
    if isinstance(index, pd.DatetimeIndex) and isinstance(known, pd.DatetimeIndex):
        if (index.tz is None) != (known.tz is None):
            zone = "None" if known.tz is None else f'"{known.tz}"'
            raise ValueError(
                f"{owner} has dates {_zone_of(known)}, and those of {name} are "
                f"{_zone_of(index)}. Give both a time zone, or neither, for example with "
                f".tz_localize({zone})."
            )
        return index if index.tz == known.tz else index.tz_convert(known.tz)
    if (has_dates(index) or has_dates(known)) and index.dtype != known.dtype:
        raise ValueError(
            f"{owner} has rows with an index of {known.dtype}, and the index of {name} "
            f"is {index.dtype}. Label both in the same way."
        )
    return index


def find_rows(index: pd.Index, wanted: pd.Index) -> IntArray:
    """Where each of ``wanted`` is in a sorted ``index``, or -1. It reads no other row."""
    if not len(index):
        return np.full(len(wanted), -1)
    rows = np.minimum(index.searchsorted(wanted), len(index) - 1)
    return np.where(index[rows] == wanted, rows, -1)


def _in_zone(wall: pd.DatetimeIndex, zone: tzinfo) -> pd.Index:
    first = np.ones(len(wall), dtype=bool)
    dates = wall.tz_localize(zone, ambiguous=first, nonexistent="shift_forward")
    return pd.DatetimeIndex(dates, freq=None)


def _period_name(index: pd.PeriodIndex) -> str:
    name = index.freq.rule_code.partition("-")[0]
    return name[0] if name[0] in _MONTHS else name


def _zone_of(index: pd.DatetimeIndex) -> str:
    return "without a time zone" if index.tz is None else f"in the time zone {index.tz}"
