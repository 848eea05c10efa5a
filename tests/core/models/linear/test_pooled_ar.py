import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear import pooled_ar, pooled_regression, pooled_sample
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.links import Links
from sktime_hdts.core.models.linear.pooled_ar import fit_pooled_ar
from sktime_hdts.core.models.linear.pooled_sample import prepare
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.models.model import no_exog
from sktime_hdts.core.numerics import parallel
from sktime_hdts.core.shrinkage.empirical_bayes import Prior
from sktime_hdts.datasets import make_factors
from tests.support import small_panel


def factor_panel(n, p):
    return make_factors(n, p, random_state=0).data.to_numpy().copy()


def shrunk_var(y, lags=3):
    return fit_pooled_ar(prepare(y, no_exog(len(y)), lags), None, 2)


def forecast(model, y):
    return model.forecast(y, Covariates.none(len(y) + 3), 3)


@pytest.mark.parametrize("p", [4, 90])
def test_fit_and_held_out_errors_equal_one_ridge_regression_for_each_series(
    monkeypatch, p
):
    """With the learned amounts pinned, the model is a plain Bayesian regression."""
    n = 80
    y = small_panel(n, p).to_numpy()
    prior = Prior(np.array([0, 0.3, 0.1]), np.diag([1e-4, 20, 50]))
    monkeypatch.setattr(pooled_regression, "learn_prior", lambda *_: prior)
    monkeypatch.setattr(Prior, "noise", lambda *_: np.full(p, 0.6))
    monkeypatch.setattr(pooled_ar, "_RIDGE_PRIOR", np.array([[0.0, 1], [0.2, 1]]))
    monkeypatch.setattr(
        pooled_regression, "grid_weights", lambda *_: np.outer([0, 1], np.ones(p))
    )
    sample = prepare(y, no_exog(n), 2)
    model = fit_pooled_ar(sample, None, 2)

    z, weights = sample.filled, sample.design.weights[:, None]
    shared = np.hstack([z[1:-1], z[:-2] / 2])
    tau = 0.2 * (n - 2) / ((shared * weights) ** 2).sum()
    penalty = np.diag(
        np.append(0.6 * prior.precision.diagonal(), np.full(2 * p, 1 / tau))
    )
    centre = np.append(prior.centre, np.zeros(2 * p))
    for i in range(4):
        design = np.column_stack([np.ones(n - 2), z[1:-1, i], z[:-2, i], shared])
        inverse = np.linalg.inv((design * weights**2).T @ design + penalty)
        coef = inverse @ ((design * weights**2).T @ z[2:, i] + penalty @ centre)
        left = z[2:, i] - design @ coef
        left = (left - left.mean()) * sample.scale[i]
        leverage = (design @ inverse * design * weights**2).sum(axis=1)
        assert_allclose(
            (y - model.fitted(y, Covariates.none(n)))[2:, i], left, atol=1e-8
        )
        assert_allclose(
            model.errors[2:, i] * np.sqrt(n - 2), left / (1 - leverage), atol=1e-8
        )


def test_evidence_for_tau_is_close_to_the_literal_marginal_likelihood():
    n, p = 100, 12
    sample = prepare(factor_panel(n, p), no_exog(n), 4)
    axes = pooled_ar._shared_predictors(sample, None, 2, pooled_ar._RIDGE_PRIOR).axes
    pooling, trained = pooled_regression.learn_pooling(sample, axes)
    prior, anchor = pooling.prior, 4
    trained = trained.weighed(np.eye(len(axes.signal))[:, [anchor] * p], axes)
    fast = trained.log_evidence(prior, trained.posterior(prior), axes)

    literal = np.empty(fast.shape)
    table = sample.design.table([sample.filled], sample.usable)
    for point, i in np.ndindex(fast.shape):
        x, y, noise = table[i, :-1].T, table[i, -1], trained.noise[i]
        covariance = np.eye(n - 4) + axes.basis * axes.signal[point] @ axes.basis.T
        inverse = np.linalg.inv(covariance)
        normal = x.T @ inverse @ x + noise * prior.precision
        pull = x.T @ inverse @ y + noise * prior.precision @ prior.centre
        coef = np.linalg.solve(normal, pull)
        squares = (y - x @ coef) @ inverse @ (y - x @ coef)
        log_det = np.linalg.slogdet(normal)[1] + np.linalg.slogdet(covariance)[1]
        literal[point, i] = (
            -((n - 4) * np.log(squares) + log_det + prior.distance(coef)) / 2
        )
    assert np.ptp(literal, axis=0).max() > 5
    assert_allclose(fast - fast[anchor], literal - literal[anchor], atol=0.2, rtol=0.03)


def test_a_few_crisis_rows_do_not_set_the_coefficients():
    rng = np.random.default_rng(0)
    y = lfilter([1], [1, -0.6], rng.standard_normal((300, 20)), axis=0)
    y[150:156] += 8 * np.outer([1, -1, 1, -1, 1, -1], rng.standard_normal(20))
    sample = prepare(y, no_exog(300), 1)
    unweighted = replace(sample, design=replace(sample.design, weights=np.ones(299)))
    found, plain = (
        fit_pooled_ar(s, y[:0].T, 0).own.mean() for s in (sample, unweighted)
    )
    assert plain < 0.2
    assert found > 0.4


