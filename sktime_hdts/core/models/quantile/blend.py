"""Pooled quantiles, averaged level by level with a linear model's, which gives the copula."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution import marginals
from sktime_hdts.core.distribution.copula import CopulaForecast, MarginalBlocks
from sktime_hdts.core.distribution.forecast import Forecast, OwnDistribution
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.models.quantile.pooled_quantiles import Marginals, PooledQuantiles
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.running import ratio

#: The linear forecast is held within so many standard deviations of the other's median,
#: and its own standard deviation to so many times the other's.
_FARTHEST, _WIDEST = 6.0, 3.0
#: The linear model's weight grows with a series' first so many values.
_MATURE = 20
#: A series with fewer values than this has not shown that it is constant.
_FEWEST_CONSTANT = 3


@dataclass(frozen=True)
class Blend(Wrapper, OwnDistribution):
    """``inner`` is the linear model. With no ``weights`` it gives the dependence alone."""

    quantiles: PooledQuantiles
    steps: IntArray  # (anchors,)
    weights: FloatArray  # (anchors, p) of the linear model
    widths: FloatArray  # (anchors, p) what the spread about the median is multiplied by

    @property
    def order(self) -> int:
        return max(self.inner.order, self.quantiles.order)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.means(history, exog, np.arange(1 - len(history), 1))

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        return self.means(history, exog, np.arange(1, steps + 1))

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

    def weights_at(self, steps: IntArray, columns: slice) -> FloatArray:
        """(steps, series) weights of the linear model."""
        return between_anchors(steps, self.steps, self.weights[:, columns])

    def widths_at(self, steps: IntArray, block: Marginals) -> FloatArray:
        """(steps, series) factors on the spread about the median."""
        widths = between_anchors(steps, self.steps, self.widths[:, block.columns])
        return widths * drift_allowance(steps, block)

    def quantile_history(self, history: FloatArray, clock: IntArray) -> FloatArray:
        """What the quantile model reads: all of it, except in files of format 2."""
        return history

    def nowcast_series(self, history: FloatArray) -> BoolArray:
        """(p,) the series that take all that a ragged edge tells, not just their weight."""
        return np.isnan(history[-1])


@dataclass(frozen=True, kw_only=True)
class BlendedForecast(CopulaForecast):
    """The distribution of a ``Blend``."""

    model: Blend

    def prior_marginals(self, steps: IntArray) -> MarginalBlocks:
        blend, n = self.model, len(self.history)
        targets = n - 1 + steps
        origins = np.minimum(targets - 1, n - 1)
        history, clock = self.history, self.exog.clock
        history = blend.quantile_history(history, clock)
        found = blend.quantiles.marginals(history, clock, origins, targets)
        if len(blend.weights):
            found = map(self._with_linear(steps), found)
        for block in found:
            values = widened(block, blend.widths_at(steps, block))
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
            late = self.model.nowcast_series(self.history)
            mean, left = np.where(late, mean, nowcast), np.where(late, left, 1.0)
        return _Linear(
            self.model, steps, mean, deviation, nowcast, np.minimum(left, 1.0)
        )


@dataclass(frozen=True)
class _Linear:
    """The linear forecasts, (steps, p), without and with what the ragged edge tells."""

    blend: Blend
    steps: IntArray
    mean: FloatArray
    deviation: FloatArray
    nowcast: FloatArray
    left: FloatArray  # the share of ``deviation`` that the ragged edge leaves

    def __call__(self, block: Marginals) -> Marginals:
        mean, deviation = self.mean[:, block.columns], self.deviation[:, block.columns]
        towards = towards_linear(block, mean, deviation)
        weights = self.blend.weights_at(self.steps, block.columns)
        values = block.values + weights[..., None] * towards
        if self.nowcast is not self.mean:
            # The blend stands to the nowcast as it stood to the plain linear forecast.
            gain = np.nan_to_num(self.nowcast[:, block.columns] - mean)[..., None]
            lost = 1 - self.left[:, block.columns, None]
            values += gain - lost * np.nan_to_num(values - mean[..., None])
            values = _floored(values, block)
        return replace(block, values=values)


def between_anchors(
    steps: IntArray, anchors: IntArray, table: FloatArray
) -> FloatArray:
    """(steps, p) from (anchors, p), interpolated in the logarithm of the step."""
    logs = np.log(np.maximum(steps, 1))
    shares = [np.interp(logs, np.log(anchors), row) for row in np.eye(len(anchors))]
    return np.transpose(shares) @ table


def drift_allowance(steps: IntArray, block: Marginals) -> FloatArray:
    """(steps, series) how much an estimated drift widens a random walk's forecast.

    The errors in training cannot show that, since they share the drift's error.
    """
    ahead = np.maximum(steps[:, None] - 1, 0)
    return np.sqrt(1 + np.minimum(ahead / np.maximum(block.age, 1), 1.0))


def widened(block: Marginals, widths: FloatArray) -> FloatArray:
    """The marginals, stretched about their medians. An atom at zero stays."""
    middle = block.values[..., marginals.MEDIAN, None]
    values = _floored(middle + (block.values - middle) * widths[..., None], block)
    values[block.floored[..., None] & (block.values == 0)] = 0.0
    return values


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
    share = above_zero(block) ** 2 * np.minimum(block.age / _MATURE, 1.0)
    return np.nan_to_num((_floored(normal, block) - values) * share[..., None])


def above_zero(block: Marginals) -> FloatArray:
    """(steps, series) the chance of a value above the floor."""
    return np.where(
        block.floored, marginals.mean_of((block.values > 0).astype(float)), 1.0
    )


def _floored(values: FloatArray, block: Marginals) -> FloatArray:
    return np.maximum(values, np.where(block.floored, 0.0, -np.inf)[..., None])
