"""Does the structure pay? Matrix against vector factors, segments, and regressors."""

import warnings

import numpy as np
import pandas as pd
from sktime.forecasting.compose import IgnoreX
from sktime.split import ExpandingWindowSplitter

import sktime_hdts as hd
from examples.panels import data_parser, read_csv
from examples.reporting import show
from sktime_hdts import datasets


def score(panels, models, origins=20, regressors=False):
    """Relative MSE one step ahead, as a geometric mean over the panels."""
    scores = []
    for truth in panels:
        cv = ExpandingWindowSplitter(1, len(truth.data) - origins)
        X = truth.regressors if regressors else None
        result = hd.backtest(truth.data, models, cv, X, coverage=None, progress=False)
        scores.append(result.scores.loc[list(models), "relative_mse"])
    return np.exp(np.log(scores).mean(axis=0))


if __name__ == "__main__":
    parser = data_parser(__doc__)
    parser.add_argument("--trials", type=int, default=10)
    arguments = parser.parse_args()
    seeds = range(arguments.trials)
    warnings.simplefilter("ignore", UserWarning)

    models = {
        "matrix": hd.FactorForecaster(
            hd.MatrixCPFactors((10, 10), "refined"), remainder="mean"
        ),
        "vector": hd.FactorForecaster(remainder="mean"),
        "matrix, 3 factors": hd.FactorForecaster(
            hd.MatrixCPFactors((10, 10), "refined", 3), remainder="mean"
        ),
        "vector, 3 factors": hd.FactorForecaster(hd.LamYaoFactors(3), remainder="mean"),
    }
    simulated = [datasets.make_matrix_factors(120, random_state=seed) for seed in seeds]
    table = {"simulated, 120 × 10 × 10": score(simulated, models)}
    returns = read_csv(arguments.data, "fama_french")
    if returns is not None:
        portfolios = datasets.Simulation(returns.drop(columns="MKT.RF"))
        table["Fama-French portfolios"] = score([portfolios], models, 100)
    show("Matrix and vector factors", pd.DataFrame(table, list(models)).T, 3)

    models = {
        "default": hd.SegmentForecaster(),
        "published": hd.SegmentForecaster(hd.TimeSeriesPCA(), hd.AutoVAR()),
        "VAR": hd.AutoVAR(),
    }
    table = {
        f"{n} × {p}": score(
            [datasets.make_segments(n, p, seed) for seed in seeds], models
        )
        for n, p in ((200, 6), (1500, 6), (1500, 20))
    }
    show("SegmentForecaster on its own design", pd.DataFrame(table, list(models)).T, 3)

    # The baseline is kept from X, so that both rows are relative to the same AR.

    models = {"Factor": hd.FactorForecaster(), "Segment": hd.SegmentForecaster()}
    models["AR"] = IgnoreX(hd.AutoVAR(structure="diagonal"))
    panels = [
        datasets.make_factors(300, 20, regressors=True, random_state=s) for s in seeds
    ]
    table = {
        f"with{'out' * (not x)} X": score(panels, models, regressors=x)
        for x in (False, True)
    }
    show(
        "Observed regressors", pd.DataFrame(table, list(models)).T.drop(columns="AR"), 3
    )
