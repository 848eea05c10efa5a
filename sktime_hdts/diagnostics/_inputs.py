"""What the tests do to their data first."""

from typing import Any

import numpy as np

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.numbers import check_finite
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts._base.tables.rows import on_calendar
from sktime_hdts._base.time.calendar import warn_absent
from sktime_hdts.core.numerics.arrays import centre, is_constant

#: Rows beyond the lags that a test needs: a variance of lagged products takes that many.
SPARE_ROWS = 4
#: A series with gaps is tested if it has this many residuals. Fewer have under 2⁸
#: patterns of signs to draw from.
_FEWEST_RESIDUALS = 8
#: If all series have begun within this share of the rows, the rows before are dropped.
#: Later starts count as gaps, so that one young series does not cut the others short.
_MOST_DROPPED = 0.2


def read_tested(data: Any, owner: str, min_rows: int, name: str = "y") -> Panel:
    """The rows from the last series' start to the first one's end, without constants."""
    panel = read_panel(data, owner, name=name, allow_missing=True)
    panel.require_observed(owner)
    missing = np.isnan(panel.values)
    start = missing.argmin(axis=0).max()
    stop = len(missing) - missing[::-1].argmin(axis=0).max()
    if start < stop < len(missing):
        warn(
            f"{owner} leaves out the rows after {panel.index[stop - 1]}, where "
            f"{name_some(panel.columns[missing[-1]])} have ended."
        )
    rows = slice(start, stop if start < stop else None)
    panel = Panel(panel.values[rows], panel.index[rows], panel.columns)
    check_finite(panel.values, panel.columns, owner, name, allow_missing=False)
    warn_absent(panel.index, owner)
    panel.require_rows(min_rows, owner, "Pass more rows, or use fewer lags.")
    constant = is_constant(panel.values)
    if constant.all():
        raise ValueError(
            f"{owner} has nothing to test, because every series is constant. Pass at "
            "least one series that varies."
        )
    if not constant.any():
        return panel
    warn(
        f"{owner} leaves out the constant columns {name_some(panel.columns[constant])}.",
    )
    return Panel(panel.values[:, ~constant], panel.index, panel.columns[~constant])


def fill_residual_gaps(residuals: Any, owner: str) -> tuple[Any, bool]:
    """A model's residuals with each gap at its series' mean, and whether there were any.

    A filled value adds nothing to any lagged product, with or without a random sign, so
    the tests keep their level.
    """
    given = read_panel(residuals, owner, name="residuals", allow_missing=True)
    panel = on_calendar(given)
    missing = np.isnan(panel.values)
    first = int(missing.all(axis=1).argmin())
    begun = int(missing.argmin(axis=0).max())
    if not missing[begun:].any() and begun - first <= _MOST_DROPPED * len(missing):
        return given.to_frame() if given.layout.levels else residuals, False
    enough = (~missing).sum(axis=0) >= _FEWEST_RESIDUALS
    if not enough.any():
        raise ValueError(
            f"{owner} needs a series with at least {_FEWEST_RESIDUALS} residuals. Fit "
            "the model on more rows."
        )
    if not enough.all():
        warn(
            f"{owner} leaves out {name_some(panel.columns[~enough])}: they have fewer "
            f"than {_FEWEST_RESIDUALS} residuals.",
        )
    values = panel.values[first:, enough]
    filled = np.where(np.isnan(values), centre(values)[1], values)
    return Panel(filled, panel.index[first:], panel.columns[enough]).to_frame(), True
