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
        """The share of each series' error variance that is due to the other series."""
        return self._off_diagonal_sums(1, "from_others")

    @property
    def to_others(self) -> pd.Series:
        """The sum of each series' shares in the other series. It can exceed 100."""
        return self._off_diagonal_sums(0, "to_others")

    @property
    def net(self) -> pd.Series:
        """``to_others`` minus ``from_others``; positive for a net transmitter of shocks."""
        return (self.to_others - self.from_others).rename("net")

    @property
    def total(self) -> float:
        """The total spillover index, which is the mean of ``from_others``."""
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
    """Measure how much of each series' forecast uncertainty comes from the others.

    This is the spillover table of Diebold and Yilmaz (2012). It is based on the
    generalized variance decomposition, so it does not depend on the order of the
    columns. Series that move at the same time count as connected, even if neither leads
    the other. To find out which series lead, use ``granger_network``.

    Parameters
    ----------
    forecaster : fitted linear forecaster of this package, or ``AutoHDForecaster``
        The authors use ``AutoVAR(max_lags=4, ic=None)``. On a wide panel, use
        ``AutoHDForecaster`` or ``AutoVAR(structure="shrunk")``.
    steps : int, default=10
        The horizon of the forecasts whose error variance is decomposed.

    Returns
    -------
    Connectedness
        It holds the ``table``, the ``total`` index, and each series' ``to_others``,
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
