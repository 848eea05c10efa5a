"""What PooledQuantileForecaster and AutoHDForecaster promise of their distributions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import sktime_hdts as hd
from sktime_hdts.core.models.quantile import pooled_quantiles

BOTH = pytest.mark.parametrize(
    "kind", [hd.PooledQuantileForecaster, hd.AutoHDForecaster]
)
YEAR = np.arange(1, 13)
SEASON = np.array([-10, -12, -4, 0, 3, 5, 6, 2, -3, -5, 0, 40.0])
pytestmark = pytest.mark.filterwarnings("ignore:.*explosive fit")


def monthly(values):
    months = pd.period_range("2012-01", periods=len(values), freq="M")
    return pd.DataFrame(values, months).add_prefix("s")


def retail(n, p, rng):
    t = np.arange(n)
    return monthly((100 + SEASON[t % 12] + 0.3 * t)[:, None] + rng.normal(0, 3, (n, p)))


def counts(n=80, p=6):
    rng = np.random.default_rng(0)
    rates = np.geomspace(0.3, 30, p) * np.exp(rng.normal(0, 0.5, (n, 1)))
    return monthly(rng.poisson(rates).astype(float))


def inside(fitted, actual, coverage=0.9):
    bounds = fitted.predict_interval(coverage=coverage).to_numpy()
    return (bounds[:, ::2] <= actual) & (actual <= bounds[:, 1::2])


@BOTH
def test_every_form_of_the_distribution_agrees_with_the_paths(kind):
    fitted = kind().fit(counts(), fh=[1, 2, 4])
    paths = fitted.sample_paths(n_paths=40_000, random_state=0)
    points, deviation = fitted.predict(), np.sqrt(fitted.predict_var())
    by_time = paths.groupby(level=1)
    assert paths.min(axis=None) == 0
    assert (((by_time.mean() - points) / deviation).abs() < 0.02).all(axis=None)
    assert_allclose(by_time.std(), deviation, rtol=0.04)
    for level in (0.5, 0.9):
        found = fitted.predict_quantiles(alpha=[level]).to_numpy()
        assert (np.abs(by_time.quantile(level) - found) < 0.06 * deviation).all(
            axis=None
        )
    last = points.index[-1]
    for drawn, stated in [
        (paths.xs(last, level=1), fitted.predict_covariance().loc[last]),
        (paths["s5"].unstack(), fitted.predict_var(cov=True)["s5"]),
    ]:
        sizes = np.outer(drawn.std(), drawn.std())
        assert_allclose(drawn.cov() / sizes, stated / sizes, atol=0.05)
    assert paths.xs(last, level=1).corr().loc["s4", "s5"] > 0.5


@BOTH
def test_predict_proba_is_the_same_distribution(kind):
    fitted = kind().fit(counts(), fh=[1, 3])
    law, levels = fitted.predict_proba(), [0.001, 0.3, 0.95]
    assert_allclose(law.mean(), fitted.predict())
    assert_allclose(law.var(), fitted.predict_var())
    assert_allclose(law.quantile(levels), fitted.predict_quantiles(alpha=levels))
    x = law.ppf(0.83)
    assert_allclose(law.cdf(x), 0.83)
    assert_allclose(law.pdf(x), (law.cdf(x + 1e-7) - law.cdf(x)) / 1e-7, rtol=1e-3)
    assert 0.2 < law.cdf(0 * x).iloc[0, 0] == pytest.approx(law.pdf(0 * x).iloc[0, 0])
    one = law.loc[:, ["s5"]]
    draws = fitted.sample_paths(n_paths=20_000, random_state=0)["s5"].unstack()
    distance = (draws - x["s5"]).abs().mean()
    assert_allclose(one.energy(x[["s5"]])["energy"], distance, rtol=0.03)
    between = (draws - draws.to_numpy()[::-1]).abs().mean()
    assert_allclose(one.energy()["energy"], between, rtol=0.03)


@BOTH
def test_known_values_pin_the_paths_and_move_the_other_series(kind):
    fitted = kind().fit(counts(), fh=[1, 2])
    before = fitted.predict()
    known = pd.DataFrame({"s5": [70.0, np.nan]}, before.index)
    after = fitted.predict_conditional(known)
    paths = fitted.sample_paths(n_paths=5000, random_state=0, known=known)
    assert (paths["s5"].iloc[::2] == 70).all() and paths.min(axis=None) >= 0
    assert after["s4"].iloc[0] > 1.4 * before["s4"].iloc[0]
    assert_allclose(paths.groupby(level=1).mean(), after, rtol=0.05, atol=0.03)


@BOTH
def test_steps_beyond_the_fitted_horizon_are_learned_once(kind, monkeypatch):
    y = counts()
    expected = kind().fit(y[:-2], fh=YEAR).update(y[-2:], update_params=False)
    fitted = kind().fit(y[:-2], fh=1)
    anchors, fit = [], pooled_quantiles._fit_anchor
    monkeypatch.setattr(
        pooled_quantiles, "_fit_anchor", lambda *x: anchors.append(x[-1]) or fit(*x)
    )
    fitted.predict(3)
    fitted.predict_interval(YEAR)
    fitted.update(y[-2:], update_params=False)
    for method in ("predict", "predict_quantiles", "predict_var"):
        assert getattr(fitted, method)(YEAR).equals(getattr(expected, method)(YEAR))
    assert anchors == [3, 9]
    saved = pickle.dumps(fitted)
    assert b"learned" not in saved
    assert pickle.loads(saved).predict(YEAR).equals(expected.predict(YEAR))


@BOTH
def test_fh_in_fit_units_and_column_order_change_nothing(kind):
    y, steps = retail(70, 5, np.random.default_rng(0)), [1, 5, 20, 200]
    y["sparse"] = counts(70)["s0"]
    expected = kind().fit(y).predict_interval(steps)
    units = pd.Series(np.geomspace(1e-5, 1e6, 6), y.columns)
    fitted = kind().fit((y * units).iloc[:, ::-1], fh=1)
    saved = len(pickle.dumps(fitted))
    found = fitted.predict_interval(steps).div(units, axis=1, level=0)
    assert_allclose(found[expected.columns], expected, rtol=1e-6, atol=1e-9)
    fitted.predict(1)  # sktime keeps the last horizon
    assert len(pickle.dumps(fitted)) == saved


@BOTH
@pytest.mark.parametrize("seed", [0, 1])
def test_odd_series_get_sensible_forecasts(kind, seed):
    rng, t = np.random.default_rng(seed), np.arange(120)
    y, donors = retail(120, 12, rng), retail(120, 5, rng).to_numpy().T
    y = y.assign(
        newborn=np.where(t == 119, donors[0], np.nan),
        young=np.where(t >= 112, donors[1], np.nan),
        dead=donors[2] * (t < 108),
        spiked=np.where(t == 110, 1e4, donors[3]),
        gone=np.where(t < 70, donors[4], np.nan),
        sparse=rng.poisson(3, 120) * (rng.random(120) < 0.15),
        launched=np.r_[np.zeros(118), 3, 20],
        rising=5 + 3.0 * np.maximum(t - 110, 0),
        cumulative=rng.poisson(5, 120).cumsum(),
        quarterly=np.where(t % 3 == 2, 100 + t, np.nan),
        constant=7.0,
    )
    fitted = kind().fit(y, fh=YEAR)
    points = fitted.predict()
    quantiles = fitted.predict_quantiles(alpha=[1e-4, 0.25, 0.75, 0.99]).to_numpy()
    quantiles = quantiles.reshape(12, -1, 4)
    assert (quantiles >= 0).all() and (np.diff(quantiles) >= 0).all()
    assert (quantiles[:, :-1, 2] > quantiles[:, :-1, 1]).all()
    assert (quantiles[:, -1] == 7).all()
    assert (points <= 3 * y.max()).all(axis=None)
    truth = 136 + SEASON + 0.3 * np.arange(12)
    for name, tolerance in [("newborn", 20), ("young", 12), ("spiked", 25)]:
        assert np.abs(points[name] - truth).mean() < tolerance, name
    assert points["dead"].max() < 4
    assert points["quarterly"].iloc[2] == pytest.approx(222, abs=2)


@BOTH
def test_a_constant_that_moves_after_fit_is_followed(kind):
    y = retail(90, 4, np.random.default_rng(0)).assign(late=0.0)
    y.loc[y.index[70:], "late"] = 50 + np.random.default_rng(1).normal(size=20)
    fitted = kind().fit(y[:70], fh=1).update(y[70:], update_params=False)
    assert fitted.predict()["late"].iloc[0] == pytest.approx(50, abs=5)
    assert fitted.predict_var()["late"].iloc[0] > 0.3


@BOTH
def test_only_a_series_that_is_plainly_heading_below_zero_gets_there(kind):
    t, noise = np.arange(100), np.random.default_rng(0).normal(size=(2, 100))
    y = monthly(
        np.column_stack(
            [205 - 2 * t + noise[0] / 2, np.exp(9 - t / 12 + noise[1] / 20)]
        )
    )
    fitted = kind().fit(y, fh=12)
    assert fitted.predict()["s0"].iloc[-1] == pytest.approx(-17, abs=5)
    assert fitted.predict_quantiles(alpha=[0.001])["s1"].min(axis=None) >= 0


@BOTH
@pytest.mark.parametrize("slope", [0.5, 1.0])
def test_intervals_cover_gaussian_autoregressions(kind, slope):
    values = np.random.default_rng(0).normal(size=(162, 300))
    for t in range(1, 162):
        values[t] += slope * values[t - 1]
    covered = inside(kind().fit(values[:150], fh=YEAR), values[150:])
    assert 0.87 < covered[:3].mean() < 0.93 and 0.87 < covered.mean() < 0.93


def test_means_of_sparse_counts_add_up_and_their_medians_are_zero():
    rng = np.random.default_rng(0)
    rates = rng.gamma(2, 0.15, 600)
    fitted = hd.PooledQuantileForecaster().fit(rng.poisson(rates, (60, 600)), fh=[1, 6])
    assert_allclose(fitted.predict().sum(axis=1), rates.sum(), rtol=0.1)
    medians = fitted.predict_quantiles(alpha=[0.5]).to_numpy()
    assert (medians[:, rates < 0.3] == 0).mean() > 0.9


def test_the_blend_keeps_a_small_atom_at_zero():
    y = np.random.default_rng(0).poisson(1.0, (60, 50))
    lowest = hd.AutoHDForecaster().fit(y, fh=1).predict_quantiles(alpha=[0.03])
    assert (lowest == 0).mean(axis=None) > 0.9


def test_spread_follows_the_season_of_a_multiplicative_panel():
    noise = np.random.default_rng(0).normal(0, 0.1, (96, 30))
    y = monthly(np.tile(np.where(YEAR == 12, 400, 100), 8)[:, None] * np.exp(noise))
    variance = hd.PooledQuantileForecaster().fit(y, fh=YEAR).predict_var()
    assert 3 < np.sqrt(variance.iloc[11] / variance.iloc[10]).median() < 5


def test_fractional_and_nested_seasons_are_followed():
    t = np.arange(640)
    shape = 8 * (t % 5 == 0) + 10 * np.sin(2 * np.pi * t / 52.4)
    y = 50 + shape[:, None] + np.random.default_rng(0).normal(size=(640, 4))
    points = hd.PooledQuantileForecaster([5, 52.4]).fit(y[:600], fh=t[1:41]).predict()
    assert np.abs(points - 50 - shape[600:, None]).mean() < 0.7


def test_a_forecast_reads_a_bounded_window_and_equals_its_residual(monkeypatch):
    monkeypatch.setattr(pooled_quantiles, "window_of", lambda periods: 40)
    y = retail(200, 3, np.random.default_rng(0))
    fitted, forecasts = hd.PooledQuantileForecaster().fit(y[:150], fh=1), []
    for t in range(150, 200):
        forecasts.append(fitted.predict(1))
        fitted.update(y[t : t + 1], update_params=False)
    assert_allclose(y[150:] - fitted.predict_residuals()[150:], pd.concat(forecasts))
    expected = fitted.predict(1)
    fitted.update(pd.concat([y[:120] + 1, y[120:]]), update_params=False)
    assert_allclose(fitted.predict(1), expected)


def test_blocks_of_series_give_the_numbers_of_one_pass(monkeypatch):
    fitted = hd.PooledQuantileForecaster().fit(retail(60, 40, np.random.default_rng(0)))
    expected = fitted.predict_interval(YEAR)
    monkeypatch.setattr(pooled_quantiles, "CACHE_SIZE", 400)
    assert_allclose(fitted.predict_interval(YEAR), expected)


def followers(n=400):
    """Ten series that repeat the first one's last shock."""
    shocks = np.random.default_rng(0).normal(size=(n + 1, 11))
    return monthly(
        np.column_stack([shocks[1:, 0], shocks[:-1, :1] + shocks[1:, 1:] / 2])
    )


