"""Figures, labels and checks that the plots share."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.parameters import import_extra
from sktime_hdts._base.sktime_private import is_per_instance
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray

BLUE, ORANGE, GREY = "#1f6fb2", "#d95f02", "#8c8c8c"
#: The cells along a side of a heat map, each of which then has a few pixels.
_MOST_CELLS = 120


def make_axes(
    ax: Any, rows: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4)
) -> Any:
    """The caller's axes, or those of a new figure: one, or a flat array of several."""
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot", "Plotting")
        ax = pyplot.subplots(rows, columns, figsize=size, layout="constrained")[1]
    if np.size(ax) != rows * columns:
        raise ValueError(f"ax must hold {rows * columns} axes; got {np.size(ax)}.")
    axes = np.ravel(ax)
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return axes if len(axes) > 1 else axes[0]


def require(fitted: Any, attribute: str, kind: str) -> Any:
    """``fitted``, or the fitted part of a forecaster, whichever has ``attribute``."""
    if is_per_instance(fitted):
        raise ValueError(
            f"This {type(fitted).__name__} has a separate model for each instance. Plot "
            "one of them, from its forecasters_ or transformers_."
        )
    parts = ("factors_", "segmenter_", "cointegration_", "detector_")
    for candidate in (fitted, *(getattr(fitted, part, None) for part in parts)):
        if hasattr(candidate, attribute):
            return candidate
    raise ValueError(
        f"This plot needs {kind}; got {type(fitted).__name__}, or it is not fitted."
    )


def text(label: Any, width: int = 28) -> str:
    """A user's label, short, and never read as mathematics."""
    words = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    if len(words) > width:
        words = f"{words[: width // 2 - 1]}…{words[-width // 2 :]}"
    return words.replace("$", r"\$")


def name_ticks(axis: Any, labels: pd.Index, most: int = 20, **options: Any) -> None:
    """Label at most ``most`` evenly spread positions."""
    shown = np.arange(0, len(labels), -(-len(labels) // most))
    axis.set_ticks(shown, [text(labels[i]) for i in shown], fontsize=8, **options)


def evenly_spread(count: int, most: int) -> IntArray:
    """At most ``most`` of ``count`` positions, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(np.intp))


def times(index: pd.Index) -> Any:
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def short_dates(ax: Any, index: pd.Index) -> None:
    """Write the dates of the x axis, if it has any, so that they do not overlap."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        dates = import_extra("matplotlib.dates", "plot", "Plotting")
        zone = getattr(index, "tz", None)
        locator = dates.AutoDateLocator(zone, minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))


def largest_in_blocks(matrix: FloatArray) -> FloatArray:
    """The maxima of a square matrix's blocks, so that no peak falls between pixels."""
    starts = np.arange(0, len(matrix), -(-len(matrix) // _MOST_CELLS))
    return np.maximum.reduceat(np.maximum.reduceat(matrix, starts), starts, axis=1)
