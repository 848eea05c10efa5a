"""Plots of the transformers. Each also takes a forecaster that holds one."""

from typing import Any

import numpy as np

from sktime_hdts._base.tables.panel import read_panel
from sktime_hdts.core.numerics.arrays import FloatArray, standardize
from sktime_hdts.core.numerics.autocovariance import numerical_rank, own_autocovariances
from sktime_hdts.core.reductions.grouping import group_components
from sktime_hdts.plotting._canvas import (
    BLUE,
    GREY,
    ORANGE,
    evenly_spread,
    largest_in_blocks,
    make_axes,
    name_ticks,
    require,
    short_dates,
    times,
)

_SEGMENTER = "a fitted TimeSeriesPCA or VolatilityPCA"


def plot_eigenvalue_ratios(factors: Any, ax: Any = None) -> Any:
    """Plot the ratios of successive eigenvalues, and the number of factors chosen.

    The lowest ratio gives the number of factors. A single deep dip means that the
    choice is clear, and a second dip suggests weaker factors.

    Parameters
    ----------
    factors : fitted LamYaoFactors, or a forecaster that contains one
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sktime_hdts import LamYaoFactors, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=20, random_state=0).data
    >>> ax = plotting.plot_eigenvalue_ratios(LamYaoFactors().fit(y))
    """
    factors = require(factors, "eigenvalues_", "a fitted LamYaoFactors")
    values = factors.eigenvalues_.to_numpy()
    values = values[: min(numerical_rank(values) + 1, max(21, factors.n_factors_ + 6))]
    ax = make_axes(ax)
    ax.plot(np.arange(1, len(values)), values[1:] / values[:-1], "o-", color=BLUE)
    ax.axvline(factors.n_factors_, color=ORANGE, label=f"factors: {factors.n_factors_}")
    ax.set(
        xlabel="position i", ylabel="eigenvalue i + 1 ÷ eigenvalue i", ylim=(0, 1.05)
    )
    ax.set_title("The lowest ratio marks the last strong factor")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend(loc="lower right")
    return ax


def plot_loadings(factors: Any, ax: Any = None) -> Any:
    """Plot the loadings as a heat map, with series in rows and factors in columns.

    Parameters
    ----------
    factors : fitted factor transformer, or a forecaster that contains one
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sktime_hdts import LamYaoFactors, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=20, random_state=0).data
    >>> ax = plotting.plot_loadings(LamYaoFactors(rotation="varimax").fit(y))
    """
    loadings = require(factors, "loadings_", "a fitted factor transformer").loadings_
    ax = make_axes(ax, size=(6, 5))
    ax.set_title("Loadings" if loadings.size else "No factors")
    if loadings.size:
        limit = loadings.abs().max(axis=None)
        image = ax.imshow(
            loadings,
            cmap="RdBu_r",
            vmin=-limit,
            vmax=limit,
            aspect="auto",
            interpolation="none",
        )
        name_ticks(ax.yaxis, loadings.index, 30)
        name_ticks(ax.xaxis, loadings.columns, 6)
        ax.figure.colorbar(image, ax=ax)
    return ax


def plot_cross_correlogram(segmenter: Any, y: Any, ax: Any = None) -> Any:
    """Plot each pair's largest cross-correlation, before and after ``TimeSeriesPCA``.

    The components are sorted by group, so a good segmentation appears as blocks on the
    diagonal.

    Parameters
    ----------
    segmenter : fitted TimeSeriesPCA or VolatilityPCA, or a forecaster that contains one
    y : DataFrame
        The data to plot, with the same columns as in ``fit``.
    ax : two Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    array of two Axes

    Examples
    --------
    >>> from sktime_hdts import TimeSeriesPCA, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> axes = plotting.plot_cross_correlogram(TimeSeriesPCA().fit(y), y)
    """
    segmenter = require(segmenter, "pair_strength_", _SEGMENTER)
    panel = read_panel(y, "plot_cross_correlogram")
    components = segmenter.transform(panel.to_frame())
    components = components.iloc[:, np.concatenate(segmenter.groups_)]
    axes = make_axes(ax, 1, 2, (10, 4.4))
    for each, table, name in zip(
        axes,
        (panel.to_frame(), components),
        ("Series", "Components, by group"),
        strict=True,
    ):
        strength = group_components(
            table.to_numpy(), segmenter.max_cross_lag, n_pairs=0
        ).strength
        np.fill_diagonal(strength, 0.0)
        edge = len(strength) - 0.5
        image = each.imshow(
            largest_in_blocks(strength),
            cmap="Blues",
            vmin=0,
            vmax=1,
            extent=(-0.5, edge, edge, -0.5),
        )
        name_ticks(each.yaxis, table.columns, 12)
        each.set(title=name, xticks=[])
    lags = segmenter.max_cross_lag
    axes[1].figure.colorbar(
        image, ax=axes, label=f"largest |correlation| within {lags} lags"
    )
    return axes


