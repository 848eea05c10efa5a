"""Input checks for all user data: labels off, labels back on."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import name_some, warn, warn_of
from sktime_hdts._base.tables.layout import Layout, locate_cells, to_pandas
from sktime_hdts._base.tables.numbers import (
    as_floats,
    check_finite,
    refuse_long_table,
    refuse_misread_file,
    warn_split_dates,
    without_padding,
)
from sktime_hdts._base.time.dates import UnclearDatesError, misreading, read_labels
from sktime_hdts._base.time.labels import (
    has_dates,
    is_time_index,
    match_labels,
    with_frequency,
)
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, TooFewRowsError

#: The layout of a DataFrame with a column for each series.
WIDE = Layout()


@dataclass(frozen=True)
class Panel:
    """Checked float64 values, oldest row first, with their labels.

    ``values`` may share memory with the caller's data, so it is read-only.
    """

    values: FloatArray  # (n, p)
    index: pd.Index
    columns: pd.Index
    layout: Layout = WIDE  # as the user gave it

    @classmethod
    def unlabelled(cls, values: FloatArray, prefix: str = "series") -> "Panel":
        """Wrap an array of ours, with row numbers and fixed-width names."""
        return cls(
            values, pd.RangeIndex(len(values)), numbered(prefix, values.shape[1])
        )

    def to_frame(self) -> pd.DataFrame:
        """The panel as a DataFrame that shares its memory."""
        return pd.DataFrame(self.values, self.index, self.columns, copy=False)

    def require_rows(self, minimum: int, owner: str, remedy: str = "") -> None:
        """Raise unless there are at least ``minimum`` rows."""
        if len(self.index) < minimum:
            raise TooFewRowsError(
                f"{owner} needs at least {minimum} rows; got {len(self.index)}. "
                f"{remedy or 'Pass a longer history.'}"
            )

    def require_observed(self, owner: str) -> None:
        """Raise if a series has no value at all."""
        empty = np.isnan(np.fmax.reduce(self.values, axis=0))
        if empty.any():
            raise ValueError(
                f"{owner} found only missing values in columns "
                f"{name_some(self.columns[empty])}. Drop them, for example with "
                '.dropna(axis=1, how="all").'
            )

    def aligned(self, columns: pd.Index, owner: str, name: str = "y") -> "Panel":
        """The same series in the order of ``columns``, the labels seen in ``fit``.

        If either side has no labels, as an array has not, they match by position.
        """
        wanted = columns if self.layout.has_names else numbered("series", len(columns))
        order = match_columns(self.columns, wanted, owner, name)
        values = self.values if order is None else self.values[:, order]
        return replace(self, values=values, columns=columns)

    def at(self, index: pd.Index, owner: str, name: str = "X") -> FloatArray:
        """The rows labelled ``index``; all must be there."""
        if self.index.equals(index):
            return self.values
        rows = match_labels(self.index, index, owner, name).get_indexer(index)
        if (rows < 0).any():
            raise ValueError(
                f"{owner} needs {name} at {name_some(index[rows < 0])}, where it has "
                f"no row. Pass {name} for every row that is fitted or forecast."
            )
        return self.values[rows]


def read_panel(
    data: Any,
    owner: str,
    *,
    name: str = "y",
    allow_missing: bool = False,
    timed: bool = False,
    date_format: str | None = None,
) -> Panel:
    """Check a table, an array or a one-column collection, and sort it by time.

    ``owner`` and ``name`` say in errors who was called and with which argument. Labels
    that are no times are refused if ``timed``, and else taken to be in time order.
    ``date_format`` is that of earlier rows, for dates that come as text.
    """
    frame, layout = to_pandas(data, owner, name)
    frame = checked_table(frame, owner, name)
    if 0 in frame.shape:
        raise ValueError(
            f"{owner} got an empty {name}, with {frame.shape[0]} rows and "
            f"{frame.shape[1]} columns. Pass a row for each time and a column for "
            "each series."
        )
    if isinstance(frame.index, pd.MultiIndex):
        if frame.shape[1] > 1:
            raise ValueError(
                f"{owner} needs one table of series, but {name} is a collection with "
                f"{frame.shape[1]} columns for each instance. Select one column, or "
                "move the instances to the columns with .unstack()."
            )
        cells = locate_cells(
            frame, replace(layout, date_format=date_format), owner, name
        )
        values = cells.spread(as_floats(frame, owner, name)[:, 0])
        index, columns, layout = cells.times, cells.series, cells.layout
    else:
        source = f"{name}.to_pandas()" if layout.container == "polars" else name
        refuse_long_table(frame, owner, source)
        index, date_format = checked_index(frame.index, owner, name, timed, date_format)
        values, columns = as_floats(frame, owner, name), frame.columns
        layout = replace(layout, date_format=date_format)
    check_finite(values, columns, owner, name, allow_missing)
    if timed:
        require_times(index, owner, name)
    if cause := misreading(index):
        in_order = index.is_monotonic_increasing or index.is_monotonic_decreasing
        if has_dates(index) and not in_order:  # sorting would shuffle the rows
            raise ValueError(f"{owner} cannot put the rows of {name} in order. {cause}")
        warn_of(
            cause, f"{owner} suspects that the index of {name} was misread. {cause}"
        )
    if is_time_index(index) and not index.is_monotonic_increasing:
        order = index.argsort()
        index, values = index[order], values[order]
    values = values.view()
    values.flags.writeable = False
    return Panel(values, with_frequency(index), columns, layout)


def checked_table(frame: pd.DataFrame, owner: str, name: str) -> pd.DataFrame:
    """``frame`` without empty padding, if its columns were read rightly."""
    frame = without_padding(frame, owner, name)
    refuse_misread_file(frame, owner, name)
    warn_split_dates(frame.index, owner, name)
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise ValueError(
            f"{owner} found repeated column labels in {name}: {name_some(repeated)}. "
            "Give each series its own label."
        )
    return frame


def checked_index(
    index: pd.Index, owner: str, name: str, timed: bool, date_format: str | None
) -> tuple[pd.Index, str | None]:
    """A label for each row, in the order given, and the format of dates that were text."""
    if index.hasnans:
        raise ValueError(
            f"{owner} found rows of {name} with no time stamp, at positions "
            f"{name_some(np.flatnonzero(index.isna()))}. Drop those rows. Skip a row "
            "of units under the header with read_csv(..., skiprows=[1])."
        )
    try:
        index, date_format = read_labels(index, owner, name, date_format)
    except UnclearDatesError as error:
        if timed:
            raise
        warn(f"{error} Until then, the rows are taken to be in time order.")
    if not index.is_unique:
        repeated = index[index.duplicated()].unique()
        remedy = "Keep one row for each, for example with .groupby(level=0).mean()."
        if isinstance(index, pd.DatetimeIndex) and np.isin(repeated.hour, (1, 2)).all():
            remedy += (
                ' If the clocks went back, use .tz_localize(..., ambiguous="infer").'
            )
        raise ValueError(
            f"{owner} found duplicate time stamps in {name}: {name_some(repeated)}. "
            f"{misreading(index) or remedy}"
        )
    return index, date_format


def require_times(index: pd.Index, owner: str, name: str) -> None:
    """Raise unless the labels are dates, periods or integers."""
    if not is_time_index(index):
        raise ValueError(
            f"{owner} needs {name} indexed by dates, periods or integers; got labels "
            f"such as {name_some(index[:1])}. Convert them with pd.to_datetime(), or "
            "number the rows with .reset_index(drop=True)."
        )


def match_columns(
    given: pd.Index, wanted: pd.Index, owner: str, name: str
) -> IntArray | None:
    """Where each of ``wanted`` is among ``given``; None if they match as they stand."""
    require_level_order(given, wanted, owner, name)
    if given.equals(wanted):
        return None
    order = given.to_flat_index().get_indexer(wanted.to_flat_index())
    if len(given) == len(wanted) and (order >= 0).all():
        return order
    if (order < 0).all() and (is_unnamed(given) or is_unnamed(wanted)):
        if len(given) == len(wanted):
            return None
        problems = [f"it has {len(given)} columns, not {len(wanted)}"]
    else:
        missing, extra = wanted[order < 0], given.delete(order[order >= 0])
        problems = [f"missing {name_some(missing)}"] if len(missing) else []
        problems += [f"unexpected {name_some(extra)}"] if len(extra) else []
    raise ValueError(
        f"The columns of {name} differ from those that {owner} was fitted with: "
        f"{'; '.join(problems)}. Pass the same columns, in any order, or fit again."
    )


def require_level_order(
    given: pd.Index, wanted: pd.Index, owner: str, name: str
) -> None:
    """Raise if the levels are swapped: (shop 1, item 2) would pass for (item 1, shop 2)."""
    if given.names != wanted.names and Counter(given.names) == Counter(wanted.names):
        raise ValueError(
            f"{owner} names the series by the levels {list(wanted.names)}, and {name} has "
            f"{list(given.names)}. Put them in the same order, with .reorder_levels()."
        )


def is_unnamed(columns: pd.Index) -> bool:
    """Whether the columns are only numbered, as those of an array are."""
    return columns.equals(pd.RangeIndex(len(columns)))


def numbered(prefix: str, count: int) -> pd.Index:
    """Names of one width, so that none contains another and they sort in order."""
    width = len(str(max(count - 1, 0)))
    return pd.Index([f"{prefix}_{position:0{width}d}" for position in range(count)])


def stack_matrices(
    matrices: FloatArray, keys: pd.Index, columns: pd.Index
) -> pd.DataFrame:
    """Label (k, p, p) so that ``.loc[key]`` is one series × series matrix."""
    repeated = columns[np.tile(np.arange(len(columns)), len(keys))]
    levels = [repeated.get_level_values(level) for level in range(columns.nlevels)]
    index = pd.MultiIndex.from_arrays([keys.repeat(len(columns)), *levels])
    return pd.DataFrame(matrices.reshape(-1, len(columns)), index, columns)
