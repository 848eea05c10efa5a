"""The Gaussian forecast distribution of a model, given a history and any known values."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from sktime_hdts.core.distribution import uncertainty
from sktime_hdts.core.distribution.conditioning import (
    Conditional,
    condition,
    early_part,
)
from sktime_hdts.core.distribution.shock_covariance import SHRINKAGE, Shrinkage
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray

#: A series that has been missing for longer is treated as missing for this many rows.
_LONGEST_GAP = 100
#: A series missing for at most this many last rows is late, and is nowcast from the
#: others: a year of months. One missing for longer just runs on from its last value.
_DEEPEST_EDGE = 12
#: A value moves the gaps around it as if it were at most this many standard deviations
#: from its forecast, so that one misprint does not spoil them all. By Chebyshev's
#: inequality that holds back at most 1% of true errors, whatever their law.
LARGEST_SURPRISE = 10.0
#: A history with gaps is read from this many orders, and at least this many rows, before
#: each series' last value. How a gap was filled before that has long been overwritten.
_MEMORY_ORDERS = 4
_MEMORY_ROWS = 256


@dataclass(frozen=True)
class Forecast:
    """Answers for ``steps``: 1 is the next row, and 0 and below are in the history.

    A row in the history is predicted one step ahead. The exception is the ragged edge:
    the last rows, in which some series are still to come. The forecast starts before
    them and is conditioned on what they hold, so the late series are nowcast.

    A series missing for g rows beyond the edge gets the variance of g steps further on,
    which is exact for an AR of its own and cautious when other series tell about it.
    Without ``nowcasts``, that holds for every late series.
    """

    model: Model
    history: FloatArray  # (n, p)
    exog: Covariates  # n + steps rows
    constants: FloatArray  # (p,) level of each series that never moved, else NaN
    known: FloatArray | None = field(default=None, kw_only=True)  # see ``given``
    nowcasts: bool = field(default=True, kw_only=True)
    rule: Shrinkage = field(default=SHRINKAGE, kw_only=True)
    #: The variance over long gaps is from shocks compressed to so many principal
    #: rows. With 0 it is exact.
    rough_gaps: int = field(default=0, kw_only=True)

    def given(self, known: FloatArray) -> "Forecast":
        """The distribution given the (steps, p) next rows, which are NaN where unknown.

        ``exog`` must cover those rows. They replace any that were given before.
        """
        rows = np.flatnonzero(~np.isnan(known).all(axis=1))
        return replace(self, known=known[: rows[-1] + 1] if len(rows) else None)

    def point(self, steps: IntArray) -> FloatArray:
        """(len(steps), p) point forecasts."""
        n, p = self.history.shape
        points, is_open = np.empty((len(steps), p)), self._open(steps)
        if is_open.any():
            points = self._means(self._reach(steps))[self._rows(steps)]
        if not is_open.all():
            fitted = self.model.fitted(self.history, self.exog[:n])
            points = np.where(is_open, points, fitted[n - 1 + np.minimum(steps, 0)])
        fixed = ~np.isnan(self.constants) & ~np.isnan(points)
        points = np.where(fixed, self.constants, points)
        known = self._known_at(steps)
        return np.where(np.isnan(known), points, known)

    def variance(self, steps: IntArray) -> FloatArray:
        """(len(steps), p) variances."""
        return self._spread(steps).variance

    def quantiles(self, steps: IntArray, levels: Sequence[float]) -> FloatArray:
        """(len(steps), p, len(levels)) quantiles."""
        deviation = np.sqrt(self.variance(steps))[..., None]
        with np.errstate(invalid="ignore"):  # a constant's 0 times an infinite level
            offsets = np.where(deviation > 0, deviation * ndtri(levels), 0.0)
        return self.point(steps)[..., None] + offsets

    def point_and_quantiles(
        self, steps: IntArray, levels: Sequence[float]
    ) -> tuple[FloatArray, FloatArray]:
        """Both, which some forecasts find in one pass."""
        return self.point(steps), self.quantiles(steps, levels)

    def series_covariance(self, steps: IntArray) -> FloatArray:
        """(len(steps), p, p) covariances across series, for steps ahead."""
        spread, rows = self._spread(steps), self._rows(steps)
        matrices = np.zeros((len(steps), len(self.constants), len(self.constants)))
        late = rows - spread.n_early
        if late.max() >= 0:
            table = uncertainty.series_covariance(self.model, late.max() + 1)
            matrices[late >= 0] = table[late[late >= 0]]
        if spread.early is not None:
            early = spread.early.series_covariance()
            matrices += _scaled(early[rows], spread.early_scale[rows])
        return _with_diagonal(matrices, spread.variance)

    def horizon_covariance(self, steps: IntArray) -> FloatArray:
        """(p, len(steps), len(steps)) covariances across time for each series."""
        spread, rows = self._spread(steps), self._rows(steps)
        count, first = self._reach(steps), spread.n_early
        table = np.zeros((len(self.constants), count, count))
        if count > first:
            late = uncertainty.horizon_covariance(self.model, count - first)
            table[:, first:, first:] = late
        if spread.early is not None:
            table += _scaled(spread.early.horizon_covariance(), spread.early_scale.T)
        # One-step errors in the history are uncorrelated with all other errors.
        is_open = self._open(steps).T
        matrices = _scaled(table[:, rows][:, :, rows], is_open.astype(float))
        matrices += np.eye(len(steps)) * ~is_open[:, None]
        return _with_diagonal(matrices, spread.variance.T)

    def paths(
        self, steps: IntArray, n_paths: int, rng: np.random.Generator
    ) -> FloatArray:
        """(len(steps), n_paths, p) draws, for steps ahead."""
        spread, rows = self._spread(steps), self._rows(steps)
        count, first = self._reach(steps), spread.n_early
        if spread.early is None:
            errors = uncertainty.draw_errors(self.model, count, n_paths, rng)
        else:
            errors = spread.early.draw(n_paths, rng) * spread.early_scale[:, None]
            if count > first:
                late = uncertainty.draw_errors(self.model, count - first, n_paths, rng)
                errors[first:] += late
        return self.point(steps)[:, None] + errors[rows] * spread.stretch[:, None]

    # Rows are counted from the first of the ragged edge, or else from the next row.

    @cached_property
    def _gaps(self) -> IntArray:
        """(p,) how many of its last values each series lacks."""
        if not np.isnan(self.history[-1]).any():
            return np.zeros(self.history.shape[1], dtype=np.intp)
        recent = np.isnan(self.history[: -_LONGEST_GAP - 1 : -1])
        return np.logical_and.accumulate(recent, axis=0).sum(axis=0)

    @cached_property
    def _depth(self) -> int:
        """How many rows the ragged edge has."""
        deepest = min(_DEEPEST_EDGE, len(self.history) // 2) * self.nowcasts
        return int(self._gaps[self._gaps <= deepest].max(initial=0))

    def _rows(self, steps: IntArray) -> IntArray:
        return np.maximum(steps + self._depth - 1, 0)

    def _reach(self, steps: IntArray) -> int:
        n_known = 0 if self.known is None else len(self.known)
        return max(self._depth + max(int(steps.max()), n_known), 1)

    def _open(self, steps: IntArray) -> BoolArray:
        """(len(steps), p) which values are forecast or nowcast, not fitted."""
        return steps[:, None] > -np.minimum(self._gaps, self._depth)

    def _known_at(self, steps: IntArray) -> FloatArray:
        values = np.full((len(steps), len(self.constants)), np.nan)
        if self.known is not None:
            within = (steps > 0) & (steps <= len(self.known))
            values[within] = self.known[steps[within] - 1]
        return values

    def _condition(self, errors: FloatArray, steps: int) -> Conditional:
        return condition(self.model, errors, steps, self.rule)

    def _run(self, history: FloatArray, stop: int, steps: int) -> FloatArray:
        """The model's forecasts from ``history``, which ends at row ``stop``."""
        exog, model = self.exog[stop - len(history) : stop + steps], self.model
        if self._depth and model.order >= stop:  # it may have memorised the old rows
            model = model.condition(history, exog[: len(history)])
        return model.forecast(history, exog, steps)

    @cached_property
    def _recent(self) -> FloatArray:
        """The last rows of the history, as many as matter, with the edge filled in."""
        n, depth, order = len(self.history), self._depth, max(self.model.order, 1)
        recent = self.history[max(n - depth - order, 0) :]
        if np.isnan(recent[: len(recent) - depth]).any():
            memory = max(_MEMORY_ORDERS * order, _MEMORY_ROWS) if self.nowcasts else n
            recent = self.history[max(_last_seen(self.history) - memory, 0) :]
        if not depth:
            return recent
        before, edge = recent[:-depth], recent[-depth:]
        expected = self._run(before, n - depth, depth)
        if not np.isnan(edge).all():
            variance = uncertainty.error_variance(self.model, depth)
            limit = LARGEST_SURPRISE * np.sqrt(variance)
            errors = np.clip(edge - expected, -limit, limit)
            expected = expected + self._condition(errors, depth).mean()
        # A series that begins in the edge has no earlier rows to fill.
        begun = np.logical_or.accumulate(~np.isnan(recent), axis=0)
        gaps = np.isnan(edge) & (begun[-depth:] | ~begun[-1])
        return np.vstack([before, np.where(gaps, expected, edge)])

    def _baseline(self, count: int) -> FloatArray:
        """(count, p) the filled edge and the forecasts from it, without ``known``."""
        edge = self._recent[len(self._recent) - self._depth :]
        if count <= self._depth:
            return edge
        ahead = self._run(self._recent, len(self.history), count - self._depth)
        return np.vstack([edge, ahead])

    def _pattern(self) -> FloatArray:
        """(early rows, p) the values of the edge and ``known``, up to the last."""
        values = self.history[len(self.history) - self._depth :]
        if self.known is not None:
            values = np.vstack([values, self.known])
        rows = np.flatnonzero(~np.isnan(values).all(axis=1))
        return values[: rows.max(initial=-1) + 1]

    def _means(self, count: int) -> FloatArray:
        means = self._baseline(count)
        if self.known is None:
            return means
        values = self._pattern()
        stretch = np.ones_like(means)
        if (self._gaps > self._depth).any():
            complete, actual = self._unconditional(count)
            stretch = np.where(self._revived(), _ratio(actual, complete), 1.0)
        errors = (values - means[: len(values)]) / stretch[: len(values)]
        return means + self._condition(errors, count).mean() * stretch

    def _revived(self) -> BoolArray:
        """(p,) which series have a known value after a gap that outlasts the edge."""
        return (self._gaps > self._depth) & ~np.isnan(self._pattern()).all(axis=0)

    def _unconditional(self, count: int) -> tuple[FloatArray, FloatArray]:
        """(count, p) variances if all series were seen up to the edge, and as they are."""
        delayed = np.arange(count)[:, None] + np.maximum(self._gaps - self._depth, 0)
        longest = delayed.max() + 1
        exact = count if self.rough_gaps and longest > 2 * count else longest
        table = uncertainty.error_variance(self.model, exact)
        if exact < longest:
            rough = uncertainty.error_variance(
                self.model, longest, True, self.rough_gaps
            )
            table = np.vstack([table, table[-1] + rough[exact:] - rough[exact - 1]])
        return table[:count], np.take_along_axis(table, delayed, axis=0)

    def _spread(self, steps: IntArray) -> "_Spread":
        count, values, rows = self._reach(steps), self._pattern(), self._rows(steps)
        complete, actual = self._unconditional(count)
        early, early_scale, drawn = None, np.ones_like(complete), complete
        if len(values):
            # The early shocks' covariance may be shrunk. It says what share of their
            # variance remains, and the model says how large that variance is.
            early = self._condition(values * 0.0, count)
            share = early_part(complete, len(values))
            early_scale = _ratio(share, early.prior_variance())
            drawn = complete - share + early.variance() * early_scale**2
            unseen = actual - complete
            revived = drawn * _ratio(actual, complete) ** 2
            actual = np.where(self._revived(), revived, drawn + unseen)
        variance = np.where(self._open(steps), actual[rows], complete[0])
        variance *= np.isnan(self.constants) & np.isnan(self._known_at(steps))
        stretch = _ratio(variance, drawn[rows])
        return _Spread(variance, stretch, early, early_scale, len(values))


