import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.multivariate.factor_rotation import rotate_factors

from sktime_hdts import LamYaoFactors
from sktime_hdts.datasets import make_factors
from tests.support import (
    EXPECTED,
    assert_same_columns,
    market_residuals,
    reference,
    span_distance,
)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("default", {}),
        ("two_step", {"two_step": True}),
        ("threshold", {"threshold": "auto"}),
        ("one_lag", {"lags": 1}),
    ],
)
def test_matches_hdtsa(case, options):
    fitted = LamYaoFactors(**options).fit(reference("factors"))
    assert fitted.n_factors_ == sum(EXPECTED["factors"][case]["n_factors"])
    assert_same_columns(fitted.loadings_, EXPECTED["factors"][case]["loadings"])


def test_finds_the_true_count_with_more_series_than_rows():
    fitted = LamYaoFactors().fit(reference("factors_wide"))
    assert_same_columns(fitted.loadings_, EXPECTED["factors_wide"]["loadings"])


def test_row_space_path_equals_the_formula():
    y = make_factors(40, 90, random_state=1).data.to_numpy()
    centred = y - y.mean(axis=0)
    lagged = [centred[k:].T @ centred[:-k] / 40 for k in range(1, 6)]
    values, vectors = np.linalg.eigh(sum(s @ s.T for s in lagged))
    fitted = LamYaoFactors(n_factors=4).fit(y)
    assert_same_columns(fitted.loadings_, vectors[:, -4:], 1e-9)
    assert_allclose(fitted.eigenvalues_[:20], values[::-1][:20])


