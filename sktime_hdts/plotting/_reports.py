"""Plots of breaks and of a residual check."""

from typing import Any

import numpy as np

from sktime_hdts.core.inference.dependence import find_peaks
from sktime_hdts.core.numerics.arrays import standardize
from sktime_hdts.plotting._canvas import (
    BLUE,
    GREY,
    ORANGE,
    make_axes,
    require,
    text,
    times,
)


def plot_breaks(detector: Any, ax: Any = None) -> Any:
    """Plot the standardised series, with a vertical line at each break.

    More than eight series are summarised by bands that cover the middle 50% and 90% of
    them.

    Parameters
    ----------
    detector : fitted SparsifiedBinarySegmentation or RegimeForecaster
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sktime_hdts import SparsifiedBinarySegmentation, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> ax = plotting.plot_breaks(SparsifiedBinarySegmentation(random_state=0).fit(y))
    """
    detector = require(detector, "breaks_", "a fitted SparsifiedBinarySegmentation")
    scaled, when = standardize(detector._X.to_numpy())[0], times(detector._X.index)
    ax = make_axes(ax, size=(10, 4))
    if scaled.shape[1] <= 8:
        ax.plot(when, scaled, linewidth=0.5, alpha=0.7, color=BLUE)
    else:
        for low, opacity in ((5, 0.35), (25, 0.9)):
            band = np.percentile(scaled, [low, 100 - low], axis=1)
            name = f"middle {100 - 2 * low}% of the series"
            ax.fill_between(
                when, *band, color=BLUE, alpha=opacity, linewidth=0, label=name
            )
    for number, row in enumerate(detector.breaks_["iloc"]):
        ax.axvline(
            when[row], color=ORANGE, linewidth=1.2, label=None if number else "break"
        )
    ax.set(ylabel="standardised value", title=f"Breaks found: {len(detector.breaks_)}")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", fontsize=8)
    return ax


def plot_residuals(report: Any, ax: Any = None) -> Any:
    """Plot a residual check.

    The left panel shows the largest absolute correlation at each lag, with the critical
    value. The right panel shows the strongest correlations, with the significant ones
    in orange.

    Parameters
    ----------
    report : ResidualReport
        The result of ``check_residuals``.
    ax : two Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    array of two Axes

    Examples
    --------
    >>> from sktime_hdts import AutoVAR, check_residuals, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> report = check_residuals(AutoVAR().fit(y), n_boot=99, random_state=0)
    >>> axes = plotting.plot_residuals(report)
    """
    report = require(report, "verdict", "the result of check_residuals")
    scaled = standardize(report.residuals.to_numpy())[0]
    peaks = find_peaks(scaled, scaled, report.lags).by_lag / len(scaled)
    limit = report.white_noise.parts.loc["max", "critical_value"] / np.sqrt(len(scaled))
    left, right = axes = make_axes(ax, 1, 2, (11, 4))
    left.bar(
        np.arange(1, len(peaks) + 1), peaks, color=np.where(peaks > limit, ORANGE, BLUE)
    )
    left.axhline(limit, color="black", linestyle=":", label="family-wise limit")
    left.set(xlabel="lag", ylabel="largest |correlation| of any pair")
    left.set_title("Residuals passed" if report.passed else "Residuals failed")
    left.xaxis.get_major_locator().set_params(integer=True)
    left.margins(y=0.15)
    left.legend(loc="upper right")
    worst = report.worst.iloc[::-1]
    names = [
        f"{text(a)} ← {text(b)}, lag {lag}"
        for a, b, lag in worst.iloc[:, :3].to_numpy()
    ]
    clear = worst["pvalue"] <= report.white_noise.alpha
    right.barh(
        np.arange(len(names)), worst["correlation"], color=np.where(clear, ORANGE, GREY)
    )
    right.set_yticks(np.arange(len(names)), names, fontsize=8)
    right.set(xlabel="correlation", title="Strongest links")
    return axes
