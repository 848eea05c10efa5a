"""Backtest the forecasters on raw Australian retail turnover, and forecast a year."""

import textwrap

import matplotlib.pyplot as plt
from sktime.split import ExpandingWindowSplitter

import sktime_hdts as hd
from examples.panels import retail_turnover
from examples.reporting import save

# Three of the baselines that `backtest` runs by default. The VARs get the same treatment
# of trends, seasons and outliers as our forecasters do.
from sktime_hdts.forecasting._baselines import PreparedVAR, SeasonalNaive

OURS = {
    "AutoHDForecaster": hd.AutoHDForecaster(),
    "FactorForecaster": hd.FactorForecaster(),
    "SegmentForecaster": hd.SegmentForecaster(),
    "CointegrationForecaster": hd.CointegrationForecaster(),
}
BASELINES = {
    "shrunk VAR": PreparedVAR("shrunk"),
    "VAR": PreparedVAR("full"),
    "seasonal naive": SeasonalNaive(12),
}


def say(paragraph):
    print(textwrap.fill(paragraph, 88), end="\n\n")


def draw(errors, n_series):
    """One bar for each forecaster: its squared error, with the AR's at 1."""
    figure, ax = plt.subplots(figsize=(8.5, 3.6), layout="constrained")
    colours = ["#1f6fb2" if name in OURS else "#8c8c8c" for name in errors.index]
    names = errors.rename({"AR": "one AR for each series"}).index
    ax.bar_label(
        ax.barh(names, errors, color=colours), fmt="%.2f", padding=-32, color="w"
    )
    ax.axvline(1, color="black", linewidth=0.8, linestyle=":")
    ax.invert_yaxis()
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(left=False)
    ax.set_xlabel("mean squared error 1 to 12 months ahead, relative to the AR's")
    figure.suptitle(
        f"On {n_series} retail series, AutoHDForecaster's squared error is "
        f"{1 - errors['AutoHDForecaster']:.0%} below the AR's",
        fontweight="bold",
    )
    return figure


y = retail_turnover()
say(
    f"The data are the turnover of {y.shape[1]} Australian retail series over {len(y)} "
    "months. Each model is fitted once, in 2013, and then forecasts a year ahead from "
    "twelve dates. A relative_mse below 1 beats one autoregression (AR) for each series, "
    "and a dm_pvalue below 0.05 says that the gap is unlikely to be luck."
)
cv = ExpandingWindowSplitter(range(1, 13), len(y) - 67, step_length=5)
result = hd.backtest(y, OURS | BASELINES, cv, strategy="no-update_params")
columns = ["relative_mse", "dm_pvalue", "mase", "quantile_loss", "coverage", "seconds"]
print(result.scores[columns].round(3).to_string(na_rep="-"), end="\n\n")
say(
    "The shrunk VAR is the usual remedy for a VAR with too many coefficients. "
    "Coverage is the share of values inside the 90% intervals. AutoHDForecaster sets "
    "their width from its errors on the last fifth of its training rows. Here those "
    "include the financial crisis, so its intervals are wide for the calm years after it."
)

forecaster = hd.AutoHDForecaster().fit(y)
print(forecaster.summary(), end="\n\n")
check = hd.check_residuals(forecaster, n_boot=199, random_state=0)
say(f"The test that its errors cannot be predicted: {check.verdict}")

series = "Victoria: Food retailing"
print(f"{series}, in millions of dollars, with the 90% interval:")
ahead = forecaster.predict_interval(fh=3)[series][0.9]
ahead.insert(0, "forecast", forecaster.predict(fh=3)[series])
print(ahead.round().to_string(), end="\n\n")

save(draw(result.scores["relative_mse"], y.shape[1]), "demo.png")
