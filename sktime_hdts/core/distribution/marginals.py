"""Distributions held as their quantiles at fixed normal scores.

A marginal is T(Z), with Z standard normal and T the broken line through its values at
``SCORES``. The last axis of every array here holds those values. T may be flat, which is
an atom, as at zero; beyond the last scores it goes on straight.
"""

from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial, ndtr, ndtri

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.constants import DECILES

#: The quantiles that are fitted.
FITTED_LEVELS = np.array([0.01, 0.05, *DECILES, 0.95, 0.99])
FITTED_SCORES = ndtri(FITTED_LEVELS)
#: Scores in each tail beyond them; the last is past every level below 1 in a float.
_TAIL = np.array([3.1, 4.5, 8.5])
SCORES = np.concatenate([-_TAIL[::-1], FITTED_SCORES, _TAIL])
MEDIAN = len(SCORES) // 2
#: Terms of the Hermite series that gives covariances. One more holds all that is left.
_TERMS = 12


def with_tails(fitted: FloatArray) -> FloatArray:
    """Marginals from quantiles at ``FITTED_LEVELS``; each tail keeps its last slope."""
    reach = (_TAIL - FITTED_SCORES[-1]) / (FITTED_SCORES[-1] - FITTED_SCORES[-2])
    low = fitted[..., :1] - (fitted[..., 1:2] - fitted[..., :1]) * reach[::-1]
    high = fitted[..., -1:] + (fitted[..., -1:] - fitted[..., -2:-1]) * reach
    return np.concatenate([low, fitted, high], axis=-1)


def value_at(marginals: FloatArray, scores: FloatArray) -> FloatArray:
    """T at (…, k) scores, or at the same (k,) for every marginal."""
    below, share = _place(scores)
    if scores.ndim == 1:
        low, high = marginals[..., below], marginals[..., below + 1]
    else:
        low, high = (np.take_along_axis(marginals, below + j, axis=-1) for j in (0, 1))
    return low + share * (high - low)


def slope_at(marginals: FloatArray, scores: FloatArray) -> FloatArray:
    """T′ at one score for each marginal."""
    slopes = np.diff(marginals, axis=-1) / np.diff(SCORES)
    return np.take_along_axis(slopes, _place(scores)[0][..., None], axis=-1)[..., 0]


def quantiles_of(marginals: FloatArray, levels: FloatArray) -> FloatArray:
    """As ``value_at``, for probabilities. Levels 0 and 1 give the outermost values."""
    return value_at(marginals, np.clip(ndtri(levels), SCORES[0], SCORES[-1]))


def score_bounds(
    marginals: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The lowest and highest score at which T is ``values``; they differ at an atom."""

    def inverse(passed: np.ndarray) -> FloatArray:
        count = passed.sum(axis=-1, keepdims=True)
        below = np.clip(count - 1, 0, len(SCORES) - 2)
        low, high = (
            np.take_along_axis(marginals, below + j, -1)[..., 0] for j in (0, 1)
        )
        off_the_end = np.where(count[..., 0] > 0, np.inf, -np.inf)
        share = np.divide(values - low, high - low, out=off_the_end, where=high > low)
        return SCORES[below[..., 0]] + share * np.diff(SCORES)[below[..., 0]]

    return inverse(marginals < values[..., None]), inverse(
        marginals <= values[..., None]
    )


def score_of(marginals: FloatArray, values: FloatArray) -> FloatArray:
    """The normal score of ``values``: at an atom or past one, that of its middle."""
    reachable = np.where(
        marginals[..., 0] == marginals[..., 1],
        np.maximum(values, marginals[..., 0]),
        values,
    )
    low, high = score_bounds(marginals, reachable)
    middle = np.clip(ndtri((ndtr(low) + ndtr(high)) / 2), SCORES[0], SCORES[-1])
    return np.where((low == high) & np.isfinite(low), low, middle)


def mean_of(marginals: FloatArray) -> FloatArray:
    """E T(Z)."""
    return marginals[..., MEDIAN] + _centred(marginals) @ _integrals()[0][:, 0]


def variance_of(marginals: FloatArray) -> FloatArray:
    """Var T(Z)."""
    centred = _centred(marginals)
    return np.maximum(((centred @ _integrals()[1]) * centred).sum(axis=-1), 0.0)


def covariance_of(marginals: FloatArray, correlation: FloatArray) -> FloatArray:
    """(k, k) covariance of k marginals whose scores have this correlation.

    By Mehler's formula it is Σⱼ aⱼaⱼ′ ∘ ρʲ, with aⱼ the coefficients of the orthonormal
    Hermite polynomials. Each term is semidefinite, and the diagonal is exact.
    """
    terms = _centred(marginals) @ _integrals()[0][:, 1:]
    rest = np.sqrt(np.maximum(variance_of(marginals) - (terms**2).sum(axis=-1), 0.0))
    total = np.outer(rest, rest) * correlation
    for term in terms.T[::-1]:
        total += np.outer(term, term)
        total *= correlation
    return total


def _centred(marginals: FloatArray) -> FloatArray:
    return marginals - marginals[..., MEDIAN, None]


def _place(scores: FloatArray) -> tuple[IntArray, FloatArray]:
    """The segment of T that each score is on, and how far along it."""
    below = np.clip(np.searchsorted(SCORES, scores, "right") - 1, 0, len(SCORES) - 2)
    return below, (scores - SCORES[below]) / np.diff(SCORES)[below]


@cache
def _integrals() -> tuple[FloatArray, FloatArray]:
    """For T's hat functions: their Hermite coefficients, and their covariances."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    half = np.diff(SCORES)[:, None] / 2
    scores = (SCORES[:-1, None] + half * (nodes + 1)).ravel()
    weights = (half * weights).ravel() * np.exp(-(scores**2) / 2)
    hats = value_at(np.eye(len(SCORES)), scores)
    weighted = hats * weights / weights.sum()
    hermite = hermevander(scores, _TERMS) / np.sqrt(factorial(np.arange(_TERMS + 1)))
    terms = weighted @ hermite
    return terms, weighted @ hats.T - np.outer(terms[:, 0], terms[:, 0])
