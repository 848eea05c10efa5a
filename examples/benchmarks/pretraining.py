"""What a fit gains from ``pretrain``, and what it loses against one fit to all series.

Each task's series are shuffled. The last 100 are forecast in blocks of five, by an
``AutoHDForecaster`` that was pretrained on the others, and by one that was not. They are
scored on the window before the test window, with all their rows and with their last three.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from examples.benchmarks.leaderboard import forecast_deciles, read_tasks, score_deciles
from examples.panels import read_panel
from examples.reporting import show
from sktime_hdts import AutoHDForecaster

TASKS = ["hospital", "car_parts", "tourism_quarterly"]
UNSEEN, BLOCK, YOUNG = 100, 5, 3


def shuffled_split(panel, horizon):
    """History and future of the series that have both, aligned at their last values."""
    values = panel.to_numpy()
    ends = np.isnan(values[::-1]).argmin(axis=0)
    aligned = np.column_stack([*map(np.roll, values.T, ends)])
    panel = pd.DataFrame(aligned, panel.index, panel.columns).iloc[:-horizon]
    panel = panel.loc[:, panel.iloc[-horizon - YOUNG :].notna().all()]
    panel = panel.dropna(how="all").sample(frac=1, axis=1, random_state=0)
    return panel.iloc[:-horizon], panel.iloc[-horizon:]


def in_blocks(forecaster, history, future):
    """The deciles of the unseen series."""
    blocks = np.array_split(history.columns[-UNSEEN:], UNSEEN // BLOCK)
    found = [forecast_deciles(forecaster, history[x], future[x]) for x in blocks]
    return np.hstack(found)


def seconds_to_fit(forecaster, history, fh):
    start = time.process_time()
    forecaster.clone().fit(history, fh=fh)
    return time.process_time() - start


def compare(history, future, season):
    plain, fh = AutoHDForecaster(), range(1, len(future) + 1)
    pretrained = plain.clone().pretrain(history.iloc[:, :-UNSEEN], fh=fh)
    scale = history.diff(season).abs().mean().replace(0, np.nan).to_numpy()[-UNSEEN:]

    def loss(deciles):
        actual = future.to_numpy()[:, -UNSEEN:]
        return score_deciles(deciles[:, -UNSEEN:], actual, scale)["quantile_loss"]

    row = {}
    for name, n_rows in {"all rows": len(history), f"{YOUNG} rows": YOUNG}.items():
        known = history.copy()
        known.iloc[: len(known) - n_rows, -UNSEEN:] = np.nan
        together = loss(forecast_deciles(plain, known, future))
        for kind, forecaster in {"pretrained": pretrained, "alone": plain}.items():
            deciles = in_blocks(forecaster, known[-n_rows:], future)
            row[f"{name}, {kind}"] = loss(deciles) / together
    unseen = history.iloc[:, -UNSEEN:]
    slow, quick = (seconds_to_fit(x, unseen, fh) for x in (plain, pretrained))
    return row | {f"speed-up on {UNSEEN} series": slow / quick}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help="folder as for leaderboard.py")
    folder, rows = parser.parse_args().tasks, {}
    warnings.simplefilter("ignore", UserWarning)
    for task in read_tasks(folder, TASKS).itertuples():
        split = shuffled_split(read_panel(folder / task.file), task.horizon)
        rows[task.task] = compare(*split, task.mase_season)
    show("Quantile loss, over that of one fit to all", pd.DataFrame(rows).T, 2)
