"""What a series that starts to move after the fit is given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.preparation.dormancy import with_launches


def test_a_launched_series_has_the_variance_of_its_changes_since():
    values = 20 + np.random.default_rng(0).standard_normal((100, 4))
    values[:, 0] = 0
    model = with_launches(fit_series_ar(values, 0), values)
    values[-5:, 0] = 2, 4, 2, 4, 6
    model = model.condition(values, Covariates.none(100))
    assert model.forecast(values, Covariates.none(101), 1)[0, 0] == pytest.approx(6)
    assert_allclose(error_variance(model, 2)[:, 0], [4, 8])
