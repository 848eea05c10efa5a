import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_hdts.core.inference.granger import granger_tests, score_statistics
from sktime_hdts.core.numerics.arrays import standardize
from sktime_hdts.core.numerics.factor_count import factor_weights


def test_score_statistic_is_the_smaller_of_two_auxiliary_regressions():
    rng = np.random.default_rng(0)
    errors, causes = rng.standard_normal(50), rng.standard_normal((50, 12, 3))
    robust, classical = [], []
    for cause in causes.swapaxes(0, 1):
        terms = errors[:, None] * cause
        fitted = terms @ np.linalg.lstsq(terms, np.ones(50))[0]
        robust.append((fitted**2 + fitted**4 / 6).sum())
        left = np.linalg.lstsq(cause, errors)[1][0]
        classical.append(47.5 * np.log(errors @ errors / left))
    assert 0 < np.less(robust, classical).mean() < 1
    assert_allclose(score_statistics(errors, causes, 50), np.minimum(robust, classical))


def test_factors_are_counted_and_local_correlation_is_not():
    rng = np.random.default_rng(0)
    local = lfilter([1], [1, -0.5], rng.standard_normal((300, 60)), axis=1)
    common = rng.standard_normal((300, 3)) @ rng.standard_normal((3, 60))
    counts = [
        factor_weights(standardize(y)[0]).shape[1] for y in (local, local + common)
    ]
    assert counts == [0, 3]


def test_statistics_of_few_rows_allow_for_their_controls():
    panels = np.random.default_rng(0).standard_normal((150, 30, 3))
    found = np.nanmean([granger_tests(y, 2).statistics for y in panels])
    assert 0.8 * 2 < found < 1.05 * 2
