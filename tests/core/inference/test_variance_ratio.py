import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh

from examples.calibration.rank import (
    by_variance_ratio,
    few_trends,
    level_of_the_bound,
    pairs,
    panel,
    papers,
    walks,
)
from sktime_hdts.core.inference.variance_ratio import (
    _lasting_share,
    find_relations,
    joint_excess,
    ordered_combinations,
    stationary_combinations,
)


def share_right(n, p, rank, trials=40, **design):
    rng = np.random.default_rng(0)
    panels = (panel(rng, n, p, rank, **design) for _ in range(trials))
    return np.mean([by_variance_ratio(y) == rank for y in panels])


def test_speeds_are_the_generalised_eigenvalues():
    y = panel(np.random.default_rng(0), 100, 4, 2)
    expected = eigh(98 * np.cov(np.diff(y, axis=0).T), np.cov(y.T))[0]
    assert_allclose(ordered_combinations(y - y.mean(axis=0))[0], expected)


@pytest.mark.parametrize(("n", "m"), [(100, 1), (40, 10), (200, 10)])
def test_the_bound_is_near_the_upper_tail(n, m):
    assert 0.008 < level_of_the_bound(np.random.default_rng(0), n, m, 600) < 0.06


@pytest.mark.parametrize(("p", "rank"), [(4, 2), (8, 3), (30, 11)])
def test_right_from_15_rows_a_series(p, rank):
    rng = np.random.default_rng(0)
    found = [by_variance_ratio(papers(rng, 15 * p, p, rank)) for _ in range(60)]
    assert np.mean(np.equal(found, rank)) >= 0.8


@pytest.mark.parametrize(
    "design", [{"drift": 0.3}, {"tails": 3}, {"units": 1e6}, {"ma": (0, 0.8)}]
)
@pytest.mark.parametrize("rank", [0, 7])
def test_right_beyond_the_papers_design(design, rank):
    assert share_right(360, 20, rank, **design) >= 0.85


def test_slow_reversion_is_found_with_enough_rows():
    assert share_right(2500, 8, 3, trials=100, slope=0.95) >= 0.9


def test_changes_that_are_partly_undone_are_no_relation():
    assert share_right(150, 10, 0, ma=(-0.5, -0.5)) >= 0.9
    assert share_right(1000, 1, 0, ma=(-0.6, -0.6)) >= 0.85
    assert share_right(1500, 8, 3, ma=(-0.6, 0.6)) >= 0.85


def test_a_mix_picked_from_a_wide_panel_is_held_to_its_bound():
    y = panel(np.random.default_rng(0), 300, 30, 0)
    fastest = y @ ordered_combinations(y - y.mean(axis=0))[1][:, -1:]
    assert stationary_combinations(fastest).shape == (1, 1)
    assert stationary_combinations(fastest, n_series=30).shape == (1, 0)


def test_lines_constants_and_copies_change_nothing():
    y = panel(np.random.default_rng(0), 200, 4, 2)
    extras = [0.1 * np.arange(200), np.ones(200), y[:, 0]]
    assert by_variance_ratio(np.column_stack([y, *extras])) == 2
    assert stationary_combinations(np.ones((20, 2))).shape == (2, 0)
    assert stationary_combinations(np.ones((20, 0)), 3).shape == (0, 0)


def test_a_relation_just_under_its_bound_is_counted_with_its_like():
    assert share_right(120, 8, 3, trials=200) >= 0.68


def test_the_cut_does_not_move_to_a_gap_that_is_hardly_wider():
    assert share_right(450, 30, 11, trials=80) >= 0.96


def test_noisy_walks_are_told_by_several_lags():
    assert share_right(600, 20, 0, trials=60, ma=(-0.6, 0.6)) >= 0.6


def test_noisy_walks_are_told_by_their_low_frequencies():
    assert share_right(450, 30, 0, trials=20, ma=(-0.6, 0.6)) >= 0.6


def test_few_trends_under_noise_in_a_wide_panel():
    assert by_variance_ratio(few_trends(np.random.default_rng(0), 300, 60, 57)) == 57


def test_pairs_that_no_mix_of_all_series_could_show():
    rng = np.random.default_rng(0)
    y = pairs(rng, 300, 60, 25) * np.logspace(-3, 3, 60)
    assert stationary_combinations(y).shape[1] < 10
    assert by_variance_ratio(y) == 25
    assert by_variance_ratio(y + np.outer(np.arange(300), y.std(axis=0)), True) == 25
    # A third series of one group, a stationary one, a copy and a constant.
    noise = rng.standard_normal((2, 300))
    extras = [y[:, 0] + 1e-3 * noise[0], noise[1], y[:, 1], np.ones(300)]
    assert by_variance_ratio(np.column_stack([y, *extras])) == 27


def test_the_lasting_share_is_from_the_dickey_fuller_regression():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(400).cumsum() + 2 * rng.standard_normal(400)
    design = np.column_stack([x[1:-1], np.diff(x)[:-1], np.ones(398)])
    slopes = np.linalg.lstsq(design, np.diff(x)[1:], rcond=None)[0]
    plain = np.polyfit(x[1:-1], np.diff(x)[1:], 1)[0]
    assert_allclose(_lasting_share(x, 1), slopes[0] / (1 - slopes[1]) / plain)


@pytest.mark.parametrize(("n", "m"), [(100, 2), (75, 5), (400, 20)])
def test_the_joint_excess_of_walks_is_about_standard(n, m):
    panels = walks(np.random.default_rng(0), n, m, 200)
    scores = [
        joint_excess(ordered_combinations(y - y.mean(axis=0))[0], n) for y in panels
    ]
    assert abs(np.mean(scores)) < 0.3
    assert 0.7 < np.std(scores) < 1.15


@pytest.mark.parametrize("shape", [(3, 1), (4, 2), (6, 4), (12, 3)])
def test_tiny_and_exact_panels_have_a_count(shape):
    noise = np.random.default_rng(0).standard_normal(shape)
    waves = np.cos(np.outer(np.arange(60), np.pi / np.arange(1, shape[1] + 1)))
    for y in (noise, waves, np.ones(shape), np.indices(shape)[0] * 1.0):
        found = find_relations(y)
        assert 0 <= found.fewest <= found.rank <= found.most <= shape[1]
