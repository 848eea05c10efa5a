"""``pretrain``: what series share is learned once, and a later fit reuses it."""

import pickle
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from sktime.split import ExpandingWindowSplitter

from sktime_hdts import (
    AutoHDForecaster,
    PooledQuantileForecaster,
    RegimeForecaster,
    backtest,
)
from sktime_hdts.core.inference.holdout import Holdout
from sktime_hdts.core.models.quantile import network, pooled_quantiles
from sktime_hdts.core.preparation.regressors import fitting
from sktime_hdts.core.preparation.regressors.effects import effects_of

BOTH = pytest.mark.parametrize("cls", [AutoHDForecaster, PooledQuantileForecaster])
FH = list(range(1, 13))
MONTHS = pd.period_range("2015-01", periods=84, freq="M")


def sales(p, seed=0):
    """Values and their means, with a peak each December."""
    rng = np.random.default_rng(seed)
    season = 1 + 0.8 * (MONTHS.month == 12) + 0.2 * np.sin(MONTHS.month * np.pi / 6)
    means = np.outer(season, rng.lognormal(4, 1, p))
    y = pd.DataFrame(means * rng.lognormal(0, 0.05, means.shape), MONTHS)
    return y.add_prefix(f"s{seed}_"), means


@cache
def pretrained(cls):
    return cls().pretrain(sales(60)[0][:60], fh=FH)


def error(forecaster, means):
    return np.abs(forecaster.predict(FH).to_numpy() / means[-12:] - 1).mean()


def long(y):
    return y.unstack().dropna().rename_axis(["id", "time"]).to_frame("y")


def refuse(*args, **kwargs):
    raise AssertionError("This was to be reused.")


@BOTH
def test_a_later_fit_trains_no_regression_and_holds_nothing_out(cls, monkeypatch):
    y, means = sales(20, seed=1)
    alone, forecaster = cls().fit(y[:-12], fh=FH), pretrained(cls).clone()
    monkeypatch.setattr(pooled_quantiles, "_fit_anchor", refuse)
    monkeypatch.setattr(Holdout, "of", refuse)
    forecaster.fit(y[:-13], fh=FH).fit(y[:-13], fh=FH).update(y[-13:-12])
    assert error(forecaster, means) < 1.1 * error(alone, means) < 0.04
    assert "pretrained on 60 series" in forecaster.summary()


@BOTH
@pytest.mark.parametrize("n_rows", [4, 11])
@pytest.mark.parametrize("stamps", [lambda y: y, lambda y: y.to_timestamp(how="start")])
def test_one_young_series_gets_the_season_in_its_phase(cls, n_rows, stamps):
    y, means = sales(1, seed=2)
    young = stamps(y[-13 - n_rows : -13])  # it has not seen a December
    found = pretrained(cls).clone().fit(young).predict(FH).to_numpy()
    assert_allclose(found, means[-13:-1], rtol=0.12)


def test_a_block_with_another_season_keeps_its_own():
    y, means = sales(30, seed=3)
    y = y.set_axis(y.index + 5)
    assert error(pretrained(AutoHDForecaster).clone().fit(y[:-12]), means) < 0.05


@pytest.mark.filterwarnings("ignore:.* so unlike these")
def test_the_prior_of_the_lags_serves_a_short_series():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(150, 70))
    for row in range(2, 150):
        values[row] += 0.2 * values[row - 1] - 0.7 * values[row - 2]
    y = pd.DataFrame(values).add_prefix("s")
    taught = AutoHDForecaster(sp=1).pretrain(y.iloc[:, :60], fh=1)
    second_lags = [
        taught.clone()
        .fit(y.iloc[-14:, [j]])
        .impulse_response(2, kind="unit")
        .iloc[2, 0]
        for j in range(60, 70)
    ]
    assert np.median(np.abs(np.add(second_lags, 0.66))) < 0.13


@BOTH
def test_it_is_saved_cloned_and_forgotten_as_sktime_says(cls):
    y, taught = sales(5, seed=1)[0], pretrained(cls)
    fitted = taught.clone().fit(y)
    for other in (pickle.loads(pickle.dumps(taught)), fitted.clone()):
        assert other.state == "pretrained"
        assert_frame_equal(other.fit(y).predict([1, 30]), fitted.predict([1, 30]))
    assert list(fitted.get_pretrained_params()) == ["pretrained_"]
    assert fitted.set_params(sp=1).state == "new"
    assert fitted.fit(y).sp_ == 1


def test_any_layout_teaches_the_same():
    y, block = sales(6)[0], sales(2, seed=1)[0]
    two_columns = pd.concat({"a": long(y.iloc[:, :3])["y"]}, axis=1)
    two_columns["b"] = long(y.iloc[:, 3:])["y"].to_numpy()
    first, *others = (
        PooledQuantileForecaster().pretrain(each, fh=1).fit(block).predict(1)
        for each in (y, long(y), two_columns)
    )
    for other in others:
        assert_frame_equal(other, first)


