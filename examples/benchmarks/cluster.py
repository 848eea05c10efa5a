"""``forecast_table`` on a local Dask cluster: size, scaling, a lost worker, and accuracy.

Each timed job reads simulated monthly sales from Parquet, and writes a year of means and
80% intervals to Parquet. The workers have one thread and 2 GB each, and talk on loopback.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import sktime_hdts as hd
from examples.benchmarks import leaderboard
from examples.benchmarks.cluster_job import QUANTILES, RIVALS, SEASON, STEPS
from examples.reporting import show
from sktime_hdts.forecasting._table import plan, survey

MONTHS = pd.date_range("2020-01", periods=60 + STEPS, freq="MS")
SERIES_IN_FILE = 20_000
TASKS = ["hospital", "car_parts", "tourism_quarterly"]
TABLES = ["size", "workers", "lost", "rivals", "accuracy"]


def sales(count, seed):
    """(months, series) counts, from rare to large, with seasons, drift and a common cycle."""
    rng, t = np.random.default_rng(seed), np.arange(len(MONTHS))[:, None]
    cycle = np.random.default_rng(0).normal(0, 0.02, t.shape).cumsum(axis=0)
    season = np.sin(2 * np.pi * t / SEASON + rng.normal(0, 1, count)) + (
        t % SEASON == 11
    )
    drift = rng.normal(rng.normal(0, 0.004, count), 0.03, (len(t), count)).cumsum(
        axis=0
    )
    level = rng.normal(3, 1.5, count) + cycle * rng.normal(1, 0.5, count)
    rate = np.exp(level + rng.uniform(0, 0.4, count) * season + drift)
    return rng.poisson(rate * rng.gamma(50, 1 / 50, rate.shape)).astype(float)


def melted(wide):
    rows = wide.rename_axis(index="ds", columns="unique_id").unstack()
    return rows.dropna().rename("y").reset_index()


def write_sales(folder, count):
    """Files of whole series, without the last year. Returns all the first file's months."""
    folder.mkdir()
    for number, first in reversed(list(enumerate(range(0, count, SERIES_IN_FILE)))):
        ids = [f"item{i:07d}" for i in range(first, min(first + SERIES_IN_FILE, count))]
        wide = pd.DataFrame(sales(len(ids), number + 1), MONTHS, ids)
        melted(wide[:-STEPS]).to_parquet(folder / f"{number:04d}.parquet")
    return wide


class Jobs:
    """Runs each job once, on files that are written when they are first needed."""

    def __init__(self, folder, rivals_python):
        self.folder, self.rivals_python = folder, rivals_python
        self.actual, self.done = {}, {}

    def run(self, name, count, workers):
        source = self.folder / str(count)
        if count not in self.actual:
            self.actual[count] = write_sales(source, count)
        if (key := (name, count, workers)) not in self.done:
            python = self.rivals_python if name in RIVALS else sys.executable
            command = [python, "-m", "examples.benchmarks.cluster_job", name]
            command += [source, self.target(*key), str(workers)]
            said = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
            self.done[key] = json.loads(said.splitlines()[-1])
        return self.done[key]

    def target(self, *key):
        return self.folder / "-".join(map(str, key))

    def forecasts(self, *key):
        self.run(*key)
        return (
            pd.read_parquet(self.target(*key))
            .set_index(["unique_id", "ds"])
            .sort_index()
        )