def test_the_blend_leans_on_the_linear_model_where_that_knows_more():
    y = followers()
    fitted = hd.AutoHDForecaster().fit(y[:300], fh=1).update(y, update_params=False)
    assert fitted.linear_weight_[1] > 0.9
    assert (fitted.predict_residuals().iloc[300:, 1:] ** 2).mean(axis=None) < 0.28
    assert f"{fitted.linear_weight_[1]:.2f} at step 1" in " ".join(
        fitted.summary().split()
    )


def test_the_blend_leans_on_the_quantiles_for_skewed_noise():
    y = monthly(np.random.default_rng(0).lognormal(0, 1.5, (100, 60)))
    assert hd.AutoHDForecaster().fit(y, fh=1).linear_weight_[:3].max() < 0.15


def test_a_ragged_last_row_is_nowcast_from_the_series_that_are_in():
    rng = np.random.default_rng(0)
    y = monthly(rng.normal(size=(200, 1)) + rng.normal(0, 0.2, (200, 8)))
    y.iloc[-1] += 2 - y.iloc[-1].mean()
    y.iloc[-1, 0] = np.nan
    fitted = hd.AutoHDForecaster().fit(y)
    assert fitted.predict([0])["s0"].iloc[0] == pytest.approx(2, abs=0.4)
    assert 0.02 < fitted.predict_var([0])["s0"].iloc[0] < 0.15


