"""Labels, horizons and updates, through one forecaster."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts import AutoHDForecaster, AutoVAR, PanelImputer
from sktime_hdts._base.saving import build_horizon
from sktime_hdts._base.time import calendar
from sktime_hdts.core.models.covariates import Covariates
from tests.support import small_panel


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(10, 73),
        pd.period_range("2001Q1", periods=63, freq="Q"),
        pd.DatetimeIndex(pd.date_range("2001-01-01", periods=63, freq="MS").to_numpy()),
        pd.date_range("2021-03-26", periods=63, freq="h", tz="Europe/Paris"),
        pd.bdate_range("2021-01-01", periods=63),
    ],
)
def test_relative_and_absolute_horizons_agree(index):
    y = small_panel(63).set_axis(index.rename("when"))
    fitted = AutoVAR().fit(y.iloc[:58]).update(y.iloc[58:59]).update(y.iloc[59:60])
    relative = fitted.predict([-1, 1, 3])
    assert relative.index.equals(index[[58, 60, 62]])
    assert relative.index.name == "when"
    absolute = ForecastingHorizon(index[[58, 60, 62]], is_relative=False)
    assert_allclose(fitted.predict(absolute), relative)
    assert_allclose(
        fitted.predict_residuals(y.iloc[[58, 60, 62]]), y.loc[relative.index] - relative
    )


def test_uneven_dates_say_how_to_set_an_index():
    gaps = np.random.default_rng(0).integers(2, 9, 60).cumsum()
    y = small_panel(60).set_axis(pd.Timestamp("2020") + pd.to_timedelta(gaps, "D"))
    with pytest.warns(UserWarning, match="no regular calendar"):
        fitted = AutoVAR().fit(y)
    assert fitted.predict_residuals().index.equals(y.index)
    with pytest.raises(ValueError, match=r"no frequency.*reset_index"):
        fitted.predict(1)


def test_future_trading_days_come_from_x():
    data = small_panel(62).set_axis(
        pd.bdate_range("2020-01-01", periods=64).delete([9, 61])
    )
    y, X = data.iloc[:60, :4], data.iloc[:, 4:]
    assert AutoVAR().fit(y, X).predict([1, 2], X).index.equals(data.index[60:])


def test_a_table_without_columns_gives_the_coming_trading_days():
    days = pd.bdate_range("2020-01-01", periods=64).delete([9, 61])
    fitted = AutoVAR().fit(small_panel(60).set_axis(days[:60]))
    assert fitted.predict(2, pd.DataFrame(index=days)).index.equals(days[60:])


def test_text_index_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match="to_datetime"):
        AutoVAR().fit(small_panel().rename(index=lambda x: f"row {x.ordinal}"))


def test_skipped_rows_are_refused_or_missing():
    y = small_panel(60)
    with pytest.raises(ValueError, match="Pass 2005-03, 2005-04 as well"):
        AutoVAR().fit(y.iloc[:50]).update(y.iloc[52:])
    patched = AutoVAR(structure="diagonal").fit(y.iloc[:50]).update(y.iloc[52:])
    y.iloc[50:52] = np.nan
    assert_allclose(patched.predict(1), AutoVAR(structure="diagonal").fit(y).predict(1))


@pytest.mark.parametrize("first", [0, 50])
def test_an_array_follows_the_cutoff_or_repeats_the_history(first):
    y = small_panel(60).to_numpy()
    found = AutoVAR().fit(y[:50]).update(y[first:]).predict([1, 2])
    assert isinstance(found, np.ndarray)
    assert_allclose(found, AutoVAR().fit(y).predict([1, 2]))


def test_arrays_as_regressors_follow_the_cutoff():
    data = small_panel(62).reset_index(drop=True)
    y, X = data.iloc[:60, :4], data.iloc[:, 4:]
    expected = AutoVAR().fit(y, X).predict([1, 2], X[60:])
    fitted = AutoVAR().fit(y.to_numpy(), X.to_numpy()[:60])
    assert_allclose(fitted.predict([1, 2], X.to_numpy()[60:]), expected)
    assert_allclose(fitted.predict([1, 2], X.to_numpy()), expected)
    assert_allclose(fitted.predict_var([1, 2], X.to_numpy()[60:]).shape, (2, 4))


def test_future_regressors_are_required_by_name():
    data = small_panel(62)
    fitted = AutoVAR().fit(data.iloc[:60, :4], data.iloc[:60, 4:])
    with pytest.raises(ValueError, match="needs X at 2006-02"):
        fitted.predict([1, 2], data.iloc[60:61, 4:])
    with pytest.raises(ValueError, match="missing 's5'"):
        fitted.predict(1, data.iloc[60:, 4:5])


def test_a_series_stays_a_series():
    fitted = AutoVAR().fit(small_panel()["s2"])
    assert fitted.predict(1).name == fitted.predict_residuals().name == "s2"


def test_evenly_spaced_integers_keep_their_step():
    fitted = AutoVAR().fit(small_panel().set_axis(pd.RangeIndex(1400, 2000, 5)))
    assert list(fitted.predict(2).index) == [2000, 2005]
    absolute = fitted.predict(ForecastingHorizon([2005], is_relative=False))
    assert_allclose(absolute, fitted.predict([2]))


def test_dates_on_trading_days_and_moved_month_ends_can_be_asked_for():
    days = pd.bdate_range("2020-01-01", periods=64).delete(9)
    closes = pd.date_range("2019-01-01", periods=63, freq="BME")
    closes = closes.where(closes != "2024-03-29", pd.Timestamp("2024-03-28"))
    for index in (days, closes.delete(9).insert(0, pd.Timestamp("2018-12-31"))):
        fitted = AutoVAR(structure="diagonal").fit(small_panel(60).set_axis(index[:60]))
        found = fitted.predict(index[[60, 62]])
        assert found.index.equals(index[[60, 62]])
        assert_allclose(found, fitted.predict([1, 3]))


def test_another_time_zone_is_converted_and_none_is_refused():
    hours = pd.date_range("2024-03-29", periods=62, freq="h", tz="Europe/Berlin")
    data = small_panel(62).set_axis(hours)
    y, X = data.iloc[:60, :4], data.iloc[:, 4:]
    fitted, in_utc = AutoVAR().fit(y[:50], X), X.tz_convert("UTC")
    with pytest.raises(ValueError, match=r'tz_localize\("Europe/Berlin"\)'):
        fitted.update(y[50:].tz_localize(None), X)
    with pytest.raises(ValueError, match="those of X are without a time zone"):
        fitted.predict(1, X.tz_localize(None))
    found = fitted.update(y[50:].tz_convert("UTC"), in_utc).predict(2, in_utc)
    assert found.index.equals(hours[60:])
    assert_allclose(found, AutoVAR().fit(y, X).predict(2, X))


def test_a_revision_of_old_rows_says_that_the_origin_moves():
    y = small_panel(60)
    revised = y.copy()
    revised[40:42] += 1
    fitted = AutoVAR().fit(y)
    with pytest.warns(UserWarning, match="end at 2004-06.*no longer after 2005-12"):
        fitted.update(revised[40:42])
    assert_allclose(fitted.update(y[-1:]).predict(1), AutoVAR().fit(revised).predict(1))


def test_rows_between_the_steps_of_the_calendar_warn():
    y = small_panel(60).to_timestamp()
    with pytest.warns(UserWarning, match="'2005-12-31', between the steps"):
        AutoVAR().fit(y).update(y[-1:].set_axis(pd.DatetimeIndex(["2005-12-31"])))


@pytest.mark.parametrize("kind", ["absent month", "holidays", "daylight saving"])
def test_seasons_stay_on_their_dates(kind):
    if kind == "absent month":
        index, absent, sp = pd.period_range("2012-01", periods=132, freq="M"), [110], 12
        peak = index.month == 12
    elif kind == "holidays":
        index, absent, sp = pd.bdate_range("2022-01-03", periods=132), [14, 80, 111], 5
        peak = index.day_of_week == 0
    else:
        index = pd.date_range(
            end="2024-03-31 11:00", periods=300, freq="h", tz="Europe/Berlin"
        )
        absent, sp, peak = [], 24, index.hour == 8
    noise = np.random.default_rng(0).normal(size=(len(index), 4))
    y = pd.DataFrame(100 + 40 * peak[:, None] + noise, index)
    fitted = AutoHDForecaster(sp=sp).fit(y[:-14].drop(index[absent]))
    found = fitted.update(y[-14:-12], update_params=False).predict(12)
    assert found.index.equals(index[-12:])
    assert_allclose(found, y[-12:], atol=8)


def test_an_update_without_a_refit_reads_only_the_last_rows(monkeypatch):
    data = small_panel(2002).set_axis(
        pd.bdate_range("2000-01-03", periods=2003).delete(9)
    )
    y, X = data.iloc[:, :4], data.iloc[:, 4:]
    fitted = AutoVAR(2, ic=None).fit(y[:2000], X)
    before, rows = fitted._history.values, []
    for owner, name in [(calendar, "to_stamps"), (Covariates, "of")]:
        monkeypatch.setattr(owner, name, counting(getattr(owner, name), rows))
    fitted.update(y[2000:2001], X[2000:2001], update_params=False).predict(1, X[2001:])
    assert 1000 < max(rows) < 1010
    assert np.shares_memory(before, fitted._history.values)


def counting(function, rows):
    def counted(first, *rest):
        rows.append(len(first))
        return function(first, *rest)

    return counted


def test_format_1_keeps_its_rows_by_position():
    y = small_panel(60).iloc[:, :2]
    y = y.drop(y.index[30])
    numbered = AutoVAR(structure="diagonal").fit(y[:55].reset_index(drop=True))
    state = vars(numbered) | {
        "_history": replace(numbered._history.known, index=y.index[:55]),
        "_cutoff": y.index[54:55],
        "_exog": None,
        "_format_version": 1,
    }
    old = object.__new__(AutoVAR)
    old.__setstate__(state)
    old.update(y[20:])
    assert old.predict_residuals().index.equals(y.index)
    expected = numbered.update(y[55:].to_numpy()).predict(2)
    assert_allclose(old.predict(2), expected)


@pytest.mark.parametrize(
    ("zone", "last", "freq"),
    [
        ("America/Santiago", "2024-09-01", "D"),  # a midnight is skipped
        ("America/Havana", "2024-10-27", "D"),  # a midnight comes twice
        ("Europe/Berlin", "2024-10-20 02:00", "D"),
        ("Europe/Berlin", "2024-03-17 02:30", "W-SUN"),
        ("Africa/Cairo", "2024-04-19", "B"),
        ("America/Asuncion", "2023-07-01", "MS"),
    ],
)
@pytest.mark.parametrize("refit", [True, False])
def test_dates_go_on_across_a_clock_change(zone, last, freq, refit):
    y = small_panel(50, 2)
    past = pd.date_range(end=last, periods=20, freq=freq, tz=zone)
    fitted = AutoVAR(1, structure="diagonal").fit(y[:20].set_axis(past))
    expected = pd.date_range(last, periods=15, freq=freq)[1:]
    for row, label in enumerate(fitted.predict(range(1, 11)).index):
        fitted.update(y[20 + row :][:1].set_axis([label]), update_params=refit)
        fitted = pickle.loads(pickle.dumps(fitted))
        found = fitted.predict_interval([1, 2]).index
        assert list(found.date) == list(expected[row + 1 : row + 3].date)
        assert found.hour[-1] - past.hour[0] in (0, 1)
    assert len(fitted.predict_residuals()) == 30


@pytest.mark.parametrize(
    "freq",
    [
        pd.DateOffset(months=1),
        pd.DateOffset(days=10),
        pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue", holidays=["2001-05-01"]),
        pd.offsets.BusinessHour(start="08:00"),
    ],
)
@pytest.mark.parametrize("is_relative", [True, False])
def test_a_horizon_is_saved_with_any_offset(freq, is_relative):
    index = pd.date_range("2001-01-15", periods=42, freq=freq)
    fitted = AutoVAR(1).fit(small_panel(40, 2).set_axis(index[:40]))
    expected = fitted.predict([1, 2] if is_relative else index[40:])
    loaded = pickle.loads(pickle.dumps(fitted))
    assert loaded.predict(loaded.fh).equals(expected)
    format_2 = build_horizon(pd.Index([1, 2]), True, freq.freqstr)
    assert loaded.predict(format_2).equals(expected)


@pytest.mark.parametrize("structure", ["full", "diagonal"])
@pytest.mark.parametrize(("freq", "year"), [("M", 9019), ("D", 1901), ("s", 2101)])
def test_a_mistyped_year_is_refused(structure, freq, year):
    index = pd.period_range("2001-01-01", periods=42, freq=freq)
    y = small_panel(42, 2).set_axis(index)
    typed = y[40:].set_axis([index[40], pd.Period(f"{year}-01-01", freq)])
    fitted = AutoVAR(1, structure=structure).fit(y[:40])
    for call in (fitted.update, fitted.update_predict, PanelImputer().fit(y).update):
        with pytest.raises(ValueError, match=f"a row at {year}.*Check that label"):
            call(typed)
    assert fitted.cutoff[0] == index[39]


def test_a_long_absence_is_filled_with_a_warning_once_it_outlasts_the_rows():
    y, model = small_panel(100, 2), AutoVAR(1, structure="diagonal")
    with warnings.catch_warnings(action="error", category=UserWarning):
        model.fit(y[:30]).update(y[60:62])
    with pytest.warns(UserWarning, match="69 steps from the row at 2003-06"):
        assert model.fit(y[:30]).update(y[98:]).cutoff[0] == y.index[-1]
