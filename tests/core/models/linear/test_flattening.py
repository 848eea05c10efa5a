"""Composed and mixed autoregressions against their parts."""

import numpy as np
from numpy.testing import assert_allclose

from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.composition import Reduced, SideBySide, remainder_of
from sktime_hdts.core.models.linear.flattening import flatten
from sktime_hdts.core.models.linear.mixture import mix
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.models.linear.vector_ar import fit_vector_ar
from sktime_hdts.core.numerics.roots import limit_roots
from sktime_hdts.core.recipes.latent import principal_components
from tests.support import small_panel

Y = small_panel().to_numpy()
EXOG = Covariates.none(len(Y) + 5)


def test_a_flattened_reduction_is_the_same_model():
    projection = principal_components(Y, 3)[0]
    latent, groups = projection.encode(Y), (np.array([0, 2]), np.array([1]))
    parts = tuple(fit_vector_ar(latent[:, group], 2, None) for group in groups)
    remainder = fit_series_ar(remainder_of(projection, Y, latent), 3, None)
    model = Reduced(projection, SideBySide(parts, groups), remainder)
    flat = flatten(model)
    assert_allclose(flat.fitted(Y, EXOG[:-5])[3:], model.fitted(Y, EXOG[:-5])[3:])
    assert_allclose(flat.errors, model.impulse_response(model.shocks(), 1)[0])
    assert_allclose(error_variance(flat, 1), error_variance(model, 1))


def test_a_mixture_predicts_the_weighted_mean():
    first, second = fit_vector_ar(Y + 1, 1, None), fit_series_ar(Y, 3, None)
    weights = np.linspace(0, 1, 6)
    each = [model.fitted(Y, EXOG[:-5])[3:] for model in (first, second)]
    found = mix(first, second, weights).fitted(Y, EXOG[:-5])[3:]
    assert_allclose(found, weights * each[0] + (1 - weights) * each[1])


def test_roots_are_limited_as_eigenvalues_say():
    coef = np.random.default_rng(0).normal(0, 0.5, (4, 200))

    def largest(table):
        return np.array([np.abs(np.roots([1, *-each])).max() for each in table.T])

    limited, excess = limit_roots(coef, np.full(200, 0.9))
    assert_allclose(largest(limited), np.minimum(largest(coef), 0.9))
    assert_allclose(excess, np.maximum(largest(coef) / 0.9, 1))
