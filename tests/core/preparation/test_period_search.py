import numpy as np
import pandas as pd
import pytest

from examples.calibration.periods import NULLS, gappy, rate, seasonal
from sktime_hdts import AutoHDForecaster
from sktime_hdts.core.preparation.periods import supported_periods
from sktime_hdts.core.preparation.seasons import Seasons


def periods_of(design, n, p=6, calendar=(), given=False, clock=None):
    clock = np.arange(n) if clock is None else clock
    values = design(np.random.default_rng(0), n, p)[clock]
    return supported_periods(values, clock, Seasons(calendar, given))


@pytest.mark.parametrize("p", [1, 6])
@pytest.mark.parametrize(
    ("truth", "sharp"),
    [
        ((4,), False),
        ((36,), True),
        ((73,), True),
        ((10, 23), False),
        ((24, 168), False),
    ],
)
def test_whole_periods_are_found_exactly(truth, sharp, p):
    assert (
        periods_of(seasonal(*truth, size=3 + 17 * sharp, sharp=sharp), 900, p) == truth
    )


@pytest.mark.parametrize(("period", "n"), [(29.53, 600), (11.3, 300), (50.02, 9000)])
def test_a_fractional_period_keeps_its_phase_over_all_rows(period, n):
    (found,) = periods_of(seasonal(period, size=5), n, 3)
    assert n * abs(1 / found - 1 / period) < 0.02


def test_gaps_late_starts_a_misprint_and_a_clock_that_skips():
    def design(rng, n, p):
        values = gappy(seasonal(17, size=5))(rng, n, p)
        values[-30] = 1e4
        return np.column_stack([values, np.ones(n)])

    clock = np.delete(np.arange(600), np.arange(5, 600, 41))
    assert periods_of(design, 600, clock=clock) == (17,)


def test_a_cycle_of_its_own_replaces_or_joins_the_calendars():
    hourly = {"n": 900, "calendar": (24, 168)}
    assert periods_of(seasonal(37, size=20), **hourly) == (37,)
    assert periods_of(seasonal(24, 37), **hourly) == (24, 37)
    assert periods_of(seasonal(8), **hourly) == (24,)


def test_given_periods_are_not_searched():
    assert periods_of(seasonal(37), 400, given=True) == ()
    assert periods_of(seasonal(37), 400, calendar=(5,), given=True) == (5,)


def test_the_period_of_one_series_in_many_is_not_the_panels():
    def design(rng, n, p):
        return np.hstack(
            [seasonal(30, size=9)(rng, n, p), seasonal(13, size=9)(rng, n, 1)]
        )

    assert periods_of(design, 600, 30) == (30,)


@pytest.mark.parametrize("name", NULLS)
def test_other_processes_get_no_season(name):
    assert rate(NULLS[name], (), 200, 4, trials=10) >= 0.9


def test_a_cycle_off_the_calendar_is_forecast():
    values = seasonal(37, size=10, sharp=True)(np.random.default_rng(0), 444, 3)
    y = pd.DataFrame(values, pd.date_range("2023-01-02", periods=444, freq="h"))
    fitted = AutoHDForecaster().fit(y[:407])
    assert fitted.sp_ == 37
    assert (fitted.predict(range(1, 38)) - y[407:]).abs().mean(axis=None) < 2.5
