"""What a forecaster knows: its rows on their calendar, and the regressors beside them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.estimator import EstimatorMixin
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.sktime_private import (
    UncheckedRegressors,
    last_container,
    remember,
    set_cutoff,
)
from sktime_hdts._base.tables.layout import Layout, time_labels, to_pandas
from sktime_hdts._base.tables.numbers import check_finite
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts._base.tables.rows import (
    Splice,
    extend,
    label_rows,
    on_calendar,
    own_copy,
    place_rows,
    splice,
)
from sktime_hdts._base.time.calendar import (
    SET_AN_INDEX,
    Calendar,
    read_calendar,
    warn_absent,
)
from sktime_hdts._base.time.dates import misreading
from sktime_hdts._base.time.labels import find_rows, with_frequency
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.forecasting._exogenous import Exogenous
from sktime_hdts.forecasting._exogenous_table import ExogenousTable, Key, read_exogenous

_CONTAINERS = {
    "pd.DataFrame": "frame",
    "pd.Series": "series",
    "np.ndarray": "array",
    "pl.DataFrame": "polars",
}


class HistoryKeeper(EstimatorMixin, UncheckedRegressors):
    """The part of ``ModelForecaster`` that stores rows and adds to them."""

    _history: Panel  # wide, and it may go on after the cutoff
    _layout: Layout
    _calendar: Calendar
    _clock: IntArray
    _exogenous: Exogenous | None = None
    #: Format 1 counted rows by position, and its models go on doing so.
    _by_position = False

    @property
    def _takes_missing(self) -> bool:
        return bool(self.get_tag("capability:missing_values"))

    def _read(self, y: Any, allow_missing: bool = False) -> Panel:
        """Any layout as a wide panel, with the rows that were given."""
        return read_panel(
            y,
            self._name,
            allow_missing=allow_missing or self._takes_missing,
            timed=True,
            date_format=self._layout.date_format if self.is_fitted else None,
        )

    def _placed(self, rows: Panel) -> Panel:
        """``rows`` with the fitted columns, and labels like those of the history."""
        return place_rows(rows, self._known(), self._calendar, self._name, "y")

    def _known(self) -> Panel:
        """The history up to the cutoff, which ``update`` can move back."""
        history = self._history
        n = max(history.index.searchsorted(self.cutoff[0], side="right"), 1)
        return Panel(
            history.values[:n], history.index[:n], history.columns, self._layout
        )

    def _table_beside(self, X: Any, y: Any, rows: Panel) -> ExogenousTable | None:
        """The ``X`` that came with ``y``, if the model can use it.

        An array has a row for each of y's, in the order given, and then any later ones.
        """
        unused = self.is_fitted and self._exogenous is None
        if X is None or unused or not self.get_tag("capability:exogenous"):
            return None
        labels = rows.index
        frame, layout = to_pandas(X, self._name, "X")
        if (
            rows.layout.is_labelled
            and not layout.is_labelled
            and frame.index.nlevels == 1
        ):
            given = to_pandas(y, self._name, "y")[0]
            if rows.layout.levels and len(frame) == len(given):
                X = frame.set_axis(given.index)
            elif not rows.layout.levels and len(given) == len(labels):
                labels = labels[time_labels(given, rows.layout).argsort().argsort()]
        table = self._table_of(X, rows)
        if table.is_labelled:
            return table
        calendar = self._calendar if self.is_fitted else read_calendar(rows.index)
        count = max(table.n_times - len(labels), 0)
        return table.labelled(
            labels.append(calendar.following(rows.index, count, self._name))
        )

    def _table_ahead(self, X: Any) -> ExogenousTable | None:
        """The ``X`` of a forecast, if there are regressors."""
        if X is None or self._exogenous is None or isinstance(X, ExogenousTable):
            return X if self._exogenous else None
        known = self._known()
        table = self._table_of(X, known)
        if table.is_labelled:
            return table
        if self._exogenous.own and table.width == 1:
            raise ValueError(
                f"{self._name} was fitted with each series' own regressors, and the rows "
                "of X do not say whose they are. Pass X as a collection, as in fit."
            )
        numbers = pd.RangeIndex(table.n_times)
        found = table.at(numbers, self._name, self._takes_missing)[0]
        given = np.hstack([values[:, :1] for values in found.values()])
        stored = [values[: len(known.index), :1] for values in self._exogenous.values]
        labels = label_rows(
            given, np.hstack(stored), known.index, self._calendar, self._name
        )
        return table.labelled(labels)

    def _table_of(self, X: Any, rows: Panel) -> ExogenousTable:
        """``X`` for the series of ``rows``, with its columns as they were in ``fit``."""
        table = read_exogenous(X, rows, self._name)
        return table if self._exogenous is None else self._exogenous.conformed(table)

    def _store(self, rows: Panel, table: ExogenousTable | None) -> None:
        """Start the history with ``rows``."""
        self._layout, self._calendar = rows.layout, read_calendar(rows.index)
        if self._calendar.grid is None and len(rows.index) > 2:
            self._warn_uneven(rows.index)
        if _take_turns(rows.values):
            warn(
                f"{self._name} found no series with values in two rows running, so each "
                "of their steps counts as several. If they are stamped on different days "
                "of the same period, give them the same labels, with .to_period(...)."
            )
        if self._takes_missing:
            rows = on_calendar(rows, self._calendar)
        else:
            warn_absent(rows.index, self._name, self._calendar)
        self._history = Panel(own_copy(rows.values), rows.index, rows.columns)
        self._clock = own_copy(self._calendar.clock(rows.index))
        self._move_cutoff(len(rows.index) - 1)
        if table is not None and table.frame.shape[1]:
            found, present = table.at(rows.index, self._name, self._takes_missing)
            self._require_regressors(
                rows.index, _has_values(rows) & ~present.any(axis=1)
            )
            self._exogenous = Exogenous.of(found).mapped(own_copy)

    def _append(self, rows: Panel, table: ExogenousTable | None, refit: bool) -> None:
        """Add ``rows`` to the history, and move the cutoff to the last of them."""
        old = self._history
        joined = self._splice(rows.index)
        self._history = joined.merge(old, rows)
        if not self._takes_missing:  # a collection may have left out some series
            merged = self._history.values[joined.start :]
            check_finite(merged, old.columns, self._name, "y", allow_missing=False)
        if self._exogenous is not None:
            self._append_regressors(old.index, joined, table, refit)
        index, start = joined.index, joined.start
        off_grid = self._calendar.grid is not None and not self._fits_calendar(joined)
        if refit and (off_grid or self._calendar.grid is None):
            self._calendar, start = read_calendar(index), 0
        if refit:
            self._history = replace(self._history, index=with_frequency(index))
        clock = self._clock_of(index[start:], start)
        self._clock = extend(self._clock[:start], clock)
        self._move_cutoff(joined.placed[-1])
        if rows.layout.is_labelled:
            written = rows.layout.date_format or self._layout.date_format
            self._layout = replace(rows.layout, date_format=written)

    def _move_cutoff(self, row: int) -> None:
        set_cutoff(self, self._history.index[row : row + 1])
        if self.get_config()["remember_data"]:
            remember(self, self._history.to_frame())

    def _splice(self, new: pd.Index) -> Splice:
        known, calendar = self._history.index, self._calendar
        if self._takes_missing and not self._by_position:
            return splice(known, new, calendar)
        skipped = (
            calendar.absent(known[-1:].append(new[:1])) if new[0] > known[-1] else []
        )
        if (
            len(skipped)
            and not calendar.has_closed_days
            and not len(calendar.absent(known))
        ):
            if self._takes_missing:
                joined = splice(known, skipped.append(new))
                return replace(joined, placed=joined.placed[len(skipped) :])
            raise ValueError(
                f"{self._name} has rows up to {known[-1]}, and the new rows start at "
                f"{new[0]}. Pass {name_some(skipped)} as well, or fit again."
            )
        joined = splice(known, new)
        warn_absent(joined.index[len(known) - 1 :], self._name, calendar)
        return joined

    def _fits_calendar(self, joined: Splice) -> bool:
        """Whether each row has a place of its own on the calendar; warns if not."""
        tail = joined.index[max(joined.start - 1, 0) :]
        crowded = tail[1:][np.diff(self._calendar.ticks(tail)) < 1]
        if len(crowded):
            warn(
                f"{self._name} got rows at {name_some(crowded.astype(str))}, between the "
                "steps of its calendar, and counts each as a further step. To revise a "
                "row, label it as before; after a change of frequency, fit again."
            )
        return not len(crowded)

    def _append_regressors(
        self, old: pd.Index, joined: Splice, table: ExogenousTable | None, refit: bool
    ) -> None:
        stored, start = self._exogenous, joined.start
        assert stored is not None
        if table is not None and len(table.times):
            start = min(start, int(joined.index.searchsorted(table.times.min())))
        index = joined.index[start:]
        tail = stored.mapped(lambda values: joined.tail(values, start))
        lacking = find_rows(old, index) < 0
        lacking &= ~np.isnan(self._history.values[start:]).all(axis=1)
        if table is not None:
            found, present = table.at(index, self._name, self._takes_missing)
            tail = tail.overlaid(stored, found, present, self._name, refit)
            lacking &= ~present.any(axis=1)
        self._require_regressors(index, lacking)
        self._exogenous = tail.after(stored, start)

    def _regressors_at(
        self, index: pd.Index, table: ExogenousTable | None, needed: pd.Index
    ) -> Exogenous:
        """The regressors at ``index``: from ``table`` where it has them, else as stored."""
        stored = self._exogenous
        assert stored is not None
        rows = find_rows(self._history.index, index)
        lacking = rows < 0
        exogenous = stored.mapped(lambda x: np.where(lacking[:, None], np.nan, x[rows]))
        if table is not None:
            found, present = table.at(index, self._name, self._takes_missing)
            exogenous = exogenous.overlaid(stored, found, present, self._name)
            lacking = lacking & ~present.any(axis=1)
        self._require_regressors(index, lacking & (find_rows(needed, index) >= 0))
        return exogenous

    def _require_regressors(self, index: pd.Index, lacking: np.ndarray) -> None:
        if lacking.any():
            raise ValueError(
                f"{self._name} needs X at {name_some(index[lacking])}, where it has no "
                "row. Pass X for every row that is fitted or forecast."
            )

    def _clock_of(self, index: pd.Index, first_row: int) -> IntArray:
        calendar = Calendar(None) if self._by_position else self._calendar
        return calendar.clock(index, first_row)

    def _warn_uneven(self, index: pd.Index) -> None:
        if not misreading(index):  # which has been reported, with its own remedy
            warn(
                f"{self._name} found no regular calendar in the index of y, so it counts "
                f"rows by position. {SET_AN_INDEX}"
            )

    def _migrate(self, state: dict[str, Any]) -> dict[str, Any]:
        state = super()._migrate(state)
        if "_history" not in state:
            return state
        index, exog = state["_history"].index, state.pop("_exog")
        container = last_container(state)
        state |= {
            "_layout": Layout(
                _CONTAINERS.get(container, container),
                name=state.pop("_series_name", None),
            ),
            "_calendar": read_calendar(index),
            "_clock": np.arange(len(index)),
            "_by_position": True,
        }
        if exog is not None:
            columns = np.hsplit(exog.values, len(exog.columns))
            keys: list[Key] = [(column, None) for column in exog.columns]
            found = dict(zip(keys, columns, strict=True))
            shared = tuple(range(len(found)))
            state["_exogenous"] = replace(Exogenous.of(found), shared=shared)
        return state


def _take_turns(values: FloatArray) -> bool:
    """Whether each row has values, but never of a series that the row before has."""
    if len(values) < 3 or not np.isnan(values[-1] + values[-2]).all():
        return False
    seen = ~np.isnan(values)
    return bool(seen.any(axis=1).all() and not (seen[1:] & seen[:-1]).any())


def _has_values(panel: Panel) -> np.ndarray:
    return ~np.isnan(np.fmax.reduce(panel.values, axis=1))
