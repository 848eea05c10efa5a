import numpy as np
from numpy.testing import assert_allclose

from sktime_hdts.core.distribution.uncertainty import error_variance
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.seasonal_naive import SeasonalWalk


def test_forecasts_skip_gaps_and_follow_the_clock():
    nan, clock = np.nan, np.array([0, 1, 2, 3, 5, 6, 7, 8])
    history = np.array([[1, 2, 3, 4, nan], [nan, nan, nan, 7, 8]]).T
    exog = Covariates.of(np.empty((8, 0)), clock)
    model = SeasonalWalk.of(history, clock[:5], 3)
    assert_allclose(model.forecast(history, exog, 3), [[4, 7], [2, 8], [3, 8]])
    assert_allclose(model.fitted(history, exog[:5])[:, 0], [nan, nan, nan, 1, 3])
    assert_allclose(error_variance(model, 4), [[9, 1], [9, 1], [9, 1], [18, 2]])
