"""Try models of a panel's earlier rows on its held-out ones."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.adjustment import Adjusted

#: Lags reach seasons of up to this many rows: a week of hours, but not a year of days.
LONGEST_LAG = 200
#: Models are judged at steps 1, 2, 4 and so on, up to two seasons within these limits.
_SHORTEST_HORIZON, _LONGEST_HORIZON = 12, 168
#: They forecast from at most this many origins, and from fewer if the series are so many
#: that a step would have more forecasts than this.
_MOST_ORIGINS, _MOST_FORECASTS = 48, 20_000
#: A gain is clear if it exceeds its standard error over the series, and this share. With
#: under four series there is no standard error, and it must exceed the second.
_LEAST_GAIN, _GAIN_OF_FEW = 0.005, 0.08
#: It must also be this many times any loss at the first step, which has many more
#: independent trials: one level shift can decide all the later ones.
_WEIGHT_OF_FIRST_STEP = 3


@dataclass(frozen=True)
class Trial:
    """The ``earlier`` rows of some ``columns``, and the ``whole`` that holds the rest.

    Its models are of adjusted levels. Outliers are left out of the lags and the errors.
    """

    whole: Adjusted
    earlier: Adjusted
    columns: IntArray

    def one_step_errors(self, model: Model) -> FloatArray:
        """(held-out rows, series) errors."""
        values, actual = self._rows(model.order + 1)
        fitted = model.fitted(values, Covariates.none(len(values)))
        return actual - fitted[-len(actual) :]

    def losses(self, model: Autoregression) -> FloatArray:
        """(horizons, series) root MSE, over that of each series' changes."""
        values, actual = self._rows(model.order + 1)
        seasons = [
            period for period in self.whole.pattern.periods if period <= LONGEST_LAG
        ]
        reach = np.clip(
            2 * max(seasons, default=0), _SHORTEST_HORIZON, _LONGEST_HORIZON
        )
        steps = int(min(reach, len(actual) // 2))
        count = int(np.clip(_MOST_FORECASTS // len(self.columns), 2, _MOST_ORIGINS))
        origins = np.unique(np.linspace(0, len(actual) - steps, count).astype(np.intp))
        ahead = np.unique(np.minimum(2 ** np.arange(steps.bit_length() + 1), steps)) - 1
        first = len(values) - len(actual)
        scale = observed_mean(np.diff(self.earlier.values, axis=0) ** 2, 0)
        with np.errstate(over="ignore", invalid="ignore"):  # a model may explode
            forecasts = model.rolling_forecasts(values, first + origins, steps)[ahead]
            squares = observed_mean(
                (actual[ahead[:, None] + origins] - forecasts) ** 2, 1
            )
            return np.minimum(
                np.sqrt(squares / np.where(scale > 0, scale, np.nan)), 1e100
            )

    def _rows(self, lags: int) -> tuple[FloatArray, FloatArray]:
        """The held-out rows after ``lags`` earlier ones; and alone, without outliers."""
        whole, columns, split = self.whole, self.columns, len(self.earlier.values)
        start = max(split - lags, 0)
        clock = whole.clock[start:]
        cleaned = whole.values[start:, columns] + whole.pattern.of(columns).at(clock)
        values = self.earlier.pattern.remove(cleaned, clock)
        outliers = whole.outliers[split:, columns]
        return values, np.where(outliers, np.nan, values[split - start :])


def mean_gain(before: FloatArray, after: FloatArray) -> float:
    """The fall from one of ``Trial.losses`` to another, as a share of the first."""
    gains = _gains(before, after)
    return float(gains.mean()) if len(gains) else 0.0


def clear_gain(before: FloatArray, after: FloatArray) -> float:
    """``mean_gain``, or 0 if it may be chance."""
    gains, mean = _gains(before, after), mean_gain(before, after)
    doubt = gains.std(ddof=1) / np.sqrt(len(gains)) if len(gains) > 3 else _GAIN_OF_FEW
    cost = -_WEIGHT_OF_FIRST_STEP * mean_gain(before[:1], after[:1])
    return mean if mean > max(doubt, cost, _LEAST_GAIN) else 0.0


def _gains(before: FloatArray, after: FloatArray) -> FloatArray:
    typical = observed_mean(before, 1)[:, None]
    gains = observed_mean((before - after) / np.where(typical > 0, typical, np.nan), 0)
    return gains[~np.isnan(gains)]
