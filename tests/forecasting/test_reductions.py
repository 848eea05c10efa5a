import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.var import VAR

from sktime_hdts import (
    AutoVAR,
    FactorForecaster,
    LamYaoFactors,
    SegmentForecaster,
    TimeSeriesPCA,
)
from sktime_hdts.datasets import make_factors
from tests.support import reference, small_panel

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
    ours = FactorForecaster(LamYaoFactors(n_factors=0), AutoVAR()).fit(y)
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
        FactorForecaster(factors, latent).fit(y.iloc[:-9]).update(y.iloc[-9:])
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


def test_one_runaway_series_does_not_explode_every_segment_forecast():
    y = small_panel(150, 8)
    y.iloc[-3:, 0] += [10, 60, 400]
    assert AutoVAR(structure="diagonal").fit(y).predict([12]).abs().max(axis=None) > 1e6
    assert (
        SegmentForecaster(TimeSeriesPCA(n_pairs=0))
        .fit(y)
        .predict([12])
        .abs()
        .max(axis=None)
        < 1e4
    )


def test_default_segmenter_thresholds_wide_panels_only():
    fits = [SegmentForecaster().fit(small_panel(n, 8)) for n in (79, 80)]
    assert [fit.segmenter_.threshold for fit in fits] == ["auto", None]
