"""Run one forecaster over some folds, and keep its forecasts."""

from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.composites import fewest_steps
from sktime_hdts._base.gathering import gathered_warnings
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.layout import locate_cells
from sktime_hdts._base.tables.panel import WIDE
from sktime_hdts.core.inference.scoring import pinball
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.constants import DECILES
from sktime_hdts.evaluation._stepping import Stepper, update_fault
from sktime_hdts.evaluation._windows import Windows, is_ours

#: The positions of the training rows and of the test rows.
Fold = tuple[IntArray, IntArray]
#: Levels are rounded, since sktime refuses a repeated one and (1 - 0.8) / 2 is not 0.1.
_LEVEL_DIGITS = 12


@dataclass(frozen=True)
class Run:
    """Forecasts as (fold, horizon, series), or the reason why there are none."""

    points: FloatArray | None = None
    #: With a last axis of the lower bound, the upper, and the deciles' mean pinball loss.
    spread: FloatArray | None = None
    seconds: float = np.nan
    failure: str = ""
    warnings: tuple[str, ...] = ()


def run_folds(job: tuple[BaseForecaster, list[Fold]], meta: dict[str, Any]) -> Run:
    """The forecasts of one job. The signature is that of sktime's ``parallelize``."""
    forecaster, folds = job
    runs = []
    for windows in Windows.choices(meta["data"], forecaster):
        with gathered_warnings() as messages:
            run = _run(forecaster, folds, windows, meta)
        runs.append(replace(run, warnings=(*messages, *windows.caveats)))
        if not run.failure:
            break
    return runs[-1]


def _run(
    forecaster: BaseForecaster,
    folds: list[Fold],
    windows: Windows,
    meta: dict[str, Any],
) -> Run:
    """Fit or update, and then predict, at each origin in turn."""
    panel, strategy = windows.data.panel, meta["strategy"]
    coverage = meta["coverage"] if forecaster.get_tag("capability:pred_int") else None
    horizons = folds[0][1] - folds[0][0][-1]
    stepper = Stepper(windows, _steps_to_ask(forecaster, horizons))
    scored = np.searchsorted(stepper.fh, horizons)
    if horizons[-1] < (lag := fewest_steps(forecaster)):
        warn(
            "sktime's Differencer loses the level of the series unless it is asked for "
            f"{lag} steps. Add the horizon {lag} to cv, and to your own forecasts."
        )
    end = max(train[-1] for train, _ in folds)
    if strategy != "refit" and end > folds[0][0][-1]:
        fault = update_fault(
            forecaster, stepper, folds[0][0], end, strategy == "update"
        )
        if fault:
            warn(f"{fault}, so the forecaster was refitted at every origin.")
            strategy = "refit"
    points, spread, seconds, reached = [], [], 0.0, end
    for train, test in folds:
        start, origin = perf_counter(), train[-1]
        try:
            if strategy == "refit" or origin <= reached:
                model = stepper.fit(forecaster, train)
            else:
                new = np.arange(reached + 1, origin + 1)
                stepper.update(model, new, strategy == "update")
            found = stepper.ask(model.predict, origin)
            point = _by_series(found, panel.columns, 1)[..., 0]
            points.append(point[scored])
        except Exception as error:
            cutoff = panel.index[origin]
            return Run(failure=f"{type(error).__name__} at cutoff {cutoff}: {error}")
        seconds, reached = seconds + perf_counter() - start, origin
        if coverage is not None:
            try:
                quantiles = _quantiles(model, stepper, origin, coverage, point)[scored]
                misses = panel.values[test, :, None] - quantiles[..., 2:]
                loss = pinball(misses, DECILES).mean(axis=-1)
                spread.append(np.dstack([quantiles[..., :2], loss]))
            except Exception as error:
                warn(f"Its quantiles failed, and are not scored: {error}")
                coverage = None
        if "tick" in meta:  # moves the progress bar
            meta["tick"]()
    values = np.stack(points)
    broken = panel.columns[~np.isfinite(values).all(axis=(0, 1))]
    if len(broken):
        return Run(failure=f"Its forecasts of {name_some(broken)} are not finite.")
    return Run(values, None if coverage is None else np.stack(spread), seconds)


def _steps_to_ask(forecaster: BaseForecaster, horizons: IntArray) -> IntArray:
    """All steps up to the last horizon, without which a ``Differencer`` loses its level.

    Ours need no more than the horizons, and a direct reduction is defined by them.
    """
    is_direct = (
        forecaster.get_tag("requires-fh-in-fit") and not forecaster.is_composite()
    )
    return horizons if is_ours(forecaster) or is_direct else np.arange(horizons[-1]) + 1


def _quantiles(
    model: BaseForecaster,
    stepper: Stepper,
    origin: int,
    coverage: float,
    points: FloatArray,
) -> FloatArray:
    """(steps, p, 11) the interval's two bounds, and then the deciles."""
    wanted = [(1 - coverage) / 2, (1 + coverage) / 2, *DECILES]
    levels, place = np.unique(np.round(wanted, _LEVEL_DIGITS), return_inverse=True)
    columns = stepper.windows.data.panel.columns

    def at(alpha: FloatArray) -> FloatArray:
        found = stepper.ask(model.predict_quantiles, origin, alpha=alpha.tolist())
        return _by_series(found, columns, len(alpha))

    try:
        quantiles = at(levels)
    except Exception:  # to some, such as VECM, the median is an interval of width zero
        middle = int(np.searchsorted(levels, 0.5))
        quantiles = np.insert(at(np.delete(levels, middle)), middle, points, axis=-1)
    if not np.isfinite(quantiles).all():
        raise ValueError("Some quantiles are not finite.")
    return quantiles[..., place]


def join_runs(runs: list[Run]) -> Run:
    """One run from those of consecutive folds. One failure fails them all."""
    messages = tuple(dict.fromkeys(text for run in runs for text in run.warnings))
    failure = next((run.failure for run in runs if run.failure), "")
    if failure:
        return Run(failure=failure, warnings=messages)
    points = [run.points for run in runs if run.points is not None]
    spread = [run.spread for run in runs if run.spread is not None]
    return Run(
        np.concatenate(points),
        np.concatenate(spread) if len(spread) == len(runs) else None,
        sum(run.seconds for run in runs),
        warnings=messages,
    )


def _by_series(found: pd.DataFrame, columns: pd.Index, width: int) -> FloatArray:
    """(steps, p, width) values of a table or a collection, in the order of ``columns``."""
    found = pd.DataFrame(found)  # ARDL gives a Series after an update
    values = found.to_numpy(dtype=float)
    if isinstance(found.index, pd.MultiIndex):
        cells = locate_cells(found, WIDE, "backtest", "the forecasts")
        values, names = np.dstack([cells.spread(x) for x in values.T]), cells.series
    else:
        values = values.reshape(len(found), len(columns), width)
        names = found.columns
        if width > 1:
            names = names.droplevel(-1)[::width]
    if not names.equals(columns) and set(columns) <= set(names):
        values = values[:, names.to_flat_index().get_indexer(columns.to_flat_index())]
    return values
