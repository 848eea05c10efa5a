"""What turns an estimator loaded from one format into one of the next.

An estimator passes every step of its own format and of the later ones, if it is an
instance of the step's class. Steps of one format run in the order of this file. They
also get estimators that were saved unfitted, or with a model for each instance.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.saving.legacy.by_position import (
    HistoryByPosition,
    WithoutNowcasts,
)
from sktime_hdts._base.saving.legacy.covariance import ShrunkToDiagonal, TowardDiagonal
from sktime_hdts._base.tables.layout import Layout
from sktime_hdts._base.tables.links import links_frame
from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts.core.models.linear.links import Links
from sktime_hdts.forecasting import (
    AutoHDForecaster,
    CointegrationForecaster,
    SegmentForecaster,
)
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._history.exogenous import Exogenous
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._prepared import PreparedForecaster
from sktime_hdts.transformations import EigenCointegration, LamYaoFactors, PanelImputer

Step = Callable[[Any], None]
STEPS: list[tuple[int, type, Step]] = []
_CONTAINERS = {
    "pd.DataFrame": "frame",
    "pd.Series": "series",
    "np.ndarray": "array",
    "pl.DataFrame": "polars",
}


def migrates(saved_in: int, cls: type, having: str = "") -> Callable[[Step], Step]:
    """Run a step on each ``cls`` of that format or before, if it has that attribute."""

    def register(step: Step) -> Step:
        def guarded(old: Any) -> None:
            if not having or having in vars(old):
                step(old)

        STEPS.append((saved_in, cls, guarded))
        return step

    return register


# From format 1 to format 2


@migrates(1, ModelForecaster, having="_history")
def _add_calendar(old: Any) -> None:
    state, index = vars(old), old._history.index
    container = state.get("_y_metadata", {}).get("mtype", "pd.DataFrame")
    name = state.pop("_series_name", None)
    old._layout = Layout(_CONTAINERS.get(container, container), name=name)
    old._calendar, old._clock = read_calendar(index), np.arange(len(index))
    old._by_position = True
    if (exog := state.pop("_exog")) is not None:
        count = len(exog.columns)
        columns = zip(exog.columns, np.hsplit(exog.values, count), strict=True)
        found = Exogenous.of({(label, None): values for label, values in columns})
        old._exogenous = replace(found, shared=tuple(range(count)))


@migrates(1, PreparedForecaster)
def _leave_unprepared(old: Any) -> None:
    old.sp, old.prepare = 1, None
    if "_model" in vars(old):
        old.sp_ = 1


@migrates(1, AutoHDForecaster, having="weights_")
def _add_blend(old: Any) -> None:
    old.sp_ = old.sp
    steps = pd.Index([1], name="step")
    old.linear_weight_ = pd.Series([1.0], steps, name="linear_weight")
    old.outliers_ = pd.DataFrame(columns=["time", "series", "value"])


@migrates(1, SegmentForecaster, having="segmenter_")
def _add_groups(old: Any) -> None:
    old.groups_ = getattr(old.segmenter_, "groups_", [])


@migrates(1, CointegrationForecaster, having="_model")
def _add_common_trends(old: Any) -> None:
    old.n_factors_, old.corrected_ = 0, None


@migrates(1, EigenCointegration, having="coint_rank_")
def _add_rule(old: Any) -> None:
    old.rule_ = old.rank


@migrates(1, LamYaoFactors)
def _add_rotation(old: Any) -> None:
    vars(old).setdefault("rotation", None)


# From format 2 to format 3


@migrates(2, ModelForecaster, having="_history")
def _gather_history(old: Any) -> None:
    state, rows = vars(old), old._history
    kind = HistoryByPosition if state.pop("_by_position", False) else History
    old._history = kind(
        type(old).__name__,
        bool(old.get_tag("capability:missing_values")),
        rows.values,
        rows.index,
        rows.columns,
        state.pop("_layout"),
        state.pop("_calendar"),
        state.pop("_clock"),
        max(int(rows.index.searchsorted(old.cutoff[0], side="right")), 1),
        state.pop("_exogenous", None),
    )
    state.setdefault("_fitted_until", rows.index[:0])  # format 1 did not record it
    if not state.pop("_nowcasts", False):
        old._model = WithoutNowcasts(old._model)


@migrates(2, CointegrationForecaster, having="coint_rank_")
def _add_no_partners(old: Any) -> None:
    old.links_ = links_frame(Links.none(), old._history.columns)


@migrates(2, AutoHDForecaster, having="weights_")
def _add_no_links(old: Any) -> None:
    old.links_, old._gain = links_frame(Links.none(), old._history.columns), None


@migrates(2, ModelForecaster, having="_model")
def _keep_covariance(old: Any) -> None:
    if not isinstance(old._model, ShrunkToDiagonal):
        old._model = ShrunkToDiagonal(old._model)


@migrates(2, PanelImputer, having="_imputation")
def _keep_imputers_covariance(old: Any) -> None:
    old._imputation = replace(old._imputation, rule=TowardDiagonal())
