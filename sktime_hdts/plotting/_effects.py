"""The plot of what regressors and the calendar do to the series."""

import calendar
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.tables.selection import select_series
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.regressors import Effects, effects_of
from sktime_hdts.core.preparation.regressors.days import BEFORE_EASTER
from sktime_hdts.plotting._canvas import BLUE, make_axes, name_ticks, require, text

#: Points on a curve, panels in a row of the figure, and the most that it shows of each.
_POINTS, _COLUMNS, _MOST_PANELS, _MOST_DAYS = 41, 3, 12, 24


def plot_effects(forecaster: Any, series: Any = None, ax: Any = None) -> Any:
    """Plot the estimated effects of the regressors and of special calendar days.

    Each regressor gets a curve. It shows the total effect of holding the regressor at
    each value, relative to its median. Where the model has found them, further panels
    show how an effect is spread over leads and lags, and how it varies with the season
    or with another regressor. Special days are shown as bars. Each panel shows the
    median over the series, with a band that covers the middle 80% of them.

    Parameters
    ----------
    forecaster : fitted forecaster
        It must have been given ``X``, or have found special days.
    series : label or list of labels, optional
        The series to summarise; by default all. Effects are shown in percent if they
        are multiplicative for all of these series, and otherwise in the series' own
        units.
    ax : array of Axes, optional
        Where to draw, with one Axes per panel. At most twelve panels are drawn.

    Returns
    -------
    array of Axes

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from sktime_hdts import AutoHDForecaster, plotting
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"degrees": rng.uniform(0, 32, 300)})
    >>> y = 3 * np.abs(X["degrees"] - 16) + rng.normal(size=300)
    >>> axes = plotting.plot_effects(AutoHDForecaster().fit(y, X))
    """
    forecaster = require(forecaster, "effects_", "a fitted forecaster with effects_")
    history, part = forecaster._parts()[0]
    known, effects = history.known, effects_of(part.model)
    if effects is None:
        raise ValueError(
            f"This {type(forecaster).__name__} has no effects to plot: it had no X, and "
            "found no special or closed days."
        )
    chosen = select_series(known.columns, series, "series")
    exog, level = (
        history.covariates(known.index),
        np.nanmedian(known.values, 0),
    )
    names = forecaster.effects_.columns
    units = partial(_in_units, chosen, level)
    drawings = [
        *_of_days(effects, exog, units),
        *_of_regressors(effects, exog, names, units),
    ][:_MOST_PANELS]
    columns = min(len(drawings), _COLUMNS)
    rows = -(-len(drawings) // columns)
    shape = (rows, columns) if ax is None else (1, len(drawings))
    axes = np.ravel(make_axes(ax, *shape, size=(4.4 * columns, 3.4 * rows)))
    for each, draw in zip(axes, drawings, strict=False):
        draw(each)
    for unused in axes[len(drawings) :]:
        unused.remove()
    return axes[: len(drawings)]


#: Takes (k, p) effects and which are in logarithms to (k, chosen) values and their unit.
_Units = Callable[[FloatArray, Any], tuple[FloatArray, str]]


def _in_units(
    chosen: IntArray, level: FloatArray, effects: FloatArray, in_logs: Any
) -> tuple[FloatArray, str]:
    changes = np.expm1(effects * in_logs)
    if in_logs[chosen].all():
        return 100 * changes[:, chosen], "effect, %"
    return np.where(in_logs, changes * level, effects)[:, chosen], "effect"


def _of_regressors(
    effects: Effects, exog: Covariates, names: pd.Index, units: _Units
) -> Iterator[Callable[[Any], None]]:
    """Each panel is the fitted model's answer to some made-up rows of the regressors."""
    terms = effects.terms.terms if effects.terms else ()
    after = effects.reach[1]

    def answer(
        moved: dict[int, Any], clock: IntArray, with_waves: bool = False
    ) -> FloatArray:
        """(rows, p) effects; by default, their mean over the seasons."""
        own = np.repeat(effects.reference[None], len(clock), axis=0)
        for regressor, x in moved.items():
            own[:, regressor] = x
        model = effects
        if effects.term_coef is not None:
            kept = [term.period is None or with_waves for term in terms]
            model = replace(effects, term_coef=effects.term_coef * np.c_[kept])
        return model.total(Covariates(own[:, :0, 0], own, clock))

    def settled(moved: dict[int, Any]) -> FloatArray:
        return answer(moved, np.arange(after + 1))[0]

    def panel(x: Any, found: Any, title: str, label: str, bars: bool = False) -> Any:
        values, unit = units(np.array(found), effects.multiplicative)
        return partial(_draw, x, values, title, label, unit, bars)

    for j, (x, name) in enumerate(zip(exog.each(), map(text, names), strict=True)):
        values, own = np.unique(x), [term for term in terms if term.regressor == j]
        is_flag, high = len(values) <= 2, np.quantile(values, 0.9, method="nearest")
        grid = values if is_flag else np.linspace(values[0], values[-1], _POINTS)
        moved = f"{name} at {high:.3g}"
        if not is_flag or not own:
            yield panel(grid, [settled({j: x}) for x in grid], name, name, is_flag)
        if lags := [lag for term in own for lag in (term.first, term.last) if lag]:
            rows = np.arange(min(*lags, 0) - 1, max(*lags, 0) + 1)
            is_moved = rows == 0 if is_flag else rows >= 0
            path = np.where(is_moved[:, None], high, effects.reference[j])
            title = f"{moved} {'in one row' if is_flag else 'from row 0 on'}"
            yield panel(rows[1:], answer({j: path}, rows)[1:], title, "row", is_flag)
        if periods := [term.period for term in own if term.period]:
            count = round(max(periods))
            clock = exog.clock[0] + np.arange(count + after)
            found = answer({j: high}, clock, with_waves=True)[:count]
            yield panel(_times(exog, count), found, moved, "")
        for k in {term.partner for term in own if term.partner is not None}:
            seen = list(exog.each())[k]
            other = np.linspace(seen.min(), seen.max(), _POINTS)
            gains = [settled({j: high, k: x}) - settled({k: x}) for x in other]
            yield panel(other, gains, moved, text(names[k]))


def _of_days(
    effects: Effects, exog: Covariates, units: _Units
) -> Iterator[Callable[[Any], None]]:
    if (days := effects.special_days) is not None:
        # A day's effect is shown as it is on the five busiest weekdays.
        busy = np.sort(days.weekly.mean(axis=1), axis=0)[2:].mean(axis=0)
        found = days.effects.mean(axis=1) - days.levelling[:, None] * busy
        values, unit = units(found, days.multiplicative)
        largest = np.argsort(-np.abs(values).mean(axis=1))[:_MOST_DAYS]
        shown = sorted(largest.tolist(), key=days.names.__getitem__)
        labels = pd.Index([_day_label(*days.names[i]) for i in shown])
        yield partial(_draw, labels, values[shown], "Special days", "", unit, True)
    if effects.closures:
        shares = np.array([100 * x.at(exog).mean(axis=0) for x in effects.closures])
        shares = units(shares, np.zeros(shares.shape[1], dtype=bool))[0]
        labels = pd.Index(
            "by " + (x.naming or (f"a season of {x.period}" if x.period else "a flag"))
            for x in effects.closures
        )
        yield partial(_draw, labels, shares, "Closed rows", "", "% of the rows", True)


def _times(exog: Covariates, count: int) -> pd.Index:
    """Labels of the first ``count`` rows, which make a season."""
    if exog.dates is None:
        return pd.RangeIndex(count)
    days = count * (exog.row_days or 1)
    style = (
        "%H:%M" if days <= 1 else "%d %b" if days > 7 else "%a" + " %H:%M" * (count > 7)
    )
    return pd.DatetimeIndex(exog.dates[:count]).strftime(style)


def _day_label(naming: str, key: int) -> str:
    weekday, nth = calendar.day_abbr[key % 7], key % 35 // 7 + 1
    month = calendar.month_abbr
    return {
        "day of the month": f"day {key + 1}",
        "days to the month's end": f"last day − {key}" if key else "last day",
        "working day of the month": f"working day {key + 1}",
        "working days to the month's end": "last working day" + f" − {key}" * bool(key),
        "weekday of the month": f"{weekday} no. {nth}",
        "last weekday of the month": f"last {weekday}",
        "date": f"{key % 31 + 1} {month[key // 31 % 12 + 1]}",
        "days from Easter": f"Easter {key - BEFORE_EASTER:+d}",
        "weekday of a named month": f"{weekday} no. {nth} of {month[key // 35 + 1]}",
        "last weekday of a named month": f"last {weekday} of {month[key // 7 % 12 + 1]}",
    }[naming]


def _draw(
    x: Any, values: FloatArray, title: str, label: str, unit: str, bars: bool, ax: Any
) -> None:
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], axis=1)
    if isinstance(x, pd.Index):
        name_ticks(ax.xaxis, x, _MOST_DAYS, rotation=90 * (len(x) > _COLUMNS))
        x = np.arange(len(x))
    if bars:
        spread = np.array([middle - low, high - middle]).clip(0)
        ax.bar(x, middle, yerr=spread, color=BLUE, error_kw={"linewidth": 0.8})
        if len(x) <= _MOST_PANELS and label:
            ax.set_xticks(x)
        if len(x) == 1:
            ax.margins(x=2)
    else:
        ax.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
        ax.plot(x, middle, color=BLUE)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(title=title, xlabel=label, ylabel=unit)
