"""What the series of one panel share, kept so that other series can be fitted with it.

It holds no coefficient of any one series, and its size does not grow with the panel.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betainc

from sktime_hdts.core.distribution import marginals
from sktime_hdts.core.inference.holdout import ANCHORS
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.models.quantile.pooled_quantiles import PooledQuantiles
from sktime_hdts.core.models.quantile.running_summaries import shared_seasons
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.constants import DECILES, SEARCH_LEVEL
from sktime_hdts.core.numerics.cycles import SharedSeason
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.pipeline import Choices
from sktime_hdts.core.preparation.regressors.effects import steps_of
from sktime_hdts.core.preparation.regressors.sharing import SharedEffects
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.recipes.blend import Mixing
from sktime_hdts.core.recipes.with_network import SharedNetwork
from sktime_hdts.core.recipes.with_own_lags import Combination

#: Other series are unlike the panel's if their 80% intervals miss over half again as often
#: as they should. That is tested on so many series, from so many origins for each step.
_TOO_MANY_MISSES, _TESTED_SERIES, _TESTED_ORIGINS = 0.3, 16, 24


class UnlikeSeriesError(Exception):
    """What one panel's series share would forecast another's badly."""


@dataclass(frozen=True)
class SharedLinear:
    """How the linear model is prepared and combined, and how it joins the quantiles."""

    choices: Choices
    combination: Combination
    mixing: Mixing


@dataclass(frozen=True)
class Shared:
    """The quantile regressions and seasons, and whatever else joined them."""

    quantiles: PooledQuantiles  # of the series in its training sample
    linear: SharedLinear | None = None
    network: SharedNetwork | None = None
    effects: SharedEffects | None = None
    counts: tuple[int, int] = (0, 0)  # as in ``EventPrior``
    #: How far the other series' clock is ahead; None if their phases are unknown.
    offset: int | None = 0

    @classmethod
    def of(
        cls, quantiles: PooledQuantiles, linear: SharedLinear | None = None
    ) -> "Shared":
        """From the ``quantiles`` of a whole panel."""
        priors = quantiles.training.priors
        columns = np.arange(len(priors.last))
        return cls(replace(quantiles, columns=columns, priors=priors), linear)

    @property
    def periods(self) -> Periods:
        """The seasonal periods."""
        return self.quantiles.periods

    @cached_property
    def seasons(self) -> tuple[SharedSeason, ...]:
        """The panel's seasonal patterns, on the other series' clock."""
        if self.offset is None:
            return ()
        training, origin = self.quantiles.training, self.quantiles.origin + self.offset
        found = shared_seasons(training.values, training.clock, self.periods)
        return tuple(replace(each, start=origin) for each in found)

    def with_preparation(self, model: Model) -> "Shared":
        """With what the effects and the events of the panel's ``model`` can pass on."""
        effects, events = steps_of(model)
        assert events is not None
        steady = events.finder.zeros.steady
        counts = int(steady.sum()), int((~steady).sum())
        return replace(self, effects=effects.shared if effects else None, counts=counts)

    def quantiles_of(self, values: FloatArray, horizon: float) -> PooledQuantiles:
        """The quantile model of another (n, p), ready for steps up to ``horizon``."""
        return self.quantiles.reaching(horizon).for_series(values, self.seasons)

    def require_calibrated(self, values: FloatArray, clock: IntArray) -> None:
        """Raise if the intervals would have missed the past of (n, p) far too often.

        This is Kupiec's (1995) test of coverage, exact and one-sided. The forecasts do not
        overlap, and all series count as two, so that no common shock can decide it.
        A series that has been constant so far has no scale, and is left out.
        """
        values = values[:, representative_columns(values, _TESTED_SERIES)]
        steps = ANCHORS[: len(self.quantiles.regressions)].repeat(_TESTED_ORIGINS)
        origins = (
            len(values) - 1 - steps * (1 + np.arange(len(steps)) % _TESTED_ORIGINS)
        )
        usable = origins >= max(len(values) - self.quantiles.order, 0)
        steps, origins = steps[usable], origins[usable]
        targets = origins + steps
        blocks = self.quantiles_of(values, 1).marginals(values, clock, origins, targets)
        found = np.hstack([block.values for block in blocks])
        low, high = marginals.quantiles_of(found, DECILES[[0, -1]]).transpose(2, 0, 1)
        has_moved = np.fmax.accumulate(values) > np.fmin.accumulate(values)
        actual = np.where(has_moved[origins], values[targets], np.nan)
        missed = ((actual < low) | (actual > high)).sum(axis=1)
        tried = (~np.isnan(actual + low)).sum(axis=1)
        for step in np.unique(steps):
            rows = (steps == step) & (tried > 0)
            counts = np.minimum(tried[rows], 2)
            misses = counts @ (missed[rows] / tried[rows])
            hits = counts.sum() - misses
            if misses and betainc(misses, hits + 1, _TOO_MANY_MISSES) < SEARCH_LEVEL:
                raise UnlikeSeriesError
