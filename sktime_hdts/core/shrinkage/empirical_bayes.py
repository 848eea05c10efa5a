"""Empirical Bayes for many regressions whose coefficients are alike.

Series i has coefficients βᵢ ~ N(centre, spread), and both are learned from the panel by
EM (Laird and Ware 1982). Each regression enters through the Gram matrix of its
regressors and, last, its target, which must be positive definite.
"""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray

#: Prior variance of a coefficient that is not pooled; flat, on standardised data.
_FLAT = 1e4
#: The noise variance of a standardised series that is fitted exactly.
_SMALLEST_VARIANCE = 1e-10
#: EM steps on the spread for each pass over the series. EM is stopped early on purpose:
#: the spread has more entries than most panels have series.
_SPREAD_STEPS = 5
#: The spread's own prior counts as this many series, with this share of the usual
#: variances. Both only matter when the series are few.
_PRIOR_SERIES, _PRIOR_SHARE = 0.5, 0.2
#: EM steps for a prior of few parameters.
EM_STEPS = 20
#: The count that keeps each point of a grid possible.
_GRID_COUNT = 0.1


@dataclass(frozen=True)
class Posterior:
    """The regressions of p series under a prior."""

    coef: FloatArray  # (p, k)
    root: FloatArray  # (p, k, k): the covariance of ``coef`` is noise·root′root
    squares: FloatArray  # (p,) residual sums of squares
    noise: FloatArray  # (p,) the error variances assumed


@dataclass(frozen=True)
class Prior:
    """What the series have in common."""

    centre: FloatArray  # (k,)
    precision: FloatArray  # (k, k), the inverse of the spread

    @classmethod
    def usual(cls, scales: FloatArray, means: FloatArray | float = 0.0) -> "Prior":
        """The start. ``scales`` is each coefficient's usual size; inf if not pooled."""
        return cls(
            np.zeros(len(scales)) + means, np.diag(1 / np.minimum(scales**2, _FLAT))
        )

    def posterior(self, grams: FloatArray, noise: FloatArray) -> Posterior:
        """For Gram matrices (p, k + 1, k + 1) and noise variances (p,)."""
        k, noise = len(self.centre), np.maximum(noise, _SMALLEST_VARIANCE)
        contrast = np.column_stack([np.eye(k), self.centre])
        penalised = noise[:, None, None] * (contrast.T @ self.precision @ contrast)
        penalised += grams
        factor = np.linalg.cholesky(penalised)
        root = _invert_lower(factor[:, :k, :k])
        coef = (factor[:, k, None, :k] @ root)[:, 0]
        squares = factor[:, k, k] ** 2 - noise * self.distance(coef)
        return Posterior(coef, root, np.maximum(squares, _SMALLEST_VARIANCE), noise)

    def distance(self, coef: FloatArray) -> FloatArray:
        """Squared Mahalanobis distance of each of (…, k) from the centre."""
        gap = coef - self.centre
        return np.einsum("...k,...k->...", gap @ self.precision, gap)

    def noise(self, found: Posterior, n_rows: FloatArray) -> FloatArray:
        """(p,) residual squares over the degrees of freedom that the fits leave."""
        p, k = found.coef.shape
        weighted = (found.root.reshape(p * k, k) @ self.precision).reshape(p, k, k)
        used = k - found.noise * np.einsum("pij,pij->p", weighted, found.root)
        return found.squares / np.maximum(n_rows - used, 1)


def _invert_lower(factor: FloatArray) -> FloatArray:
    """Forward substitution on all of (p, k, k) at once; LAPACK on each is slower."""
    reciprocal = 1 / np.einsum("pii->pi", factor)
    scaled = factor * -reciprocal[:, :, None]
    inverse = np.zeros(factor.shape)
    np.einsum("pii->pi", inverse)[:] = reciprocal
    for row in range(1, factor.shape[1]):
        found = inverse[:, row, None, :row]
        np.matmul(scaled[:, row, None, :row], inverse[:, :row, :row], out=found)
    return inverse


def learn_prior(
    prior: Prior,
    found: Posterior,
    scales: FloatArray,
    independent: float,
    means: FloatArray | float = 0.0,
) -> Prior:
    """The EM steps that one pass over the series allows.

    The centre is itself shrunk toward ``means`` by ``scales``, and the spread toward a
    fraction of them. For the centre the series count as ``independent`` ones, which
    discounts those whose errors move together.
    """
    p, k = found.coef.shape
    roots = found.root * np.sqrt(found.noise)[:, None, None]
    stacked, pooled = roots.reshape(p * k, k), np.isfinite(scales)
    block = np.ix_(pooled, pooled)
    usual, inner = scales[pooled] ** 2, prior.precision[block]
    covariance = (stacked.T @ stacked)[block] / p
    # The marginal likelihood is quadratic in the centre, so one Newton step is exact.
    information = independent * (inner - inner @ covariance @ inner)
    mean_gap = (found.coef - prior.centre)[:, pooled].mean(axis=0)
    slope = independent * inner @ mean_gap - (prior.centre - means)[pooled] / usual
    step = np.zeros(k)
    step[pooled] = np.linalg.solve(information + np.diag(1 / usual), slope)
    followed = (roots @ (prior.precision @ step))[:, None, :] @ roots
    gaps = (found.coef + followed[:, 0] - prior.centre - step)[:, pooled]
    precision = prior.precision.copy()
    precision[block] = _learn_precision(inner, covariance, gaps, usual)
    return Prior(prior.centre + step, precision)


def _learn_precision(
    precision: FloatArray, covariance: FloatArray, gaps: FloatArray, usual: FloatArray
) -> FloatArray:
    """EM steps on the spread, from posterior gaps (p, k) and their mean covariance.

    The first is exact. The others treat every series as having the mean covariance, so
    they need no further pass over the series. The fixed points are those of exact EM.
    """
    (p, k), first = gaps.shape, precision
    anchor = _PRIOR_SERIES * _PRIOR_SHARE * np.diag(usual)
    for _ in range(_SPREAD_STEPS):
        # The change of prior moves the posterior by this map. It needs no inverse of the
        # covariance, which is singular to rounding when the series are fitted exactly.
        transfer = np.linalg.inv(np.eye(k) + covariance @ (precision - first))
        moved = gaps @ transfer.T
        total = moved.T @ moved + p * transfer @ covariance + anchor
        inverse: np.ndarray = np.linalg.inv(total / (p + _PRIOR_SERIES))
        precision = (inverse + inverse.T) / 2
    return precision


def grid_weights(log_evidence: FloatArray, shares: FloatArray) -> FloatArray:
    """(g, p) posterior over a grid for each series, under the prior ``shares`` (g,)."""
    weights = np.exp(log_evidence - log_evidence.max(axis=0)) * shares[:, None]
    return weights / weights.sum(axis=0)


def learn_shares(log_evidence: FloatArray) -> FloatArray:
    """(g,) prior on a grid, up to a factor, from each series' evidence (g, p)."""
    shares = np.ones(len(log_evidence))
    for _ in range(EM_STEPS):
        shares = grid_weights(log_evidence, shares).sum(axis=1) + _GRID_COUNT
    return shares
