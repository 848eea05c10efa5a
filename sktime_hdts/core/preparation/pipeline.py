"""The preparation that all forecasters of raw panels share, with its choices.

A panel without events loses its seasonal pattern (``adjustment``), and is
differenced (``stationary_panel``). Choices are made on the holdout.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from sktime_hdts.core.inference.holdout import Holdout
from sktime_hdts.core.missing.bridge import with_bridges
from sktime_hdts.core.models.linear.error_correction import find_equilibria
from sktime_hdts.core.models.linear.pooled_sample import LagPrior
from sktime_hdts.core.models.linear.series_ar import fill_gaps
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.cycles import SharedSeason
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.adjustment import Adjusted, adjust
from sktime_hdts.core.preparation.dormancy import with_launches
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.preparation.stationarity import (
    Trends,
    reverts_to_a_line,
    slopes,
    trend_rules,
)
from sktime_hdts.core.preparation.stationary_panel import (
    Lags,
    Stationary,
    Treatment,
    make_stationary,
)
from sktime_hdts.core.preparation.trial import Trial

#: Own lags go up to a year and a month, which also serves series with no season.
_FEWEST_LAGS, _MOST_LAGS = 3, 13
#: Between those, a lag takes this many rows of a series, or this many values of others.
_ROWS_FOR_A_LAG, _OTHER_VALUES_FOR_A_LAG = 20, 150
#: Lags reach seasons of up to this many rows: a week of hours, but not a year of days.
LONGEST_LAG = 200
#: What all series share is chosen on about this many values, of this range of series.
_SAMPLED_VALUES, _FEWEST_SAMPLED, _MOST_SAMPLED = 25_000, 48, 256
#: Links show only if both their ends are there, so they are tried on up to this many.
MOST_TRIED = 1024
#: A pattern fitted to c cycles leaves a false correlation of −1 / (c − 1) at the seasonal
#: lags. With fewer cycles than this, doing without those lags is tried too.
_MANY_CYCLES = 12
#: The prior weights of the other ``trend_rules``. A needless difference costs a series' own
#: AR little, but cuts its links with the others, so fewer are favoured and more are not.
#: examples/benchmarks/ablation.py compares other values.
_PRIORS_OF_RULES = (0.9, 0.1)


@dataclass(frozen=True)
class Choices:
    """What the holdout of one panel chose, and its prior for the lags of another."""

    treatment: Treatment
    rule: int  # a position in ``trend_rules``


@dataclass(frozen=True)
class Preparation:
    """A raw panel, prepared."""

    raw: FloatArray
    whole: Stationary
    trends: Trends
    rule: int = 0  # the position of ``trends`` in ``trend_rules``

    @property
    def choices(self) -> Choices:
        """What ``prepare_alike`` needs."""
        treatment = self.whole.treatment
        lags = replace(treatment.lags, prior=LagPrior.of(self.whole.pooled.own))
        return Choices(replace(treatment, lags=lags), self.rule)

    @property
    def seasonality(self) -> str:
        """``"none"``, ``"lags"``, ``"means"`` or ``"differences"``."""
        pattern = self.whole.adjusted.pattern
        if self.whole.treatment.differences:
            return "differences"
        if not pattern.periods:
            return "none"
        return "means" if pattern.freedom.any() else "lags"

    def past(self, trial: Trial) -> Stationary:
        """The rows before the split of a trial's series, prepared alike."""
        return make_stationary(
            trial.earlier, self.trends.of(trial.columns), self.whole.treatment
        )

    def trial(self, most: int | None = None) -> Trial | None:
        """The holdout of at most so many series; None if there are too few rows."""
        return _trial(self.whole.adjusted, most)

    def detrended(self) -> "Preparation":
        """The same, with the straight trends out of all series."""
        whole, trends = self.whole, self.trends
        trends = replace(trends, detrended=np.ones_like(trends.detrended))
        again = make_stationary(whole.adjusted, trends, whole.treatment)
        return replace(self, whole=again, trends=trends)

    def for_relations(self) -> "Preparation":
        """``detrended``, if the series' equilibria hold only around trends; else itself.

        Either way, no series' forecast from its own past changes.
        """
        values = self.whole.adjusted.values
        if self.whole.treatment.differences or not self.trends.differenced.any():
            return self
        levels = fill_gaps(values[:, representative_columns(values, MOST_TRIED)])
        rows = np.arange(len(levels), dtype=float)
        found = find_equilibria(levels - rows[:, None] * slopes(levels, rows))
        errors = found.errors(levels)[:, found.tied]
        mostly = errors.size and reverts_to_a_line(errors)[1].mean() > 0.5
        return self.detrended() if mostly else self

    def restore(self, model: Model) -> Model:
        """The model of the raw panel, from a model of the adjusted levels."""
        adjusted = self.whole.adjusted
        model = with_bridges(model, adjusted.values, self.trends.differenced)
        return with_launches(adjusted.restore(model), self.raw)


