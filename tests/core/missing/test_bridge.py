from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.distribution.shock_covariance import shrunk_root
from sktime_hdts.core.missing.bridge import with_bridges, without_bridges
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import fit_series_ar

N = 360
EXOG = Covariates.none(N + 9)


def fitted_to(in_levels, link=1.0):
    """Three monthly walks, and the quarterly mean of the first or its growth."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((N, 4)).cumsum(axis=0)
    growth = np.convolve(np.diff(values[:, 0], prepend=0), [1, 2, 3, 2, 1])[:N] / 3
    quarterly = (link * growth + 0.2 * rng.standard_normal(N))[2::3]
    values[:, 3] = np.nan
    values[2::3, 3] = quarterly.cumsum() if in_levels else quarterly
    inner = fit_series_ar(values, 1, None)
    return values, with_bridges(inner, values, np.array([True] * 3 + [in_levels]))


@pytest.mark.parametrize("in_levels", [False, True])
def test_the_aggregation_is_found_and_all_views_agree(in_levels):
    values, model = fitted_to(in_levels)
    assert_allclose(model.weights[:, 0], np.array([1, 2, 3, 2, 1]) / 3)
    assert np.linalg.norm(model.errors) == pytest.approx(0.2, rel=0.2)
    assert_allclose(model.errors.T @ model.inner.errors, 0, atol=1e-10)
    fitted = model.fitted(values, EXOG[:N])
    for t in range(N - 3, N):
        assert_allclose(model.forecast(values[:t], EXOG, 1)[0], fitted[t])

    base = model.forecast(values, EXOG, 9)
    for series in (0, 3):
        inner, own = np.eye(4)[[series]], np.array([[series == 3]], dtype=float)
        effects = model.impulse_response([inner, own], 9)[:, 0]
        moved = model.forecast(np.vstack([values, base[0] + effects[0]]), EXOG, 8)
        # A value off the quarter's end also moves the line between quarters.
        steps = [2, 5] if series == 3 else slice(1, None, 3)
        assert_allclose((moved - base[1:])[steps], effects[1:][steps], atol=1e-9)


def test_its_own_shock_stays_independent_when_the_covariance_is_regularised():
    root = shrunk_root(fitted_to(False)[1])
    assert_allclose(root[0].T @ root[1], 0, atol=1e-12)


def test_an_unrelated_series_borrows_nothing():
    _, model = fitted_to(False, link=0.0)
    assert np.abs(model.coef).max() < 0.02
    assert without_bridges(model) is model.inner


def test_an_exact_line_keeps_some_error():
    values = np.random.default_rng(0).standard_normal((N, 2))
    values[:, 1] = np.where(np.arange(N) % 3 == 2, np.arange(N), np.nan)
    model = with_bridges(fit_series_ar(values, 1), values, np.array([False, True]))
    assert np.linalg.norm(model.errors) > 1e-8


def test_irregular_gaps_get_no_bridge():
    values = np.random.default_rng(0).standard_normal((N, 3))
    values[np.random.default_rng(1).random(N) < 0.67, 0] = np.nan
    inner = fit_series_ar(values, 1)
    assert with_bridges(inner, values, np.zeros(3, dtype=bool)) is inner


def bridged(sparse, monthly):
    values = np.column_stack([monthly, np.where(np.arange(N) % 3 == 2, sparse, np.nan)])
    differenced = np.zeros(values.shape[1], dtype=bool)
    return values, with_bridges(fit_series_ar(values, 1), values, differenced)


@pytest.mark.parametrize("weights", [[1, 1, 1, 0, 0], [1, 0, 0, 0, 0]])
def test_a_sum_a_last_value_and_the_own_slope_are_found(weights):
    monthly, noise = np.random.default_rng(0).standard_normal((2, N))
    sparse = np.convolve(monthly, weights)[:N] + 0.1 * noise
    model = bridged(lfilter([1], [1, 0, 0, -0.6], sparse), monthly)[1]
    assert_allclose(model.weights[:, 0], weights)
    assert_allclose(model.own[:, 0], [0.6, 0], atol=0.03)


def test_the_own_slope_is_never_explosive():
    monthly = np.random.default_rng(0).standard_normal(N)
    assert 0.9 < bridged(1.02 ** np.arange(N), monthly)[1].own[0, 0] < 1


def test_many_idle_indicators_do_not_shrink_the_error():
    noise = np.random.default_rng(0).standard_normal((N, 51))
    model = bridged(noise[:, 0], noise[:, 1:])[1]
    assert np.linalg.norm(model.errors) == pytest.approx(noise[2::3, 0].std(), rel=0.05)


def test_forecasts_between_quarters_lie_between_those_of_the_quarters():
    noise = np.random.default_rng(0).standard_normal((2, N))
    values, model = bridged(lfilter([1], [1, 0, 0, -0.9], noise[0]), noise[1])
    model = replace(model, coef=0 * model.coef)
    line = np.interp([1, 2, 3], [0, 3], values[[-4, -1], 1])
    expected = model.intercept + model.own[0] * line
    assert_allclose(model.forecast(values, EXOG, 3)[:, 1], expected)


@pytest.mark.parametrize(
    "steps", [[3] * 20 + [2, 4, 3, 5, 3] * 10, [3] * 60 + [1]], ids=["often", "lately"]
)
def test_a_series_that_leaves_its_rhythm_gets_no_bridge(steps):
    values = np.random.default_rng(0).standard_normal((N, 2))
    values[~np.isin(np.arange(N), np.cumsum(steps)), 0] = np.nan
    inner = fit_series_ar(values, 1)
    assert with_bridges(inner, values, np.zeros(2, dtype=bool)) is inner
