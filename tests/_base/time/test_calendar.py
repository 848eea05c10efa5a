"""The grid behind an index: absent rows, the next labels, the clock and the seasons."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts._base.time.seasons import read_seasons

N = 90
BERLIN = "Europe/Berlin"


def dates(freq, start="2019-01-01", **options):
    return pd.DatetimeIndex(
        pd.date_range(start, periods=N, freq=freq, **options), freq=None
    )


def periods(freq):
    return pd.period_range("2019-01-01", periods=N, freq=freq)


def open_on(weekmask):
    return dates(pd.offsets.CustomBusinessDay(weekmask=weekmask))


MONTHS = dates("MS")
HOURS = pd.date_range("2019-01-07", periods=24 * 15, freq="h")
YEAR, WEEKS = 365.25, 365.25 / 7
#: An index in which an absent row is missing data, and its seasons.
GRIDS = {
    "row numbers": (pd.RangeIndex(N), ()),
    "five-yearly": (pd.Index(np.arange(1500, 1500 + 5 * N, 5)), ()),
    "monthly periods": (periods("M"), (12,)),
    "two-month periods": (periods("2M"), (6,)),
    "fiscal quarters": (periods("Q-MAR"), (4,)),
    "old years": (pd.period_range("1400", periods=N, freq="Y"), ()),
    "weekly periods": (periods("W"), (WEEKS,)),
    "daily periods": (periods("D"), (7, YEAR)),
    "hourly periods": (periods("h"), (24, 168)),
    "month starts": (MONTHS, (12,)),
    "month starts as days": (MONTHS.to_period("D"), (12,)),
    "month ends": (dates("ME"), (12,)),
    "last instants": (periods("M").to_timestamp(how="end"), (12,)),
    "the 15th": (MONTHS + pd.Timedelta(days=14), (12,)),
    "the 30th": (
        MONTHS
        + pd.to_timedelta(
            np.where(MONTHS.month == 2, MONTHS.days_in_month - 1, 29), "D"
        ),
        (12,),
    ),
    "exact middles": (MONTHS + pd.to_timedelta(MONTHS.days_in_month * 12, "h"), (12,)),
    "first weekdays": (dates("BMS"), (12,)),
    "last weekdays": (dates("BME"), (12,)),
    "third Fridays": (dates("WOM-3FRI"), (12,)),
    "last Fridays": (dates(pd.offsets.LastWeekOfMonth(weekday=4)), (12,)),
    "twice a month": (dates("SME"), (24,)),
    "quarters from March": (dates("QS-MAR"), (4,)),
    "year ends": (dates("YE", "1930"), ()),
    "Wednesdays": (dates("W-WED"), (WEEKS,)),
    "four weeks": (dates("4W"), (WEEKS / 4,)),
    "days in seconds": (dates("D", unit="s"), (7, YEAR)),
    "local days": (dates("D", "2019-02-15", tz=BERLIN), (7, YEAR)),
    "Monday to Saturday": (open_on("1111110"), (6, 6 * WEEKS)),
    "Monday to Saturday as days": (open_on("1111110").to_period("D"), (6, 6 * WEEKS)),
    "spring hours": (dates("h", "2019-03-29", tz=BERLIN), (24, 168)),
    "autumn hours": (dates("h", "2019-10-25", tz=BERLIN), (24, 168)),
    "local quarter days": (dates("6h", "2019-03-20").tz_localize(BERLIN), (4, 28)),
    "office hours": (
        HOURS[(HOURS.hour // 9 == 1) & (HOURS.day_of_week < 5)][:N],
        (9, 45),
    ),
    "quarter hours": (dates("15min"), (96, 672)),
    "minutes": (dates("min"), (60, 1440, 10080)),
}


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("dropped", [[], [1], [7, 8, 30, 52, 53, 54, 78]])
def test_absent_and_following_labels_are_those_of_the_pattern(name, dropped):
    full, seasons = GRIDS[name]
    index = full[:80].delete(dropped)
    calendar = read_calendar(index)
    assert list(calendar.absent(index)) == list(full[dropped])
    following = calendar.following(index, 10, "a test")
    assert list(following) == list(full[80:])
    assert following.dtype == full.dtype
    assert read_seasons("auto", index).periods == pytest.approx(seasons)


@pytest.mark.parametrize("name", GRIDS)
def test_a_slice_keeps_its_clock(name):
    full = GRIDS[name][0]
    clock = read_calendar(full).clock(full)
    assert_array_equal(read_calendar(full[17:]).clock(full[17:]), clock[17:])
    if "hours" not in name:
        assert (np.diff(clock) == 1).all()


@pytest.mark.parametrize("name", ["spring hours", "autumn hours"])
def test_the_clock_shows_the_local_hour(name):
    index = GRIDS[name][0]
    assert_array_equal(read_calendar(index).clock(index) % 24, index.hour)


@pytest.mark.parametrize("as_periods", [False, True])
@pytest.mark.parametrize("weekmask", ["1111100", "1111001"])
def test_a_holiday_is_no_row_but_moves_the_clock(weekmask, as_periods):
    full = open_on(weekmask).to_period("D") if as_periods else open_on(weekmask)
    holidays, outage = [9, 20, 21], list(range(40, 55))
    index = full[:80].delete(holidays + outage)
    calendar = read_calendar(index)
    assert list(calendar.absent(index)) == list(full[outage])
    assert list(calendar.following(index, 10, "a test")) == list(full[80:])
    phases = pd.Series(calendar.clock(index) % 5).groupby(index.day_of_week)
    assert (phases.nunique() == 1).all()
    assert read_seasons("auto", index).periods[0] == 5


def test_one_session_on_a_saturday_does_not_open_the_weekends():
    index = dates("B").union(pd.DatetimeIndex(["2019-02-02"]))
    assert not len(read_calendar(index).absent(index))


@pytest.mark.parametrize("freq", ["W-FRI", "BME"])
def test_a_close_that_a_holiday_moves_keeps_its_row(freq):
    full = dates(freq)
    index = full.where(np.arange(N) % 17 > 0, full - pd.offsets.BDay())[:86].delete(5)
    calendar = read_calendar(index)
    assert list(calendar.absent(index)) == [full[5]]
    assert list(calendar.following(index, 4, "a test")) == list(full[86:])


@pytest.mark.parametrize(
    "index",
    [
        dates("D")[0]
        + pd.to_timedelta(np.random.default_rng(0).integers(2, 9, N).cumsum(), "D"),
        HOURS.union(pd.DatetimeIndex(["2019-01-09 10:30"])),
        MONTHS.union(pd.DatetimeIndex(["2204-01-01"])),
        pd.Index(np.arange(N) ** 2),
    ],
    ids=["random gaps", "a stray row", "a wrong year", "squares"],
)
def test_no_rows_are_invented_for_an_uneven_index(index):
    calendar = read_calendar(index)
    assert not len(calendar.absent(index))
    assert_array_equal(calendar.clock(index), np.arange(len(index)))
    assert read_seasons("auto", index).periods == ()


def test_given_seasons_are_sorted_and_checked():
    seasons = read_seasons([168.0, 24, 1], MONTHS)
    assert (seasons.periods, seasons.given) == ((24, 168), True)
    assert read_seasons(1, MONTHS).periods == ()
    for bad in (0, 1.5, True, [], "12"):
        with pytest.raises(ValueError, match="sp must be"):
            read_seasons(bad, MONTHS)
