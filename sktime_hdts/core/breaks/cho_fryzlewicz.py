"""Sparsified binary segmentation of second-order structure (Cho and Fryzlewicz 2015)."""

import bisect
import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktime_hdts.core.breaks.evidence import split_pvalues, variance_pvalues
from sktime_hdts.core.breaks.periodograms import SILENT, variance_ratios
from sktime_hdts.core.breaks.scores import has_heavy_tails
from sktime_hdts.core.breaks.seeded import refine, seeded_intervals
from sktime_hdts.core.breaks.sequences import (
    Sequences,
    interval_strengths,
    scan_intervals,
    scan_splits,
)
from sktime_hdts.core.breaks.volatility import conditional_variances
from sktime_hdts.core.breaks.wavelet_panel import WaveletPanel, decompose
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    standardize,
)
from sktime_hdts.core.numerics.constants import BLOCK_SIZE, N_LISTED
from sktime_hdts.core.numerics.parallel import map_blocks

#: The strongest so many sequences at a proposed break are tested (its "witnesses"). So many
#: propose a seeded interval. See ``python -m examples.calibration.detector``.
_N_WITNESSES, _N_CANDIDATES = 50, 10
#: Splits and seeded intervals are two searches, and each gets its share of the level.
_N_SEARCHES = 2


@dataclass(frozen=True)
class Settings:
    """How to segment. ``alpha=None`` accepts every break that the paper's rule finds."""

    scales: Sequence[int]
    cross: bool
    aggregate: str
    alpha: float | None
    robust: bool
    seed: int
    n_jobs: int | None


@dataclass(frozen=True)
class Break:
    """A change point, and the sequences that show it, the strongest first."""

    row: int  # the first of the new regime
    scale: int
    pvalue: float  # family-wise
    n_sequences: int  # above their thresholds
    pairs: IntArray  # (k, 2) series; the two are equal for a series' own periodogram
    strengths: FloatArray  # (k,) CUSUM ÷ threshold
    ratios: FloatArray  # (k,) variance after ÷ before


def default_scales(n_rows: int) -> list[int]:
    """The paper's floor(2·log log n) finest scales."""
    return list(range(1, max(int(2 * np.log(np.log(n_rows))), 1) + 1))


def find_breaks(values: FloatArray, settings: Settings) -> list[Break]:
    """The breaks of (n, p), in time order.

    Scales go from fine to coarse. A coarser break is kept if no finer one is within
    sqrt(n) / 2 rows, and if it still stands between the finer ones.
    """
    scaled = standardize(values)[0]
    margin = max(int(np.sqrt(len(scaled)) / 2), 2)
    has_level, variances = settings.alpha is not None, None
    if settings.robust and has_level:
        variances = conditional_variances(scaled, margin)
    scored = has_heavy_tails(scaled) & has_level
    kept: list[Break] = []
    for scale in sorted(settings.scales):
        panel = decompose(
            scaled, variances, scale, settings.cross, scored, settings.seed
        )
        scanner = _Scanner(panel, margin, settings)
        fixed = [found.row - scanner.offset for found in kept]
        splits = {
            split: evidence
            for split, evidence in scanner.search().items()
            if all(abs(split - other) > margin for other in fixed)
        }
        kept += scanner.prune(splits, fixed)
    return sorted(kept, key=lambda found: found.row)


@dataclass(frozen=True)
class _Contrast:
    """The two sides of a split, compared in every sequence."""

    rows: slice
    left: int  # coefficients before the split
    sequences: Sequences
    strengths: FloatArray  # CUSUM ÷ threshold

    def ranked(self, sequences: IntArray) -> IntArray:
        return sequences[np.argsort(-self.strengths[sequences], kind="stable")]

    @functools.cached_property
    def passing(self) -> IntArray:
        """The sequences above their thresholds, the strongest first."""
        return self.ranked(np.flatnonzero(self.strengths > 1))


@dataclass(frozen=True)
class _Evidence:
    """A split's family-wise p-value, and the sequences that were tested for it."""

    pvalue: float
    witnesses: IntArray


