"""Every estimator is a real sktime estimator."""

import ast

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sktime.detection.dummy import ZeroChangePoints
from sktime.forecasting.compose import ForecastingPipeline
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.param_est.fixed import FixedParams
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.difference import Differencer
from sktime.transformations.exponent import ExponentTransformer

import sktime_hdts as hd
from tests.catalogue import FH, FORECASTERS, TRANSFORMERS, fresh, over
from tests.support import ROOT, small_panel

CV = ExpandingWindowSplitter(fh=[1, 2], initial_window=90, step_length=4)


#: What sktime documents for subclasses to define, and ``_X``, which ours set themselves.
OURS_TO_USE = {"_tags", "_config", "_fit", "_update", "_X", "_repr_html_"}
OURS_TO_USE |= {"_transform", "_inverse_transform", "_predict", "_predict_proba"}
OURS_TO_USE |= {"_predict_var", "_predict_interval", "_predict_quantiles"}
OURS_TO_USE |= {"_pretrain", "_pretrain_update"}


def names_in(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.ClassDef):
            yield from (x.name for x in node.body if isinstance(x, ast.FunctionDef))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_one_module_touches_sktimes_private_names():
    y = small_panel(20)
    theirs = (
        NaiveForecaster(),
        ExponentTransformer(),
        ZeroChangePoints(),
        FixedParams({}),
    )
    private = {
        name
        for estimator in theirs
        for name in [*dir(type(estimator).__base__), *vars(estimator.fit(y))]
        if name.startswith("_") and not name.startswith("__")
    }
    found = {}
    for path in (ROOT / "sktime_hdts").rglob("*.py"):
        names = set(names_in(path))
        used = names & private - OURS_TO_USE
        used |= {x for x in names if x.startswith(("sktime.", "skbase.")) and "._" in x}
        if used and not {"core", "legacy"} & set(path.parts[-4:]):
            found[path.name] = used
    assert "_check_fh" in found.pop("sktime_private.py")
    assert not found


def composed(name):
    return fresh(name) if name in FORECASTERS else fresh(name) * hd.AutoVAR()


@over(FORECASTERS | TRANSFORMERS)
@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
def test_evaluate(name, strategy):
    y = small_panel(100)
    table = evaluate(
        composed(name), CV, y, strategy=strategy, return_data=True, error_score="raise"
    )
    refits = strategy == "refit" or (strategy == "update" and name in FORECASTERS)
    expected = composed(name).fit(y.iloc[: 98 if refits else 90])
    if not refits:
        expected.update(y.iloc[90:98], update_params=strategy == "update")
    assert_allclose(table["y_pred"].iloc[-1], expected.predict([1, 2]), atol=1e-8)


@over(FORECASTERS)
def test_pipeline(name):
    y = small_panel(100).cumsum()
    changes = y.diff().iloc[1:]
    expected = y.iloc[-1] + fresh(name).fit(changes).predict([1, 2]).cumsum()
    piped = Differencer(na_handling="drop_na") * fresh(name)
    assert_allclose(piped.fit(y).predict([1, 2]), expected, atol=1e-8)


@over(FORECASTERS)
def test_pipeline_with_regressors(name):
    data = small_panel(105, 5)
    y, X = data.iloc[:100, :4], data.iloc[:, 4:]
    piped = ForecastingPipeline([ExponentTransformer(1, offset=0), fresh(name)])
    expected = fresh(name).fit(y, X).predict(FH, X)
    assert_allclose(piped.fit(y, X.iloc[:100]).predict(FH, X.iloc[100:]), expected)


GRIDS = {
    "VAR": {"max_lags": [0, 2]},
    "SegmentForecaster": {"forecaster": [hd.AutoVAR(0), hd.AutoVAR(1)]},
    "FactorForecaster": {"remainder": ["ar", "mean"]},
    "FactorAugmentedAR": {"max_lags": [1, 3]},
    "AutoHDForecaster": {"sp": [1, 12]},
    "CointegrationForecaster": {"k_ar_diff": [0, 2]},
    "RegimeForecaster": {"forecaster": [hd.AutoVAR(0), hd.AutoVAR(1)]},
}
GRIDS |= {name: {f"{name}__lags": [1, 4]} for name in TRANSFORMERS if name != "CLIME"}


@over(GRIDS)
def test_grid_search(name):
    search = ForecastingGridSearchCV(
        composed(name), CV, GRIDS[name], error_score="raise"
    )
    y = small_panel(100)
    search.fit(y)
    assert np.isfinite(search.cv_results_.filter(like="mean_test")).all(axis=None)
    best = composed(name).set_params(**search.best_params_).fit(y)
    assert_allclose(search.predict(FH), best.predict(FH))
