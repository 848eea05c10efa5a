"""Pooled quantiles, averaged level by level with a linear model's, and joined by it."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution import marginals
from sktime_hdts.core.distribution.copula import CopulaForecast, MarginalBlocks
from sktime_hdts.core.distribution.forecast import Forecast, OwnDistribution
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.models.quantile.episodes import Episodes
from sktime_hdts.core.models.quantile.pooled_quantiles import Marginals, PooledQuantiles
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.running import ratio

#: The linear forecast is held within so many standard deviations of the other's median,
#: and its own standard deviation to so many times the other's.
_FARTHEST, _WIDEST = 6.0, 3.0
#: Variances grow by this times step / rows, up to a third of the rows. It would be 1 for a
#: random walk's estimated drift, but a panel shares that error and its drift also changes.
_DRIFT_DOUBT = 2.75
#: The mean of two forecasts errs less than they do: by w(1 − w)(1 − ρ) of the standard
#: deviation, where ρ, the correlation of their errors, is about this.
_AGREEMENT = 0.8
#: The linear model's weight grows with a series' first so many values.
_MATURE = 20
#: A series with fewer values than this has not shown that it is constant.
_FEWEST_CONSTANT = 3


@dataclass(frozen=True)
class Blend(Wrapper, OwnDistribution):
    """``inner`` is the linear model. With no ``weights`` it gives the dependence alone."""

    quantiles: PooledQuantiles
    steps: IntArray
    weights: FloatArray  # of the linear model at ``steps``
    episodes: Episodes | None = None  # which the quantile model must not see

    @property
    def order(self) -> int:
        return max(self.inner.order, self.quantiles.order)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self._plain(history, exog).point(np.arange(1 - len(history), 1))

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self._plain(history, exog).point(np.arange(1, steps + 1))

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        return replace(self, inner=self.inner.condition(history, exog))

    def distribution(self, gaussian: Forecast) -> Forecast:
        nowcasts = gaussian.nowcasts and len(self.weights) > 0
        return BlendedForecast(
            model=self,
            history=gaussian.history,
            exog=gaussian.exog,
            constants=gaussian.constants,
            gaussian=replace(gaussian, model=self.inner, nowcasts=nowcasts),
        )

    def weight_at(self, steps: IntArray) -> FloatArray:
        """The linear model's weight, interpolated in the logarithm of the step."""
        return np.interp(np.log(np.maximum(steps, 1)), np.log(self.steps), self.weights)

    def widening_at(self, steps: IntArray) -> FloatArray:
        """What the spread of the averaged quantiles is multiplied by."""
        reach = np.clip((steps - 1) / len(self.quantiles.training.values), 0, 1 / 3)
        weight = self.weight_at(steps) if len(self.weights) else 0.0
        gain = weight * (1 - weight) * (1 - _AGREEMENT)
        return np.sqrt(1 + _DRIFT_DOUBT * reach) * (1 - gain)

    def _plain(self, history: FloatArray, exog: Covariates) -> Forecast:
        moving = np.full(history.shape[1], np.nan)
        return self.distribution(Forecast(self, history, exog, moving, nowcasts=False))


@dataclass(frozen=True, kw_only=True)
class BlendedForecast(CopulaForecast):
    """The distribution of a ``Blend``."""

    model: Blend

    def prior_marginals(self, steps: IntArray) -> MarginalBlocks:
        blend, n = self.model, len(self.history)
        targets = n - 1 + steps
        origins = np.minimum(targets - 1, n - 1)
        history, clock = self.history, self.exog.clock
        if blend.episodes is not None:
            history = blend.episodes.remove(history, clock)
        found = blend.quantiles.marginals(history, clock, origins, targets)
        if len(blend.weights):
            found = map(self._with_linear(steps), found)
        widening = blend.widening_at(steps)[:, None]
        for block in found:
            middle = block.values[..., marginals.MEDIAN, None]
            # A series that is mostly zero has no drift, and takes no part in the blend.
            stretch = 1 + np.maximum(2 * _above_zero(block) - 1, 0) * (widening - 1)
            stretched = (block.values - middle) * stretch[..., None]
            values = _floored(middle + stretched, block)
            at_zero = block.floored[..., None] & (block.values == 0)
            values[at_zero] = 0.0  # the atom stays
            constants = self.constants[block.columns]
            fixed = np.flatnonzero(~np.isnan(constants))
            counts = (~np.isnan(self.history[:, block.columns][:, fixed])).sum(axis=0)
            fixed = fixed[counts >= _FEWEST_CONSTANT]
            values[:, fixed] = constants[fixed, None]
            if (steps < 1).any():
                first = np.isnan(self.history[:, block.columns]).argmin(axis=0)
                values[origins[:, None] < first] = np.nan
            yield block.columns, values

    def _with_linear(self, steps: IntArray) -> "_Linear":
        plain = replace(self.gaussian, nowcasts=False)
        mean, deviation = plain.point(steps), np.sqrt(plain.variance(steps))
        nowcast, left = mean, np.ones_like(mean)
        if self.gaussian.nowcasts and np.isnan(self.history[-1]).any():
            nowcast = self.gaussian.point(steps)
            left = ratio(
                np.sqrt(self.gaussian.variance(steps)), deviation, otherwise=1.0
            )
        weights = self.model.weight_at(steps)
        return _Linear(weights, mean, deviation, nowcast, np.minimum(left, 1.0))


@dataclass(frozen=True)
class _Linear:
    """The linear forecasts, (steps, p), without and with what the ragged edge tells."""

    weights: FloatArray  # (steps,)
    mean: FloatArray
    deviation: FloatArray
    nowcast: FloatArray
    left: FloatArray  # the share of ``deviation`` that the ragged edge leaves

    def __call__(self, block: Marginals) -> Marginals:
        mean, deviation = self.mean[:, block.columns], self.deviation[:, block.columns]
        towards = towards_linear(block, mean, deviation)
        values = block.values + self.weights[:, None, None] * towards
        if self.nowcast is not self.mean:
            # The blend stands to the nowcast as it stood to the plain linear forecast.
            gain = np.nan_to_num(self.nowcast[:, block.columns] - mean)[..., None]
            lost = 1 - self.left[:, block.columns, None]
            values += gain - lost * np.nan_to_num(values - mean[..., None])
            values = _floored(values, block)
        return replace(block, values=values)


def towards_linear(
    block: Marginals, mean: FloatArray, deviation: FloatArray
) -> FloatArray:
    """How the marginals move as the weight of these normal forecasts goes from 0 to 1.

    A normal law cannot describe an atom at zero, so the move shrinks with that atom. It is
    smaller for a young series, and there is none where the linear model has no forecast.
    """
    values = block.values
    low, middle, high = np.moveaxis(
        marginals.value_at(values, np.arange(-2.0, 3, 2)), -1, 0
    )
    usual = (high - low) / 4
    mean = np.clip(mean, middle - _FARTHEST * usual, middle + _FARTHEST * usual)
    deviation = np.minimum(deviation, _WIDEST * usual)
    normal = mean[..., None] + deviation[..., None] * marginals.SCORES
    share = _above_zero(block) ** 2 * np.minimum(block.age / _MATURE, 1.0)
    return np.nan_to_num((_floored(normal, block) - values) * share[..., None])


def _above_zero(block: Marginals) -> FloatArray:
    """(steps, series) the chance of a value above the floor."""
    return np.where(
        block.floored, marginals.mean_of((block.values > 0).astype(float)), 1.0
    )


def _floored(values: FloatArray, block: Marginals) -> FloatArray:
    return np.maximum(values, np.where(block.floored, 0.0, -np.inf)[..., None])
