"""Which model fills which gap, and with which other series."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.missing.imputation import fit_imputation, similar_groups
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.preparation.pipeline import prepare_panel


def noise(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def prepared(values, clock):
    panel = prepare_panel(values, clock, (12,))
    return panel.restore(panel.whole.own.model)


def test_a_late_start_is_the_backward_models_forecast():
    values, clock = lfilter([1], [1, -0.9], noise(200, 1), axis=0), np.arange(200)
    values[:30] = np.nan
    imputation = fit_imputation(values, clock, lambda y, _: fit_series_ar(y, 1, None))
    backward = imputation.groups[0].backward
    powers = backward.coef[0, 0] ** np.arange(30)
    variances = (backward.errors**2).sum() * np.cumsum(powers**2)
    assert_allclose(imputation.fill(values, clock)[1][29::-1, 0] ** 2, variances, 1e-6)


def test_gaps_at_the_start_and_at_a_peak_get_their_season():
    clock = np.arange(3, 123)
    truth = noise(120, 4) + 200 * (clock % 12 == 5)[:, None]
    values = truth.copy()
    values[:15, 0] = values[62, 1] = values[70:80, 2] = np.nan
    filled = fit_imputation(values, clock, prepared).fill(values, clock)[0]
    assert_allclose(filled, truth, atol=5)


def test_many_gaps_make_smaller_groups():
    values = noise(50, 100)
    assert len(similar_groups(values)) == 1
    values[noise(50, 100, 1) > 0] = np.nan
    assert [len(group) for group in similar_groups(values)] == [50, 50]
