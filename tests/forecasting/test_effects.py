"""Curves, lags, special days and closures, through the forecasters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import sktime_hdts as hd

KINDS = [hd.AutoHDForecaster, hd.PooledQuantileForecaster, hd.FactorForecaster]
DAYS = pd.date_range("2022-01-03", periods=448)
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.6, 1.0])
AHEAD = np.arange(1, 29)


def shops(factor, p=4):
    usual = (100 + np.arange(len(DAYS)) / 6) * WEEK[DAYS.day_of_week] * factor
    noise = np.random.default_rng(0).normal(0, 0.04, (len(DAYS), p))
    return pd.DataFrame(usual[:, None] * np.exp(noise), DAYS)


@pytest.mark.parametrize("kind", KINDS)
def test_a_v_a_dip_and_the_first_of_the_month(kind):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"degrees": rng.uniform(0, 32, 448), "deal": 1.0 * (rng.random(448) < 0.2)},
        DAYS,
    )
    mean = 100 + 3 * abs(X["degrees"] - 16) + lfilter([40, -20], [1], X["deal"])
    mean += 60 * (DAYS.day == 1)
    y = pd.DataFrame(mean.to_numpy()[:, None] + rng.normal(0, 2, (448, 4)) - 110, DAYS)
    fitted = kind().fit(y[:420], X[:420], AHEAD)
    assert abs(fitted.predict(X=X[420:]) - y[420:]).mean(axis=None) < 2.2
    assert_allclose(fitted.effects_, [[0, 40]] * 4, atol=1)
    assert 1 not in pd.DatetimeIndex(fitted.outliers_["time"]).day


@pytest.mark.parametrize("kind", KINDS)
def test_closed_days_are_zero_with_no_band(kind):
    flag = np.isin(np.arange(448), [40, 95, 200, 310, 425])
    X, shut = pd.DataFrame({"holiday": flag}, DAYS), flag | (DAYS.day_of_week == 6)
    y = shops(~shut)
    fitted = kind().fit(y[:420], X[:420], AHEAD)
    assert_allclose(fitted.predict(X=X[420:]), y[420:], rtol=0.2)
    assert not fitted.predict_interval(X=X[420:])[shut[420:]].any(axis=None)
    assert not fitted.predict_var(X=X[420:])[shut[420:]].any(axis=None)
    known = pd.DataFrame({0: [50.0]}, DAYS[[425]])
    assert fitted.predict_conditional(known, X=X[420:]).iloc[0].tolist() == [
        50,
        0,
        0,
        0,
    ]


@pytest.mark.parametrize("dated", [True, False])
def test_a_sale_on_a_closed_weekday_opens_it(dated):
    y = shops(DAYS.day_of_week != 6)
    y = y if dated else y.reset_index(drop=True)
    y.iloc[426, 0] = 120
    fitted = hd.FactorForecaster().fit(y[:420]).update(y[420:427], update_params=False)
    assert (fitted.predict([7]).iloc[0] > 0).tolist() == [True, False, False, False]


def test_the_eve_of_a_holiday_is_seen_beyond_the_horizon():
    holiday = np.isin(np.arange(448), [*range(17, 400, 37), 422])
    factor = 1 - 0.5 * holiday + 0.4 * np.roll(holiday, -1) - 0.2 * np.roll(holiday, 1)
    X, y = pd.DataFrame({"holiday": holiday}, DAYS), shops(factor)
    fitted = hd.AutoHDForecaster().fit(y[:420], X[:420])
    forecast = fitted.predict([1, 2, 3, 4], X[420:])
    assert_allclose(forecast.sum(axis=1), y[420:424].sum(axis=1), rtol=0.07)
    assert_allclose(fitted.predict([2], X[420:]), forecast[1:2])


def test_the_plot_shows_the_curve_the_lags_and_the_days():
    pytest.importorskip("matplotlib").use("Agg")
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"$x": rng.uniform(-1, 1, 448), "deal": rng.random(448) < 0.2}, DAYS
    )
    y = (
        30 * abs(X["$x"])
        + lfilter([40, -20], [1], 1.0 * X["deal"])
        - 25 * (DAYS.day == 3)
    )
    fitted = hd.FactorForecaster().fit(
        shops(0, 2).add(y, axis=0) + rng.normal(size=(448, 2)), X
    )
    days, curve, lags = hd.plotting.plot_effects(fitted)
    days.figure.canvas.draw()
    assert days.get_xticklabels()[0].get_text() == "day 3"
    assert days.patches[0].get_height() == pytest.approx(-25, abs=2)
    x, effect = curve.lines[0].get_data()
    assert_allclose(effect - effect[20], 30 * abs(x), atol=3)
    assert_allclose([bar.get_height() for bar in lags.patches], [40, -20], atol=1)
    with pytest.raises(ValueError, match="no effects to plot"):
        hd.plotting.plot_effects(hd.FactorForecaster().fit(shops(1)[:50]))