def plot_pair_strengths(segmenter: Any, ax: Any = None) -> Any:
    """Plot the pairs of components in descending order of their cross-correlation.

    Pairs within a group are coloured, and a dotted line marks the last pair that was
    connected. Use the plot to choose ``n_pairs``.

    Parameters
    ----------
    segmenter : fitted TimeSeriesPCA or VolatilityPCA, or a forecaster that contains one
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sktime_hdts import TimeSeriesPCA, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> ax = plotting.plot_pair_strengths(TimeSeriesPCA().fit(y))
    """
    segmenter = require(segmenter, "pair_strength_", _SEGMENTER)
    matrix, groups = segmenter.pair_strength_.to_numpy(), segmenter.groups_
    member = np.empty(len(matrix), dtype=int)
    for number, group in enumerate(groups):
        member[group] = number
    first, second = np.triu_indices(len(matrix), 1)
    order = np.argsort(-matrix[first, second])[: max(60, 3 * (segmenter.n_pairs_ or 0))]
    first, second, ranks = first[order], second[order], np.arange(1, len(order) + 1)
    strengths, within = matrix[first, second], member[first] == member[second]
    ax = make_axes(ax)
    ax.plot(ranks[~within], strengths[~within], ".", color=GREY, label="between groups")
    joined = sorted(
        (group for group in groups if len(group) > 1), key=len, reverse=True
    )
    for place, group in enumerate(joined):
        inside = within & (member[first] == member[group[0]])
        name = f"group {group}" if len(group) <= 6 else f"group of {len(group)}"
        ax.plot(
            ranks[inside], strengths[inside], "o", label=name if place < 6 else None
        )
    if segmenter.n_pairs_:
        ax.axvline(segmenter.n_pairs_ + 0.5, color="black", linestyle=":", label="cut")
    ax.set(
        xlabel="rank of the pair",
        ylabel="largest |cross-correlation|",
        ylim=(0, 1.15 * strengths.max(initial=0.1)),
    )
    ax.set_title(f"Components: {len(matrix)}; groups: {len(groups)}")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend(fontsize=8)
    return ax


def plot_cointegration(cointegration: Any, y: Any, ax: Any = None) -> Any:
    """Plot the common trends and the stationary components.

    The left panel shows up to eight components over time. The right panel shows the
    autocorrelations of all components, which should die out for the stationary ones.

    Parameters
    ----------
    cointegration : fitted EigenCointegration, or a forecaster that contains one
    y : DataFrame
        The data to plot, with the same columns as in ``fit``.
    ax : two Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    array of two Axes

    Examples
    --------
    >>> from sktime_hdts import EigenCointegration, datasets, plotting
    >>> y = datasets.make_cointegration(random_state=0).data
    >>> axes = plotting.plot_cointegration(EigenCointegration().fit(y), y)
    """
    cointegration = require(cointegration, "components_", "a fitted EigenCointegration")
    components = cointegration.transform(read_panel(y, "plot_cointegration").to_frame())
    scaled: FloatArray = standardize(components.to_numpy())[0]
    d = scaled.shape[1]
    colours = np.where(np.arange(d) < d - cointegration.coint_rank_, BLUE, ORANGE)
    shown = evenly_spread(d, 8)
    left, right = axes = make_axes(ax, 1, 2, (10, 4.6))
    for row, position in enumerate(shown):
        line = scaled[:, position] / np.abs(scaled[:, position]).max() / 2 - row
        left.plot(times(components.index), line, color=colours[position], linewidth=0.6)
    left.set_yticks(-np.arange(len(shown)), components.columns[shown], fontsize=8)
    short_dates(left, components.index)
    left.set_title("Common trends (blue) and cointegrating\nerrors (orange)")
    correlations = own_autocovariances(
        scaled, min(cointegration.acf_lags, len(scaled) // 4)
    )
    for series, colour in zip(correlations.T, colours, strict=True):
        right.plot(series, color=colour, linewidth=1, alpha=max(min(1, 15 / d), 0.12))
    right.set(xlabel="lag", title=f"Autocorrelations; rank {cointegration.coint_rank_}")
    right.xaxis.get_major_locator().set_params(integer=True)
    return axes