def test_a_failed_call_leaves_the_fit():
    y = sales(5)[0]
    fitted = pretrained(PooledQuantileForecaster).clone().fit(y)
    before = fitted.predict(1)
    with pytest.raises(TypeError, match="at least 3 series; got 2"):
        fitted.pretrain(y.iloc[:, :2])
    with pytest.raises(ValueError, match="at least 3 rows"):
        fitted.clone().reset().pretrain(y[:2])
    with pytest.raises(ValueError, match="only missing values"):
        fitted.pretrain(y.assign(empty=np.nan))
    assert_frame_equal(fitted.predict(1), before)


def test_a_second_call_adds_to_the_first():
    taught, (y, means) = pretrained(PooledQuantileForecaster).clone(), sales(4, seed=1)
    taught.pretrain(y[-18:-12], fh=FH)  # too short to show a season
    assert taught.pretrained_.n_series == 64
    assert error(taught.fit(y[-18:-12]), means) < 0.06
    with pytest.warns(UserWarning, match="learns from these alone"):
        taught.pretrain(y.set_axis(pd.period_range("2020", periods=84, freq="D")))
    assert taught.pretrained_.n_series == 4


def test_a_second_call_does_not_interleave_first_and_last_days():
    y = sales(4)[0].to_timestamp()
    taught = PooledQuantileForecaster().pretrain(y, fh=1)
    with pytest.warns(UserWarning, match="learns from these alone"):
        taught.pretrain(y.set_axis(y.index + pd.offsets.MonthEnd()), fh=1)
    assert taught.fit(y, fh=1).sp_ == 12


@BOTH
def test_rows_of_another_frequency_are_learned_afresh(cls):
    y = sales(4, seed=1)[0].set_axis(pd.date_range("2020", periods=84))
    with pytest.warns(UserWarning, match="pretrained on rows of another frequency"):
        fitted = pretrained(cls).clone().fit(y, fh=1)
    assert_frame_equal(fitted.predict(), cls().fit(y, fh=1).predict())
    assert "pretrained" not in fitted.summary()


def test_a_season_that_pretraining_did_not_see_is_not_lost():
    flat = pd.DataFrame(np.random.default_rng(0).normal(size=(84, 10)), MONTHS)
    y, means = sales(10, seed=1)
    with pytest.warns(UserWarning, match="without the season of 12 rows"):
        fitted = PooledQuantileForecaster().pretrain(flat).fit(y[:-12])
    assert error(fitted, means) < 0.04


@BOTH
def test_series_that_the_pretrained_intervals_miss_are_learned_afresh(cls):
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.normal(100 + 3 * np.arange(84), size=(3, 84)).T, MONTHS)
    with pytest.warns(UserWarning, match="series so unlike these"):
        fitted = pretrained(cls).clone().fit(y, fh=FH)
    assert_frame_equal(fitted.predict(), cls().fit(y, fh=FH).predict())
    assert "pretrained" not in fitted.summary()


def test_a_shock_to_all_series_does_not_discard_what_was_pretrained():
    y = sales(30, seed=1)[0][:30]
    y.iloc[-4:] *= np.array([[0.5], [0.3], [0.6], [0.8]])
    assert "pretrained" in pretrained(PooledQuantileForecaster).clone().fit(y).summary()


def test_rows_without_dates_keep_a_season_and_a_phase_of_their_own():
    y = sales(20)[0].to_numpy()
    taught = PooledQuantileForecaster().pretrain(y, fh=FH)
    weekly = np.random.default_rng(0).normal(10 + np.arange(84) % 7, 0.3, (4, 84)).T
    with pytest.warns(UserWarning, match="without the season of 7 rows"):
        assert taught.clone().fit(weekly, fh=1).sp_ == 7
    assert "pretrained" in taught.clone().fit(y[:, :4], fh=1).summary()
    march_to_may = taught.fit(y[2:5, :1]).predict(FH)
    assert march_to_may[8] < 1.2 * y[4, 0]  # a February, and the 12th row of the array


def test_it_serves_inside_another_forecaster():
    y, means = sales(8, seed=1)
    outer = RegimeForecaster(forecaster=pretrained(AutoHDForecaster))
    assert error(outer.fit(y[:-12]), means) < 0.1


def promoted(p, seed):
    """Sales that double in a promotion, and rise by a third in the month after one."""
    rng = np.random.default_rng(seed)
    promotion = pd.DataFrame(1.0 * (rng.random((84, p)) < 0.2), MONTHS)
    rain = pd.DataFrame(rng.normal(size=(84, p)), MONTHS)
    lift = 2**promotion * (4 / 3) ** promotion.shift(fill_value=0)
    y = lift * rng.lognormal(4, 1, p) * rng.lognormal(0, 0.05, (84, p))
    return y, pd.concat(
        {"promotion": long(promotion)["y"], "rain": long(rain)["y"]}, axis=1
    )


