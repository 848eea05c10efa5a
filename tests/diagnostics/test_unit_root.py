import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts import unit_root_test
from tests.support import EXPECTED, reference


@pytest.mark.parametrize("lags", range(5))
def test_matches_hdtsa(lags):
    found = unit_root_test(reference("unit_root"), lags, unit_free=False)
    expected = EXPECTED["unit_root"].values()
    assert_allclose(
        found.statistic, [case["statistic"][lags] for case in expected], rtol=1e-8
    )
    assert found.reject.tolist() == [case["reject"][lags] for case in expected]


def test_only_the_published_rule_depends_on_units():
    walk = reference("unit_root")["s5"] / 1000
    assert unit_root_test(walk).reject is True
    assert unit_root_test(walk, unit_free=False).reject is False


def test_size_and_power():
    noise = np.random.default_rng(0).standard_normal((400, 600))
    assert 0.02 < unit_root_test(noise).reject.mean() < 0.08
    assert unit_root_test(noise.cumsum(axis=0)).reject.mean() > 0.9
