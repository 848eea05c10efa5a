"""Series that first appear in ``update``."""

import copy
import pickle
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sktime_hdts import (
    AutoHDForecaster,
    AutoVAR,
    FactorForecaster,
    PooledQuantileForecaster,
)
from sktime_hdts.core.inference.holdout import Holdout
from sktime_hdts.core.models.quantile import pooled_quantiles
from sktime_hdts.datasets import make_factors
from tests.forecasting.test_pretrain import BOTH, FH, long, promoted, refuse, sales

Y, MEANS = sales(24)
OLD, NEW = Y.columns[:20], Y.columns[20:]


@cache
def _fitted(cls):
    return cls().fit(Y[OLD][:67], fh=FH)


def fitted(cls):
    return copy.copy(_fitted(cls))


@BOTH
def test_new_series_borrow_the_season_and_the_old_are_untouched(cls, monkeypatch):
    forecaster = fitted(cls)
    plain = fitted(cls).update(Y[OLD][67:71], update_params=False)
    monkeypatch.setattr(pooled_quantiles, "_fit_anchor", refuse)
    monkeypatch.setattr(Holdout, "of", refuse)
    forecaster.update(Y[67:71].iloc[:, ::-1], update_params=False)
    points = forecaster.predict()
    assert points.columns.tolist() == [*OLD, *NEW[::-1]]
    assert_allclose(points[NEW], MEANS[71:83, 20:], rtol=0.15)
    assert_frame_equal(points[OLD], plain.predict())
    assert_frame_equal(forecaster.predict_interval()[OLD], plain.predict_interval())
    assert_frame_equal(forecaster.predict_var()[OLD], plain.predict_var())
    assert forecaster.effects_.index.equals(points.columns)
    assert "added after the last fit: 's0_23'" in forecaster.summary()
    loaded = pickle.loads(pickle.dumps(forecaster))
    assert_frame_equal(loaded.predict(), points)


@BOTH
def test_a_refit_equals_a_fit_to_all(cls):
    whole = Y[:71].copy()
    whole.loc[whole.index[:67], NEW] = np.nan
    stepwise = fitted(cls).update(Y[67:69], update_params=False).update(Y[69:71])
    assert_frame_equal(stepwise.predict(), cls().fit(whole, fh=FH).predict())


def test_they_come_one_by_one_in_a_collection():
    forecaster = AutoHDForecaster().fit(long(Y[OLD][:60]), fh=1)
    fits = []
    for row in range(60, 70):
        columns = [*OLD, *NEW[: 1 + (row >= 62)]]
        with warnings.catch_warnings(action="error", category=UserWarning):
            forecaster.update(long(Y[columns][row : row + 1]), update_params=False)
        fits.append(forecaster._model.new.n_rows)
    assert fits == [61, 62, 63, 64, 64, 66, 66, 66, 66, 70]
    found = forecaster.predict()["y"].droplevel("time")
    assert_allclose(found[NEW[:2]], MEANS[70, 20:22], rtol=0.12)
    assert len(forecaster.differenced_) == 22


def test_a_whole_history_comes_alone_and_joins_the_paths():
    y = make_factors(n_rows=150, n_series=12, random_state=0).data
    y["twin"] = y.iloc[:, 0] + 0.1 * y.iloc[:, 1]
    y.loc[100, "twin"] = 500.0
    forecaster = AutoHDForecaster().fit(long(y.iloc[:, :-1]), fh=1)
    forecaster.update(long(y[["twin"]]), update_params=False)
    events = forecaster.events_
    assert events[events["series"] == "twin"]["start"].tolist() == [100]
    covariance = forecaster.predict_covariance().to_numpy()
    assert_allclose(np.diag(covariance), forecaster.predict_var().iloc[:, 0], rtol=0.02)
    assert covariance[0, -1] > 0.9 * np.sqrt(covariance[0, 0] * covariance[-1, -1])
    assert np.isfinite(forecaster.predict_residuals().loc["twin"][30:]).all(axis=None)


def test_the_errors_of_later_rows_are_aligned_in_time():
    y = make_factors(n_rows=160, n_series=8, random_state=0).data
    y["twin"] = 2 * y.iloc[:, 0]
    forecaster = AutoHDForecaster().fit(y.iloc[:155, :-1], fh=1)
    paths = forecaster.update(y, update_params=False).sample_paths(random_state=0)
    assert paths.corr().iloc[0, -1] > 0.8


