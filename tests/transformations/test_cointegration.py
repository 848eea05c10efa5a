import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from examples.calibration.rank import by_default, by_variance_ratio, panel, trending
from sktime_hdts import EigenCointegration
from sktime_hdts.core.inference.rank import trends_hide_relations
from sktime_hdts.core.reductions.cointegration import rank_by_autocorrelation
from sktime_hdts.datasets import make_cointegration
from tests.support import (
    EXPECTED,
    assert_same_columns,
    real_panel,
    reference,
    span_distance,
)


@pytest.mark.parametrize("rule", ["acf", "unit_root"])
def test_matches_hdtsa(rule):
    fitted = EigenCointegration(rule, unit_free=False).fit(reference("cointegration"))
    assert fitted.coint_rank_ == EXPECTED["cointegration"][f"rank_{rule}"]
    assert_same_columns(fitted.components_, EXPECTED["cointegration"]["components"])


def test_industrial_production():
    y = real_panel("industrial_production")
    published = EigenCointegration("unit_root", lags=10, unit_free=False)
    first = published.fit_transform(y).iloc[0, :3].abs()
    assert_allclose(first, [37.84261, 37.57578, 3.80670], atol=6e-6)
    assert published.coint_rank_ == 4
    assert published.fit(100 * y).coint_rank_ == 1
    assert [
        EigenCointegration("unit_root", 10).fit(k * y).coint_rank_ for k in (1, 100)
    ] == [1, 1]


def test_vectors_cancel_the_trends():
    truth = make_cointegration(5000, random_state=0)
    true_vectors = np.linalg.inv(truth.loadings)[truth.groups[1]].T
    assert (
        span_distance(EigenCointegration().fit(truth.data).vectors_, true_vectors)
        < 0.05
    )


@pytest.mark.parametrize("rule", ["auto", "acf", "variance_ratio", "unit_root"])
def test_rank_can_be_zero_or_full(rule):
    noise = np.random.default_rng(0).standard_normal((2000, 3))
    assert EigenCointegration(rule).fit(noise).coint_rank_ == 3
    assert EigenCointegration(rule).fit(noise.cumsum(axis=0)).vectors_.shape == (3, 0)


def test_acf_rule_uses_pearson_correlations():
    x = np.random.default_rng(0).standard_normal(80).cumsum()
    mean = np.mean([np.corrcoef(x[k:], x[:-k])[0, 1] for k in range(1, 11)])
    assert [
        rank_by_autocorrelation(x[:, None], 10, mean + e) for e in (-1e-9, 1e-9)
    ] == [0, 1]


def test_the_default_is_the_papers_answer_where_the_rows_suffice():
    fitted = EigenCointegration().fit(reference("cointegration"))
    assert (fitted.rule_, fitted.coint_rank_) == ("acf", 3)
    assert_same_columns(fitted.components_, EXPECTED["cointegration"]["components"])


@pytest.mark.parametrize("shape", [(60, 2), (200, 10), (600, 12), (400, 40)])
def test_the_default_finds_no_relation_among_unrelated_walks(shape):
    rng = np.random.default_rng(0)
    panels = (rng.standard_normal(shape).cumsum(axis=0) for _ in range(15))
    assert sum(EigenCointegration().fit(y).coint_rank_ > 0 for y in panels) <= 2


@pytest.mark.parametrize("spread", [0, 5])
def test_variance_ratio_vectors_are_the_stationary_ones_in_any_units(spread):
    truth = make_cointegration(500, 30, 11, random_state=0)
    y = truth.data * np.logspace(-spread, spread, 30)
    fitted = EigenCointegration().fit(y)
    assert (fitted.rule_, fitted.coint_rank_) == ("variance_ratio", 11)
    assert_allclose(fitted.components_.T @ fitted.components_, np.eye(30), atol=1e-12)
    errors = fitted.transform(y).iloc[:, -11:]
    assert_allclose(errors, y @ fitted.vectors_, atol=1e-6)
    found, true = (
        np.linalg.qr(x - x.mean())[0] for x in (errors, truth.latent.iloc[:, 1:12])
    )
    assert np.linalg.svd(found.T @ true)[1].min() > 0.75


def test_the_default_rank_survives_a_change_of_units():
    for seed in range(5):
        y = make_cointegration(random_state=seed).data * np.logspace(-4, 4, 8)
        assert EigenCointegration().fit(y).coint_rank_ == 3


def test_a_stationary_series_of_large_variance_is_the_relation():
    y = np.random.default_rng(0).standard_normal((1000, 3))
    y = np.column_stack([20 * y[:, 0], y[:, 1:].cumsum(axis=0)])
    error = EigenCointegration().fit_transform(y)[:, -1]
    assert abs(np.corrcoef(error, y[:, 0])[0, 1]) > 0.99


def test_an_option_of_another_rule_warns():
    y = make_cointegration(200, random_state=0).data
    with pytest.warns(UserWarning, match="ignores acf_bound"):
        EigenCointegration(acf_bound=0.5).fit(y)


def outcomes(n, p, rank, trials=20, **design):
    """Whether the default is right, and whether it warns, in each trial."""
    rng = np.random.default_rng(0)
    found = [by_default(panel(rng, n, p, rank, **design)) for _ in range(trials)]
    ranks, warned = np.transpose(found)
    return ranks == rank, warned == 1


