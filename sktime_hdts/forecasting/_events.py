"""The events of a forecaster's history, with their labels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import name_some
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.labels import has_dates
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.preparation.events.finder import Outliers
from sktime_hdts.core.preparation.events.listing import (
    KINDS,
    list_events,
    list_outliers,
)
from sktime_hdts.core.preparation.events.model import WithEvents
from sktime_hdts.core.preparation.regressors.effects import steps_of
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._history.history import History

#: ``summary()`` lists so many of the latest events.
_LISTED = 5


def events_table(forecaster: ModelForecaster) -> pd.DataFrame:
    """The outliers, closures, shifts, launches and stops up to the cutoff."""
    tables = []
    for history, part in forecaster._parts():
        known, model, exog = _without_effects(history, part.model, "events_")
        found = list_events(model, known.values, exog.clock)
        table = pd.DataFrame(
            {
                "series": known.columns.to_flat_index()[found.columns],
                "start": known.index[found.starts],
                "end": known.index[found.ends],
                "kind": np.array(KINDS)[found.kinds],
                "size": found.sizes,
            }
        )
        tables.append(table[found.columns >= part.n_helping])
    return pd.concat(tables).sort_values("start", kind="stable", ignore_index=True)


def outliers_of_fit(forecaster: ModelForecaster) -> pd.DataFrame:
    """``outliers_`` of a long panel, whose fit has judged only the last rows."""
    tables = []
    for history, part in forecaster._parts():
        fitted = replace(history, n_known=part.n_rows)
        known, model, exog = _without_effects(fitted, part.model, "outliers_")
        table = outliers_table(known, list_outliers(model, known.values, exog.clock))
        helping = known.columns[: part.n_helping].to_flat_index()
        tables.append(table[~table["series"].isin(helping)])
    return pd.concat(tables).sort_values("time", kind="stable", ignore_index=True)


def outliers_table(panel: Panel, outliers: Outliers) -> pd.DataFrame:
    """The ``time``, ``series`` and ``value`` of each outlier, in time order."""
    order = np.argsort(outliers.rows, kind="stable")
    rows, columns = outliers.rows[order], outliers.columns[order]
    return pd.DataFrame(
        {
            "time": panel.index[rows],
            "series": panel.columns.to_flat_index()[columns],
            "value": panel.values[rows, columns],
        }
    )


def describe_events(forecaster: ModelForecaster) -> Blocks:
    """The events by kind, the latest of them, and the series that are transformed."""
    events = getattr(forecaster, "events_", None)
    if events is None:  # it was saved by a release that knew only outliers
        outliers = getattr(forecaster, "outliers_", None)
        return [] if outliers is None else [f"Outliers set aside: {len(outliers)}."]
    blocks: Blocks = ["No outliers, level shifts or closures were found."]
    if len(events):
        counts = events["kind"].value_counts()
        listed = ", ".join(f"{kind} {counts[kind]}" for kind in KINDS if kind in counts)
        blocks = [
            f"Events: {listed}. The model allows for them, and events_ lists them all.",
            "The latest ones, with sizes in each series' own units:",
            events[-_LISTED:].set_index("series"),
        ]
    logged = [
        history.columns[column]
        for history, part in forecaster._parts()
        if (model := steps_of(part.model)[1]) is not None
        for column in model.finder.powers.columns
        if column >= part.n_helping
    ]
    if logged:
        names = name_some(logged, 3)
        blocks.append(
            f"These series are modelled in logarithms or square roots: {names}."
        )
    return blocks


def _without_effects(
    history: History, fitted: Model, wanted: str
) -> tuple[Panel, WithEvents, Covariates]:
    """The known rows as the step for events sees them, that step, and their covariates."""
    effects, model = steps_of(fitted)
    if model is None:
        raise AttributeError(
            f"This {history.owner} has no {wanted}, since it was fitted without "
            "looking for events. Fit it again with its default preparation, which "
            "prepare=None and the published recipes switch off."
        )
    known = history.known
    exog = history.covariates(known.index)
    if effects is not None:
        known = replace(known, values=effects.remove(known.values, exog))
    return known, model, exog


def rows_in_a_week(index: pd.Index) -> float:
    """How many rows a week has; 1 if they have no dates."""
    if not has_dates(index) or len(index) < 2:
        return 1.0
    first, last = (getattr(x, "start_time", x) for x in index[[0, -1]])
    return float((len(index) - 1) * (pd.Timedelta(weeks=1) / (last - first)))
