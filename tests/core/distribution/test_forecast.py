"""Conditional forecasts against the Gaussian formula written out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import sktime_hdts as hd
from sktime_hdts.core.distribution import uncertainty
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import random_walk
from sktime_hdts.core.models.linear.vector_ar import fit_vector_ar
from tests.support import small_panel

VALUES = small_panel(150, 4).to_numpy()
MODEL = fit_vector_ar(VALUES, 2, None)


def forecast_from(history, model=MODEL, **options):
    constants = np.full(history.shape[1], np.nan)
    exog = Covariates.none(len(history) + 30)
    return Forecast(model, history, exog, constants, **options)


def gaussian_formula(history, known):
    """Mean (steps, p) and covariance (steps, p, steps, p) of a VAR given ``known``."""
    steps, p = known.shape
    system = np.eye(steps * p)
    for lag, coef in enumerate(MODEL.coef, start=1):
        system -= np.kron(np.eye(steps, k=-lag), coef.T)
    effects = np.linalg.inv(system)
    joint = effects @ block_diag(*[MODEL.errors.T @ MODEL.errors] * steps) @ effects.T
    mean = MODEL.forecast(history, Covariates.none(len(history) + steps), steps).ravel()
    seen = ~np.isnan(known.ravel())
    gain = joint[:, seen] @ np.linalg.inv(joint[np.ix_(seen, seen)])
    mean = mean + gain @ (known.ravel() - mean)[seen]
    return mean.reshape(steps, p), (joint - gain @ joint[seen]).reshape(2 * (steps, p))


def assert_law(forecast, steps, mean, covariance):
    across = np.einsum("hihj->hij", covariance)
    over_time = np.einsum("higi->ihg", covariance)
    assert_allclose(forecast.point(steps), mean, atol=1e-9)
    assert_allclose(forecast.variance(steps), np.einsum("hii->hi", across), atol=1e-9)
    assert_allclose(forecast.series_covariance(steps), across, atol=1e-9)
    assert_allclose(forecast.horizon_covariance(steps), over_time, atol=1e-9)
    paths = forecast.paths(steps, 20000, np.random.default_rng(0))
    flat = paths.transpose(0, 2, 1).reshape(mean.size, -1)
    size = covariance.max()
    assert_allclose(flat.mean(axis=1), mean.ravel(), atol=0.04 * np.sqrt(size))
    assert_allclose(np.cov(flat), covariance.reshape(mean.size, -1), atol=0.05 * size)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("edge", [0, 1, 3])
def test_any_pattern_equals_the_gaussian_formula(seed, edge):
    rng = np.random.default_rng(seed)
    known = np.where(rng.random((8, 4)) < 0.4, rng.normal(size=(8, 4)), np.nan)
    known[6:] = known[:edge, 0] = np.nan
    known[0, 1:] = 0.5
    mean, covariance = gaussian_formula(VALUES, known)
    forecast = forecast_from(np.vstack([VALUES, known[:edge]])).given(known[edge:])
    steps = np.arange(1, 9 - edge)
    assert_law(forecast, steps, mean[edge:], covariance[edge:, :, edge:])
    assert_allclose(forecast.point(steps[:1]), mean[edge : edge + 1], atol=1e-9)


def test_late_series_are_nowcast_and_the_others_keep_their_one_step_fit():
    known = np.full((5, 4), np.nan)
    known[0, 1:], known[1, 2:] = [1.0, -1.0, 2.0], [0.0, 3.0]
    mean, covariance = gaussian_formula(VALUES, known)
    history = np.vstack([VALUES, known[:2]])
    forecast, edge, late = (
        forecast_from(history),
        np.array([-1, 0]),
        np.isnan(known[:2]),
    )
    assert_law(forecast, np.arange(1, 4), mean[2:], covariance[2:, :, 2:])
    fitted = MODEL.fitted(history, Covariates.none(len(history)))[-2:]
    assert_allclose(forecast.point(edge), np.where(late, mean[:2], fitted))
    variance = np.einsum("hihi->hi", covariance)[:2]
    one_step = (MODEL.errors**2).sum(axis=0)
    assert_allclose(forecast.variance(edge), np.where(late, variance, one_step))


def test_a_misprint_in_the_edge_moves_others_by_a_bounded_amount():
    edge = np.array([[np.nan, 1e9, np.nan, np.nan]])
    nowcast = forecast_from(np.vstack([VALUES, edge])).point(np.array([0]))[0]
    assert np.abs(nowcast).max() < 12 * VALUES.std(axis=0).max()


def test_without_nowcasts_a_late_series_runs_on_from_its_own_past():
    history, steps = np.vstack([VALUES, [np.nan, 5, 5, 5]]), np.arange(1, 3)
    forecast = forecast_from(history, nowcasts=False)
    expected = MODEL.forecast(history, Covariates.none(len(history) + 2), 2)
    assert_allclose(forecast.point(steps), expected)
    further = forecast_from(VALUES).variance(steps + 1)
    assert_allclose(forecast.variance(steps)[:, 0], further[:, 0])


def test_a_series_long_gone_keeps_its_uncertainty_and_its_last_value():
    values = np.random.default_rng(0).standard_normal((900, 1)).cumsum(axis=0)
    values = values + 0.1 * np.random.default_rng(1).standard_normal((900, 3)).cumsum(0)
    model, history, step = random_walk(values), values.copy(), np.array([1])
    history[400:, 0] = history[-1, 1] = np.nan
    forecast = forecast_from(history, model)
    assert forecast.variance(step)[0, 0] > 90
    assert forecast.point(step)[0, 0] == pytest.approx(values[399, 0], abs=4)
    # Its next value mostly tells of the gap, and little of the others' next step.
    seen = forecast.given(forecast.point(step) + np.array([10, np.nan, np.nan]))
    assert abs(seen.point(step) - forecast.point(step))[0, 2] < 2


def test_only_the_last_rows_of_a_gappy_history_are_read(monkeypatch):
    history = np.tile(VALUES, (20, 1))
    history[1::2, 0] = np.nan
    history[-1] = 1.0
    history[-2, 0] = np.nan
    expected = MODEL.forecast(history, Covariates.none(len(history) + 1), 1)
    lengths, original = [], type(MODEL).forecast

    def counting(self, rows, *rest):
        lengths.append(len(rows))
        return original(self, rows, *rest)

    monkeypatch.setattr(type(MODEL), "forecast", counting)
    assert_allclose(forecast_from(history).point(np.array([1])), expected)
    assert max(lengths) < 300


def test_rough_gaps_spare_the_far_exact_variances_and_stay_close(monkeypatch):
    values = np.random.default_rng(0).standard_normal((200, 120)).cumsum(axis=0)
    values += values[:, :1]
    fitted = hd.FactorForecaster().fit(pd.DataFrame(values))
    values[-40:, 1] = np.nan
    exact = forecast_from(values, fitted._model.inner, nowcasts=False)
    asked, error_variance = [], uncertainty.error_variance

    def recorded(model, steps, roughly=False, *more):
        asked.append(0 if roughly else steps)
        return error_variance(model, steps, roughly, *more)

    steps = np.array([1, 2])
    wanted = exact.variance(steps)
    monkeypatch.setattr(uncertainty, "error_variance", recorded)
    found = forecast_from(values, fitted._model, nowcasts=False)
    found = fitted._model._of_cleaned(found, values).variance(steps)
    assert max(asked) == 2
    assert_allclose(found[:, 1], wanted[:, 1], rtol=0.1)
    assert_allclose(np.delete(found, 1, axis=1), np.delete(wanted, 1, axis=1))
