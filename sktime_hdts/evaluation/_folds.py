"""Run one forecaster over some folds with sktime's ``evaluate``, keeping its forecasts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.base import BaseMetric
from sktime.split.base import BaseSplitter

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.layout import locate_cells
from sktime_hdts._base.tables.panel import WIDE
from sktime_hdts.core.inference.scoring import pinball
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.evaluation._warnings import gathered_warnings
from sktime_hdts.evaluation._windows import Data, Windows

#: The positions of the training rows and of the test rows.
Fold = tuple[IntArray, IntArray]
DECILES = np.arange(1, 10) / 10


@dataclass(frozen=True)
class Run:
    """Forecasts as (fold, horizon, series), or the reason why there are none."""

    points: FloatArray | None = None
    #: With a last axis of the lower bound, the upper, and the deciles' mean pinball loss.
    spread: FloatArray | None = None
    seconds: float = np.nan
    failure: str = ""
    warnings: tuple[str, ...] = ()


class _GivenFolds(BaseSplitter):
    """Folds that are already worked out, and the way to cut the data for each."""

    def __init__(self, folds: list[Fold], cut: Callable[..., tuple[Any, Any]]) -> None:
        self.folds, self.cut = folds, cut
        super().__init__()
        train, test = folds[0]
        self.fh = test - train[-1]

    def _split(self, y: pd.Index) -> Iterator[Fold]:
        yield from self.folds

    def split_series(self, y: pd.DataFrame) -> Iterator[tuple[Any, Any]]:
        """The folds' rows, without checking every column's type again for each."""
        return (self.cut(train, test) for train, test in self.folds)


class _Recorder(BaseMetric):
    """A metric that scores nothing, and keeps what ``read`` makes of each forecast."""

    def __init__(self, kind: str, read: Callable[..., FloatArray], alpha: Any) -> None:
        self.kind, self.read, self.alpha = kind, read, alpha
        super().__init__()
        self.set_tags(**{"scitype:y_pred": kind})
        self.name = kind
        self.seen: list[FloatArray] = []

    def __call__(self, y_true: FloatArray, y_pred: Any, **kwargs: Any) -> float:
        self.seen.append(self.read(y_true, y_pred))
        return 0.0


def run_folds(job: tuple[BaseForecaster, list[Fold]], meta: dict[str, Any]) -> Run:
    """The forecasts of one job. The signature is that of sktime's ``parallelize``."""
    forecaster, folds = job
    data: Data = meta["data"]
    windows = Windows.of(data, forecaster)
    with gathered_warnings() as messages:
        run = _run(forecaster, folds, windows, meta)
        is_uneven = not (data.is_even and windows.kept.all())
        if run.failure and windows.dated and is_uneven and not windows.is_ours:
            # One of ours is inside, but sktime's parts around it need a frequency.
            windows = replace(windows, dated=False)
            run = _run(forecaster, folds, windows, meta)
            messages.append(
                "It fails on dates with no frequency, so it was given row numbers, and "
                "does not see the calendar."
            )
    if not windows.dated and not windows.kept.all():
        absent = data.panel.index[~windows.kept].astype(str)
        messages.append(
            f"y has no rows for {name_some(absent)}. It cannot take missing values, so "
            "it was given the rows on either side as neighbours."
        )
    return replace(run, warnings=tuple(dict.fromkeys(messages)))


def _run(
    forecaster: BaseForecaster,
    folds: list[Fold],
    windows: Windows,
    meta: dict[str, Any],
) -> Run:
    panel, tick = windows.data.panel, meta.get("tick", int)
    coverage = meta["coverage"] if forecaster.get_tag("capability:pred_int") else None
    bounds = [] if coverage is None else [(1 - coverage) / 2, (1 + coverage) / 2]
    levels, place = np.unique(np.round([*bounds, *DECILES], 12), return_inverse=True)

    def read_points(actual: FloatArray, found: pd.DataFrame) -> FloatArray:
        tick()
        return _by_series(found, panel.columns, 1).reshape(actual.shape)

    def read_spread(actual: FloatArray, found: pd.DataFrame) -> FloatArray:
        quantiles = _by_series(found, panel.columns, len(levels))[..., place]
        if not np.isfinite(quantiles).all():
            raise ValueError("Some are not finite.")
        loss = pinball(actual[..., None] - quantiles[..., 2:], DECILES).mean(axis=-1)
        return np.dstack([quantiles[..., :2], loss])

    points = _Recorder("pred", read_points, None)
    spread = _Recorder("pred_quantiles", read_spread, levels.tolist())
    # evaluate reads only the type of these rows; the splitters give it the data.
    stand_in = pd.DataFrame(0.0, windows.labels(np.flatnonzero(windows.kept)), [0])
    try:
        table = evaluate(
            forecaster,
            _GivenFolds(
                folds, lambda past, ahead: (windows.y(past), panel.values[ahead])
            ),
            stand_in,
            stand_in,
            strategy=meta["strategy"],
            scoring=[points] if coverage is None else [points, spread],
            error_score="raise",
            cv_X=_GivenFolds(folds, windows.X),
        )
    except Exception as error:
        if coverage is not None and len(points.seen) > len(spread.seen):
            warn(f"Its quantiles failed, and are not scored: {error}")
            return _run(forecaster, folds, windows, {**meta, "coverage": None})
        cutoff = panel.index[folds[min(len(points.seen), len(folds) - 1)][0][-1]]
        return Run(failure=f"{type(error).__name__} at cutoff {cutoff}: {error}")
    values = np.stack(points.seen)
    broken = panel.columns[~np.isfinite(values).all(axis=(0, 1))]
    if len(broken):
        return Run(failure=f"Its forecasts of {name_some(broken)} are not finite.")
    seconds = float(table["fit_time"].sum() + table["pred_time"].sum())
    return Run(values, np.stack(spread.seen) if spread.seen else None, seconds)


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
