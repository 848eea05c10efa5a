import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from examples.benchmarks.networks import DESIGNS, error_rates, simulate
from sktime_hdts.structure._granger import granger_network


def links(network):
    return set(zip(network.edges["cause"], network.edges["effect"], strict=True))


@pytest.fixture
def chain():
    y = np.random.default_rng(0).standard_normal((600, 4))
    y[:, 0] = lfilter([1], [1, -0.8], y[:, 0])
    y[1:, 1] += 0.6 * y[:-1, 0]
    y[1:, 2] += 0.6 * y[:-1, 1]
    return pd.DataFrame(y, columns=["<a>", "b", "c", "d"])


def test_only_direct_links_are_found(chain):
    network = granger_network(chain, fdr=0.01)
    assert links(network) == {("<a>", "b"), ("b", "c")}
    assert ("<a>", "c") in links(granger_network(chain[["<a>", "c"]], fdr=0.01))
    assert list(network.edges) == ["cause", "effect", "statistic", "pvalue"]
    assert network.edges["statistic"].is_monotonic_decreasing
    assert network.adjacency.loc["b", "c"]
    assert network.pvalues.loc["b", "c"] < 1e-10 < network.pvalues.loc["c", "b"]
    assert "2 links among 4 series" in network.summary()
    assert "&lt;a&gt;" in network._repr_html_()


def test_units_and_order_do_not_matter():
    y = pd.DataFrame(simulate(np.random.default_rng(0), 120, 30, factors=1)[0])
    other = granger_network((y * np.logspace(-6, 6, 30) + y.mean()).iloc[:, ::-1], 2)
    assert_allclose(
        other.statistics.iloc[::-1, ::-1], granger_network(y, 2).statistics, rtol=1e-4
    )


def test_a_late_effect_needs_its_lag():
    y = np.random.default_rng(0).standard_normal((400, 5))
    y[3:, 1] += 0.5 * y[:-3, 4]
    assert granger_network(y, 2, 0.01).edges.empty
    assert links(granger_network(y, 3, 0.01)) == {(4, 1)}


@pytest.mark.parametrize(
    ("design", "n", "p", "trials", "least_power"),
    [
        ("sparse VAR", 200, 10, 40, 0.9),
        ("two common factors", 300, 40, 8, 0.85),
        ("one series leads half", 300, 40, 6, 0.85),
        ("t(3) shocks", 150, 200, 1, 0.55),
        ("correlated shocks", 150, 200, 1, 0.25),
        ("shared volatility", 150, 200, 1, 0.8),
        ("own slopes 0.8 to 0.95", 300, 30, 10, 0.7),
    ],
)
def test_false_discoveries_and_power(design, n, p, trials, least_power):
    fdr, power = error_rates(n, p, trials, **DESIGNS[design])
    assert (0.04 if design == "sparse VAR" else 0) <= fdr < 0.15
    assert power > least_power


def test_more_series_than_rows_with_factors():
    fdr, power = error_rates(120, 150, 3, link=0.6, factors=2)
    assert fdr < 0.15 < 0.6 < power


def test_estimated_factors_leak_no_links_on_a_long_narrow_panel():
    fdr, power = error_rates(3000, 16, 16, factors=2)
    assert fdr < 0.15 < 0.9 < power


@pytest.mark.parametrize("lags", [1, 2])
@pytest.mark.parametrize("width", [6, 60])
def test_pvalues_are_uniform_among_unrelated_walks(lags, width):
    rng = np.random.default_rng(0)
    panels = rng.standard_normal((3600 // width**2, 150, width)).cumsum(axis=1)
    networks = [granger_network(y, lags) for y in panels]
    assert len(networks[0].integrated) >= 0.8 * width
    pvalues = np.array([each.pvalues for each in networks])
    assert 0.025 < np.mean(pvalues[~np.isnan(pvalues)] < 0.05) < 0.065


def test_unrelated_seasonal_series_are_not_linked():
    shocks = np.random.default_rng(0).standard_normal((400, 20))
    pvalues = granger_network(lfilter([1], [1, 0, 0, 0, -0.8], shocks, axis=0)).pvalues
    assert (pvalues < 0.05).to_numpy().sum() / 380 < 0.09


def test_copies_and_constants_are_left_out_with_a_warning(chain):
    with pytest.warns(UserWarning, match="cannot test 'd', 'e'"):
        network = granger_network(chain.assign(e=2 * chain["d"]), fdr=0.01)
    assert links(network) == {("<a>", "b"), ("b", "c")}
    with pytest.warns(UserWarning, match="constant columns 'e'"):
        assert granger_network(chain.assign(e=1.0)).pvalues.shape == (4, 4)


def test_bad_input(chain):
    for y, options, message in [
        (chain["b"], {}, "two series"),
        (chain[:20], {"lags": 2}, "rows"),
        (chain, {"lags": 0}, "lags"),
        (chain, {"fdr": 1}, "fdr"),
        (chain.drop(index=5).reindex(chain.index), {}, "missing|NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            granger_network(y, **options)
