"""``forecast_table``: the numbers of ``fit``, whatever holds the table."""

import datetime
import warnings
from unittest.mock import Mock

import dask
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.dummy_global import DummyGlobalForecaster
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import PolynomialTrendForecaster
from sktime.forecasting.var import VAR
from sktime.transformations.boxcox import LogTransformer

import sktime_hdts as hd
from sktime_hdts import forecast_table
from sktime_hdts.forecasting._table import allocator, plan, shuffle, survey
from tests.support import small_panel

WIDE = small_panel(48).to_timestamp() + 20
AHEAD = pd.date_range("2005-01", periods=2, freq="MS", unit=WIDE.index.unit)
AR = hd.AutoVAR(structure="diagonal")


def melted(wide, name="y"):
    flat = wide.rename_axis("ds").reset_index()
    return flat.melt("ds", var_name="unique_id", value_name=name)


def widened(forecasts, column="mean"):
    return forecasts.pivot(index="ds", columns="unique_id", values=column)


def in_dask(table, parts=3):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_pandas(table.reset_index(drop=True), npartitions=parts)


def run(kind, table, *args, **options):
    """The forecasts in pandas, by way of a table of that kind."""
    if kind == "pandas":
        return forecast_table(table, *args, **options)
    if kind == "polars":
        return forecast_table(pl.from_pandas(table), *args, **options).to_pandas()
    found = forecast_table(in_dask(table), *args, **options).compute(scheduler="sync")
    return found.sort_values(list(found.columns[:2]), ignore_index=True)


TABLE = melted(WIDE)
KINDS = pytest.mark.parametrize("kind", ["pandas", "polars", "dask"])
BOTH = pytest.mark.parametrize("kind", ["pandas", "dask"])


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(plan, "BLOCK_SERIES", 12)
    monkeypatch.setattr(survey, "SAMPLE_SERIES", 10)
    monkeypatch.setattr(shuffle, "_CHUNK_ROWS", 300)


@KINDS
def test_a_small_ragged_table_has_the_numbers_of_one_fit(kind):
    wide = WIDE.drop(WIDE.index[20])
    wide.iloc[:9, 0] = wide.iloc[-4:, 1] = wide.iloc[30, 2] = np.nan
    table = melted(wide).dropna().sample(frac=1, random_state=0).assign(other="text")
    before = table.copy()
    found = run(kind, table, fh=[1, 3], quantiles=[0.9, 0.1 + 0.2])
    fitted = hd.AutoHDForecaster().fit(wide, fh=[1, 3])
    assert list(found) == ["unique_id", "ds", "mean", "q0.9", "q0.3"]
    assert widened(found).index.equals(fitted.predict().index)
    assert_allclose(widened(found), fitted.predict())
    for level in 0.9, 0.3:
        expected = fitted.predict_quantiles(alpha=level)
        assert_allclose(widened(found, f"q{level}"), expected)
    assert_frame_equal(table, before)


MONTHS = pd.date_range("2001-01", periods=50, freq="ME", unit="s")
TIMES = {
    "month ends": MONTHS,
    "periods": MONTHS.to_period("M"),
    "zoned": pd.date_range("2024-03-29 02:00", periods=50, freq="h", tz="Europe/Rome"),
    "integers": pd.Index(np.arange(0, 100, 2, dtype="int16")),
    "days": pd.Index(MONTHS.date),
    "arrow": pd.Index(MONTHS.date, dtype="date32[pyarrow]"),
}
IDS = {
    "month ends": pd.CategoricalIndex(list("abcdef"), list("abcdefz")),
    "periods": pd.Index(range(6), dtype="int32"),
    "zoned": pd.CategoricalIndex(range(10, 16)),
    "integers": pd.Index(range(6), dtype="Int64"),
    "days": pd.Index(list("abcdef"), dtype=object),
    "arrow": pd.Index(list("abcdef"), dtype="string[pyarrow]"),
}


