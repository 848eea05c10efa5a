"""What a forecaster says about shocks: their effects, and their shares of its errors."""

import itertools
import warnings
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from sktime_hdts._base.linear_part import require_linear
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

if TYPE_CHECKING:
    from sktime_hdts.forecasting._base import ModelForecaster


def read_coverage(coverage: Any) -> list[float]:
    """One level, several, or none, as a checked list."""
    if coverage is None:
        return []
    levels = list(coverage) if np.ndim(coverage) == 1 and len(coverage) else [coverage]
    for level in levels:
        check_probability("coverage", level)
    return list(dict.fromkeys(map(float, levels)))


class ResponseMixin:
    """Impulse responses and variance decompositions of a ``ModelForecaster``."""

    _has_linear_part = True

    def impulse_response(
        self,
        steps: int,
        shocks: Any = None,
        kind: str = "generalized",
        coverage: Any = None,
        n_boot: int = 199,
        random_state: RandomState = 0,
    ) -> pd.DataFrame:
        """How every series moves after a surprise in one, in the data's own units.

        Parameters
        ----------
        steps : int
            The last step. The surprise comes at step 0.
        shocks : label or list of labels, optional
            The series that are surprised, one at a time; by default all.
        kind : {"generalized", "orthogonal", "unit"}, default="generalized"
            ``"generalized"``: the series moves by one standard deviation, and the
            others as they usually move with it. ``"orthogonal"``: Cholesky shocks, which
            at step 0 move only later columns. ``"unit"``: it moves by 1, and at step 0
            no other does.
        coverage : float or list of float, optional
            Return pointwise bands of this coverage instead of the responses. They come
            from refitting the forecaster on ``n_boot`` panels simulated from itself.
        n_boot : int, default=199
        random_state : int or Generator, default=0

        Returns
        -------
        DataFrame
            Rows are (step, shock) and columns are series. With ``coverage``, columns are
            (series, coverage, "lower" or "upper").

        References
        ----------
        Pesaran and Shin (1998), "Generalized impulse response analysis in linear
        multivariate models", Economics Letters 58.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y).impulse_response(10, shocks=y.columns[0]).shape
        (11, 5)
        """
        this = cast("ModelForecaster", self)
        model = self._linear_part("impulse_response")
        check_integer("steps", steps, 0)
        check_choice("kind", kind, ["generalized", "orthogonal", "unit"])
        levels, columns = read_coverage(coverage), this._history.columns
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
            draws = self._redrawn(kind, series, steps + 1, n_boot, rng)
            found = symmetric_bands(found, draws, levels)
            parts = [
                columns.to_flat_index(),
                pd.Index(levels),
                pd.Index(["lower", "upper"]),
            ]
            codes = np.indices([len(part) for part in parts]).reshape(3, -1)
            columns = pd.MultiIndex(parts, codes)
        return pd.DataFrame(found.reshape(len(index), -1), index, columns)

    def variance_decomposition(
        self, steps: int, kind: str = "generalized"
    ) -> pd.DataFrame:
        """The share of each series' forecast error variance that is due to each shock.

        With under ten rows a series, the shocks' covariance is shrunk toward its
        diagonal, since chance correlations would otherwise add up to large shares.

        Parameters
        ----------
        steps : int
            The horizon of the forecasts; 1 counts only the shocks' immediate effects.
        kind : {"generalized", "orthogonal"}, default="generalized"
            As in ``impulse_response``. Generalized shocks overlap, so their shares are
            rescaled to sum to 1. Orthogonal shares depend on the order of the columns.

        Returns
        -------
        DataFrame, series × shock
            Each row sums to 1.

        References
        ----------
        Diebold and Yilmaz (2012), "Better to give than to receive: predictive directional
        measurement of volatility spillovers", International Journal of Forecasting 28.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y).variance_decomposition(10).sum(axis=1).round(6).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0]
        """
        model = self._linear_part("variance_decomposition")
        check_integer("steps", steps, 1)
        check_choice("kind", kind, ["generalized", "orthogonal"])
        columns = cast("ModelForecaster", self)._history.columns
        require_memory(
            8 * 8 * len(columns) ** 2,
            f"The variance decomposition of {len(columns):,} series",
            "Use impulse_response with a few shocks, or fit on fewer series.",
        )
        shocks = columns if columns.nlevels > 1 else columns.rename("shock")
        return pd.DataFrame(variance_shares(model, kind, steps), columns, shocks)

    def _fit_linear(self, panel: Panel, exog: Covariates) -> Model:
        """As ``_fit_model``, though only the linear part is needed."""
        return cast("ModelForecaster", self)._fit_model(panel, exog)

    def _linear_part(self, method: str) -> Model:
        """The fitted model, if its responses are the forecaster's own."""
        this = cast("ModelForecaster", self)
        this._require_one_panel(method)
        require_linear(this, method)
        return this._model

    def _redrawn(
        self,
        kind: str,
        series: IntArray,
        steps: int,
        n_boot: int,
        rng: np.random.Generator,
    ) -> FloatArray:
        """(n_boot, steps, shocks, p) responses of refits to simulated training rows."""
        this = cast("ModelForecaster", self)
        history, rows = this._known(), slice(len(this._model.shocks()[0]))
        index, clone = history.index[rows], this.clone()
        exog = this._covariates(index, None)
        panels = simulate(this._model, history.values[rows], exog, rng)
        draws = []
        # Any warning would be about made-up data.
        with show_progress("Response bands"), warnings.catch_warnings(action="ignore"):
            for values in counted(itertools.islice(panels, n_boot), n_boot):
                refit = clone._fit_linear(Panel(values, index, history.columns), exog)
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
