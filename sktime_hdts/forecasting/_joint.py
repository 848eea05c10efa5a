"""What a forecaster says about its series together: covariances, paths and scenarios."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.messages import name_some
from sktime_hdts._base.parameters import RandomState, check_integer, make_rng
from sktime_hdts._base.tables.panel import (
    Panel,
    read_panel,
    require_level_order,
    stack_matrices,
)
from sktime_hdts._base.time.labels import match_labels
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.arrays import IntArray
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.forecasting._history.forecasts import Predictor
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._history.horizon import Horizon, read_horizon
from sktime_hdts.forecasting._history.regressors import dates_ahead, table_ahead


def forecast_ahead(
    predictor: Predictor,
    fh: ForecastingHorizon,
    X: Any,
    method: str,
    later: pd.Index | None = None,
) -> tuple[Horizon, Forecast]:
    """The horizon and the forecast, for a ``method`` that has no in-sample answer."""
    horizon, forecast = predictor.forecast(fh, X, later)
    if horizon.steps.min() < 1:
        raise ValueError(f"{method} looks ahead only. Pass steps of 1 or more.")
    return horizon, forecast


def covariances(history: History, horizon: Horizon, forecast: Forecast) -> pd.DataFrame:
    """The table of ``predict_covariance``."""
    columns = history.columns
    require_memory(
        8 * 4 * len(horizon.future) * len(columns) ** 2,
        f"The covariance of {len(columns):,} series",
        "Use predict_var or sample_paths, which need no series-by-series matrix.",
    )
    matrices = forecast.series_covariance(horizon.steps)
    return stack_matrices(matrices, horizon.labels, columns)


def paths(
    history: History,
    horizon: Horizon,
    forecast: Forecast,
    n_paths: int,
    random_state: RandomState,
) -> pd.DataFrame:
    """The table of ``sample_paths``."""
    check_integer("n_paths", n_paths, 1)
    columns = history.columns
    n_rows = len(forecast.exog) - len(forecast.history)
    require_memory(
        8 * 5 * n_paths * n_rows * len(columns),
        f"Drawing {n_paths:,} paths of {len(columns):,} series",
        "Use a smaller n_paths, and call again for more.",
    )
    drawn = forecast.paths(horizon.steps, n_paths, make_rng(random_state))
    index = pd.MultiIndex.from_product(
        [pd.RangeIndex(n_paths, name="path"), horizon.labels]
    )
    values = drawn.swapaxes(0, 1).reshape(-1, len(columns))
    return history.layout.restore(pd.DataFrame(values, index, columns))


def scenario(
    predictor: Predictor, known: Any, fh: ForecastingHorizon | None, X: Any, method: str
) -> tuple[Horizon, Forecast]:
    """The horizon, by default the rows of ``known``, and the forecast given those."""
    history = predictor.history
    panel, places = _read_known(history, known, method)
    index, calendar = history.known.index, history.calendar
    X = table_ahead(history, X) or X
    if panel.layout.is_labelled:
        _check_ahead(panel.index, index, method)
        rows = ForecastingHorizon(panel.index, is_relative=False)
        labels = match_labels(panel.index, index, method, "known")
        later = dates_ahead(history, X, labels)
    else:
        rows = ForecastingHorizon(np.arange(len(panel.index)) + 1)
        later = dates_ahead(history, X)
    horizon, forecast = predictor.forecast(rows, X, later)
    values = np.full((horizon.steps.max(), len(history.columns)), np.nan)
    values[np.ix_(horizon.steps - 1, places)] = panel.values
    if fh is not None:
        if calendar.has_closed_days:  # fh must skip the same holidays as known
            asked = read_horizon(fh, index, method, later, calendar)
            later = horizon.future.append(later[later > horizon.future[-1]])
            more = max(asked.steps.max() - len(later), 0)
            later = later.append(calendar.following(later, more, method))
        horizon, further = forecast_ahead(predictor, fh, X, method, later)
        forecast = further if horizon.steps.max() > len(values) else forecast
    return horizon, forecast.given(values)


def _read_known(history: History, known: Any, method: str) -> tuple[Panel, IntArray]:
    """The known values, and the place of each of their columns among the series."""
    columns, date_format = history.columns, history.layout.date_format
    panel = read_panel(
        known, method, name="known", allow_missing=True, date_format=date_format
    )
    require_level_order(panel.columns, columns, method, "known")
    places = columns.get_indexer(panel.columns)
    if panel.layout.has_names and (places >= 0).all():
        return panel, places
    if panel.layout.has_names and len(places) != len(columns):
        raise ValueError(
            f"{method} found columns {name_some(panel.columns[places < 0])} in "
            f"known, which {history.owner} was not fitted on. Use labels among "
            f"{name_some(columns)}."
        )
    return panel.aligned(columns, method, "known"), np.arange(len(columns))


def _check_ahead(rows: pd.Index, history: pd.Index, method: str) -> None:
    """Require rows that are labelled like the history, and follow it."""
    try:
        past = rows[rows <= history[-1]]
    except (TypeError, ValueError):
        raise ValueError(
            f"{method} needs the rows of known labelled as those of y, which end at "
            f"{history[-1]!r}; got {rows[0]!r}. Use the index of a forecast."
        ) from None
    if len(past):
        raise ValueError(
            f"{method} looks ahead from {history[-1]}, but known has rows at "
            f"{name_some(past.astype(str))}. Pass values of those rows to update, with "
            "update_params=False."
        )
