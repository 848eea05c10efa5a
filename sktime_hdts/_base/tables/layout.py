"""The containers that a panel comes in, to a wide table and back."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype
from sktime.datatypes import check_is_scitype, convert

from sktime_hdts._base.messages import name_some
from sktime_hdts._base.tables.numbers import TIME_NAMES, NotNumericError
from sktime_hdts._base.time.dates import looks_like_dates, read_labels
from sktime_hdts._base.time.labels import has_dates
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray

#: How sktime marks the columns of a polars frame that hold its index.
_INDEX_MARK = "__index__"
_UNLABELLED = ("array", "numpy3D")


@dataclass(frozen=True)
class Layout:
    """How the user holds a panel. The default is a DataFrame with a column a series."""

    #: "frame", "series", "array", "polars", or sktime's name for another container.
    container: str = "frame"
    #: Of a collection, the names of its row levels, and which of them is time.
    levels: tuple[Any, ...] = ()
    time_level: int = -1
    #: The name of a Series, of a collection's one column, or of polars' date column.
    name: Any = None
    #: How dates were written, if they came as text.
    date_format: str | None = None
    #: Whether polars held them as days, without a time.
    whole_days: bool = False

    @property
    def is_labelled(self) -> bool:
        """Whether the rows came with time labels."""
        no_dates = self.container == "polars" and self.name is None
        return self.container not in _UNLABELLED and not no_dates

    @property
    def has_names(self) -> bool:
        """Whether the series came with labels."""
        nameless = self.container == "series" and self.name is None and not self.levels
        return self.container not in _UNLABELLED and not nameless

    def restore(self, wide: pd.DataFrame) -> pd.DataFrame:
        """``wide`` as a collection if one was given, and as it is otherwise.

        Its rows are times, or (path, time). Its columns are the series, or (series, …)
        with the same further labels for each.
        """
        if not self.levels:
            return wide
        depth = len(self.levels) - 1
        series, columns = wide.columns, pd.Index([self.name], tupleize_cols=False)
        if series.nlevels > 1 and (depth == 1 or isinstance(series[0][0], tuple)):
            width = len(series) // len(series.get_level_values(0).unique())
            details = series[:width].droplevel(0)
            parts = [details.get_level_values(i) for i in range(details.nlevels)]
            columns = pd.MultiIndex.from_arrays([columns.repeat(width), *parts])
            series = series[::width].get_level_values(0)
            series = pd.MultiIndex.from_tuples(series) if depth > 1 else series
        rows, instances = _as_levels(wide.index), _as_levels(series)
        row, instance = np.indices((len(rows), len(instances))).reshape(2, -1)
        if self.time_level:  # a series' times are together, within each path
            path = rows.codes[0][row] if rows.nlevels > 1 else np.zeros_like(row)
            order = np.lexsort((instance, path))
            row, instance = row[order], instance[order]
        *outer, time = zip(rows.levels, (c[row] for c in rows.codes), strict=True)
        inner = list(
            zip(instances.levels, (c[instance] for c in instances.codes), strict=True)
        )
        inner.insert(self.time_level, time)
        levels, codes = zip(*outer, *inner, strict=True)
        names = [*rows.names[:-1], *self.levels]
        index = pd.MultiIndex(levels, codes, names=names, verify_integrity=False)
        cells = wide.to_numpy().reshape(len(rows), len(instances), -1)
        return pd.DataFrame(cells[row, instance], index, columns)

    def contain(self, table: pd.DataFrame) -> Any:
        """A result of ``restore`` in the container that was given."""
        if self.container == "frame" or (
            self.container == "series" and table.shape[1] != 1
        ):
            return table
        if self.container == "series":
            return table.iloc[:, 0].rename(self.name)
        if self.container == "array":
            return table.to_numpy(copy=True)
        if self.container == "polars":
            return _to_polars(table, self.name, self.whole_days)
        source = "pd-multiindex" if self.levels else "pd.DataFrame"
        source = "pd_multiindex_hier" if len(self.levels) > 2 else source
        return convert(table, source, self.container)


def to_pandas(data: Any, owner: str, name: str) -> tuple[pd.DataFrame, Layout]:
    """Any container as a DataFrame, which has a row MultiIndex if it is a collection."""
    if isinstance(data, pd.Series):
        return data.to_frame(), Layout("series", name=data.name)
    if isinstance(data, pd.DataFrame) and not _is_nested(data):
        return data, Layout()
    if type(data).__module__.startswith("polars"):
        return _from_polars(data)
    is_list = isinstance(data, list | tuple)
    if is_list and len(data) and not isinstance(data[0], pd.DataFrame | str):
        data = np.asarray(data)
    if isinstance(data, np.ndarray) and data.ndim in (1, 2):
        return pd.DataFrame(data, copy=False), Layout("array")
    scitypes = ["Series", "Panel", "Hierarchical"]
    valid, _, found = check_is_scitype(data, scitypes, return_metadata=[])
    if not valid and type(data).__module__.startswith("dask"):
        raise NotNumericError(
            f"{owner} needs {name} in memory, and got a Dask {type(data).__name__}. Pass "
            f"{name}.compute(). To forecast a long table of any size, with a row for each "
            "id and time, use sktime_hdts.forecast_table()."
        )
    if not valid or not len(data):
        shape = f" of shape {data.shape}" if hasattr(data, "shape") else ""
        raise NotNumericError(
            f"{owner} needs {name} as a pandas DataFrame, a Series or a 2-D array, with "
            f"a row for each time; got the type {type(data).__name__}{shape}."
        )
    targets = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]
    target = targets[scitypes.index(found["scitype"])]
    return convert(data, found["mtype"], target), Layout(found["mtype"])


def is_collection(data: Any) -> bool:
    """Whether this is a pandas table with rows for several instances."""
    return isinstance(getattr(data, "index", None), pd.MultiIndex)


@dataclass(frozen=True)
class Cells:
    """Where each row of a collection goes in the wide table."""

    times: pd.Index  # sorted
    series: pd.Index
    row: IntArray
    column: IntArray
    layout: Layout

    def spread(self, values: FloatArray) -> FloatArray:
        """(times, series) from a value for each row of the collection; NaN if none."""
        wide = np.full((len(self.times), len(self.series)), np.nan)
        wide[self.row, self.column] = values
        return wide


def locate_cells(frame: pd.DataFrame, layout: Layout, owner: str, name: str) -> Cells:
    """Sort out a collection's rows from the codes of its index, with no loop over them."""
    index = frame.index
    if any(codes.min() < 0 for codes in index.codes):
        raise ValueError(
            f"{owner} found rows of {name} with no time stamp or no series label. Drop "
            "those rows."
        )
    level = _time_level(index)
    used, row = _used(index.codes[level], len(index.levels[level]))
    times, date_format = read_labels(
        index.levels[level][used], owner, name, layout.date_format
    )
    rank, times = times.factorize(sort=True)
    row = rank[row]

    others = [each for each in range(index.nlevels) if each != level]
    column = np.zeros(len(index), dtype=np.int64)
    for each in others:
        size = len(index.levels[each])
        column, distinct = pd.factorize(column * size + index.codes[each])
    example = np.empty(len(distinct), dtype=np.intp)
    example[column] = np.arange(len(index))
    series = index[example].droplevel(level)
    if isinstance(series, pd.MultiIndex):
        series = series.remove_unused_levels()
    if (np.diff(column) < 0).any() and (np.diff(row) < 0).any():  # in no order
        order = series.argsort()
        series, column = series[order], np.argsort(order)[column]

    seen = np.zeros((len(times), len(series)), dtype=bool)
    seen[row, column] = True
    if seen.sum() < len(index):
        repeated = pd.Index(row * len(series) + column).duplicated()
        raise ValueError(
            f"{owner} found duplicate time stamps in {name}: "
            f"{name_some(index[repeated].unique())}. Keep one row for each, for example "
            f"with .groupby(level={list(range(index.nlevels))}).mean()."
        )
    layout = replace(
        layout,
        levels=tuple(index.names),
        time_level=level,
        name=layout.name if layout.container == "series" else frame.columns[0],
        date_format=date_format,
    )
    return Cells(times.rename(index.names[level]), series, row, column, layout)


