"""The cross-spectrum test of Chang, Jiang, McElroy and Shao (2025).

A lag-window estimate of the cross-spectrum of series i and j at one frequency is a
filter applied to their lagged sums Σₜ xᵢ[t]·xⱼ[t − k]. A pair's score is the largest
squared modulus over a bank of such filters, and the statistic is the largest score.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktime_hdts.core.inference import bootstrap
from sktime_hdts.core.inference.calibration import Calibrated, Calibration
from sktime_hdts.core.inference.multipliers import (
    TILE_ROWS,
    Multipliers,
    draw_kernel,
    draw_signs,
)
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    blocks,
    standard_deviation,
    standardize,
)
from sktime_hdts.core.numerics.constants import BLOCK_SIZE, SINGLE_ROUNDING
from sktime_hdts.core.numerics.kernels import product_bandwidth
from sktime_hdts.core.numerics.lag_windows import Filters
from sktime_hdts.core.numerics.parallel import map_blocks
from sktime_hdts.core.numerics.prewhitening import highest_order, innovations

#: Pairs whose lagged sums are formed together.
_PAIRS_A_BLOCK = 2**12
#: A table of all sums between two sets of series pays if one in this many is wanted.
_SPARSEST_TABLE = 32
#: Draws that are filtered again, and the rows for each lag beyond which none is.
#: examples/benchmarks/size_power.py shows the level that they give.
_N_REFILTERED, _ROWS_A_LAG = 8, 200
#: Scores relative to their pair's mean draw are counted on this grid of square roots.
_GRID_STEPS, _GRID_END = 512, 16


@dataclass(frozen=True)
class PairScores:
    """What was found for each of q pairs (i, j)."""

    scores: FloatArray
    pvalues: FloatArray  # not adjusted
    frequencies: FloatArray  # of the best filter; NaN if that is a single lag
    lags: IntArray  # of the largest cross-correlation; positive if j leads
    correlations: FloatArray  # at that lag
    gains: FloatArray  # squared modulus of the best filter's estimate, in correlations


def cross_spectrum_test(
    centred: FloatArray, pairs: IntArray, filters: Filters, calibration: Calibration
) -> tuple[Calibrated, PairScores]:
    """The global test, and each of the (q, 2) pairs' own.

    Signs need white series, so with them each is first filtered by its own AR. A pair's
    p-value comes from the draws of all pairs, each relative to its mean, so it can be as
    small as false discovery control needs (Cai and Liu 2016).
    """
    n, reach, stretch = len(centred), filters.reach, np.ones(2)
    if calibration.method == "sign":
        scaled = centred / standard_deviation(centred)
        centred, orders = innovations(scaled, highest_order(n, reach + 1))
        stretch = _stretch(centred, orders, pairs, filters, calibration.rng) ** 2
    size = float(np.abs(centred).max()) or 1.0  # keeps any units in float32's range
    values = centred / size
    batches = list(_batches(values, pairs, reach, calibration))
    series = np.pad(bootstrap.by_series(values), ((0, 0), (reach, reach)))
    numbers = len(filters.real) * max(calibration.n_draws, min(n, TILE_ROWS))
    parts = blocks(len(pairs), numbers, BLOCK_SIZE // 2)
    tasks = ((series, pairs[part], filters, batches) for part in parts)
    largest, counts, means = np.zeros(calibration.n_draws), np.zeros(1, int), []
    for top, mean, count in map_blocks(_draw_scores, tasks, calibration.n_jobs):
        largest, counts = np.maximum(largest, top), counts + count
        means.append(mean)

    found = [
        _describe(values, pairs[part], filters)
        for part in blocks(len(pairs), 1, _PAIRS_A_BLOCK)
    ]
    scores, *details = map(np.concatenate, zip(*found, strict=True))
    beyond = counts[::-1].cumsum()[::-1]
    places = _grid_places(
        scores * (1 - SINGLE_ROUNDING) / stretch[1], np.concatenate(means)
    )
    pvalues = (beyond[places] + 1) / (beyond[0] + 1)
    units = size**4 / n
    test = Calibrated(float(scores.max() * units), largest * stretch[0] * units)
    return test, PairScores(scores * units, pvalues, *details)


def lagged_sums(
    first: np.ndarray, second: np.ndarray, pairs: IntArray, reach: int
) -> FloatArray:
    """(2·reach + 1, q) Σₜ first[t, i]·second[t − k, j], for k from −reach to reach."""
    n = len(first)
    (left, i), (right, j) = (np.unique(x, return_inverse=True) for x in pairs.T)
    as_table = len(left) * len(right) <= _SPARSEST_TABLE * len(pairs)
    a = first[:, left if as_table else left[i]]
    b = second[:, right if as_table else right[j]]
    sums = np.empty((2 * reach + 1, len(pairs)))
    for row, lag in zip(sums, range(-reach, reach + 1), strict=True):
        ahead, behind = max(lag, 0), max(-lag, 0)
        x, y = a[ahead : n - behind], b[behind : n - ahead]
        row[:] = (x.T @ y)[i, j] if as_table else np.einsum("tq,tq->q", x, y)
    return sums


def _batches(
    values: FloatArray, pairs: IntArray, reach: int, calibration: Calibration
) -> Iterator[Multipliers]:
    n, n_draws, rng = len(values), calibration.n_draws, calibration.rng
    if calibration.method == "sign":
        return draw_signs("targets", n, n_draws, rng)
    first, second = (values[:, np.unique(side)] for side in pairs.T)
    width = product_bandwidth(calibration.kernel, first, second, range(reach + 1))
    return draw_kernel(calibration.kernel, width, n, n_draws, rng)


def _describe(
    values: FloatArray, pairs: IntArray, filters: Filters
) -> tuple[np.ndarray, ...]:
    """The pairs' scores times n, and the fields of ``PairScores`` after the p-values."""
    sums = lagged_sums(values, values, pairs, filters.reach)
    columns = np.arange(len(pairs))
    power = filters.power(sums)
    best, peak = power.argmax(axis=0), np.abs(sums).argmax(axis=0)
    scores = power[best, columns]
    sizes = len(values) * standard_deviation(values)[pairs].prod(axis=1)
    gains = scores * (filters.norms[best] / sizes) ** 2
    correlations = sums[peak, columns] / sizes
    return scores, filters.frequencies[best], peak - filters.reach, correlations, gains


