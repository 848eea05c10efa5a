"""The mean and variance of every gap in a panel, given all its values and a ``Model``.

The one-step errors are linear in the gaps, so the likeliest values solve a least-squares
problem. Its normal matrix links only gaps within ``order`` rows of each other. Cut into
spans of that many rows it is block tridiagonal, and one sweep each way gives what the
Kalman smoother would, with no state of order · p numbers.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.distribution.conditioning import unit_effects
from sktime_hdts.core.distribution.forecast import LARGEST_SURPRISE
from sktime_hdts.core.distribution.shock_covariance import (
    SHRINKAGE,
    Shrinkage,
    shrunk_root,
)
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.memory import require_memory

#: Added to the errors' correlations, so that exact identities among series can be solved.
_RIDGE = 1e-8
#: A linear model is solved in one step. Outlier rules take a few more, until no gap
#: moves by this many standard deviations.
_MOST_STEPS, _TOLERANCE = 8, 1e-3
#: A model that reads all of its history is taken to remember this many rows.
_LONGEST_MEMORY = 400
#: Gaps are solved for in spans of at least so many rows, since each span costs a call.
_SHORTEST_SPAN = 8


@dataclass(frozen=True)
class Smoother:
    """A model as Σₗ (yₜ₋ₗ / scale) @ filters[l] = white noise, up to a known mean."""

    model: Model
    scale: FloatArray  # (p,) standard deviation of the one-step errors; 0 if there are none
    filters: FloatArray  # (order + 1, p, p)

    @classmethod
    def of(cls, model: Model, n_rows: int, rule: Shrinkage = SHRINKAGE) -> "Smoother":
        """For a model that was fitted on ``n_rows`` rows."""
        root = model.impulse_response(shrunk_root(model, rule), 1)[0]
        scale = np.linalg.norm(root, axis=0)
        p, units = len(scale), np.where(scale > 0, scale, 1.0)
        root = root / units
        correlation = root.T @ root + np.diag(np.where(scale > 0, _RIDGE, 1.0))
        order = min(model.order, n_rows // 2, _LONGEST_MEMORY)
        effects = (
            unit_effects(model, np.arange(p), order + 1, rule) * units[:, None] / units
        )
        filters = np.zeros_like(effects)
        filters[0] = np.eye(p)
        # The inverse of the responses, as a power series.
        for lag in range(1, order + 1):
            filters[lag] = -(filters[:lag] @ effects[lag:0:-1]).sum(axis=0)
        used = np.flatnonzero(np.abs(filters).max(axis=(1, 2)) > _RIDGE)
        whitening = np.linalg.inv(np.linalg.cholesky(correlation)).T
        return cls(model, scale, filters[: used[-1] + 1] @ whitening)

    @property
    def order(self) -> int:
        """How many first rows cannot be solved for, as they have too few lags."""
        return len(self.filters) - 1

    def smooth(
        self, start: FloatArray, gaps: BoolArray, exog: Covariates
    ) -> tuple[FloatArray, FloatArray]:
        """(n, p) values and standard errors, from a complete first guess ``start``.

        ``gaps`` marks the cells to solve for, all after the first ``order`` rows.
        """
        values, deviations = start.copy(), np.zeros(start.shape)
        rows, columns = np.nonzero(gaps)
        if not len(rows):
            return values, deviations
        system = _Tridiagonal.of(self.filters, rows, columns, len(values))
        units = np.where(self.scale > 0, self.scale, 1.0)
        # An error is judged as that of a random walk over its series' longest gap.
        limit = LARGEST_SURPRISE * np.sqrt(1 + _longest_runs(gaps))
        for _ in range(_MOST_STEPS):
            errors = np.nan_to_num(values - self.model.fitted(values, exog)) / units
            errors = np.clip(errors, -limit, limit)
            white = errors * (self.scale > 0) @ self.filters[0]
            slope = np.zeros(values.shape)
            for lag, each in enumerate(self.filters[: len(values)]):
                slope[: len(values) - lag] += white[lag:] @ each.T
            move = system.solve(slope[gaps])
            values[gaps] -= move * self.scale[columns]
            if np.abs(move).max() < _TOLERANCE:
                break
        deviations[gaps] = np.sqrt(system.variances()) * self.scale[columns]
        return values, deviations


def _longest_runs(gaps: BoolArray) -> IntArray:
    counts = np.cumsum(gaps, axis=0)
    return (counts - np.maximum.accumulate(counts * ~gaps, axis=0)).max(axis=0)


@dataclass(frozen=True)
class _Tridiagonal:
    """The normal matrix of the gaps, factorised span by span."""

    #: Of each span's block, less what the span before explains.
    inverses: list[FloatArray]
    gains: list[FloatArray]  # that inverse times the block that links to the next span

    @classmethod
    def of(
        cls, filters: FloatArray, rows: IntArray, columns: IntArray, n_rows: int
    ) -> "_Tridiagonal":
        order = len(filters) - 1
        span = rows // max(order, _SHORTEST_SPAN)
        parts = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(span)) + 1)
        squares = [len(part) ** 2 for part in parts]
        require_memory(
            8 * (2 * sum(squares) + 8 * max(squares)),
            f"Filling {len(rows):,} gaps",
            "Pass fewer rows or series at a time, or a forecaster with fewer lags.",
        )
        # links[d, i, j] joins series i with series j d rows later, away from the end.
        links = np.zeros((order + 2, *filters.shape[1:]))
        for lag in range(order + 1):
            links[lag] = (filters[lag:] @ filters[: order + 1 - lag].mT).sum(axis=0)
        padded = np.concatenate([filters, links[-1:]])

        def beyond(cells: IntArray) -> FloatArray:
            """The cells' effects on the errors after the last row, which do not exist."""
            lags = n_rows + np.arange(order) - rows[cells, None]
            effects = padded[np.minimum(lags, order + 1), columns[cells, None]]
            return effects.reshape(len(cells), -1)

        def block(first: IntArray, second: IntArray) -> FloatArray:
            distance = rows[second] - rows[first, None]
            lags = np.minimum(np.abs(distance), order + 1)
            i, j = columns[first, None], columns[second]
            matrix = np.where(distance >= 0, links[lags, i, j], links[lags, j, i])
            if rows[first[-1]] + order >= n_rows:
                matrix -= beyond(first) @ beyond(second).T
            return matrix

        inverses: list[np.ndarray] = [np.linalg.inv(block(parts[0], parts[0]))]
        gains = []
        for before, cells in itertools.pairwise(parts):
            link = block(before, cells)
            gains.append(inverses[-1] @ link)
            inverses.append(np.linalg.inv(block(cells, cells) - link.T @ gains[-1]))
        return cls(inverses, gains)

    def solve(self, right: FloatArray) -> FloatArray:
        sizes = [len(inverse) for inverse in self.inverses]
        parts = np.split(right.copy(), np.cumsum(sizes)[:-1])
        for span, gain in enumerate(self.gains):
            parts[span + 1] -= parts[span] @ gain
        parts = [
            inverse @ part for inverse, part in zip(self.inverses, parts, strict=True)
        ]
        for span in reversed(range(len(self.gains))):
            parts[span] -= self.gains[span] @ parts[span + 1]
        return np.concatenate(parts)

    def variances(self) -> FloatArray:
        """The diagonal of the inverse."""
        covariance = self.inverses[-1]
        parts = [covariance.diagonal()]
        for inverse, gain in zip(self.inverses[-2::-1], self.gains[::-1], strict=True):
            covariance = inverse + gain @ covariance @ gain.T
            parts.append(covariance.diagonal())
        return np.maximum(np.concatenate(parts[::-1]), 0.0)
