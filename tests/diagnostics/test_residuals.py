import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.var import VAR as SktimeVAR
from sktime.split import ExpandingWindowSplitter
from statsmodels.tsa.api import VAR

from sktime_hdts import (
    AutoHDForecaster,
    AutoVAR,
    PooledQuantileForecaster,
    backtest,
    check_residuals,
)
from tests.support import small_panel


def noise(n=300, p=5):
    return small_panel(n, p) * 0 + np.random.default_rng(0).standard_normal((n, p))


def test_a_seasonal_lag_is_found_and_mended():
    y = noise().apply(lambda x: lfilter([1], [1, -0.3, *[0] * 10, -0.5], x))
    report = check_residuals(AutoVAR(2, structure="diagonal").fit(y), random_state=0)
    assert not report.passed
    assert report.lags == 14
    assert "sp=12" in report.verdict
    mended = check_residuals(AutoVAR(14, structure="diagonal").fit(y), random_state=0)
    assert mended.passed
    assert mended.lags == 16


def test_each_kind_of_fault_gets_its_own_advice():
    e = noise(400, 30).reset_index(drop=True)
    cases = {
        "Its own past": e.assign(s1=e["s1"] + 0.6 * e["s1"].shift(3)),
        "s1 is correlated with s2 at lag 3. One series leads": e.assign(
            s1=e["s1"] + e["s2"].shift(3)
        ),
        "nonlinear": e.assign(s1=e["s1"] + 0.3 * e["s2"].shift(1) ** 2),
        "many weak": e
        + 0.028
        * e.shift(1)
        @ np.random.default_rng(1).normal(size=(30, 30))
        @ pd.DataFrame(np.eye(30), columns=e.columns),
    }
    for advice, residuals in cases.items():
        assert advice in check_residuals(residuals, lags=3, random_state=0).verdict


@pytest.mark.parametrize("kind", [AutoHDForecaster, PooledQuantileForecaster])
@pytest.mark.parametrize(
    ("cause", "rival"),
    [("s1", "FactorAugmentedAR(max_lags=29)"), ("s2", "AutoVAR(max_lags=29, ")],
)
def test_a_forecaster_without_an_order_is_not_told_to_raise_it(kind, cause, rival):
    y = noise(300, 3).reset_index(drop=True)
    y["s1"] += y[cause].shift(29, fill_value=0)
    fitted = kind(sp=1).fit(y, fh=1)
    verdict = check_residuals(fitted, lags=30, n_boot=99, random_state=0).verdict
    assert rival in verdict
    assert "an order" not in verdict and "Try" not in verdict


def test_hosking_matches_statsmodels_and_needs_few_series():
    y = small_panel(200, 3).reset_index(drop=True)
    theirs = VAR(y.to_numpy()).fit(2).test_whiteness(10, adjusted=True)
    ours = check_residuals(AutoVAR(2, None).fit(y)).tests.loc["Hosking"]
    assert ours.tolist() == pytest.approx([theirs.test_statistic, theirs.pvalue])
    assert "Hosking" not in check_residuals(noise(100, 20)).tests.index


@pytest.mark.parametrize("forecaster", [NaiveForecaster(), SktimeVAR()])
def test_other_forecasters_need_their_data_and_are_left_alone(forecaster):
    y = noise().cumsum()
    fitted = forecaster.clone().fit(y, fh=[1, 2])
    report = check_residuals(fitted, y, random_state=0)
    assert report.passed
    assert report.residuals.corrwith(y.diff()).min() > 0.95
    assert len(fitted.predict()) == 2
    with pytest.raises(ValueError, match="does not keep its training data"):
        check_residuals(fitted)


def test_backtest_errors():
    y = small_panel(160, 4)
    models = {"AR": AutoVAR(0), "VAR": AutoVAR(2)}
    result = backtest(y, models, ExpandingWindowSplitter(1, 80), progress=False)
    assert check_residuals(result, random_state=0).residuals.equals(
        result.errors("VAR")
    )
    assert not check_residuals(result.errors("AR"), random_state=0).passed


