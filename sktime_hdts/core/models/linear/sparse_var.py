"""A VAR of each series' own lags, and a few selected lags of other series."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.inference.selection import select_links
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.links import Links
from sktime_hdts.core.models.linear.series_ar import fill_gaps, fit_equations
from sktime_hdts.core.models.model import scale_errors
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, blocks, standardize

#: Lags go back this far by default, which is past a week of days or two years of quarters.
_USUAL_LAGS = 8
#: They go back a season if it is no longer than a year of weeks or an hour of minutes.
_LONGEST_SEASON = 60
#: They take at most a quarter of the rows, as Box and Jenkins advise for autocorrelations.
_ROWS_PER_LAG = 4


@dataclass(frozen=True)
class SparseVAR(Autoregression):
    """Aₗ = diag(own[l]) + the links of lag l."""

    own: FloatArray  # (order, p)
    links: Links
    orders: IntArray  # (p,) the largest lag in each equation

    @property
    def order(self) -> int:
        return len(self.own)

    def own_coef(self) -> FloatArray:
        return self.own

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        return deviations * self.own[lag - 1] + self.links.apply_lag(deviations, lag)

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        own = np.einsum("lki,li->ki", recent, self.own[: len(recent)])
        return own + self.links.apply_lags(recent)


def default_lags(n_rows: int, periods: tuple[float, ...]) -> int:
    """Eight, or the longest season that is not too long, as far as the rows allow."""
    most = n_rows // _ROWS_PER_LAG
    seasons = [int(np.ceil(s)) for s in periods if s <= min(most, _LONGEST_SEASON)]
    return max([min(_USUAL_LAGS, most), 1, *seasons])


def fit_sparse_var(
    values: FloatArray, max_lags: int, ic: str | None, exog: FloatArray
) -> SparseVAR:
    """Select the links of (n, p) given all own lags, then each own order given the links.

    Coefficients are by least squares. Only observed values are targets; a missing lag is
    predicted from its series' earlier values, as it is in a forecast.
    """
    n, p = values.shape
    regressors, exog_mean, exog_scale = standardize(exog)
    fixed = np.column_stack([np.ones(n), regressors])
    k = fixed.shape[1]
    lags = max(min(max_lags, (n - k) // 3), 0)
    filled, mean, scale = standardize(fill_gaps(values))
    seen = ~np.isnan(values)
    cause, effect, lag = select_links(filled, lags, lags, regressors, seen)

    counts, strengths = np.bincount(effect, minlength=p), np.empty(len(lag))
    coef, orders = np.empty((p, k + lags)), np.empty(p, dtype=np.intp)
    errors, rows = np.empty((n, p)), np.arange(n)[:, None, None]
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        for part in blocks(len(alike), n * (k + count + lags + 1)):
            series = alike[part]
            links = np.searchsorted(effect, series) + np.arange(count)[:, None]
            earlier = rows - lag[links]
            given = np.broadcast_to(fixed[:, :, None], (n, k, len(series)))
            given = np.hstack([given, filled[np.maximum(earlier, 0), cause[links]]])
            usable = seen[:, series] & (earlier >= 0).all(axis=1)
            found, own, left = fit_equations(filled[:, series], usable, given, lags, ic)
            strengths[links] = found[:, k : k + count].T
            coef[series] = np.delete(found, np.s_[k : k + count], axis=1)
            errors[:, series] = scale_errors(left * scale[series], k + count + own)
            orders[series] = np.maximum(own, lag[links].max(axis=0, initial=0))

    exog_coef = coef[:, 1:k].T * scale / exog_scale[:, None]
    return SparseVAR(
        mean,
        coef[:, 0] * scale - exog_mean @ exog_coef,
        exog_coef,
        errors,
        coef[:, k : k + orders.max()].T.copy(),
        Links(cause, effect, lag, strengths * scale[effect] / scale[cause]),
        orders,
    )
