"""Fit any model to a panel without its events."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.events.finder import (
    EventPrior,
    Found,
    Outliers,
    fit_finder,
)
from sktime_hdts.core.preparation.events.marginals import Habit, find_bounds
from sktime_hdts.core.preparation.events.model import WithEvents
from sktime_hdts.core.preparation.events.reopening import fit_reopening
from sktime_hdts.core.preparation.periods import supported_periods
from sktime_hdts.core.preparation.seasons import Periods, Seasons

#: What the inner model gives. A "quantile" one gets its usual spikes back. One that gives
#: just a "mean" gets neither powers nor bounds, which need a distribution.
Family = Literal["gaussian", "quantile", "mean"]

#: Whether events hide a season is judged on about so many values, of this range of
#: series, if this share have one.
_SAMPLED_VALUES, _SAMPLED_SERIES, _MANY = 2**16, (4, 24), 0.25
#: The principal rows of the shocks that give the variance of a series that has long been
#: missing or closed. The time of its forecast is in proportion to them.
_ROUGH_ROWS = 8


def periods_despite_events(
    values: FloatArray, clock: IntArray, seasons: Seasons, week: float
) -> Periods:
    """``supported_periods``, tested again without any steps or closures that hide one."""
    periods = supported_periods(values, clock, seasons)
    possible = tuple(x for x in seasons.periods if 2 * x <= len(values))
    if set(possible) <= set(periods):
        return periods
    count = int(np.clip(_SAMPLED_VALUES // len(values), *_SAMPLED_SERIES))
    sample = values[:, representative_columns(values, count)]
    found = fit_finder(sample, clock, possible, week, transform=False)[1]
    struck = np.union1d(found.shifted, found.zeros.columns[found.zeros.hidden])
    if len(struck) < _MANY * sample.shape[1]:
        return periods
    return max(periods, supported_periods(found.cleaned, clock, seasons), key=len)


def fit_events(
    values: FloatArray,
    clock: IntArray,
    periods: Periods,
    fit: Callable[[FloatArray], Model],
    family: Family,
    week: float = 1.0,
    start: int = 0,
    prior: EventPrior | None = None,
) -> tuple[Model, Outliers]:
    """The model of the raw (n, p), from ``fit`` to the cleaned; a ``week`` is in rows.

    ``fit`` and the outliers begin at row ``start``. Bounds and closures, which are rare
    and quick to find, are learned from all rows.
    """
    p = values.shape[1]
    finder, found = fit_finder(
        values, clock, periods, week, family != "mean", start, prior
    )
    zeros = finder.zeros.find(values, clock) if start else found.zeros
    bounds, closures = np.full((2, p), [[-np.inf], [np.inf]]), None
    if family != "mean":
        bounds, closures = find_bounds(values), _usual_closures(found)
        # A model of counts is fitted to their zeros, so cutting it there would bias it.
        bounds[0, bounds[0] == 0] = -np.inf
    model = WithEvents(
        fit(found.cleaned),
        finder,
        fit_reopening(zeros.closures(), p, week),
        _usual_spikes(found) if family == "quantile" else (),
        closures,
        bounds,
        np.empty(p),
        int(clock[-1]),
        rough_gaps=_ROUGH_ROWS,
        n_skipped=start,
    )
    return model.after(found, clock[start:]), found.outliers


def _usual_spikes(found: Found) -> tuple[Habit, ...]:
    cells, counts = found.outliers, (~np.isnan(found.cleaned)).sum(axis=0)
    habits = (
        Habit.of(cells.rows[side], cells.columns[side], cells.excess[side], counts)
        for side in (cells.excess > 0, cells.excess < 0)
    )
    return tuple(habit for habit in habits if habit.share.any())


def _usual_closures(found: Found) -> Habit | None:
    zeros, counts = found.zeros, (~np.isnan(found.cleaned)).sum(axis=0)
    over = (zeros.ages > 0) & ~zeros.ongoing & zeros.hidden
    counts += np.bincount(zeros.columns[over], minlength=len(counts))
    habit = Habit.of(zeros.rows[over], zeros.columns[over], np.ones(over.sum()), counts)
    return habit if habit.share.any() else None
