"""Level shifts, by moving sums (Eichinger and Kirch, 2018).

A step is the mean of the rows from one row on, less the mean of those before it. Each
series averages as many rows as suits it: one for a random walk, and many for noise. A
shift is a step that is abrupt, far beyond the series' usual ones, and lasts. A smaller one
counts where the detector of breaks in the mean finds one.
"""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.breaks.means import find_mean_breaks
from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.events.outliers import (
    ABRUPT,
    REACH,
    gather,
    observed_median,
)

#: A step of this many standard errors is a shift. Of this many, it may belong to a break
#: of the panel, at which a step of this many is enough.
_ALONE, _SUSPECT, _AT_A_BREAK = 6.0, 3.0, 2.0
#: The detector is asked if this share of the series are suspect in one row. It reads at
#: most so many series, and has this level.
_SHARED, _DETECTOR_SERIES, _LEVEL = 0.25, 24, 0.001
#: The stretches on each side of a shift, in rows from it, that must keep to their level.
_STRETCHES = np.array([0, 1, 2, 4, 8, 16]) * REACH // 2
#: A step that is younger than this many weeks or rows may be a holiday. It must be clearer
#: in proportion, up to so many times.
_YOUNG, _YOUNGEST = 4, 3
#: The means of the two sides must differ by at least this share of the step.
_LASTING = 2 / 3
#: The verdict on a shift depends on so many rows on each side.
SPAN = int(_STRETCHES[-1])
#: What a series has done this many times is part of its distribution.
HABIT = 4
#: The median size of a standard normal value.
_MEDIAN_SIZE = 0.6745


@dataclass(frozen=True)
class Shifts:
    """Steps in the level of some series, series by series and in time order."""

    rows: IntArray  # the first at the new level
    columns: IntArray
    sizes: FloatArray
    scores: FloatArray  # in standard errors
    middles: FloatArray  # halfway between the two levels, without the drift

    def __getitem__(self, which: BoolArray | IntArray) -> "Shifts":
        return Shifts(*(field[which] for field in vars(self).values()))

    def reversals(self) -> IntArray:
        """The positions of those that are followed by an opposite one within ``SPAN``."""
        soon = (np.diff(self.columns) == 0) & (np.diff(self.rows) < SPAN)
        return np.flatnonzero(soon & (self.sizes[:-1] * self.sizes[1:] < 0))

    def totals(self, n_rows: int) -> tuple[IntArray, FloatArray]:
        """The k series that shifted, and (n, k) the sum of their shifts up to each row."""
        columns, places = np.unique(self.columns, return_inverse=True)
        steps = np.zeros((n_rows, len(columns)))
        steps[self.rows, places] = self.sizes
        return columns, steps.cumsum(axis=0)


