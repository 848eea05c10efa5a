"""Series whose shocks are close, in panels too wide for a plain covariance."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import sktime_hdts as hd
from sktime_hdts._base.saving.legacy.covariance import TowardDiagonal
from sktime_hdts.core.distribution.conditioning import condition
from sktime_hdts.core.distribution.partner_groups import partner_labels
from sktime_hdts.core.models.linear.series_ar import fit_series_ar


def partnered(n, p, size=2, factors=0):
    """Shocks that correlate at ±0.9 with those of the series p / size columns away."""
    rng = np.random.default_rng(0)
    shared = np.tile(rng.normal(size=(n, p // size)), size) * rng.choice([-1, 1], p)
    common = rng.normal(size=(n, factors)) @ rng.normal(size=(factors, p))
    return 0.9**0.5 * shared + 0.1**0.5 * rng.normal(size=(n, p)) + common


@pytest.mark.parametrize(("size", "factors"), [(2, 0), (3, 2)])
def test_groups_are_found_in_any_units(size, factors):
    labels = partner_labels(
        partnered(200, 120, size, factors) * np.logspace(-6, 6, 120)
    )
    assert (labels.reshape(size, -1) == labels[: 120 // size]).all()
    assert labels.max() + 1 == 120 // size


def test_factors_and_shared_outliers_make_no_partners():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(200, 2)) @ rng.normal(size=(2, 100))
    for errors in (
        factors + rng.standard_t(3, (200, 100)),
        rng.poisson(0.01, (200, 100)),
    ):
        assert partner_labels(errors - errors.mean(axis=0)).max() == 99


@pytest.mark.parametrize(
    ("p", "size", "factors"), [(200, 2, 0), (201, 3, 2), (600, 3, 2)]
)
def test_a_partner_tells_nearly_all_that_it_can(p, size, factors):
    """Given a twin, the best MSE is 0.19, and a little more under factors."""
    shocks = partnered(210, p, size, factors)
    model, known = fit_series_ar(shocks[:200], 0), np.arange(p) < p // size
    found = [
        condition(model, np.where(known, row, np.nan)[None], 1) for row in shocks[200:]
    ]
    errors = np.array([each.mean()[0] for each in found]) - shocks[200:]
    mse = np.mean(errors[:, ~known] ** 2)
    assert mse < (0.3 if factors else 0.23)
    assert found[0].variance()[0, ~known].mean() == pytest.approx(mse, rel=0.25)


def test_copies_in_a_wide_panel_follow_each_other_at_later_steps():
    values = lfilter([1], [1, -0.5], partnered(100, 600, 1), axis=0)
    values[:, 599] = -1000 * values[:, 0]
    model, errors = fit_series_ar(values, 1), np.full((1, 600), np.nan)
    errors[0, 0] = 1.0
    mean = condition(model, errors, 3).mean()
    assert_allclose(mean[:, 599], -1000 * model.coef[0, 0] ** np.arange(3), rtol=1e-3)
    assert abs(condition(model, errors, 3, TowardDiagonal()).mean()[0, 599]) < 500


def test_a_ragged_row_is_nowcast_from_twins():
    y = pd.DataFrame(lfilter([1], [1, -0.5], partnered(200, 200), axis=0))
    ragged = y.copy()
    ragged.iloc[-1, 100:] = np.nan
    errors = hd.AutoHDForecaster().fit(ragged).predict(0) - y[-1:]
    assert np.mean(errors.iloc[0, 100:] ** 2) < 0.3


def test_the_imputer_keeps_twins_in_one_group():
    y = pd.DataFrame(lfilter([1], [1, -0.5], partnered(150, 210), axis=0))
    hidden = np.random.default_rng(1).random(y.shape) < 0.1
    imputer = hd.PanelImputer()
    errors = (imputer.fit_transform(y.mask(hidden)) - y).to_numpy()[hidden]
    assert len(imputer.groups_) == 2
    assert np.mean(errors**2) < 0.3
