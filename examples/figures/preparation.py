"""Four kinds of trouble in one panel, and the forecasts that come out."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, YearLocator

import sktime_hdts as hd
from sktime_hdts.plotting import plot_forecast


def draw():
    months = pd.period_range("2016-01", periods=96, freq="M")
    shape = 100 + 0.4 * np.arange(96) + 30 * (months.month == 12)
    shape += 8 * np.sin(2 * np.pi * months.month / 12)
    shown = ["a misprint", "a step", "closed for two months", "a new product"]
    noise = np.random.default_rng(0).normal(0, 2, (96, 12))
    y = pd.DataFrame(np.asarray(shape)[:, None] + noise, months, [*shown, *"abcdefgh"])
    y.iloc[86, 0] = 260
    y.iloc[-9:, 1] += 50
    y.iloc[-5:, 2] = y.iloc[:-11, 3] = 0
    figure, axes = plt.subplots(2, 2, figsize=(10, 4.6), layout="constrained")
    plot_forecast(hd.FactorForecaster().fit(y[:-3]), 15, shown, ax=axes)
    for ax in axes.flat:
        ax.xaxis.set_major_locator(YearLocator())
        ax.xaxis.set_major_formatter(DateFormatter("%Y"))
    return figure


if __name__ == "__main__":
    draw().savefig("docs/images/preparation.png", dpi=100)
