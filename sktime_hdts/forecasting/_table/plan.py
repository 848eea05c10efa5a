"""What is decided once for a table, and how any part of it is then forecast."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.gathering import gathered_warnings
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.parallel import map_blocks
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._table.block import Block, innermost, read_block
from sktime_hdts.forecasting._table.request import OWNER, Request, decoded
from sktime_hdts.forecasting._table.survey import Survey, hashed
from sktime_hdts.forecasting._table.timeline import Timeline, read_timeline

#: A block has at most about so many series, and so many values. A fit takes some twenty
#: times the memory of its values (docs/performance.md), so this keeps it under 1 GB.
BLOCK_SERIES, _BLOCK_VALUES = 8_000, 4_000_000
#: A group of so many series learns for itself, as the sample may hold only other groups.
#: It is the fewest that a wide fit learns its priors from (docs/performance.md).
_LARGE_GROUP = 256
#: If the forecaster fails on a block and on each of so many other series, it is at fault.
_CONTROLS = 8
#: A warning gives at most so many reasons.
_QUOTED = 6

#: The series that have no forecast, for each reason.
Faults = dict[str, list[object]]


@dataclass(frozen=True)
class Plan:
    """The small part that every block shares."""

    request: Request
    timeline: Timeline
    n_blocks: int  # unless each group is one
    forecaster: BaseForecaster
    #: The rows of a ``future`` without ids; of one with ids, only the columns.
    shared_future: pd.DataFrame | None
    controls: Block

    def place(self, rows: pd.DataFrame, name: str) -> pd.DataFrame:
        """Rows of "table" or "future", with a ``row`` for the time and with a ``block``.

        With groups, the future comes with its blocks, from the ``memberships``.
        """
        placed = _placed(rows, self.timeline, name)
        if self.request.group is None:
            return placed.assign(block=hashed(rows["id"]) % self.n_blocks)
        return placed.assign(block=hashed(rows["group"])) if "group" in rows else placed

    def forecast(self, rows: pd.DataFrame, future: pd.DataFrame | None) -> pd.DataFrame:
        """The forecasts of whole blocks, sorted, with the ``id`` and the ``step`` from 0."""
        blocks = rows.groupby("block").indices
        coming = {} if future is None else future.groupby("block").indices

        def tasks() -> Iterator[tuple[Plan, pd.DataFrame, pd.DataFrame | None]]:
            for block, members in blocks.items():
                own = None if future is None else future.iloc[coming.get(block, [])]
                yield (
                    self,
                    rows.iloc[members],
                    self.shared_future if own is None else own,
                )

        results = list(map_blocks(_forecast_block, tasks(), None, len(blocks)))
        ids, forecasts, faults, messages = zip(*results, strict=True)
        for message in dict.fromkeys(each for said in messages for each in said):
            warn(message)
        if text := _describe(*faults):
            warn(f"{OWNER} has no forecast, and gives missing values, for {text}")
        rank, labels = pd.factorize(ids[0].append(list(ids[1:])), sort=True)
        values = np.concatenate(forecasts)[np.argsort(rank)]
        table = pd.DataFrame(
            values.reshape(-1, values.shape[2]), columns=self.request.outputs
        )
        steps = np.arange(values.shape[1])
        return table.assign(
            id=labels.repeat(len(steps)), step=np.tile(steps, len(rank))
        )


def make_plan(request: Request, table: Survey, future: Survey | None) -> Plan:
    """Read the calendar, count the blocks, and pretrain on the sample."""
    if not len(table.counts):
        raise ValueError(
            f"{OWNER} got an empty table. Pass a row for each id and time."
        )
    later = None if future is None else future.counts.index
    timeline = read_timeline(table.counts, later, request.fh, bool(request.regressors))
    coming = None if future is None else _placed(future.sample, timeline, "future")
    per_series = len(timeline.past) * (1 + len(request.regressors))
    fitting = max(_BLOCK_VALUES // per_series, 1)
    rows = _placed(table.first(max(fitting, _CONTROLS)), timeline, "table")
    sample, faults = read_block(rows, coming, request, timeline)
    usable, named = _screened(sample, faults)
    if not len(usable) and (request.group is None or table.is_whole):
        raise ValueError(f"{OWNER} found no series to forecast: {_describe(named)}")

    # A power of two, so that most series keep their block as a table grows.
    width = min(BLOCK_SERIES, fitting)
    n_blocks = 2 ** max(math.ceil(math.log2(table.n_series / width)), 0)
    forecaster = request.forecaster
    # One fit of ours learns all that pretraining would.
    is_one_fit = n_blocks == 1 and request.group is None
    if (
        forecaster.get_tag("capability:pretrain", False, raise_error=False)
        and forecaster.state != "pretrained"
        and not (is_one_fit and isinstance(forecaster, ModelForecaster))
        and len(usable) > 2  # sktime takes a narrower table for one series
    ):
        forecaster = sample.take(usable).pretrained(forecaster)
    gaps = np.isnan(sample.values[:, usable]).sum(axis=0)
    fullest = usable[np.argsort(gaps, kind="stable")[:_CONTROLS]]
    shared = coming[:0].copy() if coming is not None and "id" in coming else coming
    return Plan(
        request, timeline, n_blocks, forecaster, shared, sample.take(np.sort(fullest))
    )


def memberships(rows: pd.DataFrame) -> pd.DataFrame:
    """Each ``id`` of some rows with groups, its hash as a ``key``, and its ``block``."""
    pairs = rows[["id", "group"]].drop_duplicates()
    return pd.DataFrame(
        {
            "id": decoded(pairs["id"]),
            "key": hashed(pairs["id"]),
            "block": hashed(pairs["group"]),
        }
    )


def with_keys(future: pd.DataFrame) -> pd.DataFrame:
    """Rows of the future, ready to be merged with ``one_group_each``."""
    return future.assign(key=hashed(future["id"]))


def one_group_each(members: pd.DataFrame) -> pd.DataFrame:
    """The ``key`` and ``block`` of each series, from all its ``memberships``."""
    members = members.drop_duplicates(["key", "block"])
    if len(split := members["id"][members["key"].duplicated()].unique()):
        raise ValueError(
            f"{OWNER} found the series {name_some(split)} in more than one group. Give "
            "each series one group, or make the group a part of the id."
        )
    return members[["key", "block"]]


def _placed(rows: pd.DataFrame, timeline: Timeline, name: str) -> pd.DataFrame:
    row = timeline.place(rows["time"], name)
    return rows.drop(columns=["time", "group", "key"], errors="ignore").assign(row=row)


def _screened(block: Block, faults: dict[str, BoolArray]) -> tuple[IntArray, Faults]:
    """The usable series, and the others under their first fault."""
    usable, named = np.ones(len(block.ids), dtype=bool), {}
    for fault, has_it in faults.items():
        named[f"with {fault}"] = block.ids[has_it & usable].tolist()
        usable &= ~has_it
    return np.flatnonzero(usable), named


def _describe(*faults: Faults) -> str:
    reasons: Faults = {}
    for each in faults:
        for reason, ids in each.items():
            reasons.setdefault(reason, []).extend(ids)
    found = [(ids, reason.rstrip(".")) for reason, ids in reasons.items() if ids]
    if others := [label for ids, _ in found[_QUOTED:] for label in ids]:
        found[_QUOTED:] = [(others, "for other reasons")]
    parts = [f"{name_some(ids)}, {reason}" for ids, reason in found]
    return f"the series {'; '.join(parts)}." if parts else ""


def _forecast_block(
    plan: Plan, rows: pd.DataFrame, future: pd.DataFrame | None
) -> tuple[pd.Index, FloatArray, Faults, list[str]]:
    """The ids, their (series, steps, outputs) forecasts, their faults, and any warnings."""
    block, faults = read_block(rows, future, plan.request, plan.timeline)
    usable, named = _screened(block, faults)
    shape = len(block.ids), len(plan.timeline.steps), len(plan.request.outputs)
    is_large_group = plan.request.group is not None and len(usable) >= _LARGE_GROUP
    if is_large_group and isinstance(plan.forecaster, ModelForecaster):
        plan = replace(plan, forecaster=plan.request.forecaster)
    forecasts, forecaster = np.full(shape, np.nan), plan.forecaster
    cohorts = block.take(usable).cohorts(forecaster) if len(usable) else []
    name = type(forecaster).__name__
    with gathered_warnings() as messages:
        for members in (usable[cohort] for cohort in cohorts):
            found = _attempt(block.take(members), forecaster)
            if isinstance(found, Exception):
                with gathered_warnings():
                    culprits = _culprits(plan, block, members, found)
                for culprit, error in culprits.items():
                    reason = f"on which {name} failed: {error}"
                    named.setdefault(reason, []).append(block.ids[culprit])
                members = members[~np.isin(members, list(culprits))]
                if not len(members):
                    continue
                found = block.take(members).forecast(forecaster)
            forecasts[members] = found
        is_joint = any(
            x.get_tag("capability:multivariate") for x in innermost(forecaster)
        )
        if len(cohorts) > 1 and is_joint:
            warn(
                f"{OWNER} gives {name} no ragged panel, so only series with the same first "
                "and last time are fitted together. For one joint model, cut them to "
                "their common rows, or use AutoHDForecaster."
            )
    return block.ids, forecasts, named, messages


def _attempt(block: Block, forecaster: BaseForecaster) -> FloatArray | Exception:
    """The forecasts, or the error if one series could have caused it."""
    try:
        return block.forecast(forecaster)
    except (MemoryError, OSError, Warning):
        raise
    except Exception as error:
        return error


def _culprits(
    plan: Plan, block: Block, members: IntArray, error: Exception
) -> dict[int, Exception]:
    """The series to blame for ``error``, by bisection. It is raised if there are none."""

    def failure(whole: Block, columns: IntArray) -> Exception | None:
        found = _attempt(whole.take(columns), plan.forecaster)
        return found if isinstance(found, Exception) else None

    def search(columns: IntArray, cause: Exception) -> dict[int, Exception]:
        if len(columns) == 1:
            return {int(columns[0]): cause}
        found: dict[int, Exception] = {}
        for half in np.array_split(columns, 2):
            if (again := failure(block, half)) is not None:
                found |= search(half, again)
        return found

    controls = np.arange(len(plan.controls.ids))
    trials = [controls, *controls[:, None]]
    if all(failure(plan.controls, trial) is not None for trial in trials):
        raise error
    if not (culprits := search(members, error)):
        raise error
    return culprits
