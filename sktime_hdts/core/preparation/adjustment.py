"""The first step of the preparation: take out the seasonal pattern and the outliers."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.model import Model, Wrapper
from sktime_hdts.core.models.quantile.episodes import Episodes
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.interpolation import interpolate
from sktime_hdts.core.preparation.outliers import (
    REACH,
    OutlierFilter,
    fit_outlier_filter,
)
from sktime_hdts.core.preparation.seasons import Periods, SeasonalPattern, fit_pattern

#: Gaps are rare if they are less than this share of a series' rows.
_RARE_GAPS = 0.05


@dataclass(frozen=True)
class Prepared(Wrapper):
    """A seasonal pattern, plus a model of the rest that never sees the outliers."""

    pattern: SeasonalPattern
    outliers: OutlierFilter

    @property
    def order(self) -> int:
        return self.inner.order + self.outliers.memory

    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        adjusted = self.pattern.remove(history, exog.clock)
        cleaned = self.outliers.clean(adjusted)
        predictions = self.inner.fitted(cleaned, exog)
        if isinstance(self.inner, Autoregression):
            # A prediction knows its latest lags as they were judged then, not in the end.
            for lag in range(1, min(REACH, self.inner.order) + 1):
                change = np.nan_to_num(self.outliers.clean(adjusted, lag - 1) - cleaned)
                rows = np.flatnonzero(change[:-lag].any(axis=1))
                predictions[rows + lag] += self.inner.apply_lag(change[rows], lag)
        return predictions + self.pattern.at(exog.clock)

    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        predictions = self.inner.forecast(self._adjust(history, exog), exog, steps)
        return predictions + self.pattern.at(exog.clock[len(history) :][:steps])

    def condition(self, history: FloatArray, exog: Covariates) -> Model:
        if isinstance(self.inner, Autoregression):  # it has no state
            return self
        return replace(
            self, inner=self.inner.condition(self._adjust(history, exog), exog)
        )

    def _adjust(self, history: FloatArray, exog: Covariates) -> FloatArray:
        clock = exog.clock[: len(history)]
        return self.outliers.clean(self.pattern.remove(history, clock))


@dataclass(frozen=True)
class Adjusted:
    """A panel without its seasonal pattern and its outliers, and the way back."""

    values: FloatArray  # (n, p)
    clock: IntArray
    pattern: SeasonalPattern
    outlier_filter: OutlierFilter
    outliers: BoolArray  # (n, p)

    def restore(self, model: Model) -> Model:
        """The model of the raw panel, from a model of ``values``."""
        return Prepared(model, self.pattern, self.outlier_filter)

    def episodes(self, raw: FloatArray) -> Episodes:
        """Those outliers of the ``raw`` panel that are more than a lone spike."""
        seasons = [
            self.pattern.at(self.clock[rows])[self.outliers[rows]]
            for rows in blocks(*self.values.shape)
        ]
        usual = np.concatenate(seasons) + self.values[self.outliers]
        return Episodes.among(self.outliers, usual, raw, self.clock)

    def earlier(self, n_rows: int, columns: IntArray) -> "Adjusted":
        """The first rows of some series, with a pattern that has not seen the rest.

        They serve for choices, so rare gaps are interpolated, which makes each fit quicker.
        """
        clock, limits = self.clock[:n_rows], self.outlier_filter
        cleaned = self.values[:n_rows, columns] + self.pattern.of(columns).at(clock)
        pattern = fit_pattern(cleaned, clock, self.pattern.periods)
        return Adjusted(
            _without_rare_gaps(pattern.remove(cleaned, clock)),
            clock,
            pattern,
            OutlierFilter(
                limits.threshold[columns], limits.jump_limit[columns], limits.lags
            ),
            self.outliers[:n_rows, columns],
        )


def adjust(values: FloatArray, clock: IntArray, periods: Periods) -> Adjusted:
    """Find the pattern of (n, p), then the outliers, then both again without those."""

    def judge(known: FloatArray) -> Adjusted:
        pattern = fit_pattern(known, clock, periods)
        adjusted = pattern.remove(values, clock)
        outlier_filter = fit_outlier_filter(adjusted, periods)
        cleaned = outlier_filter.clean(adjusted)
        outliers = (cleaned != adjusted) & ~np.isnan(values)
        return Adjusted(cleaned, clock, pattern, outlier_filter, outliers)

    found = judge(values)
    if not periods or not found.outliers.any():
        return found
    known = np.where(found.outliers, np.nan, values)
    del found
    return judge(known)


def _without_rare_gaps(values: FloatArray) -> FloatArray:
    """``values``, changed in place."""
    shares = np.isnan(values).mean(axis=0)
    rare = (shares > 0) & (shares < _RARE_GAPS)
    values[:, rare] = interpolate(values[:, rare])
    return values
