"""Forecast accuracy on real panels, against one AR per series.

Each origin is refitted on an expanding window. One setting serves all panels, sp aside.
"""

import multiprocessing
import warnings

import numpy as np
import pandas as pd
from sktime.forecasting.dynamic_factor import DynamicFactor
from sktime.forecasting.var import VAR
from sktime.split import ExpandingWindowSplitter

import sktime_hdts as hd
from examples.panels import accuracy_suite, data_parser, raw_panels
from examples.reporting import show

HORIZONS = [1, 6, 12]
SLOW_SECONDS = 30


def run(y, forecasters, lags, origins, step=1, **options):
    """Backtest the last ``origins`` rows. Blank rows let the last origins look ahead too."""
    n = len(y)
    padded = y.reset_index(drop=True).reindex(range(n + HORIZONS[-1] - 1))
    cv = ExpandingWindowSplitter(HORIZONS, initial_window=n - origins, step_length=step)
    forecasters = {**forecasters, "AR": hd.AutoVAR(lags, structure="diagonal")}
    with warnings.catch_warnings(action="ignore"):
        return hd.backtest(padded, forecasters, cv, progress=False, **options)


def report(results, title):
    table = pd.concat(
        {name: r.scores_by_horizon for name, r in results.items()}, names=["panel"]
    )
    order = table.index.unique("forecaster").drop("AR")
    for horizon in HORIZONS:
        scores = table["relative_mse"].xs(horizon, level="horizon").unstack()
        scores = scores.loc[list(results), [name for name in ORDER if name in order]]
        scores.loc["geometric mean"] = np.exp(np.log(scores).mean(skipna=False))
        show(f"{title}: relative MSE at horizon {horizon}", scores, 3)
    ours = table.xs("AutoHD", level="forecaster")
    coverage = (100 * ours["coverage"]).unstack().add_prefix("AutoHD, h = ")
    coverage["AR, h = 1"] = 100 * table["coverage"].loc[:, "AR", 1]
    coverage["DM p-value, h = 1"] = (
        ours["dm_pvalue"].xs(1, level="horizon").map("{:.3f}".format)
    )
    show(f"{title}: % inside 90% intervals", coverage.loc[list(results)], 0)


ORDER = ["AutoHD", "FactorAugmentedAR", "shrunk VAR", "Factor", "Segment"]
ORDER += ["published factors", "published segments", "VAR"]


def ours(sp):
    return {
        "AutoHD": hd.AutoHDForecaster(sp),
        "FactorAugmentedAR": hd.FactorAugmentedAR(),
        "shrunk VAR": hd.AutoVAR(structure="shrunk"),
        "Factor": hd.FactorForecaster(),
    }


def suite(folder):
    others = {
        "Segment": hd.SegmentForecaster(),
        "published factors": hd.FactorForecaster(remainder="mean", standardize=False),
        "published segments": hd.SegmentForecaster(hd.TimeSeriesPCA(), hd.AutoVAR()),
        "VAR": hd.AutoVAR(),
    }
    panels = accuracy_suite(folder)
    report(
        {name: run(y, ours(sp) | others, *rest) for name, y, *rest, sp in panels},
        "Suite",
    )


def raw(folder):
    panels = raw_panels(folder)
    report(
        {name: run(y, ours(sp), *rest) for name, y, *rest, sp in panels}, "Raw panels"
    )


def score_rival(y, forecaster, lags, origins):
    scores = run(y, {"it": forecaster}, lags, origins, origins // 12, coverage=None)
    return scores.scores_by_horizon["relative_mse"]["it"].to_numpy()


def sktime_rivals(folder):
    """sktime's own multivariate forecasters, at twelve of the origins."""
    rows = []
    for name, y, lags, origins, sp in accuracy_suite(folder):
        rivals = {
            "AutoHD": hd.AutoHDForecaster(sp),
            "sktime VAR(1)": VAR(maxlags=1),
            "sktime VAR, AIC": VAR(maxlags=lags, ic="aic"),
            "DynamicFactor": DynamicFactor(k_factors=1, factor_order=1, disp=0),
        }
        rows.append({"panel": name})
        for label, forecaster in rivals.items():
            with multiprocessing.Pool(1) as pool:
                job = pool.apply_async(score_rival, (y, forecaster, lags, origins))
                try:
                    scores = job.get(SLOW_SECONDS)
                    cell = "fails" if np.isnan(scores).all() else _triple(scores)
                except multiprocessing.TimeoutError:
                    cell = f"over {SLOW_SECONDS} s"
            rows[-1][label] = cell
    show("sktime's forecasters: relative MSE at horizons 1 / 6 / 12", rows)


def seasonal_rivals(folder):
    """statsforecast on 20 series of each panel. Every model is fitted once, then rolled."""
    try:
        from statsforecast.models import AutoARIMA, AutoETS
    except ImportError:
        print("Skipping AutoETS and AutoARIMA: pip install statsforecast")
        return
    rows = []
    for name, y, lags, origins, sp in [*accuracy_suite(folder), *raw_panels(folder)]:
        if sp == 1:
            continue
        n, moving = len(y), y.columns[y.iloc[-origins:].std() > 0]
        chosen = moving[np.linspace(0, len(moving) - 1, 20).astype(int)]
        result = run(
            y,
            {"AutoHD": hd.AutoHDForecaster(sp)},
            lags,
            origins,
            strategy="no-update_params",
        )
        losses = {
            model: np.array(
                [(result.errors(model, h)[chosen] ** 2).mean() for h in HORIZONS]
            )
            for model in ("AR", "AutoHD")
        }
        for kind in (AutoETS, AutoARIMA):
            columns = []
            for series in y[chosen].to_numpy(dtype=float).T:
                actual, steps = (
                    np.append(series, np.full(11, np.nan)),
                    np.array(HORIZONS) - 1,
                )
                with warnings.catch_warnings(action="ignore"):
                    model = kind(season_length=sp).fit(series[: n - origins])
                    errors = [
                        actual[t + steps] - model.forward(series[:t], 12)["mean"][steps]
                        for t in range(n - origins, n)
                    ]
                columns.append(np.nanmean(np.square(errors), axis=0))
            losses[kind.__name__] = np.column_stack(columns)
        base = losses.pop("AR")
        scores = {
            k: _triple(np.exp(np.log(v / base).mean(axis=1))) for k, v in losses.items()
        }
        rows.append({"panel": name} | scores)
    show("statsforecast: relative MSE at horizons 1 / 6 / 12", rows)


def _triple(scores):
    return " / ".join(
        f"{score:.2f}" if score < 100 else f"{score:.0e}" for score in scores
    )


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (suite, raw, sktime_rivals, seasonal_rivals)
    }
    parser = data_parser(__doc__)
    parser.add_argument("--tables", nargs="+", choices=list(parts), default=list(parts))
    arguments = parser.parse_args()
    for part in arguments.tables:
        parts[part](arguments.data)
