"""The CP factor model for matrix time series."""

import math
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.parameters import (
    check_choice,
    check_integer,
    check_threshold,
    warn_if_set,
)
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, centre
from sktime_hdts.core.numerics.autocovariance import resolve_threshold
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.numerics.regression import least_squares
from sktime_hdts.core.reductions.matrix_cp import Settings, estimate_cp, summary_series
from sktime_hdts.transformations._base import FactorTransformer

_THRESHOLDS = ("threshold", "refined_threshold", "unified_threshold")
#: The options that each method has no use for.
_IGNORED = {
    "unified": ["refined_threshold"],
    "refined": ["unified_lags", "unified_threshold"],
    "direct": ["lags", "unified_lags", "refined_threshold", "unified_threshold"],
}
_WARNINGS = {
    "complex": "found complex conjugate factors. Each pair is given as its real and "
    "imaginary parts, which fit the same values but are not rank-one factors.",
    "unidentified": "cannot identify the row and column loadings at these ranks, so they "
    "are None. loadings_ spans the factor space, and forecasts are not affected.",
}


class MatrixCPFactors(FactorTransformer):
    """Find interpretable factors of series that form a grid, such as regions × products.

    At each time the data form a p × q matrix Yₜ = A·diag(xₜ)·B′ + white noise, which is
    a CP tensor decomposition. Each factor has one loading per matrix row, in A, and one
    per matrix column, in B. These are normally unique up to order and sign. The
    estimators are those of Chang, He, Yang and Yao (2023) and Chang, Du, Huang and Yao
    (2024).

    Parameters
    ----------
    shape : (int, int), optional
        The shape of the matrix, if the data's columns list its cells row by row. One of
        the sizes may be −1. Without ``shape``, the columns must be a MultiIndex with
        the two levels (matrix row, matrix column).
    method : {"unified", "refined", "direct"}, default="unified"
        The estimator. Only ``"unified"`` allows more factors than the rank of A or B.
        ``"direct"`` is the least accurate.
    n_factors : int, optional
        The number of factors. By default it is estimated from eigenvalue ratios.
    ranks : (int, int), optional
        For ``"unified"``, the ranks of A and B. By default they are estimated too.
    lags : int, default=20
        The number of lags used to estimate the column spaces of A and B. ``"direct"``
        always uses two.
    unified_lags : int, default=10
        For ``"unified"``, the number of lags used to find the factors within those
        spaces.
    xi : Series or array of shape (n_rows,), optional
        A summary series that is correlated with all the factors. The default is the
        average of the leading principal components of the uncentred data, so centre the
        data first if their mean is far from zero. An array must be in time order.
    threshold, refined_threshold, unified_threshold : None, "auto" or float
        Covariances smaller than these are set to zero. ``threshold`` applies to the
        covariances with ``xi``, and the other two to the second step of their method.
        ``"auto"`` is 2·sqrt(log(p·q) / n). All three depend on the data's units.

    Attributes
    ----------
    n_factors_ : int
        The number of factors.
    ranks_ : (int, int)
        The ranks of A and B.
    loadings_ : DataFrame of shape (n_series, n_factors)
        The loading of each cell, which is its row's loading times its column's.
    row_loadings_ : DataFrame of shape (p, n_factors), or None
        A, with columns of unit length. It is None if ``status_`` is ``"unidentified"``.
    column_loadings_ : DataFrame of shape (q, n_factors), or None
        B, in the same form.
    status_ : {"identified", "complex", "unidentified"}
        ``"complex"`` means that two factors are complex conjugates, and are given as
        their real and imaginary parts. ``"unidentified"`` means that the ranks are too
        low for A and B to be unique. Both come with a warning.
    xi_ : Series of shape (n_rows,)
        The summary series that was used.

    References
    ----------
    Chang, He, Yang and Yao (2023), "Modelling matrix time series via a tensor
    CP-decomposition", Journal of the Royal Statistical Society B 85.

    Chang, Du, Huang and Yao (2024), "Identification and estimation for matrix time
    series CP-factor models", arXiv:2410.05634.

    Examples
    --------
    >>> from sktime_hdts import MatrixCPFactors
    >>> from sktime_hdts.datasets import make_matrix_factors
    >>> MatrixCPFactors().fit(make_matrix_factors(random_state=0).data).ranks_
    (3, 3)
    """

    _allows_rescaling = False

    def __init__(
        self,
        shape: tuple[int, int] | None = None,
        method: str = "unified",
        n_factors: int | None = None,
        ranks: tuple[int, int] | None = None,
        lags: int = 20,
        unified_lags: int = 10,
        xi: Any = None,
        threshold: float | str | None = None,
        refined_threshold: float | str | None = None,
        unified_threshold: float | str | None = None,
    ) -> None:
        self.shape = shape
        self.method = method
        self.n_factors = n_factors
        self.ranks = ranks
        self.lags = lags
        self.unified_lags = unified_lags
        self.xi = xi
        self.threshold = threshold
        self.refined_threshold = refined_threshold
        self.unified_threshold = unified_threshold
        super().__init__()

    def _fit_projection(self, panel: Panel, regressors: Any) -> Projection:
        self._require_variation(panel)
        rows, columns, cells = self._layout(panel.columns)
        settings = self._settings(panel, (len(rows), len(columns)))
        size = min(panel.values.shape)
        require_memory(
            8 * 3 * size**2, f"{self._name} of this size", "Pass your own xi."
        )
        in_order = (cells == np.arange(len(cells))).all()
        flat = panel.values if in_order else panel.values[:, cells.argsort()]
        xi = summary_series(flat)[0] if self.xi is None else self._given_xi(panel)
        found = estimate_cp(flat.reshape(-1, len(rows), len(columns)), xi, settings)
        if found.status in _WARNINGS:
            warn(f"{self._name} {_WARNINGS[found.status]}", estimator=self)
        loadings = found.loadings[cells]
        self.n_factors_, self.ranks_ = loadings.shape[1], found.ranks
        names = self._latent_names(self.n_factors_)
        self.loadings_ = pd.DataFrame(loadings, panel.columns, names)
        self.row_loadings_, self.column_loadings_ = (
            None if side is None else pd.DataFrame(side, labels, names)
            for side, labels in ((found.rows, rows), (found.columns, columns))
        )
        self.status_ = found.status
        self.xi_ = pd.Series(xi, panel.index, name="xi")
        encoder = loadings @ least_squares(loadings.T @ loadings, np.eye(len(names)))
        return Projection(centre(panel.values)[1], encoder, loadings.T)

    def _layout(self, labels: pd.Index) -> tuple[pd.Index, pd.Index, IntArray]:
        """The matrix's row and column labels, and each series' row-major position."""
        if self.shape is None:
            if labels.nlevels != 2:
                raise ValueError(
                    f"{self._name} needs to know the matrix that the series form. Give "
                    "the columns two levels, (matrix row, matrix column), or pass "
                    "shape=(rows, columns)."
                )
            (i, rows), (j, columns) = (
                labels.get_level_values(k).factorize() for k in (0, 1)
            )
            if len(rows) * len(columns) != len(labels):
                absent = pd.MultiIndex.from_product([rows, columns]).difference(labels)
                raise ValueError(
                    f"{self._name} needs every cell of the matrix, and {name_some(absent)} "
                    "are absent. Drop their row or column, or use LamYaoFactors."
                )
            return rows, columns, i * len(columns) + j
        try:
            p, q = np.empty(len(labels)).reshape(self.shape).shape
        except (TypeError, ValueError):
            raise ValueError(
                f"shape must be (rows, columns) with a product of {len(labels)}, the "
                f"number of series; got {self.shape!r}."
            ) from None
        return pd.RangeIndex(p), pd.RangeIndex(q), np.arange(len(labels))

    def _settings(self, panel: Panel, shape: tuple[int, int]) -> Settings:
        check_choice("method", self.method, ["unified", "refined", "direct"])
        check_integer("n_factors", self.n_factors, 1, optional=True)
        check_integer("lags", self.lags, 1)
        check_integer("unified_lags", self.unified_lags, 1)
        for name in _THRESHOLDS:
            check_threshold(name, getattr(self, name))
        warn_if_set(self, _IGNORED[self.method], f'method is "{self.method}"')
        ranks = self._checked_ranks(shape)
        low, high = 1, min(shape)
        if self.method == "unified":
            low, high = max(ranks or [1]), math.prod(ranks or shape)
        if self.n_factors is not None and not low <= self.n_factors <= high:
            raise ValueError(
                f"n_factors must be from {low} to {high} for method={self.method!r} with "
                f"shape {shape} and ranks={ranks}; got {self.n_factors}."
            )
        first, second, third = (
            resolve_threshold(getattr(self, name), *panel.values.shape)
            for name in _THRESHOLDS
        )
        lags, unified_lags = (
            self._usable_lags(k, panel) for k in (self.lags, self.unified_lags)
        )
        return Settings(
            self.method,
            lags,
            unified_lags,
            self.n_factors,
            ranks,
            (first, second, third),
        )

    def _checked_ranks(self, shape: tuple[int, int]) -> tuple[int, int] | None:
        if self.ranks is None:
            return None
        if self.method != "unified":
            raise ValueError(
                'ranks is for method="unified"; the others take n_factors.'
            )
        if np.shape(self.ranks) != (2,) or not all(
            isinstance(rank, Integral) and 1 <= rank <= size
            for rank, size in zip(self.ranks, shape, strict=True)
        ):
            raise ValueError(
                f"ranks must be two integers from 1 up to the shape {shape}; got "
                f"{self.ranks!r}."
            )
        return int(self.ranks[0]), int(self.ranks[1])

    def _given_xi(self, panel: Panel) -> FloatArray:
        given = read_panel(self.xi, self._name, name="xi")
        values = given.values
        if hasattr(self.xi, "iloc") and panel.index.isin(given.index).all():
            values = given.at(panel.index, self._name, "xi")
        if values.shape != (len(panel.index), 1):
            raise ValueError(
                f"xi must be one series with a value for each of the {len(panel.index)} "
                f"rows; got shape {values.shape}."
            )
        return values[:, 0].copy()

    def _describe(self) -> Blocks:
        ranks = (
            f"The row and column loadings have ranks {self.ranks_}, and are "
            f"{self.status_}."
        )
        return [*super()._describe(), ranks]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {"shape": (-1, 1)},
            {"shape": (1, -1), "method": "refined", "lags": 2},
            {"shape": (-1, 1), "method": "direct"},
        ]
