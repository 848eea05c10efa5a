import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_hdts import AutoVAR
from tests.core.inference.test_selection import chain


def sparse(**options):
    return AutoVAR(structure="sparse", **options)


def late_link(lag, n=300):
    y = np.random.default_rng(0).normal(size=(n, 4))
    y[lag:, 1] += 0.8 * y[:-lag, 3]
    return pd.DataFrame(y * [1, 100, 1, 0.1] + 5, columns=list("abcd"))


def test_an_equation_is_least_squares_on_its_links_and_regressors():
    y, x = late_link(2), pd.DataFrame(np.random.default_rng(1).normal(size=301))
    y["b"] += 50 * x[0]
    fitted = sparse().fit(y, x[:300])
    design = np.column_stack([np.ones(299), x[2:], y["d"][:-1]])
    coef = np.linalg.lstsq(design[:-1], y["b"][2:])[0]
    assert fitted.links_.to_numpy().tolist() == [["d", "b", 2, pytest.approx(coef[2])]]
    assert_allclose(fitted.predict(1, x[300:])["b"], design[-1] @ coef)
    assert fitted.orders_.tolist() == [0, 2, 0, 0]
    assert "Links from other series: 1, into 1 series" in fitted.summary()


def test_lags_reach_eight_or_the_season_unless_given():
    assert sparse().fit(late_link(8)).links_["lag"].tolist() == [8]
    assert sparse(max_lags=7).fit(late_link(8)).links_.empty
    y = late_link(12)
    assert sparse().fit(y).links_.empty
    y.index = pd.period_range("2000-01", periods=300, freq="M")
    assert sparse().fit(y).links_["lag"].tolist() == [12]


@pytest.mark.parametrize(("missing", "bound"), [(0.0, 1.05), (0.05, 1.08)])
def test_more_series_than_rows(missing, bound):
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(260, 250))
    y = pd.DataFrame(chain(shocks)[0])
    fitted = sparse().fit(y[:200].mask(rng.random((200, 250)) < missing))
    fitted.update(y[200:250], update_params=False)
    errors = fitted.predict_residuals().to_numpy()[210:]
    assert np.mean(errors**2) < bound * np.mean(shocks[210:250] ** 2)
    bounds, actual = (
        fitted.predict_interval(range(1, 11)).to_numpy(),
        y[250:].to_numpy(),
    )
    assert 0.87 < np.mean((bounds[:, ::2] < actual) & (actual < bounds[:, 1::2])) < 0.93


def test_a_shock_reaches_the_follower_after_the_lag():
    fitted = sparse().fit(late_link(3))
    response = fitted.impulse_response(5, kind="unit")
    expected = np.eye(6)[3] * fitted.links_["coefficient"][0]
    assert_allclose(response["b"].xs("d", level="shock"), expected)
