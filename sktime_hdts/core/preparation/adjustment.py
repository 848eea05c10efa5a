"""Take the seasonal pattern out of a panel, and put it back on a model's forecasts."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.cycles import SharedSeason
from sktime_hdts.core.numerics.interpolation import interpolate
from sktime_hdts.core.preparation.seasons import Periods, SeasonalPattern, fit_pattern

#: Gaps are rare if they are less than this share of a series' rows.
_RARE_GAPS = 0.05


@dataclass(frozen=True)
class WithPattern(Wrapper):
    """A seasonal pattern, plus a model of the rest."""

    pattern: SeasonalPattern

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        predictions = self.inner.fitted(self._adjust(history, exog), exog)
        return predictions + self.pattern.at(exog.clock)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        predictions = self.inner.forecast(self._adjust(history, exog), exog, steps)
        return predictions + self.pattern.at(exog.clock[len(history) :][:steps])

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        if isinstance(self.inner, Autoregression):  # it has no state
            return self
        return replace(
            self, inner=self.inner.condition(self._adjust(history, exog), exog)
        )

    def _adjust(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return self.pattern.remove(history, exog.clock[: len(history)])


@dataclass(frozen=True)
class Adjusted:
    """A panel without its seasonal pattern, and the way back."""

    values: FloatArray  # (n, p)
    clock: IntArray
    pattern: SeasonalPattern

    def restore(self, model: Model) -> Model:
        """The model of the panel, from a model of ``values``."""
        return WithPattern(model, self.pattern)

    def earlier(self, n_rows: int, columns: IntArray) -> "Adjusted":
        """The first rows of some series, with a pattern that has not seen the rest.

        They serve for choices, so rare gaps are interpolated, which makes each fit quicker.
        """
        clock = self.clock[:n_rows]
        values = self.values[:n_rows, columns] + self.pattern.of(columns).at(clock)
        found = adjust(values, clock, self.pattern.periods)
        return replace(found, values=_without_rare_gaps(found.values))


def adjust(
    values: FloatArray,
    clock: IntArray,
    periods: Periods,
    shared: tuple[SharedSeason, ...] = (),
) -> Adjusted:
    """Find the pattern of (n, p), and take it out."""
    pattern = fit_pattern(values, clock, periods, shared)
    return Adjusted(pattern.remove(values, clock), clock, pattern)


def _without_rare_gaps(values: FloatArray) -> FloatArray:
    """``values``, changed in place."""
    shares = np.isnan(values).mean(axis=0)
    rare = (shares > 0) & (shares < _RARE_GAPS)
    values[:, rare] = interpolate(values[:, rare])
    return values
