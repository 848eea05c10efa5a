"""What a forecaster says about shocks: their effects, and their shares of its errors."""

import itertools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import name_some
from sktime_hdts._base.parameters import (
    RandomState,
    check_choice,
    check_integer,
    check_probability,
    make_rng,
)
from sktime_hdts._base.progress import show_progress
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.tables.selection import select_series
from sktime_hdts.core.distribution.responses import (
    responses,
    simulate,
    symmetric_bands,
    variance_shares,
)
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.progress import counted
from sktime_hdts.forecasting._history.forecasts import with_levels
from sktime_hdts.forecasting._history.history import History

#: Fits a forecaster's linear part to another panel.
Fit = Callable[[Panel, Covariates], Model]


def read_coverage(coverage: Any) -> list[float]:
    """One level, several, or none, as a checked list."""
    if coverage is None:
        return []
    levels = list(coverage) if np.ndim(coverage) == 1 and len(coverage) else [coverage]
    for level in levels:
        check_probability("coverage", level)
    return list(dict.fromkeys(map(float, levels)))


def response_table(
    history: History,
    model: Model,
    fit: Fit,
    steps: int,
    shocks: Any,
    kind: str,
    coverage: Any,
    n_boot: int,
    random_state: RandomState,
) -> pd.DataFrame:
    """The table of ``impulse_response``."""
    check_integer("steps", steps, 0)
    check_choice("kind", kind, ["generalized", "orthogonal", "unit"])
    levels, columns = read_coverage(coverage), history.columns
    # The widest band needs a draw beyond it.
    fewest = int(np.ceil(1 / (1 - max(levels, default=0.0)) - 1e-9)) - 1
    check_integer("n_boot", n_boot, max(fewest, 1))
    rng, series = make_rng(random_state), select_series(columns, shocks, "shocks")
    copies = 3 * n_boot if levels else 3
    require_memory(
        8 * copies * (steps + 1) * len(series) * len(columns),
        f"The responses of {len(columns):,} series to {len(series):,} shocks",
        "Name fewer shocks.",
    )
    if kind == "orthogonal":
        _check_orthogonal(model, series, columns)
    found = responses(model, kind, series, steps + 1)
    names = columns[series].to_flat_index()
    index = pd.MultiIndex.from_product(
        [pd.RangeIndex(steps + 1), names], names=["step", "shock"]
    )
    if levels:
        draws = _redrawn(history, model, fit, kind, series, steps + 1, n_boot, rng)
        found = symmetric_bands(found, draws, levels)
        columns = with_levels(columns, [levels, ["lower", "upper"]])
    return pd.DataFrame(found.reshape(len(index), -1), index, columns)


def decomposition_table(
    columns: pd.Index, model: Model, steps: int, kind: str
) -> pd.DataFrame:
    """The table of ``variance_decomposition``."""
    check_integer("steps", steps, 1)
    check_choice("kind", kind, ["generalized", "orthogonal"])
    require_memory(
        8 * 8 * len(columns) ** 2,
        f"The variance decomposition of {len(columns):,} series",
        "Use impulse_response with a few shocks, or fit on fewer series.",
    )
    shocks = columns if columns.nlevels > 1 else columns.rename("shock")
    return pd.DataFrame(variance_shares(model, kind, steps), columns, shocks)


def _redrawn(
    history: History,
    model: Model,
    fit: Fit,
    kind: str,
    series: IntArray,
    steps: int,
    n_boot: int,
    rng: np.random.Generator,
) -> FloatArray:
    """(n_boot, steps, shocks, p) responses of refits to simulated training rows."""
    known = history.known
    index = known.index
    exog = history.covariates(index)
    panels = simulate(model, known.values, exog, rng)
    draws = []
    # Any warning would be about made-up data.
    with show_progress("Response bands"), warnings.catch_warnings(action="ignore"):
        for values in counted(itertools.islice(panels, n_boot), n_boot):
            refit = fit(Panel(values, index, known.columns), exog)
            draws.append(responses(refit, kind, series, steps))
    return np.array(draws)


def _check_orthogonal(model: Model, series: IntArray, columns: pd.Index) -> None:
    n_rows = int(np.any([block.any(axis=1) for block in model.shocks()], axis=0).sum())
    if series.max() + 1 >= max(n_rows, 2):
        raise ValueError(
            f"Errors of {n_rows} rows determine orthogonal shocks to at most the first "
            f"{n_rows - 1} series, and {name_some(columns[[series.max()]])} comes later. "
            'Use kind="generalized", or put the shocks in the first columns and name them.'
        )
