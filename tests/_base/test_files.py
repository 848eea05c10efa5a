"""A small monthly file, saved as people save it: the right rows, or the cause."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_hdts import AutoVAR, white_noise_test
from sktime_hdts._base.tables.panel import read_panel

MONTHS = pd.date_range("2012-01-01", periods=40, freq="MS", name="date")
VALUES = (1500 + 100 * np.random.default_rng(0).normal(size=(40, 2))).round(1)
TABLE = pd.DataFrame(VALUES, MONTHS, ["north", "south"])

pytestmark = pytest.mark.filterwarnings(
    "ignore:Could not infer", "ignore:Parsing dates"
)


def saved(form="%Y-%m-%d", table=TABLE, **options):
    return table.set_axis(table.index.strftime(form)).to_csv(**options)


def load(text, parse_dates=False):
    return pd.read_csv(io.StringIO(text), index_col=0, parse_dates=parse_dates)


def read(table):
    """The panel, and all that was said about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        panel = read_panel(table, "a test", timed=True)
    return panel, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        " %Y-%m ",
        "%b %Y",
        "%B %Y",
        "%b-%y",
        "%d-%b-%y",
        "%m/%Y",
        "%YM%m",
        "%Y-%m-%dT%H:%M:%S",
        "%B %d, %Y",
        "%d %b %Y",
    ],
)
def test_text_dates_are_parsed_and_sorted(form):
    panel, said = read(load(saved(form, TABLE[::-1])))
    assert list(panel.index) == list(MONTHS)
    assert_allclose(panel.values, VALUES)
    assert not said


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y %H:%M"])
def test_day_and_month_are_told_apart_by_the_data(form):
    ends = TABLE.set_axis(MONTHS + pd.offsets.MonthEnd())
    panel, said = read(load(saved(form, ends)))
    assert (list(panel.index), said) == (list(ends.index), "")
    panel, said = read(load(saved(form)))
    assert list(panel.index) == list(MONTHS)
    assert "spaces them evenly" in said
    with pytest.raises(ValueError, match="dayfirst"):
        read(load(saved(form, TABLE[:12])))


@pytest.mark.filterwarnings("ignore:.*spaces them evenly")
@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_later_rows_are_read_as_the_fitted_ones_were(form):
    table = load(saved(form))
    assert AutoVAR().fit(table[:39]).update(table[39:]).cutoff[0] == MONTHS[-1]


def test_quarters_weeks_and_two_digit_years():
    quarters = pd.date_range("1962-01-01", periods=40, freq="QS")
    mondays = pd.date_range("2020-11-02", periods=40, freq="W-MON")
    for dates, text in [
        (quarters, [f"{day.year}-Q{day.quarter}" for day in quarters]),
        (quarters, [f"Q{day.quarter} {day.year}" for day in quarters]),
        (quarters, quarters.strftime("%b-%y")),
        (mondays, mondays.strftime("%G-W%V")),
    ]:
        assert list(read(TABLE.set_axis(text))[0].index) == list(dates)


SERIALS = TABLE.set_axis((MONTHS - pd.Timestamp("1899-12-30")).days)
DAYS = TABLE.set_axis(pd.date_range("2020-01-01", periods=40))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (lambda: load(saved("%d/%m/%Y"), parse_dates=True), "swapped.*dayfirst=True"),
        (lambda: load(SERIALS.to_csv()), 'serial.*origin="1899-12-30"'),
        (lambda: load(SERIALS.set_axis(SERIALS.index * 1.0).to_csv()), "serial"),
        (lambda: load(saved("%Y%m")), 'YYYYMM.*date_format="%Y%m"'),
        (lambda: load(saved("%Y%m%d")), 'YYYYMMDD.*date_format="%Y%m%d"'),
        (lambda: TABLE.set_axis(pd.to_datetime(SERIALS.index)), "nanoseconds"),
    ],
)
def test_a_misread_index_is_named_and_gets_no_rows_added(table, cause):
    with pytest.warns(UserWarning, match=cause):
        fitted = AutoVAR(structure="diagonal").fit(table())
    assert len(fitted.predict_residuals()) == 40


def test_an_index_that_sorting_would_shuffle_is_refused():
    mixed = pd.to_datetime(DAYS.index.strftime("%d/%m/%Y"), format="mixed")
    with pytest.raises(ValueError, match=r"swapped in some.*dayfirst=True"):
        AutoVAR().fit(DAYS.set_axis(mixed))
    years = pd.date_range("1960", periods=40, freq="YS").strftime("%m/%d/%y")
    with pytest.raises(ValueError, match="a century late"):
        AutoVAR().fit(TABLE.set_axis(pd.to_datetime(years, format="%m/%d/%y")))


def test_the_refusal_to_forecast_from_swapped_dates_names_the_cause():
    with pytest.warns(UserWarning, match="swapped"):
        fitted = AutoVAR().fit(load(saved("%d/%m/%Y"), parse_dates=True))
    with pytest.raises(ValueError, match="dayfirst=True"):
        fitted.predict(1)


@pytest.mark.parametrize("parse_dates", [False, True])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (saved(sep=";"), 'sep=";"'),
        (saved(sep="\t"), r'sep="\t"'),
        (saved(decimal=","), 'decimal=","'),
        (saved(float_format="{:,.1f}".format), 'thousands=","'),
        (saved(table=TABLE.mask(TABLE > 1600), na_rep="-"), "na_values=['-']"),
        (saved(float_format="${:.1f}".format), "Remove the signs"),
        ("Sales by region,,\n" + saved(), "skiprows"),
        ("sep=,\n" + saved(), "skiprows=1"),
        (saved().replace("south\n", "south\n,kg,kg\n"), "at positions 0. "),
        (saved() + "Total,1,2\n", "'Total'"),
    ],
)
def test_a_refusal_names_its_cause(text, cause, parse_dates):
    with pytest.raises(ValueError, match=re.escape(cause)):
        AutoVAR().fit(load(text, parse_dates))


@pytest.mark.parametrize("parse_dates", [False, True])
def test_empty_rows_and_columns_are_dropped_with_a_warning(parse_dates):
    text = saved(lineterminator=",,\n") + ",,,,\n" * 3
    panel, said = read(load(text, parse_dates))
    assert re.search("empty columns 'Unnamed: 3', 'Unnamed: 4'.* 3 empty rows", said)
    assert list(panel.index) == list(MONTHS)
    assert_allclose(panel.values, VALUES)


def test_a_test_takes_unclear_dates_in_the_order_given():
    with pytest.warns(UserWarning, match="dayfirst"):
        found = white_noise_test(load(saved("%d/%m/%Y", TABLE[:12])), random_state=0)
    assert found.pvalue == white_noise_test(TABLE[:12], random_state=0).pvalue


LONG = TABLE.melt(
    ignore_index=False, var_name="store", value_name="sales"
).reset_index()
NUMBERED = LONG.assign(store=np.repeat([7, 9], 40), date=np.tile(np.arange(40), 2))


@pytest.mark.parametrize(
    "y",
    [
        LONG,
        LONG.set_index("date"),
        LONG.set_index("store"),
        LONG.astype({"date": str}),
        LONG.assign(sales=LONG["sales"].astype(int)),
        NUMBERED.rename(columns={"date": "week"}),
    ],
)
def test_the_line_that_reshapes_a_long_table_runs(y):
    with pytest.raises(ValueError, match="long table") as error:
        AutoVAR().fit(y)
    wide = eval(str(error.value).rpartition(" with ")[2], {"y": y})
    assert_allclose(read(wide)[0].values, VALUES, atol=1)
