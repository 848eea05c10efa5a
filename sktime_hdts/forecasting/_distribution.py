"""The object that ``predict_proba`` returns, which follows from the forecast."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from scipy.stats import norm

from sktime_hdts._base.composites import as_quantiles
from sktime_hdts._base.sktime_private import distribution_classes
from sktime_hdts.core.distribution import marginals
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.arrays import FloatArray, blocks
from sktime_hdts.forecasting._history.forecasts import labelled
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._history.horizon import Horizon

#: Expected distances are means over equally likely quantiles, as many as skpro takes.
_LEVELS = (np.arange(1000) + 0.5) / 1000
#: From (rows, columns, scores) quantiles and a point for each cell, a number for each.
Cellwise = Callable[[FloatArray, FloatArray], FloatArray]

Distribution: Any
Distribution, Normal = distribution_classes()


def marginals_of(history: History, horizon: Horizon, forecast: Forecast) -> Any:
    """A table of normal distributions, unless the forecast has quantiles of its own."""
    steps = horizon.steps
    if type(forecast).quantiles is Forecast.quantiles:
        mean = labelled(history, forecast.point(steps), horizon)
        deviation = labelled(history, np.sqrt(forecast.variance(steps)), horizon)
        return Normal(mean, deviation, index=mean.index, columns=mean.columns)
    quantiles = forecast.quantiles(steps, ndtr(marginals.SCORES).tolist())
    tables = [
        labelled(history, each, horizon) for each in np.moveaxis(quantiles, -1, 0)
    ]
    values = np.stack([table.to_numpy() for table in tables], axis=-1)
    return QuantileDistribution(values, tables[0].index, tables[0].columns)


class QuantileDistribution(Distribution):
    """A table of distributions, each given by its quantiles. It is skpro's, if installed.

    Parameters
    ----------
    values : ndarray of shape (rows, columns, scores)
        Quantiles at the normal scores ``core.distribution.marginals.SCORES``.
    index, columns : Index
        The labels of the table. Without them it is one distribution, of shape (scores,).
    """

    _tags = {
        "capabilities:approx": ["energy", "pdfnorm"],
        "capabilities:exact": ["mean", "var", "pdf", "log_pdf", "cdf", "ppf"],
        "distr:measuretype": "mixed",
    }

    def __init__(
        self, values: FloatArray, index: Any = None, columns: Any = None
    ) -> None:
        self.values = values
        super().__init__(index=index, columns=columns)

    def mean(self) -> Any:
        """The means."""
        return self._each(lambda values, _: marginals.mean_of(values))

    def var(self) -> Any:
        """The variances."""
        return self._each(lambda values, _: marginals.variance_of(values))

    def ppf(self, p: Any) -> Any:
        """The quantiles at the probabilities ``p``."""
        return as_quantiles(
            self._each(lambda v, p: marginals.quantiles_of(v, p[..., None])[..., 0], p)
        )

    def cdf(self, x: Any) -> Any:
        """The probabilities of at most ``x``."""
        return self._each(lambda v, x: ndtr(marginals.score_bounds(v, x)[1]), x)

    def pmf(self, x: Any) -> Any:
        """The probabilities of exactly ``x``, which are 0 but at an atom, such as zero."""
        return self._each(_mass, x)

    def pdf(self, x: Any) -> Any:
        """The densities at ``x``; at an atom, its probability."""
        return np.exp(self.log_pdf(x))

    def log_pdf(self, x: Any) -> Any:
        """The logarithm of ``pdf``."""
        return self._each(_log_density, x)

    def energy(self, x: Any = None) -> Any:
        """For each row, E|X − x| summed over the columns; E|X − X′| without ``x``."""
        cells = self._each(_spread) if x is None else self._each(_distance, x)
        if self.index is None:
            return cells
        return cells.sum(axis=1, skipna=False).to_frame("energy")

    def _each(self, function: Cellwise, x: Any = 0.0) -> Any:
        """``function`` of each distribution and its cell of ``x``, labelled as ``x`` is."""
        if self.index is None:
            points = np.asarray(x, dtype=float)
            values = np.tile(self.values, (points.size, 1, 1))
            return function(values, points.reshape(-1, 1)).reshape(points.shape)[()]
        if isinstance(x, pd.Series):
            x = x.to_frame(self.columns[0])
        if not isinstance(x, pd.DataFrame):
            x = pd.DataFrame(np.broadcast_to(x, self.shape), self.index, self.columns)
        rows = self.index.get_indexer_for(x.index)
        columns = self.columns.get_indexer_for(x.columns)
        if (rows < 0).any() or (columns < 0).any():
            raise KeyError("Pass only rows and columns that the distribution has.")
        points = x.to_numpy(float)
        found = function(self.values[rows][:, columns], points)
        return pd.DataFrame(
            np.where(np.isnan(points), np.nan, found), x.index, x.columns
        )

    def _subset_params(
        self, rowidx: Any, colidx: Any, coerce_scalar: bool = False
    ) -> dict[str, FloatArray]:
        """For ``loc`` and ``iloc``, which take a parameter to have at most two axes."""
        values = self.values if rowidx is None else self.values[rowidx]
        return {"values": values if colidx is None else values[..., colidx, :]}


def _mass(values: FloatArray, x: FloatArray) -> FloatArray:
    low, high = marginals.score_bounds(values, x)
    return ndtr(high) - ndtr(low)


def _log_density(values: FloatArray, x: FloatArray) -> FloatArray:
    low, high = marginals.score_bounds(values, x)
    with np.errstate(divide="ignore", invalid="ignore"):
        density = norm.logpdf(high) - np.log(marginals.slope_at(values, high))
        found = np.where(low < high, np.log(ndtr(high) - ndtr(low)), density)
    return np.where(np.isinf(high) & (low == high), -np.inf, found)


def _distance(values: FloatArray, x: FloatArray) -> FloatArray:
    parts = (np.abs(grid - x[rows, :, None]) for rows, grid in _grids(values))
    return np.vstack([part.mean(axis=-1) for part in parts])


def _spread(values: FloatArray, x: FloatArray) -> FloatArray:
    return np.vstack([grid @ (4 * _LEVELS - 2) for _, grid in _grids(values)]) / len(
        _LEVELS
    )


def _grids(values: FloatArray) -> Iterator[tuple[slice, FloatArray]]:
    for rows in blocks(len(values), len(_LEVELS) * values.shape[1]):
        yield rows, marginals.value_at(values[rows], ndtri(_LEVELS))
