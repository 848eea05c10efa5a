"""Select, for each series, the few lags of other series that help to predict it.

It is forward selection, with all equations taking each step together. A step shortlists
candidates by their correlation with the residuals, and gives those a score test. The
step's best candidates are kept at a false discovery rate (Benjamini and Hochberg 1995),
so the bar is high on a panel with no links, and lower on one with many. An equation
that gains no link is finished.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtrc

from sktime_hdts.core.inference.screening import Candidates, leading_scores, shortlist
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    lag_matrix,
    standardize,
)
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.numerics.factor_count import factor_weights
from sktime_hdts.core.numerics.forward_selection import SPANNED
from sktime_hdts.core.numerics.sampling import representative_columns

#: The false discovery rate of each step.
_RATE = 0.05
#: An equation gets at most one link for so many rows (Harrell 2015, section 4.4).
ROWS_PER_LINK = 10
#: Huber's (1964) bound in standard deviations; it is 99% efficient on Gaussian data.
HUBER = 2.0
#: Limits on the work. So many candidates of an equation are tested in a step; a step's
#: screening takes about so many multiplications; and so many series stand for a wide panel.
_SHORTLIST, _MULTIPLICATIONS, _SAMPLE = 4, 2**34, 128


def select_links(
    values: FloatArray,
    own_lags: int,
    lags: int,
    shared: FloatArray | None = None,
    usable: BoolArray | None = None,
    most: int = 8,
) -> tuple[IntArray, IntArray, IntArray]:
    """The (cause, effect, lag) of each link in a complete (n, p) panel, by effect.

    Each equation has an intercept, its ``own_lags`` and the (n, k) ``shared`` regressors,
    whose row t explains row t. It gains at ``most`` so many of the lags 1…``lags`` of the
    other series. The first max(own_lags, lags) rows are not explained, nor are the values
    that (n, p) ``usable`` marks as False.
    """
    n, p = values.shape
    start = max(own_lags, lags)
    if p < 2 or lags < 1 or n - start < ROWS_PER_LINK:
        return tuple(np.empty((3, 0), dtype=np.intp))  # type: ignore[return-value]
    equations = Equations.of(values, own_lags, start, shared, usable)
    sample = representative_columns(values, _SAMPLE)
    pools = equations.candidates(lags, sample)
    everyone, none = np.arange(p), np.zeros((p, 0, 2), dtype=np.intp)
    links = equations.select(pools, everyone, none, most)
    quieter = equations.without_common_shocks(links, sample)
    if quieter is not None:
        linked = np.flatnonzero(links[:, :, 1].any(axis=1))
        again = [
            Candidates.of(quieter.series, c.columns, c.lags, quieter.basis)
            for c in pools
        ]
        links = quieter.select(again, everyone, none, most)
        # Those tests were given the factors' past, for which some links stood in.
        links = equations.select(pools, linked, links, most)
    effect, step = np.nonzero(links[:, :, 1])
    return links[effect, step, 0], effect, links[effect, step, 1]


@dataclass(frozen=True)
class Controls:
    """The regressors of b equations, to take out of their targets and candidates."""

    basis: FloatArray  # (rows, k) orthonormal; what all the equations have
    own: FloatArray  # (b, c, rows) the rest, cleared of the basis
    inverse: FloatArray  # (b, c, c) of their Gram matrices
    usable: BoolArray | None  # (b, 1, rows)
    freedom: IntArray  # (b,) rows less regressors

    def clear(self, values: FloatArray) -> FloatArray:
        """The residuals of (b, m, rows) values; 0 in the rows that are not usable."""
        if self.usable is not None:
            values = values * self.usable
        values = without(values, self.basis)
        values -= values @ self.own.swapaxes(1, 2) @ self.inverse @ self.own
        return values

    def bounded(self, residuals: FloatArray) -> FloatArray:
        """Huber's scores of (b, m, rows) residuals, themselves cleared; 0 if spanned."""
        squares = np.einsum("bmt,bmt->bm", residuals, residuals)
        variances = squares / np.maximum(self.freedom, 1)[:, None]
        scales = (variances > SPANNED) / np.sqrt(np.maximum(variances, SPANNED))
        return self.clear(np.clip(residuals * scales[..., None], -HUBER, HUBER))


