"""Scores of forecast errors laid out as (origin, horizon, series); NaN is unobserved."""

import numpy as np
from scipy.special import exprel, stdtr

from sktime_hdts.core.numerics.arrays import EPSILON, FloatArray
from sktime_hdts.core.numerics.constants import ROUNDING
from sktime_hdts.core.numerics.long_run_variance import cosine_degrees, cosine_variance

#: Errors that overlap for h origins have less variance at all but the slowest cosines.
#: With one cosine for each 2h origins the loss is about 7%, and the test keeps its level
#: (examples/calibration/diebold_mariano.py).
_SPANS_PER_COSINE = 2
#: With one, the statistic would be Cauchy, and the test would have no power.
_FEWEST_COSINES = 2


def observed_mean(values: FloatArray, axis: int | None = None) -> FloatArray:
    """The mean of what is not NaN; NaN, without a warning, where nothing is."""
    count = (~np.isnan(values)).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(count, count, np.nan)


def relative_loss(loss: FloatArray, baseline: FloatArray) -> float:
    """Geometric mean, over series and horizons, of mean loss ÷ the baseline's."""
    return float(np.exp(observed_mean(log_loss_ratios(loss, baseline))))


def log_loss_ratios(loss: FloatArray, baseline: FloatArray) -> FloatArray:
    """(horizon, series) logs of mean loss ÷ the baseline's; NaN where that is zero."""
    own, base = observed_mean(loss, 0), observed_mean(baseline, 0)
    with np.errstate(divide="ignore"):
        return np.log(own / np.where(base > 0, base, np.nan))


def pinball(errors: FloatArray, level: float | FloatArray) -> FloatArray:
    """The loss of a quantile forecast, from actual minus forecast."""
    return np.maximum(level * errors, (level - 1) * errors)


def naive_scale(train: FloatArray, period: int) -> FloatArray:
    """(p,) mean absolute change of (n, p) over a season; NaN if there is none.

    It is the denominator of MASE (Hyndman and Koehler 2006). A series that has no two
    values a season apart gets the mean change between its successive values.
    """
    scale = observed_mean(np.abs(train[period:] - train[:-period]), 0)
    lacking = np.isnan(scale)
    if lacking.any():
        changes = np.diff(observed_first(train[:, lacking]), axis=0)
        scale[lacking] = observed_mean(np.abs(changes), 0)
    return np.where(scale > 0, scale, np.nan)


def observed_first(values: FloatArray) -> FloatArray:
    """(n, p) with each column's values moved up, in their order, over its gaps."""
    order = np.argsort(np.isnan(values), axis=0, kind="stable")
    return np.take_along_axis(values, order, axis=0)


def diebold_mariano(loss: FloatArray, baseline: FloatArray, overlap: int) -> float:
    """Two-sided p-value that ``relative_loss`` is 1 (Diebold and Mariano 1995).

    Each series' loss differences are divided by the logarithmic mean of its two mean
    losses. The log of that score is then the mean of one number for each origin, so
    correlation between series is allowed for. Its variance is the cosine estimate, with
    Student's t (Lazarus, Lewis, Stock and Watson 2018). ``overlap`` is how many later
    origins share a shock with one. It is NaN with too few origins, or no differences.
    """
    own, base = observed_mean(loss, 0), observed_mean(baseline, 0)
    usable = (own > 0) & (base > 0)
    own, base = own[usable], base[usable]
    logarithmic_mean = base * exprel(np.log(own / base))
    shares = (loss - baseline)[:, usable] / logarithmic_mean
    shares = shares[~np.isnan(shares).all(axis=1)]
    n = len(shares)
    degrees = min(cosine_degrees(n), n // (_SPANS_PER_COSINE * (overlap + 1)))
    if degrees < _FEWEST_COSINES or np.nanmax(np.abs(shares)) < ROUNDING:
        return np.nan
    weights = n / (~np.isnan(shares)).sum(axis=0)
    terms = (np.nan_to_num(shares) * weights).mean(axis=1, keepdims=True)
    standard_error = np.sqrt(cosine_variance(terms, degrees)[0] / n)
    statistic = terms.mean() / max(standard_error, EPSILON)
    return float(2 * stdtr(degrees, -abs(statistic)))
