"""The quantile solver against linear programming and known designs."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import expon, norm
from sklearn.linear_model import QuantileRegressor

from sktime_hdts.core.distribution.marginals import FITTED_LEVELS
from sktime_hdts.core.models.quantile.features import Examples
from sktime_hdts.core.models.quantile.regression import (
    fit_pinball,
    fit_quantile_regression,
)


def examples_of(location, spread):
    ones = np.ones(location.shape[1])
    shape = np.zeros((2, len(ones)))
    return Examples(
        0 * ones, ones, 99 * ones, ones, ones, ones < 0, location, spread, shape
    )


def test_pinball_fit_is_that_of_linear_programming():
    rng = np.random.default_rng(0)
    x = rng.random(1000)
    y = 2 * x + (1 + x) * rng.normal(size=1000)
    found = fit_pinball(
        np.array([x**0, x]), y, np.full(1000, -np.inf), np.full(1000, 99), rounds=60
    )
    for row in (2, 6, 10):
        level = FITTED_LEVELS[row]
        exact = QuantileRegressor(quantile=level, alpha=0).fit(x[:, None], y)
        assert_allclose(found[row], [exact.intercept_, *exact.coef_], atol=0.08)


def test_a_floor_does_not_bend_the_quantiles():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 5000)
    y = np.maximum(2 * x + rng.normal(size=5000), 0)
    found = fit_pinball(np.array([x**0, x]), y, 0 * x, np.ones(5000), rounds=40)
    assert_allclose(found[4:11, 1], 2, atol=0.15)
    assert_allclose(found[4:11, 0], norm.ppf(FITTED_LEVELS[4:11]), atol=0.2)


def test_location_spread_and_skew_are_recovered():
    rng = np.random.default_rng(0)
    x, v = rng.normal(size=(2, 20_000))
    examples = examples_of(np.array([x**0, x, np.exp(v / 2)]), v[None])
    values = 2 * x + np.exp(v / 2) * rng.exponential(size=len(x))
    found = fit_quantile_regression(examples, values, len(x)).predict(examples)
    shape = (found - 2 * x[:, None]) / np.exp(v / 2)[:, None]
    assert np.abs(shape - expon.ppf(FITTED_LEVELS))[:, 1:-1].mean() < 0.05


def test_many_useless_regressors_neither_move_nor_narrow_the_forecast():
    rng = np.random.default_rng(0)
    past, future = (
        examples_of(rng.normal(size=(40, n)), np.zeros((1, n))) for n in (120, 2000)
    )
    found = fit_quantile_regression(past, rng.normal(size=120), 120).predict(future)
    assert found[:, 6].std() < 0.25
    assert 2.2 < (found[:, 10] - found[:, 2]).mean() < 3.1


def test_intervals_allow_for_the_error_in_many_useful_coefficients():
    rng, hits = np.random.default_rng(0), []
    for _ in range(10):
        X = rng.normal(size=(40, 620))
        values = X.sum(axis=0) / 2 + rng.normal(size=620)
        past, future = (examples_of(x, 0 * x[:1]) for x in (X[:, :120], X[:, 120:]))
        found = fit_quantile_regression(past, values[:120], 120).predict(future)
        hits.append((found[:, 2] < values[120:]) & (values[120:] < found[:, 10]))
    assert 0.74 < np.mean(hits) < 0.88


def test_the_many_quiet_examples_do_not_set_the_width_of_the_few_wide_ones():
    rng = np.random.default_rng(0)
    stage = rng.choice(3, 10_000, p=[0.6, 0.35, 0.05])
    deviation = np.array([0.03, 1, 4])[stage]  # its growth slows, as an outbreak's does
    examples = examples_of(np.ones((1, len(stage))), 1.0 * stage[None])
    values = deviation * rng.normal(size=len(stage))
    found = fit_quantile_regression(examples, values, len(stage)).predict(examples)
    widths = (found[:, 10] - found[:, 2]) / (2 * norm.ppf(0.9) * deviation)
    assert 0.8 < widths[stage == 2].mean() < 2  # 2.7 by the gamma regression alone
