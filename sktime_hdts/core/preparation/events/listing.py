"""The events of a history as a list, with sizes in the series' own units."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.events.finder import Found
from sktime_hdts.core.preparation.events.model import WithEvents
from sktime_hdts.core.preparation.events.outliers import REACH, gather

KINDS = ("outlier", "closure", "shift", "launch", "stop")


@dataclass(frozen=True)
class Events:
    """One entry for each event, in time order."""

    columns: IntArray
    starts: IntArray
    ends: IntArray  # the last row; a shift or a launch has only one
    kinds: IntArray  # positions in KINDS
    sizes: FloatArray


def list_events(model: WithEvents, history: FloatArray, clock: IntArray) -> Events:
    """The events of (n, p). A closure is listed as a stop if that is the more likely."""
    found = model.finder.find(history, clock)
    parts = [
        _outliers(model, found, history),
        _shifts(model, found),
        *_zeros(model, found, history),
    ]
    table = [
        np.concatenate(field)
        for field in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    ]
    order = np.lexsort(table[:2])
    return Events(*(field[order] for field in table))


def _outliers(model: WithEvents, found: Found, history: FloatArray) -> tuple:
    rows, columns = found.outliers.rows, found.outliers.columns
    first = found.outliers.starts()
    counts = np.diff(first, append=len(rows))
    excess = history[rows, columns] - _in_units(model, found, rows, columns, 0.0)
    sizes = np.bincount(np.arange(len(first)).repeat(counts), excess) / counts
    starts = rows[first]
    return columns[first], starts, starts + counts - 1, KINDS.index("outlier"), sizes


def _shifts(model: WithEvents, found: Found) -> tuple:
    rows, columns = found.shifts.rows, found.shifts.columns
    before, after = (
        _in_units(model, found, rows, columns, less)
        for less in (found.shifts.sizes, 0.0)
    )
    return columns, rows, rows, KINDS.index("shift"), after - before


def _zeros(model: WithEvents, found: Found, history: FloatArray) -> list[tuple]:
    runs, zeros, near = found.zeros.closures(), found.zeros, np.arange(REACH)[:, None]

    def level(rows: IntArray, columns: IntArray) -> FloatArray:
        values = gather(history, rows, columns)
        return observed_mean(np.where(values == 0, np.nan, values), 0)

    stopped = model.reopening.for_good(runs) > 0.5
    kinds = np.where(stopped, KINDS.index("stop"), KINDS.index("closure"))
    lost = -level(runs.starts - 1 - near, runs.columns)
    launched = np.unique(zeros.columns[zeros.ages == 0])
    first = (np.abs(history[:, launched]) > 0).argmax(axis=0)
    return [
        (runs.columns, runs.starts, runs.stops - 1, kinds, lost),
        (launched, first, first, KINDS.index("launch"), level(first + near, launched)),
    ]


def _in_units(
    model: WithEvents,
    found: Found,
    rows: IntArray,
    columns: IntArray,
    less: FloatArray | float,
) -> FloatArray:
    """Cleaned cells with their shifts, and ``less`` on the model's scale."""
    some, places = np.unique(rows, return_inverse=True)
    values = found.cleaned[some] + found.offsets_at(some)
    values[places, columns] -= less
    return model.finder.powers.invert(values)[places, columns]