@BOTH
@pytest.mark.parametrize("case", TIMES)
def test_names_and_dtypes_come_back(kind, case):
    def frame(times):
        rows = np.tile(np.arange(len(times)), 6)
        ids = IDS[case].repeat(len(times))
        return pd.DataFrame({"value": ids, "id": times[rows]}).astype(
            {"value": ids.dtype}
        )

    table = frame(TIMES[case][:48]).assign(time=TABLE["y"])
    found = run(kind, table, AR, 2, id="value", time="id", value="time")
    assert_frame_equal(found[["value", "id"]], frame(TIMES[case][48:]))
    assert_allclose(found["mean"], AR.clone().fit(WIDE).predict(2).unstack())


@pytest.mark.parametrize(
    "ids, times",
    [
        (pl.Categorical, pl.Date),
        (pl.Enum(list(WIDE)), pl.Datetime("ms", "UTC")),
        (pl.String, pl.Datetime("ns")),
    ],
)
def test_polars_keeps_its_schema_and_its_laziness(ids, times):
    table = pl.from_pandas(TABLE).cast({"unique_id": ids, "ds": times})
    found = forecast_table(table.lazy(), AR).collect()
    assert found.dtypes == [*table.select("unique_id", "ds").dtypes, pl.Float64]
    assert found["ds"].dt.date().unique().to_list() == [datetime.date(2005, 1, 1)]


def test_dask_categories_that_are_not_known_yet():
    table = TABLE.assign(unique_id=TABLE["unique_id"].str[1].astype(int))
    found = forecast_table(
        in_dask(table).astype({"unique_id": "category"}), AR
    ).compute()
    assert found["unique_id"].dtype == "category"
    assert found["unique_id"].tolist() == list(range(6))


def test_a_dask_result_does_not_claim_an_order():
    assert not forecast_table(in_dask(TABLE)).known_divisions


@KINDS
def test_dates_as_text_are_read_once_for_the_table(kind):
    days = pd.date_range("2024-01-01", periods=48)  # early rows could be month first
    table = melted(WIDE.set_axis(days.strftime("%d/%m/%Y"))).sort_values("ds")
    found = run(kind, table, AR)
    assert set(found["ds"]) == {pd.Timestamp("2024-02-18")}
    assert_allclose(found["mean"], AR.clone().fit(WIDE).predict(1).iloc[0])


def test_dask_warns_of_text_that_is_not_the_dates_that_it_expects():
    table = TABLE.assign(ds=(TABLE.index % 48 + 1950).astype("string"))
    with pytest.warns(UserWarning, match="reads as int64"):
        assert set(run("dask", table, AR)["ds"]) == {1998}


def test_a_workers_allocator_is_put_back_by_the_last_fit(monkeypatch):
    libc = Mock()
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "4096")
    monkeypatch.setattr(allocator.platform, "libc_ver", lambda: ("glibc", ""))
    monkeypatch.setattr(allocator.ctypes, "CDLL", lambda _: libc)

    def trim_threshold():
        return dict(call.args for call in libc.mallopt.call_args_list)[-1]

    with allocator.reusing_memory():
        with allocator.reusing_memory():
            pass
        assert trim_threshold() == 2**26
    assert trim_threshold() == 4096


def test_blocks_do_not_depend_on_the_rows_or_the_partitions(small_blocks):
    wide = small_panel(40, 40)
    wide.iloc[-1, 1:] = wide.iloc[:-1, 0] = np.nan  # one block alone sees the last time
    wide.iloc[-1, :8] = 1.0
    table, model = melted(wide).dropna(), hd.PooledQuantileForecaster()
    expected = forecast_table(table, model, quantiles=0.9)
    assert set(expected["ds"]) == {wide.index[-1] + 1}
    assert not np.allclose(expected["mean"], model.clone().fit(wide).predict(1).iloc[0])
    shuffled = table.sample(frac=1, random_state=0).astype({"unique_id": "category"})
    padded = dd.concat([in_dask(table[:0], 1), in_dask(table.sort_values("ds"), 20)])
    for other in shuffled, padded:
        with joblib.parallel_config(n_jobs=2):
            found = dask.compute(forecast_table(other, model, quantiles=0.9))[0]
        found = found.astype({"unique_id": expected["unique_id"].dtype})
        found = found.sort_values("unique_id", ignore_index=True)
        assert_frame_equal(found, expected, check_exact=True)


