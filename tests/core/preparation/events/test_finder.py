"""What counts as an event, and what does not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.preparation.events.fitting import fit_events
from sktime_hdts.core.preparation.events.listing import KINDS, list_events
from sktime_hdts.core.preparation.events.marginals import find_bounds
from sktime_hdts.core.preparation.events.powers import fit_powers
from sktime_hdts.core.preparation.events.shifts import _moving_steps
from sktime_hdts.core.preparation.events.zeros import fit_zero_rules


def events(values, periods=(), week=1.0, fitted_on=None):
    """(series, start, end, kind) of each."""
    clock, n = np.arange(len(values)), fitted_on or len(values)
    model, _ = fit_events(
        values[:n], clock[:n], periods, lambda _: None, "gaussian", week
    )
    found = list_events(model, values, clock)
    kinds = [KINDS[kind] for kind in found.kinds]
    return list(zip(found.columns, found.starts, found.ends, kinds, strict=True))


def noise(n=120, p=4, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("fitted_on", [None, 60])
def test_each_kind_is_dated(sign, fitted_on):
    t = np.arange(120)[:, None]
    y = 100 + 0.2 * t + 10 * np.sin(np.pi * t / 6) + noise(p=6)
    y[70:73, 0] += 40
    y[80:83, 1] = y[:20, 3] = y[105:, 4] = 0
    y[90:, 2] -= 20
    assert events(sign * y, (12,), fitted_on=fitted_on) == [
        (3, 20, 20, "launch"),
        (0, 70, 72, "outlier"),
        (1, 80, 82, "closure"),
        (2, 90, 90, "shift"),
        (4, 105, 119, "stop"),
    ]


def test_ordinary_panels_have_none():
    rng, t = np.random.default_rng(0), np.arange(200)[:, None]
    factors = lfilter([1], [1, -0.95], noise(200, 2), axis=0)
    panels = [
        noise(200, 40),
        noise(200, 40).cumsum(axis=0),
        factors @ rng.normal(size=(2, 40)) + noise(200, 40, 1),
        noise(200, 1).cumsum(axis=0) + noise(200, 40, 1),
        50 + 20 * (t % 12 > 5) + noise(200, 40),
        (50 + noise(200, 40)) * (t % 12 > 1),  # closed in the same months of each year
    ]
    for y in panels:
        assert not events(y, (12,))


def test_a_small_step_is_a_shift_only_if_the_panel_shares_it():
    y = 100 + noise(p=20)
    y[-6:, 0] += 3
    assert not events(y)
    y[-6:, 1:] += 3
    assert len(events(y)) >= 16
    assert {event[1:] for event in events(y)} == {(114, 114, "shift")}


def test_a_shift_may_be_undone_by_another():
    y = 100 + noise()
    y[40:70, 0] += 20
    assert events(y) == [(0, 40, 40, "shift"), (0, 70, 70, "shift")]


def test_a_step_that_fades_or_ends_a_slow_rise_is_no_shift():
    y = 100 + noise(200)
    y[100:, 0] += 15 * 0.96 ** np.arange(100)
    y[60:100, 1] += np.linspace(0, 15, 40)
    assert not [event for event in events(y) if event[3] == "shift"]


def test_a_step_of_a_few_days_must_be_clearer_than_one_of_a_few_months():
    y = 100 + noise(200)
    y[-3:, 0] += 7.5
    assert events(y) == [(0, 197, 197, "shift")]
    assert not events(y, week=7)


def test_a_young_step_is_not_believed_where_such_steps_have_passed():
    y = 100 + noise(200, 1)
    y[-3:] += 30
    assert events(y)[-1] == (0, 197, 197, "shift")
    y[30:34], y[90:93] = 130, 130
    assert [event[3] for event in events(y)] == ["outlier"] * 2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_step_that_was_undone_does_not_vouch_for_a_young_one(sign):
    y = noise(500, 1)
    y[100:130] += 30
    y[-3:] += 30
    assert [event[1] for event in events(100 + sign * y)] == [100, 130, 497]
    y[250:254], y[300:303] = 30, 30
    assert [event[1] for event in events(100 + sign * y)] == [100, 130, 250, 300]


def test_the_zeros_of_sparse_counts_are_data_until_they_last_too_long():
    y = np.random.default_rng(0).poisson(0.4, (200, 30)).astype(float)
    y[-1], y[-60:, 0], y[-61, 0] = 1, 0, 1
    assert events(y) == [(0, 140, 199, "stop")]


def test_a_series_that_sinks_to_zero_has_not_closed():
    y = 1 + 0.05 * noise(200, 2)
    y[100:115] = 0
    y[97:100, 0] = 0.6, 0.3, 0.05  # wind dies down; the other series is switched off
    assert [x for x in events(y) if x[3] == "closure" and x[0] == 1]
    zeros = fit_zero_rules(y, np.arange(200), ()).find(y, np.arange(200))
    assert set(zeros.columns[zeros.hidden]) == {1}


def test_moving_steps_are_differences_of_means():
    y, widths = noise(30, 3), np.array([1, 4, 12])
    y[10, 1:] = np.nan
    for column, width in enumerate(widths):
        rows = np.flatnonzero(~np.isnan(y[:, column]))
        own = y[rows, column]
        wanted = [
            own[t : t + width].mean() - own[max(t - width, 0) : t].mean()
            for t in range(1, len(own))
        ]
        assert_allclose(_moving_steps(y, widths)[1][rows[1:], column], wanted)


def test_a_series_may_reopen_at_another_level():
    y = 100 + noise()
    y[90:110, 0], y[110:, 0] = 0, y[110:, 0] - 40
    assert events(y) == [(0, 90, 109, "closure"), (0, 110, 110, "shift")]


def test_the_power_follows_the_swings_and_the_growth():
    t, errors = np.arange(96)[:, None], noise(96, 8)

    def exponents(y):
        return fit_powers(y, ()).exponents.tolist()

    assert exponents(np.exp(0.04 * t + 0.03 * errors)) == [0] * 8
    assert exponents(np.exp(-0.04 * t + 0.03 * errors)) == [0] * 8
    assert exponents((10 + 3 * t) * np.exp(0.1 * errors)) == [0.5] * 8
    assert exponents(10 + 3 * t + errors) == []
    assert exponents(100 + errors.cumsum(axis=0)) == []


def test_a_power_can_be_undone_at_any_value():
    powers = fit_powers(np.exp(0.04 * np.arange(96)[:, None] + 0.03 * noise(96, 2)), ())
    values = np.array([-5, 0, 1e-3, 2, 40, 1e6])[:, None].repeat(2, axis=1)
    curved = powers.apply(values)
    assert_allclose(powers.invert(curved), values)
    rise = (powers.invert(curved + 1e-6) - values) / 1e-6
    assert_allclose(powers.slopes(curved), rise, rtol=1e-3)


def test_a_bound_is_a_value_at_which_a_series_piles_up():
    rng = np.random.default_rng(0)
    y = np.column_stack(
        [
            rng.normal(96, 3, 120).clip(None, 100),
            rng.normal(8, 3, 120).clip(5),
            np.arange(120) // 30 + 1,  # it has never come down from its highest step
            rng.random(120) < 0.1,  # its highest count is not its commonest
        ]
    )
    floors, ceilings = find_bounds(y)
    assert ceilings.tolist() == [100, np.inf, np.inf, np.inf]
    assert floors.tolist() == [-np.inf, 5, -np.inf, 0]
