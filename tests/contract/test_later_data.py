"""What comes after ``fit`` is matched to the fitted data, in whatever form it comes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sktime_hdts as hd
from sktime_hdts.plotting import plot_forecast
from tests.support import small_panel

Y = small_panel(60, 3).set_axis(list("zam"), axis=1).rename_axis("time")
Y += np.array([10, 50, 90])
X = small_panel(60, 3, seed=1).set_axis(Y.columns, axis=1).rename_axis("time")


def long(wide):
    return wide.rename_axis(columns="id").unstack().dropna().to_frame("value")


def ar():
    return hd.AutoVAR(1, structure="diagonal")


def var():
    return hd.AutoVAR(1, ic=None)


def separate():
    return ar().set_config(collection="separate")


def test_separate_models_get_their_own_instances_in_any_order():
    regressors = long(X).sort_index()
    fitted = separate().fit(long(Y[:50]), regressors)
    fitted.update(long(Y[50:55]).sort_index(), regressors)
    alone = ar().fit(Y[["z"]][:55], X[["z"]])
    for method in ("predict", "predict_interval"):
        found = getattr(fitted, method)(2, regressors).loc["z"]
        assert_allclose(found, getattr(alone, method)(2, X[["z"]]))
    with pytest.raises(ValueError, match="missing 'z', 'm'"):
        fitted.update(long(Y[["a"]][55:]), regressors)


def test_separate_models_keep_the_level_names_and_are_plotted_one_by_one():
    fitted = separate().fit(long(Y[:50])).update(long(Y[50:]))
    assert fitted.predict_residuals().index.names == ["id", "time"]
    with pytest.raises(ValueError, match="separate model for each instance"):
        plot_forecast(fitted)


def test_update_predict_of_separate_models_keeps_the_instances_apart():
    found = separate().fit(long(Y[:57])).update_predict(long(Y[57:]))
    assert found.loc["z"].max(axis=None) < 20


def test_separate_models_share_one_table_of_regressors():
    fitted = separate().fit(long(Y[:50]), X).update(long(Y[50:55]), X)
    alone = ar().fit(Y[["a"]][:55], X)
    assert_allclose(fitted.predict(2, X).loc["a"], alone.predict(2, X))
    found = fitted.predict_residuals(long(Y[:55]), X).loc["a"]
    assert_allclose(found, alone.predict_residuals())


def test_an_array_of_multivariate_instances_follows_the_known_rows():
    y = np.stack([Y.T, X.T])
    found = var().fit(y[..., :50]).update(y[..., 50:])
    assert found.cutoff[0] == 59
    assert_allclose(found.predict(2), var().fit(y).predict(2))


@pytest.mark.parametrize("transformer", [hd.LamYaoFactors(1), hd.PanelImputer()])
def test_each_instance_is_transformed_by_its_own_fit(transformer):
    y = pd.concat({"b": Y, "a": X})
    y.iloc[5, 0] = np.nan
    fitted = transformer.clone().fit(y)
    found = fitted.transform(y.sort_index())
    assert_frame_equal(found, fitted.transform(y).sort_index())


def test_arrays_match_integer_labels_by_position():
    y, x = Y.set_axis([2, 0, 1], axis=1), X.set_axis([3, 2, 1], axis=1)
    fitted = var().fit(y[:50], x).update(y[50:55].to_numpy(), x[50:55].to_numpy())
    expected = var().fit(y[:55], x)
    assert_allclose(fitted.predict(2, x[55:].to_numpy()), expected.predict(2, x))
    known = y[55:57] * [1, np.nan, np.nan]
    assert_allclose(
        fitted.predict_conditional(known.to_numpy(), X=x),
        expected.predict_conditional(known, X=x),
    )
    with pytest.raises(ValueError, match="1 columns, not 3"):
        fitted.predict_conditional(known[2].to_numpy(), X=x)
    factors = hd.LamYaoFactors(1).fit(y)
    assert_allclose(factors.transform(y.to_numpy()), factors.transform(y))


def test_unlabelled_regressors_go_with_the_rows_as_given():
    polars = pytest.importorskip("polars")
    y, x = Y.to_timestamp(), X["z"].to_timestamp()
    expected = var().fit(y, x).predict_var(1, [0.0])
    newest_first = polars.from_dict({"t": y.index.to_numpy(), **y}).reverse()
    for rows in (y[::-1], newest_first):
        for given in (x[::-1].tolist(), polars.DataFrame({"z": x.tolist()[::-1]})):
            assert_allclose(var().fit(rows, given).predict_var(1, [0.0]), expected)


def test_the_imputer_places_an_array_after_the_known_rows():
    y = Y + 30 * (Y.index.month == 12)[:, None]
    y.iloc[[11, 59], 0] = np.nan
    fitted = hd.PanelImputer().fit(y[:50])
    for rows in (y[50:], y[:30], y[:50]):
        assert_allclose(fitted.transform(rows.to_numpy()), fitted.transform(rows))
    fitted.update(y[50:].to_numpy(), update_params=False)
    assert_allclose(fitted.transform(y[50:].to_numpy()), fitted.transform(y[50:]))


def test_the_imputer_takes_some_series_of_a_collection():
    later = Y[50:].rename_axis(columns="id").unstack().to_frame("value").loc[["a"]]
    later.iloc[3] = np.nan
    found = hd.PanelImputer().fit(long(Y[:50])).transform(later)
    assert found.index.equals(later.index)
    assert found["value"].between(40, 60).all()


def test_a_few_trading_days_ahead_are_not_taken_for_the_next_ones():
    y = Y.set_axis(pd.bdate_range("2024-01-01", periods=61).delete(9))
    rows = y.reset_index(drop=True)
    dated, counted = var().fit(y[:50]), var().fit(rows[:50])
    for fh in (None, 6):
        assert_allclose(
            dated.predict_conditional(y.iloc[[52, 55], :1], fh),
            counted.predict_conditional(rows.iloc[[52, 55], :1], fh),
        )
    assert_allclose(
        dated.predict_residuals(y[55:]), counted.predict_residuals(rows[55:])
    )


def test_a_holiday_among_known_trading_days_is_no_step():
    y = Y.set_axis(pd.bdate_range("2024-01-01", periods=62).delete([9, 53]))
    rows = y.reset_index(drop=True)
    dated, counted = var().fit(y[:50]), var().fit(rows[:50])
    found = dated.predict_conditional(y.iloc[50:, :1], 5)
    assert found.index.equals(y.index[50:55])
    assert_allclose(found, counted.predict_conditional(rows.iloc[50:, :1], 5))
    assert_allclose(
        dated.predict_conditional(y.iloc[[55], :1], X=y[[]]),
        counted.predict_conditional(rows.iloc[[55], :1]),
    )


def test_later_text_dates_are_read_as_the_fitted_ones_were():
    days = pd.date_range("2020-02-05", periods=60)  # the last are 3 and 4 April
    y = Y.set_axis(days.strftime("%d/%m/%Y"))
    past, next_row, last = y[:58], y[58:59], y[59:]
    fitted = var().fit(past).update(next_row.set_axis(days[58:59]))
    assert fitted.predict_conditional(last[["z"]]).index[0] == days[-1]
    assert hd.LamYaoFactors(1).fit(past).transform(last).index[0] == days[-1]
    imputer = hd.PanelImputer().fit(past).update(next_row)
    assert imputer.transform(last).index[0] == days[-1]
    detector = hd.SparsifiedBinarySegmentation(random_state=0).fit(past)
    assert "60 rows" in detector.update(next_row).update(last).summary()
    test = hd.WhiteNoiseTest(n_boot=99)
    found = test.fit(past).update(next_row).update(last).test_statistic_
    assert found == pytest.approx(test.fit(y).test_statistic_)


def test_categories_are_the_same_in_any_dtype():
    codes = pd.Series(np.arange(60) % 3, Y.index).where(np.arange(60) % 5 > 0)
    floats = codes.astype("category").to_frame("kind")
    fitted = ar().fit(Y[:55], floats)
    expected = fitted.predict(3, floats)
    integers = codes.astype("Int64").astype("category").to_frame("kind")
    assert_allclose(fitted.predict(3, integers), expected)
    assert_allclose(fitted.predict(1, codes[55:56].to_frame("kind")), expected[:1])


def test_arrow_dates_and_text():
    arrow = pytest.importorskip("pyarrow")
    y = Y.to_timestamp()
    x = pd.DataFrame({"kind": list("abc") * 20}, y.index)
    expected = var().fit(y[:55], x).predict(2, x)
    coded = arrow.dictionary(arrow.int32(), arrow.string())
    for dates, text in (
        (arrow.date32(), arrow.string()),
        (arrow.timestamp("s"), coded),
    ):
        index = y.index.astype(pd.ArrowDtype(dates))
        given = x.astype(object).astype(pd.ArrowDtype(text)).set_axis(index)
        found = var().fit(y.set_axis(index)[:55], given).predict(2, given)
        assert list(found.index) == list(expected.index)
        assert_allclose(found, expected)


def test_periods_held_as_objects():
    found = var().fit(Y.set_axis(Y.index.astype(object))).predict(2)
    assert_frame_equal(found, var().fit(Y).predict(2))


def test_polars_dates_come_back_as_dates_and_may_be_text():
    polars = pytest.importorskip("polars")
    days = Y.to_timestamp().index
    y = polars.from_dict({"day": days.to_numpy().astype("M8[D]"), **Y})
    expected = var().fit(y).predict(2)
    assert expected.schema == y.schema
    found = var().fit(y.cast({"day": polars.String})).predict(2)
    assert found.cast({"day": polars.Date}).equals(expected)


def test_an_absent_third_friday_is_a_missing_row():
    y = Y.set_axis(pd.date_range("2010", periods=60, freq="WOM-3FRI"))
    gappy = y.drop(y.index[57])
    assert_allclose(
        ar().fit(gappy).predict(2), ar().fit(gappy.reindex(y.index)).predict(2)
    )


def test_eight_open_hours_need_not_start_at_nine():
    hours = pd.date_range(
        "2024-01-01 10:00",
        periods=64,
        freq=pd.offsets.BusinessHour(start="10:00", end="18:00"),
    )
    found = ar().fit(Y.set_axis(pd.DatetimeIndex(hours[:60], freq=None))).predict(4)
    assert list(found.index) == list(hours[60:])


def test_a_second_fit_forgets_the_regressors_of_the_first():
    assert_frame_equal(var().fit(Y, X).fit(Y).predict(2), var().fit(Y).predict(2))


def test_update_predict_steps_over_an_absent_row_with_a_warning():
    later = Y[50:].drop(Y.index[55])
    with pytest.warns(UserWarning, match="no rows for '2005-08'"):
        found = var().fit(Y[:50]).update_predict(later)
    rows = pd.concat([Y[:50], later]).to_numpy()
    assert_allclose(found[-1:], var().fit(rows[:-1]).predict(1))


def test_instance_levels_in_another_order_are_refused():
    shops = pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["shop", "item"])
    wide = small_panel(40, 4).set_axis(shops, axis=1)
    y = wide.T.stack().to_frame("value")
    swapped, fitted = y.swaplevel(0, 1), ar().fit(wide[:38])
    for call in (
        lambda: fitted.update(swapped[:80]),
        lambda: fitted.predict_conditional(wide[38:].swaplevel(axis=1)),
        lambda: ar().fit(y, swapped),
        lambda: separate().fit(y, swapped),
        lambda: hd.LamYaoFactors(1).fit(wide).transform(wide.swaplevel(axis=1)),
    ):
        with pytest.raises(ValueError, match="reorder_levels"):
            call()


def test_an_array_cannot_stand_for_each_series_own_regressors():
    fitted = ar().fit(long(Y[:58]), long(X))
    with pytest.raises(ValueError, match="each series' own"):
        fitted.predict(2, long(X[58:]).to_numpy())


def test_series_stamped_on_different_days_are_told():
    starts = Y.to_timestamp()
    y = pd.concat([long(starts[["z"]]), long(starts[["a"]].shift(freq="ME"))])
    with pytest.warns(UserWarning, match="stamped on different days"):
        ar().fit(y)


def test_an_array_follows_a_table_whose_column_levels_have_no_names():
    y = Y.set_axis(pd.MultiIndex.from_product([["north"], list("zam")]), axis=1)
    later, steps = y[55:].to_numpy(), range(1, 6)
    fitted = ar().fit(y[:55])
    assert fitted.score(later, fh=steps) == fitted.score(y[55:], fh=steps)
    assert_allclose(fitted.predict_conditional(later), later)
    assert_allclose(fitted.update(later).predict(1), ar().fit(y).predict(1))