def with_gaps(y, seed):
    y = y.mask(np.random.default_rng(seed).random(y.shape) < 0.1)
    y.iloc[: len(y) * 2 // 3, 0] = np.nan
    return y


def test_gaps_count_as_no_evidence():
    y = noise().assign(s2=lambda e: e["s2"] + e["s3"].shift(3, fill_value=0))
    y = with_gaps(y, 0)
    y.iloc[:-5, 4] = np.nan
    with pytest.warns(UserWarning, match="leaves out 's4': they have fewer than 8"):
        report = check_residuals(AutoVAR(0, None, "diagonal").fit(y), random_state=0)
    assert report.worst.iloc[0, :3].tolist() == ["s2", "s3", 3]
    assert report.residuals.shape == (300, 4)
    assert "Hosking" not in report.tests.index
    with pytest.raises(ValueError, match="found NaN in columns"):
        check_residuals(y.iloc[:, :4])


def test_gaps_keep_the_level():
    pvalues = []
    for seed in range(200):
        y = pd.DataFrame(np.random.default_rng(seed).standard_normal((90, 6)))
        fitted = AutoVAR(0, None, "diagonal").fit(with_gaps(y, seed + 1000))
        report = check_residuals(fitted, lags=2, n_boot=99, random_state=seed)
        pvalues.append(report.white_noise.pvalue)
    assert 0.13 < np.mean(np.array(pvalues) <= 0.2) < 0.27


def test_a_failure_says_how_much_it_matters():
    e = noise(1500, 10).reset_index(drop=True)
    e["s1"] += e["s2"].shift(3, fill_value=0)
    report = check_residuals(e, lags=3, n_boot=99, random_state=0)
    assert report.explained == pytest.approx(0.05, abs=0.01)
    assert report.explained_by_series["s1"] == pytest.approx(0.5, abs=0.05)
    assert f"correlation is {report.worst['correlation'][0]:.2f}" in report.verdict
    own = round(100 * report.explained_by_series["s1"])
    assert f"5% of the error variance over all series, and about {own}% in s1" in (
        report.verdict
    )


def test_a_sure_but_tiny_link_is_called_small():
    e = np.random.default_rng(0).standard_normal((15_000, 2))
    e[1:, 0] += 0.05 * e[:-1, 1]
    verdict = check_residuals(e, lags=1, n_boot=99, random_state=0).verdict
    assert "Failed: 0 is correlated with 1 at lag 1." in verdict
    assert "little to gain" in verdict


@pytest.mark.parametrize(
    ("used", "lags"),
    [(1, 10), (12, 14), (52.18, 54), ([4, 24], 26), ([7, 365.25], 10), (200, 100)],
)
def test_the_lags_reach_past_the_season_that_was_used(used, lags):
    fitted = AutoVAR(1).fit(noise(301, 2).reset_index(drop=True))
    fitted.sp_ = used
    assert check_residuals(fitted, n_boot=39).lags == lags


@pytest.mark.parametrize(
    ("freq", "lags"), [("W", 54), ("h", 26), ("2h", 14), ("D", 10)]
)
def test_the_lags_reach_past_the_calendars_season(freq, lags):
    e = noise(300, 2).set_axis(pd.date_range("2020-01-05", periods=300, freq=freq))
    assert check_residuals(e, n_boot=39).lags == lags


def test_a_season_that_the_model_has_is_not_suggested():
    e = noise().apply(lambda x: lfilter([1], [1, *[0] * 11, -0.5], x))
    fitted = AutoVAR(0, None).fit(e)
    fitted.sp_ = 12
    assert "although the model has" in check_residuals(fitted, n_boot=99).verdict


@pytest.mark.parametrize("forecaster", [AutoHDForecaster(), NaiveForecaster()])
def test_a_collection_is_checked_as_its_wide_table(forecaster):
    wide = small_panel(60, 3)
    long = wide.unstack().rename_axis(["item", "month"]).to_frame("sales")
    found, expected = (
        check_residuals(forecaster.clone().fit(y), y, n_boot=39, random_state=0)
        for y in (long, wide)
    )
    pd.testing.assert_frame_equal(found.tests, expected.tests)
    pd.testing.assert_frame_equal(found.worst, expected.worst)


def test_a_warm_up_is_dropped_and_an_early_outlier_is_not():
    e = noise(200, 2)
    e.iloc[20, 1] = 30
    assert len(check_residuals(e, n_boot=39).residuals) == 200
    e.iloc[[0, 12], 0] = [1000, -500]  # as after a regular and a seasonal difference
    assert check_residuals(e, n_boot=39).residuals.equals(e[13:])


def test_remembered_data_are_used():
    y = noise(40, 2).cumsum()
    fitted = NaiveForecaster().set_config(remember_data=True).fit(y)
    assert np.allclose(check_residuals(fitted, n_boot=39).residuals[-9:], y.diff()[-9:])