@pytest.mark.parametrize("columns", [["promotion", "rain"], ["rain", "promotion"]])
def test_a_series_that_was_never_promoted_borrows_the_effect(columns, monkeypatch):
    taught = PooledQuantileForecaster().pretrain(*promoted(40, 0), fh=4)
    rng = np.random.default_rng(1)
    y = pd.DataFrame({"new": 50 * rng.lognormal(0, 0.05, 12)}, MONTHS[:12])
    X = pd.DataFrame({"promotion": 0.0, "rain": rng.normal(size=16)}, MONTHS[:16])
    X.iloc[13, 0] = 1.0
    monkeypatch.setattr(fitting, "select_terms", refuse)
    found = taught.fit(y, X[columns]).predict([1, 2, 3, 4], X[columns])
    assert_allclose(found["new"], [50, 100, 67, 50], rtol=0.08)


@pytest.mark.parametrize("seen", ["aaaaaaaa", "bbabbbab", "bcbcbccb"])
def test_the_effects_of_categories_are_borrowed_whichever_the_series_has_seen(seen):
    rng, lift = np.random.default_rng(0), {"a": 1.0, "b": 1.5, "c": 3.0}

    def table(kinds, p):
        X = pd.DataFrame({"kind": list(kinds)}, MONTHS[: len(kinds)])
        noise = rng.lognormal(0, 0.03, (len(X), p)) * np.geomspace(50, 500, p)
        return pd.DataFrame(noise, X.index).mul(X["kind"].map(lift), axis=0), X

    taught = PooledQuantileForecaster().pretrain(
        *table(rng.choice([*"aabc"], 84), 20), 3
    )
    y, X = table(seen + "abc", 1)
    fitted = pickle.loads(pickle.dumps(taught)).fit(y[:-3], X[:-3])
    assert_allclose(fitted.predict([1, 2, 3], X)[0], [50, 75, 150], rtol=0.1)


def test_the_network_serves_other_series(monkeypatch):
    rng = np.random.default_rng(0)
    days = pd.date_range("2020", periods=600)
    X = pd.DataFrame(rng.normal(size=(600, 2)), days, ["a", "b"])
    signal = (X["a"] + X["b"] + 2 * np.abs(X["a"] - X["b"])).to_numpy()[:, None]
    y = pd.DataFrame(signal + 0.2 * rng.normal(size=(600, 18)), days).add_prefix("s")
    taught = AutoHDForecaster().pretrain(y.iloc[:-20, :15], X, fh=1)
    monkeypatch.setattr(network, "fit_perceptron", refuse)
    block, fh = 100 + 10 * y.iloc[:, 15:], range(1, 21)
    fits = [taught.clone().fit(block[:-20], x) for x in (X, X.add_suffix("2"))]
    assert ["neural network" in each.summary() for each in fits] == [True, False]
    with_it, without = (
        (each.predict(fh, x) - block[-20:]).abs().mean(axis=None)
        for each, x in zip(fits, (X, X.add_suffix("2")), strict=True)
    )
    assert with_it < 0.8 * without


def test_a_first_sale_among_intermittent_series_is_no_launch():
    y = pd.DataFrame(np.random.default_rng(0).poisson(0.3, (30, 40)), MONTHS[:30])
    rare = pd.DataFrame({"rare": [0] * 29 + [4]}, y.index)
    fitted = PooledQuantileForecaster().pretrain(y, fh=FH).fit(rare)
    assert fitted.predict(FH).to_numpy().max() < 1.5


def test_a_backtest_warns_if_pretraining_has_seen_its_test_rows():
    y, taught = sales(4, seed=1)[0], {"taught": pretrained(PooledQuantileForecaster)}
    with pytest.warns(UserWarning, match="taught was pretrained on rows up to 2019-12"):
        backtest(y[:62], taught, ExpandingWindowSplitter(1, 59), progress=False)
    with warnings.catch_warnings(action="error", category=UserWarning):
        backtest(y[:62], taught, ExpandingWindowSplitter(1, 60), progress=False)


def test_random_walks_do_not_get_the_intervals_of_stationary_series():
    rng, months = (
        np.random.default_rng(0),
        pd.period_range("2010", periods=120, freq="M"),
    )
    calm = 100 + lfilter([1], [1, -0.5], rng.normal(size=(120, 80)), axis=0)
    taught = PooledQuantileForecaster(sp=1).pretrain(pd.DataFrame(calm, months), fh=FH)
    for walks in 100 + rng.normal(size=(6, 120, 20)).cumsum(axis=1):
        with pytest.warns(UserWarning, match="so unlike these"):
            taught.clone().fit(pd.DataFrame(walks, months), fh=FH)


def test_an_effect_is_exponential_only_over_the_rows_that_have_values():
    rng = np.random.default_rng(0)
    x = np.r_[np.full(20, 6.0), rng.uniform(-1, 1, 200)]
    logs = 4 + 0.5 * x - 0.3 * np.abs(x) + 0.02 * rng.normal(size=(6, 220))
    y = pd.DataFrame(np.where(x[:, None] < 6, np.exp(logs.T), np.nan))
    fitted = PooledQuantileForecaster(sp=1).fit(y, pd.DataFrame({"x": x}), fh=1)
    effects = effects_of(fitted._model)
    assert effects.terms and effects.multiplicative.all()
    assert_allclose(effects.seen[1], 0.2, atol=0.1)
