"""Each series' own regression, beside a trend and seasons, with autocorrelated errors.

The trend and the seasons are projected out of the series and of its regressors
(Frisch-Waugh). Both then go through the autoregressive filter that whitens the
residuals (Prais-Winsten), which differences a series with a unit root. A series'
observed rows are taken as consecutive: the two sides get the same linear filter, so a
gap costs some efficiency and causes no bias.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, blocks, centre
from sktime_hdts.core.preparation.regressors.terms import Terms
from sktime_hdts.core.shrinkage.means import james_stein

#: Lags of the errors' autoregression: two unit roots, and one more for noise on top.
ERROR_LAGS = 3
#: An error beyond this multiple of the 90th percentile of the absolute errors is an
#: outlier. For Gaussian errors that is 6.6 standard deviations.
_OUTLIER_MULTIPLE = 4.0
#: A sum of squares below this share of what it was before a projection is rounding.
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Regressions:
    """What least squares needs to know of p whitened regressions on k regressors."""

    grams: FloatArray  # (p, k + 1, k + 1) of the regressors and, last, the series
    squares: FloatArray  # (p,) residual sums of squares
    freedom: FloatArray  # (p,) residual degrees of freedom
    excess: FloatArray  # (n, p) each error over the largest that is no outlier


def regress_each(
    values: FloatArray,
    exog: Covariates,
    basis: FloatArray,
    terms: Terms | None = None,
    weights: FloatArray | None = None,
    memory: float | None = None,
) -> Regressions:
    """Feasible GLS of (n, p) on the regressors, their ``terms`` and the (n, d) ``basis``.

    The (n, p) ``weights`` are those of the values in the coefficients behind the
    errors. With a ``memory`` in rows, errors are measured from their exponentially smoothed
    past, and not from their one-step forecast.
    """
    parts = []
    for white, excess, df_resid in _whitened_blocks(
        values, exog, basis, terms, weights, memory
    ):
        grams = gram(white)
        coef, rank = _solve(grams)
        squares = (_errors(white, coef) ** 2).sum(axis=1)
        parts.append((grams, squares, np.maximum(df_resid - rank, 0.0), excess))
    grams, squares, df_resid, excess = map(np.concatenate, zip(*parts, strict=True))
    return Regressions(grams, squares, df_resid, excess.T)


def whitened_table(
    values: FloatArray, exog: Covariates, basis: FloatArray, terms: Terms
) -> tuple[FloatArray, FloatArray]:
    """(p, k + 1, n) rows of those regressions, and the (p,) rows that ``basis`` leaves."""
    parts = zip(*_whitened_blocks(values, exog, basis, terms), strict=True)
    white, _, df_resid = map(np.concatenate, parts)
    in_time = np.argsort(np.argsort(np.isnan(values.T), axis=1, kind="stable"), axis=1)
    return np.take_along_axis(white, in_time[:, None], axis=2), df_resid


def _whitened_blocks(
    values: FloatArray,
    exog: Covariates,
    basis: FloatArray,
    terms: Terms | None,
    weights: FloatArray | None = None,
    memory: float | None = None,
) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
    n, p = values.shape
    basis = np.column_stack([np.ones(n), basis])
    # A series with gaps or weights needs the basis in its own rows.
    differ = weights is not None or bool(np.isnan(values).any())
    width = exog.n_regressors + 1 + basis.shape[1] * differ
    for part in blocks(p, n * (width + len(terms or ())), budget=2**19):
        columns = [x[:, part] if x.shape[1] > 1 else x for x in exog.each()]
        columns += terms.columns(exog, part) if terms else []
        seen = ~np.isnan(values[:, part].T)
        table = _table([*columns, values[:, part]], seen)
        counts = 1.0 * seen if weights is None else weights[:, part].T * seen
        table, rank = project_out(table, counts, basis)
        yield *_whiten_block(table, counts, memory), seen.sum(axis=1) - 1.0 * rank


def _table(columns: list[FloatArray], seen: BoolArray) -> FloatArray:
    """(series, k + 1, n) regressors and series, centred, and 0 where it is missing."""
    table = np.empty((len(seen), len(columns), seen.shape[1]))
    for position, column in enumerate(columns):
        centred = centre(np.where(seen, column.T, np.nan).T)[0]
        table[:, position] = np.where(seen, centred.T, 0.0)
    return table


def _whiten_block(
    table: FloatArray, weights: FloatArray, memory: float | None
) -> tuple[FloatArray, FloatArray]:
    """The innovations, with each series' seen rows first, and their excess in time."""
    seen = weights > 0
    order = np.argsort(~seen, axis=1, kind="stable")
    if not seen.all():
        table = np.take_along_axis(table, order[:, None], axis=2)
    present = np.take_along_axis(seen, order, axis=1)
    roots = np.sqrt(np.take_along_axis(weights, order, axis=1))
    if memory is None:
        # Differences give a start that is not spurious, whether or not the errors wander.
        pairs = np.minimum(roots[:, 1:], roots[:, :-1])
        coef = _solve(gram(np.diff(table, axis=2) * pairs[:, None]))[0]
        for _ in range(2):
            white = whiten(table, present, burg(_errors(table, coef) * roots, present))
            coef = _solve(gram(white * roots[:, None]))[0]
    else:
        white = lfilter([1, -1], [1, 1 / memory - 1], table) * present[:, None]
        coef = _solve(gram(white * roots[:, None]))[0]
    errors = _errors(white, coef)
    excess = _excess(errors, white[:, -1] - errors, present)
    # What a break in the level leaves behind counts no more than an ordinary error.
    white /= np.maximum(excess, 1.0)[:, None] ** 2
    np.put_along_axis(excess, order, excess.copy(), axis=1)
    return white, excess


