"""What a forecaster learns of a V, a dip, a payday and closed Sundays."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sktime_hdts as hd
from sktime_hdts.plotting import plot_effects


def draw():
    rng = np.random.default_rng(0)
    days = pd.date_range("2022-01-03", periods=700)
    X = pd.DataFrame({"degrees": rng.uniform(0, 32, 700)}, days)
    X["promotion"] = 1.0 * (rng.random(700) < 0.15)
    usual = 100 + 3 * abs(X["degrees"] - 16) + 60 * (days.day == 1)
    usual += 40 * X["promotion"] - 20 * X["promotion"].shift(fill_value=0)
    y = pd.DataFrame(rng.normal(0, 2, (700, 6)), days).add(usual, axis=0)
    y[days.day_of_week == 6] = 0.0
    figure, axes = plt.subplots(2, 2, figsize=(8, 5.5), layout="constrained")
    plot_effects(hd.AutoHDForecaster().fit(y, X), ax=axes)
    return figure


if __name__ == "__main__":
    draw().savefig("docs/images/effects.png", dpi=100)