class OwnDistribution(Model):
    """A model whose forecast distribution is not just the one that its shocks imply."""

    @abstractmethod
    def distribution(self, gaussian: Forecast) -> Forecast:
        """The forecast distribution, from the Gaussian one of this model."""

    def means(
        self, history: FloatArray, exog: Covariates, steps: IntArray
    ) -> FloatArray:
        """(len(steps), p) means of that distribution, without nowcasts."""
        moving = np.full(history.shape[1], np.nan)
        gaussian = Forecast(self, history, exog, moving, nowcasts=False)
        return self.distribution(gaussian).point(steps)


def distribution_of(gaussian: Forecast) -> Forecast:
    """The true distribution of a model, from the Gaussian one that its shocks imply."""
    model = gaussian.model
    return (
        model.distribution(gaussian) if isinstance(model, OwnDistribution) else gaussian
    )


@dataclass(frozen=True)
class _Spread:
    """The errors are (``early`` · ``early_scale`` + those of later shocks) · ``stretch``."""

    variance: FloatArray  # (len(steps), p)
    stretch: FloatArray  # (len(steps), p)
    early: Conditional | None
    early_scale: FloatArray  # (rows, p)
    n_early: int


def _last_seen(history: FloatArray) -> int:
    """The earliest of the rows in which each series has its last value."""
    row, waiting = len(history) - 1, np.flatnonzero(np.isnan(history[-1]))
    while row and len(waiting):
        row -= 1
        waiting = waiting[np.isnan(history[row, waiting])]
    return row


def _ratio(wanted: FloatArray, present: FloatArray) -> FloatArray:
    """What to multiply by to take variances from ``present`` to ``wanted``."""
    positive = present > 0
    ratio = np.maximum(wanted, 0.0) / np.where(positive, present, 1.0)
    return np.sqrt(np.where(positive, ratio, 1.0))


def _scaled(matrices: FloatArray, scale: FloatArray) -> FloatArray:
    return matrices * scale[:, :, None] * scale[:, None, :]


def _with_diagonal(matrices: FloatArray, variance: FloatArray) -> FloatArray:
    return _scaled(matrices, _ratio(variance, np.einsum("kii->ki", matrices)))
