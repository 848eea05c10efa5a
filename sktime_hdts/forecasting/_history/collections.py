"""What forecasters do for collections alone: separate models, residuals and totals."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.parameters import check_choice
from sktime_hdts._base.sktime_private import set_cutoff
from sktime_hdts._base.tables.layout import (
    in_order_of,
    instances_of,
    is_collection,
    time_labels,
    time_last,
    to_pandas,
)
from sktime_hdts._base.tables.numbers import refuse_misread_file, warn_split_dates
from sktime_hdts._base.tables.panel import Panel, require_level_order

#: The label by which sktime's ``Aggregator`` marks a total.
_TOTAL = "__total"


def wants_separate_models(forecaster: BaseForecaster, y: Any) -> bool:
    """Whether ``y`` is a collection of multivariate instances, or the config says so."""
    choice = forecaster.get_config()["collection"]
    check_choice('The config "collection"', choice, ["joint", "separate"])
    frame = to_pandas(y, type(forecaster).__name__, "y")[0]
    if not isinstance(frame.index, pd.MultiIndex):
        return False
    refuse_misread_file(frame, type(forecaster).__name__, "y")
    warn_split_dates(frame.index, type(forecaster).__name__, "y")
    return choice == "separate" or frame.shape[1] > 1


def is_too_ragged(forecaster: BaseForecaster, y: Any, panel: Panel) -> bool:
    """Whether instances differ in their rows, and ``forecaster`` cannot take that."""
    if not panel.layout.levels or forecaster.get_tag("capability:missing_values"):
        return False
    name = type(forecaster).__name__
    n_rows = len(to_pandas(y, name, "y")[0])
    if n_rows == panel.values.size or n_rows > np.count_nonzero(
        ~np.isnan(panel.values)
    ):
        return False
    warn(
        f"The instances of y have different time stamps, and {name} cannot take missing "
        "values, so it fits a separate model to each. For one joint model, cut them to "
        "their common rows, or use AutoHDForecaster."
    )
    return True


def paired(forecaster: BaseForecaster, y: Any, X: Any) -> tuple[Any, Any]:
    """``y`` and ``X`` for sktime's separate models, with their instances in one order.

    That is the order of the fit, or in ``fit`` that of ``y``. One table of regressors is
    given to each instance.
    """
    name, y = type(forecaster).__name__, time_last(y)
    if forecaster.is_fitted:
        instances = forecaster.forecasters_.index
    elif is_collection(y):
        instances = instances_of(y)
    else:
        return y, time_last(X)
    if is_collection(y):
        _require_instances(instances, y, name, "y")
        y = in_order_of(instances, y)
    X = in_order_of(instances, _for_each(instances, X, name))
    if is_collection(X):
        _require_instances(instances, X, name, "X")
    return y, X


def are_3d_arrays(y: Any, X: Any) -> bool:
    """Whether ``y``, and ``X`` if there is one, have the axes (instance, column, time)."""
    given = [y] if X is None else [y, X]
    return all(isinstance(data, np.ndarray) and data.ndim == 3 for data in given)


def update_from_arrays(
    forecaster: BaseForecaster, y: np.ndarray, X: Any, update_params: bool
) -> None:
    """Update each instance's model from a 3-D array, whose rows sktime counts from 0."""
    models = forecaster.forecasters_.iloc[:, 0]
    if len(y) != len(models):
        raise ValueError(
            f"{type(forecaster).__name__} was fitted to {len(models)} instances, and y "
            f"has {len(y)}. Pass the same instances, or fit again."
        )
    for position, model in enumerate(models):
        regressors = None if X is None else X[position].T
        model.update(y[position].T, regressors, update_params)
    set_cutoff(forecaster, models.iloc[0].cutoff)


def instance_residuals(
    forecaster: BaseForecaster, y: Any, X: Any, levels: list[Any] | None
) -> pd.DataFrame:
    """The residuals of each instance's model, as one collection."""
    name, models = type(forecaster).__name__, forecaster.forecasters_.iloc[:, 0]
    ys, Xs = _instances(y, name), _instances(_for_each(models.index, X, name), name)
    keys = list(models.index if y is None else ys)
    parts = [
        models.loc[key].predict_residuals(ys.get(key), Xs.get(key)) for key in keys
    ]
    return pd.concat(parts, keys=keys, names=levels)


def has_totals(panel: Panel) -> bool:
    """Whether ``panel`` came as a hierarchy to which sktime has added the totals."""
    lowest = panel.columns.get_level_values(panel.columns.nlevels - 1)
    return bool(panel.layout.levels) and _TOTAL in lowest


def at_cells(table: pd.DataFrame, actual: Panel, y: Any) -> pd.DataFrame:
    """Residuals at the rows of the collection ``y``, or over each series' lifetime."""
    layout = actual.layout
    if y is None:
        seen = ~np.isnan(actual.values)
        begun = np.logical_or.accumulate(seen)
        span = begun & np.logical_or.accumulate(seen[::-1])[::-1]
        return table[(span.T if layout.time_level else span).ravel()]
    levels = [y.index.get_level_values(level) for level in range(y.index.nlevels)]
    levels[layout.time_level] = time_labels(y, layout)
    return table.reindex(pd.MultiIndex.from_arrays(levels)).set_axis(y.index)


def _for_each(instances: pd.Index, X: Any, owner: str) -> Any:
    """A pandas table as a collection that has it for each instance; else ``X``."""
    if not isinstance(X, pd.DataFrame | pd.Series):
        return X
    frame, layout = to_pandas(X, owner, "X")
    if frame.index.nlevels > 1 or layout.container not in ("frame", "series"):
        return X
    return pd.concat([frame] * len(instances), keys=instances)


def _require_instances(
    instances: pd.Index, frame: pd.DataFrame, owner: str, name: str
) -> None:
    """Raise unless ``frame`` has just these. Wholly other labels match by position."""
    require_level_order(instances_of(frame), instances, owner, name)
    wanted, given = instances.to_flat_index(), instances_of(frame).to_flat_index()
    missing, extra = wanted[~wanted.isin(given)], given[~given.isin(wanted)]
    if len(missing) == len(extra) == len(wanted) or not len(missing) + len(extra):
        return
    problem = f"missing {name_some(missing)}"
    if not len(missing):
        problem = f"unexpected {name_some(extra)}"
    raise ValueError(
        f"{owner} has a model for each instance, and the instances of {name} differ: "
        f"{problem}. Pass the same instances, in any order."
    )


def _instances(data: Any, owner: str) -> dict[Any, pd.DataFrame]:
    if data is None:
        return {}
    frame = time_last(to_pandas(data, owner, "y and X")[0])
    levels = list(range(frame.index.nlevels - 1))
    groups = frame.groupby(level=levels if len(levels) > 1 else 0, sort=False)
    return {key: rows.droplevel(levels) for key, rows in groups}
