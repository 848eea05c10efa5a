"""The base of the forecasters that can learn what series share once, and reuse it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.estimator import all_or_nothing
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.sktime_private import forget_fit, pretrain_and_track, set_horizon
from sktime_hdts._base.tables.layout import time_last, to_pandas
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts._base.time.calendar import Calendar, read_calendar
from sktime_hdts._base.time.labels import has_dates, to_stamps
from sktime_hdts._base.time.seasons import SeasonalPeriod, read_seasons
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import IntArray
from sktime_hdts.core.numerics.constants import MOST_SAMPLED
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.periods import supported_periods
from sktime_hdts.core.preparation.seasons import Seasons
from sktime_hdts.core.recipes.new_series import WithNewSeries
from sktime_hdts.core.recipes.shared import Shared, UnlikeSeriesError
from sktime_hdts.forecasting._base import FEWEST_ROWS, ModelForecaster
from sktime_hdts.forecasting._history.exogenous import Coding
from sktime_hdts.forecasting._history.exogenous_table import ExogenousTable
from sktime_hdts.forecasting._history.history import History
from sktime_hdts.forecasting._history.regressors import table_beside
from sktime_hdts.forecasting._new_series import fit_new_series

#: Pretraining reads so many series, which is about all that the parts of a fit sample.
_MOST_SERIES = 2 * MOST_SAMPLED
#: To sktime a table with fewer columns is one multivariate series, and no panel.
_FEWEST_COLUMNS = 3


@dataclass(frozen=True, repr=False)
class Pretrained:
    """What was learned, and from rows of which kind."""

    shared: Shared
    calendar: Calendar
    index: pd.Index  # of the rows in the training sample
    regressors: list[Any]
    n_series: int
    coding: Coding = ()

    def __repr__(self) -> str:
        return f"{self.n_series} series up to {self.index[-1]}"

    def reaches(self, labels: pd.Index) -> bool:
        """Whether its rows go on to the first of ``labels``, if those are of their kind."""
        alike = has_dates(labels) == has_dates(self.index)
        return alike and bool(to_stamps(self.index)[-1] >= to_stamps(labels)[0])

    def sample(self) -> pd.DataFrame:
        """The training sample, which has no events or effects."""
        return pd.DataFrame(self.shared.quantiles.training.values, self.index)


class PretrainableForecaster(ModelForecaster):
    """A subclass implements ``_fit_sharing``."""

    _tags = {"capability:missing_values": True, "capability:pretrain": True}

    sp: SeasonalPeriod
    pretrained_: Pretrained
    #: What the last fit learned or reused; None in a file of an earlier format.
    _shared: Shared | None = None
    _is_reusing = False

    def _fit_sharing(
        self, panel: Panel, exog: Covariates, earlier: Shared | None
    ) -> tuple[Model, Shared]:
        """As ``_fit_model``, with what an ``earlier`` panel's series share, or else these."""
        raise NotImplementedError

    @all_or_nothing
    def pretrain(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Learn what series share, so that a later ``fit`` to any series can reuse it.

        That is the seasonal periods and patterns, the quantile regressions, the priors
        of the lags and of the regressors' effects, and the weights and widths that a fit
        would find on held-out rows. ``fit`` then estimates only each series' own
        coefficients, and the links between the series that it is given.
        ``clone``, ``update`` and saving keep what was learned; ``reset`` and
        ``set_params`` forget it.

        Parameters
        ----------
        y : sktime collection, or a DataFrame or array of at least three series
            Series like the later ones, with the same frequency. A sample of 2,000 is
            enough. A second call learns from these and a sample of the earlier ones.
        X : DataFrame, array or collection, optional
            Their regressors. A later ``fit`` with the same ones borrows their effects.
        fh : int, list or ForecastingHorizon, optional
            How far ahead to learn now. Later steps are learned when they are needed.

        Returns
        -------
        self

        Examples
        --------
        >>> from sktime_hdts import AutoHDForecaster
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=100, n_series=40, random_state=0).data
        >>> forecaster = AutoHDForecaster().pretrain(y.iloc[:, :30])
        >>> forecaster.fit(y.iloc[:, 30:]).predict(fh=[1, 2]).shape
        (2, 10)
        """
        rows = _read_series(y, self._name)
        table = table_beside(X, y, rows, self._name)
        forget_fit(self)
        return pretrain_and_track(self, y=rows, X=table, fh=fh)

    def _pretrain(
        self, y: Panel, X: ExogenousTable | None = None, fh: Any = None
    ) -> Self:
        learner = self.clone().reset()
        history = History.of(y, X, self._name, True).with_regressors_chosen()
        learner._keep(history, None)
        if fh is not None:
            set_horizon(learner, fh)
        panel, exog = learner._training_rows()
        some = representative_columns(panel.values, _MOST_SERIES)
        sample = Panel(panel.values[:, some], panel.index, panel.columns[some])
        model, shared = learner._fit_for_others(sample, exog.of_series(some))
        shared = shared.with_preparation(model)
        index = panel.index[-len(shared.quantiles.training.values) :]
        names = learner._regressor_names(exog).tolist()
        stored = history.exogenous
        coding = stored.coding(history.n_known, self._name) if stored else ()
        self.pretrained_ = Pretrained(
            shared, history.calendar, index, names, len(some), coding
        )
        return self

    def _pretrain_update(
        self, y: Panel, X: ExogenousTable | None = None, fh: Any = None
    ) -> Self:
        before, history = self.pretrained_, History.of(y, X, self._name, True)
        alike = (
            before.index.dtype == y.index.dtype
            and _offset(before, history.index, history.clock) == 0
            and np.diff(before.calendar.clock(before.index.union(history.index))).all()
        )
        if X is not None or not alike:
            why = "it was given X" if alike else "their frequency or index differs"
            warn(
                f"{self._name} cannot add these series to those of the earlier pretrain, "
                f"since {why}, and learns from these alone. To learn from both, pass them "
                "in one call."
            )
            return self._pretrain(y, X, fh)
        parts = [before.sample(), history.known.to_frame()]
        both = pd.concat(parts, axis=1, ignore_index=True, sort=True)
        return self._pretrain(
            read_panel(both, self._name, allow_missing=True), None, fh
        )

    def _fit_for_others(self, panel: Panel, exog: Covariates) -> tuple[Model, Shared]:
        """As ``_fit_sharing``, with nothing shared that suits only these series."""
        return self._fit_sharing(panel, exog, None)

    def _with_regressors_chosen(self, as_own: tuple[int, ...]) -> History:
        """With the pretrained dummies, whichever categories these rows have, if enough."""
        like = self.pretrained_.coding if hasattr(self, "pretrained_") else ()
        enough = self._history.n_known >= sum(used for _, used in like) + FEWEST_ROWS
        return self._history.with_regressors_chosen(as_own, like if enough else ())

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        earlier = self._reusable(panel, exog) if hasattr(self, "pretrained_") else None
        model, self._shared = self._fit_if_alike(panel, exog, earlier)
        self._is_reusing = self._shared is earlier
        if earlier is not None and not self._is_reusing:
            self._warn_not_reused(
                "series so unlike these that its intervals miss much of their past"
            )
        return model

    def _fit_if_alike(
        self, panel: Panel, exog: Covariates, earlier: Shared | None
    ) -> tuple[Model, Shared]:
        """As ``_fit_sharing``, but without an ``earlier`` panel that is unlike this one."""
        try:
            return self._fit_sharing(panel, exog, earlier)
        except UnlikeSeriesError:
            return self._fit_sharing(panel, exog, None)

    def _warn_not_reused(self, why: str) -> None:
        warn(
            f"{self._name} was pretrained on {why}, so it learns from y alone. "
            "Pretrain it on series like these."
        )

    def _reusable(self, panel: Panel, exog: Covariates) -> Shared | None:
        """What was pretrained; None, with a warning, if it does not suit ``panel``."""
        pretrained, seasons = self.pretrained_, read_seasons(self.sp, panel.index)
        shared, calendar = pretrained.shared, read_calendar(panel.index)
        offset = _offset(pretrained, panel.index, exog.clock) if calendar.grid else None
        if hasattr(self, "_history") and not self._history.layout.is_labelled:
            # A shorter array may hold the first of the pretrained rows, or the last.
            offset = offset if len(panel.index) >= len(pretrained.index) else None
        both_dated = has_dates(panel.index) and has_dates(pretrained.index)
        comparable = both_dated and calendar.grid and pretrained.calendar.grid
        why = "rows of another frequency" if offset is None and comparable else ""
        if not why and (lacking := _other_periods(panel, exog.clock, seasons, shared)):
            why = f"series without the season of {min(lacking):.4g} rows"
        if why:
            self._warn_not_reused(why)
            return None
        if offset != 0:
            shared = replace(shared, offset=offset, network=None)
        names, before = self._regressor_names(exog).tolist(), pretrained.regressors
        if names == before:
            return shared
        effects = None
        if shared.effects and set(names) == set(before):
            effects = shared.effects.reordered(
                np.array([before.index(x) for x in names])
            )
        return replace(shared, network=None, effects=effects)

    def _fit_new_series(self) -> None:
        def fit(learner: Self) -> Model:
            return learner._fit_if_alike(*learner._training_rows(), self._shared)[0]

        fit_new_series(self, fit)

    def _describe(self) -> Blocks:
        blocks = super()._describe()
        if self._is_reusing:
            blocks.append(f"What series share was pretrained on {self.pretrained_}.")
        if isinstance(self._model, WithNewSeries):
            added = self._history.columns[len(self._model.old.columns) :]
            blocks.append(
                f"These series were added after the last fit: {name_some(added, 3)}."
            )
        return blocks


def _read_series(y: Any, owner: str) -> Panel:
    """``y`` as one panel. Each column of each instance of a collection is a series."""
    frame = to_pandas(y, owner, "y")[0]
    if frame.index.nlevels > 1 and frame.shape[1] > 1:
        y = pd.concat(dict(time_last(frame).items())).to_frame()
    rows = read_panel(y, owner, allow_missing=True, timed=True)
    if not rows.layout.levels and len(rows.columns) < _FEWEST_COLUMNS:
        raise TypeError(
            f"{owner}.pretrain requires Panel or Hierarchical data, or a table of at least "
            f"{_FEWEST_COLUMNS} series; got {len(rows.columns)}. Pass more series, or "
            "just call fit."
        )
    return rows


def _other_periods(
    panel: Panel, clock: IntArray, seasons: Seasons, shared: Shared
) -> set[float]:
    """The seasonal periods that ``panel`` shows, and ``shared`` has no pattern for."""
    if seasons.given or has_dates(panel.index):
        lacking = set(seasons.periods) - set(shared.periods)
        return lacking and lacking & {*supported_periods(panel.values, clock, seasons)}

    def is_harmonic(period: float, known: float) -> bool:
        """Whether they drift apart by less than the rows of ``panel`` can resolve."""
        harmonic = max(round(known / period), 1)
        return abs(harmonic / known - 1 / period) * len(clock) < 1

    found = supported_periods(panel.values, clock, seasons)
    return {x for x in found if not any(is_harmonic(x, k) for k in shared.periods)}


def _offset(pretrained: Pretrained, index: pd.Index, clock: IntArray) -> int | None:
    """How far ``clock`` is ahead of the pretrained one; None if they do not run alike."""
    theirs = pretrained.calendar
    if theirs.grid is None or has_dates(index) != has_dates(pretrained.index):
        return None
    ahead = clock - theirs.clock(index)
    return None if np.ptp(ahead) else int(ahead[0])
