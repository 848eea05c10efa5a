"""When a series counts as stopped or launched, and what it is then given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.preparation.dormancy import with_dormancy

N = 100
EXOG = Covariates.none(N + 1)


def sales():
    return 20 + np.random.default_rng(0).standard_normal((N, 4))


def test_a_series_stops_once_its_zeros_far_outlast_its_pauses():
    values = sales()
    values[-8:] = 0
    values[40:44, 1] = 0  # it has paused before
    values[:30, 2] = 0  # the wait for a launch is no pause
    values[40, 3] = -1  # zero is not its floor
    inner, stopped = fit_series_ar(values, 0), np.array([True, False, True, False])
    model = with_dormancy(inner, values)
    assert_allclose(model.forecast(values, EXOG, 1)[0], values.mean(axis=0) * ~stopped)
    assert_allclose(
        error_variance(model, 1), error_variance(inner, 1) / np.where(stopped, 9, 1)
    )
    assert np.flatnonzero(model.fitted(values, EXOG[:N])[:, 0] == 0).tolist() == [
        *range(N - 5, N)
    ]


def test_a_launched_series_has_the_variance_of_its_changes_since():
    values = sales()
    values[:, 0] = 0
    model = with_dormancy(fit_series_ar(values, 0), values)
    values[-5:, 0] = 2, 4, 2, 4, 6
    model = model.condition(values, EXOG[:N])
    assert model.forecast(values, EXOG, 1)[0, 0] == pytest.approx(6)
    assert_allclose(error_variance(model, 2)[:, 0], [4, 8])
