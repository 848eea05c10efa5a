"""Closures, steps, growth and bounds, as the forecasters of raw panels answer them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sktime_hdts as hd

BOTH = pytest.mark.parametrize("kind", [hd.AutoHDForecaster, hd.FactorForecaster])
YEAR = np.arange(1, 13)


def shops(n, p=5, freq="M", noise=2.0):
    index = pd.period_range("2016-01-01", periods=n, freq=freq)
    return pd.DataFrame(
        100 + noise * np.random.default_rng(0).normal(size=(n, p)), index
    )


def growing(n=84):
    logs = np.log(shops(n, 8, noise=3.0))
    return np.exp(logs + 0.04 * np.arange(n)[:, None])


def band(forecaster, fh):
    table = forecaster.predict_interval(fh, coverage=0.9).to_numpy()
    return table[:, 0::2], table[:, 1::2]


def fitted(kind, y, refit, fh):
    if refit:
        return kind().fit(y, fh=fh)
    return kind().fit(y[:-20], fh=fh).update(y[-20:], update_params=False)


@BOTH
@pytest.mark.parametrize("refit", [True, False])
def test_three_closed_days_are_probably_a_pause(kind, refit):
    y = shops(200, freq="D")
    y.iloc[-3:] = 0
    forecaster = fitted(kind, y, refit, [1, 30])
    lower, upper = band(forecaster, [1, 30])
    assert (lower[0] == 0).all() and (upper[0] > 95).all()
    assert (forecaster.predict().iloc[1] > 90).all()
    assert forecaster.events_["kind"].tolist() == ["closure"] * 5


def test_zeros_are_judged_by_the_calendar_the_panel_and_the_past():
    def at_last(freq, closed, earlier=False):
        y = shops(150, freq=freq)
        y.iloc[-4:, :closed] = 0
        if earlier:
            y.iloc[40:46, 0] = y.iloc[90:96, 0] = 0
        return hd.FactorForecaster().fit(y).predict([30]).iloc[0, 0]

    alone = at_last("M", 1)
    assert alone < 30
    assert min(at_last("D", 1), at_last("M", 5), at_last("M", 1, earlier=True)) > 65


def test_paths_and_moments_agree_while_a_series_is_closed():
    y, fh = shops(100, 3), [1, 2, 6]
    y.iloc[-2:, :2] = 0
    forecaster = hd.FactorForecaster().fit(y)
    paths = forecaster.sample_paths(fh, n_paths=20_000, random_state=0).to_numpy()
    paths = paths.reshape(-1, 3, 3)
    assert (np.diff(1 * (paths > 0), axis=1) >= 0).all()  # once open, it stays open
    assert_allclose(paths.mean(axis=0), forecaster.predict(fh), atol=1.5)
    across = forecaster.predict_covariance([2])
    assert_allclose(np.cov(paths[:, 1].T), across, atol=60)
    over_time = forecaster.predict_var(fh, cov=True)[0]
    assert_allclose(np.cov(paths[:, :, 0].T), over_time, atol=60)
    known = pd.DataFrame({0: [101.0], 1: [0.0]}, [y.index[-1] + 1])
    scenario = forecaster.predict_conditional(known, fh=[1, 2]).to_numpy()
    assert_allclose(scenario[:, 0], [101, 100], atol=2)
    assert scenario[0, 1] == 0 < scenario[1, 1] < forecaster.predict([2]).iloc[0, 1]


@BOTH
def test_regressors_have_no_effect_on_a_stopped_series(kind):
    X = shops(100, 1, noise=1.0)[::-1].set_axis(shops(100).index) - 100
    y = (shops(100) + 20 * (X.to_numpy() - X.min().item()))[:88]
    y.iloc[-15:, 0] = 0
    forecaster = kind().fit(y, X[:88], fh=YEAR)
    assert forecaster.events_["kind"].tolist() == ["stop"]
    assert forecaster.predict(X=X[88:])[0].max() < 2


def test_a_stop_is_remembered_long_after_it_has_left_the_window():
    y = shops(1500, 3, "D")
    y.iloc[150:, 0] = 0
    forecaster = hd.FactorForecaster().fit(y[:120]).update(y[120:], update_params=False)
    assert_allclose(forecaster.predict([5]), [[0, 100, 100]], atol=1)


@BOTH
def test_zeros_before_a_launch_are_as_missing_values(kind):
    y = shops(72)
    y.iloc[:50, :2] = 0.0
    bands = [band(kind().fit(x, fh=[3]), [3]) for x in (y, y.mask(y == 0))]
    assert_allclose(*bands)


@pytest.mark.parametrize(
    ("kind", "size", "age", "p", "refit"),
    [
        (hd.AutoHDForecaster, 50, 6, 5, True),
        (hd.PooledQuantileForecaster, -50, 3, 1, False),
        (hd.FactorForecaster, 50, 3, 5, True),
        (hd.SegmentForecaster, -20, 15, 5, False),
        (hd.CointegrationForecaster, 900, 40, 5, True),
        (hd.FactorAugmentedAR, 20, 2, 5, True),
    ],
)
def test_a_step_neither_goes_on_nor_is_undone(kind, size, age, p, refit):
    y = shops(84, p)
    y.iloc[-age:] += size
    forecaster = fitted(kind, y, refit, [12])
    assert_allclose(forecaster.predict(), 100 + size, atol=5)
    assert_allclose(forecaster.events_["size"], [size] * p, atol=5)
    assert f"Events: shift {p}." in forecaster.summary()


def test_a_step_does_not_hide_the_season():
    season = 20 * np.sin(np.pi * np.arange(48) / 6)[:, None]
    y = shops(48, 10) + season
    y.iloc[30:] += 50
    forecaster = hd.FactorForecaster().fit(y[:36])
    assert forecaster.sp_ == 12
    assert (forecaster.predict(YEAR) - y[36:]).abs().mean(axis=None) < 4


def test_a_shift_after_the_fit_is_not_forgotten():
    y = shops(1700, 2, "D")
    y.iloc[150:] += 50
    forecaster = hd.FactorForecaster().fit(y[:120])
    for rows in (y[120:900], y[900:]):
        forecaster.update(rows, update_params=False)
    assert_allclose(forecaster.predict([30]), 150, atol=4)


def test_a_scenario_is_read_at_the_new_level():
    y = shops(84)
    y.iloc[-4:] += 50
    forecaster = hd.FactorForecaster().fit(y)
    usual = forecaster.predict([1, 2])
    assert_allclose(forecaster.predict_conditional(usual[[0]][:1], fh=[1, 2]), usual)


def test_residuals_after_an_update_know_no_later_row():
    y = shops(84, 3)
    y.iloc[74:, 0] += 40
    y.iloc[76:79, 1], y.iloc[78:80, 2] = 0, 300
    forecaster, errors = hd.FactorForecaster().fit(y[:72]), []
    before = forecaster.predict_residuals()
    for row in range(72, 84):
        errors.append(y.iloc[row] - forecaster.predict(1).iloc[0])
        forecaster.update(y[row : row + 1], update_params=False)
    assert_allclose(forecaster.predict_residuals(), [*before.to_numpy(), *errors])


def test_spikes_that_come_often_stay_in_the_band():
    y = shops(400, 6, "D")
    y.iloc[7::29, 0] += 60
    y.iloc[200, 1] += 60
    forecaster = hd.PooledQuantileForecaster().fit(y, fh=[3])
    highest = forecaster.predict_quantiles(alpha=[0.99]).to_numpy()[0]
    assert highest[0] > 150 and (highest[1:] < 110).all()


@BOTH
def test_a_ceiling_binds_until_it_is_passed(kind):
    season = 15 * np.sin(np.pi * np.arange(96) / 6)[:, None]
    y = (shops(96) - 8 + season).clip(upper=100)
    forecaster = kind().fit(y, fh=YEAR)
    assert band(forecaster, YEAR)[1].max() == 100
    assert forecaster.sample_paths(n_paths=50, random_state=0).max(axis=None) == 100
    later = pd.DataFrame(101.0, [y.index[-1] + 1], y.columns)
    assert band(forecaster.update(later, update_params=False), YEAR)[1].max() > 101


@BOTH
def test_compound_growth_goes_on(kind):
    y = growing()
    forecaster = kind().fit(y[:72], fh=YEAR)
    lower, upper = band(forecaster, YEAR)
    assert ((lower <= y[72:]) & (y[72:] <= upper)).mean(axis=None) > 0.8
    assert_allclose((forecaster.predict() / y[72:]).mean(axis=None), 1, atol=0.03)
    assert "logarithms" in forecaster.summary()
    assert_allclose(
        pickle.loads(pickle.dumps(forecaster)).predict(), forecaster.predict()
    )


def test_paths_and_responses_agree_with_the_forecasts_in_logarithms():
    y = (1.04 * shops(84, 8, noise=4.0) / 100).cumprod()
    forecaster = hd.FactorForecaster().fit(y)
    assert "logarithms" in forecaster.summary()
    usual = forecaster.predict(YEAR)
    paths = forecaster.sample_paths([12], n_paths=20_000, random_state=0)
    assert_allclose(paths.mean(), usual.iloc[-1], rtol=0.01)
    assert_allclose(paths.var(), forecaster.predict_var([12]).iloc[0], rtol=0.05)
    size = 0.01 * usual.iloc[0, 0]
    scenarios = [usual[:1], usual[:1] + size * (y.columns == 0)]
    low, high = (forecaster.predict_conditional(x, fh=YEAR)[0] for x in scenarios)
    response = forecaster.impulse_response(11, shocks=0, kind="unit")[0]
    assert_allclose(response, (high - low) / size, rtol=0.2)


def test_the_plot_circles_and_names_the_events():
    y = shops(60, 2)
    y.iloc[50, 0], y.iloc[-2:, 0] = 300, 0
    ax = hd.plotting.plot_forecast(hd.FactorForecaster().fit(y), series=0)
    assert [text.get_text() for text in ax.texts] == ["outlier", "closure"]
    assert [list(line.get_ydata()) for line in ax.lines[2:]] == [[300], [0, 0]]


def test_the_textbook_forecasters_have_no_events():
    y = shops(60)
    assert not hasattr(hd.AutoVAR(1).fit(y), "events_")
    assert not hasattr(hd.FactorForecaster(prepare=None).fit(y), "events_")
