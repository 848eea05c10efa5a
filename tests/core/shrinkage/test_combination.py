"""The weights of two forecasts, from held-out errors whose best weight is planted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.shrinkage.combination import combination_weights, squared_losses


def losses_for(best, n, size=1.0, common=False):
    """The errors of the combination at ``best`` are noise, times ``size``."""
    shape = 2, n, 1 if common else len(best)
    gain, noise = np.random.default_rng(0).standard_normal(shape) * size
    first = best * gain + noise
    return squared_losses(first, first - gain)


def weights_for(best, n, size=1.0, common=False):
    return combination_weights(losses_for(best, n, size, common), np.arange(n))


@pytest.mark.parametrize("best", [0.0, 0.3, 1.0])
def test_clear_evidence_gives_the_best_weight_even_at_an_end(best):
    assert_allclose(weights_for(np.full(50, best), 200), best, atol=0.06)


def test_weights_stay_between_the_two_forecasts():
    assert weights_for(np.array([-1.0, 2.0]), 500).tolist() == [0, 1]


def test_series_that_differ_are_pooled_less():
    found = weights_for(np.repeat([0.0, 1.0], 100), 100)
    assert found[100:].mean() - found[:100].mean() > 0.75


def test_copies_of_a_series_are_no_more_evidence_than_it_is():
    one, copies = (weights_for(np.ones(p), 6, common=True) for p in (1, 100))
    assert copies.mean() == pytest.approx(one[0], abs=0.1)
    assert copies.mean() < weights_for(np.ones(100), 6).mean() - 0.05


def test_one_stretch_says_little():
    losses = losses_for(np.ones(50), 200)
    assert combination_weights(losses, np.zeros(200, dtype=int)).mean() < 0.8


def test_without_evidence_the_weight_is_the_prior():
    for losses in (np.ones((3, 10, 4)), np.full((3, 10, 4), np.nan)):
        assert_allclose(combination_weights(losses, np.arange(10), prior=0.3), 0.3)


def test_one_burst_does_not_decide_a_series_weight():
    size = np.where(np.arange(100) == 50, 8.0, 1.0)[:, None]
    assert weights_for(np.full(200, 0.5), 100, size).std() < 0.15


def test_series_that_were_not_tried_get_the_weight_of_their_kind():
    kinds = np.arange(100) % 2
    losses = losses_for(1.0 * kinds[:40], 100)
    found = combination_weights(
        losses, np.arange(100), kinds[:40], kinds, np.arange(40)
    )
    assert_allclose(found[40:], kinds[40:], atol=0.1)