@dataclass(frozen=True)
class _Scanner:
    """The search at one scale. Positions count wavelet coefficients."""

    panel: WaveletPanel
    margin: int  # the shortest regime
    settings: Settings

    @property
    def length(self) -> int:
        """The number of coefficients."""
        return int(self.panel.raw.shape[1])

    @property
    def offset(self) -> int:
        """From the first coefficient after a split to the first row of the new regime."""
        return 2 ** (self.panel.scale - 1)

    @property
    def _n_tests(self) -> int:
        """Bonferroni's factor."""
        return _N_SEARCHES * len(self.panel.first) * len(self.settings.scales)

    def search(self) -> dict[int, _Evidence]:
        """Split where the aggregated CUSUM peaks, or else around a regime; go on in each."""
        peaks, splits, segments = {}, {}, [(0, self.length)]
        while segments:
            start, stop = segments.pop()
            split = self._propose(*self._trimmed(start, stop))
            if split is not None and (evidence := self._confirm(start, split, stop)):
                peaks[split] = evidence
                segments += [(start, split), (split, stop)]
            elif ends := self._find_regime(start, stop):
                splits.update(ends)
                segments += itertools.pairwise([start, *ends, stop])
        edges = [0, *sorted(peaks | splits), self.length]
        for split, evidence in sorted(peaks.items()):
            i = edges.index(split)
            edges[i] = self._relocate(edges[i - 1], split, edges[i + 1], evidence)
            splits[edges[i]] = evidence
        return splits

    def prune(self, evidence: dict[int, _Evidence], fixed: list[int]) -> list[Break]:
        """Drop splits, one at a time, until each stands between its neighbours (§2.3)."""
        m, splits = self.length, sorted(evidence)

        @functools.cache
        def recheck(start: int, split: int, stop: int) -> Break | None:
            return self._recheck(start, split, stop, evidence[split])

        while True:
            edges = sorted(
                {0, m, *splits, *(other for other in fixed if 0 < other < m)}
            )
            places = [bisect.bisect_left(edges, split) for split in splits]
            found = [recheck(*edges[i - 1 : i + 2]) for i in places]
            if None not in found:
                return [each for each in found if each is not None]
            # Of two estimates of one break, the worse one has the shorter reach.
            failed = [i for i, each in zip(places, found, strict=True) if each is None]
            splits.remove(edges[min(failed, key=lambda i: edges[i + 1] - edges[i - 1])])

    def _trimmed(self, start: int, stop: int) -> tuple[int, int]:
        """A segment less the rows next to estimated breaks.

        Those may belong to the other regime, and would pass for a break of their own.
        """
        guard = self.margin // 2 + self.offset
        return start + guard * (start > 0), stop - guard * (stop < self.length)

    def _propose(self, start: int, stop: int) -> int | None:
        """The peak among the points whose whole neighbourhood is above the threshold."""
        m, margin, aggregate = stop - start, self.margin, self.settings.aggregate
        if m < 2 * margin + 1:
            return None
        segment = np.ascontiguousarray(self.panel.scanned[:, start:stop])
        sequences = self.panel.sequences(slice(start, stop))
        parts = list(blocks(len(sequences), m, BLOCK_SIZE))
        tasks = ((segment, sequences[part], aggregate) for part in parts)
        combine = np.maximum if aggregate == "max" else np.add
        curve, bar = np.zeros(m - 1), 0.0
        for partial, level in map_blocks(
            scan_splits, tasks, self.settings.n_jobs, len(parts)
        ):
            curve, bar = combine(curve, partial), bar + level
        above = (
            curve > bar if aggregate != "mean" or bar else np.zeros(m - 1, dtype=bool)
        )
        steady = sliding_window_view(above, 2 * margin - 1).all(axis=1)
        if not steady.any():
            return None
        return start + margin + int((curve[margin - 1 : m - margin] * steady).argmax())

    def _confirm(self, start: int, split: int, stop: int) -> _Evidence | None:
        """The evidence for a proposed split, if it holds among all the sequences."""
        contrast = self._contrast(start, split, stop)
        if contrast is None or not len(contrast.passing):
            return None
        witnesses = contrast.passing[:_N_WITNESSES]
        pvalue = min(self._n_tests * self._least_pvalue(contrast, witnesses), 1.0)
        alpha = self.settings.alpha
        return (
            _Evidence(pvalue, witnesses) if alpha is None or pvalue <= alpha else None
        )

    def _relocate(self, start: int, split: int, stop: int, evidence: _Evidence) -> int:
        """The likeliest split for the witnesses; with no level, the paper's own.

        A normalised CUSUM peaks a little inside the regime of the larger variance.
        """
        rows = slice(*self._trimmed(start, stop))
        room = min(split - rows.start, rows.stop - split)
        if self.settings.alpha is None or room < self.margin:
            return split
        witnesses = self.panel.sequences(rows)[evidence.witnesses]
        squares = witnesses.build(self.panel.scanned[:, rows]).astype(float) ** 2
        return int(rows.start) + refine(squares, 0, split - rows.start, self.margin)[1]

    def _find_regime(self, start: int, stop: int) -> dict[int, _Evidence]:
        """The ends of the seeded interval that differs most from the rest, if it holds."""
        rows, alpha = slice(*self._trimmed(start, stop)), self.settings.alpha
        intervals = seeded_intervals((rows.stop - rows.start) // self.margin)
        if alpha is None or not len(intervals):
            return {}
        segment, sequences = self.panel.scanned[:, rows], self.panel.sequences(rows)

        def pvalues(chosen: IntArray, inside: BoolArray) -> FloatArray:
            tested = self.panel.tested(sequences[chosen], rows)
            scale, robust = self.panel.scale, self.settings.robust
            return self._n_tests * variance_pvalues(*tested, inside, scale, robust)

        leaders, ends = self._best_intervals(segment, sequences, intervals)
        positions = np.arange(segment.shape[1])
        insides = (ends[:, :1] <= positions) & (positions < ends[:, 1:])
        adjusted = len(intervals) * pvalues(leaders, insides)
        best = adjusted.argmin()
        if adjusted[best] > alpha:
            return {}
        strengths = interval_strengths(segment, sequences, insides[best])
        ranked = np.argsort(-strengths, kind="stable")
        witnesses = np.union1d(ranked[: _N_WITNESSES - 1], leaders[best])
        clear = witnesses[pvalues(witnesses, insides[best]) <= alpha]
        squares = sequences[clear].build(segment).astype(float) ** 2
        splits = refine(squares, ends[best, 0], ends[best, 1], self.margin)
        evidence = _Evidence(float(adjusted[best]), witnesses)
        return {rows.start + split: evidence for split in splits if split}

    def _best_intervals(
        self, segment: np.ndarray, sequences: Sequences, intervals: IntArray
    ) -> tuple[IntArray, IntArray]:
        """The sequences with the most distinct intervals, and the (k, 2) ends of those."""
        count = segment.shape[1] // self.margin
        stretches = np.stack(np.split(segment[:, : count * self.margin], count, axis=1))
        parts = list(blocks(len(sequences), segment.shape[1], BLOCK_SIZE))
        tasks = ((stretches, sequences[part], intervals) for part in parts)
        results = map_blocks(scan_intervals, tasks, self.settings.n_jobs, len(parts))
        best, strengths = map(np.concatenate, zip(*results, strict=True))
        leaders = np.argsort(-strengths, kind="stable")[:_N_CANDIDATES]
        return leaders, self.margin * intervals[best[leaders]]

    def _recheck(
        self, start: int, split: int, stop: int, evidence: _Evidence
    ) -> Break | None:
        """The break, if it still shows in a segment.

        The paper asks that some sequence pass its threshold. That loses even strong
        breaks between close neighbours, since a normalised CUSUM of few rows is bounded.
        With a level ``alpha``, the sequences that confirmed the break are tested instead.
        """
        contrast = self._contrast(start, split, stop)
        if contrast is None:
            return None
        top, alpha = contrast.passing, self.settings.alpha
        if alpha is not None:
            if _N_WITNESSES * self._least_pvalue(contrast, evidence.witnesses) > alpha:
                return None
            top = top if len(top) else contrast.ranked(evidence.witnesses)
        if not len(top):
            return None
        top = top[:N_LISTED]
        drivers = contrast.sequences[top].build(self.panel.raw[:, contrast.rows])
        return Break(
            split + self.offset,
            self.panel.scale,
            evidence.pvalue,
            len(contrast.passing),
            np.column_stack([self.panel.first[top], self.panel.second[top]]),
            contrast.strengths[top],
            variance_ratios(drivers, contrast.left),
        )

    def _least_pvalue(self, contrast: _Contrast, witnesses: IntArray) -> float:
        tested = self.panel.tested(contrast.sequences[witnesses], contrast.rows)
        scale, robust = self.panel.scale, self.settings.robust
        return float(
            split_pvalues(*tested, contrast.left, scale, self.margin, robust).min()
        )

    def _contrast(self, start: int, split: int, stop: int) -> _Contrast | None:
        """None if a side of ``split`` is too short to compare."""
        start, stop = self._trimmed(start, stop)
        m, left = stop - start, split - start
        if min(left, m - left) < 2:
            return None
        segment = self.panel.scanned[:, start:stop]
        sequences = self.panel.sequences(slice(start, stop))
        sides = np.split(segment.astype(float), [left], axis=1)
        sums = [sequences.sums_of_squares(side) for side in sides]
        before, after = sums[0] / left, sums[1] / (m - left)
        mean = (sums[0] + sums[1]) / m
        statistic = np.sqrt(left * (m - left) / m) * np.abs(after - before)
        strengths = (
            statistic / np.where(mean > SILENT, mean, np.inf) / sequences.thresholds
        )
        return _Contrast(slice(start, stop), left, sequences, strengths)
