"""The one way from a raw panel to a forecaster's own fit: effects, seasons, events."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.sktime_private import stored_horizon
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import read_seasons
from sktime_hdts.core.inference.holdout import USUAL_HORIZON
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.events.finder import EventPrior
from sktime_hdts.core.preparation.events.fitting import (
    Family,
    fit_events,
    periods_despite_events,
)
from sktime_hdts.core.preparation.pipeline import longest_season
from sktime_hdts.core.preparation.regressors import fit_all_effects
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.preparation.window import window_start
from sktime_hdts.core.recipes.shared import Shared
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._events import outliers_table, rows_in_a_week
from sktime_hdts.forecasting._history.horizon import steps_reached
from sktime_hdts.forecasting._history.skipped import Skipped

_SEASONALITY = {
    "lags": "seasonal lags",
    "means": "a seasonal pattern and lags",
    "differences": "seasonal differences and lags",
}


def fit_raw(
    forecaster: ModelForecaster,
    panel: Panel,
    exog: Covariates,
    fit: Callable[[Panel, IntArray, Periods], Model],
    family: Family,
    all_rows: bool = False,
    earlier: Shared | None = None,
) -> Model:
    """Take out the effects and the events, and ``fit`` what is left.

    ``fit`` gets a panel without regressors, its clock and its seasonal periods. Each step
    here sets its own fitted attributes on ``forecaster``, which has a parameter ``sp``.
    Of a long panel ``fit`` gets the last rows only, unless it needs ``all_rows``.
    The seasons and the prior of the effects are an ``earlier`` panel's, if there is one.
    If its forecasts do not suit these series, that raises ``UnlikeSeriesError``.
    """
    seasons = read_seasons(forecaster.sp, panel.index)
    raw = panel.values
    prior = earlier.effects if earlier else None
    effects = fit_all_effects(raw, exog, seasons.periods, prior)
    left = raw if effects is None else effects.remove(raw, exog)
    week = rows_in_a_week(panel.index)
    if earlier is None:
        start = window_start(left, seasons.periods)
        periods = periods_despite_events(
            left[start:], exog.clock[start:], seasons, week
        )
    else:
        periods = earlier.periods
    if set(periods) - set(seasons.periods) and (exog.n_regressors or (raw == 0).any()):
        # Effects and closures may depend on a season that only the data have shown.
        effects = fit_all_effects(
            raw, exog, tuple(sorted({*periods, *seasons.periods})), prior
        )
        left = raw if effects is None else effects.remove(raw, exog)
    panel, coef = replace(panel, values=left), np.empty((0, len(panel.columns)))
    multiplicative = np.zeros(len(panel.columns), dtype=bool)
    if effects is not None:
        coef, multiplicative = effects.slopes(exog), effects.multiplicative
    forecaster.effects_ = pd.DataFrame(
        coef.T, panel.columns, forecaster._regressor_names(exog)
    )
    forecaster.multiplicative_ = pd.Series(
        multiplicative, panel.columns, name="multiplicative"
    )
    forecaster.sp_ = list(periods) if len(periods) > 1 else periods[0] if periods else 1
    start = 0 if all_rows or forecaster._all_rows else window_start(left, periods)

    def fit_cleaned(values: FloatArray) -> Model:
        if earlier is not None:
            earlier.require_calibrated(values, exog.clock[start:])
        window = replace(panel, values=values, index=panel.index[start:])
        return fit(window, exog.clock[start:], periods)

    known = EventPrior(earlier.seasons, earlier.counts) if earlier else None
    model, outliers = fit_events(
        panel.values, exog.clock, periods, fit_cleaned, family, week, start, known
    )
    forecaster.outliers_ = outliers_table(panel, outliers)
    forecaster._skipped = Skipped(start)
    if start:  # those of all rows are found when they are asked for
        del forecaster.outliers_
    return model if effects is None else effects.restore(model)


def longest_step(
    forecaster: ModelForecaster, index: pd.Index, periods: Periods
) -> float:
    """How far ahead to fit a model that forecasts each step directly.

    It learns any later steps when ``predict`` asks for them.
    """
    fh = stored_horizon(forecaster)
    if fh is not None:
        return steps_reached(fh, index)
    return max(USUAL_HORIZON, longest_season(periods))


def describe_seasons(sp: float | list[float], seasonality: str | None = None) -> str:
    """A sentence on the periods that were used, and how if ``seasonality`` is given."""
    if seasonality == "none" or sp == 1:
        return "No seasonality is modelled."
    periods = " and ".join(f"{period:.4g}" for period in np.atleast_1d(sp))
    how = f" with {_SEASONALITY[seasonality]}" if seasonality else ""
    return f"Seasonality of period {periods} is modelled{how}."


def describe_differences(differenced: pd.Series) -> str:
    """A sentence on how many series are modelled in first differences."""
    count = differenced.sum() or "none"
    return f"First differences are taken of {count} of the {len(differenced)} series."


def warn_pulled_back(forecaster: ModelForecaster, names: pd.Index) -> None:
    """Tell the user of the series whose first fit was explosive, if there are any."""
    if len(names):
        warn(
            f"{type(forecaster).__name__} found an explosive fit for {name_some(names, 3)}, "
            "and pulled it back toward a stable model. If these series really grow "
            "exponentially, model their logarithms.",
            estimator=forecaster,
        )
