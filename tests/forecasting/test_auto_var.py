import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.api import OLS
from statsmodels.tsa.api import VAR
from statsmodels.tsa.ar_model import AutoReg, ar_select_order
from statsmodels.tsa.statespace.sarimax import SARIMAX

from examples.calibration import intervals
from sktime_hdts import AutoVAR
from sktime_hdts.datasets import make_segments
from tests.support import EXPECTED, reference, small_panel


@pytest.mark.parametrize(
    ("structure", "case"), [("full", "forecast"), ("restricted", "restricted_forecast")]
)
def test_matches_vars(structure, case):
    fitted = AutoVAR(structure=structure).fit(reference("segments").iloc[:, :3])
    assert fitted.order_ == EXPECTED["var"]["lags"]
    assert_allclose(fitted.predict([1, 2, 3]), EXPECTED["var"][case], atol=1e-6)


@pytest.mark.parametrize("ic", ["aic", "bic", "hqic"])
def test_full_matches_statsmodels(ic):
    y = reference("segments").iloc[:150, [0, 3]]
    theirs = VAR(y.to_numpy()).fit(maxlags=8, ic=ic)
    ours = AutoVAR(8, ic).fit(y)
    assert ours.order_ == theirs.k_ar
    fh = np.arange(1, 8)
    assert_allclose(ours.predict(fh), theirs.forecast(y.to_numpy(), 7))
    assert_allclose(ours.predict_covariance(fh), theirs.mse(7).reshape(-1, 2))
    assert_allclose(ours.predict_residuals().dropna(), theirs.resid, atol=1e-9)


def test_regressors_match_statsmodels():
    data = small_panel(123, 5).reset_index(drop=True)
    y, X = data.iloc[:120, :3], data.iloc[:, 3:] + 10
    theirs = VAR(y.to_numpy(), X.to_numpy()[:120]).fit(2)
    expected = theirs.forecast(y.to_numpy(), 3, X.to_numpy()[120:])
    assert_allclose(AutoVAR(2, None).fit(y, X).predict([1, 2, 3], X[120:]), expected)


@pytest.mark.parametrize("ic", ["aic", "bic"])
def test_diagonal_matches_one_autoreg_for_each_series(ic):
    y = small_panel(150, 8)
    ours = AutoVAR(ic=ic, structure="diagonal").fit(y)
    for name, series in y.items():
        order = len(ar_select_order(series.to_numpy(), 6, ic).ar_lags or [])
        theirs = AutoReg(series.to_numpy(), order).fit()
        assert ours.orders_[name] == order
        assert_allclose(ours.predict([1, 2, 3])[name], theirs.forecast(3), atol=1e-8)
        variance = theirs.get_prediction(150, 152).var_pred_mean
        correction = theirs.nobs / (theirs.nobs - order - 1)
        assert_allclose(ours.predict_var([1, 2, 3])[name], variance * correction)


def test_restricted_equals_refitting_after_each_drop():
    y = small_panel(90, 4).to_numpy()
    design = np.column_stack([np.ones(89), y[1:], y[:-1]])
    expected = []
    for target in y[2:].T:
        kept, forecast = list(range(9)), 0.0
        while kept:
            fit = OLS(target, design[:-1, kept]).fit()
            if np.abs(fit.tvalues).min() >= 2:
                forecast = design[-1, kept] @ fit.params
                break
            del kept[np.abs(fit.tvalues).argmin()]
        expected.append(forecast)
    found = AutoVAR(2, None, "restricted").fit(y).predict(1)
    assert_allclose(found[0], expected, atol=1e-9)


def test_order_is_capped_by_the_rows():
    assert AutoVAR(6, None).fit(small_panel(30, 6)).order_ == 3
    y = small_panel(100, 130)
    with pytest.warns(UserWarning, match="needs 262 rows.*shrunk"):
        fitted = AutoVAR().fit(y)
    assert_allclose(fitted.predict(1).iloc[0], y.mean())


def test_order_zero_on_noise():
    y = np.random.default_rng(0).standard_normal((300, 4))
    fitted = AutoVAR(ic="bic").fit(y)
    assert fitted.order_ == 0
    assert_allclose(fitted.predict_var([1, 5]), [y.var(axis=0, ddof=1)] * 2)


def test_a_series_that_starts_late_and_stops_early_is_fitted_on_its_own_rows():
    y = small_panel(150, 3)
    ragged = y.copy()
    ragged.iloc[:40, 0] = ragged.iloc[-2:] = np.nan
    together = AutoVAR(structure="diagonal").fit(ragged)
    alone = AutoVAR(structure="diagonal").fit(y.iloc[40:-2, :1])
    assert_allclose(together.predict([1, 2])["s0"], alone.predict([3, 4])["s0"])
    assert_allclose(together.predict_var([1, 2])["s0"], alone.predict_var([3, 4])["s0"])


def test_forecast_after_a_gap_is_the_kalman_filters():
    y = lfilter([1], [1, -1.5, 0.6], np.random.default_rng(0).standard_normal(200))
    fitted = AutoVAR(2, None, "diagonal").fit(y[:180])
    intercept, *slopes = AutoReg(y[:180], 2).fit().params
    y[-6:-1] = np.nan
    expected = (
        SARIMAX(y, order=(2, 0, 0), trend="c")
        .filter([intercept, *slopes, 1])
        .forecast(3)
    )
    assert_allclose(
        fitted.update(y, update_params=False).predict([1, 2, 3]).ravel(), expected
    )


def test_default_order_is_low_on_noise_and_not_zero_on_wide_walks():
    for seed in range(5):
        noise = np.random.default_rng(seed).standard_normal((200, 25))
        assert AutoVAR().fit(noise).order_ == 0
    rng = np.random.default_rng(0)
    levels = rng.standard_normal((200, 1)).cumsum(axis=0) + rng.standard_normal(
        (200, 60)
    )
    assert AutoVAR().fit(levels).order_ == 1


@pytest.mark.parametrize("design", [intervals.white, intervals.stationary])
def test_default_intervals_cover(design):
    assert 0.86 < intervals.coverage(AutoVAR(), design, 200, 25, 40).mean() < 0.94


def test_intervals_allow_for_many_coefficients():
    def persistent(n, p, rng):
        return lfilter([1], [1, -0.8], rng.standard_normal((n, p)), axis=0)

    assert 0.86 < intervals.coverage(AutoVAR(), persistent, 150, 40, 25)[0] < 0.94


def test_a_criterion_that_the_shrunk_var_cannot_use_warns():
    with pytest.warns(UserWarning, match="ic='bic' has no effect"):
        AutoVAR(ic="bic", structure="shrunk").fit(small_panel())


def test_three_last_zeros_are_values_like_any_other():
    y = np.random.default_rng(0).poisson(2, (60, 3)) + 1.0
    y[-3:, 0] = 0
    expected = VAR(y).fit(1).forecast(y[-1:], 12)
    assert_allclose(AutoVAR(1, ic=None).fit(y).predict(range(1, 13)), expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [0, 2])
def test_series_that_are_delayed_copies_give_a_stable_var(seed):
    y = make_segments(1800, 20, seed).data[:1500]
    assert AutoVAR().fit(y).predict(100).abs().max(axis=None) < y.abs().max(axis=None)
