"""Quantile regression in three parts: a location, a spread, and a shape.

The τ-quantile of a value is xᵀβ + exp(vᵀγ) · sᵀcᵧ. The many regressors x are fitted once,
by least absolute deviations; each level then needs only the few in s. Quantiles that fall
below a floor are censored, as in Powell (1986), so that an atom at zero does not bend them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sktime_hdts.core.distribution.marginals import FITTED_LEVELS, FITTED_SCORES
from sktime_hdts.core.models.quantile.features import Examples
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.constants import N_FOLDS, ROUNDING
from sktime_hdts.core.shrinkage.ridge import ridge

# Chosen on earlier origins; ``examples/benchmarks/ablation.py --set`` tries other values.

#: Ridge penalties, in examples. The location chooses among them by cross-validation over
#: stretches of time, and the shape, which has few regressors, takes the least.
_RIDGES = np.geomspace(3, 30_000, 9)
#: That of the location's first fit, and of the spread.
_RIDGE = 30.0
#: The pinball loss is rounded off within this many spreads of its corner.
_CORNER = 0.05
#: A reweighted step for the shape is over-relaxed by this much; below 2 it still descends.
_RELAXATION = 1.7
#: A step of Fisher scoring for the spread is shortened to this share.
_DAMPING = 0.8
#: Rounds of reweighting for the location, the spread and the shape.
_LOCATION_ROUNDS, _SPREAD_ROUNDS, _SHAPE_ROUNDS = 2, 5, 8
#: An error counts toward the spread as at least a share of the typical one, and as at most
#: so many spreads; toward the shape, as at most _FARTHEST spreads.
_SMALLEST_ERROR, _LARGEST_ERROR, _FARTHEST = 0.03, 6.0, 15.0
#: The shape before any example is seen: normal, with a mean absolute value of 1. It
#: counts for this many examples beyond each quantile.
_PRIOR_SHAPE, _PRIOR_COUNT = FITTED_SCORES * np.sqrt(np.pi / 2), 2.0


@dataclass(frozen=True)
class QuantileRegression:
    """The fitted regression for one range of steps."""

    location: FloatArray  # β
    spread: FloatArray  # γ, after its intercept
    shape: FloatArray  # (levels, k)
    limits: FloatArray  # (2, k) range of the spread's regressors in training
    longest: float  # the longest step in training

    def predict(self, examples: Examples) -> FloatArray:
        """(N, levels) rising quantiles, in the examples' units, before any floor."""
        location = self.location @ examples.location
        within = np.clip(examples.spread, *self.limits[:, :, None])
        spread = np.exp(self.spread[0] + self.spread[1:] @ within)
        # Past the steps that could be tried, an uncertain slope widens a wandering series.
        spread *= np.maximum(examples.step / self.longest, 1) ** (
            (1 - examples.smoothing) / 2
        )
        # Every training series is old enough to have informative past errors.
        spread = np.maximum(spread, 3 * 0.5**examples.age)
        shape = _shape_regressors(examples, location, spread).T @ self.shape.T
        return location[:, None] + spread[:, None] * np.sort(shape, axis=1)


