"""Move a forecaster from origin to origin, and try whether its ``update`` can do that."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import wrap_non_picklable_objects
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.gathering import gathered_warnings
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.evaluation._windows import Windows, is_ours

#: Forecasts are the same if they agree to half of a float's digits.
_ROUNDING = float(np.sqrt(np.finfo(float).eps))
#: The trial starts earlier than the backtest, by at most this share of the first window.
_MOST_WITHHELD = 0.25


@dataclass(frozen=True)
class Stepper:
    """sktime's calls, with the rows of the panel given by position."""

    windows: Windows
    fh: IntArray

    def fit(self, forecaster: BaseForecaster, rows: IntArray) -> BaseForecaster:
        """A clone, fitted on ``rows``."""
        return forecaster.clone().fit(
            self.windows.y(rows), self.windows.X(rows), self.fh
        )

    def update(
        self, fitted: BaseForecaster, rows: IntArray, refit: bool
    ) -> BaseForecaster:
        """``fitted`` itself, after it was shown the new ``rows``."""
        fitted.update(self.windows.y(rows), self.windows.X(rows), update_params=refit)
        return fitted

    def ask(self, method: Any, origin: int, **options: Any) -> pd.DataFrame:
        """A ``predict`` method's answer, given the coming regressors alone."""
        return method(self.fh, self.windows.coming(origin, self.fh[-1]), **options)


def update_fault(
    forecaster: BaseForecaster, stepper: Stepper, first: IntArray, end: int, refit: bool
) -> str:
    """Why ``update`` cannot take it from the window ``first`` to row ``end``, or "".

    Tags do not tell. The forecasters inside it are tried too, since one that is stale
    would hide behind the others of an ensemble, or behind a transformer.
    """
    # A seasonal difference goes wrong only once a forecast is a season past the fit.
    withheld = min(stepper.fh[-1], int(_MOST_WITHHELD * len(first)))
    rows = np.arange(first[0], end + 1)
    rows = rows[stepper.windows.kept[rows]]
    old = rows <= first[-1 - withheld]
    for part in _foreign_parts(forecaster):
        with gathered_warnings():
            try:
                fitted = stepper.fit(part, rows[old])
            except Exception as error:
                if part is not forecaster:  # it may need the steps before it
                    continue
                return f"Its update could not be tried ({error})"
            try:
                fault = _try_update(fitted, stepper, rows[old], rows[~old], refit)
            except Exception as error:
                fault = f"fails in update ({type(error).__name__}: {error})"
        if fault:
            return f"{'It' if part is forecaster else type(part).__name__} {fault}"
    return ""


def _foreign_parts(forecaster: BaseForecaster) -> Iterator[BaseForecaster]:
    """It and the forecasters inside it, but for ours and those inside a transformer."""
    if is_ours(forecaster):
        return
    yield forecaster
    inner = {
        name: part
        for name, part in forecaster.get_params().items()
        if hasattr(part, "get_params")
    }
    closed = tuple(
        f"{name}__"
        for name, part in inner.items()
        if is_ours(part) or not isinstance(part, BaseForecaster)
    )
    for name, part in inner.items():
        if not f"{name}__".startswith(closed):
            yield part


def _try_update(
    fitted: BaseForecaster, real: Stepper, old: IntArray, new: IntArray, refit: bool
) -> str:
    """What is wrong with ``update``, or "".

    Changing the new rows must change the forecasts, and splitting them over two calls
    must not.
    """
    altered = replace(real, windows=_altered(real.windows, new))
    # deepcopy would share the models that sktime keeps in a frame, one for each series.
    stored = pickle.dumps(wrap_non_picklable_objects(fitted, keep_wrapper=False))

    def forecast(model: BaseForecaster) -> FloatArray:
        return real.ask(model.predict, new[-1]).to_numpy(dtype=float)

    def after(stepper: Stepper, refit: bool, *batches: IntArray) -> FloatArray:
        model = pickle.loads(stored)
        for batch in filter(len, batches):
            stepper.update(model, batch, refit)
        return forecast(model)

    # A refit can move the forecasts a little though the last values are ignored, so the
    # update without one is always tried.
    found = {each: after(altered, each, new) for each in {False, refit}}
    if any(_same(values, after(real, each, new)) for each, values in found.items()):
        fault = "ignores the new rows in update"
    elif not _same(found[False], after(altered, False, new[:-1], new[-1:])):
        fault = "loses track of the rows in update"
    else:
        return ""
    # No harm is done if it ends up where a new fit would, as the seasonal naive does.
    anew = forecast(altered.fit(fitted, np.concatenate([old, new])))
    return "" if _same(after(altered, refit, new[:-1], new[-1:]), anew) else fault


def _altered(windows: Windows, rows: IntArray) -> Windows:
    """With ``rows`` moved halfway to the far end of each series' range, so still valid."""
    panel = windows.data.panel
    values = panel.values.copy()
    low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    far = np.where(values[rows[-1]] > (low + high) / 2, low, high)
    values[rows] = (values[rows] + far) / 2
    return replace(
        windows, data=replace(windows.data, panel=replace(panel, values=values))
    )


def _same(a: FloatArray, b: FloatArray) -> bool:
    return bool((np.abs(a - b) <= _ROUNDING * np.abs(b).max(axis=0)).all())
