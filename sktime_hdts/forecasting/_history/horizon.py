"""Between time labels and row positions: reading a horizon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.messages import name_some
from sktime_hdts._base.time.calendar import SET_AN_INDEX, Calendar, read_calendar
from sktime_hdts._base.time.labels import find_rows, has_dates, match_labels
from sktime_hdts.core.numerics.arrays import IntArray

#: Skipped days are taken for holidays if they are at most one of each trading week.
_HOLIDAY_SHARE = 1 / 5


@dataclass(frozen=True)
class Horizon:
    """The rows asked for, counted from the last known row: 1 is the next, 0 itself."""

    steps: IntArray
    labels: pd.Index  # one for each of ``steps``
    future: pd.Index  # one for each of 1…max(steps), asked for or not


def read_horizon(
    fh: ForecastingHorizon,
    known: pd.Index,
    owner: str,
    later: pd.Index | None = None,
    calendar: Calendar | None = None,
) -> Horizon:
    """Place ``fh`` against the ``known`` labels.

    ``later`` are the sorted labels of X, or of the values to compare with. They say
    what the calendar cannot: the coming holidays, and the dates of an uneven index.
    """
    calendar = calendar or read_calendar(known)
    later = known[:0] if later is None else later[later > known[-1]]
    wanted = fh.to_pandas()
    if isinstance(wanted, pd.PeriodIndex) and isinstance(known, pd.DatetimeIndex):
        wanted = fh.to_relative(known[-1:]).to_pandas()
    elif isinstance(wanted, pd.TimedeltaIndex):
        wanted = match_labels(known[-1] + wanted, known, owner, "fh")
    elif not fh.is_relative:
        wanted = match_labels(wanted, known, owner, "fh")
    by_steps = wanted.dtype.kind in "iu" and (fh.is_relative or known.dtype.kind == "M")
    if by_steps:
        steps = wanted.to_numpy(dtype=np.intp)
        future = _next_labels(known, max(int(steps.max()), 0), calendar, owner, later)
    else:
        future = _labels_until(known, wanted, calendar, owner, later)
        steps = _steps_to(wanted, known, future, owner)
    if steps.min() <= -len(known):
        raise ValueError(
            f"{owner} has {len(known)} rows, and fh reaches back before the first. "
            f"In-sample steps run from {1 - len(known)} to 0."
        )
    first = min(steps.min(), 0)
    labels = known[len(known) - 1 + first :].append(future)[steps - first]
    return Horizon(steps, (labels if by_steps else wanted).rename(known.name), future)


def steps_reached(fh: ForecastingHorizon, known: pd.Index) -> int:
    """How far ``fh`` reaches, as far as the ``known`` labels can tell without X."""
    wanted, calendar = fh.to_pandas(), read_calendar(known)
    if wanted.dtype.kind in "iu" and (fh.is_relative or has_dates(known)):
        return int(wanted.max())
    if wanted.dtype != known.dtype or calendar.grid is None:
        return len(wanted)
    return int(calendar.ticks(wanted).max() - calendar.ticks(known[-1:])[0])


def coming_rows(rows: pd.Index, known: pd.Index, calendar: Calendar) -> pd.Index:
    """Those of ``rows`` after ``known``; none if they are only some of the trading days."""
    ahead = rows[rows > known[-1]]
    if not len(ahead) or not calendar.has_closed_days:
        return ahead
    steps = calendar.ticks(ahead[-1:])[0] - calendar.ticks(known[-1:])[0]
    return ahead if steps - len(ahead) <= _HOLIDAY_SHARE * steps else ahead[:0]


def _trusts_given_labels(known: pd.Index, calendar: Calendar) -> bool:
    """Whether the labels of X, and not the calendar, say which rows come next."""
    if isinstance(known, pd.DatetimeIndex):
        if known.freq is not None:
            return known.freqstr == "B"
        return calendar.grid is None or calendar.has_closed_days
    return calendar.has_closed_days


def _next_labels(
    known: pd.Index, count: int, calendar: Calendar, owner: str, later: pd.Index
) -> pd.Index:
    if len(later) >= count and _trusts_given_labels(known, calendar):
        return later[:count]
    if calendar.exact or not len(later) or not count:
        return calendar.following(known, count, owner)
    rows = calendar.ticks(later) - calendar.ticks(known[-1:]) - 1
    given = (rows >= 0) & (rows < count) & (np.diff(rows, prepend=-1) > 0)
    if given.sum() == count:
        return later[given]
    labels = calendar.following(known, count, owner)
    return labels.delete(rows[given]).append(later[given]).sort_values()


def _labels_until(
    known: pd.Index, wanted: pd.Index, calendar: Calendar, owner: str, later: pd.Index
) -> pd.Index:
    """The labels after ``known``, up to and including the last of ``wanted``."""
    ahead = wanted[wanted > known[-1]]
    if not len(ahead):
        return known[:0]
    if _trusts_given_labels(known, calendar) and (find_rows(later, ahead) >= 0).all():
        labels = later.append(calendar.absent(known[-1:].append(later))).sort_values()
    elif calendar.grid is None and getattr(known, "freq", True) is None:
        return known[:0]
    else:
        count, hints = len(ahead), ahead[:0] if calendar.exact else ahead
        labels = _next_labels(known, count, calendar, owner, hints)
        while labels[-1] < ahead[-1]:
            count *= 4
            labels = _next_labels(known, count, calendar, owner, hints)
    return labels[: labels.searchsorted(ahead[-1], side="right")]


def _steps_to(
    wanted: pd.Index, known: pd.Index, future: pd.Index, owner: str
) -> IntArray:
    past, ahead = find_rows(known, wanted), find_rows(future, wanted)
    lost = (past < 0) & (ahead < 0)
    if lost.any():
        raise ValueError(
            f"{owner} cannot place {name_some(wanted[lost])} among the rows of y. "
            f"Ask by steps, as in fh=[1, 2, 3]. {SET_AN_INDEX}"
        )
    return np.where(past >= 0, past + 1 - len(known), ahead + 1)
