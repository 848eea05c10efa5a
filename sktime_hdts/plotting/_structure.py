"""Plots of how series are linked: responses, connectedness and networks."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage

from sktime_hdts._base.tables.selection import select_series
from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.plotting._canvas import (
    BLUE,
    GREY,
    ORANGE,
    evenly_spread,
    largest_in_blocks,
    make_axes,
    name_ticks,
    require,
    text,
)

#: The most shocks and series in a grid, bars in a chart, and nodes in a graph that stay
#: legible on a page.
_GRID, _BARS, _NODES = 5, 20, 24


def plot_responses(
    forecaster: Any,
    steps: int = 12,
    shocks: Any = None,
    series: Any = None,
    kind: str = "generalized",
    coverage: float | None = None,
    ax: Any = None,
) -> Any:
    """Plot impulse responses, with a column for each shock and a row for each series.

    Parameters
    ----------
    forecaster : fitted forecaster of this package
    steps : int, default=12
        The number of steps after the shock.
    shocks : label or list of labels, optional
        The series to shock. By default, up to five are picked at even spacing from the
        columns.
    series : label or list of labels, optional
        The responding series. The default is the five that respond most, relative to
        their forecast errors.
    kind : {"generalized", "orthogonal", "unit"}, default="generalized"
        The kind of shock, as in ``impulse_response``.
    coverage : float, optional
        The coverage of bootstrap bands, which take 199 refits. By default none are
        drawn.
    ax : array of Axes, optional
        Where to draw, with one Axes per cell of the grid.

    Returns
    -------
    Axes, or a flat array of them, row by row

    Examples
    --------
    >>> from sktime_hdts import AutoVAR, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=3, random_state=0).data
    >>> len(plotting.plot_responses(AutoVAR().fit(y)))
    9
    """
    forecaster = require(forecaster, "_history", "a fitted forecaster of this package")
    columns = forecaster._history.columns
    causes = evenly_spread(len(columns), _GRID)
    if shocks is not None:
        causes = select_series(columns, shocks, "shocks")
    rows = select_series(columns, series, "series")
    names = list(columns[causes])
    table = forecaster.impulse_response(steps, names, kind, coverage).to_numpy()
    bounds = table.reshape(steps + 1, len(causes), len(columns), -1)
    effects = bounds.mean(axis=3)  # bands are symmetric
    if series is None:
        scale = np.sqrt(error_variance(forecaster._model, steps + 1)[-1])
        moved = np.abs(effects).sum(axis=(0, 1)) / np.where(scale > 0, scale, np.inf)
        rows = np.sort(np.argsort(-moved)[:_GRID])
    size = (max(1.2 + 1.9 * len(causes), 5), 1 + 1.35 * len(rows))
    axes = make_axes(ax, len(rows), len(causes), size)
    grid = np.reshape(axes, (len(rows), len(causes)))
    for (row, shock), each in np.ndenumerate(grid):
        each.axhline(0, color=GREY, linewidth=0.6)
        each.plot(effects[:, shock, rows[row]], color=BLUE)
        if coverage is not None:
            band = bounds[:, shock, rows[row], :2].T
            each.fill_between(
                range(steps + 1), *band, color=BLUE, alpha=0.25, linewidth=0
            )
        if shock and ax is None:
            each.sharey(grid[row, 0])
        each.xaxis.get_major_locator().set_params(integer=True, nbins=4)
        each.tick_params(
            labelsize=8, labelleft=not shock, labelbottom=row == len(rows) - 1
        )
    for each, name in zip(grid[0], names, strict=True):
        each.set_title(f"shock to {text(name, 18)}", fontsize=9)
    for each, name in zip(grid[:, 0], columns[rows], strict=True):
        each.set_ylabel(text(name, 16), fontsize=9)
    for each in grid[-1]:
        each.set_xlabel("steps", fontsize=9)
    return axes


def plot_connectedness(result: Any, ax: Any = None) -> Any:
    """Plot the spillover table, and the largest net transmitters and receivers of shocks.

    The table is a heat map, ordered so that strongly connected series are adjacent.

    Parameters
    ----------
    result : Connectedness
        The result of ``connectedness``.
    ax : two Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    array of two Axes

    Examples
    --------
    >>> from sktime_hdts import AutoVAR, datasets, plotting, structure
    >>> y = datasets.make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> len(plotting.plot_connectedness(structure.connectedness(AutoVAR().fit(y))))
    2
    """
    result = require(result, "to_others", "the result of connectedness")
    shares = result.table.to_numpy(copy=True)
    np.fill_diagonal(shares, 0.0)
    left, right = axes = make_axes(ax, 1, 2, (11, 5))
    _heat_map(left, shares, result.table.index, "% of the error variance")
    left.set(xlabel="shock", ylabel="series")
    left.set_title(f"{result.total:.1f}% comes from other series")
    net = result.net.sort_values()
    if len(net) > _BARS:
        net = pd.concat([net.iloc[: _BARS // 2], net.iloc[-_BARS // 2 :]])
    right.barh(np.arange(len(net)), net, color=np.where(net > 0, ORANGE, BLUE))
    name_ticks(right.yaxis, net.index, _BARS)
    right.set(
        xlabel="given − received, in points", title="Largest net givers and takers"
    )
    return axes


def plot_network(network: Any, ax: Any = None) -> Any:
    """Plot a Granger causality network, with an arrow from each cause to its effect.

    If the panel has more than 24 series, those without links are left out. If more than
    24 remain, a heat map is drawn instead of arrows.

    Parameters
    ----------
    network : GrangerNetwork
        The result of ``granger_network``.
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sktime_hdts import datasets, plotting, structure
    >>> y = datasets.make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> ax = plotting.plot_network(structure.granger_network(y))
    """
    network = require(network, "adjacency", "the result of granger_network")
    linked, labels = network.adjacency.to_numpy(), network.adjacency.index
    strength = np.sqrt(np.where(linked, network.statistics.to_numpy(), 0.0))
    ax = make_axes(ax, size=(7, 6))
    ax.set_title(f"Links among {len(labels)} series: {linked.sum()}")
    if len(labels) > _NODES:
        kept = np.flatnonzero((linked | linked.T).any(axis=0))
        strength, labels = strength[np.ix_(kept, kept)], labels[kept]
    if len(labels) > _NODES:
        _heat_map(ax, strength, labels, "root of the test statistic")
        ax.set(xlabel="effect", ylabel="cause")
    else:
        _graph(ax, strength, labels)
    return ax


def _clustered(weights: FloatArray) -> IntArray:
    """An order that puts strongly linked series next to each other."""
    if len(weights) < 3:
        return np.arange(len(weights))
    closeness = (weights + weights.T)[np.triu_indices(len(weights), 1)]
    return leaves_list(linkage(closeness.max() - closeness, "average"))


def _heat_map(ax: Any, weights: FloatArray, labels: pd.Index, meaning: str) -> None:
    order, edge = _clustered(weights), len(weights) - 0.5
    cells = largest_in_blocks(weights[np.ix_(order, order)])
    # A few very strong links would leave all others white.
    top = np.quantile(cells[cells > 0], 0.95) if cells.any() else 1.0
    image = ax.imshow(
        cells, cmap="Blues", vmin=0, vmax=top, extent=(-0.5, edge, edge, -0.5)
    )
    name_ticks(ax.yaxis, labels[order])
    name_ticks(ax.xaxis, labels[order], rotation=90)
    ax.figure.colorbar(image, ax=ax, label=meaning, extend="max", shrink=0.8)


def _graph(ax: Any, weights: FloatArray, labels: pd.Index) -> None:
    """Nodes on a circle, and an arrow from each row to each column that it has weight on."""
    angles = np.empty(len(labels))
    angles[_clustered(weights)] = np.linspace(0, 2 * np.pi, len(labels), endpoint=False)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    ax.scatter(*places.T, color=np.where(weights.any(axis=1), ORANGE, GREY), zorder=3)
    for place, label in zip(places, labels, strict=True):
        side = "left" if place[0] > 0 else "right"
        ax.text(*1.07 * place, text(label, 18), ha=side, va="center", fontsize=8)
    for cause, effect in np.argwhere(weights):
        style = {
            "arrowstyle": "-|>",
            "connectionstyle": "arc3,rad=0.12",
            "color": BLUE,
            "linewidth": 0.5 + 2 * weights[cause, effect] / weights.max(),
            "shrinkA": 5,
            "shrinkB": 5,
        }
        ax.annotate("", places[effect], places[cause], arrowprops=style)
    ax.set(xlim=(-1.6, 1.6), ylim=(-1.2, 1.2), aspect="equal")
    ax.axis("off")
