"""Backtest the forecasters on Australian retail turnover, and check the residuals."""

import matplotlib.pyplot as plt
import numpy as np
from sktime.split import ExpandingWindowSplitter

import sktime_hdts as hd
from examples.panels import retail_turnover
from examples.reporting import save
from sktime_hdts.plotting import plot_forecast

growth = np.log(retail_turnover()).diff(12).dropna()
print(f"Yearly growth of {growth.shape[1]} retail series over {len(growth)} months\n")

lags = 13  # a year and a month, for every model that takes an order
forecasters = {
    "AutoHDForecaster": hd.AutoHDForecaster(sp=12),
    "FactorAugmentedAR": hd.FactorAugmentedAR(max_lags=lags),
    "FactorForecaster": hd.FactorForecaster(forecaster=hd.AutoVAR(lags)),
    "SegmentForecaster": hd.SegmentForecaster(
        forecaster=hd.AutoVAR(lags, structure="shrunk")
    ),
    "restricted VAR": hd.AutoVAR(lags, structure="restricted"),
    "VAR": hd.AutoVAR(lags),
    "AR": hd.AutoVAR(lags, structure="diagonal"),
}
every_other_month = ExpandingWindowSplitter(1, len(growth) - 23, step_length=2)
result = hd.backtest(growth, forecasters, every_other_month)
print(result, end="\n\n")

best = forecasters[result.scores.index[0]].fit(growth)
print(best.summary(), end="\n\n")
report = hd.check_residuals(best, lags=14, random_state=0)
print(f"White noise: p = {report.white_noise.pvalue:.3f}. {report.verdict}\n")

figure, axes = plt.subplot_mosaic("ab;ac", figsize=(12, 4.2), layout="constrained")
result.plot(axes["a"])
shown = ["Victoria: Food retailing", "Queensland: Clothing retailing"]
plot_forecast(best, steps=12, series=shown, ax=[axes["b"], axes["c"]])
save(figure, "demo.png")
