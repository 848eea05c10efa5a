"""Runs of zeros that are no ordinary values: before a launch, in a closure, after a stop.

A run is a closure if its series was clearly away from zero just before it, or once it has
lasted much longer than that series' zeros do. The verdict uses no later row.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.running import ratio
from sktime_hdts.core.preparation.events.outliers import REACH, gather, observed_median

#: A run of zeros is significant below this chance, at its series' rate of zeros.
_CHANCE = 0.01
#: The same for a series' first zeros, in a panel of steady and of intermittent series.
_LAUNCH_CHANCES = 0.05, 0.001
#: Real zeros cluster, so they must also outlast twice the series' pauses by so many rows.
_PATIENCE = 3
#: One zero is a closure if it is this many standard deviations from the rows before it.
_CLEAR = 4.0
#: A series is intermittent if more than this share of its values are followed by a zero.
_INTERMITTENT = 0.1


@dataclass(frozen=True)
class Runs:
    """Some runs of zeros, series by series and in time order. A gap does not end one."""

    columns: IntArray
    starts: IntArray
    stops: IntArray  # the row after the last zero
    lengths: IntArray  # zeros
    ongoing: BoolArray  # whether no other value has come since


@dataclass(frozen=True)
class Zeros:
    """The zeros of an (n, p) history that come before a launch or in a closure."""

    rows: IntArray
    columns: IntArray
    ages: IntArray  # zeros so far in the run; 0 before a launch
    known: BoolArray  # whether the run had shown itself a closure by that row
    ongoing: BoolArray
    hidden: BoolArray  # whether a model should take it as missing

    def closures(self) -> Runs:
        """The runs after a launch that are hidden or still go on."""
        counts = self.hidden | self.ongoing
        first = np.flatnonzero(counts & (self.ages == 1))
        last = np.flatnonzero(
            counts & (self.ages >= np.append(self.ages[1:], 0).clip(1))
        )
        return Runs(
            self.columns[first],
            self.rows[first],
            self.rows[last] + 1,
            self.ages[last],
            self.ongoing[last],
        )


@dataclass(frozen=True)
class ZeroRules:
    """What the training rows say of each series' zeros: (p,) each."""

    begins: FloatArray  # the clock of its first other value; ∞ if that is still to come
    launched: BoolArray  # whether the zeros before that were a wait for its launch
    patience: FloatArray  # so many zeros in a row are a closure
    steady: BoolArray  # whether it is not intermittent
    lags: tuple[int, ...]  # the seasons, in rows

    def find(self, values: FloatArray, clock: IntArray) -> Zeros:
        """The launches and closures of (n, p)."""
        parts = blocks(values.shape[1], len(values))
        found = [self._find(values[:, part], clock, part) for part in parts]
        return Zeros(*map(np.concatenate, zip(*found, strict=True)))

    def _find(
        self, values: FloatArray, clock: IntArray, part: slice
    ) -> tuple[np.ndarray, ...]:
        cells = _Cells.of(values, self.lags)
        rows, columns, first = cells.rows, cells.columns + part.start, cells.first
        early = (cells.before == 0) & (clock[rows] < self.begins[columns])
        judged = first[self.steady[columns[first]] & ~early[first]]
        evidence = np.zeros(len(rows))
        evidence[judged] = _evidence(values, rows[judged], cells.columns[judged])
        start, total = first[cells.run], np.append(0, np.cumsum(~cells.seasonal))
        counted = total[1:] - total[start]
        known = counted * evidence[start] > _CLEAR**2
        known = (known | (cells.ages >= self.patience[columns])) & ~early
        waiting = early & self.launched[columns] & (cells.after > 0)
        kept = known[cells.last][cells.run] | waiting
        # A series that was near zero anyway keeps its zeros, and may only have stopped.
        hidden = (evidence[start] > 0) | early
        # A steady series with no value yet closed before these rows.
        hidden |= (cells.before == 0) & self.steady[columns]
        found = rows, columns, cells.ages * ~early, known, cells.after == 0, hidden
        return tuple(each[kept] for each in found)


def fit_zero_rules(
    values: FloatArray,
    clock: IntArray,
    lags: tuple[int, ...],
    others: tuple[int, int] = (0, 0),
) -> ZeroRules:
    """The rules for the series of (n, p), whose seasons are ``lags`` rows long.

    ``others`` counts the steady and the intermittent series elsewhere in the same panel.
    """
    parts = blocks(values.shape[1], len(values))
    found = [_fit_block(values[:, part], clock, lags) for part in parts]
    begins, chances, patience, steady = map(np.concatenate, zip(*found, strict=True))
    is_intermittent = steady.sum() + others[0] < (~steady).sum() + others[1]
    launched = chances < _LAUNCH_CHANCES[int(is_intermittent)]
    return ZeroRules(begins, launched, patience, steady, lags)


