"""Autoregressions for series that are too young, or too gappy, to be fitted as the rest."""

import numpy as np
from scipy.linalg import solve_toeplitz

from sktime_hdts.core.models.linear.series_ar import SeriesAR
from sktime_hdts.core.models.model import scale_errors
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, centre, standardize
from sktime_hdts.core.numerics.autocovariance import own_autocovariances
from sktime_hdts.core.numerics.constants import MOST_SAMPLED

#: A young series borrows this many lags; ``examples/benchmarks/ablation.py`` can vary it.
_LAGS = 6


def fit_short_series(
    levels: FloatArray, differenced: BoolArray, short: BoolArray
) -> SeriesAR:
    """Models of the ``short`` series of (n, p), or of their changes if ``differenced``.

    A young series takes the panel's mean autocorrelations. One that is mostly gaps, as a
    quarterly series is among months, is a random walk with drift or an AR(1).
    """
    n, columns = len(levels), np.flatnonzero(short)
    lags = min(_LAGS, n // 3)
    coef = np.zeros((max(lags, 1), len(columns)))
    mean, residuals = np.zeros(len(columns)), np.full((n, len(columns)), np.nan)
    for kind in np.unique(differenced[columns]):
        donors, own = np.flatnonzero(differenced == kind), differenced[columns] == kind
        donors = donors[:: -(-len(donors) // MOST_SAMPLED)]
        slopes = _pooled_slopes(_changes(levels[:, donors], kind), lags)
        centred, mean[own] = centre(_changes(levels[:, columns[own]], kind))
        if kind:  # one change is no evidence of a drift, and two are little
            shrinkage = mean[own] / np.maximum((~np.isnan(centred)).sum(axis=0), 1)
            centred, mean[own] = centred + shrinkage, mean[own] - shrinkage
        residuals[:, own], coef[:lags, own] = centred, slopes[:, None]
        for lag, slope in enumerate(slopes, start=1):
            residuals[lag:, own] -= slope * np.nan_to_num(centred[:-lag])
    seen = ~np.isnan(levels[:, columns])
    pairs, counts = (seen[1:] & seen[:-1]).sum(axis=0), seen.sum(axis=0)
    for place in np.flatnonzero((counts > 1) & (2 * pairs < counts - 1)):
        rows, column = np.flatnonzero(seen[:, place]), columns[place]
        coef[:, place], residuals[:, place] = 0.0, np.nan
        mean[place], coef[0, place], residuals[rows[1:], place] = _fit_across_gaps(
            levels[rows, column], np.diff(rows), differenced[column]
        )
    counts = (~np.isnan(residuals)).sum(axis=0)
    # The mean is uncertain too, and so is the variance, as in Student's t.
    errors = scale_errors(residuals, 1) * np.sqrt(1 + 3 / np.maximum(counts, 1))
    none, orders = np.zeros(len(mean)), np.full(len(mean), len(coef))
    return SeriesAR(mean, none, np.empty((0, len(mean))), errors, coef, orders)


def _changes(levels: FloatArray, differenced: bool) -> FloatArray:
    return np.diff(levels, axis=0, prepend=np.nan) if differenced else levels


def _pooled_slopes(values: FloatArray, lags: int) -> FloatArray:
    """The Yule-Walker coefficients of all series together, each at unit variance."""
    pooled = own_autocovariances(np.nan_to_num(standardize(values)[0]), lags).sum(
        axis=1
    )
    if not lags or not pooled[0]:
        return np.zeros(lags)
    return solve_toeplitz(pooled[:-1], pooled[1:])


def _fit_across_gaps(
    observed: FloatArray, gaps: np.ndarray, differenced: bool
) -> tuple[float, float, FloatArray]:
    """The mean, the slope and the one-row errors, from values ``gaps`` rows apart."""
    if differenced:
        drift = (observed[-1] - observed[0]) / gaps.sum()
        return drift, 0.0, (np.diff(observed) - drift * gaps) / np.sqrt(gaps)
    centred = observed - observed.mean()
    correlation = centred[1:] @ centred[:-1] / (centred @ centred or 1.0)
    slope = max(correlation, 0.0) ** (1 / np.median(gaps))
    variance = (1 - slope ** (2 * gaps)) / (1 - slope**2)
    errors = (centred[1:] - slope**gaps * centred[:-1]) / np.sqrt(variance)
    return observed.mean(), slope, errors
