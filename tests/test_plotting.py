import sys

import matplotlib.pyplot
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sktime.split import ExpandingWindowSplitter

import sktime_hdts as hd
from sktime_hdts import plotting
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


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"sktime-hdts\[plot\]"):
        plotting.plot_loadings(hd.LamYaoFactors().fit(small_panel()))
