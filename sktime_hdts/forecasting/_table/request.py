"""The arguments of ``forecast_table``, checked without reading a row."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from sktime_hdts._base.messages import name_some
from sktime_hdts._base.parameters import check_probability
from sktime_hdts._base.tables.numbers import as_floats
from sktime_hdts.forecasting._auto_hd import AutoHDForecaster
from sktime_hdts.forecasting._inner import check_forecaster

OWNER = "forecast_table"


@dataclass(frozen=True)
class Request:
    """What to forecast, and the user's names for the columns."""

    forecaster: BaseForecaster
    fh: ForecastingHorizon
    quantiles: Mapping[str, float]  # by the name of the column
    id: Any
    time: Any
    value: Any
    group: Any
    regressors: tuple[Any, ...] = ()
    categorical: tuple[
        Any, ...
    ] = ()  # the regressors that have that dtype in the table
    future_has_ids: bool = False

    @property
    def outputs(self) -> list[str]:
        """The columns of forecasts."""
        return ["mean", *self.quantiles]

    @property
    def inner_regressors(self) -> list[str]:
        """Our names for the regressors, which cannot clash with our other columns."""
        return [f"x{position}" for position in range(len(self.regressors))]

    def columns(self, name: str) -> dict[str, Any]:
        """Our name and the user's, for each column read of ``table`` or of ``future``."""
        keys = {"id": self.id} if name == "table" or self.future_has_ids else {}
        keys["time"] = self.time
        if name == "table":
            keys["value"] = self.value
            keys |= {} if self.group is None else {"group": self.group}
        return keys | dict(zip(self.inner_regressors, self.regressors, strict=True))

    def needed(self, name: str) -> list[Any]:
        """The user's columns that are read, each once."""
        return list(dict.fromkeys(self.columns(name).values()))

    def read(self, frame: pd.DataFrame, name: str) -> pd.DataFrame:
        """Some rows of ``table`` or of ``future``, checked, and under our names."""
        found = {
            ours: frame[theirs].array for ours, theirs in self.columns(name).items()
        }
        if "value" in found:
            values = frame[[self.value]]
            values = values if len(values) else values.astype(object).astype(float)
            found["value"] = as_floats(values, OWNER, name)[:, 0]
        rows = pd.DataFrame(found, copy=False)
        for key in rows.columns.intersection(["id", "time", "group"]):
            if rows[key].hasnans:
                raise ValueError(
                    f"{OWNER} found rows of {name} with no time stamp or no series label: "
                    f"{getattr(self, key)!r} is missing. Drop those rows, or fill it in."
                )
        return rows


def read_request(forecaster: Any, fh: Any, quantiles: Any, **names: Any) -> Request:
    """Check all arguments but the tables. ``names`` are those of the four columns."""
    check_forecaster("forecaster", forecaster)
    forecaster = AutoHDForecaster() if forecaster is None else forecaster.clone()
    request = Request(forecaster, _read_steps(fh), _read_quantiles(quantiles), **names)
    if request.quantiles and not forecaster.get_tag("capability:pred_int"):
        raise ValueError(
            f"{type(forecaster).__name__} gives no quantiles. Leave them out, or use a "
            "forecaster with prediction intervals, such as AutoHDForecaster()."
        )
    for argument, label in names.items():
        if not isinstance(label, Hashable):
            raise ValueError(
                f"{argument} must be the name of one column; got a {type(label).__name__}."
                " Join several columns into one first."
            )
    keys = [request.id, request.time]
    if len({*keys, request.value}) < 3 or set(keys) & set(request.outputs):
        raise ValueError(
            "id, time and value must be three different columns, and id and time cannot "
            f"be called {name_some(request.outputs)}, as the forecasts are."
        )
    return request


def with_columns(
    request: Request, table: pd.DataFrame, future: pd.DataFrame | None
) -> Request:
    """Find the regressors, and require every column. The frames need have no rows."""
    _require_columns(request, table, "table")
    if future is None:
        return request
    keys = [request.id, request.time, request.value, request.group]
    regressors = tuple(label for label in future.columns if label not in keys)
    request = replace(request, future_has_ids=request.id in future.columns)
    if request.id in future.index.names and not request.future_has_ids:
        _require_columns(replace(request, future_has_ids=True), future, "future")
    if lacking := [label for label in regressors if label not in table.columns]:
        raise ValueError(
            f"{OWNER} takes {name_some(lacking)} in future for regressors, and their past "
            "values are missing from table. Add those columns to table, or drop them "
            "from future."
        )
    request = replace(request, regressors=regressors)
    _require_columns(request, table, "table")
    _require_columns(request, future, "future")
    for label in request.needed("future"):
        kinds = {_holds_numbers(frame[label].dtype) for frame in (table, future)}
        if label != request.time and kinds == {True, False}:
            raise ValueError(
                f"The column {label!r} is {table[label].dtype} in table and "
                f"{future[label].dtype} in future. Give it the same type in both."
            )
    categorical = [x for x in regressors if table[x].dtype == "category"]
    return replace(request, categorical=tuple(categorical))


def decoded(labels: Any) -> Any:
    """A Series or an Index of categories as their values; any other as it is."""
    if not isinstance(labels.dtype, pd.CategoricalDtype):
        return labels
    dtype = labels.dtype.categories.dtype
    return labels.astype(float if dtype.kind in "biu" and labels.hasnans else dtype)


def is_text(dtype: Any) -> bool:
    """Whether it is a dtype for strings alone."""
    return isinstance(dtype, pd.StringDtype) or dtype.kind == "U"


def _read_steps(fh: Any) -> ForecastingHorizon:
    problem = (
        "fh must be a number of steps, such as 12, or a list of steps ahead, such as "
        f"[1, 6, 12]; got {fh!r}."
    )
    try:
        if not isinstance(fh, ForecastingHorizon):
            fh = ForecastingHorizon(list(fh) if isinstance(fh, tuple) else fh)
    except (TypeError, ValueError) as error:
        raise ValueError(problem) from error
    steps = fh.to_pandas()
    if not len(steps) or (fh.is_relative and steps.dtype.kind == "i" and steps[0] < 1):
        raise ValueError(problem)
    return fh


def _read_quantiles(quantiles: Any) -> dict[str, float]:
    levels = [] if quantiles is None else quantiles
    levels = list(levels) if np.ndim(levels) else [levels]
    for level in levels:
        check_probability("Each of quantiles", level)
    # 0.1 + 0.2 is named, and taken, as 0.3.
    return {f"q{x}": x for x in (float(f"{float(str(x)):.12g}") for x in levels)}


def _require_columns(request: Request, frame: pd.DataFrame, name: str) -> None:
    for argument, label in request.columns(name).items():
        if label not in frame.columns:
            remedy = f"Say which column that is, with {argument}=..."
            if label in frame.index.names:
                remedy = "It is in the index: move it out with .reset_index()."
            raise ValueError(
                f"{OWNER} needs the column {label!r}, which is missing from {name}. Its "
                f"columns are {name_some(frame.columns)}. {remedy}"
            )
        if list(frame.columns).count(label) > 1:
            raise ValueError(
                f"{OWNER} found repeated column labels in {name}: {label!r}. Keep one."
            )


def _holds_numbers(dtype: Any) -> bool | None:
    """True for numbers, False for text, and None where the dtype does not say."""
    if is_text(dtype):
        return False
    return True if dtype.kind in "biuf" else None
