"""Panels as people have them: every forecaster is sensible, and the prepared ones right."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.catalogue import FORECASTERS, PREPARED, fresh, over

MONTHS = pd.period_range("2010-01", periods=132, freq="M")
YEAR = np.array([-9, -11, -3, 0, 2, 6, 7, 1, -4, -6, 1, 36.0])[MONTHS.month - 1]
STEPS = np.arange(1, 13)
WITH_GAPS = [
    n for n, f in FORECASTERS.items() if f.get_tag("capability:missing_values")
]

pytestmark = pytest.mark.filterwarnings("ignore:.*explosive fit")


def shops(shape=YEAR, n_series=8, noise=1.0, seed=0):
    draws = np.random.default_rng(seed).normal(size=(len(MONTHS), n_series))
    values = 100 + np.asarray(shape)[:, None] + noise * draws
    return pd.DataFrame(values, MONTHS).add_prefix("s")


def rmse(found, actual):
    return np.sqrt(np.mean((np.asarray(found) - np.asarray(actual)) ** 2))


def oddities(n, rng, gaps):
    rows, late = np.arange(n), int(rng.integers(2, 7))
    odd = {
        "intermittent": rng.poisson(0.15, n) * rng.integers(1, 30, n) + (rows == 3),
        "dying": rng.normal(50, 5, n) * (rows < n - rng.integers(4, 20)),
        "spiking": rng.normal(20, 2, n) + 2000 * (rows == n - rng.integers(1, 12)),
        "rising": np.r_[
            np.zeros(n - late), np.geomspace(rng.uniform(0.01, 3), 40, late)
        ],
        "cumulative": rng.poisson(np.exp(rows / n * rng.uniform(1, 6))).cumsum(),
    }
    if gaps:
        odd["young"] = np.where(
            rows >= n - rng.integers(2, 16), rng.normal(80, 20, n), np.nan
        )
    return odd


@over(FORECASTERS)
def test_odd_series_never_give_an_absurd_forecast(name):
    """A year ahead, nothing is beyond ten times the largest value that it has had."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(70, 130))
        y = shops(YEAR + seed * 0.2 * np.arange(132), 3, 3.0, seed)[:n]
        y = y.assign(**oddities(n, rng, name in WITH_GAPS))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            fitted = fresh(name).fit(y)
        multiples = fitted.predict(STEPS).abs().max() / y.abs().max()
        assert (multiples < 10).all(), (seed, multiples.to_dict())
        variance = fitted.predict_var(STEPS)
        assert (np.isfinite(variance) & (variance > 0)).all(axis=None), seed


@over(["VAR", "AR", "shrunk VAR", "published segments", "FactorAugmentedAR"])
def test_an_explosive_fit_is_pulled_back_with_one_warning(name):
    y = shops(np.zeros(132), 4)[:60].assign(s0=1.25 ** np.arange(60))
    with pytest.warns(UserWarning, match="explosive fit for .*'s0'") as caught:
        fitted = fresh(name).fit(y)
    assert len(caught) == 1
    assert fitted.predict(24)["s0"].abs().max() < 10 * y["s0"].max()


@over(FORECASTERS)
def test_a_series_that_starts_after_fit_is_followed(name):
    y = shops(np.zeros(132), 5)
    y.iloc[:110, 0] = 0.0
    fitted = fresh(name).fit(y[:110]).update(y[110:], update_params=False)
    assert abs(fitted.predict(1)["s0"].iloc[0] - 100) < 15
    assert fitted.predict_var(1)["s0"].iloc[0] > 0.5


@over([*PREPARED, "seasonal AutoHD", "PooledQuantileForecaster", "RegimeForecaster"])
@pytest.mark.parametrize("seen_in_fit", [True, False])
def test_a_discontinued_series_stays_near_zero(name, seen_in_fit):
    y = shops(n_series=5)
    y.iloc[-8:, 0] = 0.0
    fitted = (
        fresh(name).fit(y if seen_in_fit else y[:-8]).update(y, update_params=False)
    )
    assert fitted.predict(STEPS)["s0"].abs().max() < 8


@over(PREPARED)
def test_trend_and_season_continue_through_gaps(name):
    y = shops(YEAR + 0.4 * np.arange(132))
    train = y[:120].mask(np.random.default_rng(1).random((120, 8)) < 0.08)
    train.iloc[:50, 1] = np.nan
    fitted = fresh(name).fit(train)
    assert fitted.sp_ == 12
    assert rmse(fitted.predict(STEPS), y[120:]) < 1.8


