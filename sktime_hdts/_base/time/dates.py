"""Dates left as text, and indexes that were misread on their way in."""

import re
import warnings

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_integer_dtype
from pandas.tseries.api import guess_datetime_format

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.time.grids import (
    DAY,
    SECOND,
    MonthGrid,
    WeekGrid,
    find_grid,
    first_day,
    split_dates,
)
from sktime_hdts._base.time.labels import to_stamps

#: Rewritings of the quarters, months and weeks that statistical offices publish.
_QUARTER = r"^(?:(\d{4})[ -]?Q([1-4])|Q([1-4])[ /-]?(\d{4}))$"
_MONTH, _WEEK = r"^(\d{4})[ -]?M(\d\d?)$", r"^(\d{4})-?W(\d\d)$"
#: Forms that pandas does not guess; ``-`` stands for any separator.
_DAYS = ("%m-%d-%y", "%d-%m-%y", "%m-%d-%Y", "%d-%m-%Y", "%d-%b-%y", "%d-%b-%Y")
_MONTHS = ("%b-%y", "%y-%b", "%b-%Y", "%B-%Y", "%B-%y", "%m-%Y", "%Y-%m", "%Y-%b")
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
#: Spreadsheets count days from 1899-12-30; these are the years 1927 to 2119.
_SERIALS, _SERIAL_OF_1970 = (10_000, 80_000), 25_569
#: Integer codes of a year and its part: how many digits follow the year, the largest
#: such part, and how to read them.
_YEAR_CODES = {
    "YYYYQ": (1, 4, "pd.PeriodIndex([f'{i // 10}Q{i % 10}' for i in index], freq='Q')"),
    "YYYYMM": (2, 12, 'read_csv(..., parse_dates=True, date_format="%Y%m")'),
    "YYYYWW": (2, 53, 'pd.to_datetime(index.astype(str) + "1", format="%G%V%u")'),
    "YYYYMMDD": (4, 1231, 'read_csv(..., parse_dates=True, date_format="%Y%m%d")'),
}


class UnclearDatesError(ValueError):
    """Text that is dates, but can be read in two ways or in none that we know."""


def read_labels(
    index: pd.Index, owner: str, name: str, known_format: str | None = None
) -> tuple[pd.Index, str | None]:
    """``index`` as dates or integers if it is such in all but type, and the text format.

    ``known_format`` is how earlier rows were written; it settles day against month.
    """
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind in "MOU":
        index = pd.Index(index.tolist(), name=index.name)
    kind = infer_dtype(index) if index.dtype.kind == "O" else ""
    if index.dtype == object and kind in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    elif index.dtype == object and kind == "period":
        index = pd.PeriodIndex(index)
    elif kind == "integer" or (index.dtype.kind == "f" and (index % 1 == 0).all()):
        index = index.astype(np.int64)
    elif kind == "string":
        text = index.str.strip(" \t\xa0\ufeff'\"").str.replace(r"\s+", " ", regex=True)
        if text.str.fullmatch(r"-?\d{1,18}").all():
            return text.astype(np.int64), None
        return _parse(text, owner, name, known_format) or (index, None)
    return index, None


def looks_like_dates(values: pd.Index) -> bool:
    """Whether the first of ``values`` is a date, a period, or text that reads as one."""
    first = values[0]
    if isinstance(first, str):
        text = _in_known_forms(pd.Index([first.strip()]))
        return not first.strip().isdigit() and bool(_formats(text[0]))
    return isinstance(first, pd.Period) or hasattr(first, "toordinal")


def misreading(index: pd.Index) -> str:
    """What seems to have gone wrong when ``index`` was read, and the remedy; or ""."""
    if isinstance(index, pd.DatetimeIndex) and len(index) > 2:
        return _misread_dates(index)
    if is_integer_dtype(index) and len(index) > 2:
        return _misread_integers(np.sort(index.to_numpy(dtype=np.int64)))
    return ""


