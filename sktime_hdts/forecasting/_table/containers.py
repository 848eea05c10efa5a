"""pandas and polars tables on the way in, and their own dtypes on the way out."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from sktime_hdts._base.tables.layout import labels_from_polars, labels_to_polars
from sktime_hdts.forecasting._table.request import OWNER, Request
from sktime_hdts.forecasting._table.timeline import Timeline


def kind_of(table: Any, name: str) -> str:
    """Whether it is "pandas", "polars" or "dask", without importing the last two."""
    if isinstance(table, pd.DataFrame):
        return "pandas"
    package = type(table).__module__.partition(".")[0]
    if package in ("polars", "dask") and type(table).__name__.endswith("Frame"):
        return package
    raise TypeError(
        f"{OWNER} needs {name} as a pandas, polars or Dask DataFrame, with a row for each "
        f"id and time; got the type {type(table).__name__}."
    )


def header(table: Any, name: str) -> pd.DataFrame:
    """The columns and dtypes of a table of any kind. Nothing is computed."""
    kind = kind_of(table, name)
    if kind == "polars":
        return _from_polars(table.lazy().collect_schema().to_frame(), [])
    if kind == "dask":
        from dask.dataframe.utils import make_meta

        return make_meta(table)
    return table


def in_memory(table: Any, request: Request, name: str) -> pd.DataFrame:
    """A pandas table with at least the columns that are read."""
    kind, needed = kind_of(table, name), request.needed(name)
    if kind == "polars":
        keys = [request.id, request.time, request.group]
        return _from_polars(table.lazy().select(needed).collect(), keys)
    return table[needed].compute() if kind == "dask" else table


def as_pandas(
    forecasts: pd.DataFrame, timeline: Timeline, request: Request, id_dtype: Any
) -> pd.DataFrame:
    """The result of ``Plan.forecast``, with the table's names and dtypes."""
    times = _times_like(timeline.labels, timeline.rows["table"].index)
    keys = {
        request.id: forecasts["id"].astype(id_dtype),
        request.time: times.take(forecasts["step"]).reset_index(drop=True),
    }
    return pd.DataFrame(keys | {name: forecasts[name] for name in request.outputs})


def _times_like(labels: pd.Index, given: pd.Index) -> pd.Series:
    """``labels`` in the dtype of ``given``, unless that is text or too small for them."""
    times, dtype = pd.Series(labels), given.dtype
    if dtype == np.dtype(object) and infer_dtype(given) == "date":
        return times.dt.date
    if dtype.kind in "iu" and labels.max() >= 2 ** (8 * dtype.itemsize - 1):
        return times
    return times.astype(dtype) if dtype.kind in "iufM" else times


def as_polars(
    forecasts: pd.DataFrame, labels: pd.Index, request: Request, like: Any
) -> Any:
    """The result of ``Plan.forecast``, as a polars frame of the kind of ``like``."""
    import polars

    schema = like.lazy().collect_schema()
    codes, distinct = pd.factorize(forecasts["id"])
    ids = polars.Series(request.id, distinct.tolist()).cast(schema[request.id])
    times, dtype = labels_to_polars(request.time, labels), schema[request.time]
    if dtype.is_temporal() or dtype.is_numeric():
        cast = times.cast(dtype, strict=False)
        times = times if cast.has_nulls() else cast
    columns = [
        polars.Series(name, forecasts[name].to_numpy(), nan_to_null=True)
        for name in request.outputs
    ]
    table = polars.DataFrame(
        [ids[codes], times[forecasts["step"].to_numpy()], *columns]
    )
    return table.lazy() if isinstance(like, polars.LazyFrame) else table


def _from_polars(table: Any, keys: list[Any]) -> pd.DataFrame:
    """Through NumPy, which needs no pyarrow. Text ``keys`` become codes, to save memory."""
    import polars

    found = {}
    for column in table:
        is_text = column.dtype in (polars.String, polars.Categorical, polars.Enum)
        if is_text and column.name in keys:
            text = column.cast(polars.String)
            distinct = text.drop_nulls().unique().sort()
            codes = text.cast(polars.Enum(distinct)).to_physical().cast(polars.Int32)
            found[column.name] = pd.Categorical.from_codes(
                codes.fill_null(-1).to_numpy(), pd.Index(distinct.to_list())
            )
        else:
            found[column.name] = labels_from_polars(column).array
    return pd.DataFrame(found, copy=False)
