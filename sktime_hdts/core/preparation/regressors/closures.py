"""Closed means zero: flags, weekdays, hours and dates on which a series is always zero."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    sum_by_group,
)
from sktime_hdts.core.numerics.constants import SEARCH_LEVEL
from sktime_hdts.core.numerics.running import last_seen
from sktime_hdts.core.preparation.regressors.days import N_KEYS, NAMINGS, day_keys
from sktime_hdts.core.preparation.seasons import Periods


@dataclass(frozen=True)
class Closure:
    """A grouping of the rows, by one of three things, and the groups that are closed."""

    regressor: int | None = None  # group 1 if it is above ``lowest``, and else 0
    lowest: float = 0.0
    period: int | None = None  # the place in this season
    naming: str | None = None  # the key of the day
    closed: BoolArray | None = None  # (groups, p); the last group is that of no key

    def groups(self, exog: Covariates) -> IntArray:
        """(n, 1) or (n, p) the group of each row."""
        if self.regressor is not None:
            x = list(exog.each())[self.regressor]
            return (x > self.lowest).astype(np.intp)
        if self.period is not None:
            return exog.clock[:, None] % self.period
        assert self.naming is not None
        if exog.dates is None:
            return np.full((len(exog), 1), N_KEYS)
        return day_keys(self.naming, exog.dates)[:, None] % (N_KEYS + 1)

    def at(self, exog: Covariates) -> BoolArray:
        """(n, p) which values are zero."""
        assert self.closed is not None
        return np.take_along_axis(self.closed, self.groups(exog), axis=0)

    def unless_open(self, values: FloatArray, exog: Covariates) -> "Closure":
        """Without the groups in which these rows of a series are not zero."""
        assert self.closed is not None
        opened = _count(np.abs(values) > 0, self.groups(exog), len(self.closed))
        return replace(self, closed=self.closed & (opened == 0))


def find_closures(
    values: FloatArray, exog: Covariates, periods: Periods
) -> tuple[Closure, ...]:
    """The closures of (n, p). The one that explains most is taken first, and so on."""
    if not (values == 0).any():
        return ()
    sold, zero = np.abs(values) > 0, trading(values) & (values == 0)
    options = [
        Closure(regressor=j, lowest=float(x.min())) for j, x in enumerate(exog.each())
    ]
    options += [Closure(period=int(x)) for x in periods if x == int(x) < len(values)]
    if (exog.row_days or np.inf) <= 1:
        options += [Closure(naming=naming) for naming in ["weekday", *NAMINGS]]
    found: list[Closure] = []
    while options and zero.any():
        judged = [_judge(option, sold, zero, exog) for option in options]
        judged = [(option, evidence) for option, evidence in judged if evidence > 0]
        options = [option for option, _ in judged]
        if options:
            found.append(options.pop(int(np.argmax([x for _, x in judged]))))
            zero &= ~found[-1].at(exog)
    return tuple(found)


def trading(values: FloatArray) -> BoolArray:
    """(n, p) the rows from each series' first value that is not zero to its last."""
    sold = np.abs(values) > 0
    return np.logical_or.accumulate(sold) & np.logical_or.accumulate(sold[::-1])[::-1]


def _judge(
    option: Closure, sold: BoolArray, zero: BoolArray, exog: Covariates
) -> tuple[Closure, float]:
    """``option`` with its closed groups, and the evidence for them.

    By chance, zeros follow a Markov chain that is fitted to a series' other groups, so a
    promotion during a stock-out closes nothing. A series with too few rows in a group to
    tell is closed there if most of the others are. Each group pays for being searched for,
    so of two groupings that close the same rows, the coarser has more evidence.
    """
    groups = option.groups(exog)
    count = N_KEYS + 1 if option.naming else (option.period or 2)
    sales, zeros = _count(sold, groups, count), _count(zero, groups, count)
    if option.naming:  # the days without a key are never closed
        sales[N_KEYS] += 1
    sellers = np.count_nonzero(sales, axis=1)
    # In a sparse panel, many sell nothing by chance.
    few_sell = 2 * sellers < sellers.max()
    idle = (sales == 0) & (zeros > 0)
    if not idle.any():
        return option, 0.0
    # The other series matter only where they may outvote these.
    some = np.flatnonzero(idle.any(axis=0) | idle[few_sell].any())
    rows, evidence = sales + zeros, np.zeros(sales.shape)
    own = groups if groups.shape[1] == 1 else groups[:, some]
    evidence[:, some], runs = _evidence(
        sold[:, some], zero[:, some], own, sales[:, some], zeros[:, some]
    )
    if option.regressor is None:  # what came once may have been a strike or a storm
        evidence[:, some] *= runs > 1
    needed = np.log(np.maximum((rows > 0).sum(axis=0), 1) / SEARCH_LEVEL)
    testable = evidence > needed
    mostly = 2 * (testable & (sales == 0)).sum(axis=1) > testable.sum(axis=1)
    mostly &= few_sell
    alone = evidence > np.log(np.count_nonzero(rows) / SEARCH_LEVEL)
    closed = (alone | mostly[:, None]) & (sales == 0) & sold.any(axis=0)
    return replace(option, closed=closed), float(
        (evidence - needed)[closed & testable].sum()
    )


def _evidence(
    sold: BoolArray,
    zero: BoolArray,
    groups: IntArray,
    sales: FloatArray,
    zeros: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """(groups, p) −log of the chance that all of a group's rows are zero, and its runs."""
    seen, count = sold | zero, len(sales)
    before = np.roll(last_seen(seen), 1, axis=0)  # the last seen row before each
    after_zero = seen & np.take_along_axis(zero, before, axis=0)
    stays, chances = (_count(x, groups, count) for x in (after_zero & zero, after_zero))
    earlier = np.take_along_axis(np.broadcast_to(groups, seen.shape), before, axis=0)
    runs = _count(seen & ((earlier != groups) | (seen.cumsum(0) == 1)), groups, count)
    rows = sales + zeros

    def minus_log_chance(hits: FloatArray, trials: FloatArray) -> FloatArray:
        """−log of Laplace's estimate of a chance, from the other groups with sales."""
        hits, trials = hits * (sales > 0), trials * (sales > 0)
        return np.log((trials.sum(0) - trials + 2) / (hits.sum(0) - hits + 1))

    evidence = runs * minus_log_chance(zeros, rows) + (rows - runs) * minus_log_chance(
        stays, chances
    )
    return evidence, runs


def _count(marked: BoolArray, groups: IntArray, count: int) -> FloatArray:
    """(count, p) how many of each series' rows are ``marked`` in each group."""
    p = marked.shape[1]
    if groups.shape[1] == 1:
        return sum_by_group(marked, groups[:, 0], count)
    cells = (groups * p + np.arange(p))[marked]
    return np.bincount(cells, minlength=count * p).reshape(count, p).astype(float)
