"""Each season repeats its last value."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution.forecast import Forecast, OwnDistribution
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import scale_errors
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.running import last_seen


@dataclass(frozen=True)
class SeasonalWalk(OwnDistribution):
    """yₜ = yₜ₋ₘ + shock. A season that has not been seen gets the series' last value."""

    period: int
    errors: FloatArray  # (n, p), see ``Model.shocks``

    @classmethod
    def of(cls, values: FloatArray, clock: IntArray, period: int) -> "SeasonalWalk":
        """The walk whose shocks are the changes of (n, p) over a season."""
        errors = values - _last_in_season(values, clock % period)
        young = np.isnan(errors).all(axis=0)
        errors[:, young] = (values - _last_in_season(values, 0 * clock))[:, young]
        return cls(period, scale_errors(errors, 0))

    @property
    def order(self) -> int:
        return sys.maxsize  # holidays can put a season's last row anywhere

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        return _last_in_season(history, exog.clock % self.period)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        n, p = history.shape
        padded = np.vstack([history, np.full((steps, p), np.nan)])
        seasonal = self.fitted(padded, exog[: n + steps])[n:]
        last = history[n - 1 - np.isnan(history[::-1]).argmin(axis=0), np.arange(p)]
        return np.where(np.isnan(seasonal), last, seasonal)

    def shocks(self) -> list[FloatArray]:
        return [self.errors]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        return (np.arange(steps) % self.period == 0)[:, None, None] * shocks[0]

    def distribution(self, gaussian: Forecast) -> Forecast:
        """A late series learns nothing from the others."""
        return replace(gaussian, nowcasts=False)


def _last_in_season(values: FloatArray, season: IntArray) -> FloatArray:
    """(n, p) latest value in an earlier row of the same season; NaN if there is none."""
    order = np.argsort(season, kind="stable")
    values, season = values[order], season[order]
    latest = last_seen(~np.isnan(values[:-1]))
    in_season = (latest >= 0) & (season[latest] == season[1:, None])
    found = np.full(values.shape, np.nan)
    found[order[1:]] = np.where(
        in_season, np.take_along_axis(values, latest, 0), np.nan
    )
    return found
