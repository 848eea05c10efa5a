"""A panel made ready for ``pooled_ar``: filled, its lags chosen and its rows weighed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.series_ar import SeriesAR, fit_series_ar
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    IntArray,
    runs_of,
    standardize,
)
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.parallel import map_series, series_blocks
from sktime_hdts.core.numerics.sampling import representative_columns

# Tuned constants; examples/benchmarks/accuracy.py measures a change to any of them.
#: A row's variance is the panel's recent squared error, with this half-life in rows…
_VOLATILITY_HALF_LIFE = 6
#: …blended with this share of its own, and raised by a floor that bounds its weight.
_OWN_ROW_SHARE, _VARIANCE_FLOOR = 0.3, 0.05
#: Up to this period, every lag of three seasons is used; beyond it, those near each.
_SHORT_PERIOD = 13
#: A coefficient's usual size falls as 1 / lag, as in the Minnesota prior (Litterman
#: 1986), from the first of these. At a whole season and the next lag, it is the second.
_FIRST_LAG_SCALE, _SEASONAL_LAG_SCALE = 0.7, 0.2
#: A series helps to predict the others if it is seen in this share of the rows, or is
#: among the most complete third.
_COMPLETE_SHARE = 0.9
#: What the series share is learned from a quarter of them, within these counts.
_FEWEST_TRAINING, _MOST_TRAINING = 256, 1024
#: Another panel's coefficients may differ from an earlier one's by their spread there,
#: and by this share of their usual size.
_NEW_PANEL_SHARE = 0.2


@dataclass(frozen=True)
class LagPrior:
    """The coefficients of an earlier panel's own lags: a prior for another's."""

    means: FloatArray  # (order,)
    variances: FloatArray  # (order,) between the series

    @classmethod
    def of(cls, own: FloatArray) -> "LagPrior":
        """From (order, p) fitted coefficients, which are 0 for a series that has none."""
        own = own[:, own.any(axis=0)]
        return (
            cls(own.mean(axis=1), own.var(axis=1))
            if own.size
            else cls(*np.empty((2, 0)))
        )


@dataclass(frozen=True)
class View:
    """One more regressor for each series, such as the mean of its neighbours."""

    values: np.ndarray  # (n, p) in the units of the standardised series
    lags: int  # it enters at lags 1 to this


@dataclass(frozen=True)
class Design:
    """What the regressions of all series have in common."""

    fixed: FloatArray  # (n, 1 + m): ones, then standardised regressors
    lags: IntArray
    weights: FloatArray  # (n − order,) square roots of the row weights
    view_lags: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        """The regressors of one series, and its target."""
        return self.fixed.shape[1] + len(self.lags) + sum(self.view_lags) + 1

    def table(self, layers: Sequence[FloatArray], usable: BoolArray) -> FloatArray:
        """(series, size, rows) weighted regressors and target of a few columns.

        ``layers`` are their filled values and then each view, (n, series) each.
        """
        rows, row = len(self.weights), self.fixed.shape[1]
        weights = (np.ascontiguousarray(usable.T) * self.weights)[:, None]
        table = np.empty((len(weights), self.size, rows))
        np.multiply(self.fixed[-rows:].T, weights, out=table[:, :row])
        lagged = [
            sliding_window_view(np.ascontiguousarray(layer.T), rows, axis=1)[:, ::-1]
            for layer in layers
        ]
        for layer, run in self._runs:
            following = row + run.stop - run.start
            np.multiply(lagged[layer][:, run], weights, out=table[:, row:following])
            row = following
        return table

    @cached_property
    def _runs(self) -> list[tuple[int, slice]]:
        """The table's layers and lags, a run of columns at a time."""
        own = [(0, run) for run in runs_of(self.lags)]
        views = [(k, slice(1, lags + 1)) for k, lags in enumerate(self.view_lags, 1)]
        return [*own, *views, (0, slice(0, 1))]


