"""backtest reads time and layouts as the forecasters do."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import TransformedTargetForecaster, make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.boxcox import LogTransformer
from sktime.transformations.compose import Id

from sktime_hdts import AutoVAR, backtest
from sktime_hdts.forecasting._baselines import SeasonalNaive
from tests.support import small_panel

CV = ExpandingWindowSplitter([1, 2], initial_window=50, step_length=4)
MODELS = {"AR": AutoVAR(1, structure="diagonal"), "naive": NaiveForecaster()}


def stacked(y, name="sales"):
    return y.rename_axis(index="month", columns="shop").unstack().to_frame(name)


def scores(*args, **options):
    table = backtest(*args, **options).scores
    assert table["status"].eq("ok").all(), table["status"].tolist()
    return table.drop(columns="seconds")


@pytest.mark.parametrize("time_first", [False, True])
def test_a_collection_is_one_panel_and_comes_back_as_given(time_first):
    y = small_panel(60, 3)
    long = stacked(y).swaplevel().sort_index() if time_first else stacked(y)
    wide, found = backtest(y, MODELS, CV), backtest(long, MODELS, CV)
    assert_allclose(found.scores_by_series, wide.scores_by_series)
    assert_frame_equal(found.actual, long)
    assert found.predictions.index.names == ["forecaster", "horizon", *long.index.names]
    assert_allclose(
        found.errors("AR", 2)["sales"].unstack("shop"), wide.errors("AR", 2)
    )
    assert "Backtest of 3 series" in str(found)


@pytest.mark.filterwarnings("ignore")  # pandas deprecates what sktime calls here
def test_a_global_forecaster_pools_a_collection():
    y = stacked(small_panel(60, 3))
    pooled = make_reduction(LinearRegression(), window_length=2, pooling="global")
    found = backtest(y, {"AR": pooled}, ExpandingWindowSplitter(1, 59)).predictions
    assert_allclose(found, pooled.fit(y.groupby("shop").head(59)).predict(1))


@pytest.mark.parametrize("y_is_long", [False, True])
def test_each_series_gets_its_own_regressors(y_is_long):
    rng, y = np.random.default_rng(0), small_panel(60, 3)
    price = y * 0 + rng.normal(size=y.shape)
    y, X = y + 50 * price, stacked(price, "price").sample(frac=1, random_state=0)
    X["kind"] = rng.choice(["deal", "none"], len(X))
    inside = TransformedTargetForecaster([AutoVAR(1)])
    found = scores(stacked(y) if y_is_long else y, inside, CV, X)
    assert (found["mse"] < 50).all()


def test_text_dates_newest_first():
    y = small_panel(60, 4).to_timestamp()
    text = y.set_axis(y.index.strftime("%Y-%m-%d"))[::-1]
    expected = scores(y.iloc[:, :3], MODELS, CV, y.iloc[:, 3:])
    for X in (text.iloc[:, 3:], text.iloc[:, 3:].to_numpy()):
        assert_frame_equal(scores(text.iloc[:, :3], MODELS, CV, X), expected)


def test_an_absent_row_is_a_row_of_missing_values():
    data = small_panel(60, 4)
    y, X = data.iloc[:, :3].drop(data.index[[20, 53, 55]]), data.iloc[:, 3:]
    model = SeasonalNaive(12)
    expected = scores(y.reindex(data.index), model, CV, X)
    assert_frame_equal(scores(y, model, CV, X), expected)
    assert scores(y, model, CV, X.loc[y.index])["mse"].notna().all()


def test_forecasters_that_take_no_gaps_run_on_the_given_rows_with_a_warning():
    class Gapless(NaiveForecaster):
        def __init__(self):
            super().__init__()
            self.set_tags(**{"capability:missing_values": False})

    y = small_panel(60, 2)
    y = y.drop(y.index[[20, 53]])
    models = {"AR": AutoVAR(1), "naive": Gapless()}
    with pytest.warns(UserWarning, match="no rows for '2002-09'") as caught:
        result = backtest(y, models, CV, coverage=None)
    assert len(caught) == 2
    errors = result.errors("naive")
    assert len(errors) == 2  # no forecast is made from the absent row
    assert_allclose(errors, y.diff().loc[errors.index])


@pytest.mark.parametrize("strategy", ["refit", "no-update_params"])
def test_weekdays_stay_in_place_across_holidays(strategy):
    days = pd.bdate_range("2023-01-02", periods=100).delete([10, 41, 73, 95])
    y = small_panel(96, 2).set_axis(days) / 10
    y += np.array([30, 0, -5, -10, -20.0])[days.day_of_week, None]
    models = {"seasonal": SeasonalNaive(5), "naive": NaiveForecaster()}
    cv = ExpandingWindowSplitter([1, 2], initial_window=90)
    result = backtest(y, models, cv, strategy=strategy, coverage=None)
    for name in ("AR", "seasonal"):
        assert result.errors(name, 2).abs().max(axis=None) < 3
    assert_allclose(result.errors("naive"), y.diff().iloc[90:-1])


def test_dates_with_no_calendar_count_by_position_with_one_warning():
    y = small_panel(60, 2).reset_index(drop=True)
    gaps = np.random.default_rng(0).integers(1, 40, 60).cumsum()
    with pytest.warns(UserWarning, match="no regular calendar") as caught:
        found = scores(y.set_axis(pd.to_datetime(gaps, unit="D")), MODELS, CV)
    assert len(caught) == 1
    assert_frame_equal(found, scores(y, MODELS, CV))


def test_own_regressors_are_matched_to_the_series_by_label():
    def long(wide):
        return wide.set_axis(list("zam"), axis=1).unstack().to_frame("value")

    y, X = long(small_panel(40, 3)).loc[["z", "a"]], long(small_panel(40, 3, seed=1))
    models = {"AR": make_reduction(LinearRegression(), window_length=1)}
    cv = ExpandingWindowSplitter(1, 39)
    found, expected = (
        backtest(y, models, cv, given, coverage=None).scores["mse"]
        for given in (X.sort_index(), X.loc[["z", "a"]])
    )
    assert found["AR"] == pytest.approx(expected["AR"])


def test_separate_models_stay_separate():
    wide = small_panel(40, 3)
    separate = AutoVAR(1, ic=None).set_config(collection="separate")
    models = {"separate": separate, "AR": AutoVAR(1, ic=None, structure="diagonal")}
    cv = ExpandingWindowSplitter(1, 38)
    scores = backtest(wide.unstack().to_frame("value"), models, cv).scores
    assert scores.loc["separate", "relative_mse"] == pytest.approx(1)


def test_a_pipeline_gets_missing_values_only_if_its_forecaster_takes_them():
    y = small_panel(60, 2) + 50
    y = y.drop(y.index[20])
    models = {"AR": LogTransformer() * AutoVAR(1), "gaps": Id() * SeasonalNaive(12)}
    with pytest.warns(UserWarning):
        result = backtest(y, models, CV, coverage=None)
    assert result.scores["status"].eq("ok").all()
    assert list(result.warnings) == ["AR"]
