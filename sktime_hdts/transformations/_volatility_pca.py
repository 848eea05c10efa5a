"""Principal components of a volatility process."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.parameters import check_integer, import_extra
from sktime_hdts._base.tables.panel import Panel, stack_matrices
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    centre,
    descending_eigh,
    standardize,
)
from sktime_hdts.core.numerics.autocovariance import lagged_covariance
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.numerics.whitening import whiten
from sktime_hdts.core.reductions.time_series_pca import rotate
from sktime_hdts.core.reductions.volatility_pca import Garch, volatility_energy
from sktime_hdts.transformations._segmenter import Segmenter

#: Keeps a variance positive through a run of zero returns.
_SMALLEST_OMEGA = 1e-8


class VolatilityPCA(Segmenter):
    """Transform returns into groups of components that are conditionally uncorrelated.

    Use it to forecast the changing covariance matrix of several assets. Each component
    gets a GARCH(1,1) model from the ``arch`` package, and components are grouped by the
    cross-correlations of their standardised residuals. ``predict_covariance`` combines
    the components' variance forecasts into a covariance matrix of the returns. The
    method is in section 5 of the preprint of Chang, Guo and Yao (2018).

    Parameters
    ----------
    lags : int, default=5
        The number of past rows on which the conditional covariance may depend.
    grouping : {"max", "fdr"}, default="max"
        How to decide which pairs of components share a group, as in ``TimeSeriesPCA``.
        Only ``"fdr"`` can leave every component in a group by itself.
    max_cross_lag : int, default=10
        The largest lead or lag at which cross-correlations are measured.
    fdr_level : float, default=0.01
        The false discovery rate for ``grouping="fdr"``.
    n_pairs : int, optional
        Connect this many of the most correlated pairs, instead of using ``grouping``.
    groups : list of lists of int, optional
        Your own groups, as component positions.

    Attributes
    ----------
    unmixing_ : DataFrame of shape (n_components, n_series)
        The weights of each component. The components are uncorrelated, and have unit
        variance.
    groups_ : list of lists of int
        The positions of the components in each group.
    pair_strength_ : DataFrame of shape (n_components, n_components)
        The largest absolute cross-correlation of each pair's standardised residuals.
    n_pairs_ : int or None
        The number of connected pairs, or None if you passed ``groups``.
    garch_ : DataFrame of shape (n_components, 3)
        Each component's GARCH parameters ``omega``, ``alpha`` and ``beta``. If the
        estimation did not converge, ``alpha`` and ``beta`` are 0, so the variance is
        constant.

    References
    ----------
    Chang, Guo and Yao (2018), "Principal component analysis for second-order
    stationary vector time series", Annals of Statistics 46, and §5 of its preprint.

    Examples
    --------
    >>> from sktime_hdts import VolatilityPCA
    >>> from sktime_hdts.datasets import make_volatility
    >>> y = make_volatility(n_rows=500, n_series=3, random_state=0).data
    >>> VolatilityPCA().fit(y).predict_covariance(fh=[1, 2]).shape
    (6, 3)
    """

    _tags = {"python_dependencies": "arch"}

    def __init__(
        self,
        lags: int = 5,
        grouping: str = "max",
        max_cross_lag: int = 10,
        fdr_level: float = 0.01,
        n_pairs: int | None = None,
        groups: Sequence[Sequence[int]] | None = None,
    ) -> None:
        self.lags = lags
        self.grouping = grouping
        self.max_cross_lag = max_cross_lag
        self.fdr_level = fdr_level
        self.n_pairs = n_pairs
        self.groups = groups
        super().__init__()

    def predict_covariance(
        self, fh: int | Sequence[int] = 1, X: Any = None
    ) -> pd.DataFrame:
        """The conditional covariance of the returns, some steps ahead.

        Each component has its GARCH variance. Within a group, the standardised
        components keep their sample correlation; between groups there is none.

        Parameters
        ----------
        fh : int or list of int, default=1
            Steps after the last row. As in sktime, an integer h means 1 to h.
        X : DataFrame, optional
            The returns to condition on, up to the present; by default those of ``fit``.

        Returns
        -------
        DataFrame
            Rows are (step, series) and columns are series.
        """
        self.check_is_fitted()
        steps = (
            np.arange(1, fh + 1)
            if isinstance(fh, int | np.integer)
            else np.atleast_1d(fh)
        )
        for step in steps.tolist() or [None]:
            check_integer("each step of fh", step, 1)
        p = len(self._columns)
        require_memory(
            8 * 3 * len(steps) * p**2, "These covariances", "Ask for fewer steps."
        )
        following = self._following
        if X is not None:
            values = self._read(X).aligned(self._columns, self._name, "X").values
            following = self._garch.filter(self._projection.encode(values))[-1]
        deviations = np.sqrt(self._garch.forecast(following, steps.max())[steps - 1])
        mixing = deviations[:, :, None] * self._projection.decoder
        matrices = mixing.swapaxes(1, 2) @ self._correlation @ mixing
        return stack_matrices(matrices, pd.Index(steps, name="step"), self._columns)

    def _fit_projection(self, panel: Panel, regressors: Any) -> Projection:
        self._require_tall(panel, "LamYaoFactors first")
        self._check_segmentation(panel)
        centred, mean = centre(panel.values)
        whitening = whiten(centred)
        lags = self._usable_lags(self.lags, panel)
        energy = volatility_energy(centred @ whitening.forward, lags)
        projection = rotate(whitening, descending_eigh(energy)[1], mean)
        components = centred @ projection.encoder
        parameters = np.array([_fit_garch(series) for series in components.T])
        self._garch = Garch(*parameters.T)
        variances = self._garch.filter(components)
        shocks = components / np.sqrt(variances[:-1])
        self._segment(projection, shocks)
        self.garch_ = pd.DataFrame(
            parameters, self.unmixing_.index, ["omega", "alpha", "beta"]
        )
        correlation = lagged_covariance(standardize(shocks)[0], 0)
        self._following, self._correlation = variances[-1], np.eye(len(correlation))
        for group in self.groups_:
            block = np.ix_(np.array(group), np.array(group))
            self._correlation[block] = correlation[block]
        return projection

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [{}, {"lags": 2, "grouping": "fdr"}]


def _fit_garch(series: FloatArray) -> FloatArray:
    """omega, alpha and beta of a centred series of unit variance."""
    arch = import_extra("arch", "volatility", "VolatilityPCA")
    with warnings.catch_warnings():  # arch changes the filters
        fit = arch.arch_model(series, mean="Zero", rescale=False).fit(
            disp="off", show_warning=False
        )
    if fit.convergence_flag != 0:
        return np.array([1.0, 0.0, 0.0])  # a constant variance
    return np.maximum(fit.params.to_numpy(), [_SMALLEST_OMEGA, 0, 0])
