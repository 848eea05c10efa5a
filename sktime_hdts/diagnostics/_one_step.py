"""The one-step errors of a forecaster from another package.

In-sample predictions may be missing, cumulated, or made with hindsight, and no tag
tells. So they are used only if they agree with real forecasts of the last rows, and do
not depend on where the data end.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.composites import fewest_steps
from sktime_hdts._base.progress import show_progress
from sktime_hdts._base.sktime_private import horizon_kept, remembered
from sktime_hdts._base.tables.layout import to_pandas
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.progress import counted

_OWNER = "check_residuals"
#: The last rows, at which in-sample errors are held against those of real forecasts.
_SPOT_CHECKS = 6
#: Their mean squared difference may be this share of their variance. Leaving out a row
#: of leverage h gives (h / (1 - h))², so this allows for two parameters in five rows.
_TOLERANCE = 0.5
#: In standard errors, how far the first half's errors may move when the second half is
#: fitted too. A drift so small adds an autocorrelation of about 5 / n.
_LARGEST_SHIFT = 4
#: The most rolling origins. With so many, a correlation of 0.2 is three standard errors.
_MOST_ORIGINS = 225
#: A warm-up ends within this share of the rows, as a year does in three years of data.
_LONGEST_WARM_UP = 1 / 3
#: Its errors are this many times the largest later one: five standard deviations or more.
_WARM_UP_SIZE = 2


def one_step_errors(
    source: BaseForecaster, y: Any, X: Any, memory: int
) -> tuple[pd.DataFrame, str]:
    """Time × series errors, and a note if they are not its own in-sample residuals.

    ``memory`` is how many rows it looks back; in-sample errors start after them.
    """
    name = type(source).__name__
    if y is None:
        if not source.get_config()["remember_data"]:
            raise ValueError(
                f"{name} does not keep its training data. Pass it: "
                "check_residuals(forecaster, y)."
            )
        y, kept = remembered(source)
        X = kept if X is None else X
    actual = read_panel(y, _OWNER, allow_missing=True)
    if actual.index[-1] != source.cutoff[0]:
        raise ValueError(
            f"y must be the training data, which ends at {source.cutoff[0]}; it ends at "
            f"{actual.index[-1]}."
        )
    n = len(actual.index)
    warm_up = min(memory, int(_LONGEST_WARM_UP * n))
    if X is None and _needs_regressors(source):
        errors = next(_in_sample(source, y, X, actual))[warm_up:]
        if np.isnan(errors).all():
            raise ValueError(f"{name} was fitted with X. Pass it to {_OWNER} too.")
        note = (
            f"Without X, the in-sample residuals of {name} could not be checked against "
            "its one-step forecasts. Pass X."
        )
        return pd.DataFrame(errors, actual.index[warm_up:], actual.columns), note
    history = _History(source, _frame(y, "y"), _frame(X, "X"), actual)
    actual.require_rows(2 * fewest_steps(source), _OWNER)
    rows = np.arange(n // 2, n + 1 - fewest_steps(source))
    with show_progress(f"Refitting {name}"):
        spots = rows[-_SPOT_CHECKS:]
        real, halves = history.errors(spots), history.in_sample(n // 2)
        for errors in _in_sample(source, y, X, actual):
            errors[:warm_up] = np.nan
            if _are_one_step(errors, next(halves, errors), spots, real):
                return pd.DataFrame(errors, actual.index, actual.columns), ""
        rows = rows[-_MOST_ORIGINS:]
        errors = history.errors(rows)
    note = (
        f"{name} gives no in-sample predictions that agree with its one-step forecasts, "
        f"so the errors are from refits at {len(rows)} rolling origins"
        f"{', without X' * (X is None and source.get_tag('capability:exogenous'))}."
    )
    return pd.DataFrame(errors, actual.index[rows], actual.columns), note


def without_warm_up(errors: Panel) -> pd.DataFrame:
    """The errors, with NaN for a start far larger than the rest, such as the level itself."""
    sizes = np.abs(errors.values)
    early, later = np.split(sizes, [int(_LONGEST_WARM_UP * len(sizes))])
    if not len(early):
        return errors.to_frame()
    limit = _WARM_UP_SIZE * np.fmax.reduce(later, axis=0)
    large = (early > limit) & (limit > 0)
    large &= large[np.isnan(early).argmin(axis=0), np.arange(early.shape[1])]
    values = errors.values.copy()
    values[: len(early)][np.logical_or.accumulate(large[::-1])[::-1]] = np.nan
    return pd.DataFrame(values, errors.index, errors.columns)


def _needs_regressors(source: BaseForecaster) -> bool:
    """Whether it takes ``X`` and cannot forecast without."""
    if not source.get_tag("capability:exogenous"):
        return False
    try:
        with horizon_kept(source), warnings.catch_warnings(action="ignore"):
            source.predict(None if source.get_tag("requires-fh-in-fit") else 1)
    except Exception:
        return True
    return False


def _are_one_step(
    errors: FloatArray, half: FloatArray, spots: IntArray, real: FloatArray
) -> bool:
    """Whether in-sample errors agree with the real ones, and with a fit of half the rows."""
    if (np.isnan(errors[spots]) & ~np.isnan(real)).any():
        return False
    # By successive differences, which a cumulated or drifting part does not inflate.
    variance = observed_mean(np.diff(errors[len(errors) // 2 :], axis=0) ** 2, 0) / 2
    gaps = observed_mean((errors[spots] - real) ** 2, 0) / _TOLERANCE
    shifts = len(errors) * (observed_mean(errors - half, 0) / _LARGEST_SHIFT) ** 2
    return not (np.fmax(gaps, shifts) > variance).any()


def _in_sample(
    source: BaseForecaster, y: Any, X: Any, actual: Panel
) -> Iterator[FloatArray]:
    """Errors that may be one-step: its own, and those of the forecaster in a pipeline."""
    try:
        with horizon_kept(source), warnings.catch_warnings(action="ignore"):
            steps = np.arange(
                1 - len(read_panel(y, _OWNER, allow_missing=True).index), 1
            )
            errors = _table(y, actual) - _table(source.predict(steps, X), actual)
    except Exception:  # as VECM does, whatever its tags say
        errors = np.full(actual.values.shape, np.nan)
    yield errors
    if hasattr(source, "transformers_pre_"):
        try:
            for _, step in source.transformers_pre_:
                y = step.transform(y, X)
        except Exception:
            return
        yield from _in_sample(source.forecaster_, y, X, actual)


@dataclass(frozen=True)
class _History:
    """A forecaster's training data, in the layout in which it was given."""

    source: BaseForecaster
    y: Any
    X: Any
    actual: Panel

    def errors(self, rows: IntArray) -> FloatArray:
        """(rows, p) errors of clones fitted on all before each row; NaN where one fails."""
        found, failures = np.full((len(rows), len(self.actual.columns)), np.nan), []
        for place, row in counted(enumerate(rows), len(rows)):
            try:
                with warnings.catch_warnings(action="ignore"):
                    found[place] = self.actual.values[row] - self._forecast(row)
            except Exception as error:  # the first windows may be too short for it
                failures.append(error)
        if len(failures) == len(rows):
            raise ValueError(
                f"{_OWNER} could not refit {type(self.source).__name__} on earlier rows: "
                f"{failures[-1]}. Pass the y and X of its fit, or its one-step errors."
            ) from failures[-1]
        return found

    def in_sample(self, rows: int) -> Iterator[FloatArray]:
        """``_in_sample`` of a clone fitted on so many first rows, if it can be."""
        try:
            with warnings.catch_warnings(action="ignore"):
                model, y, X = self._fit(rows)
        except Exception:
            return iter(())
        return _in_sample(model, y, X, self.actual)

    def _fit(self, rows: int) -> tuple[BaseForecaster, Any, Any]:
        y, X = (_at(frame, self.actual.index[:rows]) for frame in (self.y, self.X))
        steps = np.arange(fewest_steps(self.source)) + 1
        return self.source.clone().fit(y, X, steps), y, X

    def _forecast(self, row: int) -> FloatArray:
        coming = self.actual.index[row : row + fewest_steps(self.source)]
        forecast = self._fit(row)[0].predict(X=_at(self.X, coming))
        return _table(forecast, self.actual)[row]


def _frame(data: Any, name: str) -> Any:
    return None if data is None else to_pandas(data, _OWNER, name)[0]


def _at(frame: Any, times: pd.Index) -> Any:
    return None if frame is None else frame[frame.index.isin(times, level=-1)]


def _table(data: Any, actual: Panel) -> FloatArray:
    """(n, p) values at the rows and columns of ``actual``."""
    panel = read_panel(data, _OWNER, allow_missing=True).aligned(actual.columns, _OWNER)
    return panel.to_frame().reindex(actual.index).to_numpy()