def test_a_new_series_borrows_the_effects_and_needs_its_regressors():
    y, X = promoted(21, 0)
    y, X = y.add_prefix("s"), X.rename(index="s{}".format, level=0)
    is_new = X.index.get_level_values(0) == "s20"
    forecaster = PooledQuantileForecaster().fit(y.iloc[:80, :20], X[~is_new], fh=[1, 2])
    X.loc[is_new, "promotion"] = 1.0 * (np.arange(84) == 81)
    new = long(pd.DataFrame({"s20": [50.0, 52, 49, 51, 48, 50]}, y.index[74:80]))
    with pytest.raises(ValueError, match="has none for the new series 's20'"):
        forecaster.update(new, update_params=False)
    forecaster.update(new, X[is_new], update_params=False)
    assert_allclose(forecaster.predict(X=X).loc["s20", "y"], [50, 100], rtol=0.1)


@BOTH
@pytest.mark.parametrize("update_params", [False, True])
def test_a_block_that_lacks_a_column_is_refused(cls, update_params):
    forecaster, block = fitted(cls), Y[67:69]
    for wrong in (block[OLD[1:]], block.iloc[:, 1:], block[NEW]):
        with pytest.raises(ValueError, match="missing 's0_0'"):
            forecaster.update(wrong, update_params=update_params)
    with pytest.raises(ValueError, match="24 columns, not 20"):
        forecaster.update(block.to_numpy(), update_params=update_params)
    with pytest.raises(ValueError, match="only missing values in columns 'x'"):
        forecaster.update(block[OLD].assign(x=np.nan), update_params=update_params)
    assert_frame_equal(forecaster.predict(), _fitted(cls).predict())


def test_the_outliers_of_a_new_series_are_listed():
    y = Y[:67].copy()
    y.loc[y.index[30], NEW[0]] *= 9
    forecaster = fitted(PooledQuantileForecaster).update(y, update_params=False)
    found = vars(forecaster).pop("outliers_")
    assert_frame_equal(forecaster.outliers_, found)  # as a long panel finds them
    assert found.loc[found["series"] == NEW[0], "time"].tolist() == [y.index[30]]


def test_a_renamed_instance_is_pointed_out():
    forecaster, block = fitted(PooledQuantileForecaster), Y[OLD][67:69]
    with pytest.raises(ValueError, match="missing 's0_0'"):
        forecaster.update(long(block.rename(columns=str.upper)))
    with pytest.warns(UserWarning, match="'x' as new series.* no new rows of 's0_3'"):
        forecaster.update(long(block.rename(columns={"s0_3": "x"})))


@pytest.mark.filterwarnings("error::UserWarning")
def test_other_forecasters_need_a_refit_and_must_take_gaps():
    forecaster = FactorForecaster().fit(Y[OLD][:60])
    with pytest.raises(ValueError, match="Pass update_params=True"):
        forecaster.update(Y[60:70], update_params=False)
    assert_allclose(forecaster.update(Y[60:70]).predict(1), MEANS[70:71], rtol=0.25)
    with pytest.raises(ValueError, match="unexpected 's0_2'"):
        AutoVAR().fit(Y.iloc[:60, :2]).update(Y.iloc[60:, :3])


@pytest.mark.parametrize("shared", [False, True])
def test_the_regressors_of_one_series_do_not_replace_the_others(shared):
    y, X = promoted(6, 0)
    if shared:
        X["rain"] = np.tile(X.loc[0, "rain"], 6)
    forecaster = PooledQuantileForecaster().fit(long(y[:80]), X, fh=1)
    revised = X.copy()
    revised.loc[(0, y.index[79]), "rain"] += 5
    one = revised.index.get_level_values(0) == 0
    forecaster.update(long(y[[0]][70:80]), revised[one])
    expected = PooledQuantileForecaster().fit(long(y[:80]), revised, fh=1)
    assert_frame_equal(forecaster.predict(X=X), expected.predict(X=X))


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_new_series_that_has_ended_leaves_the_cutoff():
    forecaster = fitted(PooledQuantileForecaster)
    forecaster.update(long(Y[NEW[:1]][:60]), update_params=False)
    assert forecaster.cutoff[0] == Y.index[66]
    assert_allclose(forecaster.predict().loc[NEW[0], "y"], MEANS[67:79, 20], rtol=0.12)
