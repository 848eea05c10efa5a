"""Group components by their cross-correlations (Chang, Guo and Yao 2018, §2.2)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr

from sktime_hdts.core.inference.selection import discoveries
from sktime_hdts.core.numerics.arrays import FloatArray, standardize
from sktime_hdts.core.numerics.autocovariance import (
    SEARCHED_SHARE,
    lagged_covariance,
    sharpest_drop,
)
from sktime_hdts.core.numerics.memory import require_memory


@dataclass(frozen=True)
class Grouping:
    """Components that are correlated at some lag, and the evidence for it."""

    groups: list[list[int]]
    strength: FloatArray  # (d, d) largest absolute cross-correlation over the lags
    n_pairs: int  # how many pairs count as connected
    rule: str  # "max" or "fdr", whichever ranked the pairs


def group_components(
    components: FloatArray,
    max_lag: int,
    rule: str = "max",
    fdr_level: float = 0.01,
    n_pairs: int | None = None,
) -> Grouping:
    """Connected components of the graph of correlated pairs among (n, d) series.

    ``"max"`` cuts the ranked strengths at their sharpest drop; ``"fdr"`` applies
    Benjamini-Hochberg to each pair's Simes p-value; ``n_pairs`` takes the strongest so
    many. A single pair has no drop to look at, so it is always judged by ``"fdr"``.
    Constant columns stay alone.
    """
    n, d = components.shape
    scaled = standardize(components)[0]
    live = np.flatnonzero(scaled.any(axis=0))
    scaled = scaled[:, live]
    first, second = np.triu_indices(len(live), k=1)
    max_lag = min(max_lag, n - 2)

    def correlations() -> Iterator[FloatArray]:
        for lag in range(max_lag + 1):
            matrix = np.abs(lagged_covariance(scaled, lag))
            yield matrix[first, second]
            if lag:
                yield matrix[second, first]

    tested = n_pairs is None and (rule == "fdr" or len(first) == 1)
    if tested:
        require_memory(
            8 * 3 * (2 * max_lag + 1) * len(first),
            f"FDR grouping of {d:,} components",
            'Use grouping="max", or a smaller max_cross_lag.',
        )
        table = np.sort(np.column_stack(list(correlations())), axis=1)[:, ::-1]
        strength = table[:, 0]
        ranks = np.arange(1, table.shape[1] + 1)
        pvalues = (2 * ndtr(-np.sqrt(n) * table) * len(ranks) / ranks).min(axis=1)
        order = np.lexsort((-strength, pvalues))
        n_pairs = int(discoveries(pvalues, fdr_level).sum())
    else:
        strength = np.zeros(len(first))
        for correlation in correlations():
            np.maximum(strength, correlation, out=strength)
        order = np.argsort(-strength, kind="stable")
        if n_pairs is None:
            n_pairs = sharpest_drop(strength[order], int(SEARCHED_SHARE * len(order)))

    rows, columns, connected = live[first], live[second], order[:n_pairs]
    edges = (np.ones(len(connected)), (rows[connected], columns[connected]))
    labels = connected_components(coo_array(edges, shape=(d, d)), directed=False)[1]
    members: dict[int, list[int]] = {}
    for position, label in enumerate(labels):
        members.setdefault(label, []).append(position)
    matrix = np.eye(d)
    matrix[rows, columns] = matrix[columns, rows] = strength
    groups = list(members.values())
    return Grouping(groups, matrix, len(connected), "fdr" if tested else "max")
