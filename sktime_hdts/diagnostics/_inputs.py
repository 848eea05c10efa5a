"""What the tests do to their data first."""

import warnings
from typing import Any

import numpy as np

from sktime_hdts._panel import Panel, name_some, read_panel
from sktime_hdts.core.arrays import is_constant


def read_tested(data: Any, owner: str, min_rows: int, name: str = "y") -> Panel:
    """The panel without its leading warm-up rows and its constant series."""
    panel = read_panel(data, owner, name=name, allow_missing=True)
    panel.require_observed(owner)
    start = np.isnan(panel.values).argmin(axis=0).max()
    panel = read_panel(panel.to_frame().iloc[start:], owner, name=name)
    panel.require_rows(min_rows, owner, "Pass more rows, or use fewer lags.")
    constant = is_constant(panel.values)
    if constant.all():
        raise ValueError(
            f"{owner} has nothing to test, because every series is constant. Pass at "
            "least one series that varies."
        )
    if not constant.any():
        return panel
    warnings.warn(
        f"{owner} leaves out the constant columns {name_some(panel.columns[constant])}.",
        stacklevel=3,
    )
    return Panel(panel.values[:, ~constant], panel.index, panel.columns[~constant])
