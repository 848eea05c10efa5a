"""What weight a model of all series gets, given how it forecasts the held-out rows."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from sktime_hdts.core.models.linear.pooled_ar import fit_pooled_ar
from sktime_hdts.core.models.linear.vector_ar import fit_vector_ar
from sktime_hdts.core.numerics.arrays import TooFewRowsError
from sktime_hdts.core.preparation.pipeline import prepare_panel
from sktime_hdts.core.recipes.with_own_lags import _safely, fit_with_own_lags

NOISE = np.random.default_rng(0).standard_normal((400, 4))


def prepared(values):
    return prepare_panel(values, np.arange(len(values)), ())


def shrunk_vars(rows, variant):
    """Variant k has k + 1 lags of the other series."""
    variants = range(2) if variant is None else [variant]
    return {
        k: rows.in_levels(fit_pooled_ar(rows.sample, None, k + 1)) for k in variants
    }


def test_the_variant_that_reaches_a_late_link_is_chosen_and_its_gain_is_told():
    values = NOISE.copy()
    values[2:, 1] += 2 * values[:-2, 0]
    combined = fit_with_own_lags(prepared(values), shrunk_vars)
    assert combined.found.model.apply_lag(np.eye(4), 2)[0, 1] > 1.7
    assert combined.kinds.tolist() == [0, 2, 0, 0]
    assert abs(combined.past.gain() - (1 - 0.2**0.25)) < 0.08


def test_a_model_that_needs_all_the_rows_gets_half_the_weight():
    def fit(rows, variant):
        if len(rows.values) < len(NOISE):
            raise TooFewRowsError
        return shrunk_vars(rows, variant)

    assert_allclose(fit_with_own_lags(prepared(NOISE), fit).found.weights, 0.5)


def test_a_stable_fit_is_not_blamed_for_an_explosive_mixture():
    values = NOISE[:, :2]
    nilpotent = np.array([[[3.0, -3.0], [3.0, -3.0]]])
    model = replace(fit_vector_ar(values, 1, None), coef=nilpotent)
    found = _safely(prepared(values).whole, model, np.array([1.0, 0.4]))
    assert_allclose(found.weights, 1)
    assert not found.pulled_back.any()
