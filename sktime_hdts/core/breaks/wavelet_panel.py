"""A panel's Haar coefficients at one scale, in the forms that the search needs."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktime_hdts.core.breaks.periodograms import haar, null_thresholds
from sktime_hdts.core.breaks.scores import normal_scores
from sktime_hdts.core.breaks.sequences import Sequences
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    standard_deviation,
)
from sktime_hdts.core.numerics.autocovariance import (
    lagged_covariance,
    own_autocovariances,
)
from sktime_hdts.core.numerics.constants import ROUNDING


@dataclass(frozen=True)
class WaveletPanel:
    """(p, m) float32 coefficients, and the series (i, j) behind each sequence."""

    scale: int
    raw: np.ndarray  # each row of unit mean square
    filtered: np.ndarray  # those over their conditional standard deviations, if given
    scanned: np.ndarray  # those, with normal scores for the series that are ``scored``
    scored: BoolArray  # (p,)
    first: IntArray
    second: IntArray
    thresholds: np.ndarray  # (2, sequences): of the difference, and of the sum

    def sequences(self, rows: slice) -> Sequences:
        """Each pair's difference, or its sum if the two move apart in ``rows``."""
        signs = (self.first != self.second).astype(np.float32)
        if signs.any():
            segment = self.scanned[:, rows]
            signs[(segment @ segment.T)[self.first, self.second] < 0] = -1
        thresholds = np.where(signs < 0, self.thresholds[1], self.thresholds[0])
        return Sequences(self.first, self.second, signs, thresholds)

    def tested(self, sequences: Sequences, rows: slice) -> tuple[np.ndarray, BoolArray]:
        """The sequences' filtered coefficients, and which hold a scored series."""
        heavy = self.scored[sequences.first] | self.scored[sequences.second]
        return sequences.build(self.filtered[:, rows]), heavy


def decompose(
    scaled: FloatArray,
    variances: FloatArray | None,
    scale: int,
    cross: bool,
    scored: BoolArray,
    seed: int,
) -> WaveletPanel:
    """One scale of standardised (n, p), whose shocks may have (p, n) ``variances``."""
    n, p = scaled.shape
    coefficients = haar(np.ascontiguousarray(scaled.T), scale)
    coefficients[np.abs(coefficients) < ROUNDING] = 0.0
    size = standard_deviation(coefficients.T)
    raw = filtered = (coefficients / size[:, None]).astype(np.float32)
    if variances is not None:
        under_wavelet = sliding_window_view(variances, 2**scale, axis=1).mean(axis=2)
        filtered = (raw / np.sqrt(under_wavelet)).astype(np.float32)
    scanned = filtered.copy()
    scanned[scored] = normal_scores(filtered[scored])
    first, second = np.triu_indices(p) if cross else (np.arange(p),) * 2
    slopes = _slopes(scaled / size, first, second)
    thresholds = null_thresholds(slopes, n, scale, seed).astype(np.float32)
    return WaveletPanel(
        scale, raw, filtered, scanned, scored, first, second, thresholds
    )


def _slopes(series: FloatArray, first: IntArray, second: IntArray) -> FloatArray:
    """(2, sequences) first autocorrelations of each pair's difference, and of its sum."""
    own, is_pair = own_autocovariances(series, 1), first != second
    moments = np.tile(own[:, first] + own[:, second], (2, 1, 1))
    for lag in (0, 1) if is_pair.any() else ():
        joint = lagged_covariance(series, lag)
        moments[:, lag] += np.outer([-1, 1], (joint + joint.T)[first, second] * is_pair)
    return moments[:, 1] / np.where(moments[:, 0] > 0, moments[:, 0], np.inf)
