"""What a long panel's forecasts lose by a fit to its last rows alone.

Each forecaster is fitted at a few origins before the tasks' test windows, and forecasts from
those and some later ones. Losses are relative to a fit to all rows.
"""

import argparse
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import sktime_hdts as hd
from examples.benchmarks.leaderboard import DECILES, decile_loss, read_tasks
from examples.panels import read_panel
from examples.reporting import show
from sktime_hdts.core.preparation import window

#: A fit serves so many origins, so many rows apart, which moves them round the clock.
LATER, APART = 6, 173
STEPS = {"1": slice(1), "1-24": slice(24), "1-168": slice(168)}


def losses(forecaster, y, end):
    """The deciles' pinball loss, scaled by series."""
    scale, start, found = y.diff(24).abs().mean().to_numpy(), time.process_time(), []
    fitted = forecaster.clone().fit(y[:end], fh=range(1, 169))
    scores = {"seconds": time.process_time() - start}
    for origin in range(end, end + LATER * APART, APART):
        deciles = fitted.predict_quantiles(alpha=DECILES.tolist()).to_numpy()
        errors = y[origin : origin + 168].to_numpy()[..., None]
        errors = errors - deciles.reshape(168, len(scale), -1)
        found.append(decile_loss(errors) / scale)
        fitted.update(y[origin : origin + APART], update_params=False)
    found = np.array(found)
    return scores | {f"steps {k}": np.nanmean(found[:, v]) for k, v in STEPS.items()}


def compare(forecaster, y, fewest_rows, n_fits):
    ends, rows = len(y) - LATER * APART * np.arange(1, n_fits + 1), {}
    for n_rows in [len(y), *fewest_rows]:
        with mock.patch.object(window, "_FEWEST_ROWS", n_rows):
            scores = [losses(forecaster, y, end) for end in ends]
        rows[f"{n_rows:,}"] = pd.DataFrame(scores).mean()
    table = pd.DataFrame(rows).T.rename_axis("rows")
    return (table / table.iloc[0])[1:]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--forecaster", default="AutoHDForecaster", help="a class name")
    parser.add_argument("--data", type=Path, nargs="+", required=True)
    parser.add_argument("--tasks", nargs="+", default=["ett_week", "madrid_hourly"])
    parser.add_argument("--rows", type=int, nargs="+", default=[window._FEWEST_ROWS])
    parser.add_argument("--fits", type=int, default=3, help="origins to fit at")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for folder in given.data:
        for task in read_tasks(folder, given.tasks).itertuples():
            y = read_panel(folder / task.file)[: -task.horizon * task.windows]
            forecaster = getattr(hd, given.forecaster)()
            show(task.task, compare(forecaster, y, given.rows, given.fits), 3)
