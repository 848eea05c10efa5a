"""One timed job of ``scale.py``. It has a process to itself, so its peak memory is its own.

Each job imports only its own package, so it also runs in another environment or on an
earlier checkout.
"""

import json
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

COVERAGE = 0.8


def ours(name, sp, steps):
    import sktime_hdts

    def run(y):
        forecaster = getattr(sktime_hdts, name)(sp=sp or "auto").fit(y)
        if steps:
            forecaster.predict_interval(np.arange(1, steps + 1), coverage=COVERAGE)

    return run


def long_form(y):
    """The rivals' layout. They take no gaps, so those get the last value seen."""
    values = y.ffill().bfill().to_numpy()
    n, p = values.shape
    ids, times = np.repeat(np.arange(p), n), np.tile(np.arange(n), p)
    return pd.DataFrame({"unique_id": ids, "ds": times, "y": values.T.ravel()})


def auto_ets(sp, steps):
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    model = StatsForecast([AutoETS(season_length=sp)], freq=1, n_jobs=os.cpu_count())
    return lambda table: model.forecast(df=table, h=steps, level=[100 * COVERAGE])


def light_gbm(sp, steps):
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.target_transforms import LocalStandardScaler

    model = MLForecast(
        LGBMRegressor(verbosity=-1),
        freq=1,
        lags=list(range(1, 2 * sp + 1)),
        target_transforms=[LocalStandardScaler()],
    )
    return lambda table: model.fit(table).predict(steps)


RIVALS = {"AutoETS": auto_ets, "LightGBM": light_gbm}


def peak_megabytes():
    """The most resident memory so far; NaN off Linux."""
    status = Path("/proc/self/status")
    if not status.exists():
        return np.nan
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main(name, path, freq, sp, steps, repeats):
    warnings.simplefilter("ignore")
    run = RIVALS[name](sp, steps) if name in RIVALS else ours(name, sp, steps)
    imports = peak_megabytes()
    values = np.load(path)
    index = pd.date_range("1980", periods=len(values), freq=freq)
    y = pd.DataFrame(values, index, copy=False)
    data, times = long_form(y) if name in RIVALS else y, []
    before = time.process_time()
    while len(times) < repeats and sum(times) < 5:
        start = time.perf_counter()
        run(data)
        times.append(time.perf_counter() - start)
    cpu, peak = (time.process_time() - before) / len(times), peak_megabytes() - imports
    print(json.dumps({"seconds": min(times), "CPU": cpu, "MB": peak}))


if __name__ == "__main__":
    main(*sys.argv[1:4], *map(int, sys.argv[4:]))
