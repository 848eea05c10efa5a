"""A long panel is fitted on its last rows, and all of its rows stay in view."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import sktime_hdts as hd
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear import autoregression
from sktime_hdts.core.preparation import window
from sktime_hdts.core.preparation.pipeline import prepare_panel
from sktime_hdts.core.preparation.window import window_start
from sktime_hdts.core.recipes.linear import fit_linear

N_ROWS = 400
PREPARED = [hd.AutoHDForecaster, hd.PooledQuantileForecaster, hd.FactorAugmentedAR]


@pytest.fixture
def short_window(monkeypatch):
    monkeypatch.setattr(window, "_FEWEST_ROWS", N_ROWS)
    monkeypatch.setattr(window, "_FEWEST_VALUES", 0)


def noise(n, p=4):
    return np.random.default_rng(0).standard_normal((n, p))


def days(n, p=4):
    """Its one-step errors have variance 1."""
    week = 3 * np.sin(2 * np.pi * np.arange(n)[:, None] / 7 + np.arange(p))
    values = 50 + week + lfilter([1], [1, -0.6], noise(n, p), axis=0)
    return pd.DataFrame(values, pd.date_range(end="2024-12-20", periods=n))


def rows_learned(fitted):
    return len(fitted._model.shocks()[0])


@pytest.mark.parametrize(
    ("n", "p", "periods", "expected"),
    [
        (8784, 21, (24, 168), 8784),
        (52_704, 21, (144,), 8784),
        (52_704, 21, (144, 1008), 10_080),
        (52_704, 8, (24, 8766), 52_704),
        (52_704, 1, (24,), 52_704),
        (11_000, 500, (), 10_000),
    ],
)
def test_the_window_suits_the_seasons_and_the_width(n, p, periods, expected):
    assert n - window_start(noise(n, p), periods) == expected


@pytest.mark.parametrize(
    ("rows", "value", "expected"),
    [
        (slice(1000, None), np.nan, 800),  # it ended
        (slice(1000, None), 0.0, 850),  # it stopped
        (slice(1000, -50), np.nan, 850),  # it paused
        (slice(100, None), np.nan, 0),  # it has few values
        (slice(None, None, 3), np.nan, 1600),  # it has gaps
        (slice(None, -20), np.nan, 1600),  # it is young
        (slice(None), 5.0, 1600),  # it never moved
    ],
)
def test_a_series_draws_the_window_back_to_its_values(
    short_window, rows, value, expected
):
    values = noise(2000)
    values[rows, 0] = value
    assert window_start(values, ()) == expected


def test_a_constant_that_ended_early_is_in_the_window(short_window):
    values = noise(2000)
    values[:, 0] = np.where(np.arange(2000) < 300, 5.0, np.nan)
    assert window_start(values, ()) == 250


@pytest.mark.parametrize(
    "kind", [hd.AutoHDForecaster, hd.FactorForecaster, hd.CointegrationForecaster]
)
def test_more_rows_add_none_to_the_fit(short_window, kind):
    y = days(4000).reset_index(drop=True)
    long, short = (kind(sp=7).fit(rows, fh=[1, 2]) for rows in (y, y[-2000:]))
    assert rows_learned(long) == rows_learned(short) == N_ROWS
    assert_allclose(long.predict(), short.predict(), atol=0.5)


@pytest.mark.parametrize(
    "forecaster",
    [
        hd.AutoVAR(1),
        hd.FactorForecaster(prepare=None),
        hd.CointegrationForecaster(deterministic="li"),
        hd.FactorForecaster(forecaster=hd.FactorAugmentedAR()),
    ],
)
def test_textbook_and_inner_models_keep_all_rows(short_window, forecaster):
    assert rows_learned(forecaster.fit(days(1000))) == 1000


@pytest.mark.parametrize("kind", PREPARED)
def test_early_rows_keep_their_events_and_residuals(short_window, kind):
    y = days(1500)
    y.iloc[[200, 1400], 0] += 30
    y.iloc[:500, 1] -= 25
    y.iloc[:100, 2] = 0.0
    y.iloc[600:620, 3] = 0.0
    fitted = kind().fit(y[:-10], fh=1)
    y.iloc[-5, 0] += 30
    fitted = pickle.loads(pickle.dumps(fitted.update(y[-10:], update_params=False)))
    assert fitted.outliers_["time"].tolist() == y.index[[200, 1400]].tolist()
    events = fitted.events_
    assert list(
        zip(events["kind"], y.index.get_indexer(events["start"]), strict=True)
    ) == [
        ("launch", 100),
        ("outlier", 200),
        ("shift", 500),
        ("closure", 600),
        ("outlier", 1400),
        ("outlier", 1495),
    ]
    early = fitted.predict_residuals()[230:480]
    assert (early.mean().abs() < 0.5).all() and (early.std() < 1.2).all()
    assert not hasattr(fitted.reset(), "outliers_")


def test_a_refit_replaces_the_outliers(short_window):
    y = days(1000)
    y.iloc[[100, 600], 0] += 30
    fitted = hd.FactorAugmentedAR().fit(y[:300])
    assert len(fitted.outliers_) == 1
    assert len(fitted.update(y[300:]).outliers_) == 2


def test_a_holiday_and_a_regressor_are_learned_from_before_the_window(short_window):
    y = days(2207).shift(7, freq="D")
    X = pd.DataFrame({"strike": 0.0}, y.index)
    X.iloc[[*range(100, 1000, 50), -5]] = 1.0
    y = y.sub(20 * X["strike"] + 15 * (y.index.strftime("%m%d") == "1225"), axis=0)
    fitted = hd.PooledQuantileForecaster().fit(y[:-7], X[:-7], fh=range(1, 8))
    assert_allclose(fitted.predict(X=X[-7:]), y[-7:], atol=5)


def test_a_series_that_ended_early_keeps_its_own_level_and_season(short_window):
    y = days(1500)
    y[0] += 100
    y.iloc[700:, 0] = np.nan
    fitted = hd.AutoHDForecaster().fit(y, fh=1)
    assert rows_learned(fitted) == 1000
    assert fitted.predict_residuals()[0].std() < 1.2
    assert abs(fitted.predict().iloc[0, 0] - 150) < 5


@pytest.mark.parametrize("kind", [hd.AutoHDForecaster, hd.FactorAugmentedAR])
def test_skipped_rows_are_predicted_by_one_fit_to_all(short_window, kind, monkeypatch):
    y = days(1200).add(0.05 * np.abs(np.arange(1200) - 700), axis=0)
    fitted = kind().fit(y[:-2], fh=1).update(y[-2:], update_params=False)
    early, late = [-1000, -402], [-401, 0, 1, 2]
    methods = "predict", "predict_var", "predict_interval"
    recent = [getattr(fitted, method)(late) for method in methods]
    assert not fitted._skipped.models
    assert fitted.predict_residuals().pow(2).mean(axis=None) < 1.2
    monkeypatch.setattr(window, "_FEWEST_ROWS", len(y))
    whole = kind().fit(y[:-2], fh=1).update(y[-2:], update_params=False)
    monkeypatch.setattr(kind, "_fit_model", None)
    for method, rest in zip(methods, recent, strict=True):
        expected = pd.concat([getattr(whole, method)(early), rest])
        assert_allclose(getattr(fitted, method)(early + late), expected)
    covariances = fitted.predict_var(early + late, cov=True)[0]
    assert_allclose(np.diag(covariances), fitted.predict_var(early + late)[0])
    with pytest.warns(UserWarning, match="forecasts now start"):
        moved = [
            x.update(y[:300], update_params=False).predict(1) for x in (fitted, whole)
        ]
    assert_allclose(*moved)


def test_skipped_rows_are_judged_by_their_own_noise(short_window):
    steps = noise(4000) * np.where(np.arange(4000) < 3000, 5, 1)[:, None]
    assert hd.FactorAugmentedAR().fit(pd.DataFrame(steps.cumsum(axis=0))).events_.empty


def test_response_bands_come_from_the_rows_of_the_fit(short_window):
    y = days(1000).reset_index(drop=True)
    y.iloc[:500, 0] = np.nan
    fitted = hd.FactorAugmentedAR(sp=7).fit(y)
    bands = fitted.impulse_response(1, 0, "unit", coverage=0.8, n_boot=5)[0].iloc[1]
    assert 0.02 < np.ptp(bands) < 0.3


def test_the_recursion_by_one_matrix_gives_the_numbers_of_the_lags(monkeypatch):
    y = days(600).cumsum().to_numpy(copy=True)
    prepared = prepare_panel(y, np.arange(600), (7,))
    model, exog = fit_linear(prepared).combined.found.model, Covariates.none(800)
    y[np.random.default_rng(1).random(y.shape) < 0.1] = y[300:340, 0] = np.nan

    def results():
        return (
            model.fitted(y, exog[:600]),
            model.forecast(y, exog, 200),
            model.rolling_forecasts(y, np.arange(5, 600, 50), 20),
            model.impulse_response([np.ones((1, 4))], 200),
        )

    assert model._is_long(200)
    quick = results()
    monkeypatch.setattr(autoregression, "_NARROW", 0)
    for found, expected in zip(quick, results(), strict=True):
        assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


def test_a_forecast_after_a_gap_reads_no_row_that_the_fit_skipped(short_window):
    y = days(3000)
    y.iloc[-3, 0] = y.iloc[-30:, 1] = np.nan
    fitted = hd.FactorAugmentedAR().fit(y, fh=[1, 9])
    assert len(fitted._forecast(fitted.fh, None)[1].history) < 1500
    quick = fitted.predict_interval()
    del fitted._skipped
    assert len(fitted._forecast(fitted.fh, None)[1].history) == 3000
    assert_allclose(quick, fitted.predict_interval())


def test_a_series_added_to_a_long_panel_leaves_the_early_residuals_right(short_window):
    y = days(1200).add(0.05 * np.abs(np.arange(1200) - 700), axis=0)
    fitted = hd.AutoHDForecaster().fit(y.iloc[:-60, :3], fh=1)
    residuals = fitted.update(y[-60:], update_params=False).predict_residuals()
    assert residuals[:700].pow(2).mean(axis=None) < 1.2
    assert residuals[3].notna().any() and fitted.outliers_.empty