@pytest.mark.parametrize("n_rows", [3, 8, 30])
def test_one_short_series(n_rows):
    y = pd.Series(10 + np.random.default_rng(0).normal(size=n_rows))
    fitted = hd.PooledQuantileForecaster().fit(y)
    bounds = fitted.predict_interval([1, 50]).to_numpy()
    assert fitted.predict([1, 50]).between(6, 16).all()
    assert (np.diff(bounds) > 1).all() and np.diff(bounds)[0] < 8


@BOTH
def test_predict_proba_of_a_collection_with_regressors(kind):
    y = counts(40, 3)
    X = monthly(np.random.default_rng(1).normal(size=(43, 1)))
    fitted = kind().fit(y.unstack().to_frame("sales"), X[:40], fh=3)
    law, points = fitted.predict_proba(X=X[40:]), fitted.predict(X=X[40:])
    assert law.index.equals(points.index)
    assert_allclose(law.ppf(0.8), fitted.predict_quantiles(X=X[40:], alpha=[0.8]))
    assert_allclose(law.mean().loc["s2"], points.loc["s2"], rtol=0.01)


def test_far_steps_of_a_short_history_allow_for_a_drift():
    y = np.random.default_rng(0).normal(size=(40, 200))
    variance = hd.PooledQuantileForecaster().fit(y).predict_var([1, 9]).mean(axis=1)
    assert 0.9 < variance.iloc[0] < 1.25
    assert 1.1 < variance.iloc[1] / variance.iloc[0] < 1.4