@dataclass(frozen=True)
class ShiftRules:
    """What the training rows say of each seasonally adjusted series: (p,) each."""

    change: FloatArray  # the standard deviation of its changes
    drift: FloatArray
    width: IntArray  # rows averaged on each side
    error: FloatArray  # the standard deviation of its steps
    limit: FloatArray  # the least score of a shift of its own
    wary: BoolArray  # whether its steps tend to fade: then a young one is no shift
    lags: tuple[int, ...]  # the seasons, in rows
    week: float  # in rows

    def find(self, values: FloatArray) -> Shifts:
        """The shifts of (n, p), which has neither seasons nor outliers."""
        return self._shifts(values, self._steps(values))

    def _shifts(self, values: FloatArray, steps: Shifts) -> Shifts:
        steps = steps[~self.wary[steps.columns] | (steps.rows <= len(values) - SPAN)]
        clear, least = (
            steps.scores > self.limit[steps.columns],
            _SHARED * values.shape[1],
        )
        found = steps[clear]
        for row in np.flatnonzero(np.bincount(steps.rows) >= least).tolist():
            suspects = self._lasting(values, steps[clear | (steps.rows == row)])
            if (suspects.rows == row).sum() >= least:
                found = self._with_break(values, row, found)
        return self._lasting(values, found)

    def _with_break(self, values: FloatArray, row: int, found: Shifts) -> Shifts:
        """``found``, with the smaller steps in this row if the panel breaks there."""
        rows = np.arange(max(row - REACH, 0), min(row + REACH, len(values)))
        steps = _moving_steps(values[rows] - self.drift * rows[:, None], self.width)
        before, sizes, scores = (table[row - rows[0]] for table in steps)
        scores = scores / self.error
        least = np.where(self.limit > _ALONE, self.limit / 2, _AT_A_BREAK)
        joins = (scores > least) & ~np.isnan(values[row])
        joins &= ~self.wary | (row <= len(values) - SPAN)
        joins[found.columns[np.abs(found.rows - row) < REACH]] = False
        if not joins.any() or not _is_break(values, row):
            return found
        p = len(joins)
        more = Shifts(np.full(p, row), np.arange(p), sizes, scores, before + sizes / 2)
        fields = zip(vars(found).values(), vars(more[joins]).values(), strict=True)
        both = Shifts(*map(np.concatenate, fields))
        return both[np.lexsort((both.rows, both.columns))]

    def _lasting(self, values: FloatArray, steps: Shifts) -> Shifts:
        """Those that part two levels. Any other begins or ends a passing excursion."""
        offsets = np.arange(-SPAN, SPAN)[:, None]
        edges = np.unique(SPAN + np.outer([-1, 1], _STRETCHES))
        while len(steps.rows):
            rows, columns = steps.rows + offsets, steps.columns
            window = gather(values, rows, columns) - self.drift[columns] * rows
            sides = (window - steps.middles) * np.sign(steps.sizes * (offsets + 0.5))
            follows = np.diff(columns) == 0  # the next step of a series ends a level
            sides[:, :-1][follows & (rows[:, :-1] >= steps.rows[1:])] = np.nan
            sides[:, 1:][follows & (rows[:, 1:] < steps.rows[:-1])] = np.nan
            lasts = (np.add.reduceat(np.nan_to_num(sides), edges[:-1]) >= 0).all(axis=0)
            apart = observed_mean(sides[:SPAN], 0) + observed_mean(sides[SPAN:], 0)
            lasts &= apart > _LASTING * np.abs(steps.sizes)
            if lasts.all():
                break
            steps = steps[lasts]
        return steps

    def with_habits(
        self, values: FloatArray, episodes: IntArray
    ) -> tuple["ShiftRules", Shifts]:
        """The rules that suit the steps and ``episodes`` of (n, p), and its shifts."""
        steps, p = self._steps(values), values.shape[1]
        clear = steps[(steps.scores > _ALONE) & (steps.rows <= len(values) - REACH)]
        columns, limit = clear.columns, self.limit.copy()
        scores = clear.scores[np.lexsort((-clear.scores, columns))]
        usual = np.arange(len(columns)) - np.searchsorted(columns, columns) == HABIT - 1
        limit[columns[usual]] = 2 * scores[usual]
        lasting = self._lasting(values, clear)
        lasted = np.bincount(lasting.columns, minlength=p)
        # A step and one that soon undoes it count as one lasting and one faded.
        lasted -= np.bincount(lasting.columns[lasting.reversals()], minlength=p)
        faded = episodes + np.bincount(columns, minlength=p) - 2 * lasted
        # A series' count is averaged with the panel's, and one episode is allowed.
        rules = replace(self, limit=limit, wary=(faded + faded.mean()) / 2 > 1)
        return rules, rules._shifts(values, steps)

    def _steps(self, values: FloatArray) -> Shifts:
        """The abrupt steps of at least ``_SUSPECT`` standard errors."""
        parts = blocks(values.shape[1], len(values), CACHE_SIZE)
        found = [self._block_steps(values[:, part], part) for part in parts]
        return Shifts(*map(np.concatenate, zip(*found, strict=True)))

    def _block_steps(self, values: FloatArray, part: slice) -> tuple[np.ndarray, ...]:
        n, change, error = len(values), self.change[part], self.error[part]
        values = values - self.drift[part] * np.arange(n)[:, None]
        before, sizes, scores = _moving_steps(values, self.width[part])
        columns, rows = np.nonzero((scores > _SUSPECT * error).T)
        near = rows + np.arange(-REACH, REACH)[:, None]
        peaks = np.nan_to_num(gather(scores, near, columns)).argmax(axis=0) == REACH
        peaks &= (rows >= REACH // 2) & (rows < n - 1)
        rows, columns = rows[peaks], columns[peaks]
        size, window = sizes[rows, columns], gather(values, near[:, peaks], columns)
        changes = np.diff(window, axis=0)
        # Where the series moves more than usual on either side, a step says less.
        local = np.fmax(
            observed_mean(changes[: REACH - 1] ** 2, 0),
            observed_mean(changes[REACH:] ** 2, 0),
        )
        score = scores[rows, columns] / error[columns]
        score /= np.fmax(np.sqrt(local) / change[columns], 1.0)
        young = min(_YOUNG * max(self.week, 1), SPAN)
        score /= (young / (n - rows)).clip(1, _YOUNGEST)
        kept = (score > _SUSPECT) & ~(changes[REACH - 1] / size < ABRUPT)
        kept &= ~np.isnan(changes[REACH:]).all(axis=0)
        for lag in self.lags:  # what also came a season earlier belongs to the season
            then = gather(values, rows - lag + np.array([[-1], [0]]), columns)
            kept &= ~((then[1] - then[0]) / size > ABRUPT)
        middle = before[rows, columns] + size / 2
        found = rows, columns + part.start, size, score, middle
        return tuple(each[kept] for each in found)


def fit_shift_rules(
    values: FloatArray, change: FloatArray, lags: tuple[int, ...], week: float
) -> ShiftRules:
    """Take each series of (n, p) as a random walk plus noise, whose changes have the
    standard deviation ``change``. Its changes over more rows tell the two parts apart.
    """
    (n, p), lag = values.shape, int(np.clip(len(values) // 4, 2, REACH))
    drift, spread = np.zeros((2, p))
    for part in blocks(p, n, CACHE_SIZE) if n > lag else ():
        rises = values[lag:, part] - values[:-lag, part]
        middle = observed_median(rises)
        drift[part] = np.nan_to_num(middle) / lag
        spread[part] = observed_median(np.abs(rises - middle)) / _MEDIAN_SIZE
    growth = np.nan_to_num((spread / change) ** 2, nan=lag).clip(1, lag)
    if np.isfinite(change).any():  # it is noisy, so shrink it halfway to the median
        growth = np.sqrt(growth * np.median(growth[np.isfinite(change)]))
    walk = (growth - 1) / (lag - 1)  # its share in the variance of a change
    widths = np.arange(1, REACH + 1)[:, None]
    variances = (1 - walk) / widths + walk * (2 * widths**2 + 1) / (3 * widths)
    width, error = variances.argmin(axis=0) + 1, change * np.sqrt(variances.min(axis=0))
    # A random walk keeps its jumps anyway, and its bands should allow for the usual ones.
    limit, wary = np.where(width > 1, _ALONE, 2 * _ALONE), np.zeros(p, dtype=bool)
    return ShiftRules(change, drift, width, error, limit, wary, lags, week)


def _moving_steps(values: FloatArray, width: IntArray) -> tuple[FloatArray, ...]:
    """(n, p) levels before, steps, and their sizes, scaled down where rows are lacking.

    The means reach across gaps, and there is no step in one.
    """
    (n, p), seen = values.shape, ~np.isnan(values)
    earlier, count = np.arange(n)[:, None], np.full(p, n)  # values before each row
    if not seen.all():
        values = np.take_along_axis(values, np.argsort(~seen, 0, kind="stable"), 0)
        earlier, count = seen.cumsum(axis=0) - seen, seen.sum(axis=0)
    sums = np.zeros((n + 1, p))
    np.cumsum(values, axis=0, out=sums[1:])
    first, second = np.minimum(earlier, width), np.minimum(count - earlier, width)
    start, here, end = (
        sums.take(rows * p + np.arange(p))
        for rows in (earlier - first, earlier, earlier + second)
    )
    level = (here - start) / first.clip(1)
    sizes = (end - here) / second.clip(1) - level
    worth = 2 * first * second * seen / ((first + second).clip(1) * width)
    return level, sizes, np.abs(sizes) * np.sqrt(worth)


def _is_break(values: FloatArray, row: int) -> bool:
    """Whether the detector finds a break in the means at this row."""
    start = max(row - SPAN, 0)
    near = values[start : row + SPAN]
    sample = near[:, representative_columns(near, _DETECTOR_SERIES)]
    return any(start + found.row == row for found in find_mean_breaks(sample, _LEVEL))
