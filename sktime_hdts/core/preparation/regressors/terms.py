"""Columns made from the regressors, with which an effect can bend, linger and interact.

Bends are linear splines (Friedman 1991), and lingering is a distributed lag. Each column
is zero while the regressors stay at their reference values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.arrays import FloatArray


@dataclass(frozen=True)
class Term:
    """A regressor's mean over some lags, perhaps bent, and perhaps times something else."""

    regressor: int
    first: int = 0  # the nearest lag; a negative one is a row still to come
    last: int = 0
    knot: float | None = None  # keeps the distance beyond it, away from the reference
    period: float | None = None  # times cos 2π(clock / period − phase)
    phase: float = 0.0
    partner: int | None = None  # times this other regressor

    @property
    def is_plain(self) -> bool:
        """Whether it depends on its regressor's value in the same row, and nothing else."""
        return self == Term(self.regressor, knot=self.knot)

    def bent(self, x: FloatArray) -> FloatArray:
        """Standardized values, after the bend."""
        if self.knot is None:
            return x
        return np.maximum(x - self.knot if self.knot >= 0 else self.knot - x, 0.0)


@dataclass(frozen=True)
class Terms:
    """Some terms, of regressors that are standardized as (x − reference) / unit."""

    terms: tuple[Term, ...]
    reference: FloatArray  # (regressors, p)
    unit: FloatArray  # (regressors, p)
    limits: FloatArray  # (2, regressors, p) the lowest and highest that are followed

    def __len__(self) -> int:
        return len(self.terms)

    def standardized(
        self, exog: Covariates, regressor: int, part: slice = slice(None)
    ) -> FloatArray:
        """(n, series) one regressor, for the series in ``part``."""
        x = list(exog.each())[regressor]
        x = np.clip(
            x[:, part] if x.shape[1] > 1 else x, *self.limits[:, regressor, part]
        )
        return (x - self.reference[regressor, part]) / self.unit[regressor, part]

    def columns(
        self, exog: Covariates, part: slice = slice(None)
    ) -> Iterator[FloatArray]:
        """Each term as (n, series), for the series in ``part``."""

        @cache
        def wave(period: float, phase: float) -> FloatArray:
            return np.cos(2 * np.pi * (exog.clock % period / period - phase))[:, None]

        window, x = None, np.empty(0)
        for term in self.terms:
            if window != (window := (term.regressor, term.first, term.last)):
                x = self.standardized(exog, term.regressor, part)
                x = mean_of_lags(x, term.first, term.last)
            column = term.bent(x)
            if term.period is not None:
                column = column * wave(term.period, term.phase)
            if term.partner is not None:
                column = column * self.standardized(exog, term.partner, part)
            yield column


def mean_of_lags(x: FloatArray, first: int, last: int) -> FloatArray:
    """The mean of these lags of (n, p). It is x[0] before its rows, and 0 after them."""
    if not len(x) or first == last == 0:
        return x
    before, after = max(last, 0), max(-first, 0)
    padded = np.vstack([x[:1].repeat(before, axis=0), x, np.zeros((after, x.shape[1]))])
    rows = np.arange(len(x)) + before
    if first == last:
        return padded[rows - first]
    sums = np.vstack([np.zeros((1, x.shape[1])), padded.cumsum(axis=0)])
    return (sums[rows - first + 1] - sums[rows - last]) / (last - first + 1)
