"""pandas objects as NumPy arrays and plain values, rebuilt through pandas' public API.

pandas' own pickles name its internals, and pyarrow where that is installed. Saved files
name the ``build_`` functions here, so their module, names and arguments are permanent.
"""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd


class Call:
    """Pickles as ``function(*arguments)``, so that loading gives the result."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function, self.arguments = function, arguments

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self.function, self.arguments


def take_apart(value: Any) -> Call | None:
    """One step of taking a pandas object apart; None if it is not one."""
    if type(value) is pd.DataFrame:
        dtypes = set(value.dtypes)
        if len(dtypes) == 1 and isinstance(dtypes.pop(), np.dtype):
            return Call(build_frame, value.to_numpy(), value.index, value.columns)
        columns = [_values(column) for _, column in value.items()]
        return Call(build_frame, columns, value.index, value.columns)
    if type(value) is pd.Series:
        return Call(build_series, _values(value), value.index, value.name)
    if isinstance(value, pd.RangeIndex):
        return Call(build_range, value.start, value.stop, value.step, value.name)
    if isinstance(value, pd.MultiIndex):
        parts = list(value.levels), list(value.codes), list(value.names)
        return Call(build_multi_index, *parts)
    if isinstance(value, pd.Index):
        spaced = isinstance(value, pd.DatetimeIndex | pd.TimedeltaIndex)
        freq = value.freq if spaced else None
        return Call(build_index, _values(value), value.name, freq)
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return _take_array_apart(value)
    if isinstance(value, pd.Timestamp | pd.Timedelta | pd.Period | pd.Interval):
        return Call(build_scalar, pd.Index([value]))
    if value is pd.NaT or value is pd.NA:
        return Call(build_missing, "NaT" if value is pd.NaT else "NA")
    if type(value) is getattr(pd.offsets, type(value).__name__, None):
        return Call(build_offset, type(value).__name__, _offset_options(value))
    return None


def _values(labelled: pd.Series | pd.Index) -> Any:
    plain = isinstance(labelled.dtype, np.dtype)
    return labelled.to_numpy() if plain else labelled.array


def _take_array_apart(array: Any) -> Call | None:
    dtype = array.dtype
    if isinstance(dtype, pd.PeriodDtype):
        return Call(build_periods, pd.PeriodIndex(array).asi8, dtype.name)
    if isinstance(dtype, pd.DatetimeTZDtype):
        return Call(build_dates, array.tz_convert(None).to_numpy(), _zone(dtype.tz))
    if isinstance(dtype, pd.CategoricalDtype):
        return Call(build_categorical, array.codes, array.categories, array.ordered)
    if isinstance(dtype, pd.IntervalDtype):
        return Call(build_intervals, array.left, array.right, array.closed)
    if not type(dtype).__module__.startswith("pandas"):
        return None
    items = np.where(array.isna(), None, array.to_numpy(dtype=object))
    if isinstance(dtype, pd.StringDtype):
        return Call(build_array, items, "string" if dtype.na_value is pd.NA else "str")
    return Call(
        build_array, items, None if isinstance(dtype, pd.ArrowDtype) else dtype.name
    )


def _offset_options(offset: Any) -> dict[str, Any]:
    options = {"n": offset.n, "normalize": offset.normalize, **offset.kwds}
    calendar = options.pop("calendar", None)  # NumPy cannot pickle it
    if calendar is not None:
        options["holidays"] = list(calendar.holidays)
        if (np.busdaycalendar(options["weekmask"]).weekmask != calendar.weekmask).any():
            options["weekmask"] = "".join(map(str, calendar.weekmask.astype(int)))
    return options


def _zone(zone: Any) -> Any:
    """A time zone that does not need pytz, which pandas 3 no longer installs."""
    if not type(zone).__module__.startswith("pytz"):
        return zone
    return zone.zone or datetime.timezone(zone.utcoffset(None))


def build_frame(values: Any, index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """From one 2-D array, or a list of columns."""
    if isinstance(values, np.ndarray):
        return pd.DataFrame(values, index, columns, dtype=values.dtype)
    rows = pd.RangeIndex(len(index))
    series = {k: build_series(column, rows, None) for k, column in enumerate(values)}
    return pd.DataFrame(series, rows).set_axis(index).set_axis(columns, axis=1)


def build_series(values: Any, index: pd.Index, name: Any) -> pd.Series:
    return pd.Series(values, index, dtype=values.dtype, name=name)


def build_range(start: int, stop: int, step: int, name: Any) -> pd.RangeIndex:
    return pd.RangeIndex(start, stop, step, name=name)


def build_multi_index(levels: list, codes: list, names: list) -> pd.MultiIndex:
    return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)


def build_index(values: Any, name: Any, freq: Any) -> pd.Index:
    index = pd.Index(values, dtype=values.dtype, name=name, tupleize_cols=False)
    if freq is None:
        return index
    try:
        return type(index)(index, freq=freq)
    # pandas versions differ on what a day is when the clocks change. Some raise pytz's
    # own errors, which have no narrower base class.
    except Exception:
        return index


def build_scalar(index: pd.Index) -> Any:
    return index[0]


def build_missing(name: str) -> Any:
    return getattr(pd, name)


def build_offset(name: str, options: dict[str, Any]) -> Any:
    return getattr(pd.offsets, name)(**options)


def build_periods(ordinals: np.ndarray, dtype: str) -> Any:
    return pd.arrays.PeriodArray(ordinals, dtype=pd.api.types.pandas_dtype(dtype))


def build_dates(utc: np.ndarray, zone: Any) -> Any:
    return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone).array


def build_categorical(codes: np.ndarray, categories: pd.Index, ordered: bool) -> Any:
    return pd.Categorical.from_codes(codes, categories, ordered)


def build_intervals(left: pd.Index, right: pd.Index, closed: str) -> Any:
    return pd.arrays.IntervalArray.from_arrays(left, right, closed)


def build_array(items: np.ndarray, dtype: str | None) -> Any:
    """Text and nullable numbers, in the loading pandas' own storage."""
    if dtype == "str" and isinstance(pd.api.types.pandas_dtype(dtype), np.dtype):
        return np.where(pd.isna(items), np.nan, items)  # pandas 2 keeps text as objects
    return pd.array(items.tolist(), dtype=dtype)