@over(PREPARED)
def test_a_young_series_borrows_the_season(name):
    y = shops(YEAR + 0.3 * np.arange(132))
    y["s0"] *= 3
    for age in (3, 8, 14):
        train = y[:118].copy()
        train.iloc[:-age, 0] = np.nan
        found = fresh(name).fit(train).predict(STEPS)["s0"]
        assert found.idxmax().month == 12
        assert rmse(found, y["s0"][118:130]) < 20, age


@over(PREPARED)
@pytest.mark.parametrize("row", [110, 118, 119])
def test_a_spike_is_listed_and_does_not_come_back(name, row):
    y = shops(noise=3)
    train = y[:120].copy()
    train.iloc[row, 0] = 10_000
    fitted = fresh(name).fit(train)
    assert fitted.outliers_.to_numpy().tolist() == [[MONTHS[row], "s0", 10_000]]
    assert rmse(fitted.predict(STEPS)["s0"], y["s0"][120:]) < 7


@over(PREPARED)
def test_an_episode_in_all_series_does_not_recur(name):
    y = shops(YEAR + 0.2 * np.arange(132))
    train = y[:120].copy()
    train.iloc[110:114] -= np.array([[40], [70], [50], [25]])
    assert rmse(fresh(name).fit(train).predict(STEPS), y[120:]) < 2


@over(PREPARED)
def test_a_level_shift_is_no_outlier(name):
    y = shops(YEAR + 30.0 * (np.arange(132) >= 108))
    fitted = fresh(name).fit(y[:120])
    assert fitted.outliers_.empty
    assert rmse(fitted.predict(3), y[120:123]) < 5


@over(PREPARED)
def test_a_quarterly_series_continues_from_its_last_value(name):
    y = shops(np.arange(132.0))
    train = y[:120].copy()
    train.iloc[np.arange(120) % 3 != 2, 0] = np.nan
    assert_allclose(fresh(name).fit(train).predict([3, 6])["s0"], [222, 225], atol=4)


@over(PREPARED)
def test_a_promotion_is_not_given_decembers_peak(name):
    promo = 1.0 * ((MONTHS.month == 12) & (MONTHS.year % 2 == 0))
    promo[120:] = MONTHS[120:].month == 5
    X, y = pd.DataFrame({"promo": promo}, MONTHS), shops(YEAR + 10 * promo)
    fitted = fresh(name).fit(y[:120], X[:120])
    assert rmse(fitted.predict(STEPS, X[120:]), y[120:]) < 1.6


@over(PREPARED)
def test_two_seasons(name):
    hours = pd.date_range("2024-01-01", periods=24 * 56, freq="h")
    shape = 20 * (hours.hour > 7) + 15 * (hours.day_of_week > 4)
    draws = np.random.default_rng(0).normal(size=(len(hours), 4))
    y = pd.DataFrame(100 + shape[:, None] + draws, hours)
    fitted = fresh(name).fit(y[:-168])
    assert fitted.sp_ == [24, 168]
    assert rmse(fitted.predict(np.arange(1, 169)), y[-168:]) < 1.3


@over(PREPARED)
def test_residuals_near_an_outlier_are_what_the_forecasts_missed_by(name):
    y = shops(noise=2)
    y.iloc[123, 0], y.iloc[125:128, 1] = 900, -300
    fitted, errors = fresh(name).fit(y[:120]), []
    for row in range(120, 132):
        errors.append(y.iloc[row] - fitted.predict(1).iloc[0])
        fitted.update(y[row : row + 1], update_params=False)
    assert_allclose(fitted.predict_residuals()[120:], errors, atol=1e-8)


@over(PREPARED)
def test_exact_trends_and_patterns_do_not_disturb_the_others(name):
    y = shops(n_series=3).assign(line=0.1 * np.arange(132), wave=1e3 + YEAR / 7)
    train = y[:120].copy()
    train.iloc[-1, 3:] = np.nan
    fitted = fresh(name).fit(train)
    assert rmse(fitted.predict(STEPS), y[120:]) < 1.2
    assert (fitted.predict_var(STEPS) < 4).all(axis=None)


@over(PREPARED)
def test_a_quarterly_straight_line_has_intervals_of_some_width(name):
    y = shops(np.zeros(132), 3)[:61]
    y["line"] = np.where(np.arange(61) % 3 == 2, np.arange(61), np.nan)
    bounds = fresh(name).fit(y).predict_interval(STEPS[:6])["line"].to_numpy()
    assert (bounds[:, 1] - bounds[:, 0] > 1e-6).all()
