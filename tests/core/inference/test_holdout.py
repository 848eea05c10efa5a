import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.inference.holdout import Holdout


@pytest.mark.parametrize(
    ("n", "p", "season"), [(20, 5, 1), (84, 700, 12), (50_000, 1, 168)]
)
def test_every_trial_is_of_a_held_out_row_from_an_origin_after_the_fit(n, p, season):
    holdout = Holdout.of(n, p, season)
    assert holdout.origins.min() == holdout.split - 1
    assert holdout.targets[holdout.steps == 1].tolist() == list(range(holdout.split, n))
    assert holdout.targets.max() == n - 1
    assert holdout.steps.max() >= min(season, n - holdout.split)


def test_a_short_panel_has_none_and_a_long_one_a_bounded_one():
    assert Holdout.of(19, 5) is None
    assert len(Holdout.of(10**6, 5).steps) == len(Holdout.of(10**5, 5).steps)


def test_series_and_steps_count_alike_in_any_units():
    holdout = Holdout.of(300, 2)
    sizes = holdout.nearest_anchor[:, None] * np.array([1e-6, 1e6])
    assert_allclose(holdout.relative(np.array([sizes, 3 * sizes]))[1], 1.5)
