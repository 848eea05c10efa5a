"""Error-correction models, returned as the VAR in levels that they are.

Δyₜ = (yₜ₋₁ @ vectors + inside terms) @ adjustment + Σₗ Δyₜ₋ₗ @ Γₗ + outside terms + shock.
Deterministic terms are named as in statsmodels: c or l for a constant or a linear trend,
then o or i for outside or inside the cointegrating relations.
"""

from dataclasses import dataclass

import numpy as np
from statsmodels.tsa.vector_ar.vecm import VECM

from sktime_hdts.core.models.linear.composition import Timed
from sktime_hdts.core.models.linear.debiasing import fit_debiased
from sktime_hdts.core.models.linear.pooled_sample import prepare
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.models.linear.vector_ar import VectorAR, fit_vector_ar
from sktime_hdts.core.models.model import Model, no_exog, scale_errors
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    centre,
    descending_eigh,
    lag_matrix,
    standard_deviation,
)
from sktime_hdts.core.numerics.regression import least_squares, regress
from sktime_hdts.core.numerics.whitening import whiten

DETERMINISTIC = ("n", "co", "ci", "lo", "li", "colo", "coli", "cilo", "cili")
_MAX_LAGS = 6


@dataclass(frozen=True)
class Relations:
    """The stationary errors ``y @ vectors + constant + trend·(row + 1)``."""

    vectors: FloatArray  # (p, r)
    constant: FloatArray  # (r,)
    trend: FloatArray  # (r,)

    def errors(self, values: FloatArray) -> FloatArray:
        rows = np.arange(1, len(values) + 1)[:, None]
        return values @ self.vectors + self.constant + rows * self.trend


def choose_lags(components: FloatArray, exog: FloatArray, shrink: bool) -> int:
    """Lags of the differences by AIC: of the VAR in levels, or of each one's own AR."""
    if not shrink:
        return max(fit_vector_ar(components, _MAX_LAGS + 1, "aic", exog).order - 1, 0)
    orders = fit_series_ar(np.diff(components, axis=0), _MAX_LAGS).orders
    return max(int(np.median(orders)), 1)


def given_relations(values: FloatArray, vectors: FloatArray, terms: str) -> Relations:
    """Add to ``vectors`` the inside terms, by regressing the errors on them."""
    errors, rank = values @ vectors, vectors.shape[1]
    n = len(values)
    rows = np.arange(1.0, n + 1)[:, None] if "li" in terms else no_exog(n)
    constant, slopes = regress(rows, errors, intercept=terms.startswith("c"))
    return Relations(vectors, -constant, -slopes[0] if len(slopes) else np.zeros(rank))


def johansen_relations(
    values: FloatArray, exog: FloatArray, rank: int, lags: int, terms: str
) -> Relations:
    """Johansen's maximum-likelihood relations, from statsmodels on whitened data."""
    centred, mean = centre(values)
    forward = whiten(centred).forward
    # Without a constant, zero is part of the model.
    origin = mean if terms.startswith("c") else np.zeros_like(mean)
    regressors = exog[:, centre(exog)[0].any(axis=0)]
    fit = VECM(
        (values - origin) @ forward,
        regressors / standard_deviation(regressors) if regressors.shape[1] else None,
        k_ar_diff=lags,
        coint_rank=rank,
        deterministic=terms,
    ).fit()
    vectors = forward @ fit.beta.real
    inside = iter(fit.det_coef_coint.real)
    constant = next(inside) if "ci" in terms else np.zeros(rank)
    trend = next(inside) if "li" in terms else np.zeros(rank)
    return Relations(vectors, constant - origin @ vectors, trend)