@dataclass(frozen=True)
class Sample:
    """A standardised panel made ready for ``fit_pooled_ar``, once for several models."""

    filled: FloatArray  # (n, p), gaps predicted from each series' past
    mean: FloatArray
    scale: FloatArray
    design: Design
    exog_mean: FloatArray
    exog_scale: FloatArray
    lag_means: FloatArray  # the prior mean of each own lag's coefficient
    lag_scales: FloatArray  # and how far from it that of any lag usually is
    usable: BoolArray  # (n − order, p) targets
    predictors: BoolArray  # (p,) series complete enough to help predict the others
    noise: FloatArray  # (p,) error variance of one plain AR for each series
    training: IntArray  # the series from which the prior is learned
    independent: float  # how many series with unrelated errors the panel is worth
    sparse: IntArray  # series with too few adjacent values to be pooled
    sparse_ar: SeriesAR  # the plain ARs that they keep
    views: tuple[FloatArray, ...] = ()

    @property
    def order(self) -> int:
        return int(self.design.lags.max(initial=0))

    def layers(self, columns: IntArray) -> list[FloatArray]:
        """The filled values of some series, and then each of their views."""
        return [layer[:, columns] for layer in (self.filled, *self.views)]

    def with_views(self, views: Sequence[View]) -> "Sample":
        """The same regressions with more regressors, whose lags are at most ``order``."""
        lags = tuple(view.lags for view in views)
        scales = [_FIRST_LAG_SCALE / np.arange(1, count + 1) for count in lags]
        return replace(
            self,
            design=replace(self.design, view_lags=lags),
            lag_scales=np.concatenate([self.lag_scales, *scales]),
            views=tuple(view.values for view in views),
        )