def test_a_training_sample_is_as_good_as_all_series():
    y = factor_panel(130, 600)
    sample = prepare(y[:90], no_exog(90), 6)
    assert len(sample.training) == 256

    def held_out_mse(sample):
        model = fit_pooled_ar(sample, None, 2)
        return np.mean((y - model.fitted(y, Covariates.none(130)))[90:] ** 2)

    everyone = replace(sample, training=np.arange(600))
    assert held_out_mse(sample) == pytest.approx(held_out_mse(everyone), rel=0.005)


def test_wide_fits_ignore_the_order_and_units_of_the_series(monkeypatch):
    monkeypatch.setattr(pooled_sample, "_FEWEST_TRAINING", 20)
    monkeypatch.setattr(pooled_ar, "_MOST_LOADINGS", 1)
    y, rng = factor_panel(60, 100), np.random.default_rng(0)
    y[:, 3], y[:45, 4], y[::2, 5], y[:, 6] = 7.0, np.nan, np.nan, y[:, 7]
    order, units = rng.permutation(100), 10 ** rng.uniform(-4, 4, 100)
    other = (y * units)[:, order]
    expected = forecast(shrunk_var(y), y)
    found = forecast(shrunk_var(other), other) / units[order]
    assert_allclose(found, expected[:, order], atol=1e-6)
    assert_allclose(expected[:, 6], expected[:, 7])


def test_blocks_give_the_same_numbers_in_parallel(monkeypatch):
    y = factor_panel(50, 600)
    whole = shrunk_var(y)
    monkeypatch.setattr(parallel, "CACHE_SIZE", 1)
    serial = shrunk_var(y)
    with parallel_config(backend="threading", n_jobs=2):
        assert_array_equal(shrunk_var(y).shared, serial.shared)
    assert_allclose(serial.errors, whole.errors, atol=1e-10)


def test_memory_is_a_few_copies_of_a_wide_panel():
    y = np.random.default_rng(0).standard_normal((156, 8000))
    tracemalloc.start()
    model = shrunk_var(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.encoder.shape == (8000, 32)
    assert peak < 7 * y.nbytes


def test_a_long_season_gets_the_lags_around_it():
    taps = np.r_[1, np.zeros(49), -0.8]
    y = lfilter([1], taps, np.random.default_rng(0).standard_normal((900, 5)), axis=0)
    model = fit_pooled_ar(prepare(y, no_exog(900), 2, 4, long_period=50), y[:0].T, 0)
    assert_array_equal(np.flatnonzero(model.own[:, 0]) + 1, np.r_[1:14, 48:54])
    assert_allclose(model.own[49], 0.8, atol=0.1)


def test_the_shortcuts_are_the_recursion():
    y = factor_panel(80, 6)
    sample = prepare(y, no_exog(80), 4)
    members = [
        fit_pooled_ar(sample, encoder, lags)
        for encoder, lags in [(y[:0].T, 0), (y[:2].T, 2), (None, 2)]
    ]
    links = Links(*np.array([[0, 3], [1, 1], [1, 3]]), np.array([0.5, -0.2]))
    for model in [*members, replace(members[0], links=links)]:
        recent = y[:12].reshape(4, 3, 6)
        assert_allclose(
            model.apply_lags(recent), Autoregression.apply_lags(model, recent)
        )
        assert_allclose(
            model.impulse_response([y[:3]], 6),
            Autoregression.impulse_response(model, [y[:3]], 6),
        )


def test_copies_of_one_series_count_as_one():
    noise = np.random.default_rng(0).standard_normal((2000, 10))
    unrelated, copies = (
        prepare(y, no_exog(2000), 2).independent for y in (noise, noise[:, [0] * 10])
    )
    assert (unrelated, copies) == pytest.approx((10, 1), rel=0.02)


def test_tau_is_capped_lower_until_the_model_is_stable(monkeypatch):
    y = factor_panel(100, 10)
    assert shrunk_var(y).shared.any()
    monkeypatch.setattr(
        pooled_ar.PooledAR, "explodes", lambda model: model.shared.any()
    )
    assert not shrunk_var(y).shared.any()


def test_shared_predictors_never_take_over_a_fifth_of_the_rows():
    sample = prepare(factor_panel(60, 200), no_exog(60), 2)
    freedom = pooled_ar._shared_predictors(
        sample, None, 2, pooled_ar._RIDGE_PRIOR
    ).axes.absorbed.sum(axis=1)
    assert 3 < freedom.max() <= 58 / 5


def test_patchy_series_get_no_shared_predictors_and_sparse_ones_a_plain_ar():
    y = factor_panel(120, 10)
    y[:70, 0], y[1::2, 1] = np.nan, np.nan
    model = shrunk_var(y)
    assert model.shared.any(axis=(0, 1)).tolist() == [False] * 2 + [True] * 8
    assert_allclose(
        model.errors[:, 1], fit_series_ar(y[:, 1:2], 3).errors[:, 0], atol=1e-10
    )


@pytest.mark.parametrize("n", [26, 90])
@pytest.mark.parametrize(
    "rule",
    [
        lambda t: t,
        np.square,
        lambda t: t % 3,
        lambda t: np.sin(t * np.pi / 2),
        lambda t: 1.1**t,
        lambda t: 0.5**t,
    ],
)
def test_exact_trends_seasons_and_growth_are_continued(rule, n):
    y = rule(np.arange(n + 3.0))[:, None]
    found = forecast(shrunk_var(y[:n], 6), y[:n])
    assert_allclose(found, y[n:], atol=1e-3 * np.ptp(y))
