"""The Dask graph: survey the partitions, plan, shuffle by block, and forecast."""

import sys
from collections.abc import Callable
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.utils import has_known_categories

from sktime_hdts._base.gathering import gathered_warnings
from sktime_hdts._base.messages import silent_if_off, warn
from sktime_hdts.forecasting._table import containers
from sktime_hdts.forecasting._table.plan import (
    Plan,
    make_plan,
    memberships,
    one_group_each,
)
from sktime_hdts.forecasting._table.request import Request, decoded
from sktime_hdts.forecasting._table.survey import Survey, merged, survey_rows

#: The result has at least so many partitions, so that a table in a few large ones is
#: still fitted in small parts, and by several workers.
_FEWEST_PARTITIONS = 16
#: So many surveys are merged by one task, as in Dask's own reductions.
_FAN_IN = 8


def forecast_lazily(table: dd.DataFrame, future: Any, request: Request) -> dd.DataFrame:
    """The forecasts as a Dask DataFrame. Nothing is computed."""
    like, count = containers.header(table, "table"), table.npartitions
    count = max(count, _FEWEST_PARTITIONS)
    table = table[request.needed("table")]
    surveys = [_surveyed(table, request, "table"), None]
    if future is not None:
        future = _as_dask(future, request)
        surveys[1] = _surveyed(future, request, "future", surveys[0])
    members, checks = None, []
    if request.group is not None:
        meta = _memberships(containers.header(table, "table"), request)
        members = _mapped(table, _memberships, request, meta=meta).shuffle("key")
        members = _mapped(members, one_group_each, meta=meta[["key", "block"]])
        checks = members.map_partitions(len, meta=(None, int)).to_delayed()
    plan = dask.delayed(_plan)(_whole(request), *surveys, checks)

    parts = [_shuffled(_placed(table, plan, request, "table"), plan, count)]
    if request.future_has_ids and request.regressors:
        placed = _placed(future, plan, request, "future")
        if members is not None:
            placed = placed.merge(members, on="key")
        parts.append(_shuffled(placed, plan, count))
    meta = _empty_result(request, like)
    return _mapped(parts[0], _forecast, plan, _whole(meta), *parts[1:], meta=meta)


def _whole(value: Any) -> Any:
    """An argument that Dask neither looks into nor splits."""
    return dask.delayed(value, traverse=False)


def _mapped(
    frame: dd.DataFrame, function: Callable[..., Any], *arguments: Any, meta: Any
) -> dd.DataFrame:
    return frame.map_partitions(function, *arguments, meta=meta, enforce_metadata=False)


def _as_dask(future: Any, request: Request) -> dd.DataFrame:
    if containers.kind_of(future, "future") != "dask":
        rows = containers.in_memory(future, request, "future")[request.needed("future")]
        with dask.config.set({"dataframe.convert-string": False}):
            return dd.from_pandas(rows.reset_index(drop=True), npartitions=1)
    return future[request.needed("future")]


def _surveyed(frame: dd.DataFrame, request: Request, name: str, *beside: Any) -> Any:
    """The delayed survey of a table.

    ``to_delayed`` fuses the reading of each partition with its survey. So the partition is
    let go, and read again for the shuffle, instead of waiting in memory for the plan.
    """
    meta = pd.Series(dtype=object)
    surveys = _mapped(frame, _survey, request, name, *beside, meta=meta).to_delayed()
    surveys = [survey[0] for survey in surveys]
    while len(surveys) > 1:
        starts = range(0, len(surveys), _FAN_IN)
        surveys = [dask.delayed(merged)(*surveys[i : i + _FAN_IN]) for i in starts]
    return surveys[0]


def _survey(
    rows: pd.DataFrame, request: Request, name: str, beside: Survey | None = None
) -> list[Survey]:
    return [survey_rows(request.read(rows, name), beside)]


def _memberships(rows: pd.DataFrame, request: Request) -> pd.DataFrame:
    return memberships(request.read(rows, "table"))


def _plan(request: Request, table: Survey, future: Survey | None, _: Any) -> Plan:
    """``make_plan``, once the checks of the groups have passed."""
    return _telling(request, make_plan, request, table, future)


def _placed(
    frame: dd.DataFrame, plan: Any, request: Request, name: str
) -> dd.DataFrame:
    rows = request.read(containers.header(frame, name), name)
    key = "key" if name == "future" and request.group is not None else "block"
    meta = rows.drop(columns=["time", "group"], errors="ignore")
    meta = _plain(meta.assign(row=np.int32(0), **{key: np.int64(0)}))
    return _mapped(frame, _place, plan, name, meta=meta)


def _place(rows: pd.DataFrame, plan: Plan, name: str) -> pd.DataFrame:
    return _plain(plan.place(plan.request.read(rows, name), name))


def _plain(rows: pd.DataFrame) -> pd.DataFrame:
    """Without categories, of which every piece of a shuffle would carry all."""
    found = {name: decoded(column) for name, column in rows.items()}
    return pd.DataFrame(found, copy=False)


def _shuffled(rows: dd.DataFrame, plan: Any, count: int) -> dd.DataFrame:
    """In ``count`` partitions of whole blocks, which are spread evenly over them."""
    meta = containers.header(rows, "table").assign(partition=np.int32(0))
    rows = _mapped(rows, _addressed, plan, count, meta=meta).clear_divisions()
    if (
        rows.npartitions < count
    ):  # the shuffle makes several copies of what it is handed
        rows = rows.repartition(npartitions=count)
    return rows.set_index("partition", divisions=list(range(count + 1)))


def _addressed(rows: pd.DataFrame, plan: Plan, count: int) -> pd.DataFrame:
    block = rows["block"]
    is_group = plan.request.group is not None
    partition = block % count if is_group else block * count // plan.n_blocks
    return rows.assign(partition=partition.astype(np.int32))


def _empty_result(request: Request, like: pd.DataFrame) -> pd.DataFrame:
    ids, times = like[request.id], decoded(like[request.time])
    if isinstance(times.dtype, pd.StringDtype) or times.dtype.kind == "U":
        times = times.astype(object).astype("M8[us]")
    empty = {name: pd.Series(dtype=float) for name in request.outputs}
    return pd.DataFrame({request.id: ids.array, request.time: times.array} | empty)


def _forecast(
    rows: pd.DataFrame,
    plan: Plan,
    meta: pd.DataFrame,
    future: pd.DataFrame | None = None,
) -> pd.DataFrame:
    request, known = plan.request, plan.controls.ids[:0]
    forecasts = _telling(request, plan.forecast, rows, future) if len(rows) else None
    dtype = meta[request.id].dtype
    if dtype == "category" and not has_known_categories(meta[request.id]):
        ids = known if forecasts is None else forecasts["id"].unique()
        dtype = pd.CategoricalDtype(pd.Index(ids, dtype=known.dtype))
    if forecasts is None:
        forecasts = meta[request.outputs].assign(id=known, step=np.zeros(0, dtype=int))
    return containers.as_pandas(forecasts, plan.timeline, request, dtype)


def _telling(request: Request, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call it, and show its warnings on the client too if this is a cluster's worker."""
    with gathered_warnings() as messages, silent_if_off(request.forecaster):
        result = function(*arguments)
    distributed = sys.modules.get("distributed")
    for message in messages:
        (warn if distributed is None else distributed.warn)(message)
    return result
