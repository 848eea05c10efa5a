"""The regressors that a forecaster has stored, and the covariates made from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.panel import is_unnamed, match_columns
from sktime_hdts._base.tables.rows import extend
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import fill_gaps
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.forecasting._history.exogenous_table import (
    ExogenousTable,
    Key,
    narrowed,
)

#: The regressors that occur in some rows, and whether a model has a column for each.
Coding = tuple[tuple[Key, bool], ...]


@dataclass(frozen=True)
class Exogenous:
    """Every regressor seen so far, on the rows of the history, and those in the model."""

    columns: pd.Index  # for each regressor, the column of X that it is from
    categories: tuple[str | None, ...]  # the category that it marks, if any
    values: tuple[FloatArray, ...]  # (rows, 1), or (rows, p) if the series differ
    shared: tuple[int, ...] = ()
    own: tuple[int, ...] = ()

    @classmethod
    def of(cls, found: dict[Key, FloatArray]) -> "Exogenous":
        """The regressors of a table, with none in the model yet."""
        columns = pd.Index([column for column, _ in found], tupleize_cols=False)
        categories = tuple(category for _, category in found)
        return cls(columns, categories, tuple(found.values()))

    @property
    def keys(self) -> list[Key]:
        """The column and category of each regressor."""
        return list(zip(self.columns, self.categories, strict=True))

    def names(self, positions: tuple[int, ...] | None = None) -> pd.Index:
        """Labels as ``pd.get_dummies`` gives them; by default of those in the model."""
        keys = self.keys
        positions = self.shared + self.own if positions is None else positions
        return pd.Index([_name(keys[position]) for position in positions])

    def mapped(self, change: Callable[[FloatArray], FloatArray]) -> "Exogenous":
        """The same regressors on other rows."""
        return replace(self, values=tuple(map(change, self.values)))

    def conformed(self, table: ExogenousTable) -> ExogenousTable:
        """``table`` with our labels if it is an array, and with our categories as such.

        A few rows of categories may all be missing, and then look like numbers.
        """
        frame, labels = table.frame, self.columns.unique()
        is_array = not table.is_labelled and is_unnamed(frame.columns)
        if is_array and len(labels) == frame.shape[1]:
            frame = frame.set_axis(labels, axis=1)
        kinds = {column for column, category in self.keys if category is not None}
        unclear = [
            column
            for column in frame.columns
            if column in kinds
            and (frame[column].dtype == object or frame[column].isna().all())
        ]
        if unclear:
            frame = frame.astype(dict.fromkeys(unclear, "category"))
        return replace(table, frame=frame)

    def chosen(
        self, n: int, owner: str, as_own: tuple[int, ...] = (), like: Coding = ()
    ) -> "Exogenous":
        """With the model's regressors chosen from the first ``n`` rows.

        They are those of an earlier panel's coding, ``like``, if it has all that occur.
        """
        coding, found = (
            self.coding(n, owner),
            dict(zip(self.keys, self.values, strict=True)),
        )
        ours, theirs = ({key for key, _ in each} for each in (coding, like))
        if like and ours <= theirs and {x for x, _ in ours} == {x for x, _ in theirs}:
            coding, zeros = like, np.zeros((len(self.values[0]), 1))
            found |= {key: zeros for key, _ in like if key not in found}
        keys = list(found)
        kept = [keys.index(key) for key, is_used in coding if is_used]
        own = [
            m for m in kept if m in as_own or narrowed(found[keys[m]][:n]).shape[1] > 1
        ]
        shared = [member for member in kept if member not in own]
        return replace(Exogenous.of(found), shared=tuple(shared), own=tuple(own))

    def coding(self, n: int, owner: str) -> Coding:
        """Of the first ``n`` rows. Each category but the commonest has a dummy."""
        known, keys = [values[:n] for values in self.values], self.keys
        coding: list[tuple[Key, bool]] = []
        for column in self.columns.unique():
            members, usual = np.flatnonzero(self.columns.isin([column])).tolist(), None
            if self.categories[members[0]] is not None:
                members.sort(key=lambda member: str(self.categories[member]))
                shares = {member: np.nanmean(known[member]) for member in members}
                usual = max(members, key=shares.__getitem__)
                members = [m for m in members if shares[m] > 0]
            elif np.isnan(known[members[0]]).all():
                raise ValueError(
                    f"{owner} found only missing values in the column {column!r} of X. "
                    "Drop it."
                )
            coding += [(keys[member], member != usual) for member in members]
        return tuple(coding)

    def diverged(self) -> tuple[int, ...]:
        """The regressors that the model shares, but that differ between the series."""
        return tuple(m for m in self.shared if narrowed(self.values[m]).shape[1] > 1)

    def has_gaps(self, rows: slice) -> tuple[int, ...]:
        """The model's regressors that have a missing value in ``rows``."""
        used = self.shared + self.own
        return tuple(m for m in used if np.isnan(self.values[m][rows]).any())

    def overlaid(
        self,
        stored: "Exogenous",
        found: dict[Key, FloatArray],
        present: np.ndarray,
        owner: str,
        will_refit: bool = False,
    ) -> "Exogenous":
        """These rows of ``stored``, with the values ``found`` in X where it has them."""
        if not present.any():
            return self
        found = stored._matched(found, owner)
        off = narrowed(np.where(present, 0.0, np.nan))
        zeros = np.zeros((len(present), 1))
        merged = dict(zip(self.keys, self.values, strict=True))
        new = [key for key in found if key not in merged]
        has_all = (present == present[:, :1]).all()
        for position, key in enumerate([*merged, *new]):
            given, before = found.get(key, off), merged.get(key, zeros)
            is_own = position in self.own
            if (
                not has_all
            ):  # one series' values may only fill a shared regressor's gaps
                given = np.where(
                    present | (np.isnan(before) & (not is_own)), given, np.nan
                )
            after = np.where(np.isnan(given), before, given)
            merged[key] = after if is_own or has_all else narrowed(after)
        unknown = [_name(key) for key in new if np.nansum(found[key])]
        if unknown and not will_refit:
            warn(
                f"{owner} was not fitted with {name_some(unknown)} in X, and gives it no "
                "effect. Fit again to estimate one."
            )
        return replace(Exogenous.of(merged), shared=self.shared, own=self.own)

    def after(self, earlier: "Exogenous", n: int) -> "Exogenous":
        """The first ``n`` rows of ``earlier``, and then these; a new regressor was 0."""
        heads = [values[:n] for values in earlier.values]
        heads += [np.zeros((n, 1))] * (len(self.values) - len(heads))
        return replace(self, values=tuple(map(extend, heads, self.values)))

    def covariates(self, clock: IntArray, p: int) -> Covariates:
        """The model's regressors, with each gap predicted from the regressor's past."""
        shared = [_filled(narrowed(self.values[member])) for member in self.shared]
        covariates = Covariates.of(
            np.hstack([np.empty((len(clock), 0)), *shared]), clock
        )
        if not self.own:
            return covariates
        own = np.empty((len(clock), len(self.own), p))
        for position, member in enumerate(self.own):
            own[:, position] = _filled(self.values[member])
        return replace(covariates, own=own)

    def _matched(
        self, found: dict[Key, FloatArray], owner: str
    ) -> dict[Key, FloatArray]:
        """``found`` under our labels. Only dummies may be new or absent."""
        ours, given = self.columns.unique(), Exogenous.of(found).columns.unique()
        if not (is_unnamed(ours) and len(ours)) and not (
            is_unnamed(given) and len(given)
        ):
            numbers = dict(zip(self.keys, self.values, strict=True))
            absent = [
                column
                for column in ours[~ours.isin(given)]
                if _is_rare_dummy(numbers.get((column, None)))
            ]
            new = [
                x for x in given[~given.isin(ours)] if _is_dummy(found.get((x, None)))
            ]
            ours, given = ours[~ours.isin(absent)], given[~given.isin(new)]
            match_columns(given, ours, owner, "X")
            if absent:
                warn(
                    f"{owner} takes the dummies {name_some(absent)}, absent from X, as "
                    "0. Add these columns to X if they are not all 0."
                )
        elif match_columns(given, ours, owner, "X") is None:
            label = dict(zip(given, ours, strict=True))
            found = {(label[column], kind): x for (column, kind), x in found.items()}
        is_text = {column: kind is not None for column, kind in self.keys}
        for column, kind in found:
            if is_text.get(column, False) != (kind is not None):
                before = "categories" if is_text[column] else "numbers"
                raise ValueError(
                    f"The column {column!r} of X held {before} when {owner} was fitted, "
                    "and does not now. Give it the same type, with .astype()."
                )
        return found


def _name(key: Key) -> object:
    column, category = key
    return column if category is None else f"{column}_{category}"


def _is_dummy(values: FloatArray | None) -> bool:
    return values is not None and bool(np.isin(values[~np.isnan(values)], (0, 1)).all())


def _is_rare_dummy(values: FloatArray | None) -> bool:
    """Whether it marks some rows, as a holiday does, and is 0 in most."""
    return values is not None and _is_dummy(values) and bool(np.nanmean(values) < 0.5)


def _filled(values: FloatArray) -> FloatArray:
    missing = np.isnan(values)
    gappy = missing.any(axis=0)
    if not gappy.any():
        return values
    values = np.where(missing.all(axis=0), np.nanmean(values), values)
    values[:, gappy] = fill_gaps(values[:, gappy])
    return values
