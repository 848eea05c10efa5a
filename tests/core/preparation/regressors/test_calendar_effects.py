import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.preparation.regressors import fit_all_effects
from sktime_hdts.core.preparation.regressors.closures import find_closures

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.6, 1.0])
DAYS = pd.date_range("2020-06-01", "2024-12-31")  # the last year is a leap year
YEARS = range(2020, 2026)


def covariates(index, *columns):
    shared = np.column_stack([np.empty((len(index), 0)), *columns])
    dates = index.to_numpy().astype("M8[us]")
    return Covariates(
        shared, np.empty((len(index), 0, 1)), np.arange(len(index)), dates
    )


def sales(index, factor, p, seed=0):
    rng = np.random.default_rng(seed)
    usual = np.linspace(100, 200, len(index)) * WEEK[index.day_of_week] * factor
    return usual[:, None] * np.exp(0.05 * rng.normal(size=(len(index), p)))


def date(index, month, day):
    return (index.month == month) & (index.day == day)


NAMED = {
    "the first": lambda x: x.day == 1,
    "the 25th": lambda x: x.day == 25,
    "the last": lambda x: x.is_month_end,
    "the last working day": lambda x: x.normalize().isin(
        pd.date_range("2020", "2026", freq="BME")
    ),
    "the first Monday": lambda x: (x.day <= 7) & (x.day_of_week == 0),
    "25 December": lambda x: date(x, 12, 25),
    "Thanksgiving": lambda x: (
        (x.month == 11) & ((x.day - 1) // 7 == 3) & (x.day_of_week == 3)
    ),
    "Good Friday": lambda x: x.isin(
        [
            pd.Timestamp(year, 1, 1) + pd.offsets.Easter() - pd.Timedelta(days=2)
            for year in YEARS
        ]
    ),
}


@pytest.mark.parametrize(("p", "size"), [(1, 1.6), (6, 0.5)])
@pytest.mark.parametrize("name", NAMED)
def test_a_named_day_comes_back_on_its_own_day(name, p, size):
    factor, exog = np.where(NAMED[name](DAYS), size, 1.0), covariates(DAYS)
    y = sales(DAYS, factor, p)[:-366]
    found = fit_all_effects(y, exog[:-366], (7,)).at(exog[-366:])[1]
    assert_allclose(found.mean(axis=1), factor[-366:], rtol=0.1)


@pytest.mark.parametrize("freq", ["3h", "B"])
def test_other_frequencies(freq):
    index = pd.date_range("2022-01-01", "2023-06-30", freq=freq)
    factor = np.where(NAMED["the last working day"](index) & (index.hour < 12), 1.5, 1)
    exog = covariates(index)
    found = fit_all_effects(sales(index, factor, 3) - 150, exog, ()).at(exog)[0]
    assert not found[~NAMED["the last working day"](index)].any()
    assert found[factor > 1].min() > 30 > np.abs(found[factor == 1]).max()


def test_one_series_of_many_may_have_a_day_of_its_own():
    index, exog = DAYS[:600], covariates(DAYS[:600])
    y = sales(index, 1.0, 200)
    y[index.day == 10, 7] *= 1.5
    found = fit_all_effects(y, exog, (7,)).at(exog)[1][index.day == 10][0]
    assert_allclose(found, np.where(np.arange(200) == 7, 1.5, 1), rtol=0.05)


def test_a_holiday_on_a_sunday_does_not_lower_it_twice():
    index = pd.date_range("2018-01-01", "2022-12-31")  # the last Christmas is a Sunday
    quiet = (index.day_of_week == 6) | date(index, 12, 25)
    y = (
        100
        - 40.0 * quiet[:, None]
        + np.random.default_rng(0).normal(size=(len(index), 4))
    )
    y, exog = y[index.year < 2021], covariates(index)
    factor = fit_all_effects(y, exog[: len(y)], (7,)).at(exog)[1]
    assert_allclose(
        factor[date(index, 12, 25)].mean(axis=1), [0.6] * 4 + [1], atol=0.05
    )


@pytest.mark.parametrize("others_recur", [False, True])
def test_a_date_seen_once_comes_back_only_if_others_have(others_recur):
    index = pd.date_range("2022-01-01", "2023-12-31")
    low = date(index, 11, 1) | (index.day == 12) & (index.month < 5) & (index.month > 1)
    low &= (index.year == 2022) | others_recur
    y, exog = sales(index, np.where(low, 0.6, 1.0), 5)[:550], covariates(index)
    effects = fit_all_effects(y, exog[:550], (7,))
    if others_recur:
        first, second = effects.at(exog)[1][date(index, 11, 1), 0]
        assert first == 1
        assert 0.55 < second < 0.8
    else:
        assert effects is None


def test_panels_without_calendar_effects_get_none():
    rng, exog, found = np.random.default_rng(0), covariates(DAYS[:1100]), []
    for p in (1, 4, 40):
        size = (1100, p)
        common = rng.normal(size=(1100, 1))
        panels = [
            rng.normal(size=size) + common,
            (rng.normal(size=size) + common).cumsum(axis=0),
            rng.standard_t(3, size),
            1.0 * rng.poisson(0.1, size),
            1.0 * rng.poisson(2, size),
        ]
        found += [fit_all_effects(y, exog, (7,)) is not None for y in panels]
    assert sum(found) <= 1


def closed(y, exog, periods=(7,)):
    """Which cells are closed, from the rows that ``y`` has."""
    masks = [x.at(exog) for x in find_closures(y, exog[: len(y)], periods)]
    return np.any([np.zeros((len(exog), y.shape[1]), bool), *masks], axis=0)


def test_flags_weekdays_and_dates_close_the_series_that_they_always_closed():
    flag = np.random.default_rng(0).random(len(DAYS)) < 0.02
    shut = np.tile((flag | date(DAYS, 12, 25))[:, None], 4)
    shut[:, :2] |= (DAYS.day_of_week == 6)[:, None]
    y = sales(DAYS, 1.0, 4) * ~shut
    y[:1200, 3] = np.nan  # too young to tell by itself
    assert (closed(y[:1300], covariates(DAYS, flag)) == shut).all()


def test_a_flag_may_open_a_weekday_that_was_always_closed():
    is_open = (DAYS.day_of_week != 6) & (np.arange(len(DAYS)) % 50 != 3)
    y = sales(DAYS, is_open, 3)[:400]
    is_open[400:] = True
    assert not closed(y, covariates(DAYS, is_open))[400:].any()


def test_a_flag_that_fell_on_other_zeros_closes_nothing():
    on_sundays = (DAYS.day_of_week == 6) & (DAYS.day < 8)
    in_stock_out = (np.arange(len(DAYS)) - 110) // 7 == 0
    y = sales(DAYS, DAYS.day_of_week != 6, 3)[:400]
    y[100:130] = 0
    on_sundays[400:] = in_stock_out[400:] = True
    found = closed(y, covariates(DAYS, on_sundays, in_stock_out))
    assert (found[400:, 0] == (DAYS.day_of_week[400:] == 6)).all()


def test_nights_are_closed_without_dates():
    night = np.arange(24 * 14) % 24 < 9
    y = np.random.default_rng(0).uniform(1, 2, (len(night), 2)) * ~night[:, None]
    assert (closed(y, Covariates.none(len(y)), (24,))[:, 0] == night).all()


def test_one_closed_series_does_not_close_the_sparse_ones_that_are_idle_by_chance():
    months = pd.date_range("2000-01", periods=60, freq="MS")
    y = 1.0 * np.random.default_rng(0).poisson(0.15, (60, 300))
    y[:, 0] = 50.0 * (months.month != 12)
    assert not closed(y, covariates(months), (12,))[:, 1:].any()
