import sys

import matplotlib.pyplot
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.split import ExpandingWindowSplitter

import sktime_hdts as hd
from sktime_hdts import plotting, structure
from tests.support import small_panel

matplotlib.use("Agg")


def draw_all(y):
    """Every plot of one panel, by name."""
    factors, segments = hd.FactorForecaster().fit(y), hd.TimeSeriesPCA().fit(y)
    shifted = y.mul(np.where(np.arange(len(y)) < len(y) // 2, 1, 3), axis=0)
    detector = hd.SparsifiedBinarySegmentation(cross=False, random_state=0).fit(shifted)
    report = hd.check_residuals(hd.AutoVAR(0).fit(y), lags=4, n_boot=99, random_state=0)
    models = [hd.FactorForecaster(), hd.AutoVAR(0), hd.AutoVAR(max_lags=-1)]
    cv = ExpandingWindowSplitter([1, 3], len(y) - 8)
    levels = y.cumsum().where(
        np.broadcast_to(np.arange(y.shape[1]) % 2 == 0, y.shape), y
    )
    return {
        "ratios": plotting.plot_eigenvalue_ratios(factors),
        "loadings": plotting.plot_loadings(factors),
        "correlogram": plotting.plot_cross_correlogram(segments, y),
        "pairs": plotting.plot_pair_strengths(segments),
        "cointegration": plotting.plot_cointegration(
            hd.EigenCointegration().fit(levels), levels
        ),
        "breaks": plotting.plot_breaks(detector),
        "residuals": plotting.plot_residuals(report),
        "backtest": hd.backtest(y, models, cv, progress=False).plot(),
        "forecast": plotting.plot_forecast(factors, 6),
        "scenario": plotting.plot_scenario(
            factors, factors.predict([3]).iloc[:, :1] + 1
        ),
        "responses": plotting.plot_responses(factors, 4),
        "connectedness": plotting.plot_connectedness(structure.connectedness(factors)),
    }


@pytest.fixture(autouse=True)
def close_figures():
    yield
    matplotlib.pyplot.close("all")


@pytest.mark.parametrize("p", [1, 5, 130])
def test_every_plot_renders_with_few_labels(p):
    y = small_panel(200, p).rename(columns={"s0": r"cost $\bad{$"})
    for axes in draw_all(y).values():
        for ax in np.ravel(axes):
            assert ax.has_data()
            assert len(ax.get_yticklabels()) <= 30
        ax.figure.canvas.draw()


def test_plots_show_the_fitted_numbers():
    y = small_panel(200, 5)
    fitted = hd.FactorForecaster().fit(y, fh=[2])
    ax = plotting.plot_forecast(fitted, 4, "s3")
    assert len(fitted.predict()) == 1
    assert_allclose(ax.lines[1].get_ydata(), fitted.predict([1, 2, 3, 4])["s3"])
    assert_allclose(
        plotting.plot_loadings(fitted).images[0].get_array(), fitted.factors_.loadings_
    )
    with pytest.raises(ValueError, match="needs a fitted LamYaoFactors"):
        plotting.plot_eigenvalue_ratios(hd.LamYaoFactors())


def test_a_scenario_is_drawn_against_its_baseline():
    y = small_panel(200, 30)
    fitted = hd.AutoVAR(1, structure="diagonal").fit(y, fh=[1])
    known = hd.AutoVAR(0).fit(y).predict([2])[["s7"]] + 5
    axes = plotting.plot_scenario(fitted, known, steps=4)
    assert len(fitted.predict()) == 1
    names = [ax.get_title("left") for ax in axes]
    mean, base = (
        fitted.predict_conditional(known, [1, 2, 3, 4]),
        fitted.predict([1, 2, 3, 4]),
    )
    moved = ((mean - base) ** 2 / fitted.predict_var([1, 2, 3, 4])).sum()
    assert names == ["s7", *moved.drop("s7").nlargest(4).index]
    assert_allclose(axes[1].lines[1].get_ydata(), mean[names[1]])
    assert_allclose(axes[1].lines[2].get_ydata(), base[names[1]])


def test_responses_and_connectedness_are_drawn_from_cause_to_effect():
    fitted = hd.AutoVAR(1).fit(small_panel(100, 2))
    axes = plotting.plot_responses(fitted, 3, coverage=0.9)
    expected = fitted.impulse_response(3, "s1")["s0"]
    assert_allclose(axes[1].lines[1].get_ydata(), expected)
    assert (axes[1].get_title(), axes[0].get_ylabel()) == ("shock to s1", "s0")
    assert len(axes[1].collections) == 1
    result = structure.connectedness(fitted)
    cells = plotting.plot_connectedness(result)[0].images[0].get_array()
    assert_allclose(cells, result.table * (1 - np.eye(2)))


@pytest.mark.parametrize("p", [5, 60])
def test_a_network_is_arrows_or_a_heat_map(p):
    values = np.random.default_rng(0).standard_normal((300, p))
    values[1:, 1::2] += values[:-1, : p - 1 : 2]
    network = structure.granger_network(pd.DataFrame(values))
    ax = plotting.plot_network(network)
    ax.figure.canvas.draw()
    arrows = [each for each in ax.texts if hasattr(each, "arrow_patch")]
    drawn = len(arrows) if p == 5 else np.count_nonzero(ax.images[0].get_array())
    assert drawn == len(network.edges) >= p // 2


def test_many_horizons_are_lines_from_the_best_forecaster_down():
    cv = ExpandingWindowSplitter([1, 2, 3, 4], 110, 3)
    result = hd.backtest(small_panel(120, 3), hd.AutoVAR(1), cv, progress=False)
    scores = result.scores_by_horizon["relative_mse"].unstack()
    best = np.log(scores).mean(axis=1).idxmin()
    line = result.plot().lines[0]
    assert line.get_label() == best
    assert_allclose(line.get_ydata(), scores.loc[best])


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"sktime-hdts\[plot\]"):
        plotting.plot_loadings(hd.LamYaoFactors().fit(small_panel()))


def test_the_plots_of_segments_take_a_forecaster():
    y = small_panel(120, 4)
    fitted = hd.SegmentForecaster().fit(y)
    found, expected = (
        (
            plotting.plot_pair_strengths(each).lines[0].get_ydata(),
            plotting.plot_cross_correlogram(each, y)[1].images[0].get_array(),
        )
        for each in (fitted, fitted.segmenter_)
    )
    assert_allclose(found[0], expected[0])
    assert_allclose(found[1], expected[1])