def _parse(
    text: pd.Index, owner: str, name: str, known_format: str | None
) -> tuple[pd.Index, str] | None:
    text = _in_known_forms(text)
    samples = dict.fromkeys(text[[0, len(text) // 2, -1]])
    formats = list(dict.fromkeys(each for x in samples for each in _formats(x)))
    if known_format and not (dates := _read_as(text, known_format)).hasnans:
        return dates, known_format
    if not formats:
        return None
    tried = {each: _read_as(text, each) for each in formats}
    readings: dict[str, pd.Index] = {}
    for each, dates in tried.items():
        if not dates.hasnans and not any(map(dates.equals, readings.values())):
            readings[each] = dates
    if not readings:
        best = min(tried, key=lambda each: tried[each].isna().sum())
        raise UnclearDatesError(
            f"{owner} found dates in the index of {name}, but "
            f"{name_some(text[tried[best].isna()], 3)} do not have their format, "
            f'"{best}". Drop rows such as totals and notes, or convert the index with '
            'pd.to_datetime(..., format="mixed").'
        )
    chosen = _choose(readings, text, owner, name)
    if "%z" in chosen and text.str[-6:].nunique() > 1:
        warn(
            f"{owner} reads the dates of {name} in UTC, because their offsets differ. "
            "For seasons on the local clock, convert them with "
            'pd.to_datetime(..., utc=True).tz_convert("Europe/Paris") or the like.'
        )
    return readings[chosen], chosen


def _choose(
    readings: dict[str, pd.Index], text: pd.Index, owner: str, name: str
) -> str:
    """The one format that reads all the text, or else that gives a calendar."""
    if len(readings) == 1:
        return next(iter(readings))
    regular = []
    for each, dates in readings.items():
        stamps = np.sort(to_stamps(dates))
        if find_grid(stamps, stamps)[0] and not _misread_dates(dates):
            regular.append(each)
    remedy = (
        "State the order with read_csv(..., parse_dates=True, dayfirst=...), or with "
        "pd.to_datetime(..., format=...)."
    )
    options = " or ".join(f'"{each}"' for each in readings)
    problem = f"The dates of {name}, such as {text[-1]!r}, could be {options}."
    if len(regular) != 1:
        raise UnclearDatesError(f"{problem} {owner} cannot tell their order. {remedy}")
    warn(f'{problem} {owner} takes "{regular[0]}", which spaces them evenly. {remedy}')
    return regular[0]


def _in_known_forms(text: pd.Index) -> pd.Index:
    def first_month(found: re.Match[str]) -> str:
        return f"{found[1] or found[4]}-{3 * int(found[2] or found[3]) - 2}"

    if re.match(_QUARTER, text[0]):
        return text.str.replace(_QUARTER, first_month, regex=True)
    if re.match(_MONTH, text[0]):
        return text.str.replace(_MONTH, r"\1-\2", regex=True)
    if re.match(_WEEK, text[0]):
        return text.str.replace(_WEEK, r"\1-W\2-1", regex=True)
    return text


def _formats(sample: str) -> list[str]:
    """The formats that read ``sample`` as a date with a year."""
    if not re.search(r"\d\d", sample) or re.fullmatch(r"[-+]?[\d.]{1,7}", sample):
        return []
    with warnings.catch_warnings(action="ignore"):
        guessed = [guess_datetime_format(sample, first) for first in (False, True)]
    formats = [each for each in guessed if each and "%Y" in each and "%" in each[1:]]
    formats = [each for each in formats if not re.match("%Y.?%d", each)]
    separator = re.search(r"[-/. ]", sample)
    if separator:
        days = [day + time for day in _DAYS for time in _TIMES]
        formats += [each.replace("-", separator[0]) for each in (*days, *_MONTHS)]
        formats += ["%G-W%V-%u"]
    formats += ["ISO8601"] if re.match(r"\d{4}-\d\d-\d\d", sample) else []
    one = pd.Index([sample])
    return [each for each in formats if not _read_as(one, each).hasnans]


def _read_as(text: pd.Index, form: str) -> pd.DatetimeIndex:
    offsets = text.str.extract(r":\d\d(Z|[-+]\d\d:?\d\d)$", expand=False)
    in_utc = offsets.nunique(dropna=False) > 1
    dates = pd.to_datetime(text, format=form, errors="coerce", utc=in_utc)
    if "%y" in form and not dates.hasnans and np.ptp(dates.year) > 50:
        # Two-digit years turn at 1969, which may lie within the data.
        years = np.unique(dates.year)
        gaps = np.diff(years, append=years[0] + 100)
        late = dates.year > years[gaps.argmax()]
        dates = dates.where(~late, dates - pd.DateOffset(years=100))
    return dates


def _misread_dates(index: pd.DatetimeIndex) -> str:
    stamps = to_stamps(index)
    if stamps.min() >= 0 and stamps.max() < 10 * SECOND and index.freq is None:
        return (
            "All its dates are at the start of 1970, so numbers were taken for "
            "nanoseconds. Pass format= or unit= to pd.to_datetime()."
        )
    if index.freq is not None:
        return ""
    month, day, _ = split_dates(stamps)
    if month.max() < (2 - 1970) * 12:
        return (
            "All its dates are in the year 1, so text such as Jan-24 was taken for a "
            'day. Read it with read_csv(..., date_format="%b-%y") or the like.'
        )
    january = month - month % 12
    other = (first_day(january + day - 1) + month % 12) * DAY + stamps % DAY
    swapped = np.where(day <= 12, other, stamps)
    one_month = day.max() <= 12 and np.ptp(day) > 0 and np.ptp(month % 12) == 0
    if one_month and np.ptp(month) > 0:
        return (
            "Each year has only the first days of one month, so day and month were "
            "swapped. Read it with read_csv(..., dayfirst=True), or with "
            "dayfirst=False if that was set."
        )
    if len(index) > 12 and not _in_order(stamps):
        if _in_order(swapped):
            return (
                "Its dates are in order only if day and month are swapped in some. "
                "Read it with read_csv(..., dayfirst=True), or with a date_format."
            )
        years = month // 12
        if _in_order(np.where(years > years[-1], month - 1200, month)) and (
            np.ptp(years) > 50
        ):
            return (
                "Its first dates are a century late, so the years had two digits. "
                "Leave the dates as text, without parse_dates, or write four digits."
            )
    return ""


def _in_order(values: np.ndarray) -> bool:
    gaps = np.diff(values)
    return bool((gaps >= 0).all() or (gaps <= 0).all())


def _misread_integers(labels: np.ndarray) -> str:
    gaps = np.diff(labels)
    if gaps.min() == gaps.max():
        return ""
    for code, (digits, largest, remedy) in _YEAR_CODES.items():
        year, part = np.divmod(labels, 10**digits)
        in_range = 1800 <= year[0] < year[-1] <= 2200 or (
            digits > 2 and 1800 <= year[0] <= year[-1] <= 2200
        )
        if in_range and part.min() >= 1 and part.max() <= largest:
            return f"Its integers look like {code} dates. Read them with {remedy}."
    if _SERIALS[0] <= labels[0] and labels[-1] <= _SERIALS[1]:
        stamps = (labels - _SERIAL_OF_1970) * DAY
        grid = find_grid(stamps, stamps)[0]
        if isinstance(grid, MonthGrid | WeekGrid):
            return (
                "Its integers look like a spreadsheet's serial numbers of dates. "
                'Convert them with pd.to_datetime(index, unit="D", origin="1899-12-30").'
            )
    return ""
