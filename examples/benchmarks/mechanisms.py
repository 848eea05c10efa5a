"""The switches of ``ablation.py``: for each mechanism, (module, old text, new text)."""

MECHANISMS = {
    "debiasing": [("debiasing", "return share * bias", "return 0 * bias")],
    "other-series": [("with_own_lags", "model, weights * used)", "model, 0.0 * used)")],
    "neighbours": [("linked", "np.nonzero(weights)", "np.nonzero(0 * weights)")],
    "leaders": [("linked", "for rank in np.unique(ranks):", "for rank in []:")],
    "error-correction": [("linked", "if wanders and", "if False and")],
    "full-var": [("recipes.linear", "[FULL_VAR] * (1", "[] * (1")],
    "drift-allowance": [("quantile.blend", "np.maximum(steps[:, None] - 1, 0)", "0")],
    "widths": [("recipes.blend", "1 + _WIDTH_RANGE *", "1 + 0 *")],
    "choose": [("pipeline", "if trial is not None:", "if False:")],
    "row-weights": [
        ("stationary_panel", "np.arange(n)[::-1] / half_life", "np.zeros(n)"),
    ],
    "variance-inflation": [("stationary_panel", "np.sqrt(inflation /", "np.sqrt(1 /")],
    "stopped": [("running_summaries", "return run * (", "return 0 * (")],
    "winsorize": [("running_summaries", "winsorize(values, width, _MARGIN)", "values")],
    "running-medians": [("features", "in past.medians:", "in []:")],
    "phase-volatility": [("features", "        *volatilities,\n", "")],
    "smooth-season": [("running_seasons", "(smooth * size - effect) * seen,", "")],
    "last-error": [
        ("features", "[error * carried, bend * carried * smoothness]", "[]")
    ],
    "slopes": [("features", "zip(slopes, _DAMPING, strict=True)", "[]")],
    "levels": [("features", "zip(past.levels, merits, strict=True)", "[]")],
    "season-corrections": [("features", ", *corrections]", "]")],
    "season-growth": [("features", "effect * growth * (level > 0), ", "")],
    "panel-season": [
        ("running_seasons", "return total / (count + 0.005)", "return 0 * total")
    ],
    "quick-season": [("running_seasons", "in (_QUICK, _SLOW)", "in (_SLOW, _SLOW)")],
    "season-limit": [("running_seasons", "high + low, np.inf)", "np.inf, np.inf)")],
    "roughness": [
        ("running_seasons", "weights / (1 + roughness / _ROUGH**2)", "weights")
    ],
    "loading": [("running_seasons", "_LOADING).clip(-1, 3)", "_LOADING).clip(1, 1)")],
    "catch-up": [("running_summaries", "np.minimum(age, _LONGEST_CATCH_UP)", "0")],
    "drift": [
        ("running_summaries", "drift = slopes[-1] * clarity", "drift = 0 * clarity")
    ],
    "last-effect": [("features", ", at(past.last_effect) * (1 - inertia) / 2", "")],
    "soft-limit": [("features", "_SOFT_LIMIT = 5.0", "_SOFT_LIMIT = 1e6")],
    "censoring": [("quantile.regression", "if done >= 2:", "if False:")],
    "recency": [
        ("pooled_quantiles", "usable * np.arange(1.0, n + 1)[:, None]", "usable * 1.0")
    ],
    "optimism": [("quantile.regression", "beta @ X - optimism", "beta @ X")],
    "reweighting": [("quantile.regression", "range(_LOCATION_ROUNDS)", "range(0)")],
}
