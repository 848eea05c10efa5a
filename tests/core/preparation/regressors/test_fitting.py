import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.regression import regress
from sktime_hdts.core.preparation.regressors import fit_effects
from sktime_hdts.core.preparation.regressors.fitting import (
    _explains_more,
    _favoured,
    _noise_variance,
    _robust_regressions,
)
from sktime_hdts.core.preparation.regressors.gls import Regressions

N = 120
T = np.arange(N)[:, None]
YEAR = np.array([-10, -12, -4, 0, 3, 5, 6, 2, -3, -5, 0, 40.0])
SEASON = YEAR[T % 12]
EVERY_OTHER_DECEMBER = 1.0 * (T % 24 == 11)


def noise(p, n=N, seed=0):
    return np.random.default_rng(seed).normal(size=(n, p))


def promotions(p, share=0.1):
    return 1.0 * (np.random.default_rng(1).random((N, p)) < share)


def own(*regressors):
    n = len(regressors[0])
    return Covariates(np.empty((n, 0)), np.stack(regressors, axis=1), np.arange(n))


def rmse(found, truth):
    return np.sqrt(np.mean((found - truth) ** 2))


@pytest.mark.parametrize("trend", [0, 0.3 * T, noise(8, seed=2).cumsum(axis=0)])
def test_a_promotion_is_not_given_its_season(trend):
    y = 100 + trend + SEASON + 10 * EVERY_OTHER_DECEMBER + noise(8)
    effects = fit_effects(y, Covariates.of(EVERY_OTHER_DECEMBER), (12,))
    assert_allclose(effects.coef, 10, atol=1.5)
    assert not effects.multiplicative.any()


def test_seasons_follow_the_clock():
    clock = np.delete(np.arange(130), [7, 8, 30, 31, 32, 60, 77, 78, 90, 91])
    x = 1.0 * (clock % 24 == 11)[:, None]
    y = YEAR[clock % 12, None] + 10 * x + noise(8)
    assert_allclose(fit_effects(y, Covariates.of(x, clock), (12,)).coef, 10, atol=2)


def test_several_seasons_and_one_that_is_no_whole_number():
    t = np.arange(1100)[:, None]
    year, week = np.cos(2 * np.pi * t / 365.25), 1.0 * (t % 7 == 5)
    x = np.hstack([year + 0.2 * noise(1, 1100, 1), week * (t % 2)])
    y = 20 * year + 15 * week + x @ [[2], [4]] + noise(5, 1100)
    found = fit_effects(y, Covariates.of(x), (7, 365.25, 5000)).coef
    assert_allclose(found.mean(axis=1), [2, 4], atol=0.25)


def test_a_yearly_holiday_keeps_its_effect_beside_a_smooth_year():
    t = np.arange(156)[:, None]
    holiday = 1.0 * (t % 52 == 50)
    y = 10 * np.cos(2 * np.pi * t / 52) + 8 * holiday + noise(5, 156)
    assert_allclose(fit_effects(y, Covariates.of(holiday), (52,)).coef, 8, atol=1)


def test_a_trend_given_as_a_regressor_keeps_its_slope():
    found = fit_effects(0.5 * T + noise(4), Covariates.of(1.0 * T), (12,)).coef
    assert_allclose(found, 0.5, atol=0.02)


def test_one_seasonal_series_among_many_is_noticed():
    def fits(squares, freedom):
        return Regressions(None, squares, np.full(200, freedom), None)

    full, restricted = fits(np.full(200, 100.0), 100), np.full(200, 110.0)
    assert not _explains_more(full, fits(restricted, 111))
    restricted[0] = 200
    assert _explains_more(full, fits(restricted, 111))


def test_a_faint_season_in_every_series_is_noticed():
    y = SEASON / 90 + noise(200)
    found = fit_effects(y, Covariates.of(EVERY_OTHER_DECEMBER), (12,)).coef
    assert abs(found.mean()) < 0.15


@pytest.mark.parametrize("poles", [[1, -0.9], [1, -1], [1, -2, 1]])
def test_persistent_errors_give_no_spurious_effect(poles):
    x, truth = noise(30, seed=1).cumsum(axis=0), np.linspace(-3, 3, 30)
    y = x * truth + lfilter([1], poles, noise(30), axis=0)
    assert rmse(fit_effects(y, own(x), ()).coef[0], truth) < 0.15


