"""The switches of ``ablation.py``, under the quickest forecaster that has the mechanism.

Each is: what the mechanism does, a module, a text in it, and the text that replaces it.
"""

# fmt: off
_BLEND = {
    "linear-member": ("the linear model's part in the blend",
        "quantile.blend", "def towards_linear(",
        "def towards_linear(block, *_):\n    return 0 * block.values\ndef _("),
    "network": ("the neural network on long panels",
        "with_network", "if is_short or", "if True or"),
    "other-series": ("all that other series add to the linear model",
        "with_own_lags", "model, weights * used)", "model, 0.0 * used)"),
    "neighbours": ("the mean of similar series",
        "linked", "np.nonzero(weights)", "np.nonzero(0 * weights)"),
    "leaders": ("selected lags of other series",
        "linked", "for rank in np.unique(ranks):", "for rank in []:"),
    "error-correction": ("a pull toward common trends",
        "linked", "if wanders and", "if False and"),
    "full-var": ("trying a full VAR on narrow panels",
        "recipes.linear", "+= [FULL_VAR] *", "+= [] *"),
    "widths": ("interval widths from the holdout",
        "recipes.blend", "1 + _WIDTH_RANGE *", "1 + 0 *"),
}

_PREPARATION = {
    "special-days": ("effects of days of the month and of dates",
        "special_days", "    if not found:", "    if True:"),
    "closures": ("zero on closed days",
        "regressors.closures", "if not (values == 0).any():", "if True:"),
    "outliers": ("replacing outliers",
        "events.outliers", "            if len(rows):\n                cleaned",
        "            if False:\n                cleaned"),
    "shifts": ("levelling shifts",
        "events.finder", "] != 0]", "] > np.inf]"),
    "zeros": ("hiding closures, launches and stops",
        "events.zeros", "self._find(values[:, part],",
        "self._find(np.where(values == 0, np.nan, values)[:, part],"),
    "powers": ("roots and logarithms",
        "events.finder", "if transform else", "if False else"),
    "choose": ("choosing differences and seasonal lags on the holdout",
        "pipeline", "rules) if trial else", "rules) if False else"),
    "debiasing": ("correcting the bias of own lags",
        "debiasing", "return share * bias", "return 0 * bias"),
    "row-weights": ("variances that favour late rows",
        "stationary_panel", "np.arange(n)[::-1] / half_life", "np.zeros(n)"),
    "variance-inflation": ("variances that allow for the fit",
        "stationary_panel", "np.sqrt(inflation /", "np.sqrt(1 /"),
    "amplitude-prior": ("shrinking the size of a series' season",
        "preparation.seasons", "informative * reliability(variance, noise)",
        "informative * 1.0"),
    "young-lags": ("lags that young series borrow",
        "short_series", "lags = min(_LAGS, n // 3)", "lags = 0"),
}

_QUANTILES = {
    "levels": ("each smoothed level as a regressor",
        "features", "zip(past.levels, weights, strict=True)", "[]"),
    "drift": ("a shrunk drift",
        "running_summaries", "slopes[-1] * kept", "0 * kept"),
    "catch-up": ("moving old levels along the drift",
        "running_summaries", "np.minimum(age, _LONGEST_CATCH_UP)", "0"),
    "slopes": ("three damped slopes",
        "features", "zip(slopes, _DAMPING, strict=True)", "[]"),
    "last-error": ("carrying the last error on",
        "features", "[error * carried, bend * carried * smoothness]", "[]"),
    "panel-season": ("the panel's seasonal pattern",
        "running_seasons", "return total / (count + _FLAT_COUNT)", "return 0 * total"),
    "quick-season": ("a pattern from the last cycles",
        "running_seasons", "in (_QUICK, _SLOW)", "in (_SLOW, _SLOW)"),
    "season-corrections": ("the differences between patterns as regressors",
        "features", ", *corrections]", "]"),
    "running-medians": ("the median of the last four seasons",
        "features", "(median - centre) * weight", "(median - centre) * 0"),
    "phase-volatility": ("the size of errors by season",
        "features", "        *volatilities,\n", ""),
    "soft-limit": ("damping large regressors",
        "features", "_SOFT_LIMIT * np.arcsinh(moves / _SOFT_LIMIT)", "moves"),
    "censoring": ("censoring quantiles at zero",
        "quantile.regression", "if done >= 2:", "if False:"),
    "recency": ("learning more from late origins",
        "pooled_quantiles", "np.arange(1.0, n + 1)[:, None]", "1.0"),
    "optimism": ("spreads from held-out errors",
        "quantile.regression", "beta @ X - optimism", "beta @ X"),
    "drift-allowance": ("wider far steps for a drift's error",
        "quantile.blend", "np.maximum(steps[:, None] - 1, 0)", "0"),
}
# fmt: on

BY_FORECASTER = {
    "AutoHDForecaster": _BLEND,
    "FactorForecaster": _PREPARATION,
    "PooledQuantileForecaster": _QUANTILES,
}
MECHANISMS = _BLEND | _PREPARATION | _QUANTILES
