import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter

from sktime_hdts import AutoVAR, backtest
from sktime_hdts.core.numerics.progress import reporting_to
from sktime_hdts.forecasting._baselines import RandomWalk, SeasonalNaive
from tests.support import small_panel

CV = ExpandingWindowSplitter([1, 3], initial_window=100, step_length=2)
AR = AutoVAR(1, structure="diagonal")


class Fragile(NaiveForecaster):
    def _fit(self, y, X, fh):
        if len(y) == 104:
            raise RuntimeError("<b>too long</b>")
        return super()._fit(y, X, fh)


def test_scores_equal_the_definitions():
    y, models = small_panel(), {"AR": AR, "VAR": AutoVAR(1)}
    result = backtest(y, models, CV, coverage=0.8)
    losses, levels = {}, np.arange(1, 10) / 10
    scale = np.array([y.iloc[:n].diff(12).abs().mean() for n in range(100, 118, 2)])
    for name, model in models.items():
        fits = [model.clone().fit(y.iloc[:n]) for n in range(100, 118, 2)]
        actual = y.iloc[102:120:2].to_numpy()
        quantiles = np.array(
            [f.predict_quantiles([3], alpha=list(levels)) for f in fits]
        )
        deciles = actual[..., None] - quantiles.reshape(9, 6, 9)
        misses = deciles[..., ::4]
        losses[name] = (misses[..., 1] ** 2).mean(axis=0)
    expected = {
        "mse": losses["VAR"].mean(),
        "mae": np.abs(misses[..., 1]).mean(),
        "relative_mse": np.exp(np.log(losses["VAR"] / losses["AR"]).mean()),
        "coverage": ((misses[..., 0] > 0) & (misses[..., 2] < 0)).mean(),
        "pinball": (misses * ([0.1, 0.5, 0.9] - 1.0 * (misses < 0))).mean(),
        "mase": (np.abs(misses[..., 1]) / scale).mean(),
        "quantile_loss": np.mean(
            2 * deciles * (levels - (deciles < 0)) / scale[..., None]
        ),
    }
    assert result.scores_by_horizon.loc["VAR", 3][
        list(expected)
    ].to_dict() == pytest.approx(expected)
    assert_allclose(result.errors("VAR", 3), misses[..., 1])
    assert result.scores.loc["AR", "relative_mse"] == 1


@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
def test_agrees_with_evaluate(strategy):
    data, cv = small_panel(), SlidingWindowSplitter([1, 2], 90, 7)
    y, X = data.iloc[:, :4], data.iloc[:, 4:]
    table = evaluate(
        AutoVAR(), cv, y, X, strategy, MeanSquaredError(), error_score="raise"
    )
    found = backtest(y, {"AR": AutoVAR()}, cv, X, strategy).scores.loc["AR", "mse"]
    assert found == pytest.approx(table["test_MeanSquaredError"].mean())


def test_defaults():
    y = small_panel(40, 3)
    result = backtest(y, cv=ExpandingWindowSplitter(1, initial_window=38))
    assert {"VAR", "restricted VAR", "shrunk VAR", "AR", "AutoHDForecaster"} < set(
        result.scores.index
    )
    assert (result.scores["status"] == "ok").all()
    assert_allclose(result.errors("naive"), y.diff().iloc[-2:], atol=1e-12)
    assert_allclose(result.errors("seasonal naive"), y.diff(12).iloc[-2:], atol=1e-12)


def test_the_baseline_knows_the_season_unless_told_otherwise():
    y = small_panel()
    y += 30 * np.random.default_rng(0).normal(size=(12, 6))[y.index.month - 1]
    cv = ExpandingWindowSplitter([1, 2, 3], initial_window=111, step_length=3)
    scores = backtest(y, SeasonalNaive(12), cv).scores
    assert scores.loc["SeasonalNaive", "relative_mse"] > 1
    assert backtest(y, SeasonalNaive(12), cv, sp=1).scores.index[0] == "SeasonalNaive"


def test_the_naive_forecast_of_a_late_series_is_its_own_last_value():
    y = small_panel()
    y.iloc[-2, 0] = np.nan
    result = backtest(y, {"AR": RandomWalk()}, ExpandingWindowSplitter(1, 119))
    assert_allclose(result.predictions.iloc[0], y.iloc[:-1].ffill().iloc[-1])


def test_scores_by_series():
    y = small_panel().assign(flat=1.0)
    result = backtest(y, {"AR": AR, "VAR": AutoVAR(1)}, CV)
    found, overall = result.scores_by_series.loc["VAR"], result.scores.loc["VAR"]
    squares = pd.concat([result.errors("VAR", horizon) ** 2 for horizon in (1, 3)])
    assert_series_equal(found["mse"], squares.mean(), check_names=False)
    assert found.loc["flat", ["relative_mse", "mase"]].isna().all()
    assert_allclose(np.log(found["relative_mse"]).mean(), np.log(overall.relative_mse))
    assert_allclose(found["quantile_loss"].mean(), overall.quantile_loss)


