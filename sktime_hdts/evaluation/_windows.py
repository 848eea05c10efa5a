"""The data of a backtest on its calendar, and the windows that each forecaster is shown."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.composites import parts_of
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.layout import Layout, locate_cells, to_pandas
from sktime_hdts._base.tables.panel import (
    WIDE,
    Panel,
    checked_index,
    checked_table,
    read_panel,
)
from sktime_hdts._base.tables.rows import on_calendar
from sktime_hdts._base.time.calendar import SET_AN_INDEX, read_calendar
from sktime_hdts._base.time.dates import misreading
from sktime_hdts._base.time.labels import has_dates, is_time_index, match_labels
from sktime_hdts.core.numerics.arrays import BoolArray, IntArray
from sktime_hdts.forecasting._base import ModelForecaster

_OWNER = "backtest"
_NO_FREQUENCY = (
    "It fails on dates with no frequency, so it was given row numbers, and does not see "
    "the calendar."
)


@dataclass(frozen=True)
class Regressors:
    """The user's ``X``, and which of its rows belongs to each row of the panel."""

    frame: pd.DataFrame
    positions: pd.DataFrame  # panel row × instance, or one column; NaN if there is none
    layout: Layout  # with time last

    def of(self, series: pd.Index) -> "Regressors":
        """Those of ``series`` in their order, since sktime pairs instances by position."""
        if not self.layout.levels:
            return self
        given = self.positions.columns.to_flat_index()
        order = given.get_indexer(series.to_flat_index())
        if (order < 0).all():  # the forecasters say what is wrong, if anything is
            return self
        return replace(self, positions=self.positions.iloc[:, order[order >= 0]])

    def at(self, rows: IntArray, labels: pd.Index) -> pd.DataFrame:
        """These rows of the panel, under ``labels``."""
        cells = self.layout.restore(self.positions.iloc[rows].set_axis(labels)).dropna()
        return self.frame.iloc[cells.iloc[:, 0].to_numpy(int)].set_axis(cells.index)


@dataclass(frozen=True)
class Data:
    """A panel with a row for each step of its calendar."""

    panel: Panel
    given: BoolArray  # which rows the user's data had
    regressors: Regressors | None
    has_calendar: bool

    @property
    def is_even(self) -> bool:
        """Whether sktime can step along the index."""
        index = self.panel.index
        if isinstance(index, pd.DatetimeIndex):
            return index.freq is not None
        return is_time_index(index) and index[0] + (len(index) - 1) == index[-1]


def read_data(y: Any, X: Any) -> Data:
    """Check ``y`` and ``X`` in any layout."""
    rows = read_panel(y, _OWNER, allow_missing=True)
    calendar = read_calendar(rows.index)
    has_frequency = isinstance(rows.index, pd.DatetimeIndex) and bool(rows.index.freq)
    has_calendar = calendar.grid is not None or has_frequency
    if not has_calendar and has_dates(rows.index) and not misreading(rows.index):
        warn(
            "backtest found no regular calendar in the index of y, so its forecasters "
            f"count rows by position. {SET_AN_INDEX}"
        )
    panel = on_calendar(rows, calendar)
    regressors = None if X is None else _read_regressors(X, y, rows, panel)
    return Data(panel, panel.index.isin(rows.index), regressors, has_calendar)


def _read_regressors(X: Any, y: Any, rows: Panel, panel: Panel) -> Regressors:
    frame, layout = to_pandas(X, _OWNER, "X")
    frame = checked_table(frame, _OWNER, "X")
    if not layout.is_labelled and frame.index.nlevels == 1:
        given = to_pandas(y, _OWNER, "y")[0]
        if len(frame) == len(given):
            frame = frame.set_axis(given.index)
        elif len(frame) == len(rows.index):
            frame = frame.set_axis(rows.index)
    date_format, numbers = panel.layout.date_format, np.arange(float(len(frame)))
    if isinstance(frame.index, pd.MultiIndex):
        cells = locate_cells(frame, replace(WIDE, date_format=date_format), _OWNER, "X")
        table = pd.DataFrame(cells.spread(numbers), cells.times, cells.series)
        layout = _time_last(cells.layout)
    else:
        times = checked_index(frame.index, _OWNER, "X", False, date_format)[0]
        table, layout = pd.DataFrame(numbers, times), WIDE
    table = table.set_axis(match_labels(table.index, panel.index, _OWNER, "X"))
    found = table.index.get_indexer(panel.index)
    lacking = (found < 0) & ~np.isnan(panel.values).all(axis=1)
    if lacking.any():
        raise ValueError(
            f"backtest needs X at {name_some(panel.index[lacking])}, where it has no "
            "row. Pass X for every row of y."
        )
    # A row with nothing to fit or to score borrows its neighbour's regressors.
    nearest = pd.Series(found).where(found >= 0).ffill().bfill().to_numpy(int)
    return Regressors(frame, table.iloc[nearest], layout)


