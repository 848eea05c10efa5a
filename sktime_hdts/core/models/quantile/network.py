"""Direct quantile forecasts from seasonal lags, the regressors and the time of day.

One network serves all the series and steps. It learns what no sum of effects can: that a
regressor matters more at a high level, or yesterday more at some hours. The inputs follow
the day-ahead models of Lago, Marcjasz, De Schutter and Weron (2021), as does the asinh.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution.marginals import SCORES, with_tails
from sktime_hdts.core.inference.holdout import USUAL_HORIZON
from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.quantile.perceptron import Perceptron, fit_perceptron
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    Singles,
    blocks,
    standardize,
)
from sktime_hdts.core.numerics.cycles import fourier_terms
from sktime_hdts.core.numerics.running import last_seen, moving_sum
from sktime_hdts.core.numerics.sampling import representative_columns

# These constants were chosen as those in ``perceptron``.
_EXAMPLES, _MOST_SERIES = 50_000, 64
#: Values count by their logarithm beyond so many mean absolute deviations.
_SOFT_LIMIT = 3.0
#: The inputs reach back so many long cycles. Without a long one, it is so many short ones.
_CYCLES, _SHORT_IN_LONG = 10, 4
#: An example's chance of being drawn falls by e over so many short cycles.
_MEMORY = 1500
#: The share of the examples whose step is within the short cycle.
_NEAR_SHARE = 0.6
#: Added to a mean absolute change before its logarithm is taken, in case it is zero.
_LEAST_CHANGE = 0.02
#: The short cycle enters by so many harmonics, and the latest rows fade over so many steps.
_HARMONICS, _FADING = 3, 3


@dataclass(frozen=True)
class Network:
    """Perceptrons whose quantiles are averaged, and the units of what they read."""

    short: int  # rows in the short cycle, such as a day
    long: int  # and in the long one, such as a week
    middle: FloatArray  # (p,)
    scale: FloatArray  # (p,)
    extremes: FloatArray  # (2, p) of the values in training, but for the last cycles
    regressors: FloatArray  # (4, k, p) their means, deviations, lowest and highest
    identities: IntArray  # (p,) the input that marks each series; 0 if they are many
    centre: Singles  # of the inputs
    perceptrons: tuple[Perceptron, ...]

    @property
    def order(self) -> int:
        """How many last rows a forecast depends on."""
        return (_CYCLES + 1) * self.long

    @property
    def horizon(self) -> int:
        """The longest step that it has learned."""
        return max(self.long, USUAL_HORIZON)

    def marginals(
        self,
        history: FloatArray,
        exog: Covariates,
        origins: IntArray,
        targets: IntArray,
        columns: IntArray,
    ) -> FloatArray:
        """(len(origins), len(columns), scores) forecasts of the rows ``targets``."""
        start = max(origins.min() + 1 - self.order, 0)
        values, exog = history[start:, columns], exog[start:].of_series(columns)
        found = np.empty((len(origins), len(columns), len(SCORES)))
        for part in blocks(len(columns), len(exog) + len(origins) * len(self.centre)):
            own = columns[part]
            series = np.tile(np.arange(len(own)), len(origins))
            now, then = (x.repeat(len(own)) - start for x in (origins, targets))
            inputs, level = self._inputs(
                values[:, part], exog.of_series(part), own, now, then, series
            )
            inputs -= self.centre
            quantiles = np.mean([x.predict(inputs) for x in self.perceptrons], axis=0)
            scaled = np.sinh((quantiles + level[:, None]) / _SOFT_LIMIT) * _SOFT_LIMIT
            scaled = with_tails(scaled).reshape(len(origins), len(own), -1)
            found[:, part] = self.middle[own, None] + self.scale[own, None] * scaled
        return found

    def for_series(self, values: FloatArray, exog: Covariates) -> "Network":
        """The same perceptrons for another (n, p), if no input marks a series."""
        blank = _untrained(values, exog, (self.short, self.long))
        return replace(blank, centre=self.centre, perceptrons=self.perceptrons)

    def is_strange(self, history: FloatArray, origins: IntArray) -> BoolArray:
        """(len(origins), p) whether the last long cycle left the range of training."""
        start = max(origins.min() + 1 - self.long, 0)
        outside = (history[start:] < self.extremes[0]) | (
            history[start:] > self.extremes[1]
        )
        return moving_sum(1.0 * outside, self.long)[origins - start] > 0

    def _scaled(self, values: FloatArray, columns: IntArray) -> FloatArray:
        relative = (values - self.middle[columns]) / self.scale[columns]
        return _SOFT_LIMIT * np.arcsinh(relative / _SOFT_LIMIT)

    def _inputs(
        self,
        values: FloatArray,
        exog: Covariates,
        columns: IntArray,
        origins: IntArray,
        targets: IntArray,
        series: IntArray,
    ) -> tuple[Singles, FloatArray]:
        """(N, k) inputs, and the (N,) levels that they and the outputs are measured from."""
        short, long, steps = self.short, self.long, targets - origins
        # The latest rows that are a whole number of cycles before the target.
        by_short, by_long = (targets + (-steps // x) * x for x in (short, long))

        def at(table: FloatArray, rows: IntArray) -> FloatArray:
            """A row before the first is read at the same place in the first cycle."""
            return table.take(
                np.where(rows < 0, rows % long, rows) * len(columns) + series,
                mode="clip",
            )

        scaled = self._scaled(values, columns)
        y = np.take_along_axis(scaled, last_seen(~np.isnan(scaled)).clip(0), axis=0)
        daily, slow = _mean(y, short), _mean(y, _SHORT_IN_LONG * long)
        level = at(_mean(y, long), origins)
        days = [at(y, by_short - k * short) for k in range(7)]
        weeks = [at(y, by_long - k * long) for k in range(_CYCLES)]
        lags = [
            *(at(y, origins - lag) for lag in (0, 1, short, long)),
            *(at(daily, origins - lag) for lag in (0, short)),
            *days[:2],
            *weeks[:2],
            np.mean(days, axis=0),
            np.median(weeks[:_SHORT_IN_LONG], axis=0),
            np.median(weeks, axis=0),
            at(slow, origins),
        ]
        changes = np.abs(y - np.vstack([y[:short], y[:-short]]))
        sizes = [
            _mean(changes, short),
            _mean(changes, long),
            _mean(np.abs(y - slow), _SHORT_IN_LONG * long),
        ]
        inputs = [lag - level for lag in lags]
        inputs += [
            level,
            *(np.log(at(size, origins) + _LEAST_CHANGE) for size in sizes),
        ]
        for x in self._standardized(exog, columns):
            usual, daily = at(_mean(x, long), origins), _mean(x, short)
            near = [
                at(x, rows)
                for rows in (targets, targets - 1, by_short, by_long, origins)
            ]
            near += [at(daily, targets), at(daily, origins)]
            near.append(at(_mean(x, max(short // 4, 2)), targets))
            # Its moves are about half its size, and every input should be of a size near 1.
            inputs += [usual, *(2 * (each - usual) for each in near)]
        inputs += [np.exp(-steps / x) for x in (_FADING, short)]
        inputs.append(np.log(steps) / _FADING)
        now, then = exog.clock[origins], exog.clock[targets]
        inputs += [*fourier_terms(then, short / np.arange(1, _HARMONICS + 1)).T]
        inputs += [*fourier_terms(now, np.array([short, long], float)).T]
        inputs += [then % long // short == k for k in range(long // short)]
        marks = self.identities[columns][series]
        inputs += [marks == k for k in range(self.identities.max() + 1)]
        return np.nan_to_num(np.array(inputs, dtype=np.float32).T.copy()), level

    def _standardized(
        self, exog: Covariates, columns: IntArray
    ) -> Iterator[FloatArray]:
        """Each regressor as (n, series), held within its range in training."""
        units = self.regressors[..., columns].swapaxes(0, 1)
        for x, (mean, deviation, low, high) in zip(exog.each(), units, strict=True):
            yield (np.clip(x, low, high) - mean) / deviation


def cycles_of(periods: tuple[float, ...], n_rows: int) -> tuple[int, int]:
    """The short and the long cycle of the inputs, in rows."""
    usable = [round(x) for x in periods if _CYCLES * x <= n_rows] or [_SHORT_IN_LONG]
    has_pair = len(usable) > 1 and usable[-1] <= _CYCLES * usable[-2]
    short = usable[-2] if has_pair else usable[0]
    longer = [x for x in usable if short < x <= _CYCLES * short]
    return short, longer[-1] if longer else _SHORT_IN_LONG * short


def _untrained(
    values: FloatArray, exog: Covariates, cycles: tuple[int, int]
) -> Network:
    """A network with the units of (n, p), and no perceptrons."""
    p = values.shape[1]
    recent = values[-365 * cycles[0] :]  # a year, if the short cycle is a day
    middle = np.ma.median(np.ma.masked_invalid(recent), axis=0).filled(np.nan)
    scale = observed_mean(np.abs(recent - middle), 0)
    scale[~(scale > 0)] = np.nan
    found = [[*standardize(x)[1:], x.min(axis=0), x.max(axis=0)] for x in exog.each()]
    units = np.array([np.broadcast_to(x, (4, p)) for x in found]).reshape(-1, 4, p)
    settled = values[: -_SHORT_IN_LONG * cycles[1]]
    extremes = np.array([np.fmin.reduce(settled), np.fmax.reduce(settled)])
    return Network(
        *cycles,
        middle,
        scale,
        extremes,
        units.swapaxes(0, 1),
        np.zeros(p, dtype=np.intp),
        np.empty(0, np.float32),
        (),
    )


def fit_network(
    values: FloatArray,
    exog: Covariates,
    cycles: tuple[int, int],
    count: int,
    for_others: bool = False,
) -> Network | None:
    """``count`` perceptrons that learn from (n, p); None if it has no examples.

    Each of a few series has an input of its own, unless they are ``for_others`` too.
    """
    (n, p), network = values.shape, _untrained(values, exog, cycles)
    columns = representative_columns(
        values, _MOST_SERIES, np.flatnonzero(network.scale > 0)
    )
    rng = np.random.default_rng(0)
    # The draws must not depend on the order of the series.
    scaled = network._scaled(values[:, columns], columns)
    order = np.argsort(rng.standard_normal(n) @ np.nan_to_num(scaled), kind="stable")
    columns, scaled = columns[order], scaled[:, order]
    if p <= _MOST_SERIES and not for_others:
        network.identities[columns] = np.arange(len(columns))
    seen = ~np.isnan(scaled)
    usable = seen & (seen.cumsum(axis=0) > network.long + network.horizon)
    chances = (
        usable * np.exp((np.arange(n) - n) / (_MEMORY * network.short))[:, None]
    ).ravel()
    if not chances.any():
        return None
    cells = rng.choice(len(chances), _EXAMPLES, p=chances / chances.sum())
    targets, series = np.divmod(cells, len(columns))
    is_near = rng.random(_EXAMPLES) < _NEAR_SHARE
    ends = np.array([0, network.short, network.horizon]) + 1
    steps = rng.integers(ends[1 - is_near], ends[2 - is_near])
    inputs, level = network._inputs(
        values[:, columns],
        exog.of_series(columns),
        columns,
        targets - steps,
        targets,
        series,
    )
    centre = inputs.mean(axis=0, dtype=float).astype(np.float32)
    inputs -= centre
    outputs = (scaled[targets, series] - level).astype(np.float32)
    perceptrons = tuple(fit_perceptron(inputs, outputs, rng) for _ in range(count))
    return replace(network, centre=centre, perceptrons=perceptrons)


def _mean(values: FloatArray, width: int) -> FloatArray:
    """Of what is known in the last ``width`` rows."""
    count = moving_sum(1.0 * ~np.isnan(values), width)
    return moving_sum(np.nan_to_num(values), width) / np.where(count > 0, count, np.nan)