def test_the_mean_of_small_counts_with_a_regressor_is_that_of_their_paths():
    y = counts(60, 3)
    X = monthly(np.random.default_rng(1).standard_normal((63, 1)))
    fitted = hd.PooledQuantileForecaster().fit(y, X[:60])
    paths = fitted.sample_paths(3, X, n_paths=20000, random_state=0)
    assert_allclose(paths.groupby(level=1).mean(), fitted.predict(3, X), rtol=0.05)


def test_a_smooth_series_keeps_its_last_change_and_its_curvature():
    shocks = np.random.default_rng(0).standard_normal((160, 30))
    changes = lfilter([1], [1, -1.6, 0.68], shocks, axis=0)[60:]
    y = pd.DataFrame(1e4 + changes.cumsum(axis=0))
    fitted = hd.PooledQuantileForecaster().fit(y[:80], fh=1)
    errors = fitted.update(y[80:], update_params=False).predict_residuals()[80:]
    # The true model errs by 1, and repeating the last change by 1.4.
    assert errors.to_numpy().std() < 1.2


@BOTH
def test_a_lockdown_of_nine_months_neither_recurs_nor_widens_the_bands(kind):
    y = retail(132, 6, np.random.default_rng(0))
    usual = kind().fit(y[:120], fh=YEAR).predict_interval()
    y.iloc[98:107] -= 80
    assert (kind().fit(y[:120], fh=YEAR).predict_interval() - usual).abs().max(
        axis=None
    ) < 6


