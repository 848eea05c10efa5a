"""Fill the gaps of a panel of any width, from models run forward and backward in time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.utils.extmath import randomized_svd

from sktime_hdts.core.distribution.partner_groups import partner_labels
from sktime_hdts.core.distribution.shock_covariance import SHRINKAGE, Shrinkage
from sktime_hdts.core.missing.bridge import without_bridges
from sktime_hdts.core.missing.smoothing import Smoother
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model, no_exog
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    standardize,
)
from sktime_hdts.core.numerics.interpolation import interpolate

#: Fits a model to (n, p) values with gaps, given their clock.
Fit = Callable[[FloatArray, IntArray], Model]

#: Series are modelled in groups of at most this many, with at most this many gaps in an
#: average row. The work grows with the square of the one and the cube of the other.
_LARGEST_GROUP, _MOST_GAPS_A_ROW = 200, 40


@dataclass(frozen=True)
class Group:
    """Some series that fill each other's gaps."""

    columns: IntArray
    forward: Model
    backward: Model  # of the rows in reverse, on the negative of their clock


@dataclass(frozen=True)
class Imputation:
    """Fitted models for all groups of a panel's series."""

    groups: tuple[Group, ...]
    n_rows: int
    mean: FloatArray  # (p,) the first guess for a series that has no value
    rule: Shrinkage = SHRINKAGE

    @property
    def memory(self) -> int:
        """How many rows around a gap bear on it directly."""
        return min(max(group.forward.order for group in self.groups), self.n_rows) + 1

    def fill(
        self, values: FloatArray, clock: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """(n, p) completed values and standard errors, which are 0 where observed.

        A gap with too few rows on both sides is interpolated, and its error is NaN.
        """
        filled, deviations = values.copy(), np.zeros(values.shape)
        for group in self.groups:
            own = group.columns
            if np.isnan(values[:, own]).any():
                filled[:, own], deviations[:, own] = self._fill(
                    group, values[:, own], clock
                )
        return filled, deviations

    def _fill(
        self, group: Group, values: FloatArray, clock: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """Early gaps lack lags, so they are forecast backward; the rest are smoothed."""
        gaps, rows = np.isnan(values), np.arange(len(values))[:, None]
        filled = np.where(
            gaps.all(axis=0), self.mean[group.columns], interpolate(values)
        )
        deviations = np.where(gaps, np.nan, 0.0)
        forward = Smoother.of(group.forward, self.n_rows, self.rule)
        ready = _predictable(forward, filled, clock)
        early = gaps & (~ready | (rows < gaps.argmin(axis=0)))
        if early.any():
            backward = Smoother.of(group.backward, self.n_rows, self.rule)
            stop = np.flatnonzero(early.any(axis=1))[-1] + 3 * backward.order + 2
            head = np.arange(min(stop, len(values)))[::-1]
            solved = gaps[head] & _predictable(backward, filled[head], -clock[head])
            filled[head], found = _smooth(backward, filled[head], solved, -clock[head])
            early[head] &= solved
            deviations[head] = np.where(early[head], found, deviations[head])
        solved = gaps & ~early & ready
        filled, found = _smooth(forward, filled, solved, clock)
        return filled, np.where(solved, found, deviations)


def fit_imputation(values: FloatArray, clock: IntArray, fit: Fit) -> Imputation:
    """Group the series of (n, p), and ``fit`` each group both ways."""
    groups = [
        Group(
            columns,
            without_bridges(fit(values[:, columns], clock)),
            without_bridges(fit(values[::-1, columns], -clock[::-1])),
        )
        for columns in similar_groups(values)
    ]
    return Imputation(tuple(groups), len(values), np.nanmean(values, axis=0))


def similar_groups(values: FloatArray) -> list[IntArray]:
    """Halve the series again and again, along the direction in which they differ most.

    Close partners stay together.
    """
    gaps = np.isnan(values).mean(axis=0)
    changes = np.diff(np.nan_to_num(interpolate(values)), axis=0)
    profiles = standardize(changes)[0]
    labels = partner_labels(np.where(np.isnan(np.diff(values, axis=0)), 0.0, profiles))
    waiting, groups = [np.arange(len(gaps))], []
    while waiting:
        columns = waiting.pop()
        if len(columns) <= _LARGEST_GROUP and gaps[columns].sum() <= _MOST_GAPS_A_ROW:
            groups.append(np.sort(columns))
            continue
        part = profiles[:, columns]
        centred = part - part.mean(axis=1, keepdims=True)
        scores = randomized_svd(centred, 1, random_state=0)[2][0]
        own = np.unique(labels[columns], return_inverse=True)[1]
        scores = np.bincount(own, scores) / np.bincount(own)
        order = np.lexsort((own, scores[own]))
        middle = np.flatnonzero(own[order] == own[order[(len(order) + 1) // 2]])[0]
        waiting += np.split(columns[order], [middle])
    return groups


def _predictable(smoother: Smoother, filled: FloatArray, clock: IntArray) -> BoolArray:
    """(n, 1) which rows come after the model's warm-up."""
    fitted = smoother.model.fitted(filled, Covariates.of(no_exog(len(clock)), clock))
    has_lags = np.arange(len(filled))[:, None] >= smoother.order
    return has_lags & ~np.isnan(fitted).any(axis=1, keepdims=True)


def _smooth(
    smoother: Smoother, filled: FloatArray, gaps: BoolArray, clock: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Start from the one-step forecasts, which know the seasons."""
    exog = Covariates.of(no_exog(len(clock)), clock)
    guess = smoother.model.fitted(np.where(gaps, np.nan, filled), exog)
    return smoother.smooth(np.where(gaps & ~np.isnan(guess), guess, filled), gaps, exog)
