"""Bring the rows of each block together, through Dask's shuffle.

The rows that a partition sends to another travel as one packed value, with each id written
once. That halves the bytes, and no dtype has to survive the shuffle.
"""

import pickle
from collections.abc import Callable, Iterator
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from sktime_hdts.forecasting._table.plan import Plan
from sktime_hdts.forecasting._table.request import decoded

#: A partition is read so many rows at a time, so that a large one is not copied whole.
_CHUNK_ROWS = 1_000_000


def chunks(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Consecutive rows; at least one chunk, even if it is empty."""
    for start in range(0, max(len(rows), 1), _CHUNK_ROWS):
        yield rows.iloc[start : start + _CHUNK_ROWS]


def shuffled(
    frame: dd.DataFrame,
    place: Callable[[pd.DataFrame, Plan], pd.DataFrame],
    plan: Any,
    count: int,
) -> dd.DataFrame:
    """``count`` partitions to ``unpack``, each of whole blocks. ``plan`` is delayed."""
    packed = frame.map_partitions(
        _pack, place, plan, count, meta=_parcels([], []), enforce_metadata=False
    )
    # Fused with the packing, the reading waits for the plan, and cannot fill the memory.
    packed = packed.clear_divisions().optimize()
    return packed.set_index("partition", divisions=list(range(count + 1)))


def unpack(parcels: pd.DataFrame) -> pd.DataFrame | None:
    """The placed rows of a partition of ``shuffled``; None if it has none."""
    if not len(parcels):
        return None
    ids, parts = zip(*map(pickle.loads, parcels["rows"]), strict=True)
    codes, distinct = pd.factorize(ids[0].append(list(ids[1:])))
    starts = np.cumsum([0, *map(len, ids[:-1])]).repeat([len(part) for part in parts])
    rows = pd.concat(parts, ignore_index=True)
    rows["id"] = pd.Categorical.from_codes(codes[rows["id"] + starts], distinct)
    return rows


def _pack(
    frame: pd.DataFrame,
    place: Callable[[pd.DataFrame, Plan], pd.DataFrame],
    plan: Plan,
    count: int,
) -> pd.DataFrame:
    partitions, parcels = [], []
    for rows in (place(chunk, plan) for chunk in chunks(frame)):
        codes, ids = pd.factorize(rows.pop("id"))
        rows, ids = pd.DataFrame({x: decoded(rows[x]) for x in rows}), decoded(ids)
        # Workers own runs of partitions, so the blocks are spread over all of them.
        block, is_group = rows["block"], plan.request.group is not None
        partition = block % count if is_group else block * count // plan.n_blocks
        for number, members in rows.groupby(partition).indices.items():
            local, used = pd.factorize(codes[members])
            part = rows.take(members).reset_index(drop=True)
            part["id"] = local.astype(np.int32)
            partitions.append(number)
            parcels.append(pickle.dumps((ids[used], part)))
    return _parcels(partitions, parcels)


def _parcels(partitions: list[int], parcels: list[bytes]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "partition": np.array(partitions, dtype=np.int64),
            "rows": pd.array(parcels, dtype="large_binary[pyarrow]"),
        }
    )