def time_labels(
    data: pd.DataFrame | pd.Series, layout: Layout | None = None
) -> pd.Index:
    """The time of each row, in the order given, with text read as dates."""
    index, date_format = data.index, layout.date_format if layout else None
    if not isinstance(index, pd.MultiIndex):
        return read_labels(index, "sktime-hdts", "its data", date_format)[0]
    level = _time_level(index)
    used, row = _used(index.codes[level], len(index.levels[level]))
    times = index.levels[level][used]
    return read_labels(times, "sktime-hdts", "its data", date_format)[0][row]


def time_last(data: Any) -> Any:
    """A pandas collection in the one form that sktime takes; anything else as it is."""
    if not is_collection(data):
        return data
    index = data.index
    instances = index.droplevel(_time_level(index))
    parts = [instances.get_level_values(i) for i in range(instances.nlevels)]
    times = time_labels(data)
    order = np.lexsort((times.factorize(sort=True)[0], instances.factorize()[0]))
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    if times.dtype == index.levels[-1].dtype and (np.diff(order) > 0).all():
        return frame
    return frame.set_axis(pd.MultiIndex.from_arrays([*parts, times])).iloc[order]


def instances_of(frame: pd.DataFrame) -> pd.Index:
    """The instances of a collection that has time last, in the order of its rows."""
    return frame.index.droplevel(-1).unique()


