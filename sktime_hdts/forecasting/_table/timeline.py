"""The calendar of a whole table, read once from its distinct times."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.panel import require_times
from sktime_hdts._base.time.calendar import Calendar, read_calendar
from sktime_hdts._base.time.dates import read_labels
from sktime_hdts._base.time.labels import match_labels, to_stamps, with_frequency
from sktime_hdts.core.numerics.arrays import BoolArray, IntArray
from sktime_hdts.forecasting._history.horizon import read_horizon
from sktime_hdts.forecasting._table.request import OWNER, decoded

#: A convention: a time is rare if it has at most this share of the rows of the fullest
#: time, or one row. Rare times do not get to decide the calendar.
_RARE_SHARE = 0.1


@dataclass(frozen=True)
class Timeline:
    """The rows of every block: those of the table, and after them those to come."""

    past: pd.Index  # sorted, with the absent rows
    ahead: pd.Index  # every step up to the last, and any later times of ``future``
    calendar: Calendar
    steps: IntArray
    labels: pd.Index  # one for each of ``steps``
    #: For "table" and "future", the row of each time as it is written; -1 for none.
    rows: dict[str, pd.Series]

    def place(self, times: pd.Series, name: str) -> np.ndarray:
        """The row of each of the ``times`` of "table" or "future", or -1."""
        codes, distinct = pd.factorize(times)
        rows = self.rows[name].reindex(decoded(distinct), fill_value=-1)
        return rows.to_numpy(dtype=np.int32)[codes]


def read_timeline(
    counts: pd.Series, future: pd.Index | None, fh: ForecastingHorizon, is_needed: bool
) -> Timeline:
    """From the table's rows at each time, and the times of ``future``, as written.

    If ``future`` has regressors it ``is_needed`` at each step, and else only gives dates.
    """
    counts = counts.iloc[np.argsort(counts.index.astype(str))]  # as in any other order
    times, date_format = _read_times(counts.index, "table")
    totals = counts.groupby(times).sum()
    rare = (totals <= np.clip(_RARE_SHARE * totals.max(), 1, None)) & (
        totals < totals.max()
    )
    kept = ~_strays(totals.index, rare.to_numpy())
    past = with_frequency(totals.index[kept].rename(None))
    calendar = read_calendar(past)
    if len(absent := calendar.absent(past)):
        past = with_frequency(past.append(absent).sort_values())
    if rare[kept].iloc[-1]:
        warn(
            f"{OWNER} forecasts all series from {past[-1]}, the last time in table, "
            f"though only {totals[kept].iloc[-1]} of them go on so long. To forecast from "
            f"{totals.index[~rare][-1]}, drop the later rows."
        )
    rows, coming = {"table": pd.Series(past.get_indexer(times), counts.index)}, past[:0]
    if future is not None and len(future):
        future = future[np.argsort(future.astype(str))]
        coming = _read_times(future, "future", date_format)[0]
        coming = match_labels(coming, past, OWNER, "future")
    later = coming.unique().sort_values().rename(None)
    horizon = read_horizon(fh, past, OWNER, later, calendar)
    if horizon.steps.min() < 1:
        raise ValueError(f"{OWNER} needs fh to lie after {past[-1]}, where table ends.")
    labels = horizon.future[horizon.steps - 1]
    if is_needed and len(lacking := labels[~labels.isin(later)]):
        raise ValueError(
            f"{OWNER} needs future at {name_some(lacking)}, where it has no row. All "
            f"series are forecast from {past[-1]}: pass the regressors of each step."
        )
    ahead = horizon.future
    if len(beyond := later[later > ahead[-1]]):  # a promotion has effects beforehand
        ahead = ahead.append(beyond)
    if future is not None:
        found = ahead.get_indexer(coming)
        rows["future"] = pd.Series(np.where(found < 0, -1, len(past) + found), future)
    return Timeline(past, ahead, calendar, horizon.steps, labels, rows)


def _read_times(
    written: pd.Index, name: str, date_format: str | None = None
) -> tuple[pd.Index, str | None]:
    times, date_format = read_labels(written, OWNER, name, date_format)
    require_times(times, OWNER, name)
    return times.astype(np.int64) if times.dtype.kind in "iu" else times, date_format


def _strays(times: pd.Index, rare: BoolArray) -> BoolArray:
    """The rare ones of the sorted ``times`` that would spoil the calendar of the rest."""
    usual = times[~rare]
    calendar = read_calendar(usual)
    if not rare.any() or len(usual) < 3 or calendar.grid is None:
        return np.zeros(len(times), dtype=bool)
    # Far off: after a gap that is longer than the table, or than the rows that follow.
    ticks, places = calendar.ticks(times), np.arange(len(times))
    gaps, (first, last) = np.diff(ticks) - 1, places[~rare][[0, -1]]
    early = np.flatnonzero((gaps > len(times)) & (places[:-1] < first))
    late = np.flatnonzero((gaps > places[:0:-1]) & (places[:-1] >= last))
    far = (places <= early.max(initial=-1)) | (places > late.min(initial=len(times)))
    # Between the steps: unless they only fill in a few, as a shop's Sundays would.
    whole = read_calendar(times[~far])
    if (
        whole.grid is not None
        and whole.exact >= calendar.exact
        and np.diff(whole.ticks(times[~far])).min() > 0
        and np.median(np.diff(whole.ticks(usual))) == 1
    ):
        return far
    between = calendar.grid.stamps(ticks) != to_stamps(times, calendar.in_utc)
    return far | (rare & between)
