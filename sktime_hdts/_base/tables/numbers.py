"""The numbers in a table, and what to say when it came out of a file the wrong way."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_integer_dtype

from sktime_hdts._base.messages import name_some, warn, warn_of
from sktime_hdts._base.time.dates import looks_like_dates
from sktime_hdts.core.numerics.arrays import FloatArray

#: Names that mark integers as times.
TIME_NAMES = {"t", "ds", "time", "timepoints", "timestamp", "date", "period", "step"}
TIME_NAMES |= {"year", "quarter", "month", "week", "day", "hour"}
#: A table with more columns than this is not searched for an id and a date, since the
#: search goes column by column and would slow every wide fit.
_WIDEST_LONG_TABLE = 20
_NUMERIC_OBJECTS = {
    "boolean",
    "decimal",
    "empty",
    "floating",
    "integer",
    "mixed-integer-float",
}
#: Numbers as text, and the argument of ``read_csv`` that reads them.
_NUMBER_FORMS = {
    r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?": "",
    r"-?\d{1,3}(,\d{3})*(\.\d+)?": 'thousands=","',
    r"-?\d+(,\d+)?": 'decimal=","',
    r"-?\d{1,3}(\.\d{3})*(,\d+)?": 'thousands=".", decimal=","',
    r"-?\d{1,3}( \d{3})*([.,]\d+)?": 'thousands=" "',
}


class NotNumericError(ValueError, TypeError):
    """Text, dates or an unknown container, for which sktime expects a ``TypeError``."""


def without_padding(frame: pd.DataFrame, owner: str, name: str) -> pd.DataFrame:
    """``frame`` without the unlabelled, empty rows and last columns of a spreadsheet."""
    width = frame.shape[1]
    while (
        width > 1
        and _is_unnamed(frame.columns[width - 1])
        and frame.iloc[:, width - 1].isna().all()
    ):
        width -= 1
    if width < frame.shape[1]:
        empty = name_some(frame.columns[width:])
        warn(f"{owner} leaves out the empty columns {empty} of {name}.")
        frame = frame.iloc[:, :width]
    if not isinstance(frame.index, pd.MultiIndex) and frame.index.hasnans:
        blank = frame.index.isna().copy()  # pandas caches this array
        blank[blank] = frame[blank].isna().all(axis=1)
        if blank.any():
            warn(f"{owner} leaves out {blank.sum()} empty rows of {name}.")
            frame = frame[~blank]
    return frame


def refuse_misread_file(frame: pd.DataFrame, owner: str, name: str) -> None:
    """Raise if the separator or the header of a file was missed."""
    if not len(frame) or (frame.shape[1] > _WIDEST_LONG_TABLE and _is_numeric(frame)):
        return
    names = [*frame.index.names, *frame.columns[:1]]
    header = " ".join(str(each) for each in names if each is not None)
    first = " ".join(map(str, np.atleast_1d(frame.index[0])))
    if re.match(r"sep=", header):
        raise ValueError(
            f"{owner} found the line {header!r} as the header of {name}. Skip it, with "
            "read_csv(..., skiprows=1), and pass the separator that it names as sep=."
        )
    for separator, shown in ((";", ";"), ("\t", r"\t"), ("|", "|"), (" ", r"\s+")):
        alone = not frame.shape[1]
        if separator in header and separator in first and (alone or separator != " "):
            decimal = "" if alone else ', decimal=","'
            raise ValueError(
                f"{owner} found whole lines such as {first[:40]!r} in the index of "
                f"{name}, so the file has another separator. Read it with "
                f'read_csv(..., sep="{shown}"{decimal}).'
            )
    if frame.shape[1] and not _is_numeric(frame):
        unnamed = all(map(_is_unnamed, frame.columns[1:] if len(frame.T) > 1 else [0]))
        if unnamed or (frame.shape[1] == 1 and isinstance(frame.index, pd.MultiIndex)):
            raise NotNumericError(
                f"{owner} found text in {name} under the header {header!r}, so the file "
                "seems to start with a title. Skip it with read_csv(..., skiprows=...)."
            )


def warn_split_dates(index: pd.Index, owner: str, name: str) -> None:
    """Warn if the year and its part are two levels, as a ``groupby`` leaves them."""
    names = [str(level).lower() for level in index.names]
    is_split = names[-2:-1] == ["year"] and names[-1] in ("quarter", "month", "week")
    if is_split and is_integer_dtype(index.get_level_values(-1)):
        warn_of(
            "split dates",
            f"{owner} reads each year as a series of its own, because {name} has "
            f"the year and the {names[-1]} in two levels. If they are one date, make "
            "them one level, for example with pd.PeriodIndex.from_fields().",
        )


def refuse_long_table(frame: pd.DataFrame, owner: str, name: str) -> None:
    """Raise, with the line that reshapes it, if ``frame`` has a row for each id and time."""
    if not 2 <= frame.shape[1] <= _WIDEST_LONG_TABLE or len(frame) < 4:
        return
    if frame.index.is_unique and all(dtype.kind == "f" for dtype in frame.dtypes):
        return
    flat, source = frame, name
    if not frame.index.is_unique and frame.index.name not in frame.columns:
        flat, source = frame.reset_index(), f"{name}.reset_index()"
    keys = [label for label, column in flat.items() if column.dtype.kind != "f"]
    keys = [label for label in keys if 1 < flat[label].nunique() <= len(flat) / 2 + 1]
    times = [label for label in keys if looks_like_dates(pd.Index(flat[label][:1]))]
    times += [label for label in keys if str(label).lower() in TIME_NAMES]
    others = [label for label in keys if label not in times]
    others.sort(key=lambda label: is_integer_dtype(flat[label]))  # text ids go first
    for count in range(1, len(others) + 1) if times else ():
        ids = others[:count]
        values = [label for label in flat if label not in [*ids, *times]]
        if values and not flat.duplicated([*ids, times[0]]).any():
            if len(flat) < 3 * len(flat[ids].drop_duplicates()):
                return
            numbers = [x for x in values if flat[x].dtype.kind in "biuf"] or values
            raise ValueError(
                f"{owner} needs a column for each series, but {name} is a long table, "
                f"with a row for each {name_some(ids)} and {times[0]!r}. "
                "sktime_hdts.forecast_table() forecasts it as it is. Or reshape it "
                f"with {source}.pivot(index={times[0]!r}, columns={_one(ids)!r}, "
                f"values={_one(numbers)!r})"
            )


def as_floats(frame: pd.DataFrame, owner: str, name: str) -> FloatArray:
    """The values as float64, without a copy if they are."""
    dtypes = frame.dtypes.to_numpy()
    if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in set(dtypes)):
        return frame.to_numpy(dtype=np.float64)
    bad = [
        position
        for position, dtype in enumerate(dtypes)
        if dtype.kind not in "biuf" and not holds_numbers(frame.iloc[:, position])
    ]
    if bad:
        first = frame.iloc[:, bad[0]]
        raise NotNumericError(
            f"{owner} needs real numbers, but columns {name_some(frame.columns[bad])} "
            f"of {name} hold {infer_dtype(first)} values. {text_remedy(first)}"
        )
    columns = [
        pd.to_numeric(column).to_numpy(dtype=np.float64, na_value=np.nan)
        for _, column in frame.items()
    ]
    return np.column_stack(columns)


def holds_numbers(column: pd.Series) -> bool:
    """Whether ``column`` holds real numbers, in whatever dtype."""
    return column.dtype.kind in "biuf" or infer_dtype(column) in _NUMERIC_OBJECTS


def text_remedy(column: pd.Series) -> str:
    """How to turn a column that is not numeric into numbers."""
    text = column.dropna().astype(str).str.strip()
    shares = {form: text.str.fullmatch(form).mean() for form in _NUMBER_FORMS}
    form = max(shares, key=shares.__getitem__)
    if infer_dtype(column) not in ("string", "mixed", "mixed-integer"):
        shares[form] = 0
    if shares[form] > 0.5:
        marks = text[~text.str.fullmatch(form)].unique()[:3].tolist()
        if marks == [text.iloc[0]] and (text == marks[0]).sum() == 1:
            return (
                f"Its first value is {marks[0]!r}. If that belongs to the header, skip "
                f"it with read_csv(..., skiprows=...); else pass na_values={marks}."
            )
        options = [_NUMBER_FORMS[form], f"na_values={marks}" if marks else ""]
        if any(options):
            listed = ", ".join(filter(None, options))
            return f"Read the file with read_csv(..., {listed})."
        return (
            "Convert the text with .astype(float), or encode it if it is categorical."
        )
    if text.str.fullmatch("\\W{0,3}[0-9., '\xa0\u202f]+\\W{0,3}").mean() > 0.5:
        return (
            f"Remove the signs in values such as {text.iloc[0]!r}, with .replace(..., "
            "regex=True), and convert them with .astype(float)."
        )
    return (
        "Move dates to the index with .set_index(), and drop or encode text and "
        "categorical columns."
    )


def check_finite(
    values: FloatArray, columns: pd.Index, owner: str, name: str, allow_missing: bool
) -> None:
    """Raise for infinities, and for NaN unless ``allow_missing``."""
    if np.isfinite(values).all():
        return
    infinite = np.isinf(values).any(axis=0)
    if infinite.any():
        raise ValueError(
            f"{owner} found infinite values in columns {name_some(columns[infinite])} "
            f"of {name}. Replace them; a logarithm of zero is the usual cause."
        )
    if not allow_missing:
        ragged = columns[np.isnan(values).any(axis=0)]
        raise ValueError(
            f"{owner} cannot handle missing data, and found NaN in columns "
            f"{name_some(ragged)} of {name}. Drop those rows or columns, or fill them, "
            "for example with PanelImputer."
        )


def _is_unnamed(label: object) -> bool:
    return isinstance(label, str) and bool(re.fullmatch(r"Unnamed: \d+|\s*", label))


def _is_numeric(frame: pd.DataFrame) -> bool:
    return holds_numbers(frame.iloc[:, 0])


def _one(labels: list[object]) -> object:
    return labels[0] if len(labels) == 1 else labels
