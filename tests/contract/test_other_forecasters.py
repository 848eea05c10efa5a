"""``backtest`` and ``check_residuals`` on sktime's own forecasters, against plain loops."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression
from sktime.forecasting.ardl import ARDL
from sktime.forecasting.auto_reg import AutoREG
from sktime.forecasting.compose import (
    EnsembleForecaster,
    TransformedTargetForecaster,
    make_reduction,
)
from sktime.forecasting.exp_smoothing import ExponentialSmoothing
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX
from sktime.forecasting.theta import ThetaForecaster
from sktime.forecasting.var import VAR
from sktime.forecasting.vecm import VECM
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.boxcox import LogTransformer
from sktime.transformations.detrend import Detrender
from sktime.transformations.difference import Differencer

import sktime_hdts as hd

pytestmark = pytest.mark.filterwarnings("default")

OURS, ALL = hd.AutoVAR(1, ic=None), ("update", "no-update_params")
SMOOTHING = ExponentialSmoothing(initialization_method="heuristic")
#: Each forecaster, its number of series, and the strategies that its update fails.
CASES = {
    "naive": (NaiveForecaster(), 1, ()),
    "AutoREG": (AutoREG(lags=1), 2, ("update",)),
    "ARDL": (ARDL(lags=1, order=0), 1, ()),
    "SARIMAX": (SARIMAX((0, 1, 0), trend="n"), 1, ("update",)),
    "smoothing": (SMOOTHING, 1, ALL),
    "Theta": (ThetaForecaster(deseasonalize=False), 1, ALL),
    "VAR": (VAR(maxlags=1), 2, ALL),
    "VECM": (VECM(), 2, ALL),
    "reduction": (make_reduction(LinearRegression(), window_length=1), 1, ()),
    "ensemble": (EnsembleForecaster([("a", OURS), ("b", SMOOTHING)]), 1, ALL),
    "differenced": (Differencer() * OURS, 2, ALL),
    "detrended": (Detrender() * AutoREG(lags=1), 1, ("update",)),
    "logarithm": (LogTransformer() * OURS, 2, ()),
    "components": (hd.TimeSeriesPCA() * OURS, 2, ()),
}
WITH_X = ["AutoREG", "ARDL", "SARIMAX", "VECM", "reduction", "differenced"]
every_case = pytest.mark.parametrize(
    ("name", "has_X"), [(name, False) for name in CASES] + [(x, True) for x in WITH_X]
)


def walks(n, p, has_X=False, slope=0.0):
    """Near 1000 and drifting, with steps that are AR(1) and may follow a regressor."""
    rng, index = (
        np.random.default_rng(0),
        pd.period_range("2000-01", periods=n, freq="M"),
    )
    X = pd.DataFrame({"x": rng.normal(size=n)}, index)
    steps = lfilter([1], [1, -slope], rng.normal(size=(n, p)), axis=0)
    levels = 1000 + (0.5 + steps + 3 * has_X * X.to_numpy()).cumsum(axis=0)
    return pd.DataFrame(levels, index, ["z", "a"][:p]), X if has_X else None


def by_hand(forecaster, y, X, ends, strategy="refit", fh=(1,)):
    """(origins, p) errors at the last step, from the windows that end before ``ends``."""

    def rows(start, stop):
        return None if X is None else X[start:stop]

    errors = []
    for before, end in zip([0, *ends], ends, strict=False):
        if strategy == "refit" or not before:
            model = forecaster.clone().fit(y[:end], rows(0, end), list(fh))
        else:
            model.update(y[before:end], rows(before, end), strategy == "update")
        found = model.predict(list(fh), rows(end, end + len(fh)))
        errors.append(y.iloc[end + len(fh) - 1].to_numpy() - found.to_numpy()[-1])
    return np.array(errors)


@every_case
def test_backtest_equals_a_plain_loop(name, has_X):
    forecaster, p, stale = CASES[name]
    y, X = walks(44, p, has_X)
    cv = ExpandingWindowSplitter([2], initial_window=40, step_length=2)
    refitted = by_hand(forecaster, y, X, [40, 42], fh=(1, 2))
    for strategy in ("refit", *ALL):
        result = hd.backtest(y, {"AR": forecaster}, cv, X, strategy, coverage=None)
        wanted = refitted
        if strategy in ALL and strategy not in stale:
            wanted = by_hand(forecaster, y, X, [40, 42], strategy, fh=(1, 2))
        assert_allclose(result.errors("AR", 2), wanted, atol=1e-6)
        said = "refitted at every origin" in str(result.warnings)
        assert said == (strategy in stale)


@every_case
def test_check_residuals_tests_the_errors_of_a_plain_loop(name, has_X):
    forecaster, p, _ = CASES[name]
    y, X = walks(36, p, has_X)
    fitted = forecaster.clone().fit(y, X)
    report = hd.check_residuals(fitted, y, X, lags=2, n_boot=39)
    wanted = by_hand(forecaster, y, X, [30, 33])
    found = report.residuals.loc[y.index[[30, 33]]]
    is_rolling = "rolling origins" in report.verdict
    assert is_rolling or name not in ("Theta", "VECM", "reduction")
    size = np.sqrt((report.residuals**2).mean(axis=None))
    assert_allclose(found, wanted, atol=1e-6 if is_rolling else size / 2)
    assert report.residuals.abs().max(axis=None) < 20


@pytest.mark.parametrize(
    ("forecaster", "passes"),
    [
        (SARIMAX((0, 1, 0), trend="n"), False),
        (SARIMAX((1, 1, 0)), True),
        (Differencer() * OURS, True),
        (Differencer(na_handling="drop_na") * OURS, True),
    ],
)
def test_the_verdict_does_not_depend_on_the_level(forecaster, passes):
    y, _ = walks(200, 1, slope=0.6)
    report = hd.check_residuals(
        forecaster.clone().fit(y), y, n_boot=199, random_state=0
    )
    assert report.passed == passes
    assert len(report.residuals) >= 197


def test_a_seasonal_difference_is_undone_or_warned_of():
    y, _ = walks(80, 2)
    pipeline = Differencer(12, na_handling="drop_na") * OURS
    report = hd.check_residuals(pipeline.clone().fit(y), y, n_boot=39)
    assert report.residuals.abs().max(axis=None) < 10
    with pytest.warns(UserWarning, match="unless it is asked for 12 steps"):
        hd.backtest(y, {"AR": pipeline}, ExpandingWindowSplitter(1, 79), coverage=None)
    cv = ExpandingWindowSplitter([1, 12], 67)
    with pytest.warns(UserWarning, match="loses track of the rows"):
        result = hd.backtest(y, {"AR": pipeline}, cv, None, "no-update_params", None)
    assert result.errors("AR").abs().max(axis=None) < 10


@pytest.mark.parametrize(("name", "has_X"), [("SARIMAX", True), ("VECM", False)])
def test_intervals_are_scored(name, has_X):
    forecaster, p, _ = CASES[name]
    y, X = walks(41, p, has_X)
    scores = hd.backtest(
        y, {"AR": forecaster}, ExpandingWindowSplitter(1, 40), X
    ).scores
    assert np.isfinite(scores[["coverage", "quantile_loss"]]).all(axis=None)


def test_a_forgotten_X_is_named():
    y, X = walks(40, 2, has_X=True)
    with pytest.warns(UserWarning, match="Without X, the in-sample residuals"):
        hd.check_residuals(AutoREG(lags=1).fit(y, X), y, n_boot=39)
    with pytest.raises(ValueError, match="VECM was fitted with X"):
        hd.check_residuals(VECM().fit(y, X), y)


@pytest.mark.parametrize("kind", [hd.TimeSeriesPCA, hd.EigenCointegration])
def test_our_transformer_before_a_forecaster_gives_residuals(kind):
    y, _ = walks(60, 2)
    found = (kind() * OURS).fit(y).predict_residuals(y)
    assert found.iloc[0].isna().all()
    assert_allclose(found[1:], OURS.clone().fit(y).predict_residuals()[1:], atol=1e-6)


@pytest.mark.parametrize("method", ["interval", "quantiles", "var", "proba"])
def test_our_transformer_before_a_forecaster_refuses_intervals(method):
    y, _ = walks(60, 2)
    for pipeline in (
        hd.TimeSeriesPCA() * NaiveForecaster(),
        LogTransformer() * (hd.TimeSeriesPCA() * OURS),
    ):
        assert not pipeline.get_tag("capability:pred_int")
        with pytest.raises(NotImplementedError, match="TimeSeriesPCA before"):
            getattr(pipeline.fit(y), f"predict_{method}")([1])


@pytest.mark.parametrize("forecaster", [OURS, hd.PooledQuantileForecaster()])
def test_a_pipeline_of_ours_refuses_intervals_however_it_is_built(forecaster):
    steps = [LogTransformer(), hd.TimeSeriesPCA(), forecaster]
    pipeline = TransformedTargetForecaster(steps).fit(walks(60, 2)[0])
    assert pipeline.predict([1]).gt(1000).all(axis=None)
    for method in (pipeline.predict_interval, pipeline.predict_var):
        with pytest.raises(NotImplementedError, match="TimeSeriesPCA before"):
            method([1])
