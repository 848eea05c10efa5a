import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.vecm import VECM as SktimeVECM
from sktime.param_est.plugin import PluginParamsForecaster
from statsmodels.tsa.vector_ar.vecm import VECM

from examples.calibration import intervals
from examples.calibration.rank import panel, trending
from sktime_hdts import (
    AutoVAR,
    CointegrationForecaster,
    EigenCointegration,
    martingale_test,
    white_noise_test,
)
from sktime_hdts.core.models.linear.vecm import DETERMINISTIC
from sktime_hdts.datasets import make_cointegration
from tests.support import held_out_ratio, real_panel, reference, small_panel

FH = np.arange(1, 13)


@pytest.mark.parametrize("terms", DETERMINISTIC)
@pytest.mark.parametrize("regressors", [False, True])
def test_johansen_agrees_with_statsmodels(terms, regressors):
    y = reference("cointegration").iloc[:300, :5]
    X = small_panel(312, 2).reset_index(drop=True) if regressors else None
    past, future = (
        (X.to_numpy()[:300], X.to_numpy()[300:]) if regressors else (None, None)
    )
    theirs = VECM(
        y.to_numpy(), past, k_ar_diff=2, coint_rank=2, deterministic=terms
    ).fit()
    point, lower, upper = theirs.predict(12, alpha=0.1, exog_fc=future)
    ours = CointegrationForecaster(EigenCointegration(2), 2, "johansen", terms).fit(
        y, X
    )
    assert_allclose(ours.predict(FH, X), point, atol=1e-6)
    bounds = np.dstack([lower, upper]).reshape(12, -1)
    assert_allclose(ours.predict_interval(FH, X), bounds, atol=1e-6)
    assert_allclose(ours.predict_residuals().iloc[3:], theirs.resid, atol=1e-6)


def test_rank_zero_is_a_var_in_differences_and_full_rank_one_in_levels():
    y = reference("cointegration")
    none, full = (
        CointegrationForecaster(
            EigenCointegration(r), 2, short_run="full", prepare=None
        ).fit(y)
        for r in (0, 8)
    )
    changes, levels = AutoVAR(2, None).fit(y.diff().iloc[1:]), AutoVAR(3, None).fit(y)
    assert_allclose(none.predict(FH), y.iloc[-1] + changes.predict(FH).cumsum())
    assert_allclose(none.predict_var(1), changes.predict_var(1))
    assert_allclose(full.predict_interval(FH), levels.predict_interval(FH), rtol=1e-6)
    assert (none.predict_var(FH).diff().iloc[1:] > 0).all(axis=None)


def test_cointegrating_errors_settle_while_levels_spread():
    fitted = CointegrationForecaster().fit(reference("cointegration"))
    near, far = fitted.predict_covariance([200, 400]).to_numpy().reshape(2, 8, 8)
    vectors = fitted.vectors_.to_numpy()
    assert np.trace(far) > 1.9 * np.trace(near)
    assert np.trace(vectors.T @ far @ vectors) == pytest.approx(
        np.trace(vectors.T @ near @ vectors)
    )


def test_shrinkage_beats_least_squares_on_a_wide_panel():
    y = make_cointegration(800, 30, 11, random_state=0).data
    errors = {}
    for short_run in ("auto", "full"):
        fitted = CointegrationForecaster(short_run=short_run, prepare=None).fit(y[:760])
        fitted.update(y, update_params=False)
        errors[fitted.short_run_] = (fitted.predict_residuals()[760:] ** 2).mean(
            axis=None
        )
    assert errors["shrunk"] < 0.9 * errors["full"]


def test_spurious_relations_are_not_corrected_toward():
    walks = np.random.default_rng(0).standard_normal((400, 40)).cumsum(axis=0)
    assert CointegrationForecaster().fit(walks).coint_rank_ == 0
    assert CointegrationForecaster(EigenCointegration(15)).fit(walks).n_corrected_ == 0


def test_rank_plugs_into_sktimes_vecm():
    y = reference("cointegration")
    plugged = PluginParamsForecaster(
        EigenCointegration(), SktimeVECM(), "coint_rank"
    ).fit(y)
    assert plugged.forecaster_.coint_rank == 3
    assert_allclose(plugged.predict(FH), SktimeVECM(coint_rank=3).fit(y).predict(FH))


def test_industrial_production_residuals():
    finder = EigenCointegration("unit_root", lags=10, unit_free=False)
    fitted = CointegrationForecaster(finder, 2, "johansen").fit(
        real_panel("industrial_production")
    )
    residuals = fitted.predict_residuals()
    statistics = [white_noise_test(residuals, lags).statistic for lags in (2, 12)]
    statistics.append(martingale_test(residuals, standardize=False).statistic)
    assert_allclose(statistics, [1.54, 6.04, 11.45], atol=0.005)


def test_intervals_cover_independent_walks():
    covered = intervals.coverage(
        CointegrationForecaster(), intervals.walks, 100, 10, 40
    )
    assert 0.86 < covered.mean() < 0.94
    assert covered[-1] > 0.83


@pytest.mark.parametrize("prepare", ["auto", None])
def test_a_panel_wider_than_long_is_corrected_toward_common_trends(prepare):
    rng = np.random.default_rng(0)
    trends = rng.standard_normal((140, 2)).cumsum(axis=0)
    tied = trends @ rng.standard_normal((2, 150)) + rng.standard_normal((140, 150))
    y = pd.DataFrame(np.hstack([tied, rng.standard_normal((140, 50)).cumsum(axis=0)]))
    forecaster = CointegrationForecaster(prepare=prepare)
    fitted = forecaster.clone().fit(y)
    assert fitted.n_factors_ == 2
    assert fitted.corrected_[:150].mean() > 0.9
    assert fitted.corrected_[150:].mean() < 0.1
    assert held_out_ratio(forecaster, AutoVAR(structure="diagonal"), y, 20) < 0.9


def test_no_lags_are_honoured_where_the_rows_allow():
    fits = [CointegrationForecaster(k_ar_diff=0).fit(small_panel(n)) for n in (90, 40)]
    assert [(fit.k_ar_diff_, fit.short_run_) for fit in fits] == [
        (0, "full"),
        (1, "shrunk"),
    ]


def test_a_doubtful_rank_does_not_make_the_forecaster_warn():
    y = panel(np.random.default_rng(0), 300, 20, 8, slope=0.8)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        fitted = CointegrationForecaster().fit(y)
    assert "The count" in fitted.cointegration_.summary()


@pytest.mark.parametrize(
    "options",
    [{}, {"prepare": None}, {"cointegration": EigenCointegration(2, detrend=True)}],
)
def test_relations_around_trends_are_found_and_used(options):
    y = pd.DataFrame(
        trending(np.random.default_rng(3), 460, 4, 2)
    )  # one walk looks calm
    fitted = CointegrationForecaster(**options).fit(y[:400])
    assert fitted.coint_rank_ == fitted.n_corrected_ == 2
    # However far off the walks' forecasts are, the relations stay on their lines.
    missed = (y[400:] - fitted.predict(np.arange(1, 61))) @ fitted.vectors_
    assert missed[30:].mean().abs().max() < 0.6
    variances = np.diag(fitted.vectors_.T @ y.diff().cov() @ fitted.vectors_)
    assert (missed.var() < 3 * variances).all()
