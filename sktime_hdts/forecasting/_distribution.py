"""The object that ``predict_proba`` returns, which follows from the forecast."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from scipy.stats import norm

from sktime_hdts._base.sktime_private import Distribution
from sktime_hdts.core.distribution import marginals
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.arrays import FloatArray, blocks
from sktime_hdts.forecasting._history.forecasts import labelled
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._history.horizon import Horizon

#: Expected distances are means over this many equally likely quantiles.
_GRID = 1000


def is_gaussian(forecast: Forecast) -> bool:
    """Whether its quantiles are those of its mean and variance, and not its own."""
    return type(forecast).quantiles is Forecast.quantiles


def marginals_of(history: History, horizon: Horizon, forecast: Forecast) -> Any:
    """The table of distributions that have the quantiles of ``forecast``."""
    steps = horizon.steps
    quantiles = forecast.quantiles(steps, ndtr(marginals.SCORES).tolist())
    tables = [
        labelled(history, each, horizon) for each in np.moveaxis(quantiles, -1, 0)
    ]
    values = np.stack([table.to_numpy() for table in tables], axis=-1)
    return QuantileDistribution(values, tables[0].index, tables[0].columns)


class QuantileDistribution(Distribution):
    """A table of distributions, each given by its quantiles. It has skpro's methods.

    Parameters
    ----------
    values : ndarray of shape (rows, columns, scores)
        Quantiles at the normal scores ``core.distribution.marginals.SCORES``.
    index, columns : Index
        The labels of the table.
    """

    _tags = {
        "capabilities:approx": ["energy", "pdfnorm"],
        "capabilities:exact": ["mean", "var", "pdf", "log_pdf", "cdf", "ppf"],
        "distr:measuretype": "mixed",
    }

    def __init__(self, values: FloatArray, index: pd.Index, columns: pd.Index) -> None:
        self.values = values
        super().__init__(index=index, columns=columns)

    def mean(self) -> pd.DataFrame:
        """The means."""
        return pd.DataFrame(marginals.mean_of(self.values), self.index, self.columns)

    def var(self) -> pd.DataFrame:
        """The variances."""
        return pd.DataFrame(
            marginals.variance_of(self.values), self.index, self.columns
        )

    def ppf(self, p: Any) -> pd.DataFrame:
        """The quantiles at the probabilities ``p``."""
        p, values = self._aligned(p)
        found = marginals.quantiles_of(values, p.to_numpy(float)[..., None])[..., 0]
        return pd.DataFrame(found, p.index, p.columns)

    def cdf(self, x: Any) -> pd.DataFrame:
        """The probabilities of at most ``x``."""
        x, values = self._aligned(x)
        scores = marginals.score_bounds(values, x.to_numpy(float))[1]
        return pd.DataFrame(ndtr(scores), x.index, x.columns).where(x.notna())

    def pdf(self, x: Any) -> pd.DataFrame:
        """The densities at ``x``; at an atom, such as zero, its probability."""
        return np.exp(self.log_pdf(x))

    def log_pdf(self, x: Any) -> pd.DataFrame:
        """The logarithm of ``pdf``."""
        x, values = self._aligned(x)
        low, high = marginals.score_bounds(values, x.to_numpy(float))
        with np.errstate(divide="ignore", invalid="ignore"):
            density = norm.logpdf(high) - np.log(marginals.slope_at(values, high))
            found = np.where(low < high, np.log(ndtr(high) - ndtr(low)), density)
        found[np.isinf(high) & (low == high)] = -np.inf
        return pd.DataFrame(found, x.index, x.columns).where(x.notna())

    def energy(self, x: Any = None) -> pd.DataFrame:
        """For each row, E|X − x| summed over the columns; E|X − X′| without ``x``."""
        table, values = self._aligned(0.0 if x is None else x)
        levels, total = (np.arange(_GRID) + 0.5) / _GRID, np.empty(len(table))
        for rows in blocks(len(table), _GRID * table.shape[1]):
            grid = marginals.value_at(values[rows], ndtri(levels))
            if x is None:
                distances = grid * (4 * levels - 2)
            else:
                distances = np.abs(grid - table.to_numpy(float)[rows, :, None])
            total[rows] = distances.mean(axis=-1).sum(axis=-1)
        return pd.DataFrame({"energy": total}, table.index)

    def _aligned(self, x: Any) -> tuple[pd.DataFrame, FloatArray]:
        """``x`` as a table, and the marginals at its labels."""
        if isinstance(x, pd.Series):
            x = x.to_frame(self.columns[0])
        if not isinstance(x, pd.DataFrame):
            x = pd.DataFrame(np.broadcast_to(x, self.shape), self.index, self.columns)
        rows = self.index.get_indexer_for(x.index)
        columns = self.columns.get_indexer_for(x.columns)
        if (rows < 0).any() or (columns < 0).any():
            raise KeyError("Pass only rows and columns that the distribution has.")
        return x, self.values[rows][:, columns]
