"""A block of series that are fitted together: from long rows to a forecaster and back."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.composites import fewest_steps, parts_of
from sktime_hdts._base.messages import name_some
from sktime_hdts._base.saving import is_ours
from sktime_hdts._base.tables.panel import numbered
from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts._base.time.grids import MonthGrid
from sktime_hdts._base.time.labels import dates_from
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._table.request import OWNER, Request, decoded
from sktime_hdts.forecasting._table.timeline import Timeline

#: Sums of the squares of larger numbers overflow, and would spoil all that is pooled.
_LARGEST = 1e150
#: What our forecasters require, and one more for each regressor.
_FEWEST_ROWS = 3
#: sktime's global models need a collection's levels to have names.
_LEVELS = ["series", "time"]
_PERIODS = {1: "M", 3: "Q", 12: "Y"}
_PLAIN_OFFSETS = (
    pd.offsets.Tick,
    pd.offsets.Day,
    pd.offsets.Week,
    pd.offsets.BusinessDay,
)


@dataclass(frozen=True)
class Block:
    """Some series on the table's timeline."""

    request: Request
    timeline: Timeline
    ids: pd.Index  # sorted
    values: FloatArray  # (rows of the past, series)
    regressors: pd.DataFrame  # in long form, with the ``row`` and ``column`` of each
    row: IntArray
    column: IntArray

    def take(self, columns: IntArray) -> "Block":
        """The series at the rising positions ``columns``."""
        if len(columns) == len(self.ids):
            return self
        kept = np.isin(self.column, columns)
        return replace(
            self,
            ids=self.ids[columns],
            values=self.values[:, columns],
            regressors=self.regressors[kept],
            row=self.row[kept],
            column=np.searchsorted(columns, self.column[kept]),
        )

    def spans(self) -> tuple[IntArray, IntArray]:
        """Each series' first row with a value, and the row after its last."""
        seen = ~np.isnan(self.values)
        return seen.argmax(axis=0), len(seen) - seen[::-1].argmax(axis=0)

    def cohorts(self, forecaster: BaseForecaster) -> list[IntArray]:
        """The series that ``forecaster`` can take at once: all, or those of one span."""
        if takes_ragged(forecaster):
            return [np.arange(len(self.ids))]
        start, stop = self.spans()
        has_gaps = (~np.isnan(self.values)).sum(axis=0) < stop - start
        keys = [start * (not _pools(forecaster)), stop, has_gaps]
        return list(pd.Series(start).groupby(keys).indices.values())

    def pretrained(self, forecaster: BaseForecaster) -> BaseForecaster:
        """A clone that has learned from these series."""
        y, X, _, steps = self._arguments(forecaster, pretraining=True)
        return forecaster.clone().pretrain(y, X, steps)

    def forecast(self, forecaster: BaseForecaster) -> FloatArray:
        """(series, steps, outputs) from a clone that is fitted to these series."""
        y, X, X_ahead, steps = self._arguments(forecaster)
        fitted, levels = forecaster.clone().fit(y, X, steps), self.request.quantiles
        alpha = sorted(levels.values())
        order = np.searchsorted(alpha, list(levels.values()))
        if alpha and isinstance(fitted, ModelForecaster) and is_ours(type(fitted)):
            # The distribution takes as long as the fit, so it is worked out only once.
            forecast = fitted._forecast(fitted.fh, X_ahead)[1]
            found = np.dstack(forecast.point_and_quantiles(steps, alpha)).swapaxes(0, 1)
        else:
            tables = [fitted.predict(X=X_ahead)]
            tables += (
                [fitted.predict_quantiles(X=X_ahead, alpha=alpha)] if alpha else []
            )
            found = np.dstack([_by_series(table, y, len(steps)) for table in tables])
        wanted = self.timeline.steps + len(self.values) - self._stop(forecaster)
        forecasts = found[:, np.searchsorted(steps, wanted)][..., [0, *(1 + order)]]
        if not np.isfinite(forecasts).all():
            raise ValueError(f"{type(forecaster).__name__} gave no finite forecast.")
        return forecasts

    def _stop(self, forecaster: BaseForecaster) -> int:
        """The row after the forecaster's cutoff. Only ours forecast over a ragged end."""
        return len(self.values) if takes_ragged(forecaster) else self.spans()[1].max()

    def _arguments(
        self, forecaster: BaseForecaster, pretraining: bool = False
    ) -> tuple[pd.DataFrame, Any, Any, IntArray]:
        """``y``, ``X``, the ``X`` to come, and the steps, as ``forecaster`` takes them."""
        timeline, n = self.timeline, len(self.values)
        start, stop = self.spans()[0].min(), self._stop(forecaster)
        past, steps = timeline.past, timeline.steps + n - stop
        if takes_ragged(forecaster) and (
            n - start < _FEWEST_ROWS + len(self.request.regressors)
            or (start and read_calendar(past[start:]) != timeline.calendar)
        ):
            start = (
                0  # its own rows are too few to fit, or to show the table's calendar
            )
        times, ids = past.append(timeline.ahead), self.ids
        is_native = isinstance(forecaster, ModelForecaster)
        if not is_native:
            steps = np.arange(1, max(steps.max(), fewest_steps(forecaster)) + 1)
            # sktime's VAR mixes up the quantiles of s1 and s11.
            ids = numbered("Series", len(ids)) if self.request.quantiles else ids
            if not takes_ragged(forecaster):
                times = _plain_times(timeline, len(times))
                past = times[:n]
        y = pd.DataFrame(self.values[start:stop], past[start:stop], ids)
        X = None
        if self.request.regressors and forecaster.get_tag("capability:exogenous"):
            index = pd.MultiIndex([ids, times], [self.column, self.row], names=_LEVELS)
            X = self.regressors.set_axis(index)
        if is_native:
            dates = pd.DataFrame(index=timeline.ahead)
            return y, X, dates if X is None else X[self.row >= n], steps

        is_long, row = pretraining or _pools(forecaster), self.row
        if X is not None and not is_long:
            distinct = ~X.set_index(row).reset_index(allow_duplicates=True).duplicated()
            is_long = not pd.Index(row[distinct]).is_unique  # each series has its own
            if not is_long:
                X, row = X[distinct.to_numpy()].droplevel(0), row[distinct]
        if is_long:
            begun = y.notna().cummax().to_numpy().T.ravel()
            y = y.unstack().rename_axis(_LEVELS).to_frame("y")[begun]
        if X is None:
            return y, None, None, steps
        coming = X[(row >= stop) & (row < stop + len(steps))].sort_index()
        return y, X.reindex(y.index), coming, steps


