"""US investment and unemployment if output grew two points a year faster."""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from sktime_hdts import AutoVAR
from sktime_hdts.plotting import plot_scenario


def us_economy():
    """Quarterly, 1959 to 2007; from FRED and the Bureau of Labor Statistics."""
    table = macrodata.load_pandas().data
    table.index = pd.period_range("1959Q1", periods=len(table), freq="Q")
    logs = 100 * np.log(table[["realgdp", "realinv"]])
    return logs.join(table[["unemp", "tbilrate"]]).loc[:"2007"]


def draw():
    forecaster = AutoVAR(4).fit(us_economy())
    steps = np.arange(1, 5)
    boom = forecaster.predict(steps)["realgdp"] + 0.5 * steps
    return plot_scenario(forecaster, boom, 8, ["realgdp", "realinv", "unemp"])[0].figure


if __name__ == "__main__":
    draw().savefig("docs/images/scenarios.png", dpi=100)