def in_order_of(instances: pd.Index, data: Any) -> Any:
    """``time_last``, with the rows of ``instances`` only and in their order.

    sktime pairs the instances of y, of X and of the fit by position, whatever their
    labels. A collection that lacks any of ``instances`` keeps its order.
    """
    data = time_last(data)
    if not is_collection(data):
        return data
    given = data.index.droplevel(-1).to_flat_index()
    places = instances.to_flat_index().get_indexer(given)
    kept = np.flatnonzero(places >= 0)
    if len(np.unique(places[kept])) < len(instances):
        return data
    return data.iloc[kept[np.argsort(places[kept], kind="stable")]]


def _time_level(index: pd.MultiIndex) -> int:
    """The level that is most like time; among equals the last, as in sktime."""

    def likeness(level: int) -> tuple[bool, bool, bool, bool, int]:
        values = index.levels[level]
        numbers = is_integer_dtype(values)
        named = str(values.name).lower() in TIME_NAMES
        last = level == index.nlevels - 1
        counts_time = numbers and named and last
        dated = has_dates(values) or looks_like_dates(values)
        return counts_time, dated, numbers and named, numbers, level

    return max(range(index.nlevels), key=likeness)


def _used(codes: IntArray, size: int) -> tuple[IntArray, IntArray]:
    """The codes that occur, and ``codes`` renumbered to count only those."""
    occurs = np.bincount(codes, minlength=size) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[codes]


def _as_levels(index: pd.Index) -> pd.MultiIndex:
    if isinstance(index, pd.MultiIndex):
        return index
    if index.is_unique and index.is_monotonic_increasing:  # keeps a frequency
        return pd.MultiIndex([index], [np.arange(len(index))], names=[index.name])
    return pd.MultiIndex.from_arrays([index])


def _is_nested(frame: pd.DataFrame) -> bool:
    return frame.size > 0 and isinstance(frame.iat[0, 0], pd.Series)


def labels_from_polars(column: Any) -> pd.Index:
    """A polars column as an index, in its time zone."""
    labels = pd.Index(column.to_numpy(), name=column.name.removeprefix(_INDEX_MARK))
    zone = getattr(column.dtype, "time_zone", None)
    return labels.tz_localize("UTC").tz_convert(zone) if zone else labels


def labels_to_polars(name: str, labels: pd.Index) -> Any:
    """An index as a polars column, in its time zone."""
    import polars  # the user has passed one of its frames

    zone = getattr(labels, "tz", None)
    stamps = labels.tz_convert(None) if zone else labels
    if isinstance(stamps, pd.DatetimeIndex):
        stamps = stamps.as_unit("us")
    column = polars.Series(name, stamps.to_numpy())
    if zone:
        return column.dt.replace_time_zone("UTC").dt.convert_time_zone(str(zone))
    return column


def _from_polars(data: Any) -> tuple[pd.DataFrame, Layout]:
    """Through NumPy, since polars' own conversion needs pyarrow."""
    data = data.collect() if hasattr(data, "collect") else data
    data = data.to_frame() if hasattr(data, "to_frame") else data
    schema = data.schema
    keys = [key for key in schema if key.startswith(_INDEX_MARK)]
    keys = keys or [key for key, dtype in schema.items() if dtype.is_temporal()][:1]
    first = data[:1, :1].to_numpy().ravel()
    # polars' read_csv leaves dates as text.
    if not keys and len(first) and isinstance(first[0], str):
        keys = data.columns[:1] if looks_like_dates(pd.Index(first)) else []
    whole_days = any(str(schema[key]) == "Date" for key in keys)
    levels = [labels_from_polars(data[key]) for key in keys]
    values = data.drop(keys)
    if all(dtype.is_numeric() for dtype in set(values.dtypes)):
        frame = pd.DataFrame(values.to_numpy(), columns=values.columns, copy=False)
    else:
        frame = pd.DataFrame({each.name: each.to_numpy() for each in values})
    layout = Layout("polars", whole_days=whole_days)
    if len(levels) > 1:
        return frame.set_axis(pd.MultiIndex.from_arrays(levels)), layout
    if levels:
        return frame.set_axis(levels[0]), replace(layout, name=keys[0])
    return frame, layout


def _to_polars(table: pd.DataFrame, date_column: str | None, whole_days: bool) -> Any:
    import polars  # the user has passed one of its frames

    index = table.index
    keys = [date_column or f"{_INDEX_MARK}0"]
    if index.nlevels > 1:
        keys = [f"{_INDEX_MARK}{name}" for name in index.names]
    labels = []
    for position, key in enumerate(keys):
        level = index.get_level_values(position)
        column = labels_to_polars(key, level)
        if whole_days and isinstance(level, pd.DatetimeIndex):
            column = column.dt.date()
        labels.append(column)
    names = list(map(str, table.columns))
    values = polars.from_numpy(table.to_numpy(), names, orient="row") if names else None
    return polars.DataFrame(labels).hstack([] if values is None else values)
