"""The weights of two models, from held-out errors whose best weight is planted."""

import numpy as np
from numpy.testing import assert_allclose

from sktime_hdts.core.models.linear.mixture import mixing_weights


def weights_for(best, n, size=1.0):
    """The errors of the mixture at ``best`` are noise, times ``size``."""
    gain, noise = np.random.default_rng(0).standard_normal((2, n, len(best)))
    gain *= size
    fallback = best * gain + noise * size
    return mixing_weights(fallback - gain, fallback)


def test_weights_stay_between_the_two_models():
    assert weights_for(np.array([-1.0, 2.0]), 500).tolist() == [0, 1]


def test_series_that_differ_are_pooled_less():
    best = np.repeat([0.0, 1.0], 100)
    found = weights_for(best, 50)
    assert found[100:].mean() - found[:100].mean() > 0.8


def test_one_series_may_differ_from_a_panel_that_agrees():
    assert weights_for(np.r_[0.8, np.full(300, 0.5)], 400)[0] > 0.7


def test_a_few_rows_say_little():
    fallback = np.array([[2.0], [-2.0], [2.0], [-1.0]])
    assert_allclose(mixing_weights(fallback - 0.25, fallback), 0.5, atol=0.03)


def test_one_burst_does_not_decide_a_series_weight():
    size = np.where(np.arange(100) == 50, 8.0, 1.0)[:, None]
    assert weights_for(np.full(200, 0.5), 100, size).std() < 0.15
