"""Whether a closed series will open again, and the forecast that allows for both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from sktime_hdts.core.distribution import marginals
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.running import ratio
from sktime_hdts.core.preparation.events.zeros import Runs

# These constants state a prior, which a panel's own closures outweigh. What it implies for
# hours, days and months is tabled in docs/methods/preparation.md.

#: The odds that a closure is for good; this many times less if all series close together.
_END_ODDS, _TOGETHER = 0.05, 10
#: Pauses have Lomax's distribution, with this shape, on scales from a row to a week.
_SHAPE = 3
#: The closures of the whole panel count as at most this many of a series' own.
_PANEL_WEIGHT = 5
#: The upper half of a closed series' band is at least this share of an open one's.
_LEAST_RISE = 1e-3


@dataclass(frozen=True)
class Reopening:
    """How long closures last: a mixture of the prior, the panel's and a series' own."""

    week: float  # in rows, and at least 1
    ends: float  # the weight of closures that never end
    weights: FloatArray  # (2, p) of the panel's pauses and of each series' own
    lengths: FloatArray  # (2, p) their root mean square, in rows

    def still_closed(
        self,
        columns: IntArray,
        ages: IntArray,
        closed_together: FloatArray,
        steps: FloatArray,
    ) -> FloatArray:
        """The chance of ``steps`` more zeros after ``ages`` of them; all of one shape.

        ``closed_together`` is the share of the others that closed in the same row.
        """
        ends = self.ends * (1 - closed_together * (1 - 1 / _TOGETHER))

        past = ages.astype(float) - 1

        def survival(rows: FloatArray) -> FloatArray:
            scales = np.geomspace(1, self.week, 3)[:, None]
            prior = ((1 + rows / scales) ** -_SHAPE).mean(axis=0)
            seen = np.exp(-((rows / (self.lengths[:, columns] - 0.5)) ** 2))
            return ends + prior + (self.weights[:, columns] * seen).sum(axis=0)

        return survival(past + steps) / survival(past)

    def for_good(self, runs: Runs) -> FloatArray:
        """The chance that each of these closures never ends."""
        others = np.bincount(runs.starts)[runs.starts] - 1
        closed_together = others / max(self.weights.shape[1] - 1, 1)
        never = np.full(len(others), np.inf)
        return runs.ongoing * self.still_closed(
            runs.columns, runs.lengths, closed_together, never
        )


def fit_reopening(runs: Runs, n_series: int, week: float) -> Reopening:
    """Learn from the closures of a panel. Those that began in one row count once."""
    weights, lengths = np.zeros((2, n_series)), np.ones((2, n_series))
    prior = Reopening(max(week, 1.0), _END_ODDS, weights, lengths)
    over = ~runs.ongoing
    # One of the stops may be the very closure that is to be judged.
    stops = max(len(np.unique(runs.starts[prior.for_good(runs) > 0.5])) - 1, 0)
    pauses = len(np.unique(runs.starts[over]))
    share = _PANEL_WEIGHT / max(stops + pauses, _PANEL_WEIGHT)
    counts = np.bincount(runs.columns[over], minlength=n_series).astype(float)
    squares = np.bincount(runs.columns[over], runs.lengths[over] ** 2, n_series)
    panel = np.full(n_series, max(squares.sum(), 1) / max(counts.sum(), 1))
    return replace(
        prior,
        ends=_END_ODDS + share * stops,
        weights=np.array([np.full(n_series, share * pauses), counts]),
        lengths=np.sqrt([panel, ratio(squares.astype(float), counts, otherwise=1.0)]),
    )


@dataclass(frozen=True, kw_only=True)
class ClosedForecast(Forecast):
    """Zero for as long as a series stays closed, and from then on the ``open`` forecast.

    Series that closed together also open together. That is independent of what they sell.
    """

    open: Forecast
    reopening: Reopening
    columns: IntArray  # the series that have been closed
    ages: IntArray  # (n, columns) zeros so far, where a closure was known by that row

    def given(self, known: FloatArray) -> Forecast:
        hidden, closed = known.copy(), self.columns[self.ages[-1] > 0]
        hidden[:, closed] = np.where(known[:, closed] == 0, np.nan, known[:, closed])
        return replace(self, known=known, open=self.open.given(hidden))

    def point(self, steps: IntArray) -> FloatArray:
        return self.open.point(steps) * self._chances(steps)

    def variance(self, steps: IntArray) -> FloatArray:
        chances = self._chances(steps)
        if (chances == 1).all():
            return self.open.variance(steps)
        means = np.nan_to_num(self.open.point(steps))
        return chances * (self.open.variance(steps) + (1 - chances) * means**2)

    def quantiles(self, steps: IntArray, levels: Sequence[float]) -> FloatArray:
        return self.point_and_quantiles(steps, levels)[1]

    def point_and_quantiles(
        self, steps: IntArray, levels: Sequence[float]
    ) -> tuple[FloatArray, FloatArray]:
        chances = self._chances(steps)
        if (chances == 1).all():
            return self.open.point_and_quantiles(steps, levels)
        points, both = self.open.point_and_quantiles(steps, [*levels, *_GRID])
        found = both[..., : len(levels)].copy()
        cells = chances < 1
        values, chance = both[cells][:, len(levels) :], chances[cells][:, None]
        # The open forecast's negative values lie below the atom at zero, the rest above.
        low = ratio(np.array(levels), chance, otherwise=1.0)
        high = ratio(np.array(levels) + chance - 1, chance)
        below, above = (
            marginals.quantiles_of(values, x.clip(0, 1)) for x in (low, high)
        )
        found[cells] = below.clip(None, 0) * (low < 1) + above.clip(0) * (high > 0)
        # As in the quantile model, quantiles above the median always rise a little.
        middle = values[:, marginals.MEDIAN, None]
        rise = _LEAST_RISE * (both[cells][:, : len(levels)] - middle) * (middle > 0)
        found[cells] = np.where(rise > 0, np.maximum(found[cells], rise), found[cells])
        return points * chances, found

    def series_covariance(self, steps: IntArray) -> FloatArray:
        chances, groups = self._chances(steps), self._groups()
        both = np.where(
            groups[:, None] == groups,
            np.minimum(chances[:, None], chances[..., None]),
            chances[:, None] * chances[..., None],
        )
        matrices = self.open.series_covariance(steps)
        return _mixed(matrices, self.open.point(steps), chances, both)

    def horizon_covariance(self, steps: IntArray) -> FloatArray:
        chances, means = self._chances(steps).T, np.nan_to_num(self.open.point(steps)).T
        both = np.where(
            ((steps > 0) & (steps[:, None] > 0)) | (steps == steps[:, None]),
            np.minimum(chances[:, None], chances[..., None]),
            chances[:, None] * chances[..., None],
        )
        return _mixed(self.open.horizon_covariance(steps), means, chances, both)

    def paths(
        self, steps: IntArray, n_paths: int, rng: np.random.Generator
    ) -> FloatArray:
        paths, groups = self.open.paths(steps, n_paths, rng), self._groups()
        draws = rng.random((n_paths, groups.max() + 1))[:, groups]
        return np.where(draws < self._chances(steps)[:, None], paths, 0.0)

    def _groups(self) -> IntArray:
        """(p,) a number that the series which closed in the same row share."""
        ages = np.zeros(len(self.constants), dtype=np.intp)
        ages[self.columns] = self.ages[-1]
        return np.unique(ages, return_inverse=True)[1]

    def _chances(self, steps: IntArray) -> FloatArray:
        """(len(steps), p) chances of being open, given what is known."""
        closed = self._closed(steps)
        if self.known is not None:
            known = self.known[:, self.columns]
            then = self._closed(np.arange(1, len(known) + 1))
            # It opens after its last known zero, and by its first known other value.
            least = np.where(np.abs(known) > 0, then, 0.0).max(axis=0)
            most = np.where((known == 0) & (then > least), then, 1.0).min(axis=0)
            closed = ratio(closed - least, most - least).clip(0, 1)
            pinned = self._known_at(steps)[:, self.columns]
            closed = np.where(np.isnan(pinned), closed, pinned == 0)
        chances = np.ones((len(steps), len(self.constants)))
        chances[:, self.columns] -= closed
        return chances

    def _closed(self, steps: IntArray) -> FloatArray:
        """(len(steps), columns) chances of a zero, as judged at each step's origin."""
        n, p = self.history.shape
        origins = n - 2 + np.minimum(steps, 1)
        ages = self.ages[origins] * (origins >= 0)[:, None]
        rows, places = np.nonzero(ages)
        _, group, sizes = np.unique(
            rows * (n + 1) + ages[rows, places], return_inverse=True, return_counts=True
        )
        closed = np.zeros(ages.shape)
        closed[rows, places] = self.reopening.still_closed(
            self.columns[places],
            ages[rows, places],
            (sizes[group] - 1) / max(p - 1, 1),
            np.maximum(steps[rows], 1.0),
        )
        return closed


#: The levels of ``marginals.SCORES``, of which the last is 1 in a float.
_GRID = np.minimum(ndtr(marginals.SCORES), np.nextafter(1.0, 0.0)).tolist()


def _mixed(
    matrices: FloatArray, means: FloatArray, chances: FloatArray, both: FloatArray
) -> FloatArray:
    """Covariances of values that are zeroed; ``both`` is the chance that neither is."""
    apart = both - chances[:, None] * chances[..., None]
    return both * matrices + apart * means[:, None] * means[..., None]
