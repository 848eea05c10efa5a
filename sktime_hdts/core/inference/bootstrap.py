"""The multiplier bootstrap of lagged products, as blocked float32 matrix products.

Every test here looks at the sums over t of wₜ·targets[t + k, i]·features[t, j]. For all
draws of the weights w at once, that is one matrix product for each block of pairs
(i, j) and tile of rows. Each product is formed once, so time is in step with the rows,
and memory grows with neither the rows nor the pairs.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from joblib import effective_n_jobs

from sktime_hdts.core.inference.multipliers import TILE_ROWS, Multipliers
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    blocks,
    centre,
    standard_deviation,
)
from sktime_hdts.core.numerics.constants import BLOCK_SIZE
from sktime_hdts.core.numerics.parallel import map_blocks

#: Blocks of sums that share one pass over a long panel's weights, which are redrawn.
_BLOCKS_A_PASS = 4
#: Rows on each side of a tile of the rows' inner products.
_GRAM_ROWS = 256
#: Shuffles behind the stretch; examples/benchmarks/size_power.py shows the level it gives.
_N_SHUFFLES = 50
#: Beyond these rows a shuffle misses the cache, so one shuffle is rotated instead.
_MOST_SHUFFLED_ROWS = 2**13
#: The skewness of a sum of products below which the stretch is under 1%: it moves a
#: quantile z by skewness·(z² − 1)/6 (Cornish and Fisher 1938), and z is at most 6.
_NEGLIGIBLE_SKEWNESS = 0.01

#: A lag, some targets and some features.
_Block = tuple[int, slice, slice]


def largest_sums(
    targets: FloatArray,
    features: FloatArray,
    lags: int,
    multipliers: Multipliers,
    n_jobs: int | None = None,
) -> FloatArray:
    """(draws, lags) largest absolute weighted sum over all pairs (i, j)."""
    # Scaling to unit size first keeps data in any units inside float32's range.
    sizes = [float(np.abs(x).max()) or 1.0 for x in (targets, features)]
    a, b = by_series(targets / sizes[0]), by_series(features / sizes[1])
    workers = effective_n_jobs(n_jobs)
    shares = np.array_split(b, min(len(b), 1 if workers == 1 else 2 * workers))
    tasks = ((a, share, lags, multipliers) for share in shares)
    largest = np.max(list(map_blocks(_largest_sums, tasks, n_jobs)), axis=0)
    return largest * sizes[0] * sizes[1]


def squared_sums(values: FloatArray, lags: int, multipliers: Multipliers) -> FloatArray:
    """(draws,) Σₖ Σ_{s≠t} wₛ·wₜ·G[s,t]·G[s+k,t+k], where G = values @ values.T.

    The same number is the sum of all squared weighted sums, less its terms with s = t.
    That way is cheaper when p² < n; the other takes G a tile at a time.
    """
    n, p = values.shape
    if p * p >= n:
        rows, signs = values.astype(np.float32), multipliers.whole()
        return np.sum([_gram_sums(rows, k, signs) for k in range(1, lags + 1)], axis=0)
    series, norms = by_series(values), (values**2).sum(axis=1)
    total = np.zeros(multipliers.n_draws)
    for _, sums in _weighted_sums(series, series, lags, multipliers):
        total += np.einsum("ib,ib->b", sums, sums, dtype=np.float64)
    return total - sum(norms[lag:] @ norms[:-lag] for lag in range(1, lags + 1))


def skewness_stretch(
    targets: FloatArray,
    features: FloatArray,
    largest: Callable[[np.ndarray, np.ndarray], float],
    rng: np.random.Generator,
) -> float:
    """By how much, at least 1, random signs understate the ``largest`` of skewed data.

    Large products of skewed series share a sign and add up, which flipped ones do not.
    Shuffled rows keep the skewness and lose all dependence, so the factor is the mean
    largest sum of shuffled rows over that of the same rows with random signs.
    """
    a, b = (centre(x)[0] / (np.abs(x).max() or 1.0) for x in (targets, features))
    n, cubes = len(a), _cubes(a)
    if np.mean((cubes.sum(axis=0) / standard_deviation(cubes)) ** 2) <= n:
        return 1.0  # no more skewness than symmetric series show by chance
    if n > _MOST_SHUFFLED_ROWS:
        ours, theirs = (np.abs(x.mean(axis=0)).max() for x in (cubes, _cubes(b)))
        if ours * theirs / np.sqrt(n) < _NEGLIGIBLE_SKEWNESS:
            return 1.0
    totals = np.zeros(2)
    for later, flipped, earlier in _shuffles(a, b, rng):
        totals += [largest(later, earlier), largest(flipped, earlier)]
    return float(max(totals[0] / (totals[1] or 1.0), 1.0))


def largest_lagged_sum(later: np.ndarray, earlier: np.ndarray, lags: int) -> float:
    """The largest |Σₜ later[t + k, i]·earlier[t, j]| for k = 1…lags."""
    return max(
        float(np.abs(later[lag:].T @ earlier[:-lag, part]).max())
        for lag in range(1, lags + 1)
        for part in blocks(earlier.shape[1], later.shape[1])
    )


def by_series(values: FloatArray) -> np.ndarray:
    """(p, n) float32 copy of (n, p), with each series in one piece."""
    return np.ascontiguousarray(values.T, dtype=np.float32)


def _cubes(centred: FloatArray) -> FloatArray:
    scaled = centred / standard_deviation(centred)
    return scaled**2 * scaled


def _shuffles(
    targets: FloatArray, features: FloatArray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Shuffled targets, the same with random signs, and features shuffled alike."""
    n, a, b = len(targets), targets.astype(np.float32), features.astype(np.float32)
    for count in range(_N_SHUFFLES):
        if count == 0 or n <= _MOST_SHUFFLED_ROWS:
            order = rng.permutation(n)
            later, earlier = a[order], b[order]
            flipped = later * rng.choice(np.array([-1, 1], np.float32), (n, 1))
        else:
            earlier = np.roll(earlier, n // (2 * _N_SHUFFLES + 1), axis=0)
        yield later, flipped, earlier


def _gram_sums(rows: np.ndarray, lag: int, signs: np.ndarray) -> FloatArray:
    """One lag of ``squared_sums``, from the half of G below its diagonal."""
    later, earlier, weights = rows[lag:], rows[:-lag], signs[:, lag:] * signs[:, :-lag]
    tiles = list(blocks(len(later), 1, _GRAM_ROWS))
    total = np.zeros(len(signs))
    for position, s in enumerate(tiles):
        summed = np.zeros((len(signs), s.stop - s.start), np.float32)
        for t in tiles[position:]:
            pairs = (earlier[t] @ earlier[s].T) * (later[t] @ later[s].T)
            below = np.tril(pairs, -1) if t == s else pairs
            summed += weights[:, t].astype(np.float32) @ below
        summed *= weights[:, s]
        total += summed.sum(axis=1, dtype=np.float64)
    return 2 * total


def _weighted_sums(
    targets: np.ndarray, features: np.ndarray, lags: int, multipliers: Multipliers
) -> Iterator[tuple[int, np.ndarray]]:
    """A lag and (pairs, draws) weighted sums, block by block, from (series, time) arrays.

    A block may be overwritten once the next is asked for.
    """
    n_draws, tile = multipliers.n_draws, min(multipliers.length, TILE_ROWS)
    all_pairs = len(targets) * len(features)
    n_pairs = min(max(BLOCK_SIZE // max(tile, n_draws), 32), all_pairs)
    room = max(BLOCK_SIZE // n_draws, n_pairs)
    room *= _BLOCKS_A_PASS if len(multipliers.segments) > 1 else 1
    products = np.empty(n_pairs * tile, dtype=np.float32)
    store = np.empty((min(room, lags * all_pairs), n_draws), dtype=np.float32)
    work = itertools.product(
        range(1, lags + 1),
        blocks(len(targets), 1, n_pairs),
        blocks(len(features), len(targets), n_pairs),
    )
    for group in _fill(store, work):
        begun = set()
        for lag, rows, weights in multipliers.tiles(group):
            later = targets[:, rows.start + lag : rows.stop + lag]
            for i, j, sums in group[lag]:
                formed = products[: len(sums) * later.shape[1]].reshape(len(sums), -1)
                shape = (j.stop - j.start, i.stop - i.start, -1)
                np.multiply(features[j, None, rows], later[i], formed.reshape(shape))
                if lag in begun:
                    sums += formed @ weights.T
                else:
                    np.matmul(formed, weights.T, out=sums)
            begun.add(lag)
        yield from ((lag, sums) for lag in group for _, _, sums in group[lag])


def _fill(
    store: np.ndarray, work: Iterator[_Block]
) -> Iterator[dict[int, list[tuple[slice, slice, np.ndarray]]]]:
    """As many blocks at a time as ``store`` has rows for, by lag, each with its rows."""
    group: dict[int, list[tuple[slice, slice, np.ndarray]]] = {}
    used = 0
    for lag, i, j in work:
        size = (i.stop - i.start) * (j.stop - j.start)
        if used + size > len(store):
            yield group
            group, used = {}, 0
        group.setdefault(lag, []).append((i, j, store[used : used + size]))
        used += size
    yield group


def _largest_sums(
    targets: np.ndarray, features: np.ndarray, lags: int, multipliers: Multipliers
) -> FloatArray:
    largest = np.zeros((lags, multipliers.n_draws))
    for lag, sums in _weighted_sums(targets, features, lags, multipliers):
        row = largest[lag - 1]
        np.maximum(row, np.abs(sums, out=sums).max(axis=0), out=row)
    return largest.T
