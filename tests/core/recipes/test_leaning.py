"""What a reduction's weights are, given how it forecasts the held-out rows."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.models.linear.debiasing import fit_debiased
from sktime_hdts.core.models.linear.vector_ar import fit_vector_ar
from sktime_hdts.core.preparation.pipeline import prepare_panel
from sktime_hdts.core.recipes import leaning
from sktime_hdts.core.recipes.leaning import _check_further_ahead, fit_leaning

NOISE = np.random.default_rng(0).standard_normal((400, 4))


def prepared(values):
    return prepare_panel(values, np.arange(len(values)), ())


def shrunk_vars(rows, variants):
    """Variant k has k + 1 lags of the other series."""
    return [rows.in_levels(fit_debiased(rows.sample, None, k + 1)) for k in variants]


def test_the_variant_that_reaches_a_late_link_is_chosen():
    values = NOISE.copy()
    values[2:, 1] += 2 * values[:-2, 0]
    model = fit_leaning(prepared(values), shrunk_vars, 2).model
    assert model.apply_lag(np.eye(4), 2)[0, 1] > 1.5


def test_levels_are_kept_where_differences_would_cut_a_link():
    values = NOISE.copy()
    values[:, 0] = 3 * values[:, 0].cumsum()
    values[1:, 1:] += values[:-1, :1]

    def fit(rows, variants):
        return [rows.in_levels(fit_debiased(rows.sample, None, 1))]

    errors = [
        (fit_leaning(prepared(values), fit, 1, levels).model.errors[:, 1:] ** 2).sum()
        for levels in (False, True)
    ]
    assert errors[1] < 0.85 * errors[0]


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        pytest.param(lambda w: 1 + abs(w - 0.6), 0.6, id="right"),
        pytest.param(lambda w: 1 + abs(w - 0.15), 0.15, id="too large"),
        pytest.param(lambda w: 2 - w, 1, id="best alone"),
    ],
)
def test_the_later_steps_correct_the_weights(loss, expected):
    past = prepared(NOISE).whole
    model = fit_vector_ar(NOISE, 1, None)

    def losses(tried):
        weights = getattr(tried, "weights", np.full(4, float(tried is model)))
        return loss(weights)[None]

    trial = SimpleNamespace(losses=losses)
    assert_allclose(_check_further_ahead(trial, model, past, np.full(4, 0.6)), expected)


def test_a_stable_fit_is_not_blamed_for_an_explosive_mixture(monkeypatch):
    lesson = leaning._Lesson(0, np.array([1.0, 0.4]))
    monkeypatch.setattr(leaning, "_learn_from_past", lambda *_: lesson)
    values = NOISE[:, :2]
    nilpotent = np.array([[[3.0, -3.0], [3.0, -3.0]]])
    model = replace(fit_vector_ar(values, 1, None), coef=nilpotent)
    found = fit_leaning(prepared(values), lambda *_: [model])
    assert_allclose(found.weights, 1)
    assert not found.pulled_back.any()
