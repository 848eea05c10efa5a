"""The windows of ``update_predict``. None lets a model see a row after its cutoff."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import warn
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.forecasting._history.history import History


def additions(history: History, rows: Panel, cv: Any) -> Iterator[Panel | None]:
    """For each training window of ``cv``, the rows that move the cutoff to its end.

    An empty window ends just before ``rows``; None means that the cutoff is there.
    """
    added = 0
    for window, _ in cv.split(rows.index):
        if not len(window):
            yield _row_before(history, rows.index)
            added = 0
            continue
        # Of the rows that an earlier window has added, the last is enough: it shows
        # that a row absent after it is absent from y, and was not left out.
        part = slice(min(max(window[0], added - 1), window[-1]), window[-1] + 1)
        yield replace(rows, values=rows.values[part], index=rows.index[part])
        added = part.stop


def up_to_cutoff(rows: Panel, history: History) -> Panel:
    """A collection's ``rows``, with an empty one at the cutoff if they end before it."""
    if rows.index[-1] >= history.cutoff[0]:
        return rows
    values = np.pad(rows.values, [(0, 1), (0, 0)], constant_values=np.nan)
    return replace(rows, values=values, index=rows.index.append(history.cutoff))


def warn_moved_back(before: History, after: History) -> None:
    """Say so if an update has moved the cutoff to an earlier row."""
    old, new = before.cutoff[0], after.cutoff[0]
    if new < old:
        warn(
            f"The rows given to {after.owner}.update end at {new}, so "
            f"forecasts now start after that row, and no longer after {old}. To "
            "revise old rows and keep the origin, pass the last row with them."
        )


def warn_in_sample(cutoffs: list[Any], fitted_until: pd.Index, owner: str) -> None:
    """Say so if parameters that are kept have seen rows after one of the ``cutoffs``."""
    if cutoffs and len(fitted_until) and min(cutoffs) < fitted_until[0]:
        warn(
            f"{owner} keeps parameters that were fitted on the rows up to "
            f"{fitted_until[0]}, so its forecasts from earlier cutoffs are in-sample. "
            "Fit on earlier rows, or pass update_params=True."
        )


def by_cutoff(forecasts: dict[Any, pd.DataFrame], rows: Panel) -> Any:
    """sktime's form: one table for one step, and a block of columns a cutoff for more."""
    layout, tables = rows.layout, list(forecasts.values())
    if not tables:
        return pd.DataFrame()
    if len(tables[0]) == 1:
        parts = [layout.restore(pd.concat(tables))]
    else:
        parts = [layout.restore(table) for table in tables]
    if layout.container == "series":
        parts = [layout.contain(part) for part in parts]
    if len(tables[0]) == 1:
        return parts[0]
    return pd.concat(parts, axis=1, keys=list(forecasts), sort=False).sort_index()


def _row_before(history: History, index: pd.Index) -> Panel | None:
    n = history.index.searchsorted(index[0])
    if not n:
        raise ValueError(
            f"{history.owner} has no rows before {index[0]} to forecast from. Use "
            "a cv that starts with a training window."
        )
    if n >= history.n_known:
        return None
    row = slice(n - 1, n)
    return replace(history.known, values=history.values[row], index=history.index[row])
