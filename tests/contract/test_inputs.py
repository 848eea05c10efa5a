"""What users bring, for every public name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sktime_hdts as hd
from sktime_hdts.core.numerics import memory
from tests.catalogue import (
    ESTIMATORS,
    EVERYTHING,
    FH,
    FORECASTERS,
    FUNCTIONS,
    TALL_ONLY,
    TRANSFORMERS,
    answer,
    fresh,
    over,
    use,
)
from tests.support import small_panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LABELS = {
    "nested": ["s1", "s11", "s111", "s", "1", "11"],
    "accents": ["Zürich", "São Paulo", "東京", "<b>", "a b", ""],
    "integers": [5, 3, 1, 0, 2, 40],
    "two levels": pd.MultiIndex.from_product([["b", "a"], ["z", "x", "y"]]),
}


PAIRWISE = {"spectral_test", "granger_network"}
#: These treat a series that is never negative differently.
KNOWS_ZERO = {
    "AutoHDForecaster",
    "seasonal AutoHD",
    "PooledQuantileForecaster",
    "RegimeForecaster",
}


@pytest.fixture
def y():
    return small_panel(100)


def test_the_catalogue_has_every_public_name():
    listed = {type(e).__name__ for e in ESTIMATORS.values()} | set(FUNCTIONS)
    # It takes a long table and no panel, and has its own tests of bad input.
    assert set(hd.__all__) - listed == {"forecast_table"}


@over(EVERYTHING)
def test_containers_and_dtypes_give_the_same_numbers(name, y):
    y = (y * 100).round()
    before, expected = y.copy(), answer(name, y)
    mixed = y.astype({"s0": "Int64", "s1": "Float32", "s2": object, "s3": "int16"})
    for variant in (y.to_numpy(), y.astype(int), y.astype("float32"), mixed):
        assert_allclose(answer(name, variant), expected, rtol=1e-6, atol=1e-6)
    assert_frame_equal(y, before)


@over(EVERYTHING)
def test_any_labels_and_any_row_order_give_the_same_numbers(name, y):
    expected = answer(name, y)
    variants = [y.set_axis(labels, axis=1) for labels in LABELS.values()]
    for variant in [*variants, y.to_timestamp(), y.iloc[::-1]]:
        assert_allclose(answer(name, variant), expected, rtol=1e-6, atol=1e-6)


@over(FORECASTERS)
@pytest.mark.parametrize("labels", ["nested", "two levels"])
def test_forecasts_keep_the_labels(name, labels, y):
    y = y.set_axis(LABELS[labels], axis=1)
    fitted = fresh(name).fit(y)
    points, bounds = fitted.predict(FH), fitted.predict_interval(FH)
    for table in (points, fitted.predict_var(FH), fitted.predict_residuals()):
        assert table.columns.equals(y.columns)
    assert list(points.index) == [y.index[-1] + step for step in FH]
    assert list(bounds.columns.get_level_values(0)[::2]) == list(y.columns)
    plain = fresh(name).fit(y.to_numpy())
    assert_allclose(points, plain.predict(FH))
    assert_allclose(bounds, plain.predict_interval(FH))
    assert fitted.predict_covariance(FH).loc[points.index[1]].index.equals(y.columns)


@over(ESTIMATORS)
def test_columns_are_matched_by_name(name, y):
    def follow_up(rows):
        fitted = fresh(name).fit(y.iloc[:90])
        if name not in TRANSFORMERS:
            fitted.update(rows.iloc[90:])
        found = use(fitted, rows)
        return np.asarray(found[y.columns] if name == "PanelImputer" else found)

    assert_allclose(follow_up(y.iloc[:, ::-1]), follow_up(y), atol=1e-9)
    with pytest.raises(ValueError, match=r"missing 's2'; unexpected 'other'"):
        follow_up(y.rename(columns={"s2": "other"}))


@over(EVERYTHING)
def test_one_series(name, y):
    if name in PAIRWISE:
        with pytest.raises(ValueError, match="at least two series"):
            answer(name, y["s0"])
        return
    assert_allclose(answer(name, y["s0"]), answer(name, y[["s0"]]))


@over(EVERYTHING)
@pytest.mark.parametrize(("n", "p"), [(14, 8), (40, 52), (100, 130)])
def test_few_rows_and_many_series(name, n, p):
    y = small_panel(n, p)
    if name in TALL_ONLY and p > n:
        with pytest.raises(ValueError, match=f"got {n} rows and {p} series.* use "):
            answer(name, y)
    elif name == "Johansen VECM" or (name == "granger_network" and n < 20):
        with pytest.raises(ValueError, match=r"needs at least (19|20) rows"):
            answer(name, y)
    elif name != "CLIME" or p < 100:
        assert len(answer(name, y)) or name == "PanYaoFactors"


@over(EVERYTHING)
def test_constant_duplicated_and_total_columns(name, y):
    y = y.assign(flat=0.1, twin=y["s1"], total=y.sum(axis=1))
    assert len(answer(name, y))
    if name in FORECASTERS:
        fitted = fresh(name).fit(y)
        points = fitted.predict(FH)
        assert (points["flat"] == 0.1).all()
        assert (fitted.predict_var(FH)["flat"] == 0).all()
        assert_allclose(points["twin"], points["s1"], atol=1e-6)
    elif name in TRANSFORMERS and fresh(name).get_tag(
        "capability:inverse_transform:exact"
    ):
        fitted = fresh(name).fit(y)
        assert_allclose(fitted.inverse_transform(fitted.transform(y)), y, atol=1e-8)


@over(FORECASTERS)
def test_all_constant_is_forecast_as_itself(name, y):
    assert_allclose(answer(name, y * 0 + 7), 7)


@pytest.mark.parametrize(
    "test",
    [hd.white_noise_test, hd.martingale_test, hd.unit_root_test, hd.check_residuals],
)
def test_tests_leave_out_constants_and_warm_up_rows(test, y):
    options = {} if test is hd.unit_root_test else {"random_state": 0}
    ragged = y.assign(flat=2.0)
    ragged.iloc[:3, 1] = np.nan
    with pytest.warns(UserWarning, match="constant columns 'flat'"):
        found = test(ragged, **options)
    assert found.summary() == test(y.iloc[3:], **options).summary()


@over(EVERYTHING)
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e9, 0), (1, 1e6)])
def test_units_and_origin(name, scale, shift, y):
    if shift and name in ("restricted VAR", "MatrixCPFactors"):
        pytest.skip("documented to depend on where zero is")
    if shift and name in KNOWS_ZERO:  # so compare two panels that are both far above it
        y = y + shift / 10
    moved = y * scale + shift
    if name in TRANSFORMERS:
        a, b = fresh(name).fit(y), fresh(name).fit(moved)
        for attribute in ("n_factors_", "groups_", "coint_rank_"):
            assert getattr(a, attribute, None) == getattr(b, attribute, None)
        expected, found = a.transform(y), b.transform(moved)
        assert_allclose(expected.corrwith(found), 1, atol=1e-6)
    else:
        found = answer(name, moved)
        if name in FORECASTERS or name == "PanelImputer":
            found = (found - shift) / scale
        assert_allclose(found, answer(name, y), rtol=1e-5, atol=1e-5)


@over(FORECASTERS)
def test_column_order_does_not_matter(name, y):
    expected = fresh(name).fit(y).predict(FH)
    assert_allclose(
        fresh(name).fit(y.iloc[:, ::-1]).predict(FH)[y.columns], expected, atol=1e-6
    )


@over(EVERYTHING)
def test_missing_values(name, y):
    y.iloc[50, 2] = np.nan
    tagged = name in ESTIMATORS and ESTIMATORS[name].get_tag(
        "capability:missing_values"
    )
    if tagged or name == "backtest":
        y.iloc[:30, 0] = y.iloc[-1, :2] = y.iloc[-7:, 4] = np.nan
        assert len(answer(name, y))
    else:
        with pytest.raises(ValueError, match="NaN in columns 's2'"):
            answer(name, y)


@over(EVERYTHING)
def test_bad_tables_are_named(name, y):
    cases = [
        (y.assign(city="Oslo"), "columns 'city'.* drop or encode"),
        (y.assign(when=pd.Timestamp("2020-01-01")), "columns 'when'.*set_index"),
        (y.assign(s3=np.inf), "infinite values in columns 's3'"),
        (y.assign(s3=1j), "real numbers.*'s3'"),
        (y * np.nan, "columns 's0'|missing throughout"),
        (pd.concat([y, y.iloc[[4]]]), "duplicate time stamps.*2001-05"),
        (y.rename(columns={"s1": "s0"}), "repeated column labels.*'s0'"),
        (y.iloc[:2], r"needs at least \d+ rows|more rows than series"),
        (y.iloc[:0], "empty"),
    ]
    for table, message in cases:
        with pytest.raises(ValueError, match=message):
            answer(name, table)


@over(ESTIMATORS)
def test_a_failed_call_leaves_the_fitted_model_as_it_was(name, y):
    fitted = fresh(name).fit(y)
    expected = np.asarray(use(fitted, y))
    later = small_panel(110).iloc[100:]
    calls = [lambda: fitted.fit(y.assign(s0=np.inf)), lambda: fitted.fit(y.iloc[:2])]
    if name not in TRANSFORMERS:
        calls.append(lambda: fitted.update(later.drop(columns="s0")))
    for call in calls:
        with pytest.raises(ValueError, match=r"s0|rows"):
            call()
        assert_allclose(use(fitted, y), expected)


@over(FORECASTERS)
def test_changing_the_data_afterwards_changes_nothing(name, y):
    values = y.to_numpy().copy()
    fitted = fresh(name).fit(values)
    expected = fitted.predict(FH)
    values[:] = 0
    assert_allclose(fitted.predict(FH), expected)


@over(EVERYTHING)
def test_trading_days_count_by_position(name, y):
    days = pd.bdate_range("2020-01-01", periods=103).delete([12, 47, 91])
    if name != "seasonal AutoHD":  # seasons count the holidays too
        assert_allclose(
            answer(name, y.set_axis(days)), answer(name, y), rtol=1e-6, atol=1e-6
        )
    if name in FORECASTERS:
        fitted = fresh(name).fit(y.set_axis(days))
        assert fitted.predict_residuals().index.equals(days)
        assert fitted.predict(1).index[0] == days[-1] + pd.offsets.BDay()


@over(EVERYTHING)
def test_awkward_real_shapes(name):
    rng = np.random.default_rng(1)
    counts = rng.poisson(0.08, (150, 7)) * rng.integers(1, 30, (150, 7))
    decay = np.linspace(0.1, 3, 12)
    curve = np.array([np.ones(12), np.exp(-decay), decay * np.exp(-decay)])
    yields = (3 + 0.05 * rng.standard_normal((150, 3)).cumsum(axis=0) @ curve).round(4)
    dormant = small_panel(150).assign(s0=np.append(np.zeros(140), rng.normal(size=10)))
    for table in (counts, yields, dormant):
        found = answer(name, table)
        if name == "restricted VAR" and table is yields:
            with pytest.warns(UserWarning, match="explosive"):
                fresh(name).fit(table)
        elif name in FORECASTERS:
            assert np.abs(found).max() < 10 * np.abs(np.asarray(table)).max()


@over(EVERYTHING)
def test_random_tables_give_an_answer_or_our_own_error(name):
    rng = np.random.default_rng(2)
    answered = 0
    for _ in range(12):
        n, p = rng.choice([3, 4, 5, 7, 10, 21, 45]), rng.choice([1, 2, 3, 9])
        noise = rng.standard_normal((n, p))
        time = np.arange(n)[:, None] * np.ones(p)
        shapes = [
            noise,
            noise.cumsum(0),
            noise > 1,
            time,
            np.sin(time + noise[0]),
            time**0,
        ]
        values = np.choose(rng.integers(6, size=p), shapes) * 10.0 ** rng.integers(
            -8, 10
        )
        indexes = [
            pd.RangeIndex(5, 5 + n),
            pd.date_range("2020-03-25", periods=n, tz="Europe/Paris"),
            pd.period_range("1990", periods=n, freq="Y"),
        ]
        try:
            answer(name, pd.DataFrame(values, indexes[rng.integers(3)]))
            answered += 1
        except ValueError as error:
            place = error.__traceback__
            while place.tb_next:
                place = place.tb_next
            assert place.tb_frame.f_globals["__name__"].startswith("sktime_hdts"), error
            assert ". " in str(error), error
    assert answered >= (3 if name in PAIRWISE else 4)


@pytest.mark.parametrize(
    ("call", "way_out"),
    [
        (lambda y: hd.TimeSeriesPCA().fit(y), "LamYaoFactors"),
        (lambda y: fresh("published segments").fit(y), "FactorForecaster"),
        (lambda y: hd.LamYaoFactors(threshold="auto").fit(y), "threshold=None"),
        (lambda y: hd.SparsifiedBinarySegmentation().fit(y), "cross=False"),
        (lambda y: hd.white_noise_test(y, pca=True), "pca=False"),
        (lambda y: hd.FactorForecaster().fit(y).predict_covariance(1), "predict_var"),
        (lambda y: hd.FactorForecaster().fit(y).sample_paths(1), "n_paths"),
    ],
)
def test_work_that_cannot_fit_is_refused(call, way_out, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 1e8)
    with pytest.raises(MemoryError, match=f"needs about [0-9.,]+ GB.*{way_out}"):
        call(np.random.default_rng(0).standard_normal((40, 10000)))


@over(ESTIMATORS)
def test_every_parameter_is_checked(name, y):
    for parameter in fresh(name).get_params(deep=False):
        with pytest.raises(ValueError, match=parameter):
            fresh(name).set_params(**{parameter: "nonsense"}).fit(y)


@over(ESTIMATORS)
def test_summary_is_short_and_names_the_method(name, y):
    text = fresh(name).fit(y).summary()
    assert len(text.splitlines()) < 15
    assert type(ESTIMATORS[name]).__name__[:5] in text
