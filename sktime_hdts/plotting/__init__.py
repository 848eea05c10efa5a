"""Plots of fitted objects. Each returns matplotlib axes, and needs the "plot" extra."""

from sktime_hdts.plotting._effects import plot_effects
from sktime_hdts.plotting._forecasts import plot_backtest, plot_forecast, plot_scenario
from sktime_hdts.plotting._reductions import (
    plot_cointegration,
    plot_cross_correlogram,
    plot_eigenvalue_ratios,
    plot_loadings,
    plot_pair_strengths,
)
from sktime_hdts.plotting._reports import plot_breaks, plot_residuals
from sktime_hdts.plotting._structure import (
    plot_connectedness,
    plot_network,
    plot_responses,
)

__all__ = [
    "plot_backtest",
    "plot_breaks",
    "plot_cointegration",
    "plot_connectedness",
    "plot_cross_correlogram",
    "plot_effects",
    "plot_eigenvalue_ratios",
    "plot_forecast",
    "plot_loadings",
    "plot_network",
    "plot_pair_strengths",
    "plot_residuals",
    "plot_responses",
    "plot_scenario",
]
