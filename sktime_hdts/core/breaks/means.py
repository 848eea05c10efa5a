"""Breaks in the means of a panel, and the series that moved.

As in Cho and Fryzlewicz (2015), a break is dated by the sum of only those CUSUMs that
pass a threshold. The threshold is on a likelihood ratio, so nothing is simulated. A few
pooled series are searched too, which show a small or young step that many series share.
``python -m examples.benchmarks.mean_breaks`` measures the level and the power.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, chdtri

from sktime_hdts.core.breaks.steps import (
    ROWS_PER_STEP,
    SHORTEST,
    StepFit,
    evidence,
    fit_steps,
    to_cosines,
    to_rows,
)
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    is_constant,
    standardize,
)
from sktime_hdts.core.numerics.constants import CACHE_SIZE, SINGLE_ROUNDING
from sktime_hdts.core.numerics.running import last_seen

#: The most steps in one series. The time grows with the cube of their number.
MOST_STEPS = 30
#: A spike is this many standard deviations from both its neighbours (Hampel's rule).
_SPIKE = 3.0
#: Principal components that are searched: a trend and a factor may come before the steps.
_COMPONENTS = 3


@dataclass(frozen=True)
class MeanBreak:
    """A row from which some series are at new levels; the clearest series come first."""

    row: int  # the first at the new level
    pvalue: float  # family-wise, over all rows and series
    series: IntArray  # (k,) columns; may be empty if only pooled series show it
    sizes: FloatArray  # (k,) after − before, in the series' units
    strengths: FloatArray  # (k,) in standard errors


@dataclass(frozen=True)
class _Step:
    """A step that one series shows by itself."""

    series: int  # −1 for a pooled one
    pvalue: float
    size: float
    curve: FloatArray  # (n,) squared CUSUM at each row, given the series' other steps


def find_mean_breaks(values: FloatArray, alpha: float = 0.05) -> list[MeanBreak]:
    """The breaks in the means of (n, p), which may have gaps, in time order.

    ``alpha`` bounds the chance of any break in a panel without one, and the share of the
    series named at a break that did not move. Trends, random walks and single outliers
    are not breaks. Seasons should be taken out first.
    """
    enough = (values == values).sum(axis=0) >= ROWS_PER_STEP
    if not enough.any() or not (enough := enough & ~is_constant(values)).any():
        return []
    columns = np.flatnonzero(enough)
    scaled, _, units = standardize(values[:, columns])
    n, p = scaled.shape
    # Half of the level is for the panel's mean, and half for all the other series.
    n_tests = 2 * n * (p + _COMPONENTS) if p > 1 else n
    steps, variances, wandering = _search(scaled, np.full(p, n_tests), alpha)
    if p > 1:
        pooled = _pooled(scaled, variances, wandering)
        shares = np.array([2 * n, *[n_tests] * (pooled.shape[1] - 1)])
        steps += [replace(s, series=-1) for s in _search(pooled, shares, alpha)[0]]
    dates = _common_dates(steps, chdtri(1, alpha / n))
    # The first dates are the clearest. At those, every series is tested for a step.
    tested = dict(
        zip(dates, _moves_at(scaled, list(dates)[: _most_steps(n)]), strict=False)
    )
    found = []
    for row, members in sorted(dates.items()):
        sizes, scores = tested[row] if row in tested else np.zeros((2, p))
        for step in members:
            if step.series >= 0:
                sizes[step.series], scores[step.series] = step.size, step.curve[row]
        named, pvalue = _discoveries(scores, alpha), min(s.pvalue for s in members)
        moves = columns[named], (sizes * units)[named], np.sqrt(scores[named])
        found.append(MeanBreak(row, pvalue, *moves))
    return found


def _most_steps(n_rows: int) -> int:
    return min(n_rows // ROWS_PER_STEP, MOST_STEPS)


def _batches(scaled: FloatArray) -> Iterator[tuple[IntArray, FloatArray, IntArray]]:
    """Columns with as many values, the cosines of those, and each row's place among them.

    A row in a gap has the place of the next value.
    """
    n, seen = len(scaled), (scaled == scaled).T
    counts = seen.sum(axis=1)
    for m in np.unique(counts):
        alike = np.flatnonzero(counts == m)
        for part in blocks(len(alike), n, CACHE_SIZE):
            series, has = scaled.T[alike[part]], seen[alike[part]]
            places = np.broadcast_to(np.arange(n), has.shape)
            if m < n:
                series, places = series[has].reshape(-1, m), has.cumsum(axis=1) - has
            yield alike[part], to_cosines(_without_spikes(series)), places


def _without_spikes(series: FloatArray) -> FloatArray:
    """(k, n) with each value held near the median of itself and its two neighbours."""
    first, middle, last = series[:, :-2], series[:, 1:-1], series[:, 2:]
    medians = np.clip(middle, np.minimum(first, last), np.maximum(first, last))
    medians = np.hstack([medians[:, :1], medians, medians[:, -1:]])
    # The mean size of Gaussian noise's changes is 2/√π standard deviations.
    changes = np.abs(np.diff(series))
    room = _SPIKE * np.sqrt(np.pi) / 2 * changes.mean(axis=1, keepdims=True)
    room = np.maximum(room, _resolution(changes))
    return np.clip(series, medians - room, medians + room)


def _resolution(changes: FloatArray) -> FloatArray:
    """(k, 1) the smallest of each standardised series' changes: 1 in the units of a count."""
    return changes.min(
        axis=1, keepdims=True, where=changes > SINGLE_ROUNDING, initial=np.inf
    )


