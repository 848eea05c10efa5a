"""By how much each day differs from the same weekday in the weeks around it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.models.covariates import Dates
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, blocks, sum_by_group
from sktime_hdts.core.preparation.regressors.days import hour, weekday

#: A day is compared with its weekday in so many weeks on either side: a month each way.
WEEKS_AROUND = 4
#: The spread of departures is read from this quantile of their sizes. The median would
#: be zero for sparse counts, and the mean square would count the special days.
_SPREAD_QUANTILE = 0.8


@dataclass(frozen=True)
class Departures:
    """A row for each day, and a column for each hour of each series, in its own spreads."""

    days: Dates
    n_hours: int  # 24, or 1 if the rows are days
    values: FloatArray  # (days, hours · p)
    weekly: FloatArray  # (7, hours · p) the usual pattern of the weekdays
    spread: FloatArray  # (hours · p,)

    @classmethod
    def of(cls, values: FloatArray, dates: Dates, n_hours: int) -> "Departures":
        """Those of (n, p), whose rows are days or shorter."""
        of_row = dates.astype("M8[D]")
        monday = of_row.min() - weekday(of_row.min())
        days = np.arange(monday, of_row.max() + 7 - weekday(of_row.max()))
        cells = (of_row - monday).astype(np.intp) * n_hours + hour(dates) % n_hours
        table = _means(values, cells, len(days) * n_hours).reshape(len(days), -1)
        weeks = table.reshape(-1, 7, table.shape[1])
        weekly = quantile((weeks - observed_mean(weeks, 1)[:, None]).T, 0.5).T
        found = _from_weeks_around(weeks).reshape(table.shape)
        spread = spread_of(found)
        unit = np.where(spread > 0, spread, np.nan)
        return cls(days, n_hours, found / unit, np.nan_to_num(weekly / unit), spread)

    def by_series(self) -> FloatArray:
        """(days, p) means over the hours."""
        return observed_mean(self.values.reshape(len(self.days), self.n_hours, -1), 1)


def quantile(values: FloatArray, level: float) -> FloatArray:
    """Along the last axis, of what is not NaN; much quicker than ``np.nanquantile``."""
    place = level * np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0)
    ends = np.concatenate([np.floor(place), np.ceil(place)], axis=-1).astype(np.intp)
    return np.take_along_axis(np.sort(values), ends, axis=-1).mean(axis=-1)


def spread_of(departures: FloatArray) -> FloatArray:
    """(columns,) robust standard deviations; the plain ones if nearly all is zero."""
    robust = quantile(np.abs(departures.T), _SPREAD_QUANTILE)
    plain = np.sqrt(np.nan_to_num(observed_mean(departures**2, 0)))
    return np.where(robust > 0, robust / ndtri((1 + _SPREAD_QUANTILE) / 2), plain)


def _means(values: FloatArray, cells: IntArray, count: int) -> FloatArray:
    """(count, p) means of the rows of (n, p) in each cell."""
    sums = sum_by_group(np.where(seen := ~np.isnan(values), values, 0.0), cells, count)
    counts = sum_by_group(seen, cells, count)
    return sums / np.where(counts > 0, counts, np.nan)


def _from_weeks_around(weeks: FloatArray) -> FloatArray:
    """(weeks, 7, columns) values less their median in the weeks around.

    As many weeks count on either side, so that a trend is no departure.
    """
    n, found = len(weeks), np.empty(weeks.shape)
    offsets = np.r_[-WEEKS_AROUND:0, 1 : WEEKS_AROUND + 1]
    rows = np.arange(n)[:, None] + offsets
    beyond = np.abs(offsets) > np.minimum(np.arange(n), np.arange(n)[::-1])[:, None]
    for part in blocks(weeks.shape[2], 7 * rows.size):
        around = weeks[..., part][rows.clip(0, n - 1)]
        around[beyond] = np.nan
        found[..., part] = weeks[..., part] - quantile(np.moveaxis(around, 1, -1), 0.5)
    return found
