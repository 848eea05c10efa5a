"""Forecast from the rows since the last break."""

from dataclasses import replace
from typing import Any

from sktime.detection.base import BaseDetector
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.parameters import check_integer
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.composition import Since
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.preparation.regressors import fit_effects
from sktime_hdts.detection import SparsifiedBinarySegmentation
from sktime_hdts.forecasting._auto_hd import AutoHDForecaster
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._inner import (
    check_forecaster,
    fit_inner,
    fixed_steps,
    inherited_tags,
)


class RegimeForecaster(ModelForecaster):
    """Look for structural breaks, and fit a forecaster to the rows since the last one.

    ``update`` searches again, unless ``update_params=False``. There are no in-sample
    predictions for the rows that were left out.

    Parameters
    ----------
    forecaster : sktime forecaster, optional
        The default is ``AutoHDForecaster()``. A forecaster from another package
        receives the data with an integer index and generic column names, and is
        refitted at every ``update``. Its intervals are normal, with the variances that
        it predicts.
    detector : sktime change-point detector, optional
        The default is ``SparsifiedBinarySegmentation(random_state=0)``, which finds
        breaks in the covariance. With the default, a clear level shift also starts a
        new regime, unless there are regressors that might explain it.
    min_length : int, default=50
        The smallest number of rows to fit to, even if some are from before the break.

    Attributes
    ----------
    detector_ : sktime detector
        The fitted detector.
    start_ : int
        The position of the first row that was used.

    References
    ----------
    Pesaran, M. H. and Timmermann, A. (2007). Selection of estimation window in the presence
    of breaks. Journal of Econometrics 137, 134-161.

    Examples
    --------
    >>> from sktime_hdts import RegimeForecaster
    >>> from sktime_hdts.datasets import make_breaks
    >>> y = make_breaks("M1.1", n_series=20, share=0.5, random_state=0).data
    >>> abs(RegimeForecaster().fit(y).start_ - 838) < 10
    True
    """

    def __init__(
        self,
        forecaster: BaseForecaster | None = None,
        detector: BaseDetector | None = None,
        min_length: int = 50,
    ) -> None:
        self.forecaster = forecaster
        self.detector = detector
        self.min_length = min_length
        super().__init__()

    def __dynamic_tags__(self) -> None:
        self.set_tags(**inherited_tags(self.forecaster))

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        check_forecaster("forecaster", self.forecaster)
        check_integer("min_length", self.min_length, 4)
        detector = self.detector
        if detector is None:
            detector = SparsifiedBinarySegmentation(random_state=0, progress=False)
            detector.set_config(warnings="off")
        if not isinstance(detector, BaseDetector):
            raise ValueError(
                f"detector must be None or an sktime detector; got {detector!r}."
            )
        self.detector_, self.start_ = detector.clone(), 0
        latest = len(panel.index) - self.min_length
        if latest > 0:
            y = panel.to_frame()
            breaks = list(self.detector_.fit(y).predict_points(y)["ilocs"])
            if self.detector is None and not exog.n_regressors:
                breaks += self.detector_._shift_rows
            self.start_ = min(int(max(breaks, default=0)), latest)
        rows = slice(self.start_, None)
        recent = Panel(panel.values[rows], panel.index[rows], panel.columns)
        forecaster = AutoHDForecaster() if self.forecaster is None else self.forecaster
        exog, steps = exog[rows], fixed_steps(self, panel)
        if isinstance(forecaster, ModelForecaster) or not exog.own.shape[1]:
            return Since(self.start_, fit_inner(forecaster, recent, exog, steps))
        # sktime has no way to give each column its own regressors.
        effects = fit_effects(recent.values, exog, ())
        left = replace(recent, values=effects.remove(recent.values, exog))
        inner = fit_inner(forecaster, left, exog.clock_only(), steps)
        return effects.restore(Since(self.start_, inner))

    def _describe(self) -> Blocks:
        rows = len(self._history.index) - self.start_
        return [
            *super()._describe(),
            f"The forecaster uses the last {rows} rows, from "
            f"{self._history.index[self.start_]} on.",
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        from sktime.forecasting.naive import NaiveForecaster

        detector = SparsifiedBinarySegmentation(scales=1, random_state=1)
        return [
            {"min_length": 10},
            {"forecaster": NaiveForecaster(), "detector": detector, "min_length": 20},
        ]
