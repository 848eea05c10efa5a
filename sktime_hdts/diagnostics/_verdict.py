"""A residual check in words: what was found, how much it matters, and what to try."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sktime_hdts.diagnostics._result import DependenceResult

#: A share of the error's variance below which mending the model is hardly worth it.
_SMALL_SHARE = 0.01


@dataclass(frozen=True)
class CheckedModel:
    """What is known of the model whose errors are tested."""

    order: int = 0
    periods: tuple[float, ...] = ()  # of the seasons that it has
    #: Whether its user can set the order, as is assumed for a table of residuals.
    takes_order: bool = True


def write_verdict(
    white_noise: DependenceResult,
    martingale: DependenceResult,
    shares: pd.Series,
    model: CheckedModel,
    calendar: list[float],
) -> str:
    """The verdict, given each series' predictable share and the seasons of the index."""
    if not white_noise.reject and not martingale.reject:
        return f"Passed: nothing predictable was found at lags 1 to {white_noise.lags}."
    worst = (white_noise if white_noise.reject else martingale).worst
    # A row of numbers would turn labels into floats.
    link = worst.astype(object).iloc[0]
    series, lagged, lag = link["series"], link["lagged_series"], link["lag"]
    if link["pvalue"] > 2 * white_noise.alpha:
        return (
            "Failed: many weak correlations remain, and none stands out from chance "
            f"(the strongest is {link['correlation']:.2f}). {_size(shares, None)} If the "
            "model has no common factors, try one that has, such as FactorAugmentedAR. "
            "Otherwise, use backtest to see whether another model does any better."
        )
    if not white_noise.reject and str(lagged).endswith(" squared"):
        cause = "The dependence is nonlinear."
        remedy = "Try a transform such as the logarithm, or a nonlinear forecaster."
    else:
        cause, remedy = _advice(series == lagged, lag, model, calendar)
        if model.takes_order and lag > max(model.order, 1):
            remedy = f"Give the model an order of at least {lag}. {remedy}"
    return (
        f"Failed: {series} is correlated with {lagged} at lag {lag}. {cause} The "
        f"correlation is {link['correlation']:.2f}. {_size(shares, series)} {remedy}"
    )


def _advice(
    is_own: bool, lag: int, model: CheckedModel, calendar: list[float]
) -> tuple[str, str]:
    """What a correlation at this lag means, and what to try."""
    periods = [*model.periods, *calendar]
    seasons = [x for x in periods if abs(lag - x * round(lag / x)) < 1]
    if seasons and max(seasons) in model.periods:
        return (
            "That is a seasonal lag, although the model has this season.",
            "The pattern may be changing: take logarithms, or fit only the later rows.",
        )
    if seasons:
        return (
            "That is a seasonal lag.",
            f"Try AutoHDForecaster(sp={max(seasons):.4g}), or seasonal differences.",
        )
    if is_own:
        cause = "Its own past still helps to predict it."
        remedy = "Try a model that gives each series its own lags."
        rival = f"FactorAugmentedAR(max_lags={lag}), whose own lags reach that far"
    else:
        cause = "One series leads another."
        remedy = "If the model does not link the two, try one that does, such as a small VAR."
        rival = (
            f'AutoVAR(max_lags={lag}, structure="sparse"), which selects lags of other '
            "series"
        )
    if not model.takes_order:
        remedy = f"Use backtest to compare the forecaster with {rival}."
    return cause, remedy


def _size(shares: pd.Series, series: object) -> str:
    """How much of the error the past explains, over the panel and in the named series."""
    where = "over all series"
    if series is not None and len(shares) > 1:
        own = shares.iloc[list(shares.index).index(series)]
        where += f", and {_percent(own)} in {series}"
    little = ", so there is little to gain" if shares.max() < _SMALL_SHARE else ""
    return (
        f"On held-out rows, past errors explain {_percent(shares.mean())} of the "
        f"error variance {where}{little}."
    )


def _percent(share: float) -> str:
    if share < _SMALL_SHARE:
        return f"under {_SMALL_SHARE:.0%}"
    return f"about {np.round(100 * share):.0f}%"
