"""Variance shares, simulated panels and bands, where the answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktime_hdts.core.distribution.responses import (
    simulate,
    symmetric_bands,
    variance_shares,
)
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import fit_series_ar


def noise(n, p):
    return np.random.default_rng(0).standard_normal((n, p))


def simulated(model, values):
    exog = Covariates.none(len(values))
    return next(simulate(model, values, exog, np.random.default_rng(0)))


def test_a_constant_is_all_its_own():
    model = fit_series_ar(noise(100, 3) * [1, 1, 0], 1)
    assert_allclose(variance_shares(model, "generalized", 3)[2], [0, 0, 1])


def test_simulated_panels_keep_the_gaps_and_the_clusters_of_volatility():
    values = noise(1000, 2) * np.tile(np.repeat([1, 10], 100), 5)[:, None]
    values[300:310, 1] = np.nan
    found = simulated(fit_series_ar(values, 0), values)
    assert_array_equal(np.isnan(found), np.isnan(values))
    sizes = np.abs(found[:, 0])
    assert np.corrcoef(sizes[1:], sizes[:-1])[0, 1] > 0.25


def test_biased_errors_give_the_simulation_no_drift():
    values = noise(400, 1)
    model = fit_series_ar(values, 0)
    model = replace(model, errors=model.errors + 1 / 20)
    assert abs(simulated(model, values).mean()) < 0.25


def test_a_bias_widens_the_band():
    bands = symmetric_bands(np.array([1.0]), np.full((19, 1), 3.0), [0.9])
    assert_allclose(bands[0, 0], [-1, 3])


def test_a_band_from_few_refits_covers_one_more():
    draws = noise(20, 5000)
    high = symmetric_bands(np.zeros(5000), draws[1:], [0.9])[:, 0, 1]
    assert np.mean(np.abs(draws[0]) < high) == pytest.approx(0.9, abs=0.015)
