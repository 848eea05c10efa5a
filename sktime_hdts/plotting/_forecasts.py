"""Plots of forecasts and of a backtest."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.estimator import twin
from sktime_hdts._base.parameters import check_integer, check_probability
from sktime_hdts._base.tables.selection import select_series
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.arrays import IntArray
from sktime_hdts.plotting._canvas import (
    BLUE,
    GREY,
    ORANGE,
    evenly_spread,
    make_axes,
    require,
    short_dates,
    text,
    times,
)

_RELATIVE_MSE = "MSE ÷ that of one AR per series (lower is better)"


def plot_backtest(result: Any, ax: Any = None) -> Any:
    """Plot each forecaster's mean squared error relative to the baseline AR.

    The scale is logarithmic, and values below 1 beat the baseline. Up to three horizons
    are drawn as bars. With more, each forecaster gets a line.

    Parameters
    ----------
    result : BacktestResult
        The result of ``backtest``.
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sktime_hdts import AutoVAR, backtest, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> ax = plotting.plot_backtest(backtest(y, AutoVAR(1), progress=False))
    """
    result = require(result, "scores_by_horizon", "the result of backtest")
    names = result.scores.index[::-1]
    table = result.scores_by_horizon["relative_mse"].unstack().loc[names]
    failed = result.scores.loc[names, "status"] != "ok"
    draw = _draw_bars if table.shape[1] <= 3 else _draw_lines
    return draw(table, failed, ax)


def _draw_lines(table: pd.DataFrame, failed: pd.Series, ax: Any) -> Any:
    ax = make_axes(ax, size=(8, 4.5))
    ranked = np.log(table.where(table > 0)).mean(axis=1).sort_values().index
    for place, name in enumerate(ranked):
        label = text(name) + " (failed)" * bool(failed[name])
        style = "-" if place < 10 else "--"  # the colours repeat after ten
        ax.plot(table.columns, table.loc[name], style, marker=".", label=label)
    ax.axhline(1, color="black", linewidth=0.8)
    _log_scale(ax, "y", table, 0.05)
    ax.set(xlabel="horizon", ylabel=_RELATIVE_MSE, title="Backtest")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    return ax


def _log_scale(ax: Any, axis: str, table: pd.DataFrame, margin: float) -> None:
    """Hold all scores and 1, with a few plain ticks."""
    finite = np.log(np.append(table.to_numpy()[table.to_numpy() > 0], [0.9, 1.1]))
    room = margin * np.ptp(finite)
    ends = np.array([finite.min() - room, finite.max() + room])
    ax.set(**{f"{axis}scale": "log", f"{axis}lim": np.exp(ends)})
    spacing = np.ptp(ends) / 6
    powers = np.arange(np.ceil(ends[0] / spacing + 0.1), ends[1] / spacing - 0.1)
    ticks = sorted({float(f"{x:.2g}") for x in np.exp(spacing * powers)})
    getattr(ax, f"set_{axis}ticks")(ticks, [f"{x:g}" for x in ticks])
    ax.minorticks_off()


def _draw_bars(table: pd.DataFrame, failed: pd.Series, ax: Any) -> Any:
    names = table.index
    count, rows = table.shape[1], np.arange(len(names))
    ax = make_axes(ax, size=(7, 1.4 + len(names) * (0.22 + 0.12 * count)))
    for place, (horizon, scores) in enumerate(table.items()):
        bars = ax.barh(
            rows + 0.8 * ((count - 1) / 2 - place) / count,
            scores - 1,
            height=0.8 / count,
            left=1,
            color=np.where(scores <= 1, BLUE, ORANGE),
            alpha=1 - 0.2 * place,
        )
        suffix = f" (h = {horizon})" * (count > 1)
        figures = [f"{score:.3g}{suffix}" if score == score else "" for score in scores]
        ax.bar_label(bars, figures, padding=3, fontsize=8)
    for row in rows[failed]:
        ax.text(1, row, " failed", color=GREY, va="center")
    ax.axvline(1, color="black", linewidth=0.8)
    _log_scale(ax, "x", table, 0.3)
    ax.set_yticks(rows, [text(name) for name in names])
    ax.set(xlabel=_RELATIVE_MSE, ylim=(-0.6, len(names) - 0.4), title="Backtest")
    return ax


def plot_forecast(
    forecaster: Any,
    steps: int = 12,
    series: Any = None,
    X: Any = None,
    coverage: float = 0.9,
    ax: Any = None,
) -> Any:
    """Plot the recent history and the forecasts, with prediction intervals.

    Outliers, level shifts and other events that the forecaster found are circled.

    Parameters
    ----------
    forecaster : fitted forecaster of this package
    steps : int, default=12
        The number of steps to forecast.
    series : label or list of labels, optional
        The series to draw. By default, four are picked at even spacing from the
        columns.
    X : DataFrame, optional
        The regressors for the forecast period.
    coverage : float, default=0.9
        The coverage of the intervals.
    ax : Axes or array of Axes, optional
        Where to draw, with one Axes per series.

    Returns
    -------
    Axes, or an array with one for each series

    Examples
    --------
    >>> from sktime_hdts import AutoVAR, datasets, plotting
    >>> y = datasets.make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> axes = plotting.plot_forecast(AutoVAR().fit(y), steps=6)
    """
    check_integer("steps", steps, 1)
    check_probability("coverage", coverage)
    forecaster = require(forecaster, "_history", "a fitted forecaster of this package")
    columns = forecaster._history.columns
    chosen = evenly_spread(len(columns), 4)
    if series is not None:
        chosen = select_series(columns, series, "series")
    fh = ForecastingHorizon(np.arange(1, steps + 1))
    horizon, forecast = forecaster._forecast(fh, X)
    axes = _draw_forecasts(
        forecaster, horizon, forecast, chosen, coverage, ax, "forecast"
    )
    events = getattr(forecaster, "events_", None)
    if events is not None:
        shown = forecaster._history.known.to_frame().iloc[-_rows_shown(steps) :]
        for each, column in zip(np.ravel(axes), chosen, strict=True):
            own = columns.to_flat_index().get_indexer(events["series"]) == column
            _mark_events(each, shown.iloc[:, column], events[own])
    _legend(axes)
    return axes


def plot_scenario(
    forecaster: Any,
    known: Any,
    steps: int | None = None,
    series: Any = None,
    X: Any = None,
    coverage: float = 0.9,
    ax: Any = None,
) -> Any:
    """Plot the forecasts under a scenario against the baseline forecasts.

    Parameters
    ----------
    forecaster : fitted forecaster of this package
    known : DataFrame
        The future values that the scenario assumes, as in ``predict_conditional``.
    steps : int, optional
        The number of steps to forecast. By default the plot ends with ``known``.
    series : label or list of labels, optional
        The series to draw. The default is the assumed series that is furthest from its
        baseline, and the four others that the scenario moves most, in standard
        deviations.
    X : DataFrame, optional
        The regressors for the forecast period.
    coverage : float, default=0.9
        The coverage of the intervals.
    ax : Axes or array of Axes, optional
        Where to draw, with one Axes per series.

    Returns
    -------
    Axes, or an array with one for each series

    Examples
    --------
    >>> from sktime_hdts import AutoVAR, datasets, plotting
    >>> y = datasets.make_factors(n_rows=206, n_series=5, random_state=0).data
    >>> axes = plotting.plot_scenario(AutoVAR().fit(y[:200]), y.iloc[200:, :1])
    """
    check_integer("steps", steps, 1, optional=True)
    check_probability("coverage", coverage)
    forecaster = require(forecaster, "_history", "a fitted forecaster of this package")
    horizon, scenario = forecaster._scenario(known, None, X, "plot_scenario")
    fh = ForecastingHorizon(np.arange(1, (steps or horizon.steps.max()) + 1))
    horizon, scenario = twin(forecaster)._scenario(known, fh, X, "plot_scenario")
    baseline = forecaster._forecast(fh, X, horizon.future)[1]
    usual, spread = baseline.point(horizon.steps), baseline.variance(horizon.steps)
    is_set = (scenario.variance(horizon.steps) == 0) & (spread > 0)
    points = scenario.point(horizon.steps)
    if series is None:
        moved = ((points - usual) ** 2 / np.where(spread > 0, spread, np.inf)).sum(
            axis=0
        )
        order = np.argsort(-moved)
        given = is_set.any(axis=0)[order]
        chosen = np.concatenate([order[given][:1], order[~given], order[given][1:]])[:5]
    else:
        chosen = select_series(forecaster._history.columns, series, "series")
    axes = _draw_forecasts(
        forecaster, horizon, scenario, chosen, coverage, ax, "scenario"
    )
    future = times(horizon.labels)
    for each, column in zip(np.ravel(axes), chosen, strict=True):
        each.plot(
            future, usual[:, column], ".--", color=GREY, label="baseline", zorder=1
        )
        marks = np.where(is_set[:, column], points[:, column], np.nan)
        each.plot(future, marks, "o", color=ORANGE, markersize=4, label="known")
    _legend(axes)
    return axes


def _draw_forecasts(
    forecaster: Any,
    horizon: Any,
    forecast: Forecast,
    chosen: IntArray,
    coverage: float,
    ax: Any,
    name: str,
) -> Any:
    """An axes for each ``chosen`` series, with its history, its line and its band."""
    history = forecaster._history.known.to_frame()
    history = history.iloc[-_rows_shown(len(horizon.steps)) :]
    points = forecast.point(horizon.steps)
    bounds = forecast.quantiles(horizon.steps, [(1 - coverage) / 2, (1 + coverage) / 2])
    axes = make_axes(ax, len(chosen), 1, (8, 0.6 + 1.7 * len(chosen)))
    future = times(horizon.labels)
    for each, column in zip(np.ravel(axes), chosen, strict=True):
        past = history.iloc[:, column]
        dots = "." if past.isna().any() else None  # a value between gaps has no line
        each.plot(times(history.index), past, color="black", linewidth=1, marker=dots)
        each.plot(future, points[:, column], ".-", color=BLUE, label=name)
        each.fill_between(
            future,
            *bounds[:, column].T,
            color=BLUE,
            alpha=0.25,
            linewidth=0,
            label=f"{coverage:.0%} interval",
        )
        short_dates(each, history.index)
        each.set_title(text(history.columns[column], 40), fontsize=9, loc="left")
    return axes


def _rows_shown(steps: int) -> int:
    return max(4 * steps, 36)


def _mark_events(ax: Any, past: pd.Series, events: pd.DataFrame) -> None:
    """Circle the values of each event, and name the first of each kind."""
    named = set()
    for event in events[events["end"] >= past.index[0]].itertuples():
        cells = past[(past.index >= event.start) & (past.index <= event.end)].dropna()
        x = times(cells.index)
        ax.plot(x, cells, "o", color=ORANGE, markerfacecolor="none", markersize=5)
        if event.kind not in named and len(cells):
            named.add(event.kind)
            ax.annotate(
                event.kind,
                (x[0], cells.iloc[0]),
                (-6, 0),
                textcoords="offset points",
                color=ORANGE,
                fontsize=8,
                horizontalalignment="right",
                verticalalignment="center",
            )


def _legend(axes: Any) -> None:
    np.ravel(axes)[0].legend(
        loc="lower right", bbox_to_anchor=(1, 1), fontsize=8, ncols=4, frameon=False
    )
