"""Which bends, lags and interactions each regressor has.

Blocks of terms are added one at a time, while a score test finds one that the whitened
errors still depend on. A regressor's terms are kept if they also help on the holdout.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from sktime_hdts.core.inference.holdout import Holdout
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.constants import SEARCH_LEVEL
from sktime_hdts.core.numerics.running import ratio
from sktime_hdts.core.preparation.pipeline import LONGEST_LAG
from sktime_hdts.core.preparation.regressors.gls import (
    gram,
    pseudo_inverse,
    whitened_table,
)
from sktime_hdts.core.preparation.regressors.terms import Term, Terms, mean_of_lags
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.shrinkage.combination import combination_weights, squared_losses
from sktime_hdts.core.shrinkage.pooling import pool

#: A block must also explain this share of what is left, however many rows there are.
_LEAST_GAIN = 0.005
#: The quantiles that may be knots. Each set halves the pieces that those before it leave.
_KNOTS = ([4], [2, 6], [1, 3, 5, 7], np.arange(0.5, 8))
#: Lags are tried one by one up to here, and beyond as means over 4, 16 and 64 rows.
_SINGLE_LAGS, _WINDOWS = 8, (4, 16, 64)
#: A flag may also act so many days before and after, or rows if those are longer.
_DAYS_AROUND = 3
#: The harmonics of a season that an effect may vary with, in the order they are tried.
_HARMONICS = ([1], [2], [3, 4], [5, 6])
#: Each lag, and each term that is tried at once, needs this many rows.
_ROWS_FOR_EACH = 4

Block = tuple[Term, ...]


def select_terms(
    values: FloatArray,
    exog: Covariates,
    basis: FloatArray,
    periods: Periods,
    none: Terms,
) -> tuple[Term, ...]:
    """The terms that (n, p) needs beside ``exog`` and ``basis``; ``none`` has the units."""
    chosen: Block = ()
    rows = np.median((~np.isnan(values)).sum(axis=0))
    for regressor in range(exog.n_regressors):
        given = exog.n_regressors + len(chosen)
        blocks = list(_candidates(exog, regressor, periods, none))
        room = (rows - basis.shape[1]) / _ROWS_FOR_EACH - given
        blocks = blocks[
            : np.searchsorted(np.cumsum([*map(len, blocks)]), room, "right")
        ]
        if not blocks:
            continue
        tried = replace(none, terms=chosen + sum(blocks, ()))
        white, degrees = whitened_table(values, exog, basis, tried)
        ends = given + np.cumsum([0, *map(len, blocks)])
        places = [np.arange(*ends[i : i + 2]) for i in range(len(blocks))]
        level = SEARCH_LEVEL / exog.n_regressors / len(blocks)
        added = _forward(white, degrees, given, places, level)
        if len(added) and _helps_on_holdout(white, given, added):
            chosen += tuple(tried.terms[i - exog.n_regressors] for i in added)
    return chosen


def _candidates(
    exog: Covariates, regressor: int, periods: Periods, none: Terms
) -> Iterator[Block]:
    """Blocks of terms of one regressor, the likeliest first, with no term twice."""
    x, plain = none.standardized(exog, regressor), Term(regressor)
    if not np.ptp(x, axis=0).any():
        return
    is_flag = ((x == x.min(axis=0)) | (x == x.max(axis=0))).all()
    reach = len(x) // _ROWS_FOR_EACH

    def lag(rows: int) -> Block:
        return (replace(plain, first=rows, last=rows),)

    def bends(term: Term, fineness: int) -> list[Block]:
        seen = np.unique(mean_of_lags(x, term.first, term.last))
        found, taken = [], {seen[0], seen[-1]}
        for eighths in _KNOTS[: 0 if is_flag else fineness]:
            knots = {
                *np.quantile(seen, np.divide(eighths, 8), method="nearest")
            } - taken
            found.append(tuple(replace(term, knot=float(k)) for k in sorted(knots)))
            taken |= knots
        return [block for block in found if block]

    def waves(block: Block, period: float, harmonics: list[int]) -> Block:
        return tuple(
            replace(term, period=period / harmonic, phase=phase)
            for term in block
            for harmonic in harmonics
            for phase in (0.0, 0.25)
            if 2 * harmonic + phase <= period
        )

    own = bends(plain, len(_KNOTS))
    day = _rows_in_a_day(exog)
    around = [day * days for days in range(1, _DAYS_AROUND + 1) if is_flag]
    lags = sorted({*range(1, _SINGLE_LAGS + 1), *around, day})
    windows = [replace(plain, first=1, last=last) for last in _WINDOWS if last <= reach]
    windows = windows[: 2 if is_flag else None]
    seasons = [period for period in periods if 2 * period <= len(x)]
    short = [period for period in seasons if period <= LONGEST_LAG]
    blocks = [
        lag(1),
        *own[:2],
        *(lag(-rows) for rows in around),
        *(lag(rows) for rows in lags[1:] if rows <= reach),
        *((replace(plain, partner=other),) for other in range(regressor)),
        *own[2:],
        *((window,) for window in windows),
        *(waves((plain,), period, each) for each in _HARMONICS for period in short),
        *(waves((plain,), x, [1]) for x in seasons if x not in short and not is_flag),
        *(block for term in [*lag(1), *windows] for block in bends(term, 2)),
    ]
    for term in [plain, *windows] if short and not is_flag else []:
        bent = sum(bends(term, 2), () if term is plain else (term,))
        blocks += [waves(bent, short[0], each) for each in _HARMONICS[:2]]
    yield from filter(None, blocks)


def _rows_in_a_day(exog: Covariates) -> int:
    if exog.dates is None:
        return 1
    return int(np.median(np.unique(exog.dates.astype("M8[D]"), return_counts=True)[1]))


def _forward(
    white: FloatArray,
    degrees: FloatArray,
    given: int,
    blocks: list[IntArray],
    level: float,
) -> IntArray:
    """The columns of (p, k + 1, n) that forward selection adds to the first ``given``."""
    white[:, -1] = ratio(white[:, -1], np.linalg.norm(white[:, -1:], axis=2))
    grams = gram(white)
    lengths = np.sqrt(np.einsum("pkk->pk", grams).mean(axis=0))
    grams = ratio(grams, np.outer(lengths, lengths))
    dependence = _dependence(
        _errors(white, np.arange(given), np.arange(white.shape[2]))
    )
    added: list[int] = []
    block = np.arange(given)
    while True:
        inverse, rank = pseudo_inverse(grams[:, block][..., block], 1.0)
        grams = grams - grams[..., block] @ inverse @ grams[:, block]
        degrees = degrees - rank
        scores = [_score(grams, degrees, each, dependence) for each in blocks]
        if max(scores, default=0.0) <= -ndtri(level / 2):
            return np.sort(np.array(added, dtype=np.intp))
        block = blocks.pop(int(np.argmax(scores)))
        added += block.tolist()


def _dependence(errors: FloatArray) -> tuple[float, float]:
    """How much correlation between (p, n) errors inflates the two score statistics."""
    errors = ratio(errors, np.linalg.norm(errors, axis=1, keepdims=True))
    correlation, (p, n) = errors @ errors.T, errors.shape
    squares = (correlation**2).sum() / p - (p - 1) / n
    return max(squares, 1.0), max(correlation.sum() / p, 1.0)


def _score(
    grams: FloatArray,
    degrees: FloatArray,
    block: IntArray,
    dependence: tuple[float, float],
) -> float:
    """The larger normal score of two tests: for any effects, and for one that all share.

    The first is corrected for correlated series as in Satterthwaite (1946).
    """
    tested = (degrees > len(block)) & (grams[:, -1, -1] > 0)
    grams, degrees = grams[tested], degrees[tested]
    normal = grams[:, block][..., block]
    score = grams[:, block, -1] * np.sqrt(degrees / grams[:, -1, -1])[:, None]
    inverse, rank = pseudo_inverse(normal, 1.0)
    each = np.einsum("pj,pjk,pk->p", score, inverse, score)
    if not rank.any() or not (each - rank > _LEAST_GAIN * degrees).any():
        return 0.0
    inverse, shared_rank = pseudo_inverse(normal.sum(axis=0)[None], 1.0)
    shared = score.sum(axis=0) @ inverse[0] @ score.sum(axis=0)
    return max(
        _normal_score(each.sum() / dependence[0], rank.sum() / dependence[0]),
        _normal_score(shared / dependence[1], shared_rank[0]),
    )


def _normal_score(statistic: float, degrees: float) -> float:
    """Of a χ² statistic (Wilson and Hilferty 1931); a p-value would underflow."""
    variance = 2 / (9 * degrees)
    return float((np.cbrt(statistic / degrees) - 1 + variance) / np.sqrt(variance))


def _helps_on_holdout(white: FloatArray, given: int, added: IntArray) -> bool:
    """Whether the held-out rows leave the fit with ``added`` over half of the weight."""
    holdout = Holdout.of(white.shape[2], len(white))
    if holdout is None:
        return False
    split, before = holdout.split, np.arange(given)
    without, with_them = (
        _errors(white, columns, np.arange(split))[:, split:].T
        for columns in (before, np.r_[before, added])
    )
    losses = ratio(squared_losses(without, with_them), (without**2).mean(axis=0))
    weights = combination_weights(losses, np.arange(len(without)), prior=1.0)
    return bool(weights.mean() > 0.5)


def _errors(white: FloatArray, columns: IntArray, rows: IntArray) -> FloatArray:
    """(p, n) errors of the pooled regression on ``columns`` that is fitted to ``rows``."""
    design, target = white[:, columns], white[:, -1]
    spread = np.sqrt(ratio((target**2).sum(axis=1), (target != 0).sum(axis=1)))
    target = ratio(target, spread[:, None])
    past = design[..., rows]
    coef = pool(gram(past), np.vecdot(past, target[:, None, rows])).coef
    return target - np.einsum("pk,pkn->pn", coef, design)
