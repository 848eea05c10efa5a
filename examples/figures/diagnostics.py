"""Why a link between persistent series is measured on the target's innovations."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy.stats import norm

from examples.calibration.designs import filtered
from sktime_hdts.core.numerics.arrays import standardize
from sktime_hdts.core.numerics.prewhitening import highest_order, innovations
from sktime_hdts.plotting._canvas import BLUE, ORANGE


def draw() -> Figure:
    n, p = 200, 100
    y = standardize(filtered(np.random.default_rng(0), n, p, [0.9]))[0]
    errors = innovations(y, highest_order(n))[0]
    figure, ax = plt.subplots(figsize=(8, 3.4), layout="constrained")
    grid = np.linspace(-0.7, 0.7, 71)
    for targets, label, colour in (
        (y, "before prewhitening", ORANGE),
        (errors, "after prewhitening", BLUE),
    ):
        correlations = (targets[1:].T @ y[:-1] / n)[~np.eye(p, dtype=bool)]
        ax.hist(correlations, grid, density=True, alpha=0.6, color=colour, label=label)
    ax.plot(grid, norm.pdf(grid, scale=n**-0.5), "k:", label="white noise")
    ax.set(
        title="Lagged correlations between independent AR(0.9) series of 200 rows",
        xlabel="correlation",
        ylabel="density",
    )
    ax.legend(loc="upper left", fontsize=8)
    return figure


if __name__ == "__main__":
    draw().savefig("docs/images/diagnostics.png", dpi=100)
