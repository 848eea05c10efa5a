"""The unit-root test of Chang, Cheng and Yao (2022), for many series at once."""

import numpy as np
from scipy.special import ndtri

from sktime_hdts.core.numerics.arrays import FloatArray, centre, standard_deviation
from sktime_hdts.core.numerics.autocovariance import own_autocovariances
from sktime_hdts.core.numerics.long_run_variance import (
    andrews_bandwidth,
    long_run_variance,
    regression_slope,
)

#: The paper's rule for when a series looks integrated, and its cap on the critical value.
_TRIGGER_FACTOR, _TRIGGER_POWER = 1.1, 0.6
_CAP_FACTOR = 0.1
#: HDTSA's cap for a series that does not look integrated.
_STATIONARY_CAP = 1e5
#: The level holds while (1 − lag-one autocorrelation)·n^0.6 is above this, by the
#: unit-root table of examples/benchmarks/size_power.py.
_LEAST_REVERSION = 4.0


def fewest_rows(lags: int) -> int:
    """Each half of the sample must be longer than the lags."""
    return 2 * lags + 6


def persistence_limit(n_rows: int) -> float:
    """The lag-one autocorrelation beyond which stationary series are rejected too often."""
    return max(1 - _LEAST_REVERSION / float(n_rows) ** _TRIGGER_POWER, 0.0)


def unit_root_statistics(
    values: FloatArray, lags: int, alpha: float, unit_free: bool
) -> tuple[FloatArray, FloatArray]:
    """Statistics and critical values for the columns of (n, p); the null is stationarity.

    The statistic is Σₖ γ(k)², k = 0…lags, on the second half of the rows. Under the null
    it is close to that of the first half. Under a unit root both explode, so where a
    series looks integrated the critical value is capped. The published cap has units.
    """
    n, half = len(values), len(values) // 2
    centred = centre(values)[0]
    scale = standard_deviation(centred)
    centred /= scale
    first, second = (
        (own_autocovariances(centre(part)[0], lags) ** 2).sum(axis=0)
        for part in (centred[:half], centred[half : 2 * half])
    )
    whole = own_autocovariances(centred, max(lags, 1))
    m = 2 * half - lags - 1
    influence = np.zeros((m, values.shape[1]))
    for lag in range(lags + 1):
        side = np.sign(np.arange(1, m + 1) + lag - half - 0.5)[:, None]
        products = centred[:m] * centred[lag : m + lag]
        influence += 4 * whole[lag] * (products - whole[lag]) * side
    plain = first + ndtri(1 - alpha) * np.sqrt(_variance_of_mean(influence))

    changes = centre(np.diff(centred, axis=0))[0]
    moments = own_autocovariances(changes, 1)
    variance = moments[0] * (n - 1) / (n - 2)
    slope = regression_slope(changes[1:], changes[:-1])
    # (γ₀ + γ₁) of levels ÷ that of changes > 1.1·N^0.6 / (λ·(1 + r)), with no division.
    trigger = _TRIGGER_FACTOR * half**_TRIGGER_POWER
    integrated = (whole[0] + whole[1]) * variance * (1 + slope) >= (
        trigger * moments.sum(axis=0) * n * _variance_of_mean(changes)
    )
    units = scale**4
    if unit_free:
        cap = np.where(
            integrated, _CAP_FACTOR * np.log(half) * variance**2 * units, np.inf
        )
    else:
        cap = np.where(integrated, _CAP_FACTOR * np.log(half), _STATIONARY_CAP)
    return second * units, np.minimum(plain * units, cap)


def _variance_of_mean(series: FloatArray) -> FloatArray:
    """The quadratic-spectral estimate, with Andrews' AR(1) bandwidth."""
    centred = centre(series)[0]
    bandwidth = andrews_bandwidth(centred, "qs")
    return long_run_variance(centred, "qs", bandwidth) / (len(series) - 1)
