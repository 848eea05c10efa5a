"""Vector autoregressions by least squares, full or restricted by t-ratios."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.series_ar import penalty
from sktime_hdts.core.models.model import no_exog, scale_errors
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    FloatArray,
    blocks,
    lag_matrix,
    standardize,
)
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.regression import triangular_root
from sktime_hdts.core.numerics.whitening import independent_columns

#: Weight of the identity stacked under a standardised design, per sqrt(row). It settles
#: exactly collinear lags, and moves other answers by its square.
_DAMPING = 1e-8
#: Past order 1, AICc is asked only about orders with this many rows for each coefficient.
_ROWS_FOR_A_COEFFICIENT = 3
#: A variance this many times too small leaves a 90% interval covering 88%.
_TEXTBOOK_EXCESS = 1.1


@dataclass(frozen=True)
class VectorAR(Autoregression):
    """Each series on the lags of all series."""

    coef: FloatArray  # (order, p, p): [lag − 1, from, to]

    @property
    def order(self) -> int:
        return len(self.coef)

    def own_coef(self) -> FloatArray:
        return np.einsum("lii->li", self.coef)

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        return deviations @ self.coef[lag - 1]

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        return np.tensordot(recent, self.coef[: len(recent)], ([0, 2], [0, 1]))


def supported_order(n_rows: int, n_series: int, n_exog: int = 0) -> int:
    """The largest order that leaves a VAR a residual covariance of full rank."""
    return max((n_rows - 1 - n_exog - max(n_series, 2)) // (n_series + 1), 0)


def fit_vector_ar(
    values: FloatArray,
    max_lags: int,
    ic: str | None = "aic",
    exog: FloatArray | None = None,
    restrict: bool = False,
) -> VectorAR:
    """A VAR with intercept for a complete (n, p) panel.

    Orders from 0 to ``max_lags``, or to ``supported_order``, are compared on common
    rows; ``ic=None`` takes the largest. Series that are combinations of others are
    predicted, but do not predict.
    """
    n, p = values.shape
    exog = no_exog(n) if exog is None else exog
    scaled, mean, scale = standardize(values)
    regressors, exog_mean, exog_scale = standardize(exog)
    fixed = np.column_stack([np.ones(n), regressors])
    k = fixed.shape[1]
    basis = _predictors(scaled)
    order = min(max_lags, supported_order(n, len(basis), k - 1)) if len(basis) else 0
    if ic == "aicc":
        affordable = (n - k) // (_ROWS_FOR_A_COEFFICIENT * len(basis) + 1)
        order = min(order, max(affordable, 1))
    width = k + order * len(basis) + p
    require_memory(
        8 * (3 * (n + width) * width + order * p**2) * bool(order),
        f"A VAR({order}) of {n:,} rows and {p:,} series",
        'Use a smaller max_lags, or structure="diagonal".',
    )
    if ic is not None and order:
        order = _select_order(scaled[:, basis], fixed, order, ic)

    design = np.hstack([fixed[order:], lag_matrix(scaled[:, basis], order)])
    targets = scaled[order:]
    root = _triangle(design)
    # A lag that repeats nearer ones, as when one series is another delayed, is left out.
    # Sharing a coefficient among the copies fits as well, but can make the system explode.
    repeats = root.diagonal() ** 2 < RANK_TOLERANCE * len(design)
    repeats[: k + len(basis)] = False
    if repeats.any():
        design[:, repeats] = 0.0
        root = _triangle(design)
    inverse_root = solve_triangular(root, np.eye(design.shape[1]))
    orthonormal = design @ inverse_root
    solution = inverse_root @ (orthonormal.T @ targets)
    # One refinement wins back the digits that solving through the triangle loses.
    solution += inverse_root @ (orthonormal.T @ (targets - design @ solution))
    n_parameters = np.full(p, float(design.shape[1]))
    if restrict:
        # Significance is judged on the intercept of the data as given, not as centred.
        shift = np.eye(design.shape[1])
        shift[0, 1:] = -np.concatenate(
            [exog_mean / exog_scale, np.tile((mean / scale)[basis], order)]
        )
        squares = ((targets - design @ solution) ** 2).sum(axis=0)
        raw = shift @ solution
        raw[0] += mean / scale
        kept = _eliminate(raw, shift @ inverse_root, squares, len(design))
        solution[0] += kept[0] - raw[0] - shift[0, 1:] @ (kept - raw)[1:]
        solution[1:] = kept[1:]
        n_parameters -= (kept == 0).sum(axis=0)

    residuals = np.full((n, p), np.nan)
    residuals[order:] = (targets - design @ solution) * scale
    solution *= scale
    coef = np.zeros((order, p, p))
    coef[:, basis] = solution[k:].reshape(order, len(basis), p) / scale[basis, None]
    exog_coef = solution[1:k] / exog_scale[:, None]
    intercept = solution[0] - exog_mean @ exog_coef
    errors = scale_errors(residuals, n_parameters)
    if ic == "aicc":
        latest = scaled[n - order :, basis][::-1].ravel()
        following = (np.concatenate([fixed[-1], latest]) * ~repeats) @ inverse_root
        leverage = float(following @ following)
        errors *= np.sqrt(_estimation_allowance(len(design), len(following), leverage))
    return VectorAR(mean, intercept, exog_coef, errors, coef)


def _estimation_allowance(n_rows: int, n_regressors: int, leverage: float) -> float:
    """What the variances are multiplied by, for the error in the coefficients.

    Out of sample, least squares has (n − 1) / (n − k − 1) times the errors' variance, and
    more if the next row's ``leverage`` is high, as it is for persistent series. A small
    excess is let pass, so that a small VAR has the textbook's intervals.
    """
    excess = (n_rows - 1) / max(n_rows - n_regressors - 1, 1)
    if excess <= _TEXTBOOK_EXCESS:
        return 1.0
    return float(np.clip(1 + leverage, excess, 2 * excess))


def _predictors(scaled: FloatArray) -> np.ndarray:
    """Positions of the independent series; of all, if too many for any lag to fit."""
    n, p = scaled.shape
    if p > n and np.linalg.matrix_rank(scaled @ scaled.T, hermitian=True) > n // 2:
        return np.arange(p)
    require_memory(
        8 * 4 * p**2, f"A VAR of {p:,} series", 'Use structure="diagonal" instead.'
    )
    return independent_columns(scaled)


def _triangle(design: FloatArray) -> FloatArray:
    """R of the QR factorisation of the design, damped so that it is invertible."""
    damping = _DAMPING * np.sqrt(len(design)) * np.eye(design.shape[1])
    return triangular_root(np.vstack([design, damping]))


def _select_order(scaled: FloatArray, fixed: FloatArray, largest: int, ic: str) -> int:
    """The best order; one factorisation holds the residuals of all of them."""
    p, k = scaled.shape[1], fixed.shape[1]
    table = np.hstack([fixed[largest:], lag_matrix(scaled, largest), scaled[largest:]])
    target_part = _triangle(table)[:, -p:]
    rows, scores, separately = len(table), [], []
    for order in range(largest + 1):
        root = triangular_root(target_part[k + order * p :])
        log_det = 2 * np.log(np.abs(root.diagonal())).sum()
        width = k + order * p
        if ic == "aicc":
            scores.append(log_det + p * _aicc_penalty(rows, width, p))
            log_variance = np.log((root**2).sum(axis=0)).mean()
            separately.append(log_variance + _aicc_penalty(rows, width, 1))
        else:
            scores.append(log_det + float(penalty(ic, rows)) * order * p**2 / rows)
    best = int(np.argmin(scores))
    # On a wide panel, AICc counts the cost of the errors' covariance and can prefer the
    # mean even for random walks. Order 0 must also win equation by equation.
    return 1 if not best and ic == "aicc" and separately[1] < separately[0] else best


def _aicc_penalty(n_rows: int, n_regressors: int, n_series: int) -> float:
    """Hurvich and Tsai's (1993) penalty for each row and equation."""
    spare = n_rows - n_regressors - n_series - 1
    return (n_rows + n_regressors) / spare if spare > 0 else np.inf


