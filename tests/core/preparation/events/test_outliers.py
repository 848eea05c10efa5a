import numpy as np
from numpy.testing import assert_array_equal

from sktime_hdts.core.preparation.events.outliers import REACH, fit_outlier_filter


def flagged(values, periods=()):
    values = np.reshape(values, (len(values), -1)).astype(float)
    cleaned = fit_outlier_filter(values, periods).clean(values)
    return np.flatnonzero(
        ((cleaned != values) & ~np.isnan(values)).any(axis=1)
    ).tolist()


def noise(n=200, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def test_spikes_and_episodes_are_found_and_shifts_are_not():
    y = noise()
    y[40] += 15
    y[90 : 90 + REACH] -= 15
    y[150:] += 15
    assert flagged(y) == [40, *range(90, 90 + REACH)]


def test_ordinary_series_have_none():
    rng = np.random.default_rng(0)
    assert not flagged(rng.standard_normal((300, 50)))
    assert not flagged(rng.standard_normal((300, 50)).cumsum(axis=0))
    assert not flagged(rng.poisson(0.1, (300, 20)) * 12)
    assert not flagged(1000 * np.exp(-(((np.arange(300) - 200) / 4) ** 2)) + noise(300))


def test_a_peak_that_came_a_season_earlier_is_no_outlier():
    y = noise(208) + 30 * (np.arange(208) % 52 == 20)
    assert flagged(y) == [20, 72, 124, 176]
    assert flagged(y, (52.18,)) == [20]


def test_a_row_is_judged_as_it_would_have_been_at_the_time():
    y = np.column_stack([noise(80), noise(80, 1).cumsum()])
    y[30, 0], y[50:53, 1], y[31, 0] = 40, 60, np.nan
    outliers = fit_outlier_filter(y, (12,))
    for ahead in range(REACH + 1):
        then = [outliers.clean(y[: row + ahead + 1])[row] for row in range(70)]
        assert_array_equal(outliers.clean(y, ahead)[:70], then)


def test_the_last_row_may_jump_as_far_as_an_earlier_shift():
    y = noise()
    y[-1] += 30
    assert flagged(y) == [199]
    y[100:] += 30
    assert not flagged(y)


def test_rare_sales_are_usual_among_idle_rows():
    y = np.zeros(400)
    y[10::25] = 10 + noise(16)
    assert not flagged(y)
    y[210] = 500
    assert flagged(y) == [210]


def test_spikes_do_not_set_the_scale_of_a_short_series():
    y = noise(28)
    y[[8, 19]] = 50
    assert flagged(y) == [8, 19]


def test_a_series_that_has_hardly_moved_has_none():
    y = np.zeros(100)
    y[[20, 50, 80]] = 1, 1, 9
    assert not flagged(y)


def test_a_long_episode_is_no_echo_of_its_own_start():
    y = noise()
    y[100:110] -= 30
    assert flagged(y, (7,)) == list(range(100, 110))


def test_a_long_excursion_must_begin_abruptly_and_from_the_usual_level():
    hump = np.interp(np.arange(200), [94, 97, 104, 107], [0, 12, 12, 0])
    assert not flagged(noise() / 10 + np.sin(np.arange(200) * 2) / 2 + hump)
    # The row before a new level is no dip between that and an earlier spike.
    y = noise()
    y[187], y[-1] = 30, 32
    assert flagged(y) == [187, 199]
