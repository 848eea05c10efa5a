"""Young and gappy series, where the true dynamics are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.preparation.short_series import fit_short_series


def autoregression(slope, n, p, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((n, p))
    return lfilter([1], [1, -slope], shocks, axis=0)


def test_a_young_series_borrows_from_its_own_kind_whatever_their_units():
    values = np.hstack(
        [
            autoregression(0.6, 300, 30),
            1e4 * autoregression(-0.6, 300, 1, 1),
            autoregression(-0.4, 300, 30, 2).cumsum(axis=0),
        ]
    )
    short = np.isin(np.arange(61), [0, 60])
    values[:-8, short] = np.nan
    found = fit_short_series(values, np.arange(61) > 30, short)
    assert_allclose(found.coef[:2], [[0.6, -0.4], [0, 0]], atol=0.1)


@pytest.mark.parametrize("slope", [0.8, 1.0])
def test_every_third_value_gives_the_dynamics_of_one_row(slope):
    values = autoregression(slope, 6000, 1)
    values[np.arange(6000) % 3 > 0] = np.nan
    found = fit_short_series(values, np.array([slope == 1]), np.array([True]))
    assert found.coef[0, 0] == pytest.approx(slope % 1, abs=0.03)
    assert (found.errors**2).sum() == pytest.approx(1, abs=0.1)


def test_the_variance_of_few_values_allows_for_their_mean_and_spread():
    values = autoregression(0, 400, 1000)
    values[:-10, :800] = np.nan
    found = fit_short_series(values, np.zeros(1000, bool), np.arange(1000) < 800)
    student = (1 + 1 / 10) * 9 / 7  # the variance of a new value, given ten
    assert (found.errors**2).sum(axis=0).mean() == pytest.approx(student, rel=0.15)


def test_a_drift_from_k_changes_is_shrunk_by_one_part_in_k():
    levels = np.random.default_rng(0).standard_normal((60, 3)).cumsum(axis=0)
    levels[:, :2] = np.nan
    levels[-2:, 0], levels[-5:, 1] = [1, 41], [0, 10, 20, 30, 40]
    model = fit_short_series(levels, np.ones(3, bool), np.array([True, True, False]))
    assert_allclose(model.mean, [0, 7.5], atol=1e-12)
