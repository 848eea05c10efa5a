import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.preparation.pipeline import (
    _treatments,
    affordable_lags,
    prepare_panel,
)
from sktime_hdts.core.preparation.stationarity import has_unit_root


def noise(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def own_model(values, periods=()):
    return prepare_panel(values, np.arange(len(values)), periods).whole.own.model


def forecast(model, values, steps):
    return model.forecast(values, Covariates.none(len(values) + steps), steps)


def test_variance_follows_the_recent_rows():
    values = noise(400, 20) * np.repeat([1, 3], 200)[:, None]
    assert 7.5 < error_variance(own_model(values), 1).mean() < 10  # all rows: 5


def test_a_doubtful_drift_is_dropped_and_a_clear_one_kept():
    values = (noise(100, 200) + np.repeat([0, 1], 100)).cumsum(axis=0)
    slopes = np.diff(forecast(own_model(values), values, 30), axis=0)[-1]
    assert np.mean(slopes[:100] ** 2) < 0.0075  # the mean changes have 0.01
    assert abs(slopes[100:].mean() - 1) < 0.05


def test_pooled_lags_are_not_biased_low():
    values = lfilter([1], [1, -0.5], noise(110, 400), axis=0)[50:]
    # Least squares gives a sum of 0.23.
    assert 0.37 < own_model(values).own_coef().sum(axis=0).mean() < 0.6


def test_a_drifting_pattern_gets_seasonal_differences():
    drifting = noise(20, 12 * 30).cumsum(axis=0).reshape(240, 30)
    fixed = 3 * np.tile(noise(12, 30), (20, 1)) + noise(240, 30, 1)
    found = [
        prepare_panel(y, np.arange(240), (12,)).seasonality for y in (drifting, fixed)
    ]
    assert found == ["differences", "means"]


def test_held_out_errors_can_overrule_the_unit_root_tests():
    drifting = 0.25 * noise(150, 60).cumsum(axis=0) + noise(150, 60, 1)
    slow = lfilter([1], [1, -0.95], noise(4000, 12), axis=0)
    slow += np.linspace(0, 3, 4000)[:, None]
    assert prepare_panel(drifting, np.arange(150), ()).trends.differenced.all()
    assert not prepare_panel(slow, np.arange(4000), ()).trends.differenced.any()


def test_a_young_series_takes_the_panels_dynamics():
    values = lfilter([1], [1, 0.7], noise(200, 30), axis=0)
    values[:-8, 0] = np.nan
    assert abs(own_model(values).own_coef()[0, 0] + 0.7) < 0.05


def test_rolling_forecasts_are_the_forecasts_from_each_origin():
    values = noise(90, 4).cumsum(axis=0)
    model, origins = own_model(values, (4,)), np.array([60, 71, 90])
    expected = np.stack([forecast(model, values[:t], 5) for t in origins], axis=1)
    assert_allclose(model.rolling_forecasts(values, origins, 5), expected)


def test_a_chance_gain_does_not_overrule_the_unit_root_tests():
    panels = (
        lfilter([1], [1, -0.7], noise(100, 2, seed), axis=0) for seed in range(30)
    )
    overruled = [
        (
            prepare_panel(y, np.arange(100), ()).trends.differenced & ~has_unit_root(y)
        ).any()
        for y in panels
    ]
    assert sum(overruled) <= 3


def test_other_series_pay_for_more_lags():
    assert [affordable_lags(60, p) for p in (1, 11, 1000)] == [3, 7, 13]


def test_seasonal_differences_need_a_steady_clock():
    def offered(clock):
        return any(each.differences for each in _treatments(clock, (5,), 3, 80))

    assert offered(np.arange(100))
    assert not offered(np.delete(np.arange(110), np.arange(5, 110, 11)))


def test_choices_are_made_on_series_that_began_before_the_split():
    values = noise(100, 4)
    values[:85, 1] = np.nan
    assert sorted(prepare_panel(values, np.arange(100), ()).trial(4).columns) == [
        0,
        2,
        3,
    ]


def test_a_trend_that_is_taken_out_twice_is_put_back_once():
    values = noise(200, 3) + np.arange(200)[:, None] * [1.0, -2.0, 0.5]
    values[:-2, 2] = np.nan  # two values show no trend
    twice = prepare_panel(values, np.arange(200), ()).detrended().detrended()
    assert_allclose(twice.whole.adjusted.pattern.slope, [1, -2, 0], atol=0.01)
