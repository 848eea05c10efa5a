"""The correction of least squares, against its formula."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.debiasing import _correction, fit_debiased
from sktime_hdts.core.models.linear.pooled_sample import prepare

ERRORS = np.ones((50, 1))


def test_an_ar1_is_raised_by_the_bias_of_centring_and_unused_lags_stay_zero():
    assert_allclose(_correction(np.array([[0.5]]), ERRORS), (1 + 0.5) / 50)
    found = _correction(np.array([[0.5], [0.0], [0.1]]), ERRORS)
    assert (found[:, 0] > 0).tolist() == [True, False, True]


def test_it_goes_at_most_halfway_to_a_unit_root():
    found = _correction(np.array([[0.98, 1.0]]), np.tile(ERRORS, 2))
    assert_allclose(found, [[0.01, 0]])


def test_a_long_forecast_uses_the_corrected_coefficients():
    values = np.random.default_rng(0).standard_normal((400, 3)).cumsum(axis=0)
    model = fit_debiased(prepare(values, np.empty((400, 0)), 3, period=24), None, 2)
    exog = Covariates.none(600)
    uncached = replace(model).forecast(values, exog, 200)
    assert_allclose(model.forecast(values, exog, 200), uncached)
