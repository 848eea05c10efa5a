"""Updates: no row after the cutoff, one rule for unlabelled rows, and no half-done call."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter
from sktime.transformations.exponent import ExponentTransformer

import sktime_hdts as hd
from sktime_hdts.forecasting._history.forecasts import Predictor
from tests.catalogue import FH, FORECASTERS, OTHERS, fresh, over, use
from tests.support import small_panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DATA = small_panel(62, 4)
Y, X = DATA.iloc[:60, :3], DATA.iloc[:, 3:]


@over(FORECASTERS)
def test_no_method_sees_a_row_after_its_cutoff(name):
    honest, informed = fresh(name).fit(Y[:57], X), fresh(name).fit(Y, X)
    expected = honest.predict([1, 2], X)
    cv = SlidingWindowSplitter([1, 2], window_length=57, step_length=9)
    assert_allclose(informed.update_predict(Y, cv, X), expected)
    assert_allclose(honest.update_predict(Y, cv, X, update_params=False), expected)
    with pytest.warns(UserWarning, match="now start after that row"):
        assert_frame_equal(
            informed.update_predict_single(Y[55:57], [1, 2], X), expected
        )
    for method in (
        "predict_interval",
        "predict_quantiles",
        "predict_var",
        "predict_covariance",
    ):
        found, wanted = (getattr(each, method)(FH, X) for each in (informed, honest))
        assert_frame_equal(found, wanted)
    assert_frame_equal(informed.predict_residuals(), honest.predict_residuals())
    assert_frame_equal(informed.predict_residuals(Y, X), honest.predict_residuals(Y, X))
    assert_frame_equal(
        *(
            each.sample_paths(FH, X, n_paths=2, random_state=0)
            for each in (informed, honest)
        )
    )


def test_update_predict_is_honest_inside_a_pipeline_and_for_a_foreign_model():
    cv = ExpandingWindowSplitter(1, initial_window=57)
    for model in (
        ExponentTransformer(1, offset=0) * hd.AutoVAR(2, ic=None),
        hd.FactorForecaster(forecaster=NaiveForecaster("mean")),
    ):
        honest = pd.concat([model.clone().fit(Y[:n]).predict(1) for n in (57, 58, 59)])
        assert_allclose(model.clone().fit(Y).update_predict(Y, cv), honest)


def test_update_predict_warns_of_parameters_from_later_rows():
    cv = ExpandingWindowSplitter(1, initial_window=57)
    with pytest.warns(UserWarning, match="fitted on the rows up to 2005-12"):
        hd.AutoVAR().fit(Y).update_predict(Y, cv, update_params=False)


@pytest.mark.parametrize("fh", [1, [1, 2]])
@pytest.mark.parametrize("y", [Y, Y["s0"]], ids=["frame", "series"])
def test_update_predict_has_sktimes_form(y, fh):
    cv = SlidingWindowSplitter(fh, window_length=2, start_with_window=False)
    found, expected = (
        model.fit(y[:54]).update_predict(y[54:], cv)
        for model in (hd.AutoVAR(0), NaiveForecaster())
    )
    assert type(found) is type(expected)
    assert_frame_equal(pd.DataFrame(found).isna(), pd.DataFrame(expected).isna())


def as_polars(values):
    return pytest.importorskip("polars").from_numpy(
        values, list(Y.columns), orient="row"
    )


@over(["VAR", "AutoHDForecaster", *OTHERS])
@pytest.mark.parametrize("first", [0, 50])
@pytest.mark.parametrize("contain", [np.asarray, as_polars])
def test_unlabelled_rows_follow_unless_they_repeat_the_history(name, first, contain):
    def state(fitted):
        return fitted.summary(), np.asarray(use(fitted, Y)).round(8).tolist()

    rows, expected = contain(Y.to_numpy()[first:]), fresh(name).fit(Y)
    assert state(fresh(name).fit(Y[:50]).update(rows)) == state(expected)
    if name in FORECASTERS:
        found = fresh(name).fit(Y[:50]).update_predict_single(rows, FH)
        assert_frame_equal(found, expected.predict(FH))
        cv = ExpandingWindowSplitter(1, initial_window=59 - first)
        found = fresh(name).fit(Y[:50]).update_predict(rows, cv)
        assert_frame_equal(found, fresh(name).fit(Y[:59]).predict(1))


def test_an_array_may_repeat_a_history_that_had_absent_rows():
    y = Y.drop(Y.index[7])
    fitted = fresh("AR").fit(y[:50]).update(y.to_numpy())
    assert_frame_equal(fitted.predict(1), fresh("AR").fit(y).predict(1))


def test_residuals_of_an_array_are_those_of_its_rows():
    fitted = hd.AutoVAR().fit(Y[:50])
    for rows in (Y[:30], Y[50:], Y):
        assert_allclose(
            fitted.predict_residuals(rows.to_numpy()), fitted.predict_residuals(rows)
        )


@pytest.mark.parametrize("collection", [False, True])
def test_a_failed_or_reset_update_predict_changes_nothing(collection):
    def rows(table, start, stop):
        part = table[start:stop]
        return pd.concat({"a": part, "b": -part}) if collection else part

    fitted = hd.AutoVAR(1).fit(rows(Y, 0, 50), rows(X, 0, 50))
    expected = fitted.predict(1, rows(X, 50, 51))
    for call in (
        lambda: fitted.update_predict(
            rows(Y, 50, 60), X=rows(X, 50, 55), reset_forecaster=False
        ),
        lambda: fitted.update_predict_single(rows(Y, 50, 55), 1, rows(X, 50, 55)),
    ):
        with pytest.raises(ValueError, match="needs X at"):
            call()
        assert_frame_equal(fitted.predict(1, rows(X, 50, 51)), expected)
    fitted.update_predict(rows(Y, 50, 53), X=rows(X, 50, 53))
    assert_frame_equal(fitted.predict(1, rows(X, 50, 51)), expected)


def test_a_failed_update_predict_leaves_the_detector_as_it_was():
    detector = fresh("SparsifiedBinarySegmentation").fit(Y[:59])
    before = detector.summary()
    with pytest.raises(ValueError, match="at least 6 rows"):
        detector.update_predict(Y[59:])
    assert detector.summary() == before


@over(
    [
        "VAR",
        "FactorForecaster",
        "FactorAugmentedAR",
        "AutoHDForecaster",
        "RegimeForecaster",
    ]
)
def test_the_last_rows_give_the_forecast_of_all_rows(name, monkeypatch):
    y = small_panel(1200, 3)
    regressor = small_panel(1205, 1, seed=1).add_prefix("x")

    def forecast(fitted):
        fitted.update(y[1197:], regressor, update_params=False)
        return fitted.predict_interval(FH, regressor)

    fitted = fresh(name).fit(y[:1197], regressor)
    found = forecast(fitted)
    monkeypatch.setattr(Predictor, "_first_needed", lambda *_: 0)
    assert_allclose(forecast(fitted), found, atol=1e-8)
