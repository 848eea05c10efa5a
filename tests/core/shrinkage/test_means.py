import numpy as np
import pytest

from sktime_hdts.core.shrinkage.means import between_variance, james_stein, reliability


def test_an_estimate_within_its_noise_is_dropped():
    kept = james_stein(np.array([0.0, 0.5, 4.0, 4.0]), np.array([0.0, 1, 1, 0]))
    np.testing.assert_array_equal(kept, [0, 0, 0.75, 1])


def test_the_learned_reliability_is_the_best_weight():
    rng = np.random.default_rng(0)
    truth, noise = rng.normal(0, 2, 20_000), np.full(20_000, 9.0)
    estimates = truth + rng.normal(0, 3, 20_000)
    weight = reliability(np.array(between_variance(estimates, noise)), noise)[0]
    assert weight == pytest.approx(np.polyfit(estimates, truth, 1)[0], abs=0.02)
