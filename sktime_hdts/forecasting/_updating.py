"""``update`` and its relatives. None of them lets a model see a row after its cutoff."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.utils.validation.forecasting import check_cv

from sktime_hdts._base.estimator import all_or_nothing, twin
from sktime_hdts._base.messages import warn
from sktime_hdts._base.sktime_private import is_per_instance
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.tables.rows import on_calendar
from sktime_hdts.forecasting._collections import paired, update_from_arrays
from sktime_hdts.forecasting._exogenous_table import ExogenousTable
from sktime_hdts.forecasting._history import HistoryKeeper


class UpdatingForecaster(HistoryKeeper):
    """The part of ``ModelForecaster`` that moves the cutoff."""

    #: The last row that the parameters were fitted on; format 1 did not record it.
    _fitted_until: pd.Index | None = None

    def _refit(self) -> None:
        """Fit the model to the rows up to the cutoff."""
        raise NotImplementedError

    def _condition(self, rows: Panel) -> None:
        """Keep the parameters, now that ``rows`` have been added."""
        raise NotImplementedError

    def _wide_points(self, fh: Any, X: Any, later: pd.Index) -> pd.DataFrame:
        """Point forecasts with a column for each series."""
        raise NotImplementedError

    @all_or_nothing
    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Add rows, or replace known ones, and move the cutoff to the last of them.

        Parameters
        ----------
        y : DataFrame, Series, array or collection
            Rows without labels follow the cutoff, unless they start with all the known
            rows. If they end before the cutoff, it moves back, with a warning.
        X : DataFrame, array or collection, optional
            The regressors of these rows.
        update_params : bool, default=True
            Refit on all rows up to the new cutoff. If False, only condition on them.

        Returns
        -------
        self
        """
        self.check_is_fitted()
        if _is_empty(y):
            super().update(y, X, update_params)  # warns
        elif not is_per_instance(self):
            self._take(y, X, update_params)
        elif _is_3d(y) and (X is None or _is_3d(X)):
            update_from_arrays(self, y, X, update_params)
        else:
            super().update(*paired(self, y, X), update_params)
        return self

    @all_or_nothing
    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """``update``, then ``predict``. ``X`` has the new rows and those to forecast."""
        self.check_is_fitted()
        if _is_empty(y) or is_per_instance(self):
            self.update(y, X, update_params)
        else:
            X = self._take(y, X, update_params)
        return self.predict(fh, X)

    @all_or_nothing
    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Update with each training window of ``cv`` in turn, and forecast after each.

        Parameters
        ----------
        y : DataFrame, Series, array or collection
        cv : sktime splitter, optional
            By default one row at a time, with a forecast of the next.
        X : DataFrame, array or collection, optional
            The regressors of the rows of ``y``, and of those to forecast.
        update_params : bool, default=True
            Refit at each cutoff, on the rows up to it.
        reset_forecaster : bool, default=True
            Leave the forecaster as it was. If False, it stays at the last cutoff.

        Returns
        -------
        DataFrame or Series
            With several steps in ``cv``, a first column level holds the cutoff.
        """
        self.check_is_fitted()
        model = twin(self) if reset_forecaster else self
        if is_per_instance(self):
            y, X = paired(self, y, X)
            return BaseForecaster.update_predict(model, y, cv, X, update_params, False)
        cv = ExpandingWindowSplitter(initial_window=1) if cv is None else check_cv(cv)
        rows = self._placed(self._read(y))
        table = self._table_beside(X, y, rows)
        if self._takes_missing and not self._by_position:
            rows = on_calendar(rows, self._calendar)
        later = rows.index if table is None else table.times.unique().sort_values()
        forecasts, added = {}, 0
        for window, _ in cv.split(rows.index):
            # Of the rows that an earlier window has added, the last is enough: it shows
            # that a row absent after it is absent from y, and was not left out.
            stop = window[-1] + 1 if len(window) else 0
            first = min(max(window[0], added - 1), stop - 1) if stop else 0
            model._move_to(rows, slice(first, stop), table, update_params)
            added = stop
            forecasts[model.cutoff[0]] = model._wide_points(cv.get_fh(), table, later)
        seen = self._fitted_until
        if (
            not update_params
            and seen is not None
            and min(forecasts, default=seen[0]) < seen[0]
        ):
            warn(
                f"{self._name} keeps parameters that were fitted on the rows up to "
                f"{seen[0]}, so its forecasts from earlier cutoffs are in-sample. Fit on "
                "earlier rows, or pass update_params=True."
            )
        return _by_cutoff(forecasts, rows)

    def _update(
        self, y: Panel, X: ExogenousTable | None = None, update_params: bool = True
    ) -> Self:
        self._append(y, X, update_params)
        if update_params:
            self._refit()
        else:
            self._condition(y)
        return self

    def _take(self, y: Any, X: Any, refit: bool) -> ExogenousTable | None:
        """Update with the user's data, and return ``X`` with its labels."""
        rows, cutoff = self._placed(self._read(y)), self.cutoff[0]
        table = self._table_beside(X, y, rows)
        self._update(rows, table, refit)
        if self.cutoff[0] < cutoff:
            warn(
                f"The rows given to {self._name}.update end at {self.cutoff[0]}, so "
                f"forecasts now start after that row, and no longer after {cutoff}. To "
                "revise old rows and keep the origin, pass the last row with them."
            )
        return table

    def _move_to(
        self, rows: Panel, window: slice, table: ExogenousTable | None, refit: bool
    ) -> None:
        """Update with a window of ``rows``; an empty one ends just before them."""
        if window.stop:
            self._update(
                replace(rows, values=rows.values[window], index=rows.index[window]),
                table,
                refit,
            )
            return
        history = self._history
        n = history.index.searchsorted(rows.index[0])
        if not n:
            raise ValueError(
                f"{self._name} has no rows before {rows.index[0]} to forecast from. Use "
                "a cv that starts with a training window."
            )
        if n < len(self._known().index):
            last = Panel(
                history.values[n - 1 : n], history.index[n - 1 : n], rows.columns
            )
            self._update(replace(last, layout=self._layout), table, refit)


def _is_empty(y: Any) -> bool:
    return y is None or (hasattr(y, "__len__") and not len(y))


def _is_3d(data: Any) -> bool:
    return isinstance(data, np.ndarray) and data.ndim == 3


def _by_cutoff(forecasts: dict[Any, pd.DataFrame], rows: Panel) -> Any:
    """sktime's form: one table for one step, and a block of columns a cutoff for more."""
    layout, tables = rows.layout, list(forecasts.values())
    if not tables:
        return pd.DataFrame()
    if len(tables[0]) == 1:
        parts = [layout.restore(pd.concat(tables))]
    else:
        parts = [layout.restore(table) for table in tables]
    if layout.container == "series":
        parts = [layout.contain(part) for part in parts]
    if len(tables[0]) == 1:
        return parts[0]
    return pd.concat(parts, axis=1, keys=list(forecasts), sort=False).sort_index()
