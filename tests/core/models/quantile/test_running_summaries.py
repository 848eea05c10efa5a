"""Running summaries never look ahead, and follow the clock."""

from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.models.quantile.features import SeriesPriors, make_examples
from sktime_hdts.core.models.quantile.running_summaries import summarize
from sktime_hdts.core.numerics.cycles import CycleTable

CLOCKS = {
    "even": np.arange(90),
    "holidays": np.delete(np.arange(94), [11, 40, 41, 68]),
    "repeats": np.r_[0:50, 48:88],
}


@pytest.mark.parametrize("periods", [(), (4,), (5, 12.4)])
@pytest.mark.parametrize("name", CLOCKS)
def test_examples_depend_on_no_later_row(periods, name):
    rng, clock = np.random.default_rng(0), CLOCKS[name] - 70
    values = rng.poisson(3 + 2 * np.sin(clock)[:, None], (90, 4)).astype(float)
    values[rng.random(values.shape) < 0.1] = values[:30, 0] = np.nan
    priors, columns = SeriesPriors(*np.ones((4, 4))), np.arange(4)
    whole = summarize(values, clock, periods)
    for origin in (2, 13, 33, 49, 50, 70):
        part = summarize(values[: origin + 1], clock[: origin + 1], periods)
        for step in (1, 4, 15):
            asked = np.full(4, origin), columns, np.full(4, step)
            target = np.full(4, clock[origin + step])
            a, b = (make_examples(x, priors, *asked, target) for x in (whole, part))
            for field in fields(a):
                assert_allclose(
                    getattr(a, field.name), getattr(b, field.name), atol=1e-9
                )


@pytest.mark.parametrize("period", [7, 52.18])
def test_a_cell_is_the_last_row_in_the_target_s_phase(period):
    clock = np.arange(-600, 0)
    table, targets = CycleTable.of(clock, period), np.arange(130)
    times = clock[table.rows.ravel()[table.cell(targets, np.full(130, -1))]]
    cycles = np.round((targets - times) / period)
    assert np.abs(targets - times - cycles * period).max() < 1
    assert times.min() >= -np.ceil(period) and times.max() < 0


def test_the_level_follows_a_walk_and_averages_noise():
    noise = np.random.default_rng(0).normal(size=(300, 20))
    walk, flat = (summarize(x, np.arange(300), ()) for x in (noise.cumsum(0), noise))
    assert walk.smoothing[-1].mean() < 0.25 < 0.5 < flat.smoothing[-1].mean()
    assert flat.level[-1].std() < 0.35


def test_the_seasonal_median_is_that_of_the_last_four_values_in_the_phase():
    values, clock = np.random.default_rng(0).normal(size=(70, 3)), np.arange(-70, 0)
    (season,) = summarize(values, clock, (7,)).seasons
    for step in (1, 7, 10):
        found = season.medians[season.table.cell(np.array(step - 1), np.array(-1))]
        assert_allclose(found, np.median(values[(step - 1) % 7 :: 7][-4:], axis=0))
