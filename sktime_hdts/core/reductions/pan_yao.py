"""Grow the white-noise space one direction at a time (Pan and Yao 2008)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.special import logit
from scipy.stats import chi2, gamma

from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    centre,
    descending_eigh,
    lag_matrix,
)
from sktime_hdts.core.numerics.autocovariance import lagged_covariance
from sktime_hdts.core.numerics.constants import ROUNDING
from sktime_hdts.core.numerics.progress import counted
from sktime_hdts.core.numerics.whitening import whiten

#: The search starts from this many natural directions, and as many random ones. These
#: and the next are checked by examples/papers/pan_yao_tables.py.
_RANDOM_STARTS = 8
_MOST_STEPS = 100
#: The starts compete within this many of the whitest natural directions. On a wider
#: panel only the winner goes on to the whole sphere, where a step costs d³.
_SEARCH_WIDTH = 64
#: Newton's damping: its start and its range, and its factors after a step that helps and
#: one that does not. Marquardt's (1963) factors of ten take longer on wide panels.
_DAMPING, _DAMPING_RANGE, _DAMPING_FACTORS = 1e-2, (1e-9, 1e3), (0.3, 5.0)
#: The guard tests at this share of alpha, so that it adds few false factors.
_GUARD_SHARE = 0.2
#: With this many rows for each series, the guard also tries two rows of the past.
_ROWS_FOR_TWO_LAGS = 20
#: The gamma distribution closest to Tracy-Widom's first, from Chiani (2014).
_TRACY_WIDOM = gamma(46.446, loc=-9.84801, scale=0.186054)


@dataclass(frozen=True)
class WhiteSpace:
    """The factor directions in whitened coordinates, and the p-value of each step."""

    factors: FloatArray  # (d, r) orthonormal, the most predictable first
    pvalues: FloatArray


def grow_white_space(
    white: FloatArray,
    lags: int,
    n_factors: int | None,
    alpha: float,
    test: str,
    guarded: bool,
    rng: np.random.Generator,
) -> WhiteSpace:
    """Add the whitest remaining direction of (n, d) until a portmanteau test rejects it.

    Whitest means least correlated with itself and with the directions so far (§2.2).
    Factors with autocorrelations of opposite signs can cancel in that objective, and pass
    as noise. They cannot cancel in their correlations with the past of the whole panel, so
    ``guarded`` keeps at least as many factors as those show, and takes the factors to be
    the most predictable directions.
    """
    n, d = white.shape
    lagged = np.array([lagged_covariance(white, k) for k in range(1, lags + 1)])
    lagged = lagged * n / (n - 1)
    predictability = (lagged @ lagged.swapaxes(1, 2)).sum(axis=0)
    fewest, ranked = n_factors or 0, np.eye(d)
    if guarded:
        ranked, evident = _predictable_directions(white, lags, alpha * _GUARD_SHARE)
        unsure = ranked[:, evident:]
        unsure[:] = unsure @ descending_eigh(unsure.T @ predictability @ unsure)[1]
        fewest = evident if n_factors is None else n_factors
    noise, rest, pvalues = np.empty((d, 0)), np.eye(d), []
    if guarded and n_factors is not None:
        rest = rest[:, :n_factors]  # nothing is left to search for
    # u′·linked·u sums u's squared correlations with the noise.
    linked = np.zeros((d, d))
    most = max(rest.shape[1] - fewest, 0)
    for _ in counted(range(most), most):
        weights = _minimise_on_sphere(
            rest.T @ lagged @ rest, rest.T @ linked @ rest, rng
        )
        direction = rest @ weights
        pvalues.append(_portmanteau(lagged, direction, noise, n, test))
        if n_factors is None and pvalues[-1] < alpha:
            break
        noise = np.column_stack([noise, direction])
        links = np.vstack([direction @ lagged, lagged @ direction])
        linked += links.T @ links
        rest = rest @ null_space(weights[None])
    if guarded:
        rest = ranked[:, : rest.shape[1]]
    factors = rest @ descending_eigh(rest.T @ predictability @ rest)[1]
    return WhiteSpace(factors, np.array(pvalues))


def _predictable_directions(
    white: FloatArray, lags: int, level: float
) -> tuple[FloatArray, int]:
    """Directions from most to least predictable, and how many are so beyond chance.

    The past is the last two rows, or the last one if that shows more. Each further row
    would add d columns of noise to the test.
    """
    n, d = white.shape
    orders = [2, 1] if lags > 1 and n >= _ROWS_FOR_TWO_LAGS * d else [1]
    found = [_canonical_directions(white, k, level / len(orders)) for k in orders]
    return max(found, key=lambda pair: pair[1])


def _canonical_directions(
    white: FloatArray, lags: int, level: float
) -> tuple[FloatArray, int]:
    """Canonical directions against the past, and how many pass the largest-root test."""
    d = white.shape[1]
    past = centre(lag_matrix(white, lags))[0]
    past = past @ whiten(past).forward
    m, k = past.shape
    cross = white[lags:].T @ past / m
    squares, directions = descending_eigh(cross @ cross.T)
    if m < 2 * (k + d):  # too few rows for the test
        return directions, 0
    done = np.arange(min(d, k))
    pvalues = largest_root_tail(squares[done], d - done, k - done, m - done)
    return directions, int(np.logical_and.accumulate(pvalues < level).sum())


def largest_root_tail(
    square: FloatArray, width: IntArray, other_width: IntArray, n_rows: IntArray
) -> FloatArray:
    """The chance of so large a first squared canonical correlation between two noises.

    Its logit is close to Tracy-Widom (Johnstone 2008), and that is close to a shifted
    gamma distribution.
    """
    n = n_rows - 2
    a, b = (2 * np.arcsin(np.sqrt((k - 0.5) / n)) for k in (width, other_width))
    location = 2 * np.log(np.tan((a + b) / 2))
    scale = np.cbrt(16 / (n**2 * np.sin(a + b) ** 2 * np.sin(a) * np.sin(b)))
    score = (logit(np.clip(square, 1e-12, 1 - 1e-12)) - location) / scale
    return _TRACY_WIDOM.sf(score)


def _portmanteau(
    lagged: FloatArray, direction: FloatArray, noise: FloatArray, n: int, test: str
) -> float:
    """The p-value of equation 13, 10 or 12 for adding ``direction`` to ``noise``."""
    lags, terms = len(lagged), 2 * noise.shape[1] + 1
    counts = n - np.arange(1, lags + 1)
    squares = (lagged @ direction @ direction) ** 2
    if test == "univariate" or terms == 1:
        return float(chi2.sf(n * (n + 2) * (squares / counts).sum(), lags))
    for links in (direction @ lagged @ noise, lagged @ direction @ noise):
        squares += (links**2).sum(axis=1)
    statistic = n**2 * (squares / counts).sum()
    if test == "li_mcleod":
        statistic += lags * (lags + 1) * terms / (2 * n)
    return float(chi2.sf(statistic, lags * terms))


def _minimise_on_sphere(
    lagged: FloatArray, quadratic: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """The unit u with the least Σₖ(u′Sₖu)² + u′Qu, by damped Newton from many starts."""
    symmetric = (lagged + lagged.swapaxes(1, 2)) / 2
    # Its quadratic form bounds the objective from above.
    bound = (symmetric @ symmetric).sum(axis=0) + quadratic
    natural = np.linalg.eigh(bound)[1].T
    random = rng.standard_normal((_RANDOM_STARTS, len(quadratic)))
    starts = np.vstack([natural[:_RANDOM_STARTS], random])
    if len(quadratic) > _SEARCH_WIDTH:
        axes = natural[:_SEARCH_WIDTH]
        within = axes @ symmetric @ axes.T, axes @ quadratic @ axes.T
        starts = _descend(*within, starts @ axes.T)[None] @ axes
    return _descend(symmetric, quadratic, starts)


def _descend(
    symmetric: FloatArray, quadratic: FloatArray, starts: FloatArray
) -> FloatArray:
    """The lowest point that damped Newton steps on the sphere reach from (k, d) starts."""

    def evaluate(u: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        images = (u @ symmetric).swapaxes(0, 1)  # (start, lag, d)
        correlations = (images * u[:, None]).sum(axis=2)
        value = (correlations**2).sum(axis=1) + (u @ quadratic * u).sum(axis=1)
        return value, correlations, images

    points = starts / np.linalg.norm(starts, axis=1, keepdims=True)
    damping, identity = np.full(len(points), _DAMPING), np.eye(len(quadratic))
    moving = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        u = points[moving]
        value, correlations, images = evaluate(u)
        gradient = 4 * (correlations[:, None] @ images)[:, 0] + 2 * u @ quadratic
        radial = (gradient * u).sum(axis=1)
        gradient -= radial[:, None] * u
        hessian = 8 * images.swapaxes(1, 2) @ images + 2 * quadratic
        hessian += 4 * np.tensordot(correlations, symmetric, 1)
        tangent = identity - u[:, :, None] * u[:, None]
        hessian = tangent @ (hessian - radial[:, None, None] * identity) @ tangent
        hessian += damping[moving, None, None] * identity
        trial = u - np.linalg.solve(hessian, gradient[..., None])[..., 0]
        trial /= np.linalg.norm(trial, axis=1, keepdims=True)
        better = evaluate(trial)[0] <= value
        points[moving[better]] = trial[better]
        damping[moving] *= np.where(better, *_DAMPING_FACTORS)
        damping = np.clip(damping, *_DAMPING_RANGE)
        moving = moving[np.abs(gradient).max(axis=1) >= ROUNDING]
        if not len(moving):
            break
    return points[evaluate(points)[0].argmin()]
