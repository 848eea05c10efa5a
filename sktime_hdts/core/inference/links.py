"""Name the links behind a rejection, with p-values that hold when others are real.

A global test's draws describe a panel with no dependence at all. Once series are
autocorrelated, the correlation of two independent ones varies far more than that (Yule
1926). So a link between two series is measured on what the target's own past leaves
unexplained, as in a Granger test, and each link is discounted by Bartlett's (1946) variance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from sktime_hdts.core.inference.dependence import Peaks, find_peaks
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    blocks,
    standard_deviation,
    standardize,
)
from sktime_hdts.core.numerics.autocovariance import own_autocovariances
from sktime_hdts.core.numerics.constants import N_LISTED, ROUNDING
from sktime_hdts.core.numerics.kernels import kernel_weights
from sktime_hdts.core.numerics.prewhitening import (
    highest_order,
    innovations,
    is_autocorrelated,
)

#: The most of a feature's variance that the target's own lags are allowed to take. Near
#: a unit root the full allowance rejects too often; see examples/benchmarks/size_power.py.
_MOST_ABSORBED = 0.15

#: Family-wise p-values of the peaks of (targets, features).
Judge = Callable[[FloatArray, FloatArray, Peaks], FloatArray]


@dataclass(frozen=True)
class NamedLinks:
    """The strongest links, worst first."""

    places: IntArray  # (k, 3): target, feature, lag
    correlations: FloatArray  # (k,)
    pvalues: FloatArray  # (k,) family-wise


def name_links(
    targets: FloatArray,
    features: FloatArray,
    peaks: Peaks,
    pvalues: FloatArray,
    judge: Judge,
    alpha: float,
) -> NamedLinks:
    """The ten strongest links, and up to ten more between series that pass ``alpha``.

    ``peaks`` and ``pvalues`` are the global test's. They stand if no target is
    autocorrelated.
    """
    n, lags = len(targets), len(peaks.by_lag)
    order = highest_order(n, lags)
    scaled = standardize(targets)[0]
    autocorrelations = own_autocovariances(scaled, max(order, lags))[1:]
    if not is_autocorrelated(autocorrelations, n):
        i, j, _ = peaks.places.T
        sizes = standard_deviation(targets[:, i]) * standard_deviation(features[:, j])
        return NamedLinks(peaks.places, peaks.sums / (n * sizes), pvalues)

    features = standardize(features)[0]
    errors, orders = innovations(scaled, order)
    owners, signs = _owners(scaled, features)
    own = _own_links(autocorrelations[:lags], owners, signs, n)
    cross = _cross_links(scaled, errors, orders, features, owners, lags)
    places = np.vstack([own[0], cross[0]])
    correlations, inflation = np.hstack([own[1:], cross[1:]])
    sums = n * correlations / np.sqrt(inflation)
    worst = np.argsort(-np.abs(sums), kind="stable")
    pvalues = judge(errors, features, Peaks(peaks.by_lag, places[worst], sums[worst]))
    is_cross = worst >= len(own[0])
    shown = (np.arange(len(worst)) < N_LISTED) | (is_cross & (pvalues <= alpha))
    return NamedLinks(places[worst[shown]], correlations[worst[shown]], pvalues[shown])


def _owners(scaled: FloatArray, features: FloatArray) -> tuple[IntArray, FloatArray]:
    """For each feature, the series that it is, or −1, and the sign between them."""
    n, p = scaled.shape
    d = features.shape[1]
    owners, signs, known = np.full(d, -1), np.ones(d), 0
    if d >= p and np.allclose(features[:, :p], scaled):
        owners[:p], known = np.arange(p), p
    for part in blocks(d - known, p):
        columns = np.arange(known + part.start, known + part.stop)
        table = scaled.T @ features[:, columns] / n
        closest = np.abs(table).argmax(axis=0)
        correlation = table[closest, np.arange(len(columns))]
        owners[columns] = np.where(np.abs(correlation) > 1 - ROUNDING, closest, -1)
        signs[columns] = np.sign(correlation)
    return owners, signs


def _own_links(
    autocorrelations: FloatArray, owners: IntArray, signs: FloatArray, n: int
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The strongest autocorrelations, with their variance if they ended before that lag."""
    columns = np.flatnonzero(owners >= 0)
    found = autocorrelations[:, owners[columns]]
    squares = found**2 - 1 / n  # less their sampling noise
    inflation = 1 + 2 * np.maximum(squares.cumsum(axis=0) - squares, 0.0)
    top = np.argsort(-(found**2 / inflation), axis=None, kind="stable")[:N_LISTED]
    row, position = np.unravel_index(top, found.shape)
    j = columns[position]
    places = np.column_stack([owners[j], j, row + 1])
    return places, signs[j] * found[row, position], inflation[row, position]


def _cross_links(
    scaled: FloatArray,
    errors: FloatArray,
    orders: IntArray,
    features: FloatArray,
    owners: IntArray,
    lags: int,
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The strongest other links, with their variance.

    What the filter has missed adds to it, and what the filter's fit absorbs takes from it.
    """
    peaks, reach = find_peaks(errors, features, lags), highest_order(len(errors), lags)
    is_cross = owners[peaks.places[:, 1]] != peaks.places[:, 0]
    places = peaks.places[is_cross]
    shared = own_autocovariances(errors[:, places[:, 0]], reach)
    shared *= own_autocovariances(features[:, places[:, 1]], reach)
    weights = kernel_weights("bartlett", np.arange(1, reach + 1) / (reach + 1))
    inflation = np.maximum(1 + 2 * weights @ shared[1:], 1.0)
    absorbed = [
        _absorbed(scaled[:, i], orders[i], features[:, j], k) for i, j, k in places
    ]
    inflation *= 1 - np.minimum(absorbed, _MOST_ABSORBED)
    return places, peaks.sums[is_cross] / len(errors), inflation


def _absorbed(target: FloatArray, order: int, feature: FloatArray, lag: int) -> float:
    """The adjusted R² of a lagged feature on the lags that the target's filter uses."""
    n = len(target)
    own = own_autocovariances(target[:, None], order)[:order, 0]
    cross = [
        target[max(lag - k, 0) : n - k] @ feature[max(k - lag, 0) : n - lag] / n
        for k in range(1, order + 1)
    ]
    share = float(cross @ np.linalg.lstsq(toeplitz(own), cross)[0]) if order else 0.0
    return 1 - (1 - share) * n / (n - order)
