"""Differences, the way back to levels, and the allowances for what was estimated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.debiasing import fit_debiased
from sktime_hdts.core.models.linear.mixture import mix
from sktime_hdts.core.models.linear.series_ar import fit_series_ar, random_walk
from sktime_hdts.core.preparation.adjustment import adjust
from sktime_hdts.core.preparation.differencing import (
    Integrated,
    apply_filter,
    difference_filter,
)
from sktime_hdts.core.preparation.gaps import Filled
from sktime_hdts.core.preparation.stationarity import Trends
from sktime_hdts.core.preparation.stationary_panel import (
    Lags,
    Treatment,
    make_stationary,
)

PLAIN = Treatment(Lags(2))


def noise(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def stationary(values, unit_root=False, periods=(), treatment=PLAIN):
    adjusted = adjust(values, np.arange(len(values)), periods)
    return make_stationary(
        adjusted, Trends(*np.tile([[unit_root], [False]], values.shape[1])), treatment
    )


def forecast(model, values, steps):
    return model.forecast(values, Covariates.none(len(values) + steps), steps)


def test_both_differences_are_one_after_the_other():
    values, both = noise(30, 1), np.array([True])
    found = apply_filter(values, difference_filter(both, both, 4))
    assert_allclose(found[5:], np.diff(values[4:] - values[:-4], axis=0))


def test_a_differenced_series_starts_with_no_jump():
    changes = fit_series_ar(lfilter([1], [1, -0.7], noise(200, 1), axis=0), 1, None)
    model = Integrated.of(changes, np.array([[1.0], [-1.0]]), np.zeros(1))
    late, resting = np.array([[np.nan], [np.nan], [500.0]]), np.full((3, 1), 500.0)
    assert_allclose(forecast(model, late, 3), forecast(model, resting, 3))


def test_a_seasonal_difference_that_suffices_is_the_only_one():
    seasonal_walks = lfilter([1], [1, 0, 0, 0, -1], noise(200, 5), axis=0)
    values = np.hstack([seasonal_walks, seasonal_walks.cumsum(axis=0)])
    found = stationary(values, True, treatment=Treatment(Lags(2, 4), True))
    assert not found.differenced[:5].any()
    assert found.differenced[5:].sum() >= 4


def test_variances_allow_for_the_fit_and_for_the_pattern():
    n, errors = 60, np.full((60, 3), 60**-0.5)
    plain = stationary(noise(n, 3)).calibrated(errors.copy())
    assert_allclose((plain**2).sum(axis=0), 1 + 8 / n)
    values = 20 * np.tile(noise(12, 3, 1), (5, 1)) + noise(n, 3)
    seasonal = stationary(values, periods=(12,)).calibrated(errors.copy())
    akaike = (n + 11) / (n - 11)  # the final prediction error of 11 parameters
    assert_allclose((seasonal**2).sum(axis=0), akaike * (1 + 8 / n), rtol=0.03)


def test_a_doubtful_mean_is_dropped_only_if_it_is_a_drift():
    values = noise(100, 30) + 0.05
    assert_allclose(
        forecast(stationary(values).own.model, values, 20)[-1],
        values.mean(axis=0),
        atol=0.04,
    )


def test_the_doubtful_drift_of_a_young_series_is_dropped():
    values = noise(100, 300).cumsum(axis=0)
    values[:-9, :200] = np.nan
    slopes = np.diff(forecast(stationary(values, True).own.model, values, 30), axis=0)
    assert np.mean(slopes[-1, :200] ** 2) < 0.6 / 8  # the mean changes have 1 / 8


def test_own_lags_have_no_explosive_root():
    values = lfilter([1], [1, -1.05], noise(100, 3), axis=0)
    for own in Lags(2).fit_own(values).own.T:
        assert np.abs(np.roots([1, *-own])).max() == pytest.approx(1)


def test_a_young_series_neither_predicts_the_others_nor_is_predicted():
    values = noise(100, 4)
    full = fit_debiased(stationary(values).sample, None, 1)
    values[:-6, 0] = np.nan
    links = stationary(values).in_levels(full).apply_lag(np.eye(4), 1)
    assert links[1:, 1:].all()
    assert not links[0, 1:].any()
    assert not links[1:, 0].any()


def test_common_levels_leave_out_the_series_that_begin_late():
    values = 10 + noise(100, 5)
    values[:10, 1:4] = values[:60, 4] = np.nan
    start, levels = stationary(values).common_levels()
    assert start == 10
    assert_allclose(levels, np.nan_to_num(values[10:]) * [1, 1, 1, 1, 0])


def test_filled_cells_do_not_pass_for_good_forecasts():
    values = noise(600, 4)
    values[noise(600, 4, 1) > 0.3] = np.nan
    panel = stationary(values)
    model = panel.observed(Lags(2).fit_own(panel.filled()))
    assert_allclose((model.errors**2).sum(axis=0), np.nanvar(values, axis=0), rtol=0.05)


def test_a_model_of_complete_rows_sees_the_guides_prediction_in_a_gap():
    values = 50 + lfilter([1], [1, -0.8], noise(100, 2), axis=0)
    inner, guide = fit_series_ar(values, 3, None), fit_series_ar(values, 1, None)
    gappy = values.copy()
    gappy[-1, 0], values[-1, 0] = np.nan, forecast(guide, values[:-1], 1)[0, 0]
    assert_allclose(
        forecast(Filled(inner, guide), gappy, 2), forecast(inner, values, 2)
    )


def test_pulling_one_series_back_leaves_the_start_of_a_young_one_alone():
    values = (1 + noise(100, 4)).cumsum(axis=0)
    values[:-3, 0] = np.nan
    differenced = Trends(np.ones(4, dtype=bool), np.zeros(4, dtype=bool))
    own = make_stationary(adjust(values, np.arange(100), ()), differenced, PLAIN).own
    pulled = mix(own.model, random_walk(values), np.array([1, 1, 1, 0.5]))
    found = (x.forecast(values, Covariates.none(102), 2) for x in (pulled, own.model))
    assert_allclose(*(x[:, :3] for x in found))