def _stretch(
    errors: FloatArray,
    orders: IntArray,
    pairs: IntArray,
    filters: Filters,
    rng: np.random.Generator,
) -> FloatArray:
    """Factors for the modulus of the largest draw and of a pair's: skewness and filter.

    A fitted AR leaves a flatter spectrum than random signs do, and so smaller peaks. A
    few draws are filtered like the data to measure by how much.
    """
    n, reach = len(errors), filters.reach

    def peaks(first: np.ndarray, second: np.ndarray) -> FloatArray:
        parts = blocks(len(pairs), 1, _PAIRS_A_BLOCK)
        sums = (lagged_sums(first, second, pairs[part], reach) for part in parts)
        moduli = np.concatenate([filters.power(x).max(axis=0) for x in sums]) ** 0.5
        return np.array([moduli.max(), moduli.mean()])

    def shuffled(first: np.ndarray, second: np.ndarray) -> float:
        # Both are shuffled alike, so they are moved apart to lose the lag 0 as well.
        return float(peaks(first, np.roll(second, n // 2, axis=0))[0])

    skewness = bootstrap.skewness_stretch(errors, errors, shuffled, rng)
    if n > _ROWS_A_LAG * (reach + 1):
        return np.full(2, skewness)
    with_filter, without = np.zeros((2, 2))
    for _ in range(_N_REFILTERED):
        flipped = standardize(errors * rng.choice([-1.0, 1.0], (n, 1)))[0]
        refiltered = innovations(flipped, highest_order(n, reach + 1), orders)[0]
        with_filter += peaks(refiltered, errors)
        without += peaks(flipped, errors)
    flatness = np.divide(with_filter, without, out=np.ones(2), where=with_filter > 0)
    return skewness * np.minimum(flatness, 1.0)


def _draw_scores(
    series: np.ndarray, pairs: IntArray, filters: Filters, batches: list[Multipliers]
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Each draw's largest score, each pair's mean score, and the counts on the grid."""
    scores = np.hstack([weighted_scores(series, pairs, filters, x) for x in batches])
    means = scores.mean(axis=1, dtype=np.float64)
    places = _grid_places(scores, means[:, None]).ravel()
    counts = np.bincount(places, minlength=_GRID_STEPS * _GRID_END + 1)
    return scores.max(axis=0), means, counts


def weighted_scores(
    series: np.ndarray, pairs: IntArray, filters: Filters, multipliers: Multipliers
) -> np.ndarray:
    """(q, draws) scores times n, with row t of each pair's first series weighted.

    ``series`` is (p, n) with ``filters.reach`` zeros added at each end.
    """
    shifted = sliding_window_view(series, multipliers.length, axis=1)[:, ::-1]
    bank, (i, j) = filters.real.astype(np.float32), pairs.T
    filter_first = len(bank) < bank.shape[1]  # whichever leaves less to multiply
    sums: np.ndarray = np.zeros((1, 1), np.float32)
    for _, rows, weights in multipliers.tiles([0]):
        products = shifted[j, :, rows] * shifted[i, filters.reach, None, rows]
        if filter_first:
            products = bank @ products
        sums = sums + products.reshape(-1, products.shape[2]) @ weights.T
    sums = sums.reshape(len(pairs), -1, multipliers.n_draws)
    return filters.modulus(sums if filter_first else bank @ sums).max(axis=1)


def _grid_places(scores: np.ndarray, means: FloatArray) -> IntArray:
    relative = np.sqrt(scores / np.where(means > 0, means, np.inf))
    return (_GRID_STEPS * np.minimum(relative, _GRID_END)).astype(np.intp)