def test_the_sample_is_the_same_however_it_is_merged(monkeypatch):
    monkeypatch.setattr(survey, "_SAMPLE_ROWS", 3000)
    ids = np.random.default_rng(0).integers(5000, size=50_000)
    rows = pd.DataFrame({"id": ids, "time": ids % 7, "value": 0.0})
    whole = survey.survey_rows(rows)
    parts = survey.merged(*(survey.survey_rows(rows[i::4]) for i in range(4)))
    assert parts.limit == whole.limit
    assert 2950 < len(parts.sample) == len(whole.sample) <= 3000
    assert whole.n_series == pytest.approx(5000, rel=0.15)


class Spy(hd.AutoVAR):
    fits = []

    def fit(self, y, X=None, fh=None):
        self.fits.append(list(y.columns))
        return super().fit(y, X, fh)


class Counted(hd.PooledQuantileForecaster):
    samples = []

    def pretrain(self, y, X=None, fh=None):
        self.samples.append(y.columns)
        return super().pretrain(y, X, fh)


def test_blocks_reuse_one_pretraining_on_the_sample(small_blocks):
    wide, samples = small_panel(40, 40), Counted.samples
    found = run("dask", melted(wide), Counted())
    assert list(map(len, samples)) == [10]
    pretrained = Counted().pretrain(wide[samples[0]], fh=1)
    assert_frame_equal(forecast_table(melted(wide), pretrained), found)
    assert len(samples) == 2 and pretrained.state == "pretrained"


def test_the_sample_takes_whole_groups(monkeypatch):
    monkeypatch.setattr(survey, "SAMPLE_SERIES", 20)
    rows = pd.DataFrame({"id": range(500), "time": 0, "group": np.arange(500) % 100})
    assert survey.survey_rows(rows).sample["group"].value_counts().tolist() == [5] * 4


def test_a_large_group_learns_for_itself(monkeypatch):
    monkeypatch.setattr(plan, "_LARGE_GROUP", 4)
    model, table = (
        hd.PooledQuantileForecaster(),
        TABLE.assign(big=TABLE["unique_id"] < "s4"),
    )
    found = forecast_table(table, model, group="big")
    assert_frame_equal(found[:4], forecast_table(table[table["big"]], model))


def test_dask_computes_nothing_at_once_and_fits_each_series_once(small_blocks):
    table, reads = melted(small_panel(30, 40)), []

    def read(rows):
        reads.append(len(rows))
        return rows

    Spy.fits.clear()
    frame = in_dask(table).map_partitions(read, meta=table[:0])
    lazy = forecast_table(frame, Spy(structure="diagonal"))
    with pytest.raises(ValueError, match="'sales', which is missing from table"):
        forecast_table(frame, value="sales")
    assert not reads and not Spy.fits
    assert len(lazy.compute(scheduler="sync")) == 40
    assert sum(map(len, Spy.fits)) == 40 and max(map(len, Spy.fits)) < 20


PRICES = pd.DataFrame(
    np.random.default_rng(1).normal(size=(50, 6)),
    WIDE.index.append(AHEAD),
    WIDE.columns,
)
REGRESSORS = melted(PRICES, "price").assign(
    season=lambda x: np.where(x["ds"].dt.month % 3 == 1, "high", "low")
)
SALES = melted(WIDE - 3 * PRICES[:48]).merge(REGRESSORS)
FUTURE = REGRESSORS[REGRESSORS["ds"] >= AHEAD[0]]
KEYS = ["unique_id", "ds"]


@KINDS
@pytest.mark.parametrize("wrap", [pd.DataFrame, pl.from_pandas, in_dask])
def test_each_series_own_regressors(kind, wrap):
    model, past = hd.FactorAugmentedAR(), SALES.set_index(KEYS)
    fitted = model.clone().fit(past[["y"]], past[["price", "season"]])
    future = wrap(REGRESSORS.assign(y=0.0).sample(frac=1, random_state=0))
    found = run(kind, SALES, model, 2, future=future)
    assert_allclose(found["mean"], fitted.predict(2, FUTURE.set_index(KEYS))["y"])


