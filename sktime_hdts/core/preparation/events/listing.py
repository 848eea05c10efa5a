"""The events of a history as a list, with sizes in the series' own units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.events.finder import (
    Found,
    Outliers,
    fit_finder,
    rows_until,
)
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
    parts = []
    for judge, found, is_early in _verdicts(model, history, clock):
        for part in (
            _outliers(judge, found, history),
            _shifts(judge, found),
            *_zeros(judge, found, history),
        ):
            own = (part[1] < model.n_skipped) == is_early
            parts.append([field[own] for field in np.broadcast_arrays(*part)])
    table = [np.concatenate(field) for field in zip(*parts, strict=True)]
    order = np.lexsort(table[:2])
    return Events(*(field[order] for field in table))


def list_outliers(model: WithEvents, history: FloatArray, clock: IntArray) -> Outliers:
    """The cells of the outliers that ``list_events`` has."""
    parts = []
    for _, found, is_early in _verdicts(model, history, clock):
        own = (found.outliers.rows < model.n_skipped) == is_early
        parts.append([field[own] for field in vars(found.outliers).values()])
    return Outliers(*map(np.concatenate, zip(*parts, strict=True)))


def _verdicts(
    model: WithEvents, history: FloatArray, clock: IntArray
) -> Iterator[tuple[WithEvents, Found, bool]]:
    """The model's own; and for any rows that its fit skipped, those of rules for all rows."""
    finder = model.finder
    yield model, finder.find(history, clock), False
    if model.n_skipped:
        n = rows_until(clock, model.until)
        options = finder.pattern.periods, finder.shifts.week, True
        finder, found = fit_finder(history[:n], clock[:n], *options)
        yield replace(model, finder=finder), found, True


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
