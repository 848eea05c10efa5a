import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.missing.smoothing import Smoother
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import fit_series_ar, random_walk
from tests.core.distribution.test_forecast import MODEL, VALUES, gaussian_formula


@pytest.mark.parametrize("share", [0.03, 0.4])
def test_smoothing_equals_the_gaussian_formula(share):
    values = VALUES[:49]
    gaps = np.random.default_rng(0).random(values.shape) < share
    gaps[:2], gaps[-2:, 0], gaps[15:18] = False, True, True
    mean, covariance = gaussian_formula(values[:2], np.where(gaps, np.nan, values)[2:])
    found, errors = Smoother.of(MODEL, len(VALUES)).smooth(
        np.where(gaps, 0.0, values), gaps, Covariates.none(len(values))
    )
    assert_allclose(found[2:], mean, atol=1e-6)
    assert_allclose(errors[2:] ** 2, np.einsum("hihi->hi", covariance), atol=1e-6)


def test_a_part_is_its_total_less_the_other_parts():
    parts = np.random.default_rng(0).integers(-9, 9, (60, 2)).astype(float)
    values = np.column_stack([parts, parts.sum(axis=1), parts[:, 0]])
    gaps = np.zeros(values.shape, dtype=bool)
    gaps[30, [0, 3]] = True
    model = fit_series_ar(np.tile(values, (3, 1)), 0)
    found, errors = Smoother.of(model, 180).smooth(
        values + 3 * gaps, gaps, Covariates.none(60)
    )
    assert_allclose(found, values, atol=1e-4)
    assert 1e-5 < errors[30, 0] < 1e-2


@pytest.mark.parametrize(("length", "rise"), [(100, 2000), (1, 10)])
def test_a_walk_goes_straight_through_a_gap_from_a_poor_first_guess(length, rise):
    walk = random_walk(np.arange(200.0)[:, None])
    line = np.linspace(0, rise, length + 2)[:, None]
    gaps = (line > 0) & (line < rise)
    found = Smoother.of(walk, 200).smooth(
        line - 40 * gaps, gaps, Covariates.none(len(line))
    )
    assert_allclose(found[0], line, atol=0.01)
