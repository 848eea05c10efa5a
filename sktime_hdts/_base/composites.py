"""What is inside sktime's pipelines and other composite forecasters."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

_QUANTILES = "quantiles"


def parts_of(forecaster: BaseForecaster) -> list[Any]:
    """The forecaster and its parameters at any depth, among them the inner estimators."""
    return [forecaster, *forecaster.get_params().values()]


def require_linear(forecaster: Any, owner: str) -> None:
    """Raise unless ``forecaster``, and each one inside it, is a linear one of ours."""
    if not isinstance(forecaster, BaseForecaster):
        raise ValueError(
            f"forecaster must be None or a forecaster such as AutoVAR(); got {forecaster!r}."
        )
    for part in parts_of(forecaster):
        is_linear = getattr(part, "_has_linear_part", False)
        if isinstance(part, BaseForecaster) and not is_linear:
            raise NotImplementedError(
                f"{owner} needs a linear model of this package, and "
                f"{type(part).__name__} has none. Use AutoHDForecaster or AutoVAR."
            )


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
