"""Fit the series that an update has added, and leave the model of the others alone."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from sktime_hdts._base.estimator import twin
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.recipes.new_series import Part, WithNewSeries, parts_of
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._history.forecasts import constants_of

Forecaster = TypeVar("Forecaster", bound=ModelForecaster)

#: New series are fitted beside so many old ones, to borrow their effects and patterns. A
#: mean over them is off by a tenth of their standard deviation.
_HELPING = 100
#: The fitted tables, each with the column that names the series, if its index does not.
_TABLES = {
    "effects_": None,
    "multiplicative_": None,
    "differenced_": None,
    "links_": "effect",
    "outliers_": "series",
}


def fit_new_series(forecaster: Forecaster, fit: Callable[[Forecaster], Model]) -> None:
    """``fit`` all series added since the last fit, if one is new or has doubled its values.

    So a young series' parameters keep up with it, in a few fits over its whole life.
    """
    model, known = forecaster._model, forecaster._history.known
    old = parts_of(model, forecaster._n_fitted, len(forecaster._constants))[0]
    n_old, p = len(old.columns), len(known.columns)
    counts = (~np.isnan(known.values[:, n_old:])).sum(axis=0)
    before = model.counts if isinstance(model, WithNewSeries) else counts[:0]
    if len(counts) == len(before) and (counts < 2 * before).all():
        return
    seen = np.flatnonzero(~np.isnan(np.fmax.reduce(known.values[:, :n_old], axis=0)))
    helping = representative_columns(known.values, _HELPING, among=seen)
    columns, learner = np.append(helping, np.arange(n_old, p)), twin(forecaster)
    learner._history = forecaster._history.of_series(columns)
    new = Part(fit(learner), columns, len(helping), len(known.index))
    forecaster._model = WithNewSeries(old, new, counts)
    constants = constants_of(known.values[:, n_old:])
    forecaster._constants = np.append(forecaster._constants[:n_old], constants)
    _add_attributes(forecaster, learner, known.columns[n_old:].to_flat_index())


def _add_attributes(
    forecaster: ModelForecaster, learner: ModelForecaster, added: pd.Index
) -> None:
    """Give the fitted tables their rows for the ``added`` series."""
    for name in _TABLES.keys() & vars(forecaster).keys():
        ours, theirs = getattr(forecaster, name), getattr(learner, name)
        column = _TABLES[name]
        stale, fresh = (
            (x[column] if column else x.index.to_flat_index()).isin(added)
            for x in (ours, theirs)
        )
        both = pd.concat([ours[~stale], theirs[fresh]], ignore_index=bool(column))
        if name == "outliers_":
            both = both.sort_values("time", kind="stable", ignore_index=True)
        setattr(forecaster, name, both)
