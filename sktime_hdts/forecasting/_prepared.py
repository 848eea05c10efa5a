"""The base of the forecasters whose preparation can be switched off."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.parameters import check_choice
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import SeasonalPeriod, read_seasons
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.stability import Restrained
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import IntArray
from sktime_hdts.core.preparation.dormancy import with_launches
from sktime_hdts.core.preparation.events.fitting import Family
from sktime_hdts.core.preparation.pipeline import Preparation, prepare_panel
from sktime_hdts.core.preparation.regressors import fit_effects
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.recipes.with_own_lags import Combined
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._events import (
    describe_events,
    events_table,
    outliers_of_fit,
)
from sktime_hdts.forecasting._raw import (
    describe_differences,
    describe_seasons,
    fit_raw,
    warn_pulled_back,
)


def fit_as_given(
    fit: Callable[[Panel, Covariates], Model], panel: Panel, exog: Covariates
) -> Model:
    """Fit with no preparation, by a ``fit`` that knows shared regressors only."""
    if not exog.own.shape[1]:
        return with_launches(fit(panel, exog), panel.values)
    effects = fit_effects(panel.values, exog, ())
    left = replace(panel, values=effects.remove(panel.values, exog))
    return effects.restore(fit_as_given(fit, left, exog.clock_only()))


class PreparedForecaster(ModelForecaster):
    """A subclass implements ``_fit_prepared``, and ``_fit_unprepared`` for the rest."""

    sp: SeasonalPeriod
    prepare: str | None
    events_ = property(events_table)
    outliers_ = cached_property(outliers_of_fit)
    _family: Family = "gaussian"

    def _fit_prepared(self, prepared: Preparation, panel: Panel) -> Model:
        """The model of the adjusted levels. It sets the fitted attributes."""
        raise NotImplementedError

    def _fit_unprepared(self, panel: Panel, exog: Covariates) -> Model:
        """The model of the data as they are. It sets the fitted attributes."""
        raise NotImplementedError

    def _is_published_recipe(self) -> bool:
        """Whether the arguments name a paper's method, which is then left as it is."""
        return False

    def _own_lags(self) -> int | None:
        """How many lags each series has; None leaves it to the size of the panel."""
        return None

    def _needs_all_rows(self) -> bool:
        """Whether the model may count rows from the first, so that none can be skipped."""
        return getattr(self, "forecaster", None) is not None

    def _prepares(self) -> bool:
        return self.prepare is not None and not self._is_published_recipe()

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        check_choice("prepare", self.prepare, ["auto", None])
        panel.require_rows(4, self._name)
        if self._prepares():
            inner = getattr(self, "forecaster", None)
            is_ours = inner is None or isinstance(inner, ModelForecaster)
            family = self._family if is_ours else "mean"
            return fit_raw(
                self, panel, exog, self._fit_adjusted, family, self._needs_all_rows()
            )
        seasons = read_seasons(self.sp, panel.index)
        if seasons.given and seasons.periods:
            why = "prepare=None" if self.prepare is None else "a published recipe"
            warn(
                f"{self._name} does not use sp={self.sp!r} with {why}, which fits the "
                "data as they are. Leave sp out, or remove the seasons first.",
                estimator=self,
            )
        self.sp_ = 1
        return fit_as_given(self._fit_unprepared, panel, exog)

    def _fit_linear(self, panel: Panel, exog: Covariates) -> Model:
        linear = copy(self)
        linear._family = "mean"
        return linear._fit_model(panel, exog)

    def _prepare(self, panel: Panel, clock: IntArray, periods: Periods) -> Preparation:
        return prepare_panel(panel.values, clock, periods, self._own_lags())

    def _fit_adjusted(self, panel: Panel, clock: IntArray, periods: Periods) -> Model:
        prepared = self._prepare(panel, clock, periods)
        self.seasonality_ = prepared.seasonality
        self.differenced_ = pd.Series(
            prepared.whole.differenced, panel.columns, name="differenced"
        )
        return prepared.restore(self._fit_prepared(prepared, panel))

    def _accept(self, found: Restrained, panel: Panel) -> Model:
        """The stable model, with a warning that names any series whose fit was explosive."""
        warn_pulled_back(self, panel.columns[found.pulled_back])
        return found.model

    def _accept_combined(self, combined: Combined, panel: Panel) -> Model:
        found = combined.found
        self.ar_weights_ = pd.Series(1 - found.weights, panel.columns, name="ar_weight")
        return self._accept(found, panel)

    def _describe_model(self) -> Blocks:
        """What the subclass fitted, for the summary."""
        return []

    def _describe(self) -> Blocks:
        blocks = super()._describe()
        if self._prepares():
            blocks.append(describe_seasons(self.sp_, self.seasonality_))
            blocks.append(describe_differences(self.differenced_))
        blocks += self._describe_model()
        if hasattr(self, "ar_weights_"):
            weights = self.ar_weights_
            mostly = weights.index[np.argsort(-weights.to_numpy(), kind="stable")]
            mostly = mostly[: (weights > 0.5).sum()]
            most = f", and over half for {name_some(mostly, 3)}" if len(mostly) else ""
            blocks.append(
                "Each forecast is combined with that of the series' own autoregression, "
                f"whose weight is {weights.mean():.2f} on average{most}."
            )
        return blocks + (describe_events(self) if self._prepares() else [])
