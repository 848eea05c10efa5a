"""The result type of the simulation designs, and the pieces that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.numerics.arrays import FloatArray

#: Rows dropped from the start, by which the designs have forgotten where they began.
BURN_IN = 200


@dataclass(frozen=True)
class Simulation:
    """A simulated panel, and the true model behind it.

    Attributes that do not apply to a design are None or empty.

    Attributes
    ----------
    data : DataFrame of shape (n_rows, n_series)
        The observed series.
    latent : DataFrame of shape (n_rows, n_latent)
        The true factors or components.
    loadings : DataFrame of shape (n_series, n_latent)
        ``data`` is ``latent @ loadings.T``, plus any noise and regression effects.
    groups : list of lists of int
        The positions of the latent series that belong together.
    rank : int
        The number of factors, or the cointegration rank.
    regressors, coef : DataFrame
        The observed regressors, with a row for each time, and their coefficients, with
        a row for each series.
    row_loadings, column_loadings : DataFrame
        The two loading matrices of a matrix factor model.
    breaks : list of int
        The position of the first row of each new regime.

    Examples
    --------
    >>> from sktime_hdts.datasets import make_factors
    >>> truth = make_factors(100, 20, random_state=0)
    >>> truth.data.shape, truth.rank
    ((100, 20), 3)
    """

    data: pd.DataFrame
    latent: pd.DataFrame | None = None
    loadings: pd.DataFrame | None = None
    groups: list[list[int]] = field(default_factory=list)
    rank: int | None = None
    regressors: pd.DataFrame | None = None
    coef: pd.DataFrame | None = None
    row_loadings: pd.DataFrame | None = None
    column_loadings: pd.DataFrame | None = None
    breaks: list[int] = field(default_factory=list)


def labelled(values: FloatArray, prefix: str = "series") -> pd.DataFrame:
    """A frame with row numbers and fixed-width column names."""
    return Panel.unlabelled(values, prefix).to_frame()


def mix(
    latent: FloatArray, loadings: FloatArray, noise: FloatArray | float = 0.0
) -> Simulation:
    """The panel ``latent @ loadings.T + noise`` with its labelled parts."""
    data, hidden = labelled(latent @ loadings.T + noise), labelled(latent, "latent")
    return Simulation(
        data, hidden, pd.DataFrame(loadings, data.columns, hidden.columns)
    )


def arma(
    rng: np.random.Generator,
    n_rows: int,
    ar: Sequence[float] = (),
    ma: Sequence[float] = (),
) -> FloatArray:
    """A stationary ARMA series with standard normal innovations."""
    shocks = rng.standard_normal(n_rows + BURN_IN)
    return lfilter([1.0, *ma], [1.0, *(-a for a in ar)], shocks)[BURN_IN:]
