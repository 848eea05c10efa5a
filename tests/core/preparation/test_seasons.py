import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.numerics.cycles import SharedSeason
from sktime_hdts.core.preparation.seasons import (
    average_cycles,
    detrend,
    fit_pattern,
)


def noise(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def test_an_exact_pattern_is_found_under_a_trend_and_on_a_clock_that_skips():
    clock = np.delete(np.arange(3, 403), [50, 170, 171, 300])
    table = noise(5, 3)
    table -= table.mean(axis=0)
    values = table[clock % 5] + 0.1 * np.arange(len(clock))[:, None]
    assert_allclose(fit_pattern(values, clock, (5,)).tables[0], table, atol=0.02)


def test_a_fractional_period_keeps_its_phase():
    clock, period = np.arange(1040), 365.25 / 7
    wave = 10 * np.sin(2 * np.pi * clock / period)[:, None]
    pattern = fit_pattern(wave[:520] + 0.1 * noise(520, 3), clock[:520], (period,))
    assert np.abs(pattern.at(clock[520:]) - wave[520:]).max() < 0.5


def test_few_cycles_are_pooled_and_a_series_of_its_own_kind_is_not():
    clock, table = np.arange(36), np.tile(noise(12, 1, 1), 200)
    table[:, 0] = 5 * noise(12, 1, 2)[:, 0]
    table -= table.mean(axis=0)
    errors = (
        fit_pattern(table[clock % 12] + noise(36, 200), clock, (12,)).tables[0] - table
    )
    assert np.mean(errors[:, 1:] ** 2) < 0.1  # each series alone would have 1/3
    assert np.mean(errors[:, 0] ** 2) < 1


def test_noise_gets_next_to_no_pattern():
    pattern = fit_pattern(noise(60, 100), np.arange(60), (12,))
    assert np.mean(pattern.tables[0] ** 2) < 0.02  # raw means would have 1/5


def test_a_line_is_detrended_up_to_its_ends():
    line = np.arange(60.0)[:, None] * [1, -3]
    line[:15, 1] = np.nan
    assert_allclose(detrend(line, 7), 0 * line, atol=1e-9)


def test_a_large_series_does_not_set_the_panels_shape():
    table = np.tile(noise(12, 1, 1), 100)
    table -= table.mean(axis=0)
    values = np.tile(table, (3, 1)) + noise(36, 100)
    values[:, 0] = 1e4 * noise(36, 1, 2)[:, 0]
    errors = fit_pattern(values, np.arange(36), (12,)).tables[0] - table
    assert np.mean(errors[:, 1:] ** 2) < 0.1


def test_like_series_get_like_multiples_of_the_shape_and_share_its_cost():
    wave = np.sin(2 * np.pi * np.arange(36) / 12)[:, None]
    pattern = fit_pattern(0.7 * wave + noise(36, 300), np.arange(36), (12,))
    multiples = wave[:12, 0] @ pattern.tables[0] / 6
    assert multiples.std() < 0.7 / np.sqrt(18)  # least squares would have 1 / √18
    assert pattern.freedom.min() == pytest.approx(11 / 300)


def test_the_noise_of_a_harmonic_sees_slow_swings_and_is_steady():
    angles = 2 * np.pi * np.arange(240)[:, None] / 12
    swings = np.repeat(noise(20, 200), 12, axis=0) * np.cos(3 * angles)
    found = average_cycles(swings, np.arange(240), 12).noise
    assert found[2].mean() == pytest.approx(6**2 / 20, rel=0.1)
    white = average_cycles(noise(36, 500), np.arange(36), 12).noise
    assert np.quantile(white, 0.05) > 0.4 * 12 / 3


@pytest.mark.parametrize("start", [0, 7])
def test_a_young_series_alone_takes_an_earlier_panels_shape(start):
    shape = 0.3 * np.sin(np.pi * np.arange(12) / 6)
    known = SharedSeason(12, start, shape, np.full(12, 100.0), 0.01)
    clock = start + np.array([23, 24])
    values = 50 * (1 + shape[[11, 0], None])
    found = fit_pattern(values, clock, (12,), (known,)).at(start + np.arange(12))
    assert_allclose(found[:, 0], values.mean() * shape, atol=1e-9)
