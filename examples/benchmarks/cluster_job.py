"""One timed job of ``cluster.py``, from Parquet to Parquet, in a process of its own.

Each job imports only its own package, so the rivals can run in another environment.
"""

import json
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from examples.benchmarks.scale_job import peak_megabytes

STEPS, SEASON, QUANTILES = 12, 12, [0.1, 0.9]


def local_cluster(workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit="2GB",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    )


def worker_state():
    import sktime_hdts.forecasting._table.lazy  # noqa: F401, so that imports are not timed
    from examples.benchmarks.scale_job import peak_megabytes

    return os.getpid(), peak_megabytes()


def ours(source, target, workers, lose_worker=False):
    import dask.dataframe as dd
    from distributed import Client, as_completed, get_task_stream

    from sktime_hdts import forecast_table

    with local_cluster(workers) as cluster, Client(cluster) as client:
        before = client.run(worker_state)
        with get_task_stream() as stream:
            start, own = time.perf_counter(), time.process_time()
            table = dd.read_parquet(source)
            forecasts = forecast_table(table, fh=STEPS, quantiles=QUANTILES)
            if lose_worker:  # one that holds some of the forecasts
                forecasts = forecasts.persist()
                for future, part in as_completed(
                    client.futures_of(forecasts), with_results=True
                ):
                    if len(part):
                        os.kill(before[client.who_has(future)[future.key][0]][0], 9)
                        break
            forecasts.to_parquet(target, write_index=False)
            seconds, own = time.perf_counter() - start, time.process_time() - own
        after = client.run(worker_state)
    tasks = pd.DataFrame(
        (str(task["key"]), step["stop"] - step["start"])
        for task in stream.data
        for step in task["startstops"]
        if step["action"] == "compute"
    ).set_index(0)[1]
    return {
        "seconds": seconds,
        "plan": tasks[tasks.index.str.contains("_plan-")].max(),
        "scheduler": own,
        "longest task": tasks.max(),
        "worker MB": max(peak for _, peak in after.values()),
        "lost": len(before.keys() - after.keys()),
    }


def auto_ets(table, workers):
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    model = StatsForecast([AutoETS(season_length=SEASON)], freq="MS", n_jobs=workers)
    return model.forecast(df=table, h=STEPS, level=[80])


def light_gbm(table, workers):
    """On logarithms, which beat standardized values on a year before the one scored.

    Its intervals are conformal, from as many windows as five years leave room for.
    """
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.target_transforms import GlobalSklearnTransformer
    from mlforecast.utils import PredictionIntervals
    from sklearn.preprocessing import FunctionTransformer

    model = MLForecast(
        LGBMRegressor(verbosity=-1, n_jobs=workers),
        freq="MS",
        lags=range(1, 2 * SEASON + 1),
        lag_transforms={1: [RollingMean(3), RollingMean(SEASON)]},
        date_features=["month"],
        target_transforms=[
            GlobalSklearnTransformer(FunctionTransformer(np.log1p, np.expm1))
        ],
        num_threads=workers,
    )
    model.fit(table, prediction_intervals=PredictionIntervals(n_windows=2, h=STEPS))
    return model.predict(STEPS, level=[80])


RIVALS = {"AutoETS": auto_ets, "LightGBM": light_gbm}


def rival(name, source, target, workers):
    run = RIVALS[name]
    with warnings.catch_warnings(action="ignore"):
        first = pd.read_parquet(min(Path(source).iterdir()))
        run(
            first[first["unique_id"].isin(first["unique_id"].unique()[:4])], 1
        )  # warm up
        start = time.perf_counter()
        forecasts = run(pd.read_parquet(source), workers)
    names = ["unique_id", "ds", "mean", "q0.1", "q0.9"]
    forecasts.set_axis(names, axis=1).to_parquet(target)
    return {"seconds": time.perf_counter() - start}


if __name__ == "__main__":
    name, source, target, workers = *sys.argv[1:4], int(sys.argv[4])
    if name in RIVALS:
        found = rival(name, source, target, workers)
    else:
        found = ours(source, target, workers, lose_worker=name == "lose")
    print(json.dumps(found | {"client MB": peak_megabytes()}))
