import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import sktime_hdts as hd
from sktime_hdts.core.distribution.marginals import FITTED_LEVELS
from sktime_hdts.core.inference.scoring import pinball
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.quantile import network, perceptron
from sktime_hdts.core.recipes import with_network

N, AHEAD = 2800, np.arange(1, 25)
HOURS = pd.date_range("2023-01-02", periods=N + 200, freq="h")


@pytest.fixture(scope="module", autouse=True)
def quick():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(perceptron, "_STEPS", 300)
        patch.setattr(network, "_EXAMPLES", 10_000)
        patch.setattr(with_network, "_PERCEPTRONS", 1)
        yield


@pytest.fixture(scope="module")
def market():
    """The wind matters only while the level is high, and the first hour is closed."""
    rng = np.random.default_rng(0)
    wind = rng.uniform(-1, 1, (len(HOURS), 1))
    state = np.sin(np.arange(len(HOURS))[:, None] / [70, 90, 110])
    y = 60 + 20 * state + 15 * wind * (state > 0) + rng.normal(size=state.shape)
    y = pd.DataFrame(y * (HOURS.hour > 0).reshape(-1, 1), HOURS)
    X = pd.DataFrame(
        {"wind": wind[:, 0], "useless": rng.normal(size=len(HOURS))}, HOURS
    )
    return hd.AutoHDForecaster().fit(y[:N], X[:N], AHEAD), y, X


def test_it_learns_what_no_sum_of_effects_can(market):
    fitted, y, X = market
    without = pickle.loads(pickle.dumps(fitted))
    without._model = fitted._model.inner
    errors = [(x.predict(X=X) - y).abs().mean(axis=None) for x in (fitted, without)]
    assert errors[0] < 0.8 * errors[1]
    assert "neural network" in str(fitted.summary())
    assert not np.ptp(fitted._model.network.regressors[2:, 1]), (
        "a useless regressor is shown"
    )


def test_the_distribution_holds_together(market):
    fitted, _, X = market
    closed = HOURS[N : N + 24].hour == 0
    assert not fitted.predict_interval(X=X)[closed].any(axis=None)
    paths = fitted.sample_paths([3], X, n_paths=4000, random_state=0)
    assert_allclose(paths.mean(), fitted.predict([3], X).iloc[0], rtol=0.01)
    assert_allclose(paths.var(), fitted.predict_var([3], X).iloc[0], rtol=0.2)
    assert_allclose(fitted.predict([5, 190], X)[:1], fitted.predict([5], X), rtol=1e-5)
    assert list(fitted.events_.columns[:2]) == ["series", "start"]


@pytest.mark.parametrize(("rows", "value"), [(1, 1e6), (20, 0.0)])
def test_a_misprint_or_a_closure_is_left_to_the_blend(market, rows, value):
    fitted, y, X = market
    new = y[N : N + 20].copy()
    new.iloc[-rows:, 0] = value
    joined = pickle.loads(pickle.dumps(fitted)).update(new, X, update_params=False)
    forecast = joined.predict_quantiles([9, 10], X, 0.5).iloc[:, 0]
    joined._model = joined._model.inner
    assert_allclose(
        forecast, joined.predict_quantiles([9, 10], X, 0.5).iloc[:, 0], atol=5
    )


def test_a_forecast_reads_only_the_last_rows_and_no_later_ones(market):
    fitted, y, X = market
    model, values = fitted._model.network, y.to_numpy().copy()
    exog, rows = Covariates.of(X.to_numpy()), (np.array([N]), np.array([N + 30]))
    before = model.marginals(values, exog, *rows, np.arange(3))
    values[N + 1 :] = values[: N + 1 - model.order] = 1e6
    assert_allclose(model.marginals(values, exog, *rows, np.arange(3)), before)


def test_it_stays_out_where_it_cannot_help():
    y = np.random.default_rng(0).normal(size=(500, 17)) + np.arange(500)[:, None] % 7
    assert "neural network" not in str(hd.AutoHDForecaster(7).fit(y, fh=1).summary())


def test_units_and_the_order_of_the_series_do_not_matter():
    y = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(500, 3)), axis=0)
    exog, rows = Covariates.none(505), (np.array([499]), np.array([502]), np.arange(3))
    first, second = (
        network.fit_network(x, exog[:500], (7, 28), 1).marginals(x, exog, *rows)
        for x in (y, 1000 * y[:, ::-1] + 5)
    )
    assert_allclose((second[:, ::-1] - 5) / 1000, first, atol=0.02)


def test_the_gradient_is_that_of_the_pinball_loss():
    rng = np.random.default_rng(0)
    inputs, targets = rng.normal(size=(40, 3)), rng.normal(size=40)
    fitted = perceptron.fit_perceptron(np.float32(inputs), np.float32(targets), rng)
    start = [w + 0.1 * rng.normal(size=w.shape) for w in fitted.weights]
    moves = [1e-7 * rng.normal(size=w.shape) for w in start]

    def loss(weights):
        quantiles = replace(fitted, weights=weights).layers(inputs)[-1]
        return pinball(targets[:, None] - quantiles, FITTED_LEVELS).mean(axis=0).sum()

    gradient = replace(fitted, weights=start).gradient(inputs, targets)
    change = loss([w + move for w, move in zip(start, moves, strict=True)]) - loss(
        start
    )
    assert_allclose(gradient @ np.concatenate(moves, axis=None), change, rtol=1e-3)
