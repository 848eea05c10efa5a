"""The weight of each retail series' univariate AR, in three forecast combinations."""

import matplotlib.pyplot as plt
import numpy as np

import sktime_hdts as hd
from examples.panels import retail_turnover


def draw():
    y = retail_turnover()
    kinds = [hd.FactorForecaster, hd.SegmentForecaster, hd.CointegrationForecaster]
    figure, axes = plt.subplots(
        1, 3, figsize=(10, 2.8), sharey=True, layout="constrained"
    )
    for ax, kind in zip(axes, kinds, strict=True):
        ax.hist(kind().fit(y).ar_weights_, np.linspace(0, 1, 21), color="#1f6fb2")
        ax.set(title=kind.__name__, xlabel="weight of the univariate AR")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("retail series")
    return figure


if __name__ == "__main__":
    draw().savefig("docs/images/forecasters.png", dpi=100)