@BOTH
@pytest.mark.parametrize("spacing", [1, 3])
def test_a_large_smooth_level_takes_no_season_from_the_panel(kind, spacing):
    rng, t = np.random.default_rng(0), np.arange(132)
    y, line = retail(120, 5, rng), 1e6 + 2 * t
    seen = t % spacing == spacing - 1
    y["population"] = np.where(seen, line + rng.standard_normal(132), np.nan)[:120]
    assert_allclose(kind().fit(y, fh=YEAR).predict()["population"], line[120:], atol=5)


def test_a_closed_day_is_mostly_forgotten_two_days_on():
    rng, hours = np.random.default_rng(0), np.arange(24 * 120)
    usual = 10 + 200 * np.sin(np.pi * hours / 24) ** 4
    is_open = (rng.random((120, 4)) > 0.1).repeat(24, axis=0)
    is_open[-48:-24], is_open[-24:] = True, False
    y = pd.DataFrame(rng.poisson(usual[:, None] * np.where(is_open, 1, 0.1)))
    fitted = hd.PooledQuantileForecaster(sp=24).fit(y, fh=range(25, 49))
    share = fitted.predict_quantiles(alpha=0.5).to_numpy().mean() / usual.mean()
    assert 0.75 < share < 1.1


def test_a_late_series_leaves_the_others_their_exact_zeros():
    y = monthly(1.0 * np.random.default_rng(0).poisson(0.3, (60, 80)))
    y.iloc[-2:, :10] = np.nan
    lowest = hd.AutoHDForecaster().fit(y, fh=1).predict_quantiles(alpha=[0.1])
    assert (lowest.iloc[:, 10:] == 0).all(axis=None)


@pytest.mark.parametrize("method", ["predict", "predict_quantiles"])
def test_a_forecast_with_effects_makes_its_marginals_once(method, monkeypatch):
    X = monthly(np.random.default_rng(1).integers(2, size=(84, 1)).astype(float))
    fitted = hd.PooledQuantileForecaster().fit(
        counts() + X[:80].to_numpy(), X[:80], fh=4
    )
    passes, forecast = [], pooled_quantiles._forecast_block
    monkeypatch.setattr(
        pooled_quantiles, "_forecast_block", lambda *x: passes.append(1) or forecast(*x)
    )
    assert getattr(fitted, method)(X=X[80:]).min(axis=None) >= 0
    assert len(passes) == 1
