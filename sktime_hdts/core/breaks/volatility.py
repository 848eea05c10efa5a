"""Each series' GARCH(1,1) variance, by which the robust detector divides."""

import numpy as np
from scipy.signal import lfilter

from sktime_hdts.core.breaks.seeded import best_intervals, refine, seeded_intervals
from sktime_hdts.core.numerics.arrays import FloatArray, blocks, standardize
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.numerics.long_run_variance import regression_slope

#: The grid of the quasi-likelihood: β, and the weight α / (1 − β) of recent squares. That
#: stops short of 1, where the filter would follow a lasting change all the way.
_BETAS = (0.0, 0.5, 0.7, 0.8, 0.87, 0.92, 0.95)
_WEIGHTS = (0.0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.95)
#: The likelihood is Student's, so that a few large shocks do not decide the fit.
#: ``python -m examples.calibration.detector`` tries other degrees of freedom.
_DEGREES = 8
#: The penalty for a regime, in units of log n: Schwarz's for its two ends and two levels.
_REGIME_PENALTY = 4


def conditional_variances(scaled: FloatArray, margin: int) -> FloatArray:
    """(p, n) variances of the AR(1) shocks of standardised (n, p), over their mean.

    One change of variance is enough to make a fitted GARCH look persistent (Lamoureux and
    Lastrapes 1990), and such a filter would then hide it. So where a regime of at least
    ``margin`` rows improves the fit, α and β are estimated with it divided out.
    """
    n, p = scaled.shape
    variances = np.ones((p, n))
    for part in blocks(p, n, CACHE_SIZE):
        past, present = scaled[:-1, part], scaled[1:, part]
        shocks = present - regression_slope(past, present) * past
        squares = np.ascontiguousarray(standardize(shocks)[0].T ** 2)
        levels = _regime_levels(squares, margin)
        loss, plain = fit_garch(squares)
        regime_loss, adjusted = fit_garch(squares / levels)
        regime_loss += np.log(levels).sum(axis=1) + _REGIME_PENALTY * np.log(n)
        betas, weights = np.where(regime_loss < loss, adjusted, plain)
        for beta in np.unique(betas):
            chosen = betas == beta
            excess = _recent_excess(squares[chosen], beta)
            variances[part][chosen, 1:] += weights[chosen, None] * excess
    return variances


def fit_garch(squares: FloatArray) -> tuple[FloatArray, FloatArray]:
    """−2 log likelihood (k,), and β over α / (1 − β) (2, k), for rows of mean 1."""
    losses, grid = [], []
    squares = squares.astype(np.float32)
    for beta in _BETAS:
        excess = _recent_excess(squares, beta).astype(np.float32)
        for weight in _WEIGHTS:
            variance = 1 + weight * excess
            misfit = (_DEGREES + 1) * np.log(1 + squares / ((_DEGREES - 2) * variance))
            losses.append((np.log(variance) + misfit).sum(axis=1))
            grid.append((beta, weight))
    return np.min(losses, axis=0), np.array(grid)[np.argmin(losses, axis=0)].T


def _recent_excess(squares: FloatArray, beta: float) -> FloatArray:
    """The exponentially weighted mean of the earlier squares, less 1."""
    return lfilter([0, 1 - beta], [1, -beta], squares - 1)


def _regime_levels(squares: FloatArray, margin: int) -> FloatArray:
    """Each row's mean square inside and outside its most distinct interval."""
    k, m = squares.shape
    levels, n_blocks = np.ones((k, m)), m // margin
    intervals = seeded_intervals(n_blocks)
    if not len(intervals):
        return levels
    sums = squares[:, : n_blocks * margin].reshape(k, n_blocks, margin).sum(axis=2)
    ends = margin * intervals[best_intervals(sums.T, intervals)[0]]
    for level, row, (start, stop) in zip(levels, squares, ends, strict=True):
        inside = np.zeros(m, dtype=bool)
        inside[slice(*refine(row[None], start, stop, margin))] = True
        level[:] = np.where(inside, row[inside].mean(), row[~inside].mean())
    return np.maximum(levels, np.finfo(np.float32).eps)
