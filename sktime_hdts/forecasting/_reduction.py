"""What the forecasters that reduce the panel with a transformer first have in common."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.composition import Regressed
from sktime_hdts.core.models.linear.flattening import flatten
from sktime_hdts.core.models.linear.stability import restrain_joint
from sktime_hdts.core.models.model import Model, no_exog
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.regression import regress
from sktime_hdts.core.preparation.gaps import Filled
from sktime_hdts.core.preparation.pipeline import Preparation
from sktime_hdts.core.preparation.stationary_panel import Lags, Stationary
from sktime_hdts.core.recipes.with_own_lags import fit_with_own_lags
from sktime_hdts.forecasting._auto_var import AutoVAR
from sktime_hdts.forecasting._inner import (
    check_forecaster,
    fit_inner,
    fixed_steps,
)
from sktime_hdts.forecasting._prepared import PreparedForecaster

#: Fits the transformer and the latent models. A variant is the number of one of the
#: forms that the holdout compares. It gives a model for each variant asked for, but may
#: leave out the last ones. The lags are None unless the panel is stationary.
Reduce = Callable[[Panel, Lags | None, Sequence[int]], list[Model]]


def is_linear(forecaster: BaseForecaster | None) -> bool:
    """Whether this latent forecaster gives autoregressions that we can read and mix."""
    check_forecaster("forecaster", forecaster)
    return forecaster is None or isinstance(forecaster, AutoVAR)


def reduce_prepared(
    owner: PreparedForecaster,
    reduce: Reduce,
    prepared: Preparation,
    panel: Panel,
    n_variants: int = 1,
    other: Callable[[Stationary], Autoregression] | None = None,
) -> Model:
    """The ``_fit_prepared`` of an ``owner`` that has a latent ``forecaster``.

    ``other`` fits one more variant, after those of ``reduce``.
    """
    if not is_linear(owner.forecaster):  # it deals with trends itself
        whole = prepared.whole
        filled = replace(panel, values=whole.filled_levels())
        return Filled(reduce(filled, None, (0,))[0], whole.own.model)

    def fit(rows: Stationary, variant: int | None) -> dict[int, Autoregression]:
        index = panel.index[rows.warm_up : len(rows.adjusted.values)]
        stationary = Panel(rows.filled(), index, panel.columns)
        variants = range(n_variants) if variant is None else [variant]
        reduced = reduce(stationary, rows.treatment.lags, variants)
        models = {
            each: rows.in_levels(rows.observed(flatten(model)))
            for each, model in zip(variants, reduced, strict=False)
        }
        if other is not None and variant in (None, n_variants):
            models[n_variants] = other(rows)
        return models

    return owner._accept_combined(fit_with_own_lags(prepared, fit), panel)


def reduce_unprepared(
    owner: PreparedForecaster, reduce: Reduce, panel: Panel, exog: Covariates
) -> Model:
    """The ``_fit_unprepared`` of an ``owner`` that has a latent ``forecaster``."""
    if exog.n_regressors:
        coef = regress(exog.shared, panel.values)[1]
        left = replace(panel, values=panel.values - exog.shared @ coef)
        return Regressed(
            coef, reduce_unprepared(owner, reduce, left, exog.clock_only())
        )
    if not is_linear(owner.forecaster):
        return reduce(panel, None, (0,))[0]
    (model,) = reduce(panel, None, (0,))
    found = restrain_joint(flatten(model), panel.values, exog)
    return owner._accept(found, panel) if found.pulled_back.any() else model


def fit_latent(
    owner: PreparedForecaster, forecaster: Any, values: FloatArray, panel: Panel
) -> Model:
    """The model that ``forecaster`` gives of ``values``, the latent series of ``panel``."""
    n = len(values)
    if isinstance(forecaster, AutoVAR) and values.shape[1]:
        return forecaster._fit_autoregression(values, no_exog(n))
    latent = Panel.unlabelled(values, "latent")
    exog = Covariates.of(no_exog(n), read_calendar(panel.index).clock(panel.index))
    return fit_inner(forecaster, latent, exog, fixed_steps(owner, panel))


def latent_forecaster(owner: PreparedForecaster, default: AutoVAR) -> BaseForecaster:
    """The latent forecaster; the papers choose their VARs' orders by plain AIC."""
    forecaster = default if owner.forecaster is None else owner.forecaster
    if owner._is_published_recipe() and getattr(forecaster, "ic", None) == "auto":
        return forecaster.clone().set_params(ic="aic")
    return forecaster
