"""The blend and its copula, on marginals that are planted."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.distribution.marginals import MEDIAN, SCORES
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.models.quantile.blend import Blend, towards_linear
from sktime_hdts.core.models.quantile.pooled_quantiles import Marginals

N, NEXT = 90, np.array([1])
HISTORY = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], N)
LINEAR = fit_series_ar(HISTORY, 0)
RHO = np.corrcoef(HISTORY.T)[0, 1]


def block_of(values, floored=False, age=N, shape=(1, 1)):
    values = np.tile(values, (*shape, 1))
    return Marginals(slice(0, 2), values, np.full(shape, floored), np.full(shape, age))


@dataclass
class Planted:
    """A quantile model with one margin for every series and step."""

    values: np.ndarray
    floored: bool = False

    def marginals(self, history, clock, origins, targets):
        yield block_of(self.values, self.floored, shape=(len(targets), 2))


def forecast_of(
    quantiles, weights=(), history=HISTORY, constant=np.nan, linear=LINEAR, width=1.0
):
    weights = np.outer(weights, np.ones(2))
    blend = Blend(linear, quantiles, NEXT, weights, np.full((1, 2), width))
    exog, constants = Covariates.none(len(history) + 200), np.array([constant, np.nan])
    return blend.distribution(Forecast(blend, history, exog, constants))


def marginals_at(forecast, step):
    return next(forecast.prior_marginals(np.array([step])))[1][0, 0]


@pytest.mark.parametrize(
    ("mean", "deviation", "age", "move"),
    [
        pytest.param(1, 2, N, 1 + SCORES, id="plain"),
        pytest.param(1e3, 1, N, 6 + 0 * SCORES, id="far"),
        pytest.param(0, 1e3, N, 2 * SCORES, id="wide"),
        pytest.param(1, 1, 5, 0.25 + 0 * SCORES, id="young"),
    ],
)
def test_the_move_toward_the_linear_forecast_is_limited(mean, deviation, age, move):
    normal = np.full((1, 1), mean), np.full((1, 1), deviation)
    assert_allclose(towards_linear(block_of(SCORES, age=age), *normal)[0, 0], move)


def test_the_move_shrinks_with_the_atom_at_zero():
    block = block_of(np.maximum(SCORES, 0), floored=True)
    move = towards_linear(block, np.full((1, 1), 2.0), np.full((1, 1), 0.5))
    assert move[0, 0, MEDIAN] == pytest.approx(2 * 0.5**2, abs=0.1)


def test_the_blend_averages_quantiles_and_is_then_stretched_about_its_median():
    mean, deviation = LINEAR.mean[0], np.linalg.norm(LINEAR.errors[:, 0])
    planted = Planted(mean + 1 + 2 * deviation * SCORES)
    found = marginals_at(forecast_of(planted, [0.5], width=0.8), 1)
    assert_allclose(found, mean + 0.5 + 0.8 * 1.5 * deviation * SCORES)


def test_far_steps_allow_for_an_estimated_drift_and_an_atom_stays():
    found = marginals_at(forecast_of(Planted(SCORES)), 10)
    assert_allclose(found, np.sqrt(1 + 9 / N) * SCORES)
    sparse = np.maximum(SCORES + 0.5, 0)
    found = marginals_at(forecast_of(Planted(sparse, True), width=0.7), 1)
    assert ((found == 0) == (sparse == 0)).all()


def test_two_equal_values_do_not_make_a_constant():
    def variance(count):
        history = HISTORY.copy()
        history[:-count, 0], history[-count:, 0] = np.nan, 1.0
        return forecast_of(Planted(SCORES), (), history, 1.0).variance(NEXT)[0, 0]

    assert variance(2) > 0.5
    assert variance(3) == 0


def test_a_nowcast_is_narrowed_as_the_linear_one_is():
    history = HISTORY.copy()
    history[-1, 0] = np.nan
    found = forecast_of(Planted(SCORES), [0.0], history).variance(np.array([0]))
    assert found[0, 0] == pytest.approx(1 - RHO**2)


def test_a_known_value_moves_and_narrows_the_others_through_its_score():
    given = forecast_of(Planted(100 + 10 * SCORES)).given(np.array([[np.nan, 120]]))
    assert_allclose(given.point(NEXT)[0], [100 + 20 * RHO, 120])
    assert_allclose(given.variance(NEXT)[0], [100 * (1 - RHO**2), 0])


def test_a_series_without_linear_errors_still_has_paths_of_its_margin():
    linear = replace(LINEAR, errors=LINEAR.errors * [0, 1])
    forecast = forecast_of(Planted(SCORES), linear=linear)
    paths = forecast.paths(NEXT, 2000, np.random.default_rng(0))
    assert_allclose(paths[0].std(axis=0), 1, atol=0.1)
