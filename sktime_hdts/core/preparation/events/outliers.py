"""Outliers and one-off episodes, by a running median (Hampel's filter).

A median of 2k + 1 rows ignores an excursion of up to k rows, and follows trends
and level shifts exactly. A value is replaced by it if it is far out, both for its series
and for its neighbourhood, and nothing like it happened a season earlier. Rows that are not
known yet repeat the last one, so an excursion counts once it has ended. Until then only its
first row is clipped, to about the largest jump that has lasted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE, ROUNDING
from sktime_hdts.core.numerics.parallel import map_series, series_blocks
from sktime_hdts.core.preparation.seasons import Periods

#: The longest episode, and the longest that need not begin abruptly: that is, with one
#: change of at least ABRUPT of its depth. A wide median cuts the top off any smooth hump.
REACH, _NEAR, ABRUPT = 12, 6, 0.5
_NEAR_ROWS = slice(REACH - _NEAR, REACH + _NEAR + 1)
#: Far out is 3 times the 90% point of a series' absolute changes, and 7 times their local
#: median. For Gaussian changes each is about 5 of their standard deviations.
_TIMES_USUAL, _TIMES_LOCAL = 3, 7
#: A series with fewer changes than this has no outliers. The largest few never set its
#: scale, since one spike makes two.
_FEWEST_CHANGES, _TRIMMED_CHANGES = 10, 4
#: An excursion is seasonal if one of at least this share of it came a season earlier.
_RECURRING_SHARE = 1 / 3
#: The last row may jump this many times as far as any that lasted.
_JUMP_ALLOWANCE = 1.5


@dataclass(frozen=True)
class OutlierFilter:
    """Replaces the outliers of a seasonally adjusted panel."""

    threshold: FloatArray  # (p,) distance from the running median
    jump_limit: FloatArray  # (p,) distance of the last row from the range before it
    lags: tuple[int, ...]  # the seasons, in rows

    @property
    def memory(self) -> int:
        """How many earlier rows the decision about a row depends on."""
        return REACH + max(self.lags, default=-1) + 1

    @property
    def change(self) -> FloatArray:
        """(p,) standard deviation of Gaussian changes that would give this threshold."""
        return self.threshold / (_TIMES_USUAL * ndtri(0.95))

    def clean(self, values: FloatArray, ahead: int = REACH) -> FloatArray:
        """(n, p) with each row as it is judged once ``ahead`` later rows are known."""
        cleaned = values.copy()
        for part in blocks(values.shape[1], len(values), CACHE_SIZE):
            rows, columns = _suspects(values[:, part], self.threshold[part])
            columns += part.start
            if len(rows):
                cleaned[rows, columns] = self._judge(values, rows, columns, ahead)
        return cleaned

    def _judge(
        self, values: FloatArray, rows: IntArray, columns: IntArray, ahead: int
    ) -> FloatArray:
        value, offsets = values[rows, columns], np.arange(-REACH, REACH + 1)[:, None]
        last = np.minimum(rows + ahead, len(values) - 1)
        window = gather(values, np.minimum(rows + offsets, last), columns)
        changes = np.abs(np.diff(window, axis=0))
        changes[rows + offsets[1:] > last] = np.nan
        unconfirmed = (rows == last) | np.isnan(window[REACH + 1 :]).all(axis=0)
        for row in range(REACH + 1, len(window)):
            np.copyto(window[row], window[row - 1], where=np.isnan(window[row]))
        near = window[_NEAR_ROWS]
        local = _TIMES_LOCAL * observed_median(changes[REACH - _NEAR : REACH + _NEAR])
        far = np.fmax(self.threshold[columns], local)
        usual = observed_median(near)
        is_brief = np.abs(value - usual) > far
        judged = np.where(is_brief, usual, _without_long_episode(window, changes, far))
        limit, recent = np.fmax(self.jump_limit[columns], local), near[:_NEAR]
        held = np.clip(
            value, np.fmin.reduce(recent) - limit, np.fmax.reduce(recent) + limit
        )
        judged = np.where(unconfirmed, held, judged)
        judged = np.where(np.isnan(judged), value, judged)
        odd = np.flatnonzero(judged != value)
        excess = (value - judged)[odd]
        for lag in self.lags:
            recurs = odd[_recurs(values, rows[odd], columns[odd], excess, lag)]
            judged[recurs] = value[recurs]
        return judged


def fit_outlier_filter(values: FloatArray, periods: Periods) -> OutlierFilter:
    """The limits for (n, p) seasonally adjusted values."""
    n, p = values.shape
    lags = tuple(round(period) for period in periods if period >= 3)
    if n <= _FEWEST_CHANGES:
        return OutlierFilter(np.full(p, np.inf), np.full(p, np.inf), lags)
    tasks = [(values[:, part], lags) for part in series_blocks(p, n)]
    threshold, jump_limit = np.hstack(list(map_series(_limits, tasks)))
    return OutlierFilter(threshold, jump_limit, lags)


def _limits(values: FloatArray, lags: tuple[int, ...]) -> FloatArray:
    """(2, p) thresholds and jump limits."""
    changes = np.fmax(np.abs(np.diff(values, axis=0)), 0.0)
    # Only changes that are not zero count, so that sales are usual among idle rows.
    moves = (changes > ROUNDING * changes.max(axis=0)).sum(axis=0)
    place = len(changes) - 1 - np.maximum(moves // 10, _TRIMMED_CHANGES)
    usual = np.sort(changes.T)[np.arange(len(place)), place]
    threshold = np.where(moves < _FEWEST_CHANGES, np.inf, _TIMES_USUAL * usual)
    lasting = OutlierFilter(threshold, threshold, lags).clean(values)[:-1]
    jumps = np.fmax.reduce(np.abs(np.diff(lasting, axis=0)), axis=0)
    return np.array([threshold, np.fmax(threshold, _JUMP_ALLOWANCE * jumps)])


def _without_long_episode(
    window: FloatArray, changes: FloatArray, far: FloatArray
) -> FloatArray:
    """Each window's middle value, or its median if the series has jumped far from that."""
    judged, jump = window[REACH].copy(), np.fmax.reduce(changes[:REACH])
    jumped = np.flatnonzero(jump > far)
    median = observed_median(window[:, jumped])
    distances = np.abs(window[:, jumped] - median)
    is_abrupt = jump[jumped] > ABRUPT * np.fmax.reduce(distances[_NEAR_ROWS])
    was_usual = distances[0] < distances[REACH] / 2
    found = was_usual & is_abrupt & (distances[REACH] > far[jumped])
    judged[jumped[found]] = median[found]
    return judged


