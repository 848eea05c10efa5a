"""From the parameter ``sp`` and a time index to seasonal periods."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts._base.time.labels import has_dates
from sktime_hdts.core.preparation.seasons import Periods, Seasons

SeasonalPeriod = str | float | Sequence[float]


def read_seasons(sp: Any, index: pd.Index) -> Seasons:
    """Check ``sp``; for ``"auto"``, the periods that the calendar of ``index`` has."""
    if isinstance(sp, str) and sp == "auto":
        grid = read_calendar(index).grid if has_dates(index) else None
        cycles = grid.periods() if grid else []
        return Seasons(_as_periods([x for x in cycles if x >= 2]), given=False)
    listed = list(sp) if isinstance(sp, list | tuple | np.ndarray) else [sp]
    if not listed or not all(map(_is_period, listed)):
        raise ValueError(
            "sp must be 'auto', 1 for no seasons, a number of at least 2, or a list of "
            f"such numbers; got {sp!r}."
        )
    return Seasons(_as_periods(listed), given=True)


def _as_periods(listed: list[Any]) -> Periods:
    return tuple(sorted({int(x) if x == int(x) else float(x) for x in listed} - {1}))


def _is_period(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and (value == 1 or 2 <= value < np.inf)