def _time_last(layout: Layout) -> Layout:
    levels = list(layout.levels)
    levels.append(levels.pop(layout.time_level))
    return Layout(levels=tuple(levels), time_level=len(levels) - 1, name=layout.name)


@dataclass(frozen=True)
class Windows:
    """Cuts the data in the form that one forecaster can take."""

    data: Data
    dated: bool  # with the data's own labels, or else with row numbers
    kept: BoolArray  # which rows it is trained on
    layout: Layout
    takes_dates: bool  # whether an X with no columns can tell it the dates to come
    caveats: tuple[str, ...]

    @classmethod
    def choices(cls, data: Data, forecaster: BaseForecaster) -> Iterator["Windows"]:
        """The forms to try, the most faithful first.

        Ours read any calendar. Others need an even index, or row numbers. A pipeline's
        tags say that it takes missing values whatever is in it, so only a trial tells.
        """
        ours, layout = is_ours(forecaster), _layout_for(data, forecaster)
        reads_calendar = data.has_calendar and any(map(is_ours, parts_of(forecaster)))
        takes_dates = ours and not layout.levels and not data.is_even
        masks = [data.given | bool(forecaster.get_tag("capability:missing_values"))]
        if not ours and (masks[0] != data.given).any():
            masks.append(data.given)
        for kept in masks:
            is_even = data.is_even and kept.all()
            if is_even or reads_calendar:
                yield cls(data, True, kept, layout, takes_dates, ())
                if is_even or ours:
                    continue
            caveats = [_NO_FREQUENCY] if reads_calendar else []
            if not kept.all():
                absent = name_some(data.panel.index[~kept].astype(str))
                caveats.append(
                    f"y has no rows for {absent}. It cannot take missing values, so it "
                    "was given the rows on either side as neighbours."
                )
            yield cls(data, False, kept, layout, False, tuple(caveats))

    def labels(self, rows: IntArray) -> pd.Index:
        """The index of these rows, which are kept ones."""
        if not self.dated:
            return _take(pd.RangeIndex(len(self.kept)), self.kept.cumsum()[rows] - 1)
        return _take(self.data.panel.index, rows)

    def y(self, train: IntArray) -> pd.DataFrame:
        """The training rows."""
        panel, rows = self.data.panel, train[self.kept[train]]
        wide = pd.DataFrame(panel.values[rows], self.labels(rows), panel.columns)
        if not self.layout.levels:
            return wide
        begun = np.logical_or.accumulate(~np.isnan(panel.values[rows]))
        return self.layout.restore(wide)[begun.T.ravel()]

    def X(self, train: IntArray) -> pd.DataFrame | None:
        """The regressors of the training rows."""
        rows = train[self.kept[train]]
        return self._regressors(rows, self.labels(rows))

    def coming(self, origin: int, steps: int) -> pd.DataFrame | None:
        """The regressors of the rows after ``origin``.

        Without regressors, it tells our forecasters the dates to come, since they cannot
        foresee a holiday.
        """
        rows = origin + 1 + np.arange(steps)
        if self.dated:
            labels = self.labels(rows)
        else:
            labels = pd.RangeIndex(steps) + self.kept[: origin + 1].sum()
        if self.data.regressors is None and self.takes_dates:
            return pd.DataFrame(index=labels)
        return self._regressors(rows, labels)

    def _regressors(self, rows: IntArray, labels: pd.Index) -> pd.DataFrame | None:
        given = self.data.regressors
        return given and given.of(self.data.panel.columns).at(rows, labels)


def is_ours(estimator: Any) -> bool:
    """Whether it is a forecaster of this package."""
    return isinstance(estimator, ModelForecaster)


def _layout_for(data: Data, forecaster: BaseForecaster) -> Layout:
    """A collection, if X is one or if only that lets the forecaster pool its series."""
    given, regressors = data.panel.layout, data.regressors
    if is_ours(forecaster):
        is_separate = forecaster.get_config()["collection"] == "separate"
        return _time_last(given) if is_separate and given.levels else WIDE
    if regressors is not None and regressors.layout.levels:
        return replace(regressors.layout, name=given.name if given.levels else "y")
    pools = "pd-multiindex" in forecaster.get_tag("y_inner_mtype")
    if given.levels and pools and not forecaster.get_tag("capability:multivariate"):
        return _time_last(given)
    return WIDE


def _take(index: pd.Index, rows: IntArray) -> pd.Index:
    """By a slice where the rows are consecutive, which keeps the index's frequency."""
    if rows[-1] - rows[0] == len(rows) - 1:
        return index[rows[0] : rows[-1] + 1]
    return index[rows]
