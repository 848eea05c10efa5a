"""The recursion that all autoregressions share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    standard_deviation,
)

#: A twice-integrated series' response doubles with the horizon. Past this, it explodes.
MOST_GROWTH = 2.5
_GROWTH_HORIZON = 24
#: With up to so many series, a row of the recursion costs more in calls than in sums.
_NARROW = 64
#: A dense product with so many entries takes no longer than the call of a sparse one.
_DENSE = 2**14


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
        deviations, rows, predictions = self._run(history, exog)
        deviations[rows] = predictions
        return np.where(np.isnan(history), deviations + self.mean, history)

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        deviations, rows, near_gaps = self._run(history, exog)
        predictions = exog.shared @ self.exog_coef + self.intercept
        lags = np.arange(1, self.order + 1)
        if self._is_long(len(history)):  # few lags between two long seasons are used
            lags = np.unique(self.order - self._matrix.indices // len(self.mean))
        for lag in lags[lags < len(history)].tolist():
            predictions[lag:] += self.apply_lag(deviations[:-lag], lag)
        predictions[rows] = near_gaps  # their lags were revised only afterwards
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
        start = padded[origins + np.arange(self.order)[:, None]]
        is_long = self._is_long(steps * len(origins))
        return (
            self._continued(start, steps, self.intercept, is_long)[-steps:] + self.mean
        )

    def shocks(self) -> list[FloatArray]:
        return [self.errors]

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        if len(shocks[0]) == 1 and self._is_long(steps):
            start = np.pad(shocks[0][None], [(self.order - 1, 0), (0, 0), (0, 0)])
            return self._continued(start, steps - 1, 0.0, True)[-steps:]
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
    ) -> tuple[FloatArray, IntArray, FloatArray]:
        """Deviations with gaps filled in time order; the rows predicted, and as what."""
        order = self.order
        padded = np.zeros((order + len(history), len(self.mean)))
        deviations = np.subtract(history, self.mean, out=padded[order:])
        gaps = np.isnan(deviations)
        if gaps[0].any():
            start = gaps.argmin(axis=0)
            waiting = np.arange(len(gaps))[:, None] < start
            first = deviations[start, np.arange(len(start))]
            np.copyto(deviations, self.resting(first), where=waiting)
            gaps &= ~waiting
        rows = np.flatnonzero(gaps.any(axis=1))
        rows = np.union1d(rows, rows[rows < len(gaps) - 1] + 1)
        returns = gaps[:-1] & ~gaps[1:]  # the last row of each gap that has ended
        is_back = np.append(False, returns.any(axis=1))
        is_long = self._is_long(len(rows))
        if len(revised := np.flatnonzero(returns.any(axis=0))):
            edges = np.flatnonzero(
                np.diff(gaps.T[revised], prepend=False, append=False)
            )
            shares = self._revisions(revised, (edges[1::2] - edges[::2]).max())
        predictions = exog.shared[rows] @ self.exog_coef + self.intercept
        matrix = _quickest(self._matrix) if is_long else None
        for t, row in zip(rows.tolist(), predictions, strict=True):
            if matrix is not None:
                row += matrix @ padded[t : t + order].ravel()
            else:
                row += self.apply_lags(deviations[:t][::-1][:order, None])[0]
            np.copyto(deviations[t], row, where=gaps[t])
            if is_back[t]:
                back, reach = np.flatnonzero(returns[t - 1]), min(shares.shape[1], t)
                absent = gaps[max(t - len(shares), 0) : t, back][::-1]
                lengths = np.logical_and.accumulate(absent).sum(axis=0)
                innovation = deviations[t, back] - row[back]
                share = shares[lengths - 1, :reach, revised.searchsorted(back)]
                deviations[t - reach : t, back] += share.T[::-1] * innovation
        return deviations, rows, predictions

    def _continued(
        self,
        start: FloatArray,
        steps: int,
        intercept: FloatArray | float,
        is_long: bool,
    ) -> FloatArray:
        """The (order, k, p) last deviations of k paths, and ``steps`` more."""
        order, k, p = start.shape
        paths = np.empty((order + steps, k, p))
        if is_long:  # laid out for ``_matrix``
            paths = paths.reshape(-1, p, k).swapaxes(1, 2)
        paths[:order] = start
        for row in range(steps):
            recent = paths[row : row + order]
            if is_long:
                carried = (self._matrix @ recent.swapaxes(1, 2).reshape(-1, k)).T
            else:
                carried = self.apply_lags(recent[::-1])
            paths[row + order] = intercept + carried
        return paths

    def _is_long(self, n_rows: int) -> bool:
        """Whether so many rows of the recursion repay the making of ``_matrix``."""
        return len(self.mean) <= _NARROW and 0 < self.order < 2 * (n_rows - _NARROW)

    @cached_property
    def _matrix(self) -> csr_array:
        """(p, order · p) all the Aₗ, to multiply the last rows laid end to end."""
        unit, lags = np.eye(len(self.mean)), range(self.order, 0, -1)
        return csr_array(np.vstack([self.apply_lag(unit, lag) for lag in lags]).T)

    def _revisions(self, columns: IntArray, longest_gap: int) -> FloatArray:
        """[g − 1, j − 1, column]: how much of an innovation after g missing rows was there j
        rows earlier. It is the Kalman update for one gap in the series' own AR.
        """
        longest = min(max(self.order, 24), longest_gap)
        own = self.own_coef()[:longest, columns]
        response = np.zeros((longest + 1, own.shape[1]))
        response[0] = 1.0
        for step in range(1, longest + 1):
            response[step] = (own[:step] * response[step - 1 :: -1][: len(own)]).sum(
                axis=0
            )
        shares = np.zeros((longest + 1, *own.shape))
        for lag in range(1, len(own) + 1):
            shares[lag:, lag - 1] = np.cumsum(response[lag:] * response[:-lag], axis=0)
        return (shares / np.cumsum(response**2, axis=0)[:, None])[1:]


def _quickest(matrix: csr_array) -> FloatArray | csr_array:
    return matrix.toarray() if np.prod(matrix.shape) <= _DENSE else matrix
