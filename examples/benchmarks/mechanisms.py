"""The switches of ``ablation.py``: for each mechanism, (module, old text, new text)."""

MECHANISMS = {
    "debiasing": [("debiasing", "return share * bias", "return 0 * bias")],
    "member-weights": [
        ("recipes.linear", "weights = _weigh(np.array(errors))", "pass"),
    ],
    "far-widening": [("quantile.blend", "1 + _DRIFT_DOUBT * reach", "1 + 0 * reach")],
    "choose": [("pipeline", "if split < n and len(columns):", "if False:")],
    "row-weights": [
        ("stationary_panel", "np.arange(n)[::-1] / half_life", "np.zeros(n)"),
    ],
    "variance-inflation": [("stationary_panel", "np.sqrt(inflation /", "np.sqrt(1 /")],
    "discontinued": [("dormancy", "if not len(columns):", "if True:")],
    "stopped": [("running_summaries", "return run * (", "return 0 * (")],
    "winsorize": [("running_summaries", "winsorize(values, width, _MARGIN)", "values")],
    "episodes": [("episodes", "if not len(self.clock):", "if True:")],
    "running-medians": [("features", "in past.medians:", "in []:")],
}
