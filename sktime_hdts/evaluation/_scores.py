"""Score the forecasts of a backtest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.inference import scoring
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    is_constant,
)
from sktime_hdts.evaluation._folds import Fold, Run
from sktime_hdts.evaluation._forecasters import BASELINE
from sktime_hdts.evaluation._result import BacktestResult

#: The scores that are the mean of a loss for each value.
_MEANS = ["mse", "mae", "coverage", "pinball", "mase", "quantile_loss"]


@dataclass(frozen=True)
class _Scorer:
    """The actual values and the baseline's errors, as (fold, horizon, series)."""

    actual: FloatArray
    naive_scale: FloatArray  # (fold, 1, series)
    moving: BoolArray  # (series,) not constant in the test rows
    overlaps: IntArray  # (horizon,) how many later origins' errors overlap an origin's
    baseline: FloatArray  # its squared errors; NaN if it failed
    coverage: float | None

    def losses(self, run: Run) -> dict[str, FloatArray]:
        """Each value's contribution to each of the means; NaN where it has none."""
        losses = dict.fromkeys(_MEANS, np.full(self.actual.shape, np.nan))
        if run.points is None:
            return losses
        errors = self.actual - run.points
        losses |= {"mse": errors**2, "mae": np.abs(errors)}
        losses["mase"] = losses["mae"] / self.naive_scale
        if run.spread is not None and self.coverage is not None:
            lower, upper, deciles = np.moveaxis(run.spread, -1, 0)
            inside = (lower <= self.actual) & (self.actual <= upper)
            losses["coverage"] = np.where(np.isnan(errors), np.nan, inside)
            losses["pinball"] = (
                scoring.pinball(self.actual - lower, (1 - self.coverage) / 2)
                + scoring.pinball(errors, 0.5)
                + scoring.pinball(self.actual - upper, (1 + self.coverage) / 2)
            ) / 3
            losses["quantile_loss"] = 2 * deciles / self.naive_scale
        return losses

    def overall(self, losses: dict[str, FloatArray], steps: slice) -> dict[str, Any]:
        """The scores over all series, at some horizons."""
        own = losses["mse"][:, steps, self.moving]
        base = self.baseline[:, steps, self.moving]
        return {
            "relative_mse": scoring.relative_loss(own, base),
            "dm_pvalue": scoring.diebold_mariano(own, base, self.overlaps[steps].max()),
        } | {name: scoring.observed_mean(losses[name][:, steps]) for name in _MEANS}

    def by_series(self, losses: dict[str, FloatArray]) -> dict[str, FloatArray]:
        """The scores of each series, over all horizons."""
        logs = scoring.log_loss_ratios(losses["mse"], self.baseline)
        ratio = np.where(self.moving, np.exp(scoring.observed_mean(logs, 0)), np.nan)
        return {"relative_mse": ratio} | {
            name: scoring.observed_mean(losses[name].reshape(-1, len(ratio)), 0)
            for name in _MEANS
        }


def score_runs(
    runs: dict[str, Run],
    panel: Panel,
    folds: list[Fold],
    coverage: float | None,
    period: int,
) -> BacktestResult:
    """Compare each run with the data, the baseline, and the naive forecast's past."""
    tested = np.stack([test for _, test in folds])
    cutoffs = np.array([train[-1] for train, _ in folds])
    horizons, actual = tested[0] - cutoffs[0], panel.values[tested]
    rows, baseline = np.unique(tested), runs[BASELINE].points
    scales = [scoring.naive_scale(panel.values[train], period) for train, _ in folds]
    scorer = _Scorer(
        actual,
        np.array(scales)[:, None],
        ~is_constant(panel.values[rows]) | (len(rows) == 1),
        (np.abs(cutoffs[1:, None] - cutoffs[0]) < horizons).sum(axis=0),
        (actual - (np.nan if baseline is None else baseline)) ** 2,
        coverage,
    )
    overall, by_horizon, by_series = {}, {}, {}
    for name, run in runs.items():
        losses = scorer.losses(run)
        status = f"failed: {run.failure}" if run.failure else "ok"
        outcome = {"seconds": run.seconds, "status": status}
        overall[name] = scorer.overall(losses, slice(None)) | outcome
        steps = [slice(step, step + 1) for step in range(len(horizons))]
        by_horizon[name] = pd.DataFrame(
            [scorer.overall(losses, step) | outcome for step in steps],
            pd.Index(horizons, name="horizon"),
        )
        by_series[name] = pd.DataFrame(scorer.by_series(losses), panel.columns)
    scores = pd.DataFrame(list(overall.values()), pd.Index(overall, name="forecaster"))
    scores = scores.sort_values(["relative_mse", "mse"])

    def best_first(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat([tables[name] for name in scores.index], keys=scores.index)

    return BacktestResult(
        scores,
        best_first(by_horizon),
        _predictions(runs, panel, tested, horizons),
        panel.layout.restore(panel.to_frame()).copy(),
        best_first(by_series),
        {name: list(run.warnings) for name, run in runs.items() if run.warnings},
    )


def _predictions(
    runs: dict[str, Run], panel: Panel, tested: IntArray, horizons: IntArray
) -> pd.DataFrame:
    """All forecasts in the layout of the data, under (forecaster, horizon)."""

    def table(values: FloatArray, rows: IntArray) -> pd.DataFrame:
        wide = pd.DataFrame(values, panel.index[rows], panel.columns)
        return panel.layout.restore(wide)

    tables = {
        (name, horizon): table(run.points[:, step], tested[:, step])
        for name, run in runs.items()
        if run.points is not None
        for step, horizon in enumerate(horizons.tolist())
    }
    if not tables:
        blank = {(BASELINE, 1): table(panel.values[tested[0]], tested[0])}
        return pd.concat(blank, names=["forecaster", "horizon"]).iloc[:0]
    return pd.concat(tables, names=["forecaster", "horizon"])
