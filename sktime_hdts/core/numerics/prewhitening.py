"""Filter each series by its own autoregression."""

import numpy as np
from scipy.special import ndtri

from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    standardize,
)
from sktime_hdts.core.numerics.autocovariance import own_autocovariances
from sktime_hdts.core.numerics.constants import CACHE_SIZE, SEARCH_LEVEL

#: Two years of months. It bounds the cost on long series.
_HIGHEST_ORDER = 24
#: An autocorrelation below this adds at most 2% to a cross-correlation's variance.
_HARMLESS_AUTOCORRELATION = 0.1


def prewhiten(centred: FloatArray, max_lags: int = 5) -> FloatArray:
    """Residuals of Yule-Walker ARs of order by AIC, less the longest warm-up.

    Chang, Guo and Yao (2018) prewhiten by such ARs before grouping; least
    squares would not give their groups.
    """
    n, p = centred.shape
    max_lags = min(max_lags, n // 3)
    covariances = own_autocovariances(centred, max_lags)
    variance = np.where(covariances[0] > 0, covariances[0], 1.0)
    best = n * np.log(variance)
    coef, chosen = np.zeros((max_lags, p)), np.zeros((max_lags, p))
    warm_up = np.zeros(p, dtype=np.intp)
    for order in range(1, max_lags + 1):  # Durbin-Levinson
        earlier = coef[: order - 1]
        explained = (earlier * covariances[order - 1 : 0 : -1]).sum(axis=0)
        partial = (covariances[order] - explained) / variance
        coef[: order - 1], coef[order - 1] = earlier - partial * earlier[::-1], partial
        variance = variance * (1 - partial**2)
        score = n * np.log(variance) + 2 * order
        better = score < best
        best[better], warm_up[better] = score[better], order
        chosen[:, better] = coef[:, better]
    start = warm_up.max(initial=0)
    residuals = centred[start:].copy()
    for lag in range(1, start + 1):
        residuals -= chosen[lag - 1] * centred[start - lag : n - lag]
    return residuals


def highest_order(n_rows: int, reach: int = 0) -> int:
    """10·log₁₀ n as in R's ``ar``, or ``reach`` if more; at most a third of the rows."""
    usual = min(int(10 * np.log10(n_rows)), _HIGHEST_ORDER)
    return min(max(usual, reach), n_rows // 3)


def innovations(
    scaled: FloatArray, max_order: int, lowest: IntArray | None = None
) -> tuple[FloatArray, IntArray]:
    """(n, p) standardised one-step errors of each series' own AR, and its order by AICc.

    Burg's (1968) estimates stay accurate near a unit root, where Yule-Walker's leave
    enough persistence to upset a test. No row is lost: the first ones are the errors of
    the lower orders, at the same variance. A series that its past fixes exactly is 0.

    ``lowest`` gives each series a least order. By default that is the last lag which AICc
    leaves in the panel as a whole, as it does a season in short series.
    """
    n, p = scaled.shape
    errors, orders = np.empty_like(scaled), np.zeros(p, np.intp)
    least = orders.copy() if lowest is None else lowest
    for part in blocks(p, n, CACHE_SIZE):
        errors.T[part], orders[part] = _burg_errors(
            scaled[:, part].T, max_order, least[part]
        )
    errors = standardize(errors)[0]
    if lowest is None:
        missed = np.flatnonzero(
            _shared_lags(own_autocovariances(errors, max_order)[1:], n)
        )
        if len(missed):
            return innovations(scaled, max_order, np.full(p, missed[-1] + 1))
    return errors, orders


def is_autocorrelated(autocorrelations: FloatArray, n_rows: int) -> bool:
    """Whether some lag of (lags, p) is beyond chance in one series, or on average."""
    in_one = _beyond_chance(autocorrelations, n_rows).any()
    return bool(in_one or _shared_lags(autocorrelations, n_rows).any())


def _shared_lags(autocorrelations: FloatArray, n: int) -> BoolArray:
    pooled = autocorrelations.mean(axis=1) + 1 / n  # centring biases each by −1/n
    return _beyond_chance(pooled, n * autocorrelations.shape[1])


def _beyond_chance(correlations: FloatArray, count: int) -> BoolArray:
    chance = -ndtri(SEARCH_LEVEL / (2 * correlations.size)) / np.sqrt(count)
    return np.abs(correlations) > max(chance, _HARMLESS_AUTOCORRELATION)


def _burg_errors(
    series: FloatArray, max_order: int, lowest: IntArray
) -> tuple[FloatArray, IntArray]:
    """The lattice recursion on (p, n) series of unit variance."""
    p, n = series.shape
    forward, backward, chosen = series.copy(), series.copy(), series.copy()
    variance, best, orders = np.ones(p), np.zeros(p), np.zeros(p, np.intp)
    for order in range(1, max_order + 1):
        ahead, behind = forward[:, order:], backward[:, : n - order]
        energy = np.vecdot(ahead, ahead) + np.vecdot(behind, behind)
        reflection = 2 * np.vecdot(ahead, behind) / np.where(energy > 0, energy, np.inf)
        correction = reflection[:, None] * behind
        behind -= reflection[:, None] * ahead
        ahead -= correction
        left = np.maximum(1 - reflection**2, RANK_TOLERANCE)
        forward[:, :order] *= np.sqrt(left)[:, None]
        variance *= left
        # A correction like Hurvich and Tsai's (1989) keeps short series from overfitting.
        score = n * np.log(variance) + 2 * order * n / max(n - order - 2, 1)
        better = (score < best) | (order <= lowest)
        best[better], chosen[better] = score[better], forward[better]
        orders[better] = order
    chosen[variance <= RANK_TOLERANCE] = 0.0
    return chosen, orders