@BOTH
@pytest.mark.parametrize(
    "model", [AR, make_reduction(LinearRegression(), window_length=2)]
)
def test_shared_regressors(kind, model):
    X = PRICES[["s0"]].set_axis(["rain"], axis=1).rename_axis("ds").asfreq("MS")
    table = TABLE.merge(X.reset_index())
    found = run(kind, table, model, 2, future=X[48:].reset_index())
    assert_allclose(widened(found), model.clone().fit(WIDE, X[:48]).predict(2, X[48:]))


def test_a_future_of_dates_alone_gives_the_holidays():
    days = pd.bdate_range("2024-10-17", periods=51).delete(49)
    future = pd.DataFrame({"ds": days[48:]})
    found = forecast_table(melted(WIDE.set_axis(days[:48])), AR, 2, future=future)
    assert widened(found).index.equals(days[48:])


@BOTH
def test_each_group_is_one_fit(kind):
    table = SALES.assign(region=SALES["unique_id"].isin(["s0", "s3", "s4"]))
    model, future = hd.FactorAugmentedAR(), FUTURE.drop(columns="season")
    found = run(kind, table, model, 2, group="region", future=future)
    alone = [
        forecast_table(rows, model, 2, future=future)
        for _, rows in table.groupby("region")
    ]
    assert_frame_equal(found, pd.concat(alone).sort_values(KEYS, ignore_index=True))
    table.loc[0, "region"] = False
    with pytest.raises(ValueError, match="'s0' in more than one group"):
        run(kind, table, model, group="region")


@pytest.mark.parametrize(
    "model",
    [PolynomialTrendForecaster(), LogTransformer() * PolynomialTrendForecaster()],
)
def test_other_forecasters_reach_the_same_dates_from_each_series_own_rows(model):
    wide = WIDE.iloc[:, :3].to_period("M")
    wide.iloc[:9, 0] = wide.iloc[-4:, 1] = np.nan
    found = widened(forecast_table(melted(wide).dropna(), model, [2]))
    for name, steps in ("s0", 2), ("s1", 6), ("s2", 2):
        expected = model.clone().fit(wide[name].dropna()).predict([steps])
        assert found[name].to_dict() == pytest.approx(expected.to_dict())
    assert not model.is_fitted


def test_other_forecasters_take_month_starts():
    found = forecast_table(TABLE, NaiveForecaster(sp=12), 2)
    assert_frame_equal(
        widened(found), WIDE[36:38].set_axis(AHEAD), check_names=False, check_freq=False
    )


def test_quantiles_of_other_forecasters_stay_with_their_series():
    wide = WIDE.iloc[:, :3].set_axis(["s1", "s11", "s2"], axis=1) * [1, 100, 10]
    for model in VAR(), NaiveForecaster():
        found = forecast_table(melted(wide), model, 2, quantiles=[0.9, 0.5])
        assert_allclose(found["q0.5"], found["mean"], rtol=1e-4)
        assert_allclose(widened(found).mean(), wide.mean(), rtol=0.3)
        assert (found["q0.9"] > found["mean"]).all()


def test_a_global_model_gets_a_collection():
    model = make_reduction(LinearRegression(), window_length=2, pooling="global")
    table = melted(WIDE.to_period("M"))
    expected = model.clone().fit(table.set_index(KEYS)).predict(2)
    assert_allclose(forecast_table(table, model, 2)["mean"], expected["y"])


def test_pretraining_is_done_once_or_reused(small_blocks):
    table, model = melted(small_panel(20, 30)), DummyGlobalForecaster()
    found = forecast_table(table, model)["mean"]
    assert found.nunique() == 1 and model.state == "new"
    model.pretrain(table.assign(y=7.0).set_index(KEYS))
    assert set(forecast_table(table, model)["mean"]) == {7.0}
    assert model.state == "pretrained"


def spoiled(column, value, rows=5):
    bad = TABLE[:48].assign(unique_id="bad")
    bad.loc[rows, column] = value
    return pd.concat([TABLE, bad])


