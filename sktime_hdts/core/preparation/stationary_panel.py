"""The second step of the preparation: difference, and take a model back to levels."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.debiasing import fit_debiased
from sktime_hdts.core.models.linear.flattening import flatten
from sktime_hdts.core.models.linear.pooled_ar import PooledAR
from sktime_hdts.core.models.linear.pooled_sample import LagPrior, Sample, prepare
from sktime_hdts.core.models.linear.series_ar import SeriesAR
from sktime_hdts.core.models.linear.stability import (
    LARGEST_ROOT,
    Restrained,
    restrain,
    restrain_own,
    with_some_error,
)
from sktime_hdts.core.models.model import Model, errors_where_seen, no_exog
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    blocks,
    centre,
    is_constant,
)
from sktime_hdts.core.numerics.roots import limit_roots
from sktime_hdts.core.preparation.adjustment import Adjusted
from sktime_hdts.core.preparation.differencing import (
    Integrated,
    apply_filter,
    difference_filter,
)
from sktime_hdts.core.preparation.merging import merged
from sktime_hdts.core.preparation.short_series import fit_short_series
from sktime_hdts.core.preparation.stationarity import Trends, has_unit_root, slopes
from sktime_hdts.core.shrinkage.means import james_stein

#: A series with no more adjacent pairs of values than this borrows its dynamics.
_FEWEST_PAIRS = 12
#: Less than this share of a series' range, left after the preparation, counts as nothing.
_EXACT_SHARE = 1e-7
#: Variances drift, so errors lose half their weight over this share of the rows, or over
#: this many rows if that is more.
_HALF_LIFE_SHARE, _LEAST_HALF_LIFE = 1 / 8, 30
#: Variances are raised by this over the number of errors: about 2 for the tails of
#: Student's t, and the rest for the fitted mean and priors, which matter more further
#: ahead. ``python -m examples.calibration.intervals`` measures the coverage that results.
_ESTIMATION_COST = 8


@dataclass(frozen=True)
class Lags:
    """The first ``own`` lags, those near three short seasons, and near one long one."""

    own: int
    period: int = 1
    long_period: int = 1
    prior: LagPrior | None = field(default=None, compare=False)

    def sample(self, values: FloatArray) -> Sample:
        """(n, p) made ready for pooled autoregressions with these lags."""
        exog = no_exog(len(values))
        return prepare(
            values, exog, self.own, self.period, self.long_period, self.prior
        )

    def fit_own(self, values: FloatArray) -> PooledAR:
        """Each series on these lags of its own, pooled, with no explosive root."""
        return _fit_own(self.sample(values))[0]


@dataclass(frozen=True)
class Treatment:
    """What is done about the seasonality that the pattern leaves."""

    lags: Lags
    differences: bool = False  # seasonal ones, at ``lags.period``


@dataclass(frozen=True)
class Stationary:
    """An adjusted panel in differences. Young and gappy series are ``short``: they are
    zero in ``values``, and get their own models in ``in_levels``.
    """

    adjusted: Adjusted
    values: FloatArray  # (n − the filter's warm-up, p)
    taps: FloatArray
    differenced: BoolArray  # (p,) plainly
    short: BoolArray  # (p,)
    treatment: Treatment

    @cached_property
    def sample(self) -> Sample:
        """``values``, made ready for pooled autoregressions."""
        return self.treatment.lags.sample(self.values)

    def release_sample(self) -> None:
        """Free the memory of ``sample``, until it is asked for again."""
        vars(self).pop("sample", None)

    @property
    def pooled(self) -> PooledAR:
        """Each series of ``values`` on its own lags, shrunk toward the panel's."""
        return self._pooled[0]

    @cached_property
    def own(self) -> Restrained:
        """``pooled`` in levels, made safe: what any other model can fall back on."""
        levels = self.adjusted.values
        found = restrain_own(
            self.in_levels(self.pooled), levels, Covariates.none(len(levels))
        )
        return replace(found, pulled_back=found.pulled_back | self._pooled[1])

    @property
    def warm_up(self) -> int:
        """How many first rows of the levels have no row in ``values``."""
        return len(self.taps) - 1

    def filled_levels(self) -> FloatArray:
        """``adjusted.values``, with each gap predicted by its series' own model."""
        levels = self.adjusted.values
        if not np.isnan(levels).any():
            return levels
        return self.own.model.fill(levels, Covariates.none(len(levels)))

    def common_levels(self) -> tuple[int, FloatArray]:
        """The row by which half the series have begun, and their filled levels from there.

        Series that begin later, short ones and exact ones are zero.
        """
        begins = np.isnan(self.adjusted.values).argmin(axis=0)
        regular = begins[~self.short]
        start = int(np.median(regular)) if len(regular) else 0
        used = (begins <= start) & ~is_constant(self.values)
        return start, self.filled_levels()[start:] * used

    def observed(self, model: PooledAR) -> PooledAR:
        """A model fitted to ``filled()``, less its errors in the filled cells."""
        return replace(model, errors=errors_where_seen(model.errors, self.values))

    def filled(self) -> FloatArray:
        """``values``, with each gap predicted from its series' past."""
        if not np.isnan(self.values).any():
            return self.values
        return self.pooled.fill(self.values, Covariates.none(len(self.values)))

    def in_levels(self, fitted: Model) -> Autoregression:
        """The model of ``adjusted.values``, from one of ``values`` that can be flattened."""
        model = flatten(fitted)
        errors = np.vstack([np.zeros((self.warm_up, len(model.mean))), model.errors])
        if self.short.any():
            model = self._with_short_series(model, errors)
        mean = model.mean - self._drift_shrinkage
        model = replace(model, mean=mean, errors=self.calibrated(errors))
        return Integrated.of(model, self.taps, self._centre)

    def calibrated(self, errors: FloatArray) -> FloatArray:
        """Let (n, p) ``Model.shocks``, in place, allow for the fit and favour late rows."""
        n, present = len(errors), errors != 0
        counts = np.maximum(present.sum(axis=0), 1)
        used = self.adjusted.pattern.freedom * (not self.treatment.differences)
        inflation = (counts + used) / np.maximum(counts - used, counts / 2)
        inflation *= 1 + _ESTIMATION_COST / counts
        half_life = max(n * _HALF_LIFE_SHARE, _LEAST_HALF_LIFE)
        weights = 0.5 ** (np.arange(n)[::-1] / half_life)
        typical = np.einsum("t,ti->i", weights, present) / counts
        errors *= np.sqrt(weights)[:, None]
        errors *= np.sqrt(inflation / np.where(typical > 0, typical, 1.0))
        return errors

    def restrained(
        self, model: Autoregression, weights: FloatArray | None = None
    ) -> Restrained:
        """``weights`` of a model in levels and the rest of ``own``, made safe."""
        levels = self.adjusted.values
        exog = Covariates.none(len(levels))
        found = restrain(
            model, lambda: self.own.model, levels, exog, weights, merged, locally=True
        )
        pulled_back = found.pulled_back
        if (found.weights < 1).any():
            pulled_back = pulled_back | (self.own.pulled_back & (found.weights < 1))
        return Restrained(
            with_some_error(found.model, levels), found.weights, pulled_back
        )

    @cached_property
    def _pooled(self) -> tuple[PooledAR, BoolArray]:
        return _fit_own(self.sample)

    @cached_property
    def _centre(self) -> FloatArray:
        levels = self.adjusted.values
        parts = blocks(levels.shape[1], len(levels))
        return np.concatenate([centre(levels[:, part])[1] for part in parts])

    @cached_property
    def _short_series(self) -> SeriesAR:
        return fit_short_series(self.adjusted.values, self.differenced, self.short)

    @cached_property
    def _drift_shrinkage(self) -> FloatArray:
        """The part of each differenced series' mean change that is shrunk away."""
        slope = self.adjusted.pattern.slope
        slope = np.zeros(len(self.short)) if slope is None else slope
        dropped = _mean_shrinkage(self.pooled, slope)
        if self.short.any():
            dropped[self.short] = _mean_shrinkage(self._short_series, slope[self.short])
        return dropped * (self.taps.sum(axis=0) == 0)

    def _with_short_series(self, model: PooledAR, errors: FloatArray) -> PooledAR:
        """``model`` with their equations put in; their errors go into ``errors``."""
        short, theirs = self.short, self._short_series
        own = np.pad(model.own, [(0, max(theirs.order - model.order, 0)), (0, 0)])
        own[:, short] = 0.0
        own[: theirs.order, short] = theirs.coef
        mean = model.mean.copy()
        mean[short], errors[:, short] = theirs.mean, theirs.errors
        encoder, shared = model.encoder, model.shared
        if len(shared):  # they neither predict the others nor are predicted by them
            shared = shared * ~short
            if encoder is None:
                shared = shared * ~short[:, None]
            else:
                encoder = encoder * ~short[:, None]
        intercept = model.intercept * ~short
        return replace(
            model,
            mean=mean,
            intercept=intercept,
            own=own,
            encoder=encoder,
            shared=shared,
        )


