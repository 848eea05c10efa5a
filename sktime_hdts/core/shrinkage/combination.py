"""The one rule for the weights of a forecast combination, from held-out losses.

The best weight (Bates and Granger 1969) is estimated for the panel, then for each kind of
series, then for each series. Each estimate is shrunk toward the one before it, as far as
its sampling variance asks. That variance is the sandwich estimate over stretches of time,
at the earlier weight. So series that err together do not count as independent evidence,
and one stretch alone can never say much.
"""

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray

#: The weights at which losses are given. A parabola through them is exact for squared
#: errors, and close for a mean of pinball losses.
TRIED_WEIGHTS = np.array([0.0, 0.5, 1.0])
#: Before any evidence, a weight has the variance of the uniform law on [0, 1].
_PRIOR_VARIANCE = 1 / 12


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
    none, half, whole = (np.unique(stretches)[:, None] == stretches) @ known
    slope, curvature = whole - none, np.maximum(4 * (none - 2 * half + whole), 0.0)

    def step(weights: FloatArray, members: FloatArray | None) -> FloatArray:
        """Newton's step from ``weights`` for each group of series, and its variance."""
        scores, bend = slope + curvature * (weights - 0.5), curvature.sum(axis=0)
        if members is not None:
            scores, bend = scores @ members, bend @ members
        bend = np.where(bend > 1e-9, bend, np.nan)
        return np.array([-scores.sum(axis=0) / bend, (scores**2).sum(axis=0) / bend**2])

    def shrunk(steps: FloatArray, spread: float = _PRIOR_VARIANCE) -> FloatArray:
        move, variance = steps
        return np.nan_to_num(move * spread / np.maximum(spread + variance, 1e-300))

    panel = prior + shrunk(step(np.full(count, prior), np.ones((count, 1))))[0]
    labels = np.arange(np.append(kinds, tried_kinds).max() + 1)
    by_kind = np.full(len(labels), panel)
    if np.ptp(tried_kinds):
        by_kind += shrunk(
            step(by_kind[tried_kinds], 1.0 * (tried_kinds[:, None] == labels))
        )
    own, weights = step(by_kind[tried_kinds], None), by_kind[kinds]
    weights[slice(None) if columns is None else columns] += shrunk(own, _spread(*own))
    return np.clip(weights, 0.0, 1.0)


def _spread(moves: FloatArray, variances: FloatArray) -> float:
    """The variance of the series' true weights (DerSimonian and Laird 1986)."""
    known = ~np.isnan(moves)
    if known.sum() < 2:
        return 0.0
    precision = 1 / (variances[known] + _PRIOR_VARIANCE)
    surplus = np.average((moves**2 - variances)[known], weights=precision**2)
    return float(np.clip(surplus, 0.0, _PRIOR_VARIANCE))


def squared_losses(first: FloatArray, second: FloatArray) -> FloatArray:
    """(3, …) squared errors at ``TRIED_WEIGHTS``, from the errors of two forecasts."""
    return (first + np.multiply.outer(TRIED_WEIGHTS, second - first)) ** 2
