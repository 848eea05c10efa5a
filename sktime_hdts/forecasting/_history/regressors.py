"""Placing the rows of a user's ``X`` beside a history, or after it."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.tables.layout import time_labels, to_pandas
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.tables.rows import label_rows
from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts.forecasting._history.exogenous_table import (
    ExogenousTable,
    read_exogenous,
)
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._history.horizon import coming_rows


def table_beside(
    X: Any, y: Any, rows: Panel, owner: str, history: History | None = None
) -> ExogenousTable | None:
    """The ``X`` that came with ``y``, whose panel is ``rows``; in ``fit``, no history.

    An array has a row for each of y's, in the order given, and then any later ones.
    """
    if X is None or (history and not history.exogenous):
        return None
    labels = rows.index
    frame, layout = to_pandas(X, owner, "X")
    if rows.layout.is_labelled and not layout.is_labelled and frame.index.nlevels == 1:
        given = to_pandas(y, owner, "y")[0]
        if rows.layout.levels and len(frame) == len(given):
            X = frame.set_axis(given.index)
        elif not rows.layout.levels and len(given) == len(labels):
            labels = labels[time_labels(given, rows.layout).argsort().argsort()]
    table = read_exogenous(X, rows, owner)
    if history and history.exogenous:
        table = history.exogenous.conformed(table)
    if table.is_labelled:
        return table
    calendar = history.calendar if history else read_calendar(rows.index)
    count = max(table.n_times - len(labels), 0)
    return table.labelled(labels.append(calendar.following(rows.index, count, owner)))


def table_ahead(history: History, X: Any) -> ExogenousTable | None:
    """The ``X`` of a forecast, if there are regressors."""
    exogenous, owner = history.exogenous, history.owner
    if X is None or exogenous is None or isinstance(X, ExogenousTable):
        return X if exogenous else None
    known = history.known
    table = exogenous.conformed(read_exogenous(X, known, owner))
    if table.is_labelled:
        return table
    if exogenous.own and table.width == 1:
        raise ValueError(
            f"{owner} was fitted with each series' own regressors, and the rows of X do "
            "not say which series they belong to. Pass X as a collection, as in fit."
        )
    found = table.at(pd.RangeIndex(table.n_times), owner, history.takes_missing)[0]
    given = np.hstack([values[:, :1] for values in found.values()])
    stored = np.hstack([values[: history.n_known, :1] for values in exogenous.values])
    return table.labelled(
        label_rows(given, stored, known.index, history.calendar, owner)
    )


def dates_ahead(history: History, X: Any, rows: pd.Index | None = None) -> pd.Index:
    """The labels to come, as far as ``X`` tells them, or else the ``rows`` at hand."""
    known = history.known.index
    dates = known[:0]
    if isinstance(X, ExogenousTable):
        dates = X.times
    elif isinstance(X, pd.DataFrame) and X.index.dtype == known.dtype:
        dates = X.index  # even without regressors
    dates = dates[dates > known[-1]].unique().sort_values()
    if rows is None or rows[rows > known[-1]].isin(dates).all():
        return dates
    return coming_rows(rows, known, history.calendar)
