"""Find the series that are most correlated with each one, in about linear time."""

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, blocks, standardize

#: All pairs are compared among at most this many series, which takes about 0.05 s.
_LARGEST_GROUP = 2048
#: Steps of the power method; the direction only has to separate unlike series.
_POWER_STEPS = 4


def closest(
    values: FloatArray, count: int, largest: int = 0
) -> tuple[IntArray, FloatArray]:
    """(p, count) other columns of complete (n, p) and their correlations, strongest first.

    A very wide panel is first cut into groups of similar series, so a partner may be
    missed; ``largest`` allows larger groups. Where there are too few others, the
    correlation is 0.
    """
    n, p = values.shape
    profiles = np.empty((p, n), dtype=np.float32)
    for part in blocks(p, n):
        profiles[part] = standardize(values[:, part])[0].T / np.sqrt(n)
    partners, correlations = np.zeros((p, count), dtype=np.intp), np.zeros((p, count))
    for group in (
        similar_groups(profiles, max(largest, _LARGEST_GROUP)) if count else []
    ):
        alike = profiles[group]
        for part in blocks(len(group), len(group)):
            table, rows = alike[part] @ alike.T, group[part]
            np.fill_diagonal(table[:, part], 0.0)
            sizes, each = np.abs(table), np.arange(len(rows))
            for rank in range(min(count, len(group) - 1)):
                best = sizes.argmax(axis=1)
                partners[rows, rank] = group[best]
                correlations[rows, rank] = table[each, best] * (sizes[each, best] > 0)
                sizes[each, best] = 0.0
    return partners, correlations


def similar_groups(profiles: np.ndarray, largest: int) -> list[IntArray]:
    """Halve the rows of (p, n) again and again, along the direction of most spread."""
    waiting, groups = [np.arange(len(profiles))], []
    while waiting:
        members = waiting.pop()
        if len(members) <= largest:
            groups.append(np.sort(members))
            continue
        centred = profiles[members] - profiles[members].mean(axis=0)
        direction = np.random.default_rng(0).standard_normal(
            centred.shape[1], np.float32
        )
        for _ in range(_POWER_STEPS):
            direction = centred @ direction @ centred
            direction /= np.linalg.norm(direction) or 1.0
        waiting += np.array_split(members[np.argsort(centred @ direction)], 2)
    return groups