def test_wide_fit_forms_no_series_by_series_matrix():
    y = make_factors(30, 6000, random_state=0).data
    tracemalloc.start()
    LamYaoFactors(two_step=True).fit(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 10


def test_fama_french():
    fitted = LamYaoFactors().fit(market_residuals())
    assert fitted.n_factors_ == 1
    assert_allclose(
        fitted.loadings_.iloc[:3, 0], [0.14325, 0.13461, 0.11922], atol=6e-6
    )


@pytest.mark.parametrize("standardize", [False, True])
def test_noiseless_panel_is_recovered(standardize):
    truth = make_factors(200, 12, random_state=0)
    y = truth.latent @ truth.loadings.T + np.arange(12)
    fitted = LamYaoFactors(standardize=standardize).fit(y)
    assert fitted.n_factors_ == 3
    assert_allclose(fitted.inverse_transform(fitted.transform(y)), y, atol=1e-9)


def test_transform_is_the_papers_product():
    y = reference("factors") + 3
    fitted = LamYaoFactors().fit(y)
    pd.testing.assert_frame_equal(fitted.transform(y), y @ fitted.loadings_)


def test_no_factors_gives_back_the_mean():
    y = reference("factors")
    fitted = LamYaoFactors(n_factors=0).fit(y)
    assert_allclose(fitted.inverse_transform(fitted.transform(y)).iloc[5], y.mean())


def test_regressors_match_hdtsa():
    y, z = reference("regression_y"), reference("regression_x")
    fitted = LamYaoFactors(fit_intercept=False).fit(y, z)
    assert_allclose(fitted.coef_, EXPECTED["regression"]["coef"], atol=1e-6)
    assert_same_columns(fitted.loadings_, EXPECTED["regression"]["loadings"])
    expected = (y - z @ fitted.coef_.T) @ fitted.loadings_
    assert_allclose(fitted.transform(y, z[["x1", "x0"]]), expected, atol=1e-9)
    with pytest.raises(ValueError, match="fitted with regressors"):
        fitted.transform(y)


def test_given_coefficients_are_aligned_by_name():
    truth = make_factors(300, 20, regressors=True, random_state=0)
    fitted = LamYaoFactors(coef=truth.coef.iloc[::-1, ::-1])
    fitted.fit(truth.data, truth.regressors)
    pd.testing.assert_frame_equal(fitted.coef_, truth.coef)
    assert span_distance(fitted.loadings_, truth.loadings) < 0.25
    with pytest.raises(ValueError, match="a row for each of the 20 series"):
        LamYaoFactors(coef=np.ones((2, 20))).fit(truth.data, truth.regressors)


def test_gaps_cost_little_and_rows_use_only_themselves():
    truth = make_factors(400, 60, random_state=2)
    y = truth.data.mask(np.random.default_rng(0).random((400, 60)) < 0.15)
    y.iloc[:250, :20] = np.nan
    fitted, complete = LamYaoFactors().fit(y), LamYaoFactors().fit(truth.data)
    assert fitted.n_factors_ == 3
    assert span_distance(fitted.loadings_, complete.loadings_) < 0.2
    common = fitted.inverse_transform(fitted.transform(y))
    assert ((common - truth.latent @ truth.loadings.T) ** 2).to_numpy().mean() < 0.15
    assert_allclose(fitted.transform(y.iloc[:50]), fitted.transform(y).iloc[:50])


def test_varimax_finds_blocks_of_series_and_keeps_the_common_component():
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((400, 3)).cumsum(axis=0) @ (np.eye(3) + 0.5)
    blocks = np.repeat(np.eye(3), [12, 8, 5], axis=0)
    y = pd.DataFrame(factors @ blocks.T + rng.standard_normal((400, 25)))
    plain = LamYaoFactors(3).fit(y)
    turned = LamYaoFactors(3, rotation="varimax").fit(y)
    assert_same_columns(turned.loadings_, blocks / np.sqrt(blocks.sum(axis=0)), 0.03)
    expected = rotate_factors(plain.loadings_.to_numpy(), "varimax", tol=1e-8)[0]
    assert_same_columns(turned.loadings_, expected, 1e-5)
    assert turned.transform(y).var().is_monotonic_decreasing
    assert_allclose(*(f.inverse_transform(f.transform(y)) for f in (plain, turned)))
    with pytest.raises(ValueError, match="rotation"):
        LamYaoFactors(rotation="promax").fit(y)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(59, -1, -1),
        pd.RangeIndex(1, 61),
        pd.period_range("2000", periods=61, freq="M").delete(9),
        pd.date_range("2000", periods=60)[::-1].strftime("%d/%m/%Y"),
    ],
)
def test_an_array_of_regressors_goes_with_the_rows_as_given(index):
    truth = make_factors(60, 6, regressors=True, random_state=0)
    y, X = truth.data.set_axis(index), truth.regressors.set_axis(index)
    expected, found = LamYaoFactors().fit(y, X), LamYaoFactors().fit(y, X.to_numpy())
    assert_allclose(found.coef_, expected.coef_)
    factors = expected.transform(y, X)
    assert_allclose(found.transform(y, X.to_numpy()), factors)
    in_order = X.to_numpy()[:: -1 if index[0] > index[1] else 1]
    assert_allclose(
        found.inverse_transform(factors, in_order),
        expected.inverse_transform(factors, X),
    )


def test_arrays_match_by_position_whatever_integers_label_the_columns():
    truth = make_factors(60, 4, regressors=True, random_state=0)
    y = truth.data.set_axis([2, 0, 3, 1], axis=1)
    X, coef = truth.regressors.set_axis([1, 0], axis=1), truth.coef.to_numpy()
    fitted = LamYaoFactors(coef=coef).fit(y, X)
    assert_allclose(fitted.coef_, coef)
    assert_allclose(fitted.transform(y, X.to_numpy()), fitted.transform(y, X))


def test_a_count_that_is_no_reduction_warns():
    parts = make_factors(n_rows=300, n_series=20, random_state=0).data
    rng = np.random.default_rng(0)
    totals = (parts @ rng.random((20, 12)) + rng.normal(0, 0.01, (300, 12))).add_prefix(
        "t"
    )
    with pytest.warns(UserWarning, match="found 20 factors in 32 series"):
        LamYaoFactors().fit(pd.concat([parts, totals], axis=1))
