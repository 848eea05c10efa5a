"""The quantile model of format 2, which cut back spikes and found stops for itself."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.quantile.features import (
    Examples,
    Features,
    SeriesPriors,
    make_examples,
    softened,
)
from sktime_hdts.core.models.quantile.pooled_quantiles import PooledQuantiles
from sktime_hdts.core.models.quantile.running_summaries import Summaries, summarize
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.running import (
    delayed,
    last_seen,
    moving_maximum,
    moving_sum,
    weights_of,
)


@dataclass(frozen=True)
class PooledQuantilesOfFormat2(PooledQuantiles):
    """Its regressions have one more regressor: what was cut off the last value."""

    @property
    def features(self) -> Features:
        return _Features(self.periods)


@dataclass(frozen=True)
class _Summaries(Summaries):
    excess: FloatArray  # what was cut off the last value
    stopped: FloatArray  # the zeros that a stopped series ends with, else 0

    @property
    def usable(self) -> BoolArray:
        return super().usable & (self.stopped == 0)


@dataclass(frozen=True)
class _Features(Features):
    def summarize(
        self,
        values: FloatArray,
        clock: IntArray,
        patterns: list[FloatArray] | None = None,
    ) -> Summaries:
        clean, seen = self._winsorized(values), ~np.isnan(values)
        past = super().summarize(clean, clock, patterns)
        excess = np.nan_to_num(values - clean)
        if excess.any():
            raw = summarize(values, clock, ())
            seasons = [replace(season, observed=values) for season in past.seasons]
            past = replace(past, seasons=seasons, zeros=raw.zeros, lowest=raw.lowest)
            excess = np.take_along_axis(excess, last_seen(seen).clip(0), axis=0)
        stopped = _stopped(values == 0, seen)
        return _Summaries(**vars(past), excess=excess, stopped=stopped)

    def patterns(self, values: FloatArray, clock: IntArray) -> list[FloatArray]:
        return super().patterns(self._winsorized(values), clock)

    @staticmethod
    def examples(
        past: Summaries,
        priors: SeriesPriors,
        rows: IntArray,
        columns: IntArray,
        steps: IntArray,
        target: IntArray,
    ) -> Examples:
        assert isinstance(past, _Summaries)
        new = make_examples(past, priors, rows, columns, steps, target)
        excess = softened(past.excess[rows, columns] / new.unit)
        location = np.insert(new.location, 1, excess, axis=0)
        # This is the disagreement of the moves, which are all but the last five.
        new.spread[8] = np.log1p(np.sqrt((location[:-5] ** 2).mean(axis=0)))
        left = 1 / (1 + past.stopped[rows, columns])
        centre, unit = new.centre * left, new.unit * left
        return replace(new, location=location, centre=centre, unit=unit)

    def _winsorized(self, values: FloatArray) -> FloatArray:
        """Each value within two ranges of the last season's, or the last 24 rows'."""
        width = max([24, *(round(period) + 2 for period in self.periods)])
        seen = ~np.isnan(values)
        high = delayed(moving_maximum(values, seen, width), 1, -np.inf)
        low = -delayed(moving_maximum(-values, seen, width), 1, -np.inf)
        count = delayed(moving_sum(weights_of(seen), width), 1)
        room = np.where((high > low) & (2 * count >= width), 2 * (high - low), np.nan)
        return np.where(seen, np.fmin(np.fmax(values, low - room), high + room), np.nan)


def _stopped(is_zero: BoolArray, seen: BoolArray) -> FloatArray:
    """Runs of zeros that outlast twice the longest pause, and that chance would not give."""
    moves = seen & ~is_zero
    zeros, others = np.cumsum(is_zero, axis=0), np.cumsum(moves, axis=0)
    earlier = np.maximum.accumulate(zeros * moves, axis=0)
    run: FloatArray = (zeros - earlier).astype(float)
    pauses = delayed(run * (others > 0), 1) * moves
    overdue = run >= 3 + 2 * np.maximum.accumulate(pauses, axis=0)
    unlikely = run * np.log((earlier + 1) / (earlier + others + 2)) < np.log(1e-3)
    return run * (overdue & unlikely & (others > 0))
