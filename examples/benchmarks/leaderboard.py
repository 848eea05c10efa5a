"""Score a forecaster on public tasks, beside the published results of other models.

Each folder holds a CSV file for each panel, with time in the first column, and two tables.
``tasks.csv`` has the columns task, file, horizon, windows, mase_season, own_end and
quantile_metric (WQL or SQL), and optionally x_file, known (the regressors known ahead,
joined by ";"), by_column and benchmark. ``published.csv`` has the columns task, model,
mase and quantile_loss. It must include the model seasonal_naive, since every score is
divided by that model's.

To choose between designs, use ``--earlier``, which stays before the test windows, and
``--windows`` to save time. The published scores are of other windows then, so they
are left out, and the seasonal naive's serves only as a fixed unit.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sktime_hdts as hd
from examples.panels import read_panel
from examples.reporting import show

DECILES = np.arange(1, 10) / 10
METRICS = {"mase": "MASE", "quantile_loss": "Quantile loss"}
COVERAGE = "% inside 80%"
RIVALS = {
    "autoarima": "AutoARIMA",
    "chronos-bolt": "Chronos-Bolt",
    "tirex": "TiRex",
    "chronos-2": "Chronos-2",
    "timesfm-3": "TimesFM-3",
}
#: The columns that ``tasks.csv`` may leave out.
OPTIONAL = {"own_end": 0, "by_column": 0, "benchmark": "", "x_file": "", "known": ""}
SOURCE = (
    "Published figures: the Chronos zero-shot benchmark, fev-bench and GIFT-Eval. The "
    "statistical models were told the MASE season; the pretrained ones were not fitted "
    "to these data."
)


def read_tasks(folder, chosen=None):
    tasks = pd.read_csv(folder / "tasks.csv", keep_default_na=False)
    tasks = tasks.assign(**{k: v for k, v in OPTIONAL.items() if k not in tasks})
    return tasks[tasks["task"].isin(chosen)] if chosen else tasks


def read_regressors(folder, task):
    """Those known ahead, or None. A column ``name|series`` is one series' own."""
    if not task.known:
        return None
    X = read_panel(folder / task.x_file)
    return X.loc[:, X.columns.str.split("|").str[0].isin(task.known.split(";"))]


def splits(panel, horizon, later, own_end=False):
    """(history, future) tables for the window that has ``later`` windows after it.

    With ``own_end``, series that end on the same date are a panel of their own.
    """
    ends = pd.Series(len(panel), panel.columns)
    if own_end:
        ends = panel.reset_index(drop=True).apply(pd.Series.last_valid_index) + 1
    for end, members in ends.groupby(ends):
        origin = max(end - (later + 1) * horizon, 0)
        history = panel[members.index].iloc[:origin].dropna(axis=1, how="all")
        if history.size:
            future = panel[history.columns].iloc[origin : origin + horizon]
            yield history.loc[history.first_valid_index() :], future


