"""The last member of ``AutoHDForecaster``: a network that reads the raw panel.

It sees the regressors themselves, and the series with all their events, so its errors
differ from those of the blend. Only special and closed days are taken out for it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from sktime_hdts.core.distribution.copula import CopulaForecast, MarginalBlocks
from sktime_hdts.core.distribution.forecast import (
    Forecast,
    OwnDistribution,
    distribution_of,
)
from sktime_hdts.core.distribution.marginals import (
    FITTED_LEVELS,
    FITTED_SCORES,
    MEDIAN,
    SCORES,
    quantiles_of,
    score_of,
)
from sktime_hdts.core.inference.scoring import observed_mean, pinball
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.models.quantile.blend import (
    between_anchors,
    drift_allowance,
    widened,
)
from sktime_hdts.core.models.quantile.network import Network, cycles_of, fit_network
from sktime_hdts.core.models.quantile.pooled_quantiles import Marginals
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.preparation.events.model import WithEvents
from sktime_hdts.core.preparation.regressors.effects import (
    Effects,
    WithEffects,
    effects_of,
)
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.preparation.window import window_start
from sktime_hdts.core.recipes.blend import HeldOut, Mixing

#: It is tried if there are more values than a perceptron has weights, and enough long
#: cycles to fill its inputs and leave half as many again to learn from.
_FEWEST_VALUES, _FEWEST_ROWS, _FEWEST_CYCLES = 8000, 400, 15
#: It reads so many times the blend's rows of a long panel: three years of hours. With one
#: year, it has not met the holdout's time of year, and is often left out.
_WINDOWS = 3
#: Its weight before any held-out evidence, and the share of the held-out loss that it
#: must remove at some step to be worth its fit.
_PRIOR_WEIGHT, _LEAST_GAIN = 0.5, 0.01
#: One perceptron is tried, and the mean of this many is kept.
_PERCEPTRONS = 3
#: It is shown the regressors that move a typical series by this share of its usual change.
_LEAST_EFFECT = 0.05
#: It knows nothing of events. So after a value unlike any that it learned from, its weight
#: fades once its median is outside the blend's fitted quantiles, and ends twice as far out.
_FULL_WEIGHT_SCORE = FITTED_SCORES[-1]


@dataclass(frozen=True)
class WithNetwork(Wrapper, OwnDistribution):
    """The quantiles of ``inner`` and of a network, averaged level by level."""

    network: Network
    calendar: Effects | None  # what is taken out of the rows that the network reads
    steps: IntArray  # (anchors,)
    weights: FloatArray  # (anchors, p) of the network
    widths: FloatArray  # (anchors, p) what the spread about the median is multiplied by

    @property
    def order(self) -> int:
        return max(self.inner.order, self.network.order)

    @property
    def lookahead(self) -> int:
        return self.inner.lookahead

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.inner.fitted(history, exog)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self.means(history, exog, np.arange(1, steps + 1))

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        inner = self.inner.condition(history, exog)
        return replace(self, inner=inner, calendar=_calendar_of(inner))

    def distribution(self, gaussian: Forecast) -> Forecast:
        plain = replace(gaussian, model=self.inner)
        return _NetworkForecast(
            model=self,
            history=gaussian.history,
            exog=gaussian.exog,
            constants=gaussian.constants,
            gaussian=plain,
            inner=distribution_of(plain),
        )


@dataclass(frozen=True)
class SharedNetwork:
    """A network that can serve other series, with its weights from the holdout."""

    network: Network
    shown: BoolArray  # (regressors,) those that it reads
    mixing: Mixing

    def join(
        self, model: Model, values: FloatArray, exog: Covariates, kinds: IntArray
    ) -> Model:
        """``model`` of another raw (n, p) with the network, if there are rows for it."""
        if len(values) < self.network.order:
            return model
        network = self.network.for_series(*_read(model, values, exog, self.shown))
        return WithNetwork(model, network, _calendar_of(model), *self.mixing.at(kinds))


@dataclass(frozen=True, kw_only=True)
class _NetworkForecast(CopulaForecast):
    """The network has no weight in the history, beyond its horizon, or on a late series."""

    model: WithNetwork
    inner: Forecast

    def prior_marginals(self, steps: IntArray) -> MarginalBlocks:
        model, (n, p) = self.model, self.history.shape
        values = self.inner.quantiles(steps, ndtr(SCORES).tolist())
        near = (steps > 0) & (steps <= model.network.horizon)
        if near.any():
            ahead, own = steps[near], values[near]
            rows = np.full(len(ahead), n - 1), n - 1 + ahead
            move = _move(
                model.network,
                model.calendar,
                self.history,
                self.exog,
                *rows,
                np.arange(p),
                own,
            )
            weights, widths = (
                between_anchors(ahead, model.steps, x)
                for x in (model.weights, model.widths)
            )
            floored = own[..., 0] >= 0
            blended = Marginals(
                slice(None), own + weights[..., None] * move, floored, 0 * weights
            )
            values[near] = np.clip(
                widened(blended, widths), own[..., :1], own[..., -1:]
            )
        yield slice(0, p), values


def with_network(
    model: Model,
    held_out: HeldOut,
    values: FloatArray,
    exog: Covariates,
    periods: Periods,
    for_others: bool = False,
) -> tuple[Model, SharedNetwork | None]:
    """``model`` of the raw (n, p), joined by a network if that helps on the holdout.

    The network comes by itself too if other series can use it, as ``for_others`` ensures.
    """
    cycles = cycles_of(periods, len(values))
    start = window_start(values, (*periods, cycles[1]), _WINDOWS)
    last = slice(-1 - held_out.holdout.targets.max(), None)  # the rows of the blend
    of_blend, values, exog = (values[last], exog[last]), values[start:], exog[start:]
    n, holdout = len(values), held_out.holdout.ending_at(len(values))
    is_short = n < max(_FEWEST_ROWS, _FEWEST_CYCLES * cycles[1])
    if is_short or (~np.isnan(values)).sum() < _FEWEST_VALUES:
        return model, None
    shown = _acting(effects_of(model), values, exog)
    if not (periods or shown.any()):
        return model, None
    calendar, (left, known) = _calendar_of(model), _read(model, values, exog, shown)
    split = holdout.split
    past = fit_network(left[:split], known[:split], cycles, 1, for_others)
    if past is None:
        return model, None
    held_out = replace(_in_raw_units(held_out, model, *of_blend), holdout=holdout)
    rows, tried = (holdout.origins, holdout.targets), held_out.forecasts.values
    move = _move(past, calendar, values, exog, *rows, held_out.columns, tried)
    weights, joined = held_out.join(move, _PRIOR_WEIGHT)
    if not _gains(held_out, joined):
        return model, None
    network = fit_network(left, known, cycles, _PERCEPTRONS, for_others) or past
    found = holdout.anchors, weights, joined.widths()
    shared = SharedNetwork(network, shown, Mixing.of(*found, held_out.kinds))
    joint = WithNetwork(model, network, calendar, *found)
    return joint, None if network.identities.any() else shared


def _read(
    model: Model, values: FloatArray, exog: Covariates, shown: BoolArray
) -> tuple[FloatArray, Covariates]:
    """The values and the regressors that a network learns from."""
    m, calendar = exog.shared.shape[1], _calendar_of(model)
    known = replace(
        exog, shared=exog.shared * shown[:m], own=exog.own * shown[m:, None]
    )
    return values if calendar is None else calendar.remove(values, exog), known


def _gains(before: HeldOut, after: HeldOut) -> bool:
    """Whether the pinball loss is lower by ``_LEAST_GAIN`` around some step."""
    holdout, losses = before.holdout, []
    for each in (before, after):
        quantiles = quantiles_of(each.forecasts.values, FITTED_LEVELS)
        losses.append(
            pinball(each.actual[..., None] - quantiles, FITTED_LEVELS).mean(-1)
        )
    without, with_it = holdout.relative(np.array(losses))
    return any(
        observed_mean((without - with_it)[holdout.nearest_anchor == anchor])
        > _LEAST_GAIN
        for anchor in holdout.anchors
    )


def _move(
    network: Network,
    calendar: Effects | None,
    history: FloatArray,
    exog: Covariates,
    origins: IntArray,
    targets: IntArray,
    columns: IntArray,
    others: FloatArray,
) -> FloatArray:
    """From the ``others``' marginals to the network's, which must keep to their range."""
    left, n = history, len(history)
    if calendar is not None:
        shift, factor = calendar.at(exog)
        left = calendar.without(history, shift[:n], factor[:n])
    found = network.marginals(left, exog, origins, targets, columns)
    if calendar is not None:
        cells = np.ix_(targets, columns)
        found = shift[cells][..., None] + factor[cells][..., None] * found
    move = np.nan_to_num(np.clip(found, others[..., :1], others[..., -1:]) - others)
    gap = np.abs(score_of(others, np.nan_to_num(found[..., MEDIAN])))
    gap[~network.is_strange(left, origins)[:, columns]] = 0.0
    move *= np.clip(2 - gap / _FULL_WEIGHT_SCORE, 0, 1)[..., None]
    is_late = np.isnan(history[np.ix_(origins, columns)])
    return (
        move * (~is_late & (targets - origins <= network.horizon)[:, None])[..., None]
    )


def _calendar_of(model: Model) -> Effects | None:
    effects = effects_of(model)
    if effects is None or not (effects.special_days or effects.closures):
        return None
    return replace(effects, coef=0 * effects.coef, terms=None, term_coef=None)


def _acting(effects: Effects | None, values: FloatArray, exog: Covariates) -> BoolArray:
    """(regressors,) which have terms, or a straight effect that is not negligible."""
    if effects is None:
        return np.zeros(exog.n_regressors, dtype=bool)
    change = observed_mean(np.abs(np.diff(values, axis=0)), 0)
    size = np.where(effects.multiplicative, observed_mean(values, 0), 1.0)
    curved = {term.regressor for term in effects.terms.terms} if effects.terms else ()
    return np.array(
        [
            j in curved
            or (np.abs(coef * size) * x.std(axis=0) > _LEAST_EFFECT * change).mean()
            >= 0.5
            for j, (x, coef) in enumerate(zip(exog.each(), effects.coef, strict=True))
        ],
        dtype=bool,
    )


def _in_raw_units(
    held_out: HeldOut, model: Model, values: FloatArray, exog: Covariates
) -> HeldOut:
    """The blend's held-out forecasts, with the events and the effects put back."""
    holdout, columns = held_out.holdout, held_out.columns
    effects, blend = effects_of(model), held_out.forecasts
    events = model.adjusted if isinstance(model, WithEffects) else model
    assert isinstance(events, WithEvents)
    widths = between_anchors(
        holdout.steps, holdout.anchors, held_out.widths()[:, columns]
    )
    found = widened(blend, widths * drift_allowance(holdout.steps, blend))
    left = values if effects is None else effects.remove(values, exog)
    offsets = events.finder.find(left, exog.clock).offsets_at(holdout.origins)
    found += offsets[:, columns, None]
    for place, column in enumerate(columns.tolist()):
        own, part = found[:, place : place + 1], slice(column, column + 1)
        for habit in events.spikes:
            habit.add_spikes(own, part)
        own[:] = events.finder.powers.of(part).invert(own.swapaxes(1, 2)).swapaxes(1, 2)
    cells = np.ix_(holdout.targets, columns)
    if effects:
        shift, factor = (x[cells][..., None] for x in effects.at(exog))
        found = shift + factor * found
    floored = np.broadcast_to(~(values[:, columns] < 0).any(axis=0), found.shape[:2])
    found = np.where(floored[..., None], np.maximum(found, 0.0), found)
    forecasts = Marginals(slice(None), found, floored, np.full(floored.shape, np.inf))
    return replace(held_out, actual=values[cells], forecasts=forecasts)
