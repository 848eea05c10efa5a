"""A forecaster's ``X`` as the user gave it: any layout, numbers and categories."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from sktime_hdts._base.messages import name_some
from sktime_hdts._base.tables.layout import locate_cells, to_pandas
from sktime_hdts._base.tables.numbers import (
    NotNumericError,
    as_floats,
    check_finite,
    text_remedy,
)
from sktime_hdts._base.tables.panel import (
    Panel,
    checked_index,
    checked_table,
    require_level_order,
)
from sktime_hdts._base.time.labels import find_rows, match_labels
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray

#: A regressor: a column of X, and the category that it marks if it is a dummy of one.
Key = tuple[Any, str | None]
#: Text with more distinct values than this is refused if most rows have their own. So
#: the names of the months pass, even in a single year.
_FEW_CATEGORIES = 12


@dataclass(frozen=True)
class ExogenousTable:
    """The rows of ``X``, each with its time and, in a collection, its series."""

    frame: pd.DataFrame
    times: pd.Index  # for an array, row numbers until it is ``labelled``
    series: IntArray  # a column of y, or -1 for another series; 0 if all share the row
    width: int  # the columns of y if X is a collection, else 1
    is_labelled: bool

    @property
    def n_times(self) -> int:
        """How many times an array has."""
        return int(self.times.max()) + 1 if len(self.times) else 0

    def labelled(self, labels: pd.Index) -> "ExogenousTable":
        """An array with ``labels`` for its first times, and without the rest."""
        kept = np.asarray(self.times < len(labels))
        times = labels[self.times[kept]]
        return ExogenousTable(
            self.frame[kept], times, self.series[kept], self.width, True
        )

    def after(self, earlier: pd.DataFrame | None) -> pd.DataFrame:
        """A copy of the rows under their labels, with any other ``earlier`` ones."""
        frame = self.frame.copy()
        if frame.index.nlevels == 1:
            frame = frame.set_axis(self.times)
        if earlier is not None and earlier.index.nlevels == frame.index.nlevels:
            frame = pd.concat([earlier[~earlier.index.isin(frame.index)], frame])
        return frame.sort_index() if frame.index.nlevels == 1 else frame

    def at(
        self, index: pd.Index, owner: str, allow_missing: bool
    ) -> tuple[dict[Key, FloatArray], np.ndarray]:
        """Each regressor at the sorted ``index``, and which of its cells X has.

        A regressor is (rows, 1) if it is the same for all series. No other row is read.
        """
        rows = find_rows(index, self.times)
        used = (rows >= 0) & (self.series >= 0)
        cells = rows[used], self.series[used]
        present = np.zeros((len(index), self.width), dtype=bool)
        present[cells] = True
        found = {}
        for key, values in _encode(self.frame[used], owner, allow_missing):
            wide = np.full(present.shape, np.nan)
            wide[cells] = values
            found[key] = narrowed(wide)
        return found, present


def read_exogenous(X: Any, history: Panel, owner: str) -> ExogenousTable:
    """Check ``X``, and match its times and instances to those of ``history``."""
    frame, layout = to_pandas(X, owner, "X")
    frame = checked_table(frame, owner, "X")
    date_format = history.layout.date_format
    if not isinstance(frame.index, pd.MultiIndex):
        times, series = frame.index, np.zeros(len(frame), dtype=np.intp)
        if layout.is_labelled:
            times = checked_index(frame.index, owner, "X", True, date_format)[0]
            times = match_labels(times, history.index, owner, "X")
        return ExogenousTable(frame, times, series, 1, layout.is_labelled)
    cells = locate_cells(frame, replace(layout, date_format=date_format), owner, "X")
    require_level_order(cells.series, history.columns, owner, "X")
    order = history.columns.to_flat_index().get_indexer(cells.series.to_flat_index())
    lacking = ~np.isnan(history.values[-1])  # a series that has ended needs none
    lacking[order[order >= 0]] = False
    if lacking.any():
        raise ValueError(
            f"{owner} got X as a collection, with no rows for the series "
            f"{name_some(history.columns[lacking])}. Label its instances as the series "
            "of y are, or pass one table of regressors for all."
        )
    times = cells.times
    if layout.is_labelled:
        times = match_labels(times, history.index, owner, "X")
    width, series = len(history.columns), order[cells.column]
    return ExogenousTable(frame, times[cells.row], series, width, layout.is_labelled)


def narrowed(values: FloatArray) -> FloatArray:
    """(rows, p) as (rows, 1) if the series that have a value agree in every row."""
    if values.shape[1] == 1:
        return values
    highest = np.fmax.reduce(values, axis=1, keepdims=True)
    return values if (values < highest).any() else highest


def _encode(
    frame: pd.DataFrame, owner: str, allow_missing: bool
) -> Iterator[tuple[Key, FloatArray]]:
    """Numbers as they are, and a dummy for each category; NaN is a category too."""
    is_text = np.array(
        [
            dtype.kind in "OU" and _holds_categories(frame.iloc[:, position])
            for position, dtype in enumerate(frame.dtypes)
        ],
        dtype=bool,
    )
    numbers = as_floats(frame.loc[:, ~is_text] if is_text.any() else frame, owner, "X")
    check_finite(numbers, frame.columns[~is_text], owner, "X", allow_missing)
    each_number = iter(numbers.T)
    for position, label in enumerate(frame.columns):
        if not is_text[position]:
            yield (label, None), next(each_number)
            continue
        column = frame.iloc[:, position]
        codes, categories = pd.factorize(column, use_na_sentinel=False)
        too_many = len(categories) > max(_FEW_CATEGORIES, len(column) / 2)
        if too_many and infer_dtype(column) != "categorical":
            raise NotNumericError(
                f"{owner} found {len(categories)} different texts in the column "
                f"{label!r} of X, too many to be categories. {text_remedy(column)}"
            )
        for code, category in enumerate(categories):
            yield (label, _category_name(category)), codes == code


def _holds_categories(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.ArrowDtype):  # pandas does not know its dictionaries
        column = column.astype(object)
    return infer_dtype(column) in ("string", "categorical", "mixed")


def _category_name(category: Any) -> str:
    """1.0 is named as 1 is, since one missing value turns a column of codes to floats."""
    if pd.isna(category):
        return "nan"
    is_whole = isinstance(category, float | np.floating) and category % 1 == 0
    return str(int(category) if is_whole else category)
