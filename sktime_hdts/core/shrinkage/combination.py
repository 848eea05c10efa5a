"""The one rule for the weights of a forecast combination, from held-out losses.

The best weight (Bates and Granger 1969) is estimated for the panel, then for each kind of
series, then for each series. Each estimate is shrunk toward the one before it, the more so
the larger its sampling variance. That is the sandwich estimate over stretches of time, so
series that err together do not count as independent evidence, and one stretch is none.
"""

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.constants import ROUNDING
from sktime_hdts.core.shrinkage.means import reliability

#: The weights at which losses are given. A parabola through them is exact for squared
#: errors, and close for a mean of pinball losses.
TRIED_WEIGHTS = np.array([0.0, 0.5, 1.0])
#: The prior variance of each estimate about the one before it. examples/benchmarks/
#: ablation.py compares others.
_PRIOR_VARIANCE = 1 / 40
#: An estimate may lie this far beyond 0 or 1, so that it can still reach them once shrunk.
_OVERSHOOT = 0.1


def combination_weights(
    losses: FloatArray,
    stretches: IntArray,
    tried_kinds: IntArray | None = None,
    kinds: IntArray | None = None,
    columns: IntArray | None = None,
    prior: float = 0.5,
) -> FloatArray:
    """(p,) weights on the second of two forecasts, from 0 to 1.

    Parameters
    ----------
    losses : (3, trials, series)
        Of the combinations at ``TRIED_WEIGHTS``, on a common scale; NaN where unknown.
    stretches : (trials,)
        Numbers the groups of trials that are independent of each other.
    tried_kinds : (series,), optional
        Numbers the kind of each series that was tried.
    kinds, columns : (p,) and (series,), optional
        If only some of the series were tried: the kinds of all, and the tried ones' places
        among them. The others get the weight of their kind.
    prior : float
        The weight when there is no evidence.
    """
    count = losses.shape[2]
    tried_kinds = np.zeros(count, dtype=np.intp) if tried_kinds is None else tried_kinds
    kinds = tried_kinds if kinds is None else kinds
    known = np.where(np.isfinite(losses).all(axis=0), losses, 0.0)
    order = np.argsort(stretches, kind="stable")
    firsts = np.unique(stretches[order], return_index=True)[1]
    none, half, whole = np.add.reduceat(known[:, order], firsts, axis=1)
    curvature = np.maximum(4 * (none - 2 * half + whole), 0.0)

    slope = whole - none
    panel = _improved(
        np.array([prior]), slope.sum(1)[:, None], curvature.sum(1)[:, None]
    )
    labels = np.arange(np.append(kinds, tried_kinds).max() + 1)
    by_kind = np.full(len(labels), panel[0])
    if np.ptp(tried_kinds):
        members = tried_kinds[:, None] == labels
        by_kind = _improved(by_kind, slope @ members, curvature @ members)
    weights = by_kind[kinds]
    start = by_kind[tried_kinds]
    own = _improved(start, slope, curvature, pooled=True) - start
    weights[slice(None) if columns is None else columns] += own
    return np.clip(weights, 0.0, 1.0)


def mean_by_kind(weights: FloatArray, kinds: IntArray, count: int) -> FloatArray:
    """(…, count) from (…, p), for series not yet seen. An absent kind gets the panel's."""
    members = kinds[:, None] == np.arange(count)
    members[:, ~members.any(axis=0)] = True
    return weights @ members / members.sum(axis=0)


def _improved(
    start: FloatArray, slope: FloatArray, curvature: FloatArray, pooled: bool = False
) -> FloatArray:
    """Each group's best weight, shrunk toward ``start``.

    The slope at a half and the curvature are (stretches, groups). The variance is first
    taken at the start, which is cautious, and then at that first estimate. If ``pooled``,
    the variance between the groups is estimated too (DerSimonian and Laird 1986).
    """
    count, slope = np.count_nonzero(slope, axis=0), slope + curvature * (start - 0.5)
    pull = -slope.sum(axis=0)
    # The estimate is held within ``_OVERSHOOT`` of the ends.
    room = np.maximum(np.where(pull > 0, 1 - start, start), 0.0) + _OVERSHOOT
    total = np.maximum(curvature.sum(axis=0), np.abs(pull) / room)
    known = (count > 1) & (total > ROUNDING)
    if not known.any():
        return start
    scores, count = slope[:, known] / total[known], count[known]
    shares = np.abs(slope[:, known]) * ROUNDING + curvature[:, known]
    shares /= shares.sum(axis=0)
    best, moves, spread = -scores.sum(axis=0), np.zeros(len(start)), _PRIOR_VARIANCE
    for _ in range(2):
        variance = (
            ((scores + shares * moves[known]) ** 2).sum(axis=0) * count / (count - 1)
        )
        if pooled:
            precision = 1 / (variance + _PRIOR_VARIANCE)
            spread = max(np.average(best**2 - variance, weights=precision**2), 0.0)
        moves[known] = best * reliability(np.array(spread), variance)
    return start + moves


def squared_losses(first: FloatArray, second: FloatArray) -> FloatArray:
    """(3, …) squared errors at ``TRIED_WEIGHTS``, from the errors of two forecasts."""
    return (first + np.multiply.outer(TRIED_WEIGHTS, second - first)) ** 2
