"""How much of each series' uncertainty comes from the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks, Displayed
from sktime_hdts.core.numerics.constants import N_LISTED


@dataclass(frozen=True, repr=False, eq=False)
class Connectedness(Displayed):
    """The result of ``connectedness``. All figures are in percent.

    Attributes
    ----------
    table : DataFrame, series × shock
        The share of each series' forecast error variance due to each shock.
    steps : int
        The horizon of those forecasts.
    """

    table: pd.DataFrame
    steps: int

    @property
    def from_others(self) -> pd.Series:
        """Each row's sum without the diagonal: what a series receives."""
        return self._off_diagonal_sums(1, "from_others")

    @property
    def to_others(self) -> pd.Series:
        """Each column's sum without the diagonal: what a series gives. It can pass 100."""
        return self._off_diagonal_sums(0, "to_others")

    @property
    def net(self) -> pd.Series:
        """What a series gives, less what it receives."""
        return (self.to_others - self.from_others).rename("net")

    @property
    def total(self) -> float:
        """The mean share that comes from others: the spillover index."""
        return float(self.from_others.mean())

    def _off_diagonal_sums(self, axis: int, name: str) -> pd.Series:
        shares = self.table.to_numpy()
        return pd.Series(
            shares.sum(axis) - np.diag(shares), self.table.index, name=name
        )

    def _blocks(self) -> Blocks:
        sums = pd.concat([self.to_others, self.from_others, self.net], axis=1)
        sums = sums.set_axis(pd.Index(list(sums.index), tupleize_cols=False))
        return [
            f"Connectedness of {len(sums)} series at {self.steps} steps: "
            f"{self.total:.2f}% of the forecast error variance comes from other series",
            "The largest net transmitters of shocks, in percentage points of variance:",
            sums.nlargest(N_LISTED, "net").round(2),
        ]


def connectedness(forecaster: Any, steps: int = 10) -> Connectedness:
    """Diebold and Yilmaz's spillovers among the series of a fitted forecaster.

    The table is the generalized variance decomposition, so it does not depend on the
    order of the columns. Series that move together within a row count as connected,
    whether or not one leads the other; ``granger_network`` asks which lead.

    Parameters
    ----------
    forecaster : fitted forecaster of this package
        The authors use ``AutoVAR(max_lags=4, ic=None)``. On a wide panel, use
        ``AutoHDForecaster`` or ``AutoVAR(structure="shrunk")``.
    steps : int, default=10
        The horizon of the forecasts whose errors are decomposed.

    Returns
    -------
    Connectedness
        With ``table`` (series × shock), ``total``, and for each series ``to_others``,
        ``from_others`` and ``net``, all in percent.

    References
    ----------
    Diebold and Yilmaz (2012), "Better to give than to receive: predictive directional
    measurement of volatility spillovers", International Journal of Forecasting 28.

    Examples
    --------
    >>> from sktime_hdts import AutoVAR
    >>> from sktime_hdts.datasets import make_factors
    >>> from sktime_hdts.structure import connectedness
    >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> connectedness(AutoVAR().fit(y)).table.shape
    (5, 5)
    """
    if not hasattr(forecaster, "variance_decomposition"):
        raise ValueError(
            "connectedness needs a fitted forecaster of this package, such as "
            f"AutoVAR().fit(y); got {type(forecaster).__name__}."
        )
    return Connectedness(100 * forecaster.variance_decomposition(steps), steps)
