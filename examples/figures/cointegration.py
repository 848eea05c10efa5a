"""The variance ratios of a panel's combinations, and what chance gives among walks."""

import matplotlib.pyplot as plt
import numpy as np

from sktime_hdts.core.inference.variance_ratio import (
    critical_ratio,
    ordered_combinations,
)
from sktime_hdts.datasets import make_cointegration


def draw():
    n, p = 450, 30
    panels = {
        "19 trends and 11 relations": make_cointegration(n, p, 11, 0).data.to_numpy(),
        "30 unrelated walks": np.random.default_rng(0)
        .standard_normal((n, p))
        .cumsum(0),
    }
    figure, ax = plt.subplots(figsize=(8, 3.4), layout="constrained")
    order = np.arange(1, p + 1)
    for name, y in panels.items():
        ax.plot(order, ordered_combinations(y - y.mean(axis=0))[0], "o", label=name)
    ax.plot(
        order, critical_ratio(order, n), color="0.3", label="bound for m random walks"
    )
    ax.set(
        xlabel="combination m, in order of variance ratio",
        ylabel="variance ratio",
        title=f"{n} rows, {p} series",
    )
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend()
    return figure


if __name__ == "__main__":
    draw().savefig("docs/images/cointegration.png", dpi=100)
