"""Every kind of label and table comes back the same, also where pyarrow is absent."""

import datetime
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.saving import _Packer
from tests.support import ROOT


def dates(**options):
    return pd.date_range("2021-03-26", periods=4, name="time", **options)


def indexes():
    offsets = ["ME", "2QS-FEB", "W-WED", "15min", "B", "bh", pd.DateOffset(months=2)]
    offsets += [
        pd.offsets.CustomBusinessDay(weekmask="Mon Tue Fri", holidays=["2021-03-30"])
    ]
    zones = ["UTC", "Europe/London"]
    zones += [datetime.timezone(datetime.timedelta(hours=-3))]
    return [
        pd.RangeIndex(3, 11, 2, name=("a", 1)),
        pd.Index([3, 1, 2, 7], dtype="uint8"),
        pd.Index(["a", "é", None, ""]),
        pd.Index(list("abcd"), dtype=object),
        pd.Index(["a", None, "c", "d"], dtype="string"),
        pd.Index([1, None, 3, 2**60 + 1], dtype="Int64"),
        pd.Index([True, None, False, True], dtype="boolean"),
        pd.Index([("a", 1), pd.Timestamp("2020"), pd.NaT, pd.Period("2020Q1")]),
        pd.Index([("a", 1), ("a", 2), ("b", 1), ("b", 2)], tupleize_cols=False),
        *(dates(freq=offset) for offset in offsets),
        *(dates(tz=zone, freq=freq) for zone in zones for freq in ["D", "12h"]),
        dates(unit="s").insert(1, pd.NaT)[:4],
        *(
            pd.period_range("2020", periods=4, freq=f)
            for f in ["M", "Q-NOV", "2D", "W"]
        ),
        pd.timedelta_range(0, periods=4, freq="h"),
        pd.interval_range(0, 4, closed="left"),
        pd.CategoricalIndex(["b", None, "a", "b"], ["b", "c", "a"], ordered=True),
        pd.MultiIndex.from_arrays([["x", None, "y", "y"], dates()], names=["k", None]),
    ]


def tables():
    found = [pd.DataFrame(np.eye(4), index, index) for index in indexes()]
    flat = [index for index in indexes() if index.nlevels == 1]
    mixed = pd.DataFrame(dict(enumerate(map(pd.Series, flat))))
    return [*found, mixed.set_axis([0, 0, 1, 1]), pd.DataFrame(), mixed[:0], mixed[[3]]]


def dumps(value):
    return pickle.dumps(_Packer().pack(value))


def assert_same(found):
    for table, expected in zip(found, tables(), strict=True):
        assert_frame_equal(table, expected, check_index_type=True, check_exact=True)
        assert_index_equal(table.columns, expected.columns, exact=True)


def test_labels_and_tables_come_back_the_same():
    saved = dumps(tables())
    assert b"pandas." not in saved
    assert_same(pickle.loads(saved))
    for _, column in tables()[-4].items():
        assert_series_equal(pickle.loads(dumps(column)), column)


def test_they_load_where_pyarrow_cannot_be_imported(tmp_path):
    pytest.importorskip("pyarrow")
    backed = [
        pd.Index(["a"], dtype="string[pyarrow]"),
        pd.Index([1], dtype="int8[pyarrow]"),
    ]
    (tmp_path / "saved").write_bytes(dumps([tables(), backed]))
    script = f"""
import sys
class NoPyarrow:
    def find_spec(self, name, *rest):
        if name.partition(".")[0] == "pyarrow":
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, NoPyarrow())
from tests._base.saving.test_portable import *
found, backed = pickle.load(open({str(tmp_path / "saved")!r}, "rb"))
assert_same(found)
assert [index.tolist() for index in backed] == [["a"], [1]]
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    "fh",
    [
        ForecastingHorizon([1, 3]),
        ForecastingHorizon([-1, 2], freq="W-WED"),
        ForecastingHorizon(dates(tz="Europe/London"), is_relative=False),
        ForecastingHorizon(pd.period_range("2020", periods=2, freq="M"), False),
    ],
)
def test_horizons(fh):
    found = pickle.loads(dumps(fh))
    assert_index_equal(found.to_pandas(), fh.to_pandas())
    assert (found.is_relative, found.freq) == (fh.is_relative, fh.freq)


def test_business_days_from_a_numpy_calendar():
    offset = pd.offsets.CDay(calendar=np.busdaycalendar("1111000", ["2021-03-30"]))
    assert list(dates(freq=pickle.loads(dumps(offset)))) == list(dates(freq=offset))


def test_what_is_shared_is_stored_once():
    labels = pd.Index([f"series {k}" for k in range(1000)])
    first, second = pickle.loads(dumps([labels, {"again": labels}]))
    assert first is second["again"]
