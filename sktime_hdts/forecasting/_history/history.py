"""What a forecaster knows: its rows on their calendar, and the regressors beside them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.layout import Layout
from sktime_hdts._base.tables.numbers import check_finite
from sktime_hdts._base.tables.panel import Panel, read_panel, require_level_order
from sktime_hdts._base.tables.rows import (
    Splice,
    extend,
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
from sktime_hdts._base.time.labels import (
    find_rows,
    has_dates,
    match_labels,
    to_stamps,
    with_frequency,
)
from sktime_hdts.core.models.covariates import Covariates, Dates
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.forecasting._history.exogenous import Coding, Exogenous
from sktime_hdts.forecasting._history.exogenous_table import ExogenousTable


@dataclass(frozen=True)
class History:
    """Every row that a forecaster has been given. Adding rows makes a new history."""

    owner: str  # the forecaster's name, for messages
    takes_missing: bool
    values: FloatArray  # (n, p), which may go on after the cutoff
    index: pd.Index
    columns: pd.Index
    layout: Layout  # of the last y
    calendar: Calendar
    clock: IntArray
    n_known: int  # the rows up to the cutoff, which an update can move back
    exogenous: Exogenous | None = None

    @classmethod
    def of(
        cls, rows: Panel, table: ExogenousTable | None, owner: str, takes_missing: bool
    ) -> "History":
        """The history that starts with ``rows``, and the regressors in ``table``."""
        calendar = read_calendar(rows.index)
        _warn_of_labels(rows, calendar, owner)
        if takes_missing:
            rows = on_calendar(rows, calendar)
        else:
            warn_absent(rows.index, owner, calendar)
        exogenous = None
        if table is not None and table.frame.shape[1]:
            found, present = table.at(rows.index, owner, takes_missing)
            has_values = ~np.isnan(np.fmax.reduce(rows.values, axis=1))
            _require_regressors(rows.index[has_values & ~present.any(axis=1)], owner)
            exogenous = Exogenous.of(found).mapped(own_copy)
        return cls(
            owner,
            takes_missing,
            own_copy(rows.values),
            rows.index,
            rows.columns,
            rows.layout,
            calendar,
            own_copy(calendar.clock(rows.index)),
            len(rows.index),
            exogenous,
        )

    @property
    def known(self) -> Panel:
        """The rows up to the cutoff."""
        n = self.n_known
        return Panel(self.values[:n], self.index[:n], self.columns, self.layout)

    @property
    def cutoff(self) -> pd.Index:
        """The label of the last known row, as an index."""
        return self.index[self.n_known - 1 : self.n_known]

    def read(self, y: Any) -> Panel:
        """A later ``y`` of any layout as a wide panel, with the rows that were given."""
        return read_panel(
            y,
            self.owner,
            allow_missing=self.takes_missing,
            timed=True,
            date_format=self.layout.date_format,
        )

    def of_series(self, columns: IntArray) -> "History":
        """That of some of the series."""
        exogenous = self.exogenous and self.exogenous.mapped(
            lambda x: x if x.shape[1] == 1 else x[:, columns]
        )
        values, labels = self.values[:, columns], self.columns[columns]
        return replace(self, values=values, columns=labels, exogenous=exogenous)

    def with_series_of(self, rows: Panel) -> "History":
        """With an empty column for each new series of ``rows``, after the known ones.

        It has none if ``rows`` look mislabelled instead, so that ``placed`` refuses them.
        """
        ours, given = self.columns, rows.columns
        comparable = rows.layout.has_names and given.nlevels == ours.nlevels
        if not (self.takes_missing and comparable) or given.equals(ours):
            return self
        require_level_order(given, ours, self.owner, "y")
        new = given[~given.to_flat_index().isin(ours.to_flat_index())]
        absent = ~ours.to_flat_index().isin(given.to_flat_index())
        all_renamed = absent.all() and (
            len(new) == len(ours) or not self.layout.has_names
        )
        if not len(new) or all_renamed or (absent.any() and not rows.layout.levels):
            return self
        dropped = ours[absent & ~np.isnan(self.values[self.n_known - 1])]
        if len(dropped) and rows.layout.is_labelled:
            last = match_labels(rows.index, self.index, self.owner, "y")[-1]
            if last > self.cutoff[0]:
                warn(
                    f"{self.owner} takes {name_some(new)} as new series, and got no new "
                    f"rows of {name_some(dropped)}. If a series was renamed, give it its "
                    "old label."
                )

        def widened(values: FloatArray) -> FloatArray:
            return np.pad(values, [(0, 0), (0, len(new))], constant_values=np.nan)

        exogenous = self.exogenous and self.exogenous.mapped(
            lambda x: x if x.shape[1] == 1 else widened(x)
        )
        columns = ours.append(new).set_names(ours.names)
        values = own_copy(widened(self.values))
        return replace(self, values=values, columns=columns, exogenous=exogenous)

    def require_own_regressors(self, first: int) -> None:
        """Raise if a series from column ``first`` on has none of its own regressors."""
        stored = self.exogenous
        own = [stored.values[m] for m in stored.own] if stored else []
        empty = [np.isnan(x[:, first:]).all(axis=0) for x in own if x.shape[1] > 1]
        if empty and (lacking := np.all(empty, axis=0)).any():
            raise ValueError(
                f"{self.owner} was fitted with each series' own regressors, and has none "
                f"for the new series {name_some(self.columns[first:][lacking])}. Pass their "
                "X to update too."
            )

    def placed(self, rows: Panel) -> Panel:
        """``rows`` with our columns, and labels like ours."""
        return place_rows(rows, self.known, self.calendar, self.owner, "y")

    @property
    def fills_absent_rows(self) -> bool:
        """Whether a row that the calendar has and ``y`` lacks is one of missing values."""
        return self.takes_missing

    def appended(
        self, rows: Panel, table: ExogenousTable | None, refit: bool
    ) -> "History":
        """With ``rows`` added or put in place of ours, and the cutoff at the last."""
        joined = self._splice(rows.index)
        values = joined.merge(Panel(self.values, self.index, self.columns), rows).values
        index, start, calendar = joined.index, joined.start, self.calendar
        if not self.takes_missing:  # a collection may have left out some series
            check_finite(values[start:], self.columns, self.owner, "y", False)
        exogenous = self._regressors_after(joined, values, table, refit)
        on_grid = calendar.grid is not None and self._fits_calendar(joined)
        if refit and not on_grid:
            calendar, start = read_calendar(index), 0
        layout = self.layout
        if rows.layout.is_labelled:
            written = rows.layout.date_format or layout.date_format
            layout = replace(rows.layout, date_format=written)
        longer = replace(
            self,
            values=values,
            index=with_frequency(index) if refit else index,
            layout=layout,
            calendar=calendar,
            n_known=int(joined.placed[-1]) + 1,
            exogenous=exogenous,
        )
        clock = longer._clock_of(index[start:], start)
        return replace(longer, clock=extend(self.clock[:start], clock))

    def with_regressors_chosen(
        self, as_own: tuple[int, ...] = (), like: Coding = ()
    ) -> "History":
        """With the regressors that a model of the known rows is to have."""
        if self.exogenous is None:
            return self
        chosen = self.exogenous.chosen(self.n_known, self.owner, as_own, like)
        return replace(self, exogenous=chosen)

    def regressors_at(
        self, index: pd.Index, table: ExogenousTable | None, needed: pd.Index
    ) -> Exogenous | None:
        """The regressors at ``index``: from ``table`` where it has them, else as stored."""
        stored = self.exogenous
        if stored is None:
            return None
        rows = find_rows(self.index, index)
        lacking = rows < 0
        exogenous = stored.mapped(lambda x: np.where(lacking[:, None], np.nan, x[rows]))
        if table is not None:
            found, present = table.at(index, self.owner, self.takes_missing)
            exogenous = exogenous.overlaid(stored, found, present, self.owner)
            lacking = lacking & ~present.any(axis=1)
        _require_regressors(
            index[lacking & (find_rows(needed, index) >= 0)], self.owner
        )
        return exogenous

    def covariates(
        self, index: pd.Index, exogenous: Exogenous | None = None
    ) -> Covariates:
        """Of consecutive rows that start in the history; by default, with its regressors."""
        start = int(self.index.searchsorted(index[0]))
        n = min(self.n_known, start + len(index))
        ahead = self._clock_of(index[n - start :], n)
        clock = np.concatenate([self.clock[start:n], ahead])
        exogenous = exogenous or self.regressors_at(index, None, index)
        if exogenous is None:
            exog = Covariates.of(np.empty((len(index), 0)), clock)
        else:
            exog = exogenous.covariates(clock, len(self.columns))
        return replace(exog, dates=_dates_of(index))

    def _clock_of(self, index: pd.Index, first_row: int) -> IntArray:
        return self.calendar.clock(index, first_row)

    def _splice(self, new: pd.Index) -> Splice:
        known, calendar = self.index, self.calendar
        if self.fills_absent_rows:
            return splice(known, new, calendar)
        if len(skipped := self._skipped_before(new)):
            raise ValueError(
                f"{self.owner} has rows up to {known[-1]}, and the new rows start at "
                f"{new[0]}. Pass {name_some(skipped)} as well, or fit again."
            )
        joined = splice(known, new)
        warn_absent(joined.index[len(known) - 1 :], self.owner, calendar)
        return joined

    def _skipped_before(self, new: pd.Index) -> pd.Index:
        """The rows between ours and ``new``, if ours have skipped none so far."""
        known, calendar = self.index, self.calendar
        if new[0] <= known[-1] or calendar.has_closed_days:
            return new[:0]
        skipped = calendar.absent(known[-1:].append(new[:1]))
        return new[:0] if len(skipped) and len(calendar.absent(known)) else skipped

    def _fits_calendar(self, joined: Splice) -> bool:
        """Whether each row has a place of its own on the calendar; warns if not."""
        tail = joined.index[max(joined.start - 1, 0) :]
        crowded = tail[1:][np.diff(self.calendar.ticks(tail)) < 1]
        if len(crowded):
            warn(
                f"{self.owner} got rows at {name_some(crowded.astype(str))}, between the "
                "steps of its calendar, and counts each as a further step. To revise a "
                "row, label it as before; after a change of frequency, fit again."
            )
        return not len(crowded)

    def _regressors_after(
        self,
        joined: Splice,
        values: FloatArray,
        table: ExogenousTable | None,
        refit: bool,
    ) -> Exogenous | None:
        stored, start = self.exogenous, joined.start
        if stored is None:
            return None
        if table is not None and len(table.times):
            start = min(start, int(joined.index.searchsorted(table.times.min())))
        index = joined.index[start:]
        tail = stored.mapped(lambda x: joined.tail(x, start))
        lacking = find_rows(self.index, index) < 0
        lacking &= ~np.isnan(values[start:]).all(axis=1)
        if table is not None:
            found, present = table.at(index, self.owner, self.takes_missing)
            tail = tail.overlaid(stored, found, present, self.owner, refit)
            lacking &= ~present.any(axis=1)
        _require_regressors(index[lacking], self.owner)
        return tail.after(stored, start)


def _dates_of(index: pd.Index) -> Dates | None:
    """The labels on the local wall clock, a period by its start; None for integers."""
    if isinstance(index, pd.PeriodIndex) and index.freq.rule_code[0] in "YQMW":
        index = index.asfreq("D", "start")
    return to_stamps(index).astype("M8[us]") if has_dates(index) else None


def _require_regressors(lacking: pd.Index, owner: str) -> None:
    if len(lacking):
        raise ValueError(
            f"{owner} needs X at {name_some(lacking)}, where it has no "
            "row. Pass X for every row that is fitted or forecast."
        )


def _warn_of_labels(rows: Panel, calendar: Calendar, owner: str) -> None:
    # A misreading has been reported already, with its own remedy.
    if calendar.grid is None and len(rows.index) > 2 and not misreading(rows.index):
        warn(
            f"{owner} found no regular calendar in the index of y, so it counts "
            f"rows by position. {SET_AN_INDEX}"
        )
    if _take_turns(rows.values):
        warn(
            f"{owner} found no series with values in two rows running, so it takes each "
            "of their time steps for several rows. This happens when series are stamped "
            "on different days of the same period, such as the first and the last of "
            "the month. If so, give them the same labels, with .to_period(...)."
        )


def _take_turns(values: FloatArray) -> bool:
    """Whether each row has values, but never of a series that the row before has."""
    if len(values) < 3 or not np.isnan(values[-1] + values[-2]).all():
        return False
    seen = ~np.isnan(values)
    return bool(seen.any(axis=1).all() and not (seen[1:] & seen[:-1]).any())
