"""Adding rows to those that an estimator knows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.tables.panel import Panel, require_level_order
from sktime_hdts._base.time.calendar import Calendar, read_calendar, require_near
from sktime_hdts._base.time.labels import (
    dates_from,
    find_rows,
    match_labels,
    with_frequency,
)
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray

#: A history has room for this many more rows, as a share of those that it holds. Any fixed
#: share makes an append take constant time on average; a small one wastes little memory.
_SPARE_SHARE = 1 / 16


class _Buffer(np.ndarray):
    """Memory with room for more rows. The first ``used`` never change."""

    used: int


def extend(head: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """``head`` and then ``tail``, read-only, in time that on average is that of ``tail``.

    If ``head`` is all that an earlier call wrote, the rows go into the room behind it.
    No array that anyone holds is changed by that.
    """
    n, total = len(head), len(head) + len(tail)
    row = np.broadcast_shapes(head.shape[1:], tail.shape[1:])
    buffer: Any = head
    while isinstance(buffer, np.ndarray) and not isinstance(buffer, _Buffer):
        buffer = buffer.base
    if not (
        isinstance(buffer, _Buffer)
        and (buffer.used, *buffer.shape[1:]) == (n, *row) == head.shape
        and total <= len(buffer)
    ):
        buffer = _Buffer((total + int(_SPARE_SHARE * total), *row), tail.dtype)
        buffer[:n] = head
    buffer.used = total
    buffer[n:total] = tail
    rows = np.asarray(buffer)[:total]
    rows.flags.writeable = False
    return rows


def own_copy(values: np.ndarray) -> np.ndarray:
    """A copy that ``extend`` can add rows to."""
    return extend(values[:0], values)


@dataclass(frozen=True)
class Splice:
    """Where known and new rows stand once they are in one sorted index."""

    index: pd.Index
    start: int  # the rows before this one are as they were
    moved: IntArray  # the places of the known rows from ``start`` on
    placed: IntArray  # the places of the new rows

    def tail(self, known: FloatArray, start: int | None = None) -> FloatArray:
        """The rows from ``start`` on, with the ``known`` values in place and else NaN."""
        start = self.start if start is None else start
        rows = np.full((len(self.index) - start, *known.shape[1:]), np.nan)
        rows[: self.start - start] = known[start : self.start]
        rows[self.moved - start] = known[self.start :]
        return rows

    def merge(self, known: Panel, new: Panel) -> Panel:
        """``new`` wins where both have a row; a collection only where it has a value."""
        tail, rows = self.tail(known.values), self.placed - self.start
        kept = np.isnan(new.values) if new.layout.levels else False
        tail[rows] = np.where(kept, tail[rows], new.values)
        return Panel(
            extend(known.values[: self.start], tail), self.index, known.columns
        )


def splice(known: pd.Index, new: pd.Index, fill: Calendar | None = None) -> Splice:
    """Sort ``new`` into ``known``, and with them the rows absent from a calendar.

    Only the known labels from the first new one on are read.
    """
    start = int(known.searchsorted(new[0]))
    tail = new.append(known[start:][find_rows(new, known[start:]) < 0]).sort_values()
    before = known[max(start - 1, 0) : start]
    if fill is not None:
        tail = tail.append(fill.absent(before.append(tail))).sort_values()
    if isinstance(known, pd.DatetimeIndex) and known.freq is not None:
        first = before[0] if start else tail[0]
        dates = dates_from(first, len(before) + len(tail), known)[len(before) :]
        tail = dates if (dates == tail).all() else pd.DatetimeIndex(tail, freq=None)
    index = known[:start].append(tail) if start else tail
    return Splice(
        index.rename(known.name),
        start,
        start + tail.searchsorted(known[start:]),
        start + tail.searchsorted(new),
    )


def label_rows(
    values: FloatArray,
    known: FloatArray,
    index: pd.Index,
    calendar: Calendar,
    owner: str,
) -> pd.Index:
    """The one rule for rows without labels, such as those of an array.

    They follow the ``known`` rows at ``index``, unless they start with all of those.
    """
    repeated = index[:0]
    if len(values) >= len(known) and _same(values[: len(known)], known):
        repeated = index
    elif _same(values[:1], known[:1]):
        given = ~np.isnan(known).all(axis=1)  # all but the rows that were absent
        if _same(values[: given.sum()], known[given]):
            repeated = index[given]
    following = calendar.following(index, len(values) - len(repeated), owner)
    return repeated.append(following) if len(repeated) else following


def on_calendar(panel: Panel, calendar: Calendar | None = None) -> Panel:
    """``panel`` with a row of missing values for each absent row."""
    absent = (calendar or read_calendar(panel.index)).absent(panel.index)
    if not len(absent):
        return panel
    index = panel.index.append(absent).sort_values()
    values = np.full((len(index), len(panel.columns)), np.nan)
    values[index.searchsorted(panel.index)] = panel.values
    return replace(panel, values=values, index=with_frequency(index))


def place_rows(
    rows: Panel, known: Panel, calendar: Calendar, owner: str, name: str
) -> Panel:
    """New ``rows`` with the columns and the kind of labels that ``known`` has."""
    require_level_order(rows.columns, known.columns, owner, name)
    if rows.layout.levels and len(rows.columns) < len(known.columns):
        order = known.columns.get_indexer(rows.columns)
        if (order >= 0).all():  # a collection need not have rows for every series
            values = np.full((len(rows.index), len(known.columns)), np.nan)
            values[:, order] = rows.values
            rows = replace(rows, values=values, columns=known.columns)
    rows = rows.aligned(known.columns, owner, name)
    if rows.layout.is_labelled:
        return replace(rows, index=match_labels(rows.index, known.index, owner, name))
    index = label_rows(rows.values, known.values, known.index, calendar, owner)
    return replace(rows, index=index)


def with_rows(table: pd.DataFrame, rows: Panel, owner: str) -> pd.DataFrame:
    """A stored ``table`` with ``rows`` added, or put in place of its own."""
    known = Panel(table.to_numpy(), table.index, table.columns)
    calendar = read_calendar(known.index)
    if calendar.grid is None and not rows.layout.is_labelled:
        known = replace(known, index=pd.RangeIndex(len(table)))
    rows = place_rows(rows, known, calendar, owner, "X")
    require_near(known.index, rows.index, calendar, owner)
    return splice(known.index, rows.index).merge(known, rows).to_frame()


def _same(a: FloatArray, b: FloatArray) -> bool:
    return np.array_equal(a, b, equal_nan=True)