def fit_quantile_regression(
    examples: Examples,
    values: FloatArray,
    n_effective: float,
    shrinks_spread: bool = True,
) -> QuantileRegression:
    """Fit (N,) ``values`` in time order, with this effective sample size."""
    if len(values) < 2 * N_FOLDS:  # the first guess and the prior shape stand
        return _prior(examples)
    targets = (values - examples.centre) / examples.unit
    share = n_effective / len(values)
    X, middle = examples.location, examples.spread.mean(axis=1)
    V = np.vstack([np.ones(len(values)), examples.spread - middle[:, None]])

    leverage = np.sqrt(1 + (X**2).mean(axis=0))
    spread = leverage * (np.minimum(np.abs(targets) / leverage, 10).mean() + 0.01)
    first = ridge(X.T, targets, _RIDGE, share * _weights(targets, spread))
    errors = targets - first @ X
    gamma = _fit_spread(V, errors, share)
    beta, fitted = _fit_location(X, targets, errors, np.exp(gamma @ V), share)
    gamma = _fit_spread(V, targets - fitted, share, gamma)
    if shrinks_spread:
        gamma = _shrink_spread(gamma, V, targets - fitted, share)
    spread = np.exp(gamma @ V)
    shape = fit_pinball(
        _shape_regressors(examples, fitted, spread),
        np.clip((targets - fitted) / spread, -_FARTHEST, _FARTHEST),
        (examples.floor - fitted) / spread,
        share * np.sqrt(spread / spread.mean()),
    )
    prior_count = _PRIOR_COUNT / np.minimum(FITTED_LEVELS, 1 - FITTED_LEVELS)
    prior_weight = prior_count / (
        prior_count + n_effective / np.sqrt(examples.step.mean())
    )
    shape *= (1 - prior_weight)[:, None]
    shape[:, 0] += prior_weight * _PRIOR_SHAPE
    gamma[0] -= gamma[1:] @ middle
    limits = np.array([examples.spread.min(axis=1), examples.spread.max(axis=1)])
    return QuantileRegression(beta, gamma, shape, limits, float(examples.step.max()))


def fit_pinball(
    S: FloatArray,
    targets: FloatArray,
    floor: FloatArray,
    weights: FloatArray,
    rounds: int = _SHAPE_ROUNDS,
) -> FloatArray:
    """(levels, k) censored quantile regressions on (k, N), whose first row is 1.

    All levels are solved together, by the reweighting of Hunter and Lange (2000).
    """
    k, upper = len(S), np.triu_indices(len(S))
    weighted = S * weights
    products = weighted[upper[0]] * S[upper[1]]
    penalty = np.diag([ROUNDING] + [_RIDGES[0]] * (k - 1))
    coef, gram = np.zeros((len(FITTED_LEVELS), k)), np.empty((len(FITTED_LEVELS), k, k))
    coef[:, 0] = np.quantile(targets, FITTED_LEVELS)
    for done in range(rounds):
        fitted = coef @ S
        slope = targets - fitted
        curvature = np.abs(slope)
        np.reciprocal(np.maximum(curvature, _CORNER, out=curvature), out=curvature)
        slope *= curvature
        slope += (2 * FITTED_LEVELS - 1)[:, None]
        if done >= 2:  # censoring is not convex, so it starts from the uncensored fit
            censored = fitted <= floor
            slope[censored] = 0.0
            curvature[censored] *= 0.1
        gram[:, upper[0], upper[1]] = gram[:, upper[1], upper[0]] = (
            curvature @ products.T
        )
        gradient = slope @ weighted.T - coef @ penalty
        coef += (
            _RELAXATION * np.linalg.solve(gram + penalty, gradient[..., None])[..., 0]
        )
    return coef


def _prior(examples: Examples) -> QuantileRegression:
    n_spread = len(examples.spread)
    shape = np.zeros((len(FITTED_LEVELS), len(examples.shape) + 5))
    shape[:, 0] = 1.5 * _PRIOR_SHAPE  # the unit itself rests on a few errors
    return QuantileRegression(
        np.zeros(len(examples.location)),
        np.zeros(n_spread + 1),
        shape,
        np.zeros((2, n_spread)),
        1.0,
    )


def _shape_regressors(
    examples: Examples, location: FloatArray, spread: FloatArray
) -> FloatArray:
    nearness = 1 / (1 + np.maximum(location - examples.floor, 0.0) / spread)
    own = [nearness, nearness**2, nearness * examples.shape[1]]
    return np.vstack(
        [np.ones(len(spread)), *own, np.tanh(location / spread) / 2, examples.shape]
    )


