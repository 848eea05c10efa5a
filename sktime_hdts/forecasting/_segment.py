"""Segment, forecast each group, map back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import count_of
from sktime_hdts._base.tables.panel import Panel, numbered
from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.composition import Reduced, SideBySide, remainder_of
from sktime_hdts.core.models.linear.flattening import flatten
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import (
    FloatArray,
    IntArray,
    is_constant,
    standardize,
)
from sktime_hdts.core.numerics.factor_count import factor_weights
from sktime_hdts.core.preparation.pipeline import Preparation
from sktime_hdts.core.preparation.stationary_panel import Lags
from sktime_hdts.core.recipes.latent import (
    affords_full_var,
    fit_full_var,
    fit_groups,
    merge_groups,
    principal_components,
)
from sktime_hdts.core.reductions.time_series_pca import silence_empty
from sktime_hdts.forecasting._auto_var import AutoVAR
from sktime_hdts.forecasting._inner import inherited_tags
from sktime_hdts.forecasting._prepared import PreparedForecaster
from sktime_hdts.forecasting._reduction import (
    fit_latent,
    latent_forecaster,
    reduce_prepared,
    reduce_unprepared,
)
from sktime_hdts.transformations import TimeSeriesPCA
from sktime_hdts.transformations._segmenter import Segmenter

#: The variants that the holdout tries merge the groups to these shares of their number:
#: as found, half as many, and one. A last variant segments only the strong factors.
_MERGES = (1.0, 0.5, 0.0)
#: With fewer rows for each series than this, the default segmenter thresholds.
_ROWS_WITHOUT_THRESHOLD = 10
#: More series than this, and than there are rows, are first cut to principal components.
_MOST_SEGMENTED, _ROWS_FOR_A_COMPONENT = 200, 10


class SegmentForecaster(PreparedForecaster):
    """Split a panel into uncorrelated groups of components, and forecast each separately.

    Use it when the series are mixtures of several unrelated processes, and a full VAR
    would have too many coefficients. Estimation error can split a true group, so groups
    are merged if that improves the forecasts of the last fifth of the rows. If the
    panel has a few strong factors, it also tries segmenting only those.

    It handles trends, seasons, outliers, gaps and regressors itself. The forecast of
    each series is averaged with that of a univariate autoregression (AR), with weights
    based on their held-out errors.

    Parameters
    ----------
    segmenter : TimeSeriesPCA or VolatilityPCA, optional
        The transformer that finds the groups. The default is ``TimeSeriesPCA()``, with
        ``threshold="auto"`` if there are fewer than ten rows per series. With more
        series than rows, and more than 200, the default is applied to the leading
        principal components. Groups that you fix with ``groups`` or ``n_pairs`` are not
        merged.
    forecaster : sktime forecaster, optional
        A clone of it is fitted to each group. The default is a Bayesian VAR with
        seasonal lags. With an ``AutoVAR``, a group of one component gets a univariate
        AR. For any other forecaster, the series are cleaned and seasonally adjusted but
        not differenced, and the forecasts are not averaged with the ARs. A forecaster
        from another package is refitted at every ``update``.
    sp : "auto", float or list of float, default="auto"
        The seasonal periods in rows, such as 12 or ``[24, 168]``; 1 means no seasons.
        ``"auto"`` detects them from the index and the data.
    prepare : {"auto", None}, default="auto"
        None switches off the merging and the data preparation, apart from a regression
        on ``X``. They are also off for the published recipe, in which you pass both a
        segmenter and a full or restricted VAR, as in
        ``SegmentForecaster(TimeSeriesPCA(), AutoVAR())``.

    Attributes
    ----------
    segmenter_ : TimeSeriesPCA or VolatilityPCA
        The fitted transformer.
    groups_ : list of lists of int
        The positions of the components that are forecast together, after merging.
    ar_weights_ : Series of shape (n_series,)
        The weight of the univariate AR in each series' forecast, from 0 to 1. It exists
        only if the data are prepared.
    sp_ : int, float or list
        The seasonal periods that were used.
    outliers_ : DataFrame of shape (n_outliers, 3)
        The ``time``, ``series`` and ``value`` of each outlier that was replaced.
    events_, seasonality_, differenced_, effects_, multiplicative_
        See ``AutoHDForecaster``. These and ``outliers_`` exist only if the data are
        prepared.

    References
    ----------
    Chang, J., Guo, B. and Yao, Q. (2018). Principal component analysis for second-order
    stationary vector time series. Annals of Statistics 46, 2094-2124.

    Examples
    --------
    >>> from sktime_hdts import SegmentForecaster
    >>> from sktime_hdts.datasets import make_segments
    >>> y = make_segments(n_rows=500, random_state=0).data
    >>> SegmentForecaster().fit(y).predict(fh=[1, 2]).shape
    (2, 6)
    """

    def __init__(
        self,
        segmenter: Segmenter | None = None,
        forecaster: BaseForecaster | None = None,
        sp: SeasonalPeriod = "auto",
        prepare: str | None = "auto",
    ) -> None:
        self.segmenter = segmenter
        self.forecaster = forecaster
        self.sp = sp
        self.prepare = prepare
        super().__init__()

    def __dynamic_tags__(self) -> None:
        self.set_tags(**inherited_tags(self.forecaster))
        self.set_tags(**{"capability:missing_values": self._prepares()})

    def _is_published_recipe(self) -> bool:
        structure = getattr(self.forecaster, "structure", None)
        return self.segmenter is not None and structure in ("full", "restricted")

    def _n_variants(self) -> int:
        fixed = (getattr(self.segmenter, name, None) for name in ("groups", "n_pairs"))
        return 1 if any(value is not None for value in fixed) else len(_MERGES) + 1

    def _fit_prepared(self, prepared: Preparation, panel: Panel) -> Model:
        return reduce_prepared(self, self._reduce, prepared, panel, self._n_variants())

    def _fit_unprepared(self, panel: Panel, exog: Covariates) -> Model:
        return reduce_unprepared(self, self._reduce, panel, exog)

    def _reduce(
        self, panel: Panel, lags: Lags | None, variants: Sequence[int]
    ) -> list[Model]:
        n, p = panel.values.shape
        merges = [variant for variant in variants if variant < len(_MERGES)]
        if lags is None or self.segmenter is not None:
            return self._segment(panel, lags, merges)
        models = []
        if merges and p <= max(n, _MOST_SEGMENTED):
            models = self._segment(panel, lags, merges)
        elif merges:
            count = max(n // _ROWS_FOR_A_COMPONENT, 1)
            models = self._segment_leading(panel, lags, merges, count)
        # Whitening all series would bury a few strong factors in noise.
        if len(_MERGES) in variants:
            count = factor_weights(standardize(panel.values)[0]).shape[1]
            if count or not merges:
                models += self._segment_leading(panel, lags, [1], max(count, 1))
        return models

    def _segment_leading(
        self, panel: Panel, lags: Lags, variants: Sequence[int], count: int
    ) -> list[Model]:
        """Segment the first principal components, and give what they leave its own ARs."""
        leading = principal_components(panel.values, count)[0]
        if not len(leading.decoder):
            return self._segment(panel, lags, variants)
        latent = leading.encode(panel.values)
        remainder = lags.fit_own(remainder_of(leading, panel.values, latent))
        components = Panel(latent, panel.index, numbered("principal", latent.shape[1]))
        models = self._segment(components, lags, variants)
        return [Reduced(leading, flatten(model), remainder) for model in models]

    def _segment(
        self, panel: Panel, lags: Lags | None, variants: Sequence[int]
    ) -> list[Model]:
        self.segmenter_ = self._new_segmenter(panel)
        self.groups_: list[list[int]] = []
        if is_constant(panel.values).all():
            return [fit_series_ar(panel.values, 0) for _ in variants]
        projection = self.segmenter_.fit(panel.to_frame())._projection
        components = silence_empty(projection.encode(panel.values))
        live = ~is_constant(components)
        strength = self.segmenter_.pair_strength_.to_numpy()
        models: list[Model] = []
        latent: Model
        for variant in variants:
            self.groups_ = merge_groups(
                self.segmenter_.groups_, strength, _MERGES[variant]
            )
            groups = [np.array(group)[live[group]] for group in self.groups_]
            if lags is not None and self.forecaster is None:
                is_whole = not _MERGES[variant] and affords_full_var(components)
                latent = (
                    fit_full_var(components)
                    if is_whole
                    else fit_groups(components, groups, lags)
                )
            else:
                latent = self._fit_given(components, groups, panel)
            models.append(Reduced(projection, latent))
        return models

    def _new_segmenter(self, panel: Panel) -> Segmenter:
        if self.segmenter is None:
            wide = len(panel.index) < _ROWS_WITHOUT_THRESHOLD * len(panel.columns)
            return TimeSeriesPCA(threshold="auto" if wide else None)
        if not isinstance(self.segmenter, Segmenter):
            raise ValueError(
                "segmenter must be None, a TimeSeriesPCA or a VolatilityPCA; got "
                f"{self.segmenter!r}."
            )
        return self.segmenter.clone()

    def _fit_given(
        self, components: FloatArray, groups: list[IntArray], panel: Panel
    ) -> Model:
        forecaster = latent_forecaster(self, AutoVAR(structure="shrunk"))
        alone = np.array([g[0] for g in groups if len(g) == 1], dtype=np.intp)
        jobs: list[tuple[Any, IntArray]] = [
            (forecaster, g) for g in groups if len(g) > 1
        ]
        if isinstance(forecaster, AutoVAR):
            jobs.append((forecaster.clone().set_params(structure="diagonal"), alone))
        else:
            jobs += [(forecaster, single) for single in alone[:, None]]
        empty = np.flatnonzero(is_constant(components))
        jobs.append((AutoVAR(0, structure="diagonal"), empty))
        jobs = [(chosen, group) for chosen, group in jobs if len(group)]
        models = [fit_latent(self, f, components[:, group], panel) for f, group in jobs]
        return SideBySide(tuple(models), tuple(group for _, group in jobs))

    def _describe_model(self) -> Blocks:
        return [
            *(self.segmenter_._describe() if self.segmenter_.is_fitted else []),
            f"The components are forecast in {count_of(len(self.groups_), 'group')}, "
            "after any merging of related groups.",
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        from sktime.forecasting.naive import NaiveForecaster

        return [
            {},
            {"segmenter": TimeSeriesPCA(n_pairs=1), "forecaster": NaiveForecaster()},
        ]
