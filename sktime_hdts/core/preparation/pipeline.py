"""The preparation that all forecasters of raw panels share, with its choices.

A raw panel loses its seasonal pattern and its outliers (``adjustment``), and is
differenced (``stationary_panel``). Choices are made on the last fifth of the rows, by
models that have not seen those.
"""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.missing.bridge import with_bridges
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.adjustment import adjust
from sktime_hdts.core.preparation.dormancy import with_dormancy
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.preparation.stationarity import unit_root_rules
from sktime_hdts.core.preparation.stationary_panel import (
    Lags,
    Stationary,
    Treatment,
    make_stationary,
)
from sktime_hdts.core.preparation.trial import LONGEST_LAG, Trial, clear_gain, mean_gain

#: Own lags go up to a year and a month, which also serves series with no season.
_FEWEST_LAGS, _MOST_LAGS = 3, 13
#: Between those, a lag takes this many rows of a series, or this many values of others.
_ROWS_FOR_A_LAG, _OTHER_VALUES_FOR_A_LAG = 20, 150
#: The last fifth of the rows is held out for the choices, if there are this many rows.
_HELD_OUT_SHARE, _FEWEST_TO_HOLD_OUT = 5, 20
#: What all series share is chosen on about this many values, of this range of series.
_SAMPLED_VALUES, _FEWEST_SAMPLED, _MOST_SAMPLED = 25_000, 48, 256
#: A pattern fitted to c cycles leaves a false correlation of −1 / (c − 1) at the seasonal
#: lags. With fewer cycles than this, doing without those lags is tried too.
_MANY_CYCLES = 12


@dataclass(frozen=True)
class Preparation:
    """A raw panel, prepared."""

    raw: FloatArray
    whole: Stationary
    unit_root: BoolArray
    split: int  # the rows from here on are held out; n if there are too few
    sampled: IntArray  # the series on which to make the choices that all share

    @property
    def seasonality(self) -> str:
        """``"none"``, ``"lags"``, ``"means"`` or ``"differences"``."""
        pattern = self.whole.adjusted.pattern
        if self.whole.treatment.differences:
            return "differences"
        if not pattern.periods:
            return "none"
        return "means" if pattern.freedom.any() else "lags"

    def past(self, columns: IntArray) -> Stationary:
        """Some series before the split, prepared alike."""
        earlier = self.whole.adjusted.earlier(self.split, columns)
        return make_stationary(earlier, self.unit_root[columns], self.whole.treatment)

    def trial(self, past: Stationary, columns: IntArray) -> Trial:
        """The held-out rows of those series."""
        return Trial(self.whole.adjusted, past.adjusted, columns)

    def restore(self, model: Model) -> Model:
        """The model of the raw panel, from a model of the adjusted levels."""
        adjusted = self.whole.adjusted
        model = with_bridges(model, adjusted.values, self.unit_root)
        return with_dormancy(adjusted.restore(model), self.raw)


def prepare_panel(
    values: FloatArray, clock: IntArray, periods: Periods, own_lags: int | None = None
) -> Preparation:
    """Prepare (n, p) raw levels, which may have gaps."""
    n = len(values)
    own_lags = affordable_lags(*values.shape) if own_lags is None else own_lags
    split = n - n // _HELD_OUT_SHARE if n >= _FEWEST_TO_HOLD_OUT else n
    adjusted = adjust(values, clock, periods)
    rules = unit_root_rules(adjusted.values)
    treatments = _treatments(clock, periods, own_lags, split)
    treatment, unit_root = treatments[0], rules[0]
    columns = sampled_columns(values, split)
    if split < n and len(columns):
        trial = Trial(adjusted, adjusted.earlier(split, columns), columns)
        treatment, unit_root = _choose(trial, treatments, rules)
    whole = make_stationary(adjusted, unit_root, treatment)
    return Preparation(values, whole, unit_root, split, columns)


def affordable_lags(n_rows: int, n_series: int) -> int:
    """How many own lags a pooled autoregression of this panel is given."""
    alone = max(n_rows // _ROWS_FOR_A_LAG, _FEWEST_LAGS)
    return min(alone + n_rows * (n_series - 1) // _OTHER_VALUES_FOR_A_LAG, _MOST_LAGS)


def sampled_columns(values: FloatArray, split: int) -> IntArray:
    """Representative series, of those seen before row ``split``."""
    count = int(np.clip(_SAMPLED_VALUES // len(values), _FEWEST_SAMPLED, _MOST_SAMPLED))
    seen = ~np.isnan(np.fmax.reduce(values[:split], axis=0))
    if seen.all():
        return representative_columns(values, count)
    return np.flatnonzero(seen)[representative_columns(values[:, seen], count)]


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
    trial: Trial, treatments: list[Treatment], rules: list[BoolArray]
) -> tuple[Treatment, BoolArray]:
    """The best treatment of the seasons; then, if clearly better, another unit-root rule."""

    def losses(treatment: Treatment, unit_root: BoolArray) -> FloatArray:
        past = make_stationary(trial.earlier, unit_root[trial.columns], treatment)
        return trial.losses(past.in_levels(past.pooled))

    others = [rule for rule in rules[1:] if (rule != rules[0])[trial.columns].any()]
    if len(treatments) == 1 and not others:
        return treatments[0], rules[0]
    found = [losses(treatment, rules[0]) for treatment in treatments]
    gains = [mean_gain(found[0], each) for each in found]
    best = int(np.argmax(gains))
    chosen, most = (treatments[best], rules[0]), 0.0
    plain = [i for i, treatment in enumerate(treatments) if not treatment.differences]
    for rule in others if plain else []:
        treatment = treatments[max(plain, key=gains.__getitem__)]
        gain = clear_gain(found[best], losses(treatment, rule))
        if gain > most:
            chosen, most = (treatment, rule), gain
    return chosen