def test_stationary_errors_are_not_differenced():
    x, truth = noise(30, seed=1).cumsum(axis=0), np.linspace(-3, 3, 30)
    assert rmse(fit_effects(x * truth + noise(30), own(x), ()).coef[0], truth) < 0.05


def test_gaps_late_starts_and_outliers():
    x, truth = promotions(7, 0.15), np.arange(10.0, 80, 10)
    y = 100 + SEASON + x * truth + noise(7)
    y[x[:, 0].argmax(), 0] = y[x[:, 1].argmin() + 48, 1] = 1e4
    y[:60, 2] = y[T[:, 0] % 3 != 2, 3] = y[::5, 4] = np.nan
    y[[20, 50, 90], 5] += [3000, 800, -90]
    assert_allclose(fit_effects(y, own(x), (12,)).coef[0], truth, atol=1.5)


def test_a_break_in_the_level_is_downweighted():
    x, truth = noise(20, seed=1), np.linspace(-3, 3, 20)
    y = x * truth + noise(20) + 100 * (T >= 60)
    assert rmse(fit_effects(y, own(x), ()).coef[0], truth) < 0.3


def test_rare_promotions_of_varied_size_are_no_outliers():
    x = promotions(20, 0.05)
    lift = x * 100 * np.exp(0.3 * noise(20, seed=2))
    found = fit_effects(lift + noise(20), own(x), ()).coef[0]
    assert_allclose(found, lift.sum(axis=0) / x.sum(axis=0), rtol=0.12)