def _search(
    scaled: FloatArray, n_tests: IntArray, alpha: float
) -> tuple[list[_Step], FloatArray, BoolArray]:
    """The steps of standardised (n, p), at the level ``alpha`` over each one's ``n_tests``.

    Also the (p,) variances of the shocks, and which series wander more than an AR(1) does.
    """
    n, p = scaled.shape
    steps: list[_Step] = []
    variances, wandering = np.ones(p), np.zeros(p, dtype=bool)
    for columns, coefficients, places in _batches(scaled):
        fit = fit_steps(coefficients, np.empty((len(columns), 0), dtype=np.intp))
        variances[columns] = fit.variance
        wandering[columns] = fit.ar_loss - fit.loss > np.log(n)
        levels, repeats = np.unique(n_tests[columns], return_inverse=True)
        bars = chdtri(1, alpha / levels)[repeats]
        for which, final, ratios in _segment(coefficients, fit, bars):
            moved = columns[which]
            variances[moved] = final.variance
            for j, pvalues in enumerate(n_tests[moved] * chdtrc(1, ratios.T)):
                curves = final.without_step(j).cusums()
                curves = np.take_along_axis(curves, places[which] % curves.shape[1], 1)
                steps += map(_Step, moved, pvalues.tolist(), final.sizes[:, j], curves)
    return steps, variances, wandering


def _segment(
    coefficients: FloatArray, fit: StepFit, bars: FloatArray
) -> Iterator[tuple[IntArray, StepFit, FloatArray]]:
    """For each number s of steps: the k series with so many, their fit and (k, s) evidence.

    ``fit`` has no steps. The weakest is dropped until each passes its bar given the rest.
    """
    rows, counts = _propose(coefficients, fit, bars)
    for s in range(counts.max(), 0, -1):
        if not len(which := np.flatnonzero(counts == s)):
            continue
        series, tried = coefficients[which], rows[which, :s]
        fit, ratios = fit_steps(series, tried), np.empty(tried.shape)
        others = np.array([np.delete(tried, j, axis=1) for j in range(s)])
        for j, rest in enumerate(others):
            ratio = evidence(fit_steps(series, rest), fit, j, 0)
            ratios[:, j] = ratio * fit.discount(j)
        # Counts have at least the noise of rounding (Sheppard 1898), however few there are.
        rounding = _resolution(np.abs(np.diff(to_rows(series)))) ** 2 / 12
        most = fit.z_scores() ** 2 * fit.variance[:, None] / rounding
        ratios = np.minimum(ratios, most)
        weak = ratios.min(axis=1) <= bars[which]
        rows[which[weak], : s - 1] = others[ratios.argmin(axis=1)[weak], weak]
        counts[which[weak]] -= 1
        if not weak.all():
            yield which[~weak], fit[~weak], ratios[~weak]


