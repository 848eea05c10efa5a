"""``score``, the stored horizon, and the configs ``warnings`` and ``remember_data``."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sktime_hdts as hd
from tests.catalogue import ESTIMATORS, FORECASTERS, fresh, over, use
from tests.support import small_panel

Y = small_panel(60, 3).set_axis(list("zam"), axis=1) + np.array([50, 100, 150])
X = small_panel(62, 1, seed=1).set_axis(["x"], axis=1)
FH = [1, 2, 3, 4]


def var():
    return hd.AutoVAR(1, ic=None)


def by_date(y):
    return y.stack().swaplevel().to_frame("y")


def percentage_error(actual, predicted):
    return np.nanmean(np.abs(1 - predicted / actual))


@pytest.mark.parametrize(
    "given",
    [
        Y[56:][list("maz")],
        Y[56:][::-1],
        Y[50:],
        Y[56:].to_numpy(),
        by_date(Y[56:]),
        by_date(Y[56:]).swaplevel(),
    ],
)
def test_score_matches_by_label(given):
    expected = percentage_error(Y[56:], var().fit(Y[:56]).predict(FH))
    for y in (Y[:56], by_date(Y[:56])):
        fitted = var().fit(y)
        if y.shape[1] == 1 and isinstance(given, np.ndarray):
            given = Y[56:][fitted.predict(1).index.get_level_values(0)].to_numpy()
        assert_allclose(fitted.score(given, fh=FH), expected)


def test_score_of_separate_models():
    y = pd.concat({"north": Y, "east": Y**2})
    is_past = y.index.get_level_values(1) < Y.index[56]
    fitted = var().fit(y[is_past], fh=FH)
    expected = percentage_error(y[~is_past], fitted.predict())
    assert_allclose(fitted.score(y[~is_past][::-1][list("maz")]), expected)


def test_score_skips_missing_values_and_tells_of_other_rows():
    fitted, gappy = var().fit(Y[:56], fh=FH), Y[56:].mask(np.eye(4, 3) > 0)
    assert_allclose(fitted.score(gappy), percentage_error(gappy, fitted.predict()))
    with pytest.raises(ValueError, match="no row of y at 2005-12"):
        fitted.score(Y[55:59])
    with pytest.warns(UserWarning, match="in order"):
        assert fitted.score(Y[56:].reset_index(drop=True)) == fitted.score(Y[56:])


@pytest.mark.parametrize(
    "call",
    [
        lambda f: f.predict(FH, X),
        lambda f: f.predict_interval(FH, X),
        lambda f: f.predict_quantiles(1, X, alpha=2.0),
        lambda f: f.predict_var(FH, X),
        lambda f: f.predict_proba(FH, X),
        lambda f: f.predict_covariance([0], X),
        lambda f: f.predict_conditional(f.predict(X=X)[:1], FH, X),
        lambda f: f.sample_paths([1], X, n_paths=0),
        lambda f: f.score(Y, X, fh=[1]),
        lambda f: f.update_predict_single(Y[-1:], FH, X),
    ],
)
def test_a_refused_call_keeps_the_horizon(call):
    fitted = var().fit(Y, X, fh=[1, 2])
    with pytest.raises(ValueError):
        call(fitted)
    assert list(fitted.fh) == [1, 2]


def test_separate_models_keep_their_horizons_too():
    y = pd.concat({"north": Y, "east": Y**2})
    fitted = var().fit(y, X[:60], fh=[1, 2])
    with pytest.raises(ValueError, match="needs X"):
        fitted.predict_interval(FH, X[60:])
    assert {len(f.fh) for f in (fitted, *fitted.forecasters_.iloc[:, 0])} == {2}


def said_by(estimator, y):
    with warnings.catch_warnings(record=True, action="always") as caught:
        use(estimator.fit(y[:50]), y)
        estimator.update(y[40:45])
    return [str(each.message) for each in caught if each.category is UserWarning]


@over(ESTIMATORS)
def test_warnings_can_be_switched_off(name):
    y = small_panel(60, 4)
    y = y.drop(y.index[[20, 55]])
    assert not said_by(fresh(name).set_config(warnings="off"), y)
    if name in FORECASTERS:  # the switch is not left off for others
        assert said_by(var(), y)


def test_warnings_of_a_forecast_can_be_switched_off():
    fitted = var().fit(Y, X)
    with pytest.warns(UserWarning, match="no value of 'x'"):
        fitted.predict_interval([2], X[61:])
    with warnings.catch_warnings(action="error", category=UserWarning):
        fitted.set_config(warnings="off").predict_interval([2], X[61:])


@pytest.mark.parametrize("form", [lambda x: x.copy(), lambda x: x.to_numpy().copy()])
def test_remember_data_keeps_a_copy_of_all_rows(form):
    first = form(X[:50])
    fitted = var().set_config(remember_data=True).fit(Y[:50], first)
    first *= 0
    fitted.update(Y[50:], form(X[50:60]))
    assert_frame_equal(fitted._y, Y)
    assert_allclose(fitted._X, X[:60])
    assert fitted._X.index.equals(Y.index)
    assert fitted.fit(Y)._X is None
