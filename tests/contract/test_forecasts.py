"""What every forecaster promises: residuals, updates and uncertainty that agree."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sktime.split import SlidingWindowSplitter

from tests.catalogue import FH, FORECASTERS, fresh, over
from tests.support import small_panel

WITH_GAPS = [
    name for name, f in FORECASTERS.items() if f.get_tag("capability:missing_values")
]
#: These are not Gaussian, and not linear in the history.
OWN_MARGINS = {"AutoHDForecaster", "seasonal AutoHD", "RegimeForecaster"}
OWN_MARGINS |= {"PooledQuantileForecaster"}


def wandering(n=130, p=5):
    y = small_panel(n, p)
    return (
        y
        + 0.5 * small_panel(n, p, seed=1).cumsum()
        + 2 * np.sin(np.pi / 2 * np.arange(n))[:, None]
    )


@over(FORECASTERS)
@pytest.mark.parametrize("regressors", [False, True])
def test_residuals_are_the_errors_of_one_step_forecasts(name, regressors):
    y = wandering()
    X = small_panel(130, 2, seed=5) if regressors else None
    fitted, errors = fresh(name).fit(y.iloc[:120], X), []
    for t in range(120, 130):
        errors.append(y.iloc[t] - fitted.predict(1, X).iloc[0])
        fitted.update(y.iloc[t : t + 1], X, update_params=False)
    assert_allclose(fitted.predict_residuals().iloc[120:], errors, atol=1e-8)


@over(WITH_GAPS)
def test_gaps_are_filled_without_looking_ahead(name):
    y = wandering().mask(np.random.default_rng(0).random((130, 5)) < 0.1)
    y.iloc[:25, 0] = y.iloc[124] = np.nan
    y.iloc[-1] = wandering().iloc[-1]
    fitted, forecasts = fresh(name).fit(y.iloc[:120]), []
    for t in range(120, 130):
        forecasts.append(fitted.predict(1))
        fitted.update(y.iloc[t : t + 1], update_params=False)
    assert np.isfinite(forecasts).all()
    # From a ragged row, a forecast also uses what the other series say about the late ones.
    complete = y.iloc[119:129].notna().all(axis=1).to_numpy()
    assert 2 < complete.sum() < 10
    in_sample = fitted.predict(np.arange(-9, 1))
    assert_allclose(in_sample[complete], pd.concat(forecasts)[complete], atol=1e-8)


@over(FORECASTERS)
def test_update_with_overlap_equals_a_fit_on_all_rows(name):
    y = wandering()
    updated = fresh(name).fit(y.iloc[:110]).update(y.iloc[100:])
    assert_allclose(
        updated.predict_interval(FH), fresh(name).fit(y).predict_interval(FH)
    )


@over(FORECASTERS)
def test_one_step_variance_is_that_of_the_residuals(name):
    fitted = fresh(name).fit(small_panel(400, 4))
    residuals = fitted.predict_residuals()
    if "AutoHD" in name or name == "RegimeForecaster":  # calibrated on the last fifth
        residuals = residuals[-80:]
    ratios = fitted.predict_var(1).iloc[0] / residuals.var()
    if (
        name == "PooledQuantileForecaster"
    ):  # each series' spread follows its last errors
        ratios = pd.Series(ratios.mean())
    assert ratios.between(0.85, 1.25).all()


@over(FORECASTERS)
def test_all_forms_of_uncertainty_agree(name):
    fitted = fresh(name).fit(wandering())
    points, variance = fitted.predict(FH), fitted.predict_var(FH)
    upper = fitted.predict_quantiles(FH, alpha=[0.9])
    if name not in OWN_MARGINS:
        assert_allclose(upper, points + norm.ppf(0.9) * np.sqrt(variance))
    assert_allclose(fitted.predict_interval(FH, coverage=0.8).iloc[:, 1::2], upper)
    across = fitted.predict_covariance(FH).loc[points.index[-1]]
    over_time = fitted.predict_var(FH, cov=True)["s0"]
    assert_allclose(np.diag(across), variance.iloc[-1])
    assert_allclose(np.diag(over_time), variance["s0"])
    paths = fitted.sample_paths(FH, n_paths=20000, random_state=0)
    last, size = paths.xs(points.index[-1], level=1), variance.iloc[-1].max()
    assert_allclose(last.mean(), points.iloc[-1], atol=0.04 * np.sqrt(size))
    assert_allclose((last < upper.to_numpy()[-1]).mean(), 0.9, atol=0.01)
    assert_allclose(last.cov(), across, atol=0.05 * size)
    assert_allclose(paths["s0"].unstack().cov(), over_time, atol=0.05 * size)


@over(name for name in FORECASTERS if name not in OWN_MARGINS)
def test_variance_follows_the_effect_of_a_shock_on_later_forecasts(name):
    y = wandering()
    fitted, steps = fresh(name).fit(y), np.arange(1, 8)
    base, first = fitted.predict(steps), fitted.predict_covariance(1).to_numpy()
    effects = []
    for shock in np.eye(5):
        moved = fitted.update(base.iloc[:1] + shock, update_params=False).predict(
            steps[:-1]
        )
        effects.append(np.vstack([shock, moved - base.iloc[1:]]))
    expected = np.einsum("ahi,ab,bhi->hi", effects, first, effects).cumsum(axis=0)
    assert_allclose(fitted.predict_var(steps), expected, rtol=1e-6)


@over(["VAR", "AutoHDForecaster"])
def test_update_predict_leaves_the_forecaster_alone(name):
    y = wandering()
    fitted = fresh(name).fit(y.iloc[:120])
    cv = SlidingWindowSplitter(fh=1, window_length=1)
    rolled = fitted.update_predict(y.iloc[120:], cv, update_params=False)
    assert fitted.cutoff[0] == y.index[119]
    errors = fitted.update(y, update_params=False).predict_residuals()
    assert_allclose(rolled, (y - errors).iloc[121:], atol=1e-8)
