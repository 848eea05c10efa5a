"""Broken-line marginals against known laws, and against their own draws."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import norm

from sktime_hdts.core.distribution import marginals
from sktime_hdts.core.distribution.marginals import FITTED_SCORES, SCORES

NORMAL, CENSORED, SKEWED = 3 + 2 * SCORES, np.maximum(SCORES, 0), np.exp(SCORES / 2)
ALL = np.array([NORMAL, CENSORED, SKEWED])


def test_moments_of_normal_and_censored_normal_laws():
    assert_allclose(marginals.mean_of(ALL[:2]), [3, norm.pdf(0)])
    assert_allclose(marginals.variance_of(ALL[:2]), [4, 0.5 - norm.pdf(0) ** 2])


def test_tails_of_normal_quantiles_are_normal():
    levels = np.array([1e-6, 0.003, 0.37, 0.9999])
    found = marginals.quantiles_of(marginals.with_tails(3 + 2 * FITTED_SCORES), levels)
    assert_allclose(found, norm.ppf(levels, 3, 2))


def test_covariance_is_that_of_draws():
    correlation = np.array([[1, -0.6, 0.9], [-0.6, 1, -0.4], [0.9, -0.4, 1]])
    scores = np.random.default_rng(0).multivariate_normal([0] * 3, correlation, 400_000)
    found = marginals.covariance_of(ALL, correlation)
    assert_allclose(found, np.cov(marginals.value_at(ALL, scores.T)), rtol=0.015)
    assert_allclose(np.diag(found), marginals.variance_of(ALL))


def test_score_inverts_the_margin_and_takes_the_middle_of_an_atom():
    for score in (0.3, 2.0, 12.0):
        values = marginals.value_at(ALL, np.array([score]))[:, 0]
        assert_allclose(marginals.score_of(ALL, values), score)
    for value in (0.0, -1.0):
        found = marginals.score_of(CENSORED[None], np.array([value]))
        assert_allclose(found, norm.ppf(0.25))
