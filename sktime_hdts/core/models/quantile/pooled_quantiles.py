"""Direct quantile forecasts from regressions that all the series of a panel share.

There is one regression for the steps around 1, 3, 9, 27 and so on, and the steps between
two of these anchors interpolate. Each is learned from a bounded sample of examples. A
forecast then takes one pass over blocks of series, on a bounded window of rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_hdts.core.distribution.marginals import MEDIAN, SCORES, with_tails
from sktime_hdts.core.models.quantile.features import Features, SeriesPriors
from sktime_hdts.core.models.quantile.regression import (
    QuantileRegression,
    fit_quantile_regression,
)
from sktime_hdts.core.models.quantile.running_summaries import (
    Summaries,
    summarize,
)
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray, blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.numerics.cycles import SharedSeason
from sktime_hdts.core.numerics.parallel import map_series
from sktime_hdts.core.numerics.running import last_seen, ratio
from sktime_hdts.core.numerics.sampling import representative_columns

# Chosen on earlier origins; ``examples/benchmarks/ablation.py --set`` tries other values.

#: Each anchor is _RATIO times the last. It alone serves steps within a factor _PLATEAU.
_RATIO, _PLATEAU = 3, 1.4
#: An anchor learns from the steps between these multiples of it.
_NEIGHBOURHOOD = (0.46, 1.73)
#: Examples for each regression. An origin is drawn in proportion to its row number.
N_EXAMPLES = 12_000
#: Training reads about this many values, but at least these many rows and series.
_TRAINING_VALUES, _TRAINING_ROWS, _TRAINING_SERIES = 2**17, 4096, 48
#: Quantiles above the median rise by at least this many units per normal score.
_LEAST_SLOPE = 1e-3


@dataclass(frozen=True)
class Marginals:
    """The forecast distributions of some series; see ``marginals``."""

    columns: slice
    values: FloatArray  # (steps, series, scores)
    floored: BoolArray  # (steps, series) which cannot be negative
    age: FloatArray  # (steps, series) values seen in the window


@dataclass(frozen=True)
class Training:
    """The sample that the regressions learn from, kept for steps asked for later."""

    values: FloatArray  # (rows, series)
    clock: IntArray  # (rows,) 0 at the row after the last
    priors: SeriesPriors
    n_examples: int
    seed: int
    shrinks_spread: bool = False  # files of format 3 and before do not

    @cached_property
    def learned(self) -> dict[int, QuantileRegression]:
        """The regressions so far, by anchor: a cache, which is not saved."""
        return {}


@dataclass(frozen=True)
class PooledQuantiles:
    """The regressions of a panel, and what they need to know of its series."""

    periods: tuple[float, ...]
    origin: int  # the time after the last training row
    columns: IntArray  # the series that give the panel's patterns
    priors: SeriesPriors
    training: Training
    regressions: tuple[QuantileRegression, ...]  # of the first anchors
    #: The patterns of ``training``, if that is of other series than these.
    earlier: tuple[SharedSeason, ...] = ()

    @property
    def order(self) -> int:
        """How many last rows a forecast can depend on."""
        return 2 * window_of(self.periods)

    @property
    def features(self) -> Features:
        """What the regressions are given."""
        return Features(self.periods, self.earlier)

    @property
    def anchors(self) -> IntArray:
        """The steps that the training rows are long enough for."""
        powers = _RATIO ** np.arange(12)
        return powers[powers <= max(len(self.training.values) / 2, 1)]

    def for_series(
        self, values: FloatArray, earlier: tuple[SharedSeason, ...]
    ) -> "PooledQuantiles":
        """The same regressions for another (n, p), with seasons on the panels' clock."""
        return replace(
            self,
            columns=_sampled(values, self.periods)[1],
            priors=_series_priors(values, self.priors.noise[0]),
            earlier=tuple(replace(x, start=x.start - self.origin) for x in earlier),
        )

    def reaching(self, step: float, past: Summaries | None = None) -> "PooledQuantiles":
        """The same model, with the regressions that steps up to ``step`` need."""
        needed = 1 + int((self.anchors[:-1] * _PLATEAU < step).sum())
        if needed <= len(self.regressions):
            return self
        training, learned = self.training, self.training.learned
        more = self.anchors[len(self.regressions) : needed].tolist()
        for anchor in more:
            if anchor not in learned:
                past = past or self.features.summarize(training.values, training.clock)
                learned[anchor] = _fit_anchor(self.features, training, past, anchor)
        added = tuple(learned[anchor] for anchor in more)
        return replace(self, regressions=self.regressions + added)

    def marginals(
        self, history: FloatArray, clock: IntArray, origins: IntArray, targets: IntArray
    ) -> Iterator[Marginals]:
        """Forecasts of the rows ``targets``, each from its row of ``origins``, by blocks.

        ``clock`` covers the targets. An origin of −1 has no forecast.
        """
        clock = clock - self.origin
        model = self.reaching((targets - origins).max())
        first_rows = self._first_rows(clock[: len(history)], origins)
        starts = np.unique(first_rows[origins >= 0]).tolist()
        groups = [np.flatnonzero((first_rows == x) & (origins >= 0)) for x in starts]
        spans = [
            slice(x, origins[g].max() + 1) for x, g in zip(starts, groups, strict=True)
        ]
        top = min(starts, default=0)
        longest = max((span.stop - span.start for span in spans), default=1)
        parts = list(blocks(history.shape[1], longest, max(CACHE_SIZE, 16 * longest)))
        whole = len(parts) == 1 and len(self.columns) == history.shape[1]
        whole = whole and not self.earlier
        windows = [
            _Window(
                slice(span.start - top, span.stop - top),
                clock[span],
                None
                if whole
                else self.features.patterns(history[span, self.columns], clock[span]),
                group,
                origins[group] - span.start,
                (targets - origins)[group],
                clock[targets[group]],
            )
            for span, group in zip(spans, groups, strict=True)
        ]
        shared = (windows, len(origins), self.features, model.regressions, self.anchors)
        tasks = ((history[top:, part], self.priors.of(part), *shared) for part in parts)
        results = map_series(_forecast_block, tasks, len(parts))
        for part, result in zip(parts, results, strict=True):
            yield Marginals(part, *result)

    def _first_rows(self, clock: IntArray, origins: IntArray) -> IntArray:
        """Where each origin's window starts. It moves in jumps, so neighbours share it."""
        window = window_of(self.periods)
        stride = window // 2
        times = (clock[origins] + 1) // stride * stride - window
        rows = np.searchsorted(np.maximum.accumulate(clock), times)
        return np.minimum(rows, np.maximum(origins, 0))


