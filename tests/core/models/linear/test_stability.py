"""Which fits are pulled back, how far, and which are left alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import SeriesAR
from sktime_hdts.core.models.linear.stability import (
    restrain,
    restrain_own,
    restrain_series_ar,
    with_some_error,
)

N = 100
EXOG = Covariates.none(N)
NOISE = np.random.default_rng(0).standard_normal((N, 2))


def autoregression(coef, intercept=(0.0, 0.0), errors=NOISE / N**0.5):
    coef = np.array(coef, dtype=float)
    orders = np.full(2, len(coef))
    return SeriesAR(
        np.zeros(2), np.array(intercept), np.empty((0, 2)), errors, coef, orders
    )


def test_only_the_series_that_leaves_its_range_retreats_and_only_as_needed():
    reach = NOISE[:, 0].max() + 2 * (1 + 24 / N) * np.ptp(NOISE[:, 0])
    wild, safe = autoregression([[0, 0]], (2 * reach, 1)), autoregression([[0, 0]])
    found = restrain(wild, lambda: safe, NOISE, EXOG)
    assert_allclose(found.weights, [0.4, 1])
    assert found.pulled_back.tolist() == [True, False]


def test_an_explosive_system_retreats_though_it_is_at_rest():
    values, safe = NOISE * (np.arange(N) < N - 1)[:, None], autoregression([[0, 0]])
    found = restrain(autoregression([[1.2, 0]]), lambda: safe, values, EXOG)
    assert_allclose(found.weights, 0.8)
    found = restrain(
        autoregression([[1.2, 0]]), lambda: safe, values, EXOG, locally=True
    )
    assert_allclose(found.weights, [0.8, 1])


def test_growth_that_the_fallback_shares_is_kept():
    values = NOISE * (np.arange(N) < N - 3)[:, None]
    model = autoregression(np.tile(-np.poly([1, 1, 0.95])[1:, None], 2))
    assert model.explodes()
    assert not restrain(model, lambda: model, values, EXOG).pulled_back.any()


def test_an_own_model_retreats_toward_the_random_walk():
    found = restrain_own(autoregression([[0, 0]], (1e6, 1)), NOISE, EXOG)
    assert_allclose(found.weights, [0, 1])
    assert_allclose(
        found.model.forecast(NOISE, Covariates.none(N + 1), 1)[0, 0], NOISE[-1, 0]
    )


def test_a_short_history_may_be_left_further_behind():
    line = np.arange(6.0)[:, None] * [1, -1]
    model = autoregression([[1, 1]], (1, -1), NOISE[:6])
    assert not restrain_own(model, line, EXOG[:6]).pulled_back.any()


def test_an_explosive_root_becomes_a_walk_with_its_drift_and_its_errors():
    values = (3 * NOISE + 1).cumsum(axis=0)
    found = restrain_series_ar(autoregression([[1.1, 1]]), values, EXOG)
    changes = np.diff(values[:, 0])
    assert found.pulled_back.tolist() == [True, False]
    assert_allclose(found.model.own_coef(), 1)
    assert_allclose(found.model.intercept, [changes.mean(), 0])
    assert np.linalg.norm(found.model.errors[:, 0]) == pytest.approx(
        changes.std(ddof=1)
    )


@pytest.mark.parametrize(("n", "share"), [(4, 1), (50, 1e-6)])
def test_an_exact_fit_has_some_error_unless_the_series_is_constant(n, share):
    values = np.arange(float(n))[:, None] * [1, 0]
    exact = autoregression([[1, 1]], (1, 0), np.zeros((n, 2)))
    found = np.linalg.norm(with_some_error(exact, values).errors, axis=0)
    assert_allclose(found, share * values.std(axis=0))
