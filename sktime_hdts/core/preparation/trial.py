"""Forecast a panel's held-out rows with autoregressions of its earlier ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_hdts.core.inference.holdout import Holdout
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.adjustment import Adjusted
from sktime_hdts.core.preparation.seasons import SeasonalPattern
from sktime_hdts.core.shrinkage.combination import combination_weights, squared_losses


@dataclass(frozen=True)
class Trial:
    """Some ``columns`` of a ``whole`` panel, on either side of the holdout's split."""

    holdout: Holdout
    whole: Adjusted
    columns: IntArray

    @cached_property
    def earlier(self) -> Adjusted:
        """The rows before the split."""
        return self.whole.earlier(self.holdout.split, self.columns)

    def forecasts(self, model: Autoregression, pattern: SeasonalPattern) -> FloatArray:
        """(trials, series) forecasts, by a model of the levels less ``pattern``."""
        holdout = self.holdout
        start = max(holdout.split - model.order - 1, 0)
        values = pattern.remove(self._values[start:], self.whole.clock[start:])
        further = holdout.steps > 1
        origins, which = np.unique(holdout.origins[further], return_inverse=True)
        with np.errstate(over="ignore", invalid="ignore"):  # a model may explode
            fitted = model.fitted(values, Covariates.none(len(values)))
            found = fitted[holdout.targets - start]
            filled = np.where(np.isnan(values), fitted, values)  # or it is done again
            paths = model.rolling_forecasts(
                filled, origins + 1 - start, holdout.steps.max()
            )
            found[further] = paths[holdout.steps[further] - 1, which]
        return found.clip(-1e100, 1e100) + pattern.at(self.whole.clock[holdout.targets])

    @cached_property
    def actual(self) -> FloatArray:
        """(trials, series) the values to forecast; NaN at a gap."""
        return self._values[self.holdout.targets]

    def errors(self, model: Autoregression, pattern: SeasonalPattern) -> FloatArray:
        """(trials, series) ``actual`` less the ``forecasts``."""
        return self.actual - self.forecasts(model, pattern)

    def weights(
        self,
        first: FloatArray,
        second: FloatArray,
        tried_kinds: IntArray | None = None,
        kinds: IntArray | None = None,
        prior: float = 0.5,
    ) -> FloatArray:
        """Each series' weight on the second of two models, from their ``errors``.

        With the ``kinds`` of all series, there is one for each of those.
        """
        holdout, columns = self.holdout, None if kinds is None else self.columns
        losses = holdout.relative(squared_losses(first, second))
        # The trials of one stretch count as one.
        losses /= np.bincount(holdout.stretches)[holdout.stretches, None]
        return combination_weights(
            losses, holdout.stretches, tried_kinds, kinds, columns, prior
        )

    def prefers(
        self, first: FloatArray, second: FloatArray, prior: float = 0.5
    ) -> bool:
        """Whether the second of two models would get most of the weight."""
        return bool(self.weights(first, second, prior=prior).mean() > 0.5)

    @cached_property
    def _values(self) -> FloatArray:
        whole = self.whole
        return whole.values[:, self.columns] + whole.pattern.of(self.columns).at(
            whole.clock
        )
