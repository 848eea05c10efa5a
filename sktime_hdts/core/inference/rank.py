"""The cointegrating relations of a panel: among all series, in pairs, or around trends.

Among many trends, some combination of all series has a large variance ratio by chance. A
pair is tested against the other pairs alone, whose largest ratio grows only with log p.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from sktime_hdts.core.inference.variance_ratio import (
    Relations,
    critical_ratio,
    find_relations,
    ordered_combinations,
    stationary_combinations,
)
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    centre,
    is_constant,
    standardize,
)
from sktime_hdts.core.numerics.constants import ROUNDING

#: A ratio's tail falls as exp(−s / 8) and each walk adds 16, so the choice among p² / 2
#: pairs is worth log p more walks. Half as many again leave room for noise; see
#: ``python -m examples.calibration.rank --tables wide``.
_WALKS_PER_LOG = 1.5


def without_lines(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """What least-squares lines leave of (n, p), and their (p,) slopes for each row."""
    centred, rows = centre(values)[0], np.arange(len(values)) - (len(values) - 1) / 2
    slopes = rows @ centred / (rows @ rows)
    left = centred - rows[:, None] * slopes
    left[:, np.abs(left).max(axis=0) <= ROUNDING * np.abs(centred).max(axis=0)] = 0.0
    return left, slopes


def all_relations(values: FloatArray, detrended: bool = False) -> Relations:
    """The relations of (n, p), with n > p.

    In ``detrended`` values, the line counts as one more walk that a combination could use.
    """

    def among(series: FloatArray) -> Relations:
        width = (
            len(ordered_combinations(centre(series)[0])[0]) + 1 if detrended else None
        )
        return find_relations(series, width)

    p, dense = values.shape[1], among(values)
    # Pairs are worth a search of their own only where their critical value is far lower.
    if min((~is_constant(values)).sum() - dense.rank, p / 2) <= _equivalent_walks(p):
        return dense
    small, free = small_relations(values, detrended)
    if not (count := small.shape[1]):
        return dense
    rest = among(values[:, free])
    weights = np.zeros((p, rest.rank))
    weights[free] = rest.weights
    weights = np.hstack([small, weights])
    # An exact identity among the series can make two of these one and the same.
    rotation = ordered_combinations(centre(values @ weights)[0])[1][:, ::-1]
    count -= weights.shape[1] - rotation.shape[1]
    if rest.rank + count <= dense.rank:
        return dense
    counts = {key: getattr(rest, key) + count for key in ("plain", "fewest", "most")}
    return replace(rest, weights=weights @ rotation, **counts)


def trends_hide_relations(values: FloatArray, rank: int = 0) -> bool:
    """Whether (n, p) plainly has more relations around linear trends than its ``rank``."""
    around = all_relations(without_lines(values)[0], detrended=True)
    if around.plain <= rank:
        return False
    # Those relations are tested with their trends left in, as if known in advance.
    kept = stationary_combinations(values @ around.weights).shape[1]
    return around.plain > max(kept, all_relations(values).rank)


def small_relations(
    values: FloatArray, detrended: bool = False
) -> tuple[FloatArray, BoolArray]:
    """(p, k) weights of the stationary series and pairs of (n, p), at any p.

    With them comes the mask of the other p − k series, which carry all the trends.
    """
    (n, p), scaled = values.shape, standardize(values)[0]
    changes = centre(np.diff(scaled, axis=0))[0]
    levels, moves = scaled.T @ scaled / n, changes.T @ changes
    own, free, found = np.diag(moves), np.ones(p, dtype=bool), []

    def accepts(columns: list[int]) -> bool:
        walks = _equivalent_walks(p) + detrended
        if (weights := stationary_combinations(values[:, columns], walks)).size:
            found.append(np.zeros(p))
            found[-1][columns] = weights[:, 0]
        return bool(weights.size)

    for i in np.flatnonzero(own > critical_ratio(_equivalent_walks(p), n)):
        free[i] = not accepts([int(i)])
    # Each pair's larger ratio: the larger root of a 2 × 2 eigenproblem.
    spread = 1 - levels**2
    tried = np.triu(spread > RANK_TOLERANCE**0.5, 1) & np.outer(*[free & (own > 0)] * 2)
    half = (own[:, None] + own) / 2 - levels * moves
    root = np.sqrt(np.maximum(half**2 - spread * (np.outer(own, own) - moves**2), 0))
    ratios = tried * (half + root) / np.where(tried, spread, 1)
    ratios[ratios <= critical_ratio(_equivalent_walks(p), n)] = 0
    groups = np.arange(p)  # each named by its one free series
    for i, j in zip(*minimum_spanning_tree(-ratios).nonzero(), strict=True):
        if accepts([i, j]):
            free[groups[j]] = False
            groups[groups == groups[j]] = groups[i]
    return np.array(found).reshape(-1, p).T, free


def _equivalent_walks(p: int) -> int:
    """How many walks have the same critical value as the best pair among p walks."""
    return round(2 + _WALKS_PER_LOG * np.log(p))