def _eliminate(
    coef: FloatArray, root: FloatArray, squares: FloatArray, n_rows: int
) -> FloatArray:
    """Drop each equation's least significant coefficient until all |t| ≥ 2.

    ``coef`` is (k, p), ``root @ root.T`` the inverse Gram matrix and ``squares`` the
    residual sums of squares. Dropping a regressor is a rank-one change to the inverse,
    so nothing is refitted; the changes are kept as vectors and applied on demand.
    """
    k, p = coef.shape
    inverse = root @ root.T
    result = coef.T.copy()
    for part in blocks(p, k * k):
        beta, rss = result[part], squares[part].copy()
        each = np.arange(len(beta))
        diagonal = np.tile(inverse.diagonal(), (len(beta), 1))
        kept = np.ones(beta.shape, dtype=bool)
        changes = np.empty((len(beta), k, k))
        for step in range(k):
            usable = kept & (diagonal > 0)
            cost = np.where(usable, beta**2 / np.where(usable, diagonal, 1.0), np.inf)
            weakest = cost.argmin(axis=1)
            active = cost[each, weakest] < 4 * rss / max(n_rows - k + step, 1)
            active &= kept.sum(axis=1) == k - step
            if not active.any():
                break
            earlier = changes[each, :step, weakest][:, None] @ changes[:, :step]
            pivot = np.sqrt(np.where(active, diagonal[each, weakest], np.inf))
            changes[:, step] = (inverse[weakest] - earlier[:, 0]) / pivot[:, None]
            rss += np.where(active, cost[each, weakest], 0.0)
            beta -= changes[:, step] * (beta[each, weakest] / pivot)[:, None]
            diagonal -= changes[:, step] ** 2
            kept[each[active], weakest[active]] = False
        beta *= kept
    return result.T