def project_out(
    table: FloatArray, weights: FloatArray, basis: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Residuals of (p, k, n) on ``basis``, and its ranks; 0 where a (p, n) weight is."""
    patterns = weights[:1] if (weights == weights[0]).all() else weights
    inverse, rank = pseudo_inverse((basis.T * patterns[:, None]) @ basis)
    coef = np.tensordot(table * weights[:, None], basis, 1) @ inverse
    left = (table - np.tensordot(coef, basis.T, 1)) * (weights > 0)[:, None]
    left[np.vecdot(left, left) <= _NEGLIGIBLE * np.vecdot(table, table)] = 0.0
    return left, rank


def burg(errors: FloatArray, present: BoolArray) -> FloatArray:
    """(lags, p) partial autocorrelations of (p, n), James-Stein shrunk toward zero.

    Burg's estimates are at most 1 in size, and reach it for a unit root.
    """
    forward, backward, found = errors, errors, []
    for lag in range(1, ERROR_LAGS + 1):
        pairs = present[:, lag:]
        forward, backward = forward[:, 1:] * pairs, backward[:, :-1] * pairs
        energy = (np.vecdot(forward, forward) + np.vecdot(backward, backward)) / 2
        raw = np.vecdot(forward, backward) / np.where(energy > 0, energy, 1.0)
        noise = (1 - raw**2) / np.maximum(pairs.sum(axis=1), 1)
        slope = (raw * james_stein(raw**2, np.maximum(noise, 0.0)))[:, None]
        forward, backward = forward - slope * backward, backward - slope * forward
        found.append(slope[:, 0])
    return np.array(found)


def whiten(table: FloatArray, present: BoolArray, partial: FloatArray) -> FloatArray:
    """(p, k, n) innovations under the AR with these partial autocorrelations.

    The first rows are predicted from the few before them, and scaled to the variance
    of the others, so a short series loses no row.
    """
    white, backward = table.copy(), table
    for lag, slope in enumerate(partial[:, :, None, None], start=1):
        forward, earlier = white[..., lag:], backward[..., :-1]
        backward = earlier - slope * forward
        forward -= slope * earlier
        white[..., :lag] *= np.sqrt(np.maximum(1 - slope**2, 0))
    return white * present[:, None]


def _excess(
    errors: FloatArray, explained: FloatArray, present: BoolArray
) -> FloatArray:
    """(p, n) errors over their bound. A promotion may miss by its own size as well."""
    sizes = np.abs(errors)
    percentile = errors.shape[1] - 1 - present.sum(axis=1, keepdims=True) // 10
    usual = np.take_along_axis(np.sort(sizes, axis=1), percentile, axis=1)
    bound = _OUTLIER_MULTIPLE * usual + np.abs(explained)
    return sizes / np.where(bound > 0, bound, np.inf)


def gram(table: FloatArray) -> FloatArray:
    """(p, k, k) products of the rows of (p, k, n)."""
    return table @ table.swapaxes(1, 2)


def _errors(table: FloatArray, coef: FloatArray) -> FloatArray:
    return table[:, -1] - (coef[:, None] @ table[:, :-1])[:, 0]


def _solve(grams: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(p, k) least-squares coefficients in any units, and the (p,) ranks."""
    normal = grams[:, :-1, :-1]
    lengths = np.sqrt(np.einsum("pkk->pk", normal))
    lengths = np.where(lengths > 0, lengths, 1.0)
    inverse, rank = pseudo_inverse(normal / lengths[:, None] / lengths[..., None])
    return np.einsum("pjk,pk->pj", inverse, grams[:, :-1, -1] / lengths) / lengths, rank


def pseudo_inverse(
    grams: FloatArray, size: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Of (p, k, k), and the ranks. ``size`` is what they were before any projection."""
    eigenvalues, vectors = np.linalg.eigh(grams)
    kept = eigenvalues > _NEGLIGIBLE * np.maximum(eigenvalues[:, -1:], size)
    scaled = vectors / np.where(kept, eigenvalues, np.inf)[:, None]
    return scaled @ vectors.swapaxes(1, 2), kept.sum(axis=1)
