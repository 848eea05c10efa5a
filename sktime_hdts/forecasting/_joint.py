"""What a forecaster says about its series together: covariances, paths and scenarios."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.messages import name_some
from sktime_hdts._base.parameters import RandomState, check_integer, make_rng
from sktime_hdts._base.tables.panel import (
    read_panel,
    require_level_order,
    stack_matrices,
)
from sktime_hdts._base.time.labels import match_labels
from sktime_hdts.core.distribution.forecast import Forecast
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.forecasting._responses import ResponseMixin, read_coverage
from sktime_hdts.forecasting._timeline import Horizon, read_horizon

if TYPE_CHECKING:
    from sktime_hdts.forecasting._base import ModelForecaster


class JointMixin(ResponseMixin):
    """The methods of ``ModelForecaster`` that sktime's interface does not have."""

    def predict_covariance(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """The covariance of the forecast errors across series, at each horizon.

        Parameters
        ----------
        fh, X
            As in ``predict``; all steps must lie ahead.

        Returns
        -------
        DataFrame
            Rows are (time, series) and columns are series, so ``.loc[time]`` is one
            symmetric matrix. Its diagonal is ``predict_var``.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y).predict_covariance(fh=[1, 2]).shape
        (10, 5)
        """
        this = cast("ModelForecaster", self)
        horizon, forecast = this._joint_forecast(fh, X, "predict_covariance")
        columns = this._history.columns
        require_memory(
            8 * 4 * len(horizon.future) * len(columns) ** 2,
            f"The covariance of {len(columns):,} series",
            "Use predict_var or sample_paths, which need no series-by-series matrix.",
        )
        matrices = forecast.series_covariance(horizon.steps)
        return stack_matrices(matrices, horizon.labels, columns)

    def predict_conditional(
        self, known: Any, fh: Any = None, X: Any = None, coverage: Any = None
    ) -> pd.DataFrame:
        """Forecast all series, given some of their future values.

        This is what to expect on *seeing* those values, whatever has caused them. It is
        the effect of *setting* them only if nothing else in the panel drives them.

        Parameters
        ----------
        known : DataFrame
            Rows after the cutoff, with any of the columns and NaN for the unknown. A
            named Series, or a collection like the one fitted, will do too. An array
            must have all columns, and its rows are taken to follow the cutoff.
        fh : optional
            As in ``predict``; by default the rows of ``known``. Values known beyond
            it count too.
        X : DataFrame, optional
            Regressors for all rows up to the end of ``fh`` and of ``known``.
        coverage : float or list of float, optional
            Return bands of this coverage instead of the mean.

        Returns
        -------
        DataFrame
            Laid out as by ``predict``, or with ``coverage`` as by ``predict_interval``.
            Known values come back as they are, with bands of no width.

        References
        ----------
        Waggoner and Zha (1999), "Conditional forecasts in dynamic multivariate models",
        Review of Economics and Statistics 81.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=203, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y[:200]).predict_conditional(y.iloc[200:, :2]).shape
        (3, 5)
        """
        this = cast("ModelForecaster", self)
        levels = read_coverage(coverage)
        horizon, forecast = self._scenario(known, fh, X, "predict_conditional")
        if not levels:
            return this._restore(this._frame(forecast.point(horizon.steps), horizon))
        alpha = [0.5 + side * level / 2 for level in levels for side in (-1, 1)]
        bounds = forecast.quantiles(horizon.steps, alpha)
        return this._restore(this._frame(bounds, horizon, [levels, ["lower", "upper"]]))

    def sample_paths(
        self,
        fh: Any = None,
        X: Any = None,
        n_paths: int = 1000,
        random_state: RandomState = None,
        known: Any = None,
    ) -> pd.DataFrame:
        """Possible futures, drawn jointly over the series and the horizons.

        Parameters
        ----------
        fh, X
            As in ``predict``; all steps must lie ahead. With ``known``, ``fh`` is by
            default its rows.
        n_paths : int, default=1000
        random_state : int or Generator, optional
        known : DataFrame, optional
            Future values that all paths pass through, as in ``predict_conditional``.

        Returns
        -------
        DataFrame
            Rows are (path, time) and columns are series. After a fit to a collection,
            it is a collection with a first level ``path``.

        Examples
        --------
        >>> from sktime_hdts import AutoVAR
        >>> from sktime_hdts.datasets import make_factors
        >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
        >>> AutoVAR().fit(y).sample_paths([1, 2], n_paths=50, random_state=0).shape
        (100, 5)
        """
        this = cast("ModelForecaster", self)
        check_integer("n_paths", n_paths, 1)
        if known is None:
            horizon, forecast = this._joint_forecast(fh, X, "sample_paths")
        else:
            horizon, forecast = self._scenario(known, fh, X, "sample_paths")
        columns = this._history.columns
        n_rows = len(forecast.exog) - len(forecast.history)
        require_memory(
            8 * 5 * n_paths * n_rows * len(columns),
            f"Drawing {n_paths:,} paths of {len(columns):,} series",
            "Use a smaller n_paths, and call again for more.",
        )
        paths = forecast.paths(horizon.steps, n_paths, make_rng(random_state))
        index = pd.MultiIndex.from_product(
            [pd.RangeIndex(n_paths, name="path"), horizon.labels]
        )
        values = paths.swapaxes(0, 1).reshape(-1, len(columns))
        return this._restore(pd.DataFrame(values, index, columns))

    def _scenario(
        self, known: Any, fh: Any, X: Any, method: str
    ) -> tuple[Horizon, Forecast]:
        """The horizon, and the forecast distribution given ``known``."""
        this = cast("ModelForecaster", self)
        this._require_one_panel(method)
        panel = read_panel(
            known,
            method,
            name="known",
            allow_missing=True,
            date_format=this._layout.date_format,
        )
        columns = this._history.columns
        require_level_order(panel.columns, columns, method, "known")
        places = columns.get_indexer(panel.columns)
        if (places < 0).any() or not panel.layout.has_names:
            if len(places) != len(columns) and panel.layout.has_names:
                raise ValueError(
                    f"{method} found columns {name_some(panel.columns[places < 0])} in "
                    f"known, which {this._name} was not fitted on. Use labels among "
                    f"{name_some(columns)}."
                )
            panel, places = (
                panel.aligned(columns, method, "known"),
                np.arange(len(columns)),
            )
        history, calendar = this._known().index, this._calendar
        X = X if this._exogenous is None else this._table_ahead(X)
        if panel.layout.is_labelled:
            _check_ahead(panel.index, history, method)
            rows = ForecastingHorizon(panel.index, is_relative=False)
            labels = match_labels(panel.index, history, method, "known")
            later = this._dates_ahead(X, labels)
        else:
            rows = ForecastingHorizon(np.arange(len(panel.index)) + 1)
            later = this._dates_ahead(X)
        horizon, forecast = this._forecast(rows, X, later)
        values = np.full((horizon.steps.max(), len(columns)), np.nan)
        values[np.ix_(horizon.steps - 1, places)] = panel.values
        if fh is not None:
            if (
                calendar.has_closed_days
            ):  # keep the holidays that the values were put by
                asked = read_horizon(
                    this._horizon_of(fh), history, method, later, calendar
                )
                later = horizon.future.append(later[later > horizon.future[-1]])
                more = max(asked.steps.max() - len(later), 0)
                later = later.append(calendar.following(later, more, method))
            horizon, further = this._joint_forecast(fh, X, method, later)
            forecast = further if horizon.steps.max() > len(values) else forecast
        return horizon, forecast.given(values)


def _check_ahead(rows: pd.Index, history: pd.Index, method: str) -> None:
    """Require rows that are labelled like the history, and follow it."""
    try:
        past = rows[rows <= history[-1]]
    except (TypeError, ValueError):
        raise ValueError(
            f"{method} needs the rows of known labelled as those of y, which end at "
            f"{history[-1]!r}; got {rows[0]!r}. Use the index of a forecast."
        ) from None
    if len(past):
        raise ValueError(
            f"{method} looks ahead from {history[-1]}, but known has rows at "
            f"{name_some(past.astype(str))}. Pass values of those rows to update, with "
            "update_params=False."
        )
