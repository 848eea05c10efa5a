"""The periodogram sequences of all series and pairs, and sums over them."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.breaks.periodograms import cusum
from sktime_hdts.core.breaks.seeded import QUIETEST, best_intervals, deviance
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE


@dataclass(frozen=True)
class Sequences:
    """Periodogram sequences: wavelet coefficients of series i, less ± those of series j."""

    first: IntArray
    second: IntArray
    signs: np.ndarray  # 0 for a series' own periodogram
    thresholds: np.ndarray

    def __getitem__(self, part: slice | IntArray) -> "Sequences":
        return Sequences(*(array[part] for array in vars(self).values()))

    def __len__(self) -> int:
        return len(self.first)

    def build(self, coefficients: np.ndarray) -> np.ndarray:
        """(sequences, m) from the series' (p, m) coefficients."""
        mixed = coefficients[self.second]
        mixed *= -self.signs[:, None]
        mixed += coefficients[self.first]
        return mixed

    def sums_of_squares(self, stretches: np.ndarray) -> np.ndarray:
        """(..., sequences) from (..., p, rows) coefficients, by matrix products."""
        low, high = self.first.min(), self.first.max() + 1
        lead = stretches[..., low:high, :]
        if not self.signs.any():
            return np.einsum("...t,...t", lead, lead)[..., self.first - low]
        squares = np.einsum("...t,...t", stretches, stretches)
        products = (lead @ stretches.swapaxes(-1, -2))[
            ..., self.first - low, self.second
        ]
        sums = squares[..., self.first] + self.signs**2 * squares[..., self.second]
        return np.maximum(sums - 2 * self.signs * products, 0)


def scan_splits(
    segment: np.ndarray, sequences: Sequences, aggregate: str
) -> tuple[FloatArray, float]:
    """The aggregated CUSUM of some sequences, and what they add to its threshold."""
    curve, bar = np.zeros(segment.shape[1] - 1), 0.0
    for part in blocks(len(sequences), segment.shape[1], CACHE_SIZE):
        block = sequences[part]
        statistics = cusum(block.build(segment))
        active = statistics.max(axis=1) > block.thresholds
        if aggregate == "mean":
            curve += statistics.sum(axis=0)
            bar += float(block.thresholds[active].sum())
            continue
        statistics = statistics[active]
        statistics *= statistics > block.thresholds[active, None]
        if aggregate == "max":
            np.maximum(curve, statistics.max(axis=0, initial=0), out=curve)
        else:
            curve += statistics.sum(axis=0)
    return curve, bar


def scan_intervals(
    stretches: np.ndarray, sequences: Sequences, intervals: IntArray
) -> tuple[IntArray, FloatArray]:
    """Each sequence's best interval of (blocks, p, rows), and its strength there."""
    sums = sequences.sums_of_squares(stretches)
    sums *= sums.mean(axis=0) > QUIETEST * stretches.shape[2]
    found = [
        best_intervals(sums[:, part], intervals)
        for part in blocks(len(sequences), len(intervals), CACHE_SIZE // 2)
    ]
    best, deviances = map(np.concatenate, zip(*found, strict=True))
    return best, deviances / sequences.thresholds**2


def interval_strengths(
    segment: np.ndarray, sequences: Sequences, inside: BoolArray
) -> FloatArray:
    """Each sequence's deviance for one interval, over its squared threshold.

    The threshold stands for the sequence's dependence, which inflates the deviance.
    """
    total = sequences.sums_of_squares(segment)
    total *= total > QUIETEST * len(inside)
    within = sequences.sums_of_squares(segment[:, inside])
    return deviance(within, total, inside.mean()) / sequences.thresholds**2
