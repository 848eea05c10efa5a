"""What each forecaster gains from the other series, where the best forecast is known.

A forecaster is fitted to 300 rows, and then given 100 more without a refit.
"""

import warnings

import numpy as np
import pandas as pd

import sktime_hdts as hd
from examples.linked_designs import DESIGNS
from examples.reporting import show, trials_parser

FORECASTERS = {
    "AutoHD": hd.AutoHDForecaster(),
    "Factor": hd.FactorForecaster(),
    "Cointegration": hd.CointegrationForecaster(),
    "Segment": hd.SegmentForecaster(),
    "sparse VAR": hd.AutoVAR(structure="sparse"),
    "own AR": hd.AutoVAR(structure="diagonal"),
}
ROWS, LATER, STEP = 300, 100, 3


def made_raw(rng, values, best):
    """Monthly, with trends, seasons, unlike units and 3% of the values missing."""
    (n, p), size = values.shape, np.diff(values, axis=0).std(axis=0)
    t, units = np.arange(n)[:, None], 10 ** rng.uniform(-2, 2, p)
    added = 0.03 * rng.standard_normal(p) * t + 2 * np.sin(
        np.pi * t / 6 + rng.uniform(0, 6, p)
    )
    values, best = ((x + size * added) * units for x in (values, best))
    months = pd.period_range("1990-01", periods=n, freq="M")
    return pd.DataFrame(values, months).mask(rng.random((n, p)) < 0.03), best


def excess(forecaster, y, best, rows=ROWS):
    """The one-step MSE over the best possible, as a geometric mean over the series."""
    fitted = (
        forecaster.clone().fit(y[:rows], fh=1).update(y[rows:], update_params=False)
    )
    ratios = (fitted.predict_residuals()[rows:] ** 2).mean() / (
        (y - best)[rows:] ** 2
    ).mean()
    return np.exp(np.log(ratios).mean())


def further_ahead(forecaster, y):
    """The MSE of each series at ``STEP``, and the share inside 90% intervals up to it."""
    steps, squares, inside = np.arange(1, STEP + 1), [], []
    fitted = forecaster.clone().fit(y[:ROWS], fh=steps)
    for origin in range(ROWS, len(y) - STEP, 10):
        actual, bounds = y[origin : origin + STEP].to_numpy(), fitted.predict_interval()
        squares.append((actual[-1] - fitted.predict().to_numpy()[-1]) ** 2)
        inside.append(
            (bounds.iloc[:, ::2] <= actual).to_numpy()
            & (actual <= bounds.iloc[:, 1::2])
        )
        fitted.update(y[origin : origin + 10], update_params=False)
    return np.mean(squares, axis=0), np.mean(inside)


def trial(design, seed, names, table):
    rng = np.random.default_rng(seed)
    values, best = design(rng, ROWS + LATER)
    y = pd.DataFrame(values)
    if table == "steps":
        own = further_ahead(FORECASTERS["own AR"], y)[0]
        squares, inside = further_ahead(FORECASTERS["AutoHD"], y)
        ratio = np.exp(np.log(squares / own).mean())
        return {f"MSE at step {STEP} over the own AR's": ratio, "inside 90%": inside}
    if table == "raw":
        (y, best), names = made_raw(rng, values, best), ["AutoHD"]
    return {name: excess(FORECASTERS[name], y, best) for name in names}


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parser, tables = trials_parser(__doc__, 3), ["plain", "raw", "steps"]
    parser.add_argument("--forecasters", nargs="+", default=list(FORECASTERS))
    parser.add_argument("--designs", nargs="+", default=[x.__name__ for x in DESIGNS])
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    arguments = parser.parse_args()
    for table in arguments.tables:
        rows = {}
        for design in (x for x in DESIGNS if x.__name__ in arguments.designs):
            seeds = range(arguments.trials)
            found = [
                trial(design, seed, arguments.forecasters, table) for seed in seeds
            ]
            rows[design.__name__] = np.log(pd.DataFrame(found)).mean()
        logs = pd.DataFrame(rows).T
        logs.loc["geometric mean"] = logs.mean()
        show(table, np.exp(logs))