@dataclass(frozen=True)
class Equations:
    """A regression for each series. Links are (p, steps, 2) causes and lags, 0 for none."""

    series: FloatArray  # (p, n) standardised
    targets: FloatArray  # (p, rows) the last rows
    usable: BoolArray  # (p, n)
    basis: FloatArray  # (rows, k) orthonormal: the intercept and the shared regressors
    own_lags: int

    @classmethod
    def of(
        cls,
        values: FloatArray,
        own_lags: int,
        start: int,
        shared: FloatArray | None = None,
        usable: BoolArray | None = None,
    ) -> "Equations":
        """The equations of (n, p) values from row ``start`` on."""
        n, p = values.shape
        series = np.empty((p, n))
        for part in blocks(p, n, CACHE_SIZE):
            series[part] = standardize(values[:, part])[0].T
        fixed = np.ones((n - start, 1))
        if shared is not None and shared.size:
            fixed = np.hstack([fixed, np.nan_to_num(standardize(shared[start:])[0])])
        seen = np.ones((p, n), dtype=bool) if usable is None else usable.T.copy()
        return cls(series, series[:, start:], seen, orth(fixed, SPANNED), own_lags)

    def lagged(
        self, table: np.ndarray, columns: IntArray, lags: IntArray
    ) -> np.ndarray:
        """(…, rows) of a (p, n) table: those series, so many rows earlier."""
        windows = np.lib.stride_tricks.sliding_window_view(
            table, len(self.basis), axis=1
        )
        return windows[columns, windows.shape[1] - 1 - lags]

    def controls(
        self, effects: IntArray, links: IntArray
    ) -> Iterator[tuple[IntArray, Controls]]:
        """Blocks of the ``effects``, each with its regressors."""
        rows, k = self.basis.shape
        gappy = ~self.usable[effects, -rows:].all(axis=1)
        for has_gaps in (False, True):
            group = effects[gappy == has_gaps]
            width = self.own_lags + links.shape[1] + has_gaps * k + _SHORTLIST
            for part in blocks(len(group), width * rows, CACHE_SIZE):
                yield group[part], self._controls(group[part], links, has_gaps)

    def _controls(self, block: IntArray, links: IntArray, has_gaps: bool) -> Controls:
        rows, k = self.basis.shape
        lags = np.tile(np.arange(1, self.own_lags + 1), (len(block), 1))
        columns = np.hstack([block[:, None] + 0 * lags, links[block, :, 0]])
        lags = np.hstack([lags, links[block, :, 1]])
        own = self.lagged(self.series, columns, lags)
        own[lags == 0] = 0.0
        if has_gaps:  # on its own rows, the basis is not orthonormal
            basis, usable = self.basis[:, :0], self.usable[block, None, -rows:]
            fixed = np.broadcast_to(np.sqrt(rows) * self.basis.T, (len(block), k, rows))
            own = np.concatenate([fixed, own], axis=1) * usable
        else:
            basis, usable, own = self.basis, None, without(own, self.basis)
        gram = own @ own.swapaxes(1, 2) + SPANNED * np.eye(own.shape[1])
        df_resid = self.usable[block, -rows:].sum(axis=1) - k - (lags > 0).sum(axis=1)
        return Controls(basis, own, np.linalg.inv(gram), usable, df_resid)

    def residuals(self, effects: IntArray, links: IntArray) -> FloatArray:
        """(effects, rows) what their regressors leave. ``effects`` ascend."""
        found = np.empty((len(effects), len(self.basis)))
        for block, controls in self.controls(effects, links):
            left = controls.clear(self.targets[block, None])
            found[np.searchsorted(effects, block)] = left[:, 0]
        return found

    def candidates(self, lags: int, sample: IntArray) -> list[Candidates]:
        """All lags of all series, or as many as the limit on the work allows.

        Then the series that best lead a ``sample`` keep all their lags, so that one which
        leads many is found at any width. The others lose their far lags first.
        """
        p, rows = self.targets.shape
        affordable = _MULTIPLICATIONS // (p * rows)
        if p * lags <= affordable or p <= _SAMPLE:
            return [Candidates.of(self.series, np.arange(p), lags, self.basis)]
        left = self.residuals(sample, np.zeros((p, 0, 2), dtype=np.intp))
        left = np.clip(standardize(left.T)[0].T, -HUBER, HUBER)
        scores = leading_scores(
            self.series, lags, self.basis, without(left, self.basis), sample
        )
        ranked = np.argsort(-scores, kind="stable")
        pools = [
            (ranked[:_SAMPLE], lags),
            (ranked[_SAMPLE:affordable], max(affordable // p, 1)),
        ]
        return [
            Candidates.of(self.series, np.sort(columns), reach, self.basis)
            for columns, reach in pools
            if len(columns)
        ]

    def select(
        self, pools: list[Candidates], active: IntArray, links: IntArray, most: int
    ) -> IntArray:
        """``links``, and more for the ``active`` equations: at ``most`` so many each."""
        p, sizes = len(links), np.count_nonzero(links[:, :, 1], axis=1)
        # Bonferroni's correction, in which lag l has a weight of 1 / l.
        count = sum(
            len(c.columns) * (1 / np.arange(1, c.lags + 1)).sum() for c in pools
        )
        while len(active := active[sizes[active] < most]):
            best, pvalues = np.zeros((p, 2), dtype=np.intp), np.ones(p)
            for block, controls in self.controls(active, links):
                errors = controls.bounded(controls.clear(self.targets[block, None]))
                causes, lags = shortlist(pools, errors[:, 0], block, _SHORTLIST)
                tails = chdtrc(1, self._statistics(controls, errors, causes, lags))
                tails[causes == block[:, None]] = 1.0
                tails[controls.freedom < ROWS_PER_LINK * (sizes[block] + 1)] = 1.0
                top = np.arange(len(block)), (tails * lags).argmin(axis=1)
                best[block] = np.column_stack([causes[top], lags[top]])
                pvalues[block] = count * (tails * lags)[top]
            active = active[discoveries(pvalues[active], _RATE)]
            links = np.concatenate([links, np.zeros((p, 1, 2), dtype=np.intp)], axis=1)
            links[active, -1] = best[active]
            sizes[active] += 1
        return links[:, links[:, :, 1].any(axis=0)]

    def _statistics(
        self, controls: Controls, errors: FloatArray, causes: IntArray, lags: IntArray
    ) -> FloatArray:
        """(b, m) chi-squares on one degree of freedom, for (b, 1, rows) bounded errors.

        The variance is the larger of White's (1980) and the classical one. The first
        holds under changing volatility, and the second for rare events that never meet.
        """
        added = controls.clear(self.lagged(self.series, causes, lags))
        added *= self.lagged(self.usable, causes, lags)  # a filled value may look ahead
        added = controls.bounded(added)
        scores = np.einsum("bt,bmt->bm", errors[:, 0], added)
        added, errors = added**2, errors[:, 0] ** 2
        df_resid = np.maximum(controls.freedom, 1)[:, None]
        classical = added.sum(axis=2) * errors.sum(axis=1)[:, None] / df_resid
        robust = np.einsum("bt,bmt->bm", errors, added)
        return scores**2 / np.maximum(np.maximum(classical, robust), SPANNED)

    def without_common_shocks(
        self, links: IntArray, sample: IntArray
    ) -> "Equations | None":
        """These equations with the factors of their residuals out of the targets, if any.

        Such shocks are noise to each test. They are found after the ``links``, or a series
        that leads many would be taken for one. The factors' past joins the regressors,
        since the residuals have lost their chance correlation with it.
        """
        left = standardize(self.residuals(sample, links).T)[0]
        weights = factor_weights(left)
        if not weights.size:
            return None
        rows, n = len(self.basis), self.series.shape[1]
        past = lag_matrix(self.series[sample].T @ weights, n - rows)
        past = past[:, : max(self.own_lags, 1) * weights.shape[1]]
        basis = orth(np.hstack([self.basis, standardize(past)[0]]), SPANNED)
        shocks = np.linalg.qr(without((left @ weights).T, basis).T)[0]
        targets = self.targets.copy()
        for block, controls in self.controls(np.arange(len(targets)), links):
            loadings = controls.clear(targets[block, None])[:, 0] @ shocks
            seen = self.usable[block, -rows:] @ shocks**2
            targets[block] -= loadings / np.maximum(seen, SPANNED) @ shocks.T
        return replace(self, targets=targets, basis=basis)


def without(values: FloatArray, basis: FloatArray) -> FloatArray:
    """(…, rows) values less their projection on an orthonormal (rows, k) basis."""
    flat = values.reshape(-1, len(basis))
    return (flat - np.dot(flat @ basis, basis.T)).reshape(values.shape)


def discoveries(pvalues: FloatArray, rate: float) -> BoolArray:
    """Which p-values Benjamini and Hochberg's (1995) rule rejects."""
    ranked = np.sort(pvalues)
    passing = ranked[ranked <= rate * np.arange(1, len(ranked) + 1) / len(ranked)]
    return pvalues <= passing.max(initial=-1.0)
