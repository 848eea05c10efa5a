import numpy as np
import pandas as pd

from sktime_hdts.core.numerics.interpolation import interpolate


def gappy():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((15, 40))
    return np.where(rng.random(values.shape) < np.linspace(0, 1, 40), np.nan, values)


def test_a_random_walk_is_filled_by_straight_lines():
    expected = pd.DataFrame(gappy()).interpolate(limit_direction="both")
    np.testing.assert_allclose(interpolate(gappy()), expected)


def test_an_autoregression_is_filled_by_its_conditional_mean():
    values, slopes, rows = gappy(), np.linspace(-0.9, 0.9, 40), np.arange(15)
    filled = interpolate(values, slopes)
    for series, found, slope in zip(values.T, filled.T, slopes, strict=True):
        seen, covariance = ~np.isnan(series), slope ** np.abs(rows - rows[:, None])
        weights = np.linalg.solve(covariance[np.ix_(seen, seen)], series[seen])
        expected = covariance[:, seen] @ weights * np.logical_or.accumulate(seen)
        np.testing.assert_allclose(found, expected, atol=1e-12)
