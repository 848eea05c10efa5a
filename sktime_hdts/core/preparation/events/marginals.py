"""What the cleaning hides of the marginals: bounds, and recurring spikes and zeros."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from sktime_hdts.core.distribution.marginals import MEDIAN, SCORES, value_at
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.preparation.events.shifts import HABIT

#: Recurring cells fill at least this share of the rows: the outermost fitted quantile.
_LEAST_SHARE = 0.01
#: Sizes of spikes reach this many standard deviations from their mean logarithm.
_WIDEST = 2.0


@dataclass(frozen=True)
class Habit:
    """Spikes or zeros that recur, but are cleaned away: a mixture component, (p,) each."""

    share: FloatArray  # of the rows; 0 for a series without the habit
    size: FloatArray  # their geometric mean, with its sign
    spread: FloatArray  # the standard deviation of their logarithms

    @classmethod
    def of(
        cls, rows: IntArray, columns: IntArray, sizes: FloatArray, counts: IntArray
    ) -> "Habit":
        """From cells of one sign, series by series, of which each has ``counts`` values."""
        p, logs = len(counts), np.log(np.abs(sizes))
        begins = (np.diff(rows, prepend=-2) != 1) | (np.diff(columns, prepend=-1) != 0)
        cells = np.bincount(columns, minlength=p)
        mean, square = (
            np.bincount(columns, logs**k, p) / cells.clip(1) for k in (1, 2)
        )
        share = cells / np.maximum(counts, 1)
        share *= (np.bincount(columns, begins, p) >= HABIT) & (share >= _LEAST_SHARE)
        size = np.exp(mean) * np.sign(sizes.sum())
        return cls(share, size, np.sqrt(np.maximum(square - mean**2, 0.0)))

    def add_spikes(self, values: FloatArray, part: slice) -> None:
        """Mix them into the (steps, series, scores) marginals of some series, in place."""
        places = np.flatnonzero(self.share[part])
        share, size, spread = (x[part][places, None] for x in vars(self).values())
        sizes = np.sort(size * np.exp(spread * SCORES.clip(-_WIDEST, _WIDEST)))
        usual = values[:, places]
        values[:, places] = _mixture(usual, usual[..., MEDIAN, None] + sizes, share)

    def add_zeros(self, values: FloatArray, part: slice) -> None:
        """As ``add_spikes``, for cells that were zero."""
        places = np.flatnonzero(self.share[part])
        usual = values[:, places]
        values[:, places] = _mixture(usual, 0 * usual, self.share[part][places, None])


def _mixture(usual: FloatArray, other: FloatArray, share: FloatArray) -> FloatArray:
    """Marginals with this ``share`` of ``other``, which lies to one side of ``usual``."""
    levels, is_low = ndtr(SCORES), other[..., MEDIAN, None] < usual[..., MEDIAN, None]
    cut = np.where(is_low, share, 1 - share)
    below = levels < cut
    within = np.where(below, levels / cut, (levels - cut) / (1 - cut))
    scores = ndtri(within).clip(SCORES[0], SCORES[-1])
    return np.sort(
        np.where(below == is_low, value_at(other, scores), value_at(usual, scores))
    )


def find_bounds(values: FloatArray) -> FloatArray:
    """(2, p) floors and ceilings of (n, p), or ∓∞."""
    return np.array([-_ceilings(values, -1.0), _ceilings(values, 1.0)])


def _ceilings(values: FloatArray, sign: float) -> FloatArray:
    """A highest value is a ceiling if series have often come back down from it, and it is
    more common than the next highest. Series with the same highest value count together.
    """
    n, p = values.shape
    highest = sign * (np.fmax if sign > 0 else np.fmin).reduce(values, axis=0)
    tops, groups, sizes = np.unique(highest, return_inverse=True, return_counts=True)
    visits, excess = np.zeros((2, p))
    for part in blocks(p, n, CACHE_SIZE):
        touches = values[:, part] == sign * highest[part]
        counts = touches.sum(axis=0)
        some = np.flatnonzero((counts > 1) | (sizes[groups[part]] > 1))
        own, touches = sign * values[:, part][:, some], touches[:, some]
        second = np.fmax.reduce(np.where(touches, np.nan, own), axis=0)
        returns = (touches[:-1] & (own[1:] <= second)).sum(axis=0)
        visits[part][some] = returns
        surplus = counts[some] - 2 * (own == second).sum(axis=0)
        excess[part][some] = surplus * ~np.isnan(second)
    binds = (np.bincount(groups, visits) >= HABIT) & (np.bincount(groups, excess) > 0)
    return np.where(binds, tops, np.inf)[groups]
