"""A joint forecast with any marginals, and the dependence of a Gaussian forecast.

Each value is T(Z), where T is its marginal and Z is the Gaussian forecast's error in standard
deviations. Means, variances, quantiles, covariances and paths all follow from that.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.distribution import marginals
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.running import ratio

#: Some columns, and their (steps, columns, scores) marginals.
MarginalBlocks = Iterator[tuple[slice, FloatArray]]


@dataclass(frozen=True, kw_only=True)
class CopulaForecast(Forecast, ABC):
    """A subclass gives the marginals. Known values move the scores of the others."""

    gaussian: Forecast
    conditional: Forecast | None = None  # ``gaussian``, given the known values' scores

    @abstractmethod
    def prior_marginals(self, steps: IntArray) -> MarginalBlocks:
        """The marginals before any future value is known."""

    def given(self, known: FloatArray) -> Forecast:
        if np.isnan(known).all():
            return replace(self, known=None, conditional=None)
        steps, scores = np.arange(1, len(known) + 1), np.empty(known.shape)
        for columns, values in self.prior_marginals(steps):
            scores[:, columns] = marginals.score_of(values, known[:, columns])
        deviation = np.sqrt(self.gaussian.variance(steps))
        mapped = self.gaussian.point(steps) + deviation * scores
        conditional = self.gaussian.given(np.where(np.isnan(known), np.nan, mapped))
        return replace(self, known=known, conditional=conditional)

    def point(self, steps: IntArray) -> FloatArray:
        return self._each(steps, marginals.mean_of)

    def variance(self, steps: IntArray) -> FloatArray:
        return self._each(steps, marginals.variance_of)

    def quantiles(self, steps: IntArray, levels: Sequence[float]) -> FloatArray:
        return self._each(
            steps, lambda x: marginals.quantiles_of(x, np.asarray(levels))
        )

    def point_and_quantiles(
        self, steps: IntArray, levels: Sequence[float]
    ) -> tuple[FloatArray, FloatArray]:
        """Both, from one pass over the marginals."""

        def both(values: FloatArray) -> FloatArray:
            quantiles = marginals.quantiles_of(values, np.asarray(levels))
            return np.dstack([marginals.mean_of(values), quantiles])

        found = self._each(steps, both)
        return found[..., 0], found[..., 1:]

    def series_covariance(self, steps: IntArray) -> FloatArray:
        matrices = self._scores.series_covariance(steps)
        return _covariances(self._each(steps, np.asarray), matrices)

    def horizon_covariance(self, steps: IntArray) -> FloatArray:
        matrices = self._scores.horizon_covariance(steps)
        return _covariances(self._each(steps, np.asarray).swapaxes(0, 1), matrices)

    def paths(
        self, steps: IntArray, n_paths: int, rng: np.random.Generator
    ) -> FloatArray:
        source = self._scores
        paths = source.paths(steps, n_paths, rng)
        paths -= source.point(steps)[:, None]
        deviations = np.sqrt(source.variance(steps))
        for path, deviation, values in zip(
            paths, deviations, self._each(steps, np.asarray), strict=True
        ):
            scores, alone = ratio(path, deviation), deviation == 0
            scores[:, alone] = rng.standard_normal((n_paths, alone.sum()))
            path[:] = marginals.value_at(values, scores.T).T
        return paths

    @property
    def _scores(self) -> Forecast:
        return self.gaussian if self.conditional is None else self.conditional

    def _each(
        self, steps: IntArray, summary: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """(len(steps), p, …) a summary of each marginal, given what is known."""
        if self.conditional is None:
            return np.hstack(
                [summary(values) for _, values in self.prior_marginals(steps)]
            )
        deviation, known = np.sqrt(self.gaussian.variance(steps)), self._known_at(steps)
        moved = self.conditional.point(steps) - self.gaussian.point(steps)
        mean = ratio(np.nan_to_num(moved), deviation)[..., None]
        left = ratio(
            np.sqrt(self.conditional.variance(steps)), deviation, otherwise=1.0
        )
        parts = []
        for columns, values in self.prior_marginals(steps):
            scores = mean[:, columns] + left[:, columns, None] * marginals.SCORES
            pinned = known[:, columns, None]
            values = np.where(
                np.isnan(pinned), marginals.value_at(values, scores), pinned
            )
            parts.append(summary(values))
        return np.hstack(parts)


def _covariances(values: FloatArray, matrices: FloatArray) -> FloatArray:
    """The covariances of sets of marginals, written over those of their Gaussian values."""
    for each, matrix in zip(values, matrices, strict=True):
        deviation = np.sqrt(np.diag(matrix))
        correlation = ratio(matrix, np.outer(deviation, deviation)).clip(-1, 1)
        np.fill_diagonal(correlation, 1.0)
        matrix[:] = marginals.covariance_of(each, correlation)
    return matrices
