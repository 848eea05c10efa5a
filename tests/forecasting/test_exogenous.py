"""What a model is handed for an ``X``: shared and own regressors, dummies and gaps."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sktime.forecasting.compose import ForecastingPipeline
from sktime.transformations.exponent import ExponentTransformer
from sktime.transformations.lag import Lag

import sktime_hdts as hd
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.forecasting._base import ModelForecaster
from tests.catalogue import FORECASTERS, fresh, over
from tests.support import small_panel

DAYS = pd.date_range("2021-01-01", periods=63)
RNG = np.random.default_rng(0)
Y = pd.DataFrame(RNG.normal(size=(63, 3)), DAYS, ["c", "a", "b"])
PRICE = pd.DataFrame(RNG.normal(size=(63, 3)), DAYS, Y.columns)
HEAT = pd.DataFrame({"heat": RNG.normal(size=63)}, DAYS)
OWN = pd.concat(
    {name: HEAT.assign(price=PRICE[name])[["price", "heat"]] for name in "abc"}
)
EVENT = pd.DataFrame({"event": np.where(np.arange(63) % 6, "none", "sale")}, DAYS)
SALES = Y / 100 + 10 * (EVENT == "sale").to_numpy()


class Probe(ModelForecaster):
    """Keeps what it was handed."""

    _tags = {"capability:missing_values": True}

    def _fit_model(self, panel, exog):
        self.exog_, self.names_ = exog, list(self._regressor_names(exog))
        return fit_series_ar(panel.values, 1)


def ar():
    return hd.AutoVAR(0, structure="diagonal")


def until(collection, n):
    return collection[collection.index.get_level_values(1) < DAYS[n]]


@pytest.mark.parametrize("X", [OWN, OWN.swaplevel().sample(frac=1, random_state=0)])
def test_a_collection_gives_each_series_its_own_regressors(X):
    for probe in (Probe().fit(Y, X), Probe().fit(Y[:50], X).update(Y[50:], X)):
        assert probe.names_ == ["heat", "price"]
        assert_array_equal(probe.exog_.shared, HEAT)
        assert_array_equal(probe.exog_.own[:, 0], PRICE)


def test_every_series_needs_its_regressors():
    with pytest.raises(ValueError, match="no rows for the series 'b'"):
        Probe().fit(Y, OWN.drop("b"))


@over(FORECASTERS)
def test_every_forecaster_uses_each_series_own_regressors(name):
    y = (Y + 10 * PRICE).stack(future_stack=True).swaplevel().sort_index().to_frame("v")
    found = fresh(name).fit(until(y, 60), until(OWN, 60)).predict(3, OWN)
    assert (found - y).dropna().abs().max(axis=None) < 5


def test_a_shared_regressor_may_come_to_differ_between_the_series():
    price = pd.concat(dict.fromkeys(Y, HEAT["heat"]), axis=1)
    price.iloc[60:] = PRICE[60:]
    X, y = price.unstack().to_frame("price"), Y / 100 + 10 * price
    fitted = ar().fit(y[:60], X)
    with pytest.warns(UserWarning, match="now differs"):
        assert_allclose(fitted.predict(3, X), y[60:], atol=0.1)
    with pytest.warns(UserWarning, match="now differs"):
        fitted.update(y[60:61], X, update_params=False)
    assert_allclose(fitted.predict(2, X), y[61:], atol=0.1)


@pytest.mark.parametrize(
    "X", [EVENT, EVENT.astype("category"), EVENT.where(EVENT == "sale")]
)
def test_categories_become_dummies(X):
    assert Probe().fit(Y, X).names_ == ["event_sale"]
    assert_allclose(
        ar().fit(SALES[:60], X[:60]).predict(3, X[60:]), SALES[60:], atol=0.1
    )


def test_a_new_category_has_no_effect_until_a_refit():
    X = EVENT.copy()
    X.iloc[[55, 58, 61]] = "fair"
    y = SALES + 5 * (X == "fair").to_numpy()
    fitted = ar().fit(y[:54], X)
    with pytest.warns(UserWarning, match="not fitted with 'event_fair'"):
        assert_allclose(fitted.predict([2], X), 0, atol=0.1)
    found = fitted.update(y[54:60], X).predict(3, X)
    assert_frame_equal(found, ar().fit(y[:60], X).predict(3, X))
    assert_allclose(found, y[60:], atol=0.1)


def test_holiday_columns_may_come_and_go():
    def features(
        rows,
    ):  # as HolidayFeatures does: a column for each holiday in the rows
        names = (
            EVENT["event"].mask(DAYS[5] == DAYS, "past").mask(DAYS[61] == DAYS, "new")
        )
        return pd.get_dummies(names[rows], dtype=int).drop(
            columns="none", errors="ignore"
        )

    fitted = ar().fit(SALES[:60], features(slice(60)))
    with (
        pytest.warns(UserWarning, match="'past', absent"),
        pytest.warns(UserWarning, match="not fitted with 'new'"),
    ):
        assert_allclose(
            fitted.predict(3, features(slice(60, 63))), SALES[60:], atol=0.1
        )
    with pytest.warns(UserWarning, match="absent from X"):
        fitted.update(SALES[60:62], features(slice(60, 62)))
        assert_allclose(fitted.predict(1, features(slice(62, 63))), 0, atol=0.1)


def test_an_ordinary_regressor_may_not():
    fitted = ar().fit(Y[:60], HEAT.assign(price=PRICE["a"]))
    with pytest.raises(ValueError, match="missing 'price'"):
        fitted.predict(1, HEAT)
    with pytest.raises(ValueError, match="unexpected 'wind'"):
        fitted.predict(1, HEAT.assign(price=2.0, wind=3.0))
    with pytest.raises(ValueError, match="'price' of X held numbers"):
        fitted.predict(1, HEAT.assign(price="high"))
    with pytest.raises(ValueError, match=r'too many to be categories.*decimal=","'):
        ar().fit(Y, HEAT.map(lambda x: f"{x:.4f}".replace(".", ",")))


def test_a_gap_in_x_is_filled_and_one_ahead_warns():
    X = HEAT.cumsum() + 100
    gappy = X.mask(X.index.isin(DAYS[[0, 30, 61]])[:, None])
    assert_allclose(Probe().fit(Y, gappy).exog_.shared[1:], X[1:], atol=3)
    fitted = ar().fit(Y[:60] + X[:60].to_numpy(), gappy)
    with pytest.warns(UserWarning, match="no value of 'heat'"):
        assert_allclose(fitted.predict(3, gappy).mean(axis=1), X["heat"][60:], atol=3)


def test_x_may_lack_the_rows_that_y_lacks():
    y, X = Y.drop(DAYS[[20, 57]]), HEAT.drop(DAYS[[20, 57]])
    fitted = ar().fit(y[:50], X).update(y[50:-3], X)
    expected = ar().fit(y.reindex(DAYS[:60]), X.reindex(DAYS))
    assert_frame_equal(fitted.predict(3, X), expected.predict(3, X), check_freq=False)
    with pytest.raises(ValueError, match="needs X at 2021-01-21"):
        ar().fit(Y, X)


@over(FORECASTERS)
def test_the_tag_for_missing_values_covers_x(name):
    pipeline = Lag(1, index_out="original") ** fresh(name)
    if fresh(name).get_tag("capability:missing_values"):
        assert (
            pipeline.fit(Y[:60], HEAT[:60]).predict(3, HEAT[60:]).notna().all(axis=None)
        )
    else:
        with pytest.raises(ValueError, match="NaN in columns 'lag_1__heat' of X"):
            pipeline.fit(Y[:60], HEAT[:60])


def test_an_array_has_the_rows_of_y_in_the_order_given():
    order = np.random.default_rng(0).permutation(63)
    probe = Probe().fit(Y.iloc[order], HEAT.to_numpy()[order])
    assert_array_equal(probe.exog_.shared, HEAT)


def test_an_array_goes_on_to_the_rows_to_forecast():
    y, X = Y.to_numpy(), HEAT.to_numpy()
    expected = ar().fit(Y[:60], HEAT).predict(3, HEAT)
    fitted = ar().fit(y[:50], X[:50])
    assert_allclose(fitted.update_predict_single(y[50:60], 3, X[50:]), expected)


@pytest.mark.parametrize(
    "compose",
    [
        lambda factors, model: factors**model,
        lambda factors, model: ForecastingPipeline([factors, model]),
        lambda factors, model: ForecastingPipeline(
            [ExponentTransformer(1, offset=0) * factors, model]
        ),
    ],
)
def test_the_factors_of_x_are_regressors(compose):
    data = small_panel(62)
    y, X = data["s0"], data.drop(columns="s0")
    factors = hd.LamYaoFactors(1).fit(X[:55]).transform(X)
    expected = hd.AutoVAR(1).fit(y[:59], factors).predict(3, factors)
    pipeline = compose(hd.LamYaoFactors(1), hd.AutoVAR(1)).fit(y[:55], X[:55])
    assert_allclose(pipeline.update(y[55:59], X[55:59]).predict(3, X[59:]), expected)


def test_factors_that_were_fitted_with_regressors_need_them():
    with pytest.raises(ValueError, match="needs them here too"):
        hd.LamYaoFactors(1).fit(X=Y, y=HEAT).transform(Y)
    pipeline = (hd.LamYaoFactors(1) * hd.AutoVAR()).fit(Y, HEAT)
    assert list(pipeline.transformers_pre_[0][1].coef_) == ["heat"]


def test_a_saved_forecaster_keeps_its_layout_and_regressors():
    y = (Y + PRICE).unstack().to_frame("v")
    X = OWN.assign(event=np.tile(EVENT["event"], 3))
    fitted = ar().fit(until(y, 55), X)
    loaded = pickle.loads(pickle.dumps(fitted))
    found, expected = (
        x.update(until(y, 60), X).predict(3, X) for x in (loaded, fitted)
    )
    assert_frame_equal(found, expected)
