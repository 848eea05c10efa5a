"""Tests for serial dependence at any width: statistics and their null draws.

White noise: Chang, Yao and Zhou (2017). Martingale difference: Chang, Jiang and Shao
(2023). Both are described in Chang, He, Lin and Yao (2024), §2.5-2.6.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr
from scipy.stats import chi2

from sktime_hdts.core.inference import bootstrap
from sktime_hdts.core.inference.calibration import Calibrated, Calibration
from sktime_hdts.core.inference.multipliers import Multipliers
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    blocks,
    standard_deviation,
)
from sktime_hdts.core.numerics.autocovariance import (
    autocovariance_energy,
    lagged_covariance,
)
from sktime_hdts.core.numerics.constants import N_LISTED
from sktime_hdts.core.numerics.parallel import map_blocks
from sktime_hdts.core.numerics.regression import triangular_root
from sktime_hdts.core.numerics.whitening import whiten

#: Tasks that share a batch of repeated PCAs. Results do not depend on it.
_PCA_TASKS = 16


@dataclass(frozen=True)
class Peaks:
    """The largest sums of lagged products: of each lag, and the worst few overall."""

    by_lag: FloatArray  # (lags,) absolute
    places: IntArray  # (k, 3): target, feature, lag; worst first
    sums: FloatArray  # (k,) signed


def find_peaks(targets: FloatArray, features: FloatArray, lags: int) -> Peaks:
    """Scan Σₜ targets[t + k, i]·features[t, j] over all i, j and k = 1…lags."""
    by_lag, places, sums = np.zeros(lags), [], []
    for lag in range(1, lags + 1):
        for part in blocks(features.shape[1], targets.shape[1]):
            table = targets[lag:].T @ features[:-lag, part]
            size = np.abs(table).ravel()
            top = np.sort(size.argpartition(-min(N_LISTED, size.size))[-N_LISTED:])
            i, j = np.unravel_index(top, table.shape)
            places.append(np.column_stack([i, j + part.start, np.full(len(i), lag)]))
            sums.append(table[i, j])
            by_lag[lag - 1] = max(by_lag[lag - 1], size[top].max())
    found = np.concatenate(sums)
    worst = np.argsort(-np.abs(found), kind="stable")[:N_LISTED]
    return Peaks(by_lag, np.concatenate(places)[worst], found[worst])


def white_noise(
    scaled: FloatArray,
    lags: int,
    statistics: tuple[str, ...],
    calibration: Calibration,
    rotation: tuple[FloatArray, int] | None = None,
) -> tuple[dict[str, Calibrated], Peaks, FloatArray]:
    """The ``"max"`` and ``"sum"`` tests of a standardised (n, p) panel, on shared draws.

    Returns the tests, the peaks and their family-wise p-values. If ``scaled`` holds
    TS-PCA components, ``rotation`` is the whitened panel and the PCA's lags. The PCA
    looks for autocorrelation and so finds some in any noise; each sign draw therefore
    gets a PCA of its own.
    """
    n = len(scaled)
    peaks = find_peaks(scaled, scaled, lags)
    unrotated = scaled if rotation is None else rotation[0]
    uncentred = _uncentre(unrotated) if "sum" in statistics else unrotated
    draws: dict[str, list[FloatArray]] = {name: [] for name in statistics}
    for batch in calibration.batches(
        "rows", scaled, scaled, lags, rotation is not None
    ):
        if "max" in draws:
            if rotation is not None and calibration.method == "sign":
                largest = _largest_after_pca(*rotation, lags, batch, calibration.n_jobs)
            else:
                largest = bootstrap.largest_sums(
                    scaled, scaled, lags, batch, calibration.n_jobs
                ).max(axis=1)
            rows = n if calibration.method == "sign" else n - lags
            draws["max"].append(largest / np.sqrt(rows))
        if "sum" in draws:
            draws["sum"].append(bootstrap.squared_sums(uncentred, lags, batch))
    tests = {}
    if "max" in draws:
        statistic = peaks.by_lag.max() / np.sqrt(n)
        stretch = calibration.stretch(scaled, scaled, lags) if rotation is None else 1.0
        tests["max"] = Calibrated(
            float(statistic), stretch * np.concatenate(draws["max"])
        )
        adjusted = tests["max"].tail(np.abs(peaks.sums) / np.sqrt(n))
    else:
        adjusted = bonferroni(scaled, scaled, peaks)
    if "sum" in draws:
        statistic = sum_statistic(unrotated, lags)
        shift = statistic - sum_statistic(uncentred, lags)
        tests["sum"] = Calibrated(statistic, np.concatenate(draws["sum"]) + shift)
    return tests, peaks, adjusted


def martingale(
    targets: FloatArray, features: FloatArray, lags: int, calibration: Calibration
) -> tuple[Calibrated, Peaks, FloatArray]:
    """The test n·Σₖ max|mean of products|², its peaks and their family-wise p-values."""
    peaks = find_peaks(targets, features, lags)
    draws = _largest_means(targets, features, lags, calibration)
    observed = peaks.by_lag * _mean_scale(len(targets), lags)
    test = Calibrated(float(observed @ observed), (draws**2).sum(axis=1))
    return test, peaks, _family_wise(draws, peaks, len(targets))


def max_test_pvalues(
    targets: FloatArray, features: FloatArray, peaks: Peaks, calibration: Calibration
) -> FloatArray:
    """Family-wise p-values of the peaks, from new draws of the largest of all links."""
    draws = _largest_means(targets, features, len(peaks.by_lag), calibration)
    return _family_wise(draws, peaks, len(targets))


def bonferroni(targets: FloatArray, features: FloatArray, peaks: Peaks) -> FloatArray:
    """Family-wise p-values of the peaks that need no draws of the maximum."""
    sizes = [
        np.linalg.norm(targets[k:, i] * features[:-k, j]) for i, j, k in peaks.places
    ]
    single = 2 * ndtr(-np.abs(peaks.sums) / np.maximum(sizes, 1e-100))
    n_links = len(peaks.by_lag) * targets.shape[1] * features.shape[1]
    return np.clip(single * n_links, np.finfo(float).tiny, 1.0)


def sum_statistic(values: FloatArray, lags: int) -> float:
    """Σₖ Σ_{s≠t} G[s,t]·G[s+k,t+k] with G = values @ values.T, in float64."""
    n, p = values.shape
    if p > n:
        values = triangular_root(values.T).T
    norms = (values**2).sum(axis=1)
    return float(
        sum(
            ((n * lagged_covariance(values, lag)) ** 2).sum()
            - norms[lag:] @ norms[:-lag]
            for lag in range(1, lags + 1)
        )
    )


def hosking(
    centred: FloatArray, lags: int, n_parameters: int = 0
) -> tuple[float, float]:
    """Hosking's (1980) portmanteau statistic and its χ² p-value, on the panel's rank."""
    n = len(centred)
    white = centred @ whiten(centred).forward * np.sqrt(n / (n - 1))
    statistic = n**2 * sum(
        (lagged_covariance(white, lag) ** 2).sum() / (n - lag)
        for lag in range(1, lags + 1)
    )
    degrees = max(lags * white.shape[1] ** 2 - n_parameters, 1)
    return float(statistic), max(
        float(chi2.sf(statistic, degrees)), np.finfo(float).tiny
    )


def _mean_scale(n: int, lags: int) -> FloatArray:
    """(lags,) factors from a sum of lagged products to √n times their mean."""
    return np.sqrt(n) / (n - np.arange(1, lags + 1))


def _largest_means(
    targets: FloatArray, features: FloatArray, lags: int, calibration: Calibration
) -> FloatArray:
    """(draws, lags) of √n times the largest mean product, if targets are unpredictable."""
    n = len(targets)
    sums = np.vstack(
        [
            bootstrap.largest_sums(targets, features, lags, batch, calibration.n_jobs)
            for batch in calibration.batches("targets", targets, features, lags)
        ]
    )
    if calibration.method == "kernel":
        return sums / np.sqrt(n - lags)
    return sums * _mean_scale(n, lags) * calibration.stretch(targets, features, lags)


def _family_wise(draws: FloatArray, peaks: Peaks, n: int) -> FloatArray:
    scale = _mean_scale(n, len(peaks.by_lag))
    scores = np.abs(peaks.sums) * scale[peaks.places[:, 2] - 1]
    return Calibrated(float(scores.max()), draws.max(axis=1)).tail(scores)


def _uncentre(centred: FloatArray) -> FloatArray:
    """Add a constant column that brings the mean of G off its diagonal back to zero.

    Centring makes that mean −p/(n − 1). Random signs cannot mimic it, and it would
    shift the sum statistic by about p/n of its standard deviation.
    """
    n = len(centred)
    level = np.sqrt((centred**2).sum() / (n * (n - 1)))
    return np.column_stack([centred, np.full(n, level)])


def _largest_after_pca(
    white: FloatArray, pca_lags: int, lags: int, batch: Multipliers, n_jobs: int | None
) -> FloatArray:
    shares = np.array_split(batch.whole(), min(batch.n_draws, _PCA_TASKS))
    tasks = ((white, pca_lags, lags, signs) for signs in shares)
    return np.concatenate(list(map_blocks(_redo_pca, tasks, n_jobs)))


def _redo_pca(
    white: FloatArray, pca_lags: int, lags: int, signs: np.ndarray
) -> FloatArray:
    largest = np.empty(len(signs))
    for draw, row in enumerate(signs):
        flipped = white * row[:, None]
        flipped -= flipped.mean(axis=0)
        energy = autocovariance_energy(flipped, range(1, pca_lags + 1))
        components = flipped @ np.linalg.eigh(energy)[1]
        components /= standard_deviation(components)
        largest[draw] = len(white) * max(
            np.abs(lagged_covariance(components, lag)).max()
            for lag in range(1, lags + 1)
        )
    return largest
