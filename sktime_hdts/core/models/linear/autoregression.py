"""The recursion that all autoregressions share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, standard_deviation

#: A twice-integrated series' response doubles with the horizon. Past this, it explodes.
MOST_GROWTH = 2.5
_GROWTH_HORIZON = 24


@dataclass(frozen=True)
class Autoregression(Model):
    """yₜ − mean = intercept + exogₜ @ exog_coef + Σₗ Aₗ(yₜ₋ₗ − mean) + shock.

    Subclasses store the Aₗ in whatever form is cheap. A missing value in the history
    is replaced by its one-step prediction, and revised once its series is seen again. No
    prediction looks ahead.
    """

    mean: FloatArray  # (p,)
    intercept: FloatArray  # (p,)
    exog_coef: FloatArray  # (m, p)
    errors: FloatArray  # (n, p), see ``Model.shocks``

    @abstractmethod
    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        """Aₗ applied to each row of (k, p), for ``lag`` in 1…order."""

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        """(k, p) Σₗ Aₗ·recent[l − 1], for at most ``order`` (k, p) blocks, latest first."""
        total = np.zeros(recent.shape[1:])
        for lag, deviations in enumerate(recent, start=1):
            total += self.apply_lag(deviations, lag)
        return total

    def intercept_around(self, mean: FloatArray) -> FloatArray:
        """The intercept of this same model, written in deviations from ``mean``."""
        offset = mean - self.mean
        steady = np.broadcast_to(offset, (self.order, 1, len(offset)))
        return self.intercept + self.apply_lags(steady)[0] - offset

    def resting(self, first: FloatArray) -> FloatArray:
        """Each series' deviation before its ``first`` one is seen: none."""
        return np.zeros_like(first)

    @abstractmethod
    def own_coef(self) -> FloatArray:
        """(order, p) effect of each series' lags on itself."""

    def fill(self, history: FloatArray, exog: Covariates) -> FloatArray:
        """``history`` with each gap replaced by its prediction from earlier rows."""
        deviations, predictions = self._run(history, exog)
        for t, row in predictions.items():
            deviations[t] = row
        return np.where(np.isnan(history), deviations + self.mean, history)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        deviations, near_gaps = self._run(history, exog)
        predictions = exog.shared @ self.exog_coef + self.intercept
        for lag in range(1, min(self.order, len(history) - 1) + 1):
            predictions[lag:] += self.apply_lag(deviations[:-lag], lag)
        for t, row in near_gaps.items():  # their lags were revised only afterwards
            predictions[t] = row
        age = np.arange(len(history))[:, None] - np.isnan(history).argmin(axis=0)
        predictions[age < self.order] = np.nan
        return predictions + self.mean

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        future = np.full((steps, history.shape[1]), np.nan)
        return (
            self._run(np.vstack([history, future]), exog)[0][len(history) :] + self.mean
        )

    def rolling_forecasts(
        self, history: FloatArray, origins: IntArray, steps: int
    ) -> FloatArray:
        """(steps, origins, p) forecasts of the rows from each origin on; no regressors."""
        filled = self.fill(history, Covariates.none(len(history))) - self.mean
        padded = np.vstack([np.zeros((self.order, len(self.mean))), filled])
        # The latest row comes first.
        paths = np.empty((steps + self.order, len(origins), len(self.mean)))
        paths[steps:] = padded[origins + np.arange(self.order)[::-1, None]]
        for row in reversed(range(steps)):
            recent = paths[row + 1 : row + 1 + self.order]
            paths[row] = self.intercept + self.apply_lags(recent)
        return paths[:steps][::-1] + self.mean

    def shocks(self) -> list[FloatArray]:
        return [self.errors]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        effects = np.zeros((steps, *shocks[0].shape))
        effects[0] = shocks[0]
        for step in range(1, steps):
            effects[step] = self.apply_lags(effects[:step][::-1][: self.order])
        return effects

    def growth(self) -> float:
        """How many times the response to the last shocks grows as the horizon doubles."""
        with np.errstate(over="ignore", invalid="ignore"):
            near, far = (np.sqrt(x.sum(axis=1)).max() for x in self.squared_responses())
            ratio = far / (near or 1.0)
        return float(np.nan_to_num(ratio, nan=np.inf))

    def squared_responses(self) -> list[FloatArray]:
        """(steps, p) twice, near and far: to the last shocks, over the errors' variances."""
        half = max(_GROWTH_HORIZON, self.order)
        shock = self.errors[-4:].sum(axis=0, keepdims=True)
        with np.errstate(over="ignore", invalid="ignore"):
            effects = self.impulse_response([shock], 2 * half)[:, 0]
            return np.split((effects / standard_deviation(self.errors)) ** 2, 2)

    def explodes(self) -> bool:
        """Whether the response to the last shocks outgrows a twice-integrated series'."""
        return self.growth() > MOST_GROWTH

    def _run(
        self, history: FloatArray, exog: Covariates
    ) -> tuple[FloatArray, dict[int, FloatArray]]:
        """Deviations with gaps filled in time order, and the predictions made on the way."""
        deviations = history - self.mean
        gaps = np.isnan(deviations)
        if gaps[0].any():
            start = gaps.argmin(axis=0)
            waiting = np.arange(len(gaps))[:, None] < start
            first = deviations[start, np.arange(len(start))]
            np.copyto(deviations, self.resting(first), where=waiting)
            gaps &= ~waiting
        rows = np.flatnonzero(gaps.any(axis=1))
        rows = np.union1d(rows, rows[rows < len(gaps) - 1] + 1)
        predictions, absent = {}, np.zeros(len(self.mean), dtype=np.intp)
        shares = self._revisions() if (gaps[:-1] & ~gaps[1:]).any() else None
        for t in rows.tolist():
            row = predictions[t] = exog.shared[t] @ self.exog_coef + self.intercept
            row += self.apply_lags(deviations[:t][::-1][: self.order, None])[0]
            np.copyto(deviations[t], row, where=gaps[t])
            back = np.flatnonzero(absent * ~gaps[t])
            if shares is not None and len(back):
                reach = min(self.order, t)
                share = shares[np.minimum(absent[back], len(shares)) - 1, :reach, back]
                surprise = deviations[t, back] - row[back]
                deviations[t - reach : t, back] += share.T[::-1] * surprise
            absent = (absent + 1) * gaps[t]
        return deviations, predictions

    def _revisions(self) -> FloatArray:
        """[g − 1, j − 1, series]: how much of a surprise after g missing rows was there j
        rows earlier. It is the Kalman update for one gap in the series' own AR.
        """
        own, longest = self.own_coef(), max(self.order, 24)
        response = np.zeros((longest + 1, own.shape[1]))
        response[0] = 1.0
        for step in range(1, longest + 1):
            response[step] = (own[:step] * response[step - 1 :: -1][: self.order]).sum(
                axis=0
            )
        shares = np.zeros((longest + 1, *own.shape))
        for lag in range(1, self.order + 1):
            shares[lag:, lag - 1] = np.cumsum(response[lag:] * response[:-lag], axis=0)
        return (shares / np.cumsum(response**2, axis=0)[:, None])[1:]
