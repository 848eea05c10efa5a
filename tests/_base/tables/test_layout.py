"""Collections and other containers, to a wide table and back."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.reconcile import ReconcilerForecaster
from sktime.transformations.hierarchical.aggregate import Aggregator

import sktime_hdts as hd
from sktime_hdts._base.tables.panel import read_panel
from tests.support import small_panel

Y = small_panel(50, 4).rename_axis(index="time", columns="id").to_timestamp()
TREE = Y.set_axis(
    pd.MultiIndex.from_product([["n", "s"], [1, 2]], names=["a", "b"]), axis=1
)


def long(wide):
    parts = {label: column.dropna().to_frame("sales") for label, column in wide.items()}
    return pd.concat(parts, names=wide.columns.names)


def ar():
    return hd.AutoVAR(1, structure="diagonal")


RAGGED = Y.assign(s0=Y["s0"][9:], s2=Y["s2"][:-2])
FORMS = {
    "sktime's": long(RAGGED),
    "time first": long(RAGGED).swaplevel().sort_index(),
    "unsorted names": long(RAGGED.iloc[:, ::-1]),
    "hierarchy": long(TREE),
    "time in the middle": long(TREE).swaplevel(),
    "numbers": long(Y.reset_index(drop=True).set_axis([7, 3, 9, 1], axis=1)),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_collection_comes_back_as_it_was(form):
    panel = read_panel(FORMS[form], "a test", allow_missing=True)
    assert panel.values.shape == (50, 4)
    back = panel.layout.restore(panel.to_frame()).dropna()
    if form == "time first":
        back = back.sort_index()
    assert_frame_equal(back, FORMS[form], check_index_type=False)


@pytest.mark.parametrize("form", FORMS)
def test_residuals_have_the_rows_of_the_collection(form):
    y = FORMS[form]
    fitted = ar().fit(y)
    shuffled = y.sample(frac=1, random_state=0)
    assert fitted.predict_residuals(shuffled).index.equals(shuffled.index)
    assert_frame_equal(
        fitted.predict_residuals(shuffled).sort_index(),
        fitted.predict_residuals().sort_index(),
        check_index_type=False,
    )


@pytest.mark.parametrize("wide", [Y, TREE])
def test_uncertainty_comes_back_as_a_collection(wide):
    joint, expected = hd.AutoVAR(1).fit(long(wide)), hd.AutoVAR(1).fit(wide)
    for method, options in [
        ("predict_interval", {"coverage": [0.5, 0.9]}),
        ("predict_quantiles", {}),
        ("predict_var", {"cov": True}),
    ]:
        found, table = (
            getattr(x, method)([1, 2], **options) for x in (joint, expected)
        )
        assert found.index.names == long(wide).index.names
        label = wide.columns[2]
        block = table.loc[
            :, [name == label for name in table.columns.get_level_values(0)]
        ]
        assert_frame_equal(
            found.loc[label]["sales"], block.droplevel(0, axis=1), check_freq=False
        )


def test_sktimes_other_collections_come_back_in_their_container():
    expected = hd.AutoVAR(1).fit(Y).predict([1, 2]).to_numpy().T
    cube = hd.AutoVAR(1).fit(Y.to_numpy().T[:, None])
    assert_allclose(cube.predict([1, 2])[:, 0], expected)
    listed = hd.AutoVAR(1).fit([Y[name].to_frame("v") for name in Y])
    assert_allclose([table["v"] for table in listed.predict([1, 2])], expected)
    series = hd.AutoVAR(1).fit(long(Y)["sales"]).predict([1, 2])
    assert series.name == "sales"
    assert_allclose(series, expected.ravel())


def test_polars_frames_are_read_and_given_back():
    polars = pytest.importorskip("polars")
    expected = hd.AutoVAR(1).fit(Y).predict([1, 2])
    plain = polars.DataFrame({name: Y[name].to_numpy() for name in Y})
    assert_allclose(
        hd.AutoVAR(1).fit(plain).predict([1, 2]).drop("__index__0"), expected
    )
    dated = plain.with_columns(day=Y.index.to_numpy().astype("M8[D]")).reverse()
    found = hd.AutoVAR(1).fit(dated).predict([1, 2])
    assert found["day"].to_list() == list(expected.index.date)
    assert_allclose(found.drop("day"), expected)
    assert hd.WhiteNoiseTest().fit(dated).test_statistic_ == pytest.approx(
        hd.WhiteNoiseTest().fit(Y).test_statistic_
    )


def test_an_update_needs_no_row_for_every_series():
    y = long(Y)
    late = y.index.isin([("s1", Y.index[-1]), ("s3", Y.index[-2]), ("s3", Y.index[-1])])
    fitted = ar().fit(y[~late]).update(y[late])
    assert_frame_equal(fitted.predict(2), ar().fit(y).predict(2))
    with pytest.raises(ValueError, match="NaN in columns 's1', 's2', 's3'"):
        hd.AutoVAR().fit(long(Y[:-1])).update(long(Y[-1:][["s0"]]))


def test_separate_models_are_fitted_when_asked_or_needed():
    alone = hd.AutoVAR(1).fit(RAGGED["s0"].dropna()).predict(2)
    asked = hd.AutoVAR(1).set_config(collection="separate").clone()
    assert_allclose(asked.fit(FORMS["time first"]).predict(2).loc["s0", "sales"], alone)
    with pytest.warns(UserWarning, match="separate model to each"):
        needed = hd.AutoVAR(1).fit(long(RAGGED))
    assert_allclose(needed.predict(2).loc["s0", "sales"], alone)
    with pytest.raises(ValueError, match="collection"):
        asked.set_config(collection="each").fit(long(Y))


def test_multivariate_instances_get_a_model_each():
    y = pd.concat({"b": Y, "a": Y[5:] * 2})
    fitted = hd.AutoVAR(1).fit(y)
    expected = hd.AutoVAR(1).fit(Y[5:] * 2).predict_residuals()
    for found in (fitted.predict_residuals(y), fitted.predict_residuals()):
        assert found.shape == y.shape
        assert_allclose(found.loc["a"], expected)


def test_transformers_and_detectors_say_to_unstack():
    with pytest.warns(UserWarning, match="unstack"):
        factors = hd.LamYaoFactors(1).fit_transform(long(Y))
    assert factors.index.equals(long(Y).index)
    detector = hd.SparsifiedBinarySegmentation(random_state=0)
    with pytest.warns(UserWarning, match="unstack"):
        assert_frame_equal(detector.fit_transform(long(Y)), detector.fit_transform(Y))


def test_a_repeated_cell_is_named():
    with pytest.raises(ValueError, match=r"duplicate time stamps.*'s0'.*2001-03"):
        ar().fit(pd.concat([long(Y), long(Y)[2:3]]))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mint_shrinks_and_its_forecasts_add_up():
    wide = small_panel(30, 40) + 50
    wide.columns = pd.MultiIndex.from_product(
        [list("abcd"), list("qrstuvwxyz")], names=["a", "b"]
    )
    pipeline = Aggregator() * ReconcilerForecaster(ar(), method="mint_shrink")
    found = pipeline.fit(long(wide.rename_axis("time"))).predict(2)["sales"]
    bottom = found.drop("__total", level="b")
    assert_allclose(bottom.groupby("time").sum(), found["__total", "__total"])
    assert bottom.between(30, 70).all()
    # With more series than rows, the covariance has full rank only if it was shrunk.
    covariance = pipeline.forecaster_.error_cov_matrix_
    assert np.linalg.matrix_rank(covariance) == len(covariance)