def prepare_panel(
    values: FloatArray,
    clock: IntArray,
    periods: Periods,
    own_lags: int | None = None,
    expects_walks: bool = False,
) -> Preparation:
    """Prepare (n, p) raw levels, which may have gaps.

    Under much noise a random walk passes for a straight trend. A model that
    ``expects_walks`` is therefore not offered the rule with fewer differences.
    """
    n = len(values)
    own_lags = affordable_lags(*values.shape) if own_lags is None else own_lags
    adjusted = adjust(values, clock, periods)
    rules = trend_rules(adjusted.values)
    if expects_walks:
        rules[1] = rules[0]
    count = int(np.clip(_SAMPLED_VALUES // n, _FEWEST_SAMPLED, _MOST_SAMPLED))
    trial = _trial(adjusted, count)
    treatments = _treatments(
        clock, periods, own_lags, trial.holdout.split if trial else n
    )
    treatment, rule = _choose(trial, treatments, rules) if trial else (treatments[0], 0)
    whole = make_stationary(adjusted, rules[rule], treatment)
    return Preparation(values, whole, rules[rule], rule)


def prepare_alike(
    values: FloatArray,
    clock: IntArray,
    periods: Periods,
    choices: Choices,
    seasons: tuple[SharedSeason, ...],
) -> Preparation:
    """Prepare (n, p) as an earlier panel was, as far as it has the rows for that."""
    adjusted, treatment = adjust(values, clock, periods, seasons), choices.treatment
    if treatment.differences:
        possible = _treatments(clock, periods, treatment.lags.own, len(values))
        treatment = treatment if treatment in possible else possible[0]
    trends = trend_rules(adjusted.values)[choices.rule]
    whole = make_stationary(adjusted, trends, treatment)
    return Preparation(values, whole, trends, choices.rule)


def longest_season(periods: Periods) -> float:
    """The longest season that lags reach, or 1."""
    return max((period for period in periods if period <= LONGEST_LAG), default=1)


def affordable_lags(n_rows: int, n_series: int) -> int:
    """How many own lags a pooled autoregression of this panel is given."""
    alone = max(n_rows // _ROWS_FOR_A_LAG, _FEWEST_LAGS)
    return min(alone + n_rows * (n_series - 1) // _OTHER_VALUES_FOR_A_LAG, _MOST_LAGS)


def _trial(adjusted: Adjusted, most: int | None) -> Trial | None:
    """On all series, or on representative ones of those seen before the split."""
    values = adjusted.values
    count = min(most or values.shape[1], values.shape[1])
    holdout = Holdout.of(len(values), count, longest_season(adjusted.pattern.periods))
    if holdout is None:
        return None
    seen = np.flatnonzero(~np.isnan(np.fmax.reduce(values[: holdout.split], axis=0)))
    if not len(seen):
        return None
    if most is None:
        return Trial(holdout, adjusted, np.arange(count))
    return Trial(holdout, adjusted, representative_columns(values, count, among=seen))


def _treatments(
    clock: IntArray, periods: Periods, own_lags: int, n_rows: int
) -> list[Treatment]:
    """The ways to treat what the seasonal pattern leaves, the plainest first."""
    reached = [round(period) for period in periods if period <= LONGEST_LAG]
    if not reached:
        return [Treatment(Lags(own_lags))]
    period = reached[0]
    seasonal = Lags(own_lags, period, reached[-1] if len(reached) > 1 else 1)
    options = []
    if n_rows < _MANY_CYCLES * period:
        options.append(Treatment(Lags(min(own_lags, period - 1))))
    if 3 * period < n_rows:
        options.append(Treatment(seasonal))
    # Rows a period apart are in one season only if it is whole, and the clock is steady.
    steady = (np.diff(clock) != 1).mean() < 0.1 / period
    if period == periods[0] and steady and period + 8 <= n_rows:
        options.append(Treatment(seasonal, differences=True))
    return options


def _choose(
    trial: Trial, treatments: list[Treatment], rules: list[Trends]
) -> tuple[Treatment, int]:
    """The treatment of the seasons, and then the differences, that suit the own ARs."""

    @cache
    def errors(treatment: Treatment, rule: int) -> FloatArray:
        past = make_stationary(trial.earlier, rules[rule].of(trial.columns), treatment)
        return trial.errors(past.in_levels(past.pooled), past.adjusted.pattern)

    treatment, chosen = treatments[0], 0
    for other in treatments[1:]:
        if trial.prefers(errors(treatment, 0), errors(other, 0)):
            treatment = other
    for rule, prior in [] if treatment.differences else enumerate(_PRIORS_OF_RULES, 1):
        differs = (rules[rule].differenced != rules[chosen].differenced)[
            trial.columns
        ].any()
        if differs and trial.prefers(
            errors(treatment, chosen), errors(treatment, rule), prior
        ):
            chosen = rule
    return treatment, chosen
