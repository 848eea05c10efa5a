"""Conditioning where the covariance is poorly known, singular or in mixed units."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.distribution import conditioning
from sktime_hdts.core.distribution.conditioning import (
    condition,
    factor_responses,
    unit_effects,
)
from sktime_hdts.core.models.linear.composition import Reduced, remainder_of
from sktime_hdts.core.models.linear.flattening import flatten
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.preparation.pipeline import prepare_panel
from sktime_hdts.core.recipes.latent import principal_components
from sktime_hdts.core.recipes.linear import fit_linear
from tests.core.distribution.test_shock_covariance import factor_noise
from tests.support import small_panel


def test_unrelated_series_tell_nothing_though_the_rows_are_few():
    errors = factor_noise(1, 40, 0, 1)
    errors[:, 30:] = np.nan
    found = condition(fit_series_ar(factor_noise(45, 40, 0), 0), errors, 1)
    assert np.abs(found.mean()[0, 30:]).max() < 0.3
    assert (found.variance() > 0.9 * found.prior_variance())[0, 30:].all()


def test_known_values_are_met_in_any_units():
    units = np.array([1e-9, 1, 1e9])
    model = fit_series_ar(factor_noise(100, 3, 1) * units, 0)
    assert_allclose(condition(model, units[None], 1).mean()[0], units)


def test_copies_that_are_told_to_differ_meet_halfway():
    model = fit_series_ar(factor_noise(100, 2, 0)[:, [0, 0, 1]], 0)
    mean = condition(model, np.array([[1.0, 3.0, np.nan]]), 1).mean()[0]
    covariance = model.errors.T @ model.errors
    assert_allclose(mean, 2 * covariance[0] / covariance[0, 0])


def test_the_own_variance_allows_for_the_fitted_loadings():
    found = factor_responses(fit_series_ar(factor_noise(40, 600, 4), 0), 1)
    assert found.common.shape[1] == 4
    assert np.mean(found.own[0].effects ** 2) == pytest.approx(1 + 4 / 40, rel=0.04)


def test_series_that_are_their_factor_alone_still_tell_of_it():
    model = fit_series_ar(factor_noise(60, 600, 0), 0)
    loadings = np.linspace(1, 2, 600)
    model = replace(model, errors=model.errors[:, :1] * loadings)
    assert (np.abs(factor_responses(model, 1).own[0].effects) > 1e-4).all()
    errors = np.where(np.arange(600) < 300, loadings, np.nan)
    assert_allclose(condition(model, errors[None], 1).mean()[0], loadings, rtol=1e-4)


def test_unit_effects_through_factors_are_near_the_exact_ones(monkeypatch):
    values = factor_noise(300, 40, 0) + small_panel(300, 1).to_numpy()
    projection = principal_components(values, 1)[0]
    latent = projection.encode(values)
    left = remainder_of(projection, values, latent)
    model = Reduced(projection, fit_series_ar(latent, 1), fit_series_ar(left, 0))
    exact = unit_effects(flatten(model), np.arange(40), 2)[1]
    monkeypatch.setattr(conditioning, "_WIDEST_JOINT", 10)
    found = unit_effects(model, np.arange(40), 2)[1]
    assert np.linalg.norm(found - exact) < 0.5 * np.linalg.norm(exact)


@pytest.mark.parametrize("odd", ["constant", "stopped", "quarterly"])
def test_one_odd_series_leaves_a_wide_panels_unit_effects_exact(odd, monkeypatch):
    values = small_panel(120, 12).to_numpy() + 20
    rows = np.arange(120)
    values[:, -1] *= {
        "constant": 0,
        "stopped": rows < 110,
        "quarterly": np.where(rows % 3 == 2, 1, np.nan),
    }[odd]
    prepared = prepare_panel(values, rows, ())
    model = prepared.restore(fit_linear(prepared).combined.found.model)
    exact = unit_effects(model, np.arange(11), 4)
    monkeypatch.setattr(conditioning, "_WIDEST_JOINT", 5)
    assert_allclose(unit_effects(model, np.arange(11), 4), exact, atol=1e-9)
