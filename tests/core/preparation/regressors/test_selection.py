import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.preparation.regressors import fit_all_effects
from sktime_hdts.core.preparation.regressors.terms import mean_of_lags

N = 600
HOUR = np.arange(N)[:, None] % 24


def lagged(x, *weights):
    return lfilter(weights, [1], x, axis=0)


SHAPES = {
    "a V off the middle": lambda x, z, flag: 6 * np.abs(x - 0.6),
    "an inverted U": lambda x, z, flag: -3 * x**2,
    "saturation": lambda x, z, flag: 8 * np.tanh(2 * x),
    "a dip afterwards": lambda x, z, flag: lagged(flag, 20, -10),
    "a delay of five rows": lambda x, z, flag: lagged(x, 0, 0, 0, 0, 0, 5),
    "a slow decay": lambda x, z, flag: lfilter([8], [1, -0.7], flag, axis=0),
    "a rush beforehand": lambda x, z, flag: 12 * np.vstack([flag[1:], 0 * flag[:1]]),
    "the hour": lambda x, z, flag: 6 * x * np.cos(2 * np.pi * (HOUR - 5) / 24),
    "a product": lambda x, z, flag: 5 * x * z,
}


def regressors(rng, p, is_own):
    size = (N, p if is_own else 1)
    x, z = lfilter([0.8], [1, -0.6], rng.normal(size=(2, *size)), axis=1)
    found = np.stack([x, z, 1.0 * (rng.random(size) < 0.15)], axis=1)
    if is_own:
        return Covariates(np.empty((N, 0)), found, np.arange(N))
    return Covariates.of(found[..., 0])


@pytest.mark.parametrize(("p", "is_own"), [(1, False), (4, True)])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_shape_of_an_effect_is_found(shape, p, is_own):
    rng = np.random.default_rng(0)
    exog = regressors(rng, p, is_own)
    truth = SHAPES[shape](*exog.each()) * rng.uniform(0.7, 1.3, p)
    y = truth + 5 * np.sin(HOUR * np.pi / 12) + rng.normal(size=(N, p))
    errors = (fit_all_effects(y[:500], exog[:500], (24,)).total(exog) - truth)[500:]
    by_hour = errors[:96].reshape(4, 24, p)  # what is the same each day is the season's
    assert by_hour.std(axis=0, ddof=1).mean(axis=0).max() < 0.2 * truth.std()


def test_straight_and_useless_regressors_get_no_terms():
    found = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        exog = regressors(rng, 6, is_own=seed % 2)
        noise = rng.standard_t(3, size=(N, 6)) + 2 * rng.normal(size=(N, 1))
        y = 3 * next(exog.each()) + (noise.cumsum(axis=0) if seed % 3 else noise)
        found.append(fit_all_effects(y, exog, (24,)).terms is not None)
    assert not any(found)


def test_a_lag_that_has_stopped_acting_is_refused_by_the_held_out_rows():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(N, 1))
    y = lagged(x, 0, 3) * (np.arange(N) < 450)[:, None] + rng.normal(size=(N, 3))
    assert fit_all_effects(y[:450], Covariates.of(x[:450]), ()).terms is not None
    assert fit_all_effects(y, Covariates.of(x), ()).terms is None


def test_slopes_are_those_of_the_same_row():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(N, 1))
    curve = 4 * np.maximum(x, 0)
    y, exog = curve + lagged(x, 0, -3) + rng.normal(size=(N, 2)), Covariates.of(x)
    slope = np.polyfit(x[:, 0], curve[:, 0], 1)[0]
    assert_allclose(fit_all_effects(y, exog, ()).slopes(exog), slope, atol=0.15)


def test_means_of_lags_and_leads():
    x = np.array([[1.0], [2], [4], [8]])
    assert_allclose(mean_of_lags(x, 1, 2)[:, 0], [1, 1, 1.5, 3])
    assert_allclose(mean_of_lags(x, -1, -1)[:, 0], [2, 4, 8, 0])
