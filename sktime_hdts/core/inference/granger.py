"""Tests of Granger causality for every ordered pair, each given all the other series.

As in Hecq, Margaritella and Smeekes (2023), controls are selected twice, for the effect
and for the cause, so that one which is missed on one side does little harm. The statistic
is a heteroskedasticity-robust score test between the two residuals, each bounded as in
Huber's regression.

Clearing a cause of the series that move with it costs power. Yet that guards only against
taking a series for its neighbour, which can happen only where there is a link. So links
are screened and then cleaned, as in Wasserman and Roeder (2009).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtrc

from sktime_hdts.core.inference.selection import (
    HUBER,
    ROWS_PER_LINK,
    discoveries,
    select_links,
)
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    lag_matrix,
    standardize,
)
from sktime_hdts.core.numerics.autocovariance import own_autocovariances
from sktime_hdts.core.numerics.factor_count import SERIES_PER_FACTOR, factor_weights
from sktime_hdts.core.numerics.forward_selection import SPANNED, select_forward
from sktime_hdts.core.numerics.long_run_variance import regression_slope
from sktime_hdts.core.numerics.progress import counted

#: With so many rows for each regressor, a cause is cleared of all the others.
#: ``python -m examples.benchmarks.networks`` shows the result of this and the next.
_AMPLE_ROWS = 5
#: An estimated factor holds a little of each series, which biases the slope of one series
#: on another by about this share of their entry in the projection on the factors. That is
#: added to the variance.
_LEAK = 0.5
#: The 1% point of Dickey and Fuller's n(1 − ρ), with a constant (Fuller 1976).
_UNIT_ROOT_BOUND = 20.7
#: Autocorrelations are summed up to a lag of this share of the rows, and at most so many.
_REACH, _MOST_LAGS = 0.2, 200


@dataclass(frozen=True)
class GrangerTests:
    """Chi-squares on ``lags`` degrees of freedom, and what was allowed for."""

    statistics: FloatArray  # (cause, effect); NaN on the diagonal and where untestable
    screens: FloatArray  # the same, given the effect's controls alone
    rivals: IntArray  # (p,) how many other series were partialled out of each cause
    lags: int
    n_factors: int
    integrated: BoolArray  # (p,) series that were lag-augmented

    def links(self, fdr: float) -> BoolArray:
        """(cause, effect) which pairs pass both tests at a false discovery rate.

        The screen counts all pairs. The full test counts those that pass the screen, each
        with the rivals that it may have been picked from, and at half the rate.
        """
        linked = ~np.isnan(self.statistics)
        count, screens = linked.sum(), np.nan_to_num(self.screens[linked])
        linked[linked] = discoveries(chdtrc(self.lags, screens), fdr)
        n_tests = 2 * (1 + self.rivals[np.nonzero(linked)[0]])
        n_tests = np.minimum(n_tests, count / max(len(n_tests), 1))  # at most all pairs
        pvalues = n_tests * chdtrc(self.lags, self.statistics[linked])
        linked[linked] = discoveries(pvalues, fdr)
        return linked


def granger_tests(values: FloatArray, lags: int) -> GrangerTests:
    """Test whether lags 1…``lags`` of each series of (n, p) help to predict each other."""
    scaled = standardize(values)[0]
    n, p = scaled.shape
    slopes = regression_slope(scaled[:-1], scaled[1:])
    integrated = n * (1 - slopes) < _UNIT_ROOT_BOUND
    # Unrelated persistent series seem to share factors, so the weights come from shocks.
    own_shocks, _, sizes = standardize(scaled[1:] - slopes * scaled[:-1])
    weights = factor_weights(own_shocks)
    past = lag_matrix(scaled / sizes @ weights, lags + 1)[:, : lags * weights.shape[1]]
    shared = np.pad(past, [(lags + 1, 0), (0, 0)])
    cause, effect, lag = select_links(scaled, lags + 1, lags, shared, most=n)
    selected = (lag - 1) * p + cause
    controls = [
        [*range(i, (lags + 1) * p, p), *selected[effect == i]] for i in range(p)
    ]

    fixed = np.column_stack([np.ones(len(past)), past])
    columns, targets = lag_matrix(scaled, lags + 1), scaled[lags + 1 :]
    design = _Design.of(columns, fixed, lags)
    causes, rivals = design.causes(integrated, select=bool(weights.size))
    whole = design.residuals(targets, controls)
    residuals, n_shocks, inflation = _without_common_shocks(whole, cause, effect)
    targets = targets - (whole - residuals)
    inflation *= 1 + n * (_LEAK * weights @ weights.T) ** 2
    precision = _row_weights(residuals)[:, None]
    weighted = _Design.of(columns * precision, fixed * precision, lags)
    n_controls = fixed.shape[1] + n_shocks

    def tests(tested: FloatArray) -> FloatArray:
        bounded = _bounded(tested.reshape(len(tested), -1) * precision, weighted.fixed)
        bounded = bounded.reshape(tested.shape)
        statistics = np.column_stack(
            [
                weighted.test(
                    targets[:, i] * precision[:, 0], controls[i], bounded, n_controls
                )
                for i in counted(range(p), p)
            ]
        )
        statistics /= inflation * _serial_inflation(bounded, residuals * precision)
        np.fill_diagonal(statistics, np.nan)
        return statistics

    plain = design.columns[:, : lags * p].reshape(-1, lags, p).swapaxes(1, 2)
    return GrangerTests(
        tests(causes), tests(plain), rivals, lags, weights.shape[1], integrated
    )


def score_statistics(
    errors: FloatArray, causes: FloatArray, df_resid: int
) -> FloatArray:
    """(k,) chi-squares from the sums s of (n,) errors times (n, k, lags) causes.

    Each is the smaller of two. White's s′V⁻¹s holds under changing volatility; its tail is
    lighter than the chi-square's by a term in the fourth cumulant, which is added. The
    likelihood ratio holds for rare events that never meet.
    """
    causes = causes.transpose(1, 2, 0)
    terms = causes * errors
    scores = terms.sum(axis=2)[:, None]

    def projected(rows: FloatArray) -> FloatArray:
        inverses = np.linalg.pinv(rows @ rows.mT, rcond=SPANNED, hermitian=True)
        return (scores @ inverses @ rows)[:, 0] ** 2

    squares = projected(terms)
    robust = (squares + squares**2 / 6).sum(axis=1) * df_resid / len(errors)
    explained = projected(causes).sum(axis=1) / max(errors @ errors, SPANNED)
    classical = -(df_resid - 1 - causes.shape[1] / 2) * np.log(
        np.maximum(1 - explained, SPANNED)
    )
    return np.minimum(robust, classical)


@dataclass(frozen=True)
class _Design:
    """Lags 1…``lags`` + 1 of all series. The last is a control for its own series only."""

    columns: FloatArray  # (n, (lags + 1)·p), lag 1 first, cleared of ``fixed``
    fixed: FloatArray  # (n, k) orthonormal: the intercept and the factors' past
    lags: int
    n_series: int

    @classmethod
    def of(cls, columns: FloatArray, fixed: FloatArray, lags: int) -> "_Design":
        basis = _orthonormal(fixed)
        return cls(_clear(columns, basis), basis, lags, columns.shape[1] // (lags + 1))

    def span(self, chosen: list[int]) -> FloatArray:
        """An orthonormal basis of the fixed regressors and some columns."""
        return _orthonormal(np.hstack([self.fixed, self.columns[:, chosen]]))

    def residuals(self, targets: FloatArray, controls: list[list[int]]) -> FloatArray:
        """(n, p) series, each less its controls."""
        pairs = zip(targets.T, controls, strict=True)
        return np.column_stack([_clear(y, self.span(chosen)) for y, chosen in pairs])

    def causes(
        self, integrated: BoolArray, select: bool
    ) -> tuple[FloatArray, IntArray]:
        """(n, p, lags) what each series' lags hold beyond the others', and beyond how many.

        It is 0 if nothing. An integrated series is also cleared of its extra lag, which
        leaves it stationary (Toda and Yamamoto 1995).
        """
        n, p, count = len(self.columns), self.n_series, self.lags * self.n_series
        gram = self.columns.T @ self.columns
        used = np.append(np.arange(count), count + np.flatnonzero(integrated))
        if not select and n >= _AMPLE_ROWS * len(used):
            sizes, axes = np.linalg.eigh(gram[np.ix_(used, used)])
            if sizes[0] > SPANNED * n:
                # A column of X(X′X)⁻¹ is that regressor's residual on all the others.
                duals = self.columns[:, used] @ (axes / sizes) @ axes[:count].T
                duals /= np.linalg.norm(duals, axis=0)
                return duals.reshape(n, self.lags, p).swapaxes(1, 2), np.full(p, p - 1)
        # Without their factors the series are collinear: all others would explain each.
        factors = max((self.fixed.shape[1] - 1) // self.lags, 1)
        most = min(n // ROWS_PER_LINK, max(count // (SERIES_PER_FACTOR * factors), 1))
        least_gain = np.log(n * count) / n  # the extended BIC of Chen and Chen (2008)
        causes, rivals = np.empty((n, p, self.lags)), np.empty(p, dtype=np.intp)
        for j in counted(range(p), p):
            tested = list(range(j, count, p))
            forced = [count + j] if integrated[j] else []
            barred = [*tested, *range(count, len(gram))]
            chosen = {
                control
                for c in tested
                for control in select_forward(
                    gram, gram[c], gram[c, c], forced, barred, least_gain, most
                )
            }
            causes[:, j] = _clear(self.columns[:, tested], self.span(sorted(chosen)))
            rivals[j] = len({control % p for control in chosen} - {j})
        alive = ((causes**2).sum(axis=0) > SPANNED * n).all(axis=1)
        return causes * alive[:, None], rivals

    def test(
        self, target: FloatArray, chosen: list[int], causes: FloatArray, n_controls: int
    ) -> FloatArray:
        """(p,) statistics of all causes of one series. ``n_controls`` are already out."""
        n = len(target)

        def given(controls: list[int], tested: FloatArray) -> FloatArray:
            basis = self.span(controls)
            errors = _clear(target, basis)
            if errors @ errors <= SPANNED * n:
                return np.full(tested.shape[1], np.nan)
            cleared = _clear(tested.reshape(n, -1), basis).reshape(tested.shape)
            df_resid = n - n_controls - len(controls)
            statistics = score_statistics(_bounded(errors, basis), cleared, df_resid)
            return np.where(tested.any(axis=(0, 2)), statistics, np.nan)

        statistics = given(chosen, causes)
        for j in {column % self.n_series for column in chosen[self.lags + 1 :]}:
            others = [column for column in chosen if column % self.n_series != j]
            statistics[j] = given(others, causes[:, [j]])[0]
        return statistics


def _without_common_shocks(
    residuals: FloatArray, cause: IntArray, effect: IntArray
) -> tuple[FloatArray, int, FloatArray]:
    """(n, p) residuals less their factors, how many, and a (cause, effect) variance factor.

    Shocks that all series share are noise to each test, and would tie the tests together.
    But a residual that was cleared of a cause, by a link or as its own lag, has lost its
    chance correlation with that cause. Its share of the noise stays in that cause's tests.
    """
    alike, p = standardize(residuals)[0], residuals.shape[1]
    weights = factor_weights(alike)
    weights = weights / np.linalg.norm(alike @ weights, axis=0)
    loadings = (alike @ weights).T @ residuals
    left, inflation = residuals - alike @ weights @ loadings, np.ones((p, p))
    squares = np.maximum((left**2).sum(axis=0), SPANNED)
    for j in range(p if weights.size else 0):
        cleared = np.union1d(effect[cause == j], j)
        noise = left + alike[:, cleared] @ weights[cleared] @ loadings
        inflation[j] = np.maximum((noise**2).sum(axis=0) / squares, 1.0)
    return left, len(loadings), inflation


def _row_weights(residuals: FloatArray) -> FloatArray:
    """(n,) one over the volatility that all series share in each row.

    A row's mean square is shrunk toward 1 by the share of its variance that is noise.
    """
    squares = standardize(residuals)[0] ** 2
    sizes = squares.mean(axis=1)
    noise = squares.var(axis=1, ddof=1).mean() / squares.shape[1]
    share = np.clip(noise / max(sizes.var(), SPANNED), 1 / squares.shape[1], 1.0)
    return 1 / np.sqrt(share + (1 - share) * sizes)


def _bounded(values: FloatArray, basis: FloatArray) -> FloatArray:
    """Huber's scores of (n, …) residuals, cleared of an orthonormal basis."""
    bound = HUBER * np.sqrt((values**2).mean(axis=0))
    return _clear(np.clip(values, -bound, bound), basis)


def _clear(values: FloatArray, basis: FloatArray) -> FloatArray:
    """``values`` less their projection on an orthonormal basis."""
    return values - basis @ (basis.T @ values)


def _serial_inflation(causes: FloatArray, residuals: FloatArray) -> FloatArray:
    """(cause, effect) Bartlett's factor 1 + 2·Σ ρ(k)·ρ′(k) on a score's variance, or 1.

    It is 1 for white residuals. Seasons, or too few lags, would otherwise link series
    that are independent.
    """
    reach = min(int(_REACH * len(residuals)), _MOST_LAGS)
    of_causes, of_effects = (
        own_autocovariances(standardize(x)[0], reach)[1:]
        for x in (causes[:, :, 0], residuals)
    )
    return np.maximum(1 + 2 * of_causes.T @ of_effects, 1.0)


def _orthonormal(columns: FloatArray) -> FloatArray:
    """A basis of their span. SciPy 1.13 rejects an array with no columns."""
    return orth(columns) if columns.size else columns
