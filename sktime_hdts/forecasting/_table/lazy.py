"""The Dask graph: survey the partitions, plan, shuffle by block, and forecast."""

import functools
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
from sktime_hdts.forecasting._table.allocator import reusing_memory
from sktime_hdts.forecasting._table.plan import (
    Plan,
    make_plan,
    memberships,
    one_group_each,
    with_keys,
)
from sktime_hdts.forecasting._table.request import OWNER, Request, decoded, is_text
from sktime_hdts.forecasting._table.shuffle import chunks, shuffled, unpack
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

    parts = [shuffled(table, _place_table, plan, count)]
    if request.future_has_ids and request.regressors:
        if members is not None:
            keyed = _keyed(containers.header(future, "future"), request)
            future = _mapped(future, _keyed, request, meta=keyed).merge(
                members, on="key"
            )
        parts.append(shuffled(future, _place_future, plan, count))
    meta = _empty_result(request, like)
    found = _mapped(parts[0], _forecast, plan, _whole(meta), *parts[1:], meta=meta)
    return found.clear_divisions()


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
    parts = (survey_rows(request.read(x, name), beside) for x in chunks(rows))
    return [functools.reduce(merged, parts)]


def _memberships(rows: pd.DataFrame, request: Request) -> pd.DataFrame:
    return memberships(request.read(rows, "table"))


def _plan(request: Request, table: Survey, future: Survey | None, _: Any) -> Plan:
    """``make_plan``, once the checks of the groups have passed."""

    def checked() -> Plan:
        plan = make_plan(request, table, future)
        found = plan.timeline.labels.dtype
        is_plain_date = isinstance(found, np.dtype) and found.kind == "M"
        if is_text(table.counts.index.dtype) and not is_plain_date:
            warn(
                f"{OWNER} has told Dask that the text in {request.time!r} is dates without "
                f"a time zone, but it reads as {found}, so to_parquet would write it "
                "wrongly. Convert it first, with dd.to_datetime() or .astype()."
            )
        return plan

    return _fitting(request, checked)


def _place_table(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    return plan.place(plan.request.read(rows, "table"), "table")


def _place_future(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    is_read = plan.request.group is not None
    return plan.place(rows if is_read else plan.request.read(rows, "future"), "future")


def _keyed(future: pd.DataFrame, request: Request) -> pd.DataFrame:
    rows = with_keys(request.read(future, "future"))
    return pd.DataFrame({name: decoded(column) for name, column in rows.items()})


def _empty_result(request: Request, like: pd.DataFrame) -> pd.DataFrame:
    ids, times = like[request.id], decoded(like[request.time])
    if is_text(times.dtype):
        times = times.astype(object).astype("M8[us]")
    empty = {name: pd.Series(dtype=float) for name in request.outputs}
    return pd.DataFrame({request.id: ids.array, request.time: times.array} | empty)


def _forecast(
    parcels: pd.DataFrame, plan: Plan, meta: pd.DataFrame, *coming: pd.DataFrame
) -> pd.DataFrame:
    request, known = plan.request, plan.controls.ids[:0]
    rows, future = unpack(parcels), unpack(coming[0]) if coming else None
    forecasts = None if rows is None else _fitting(request, plan.forecast, rows, future)
    dtype = meta[request.id].dtype
    if dtype == "category" and not has_known_categories(meta[request.id]):
        ids = known if forecasts is None else forecasts["id"].unique()
        dtype = pd.CategoricalDtype(pd.Index(ids, dtype=known.dtype))
    if forecasts is None:
        forecasts = meta[request.outputs].assign(id=known, step=np.zeros(0, dtype=int))
    return containers.as_pandas(forecasts, plan.timeline, request, dtype)


def _fitting(request: Request, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a step that fits. On a cluster's worker, its warnings reach the client too."""
    with (
        gathered_warnings() as messages,
        silent_if_off(request.forecaster),
        reusing_memory(),
    ):
        result = function(*arguments)
    distributed = sys.modules.get("distributed")
    for message in messages:
        (warn if distributed is None else distributed.warn)(message)
    return result