def choose_windows(task, n_rows, earlier=False, count=None):
    """How many windows come after each of those to score.

    Earlier windows are spread over the last third of the rows before the test windows.
    """
    first, choices = 0, task.windows
    if earlier:
        first = task.windows
        choices = max((n_rows // task.horizon - task.windows) // 3, 1)
    count = min(count or task.windows, choices)
    return first + np.arange(count) * choices // count


def forecast_deciles(forecaster, history, future, X=None):
    """(steps, series, 9) forecasts of the rows of ``future``."""
    y, past, ahead = history, None, None
    is_own = X is not None and X.columns.str.contains("|", regex=False).any()
    if X is not None:
        past, ahead = X.loc[history.index], X.loc[future.index]
    if is_own:
        y = pd.concat({name: history[name].to_frame("y") for name in history})
        past, ahead = (as_collection(rows, history.columns) for rows in (past, ahead))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fitted = forecaster.clone().fit(y, past, fh=range(1, len(future) + 1))
        table = fitted.predict_quantiles(X=ahead, alpha=DECILES.tolist())
    if is_own:
        return np.stack([table.loc[name].to_numpy() for name in history], axis=1)
    return table.to_numpy().reshape(*future.shape, -1)


def as_collection(X, series):
    names = X.columns.str.split("|").str[0].unique()
    return pd.concat(
        {
            one: pd.DataFrame({x: X[x if x in X else f"{x}|{one}"] for x in names})
            for one in series
        }
    )


def score_window(forecaster, pairs, season, weighted=False, X=None, by_column=False):
    """``score_deciles`` of the forecasts of all the (history, future) ``pairs``."""
    deciles, actual, scales = [], [], []
    for history, future in pairs:
        deciles.append(forecast_deciles(forecaster, history, future, X))
        actual.append(future.to_numpy(float))
        scales.append(history.diff(season).abs().mean().replace(0, np.nan))
    stacked = map(np.hstack, (deciles, actual, scales))
    return score_deciles(*stacked, weighted, by_column)


def decile_loss(errors):
    """Twice the mean pinball loss, from actual minus deciles along the last axis."""
    return 2 * (errors * (DECILES - (errors < 0))).mean(axis=-1)


def score_deciles(deciles, actual, scale, weighted=False, by_column=False):
    """The median's MASE, the deciles' pinball loss, and the share inside the outer two.

    The loss is over the sum of the actual values if ``weighted`` (WQL), and else over each
    series' MASE scale (SQL). With ``by_column``, each series is averaged first.
    """

    def mean(values):
        return np.nanmean(np.nanmean(values, axis=0) if by_column else values)

    if not np.isfinite(deciles).all():
        raise ValueError("A forecast is not finite.")
    errors = actual[..., None] - deciles
    loss = decile_loss(errors)
    inside = (deciles[..., 0] <= actual) & (actual <= deciles[..., -1])
    return {
        "mase": mean(np.abs(errors[..., len(DECILES) // 2]) / scale),
        "quantile_loss": np.nansum(loss) / np.nansum(np.abs(actual))
        if weighted
        else mean(loss / scale),
        COVERAGE: 100 * inside.sum() / np.isfinite(actual).sum(),
    }


def score_task(forecaster, folder, task, earlier=False, count=None):
    """Means over the task's windows, which are back to back and end at the last row."""
    panel, X = read_panel(folder / task.file), read_regressors(folder, task)
    chosen = choose_windows(task, len(panel), earlier, count)
    windows = [splits(panel, task.horizon, later, task.own_end) for later in chosen]
    if task.benchmark == "gift":  # GIFT-Eval pools its windows
        windows = [[pair for window in windows for pair in window]]
    weighted, start = task.quantile_metric == "WQL", time.process_time()
    scores = [
        score_window(forecaster, pairs, task.mase_season, weighted, X, task.by_column)
        for pairs in windows
    ]
    seconds = (time.process_time() - start) / len(chosen)
    return {**pd.DataFrame(scores).mean(), "CPU seconds a window": seconds}


def report(name, ours, published, with_rivals):
    """A rival has a geometric mean only if it has a score on every task."""
    for metric, title in METRICS.items():
        others = published[metric].unstack().loc[ours.index]
        table = others.filter(RIVALS if with_rivals else []).rename(columns=RIVALS)
        table.insert(0, name, ours[metric])
        table = table.div(others["seasonal_naive"], axis=0)
        table.loc["geometric mean"] = np.exp(np.log(table).mean(skipna=False))
        show(f"{title}, over the seasonal naive's", table, 3)


def main(name, folders, chosen=None, earlier=False, count=None):
    forecaster, scores = getattr(hd, name)(), []
    for folder in folders:
        tasks = read_tasks(folder, chosen)
        if tasks.empty:
            continue
        rows = [
            score_task(forecaster, folder, task, earlier, count)
            for task in tasks.itertuples()
        ]
        scores.append(pd.DataFrame(rows, tasks["task"]))
        published = pd.read_csv(folder / "published.csv", index_col=["task", "model"])
        report(name, scores[-1], published, not earlier and count is None)
    if not scores:
        raise SystemExit(f"None of these folders has the tasks {chosen}.")
    table = pd.concat(scores).drop(columns=list(METRICS))
    table.loc["median"] = table.median()
    show(name, table, 1)
    print(SOURCE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--forecaster", default="AutoHDForecaster", help="a class name")
    parser.add_argument(
        "--data", type=Path, nargs="+", required=True, help="the folders of tasks"
    )
    parser.add_argument("--tasks", nargs="+", help="only these")
    parser.add_argument(
        "--earlier", action="store_true", help="score origins before the test windows"
    )
    parser.add_argument("--windows", type=int, help="at most so many for each task")
    given = parser.parse_args()
    main(given.forecaster, given.data, given.tasks, given.earlier, given.windows)
