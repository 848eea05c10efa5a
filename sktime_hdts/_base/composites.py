"""What is inside sktime's pipelines and other composite forecasters."""

from typing import Any

import numpy as np
from sktime.forecasting.base import BaseForecaster


def parts_of(forecaster: BaseForecaster) -> list[Any]:
    """The forecaster and its parameters at any depth, among them the inner estimators."""
    return [forecaster, *forecaster.get_params().values()]


def fewest_steps(forecaster: BaseForecaster) -> int:
    """How many steps it must be asked for: a ``Differencer`` undoes only a whole lag."""
    from sktime.transformations.difference import Differencer

    lags = [part.lags for part in parts_of(forecaster) if isinstance(part, Differencer)]
    return int(max(map(np.max, lags), default=1))