def prepare(
    values: FloatArray,
    exog: FloatArray,
    max_lags: int,
    period: int = 1,
    long_period: int = 1,
    earlier: LagPrior | None = None,
) -> Sample:
    """Choose the lags and weigh the rows of (n, p).

    The lags are 1…``max_lags``, those of three seasons of ``period`` rows and a few
    around one season of ``long_period`` rows, as far as a third of the rows reach.
    """
    n, p = values.shape
    require_memory(
        8 * (3 * n * p + min(n, p) ** 2),
        f"Pooling {p:,} series of {n:,} rows",
        "Pass fewer rows, or fit the series in groups.",
    )
    regressors, exog_mean, exog_scale = standardize(exog)
    lags, lag_scales = _choose_lags(
        max_lags, period, long_period, (n - 1 - exog.shape[1]) // 3
    )
    lag_means = np.zeros(len(lags))
    if earlier is not None:
        known = lags <= len(earlier.means)
        lag_means[known] = earlier.means[lags[known] - 1]
        spread = np.sqrt(earlier.variances[lags[known] - 1])
        lag_scales[known] = np.hypot(spread, _NEW_PANEL_SHARE * lag_scales[known])
    order = int(lags.max(initial=0))
    first_order = min(order, max(6, min(period + 1, _SHORT_PERIOD)))

    filled, errors = np.empty((n, p)), np.empty((n, p))
    mean, scale, usable = np.empty(p), np.empty(p), np.empty((n - order, p), dtype=bool)
    parts = series_blocks(p, n)
    tasks = ((values[:, part], regressors, first_order, order) for part in parts)
    results = map_series(_first_fit, tasks, len(parts))
    for result, part in zip(results, parts, strict=True):
        filled[:, part], errors[:, part], usable[:, part], mean[part], scale[part] = (
            result
        )
    noise = np.einsum("ti,ti->i", errors, errors)
    errors /= np.sqrt(np.where(noise > RANK_TOLERANCE, noise, np.inf))

    seen = ~np.isnan(values)
    shares, sparse = seen.mean(axis=0), np.flatnonzero(_is_sparse(seen, order))
    live = np.flatnonzero(usable.any(axis=0))
    count = int(np.clip(len(live) // 4, _FEWEST_TRAINING, _MOST_TRAINING))
    # Training series alone are solved faster, so a sample must leave out many to be of use.
    few = len(live) <= 1.5 * count
    training = live if few else representative_columns(filled, count, among=live)
    scaled_sparse = (values[:, sparse] - mean[sparse]) / scale[sparse]
    fixed = np.column_stack([np.ones(n), regressors])
    return Sample(
        filled=filled,
        mean=mean,
        scale=scale,
        design=Design(fixed, lags, _row_weights(errors[order:])),
        exog_mean=exog_mean,
        exog_scale=exog_scale,
        lag_means=lag_means,
        lag_scales=lag_scales,
        usable=usable,
        predictors=shares >= min(_COMPLETE_SHARE, np.quantile(shares, 2 / 3)),
        noise=noise,
        training=training,
        independent=len(live) * _independence(errors),
        sparse=sparse,
        sparse_ar=fit_series_ar(scaled_sparse, first_order, exog=regressors),
    )


def _choose_lags(
    max_lags: int, period: int, long_period: int, reach: int
) -> tuple[IntArray, FloatArray]:
    """The lags up to ``reach``, and the usual size of each one's coefficient."""
    around = np.arange(-2, 4)
    seasons = period * np.arange(1, 4 if period > 1 else 1)[:, None]
    near = np.arange(1 - period, 2) if period <= _SHORT_PERIOD else around
    lags = np.union1d(np.arange(1, max_lags + 1), seasons + near)
    if long_period > period:
        lags = np.union1d(lags, long_period + around)
        seasons = np.vstack([seasons, [long_period]])
    lags = lags[(lags >= 1) & (lags <= reach)].astype(np.intp)
    seasonal = np.isin(lags, seasons + np.arange(2))
    return lags, np.maximum(_FIRST_LAG_SCALE / lags, _SEASONAL_LAG_SCALE * seasonal)


def _is_sparse(seen: BoolArray, order: int) -> BoolArray:
    return (seen[1:] & seen[:-1]).sum(axis=0) <= order


def _first_fit(
    values: FloatArray, regressors: FloatArray, first_order: int, order: int
) -> tuple[FloatArray, FloatArray, BoolArray, FloatArray, FloatArray]:
    """A block standardised and filled, its plain ARs' errors, targets, means and scales."""
    scaled, mean, scale = standardize(np.ascontiguousarray(values))
    first = fit_series_ar(scaled, first_order, exog=regressors)
    seen = ~np.isnan(scaled)
    age = np.arange(len(seen))[:, None] - seen.argmax(axis=0)
    usable = seen & (age >= np.minimum(order, seen.sum(axis=0) // 3))
    usable &= ~_is_sparse(seen, order) & (seen & (scaled != 0)).any(axis=0)
    filled = scaled if seen.all() else first.fill(scaled, Covariates.of(regressors))
    return filled, first.errors, usable[order:], mean, scale


def _independence(errors: FloatArray) -> float:
    """1 for unrelated errors of unit length, down to 1 / p for identical ones."""
    n, p = errors.shape
    overlap = errors.T @ errors if p < n else errors @ errors.T
    return float(max(np.trace(overlap), 1) / max((overlap**2).sum(), 1))


def _row_weights(errors: FloatArray) -> FloatArray:
    """Square roots of weights that discount turbulent rows, from first errors.

    A row's variance is the panel's recent squared error, blended with its own. Without
    this, a few crisis rows would set every coefficient. An error of 0 is a missing one.
    """
    present = errors != 0
    totals = np.einsum("ti,ti->i", errors, errors)
    precisions = present.sum(axis=0) / np.where(totals > 0, totals, np.inf)
    squares = np.einsum("ti,ti,i->t", errors, errors, precisions)
    count = present.sum(axis=1)
    level = np.where(count > 0, squares / np.maximum(count, 1), 1.0)
    keep = 0.5 ** (1 / _VOLATILITY_HALF_LIFE)
    recent = 1 + lfilter([0, 1 - keep], [1, -keep], level - 1)
    variance = (1 - _OWN_ROW_SHARE) * recent + _OWN_ROW_SHARE * level + _VARIANCE_FLOOR
    return np.sqrt(1 / variance / np.mean(1 / variance))
