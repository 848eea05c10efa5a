"""Fit any sktime forecaster inside one of ours, and make it a ``core.models.model.Model``."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.sktime_private import set_horizon
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import fill_gaps, fit_series_ar
from sktime_hdts.core.models.linear.vector_ar import fit_vector_ar
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._history.horizon import read_horizon

_INHERITED_TAGS = ("requires-fh-in-fit", "capability:insample", "capability:pred_int")
#: The stand-in gives correlations only. It tries ``AutoVAR``'s default lags, and is a VAR
#: by the rule of thumb of ten rows for each regressor.
_MOST_LAGS, _ROWS_FOR_A_SERIES = 6, 10
#: A response with under this share of its first variance is too faint to be resized.
_FADED = 1e-6


def inherited_tags(forecaster: Any) -> dict[str, bool]:
    """The tags of a forecaster that can do only what its inner ``forecaster`` can."""
    if not isinstance(forecaster, BaseForecaster):
        return {}
    tags = {name: forecaster.get_tag(name) for name in _INHERITED_TAGS}
    both = tags["capability:insample"] and tags["capability:pred_int"]
    return {**tags, "capability:pred_int:insample": both}


def check_forecaster(name: str, forecaster: Any) -> None:
    """Require None or an sktime forecaster."""
    if forecaster is not None and not isinstance(forecaster, BaseForecaster):
        raise ValueError(
            f"{name} must be None or an sktime forecaster, such as AutoVAR(); got "
            f"{forecaster!r}."
        )


def fit_inner(
    forecaster: BaseForecaster, panel: Panel, exog: Covariates, steps: int | None
) -> Model:
    """Fit a clone. ``steps`` is the horizon, for a forecaster that needs it in ``fit``."""
    if not len(panel.columns):
        return fit_series_ar(panel.values, 0, exog=exog.shared)
    if not isinstance(forecaster, ModelForecaster):
        return ForeignModel.fit(forecaster, panel.values, exog, steps)
    if not forecaster.get_tag("capability:missing_values"):
        panel = replace(panel, values=fill_gaps(panel.values))
    clone = forecaster.clone()
    clone._all_rows = True  # its owner predicts all rows with it
    if steps is not None:
        set_horizon(clone, np.arange(1, steps + 1))
    return clone._fit_model(panel, exog)


def fixed_steps(owner: BaseForecaster, panel: Panel) -> int | None:
    """How far ``owner`` must forecast, if its inner forecaster needs to know in ``fit``."""
    if not owner.get_tag("requires-fh-in-fit"):
        return None
    return int(read_horizon(owner.fh, panel.index, type(owner).__name__).steps.max())


@dataclass(frozen=True)
class ForeignModel(Model):
    """A fitted sktime forecaster from outside this package.

    It supplies the forecasts and each series' variance. sktime has no way to ask for
    correlations, so those come from ``stand_in``, an autoregression of the same data.
    It is refitted on new rows: several of sktime's forecasters ignore them in
    ``update``, whatever their tags say.
    """

    forecaster: BaseForecaster
    stand_in: Model
    steps: int | None
    exog: FloatArray  # of the rows that ``forecaster`` was fitted on

    @classmethod
    def fit(
        cls,
        forecaster: BaseForecaster,
        values: FloatArray,
        exog: Covariates,
        steps: int | None,
    ) -> "ForeignModel":
        values = fill_gaps(values)
        n, d = values.shape
        jointly = (
            forecaster.get_tag("capability:multivariate")
            and _ROWS_FOR_A_SERIES * d <= n
        )
        stand_in = (fit_vector_ar if jointly else fit_series_ar)(
            values, _MOST_LAGS, exog=exog.shared
        )
        return cls(forecaster, stand_in, steps, exog.shared).condition(values, exog)

    @property
    def order(self) -> int:
        return sys.maxsize

    def condition(self, history: FloatArray, exog: Covariates) -> "ForeignModel":
        # A capital sorts before the column that sktime's VAR adds to a single series.
        y = Panel.unlabelled(fill_gaps(history).copy(), "Series").to_frame()
        fh = None if self.steps is None else np.arange(1, self.steps + 1)
        fitted = self.forecaster.clone().fit(y, _regressors(exog.shared), fh)
        return replace(self, forecaster=fitted, exog=exog.shared)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        found = self.forecaster.predict(
            np.arange(1 - len(history), 1), _regressors(exog.shared)
        )
        return found.reindex(range(len(history))).to_numpy(dtype=float)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self._ask("predict", steps, exog.shared[len(history) :])

    def shocks(self) -> list[FloatArray]:
        return self.stand_in.shocks()

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        """The stand-in's response, resized so that its variances are the forecaster's."""
        wanted = self._ask("predict_var", steps, self.exog[-1:])
        wanted = np.maximum.accumulate(wanted, axis=0)
        wanted = np.diff(wanted, axis=0, prepend=0.0)
        own = np.diff(error_variance(self.stand_in, steps), axis=0, prepend=0.0)
        effects = self.stand_in.impulse_response(shocks, steps)
        faded = own <= _FADED * own[0]
        effects = np.where(faded[:, None], effects[0], effects)
        own = np.where(faded, own[0], own)
        return effects * np.sqrt(wanted / np.where(own > 0, own, 1.0))[:, None]

    def _ask(self, method: str, steps: int, future: FloatArray) -> FloatArray:
        fh = np.arange(1, steps + 1) if self.steps is None else None
        rows = np.minimum(np.arange(self.steps or steps), len(future) - 1)
        X = _regressors(future[rows], start=len(self.exog))
        found = getattr(self.forecaster, method)(fh, X).to_numpy(dtype=float)
        if not np.isfinite(found).all():
            raise ValueError(
                f"{self.forecaster!r} gave missing or infinite values from {method} on "
                "these series. Use another forecaster, such as AutoVAR()."
            )
        # Only the extra steps for a ragged last row can lie beyond a fixed horizon.
        return found[np.minimum(np.arange(steps), len(found) - 1)]


def _regressors(exog: FloatArray, start: int = 0) -> pd.DataFrame | None:
    if not exog.shape[1]:
        return None
    frame = Panel.unlabelled(exog.copy(), "regressor").to_frame()
    return frame.set_axis(frame.index + start)
