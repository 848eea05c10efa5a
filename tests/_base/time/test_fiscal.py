"""Fiscal periods of whole weeks, against pandas' 52-53-week years."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from sktime_hdts import AutoVAR
from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts._base.time.seasons import read_seasons

RETAIL = pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest")
LAST_SUNDAY = pd.offsets.FY5253(weekday=6, startingMonth=9, variation="last")


def period_ends(weeks, year=RETAIL):
    """Sixteen years from 2009; the last period of a year gets its 53rd week."""
    ends = pd.date_range("2009-01-01", periods=17, freq=year)
    inside = pd.to_timedelta(7 * np.cumsum(weeks[:-1]), "D")
    return pd.DatetimeIndex(
        sorted([*ends[1:], *(a + b for a in ends[:-1] for b in inside)])
    )


@pytest.mark.parametrize("year", [RETAIL, LAST_SUNDAY])
@pytest.mark.parametrize(
    "weeks", [(4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4]
)
def test_the_next_dates_are_right_or_warned_of(weeks, year):
    full, m = period_ends(weeks, year), len(weeks)
    for years in (6, 8, 10, 12, 14):
        known = full[1 : years * m + 2].delete(7)
        calendar = read_calendar(known)
        assert list(calendar.absent(known)) == [full[8]]
        assert read_seasons("auto", known).periods == (m,)
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = calendar.following(known, m, "a test")
        assert caught or list(found) == list(full[years * m + 2 :][:m])
        assert not caught or years < 10


def test_years_that_always_have_52_weeks():
    full = pd.Timestamp("2010-01-02") + pd.to_timedelta(
        np.cumsum([28, 28, 35] * 40), "D"
    )
    with warnings.catch_warnings(action="error"):
        assert read_calendar(full[:96]).following(full[:96], 24, "a").equals(full[96:])
    with pytest.warns(UserWarning, match="next 53-week year"):
        assert read_calendar(full[:36]).following(full[:36], 84, "a").equals(full[36:])


def test_a_forecaster_learns_of_a_53rd_week_from_X_or_an_update():
    full = period_ends((4, 5, 4) * 4)  # the fourth year has 53 weeks
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(len(full), 2)), full)
    model = pickle.loads(pickle.dumps(AutoVAR(1).fit(y[:40])))
    with warnings.catch_warnings(action="error"):
        coming = pd.DataFrame(index=full[40:52])
        assert model.predict(range(1, 13), coming).index.equals(full[40:52])
        model.update(y[40:52], update_params=False)
        assert model.predict(range(1, 13)).index.equals(full[52:64])