def _propose(
    coefficients: FloatArray, fit: StepFit, bars: FloatArray
) -> tuple[IntArray, IntArray]:
    """Each series' rows of steps in the order found, and how many of them to keep.

    One step can mask another, so steps are added while they reach half of their bar. Those
    are kept that together earn the most above it.
    """
    k, most = len(coefficients), _most_steps(coefficients.shape[1] + 1)
    which, rows = np.arange(k), np.zeros((k, most), dtype=np.intp)
    earned = np.zeros((k, most + 1))
    for s in range(most):
        scores, half = fit.cusums(), bars[which] / 2
        for near in range(1 - SHORTEST, SHORTEST):
            np.put_along_axis(scores, rows[which, :s] + near, -1.0, axis=1)
        rows[which, s] = scores.argmax(axis=1)
        # A CUSUM is quick, and seldom under half of the likelihood ratio.
        promising = scores.max(axis=1) > half / 2
        if not len(which := which[promising]):
            break
        without, fit = (
            fit[promising],
            fit_steps(coefficients[which], rows[which, : s + 1]),
        )
        gains = evidence(without, fit, s, half.min())
        earned[which, s + 1] = earned[which, s] + gains - bars[which]
        goes_on = gains > half[promising]
        if not len(which := which[goes_on]):
            break
        fit = fit[goes_on]
    return rows, earned.argmax(axis=1)


def _pooled(
    scaled: FloatArray, variances: FloatArray, wandering: BoolArray
) -> FloatArray:
    """The mean of all series, and principal components of those that are ``wandering``.

    Neither is chosen for looking like a step. In a gap, a series stays where it was.
    """
    seen = scaled == scaled
    if not seen.all():
        rows = np.maximum(last_seen(seen), seen.argmax(axis=0))
        scaled = np.take_along_axis(scaled, rows, axis=0)
    # Each counts in units of its shocks, but one without noise must not drown the others.
    mean = scaled @ np.maximum(variances, np.median(variances)) ** -0.5
    slow = scaled[:, wandering]
    count = np.clip(slow.shape[1] - 1, 0, _COMPONENTS)
    components = to_rows(np.eye(_COMPONENTS, len(scaled) - 1)).T[:, :count]
    for _ in range(_COMPONENTS):  # subspace iteration, from the slowest cosines
        components = np.linalg.svd(slow @ (slow.T @ components), full_matrices=False)[0]
    pooled = np.column_stack([mean, components])
    return standardize(np.where(seen.any(axis=1, keepdims=True), pooled, np.nan))[0]


def _common_dates(steps: list[_Step], slack: float) -> dict[int, list[_Step]]:
    """Steps grouped at the peaks of their summed curves, the highest first.

    A step can take any row at which its curve is within ``slack`` of its top.
    """
    if not steps:
        return {}
    curves = np.array([step.curve for step in steps])
    allowed = curves >= curves.max(axis=1, keepdims=True) - slack
    allowed &= curves > 0
    left, groups = allowed.any(axis=1), {}
    total, counts = (curves * allowed).sum(axis=0), allowed.sum(axis=0)
    while counts.any():
        heights = np.where(counts > 0, total, -np.inf)
        row = len(total) - 1 - int(heights[::-1].argmax())  # after a gap, not in it
        members = np.flatnonzero(left & allowed[:, row])
        groups[row], left[members] = [steps[i] for i in members], False
        total -= (curves[members] * allowed[members]).sum(axis=0)
        counts -= allowed[members].sum(axis=0)
    return groups


def _moves_at(scaled: FloatArray, rows: list[int]) -> FloatArray:
    """(rows, 2, p) sizes and squared z-scores of steps at all these rows together."""
    moves = np.zeros((len(rows), 2, scaled.shape[1]))
    for columns, coefficients, places in _batches(scaled) if rows else ():
        m, own = coefficients.shape[1] + 1, places[:, rows]
        if len(rows) <= m - ROWS_PER_STEP // 2:
            fit = fit_steps(coefficients, own, restricted=True)
            scores = fit.z_scores() ** 2 * (np.minimum(own, m - own) >= SHORTEST)
            moves[:, 0, columns], moves[:, 1, columns] = fit.sizes.T, scores.T
    return moves


def _discoveries(scores: FloatArray, alpha: float) -> IntArray:
    """The largest of some χ²(1) scores, by a step-up rule.

    Its levels go from Bonferroni's, while few pass, to Benjamini and Hochberg's (1995).
    """
    order = np.flatnonzero(scores > chdtri(1, alpha))
    order = order[np.argsort(-scores[order], kind="stable")]
    ranks = np.arange(1, len(order) + 1)
    levels = alpha * np.maximum(ranks**2 / len(scores), 1) / len(scores)
    passing = chdtrc(1, scores[order]) <= levels
    return order[: ranks[passing].max(initial=0)]
