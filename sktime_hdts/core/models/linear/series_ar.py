"""One autoregression for each series, all fitted in one batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.model import no_exog, scale_errors
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    centre,
    standardize,
)
from sktime_hdts.core.numerics.interpolation import interpolate
from sktime_hdts.core.numerics.roots import limit_roots
from sktime_hdts.core.numerics.running import last_seen

#: At a slope of 1, the AR(1) bridge across a gap would be 0 / 0.
_LARGEST_SLOPE = 0.9999
#: The most lags of an AR that only fills gaps, or is the fallback of another model.
PLAIN_LAGS = 6


@dataclass(frozen=True)
class SeriesAR(Autoregression):
    """Each series on its own lags."""

    coef: FloatArray  # (order, p)
    orders: IntArray  # (p,)

    @property
    def order(self) -> int:
        return len(self.coef)

    def own_coef(self) -> FloatArray:
        return self.coef

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        return deviations * self.coef[lag - 1]

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        return np.einsum("lki,li->ki", recent, self.coef[: len(recent)])

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        return (
            super().impulse_response([np.ones((1, len(self.mean)))], steps) * shocks[0]
        )


def random_walk(values: FloatArray) -> SeriesAR:
    """The model that repeats each series' last value."""
    n, p = values.shape
    previous = last_seen(~np.isnan(values))[:-1].clip(0)
    changes = np.full((n, p), np.nan)
    changes[1:] = values[1:] - np.take_along_axis(values, previous, axis=0)
    changes[1:] /= np.sqrt(np.arange(1, n)[:, None] - previous)
    errors, orders = scale_errors(changes, 0), np.ones(p, dtype=np.intp)
    mean = centre(values)[1]
    return SeriesAR(
        mean, np.zeros(p), np.empty((0, p)), errors, np.ones((1, p)), orders
    )


def penalty(ic: str, n_rows: FloatArray | float) -> FloatArray:
    """What one parameter adds to n·log(variance) under an information criterion."""
    log_rows = np.log(np.maximum(n_rows, 3.0))
    if ic == "aic":
        return np.full_like(log_rows, 2.0)
    return log_rows if ic == "bic" else 2 * np.log(log_rows)


