import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.var import VAR
from statsmodels.datasets import fertility

from sktime_hdts import (
    AutoVAR,
    FactorForecaster,
    LamYaoFactors,
    SegmentForecaster,
    TimeSeriesPCA,
)
from sktime_hdts.datasets import make_factors, make_segments
from tests.support import held_out_ratio, reference, small_panel

FH = [1, 2, 3, 4]


def test_segment_forecast_is_the_groups_forecasts_mapped_back():
    y = reference("segments")
    pca = TimeSeriesPCA().fit(y)
    x = pca.transform(y)
    parts = [AutoVAR().fit(x.iloc[:, group]).predict(FH) for group in pca.groups_]
    expected = pca.inverse_transform(parts[0].join(parts[1:]))
    assert_allclose(
        SegmentForecaster(pca, AutoVAR()).fit(y).predict(FH), expected, atol=1e-6
    )


def test_one_group_is_the_full_var():
    y = small_panel()
    ours = SegmentForecaster(TimeSeriesPCA(n_pairs=15), AutoVAR(2, None)).fit(y)
    full = AutoVAR(2, None).fit(y)
    assert_allclose(ours.predict(FH), full.predict(FH))
    assert_allclose(ours.predict_covariance(FH), full.predict_covariance(FH))


def test_published_factor_recipe():
    y = reference("factors")
    factors = LamYaoFactors().fit(y)
    expected = factors.inverse_transform(
        AutoVAR().fit(factors.transform(y)).predict(FH)
    )
    ours = FactorForecaster(LamYaoFactors(), AutoVAR(), "mean", standardize=False)
    assert_allclose(ours.fit(y).predict(FH), expected, atol=1e-9)


def test_no_factors_is_one_ar_for_each_series():
    y = small_panel()
    ours = FactorForecaster(LamYaoFactors(n_factors=0), AutoVAR(), prepare=None).fit(y)
    expected = AutoVAR(structure="diagonal").fit(y)
    assert_allclose(ours.predict_interval(FH), expected.predict_interval(FH))


def test_naive_latent_forecaster_gives_the_naive_forecast_and_its_variance():
    y = small_panel(300, 3).cumsum()
    ours = SegmentForecaster(forecaster=NaiveForecaster()).fit(y.iloc[:-5])
    ours.update(y.iloc[-5:], update_params=False)
    assert_allclose(ours.predict(FH), y.iloc[[-1] * 4])
    assert_allclose(ours.predict_residuals().iloc[1:], y.diff().iloc[1:], atol=1e-8)
    variance = ours.predict_var(FH)
    assert_allclose(variance / variance.iloc[0], np.outer(FH, np.ones(3)), rtol=0.5)


def test_sktimes_var_as_latent_forecaster_equals_ours_also_after_update():
    y = make_factors(300, 12, random_state=0).data
    factors = LamYaoFactors(n_factors=11)
    theirs, ours = (
        FactorForecaster(factors, latent, prepare=None)
        .fit(y.iloc[:-9])
        .update(y.iloc[-9:])
        for latent in (VAR(maxlags=1), AutoVAR(1, None))
    )
    assert_allclose(theirs.predict(FH), ours.predict(FH), atol=0.05)
    assert_allclose(theirs.predict_var(FH), ours.predict_var(FH), rtol=0.1)
    before = theirs.predict(1).to_numpy()
    theirs.update(y.iloc[-1:].set_axis([300]) + 10, update_params=False)
    assert np.abs(theirs.predict(1).to_numpy() - before).max() > 0.5


@pytest.mark.parametrize("kind", [FactorForecaster, SegmentForecaster])
def test_latent_forecaster_that_needs_the_horizon_in_fit(kind):
    direct = make_reduction(LinearRegression(), "direct", window_length=2)
    fitted = kind(forecaster=direct).fit(small_panel(), fh=[1, 3])
    assert np.isfinite(fitted.predict().to_numpy()).all()
    assert len(fitted.predict()) == 2


