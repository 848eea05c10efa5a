"""The forecaster to use when unsure."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import count_of
from sktime_hdts._base.tables.links import links_frame
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.models.quantile.blend import Blend
from sktime_hdts.core.numerics.arrays import IntArray
from sktime_hdts.core.preparation.pipeline import (
    Preparation,
    prepare_alike,
    prepare_panel,
)
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.recipes.blend import HeldOut, Mixing, fit_blend, kinds_of
from sktime_hdts.core.recipes.linear import FULL_VAR, Linear, fit_linear
from sktime_hdts.core.recipes.shared import Shared, SharedLinear
from sktime_hdts.core.recipes.with_network import WithNetwork, with_network
from sktime_hdts.forecasting._events import (
    describe_events,
    events_table,
    outliers_of_fit,
)
from sktime_hdts.forecasting._pretrained import PretrainableForecaster
from sktime_hdts.forecasting._raw import (
    describe_differences,
    describe_seasons,
    fit_raw,
    longest_step,
    warn_pulled_back,
)

_MEMBERS = ("pooled AR", "factor-augmented AR", "shrunk VAR")


class AutoHDForecaster(PretrainableForecaster):
    """Forecast many related series from raw data, with nothing to tune.

    The forecast combines two models. One is the quantile regression of
    ``PooledQuantileForecaster``, which uses each series' own past. The other is a linear
    model of all series, which looks for common factors, similar series, leading series and
    long-run relations. On long panels with seasons or regressors, a small neural network
    may be added. The models' weights and the widths of the intervals are chosen by
    forecasting the last fifth of the rows. ``summary()`` says what was chosen, and how
    much the other series helped.

    ``predict`` gives the mean, so forecasts can be summed. Intervals may be skewed. A
    series that has never been negative gets no negative forecast, unless it is clearly
    trending through zero. Sample paths and covariances take their correlations from the
    linear model. Missing values, short series and regressors are allowed. Passing ``fh``
    to ``fit`` makes it quicker, and does not change the forecasts. To fit many blocks of
    series, call ``pretrain`` first.

    Parameters
    ----------
    sp : "auto", float or list of float, default="auto"
        The seasonal periods in rows, such as 12 or ``[24, 168]``; 1 means none. ``"auto"``
        tests the periods that the dates suggest, and searches the data for others.

    Attributes
    ----------
    sp_ : float or list of float
        The seasonal periods that were used; 1 if there are none.
    linear_weight_ : Series
        The linear model's weight at some horizons, averaged over the series.
    weights_ : Series
        The average weights within the linear model. The ``"pooled AR"`` uses each series'
        own lags, and the ``"factor-augmented AR"`` adds what the other series tell. On a
        panel of few series, a VAR (``"shrunk VAR"``) may replace the latter.
    links_ : DataFrame
        The ``cause``, ``effect``, ``lag`` and ``coefficient`` of each selected link from
        one series to another. A link from a leading series is between the series after any
        differencing, and a long-run relation is between their levels. Links through
        factors, or through the mean of similar series, are not listed.
    differenced_ : Series of bool
        Whether the linear model takes each series in first differences.
    seasonality_ : {"none", "lags", "means", "differences"}
        How the linear model treats seasons: by seasonal lags alone, or by those together
        with a seasonal pattern or with seasonal differences.
    order_ : int
        The linear model's longest lag, after differencing.
    events_ : DataFrame
        The ``series``, ``start``, ``end``, ``kind`` and ``size`` of each outlier, closure,
        level shift, launch and stop up to the cutoff.
    outliers_ : DataFrame
        The ``time``, ``series`` and ``value`` of each outlier found in the last fit.
    effects_ : DataFrame of shape (n_series, n_regressors)
        The effect of one unit of each column of ``X``.
    multiplicative_ : Series of bool
        Whether each series' ``effects_`` are changes in its logarithm.

    References
    ----------
    Lichtendahl, Grushka-Cockayne and Winkler (2013), "Is it better to average
    probabilities or quantiles?", Management Science 59.

    Examples
    --------
    >>> from sktime_hdts import AutoHDForecaster
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=20, random_state=0).data.cumsum()
    >>> forecaster = AutoHDForecaster().fit(y)
    >>> forecaster.predict_interval(fh=[1, 2, 3]).shape
    (3, 40)
    """

    events_ = property(events_table)
    outliers_ = cached_property(outliers_of_fit)

    def __init__(self, sp: SeasonalPeriod = "auto") -> None:
        self.sp = sp
        super().__init__()

    def _fit_sharing(
        self, panel: Panel, exog: Covariates, earlier: Shared | None
    ) -> tuple[Model, Shared]:
        if earlier is None:
            return self._learn(panel, exog, for_others=False)
        return self._reuse(panel, exog, earlier), earlier

    def _fit_for_others(self, panel: Panel, exog: Covariates) -> tuple[Model, Shared]:
        return self._learn(panel, exog, for_others=True)

    def _learn(
        self, panel: Panel, exog: Covariates, for_others: bool
    ) -> tuple[Model, Shared]:
        """Fit with every choice and weight made on this panel's holdout."""
        found: list[tuple[Shared, HeldOut | None]] = []

        def fit(left: Panel, clock: IntArray, periods: Periods) -> Model:
            prepared = prepare_panel(left.values, clock, periods).for_relations()
            linear = fit_linear(prepared)
            combined, horizon = linear.combined, longest_step(self, left.index, periods)
            blend, held_out = fit_blend(prepared, combined, horizon)
            kinds = kinds_of(left.values, combined.kinds)
            mixing = Mixing.of(blend.steps, blend.weights, blend.widths, kinds)
            learned = SharedLinear(prepared.choices, combined.combination, mixing)
            found.append((Shared.of(blend.quantiles, learned), held_out))
            return self._report(left, prepared, linear, blend)

        model = fit_raw(self, panel, exog, fit, "quantile")
        ((shared, held_out),) = found
        if held_out is None:
            return model, shared
        model, network = with_network(
            model, held_out, panel.values, exog, shared.periods, for_others
        )
        return model, replace(shared, network=network)

    def _reuse(self, panel: Panel, exog: Covariates, earlier: Shared) -> Model:
        """Fit with the choices and weights of an ``earlier`` panel."""
        learned, kinds = earlier.linear, np.empty(0, dtype=np.intp)
        assert learned is not None

        def fit(left: Panel, clock: IntArray, periods: Periods) -> Model:
            nonlocal kinds
            prepared = prepare_alike(
                left.values, clock, periods, learned.choices, earlier.seasons
            ).for_relations()
            linear = fit_linear(prepared, learned.combination)
            horizon = longest_step(self, left.index, periods)
            kinds = kinds_of(left.values, linear.combined.kinds)
            blend = Blend(
                prepared.restore(linear.combined.found.model),
                earlier.quantiles_of(left.values, horizon),
                *learned.mixing.at(kinds),
            )
            return self._report(left, prepared, linear, blend)

        model = fit_raw(self, panel, exog, fit, "quantile", earlier=earlier)
        if earlier.network is None:
            return model
        return earlier.network.join(model, panel.values, exog, kinds)

    def _report(
        self, panel: Panel, prepared: Preparation, linear: Linear, blend: Blend
    ) -> Blend:
        """Set the fitted attributes that describe ``blend``."""
        whole = prepared.whole
        found, past = linear.combined.found, linear.combined.past
        warn_pulled_back(self, panel.columns[found.pulled_back])
        self.differenced_ = pd.Series(
            whole.differenced, panel.columns, name="differenced"
        )
        self.seasonality_, self.order_ = prepared.seasonality, whole.pooled.order
        self.links_ = links_frame(linear.links, panel.columns)
        others = found.weights.mean()
        is_var = linear.combined.combination.variant == FULL_VAR
        self.weights_ = pd.Series(
            [1 - others, others * (not is_var), others * is_var],
            _MEMBERS,
            name="weight",
        )
        self._gain = None if past is None else past.gain()
        steps = pd.Index(blend.steps, name="step")
        self.linear_weight_ = pd.Series(
            blend.weights.mean(axis=1), steps, name="linear_weight"
        )
        return blend

    def _fit_linear(self, panel: Panel, exog: Covariates) -> Model:
        def fit(left: Panel, clock: IntArray, periods: Periods) -> Model:
            prepared = prepare_panel(left.values, clock, periods).for_relations()
            return prepared.restore(fit_linear(prepared).combined.found.model)

        return fit_raw(self, panel, exog, fit, "mean")

    def _describe(self) -> Blocks:
        steps = ", ".join(
            f"{w:.2f} at step {h}" for h, w in self.linear_weight_.items()
        )
        blocks = [
            *super()._describe(),
            describe_seasons(self.sp_, self.seasonality_),
            describe_differences(self.differenced_),
            "The forecast combines a pooled quantile regression with a linear model of "
            f"all series. The linear model's weight is {steps}.",
        ]
        if isinstance(model := self._parts()[0][1].model, WithNetwork):
            blocks.append(
                "A neural network is combined with both, at a mean weight of "
                f"{model.weights.mean():.2f}."
            )
        if self._gain is not None:
            blocks.append(
                "On the held-out last rows, using the other series removed "
                f"{max(self._gain, 0):.0%} of the linear model's squared one-step error."
            )
        if len(self.links_):
            links = count_of(len(self.links_), "link")
            blocks.append(
                f"It selected {links} from one series to another; see links_."
            )
        return blocks + describe_events(self)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [{}, {"sp": 4}]