@BOTH
@pytest.mark.parametrize(
    "table, reason",
    [
        (spoiled("y", np.nan, slice(None)), "only missing values"),
        (spoiled("y", np.inf), "infinite"),
        (spoiled("y", 1e200), "overflowing"),
        (spoiled("ds", pd.Timestamp("2204-06-01")), "off the calendar"),
        (spoiled("ds", pd.Timestamp("2005-06-01")), "off the calendar"),
        (spoiled("ds", pd.Timestamp("1900-01-01")), "off the calendar"),
        (spoiled("ds", pd.Timestamp("2001-06-17")), "off the calendar"),
        (spoiled("ds", WIDE.index + pd.offsets.MonthEnd(), slice(None)), "off the"),
    ],
)
def test_an_unusable_series_is_named_and_changes_no_other(kind, table, reason):
    with pytest.warns(UserWarning, match=f"series 'bad', with .*{reason}"):
        found = run(kind, table, AR)
    assert found["mean"].isna().tolist() == [True] + [False] * 6
    assert_frame_equal(found[1:].reset_index(drop=True), forecast_table(TABLE, AR))


def test_a_series_on_which_the_forecaster_fails_is_found():
    model = LogTransformer() * AR
    with pytest.warns(UserWarning, match="series 'bad', on which Transformed.* failed"):
        found = forecast_table(spoiled("y", 0.0), model)
    assert_allclose(found["mean"], [np.nan, *forecast_table(TABLE, model)["mean"]])


def test_a_series_without_its_future_is_named():
    with pytest.warns(UserWarning, match="'s5', with no row in future"):
        found = forecast_table(SALES, hd.FactorAugmentedAR(), 2, future=FUTURE[:-1])
    assert found["mean"].isna().tolist() == [False] * 10 + [True] * 2


def test_rare_times_that_fit_the_calendar_are_kept():
    wide = WIDE.set_axis(pd.date_range("2024-01-01", periods=48))
    wide.iloc[6::7, 1:] = wide.iloc[:10, 1:] = (
        np.nan
    )  # one shop is older, and never shuts
    with warnings.catch_warnings(action="error", category=UserWarning):
        found = forecast_table(melted(wide).dropna(), AR, 2)
    assert_allclose(widened(found), AR.clone().fit(wide).predict(2))
    wide.iloc[-1, 1:] = np.nan
    with pytest.warns(UserWarning, match="from 2024-02-17 .* only 1 of them"):
        assert forecast_table(melted(wide).dropna(), AR)["mean"].notna().all()


@BOTH
@pytest.mark.parametrize(
    "table, options, message",
    [
        (
            pd.concat([TABLE, TABLE[:1]]),
            {},
            "duplicate time stamps in table.*s0.*2001-01",
        ),
        (TABLE.drop(columns="ds"), {}, "'ds', which is missing"),
        (TABLE[:0], {}, "empty table"),
        (TABLE.assign(y=np.nan), {}, "no series to forecast"),
        (TABLE.assign(y="1,5"), {}, 'decimal=","'),
        (spoiled("ds", pd.NaT), {}, "no time stamp"),
        (spoiled("unique_id", None), {}, "no series label"),
        (TABLE.assign(ds="x" + TABLE["ds"].astype(str).str[2:]), {}, "dates"),
        (TABLE, {"fh": 0}, "fh must be"),
        (TABLE, {"quantiles": [10]}, "between 0 and 1"),
        (TABLE, {"value": "ds"}, "three different"),
        (TABLE, {"forecaster": hd.AutoHDForecaster(sp="x")}, "sp must be"),
        (TABLE, {"future": FUTURE}, "'price', 'season' in future"),
        (SALES, {"future": FUTURE, "fh": 3}, "needs future at 2005-03"),
        (SALES, {"future": FUTURE.assign(unique_id=1)}, "same type|no row in future"),
        (SALES, {"future": pd.concat([FUTURE] * 2)}, "duplicate time stamps in future"),
    ],
)
def test_bad_input(kind, table, options, message):
    with pytest.raises(ValueError, match=message):
        run(kind, table, **options)


@pytest.mark.parametrize("table", [TABLE, pl.from_pandas(TABLE), in_dask(TABLE)])
def test_fit_points_to_it(table):
    with pytest.raises(ValueError, match="forecast_table"):
        hd.AutoHDForecaster().fit(table)
