"""The weights and widths of the blend, on held-out forecasts whose truth is planted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.distribution.marginals import SCORES
from sktime_hdts.core.inference.holdout import Holdout
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.quantile.pooled_quantiles import Marginals
from sktime_hdts.core.preparation.pipeline import prepare_panel
from sktime_hdts.core.recipes.blend import HeldOut, _errors_and_gains
from sktime_hdts.core.recipes.linear import fit_linear

HOLDOUT, P = Holdout.of(3000, 30), 30
NOISE, SIGNAL = np.random.default_rng(0).standard_normal((2, len(HOLDOUT.steps), P))
ONE_KIND = np.zeros(P, dtype=int)


def held_out(actual, kinds=ONE_KIND):
    """Standard normal forecasts of ``actual``."""
    values = np.tile(SCORES, (*actual.shape, 1))
    forecasts = Marginals(
        slice(None), values, actual > np.inf, np.full(actual.shape, 1e9)
    )
    return HeldOut(HOLDOUT, np.arange(P), actual, forecasts, kinds, kinds)


def test_each_step_and_kind_of_series_gets_the_weight_that_suits_it():
    kinds = np.arange(P) % 2
    best = (HOLDOUT.steps[:, None] < 5) * kinds
    weights, joined = held_out(NOISE + best * SIGNAL, kinds).join(
        SIGNAL[..., None], 0.4
    )
    assert_allclose(weights, np.outer([1, 1, 0, 0], kinds), atol=0.15)
    assert_allclose(joined.widths(), 1, atol=0.12)


@pytest.mark.parametrize("size", [0.8, 1.0, 1.3])
def test_the_widths_follow_the_size_of_the_held_out_errors(size):
    assert_allclose(held_out(size * NOISE).widths().mean(axis=1), size, rtol=0.06)


def test_the_linear_part_is_pulled_back_from_an_explosive_series():
    values = np.random.default_rng(0).standard_normal((60, 4))
    values[:, 0] = 1.25 ** np.arange(60)
    prepared = prepare_panel(values, np.arange(60), ())
    model = prepared.restore(fit_linear(prepared).combined.found.model)
    assert model.forecast(values, Covariates.none(84), 24).max() < 10 * values.max()


def test_the_row_in_which_two_quiet_series_wake_does_not_join_them():
    values = np.random.default_rng(0).standard_normal((200, 2))
    values[:100] *= 0.01
    errors = _errors_and_gains(values, np.arange(200), (), [])[0]
    assert abs(np.corrcoef(errors.T)[0, 1]) < 0.3
