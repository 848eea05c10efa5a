"""The running filters against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktime_hdts.core.numerics import running


@pytest.mark.parametrize("p", [3, 300])
def test_exponential_mean_weighs_the_rows_that_were_seen(p):
    rng = np.random.default_rng(0)
    values, seen = rng.normal(size=(20, p)), rng.random((20, p)) < 0.7
    seen[0] = True
    found = running.exponential_mean(values, running.weights_of(seen), 4)
    for t in range(20):
        weights = 0.5 ** (np.arange(t, -1, -1) / 4)[:, None] * seen[: t + 1]
        assert_allclose(found[t], np.average(values[: t + 1], 0, weights))


def test_moving_sum_and_shifts():
    x = np.arange(1.0, 6)[:, None]
    assert_array_equal(running.moving_sum(x, 2).ravel(), [1, 3, 5, 7, 9])
    assert_array_equal(running.delayed(x, 2, -1).ravel(), [-1, -1, 1, 2, 3])
    assert_array_equal(running.advanced(x, 2).ravel(), [3, 4, 5, 0, 0])
    assert not running.delayed(x, 9).any()
