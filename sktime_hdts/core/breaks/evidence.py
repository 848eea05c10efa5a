"""Whether a proposed break is beyond chance, among all the sequences that were scanned.

The paper's threshold holds 1% for one Gaussian sequence, and a panel has thousands, of
any distribution. The tail needed for a family-wise level is too far out to simulate, so
it is computed, from normal scores. ``python -m examples.benchmarks.breaks`` measures the
level, and ``python -m examples.calibration.detector`` what each constant does to it.
"""

import numpy as np
from scipy.special import betainc, ndtr, ndtri, stdtr

from sktime_hdts.core.breaks.scores import normal_scores
from sktime_hdts.core.numerics.arrays import EPSILON, BoolArray, FloatArray
from sktime_hdts.core.numerics.autocovariance import own_autocovariances
from sktime_hdts.core.numerics.long_run_variance import long_run_variance

#: Lags past a wavelet's own width, over which coefficients may still be correlated.
_EXTRA_LAGS = 24
#: A Beta law of the right variance is too light in the far tail. This factor on the part
#: of the variance that is due to autocorrelation makes up for it.
_TAIL_ALLOWANCE = 1.2
#: Tails count as Gaussian below this kurtosis, which is 3 plus three standard errors at
#: 1,000 rows, if each side has so many rows that a few outliers would show in it.
_GAUSSIAN_KURTOSIS, _LONG_SIDE = 3.5, 80
#: The robust test's Bartlett bandwidth, in units of √rows.
_CLUSTER_BANDWIDTH = 2.0
#: Bartlett's estimate has 1 / ∫kernel² degrees of freedom for each bandwidth in the rows.
_BARTLETT_DEGREES = 1.5


def variance_pvalues(
    coefficients: FloatArray,
    heavy: BoolArray,
    inside: BoolArray,
    scale: int,
    robust: bool,
) -> FloatArray:
    """For each of (k, m) rows, the two-sided p-value of one variance throughout.

    ``inside``, (m,) or (k, m), marks the part that is compared with the rest. Its share of
    the squared scores is close to Beta, on degrees of freedom cut by their dependence.
    ``heavy`` (k,) marks the rows that are known to have heavy tails.
    """
    coefficients = coefficients.astype(float)
    inside = np.broadcast_to(inside, coefficients.shape)
    scores = normal_scores(coefficients)
    as_they_are = (~heavy & _looks_gaussian(coefficients, inside))[:, None]
    tested = np.where(as_they_are, coefficients, scores)
    squares, sides = tested**2, np.array([inside, ~inside])
    sums, counts = (squares * sides).sum(axis=2), sides.sum(axis=2)
    level = _side_means(squares, inside)
    inflation = np.maximum(
        _gaussian_inflation((tested * (coefficients != 0) / np.sqrt(level)).T, scale),
        _observed_inflation((squares / level - 1).T, scale),
    )
    halves = counts / (2 * (1 + _TAIL_ALLOWANCE * (inflation - 1)))
    tail = betainc(halves, halves[::-1], sums / sums.sum(axis=0)).min(axis=0)
    if robust:
        tail = np.maximum(tail, _cluster_tail(ndtr(np.abs(scores)), inside))
    return np.maximum(2 * tail, np.finfo(float).tiny)


def split_pvalues(
    coefficients: FloatArray,
    heavy: BoolArray,
    split: int,
    scale: int,
    margin: int,
    robust: bool,
) -> FloatArray:
    """For each of (k, m) rows, the chance of so large a change in variance anywhere.

    The factor for having searched all splits at least ``margin`` from the ends is Miller
    and Siegmund's (1982).
    """
    m = coefficients.shape[1]
    pvalues = variance_pvalues(coefficients, heavy, np.arange(m) < split, scale, robust)
    splits = ndtri(pvalues / 2) ** 2 * np.log(max(m / margin - 1, 1.0))
    return pvalues * np.clip(splits, 1.0, max(m - 2 * margin, 1))


def _side_means(values: FloatArray, inside: BoolArray) -> FloatArray:
    """(k, m) mean of each entry's own side."""
    means = (
        values.mean(axis=1, where=side, keepdims=True) for side in (inside, ~inside)
    )
    return np.where(inside, *means)


def _looks_gaussian(coefficients: FloatArray, inside: BoolArray) -> BoolArray:
    """Which rows have two long sides, each with Gaussian tails at its own variance.

    These need no scores, which would shrink a true change along with the tails.
    """
    squares = coefficients**2
    level = _side_means(squares, inside)
    kurtosis = np.mean((squares / np.maximum(level, EPSILON)) ** 2, axis=1)
    shorter = np.minimum(inside.sum(axis=1), (~inside).sum(axis=1))
    varies = level.min(axis=1) > EPSILON
    return varies & (shorter >= _LONG_SIDE) & (kurtosis < _GAUSSIAN_KURTOSIS)


def _gaussian_inflation(scaled: FloatArray, scale: int) -> FloatArray:
    """Σ ρ(k)² over all lags of (m, k) columns: what dependence adds if Gaussian."""
    m = len(scaled)
    reach = min(2**scale + _EXTRA_LAGS, m // 3)
    covariances = own_autocovariances(scaled, reach)
    correlations = covariances[1:] / np.where(covariances[0] > 0, covariances[0], 1.0)
    sampling_noise = 1 + 2 * reach / m
    return np.maximum((1 + 2 * (correlations**2).sum(axis=0)) / sampling_noise, 1.0)


def _observed_inflation(excess: FloatArray, scale: int) -> FloatArray:
    """The long-run variance of (m, k) centred squares, over 2, that of Gaussian noise.

    One outlier or count enters every coefficient that overlaps it, so the squares depend
    on each other more than their correlations say. Dependence that reaches past that
    overlap is the mark of a further break and is taken off.
    """
    m = len(excess)
    reach = min(2**scale, (m - 1) // 3)
    covariances = own_autocovariances(excess, 3 * reach)
    lasting = covariances[reach + 1 :].mean(axis=0) if reach else 0.0
    near = covariances[: reach + 1] - np.maximum(lasting, 0.0)
    left_by_centring = max(1 - 2 * (2 * reach + 1) / m, 0.5)  # on each side's own mean
    return (near.sum(axis=0) - near[0] / 2) / left_by_centring


def _cluster_tail(ranks: FloatArray, inside: BoolArray) -> FloatArray:
    """The tail of a t-test that (k, m) ranks have one mean on both sides.

    A long-run variance over a wide window, with the few degrees of freedom that this
    leaves, allows for the volatility clusters that the filter has missed.
    """
    m, count = ranks.shape[1], inside.sum(axis=1)
    means = _side_means(ranks, inside)
    bandwidth = _CLUSTER_BANDWIDTH * np.sqrt(m)
    variance = long_run_variance((ranks - means).T, "bartlett", bandwidth)
    variance *= m / (count * (m - count))
    score = np.ptp(means, axis=1) / np.sqrt(np.maximum(variance, EPSILON))
    return stdtr(_BARTLETT_DEGREES * m / bandwidth, -score)