@pytest.mark.parametrize(("steps", "has_pvalue"), [(6, True), (7, False)])
def test_overlapping_horizons_need_more_origins(steps, has_pvalue):
    cv = ExpandingWindowSplitter([1, steps], initial_window=97 - steps)
    models = {"AR": AR, "VAR": AutoVAR(1)}
    result = backtest(small_panel(), models, cv, None, "no-update_params", None)
    pvalues = result.scores_by_horizon.loc["VAR", "dm_pvalue"]
    assert pvalues.notna().tolist() == [True, has_pvalue]


class Talkative(AutoVAR):
    def _fit_model(self, panel, exog):
        warnings.warn(f"Order {self.max_lags}, {len(exog)} rows.", stacklevel=1)
        warnings.warn("Never mind.", RuntimeWarning, stacklevel=1)
        return super()._fit_model(panel, exog)


@pytest.mark.parametrize("backend", [None, "threading"])
def test_each_forecaster_warns_once(backend):
    models = {"AR": AR, "one": Talkative(1), "two": Talkative(2)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("ignore", category=RuntimeWarning)
        result = backtest(small_panel(), models, CV, backend=backend)
        warnings.warn("Afterwards.", stacklevel=1)
    one, two, afterwards = (str(each.message) for each in caught)
    assert one.startswith("In the backtest, 'one' warned: Order 1, 100 rows.")
    assert "6 more" in two and afterwards == "Afterwards."
    assert caught[0].filename == __file__
    assert result.warnings["two"] == [f"Order 2, {n} rows." for n in range(100, 118, 2)]


def test_broken_quantiles_leave_the_point_scores():
    class Pointed(AutoVAR):
        def _predict_quantiles(self, fh, X, alpha):
            return super()._predict_quantiles(fh, X, alpha) * np.nan

    with pytest.warns(UserWarning, match="quantiles failed"):
        row = backtest(small_panel(), {"AR": Pointed(1)}, CV).scores.loc["AR"]
    assert row["mase"] > 0 and np.isnan(row["quantile_loss"])


@pytest.mark.parametrize("backend", [None, "threading"])
def test_one_failed_fold_fails_the_model_with_its_reason(backend):
    result = backtest(
        small_panel(110, 2), [Fragile(), NaiveForecaster()], CV, backend=backend
    )
    row = result.scores.loc["Fragile"]
    assert row["status"] == "failed: RuntimeError at cutoff 2009-08: <b>too long</b>"
    assert row.drop("status").isna().all()
    assert result.scores.loc["NaiveForecaster", "status"] == "ok"
    assert "&lt;b&gt;too long" in result._repr_html_()


def test_only_observed_values_are_scored():
    y = small_panel()
    y.iloc[110, 0] = y.iloc[:105, 5] = np.nan
    with pytest.warns(UserWarning, match="leaves out 's5'"):
        result = backtest(y, AutoVAR())
    errors = result.errors("AR")
    assert errors.isna().to_numpy().sum() == 1
    assert result.scores.loc["AR", "mse"] == pytest.approx(np.nanmean(errors**2))
    assert "NaN in columns 's0'" in result.scores.loc["AutoVAR", "status"]


def test_constant_series_do_not_spoil_the_ratio():
    y = small_panel()
    scores = [
        backtest(data, {"AR": AR, "VAR": AutoVAR()}, CV).scores["relative_mse"]
        for data in (y, y.assign(flat=1))
    ]
    assert_allclose(*scores)


@pytest.mark.parametrize("backend", [None, "threading"])
def test_progress_counts_folds(backend):
    heard = []
    with reporting_to(lambda *steps: heard.append(steps)):
        backtest(
            small_panel(), {"AR": AutoVAR(1), "b": AutoVAR(2)}, CV, backend=backend
        )
    assert heard == [(done, 18) for done in range(1, 19)]


def test_bad_arguments():
    y = small_panel()
    with pytest.raises(ValueError, match="cv must be None or an sktime splitter"):
        backtest(y, cv=5)
    with pytest.raises(ValueError, match="forecasters must be"):
        backtest(y, ["VAR"])
    with pytest.raises(ValueError, match="needs X at 2010-12"):
        backtest(y, X=y.iloc[:-1])


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask", None)
    with pytest.raises(ImportError, match='Install the "dask" extra'):
        backtest(small_panel(), AutoVAR(), backend="dask")