def _fit_block(
    values: FloatArray, clock: IntArray, lags: tuple[int, ...]
) -> tuple[FloatArray, FloatArray, FloatArray, BoolArray]:
    cells, p = _Cells.of(values, lags), values.shape[1]
    others, first = (np.abs(values) > 0).sum(axis=0), cells.first
    columns, lengths = cells.columns[first], cells.ages[cells.last]
    leads, ends = cells.before[first] == 0, cells.after[first] == 0
    pauses = np.flatnonzero(~leads & ~ends)
    unusual = pauses[~cells.seasonal[first[pauses]]]
    steady = np.bincount(columns[unusual], minlength=p) <= _INTERMITTENT * others
    # A steady series' longest pause may be a closure, and says nothing of the usual ones.
    pauses = pauses[np.lexsort((lengths[pauses], columns[pauses]))]
    pauses = pauses[
        (np.diff(columns[pauses], append=-1) == 0) | ~steady[columns[pauses]]
    ]
    longest = np.zeros(p)
    longest[columns[pauses]] = lengths[pauses]
    zeros = np.bincount(columns[pauses], lengths[pauses], p)
    unlikely = np.log(_CHANCE) / np.log((zeros + 1) / (zeros + others + 2))
    patience = np.maximum(_PATIENCE + 2 * longest, unlikely)

    begins = np.where(others > 0, clock[(np.abs(values) > 0).argmax(axis=0)], np.inf)
    runs, chances = np.flatnonzero(leads & ~ends), np.where(others > 0, 1.0, 0.0)
    series, wait = columns[runs], lengths[runs]
    # The chance that a series' values, in random order, would all come after the wait.
    since = np.bincount(cells.columns, cells.before > 0, p)[series] + 1
    chance = betaln(since + wait, others[series]) - betaln(since, others[series])
    chances[series] = np.where(wait > 2 * longest[series], np.exp(chance), 1.0)
    return begins, chances, patience, steady


@dataclass(frozen=True)
class _Cells:
    """Each zero of a panel, series by series."""

    rows: IntArray
    columns: IntArray
    before: IntArray  # how many other values its series has had
    after: IntArray  # and is still to have
    run: IntArray  # the number of its run
    first: IntArray  # for each run, the position of its first zero
    last: IntArray
    ages: IntArray  # its place in its run, from 1
    seasonal: BoolArray  # whether an earlier run had a zero a season before it

    @classmethod
    def of(cls, values: FloatArray, lags: tuple[int, ...]) -> "_Cells":
        is_zero = values == 0
        having = np.flatnonzero(is_zero.any(axis=0))
        places, rows = np.nonzero(is_zero.T[having])
        others = np.cumsum(np.abs(values[:, having]) > 0, axis=0, dtype=np.intp)
        columns, before = having[places], others[rows, places]
        starts = np.diff(places * len(values) + before, prepend=-1) > 0
        run, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
        last = first + np.diff(first, append=len(rows)) - 1
        seasonal = np.zeros(len(rows), dtype=bool)
        for lag in lags:
            then = rows - lag
            recurs = is_zero[np.maximum(then, 0), columns]
            seasonal |= recurs & (then >= 0) & (then < rows[first][run])
        ages, after = np.arange(len(rows)) - first[run] + 1, others[-1, places] - before
        return cls(rows, columns, before, after, run, first, last, ages, seasonal)


def _evidence(values: FloatArray, rows: IntArray, columns: IntArray) -> FloatArray:
    """−log of the chance of a zero in these cells, as evidence of a closure.

    Demand in random lumps, of mean m and variance v, is zero with a chance of at most
    exp(−m²/v). This is m²/v for the values just before, less 1 for bursts, which cluster.
    m is at most the last value: a series that has sunk to zero, like wind, has not closed.
    """
    recent = gather(values, rows - np.arange(1, REACH + 1)[:, None], columns)
    recent[recent == 0] = np.nan
    enough = (~np.isnan(recent)).sum(axis=0) >= REACH // 2
    limit = 2 * np.abs(observed_median(recent))  # a spike makes a zero no more likely
    recent = recent.clip(-limit, limit)
    mean = observed_mean(recent, 0)
    variance = observed_mean((recent - mean) ** 2, 0)
    found = (
        ratio(np.fmin(mean**2, recent[0] ** 2), variance, otherwise=2 * _CLEAR**2) - 1
    )
    return np.where(enough, found, 0.0)