def window_of(periods: Sequence[float]) -> int:
    """The least time that a forecast looks back: the slowest summaries fade within it."""
    longest = max(periods, default=1)
    return int(max(1024, min(24 * longest, 6000), 3 * longest))


def fit_pooled_quantiles(
    values: FloatArray,
    clock: IntArray,
    periods: tuple[float, ...],
    seed: int,
    horizon: float = np.inf,
    n_examples: int = N_EXAMPLES,
) -> PooledQuantiles:
    """Learn from (n, p). Steps beyond ``horizon`` are learned when they are asked for."""
    n_rows, columns = _sampled(values, periods)
    origin = int(clock[-1]) + 1
    sample = np.ascontiguousarray(values[-n_rows:, columns])
    past = summarize(sample, clock[-n_rows:] - origin, periods)
    relative = ratio(past.scale[-1], past.magnitudes[-1][-1])
    relative = relative[relative > 0]
    noise = min(float(np.median(relative)), 1.0) if len(relative) else 0.1
    priors = _series_priors(values, noise)
    training = Training(
        sample, past.clock, priors.of(columns), n_examples, seed, shrinks_spread=True
    )
    model = PooledQuantiles(periods, origin, columns, priors, training, ())
    return model.reaching(horizon, past)


def _sampled(values: FloatArray, periods: tuple[float, ...]) -> tuple[int, IntArray]:
    """How many last rows of (n, p) are learned from, and which series."""
    n_rows = min(len(values), max(_TRAINING_ROWS, window_of(periods)))
    count = max(_TRAINING_VALUES // n_rows, _TRAINING_SERIES)
    columns = representative_columns(values[-n_rows:], count)
    return n_rows, columns[_canonical_order(values[-n_rows:, columns])]


def _canonical_order(values: FloatArray) -> IntArray:
    """An order of the columns that depends on neither their order nor their units."""
    filled = np.nan_to_num(values)
    signature = np.random.default_rng(0).standard_normal((2, len(values)))
    keys = ratio(signature[0] @ filled, np.abs(filled).sum(axis=0))
    return np.argsort(keys + signature[1] @ np.isnan(values), kind="stable")


def _series_priors(values: FloatArray, noise: float) -> SeriesPriors:
    n, p = values.shape
    last, change = np.empty(p), np.empty(p)
    for part in blocks(p, n):
        seen = ~np.isnan(values[:, part])
        held = np.take_along_axis(
            values[:, part], np.maximum(last_seen(seen), 0), axis=0
        )
        steps = np.nansum(np.abs(np.diff(held, axis=0)), axis=0)
        last[part], change[part] = held[-1], steps / np.maximum(seen.sum(axis=0) - 1, 1)
    return SeriesPriors(last, change, np.fmin.reduce(values, axis=0), np.full(p, noise))


def _fit_anchor(
    features: Features, training: Training, past: Summaries, anchor: int
) -> QuantileRegression:
    """Draw origins, series and steps around ``anchor``, and regress what came next."""
    values, rng = training.values, np.random.default_rng([training.seed, anchor])
    n, p = values.shape
    shortest, longest = np.multiply(_NEIGHBOURHOOD, anchor) if anchor > 1 else (1, 1)
    chances = past.usable * np.arange(1.0, n + 1)[:, None]
    chances = chances[: n - round(shortest)].ravel()
    distinct = chances.sum() ** 2 / max(chances @ chances, 1.0)
    count = int(min(training.n_examples, 4 * distinct))
    strata = (np.arange(count) + rng.random(count)) / max(count, 1)
    rows, columns = np.divmod(
        np.searchsorted(chances.cumsum(), strata * chances.sum()), p
    )
    left = n - 1 - rows
    spans = np.clip(left + 0.49, shortest, longest) / shortest
    steps = (
        np.round(shortest * spans ** rng.random(count)).astype(np.intp).clip(1, left)
    )
    seen = ~np.isnan(values[rows + steps, columns])
    rows, columns, targets = rows[seen], columns[seen], (rows + steps)[seen]
    examples = features.examples(
        past, training.priors, rows, columns, steps[seen], past.clock[targets]
    )
    # A small panel repeats its examples, and the steps from one origin are much alike.
    available = distinct * min(anchor, 2) * len(rows) / max(count, 1)
    n_effective = len(rows) * available / max(len(rows) + available, 1.0)
    return fit_quantile_regression(
        examples, values[targets, columns], n_effective, training.shrinks_spread
    )


@dataclass(frozen=True)
class _Window:
    """Some rows of the history, and the forecasts that are made from them."""

    rows: slice
    clock: IntArray
    patterns: list[FloatArray] | None
    positions: IntArray  # of these forecasts among all
    origins: IntArray  # rows of the window
    steps: IntArray
    targets: IntArray  # times


def _forecast_block(
    history: FloatArray,
    priors: SeriesPriors,
    windows: list[_Window],
    count: int,
    features: Features,
    regressions: tuple[QuantileRegression, ...],
    anchors: IntArray,
) -> tuple[FloatArray, BoolArray, FloatArray]:
    p = history.shape[1]
    values = np.full((count, p, len(SCORES)), np.nan)
    floored, age = np.zeros((count, p), dtype=bool), np.zeros((count, p))
    for window in windows:
        rows = np.ascontiguousarray(history[window.rows])
        past = features.summarize(rows, window.clock, window.patterns)
        for part in blocks(len(window.origins), 8 * p, CACHE_SIZE):
            origins, steps, targets = (
                x[part].repeat(p)
                for x in (window.origins, window.steps, window.targets)
            )
            columns = np.arange(len(origins)) % p
            examples = features.examples(past, priors, origins, columns, steps, targets)
            quantiles = np.zeros((len(columns), len(regressions[0].shape)))
            shares = _shares(examples.step, anchors)
            for regression, share in zip(regressions, shares, strict=False):
                if share.any():
                    quantiles += share[:, None] * regression.predict(examples)
            found = examples.unit[:, None] * with_tails(quantiles)
            found += examples.centre[:, None]
            np.maximum(found, 0.0, out=found, where=examples.floored[:, None])
            rise = _LEAST_SLOPE * examples.unit[:, None] * np.diff(SCORES[MEDIAN:])
            rise = np.maximum(np.diff(found[:, MEDIAN:]), rise)
            found[:, MEDIAN + 1 :] = found[:, MEDIAN, None] + rise.cumsum(axis=1)
            values[window.positions[part]] = found.reshape(-1, p, len(SCORES))
            floored[window.positions[part]] = examples.floored.reshape(-1, p)
            age[window.positions[part]] = examples.age.reshape(-1, p)
    return values, floored, age


def _shares(steps: FloatArray, anchors: IntArray) -> FloatArray:
    """(anchors, N) weight of each anchor's regression at these steps."""
    ends = np.log(np.outer(anchors, [1 / _PLATEAU, _PLATEAU]).ravel())
    plateaus = np.eye(len(anchors)).repeat(2, axis=1)
    return np.array([np.interp(np.log(steps), ends, row) for row in plateaus])
