"""sktime's ``score``, with the forecasts matched to ``y`` by label and not by position."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.layout import time_last, to_pandas
from sktime_hdts._base.tables.numbers import as_floats
from sktime_hdts._base.tables.panel import (
    match_columns,
    read_panel,
)
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._history.horizon import Horizon


def of_panel(history: History, y: Any, horizon: Horizon, forecast: Forecast) -> float:
    """The score of one model of all series."""
    owner, written = history.owner, history.layout.date_format
    actual = read_panel(y, owner, allow_missing=True, date_format=written)
    actual = actual.aligned(history.columns, owner)
    index = actual.index if actual.layout.is_labelled else None
    rows = _rows_at(horizon.labels, index, len(actual.index), owner)
    return _percentage_error(actual.values[rows], forecast.point(horizon.steps), owner)


def of_instances(forecaster: BaseForecaster, y: Any, predicted: Any) -> float:
    """The score of a model for each instance, which have ``predicted`` together."""
    owner = type(forecaster).__name__
    frame, layout = to_pandas(time_last(y), owner, "y")
    points = to_pandas(predicted, owner, "y")[0]
    values = as_floats(frame, owner, "y")
    if (order := match_columns(frame.columns, points.columns, owner, "y")) is not None:
        values = values[:, order]
    index = frame.index if layout.is_labelled else None
    rows = _rows_at(points.index, index, len(frame), owner)
    return _percentage_error(values[rows], points.to_numpy(float), owner)


def _rows_at(wanted: pd.Index, index: pd.Index | None, n: int, owner: str) -> Any:
    """Where ``wanted`` are among the ``n`` rows of y; by position if no label matches."""
    rows = np.full(len(wanted), -1)
    if index is not None:
        rows = index.to_flat_index().get_indexer(wanted.to_flat_index())
    if (rows >= 0).all():
        return rows
    problem = f"{owner}.score found no row of y at {name_some(wanted[rows < 0], 3)}"
    if (rows >= 0).any() or n != len(wanted):
        raise ValueError(f"{problem}. Pass a row for each step of fh.")
    if index is not None:
        warn(f"{problem}, so it compares the rows of y with the forecasts in order.")
    return slice(None)


def _percentage_error(actual: FloatArray, points: FloatArray, owner: str) -> float:
    from sktime.performance_metrics.forecasting import mean_absolute_percentage_error

    both = ~np.isnan(actual - points)
    if not both.any():
        raise ValueError(f"{owner}.score found only missing values. Pass other rows.")
    if not both.all():
        actual, points = actual[both], points[both]
    return float(mean_absolute_percentage_error(actual, points))