def _recurs(
    values: FloatArray, rows: IntArray, columns: IntArray, excess: FloatArray, lag: int
) -> BoolArray:
    """Which cells had a similar excursion ``lag`` rows earlier, and a return since."""
    then = gather(values, rows - lag + np.arange(-_NEAR, 2)[:, None], columns)
    level = observed_median(then[:-3])
    since = gather(values, rows - lag // 2, columns)
    is_one_episode = (since - level) / excess > 1 - _RECURRING_SHARE
    return ((then[-3:] - level) / excess > _RECURRING_SHARE).any(
        axis=0
    ) & ~is_one_episode


def _suspects(values: FloatArray, threshold: FloatArray) -> tuple[IntArray, IntArray]:
    """The cells that are further than the threshold from some value in their window."""
    high = low = np.pad(values, [(REACH, REACH), (0, 0)], constant_values=np.nan)
    width = 1
    while step := min(width, 2 * REACH + 1 - width):  # each pass widens the windows
        high, low = np.fmax(high[step:], high[:-step]), np.fmin(low[step:], low[:-step])
        width += step
    rows, columns = np.nonzero(np.maximum(high - values, values - low) > threshold)
    return rows, columns


def gather(values: FloatArray, rows: IntArray, columns: IntArray) -> FloatArray:
    """``values[rows, columns]``, with NaN beyond the first and the last row."""
    within = rows.clip(0, len(values) - 1)
    return np.where(rows == within, values[within, columns], np.nan)


def observed_median(windows: FloatArray) -> FloatArray:
    """The median of each column's numbers; NaN if it has none."""
    ordered, counts = np.sort(windows, axis=0), (~np.isnan(windows)).sum(axis=0)
    each = np.arange(windows.shape[1])
    return (ordered[(counts - 1) // 2, each] + ordered[counts // 2, each]) / 2