def fit_vecm(
    values: FloatArray,
    exog: FloatArray,
    relations: Relations,
    basis: FloatArray,
    lags: int,
    terms: str,
    method: str,
    period: int = 1,
    combinations: FloatArray | None = None,
) -> Model:
    """Fit given the relations. ``basis`` (p, d) spans the data, common trends first.

    ``method`` is ``"ols"``, ``"ml"`` (the same, with Johansen's divisor for the error
    covariance) or ``"shrunk"``, which adds own lags near the seasons of ``period`` rows.
    That corrects only toward (r, k) ``combinations`` of the relations; by default all.
    """
    n, p = values.shape
    changes = np.diff(centre(values)[0], axis=0, prepend=np.nan)
    errors, residuals = relations.errors(values), np.full((n, p), np.nan)
    if method == "shrunk":
        combinations = np.eye(errors.shape[1]) if combinations is None else combinations
        adjustment, short_run, residuals = _shrunk(
            changes, errors, relations, combinations, lags, period
        )
        lags = len(short_run)
    start = lags + 1
    rows = np.arange(n)[:, None]
    wanted = np.append(np.ones(exog.shape[1], dtype=bool), ["lo" in terms])
    outside = np.hstack([exog, rows + 1.0])[start:] * wanted
    if method == "shrunk":
        left = changes[start:] - errors[lags:-1] @ adjustment
        left -= lag_matrix(changes[1:], lags) @ short_run.reshape(-1, p)
        intercept, slopes = regress(outside, left, "co" in terms)
        # Its leave-one-out errors allow for an intercept, but not for these regressors.
        residuals[start:] -= centre(outside)[0] @ slopes
        n_parameters = int(wanted.sum())
    else:
        lagged = lag_matrix(changes[1:] @ basis, lags)
        design = np.hstack([errors[lags:-1], lagged, outside])
        intercept, coef = regress(design, changes[start:], "co" in terms)
        residuals[start:] = changes[start:] - intercept - design @ coef
        adjustment, stacked, slopes = np.split(coef, [errors.shape[1], -len(wanted)])
        short_run = basis @ stacked.reshape(lags, basis.shape[1], p)
        count = len(coef) - ("lo" not in terms) + ("co" in terms)
        n_parameters = count * (method == "ols")

    levels = np.zeros((start, p, p))
    levels[0] = np.eye(p) + relations.vectors @ adjustment
    levels[:-1] += short_run
    levels[1:] -= short_run
    mean = centre(values)[1]
    intercept = intercept + slopes[-1]
    intercept += (mean @ relations.vectors + relations.constant) @ adjustment
    slopes[-1] += relations.trend @ adjustment
    shocks = scale_errors(residuals, n_parameters)
    if "l" in terms:
        return Timed(VectorAR(mean, intercept, slopes, shocks, levels), trend=True)
    return VectorAR(mean, intercept, slopes[:-1], shocks, levels)


def _shrunk(
    changes: FloatArray,
    errors: FloatArray,
    relations: Relations,
    combinations: FloatArray,
    lags: int,
    period: int,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Adjustment (r, p), short-run (lags, p, p) and held-out residuals, by shrinkage.

    This is a shrunk VAR of those combinations of the errors, and of the changes in the
    rest of the space. Correcting toward a relation that does not revert would ruin forecasts.
    In coordinates where the changes are white, each mostly follows its own past, which is
    what the shrinkage favours.
    """
    n, p = changes.shape
    whitening = whiten(centre(changes[1:])[0])
    if not len(whitening.backward):  # straight lines
        return np.zeros((errors.shape[1], p)), np.zeros((lags, p, p)), np.zeros((n, p))
    vectors = relations.vectors @ combinations
    others = np.linalg.qr(whitening.backward @ vectors, mode="complete")[0][
        :, combinations.shape[1] :
    ]
    # Any basis of the rest would do; this one does not depend on the order of the series.
    parts = others.T @ whitening.backward / standard_deviation(centre(changes[1:])[0])
    trends = whitening.forward @ others @ descending_eigh(parts @ parts.T)[1]
    series = np.hstack([changes[1:] @ trends, errors[1:] @ combinations])
    back = least_squares(
        centre(changes[1:] @ np.hstack([trends, vectors]))[0], changes[1:]
    )
    model = fit_debiased(prepare(series, no_exog(n - 1), lags, period), None, lags)
    lags = max(lags, model.order)
    split = trends.shape[1]
    adjustment = -back[split:]  # an error's change is its forecast less its level
    short_run = np.zeros((lags, p, p))
    for lag in range(1, model.order + 1):
        effect = model.apply_lag(np.eye(len(back)), lag) @ back
        short_run[lag - 1] += trends @ effect[:split]
        # An older error is the latest one less the changes since.
        adjustment += effect[split:]
        short_run[: lag - 1] -= vectors @ effect[split:]
    residuals = np.full((n, p), np.nan)
    residuals[lags + 1 :] = model.errors[lags:] @ back * np.sqrt(n - 1 - model.order)
    return combinations @ adjustment, short_run, residuals
