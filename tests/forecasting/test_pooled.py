"""The shrunk VAR, FactorAugmentedAR and AutoHDForecaster."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.datasets import fertility

import sktime_hdts as hd
from sktime_hdts.datasets import make_cointegration, make_factors
from tests.support import real_panel

POOLED = [hd.AutoVAR(structure="shrunk"), hd.FactorAugmentedAR(), hd.AutoHDForecaster()]


def held_out_mse(forecaster, y, rows=60):
    y = pd.DataFrame(y)
    fitted = forecaster.clone().fit(y[:-rows]).update(y, update_params=False)
    return (fitted.predict_residuals()[-rows:] ** 2).mean(axis=None)


def ar_panel(n, p, slope, seed=0):
    return lfilter(
        [1], [1, -slope], np.random.default_rng(seed).standard_normal((n, p)), axis=0
    )


@pytest.mark.parametrize("forecaster", POOLED)
def test_beats_the_ar_when_series_are_alike_or_share_factors(forecaster):
    baseline = hd.AutoVAR(structure="diagonal")
    alike, shared = ar_panel(210, 100, 0.6), make_factors(260, 60, random_state=0).data
    assert held_out_mse(forecaster, alike) < held_out_mse(baseline, alike)
    assert held_out_mse(forecaster, shared) < 0.98 * held_out_mse(baseline, shared)


def test_shrunk_var_approaches_least_squares_with_many_rows():
    y = ar_panel(5000, 3, 0.4)
    y[1:, 0] += 0.8 * y[:-1, 1]
    shrunk, full = (
        hd.AutoVAR(2, None, s).fit(y).predict([1, 2]) for s in ("shrunk", "full")
    )
    assert_allclose(shrunk, full, atol=0.08)


def test_only_wandering_series_are_differenced():
    y = np.hstack([ar_panel(400, 5, 1.0), ar_panel(400, 15, 0.5, seed=1)])
    fitted = hd.AutoHDForecaster().fit(y)
    assert fitted.differenced_[:5].sum() >= 4
    assert not fitted.differenced_[5:].any()
    assert fitted.weights_.sum() == pytest.approx(1)


def test_trend_and_season_are_continued():
    time = np.arange(96)[:, None]
    signal = 50 + 0.5 * time + 10 * np.sin(2 * np.pi * time / 12 + np.arange(8))
    fitted = hd.AutoHDForecaster(12).fit((signal + 0.3 * ar_panel(96, 8, 0))[:84])
    assert_allclose(fitted.predict(np.arange(1, 13)), signal[84:], atol=2)
    assert fitted.seasonality_ in ("means", "differences")
    assert "seasonal" in fitted.summary()


def test_regression_on_x_is_not_spurious_for_wandering_series():
    X, noise = ar_panel(305, 1, 1.0, seed=3), ar_panel(305, 4, 1.0)
    y, X = pd.DataFrame(2 * X + noise), pd.DataFrame(X)
    fitted = hd.AutoHDForecaster().fit(y[:300], X[:300])
    effect = fitted.predict(1, X[300:] + 1) - fitted.predict(1, X[300:])
    assert_allclose(effect, 2, atol=0.25)


def test_forecasts_of_an_overdifferenced_panel_do_not_explode():
    for seed in range(3):
        y = make_cointegration(1600, random_state=seed).data
        errors = hd.AutoHDForecaster().fit(y[:1500]).predict([12]) - y.iloc[1511]
        assert errors.abs().max(axis=None) < 5 * y.diff(12).std().max()


@pytest.mark.parametrize(
    "forecaster", [*POOLED, hd.FactorForecaster(), hd.AutoVAR(structure="diagonal")]
)
@pytest.mark.parametrize("name", ["fertility", "fred_md", "flu_districts"])
def test_real_panels_work_as_they_are(forecaster, name):
    if name == "fertility":
        y = fertility.load_pandas().data.iloc[:, 4:].T.dropna(axis=1, how="all")
        y.index = y.index.astype(int)
    else:
        y = real_panel(name)
    points = forecaster.clone().fit(y).predict([1, 2, 3])
    slack = y.max() - y.min() + y.abs().max()
    assert ((points >= y.min() - slack) & (points <= y.max() + slack)).all(axis=None)


@pytest.mark.parametrize(
    "forecaster", [*POOLED, hd.FactorForecaster(), hd.SegmentForecaster()]
)
def test_intervals_cover(forecaster):
    inside, steps = [], np.array([1, 6, 12])
    for seed in range(25):
        y = make_factors(412, 20, random_state=seed).data.to_numpy()
        bounds = forecaster.clone().fit(y[:400]).predict_interval(steps).to_numpy()
        inside.append(
            (bounds[:, ::2] < y[399 + steps]) & (y[399 + steps] < bounds[:, 1::2])
        )
    assert 0.86 < np.mean(inside) < 0.94