def fit_series_ar(
    values: FloatArray,
    max_lags: int,
    ic: str | None = "aic",
    exog: FloatArray | None = None,
    overwrite: bool = False,
) -> SeriesAR:
    """Least-squares ARs with intercept for (n, p), each of its own order.

    Orders are compared on common rows, and the winner is refitted on all the rows it
    can use. ``ic=None`` takes ``max_lags``. A series' order is capped so that its
    lags take at most a third of its adjacent rows. Only observed values are targets; a
    missing lag is predicted from the rows before it. ``overwrite`` lets the errors
    reuse the memory of ``values``.
    """
    n, p = values.shape
    exog = no_exog(n) if exog is None else exog
    regressors, exog_mean, exog_scale = standardize(exog)
    fixed = np.column_stack([np.ones(n), regressors])
    k = fixed.shape[1]
    max_lags = max(min(max_lags, (n - k) // 3), 0)
    errors = values if overwrite else np.empty((n, p))
    mean, scale = np.empty(p), np.empty(p)
    coef, orders = np.zeros((p, k + max_lags)), np.zeros(p, dtype=np.intp)
    for part in blocks(p, n * (k + max_lags + 1), budget=2**19):
        scaled, mean[part], scale[part] = standardize(values[:, part])
        seen = ~np.isnan(scaled)
        filled = scaled if seen.all() else interpolate(scaled, _first_slopes(scaled))
        for refill in [False] if seen.all() else [True, False]:
            coef[part], orders[part], residuals = fit_equations(
                filled, seen, fixed, max_lags, ic
            )
            if refill:
                filled = _as_model(coef[part], k).fill(
                    scaled, Covariates.of(regressors)
                )
        errors[:, part] = scale_errors(residuals * scale[part], k + orders[part])
    exog_coef = coef[:, 1:k].T * scale / exog_scale[:, None]
    intercept = coef[:, 0] * scale - exog_mean @ exog_coef
    lag_coef = np.ascontiguousarray(coef[:, k : k + orders.max(initial=0)].T)
    return SeriesAR(mean, intercept, exog_coef, errors, lag_coef, orders)


def fill_gaps(values: FloatArray) -> FloatArray:
    """(n, p) with each gap predicted from that series' earlier values."""
    ragged = np.isnan(values).any(axis=0)
    if not ragged.any():
        return values
    filled, part = values.copy(), values[:, ragged]
    model = fit_series_ar(part, PLAIN_LAGS)
    filled[:, ragged] = model.fill(part, Covariates.none(len(part)))
    return filled


def _as_model(coef: FloatArray, n_fixed: int) -> SeriesAR:
    """A zero-mean model, good for filling gaps, from rows of (intercept, exog, lags)."""
    p = len(coef)
    lags = coef[:, n_fixed:].T
    orders = np.full(p, len(lags))
    return SeriesAR(
        np.zeros(p), coef[:, 0], coef[:, 1:n_fixed].T, np.empty((0, p)), lags, orders
    )


def _first_slopes(scaled: FloatArray) -> FloatArray:
    """(p,) Burg's AR(1) coefficients of standardised series with gaps."""
    products = scaled[1:] * scaled[:-1]
    squares = (scaled[1:] ** 2 + scaled[:-1] ** 2) / 2
    slope = np.nansum(products, axis=0) / np.maximum(
        np.nansum(squares, axis=0), RANK_TOLERANCE
    )
    return np.clip(slope, -_LARGEST_SLOPE, _LARGEST_SLOPE)


def fit_equations(
    filled: FloatArray, seen: BoolArray, fixed: FloatArray, lags: int, ic: str | None
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Coefficients (p, k + lags), orders and (n, p) residuals of a few series.

    The ``fixed`` regressors are (n, k), or (n, k, p) if each series has its own.
    """
    (n, p), k = filled.shape, fixed.shape[1]
    table = np.zeros((p, k + lags + 1, n))  # fixed regressors, lags, target
    table[:, :k] = fixed.T
    table[:, -1] = filled.T
    for lag in range(1, lags + 1):
        table[:, k + lag - 1, lag:] = table[:, -1, :-lag]
    caps = np.clip(((seen[1:] & seen[:-1]).sum(axis=0) + 1 - k) // 3, 0, lags)
    age = np.arange(n) - seen.argmax(axis=0)[:, None]
    common = seen.T & (age >= caps[:, None])
    n_rows = common.sum(axis=1)

    def gram(rows: BoolArray) -> FloatArray:
        times = np.flatnonzero(rows.any(axis=0))
        span = slice(times.min(initial=n), times.max(initial=0) + 1)
        part = table[:, :, span]
        masked = part if rows[:, span].all() else part * rows[:, None, span]
        return masked @ part.transpose(0, 2, 1)

    products = gram(common)
    diagonal = np.arange(k + lags + 1)
    # The jitter lets exact fits and constant series solve like any other.
    largest_square = products[:, diagonal, diagonal].max(1, keepdims=True, initial=1.0)
    products[:, diagonal, diagonal] += RANK_TOLERANCE * largest_square
    orders = caps
    if ic is not None:
        # The last row of the Cholesky factor holds what each regressor explains.
        explained = np.linalg.cholesky(products)[:, -1, k:] ** 2
        squares = np.cumsum(explained[:, ::-1], axis=1)[:, ::-1]
        candidates = np.arange(lags + 1)
        scores = n_rows[:, None] * np.log(squares)
        scores += penalty(ic, n_rows)[:, None] * candidates
        orders = np.where(candidates <= caps[:, None], scores, np.inf).argmin(axis=1)
    usable = seen.T & (age >= orders[:, None])
    products += gram(usable & ~common)
    used = diagonal[:-1] < k + orders[:, None]
    normal = np.where(
        used[:, :, None] & used[:, None, :], products[:, :-1, :-1], np.eye(k + lags)
    )
    coef = np.linalg.solve(normal, (products[:, :-1, -1] * used)[..., None])[..., 0]
    # No root may more than double a series across its gaps.
    n_missing = (~seen.T & (age > 0)).sum(axis=1)
    largest = np.where(n_missing, 2 ** (1 / np.maximum(n_missing, 1)), np.inf)
    slopes, excess = limit_roots(coef[:, k:].T, largest)
    coef[:, k:], damped = slopes.T, excess > 1
    residuals = table[:, -1] - (coef[:, None, :] @ table[:, :-1])[:, 0]
    shift = (
        damped * (residuals * usable).sum(axis=1) / np.maximum(usable.sum(axis=1), 1)
    )
    coef[:, 0] += shift
    residuals -= shift[:, None]
    return coef, orders, np.where(usable, residuals, np.nan).T