@pytest.mark.parametrize("kind", [FactorForecaster, SegmentForecaster])
def test_regressors_cut_the_error(kind):
    truth = make_factors(330, 10, regressors=True, random_state=0)
    y, X, fh = truth.data, truth.regressors, np.arange(1, 31)
    informed = kind().fit(y[:300], X[:300]).predict(fh, X[300:])
    blind = kind().fit(y[:300]).predict(fh)
    errors = [((f - y[300:]) ** 2).to_numpy().mean() for f in (informed, blind)]
    assert errors[0] < 0.8 * errors[1]


def test_default_segmenter_thresholds_wide_panels_only():
    fits = [SegmentForecaster(prepare=None).fit(small_panel(n, 8)) for n in (79, 80)]
    assert [fit.segmenter_.threshold for fit in fits] == ["auto", None]


def test_a_foreign_var_of_one_factor_has_residuals():
    fitted = FactorForecaster(LamYaoFactors(1), VAR()).fit(small_panel())
    assert fitted.predict_residuals().iloc[20:].notna().all(axis=None)


def test_a_foreign_forecaster_gets_seasons_and_gaps_prepared():
    y = small_panel(132, 4)
    y += 30 * (y.index.month == 12)[:, None]
    train = y[:120].copy()
    train.iloc[[30, 118], 0] = np.nan
    found = SegmentForecaster(forecaster=NaiveForecaster()).fit(train).predict([11, 12])
    assert_allclose(found.diff().iloc[1], 30, atol=4)


@pytest.mark.parametrize(
    "recipe",
    [
        FactorForecaster(remainder="mean", standardize=False),
        SegmentForecaster(TimeSeriesPCA(), AutoVAR()),
    ],
)
def test_published_recipes_are_not_prepared(recipe):
    y = small_panel(150).cumsum()
    y += 30 * (y.index.month == 12)[:, None]
    plain = recipe.clone().set_params(prepare=None)
    assert_allclose(recipe.fit(y).predict(FH), plain.fit(y).predict(FH))
    with pytest.warns(UserWarning, match="does not use sp=12 with a published recipe"):
        recipe.set_params(sp=12).fit(y)


def test_factors_do_not_leak_into_smooth_series():
    y = fertility.load_pandas().data.iloc[:, 4:].T.dropna(how="all").dropna(axis=1)
    y = y.reset_index(drop=True).astype(float)
    baseline = AutoVAR(4, structure="diagonal")
    assert held_out_ratio(FactorForecaster(), baseline, y, 10) < 1.1


def test_a_series_leans_on_its_own_ar_only_where_that_is_better():
    rng = np.random.default_rng(0)
    y = make_factors(600, 30, random_state=0).data
    y["smooth"] = np.sin(np.arange(600) / 3) + 0.01 * rng.standard_normal(600)
    fitted = FactorForecaster(remainder="mean").fit(y)
    assert fitted.ar_weights_["smooth"] > 0.9
    assert fitted.ar_weights_.median() < 0.4
    assert "over half for 'smooth'" in " ".join(fitted.summary().split())


def test_merged_segments_tie_the_var_on_their_own_design():
    panels = [make_segments(300, 6, seed).data for seed in range(6)]
    ratios = [held_out_ratio(SegmentForecaster(), AutoVAR(), y, 100) for y in panels]
    assert np.exp(np.log(ratios).mean()) < 1.08
    fitted = SegmentForecaster(TimeSeriesPCA(n_pairs=0)).fit(panels[0])
    assert len(fitted.groups_) == 6


def test_more_series_than_rows_are_segmented_by_principal_components():
    y = make_factors(100, 300, random_state=0).data
    fitted = SegmentForecaster().fit(y)
    assert (
        len(fitted.segmenter_.unmixing_) == 3
    )  # the strong factors beat ten components
    assert held_out_ratio(SegmentForecaster(), AutoVAR(structure="diagonal"), y, 20) < 1
