"""What the held-out rows are allowed to decide."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktime_hdts.core.models.linear.series_ar import random_walk
from sktime_hdts.core.preparation.adjustment import adjust
from sktime_hdts.core.preparation.trial import Trial, clear_gain, mean_gain


def noise(n, p):
    return np.random.default_rng(0).standard_normal((n, p))


def trial_of(values, split):
    whole, columns = adjust(values, np.arange(len(values)), ()), np.arange(4)
    return Trial(whole, whole.earlier(split, columns), columns)


@pytest.mark.parametrize(
    ("gains", "is_clear"),
    [
        pytest.param([[0.02] * 4], True, id="small, in all series"),
        pytest.param([[0.5, -0.3, 0.3, -0.3]], False, id="within its error"),
        pytest.param([[0.002] * 4], False, id="negligible"),
        pytest.param([[0.05] * 2], False, id="small, in few series"),
        pytest.param([[0.2] * 2], True, id="large, in few series"),
        pytest.param([[-0.05] * 4, [0.25] * 4], False, id="dear at the first step"),
        pytest.param([[-0.01] * 4, [0.25] * 4], True, id="cheap at the first step"),
    ],
)
def test_a_gain_counts_only_if_it_is_clear(gains, is_clear):
    gains = np.array(gains)
    found = clear_gain(np.ones(gains.shape), 1 - gains)
    assert found == pytest.approx(gains.mean() * is_clear)


def test_every_horizon_counts_alike():
    before = np.array([[1.0], [100.0]])
    assert mean_gain(before, before * [[0.8], [1.1]]) == pytest.approx(0.05)


def test_the_losses_of_a_walk_are_the_roots_of_the_steps_in_any_units():
    values = noise(600, 4).cumsum(axis=0) * [1e-3, 1, 10, 1e4]
    losses = trial_of(values, 400).losses(random_walk(values[:400]))
    assert_allclose(losses / np.sqrt([[1], [2], [4], [8], [12]]), 1, atol=0.35)


def test_an_outlier_is_neither_scored_nor_a_lag():
    values = noise(100, 4)
    values[90, 1] = 1000
    errors = trial_of(values, 80).one_step_errors(random_walk(values[:80]))
    assert np.argwhere(np.isnan(errors)).tolist() == [[10, 1]]
    assert np.nanmax(np.abs(errors)) < 6


def test_only_rare_gaps_are_interpolated_for_a_trial():
    values = noise(100, 4)
    values[30, 0] = values[::3, 1] = np.nan
    earlier = trial_of(values, 80).earlier.values
    assert earlier[30, 0] == pytest.approx(values[[29, 31], 0].mean())
    assert_array_equal(earlier[:, 1:], values[:80, 1:])
