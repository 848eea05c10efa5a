"""What is inside sktime's pipelines and other composite forecasters."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

_QUANTILES = "quantiles"


def parts_of(forecaster: BaseForecaster) -> list[Any]:
    """The forecaster and its parameters at any depth, among them the inner estimators."""
    return [forecaster, *forecaster.get_params().values()]


def fewest_steps(forecaster: BaseForecaster) -> int:
    """How many steps it must be asked for: a ``Differencer`` undoes only a whole lag."""
    from sktime.transformations.difference import Differencer

    lags = [part.lags for part in parts_of(forecaster) if isinstance(part, Differencer)]
    return int(max(map(np.max, lags), default=1))


def as_quantiles(table: Any) -> Any:
    """``table``, marked so that a transformer that mixes series will not map it back.

    A pipeline hands over each bound like a forecast, but pandas keeps the mark.
    """
    if isinstance(table, pd.DataFrame):
        table.attrs[_QUANTILES] = True
    return table


def holds_quantiles(table: Any) -> bool:
    """Whether it is cut from a table of ``as_quantiles``."""
    return _QUANTILES in getattr(table, "attrs", ())