def read_block(
    rows: pd.DataFrame,
    future: pd.DataFrame | None,
    request: Request,
    timeline: Timeline,
) -> tuple[Block, dict[str, BoolArray]]:
    """The block of some placed rows, and for each fault the series that have it."""
    column, ids = pd.factorize(rows["id"])
    rank, ids = pd.factorize(decoded(ids).infer_objects(), sort=True)
    column, row, n = rank[column], rows["row"].to_numpy(np.intp), len(timeline.past)

    def any_row(marked: Any) -> BoolArray:
        return np.bincount(column[marked], minlength=len(ids)) > 0

    faults = {"a time that is off the calendar of the others": any_row(row < 0)}
    rows, column, row = rows[row >= 0], column[row >= 0], row[row >= 0]
    _refuse_repeats(ids, column, timeline.past, row, request, "table")
    values = np.full((n, len(ids)), np.nan)
    values[row, column] = rows["value"].to_numpy()
    faults["only missing values"] = np.isnan(values).all(axis=0)
    faults["infinite or overflowing values"] = (np.abs(values) > _LARGEST).any(axis=0)
    if future is None or not request.regressors:
        none = np.zeros(0, dtype=np.intp)
        return Block(request, timeline, ids, values, pd.DataFrame(), none, none), faults

    future = future[future["row"] >= 0]
    if "id" in future:
        own = ids.get_indexer(decoded(future["id"]))
        future, own = future[own >= 0], own[own >= 0]
    else:
        own = np.arange(len(ids)).repeat(len(future))
        future = future.iloc[np.tile(np.arange(len(future)), len(ids))]
    later = future["row"].to_numpy(np.intp)
    _refuse_repeats(ids, own, timeline.ahead, later - n, request, "future")
    asked = np.isin(later - n, timeline.ahead.get_indexer(timeline.labels))
    lacking = np.bincount(own[asked], minlength=len(ids)) < len(timeline.steps)
    # As in ``fit``, a series that has ended needs none.
    faults["no row in future for some step"] = lacking & ~np.isnan(values[-1])

    parts = [part for part in (rows, future) if len(part)] or [rows]
    column, row = np.append(column, own), np.append(row, later)
    order = np.lexsort((row, column))
    column, row, regressors = column[order], row[order], {}
    for ours, theirs in zip(request.inner_regressors, request.regressors, strict=True):
        x = pd.concat([decoded(part[ours]) for part in parts]).iloc[order]
        is_category = theirs in request.categorical
        regressors[theirs] = (x.astype("category") if is_category else x).array
        if x.dtype.kind == "f":
            huge = np.abs(x.to_numpy(dtype=float, na_value=np.nan)) > _LARGEST
            faults[f"infinite or overflowing values of {theirs!r}"] = any_row(huge)
    block = Block(request, timeline, ids, values, pd.DataFrame(regressors), row, column)
    return block, faults