@pytest.mark.parametrize(
    ("p", "spread", "most"),
    [(60, 0, 0.55), (60, 0.3, 0.85), (60, 5, 1.05), (3, 0, 0.9), (3, 5, 1.1)],
)
def test_pooling_against_separate_fits(p, spread, most):
    pooled, separate = [], []
    for seed in range(120 // p):
        x, truth = promotions(p), 2 + spread * noise(p, 1, 100 + seed)[0]
        y = x * truth + noise(p, seed=seed)
        pooled.append(fit_effects(y, own(x), ()).coef[0] - truth)
        alone = [regress(x[:, [i]], y[:, [i]])[1].item() for i in range(p)]
        separate.append(alone - truth)
    assert rmse(np.array(pooled), 0) < most * rmse(np.array(separate), 0)


def test_a_regressor_that_explains_nothing_is_shrunk_to_zero():
    x = noise(1, seed=99)
    pooled, plain = np.transpose(
        [
            (fit_effects(y, Covariates.of(x), ()).coef.item(), regress(x, y)[1].item())
            for y in noise(40).T[..., None]
        ]
    )
    assert rmse(pooled, 0) < 0.75 * rmse(plain, 0)


def test_odd_series_keep_their_effect_and_new_ones_borrow():
    x, truth = promotions(60), np.r_[0.0, np.full(59, 2.0)]
    x[:, 1] = 0
    y = SEASON + x * truth + noise(60)
    y[:-8, 2] = np.nan
    found = fit_effects(y, own(x), (12,)).coef[0]
    assert abs(found[0]) < 0.6
    assert_allclose(found[1:3], 2, atol=0.8)


def test_effects_are_borrowed_in_proportion_to_the_level_where_they_follow_it():
    x, level = promotions(40), np.linspace(50, 500, 40)
    x[:, -1] = 0
    y = level * (1 + 0.1 * x) + noise(40)
    effects = fit_effects(y, own(x), ())
    assert not effects.multiplicative.any()
    assert abs(effects.coef[0, -1] - 50) < 2


@pytest.mark.parametrize("form", [np.exp, np.array])
def test_units_do_not_matter(form):
    x, price = promotions(10), 3 + 0.2 * noise(10, seed=3)
    y = form(x - price + 0.2 * noise(10))
    y_units, x_units = 10.0 ** np.arange(-5, 5), 10.0 ** np.arange(6, -4, -1)
    exog, rescaled = own(x, price), own(x, price * x_units)
    first, second = fit_effects(y, exog, ()), fit_effects(y * y_units, rescaled, ())
    assert_allclose(
        second.remove(y * y_units, rescaled) / y_units, first.remove(y, exog), rtol=1e-6
    )


def test_each_series_gets_its_own_form():
    x = promotions(20, 0.2)
    base = (100 + SEASON) * np.exp(T / 100) + 2 * noise(20)
    is_factor = np.arange(20) < 12
    y = np.where(is_factor, base * 1.5**x, base + 80 * x)
    y[5, 0] = 0
    effects = fit_effects(y, own(x), (12,))
    assert effects.multiplicative.tolist() == is_factor.tolist()
    assert_allclose(effects.coef[0], np.where(is_factor, np.log(1.5), 80), rtol=0.1)


def test_a_panel_keeps_one_form_unless_its_series_plainly_differ():
    assert _favoured(np.array([6, 8, 5, 9, 0, -4.0])).all()
    assert _favoured(np.array([6, 8, 5, 9, 0, -12.0])).tolist() == [True] * 5 + [False]


def test_without_clear_evidence_effects_are_additive():
    x = promotions(4)
    fits = [fit_effects(50 + 2 * x + noise(4, seed=s), own(x), ()) for s in range(20)]
    assert not any(effects.multiplicative.any() for effects in fits)


def test_series_that_sell_only_on_promotion_are_additive():
    x = promotions(10)
    y = x * 100 * np.exp(0.3 * noise(10)) + (T % 10 == 0)
    effects = fit_effects(y, own(x), ())
    assert not effects.multiplicative.any()
    assert_allclose(effects.coef, 100, rtol=0.3)


def test_constant_and_collinear_columns_and_exact_fits():
    x = noise(1, seed=1)
    exog = Covariates.of(np.hstack([x, 1000 * x, 0 * x, 0 * x + 7]))
    y = np.hstack([2 * x + noise(2), 3 + 2 * x, 0 * x + 5])
    found = fit_effects(y, exog, (12,)).coef
    assert_allclose(found[0], 1000 * found[1], rtol=1e-3)
    assert_allclose(found[0], [1, 1, 1, 0], atol=0.1)
    assert not found[2:].any()


@pytest.mark.parametrize("n", [2, 3, 4, 7])
def test_a_handful_of_rows(n):
    y = 5 + noise(3, n)
    y[1:, 0] = np.nan
    exog = Covariates.of(noise(2, n, 1))
    assert np.nanmax(np.abs(fit_effects(y, exog, (4,)).remove(y, exog) - y)) < 5


def test_a_dummy_that_the_season_spans_is_left_to_the_season():
    december = 1.0 * (T % 12 == 11)
    assert not fit_effects(SEASON + noise(3), Covariates.of(december), (12,)).coef.any()


def test_an_outlier_does_not_take_its_season_with_it():
    t = np.arange(240)[:, None]
    x = 1.0 * (t % 48 == 11)
    y = YEAR[t % 12] + 5 * x + noise(1, 240)
    y[23] = 1e5  # a December without one
    clean = _robust_regressions(y, Covariates.of(x), np.eye(12)[t[:, 0] % 12], None)[0]
    assert np.flatnonzero(np.isnan(clean)).tolist() == [23]


def test_a_series_too_young_to_show_its_noise_borrows_the_effect():
    x = promotions(30)
    y = 5 * x + noise(30)
    y[:-6, 0], x[-6:, 0] = np.nan, 0
    assert 1 < fit_effects(y + SEASON / 10, own(x), (12,)).coef[0, 0] < 10


def test_an_additive_effect_is_not_made_a_factor_for_shrinking_the_noise():
    x = promotions(20, 0.4)
    assert not fit_effects(20 + 30 * x + noise(20), own(x), ()).multiplicative.any()


def test_a_lucky_fit_to_few_rows_takes_its_noise_from_the_panel():
    values = np.tile([[0.0], [1.0]], (10, 5))
    fits = Regressions(None, np.r_[0.0, [9.0] * 4], np.r_[1.0, [18.0] * 4], None)
    assert_allclose(_noise_variance(values, fits), [0.5 * 2 / 3] + [0.5] * 4)
