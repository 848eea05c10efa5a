from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.composition import Since
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.preparation.regressors import Effects, fit_effects

N, STEPS = 100, np.array([1, 2, 3])


def effects_of(coef, multiplicative):
    """Of one regressor that has been seen from −1 to 1."""
    ones = np.ones((1, len(coef)))
    forms = np.array(multiplicative)
    return Effects.of(ones * coef, forms, 0 * ones, -ones, ones, ones[0])


def forecast_of(effects, future, level=20.0, drift=0.0, wrap=lambda model: model):
    rng = np.random.default_rng(0)
    x = np.r_[rng.integers(0, 2, N), future][:, None].astype(float)
    exog = Covariates.of(x)
    shift, factor = effects.at(exog[:N])
    adjusted = level + rng.normal(size=(N, 2)) + rng.normal(size=(N, 1))
    adjusted += drift * np.arange(N)[:, None]
    y = shift + factor * adjusted
    model = effects.restore(wrap(fit_series_ar(adjusted, 4, ic=None)))
    return model.distribution(Forecast(model, y, exog, np.full(2, np.nan)))


def test_every_answer_is_shifted_and_rescaled():
    x = np.array([1.0, -1.0, 0.5])
    forecast = forecast_of(effects_of([3.0, 0.5], [False, True]), x)
    inner = forecast.adjusted
    shift, factor = np.outer(x, [3, 0]), np.exp(np.outer(x, [0, 0.5]))
    points = shift + factor * inner.point(STEPS)
    assert_allclose(forecast.point(STEPS), points)
    assert_allclose(forecast.model.forecast(forecast.history, forecast.exog, 3), points)
    assert_allclose(forecast.variance(STEPS), factor**2 * inner.variance(STEPS))
    assert_allclose(
        forecast.quantiles(STEPS, [0.1])[..., 0],
        shift + factor * inner.quantiles(STEPS, [0.1])[..., 0],
    )
    paths = forecast.paths(STEPS, 40_000, np.random.default_rng(0))
    assert_allclose(paths.mean(axis=1), points, atol=0.05)
    across, along = (
        forecast.series_covariance(STEPS),
        forecast.horizon_covariance(STEPS),
    )
    assert_allclose(np.cov(paths[0].T), across[0], atol=0.1)
    assert_allclose(np.cov(paths[..., 1]), along[1], atol=0.1)
    fitted = forecast.model.fitted(forecast.history, forecast.exog[:N])
    assert_allclose(forecast.point(np.arange(-9, 1)), fitted[-10:])


def test_known_values_are_passed_inward_without_their_effects():
    forecast = forecast_of(effects_of([3.0, 0.5], [False, True]), [1, 1, 1])
    known = np.array([[np.nan, 40.0], [-1, np.nan]])
    given = forecast.given(known)
    inner = forecast.adjusted.given((known - [3, 0]) / [1, np.exp(0.5)])
    assert_allclose(given.point(STEPS)[[0, 1], [1, 0]], [40, -1])
    assert_allclose(given.point(STEPS)[0, 0], inner.point(STEPS)[0, 0] + 3)
    assert given.variance(STEPS)[0, 1] == 0


def test_the_inner_models_own_distribution_is_kept():
    class Skewed(Forecast):
        def quantiles(self, steps, levels):
            return self.point(steps)[..., None] + np.array(levels) ** 4

    @dataclass(frozen=True)
    class WithSkew(Since):
        def distribution(self, gaussian):
            assert not gaussian.exog.n_regressors
            return Skewed(self, gaussian.history, gaussian.exog, gaussian.constants)

    effects = effects_of([3.0, 0.5], [False, True])
    forecast = forecast_of(effects, [1, 1, 1], wrap=lambda model: WithSkew(0, model))
    above = forecast.quantiles(STEPS, [0.5])[..., 0] - forecast.point(STEPS)
    assert_allclose(above[0], np.array([1, np.exp(0.5)]) / 16)


def test_a_shift_does_not_turn_a_positive_series_negative():
    forecast = forecast_of(effects_of([20.0, 30.0], [False, False]), [-1, -1, -1])
    paths = forecast.paths(STEPS, 20_000, np.random.default_rng(0))
    assert paths.min() == forecast.quantiles(STEPS, [0.05]).min() == 0
    assert not forecast.point(STEPS)[:, 1].any()
    assert_allclose(paths[..., 0].var(axis=1), forecast.variance(STEPS)[:, 0], rtol=0.1)
    assert (forecast.variance(STEPS) > 0).all()


@pytest.mark.parametrize(("level", "drift"), [(0, 0), (1000, -10)])
def test_series_that_were_negative_or_are_heading_there_are_not_cut_off(level, drift):
    forecast = forecast_of(effects_of([5.0, 5.0], [False] * 2), [-1] * 3, level, drift)
    assert (forecast.point(STEPS)[-1] < 0).all()


def test_a_negative_value_is_remembered_once_it_has_left_the_recent_rows():
    forecast = forecast_of(effects_of([30.0, 30.0], [False, False]), [-1, -1, -1])
    model = forecast.model.condition(np.array([[-1.0, 1.0]]), forecast.exog[:1])
    gaussian = Forecast(model, forecast.history, forecast.exog, forecast.constants)
    assert np.sign(model.distribution(gaussian).point(STEPS)[0]).tolist() == [-1, 0]


@pytest.mark.parametrize("far", [1e6, -1e6])
def test_a_regressor_far_outside_its_range_is_held_with_a_warning(far):
    effects = effects_of([1.0, 1.0], [False, True])
    with pytest.warns(UserWarning, match=r"far outside .* \(regressor 1 of 1\)"):
        forecast = forecast_of(effects, [far, 0, 0])
    assert forecast.shift[N, 0] == 7 * np.sign(far)
    assert_allclose(forecast.factor[N, 1], (7 * np.e) ** np.sign(far))


def test_a_regressor_that_never_moved_may_go_where_the_panels_went():
    rng = np.random.default_rng(0)
    x = 1.0 * (rng.random((N, 1, 30)) < 0.2)
    x[..., 0] = 0
    exog = Covariates(np.empty((N, 0)), x, np.arange(N))
    effects = fit_effects(5 * x[:, 0] + rng.normal(size=(N, 30)), exog, ())
    promoted = Covariates(np.empty((1, 0)), np.ones((1, 1, 30)), np.arange(1))
    assert_allclose(effects.at(promoted)[0], 5, atol=1)
