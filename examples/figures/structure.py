"""Responses of US output, unemployment and interest rates to each other's shocks."""

from examples.figures.scenarios import us_economy
from sktime_hdts import AutoVAR
from sktime_hdts.plotting import plot_responses


def draw():
    axes = plot_responses(
        AutoVAR(4, ic=None).fit(us_economy().drop(columns="realinv")),
        steps=20,
        shocks=["realgdp", "unemp", "tbilrate"],
        series=["realgdp", "unemp", "tbilrate"],
        kind="orthogonal",
        coverage=0.9,
    )
    return axes[0].figure


if __name__ == "__main__":
    draw().savefig("docs/images/structure.png", dpi=100)
