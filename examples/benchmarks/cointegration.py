"""The rank rules, and the VECM's forecasts against the usual alternatives."""

import warnings

import numpy as np
import pandas as pd
from sktime.forecasting.vecm import VECM
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.difference import Differencer

import sktime_hdts as hd
from examples.panels import data_parser, read_csv
from examples.reporting import show
from sktime_hdts.datasets import make_cointegration
from sktime_hdts.forecasting._baselines import RandomWalk

DESIGNS = [(8, 3), (30, 11), (100, 37)]


def ranks(trials):
    rows = []
    for p, rank in DESIGNS:
        for n in (15 * p, 50 * p, 100 * p):
            data = [make_cointegration(n, p, rank, seed).data for seed in range(trials)]
            rows.append({"p": p, "rank": rank, "n": n})
            for rule in ("variance_ratio", "acf", "unit_root"):
                found = np.array(
                    [hd.EigenCointegration(rule).fit(y).coint_rank_ for y in data]
                )
                rows[-1][rule] = (
                    f"{np.mean(found == rank):.0%} (median {np.median(found):g})"
                )
    show(f"How often the rank is right, {trials} trials", rows)


def losses(y, origins, step):
    """Each model's mean log MSE over the series, at horizons 1 and 12."""
    first = len(y) - 12 - step * (origins - 1)
    rank = hd.EigenCointegration().fit(y.iloc[:first]).coint_rank_
    models = {
        "ours": hd.CointegrationForecaster(),
        "VAR in levels": hd.AutoVAR(),
        "VAR in differences": Differencer(na_handling="drop_na") * hd.AutoVAR(),
        "sktime VECM": VECM(k_ar_diff=2, coint_rank=rank, deterministic="co"),
        "AutoHD": hd.AutoHDForecaster(),
        "AR": RandomWalk(),  # the name makes it the baseline
    }
    cv = ExpandingWindowSplitter(np.arange(1, 13), first, step)
    result = hd.backtest(
        y.reset_index(drop=True), models, cv, coverage=None, progress=False
    )
    scores = result.scores_by_horizon["relative_mse"].unstack()
    return np.log(scores.loc[list(models)[:-1], [1, 12]])


if __name__ == "__main__":
    parser = data_parser(__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--origins", type=int, default=60, help="on the real panels")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    ranks(arguments.trials)
    panels = {
        f"simulated, p = {p}": [
            losses(make_cointegration(1100, p, rank, seed).data, 8, 12)
            for seed in range(max(arguments.trials // (5 if p < 100 else 20), 1))
        ]
        for p, rank in DESIGNS
    }
    for name, stop in (("industrial_production", "2020-01"), ("us_yields", None)):
        y = read_csv(arguments.data, name)
        if y is not None:
            panels[name] = [
                losses(y.loc[:stop], arguments.origins, 120 // arguments.origins)
            ]
    table = {
        name: np.exp(sum(runs) / len(runs)).map("{:.2f}".format).agg(" / ".join, axis=1)
        for name, runs in panels.items()
    }
    show("MSE relative to the random walk at horizons 1 / 12", pd.DataFrame(table).T)
