"""One warning for all that a forecaster says in a backtest."""

from collections.abc import Sequence

from sktime_hdts._base.messages import warn

#: How many different messages one warning quotes.
_QUOTED = 3


def warn_once(name: str, messages: Sequence[str]) -> None:
    """One warning for all that a forecaster has said over the folds."""
    distinct = list(dict.fromkeys(messages))
    if distinct:
        more = len(distinct) - _QUOTED
        rest = f" And {more} more, in the result's .warnings." if more > 0 else ""
        warn(f"In the backtest, {name!r} warned: {' '.join(distinct[:_QUOTED])}{rest}")