def _weights(errors: FloatArray, spread: FloatArray) -> FloatArray:
    """Least-squares weights for a loss that is absolute beyond one spread.

    A wide example counts for less than a narrow one, by the root of the ratio: halfway
    between the efficient estimate and the one with the least error in the data's units.
    """
    return np.sqrt(np.median(spread) ** 3 / (spread * (spread**2 + errors**2)))


def _fit_location(
    X: FloatArray,
    targets: FloatArray,
    errors: FloatArray,
    spread: FloatArray,
    share: float,
) -> tuple[FloatArray, FloatArray]:
    """β, and (N,) fitted values as they would be had their own stretch been left out."""
    weighted = X * (share * _weights(errors, spread))
    edges = np.linspace(0, len(targets), N_FOLDS + 1).astype(int)
    folds = [slice(*ends) for ends in pairwise(edges)]
    grams = np.array([weighted[:, fold] @ X[:, fold].T for fold in folds])
    moments = np.array([weighted[:, fold] @ targets[fold] for fold in folds])
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    penalties = _RIDGES[:, None, None] * np.eye(len(X))
    coefs = np.linalg.solve(
        (gram - grams)[:, None] + penalties, (moment - moments)[:, None, :, None]
    )[..., 0]
    held_out = np.hstack([c @ X[:, fold] for c, fold in zip(coefs, folds, strict=True)])
    best = (np.abs(targets - held_out) @ (1 / spread)).argmin()
    beta = np.linalg.solve(gram + penalties[best], moment)
    optimism = beta @ X - held_out[best]
    for _ in range(_LOCATION_ROUNDS):
        weights = share * _weights(targets - beta @ X, spread)
        beta = ridge(X.T, targets, _RIDGES[best], weights)
    return beta, beta @ X - optimism


def _fit_spread(
    V: FloatArray,
    errors: FloatArray,
    share: float,
    start: FloatArray | None = None,
) -> FloatArray:
    """γ of a gamma regression of the absolute errors, by damped Fisher scoring."""
    (sizes, typical), weighted = _sizes(errors), V * share
    penalty = np.diag([ROUNDING] + [_RIDGE] * (len(V) - 1))
    inverse = np.linalg.inv(weighted @ V.T + penalty)
    gamma = np.log(typical) * np.eye(len(V))[0] if start is None else start
    for _ in range(_SPREAD_ROUNDS):
        relative = np.minimum(sizes * np.exp(-gamma @ V), _LARGEST_ERROR)
        gamma = gamma + _DAMPING * inverse @ (
            weighted @ (relative - 1) - penalty @ gamma
        )
    return gamma


def _shrink_spread(
    gamma: FloatArray, V: FloatArray, errors: FloatArray, share: float
) -> FloatArray:
    """γ with its slopes multiplied by their calibration slope, if that is below 1.

    A gamma regression counts all examples alike, so the many quiet ones set its slopes.
    The few wide ones carry most of the loss, and can come out several times too wide. The
    calibration is a quasi-Poisson regression, which counts each example by its spread.
    """
    sizes, Z = _sizes(errors)[0], np.array([V[0], gamma[1:] @ V[1:]])
    start, penalty = np.array([gamma[0], 1.0]), np.diag([ROUNDING, _RIDGE])
    coef = start
    for _ in range(_SPREAD_ROUNDS):
        spread = np.exp(coef @ Z)
        weighted = Z * (share * spread / spread.mean())
        relative = np.minimum(sizes / spread, _LARGEST_ERROR)
        score = weighted @ (relative - 1) - penalty @ (coef - start)
        coef = coef + _DAMPING * np.linalg.solve(weighted @ Z.T + penalty, score)
    intercept, slope = coef
    return np.append(intercept, slope * gamma[1:]) if slope < 1 else gamma


def _sizes(errors: FloatArray) -> tuple[FloatArray, float]:
    """The absolute errors, kept away from zero; and their typical size."""
    sizes = np.abs(errors)
    typical = np.minimum(sizes, 30).mean() + 0.01
    return sizes + _SMALLEST_ERROR * typical, typical