def size(jobs, count):
    runs = {f"{n:,}": jobs.run("ours", n, 2) for n in (count // 10, count)}
    table = pd.DataFrame(runs).T.rename_axis("series")
    table["times the first"] = table["seconds"] / table["seconds"].iloc[0]
    show("Two workers", table.drop(columns="lost").round(1), 1)
    means = pd.read_parquet(jobs.target("ours", count, 2), columns=["mean"])["mean"]
    print(f"{means.count():,} forecasts of {count * STEPS:,}")

    # Amdahl's law. The scheduler's CPU time counts as serial, though workers run meanwhile.
    run = jobs.run("ours", count, 2)
    serial = run["plan"] + run["scheduler"]
    shared = 2 * (run["seconds"] - run["plan"])
    print(f"Serial: {serial:.1f} s, or {serial / (serial + shared):.1%} of the work")
    workers = pd.Index([2, 10, 100], name="workers")
    seconds = serial + np.maximum(shared / workers, run["longest task"])
    gains = {"seconds": seconds, "gain": (serial + shared) / seconds}
    show("What that allows", pd.DataFrame(gains, workers), 1)


def scaling(jobs, count):
    seconds = pd.Series({n: jobs.run("ours", count, n)["seconds"] for n in (1, 2)})
    table = pd.DataFrame({"seconds": seconds, "gain": seconds[1] / seconds})
    show(f"{count:,} series", table.rename_axis("workers").reset_index())
    same = jobs.forecasts("ours", count, 1).equals(jobs.forecasts("ours", count, 2))
    print("The forecasts are", "identical." if same else "different.")


def lost_worker(jobs, count):
    same = jobs.forecasts("lose", count, 2).equals(jobs.forecasts("ours", count, 2))
    run = jobs.run("lose", count, 2)
    print(
        f"\n{count:,} series, with {run['lost']} of 2 workers killed: "
        f"{run['seconds']:.0f} s, and {'identical' if same else 'different'} forecasts."
    )


def rivals(jobs, counts):
    rows = []
    for name, count in counts.items():
        for each in "ours", name:
            found, wide = jobs.forecasts(each, count, 2), jobs.actual[count]
            actual = wide[-STEPS:].unstack().to_numpy()
            found = found.loc[wide.columns].to_numpy()
            scale = wide[:-STEPS].diff(SEASON).abs().mean().replace(0, np.nan)
            errors = (actual[:, None] - found) / scale.to_numpy().repeat(STEPS)[:, None]
            pinball = (
                2 * errors[:, 1:] * (QUANTILES - (errors[:, 1:] < 0).astype(float))
            )
            rows.append(
                {
                    "series": f"{count:,}",
                    "forecaster": each,
                    "seconds": round(jobs.run(each, count, 2)["seconds"]),
                    "MASE": np.nanmean(np.abs(errors[:, 0])),
                    "RMSSE": np.nanmean(errors[:, 0] ** 2) ** 0.5,
                    "quantile loss": np.nanmean(pinball),
                    "inside 80%": np.mean(
                        (found[:, 1] <= actual) & (actual <= found[:, 2])
                    ),
                }
            )
    show("On two cores, for the year that was left out", rows, 3)


def in_blocks(forecaster, history, future, X=None):
    """``leaderboard.forecast_deciles``, from four blocks and a sample of a third."""
    import dask.dataframe as dd

    count = history.shape[1]
    table = dd.from_pandas(
        melted(history).sample(frac=1, random_state=0), 3, sort=False
    )
    with (
        patch.object(plan, "BLOCK_SERIES", max(0.35 * count, 20)),
        patch.object(survey, "SAMPLE_SERIES", max(count // 3, 20)),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        found = hd.forecast_table(
            table, forecaster, len(future), quantiles=leaderboard.DECILES
        ).compute(scheduler="sync")
    found = (
        found.set_index("unique_id").loc[history.columns].drop(columns=["ds", "mean"])
    )
    return found.to_numpy().reshape(count, len(future), -1).swapaxes(0, 1)


def accuracy(folder, chosen):
    rows = {}
    for task in leaderboard.read_tasks(folder, chosen).itertuples():
        whole = leaderboard.score_task(hd.AutoHDForecaster(), folder, task)
        with patch.object(leaderboard, "forecast_deciles", in_blocks):
            split = leaderboard.score_task(hd.AutoHDForecaster(), folder, task)
        rows[task.task] = {}
        for metric, title in leaderboard.METRICS.items():
            rows[task.task] |= {
                f"{title}, one fit": whole[metric],
                f"{title}, blocks": split[metric],
                f"{title}, change": f"{split[metric] / whole[metric] - 1:+.2%}",
            }
    show("One fit in memory, and four blocks", pd.DataFrame(rows).T, 4)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--series", type=int, default=1_000_000)
    parser.add_argument("--rivals-python", help="with statsforecast and mlforecast")
    parser.add_argument(
        "--data", type=Path, help="a folder of tasks, as for leaderboard"
    )
    parser.add_argument("--tasks", nargs="+", default=TASKS)
    given = parser.parse_args()
    tenth = given.series // 10
    with tempfile.TemporaryDirectory() as scratch:
        jobs = Jobs(Path(scratch), given.rivals_python)
        if "size" in given.tables:
            size(jobs, given.series)
        if "workers" in given.tables:
            scaling(jobs, 3 * tenth)
        if "lost" in given.tables:
            lost_worker(jobs, tenth)
        if "rivals" in given.tables and given.rivals_python:
            rivals(jobs, {"AutoETS": tenth // 20, "LightGBM": tenth})
    if "accuracy" in given.tables and given.data:
        accuracy(given.data, given.tasks)