def takes_ragged(forecaster: BaseForecaster) -> bool:
    """Whether the forecasts come from one of ours that takes missing values."""
    return all(
        isinstance(part, ModelForecaster) and part.get_tag("capability:missing_values")
        for part in innermost(forecaster)
    )


def innermost(forecaster: BaseForecaster) -> list[BaseForecaster]:
    """The forecasters in a composite, whose own tags promise too much; or else itself."""
    inner = [x for x in parts_of(forecaster)[1:] if isinstance(x, BaseForecaster)]
    if isinstance(forecaster, ModelForecaster) or not inner:
        return [forecaster]
    return [leaf for part in inner for leaf in innermost(part)]


def _plain_times(timeline: Timeline, count: int) -> pd.Index:
    """Labels that all of sktime takes: periods or dates with a frequency, or else numbers."""
    past, grid = timeline.past, timeline.calendar.grid
    if isinstance(past, pd.PeriodIndex):
        return pd.period_range(past[0], periods=count)
    if isinstance(grid, MonthGrid) and len(grid.days) == 1 and grid.step in _PERIODS:
        first = past[0].tz_localize(None)
        return pd.period_range(first, periods=count, freq=_PERIODS[grid.step])
    if isinstance(getattr(past, "freq", None), _PLAIN_OFFSETS):
        return dates_from(past[0], count, past)
    return pd.RangeIndex(count)


def _pools(forecaster: BaseForecaster) -> bool:
    """Whether it is a global model, which wants a collection and not a wide table."""
    return any(
        "pd-multiindex" in part.get_tag("y_inner_mtype")
        for part in innermost(forecaster)
    )


def _by_series(table: pd.DataFrame, y: pd.DataFrame, n_steps: int) -> FloatArray:
    """(series, steps, levels) from a table of forecasts, in the order of ``y``."""
    is_long = y.index.nlevels > 1
    ids = y.index.unique(0) if is_long else y.columns
    table = table if is_long else table.T
    places = ids.get_indexer(table.index.get_level_values(0))
    if len(ids) > 1 and places.min() < 0:
        raise ValueError("The forecaster's columns are not those that it was given.")
    values = table.to_numpy(dtype=float)[np.argsort(places, kind="stable")]
    if is_long:
        return values.reshape(len(ids), n_steps, -1)
    return values.reshape(len(ids), -1, n_steps).swapaxes(1, 2)


def _refuse_repeats(
    ids: pd.Index,
    column: IntArray,
    times: pd.Index,
    row: IntArray,
    request: Request,
    name: str,
) -> None:
    counts = np.bincount(column * len(times) + row)
    if counts.max(initial=0) > 1:
        column, row = np.divmod(np.flatnonzero(counts > 1), len(times))
        pairs = zip(ids[column].tolist(), times[row].astype(str), strict=True)
        raise ValueError(
            f"{OWNER} found duplicate time stamps in {name}: {name_some(pairs)}. Keep one "
            f"row for each, for example with .groupby({[request.id, request.time]}, "
            "as_index=False).mean()."
        )
