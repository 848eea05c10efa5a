"""Principal component analysis for time series."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from sktime_hdts._base.parameters import (
    check_choice,
    check_flag,
    check_probability,
    check_threshold,
    warn_if_set,
)
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.numerics.arrays import FloatArray, TooFewRowsError, centre
from sktime_hdts.core.numerics.autocovariance import resolve_threshold
from sktime_hdts.core.numerics.clime import clime
from sktime_hdts.core.numerics.prewhitening import prewhiten
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.numerics.whitening import (
    Whitening,
    needs_shrinking,
    whiten,
    whiten_by_precision,
)
from sktime_hdts.core.reductions.time_series_pca import (
    silence_empty,
    time_series_components,
)
from sktime_hdts.transformations._segmenter import Segmenter


class TimeSeriesPCA(Segmenter):
    """Transform a panel into groups of components that are uncorrelated at every lag.

    Use it when stationary series may be mixtures of several unrelated processes. Each
    group can then be modelled separately, as ``SegmentForecaster`` does. This is the
    method of Chang, Guo and Yao (2018).

    ``transform`` returns ``X @ unmixing_.T``, with the most autocorrelated component
    first. ``inverse_transform`` recovers the series exactly.

    Parameters
    ----------
    lags : int, default=5
        The number of autocovariance lags used to find the components. It is capped at
        half the rows.
    grouping : {"max", "fdr"}, default="max"
        How to decide which pairs of components are connected, and so share a group.
        ``"max"`` ranks the pairs by their largest cross-correlation and cuts the
        ranking at its sharpest drop, so it connects at least one pair. ``"fdr"`` tests
        each pair, and may connect none. If there are only two components, ``"fdr"`` is
        always used.
    max_cross_lag : int, default=10
        The largest lead or lag at which cross-correlations are measured.
    fdr_level : float, default=0.01
        The false discovery rate for ``grouping="fdr"``.
    n_pairs : int, optional
        Connect this many of the most correlated pairs, instead of using ``grouping``.
    groups : list of lists of int, optional
        Your own groups, as component positions. Each component that you leave out forms
        a group by itself.
    prewhiten : bool, default=True
        Whether to filter each component with its own autoregression before measuring
        the cross-correlations.
    threshold : None, "auto" or float, default=None
        Autocovariances of the whitened panel that are smaller than this are set to
        zero. ``"auto"`` is 2·sqrt(log p / n), for p series and n rows.
    covariance : {"auto", "sample", "shrunk", "clime"}, default="auto"
        The covariance estimate used to whiten the panel. ``"shrunk"`` applies
        Ledoit-Wolf shrinkage to the correlations. ``"auto"`` is ``"shrunk"`` with fewer
        than four rows per series, and ``"sample"`` otherwise. ``"clime"`` is the sparse
        precision matrix of Cai, Liu and Luo (2011), which needs series in similar
        units.
    penalty : float, optional
        For ``covariance="clime"``, the sparsity penalty λ, between 0 and 1. By default
        it is chosen by cross-validation over five blocks of time.

    Attributes
    ----------
    unmixing_ : DataFrame of shape (n_components, n_series)
        The weights of each component. With the sample covariance, the number of
        components is the number of linearly independent series.
    groups_ : list of lists of int
        The positions of the components in each group.
    pair_strength_ : DataFrame of shape (n_components, n_components)
        The largest absolute cross-correlation of each pair of components.
    n_pairs_ : int or None
        The number of connected pairs, or None if you passed ``groups``.
    covariance_ : str
        The covariance estimate that was used.
    precision_ : DataFrame of shape (n_series, n_series)
        The sparse inverse covariance. It exists only with ``covariance="clime"``.
    penalty_ : float
        The λ that was used. It exists only with ``covariance="clime"``.

    References
    ----------
    Chang, Guo and Yao (2018), "Principal component analysis for second-order
    stationary vector time series", Annals of Statistics 46.

    Cai, Liu and Luo (2011), "A constrained ℓ₁ minimization approach to sparse
    precision matrix estimation", Journal of the American Statistical Association 106.

    Examples
    --------
    >>> from sktime_hdts import TimeSeriesPCA
    >>> from sktime_hdts.datasets import make_segments
    >>> y = make_segments(n_rows=1500, random_state=0).data
    >>> sorted(len(group) for group in TimeSeriesPCA().fit(y).groups_)
    [1, 2, 3]
    """

    def __init__(
        self,
        lags: int = 5,
        grouping: str = "max",
        max_cross_lag: int = 10,
        fdr_level: float = 0.01,
        n_pairs: int | None = None,
        groups: Sequence[Sequence[int]] | None = None,
        prewhiten: bool = True,
        threshold: float | str | None = None,
        covariance: str = "auto",
        penalty: float | None = None,
    ) -> None:
        self.lags = lags
        self.grouping = grouping
        self.max_cross_lag = max_cross_lag
        self.fdr_level = fdr_level
        self.n_pairs = n_pairs
        self.groups = groups
        self.prewhiten = prewhiten
        self.threshold = threshold
        self.covariance = covariance
        self.penalty = penalty
        super().__init__()

    def _fit_projection(self, panel: Panel, regressors: Any) -> Projection:
        check_flag("prewhiten", self.prewhiten)
        check_threshold("threshold", self.threshold)
        check_choice(
            "covariance", self.covariance, ["auto", "sample", "shrunk", "clime"]
        )
        if self.penalty is not None:
            check_probability("penalty", self.penalty)
        if self.covariance != "clime":
            warn_if_set(self, ["penalty"], 'it is for covariance="clime"')
        self._check_segmentation(panel)
        centred, mean = centre(panel.values)
        whitening = self._whiten(centred)
        projection = time_series_components(
            centred,
            mean,
            whitening,
            self._usable_lags(self.lags, panel),
            resolve_threshold(self.threshold, len(centred), len(whitening.backward)),
        )
        components = silence_empty(centred @ projection.encoder)
        self._segment(
            projection, prewhiten(components) if self.prewhiten else components
        )
        return projection

    def _whiten(self, centred: FloatArray) -> Whitening:
        n, p = len(centred), int(centred.any(axis=0).sum())
        self.covariance_ = self.covariance
        if self.covariance == "auto":
            self.covariance_ = "shrunk" if needs_shrinking(n, p) else "sample"
        if self.covariance_ == "clime":
            precision, self.penalty_ = clime(centred, self.penalty)
            self.precision_ = pd.DataFrame(precision, self._columns, self._columns)
            return whiten_by_precision(centred, precision)
        whitening = whiten(centred, shrink=self.covariance_ == "shrunk")
        if self.covariance_ == "sample" and len(whitening.backward) >= n - 1:
            raise TooFewRowsError(
                f'covariance="sample" needs more rows than series; got {n} rows and '
                f'{p} series. Use covariance="shrunk", or LamYaoFactors.'
            )
        return whitening

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {},
            {"covariance": "clime", "penalty": 0.6},
            {"lags": 2, "grouping": "fdr", "covariance": "shrunk", "threshold": "auto"},
        ]
