"""What reading a collection costs as it grows, and an update as the history does."""

import argparse

import numpy as np
import pandas as pd

import sktime_hdts as hd
from examples.reporting import best_time, show
from sktime_hdts._base.tables.panel import read_panel

N_MONTHS = 100


def reading(n_rows):
    """Milliseconds to turn a collection of ``n_rows`` into the wide panel."""
    months = pd.period_range("2000-01", periods=N_MONTHS, freq="M")
    names = [f"item {number}" for number in range(n_rows // N_MONTHS)]
    index = pd.MultiIndex.from_product([names, months])
    y = pd.DataFrame({"sales": np.random.default_rng(0).normal(size=n_rows)}, index)
    orders = {"sorted": y, "shuffled": y.sample(frac=1, random_state=0)}
    return {
        order: 1000 * best_time(lambda rows=rows: read_panel(rows, "the benchmark"))
        for order, rows in orders.items()
    }


def updating(forecaster, n_rows, repeats=10):
    """Milliseconds to add one hour to ten series, without a refit, and forecast."""
    hours = pd.date_range("2000-01-01", periods=n_rows + repeats, freq="h")
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(len(hours), 10)), hours)
    forecaster = forecaster.clone().fit(y[:1500])
    forecaster.update(y[1500:n_rows], update_params=False)
    rows = (y[row : row + 1] for row in range(n_rows, len(y)))

    def step():
        forecaster.update(next(rows), update_params=False).predict(24)

    return 1000 * best_time(step, repeats)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="the largest size")
    largest = parser.parse_args().rows
    times = {f"{n:,} rows": reading(n) for n in (largest // 10, largest)}
    show("Reading a collection (ms)", times, 1)
    forecasters = [hd.AutoVAR(), hd.FactorForecaster(), hd.AutoHDForecaster()]
    times = {
        f"{n:,} rows": {type(each).__name__: updating(each, n) for each in forecasters}
        for n in (2000, max(largest // 5, 2000))
    }
    show("An update and a forecast (ms)", times, 1)
