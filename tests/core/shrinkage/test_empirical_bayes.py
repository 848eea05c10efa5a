import numpy as np
from numpy.testing import assert_allclose

from sktime_hdts.core.shrinkage import empirical_bayes
from sktime_hdts.core.shrinkage.empirical_bayes import Prior, learn_prior, learn_shares

CENTRE, SPREAD = np.array([0.5, -0.2]), np.array([[0.04, 0.02], [0.02, 0.03]])
SCALES = np.ones(2)


def regressions(p, n=40):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((p, 2, n)) * rng.uniform(0.5, 2, (p, 1, 1))
    y = rng.multivariate_normal(CENTRE, SPREAD, p)[:, None] @ x
    table = np.concatenate([x, y + 1.5 * rng.standard_normal((p, 1, n))], axis=1)
    return table @ table.swapaxes(1, 2)


def test_learns_the_centre_spread_and_noise_that_made_the_series():
    grams, prior, noise = regressions(4000), Prior.usual(SCALES), np.ones(4000)
    for _ in range(5):
        found = prior.posterior(grams, noise)
        noise = prior.noise(found, np.full(4000, 40.0))
        prior = learn_prior(prior, found, SCALES, 4000)
    assert_allclose(prior.centre, CENTRE, atol=0.015)
    assert_allclose(np.linalg.inv(prior.precision), SPREAD, atol=0.005)
    assert_allclose(noise.mean(), 2.25, rtol=0.015)


def test_a_step_is_the_literal_em_step(monkeypatch):
    monkeypatch.setattr(empirical_bayes, "_SPREAD_STEPS", 1)
    grams, prior = regressions(7), Prior(np.array([0.1, 0.2]), np.diag([5.0, 9.0]))
    found = prior.posterior(grams, np.full(7, 2.0))
    learned = learn_prior(prior, found, SCALES, 3.0)

    covariance = np.linalg.inv(grams[:, :2, :2] / 2 + prior.precision)
    pulls = grams[:, :2, 2] / 2 + prior.precision @ learned.centre
    gaps = np.einsum("pij,pj->pi", covariance, pulls) - learned.centre
    spread = (gaps.T @ gaps + covariance.sum(axis=0) + 0.1 * np.eye(2)) / 7.5
    assert_allclose(np.linalg.inv(learned.precision), spread)
    assert_allclose(3.0 * prior.precision @ gaps.mean(axis=0), learned.centre)


def test_learns_the_shares_of_a_mixture():
    rng = np.random.default_rng(0)
    draws = rng.standard_normal(5000) + 3 * (rng.random(5000) < 0.2)
    shares = learn_shares(-((draws - np.array([[0], [3], [9]])) ** 2) / 2)
    assert_allclose(shares / shares.sum(), [0.8, 0.2, 0], atol=0.02)
    assert shares.min() > 0