def make_stationary(
    adjusted: Adjusted, trends: Trends, treatment: Treatment
) -> Stationary:
    """Detrend and difference some series, and all seasonally if the treatment asks."""
    unit_root = trends.differenced
    if trends.detrended.any() and not treatment.differences:
        adjusted = _detrended(adjusted, trends.detrended)
    levels, period = adjusted.values, treatment.lags.period
    seasonal, plain = np.full(len(unit_root), treatment.differences), unit_root
    if treatment.differences:
        plain = unit_root & has_unit_root(levels[period:] - levels[:-period])
    taps = difference_filter(plain, seasonal, period)
    values = apply_filter(levels, taps)
    seen, rows = ~np.isnan(values), len(levels) - len(taps)
    longest_lag = min(max(treatment.lags.own, 3 * period + 1), rows // 3)
    pairs = (seen[1:] & seen[:-1]).sum(axis=0)
    short = pairs <= min(max(_FEWEST_PAIRS, longest_lag), max(rows - 1, 3))
    plain = np.where(short, unit_root, plain)
    if short.any():
        taps = difference_filter(plain, seasonal & ~short, period)
        values[:, short] = 0.0
    values = values[len(taps) - 1 :]
    exact = _is_exact(values, adjusted)
    values[:, exact] = centre(values[:, exact])[1]
    return Stationary(adjusted, values, taps, plain, short, treatment)


def _detrended(adjusted: Adjusted, which: BoolArray) -> Adjusted:
    origin = int(adjusted.clock[-1])
    elapsed, values = (adjusted.clock - origin).astype(float), adjusted.values.copy()
    slope = np.zeros(len(which))
    which = which & ((~np.isnan(values)).sum(axis=0) > _FEWEST_PAIRS)
    for part in blocks(len(which), len(values)):
        slope[part] = slopes(values[:, part], elapsed) * which[part]
        values[:, part] -= elapsed[:, None] * slope[part]
    if adjusted.pattern.slope is not None:
        slope += adjusted.pattern.slope
    pattern = replace(adjusted.pattern, slope=slope, origin=origin)
    return replace(adjusted, values=values, pattern=pattern)


def _is_exact(values: FloatArray, adjusted: Adjusted) -> BoolArray:
    """The series that were a pure trend and pattern, so that only rounding error is left.

    Standardised, that would pass for a predictor, with coefficients as large as it is small.
    """

    def width(table: FloatArray) -> FloatArray:
        return np.fmax.reduce(table, axis=0) - np.fmin.reduce(table, axis=0)

    removed = sum(map(width, adjusted.pattern.tables), width(adjusted.values))
    if adjusted.pattern.slope is not None:
        removed = removed + np.abs(adjusted.pattern.slope) * len(values)
    return width(values) < _EXACT_SHARE * removed


def _fit_own(sample: Sample) -> tuple[PooledAR, BoolArray]:
    """Own lags with no root outside the unit circle; and which had an explosive one."""
    model = fit_debiased(sample, np.empty((len(sample.mean), 0)), 0)
    own, excess = limit_roots(model.own, np.ones(len(model.mean)))
    return replace(model, own=own), excess > LARGEST_ROOT


def _mean_shrinkage(model: Autoregression, slope: FloatArray) -> FloatArray:
    """(p,) what James and Stein's rule takes off the mean, given its long-run variance."""
    mean = model.mean + slope
    counts = np.maximum(np.count_nonzero(model.errors, axis=0), 1)
    noise = np.einsum("ti,ti->i", model.errors, model.errors) / counts
    signal = (mean * (1 - model.own_coef().sum(axis=0))) ** 2
    return mean * (1 - james_stein(signal, noise))
