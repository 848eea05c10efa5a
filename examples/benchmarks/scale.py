"""Fit plus intervals beside the rivals and an earlier checkout, on wide panels and long."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sktime_hdts as hd
from examples.benchmarks import scale_job
from examples.panels import retail_turnover
from examples.reporting import best_time, show

STEPS = 12
NOT_RUN = {"seconds": np.nan, "CPU": np.nan, "MB": np.nan}


def seasonal_panel(n, p, period):
    """Three shared factors, own AR(1) noise and an own season for each series."""
    rng = np.random.default_rng(0)
    y = lfilter([1], [1, -0.5], rng.standard_normal((n, p)), axis=0)
    factors = lfilter([1], [1, -0.7], rng.standard_normal((n, 3)), axis=0)
    y += factors @ rng.normal(0, 0.5, (3, p))
    angles = 2 * np.pi * np.arange(n)[:, None] / period + rng.uniform(0, 2 * np.pi, p)
    return 50 + y + rng.uniform(0, 3, p) * np.sin(angles)


def daily_counts(n, p):
    """Poisson sales, from mostly zeros to dozens a day."""
    rng = np.random.default_rng(1)
    rates = np.exp(rng.normal(0, 1.5, p) + 0.2 * (seasonal_panel(n, p, 7) - 50))
    return rng.poisson(rates).astype(float)


def weather_station(n, p=21, day=144):
    """Days, years, a trend, fronts and leaders; and two series that are often zero."""
    rng, t = np.random.default_rng(0), np.arange(n)

    def wandering(slope, count):
        shocks = rng.standard_normal((n, count))
        return lfilter([np.sqrt(1 - slope**2)], [1, -slope], shocks, axis=0)

    angles = 2 * np.pi * t / day
    cycles = np.c_[np.sin(angles), np.cos(angles), 2 * np.sin(angles / 365.25), t / n]
    causes = np.c_[cycles, wandering(1 - 0.3 / day, 2), wandering(0.97, 1)]
    y = causes @ rng.standard_normal((7, p)) + 0.3 * wandering(0.9, p)
    y[1:, 1::4] += 0.5 * y[:-1, :-1:4]
    y[:, -1] = np.maximum(y[:, -1], 0)
    y[:, -2] = np.maximum(wandering(0.95, 1)[:, 0] - 1.5, 0)
    y[:, -3] = np.exp(0.3 * y[:, -3])
    y[:, :8] += 20
    return y


def measure(name, values, freq, sp, options, steps=STEPS, checkout=Path()):
    """Seconds and peak MB of one job; NaN, saying why, if it cannot run here."""
    if checkout is None:
        return NOT_RUN
    python = options.rivals_python if name in scale_job.RIVALS else sys.executable
    repeats = 3 if values.size < 10**6 else 1
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "panel.npy"
        np.save(path, values)
        job = [scale_job.__file__, name, path, freq, sp, steps, repeats]
        done = subprocess.run(
            [python, "-P", *map(str, job)],
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2] or f"exit {done.returncode}"
        print(f"Skipping {name}: {reason}")
        return NOT_RUN
    return json.loads(done.stdout.splitlines()[-1])


def read_task(options, name):
    path = options.tasks / f"{name}.csv.gz"
    if not path.exists():
        print(f"Skipping {name}: {path} does not exist. Give its folder with --tasks.")
        return None
    return pd.read_csv(path, index_col=0).to_numpy(float)


def size(values):
    return "{:,} × {:,}".format(*values.shape)


def rivals(options):
    panels = [
        ("hospital", read_task(options, "hospital"), "MS", 12),
        ("NN5 daily", read_task(options, "nn5_daily"), "D", 7),
        ("retail levels", retail_turnover().to_numpy(), "MS", 12),
    ]
    names = ["AutoHDForecaster", "AutoETS", "PooledQuantileForecaster", "LightGBM"]
    rows = []
    for label, values, freq, sp in panels:
        if values is not None:
            values = values[:, : max(round(options.share * values.shape[1]), 2)]
            auto, ets, pooled, gbm = (
                measure(name, values, freq, sp, options)["seconds"] for name in names
            )
            rows.append(
                {"panel": f"{label}, {size(values)}"}
                | {"AutoHD, s": auto, "AutoETS, s": ets, "AutoETS ÷ AutoHD": ets / auto}
                | {"quantiles, s": pooled, "LightGBM, s": gbm}
                | {"quantiles ÷ LightGBM": pooled / gbm}
            )
    show("Beside statsforecast and mlforecast", rows)


def wide(options):
    def some(p):
        return round(options.share * p)

    jobs = [
        (
            "monthly",
            lambda: seasonal_panel(156, some(10_000), 12),
            "MS",
            12,
            STEPS,
            True,
        ),
        (
            "monthly",
            lambda: seasonal_panel(156, some(100_000), 12),
            "MS",
            12,
            STEPS,
            False,
        ),
        ("daily counts", lambda: daily_counts(1000, some(3000)), "D", 7, STEPS, False),
        (
            "daily counts",
            lambda: daily_counts(1000, some(30_000)),
            "D",
            7,
            STEPS,
            False,
        ),
        ("hourly, a week ahead", lambda: read_task(options, "ett"), "h", 24, 168, True),
    ]
    rows = []
    for label, make, freq, sp, steps, compared in jobs:
        if (values := make()) is None:
            continue
        now, before = (
            measure("AutoHDForecaster", values, freq, sp, options, steps, checkout)
            for checkout in (Path(), options.baseline if compared else None)
        )
        rows.append(
            {"panel": f"{label}, {size(values)}", "seconds": now["seconds"]}
            | {
                "peak MB": f"{now['MB']:,.0f}",
                "÷ input": now["MB"] * 1e6 / values.nbytes,
            }
            | {"baseline, s": before["seconds"], "baseline, MB": before["MB"]}
        )
    show("AutoHDForecaster; memory includes the input but not the imports", rows, 1)


def long(options):
    year, rows = 366 * 144, []
    panels = [weather_station(n) for n in (year, round(options.share * 10 * year))]
    for name in ("AutoHDForecaster", "PooledQuantileForecaster"):
        now, longer, before = (
            measure(name, values, "10min", 0, options, 0, checkout)["CPU"]
            for values, checkout in zip(
                [*panels, panels[0]], [Path(), Path(), options.baseline], strict=True
            )
        )
        rows.append(
            {"forecaster": name, "CPU seconds": now, "baseline ÷ this": before / now}
            | {f"{size(panels[1])} ÷ this": longer / now}
        )
    show(f"A fit to {size(panels[0])} ten-minute rows", rows)


def updates(options):
    rows = []
    for n in (500, 5000, round(options.share * 50_000)):
        index = pd.date_range("1980", periods=n + 20, freq="D")
        y = pd.DataFrame(seasonal_panel(n + 20, 20, 7), index)
        fitted = hd.AutoHDForecaster(sp=7).fit(y[:n])
        new = iter([y[t : t + 1] for t in range(n, n + 20)])

        def step(fitted=fitted, new=new):
            fitted.update(next(new), update_params=False).predict(range(1, STEPS + 1))

        rows.append({"rows of history": f"{n:,}", "ms": 1000 * best_time(step, 20)})
    show("One new row without a refit, then a forecast; 20 series", rows, 1)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rivals, wide, long, updates)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument(
        "--tasks",
        type=Path,
        default=os.environ.get("HDTS_DATA", "data"),
        help="folder of hospital.csv.gz, nn5_daily.csv.gz and ett.csv.gz",
    )
    parser.add_argument("--baseline", type=Path, help="an earlier checkout to compare")
    parser.add_argument(
        "--rivals-python",
        default=sys.executable,
        help="a Python that has statsforecast, mlforecast and lightgbm",
    )
    parser.add_argument("--share", type=float, default=1.0, help="of the full sizes")
    arguments = parser.parse_args()
    for table in arguments.tables:
        parts[table](arguments)
