"""The linear part of ``AutoHDForecaster``: a model of all series, with each own AR."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.flattening import flatten
from sktime_hdts.core.models.linear.links import Links
from sktime_hdts.core.preparation.pipeline import MOST_TRIED, Preparation
from sktime_hdts.core.preparation.stationary_panel import Stationary
from sktime_hdts.core.recipes.latent import affords_full_var, fit_full_var
from sktime_hdts.core.recipes.linked import LinkSearch
from sktime_hdts.core.recipes.with_own_lags import (
    Combination,
    Combined,
    combine_alike,
    fit_with_own_lags,
)

WITH_LEADERS, WITHOUT_LEADERS, FULL_VAR = range(3)


@dataclass(frozen=True)
class Linear:
    """The model of the adjusted levels, and the selected links that are in it."""

    combined: Combined
    links: Links


def fit_linear(prepared: Preparation, earlier: Combination | None = None) -> Linear:
    """Fit the linked regression with or without leaders, or a full VAR: the best tried.

    An ``earlier`` panel's trial can stand in for this one's.
    """
    selected, is_sampled = Links.none(), prepared.raw.shape[1] > MOST_TRIED

    def fit(rows: Stationary, variant: int | None) -> dict[int, Autoregression]:
        nonlocal selected
        search, models = LinkSearch(rows), {}
        if variant is not None:
            variants = [variant]
        else:
            variants = [WITH_LEADERS, WITHOUT_LEADERS]
            if not search.leaders:  # a very wide panel is then not searched either
                variants = [WITHOUT_LEADERS if is_sampled else WITH_LEADERS]
            variants += [FULL_VAR] * affords_full_var(rows.values)
        for each in variants:
            if each == FULL_VAR:
                var = flatten(fit_full_var(rows.filled()))
                models[each] = rows.in_levels(rows.observed(var))
                selected = Links.none()
            else:
                models[each], selected = search.fit(with_leaders=each == WITH_LEADERS)
        del search
        rows.release_sample()
        return models

    if earlier is None:
        combined = fit_with_own_lags(prepared, fit, MOST_TRIED)
    else:
        if earlier.variant == FULL_VAR and not affords_full_var(prepared.whole.values):
            earlier = replace(earlier, variant=WITH_LEADERS)
        combined = combine_alike(prepared.whole, fit, earlier)
    weighted = selected.coefficient * combined.found.weights[selected.effect]
    kept = np.flatnonzero(weighted)
    cause, effect, lag = (
        x[kept] for x in (selected.cause, selected.effect, selected.lag)
    )
    return Linear(combined, Links(cause, effect, lag, weighted[kept]))
