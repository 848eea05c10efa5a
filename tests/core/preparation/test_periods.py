import numpy as np
import pytest
from scipy.signal import lfilter

from sktime_hdts.core.preparation.periods import _has_pattern, supported_periods
from sktime_hdts.core.preparation.seasons import Seasons
from tests.core.preparation.test_seasons import noise

YEARLY = Seasons((12,), given=False)


@pytest.mark.parametrize("p", [1, 30])
def test_seasons_are_kept_only_if_they_show(p):
    clock = np.arange(96)

    def rate(make):
        panels = (make(noise(108, p, seed)) for seed in range(40))
        return np.mean(
            [bool(supported_periods(y[-96:], clock, YEARLY)) for y in panels]
        )

    assert rate(lambda e: e) <= 0.05
    assert rate(lambda e: e.cumsum(axis=0)) <= 0.05
    assert rate(lambda e: e + 5.0 * (np.arange(108) % 12 == 3)[:, None]) >= 0.9


def test_yearly_growth_keeps_its_season():
    levels = noise(312, 10).cumsum(axis=0)
    assert supported_periods(levels[12:] - levels[:-12], np.arange(300), YEARLY) == (
        12,
    )


def is_seasonal(values, period=12):
    seasons = Seasons((period,), given=False)
    return bool(supported_periods(values, np.arange(len(values)), seasons))


def test_a_faint_season_shows_in_the_panels_mean():
    assert is_seasonal(noise(96, 100) + 0.15 * np.tile(noise(12, 1, 1), (8, 1)))


def test_one_seasonal_series_among_many_shows():
    values = noise(96, 200)
    values[:, :1] += 1.5 * np.tile(noise(12, 1, 1), (8, 1))
    assert is_seasonal(values)


def test_weak_patterns_that_cancel_in_the_mean_show_by_their_number():
    patterns = 0.28 * np.tile(np.sign(noise(12, 500, 1)), (8, 1))
    assert is_seasonal(np.hstack([patterns, -patterns]) + noise(96, 1000))


def test_a_smooth_wave_shows_by_its_one_harmonic():
    wave = 0.7 * np.sin(2 * np.pi * np.arange(260) / 52)[:, None]
    assert np.mean([is_seasonal(wave + noise(260, 1, s), 52) for s in range(20)]) > 0.7


def test_a_misprint_does_not_hide_a_season():
    values = noise(240, 1) + 1.2 * np.tile(noise(12, 1, 1), (20, 1))
    values[100] = 60
    assert _has_pattern(values, np.arange(240), 12)


def test_a_daily_pattern_is_not_a_weekly_one_too():
    values = noise(840, 5) + 3 * np.tile(noise(24, 1, 1), (35, 1))
    seasons = Seasons((24, 168), given=False)
    assert supported_periods(values, np.arange(840), seasons) == (24,)


def test_late_starts_do_not_make_a_season_of_series_that_seldom_move():
    values = (noise(240, 20) > 1.3).cumsum(axis=0).astype(float)
    values[:130, 1:] = np.nan
    values[::2, 1] = np.nan  # it has no changes at all
    assert not is_seasonal(values)


def test_a_damped_cycle_does_not_echo_as_a_season():
    slopes = [1, -1.9 * np.cos(2 * np.pi / 8), 0.95**2]
    assert not is_seasonal(lfilter([1], slopes, noise(300, 20), axis=0))
