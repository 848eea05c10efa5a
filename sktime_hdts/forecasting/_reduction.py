"""The base of the forecasters that reduce the panel with a transformer first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.tables.panel import Panel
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
from sktime_hdts.core.recipes.leaning import fit_leaning
from sktime_hdts.forecasting._auto_var import AutoVAR
from sktime_hdts.forecasting._inner import (
    check_forecaster,
    fit_inner,
    fixed_steps,
    inherited_tags,
)
from sktime_hdts.forecasting._prepared import PreparedForecaster


class ReductionForecaster(PreparedForecaster):
    """A subclass implements ``_reduce``: fit the transformer and the latent models."""

    forecaster: BaseForecaster | None

    def __dynamic_tags__(self) -> None:
        self.set_tags(**inherited_tags(self.forecaster))

    def _reduce(
        self, panel: Panel, lags: Lags | None, variants: Sequence[int] = (0,)
    ) -> list[Model]:
        """A model for each variant. ``lags`` is None unless the panel is stationary."""
        raise NotImplementedError

    def _n_variants(self) -> int:
        return 1

    def _is_linear(self) -> bool:
        """Whether the latent models are autoregressions that we can read and mix."""
        return self.forecaster is None or isinstance(self.forecaster, AutoVAR)

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        check_forecaster("forecaster", self.forecaster)
        return super()._fit_model(panel, exog)

    def _fit_prepared(self, prepared: Preparation, panel: Panel) -> Model:
        if not self._is_linear():  # such a forecaster has its own way with trends
            whole = prepared.whole
            filled = replace(panel, values=whole.filled_levels())
            return Filled(self._reduce(filled, None)[0], whole.own.model)

        def fit(rows: Stationary, variants: Sequence[int]) -> list[Autoregression]:
            index = panel.index[rows.warm_up : len(rows.adjusted.values)]
            stationary = Panel(rows.filled(), index, panel.columns)
            models = self._reduce(stationary, rows.treatment.lags, variants)
            return [rows.in_levels(rows.observed(flatten(model))) for model in models]

        return self._accept_leaning(
            fit_leaning(prepared, fit, self._n_variants(), try_levels=True), panel
        )

    def _fit_unprepared(self, panel: Panel, exog: Covariates) -> Model:
        if exog.n_regressors:
            coef = regress(exog.shared, panel.values)[1]
            left = replace(panel, values=panel.values - exog.shared @ coef)
            return Regressed(coef, self._fit_unprepared(left, exog.clock_only()))
        (model,) = self._reduce(panel, None)
        if not self._is_linear():
            return model
        found = restrain_joint(flatten(model), panel.values, exog)
        return self._accept(found, panel) if found.pulled_back.any() else model

    def _fit_latent(self, forecaster: Any, values: FloatArray, panel: Panel) -> Model:
        n = len(values)
        if isinstance(forecaster, AutoVAR) and values.shape[1]:
            return forecaster._fit_autoregression(values, no_exog(n))
        latent = Panel.unlabelled(values, "latent")
        return fit_inner(
            forecaster, latent, Covariates.none(n), fixed_steps(self, panel)
        )

    def _given_forecaster(self, default: AutoVAR) -> BaseForecaster:
        """The latent forecaster; the papers choose their VARs' orders by plain AIC."""
        forecaster = default if self.forecaster is None else self.forecaster
        if self._is_published_recipe() and getattr(forecaster, "ic", None) == "auto":
            return forecaster.clone().set_params(ic="aic")
        return forecaster
