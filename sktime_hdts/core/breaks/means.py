"""Breaks in the means of a panel, and the series that moved.

As in Cho and Fryzlewicz (2015), a break is dated by the sum of only those CUSUMs that
pass a threshold. The threshold is on a likelihood ratio, so nothing is simulated. The
mean of all series is searched too, which shows a small or young step that many share.
``python -m examples.benchmarks.mean_breaks`` measures the level and the power.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri

from sktime_hdts.core.breaks.steps import (
    SHORTEST,
    StepFit,
    evidence,
    fit_steps,
    to_cosines,
)
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    blocks,
    is_constant,
    standardize,
)
from sktime_hdts.core.numerics.running import last_seen

#: A series needs so many rows for each step, and gets so many steps at most: the time
#: grows with the cube of their number.
ROWS_PER_STEP, MOST_STEPS = 10, 30
#: A spike is this many standard deviations from both its neighbours (Hampel's rule).
_SPIKE = 3.0


@dataclass(frozen=True)
class MeanBreak:
    """A row from which some series are at new levels; the clearest series come first."""

    row: int  # the first at the new level
    pvalue: float  # family-wise, over all rows and series
    series: IntArray  # (k,) columns; may be empty if only the panel's mean shows it
    sizes: FloatArray  # (k,) after − before, in the series' units
    strengths: FloatArray  # (k,) in standard errors


@dataclass(frozen=True)
class _Step:
    """A step that one series shows by itself."""

    series: int
    evidence: float  # −2 log likelihood ratio
    size: float
    curve: FloatArray  # (n,) squared CUSUM at each row, given the series' other steps


def find_mean_breaks(values: FloatArray, alpha: float = 0.05) -> list[MeanBreak]:
    """The breaks in the means of (n, p), which may have gaps, in time order.

    ``alpha`` bounds the chance of any break in a panel without one, and the share of the
    series named at a break that did not move. Trends, random walks and single outliers
    are not breaks. Seasons should be taken out first.
    """
    n = len(values)
    enough = (values == values).sum(axis=0) >= ROWS_PER_STEP
    columns = np.flatnonzero(enough & ~is_constant(values)) if n else []
    p = len(columns)
    if not p:
        return []
    scaled, _, units = standardize(values[:, columns])
    searches = 2 * n if p > 1 else n  # the series and their mean share the level
    steps, scores, sizes, noise = _search(scaled, chdtri(1, alpha / (searches * p)))
    if p > 1:
        mean = _panel_mean(scaled, noise)
        shared = _search(mean, chdtri(1, alpha / searches))[0]
        steps += [_Step(-1, s.evidence, s.size, s.curve) for s in shared]
    found = []
    for row, members in _common_dates(steps, chdtri(1, alpha / n)):
        strengths, moves = scores[:, row].copy(), sizes[:, row].copy()
        for step in members:
            if step.series >= 0:
                strengths[step.series], moves[step.series] = step.curve[row], step.size
        named = _discoveries(strengths, alpha)
        pvalue = searches * min(
            chdtrc(1, step.evidence) * (p if step.series >= 0 else 1)
            for step in members
        )
        moves = moves[named] * units[named]
        strengths = np.sqrt(strengths[named])
        found.append(MeanBreak(row, float(pvalue), columns[named], moves, strengths))
    return sorted(found, key=lambda each: each.row)


def _search(
    scaled: FloatArray, threshold: float
) -> tuple[list[_Step], FloatArray, FloatArray, FloatArray]:
    """The steps of standardised (n, p), series by series, on the rows that each has.

    Also the (p, n) scores and sizes of a further step, and the (p,) variances of shocks.
    """
    n, p = scaled.shape
    seen = (scaled == scaled).T
    counts = seen.sum(axis=1)
    steps: list[_Step] = []
    (scores, sizes), variances = np.zeros((2, p, n)), np.ones(p)

    def on_all_rows(curves: FloatArray, columns: IntArray) -> FloatArray:
        """A step in a gap could be at any of its rows, or at the first one after it."""
        m, has = curves.shape[1], seen[columns]
        if m == n:
            return curves
        return np.take_along_axis(
            curves, np.minimum(has.cumsum(axis=1) - has, m - 1), 1
        )

    def keep(fit: StepFit, columns: IntArray) -> None:
        variances[columns] = fit.variance
        scores[columns], sizes[columns] = (on_all_rows(a, columns) for a in fit.scores)

    for m in np.unique(counts):
        alike = np.flatnonzero(counts == m)
        for part in blocks(len(alike), n, 2**16):
            columns = alike[part]
            series = scaled.T[columns][seen[columns]].reshape(-1, m)
            coefficients = to_cosines(_without_spikes(series))
            fit = fit_steps(coefficients, np.empty((len(columns), 0), dtype=np.intp))
            keep(fit, columns)
            for which, rows, ratios in _segment(coefficients, fit, threshold):
                fit, moved = fit_steps(coefficients[which], rows), columns[which]
                keep(fit, moved)
                for j in range(rows.shape[1]):
                    curves = on_all_rows(fit.with_step(rows, j).scores[0], moved)
                    steps += map(_Step, moved, ratios[:, j], fit.sizes[:, j], curves)
    return steps, scores, sizes, variances


def _segment(
    coefficients: FloatArray, fit: StepFit, threshold: float
) -> list[tuple[IntArray, IntArray, FloatArray]]:
    """For each number s of steps: the k series with so many, (k, s) rows and evidence.

    ``fit`` has none. The weakest step is dropped until each passes given the rest.
    """
    rows, counts = _propose(coefficients, fit, threshold)
    groups = []
    for s in range(counts.max(), 0, -1):
        which = np.flatnonzero(counts == s)
        series, tried = coefficients[which], rows[which, :s]
        fit = fit_steps(series, tried)
        others = np.array([np.delete(tried, j, axis=1) for j in range(s)])
        ratios = np.column_stack(
            [
                evidence(fit_steps(series, rest), fit, tried, j, threshold)
                for j, rest in enumerate(others)
            ]
        )
        weak = ratios.min(axis=1) <= threshold
        rows[which[weak], : s - 1] = others[ratios.argmin(axis=1)[weak], weak]
        counts[which[weak]] -= 1
        groups.append((which[~weak], tried[~weak], ratios[~weak]))
    return groups


def _propose(
    coefficients: FloatArray, fit: StepFit, threshold: float
) -> tuple[IntArray, IntArray]:
    """Each series' rows of steps in the order found, and how many of them to keep.

    One step can mask another, so steps are added while they beat the best of n chance
    ones. Those are kept that together earn the most above a ``threshold`` for each.
    """
    k, n = len(coefficients), coefficients.shape[1] + 1
    most, chance = min(n // ROWS_PER_STEP, MOST_STEPS), chdtri(1, 1 / n)
    which, rows = np.arange(k), np.zeros((k, most), dtype=np.intp)
    earned = np.zeros((k, most + 1))
    for s in range(most):
        scores = fit.scores[0].copy()
        for near in range(1 - SHORTEST, SHORTEST):
            np.put_along_axis(scores, rows[which, :s] + near, -1.0, axis=1)
        rows[which, s] = scores.argmax(axis=1)
        without, fit = fit, fit_steps(coefficients[which], rows[which, : s + 1])
        gains = evidence(without, fit, rows[which], s, chance)
        earned[which, s + 1] = earned[which, s] + gains - threshold
        which, fit = which[gains > chance], fit[gains > chance]
        if not len(which):
            break
    return rows, earned.argmax(axis=1)


def _without_spikes(series: FloatArray) -> FloatArray:
    """(k, n) with each value held near the median of itself and its two neighbours."""
    first, middle, last = series[:, :-2], series[:, 1:-1], series[:, 2:]
    medians = np.clip(middle, np.minimum(first, last), np.maximum(first, last))
    medians = np.pad(medians, ((0, 0), (1, 1)), mode="edge")
    # The mean size of Gaussian noise's changes is 2/√π standard deviations.
    changes = np.abs(np.diff(series)).mean(axis=1, keepdims=True)
    room = _SPIKE * np.sqrt(np.pi) / 2 * changes
    return np.clip(series, medians - room, medians + room)


def _panel_mean(scaled: FloatArray, variances: FloatArray) -> FloatArray:
    """(n, 1) mean of the series in units of their shocks; in a gap, a series stays put."""
    seen = scaled == scaled
    if not seen.all():
        rows = np.maximum(last_seen(seen), seen.argmax(axis=0))
        scaled = np.take_along_axis(scaled, rows, axis=0)
    # A series without noise would drown the others.
    mean = scaled @ np.maximum(variances, np.median(variances)) ** -0.5
    return standardize(np.where(seen.any(axis=1), mean, np.nan)[:, None])[0]


def _common_dates(steps: list[_Step], slack: float) -> list[tuple[int, list[_Step]]]:
    """Steps grouped at the peaks of their summed curves.

    A step can take any row at which its curve is within ``slack`` of its top.
    """
    if not steps:
        return []
    curves = np.array([step.curve for step in steps])
    curves *= curves >= curves.max(axis=1, keepdims=True) - slack
    total, left, groups = curves.sum(axis=0), np.ones(len(steps), dtype=bool), []
    while total.max() > slack:
        row = len(total) - 1 - int(total[::-1].argmax())  # after a gap, not in it
        members = np.flatnonzero(left & (curves[:, row] > 0))
        groups.append((row, [steps[i] for i in members]))
        left[members] = False
        total -= curves[members].sum(axis=0)
    return groups


def _discoveries(scores: FloatArray, alpha: float) -> IntArray:
    """The largest of some χ²(1) scores, by Benjamini and Hochberg's (1995) rule."""
    order = np.flatnonzero(scores > chdtri(1, alpha))
    order = order[np.argsort(-scores[order], kind="stable")]
    ranks = np.arange(1, len(order) + 1)
    passing = chdtrc(1, scores[order]) <= alpha * ranks / len(scores)
    return order[: ranks[passing].max(initial=0)]