@pytest.mark.parametrize(
    ("rank", "design"),
    [(11, {"ma": (-0.6, 0.6)}), (0, {"ma": (-0.6, 0.6)}), (11, {"slope": 0.8})],
)
def test_a_wrong_rank_comes_with_a_warning(rank, design):
    right, warned = outcomes(450, 30, rank, **design)
    assert np.mean(right | warned) >= 0.9


@pytest.mark.parametrize("rank", [0, 3, 8])
def test_a_clear_rank_comes_without_one(rank):
    assert outcomes(400, 8, rank, 40)[1].mean() <= 0.05


def test_noise_in_all_walks_is_seldom_taken_for_slow_relations():
    assert outcomes(400, 8, 0, 100, ma=(-0.5, -0.5))[1].mean() <= 0.1


def test_the_summary_says_how_sure_the_count_is():
    def summary(seed, *size, **design):
        y = panel(np.random.default_rng(seed), *size, **design)
        fitted = EigenCointegration("variance_ratio").set_config(warnings="off").fit(y)
        return " ".join(fitted.summary().split())

    assert "may be too low" in summary(0, 450, 30, 11, slope=0.8)
    assert any("could be from 2 to 3" in summary(s, 120, 8, 3) for s in range(10))
    assert "autocorrelation is above about 0.43" in summary(0, 120, 8, 0)
    assert summary(0, 3000, 4, 2).endswith("(rank='variance_ratio')")


def test_the_default_sees_slow_errors_that_the_papers_rule_misses():
    y = panel(np.random.default_rng(0), 3000, 5, 2, slope=0.95)
    assert EigenCointegration("acf").fit(y).coint_rank_ == 0
    fitted = EigenCointegration().fit(y)
    assert (fitted.rule_, fitted.coint_rank_) == ("variance_ratio", 2)
    assert EigenCointegration(acf_bound=0.2).fit(y).rule_ == "acf"


@pytest.mark.filterwarnings("ignore:EigenCointegration found rank")
def test_the_papers_rule_stands_in_a_close_call_and_says_so():
    rng = np.random.default_rng(0)
    fits = (
        EigenCointegration().fit(panel(rng, 400, 2, 1, slope=0.93)) for _ in range(30)
    )
    close = [each for each in fits if "rank='variance_ratio' gives" in each.summary()]
    assert close
    assert {each.rule_ for each in close} == {"acf"}


@pytest.mark.parametrize("n", [400, 1000])
def test_relations_around_trends_are_found_or_warned_of(n):
    y = trending(np.random.default_rng(0), n, 4, 2)
    with pytest.warns(UserWarning, match="rank 1.*detrend=True"):
        assert "linear trends" in EigenCointegration().fit(y).summary()
    fitted = EigenCointegration(detrend=True).fit(y)
    assert fitted.coint_rank_ == 2
    assert_allclose(fitted.slopes_, np.polyfit(np.arange(n), y, 1)[0])


@pytest.mark.parametrize("drift", [0, 0.3])
def test_walks_have_no_relation_around_trends(drift):
    rng = np.random.default_rng(0)
    panels = [panel(rng, 200, 4, 0, drift=drift) for _ in range(50)]
    assert sum(trends_hide_relations(y) for y in panels) <= 1
    assert sum(by_variance_ratio(y, detrend=True) > 0 for y in panels) <= 3


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 1005, 2),
        pd.period_range("1980", periods=500, freq="M"),
        pd.date_range("1980", periods=500, freq="MS"),
        pd.bdate_range("2020", periods=505).delete([3, 50, 51, 200, 300]),
        pd.date_range("2024-03-15", periods=500, freq="h", tz="Europe/Paris"),
    ],
)
def test_other_rows_are_placed_on_the_trends(index):
    y = pd.DataFrame(trending(np.random.default_rng(0), 500, 4, 2), index)
    fitted = EigenCointegration(detrend=True).fit(y.iloc[20:400])
    lines = np.outer(np.arange(500) - 209.5, fitted.slopes_)
    expected = (y - lines) @ fitted.components_
    assert_allclose(fitted.transform(y.iloc[400:]), expected.iloc[400:], atol=1e-9)
    assert_allclose(fitted.transform(y).iloc[20:], expected.iloc[20:], atol=1e-9)
    assert_allclose(fitted.inverse_transform(expected.iloc[450:]), y.iloc[450:])


@pytest.mark.parametrize("first", [1, 1900, -20])
def test_an_array_starts_at_the_first_training_row(first):
    values = trending(np.random.default_rng(0), 100, 4, 2)
    y = pd.DataFrame(values, range(first, first + 100))
    fitted = EigenCointegration(2, detrend=True).fit(y)
    components = fitted.transform(y).to_numpy()
    assert_allclose(fitted.transform(values), components)
    assert_allclose(fitted.inverse_transform(components), values)


def test_rows_that_have_no_place_on_the_trends():
    values = trending(np.random.default_rng(0), 100, 4, 2)
    y = pd.DataFrame(values, pd.period_range("1980", periods=100, freq="M"))
    fitted = EigenCointegration(2, detrend=True).fit(y)
    assert_allclose(fitted.transform(values), fitted.transform(y))
    with pytest.raises(ValueError, match="cannot place the row 7"):
        fitted.transform(pd.DataFrame(values, range(7, 107)))
    with pytest.raises(ValueError, match="straight line"):
        EigenCointegration(detrend=True).fit(np.outer(np.arange(50), [0.1, 3]))
