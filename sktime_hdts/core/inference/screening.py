"""Shortlist the lags of other series that may explain what a regression has left.

This is sure independence screening (Fan and Lv 2008), in single precision. A lag is
scored twice: as it is, and less the lag before it. The second finds a persistent cause,
most of which the effect's own lags already hold.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, Singles, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE, SINGLE_ROUNDING


@dataclass(frozen=True)
class Candidates:
    """Lags 1…``lags`` of some series, ready to be correlated with residuals."""

    columns: IntArray  # (m,) the series' positions in the panel
    series: Singles  # (m, lags + 1 + rows): the rows to explain, and those before
    weights: (
        Singles  # (lags, 3, m): of a lag; of it and the one before in its innovation
    )

    @classmethod
    def of(
        cls, series: FloatArray, columns: IntArray, lags: int, basis: FloatArray
    ) -> "Candidates":
        """From standardised (p, n) series, given an orthonormal (rows, k) ``basis``."""
        rows, n = len(basis), series.shape[1]
        times = np.maximum(np.arange(n - rows - lags - 1, n), 0)
        kept = series[columns].astype(np.float32).take(times, axis=1)
        windows = np.lib.stride_tricks.sliding_window_view(kept, rows, axis=1)
        lagged = windows.swapaxes(0, 1)[lags::-1]
        held = lagged @ basis.astype(np.float32)
        floor = np.float32(SINGLE_ROUNDING * rows)

        def products(a: slice, b: slice) -> Singles:
            whole = np.einsum("lit,lit->li", lagged[a], lagged[b])
            return whole - np.einsum("lik,lik->li", held[a], held[b])

        squares = products(slice(None), slice(None))
        cross = products(slice(-1), slice(1, None))
        slopes = cross / np.maximum(squares[1:], floor)
        alone, innovation = (
            (left > floor) / np.sqrt(np.maximum(left, floor))
            for left in (squares[:-1], squares[:-1] - slopes * cross)
        )
        return cls(
            columns, kept, np.stack([alone, innovation, -slopes * innovation], axis=1)
        )

    @property
    def lags(self) -> int:
        """The largest lag."""
        return len(self.weights)

    def scores(self, residuals: Singles, effects: IntArray) -> Iterator[Singles]:
        """For each lag, two (b, m) absolute scores of (b, rows) residuals; 0 for own lags."""
        rows, lags = residuals.shape[1], self.lags
        places = np.minimum(
            np.searchsorted(self.columns, effects), len(self.columns) - 1
        )
        own = np.flatnonzero(self.columns[places] == effects)

        def products(lag: int) -> Singles:
            table = residuals @ self.series[:, lags + 1 - lag :][:, :rows].T
            table[own, places[own]] = 0.0
            return table

        later = products(1)
        for lag, (alone, innovation, before) in enumerate(self.weights, start=1):
            earlier = products(lag + 1)
            change = later * innovation
            change += earlier * before
            later *= alone
            yield np.abs(later, out=later)
            yield np.abs(change, out=change)
            later = earlier


def shortlist(
    pools: list[Candidates], residuals: FloatArray, effects: IntArray, count: int
) -> tuple[IntArray, IntArray]:
    """(b, count) causes and lags for (b, rows) residuals: the best of each lag's best."""
    singles, each = residuals.astype(np.float32), np.arange(len(effects))
    scores, causes, lags = [], [], []
    for pool in pools:
        for position, table in enumerate(pool.scores(singles, effects)):
            best = table.argmax(axis=1)
            scores.append(table[each, best])
            causes.append(pool.columns[best])
            lags.append(position // 2 + 1)
    top = np.argsort(-np.array(scores), axis=0, kind="stable")[:count]
    return np.array(causes)[top, each].T, np.array(lags)[top].T


def leading_scores(
    series: FloatArray,
    lags: int,
    basis: FloatArray,
    residuals: FloatArray,
    effects: IntArray,
) -> FloatArray:
    """(p,) each series' largest score against the residuals of a sample of ``effects``."""
    singles, found = residuals.astype(np.float32), np.empty(len(series))
    for part in blocks(len(series), max(residuals.shape), CACHE_SIZE):
        pool = Candidates.of(series, np.arange(part.start, part.stop), lags, basis)
        found[part] = np.max(
            [t.max(axis=0) for t in pool.scores(singles, effects)], axis=0
        )
    return found
