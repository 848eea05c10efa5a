"""The public function."""

from collections.abc import Hashable, Sequence
from typing import Any

from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.messages import silent_if_off
from sktime_hdts._base.progress import show_progress
from sktime_hdts.forecasting._table import containers
from sktime_hdts.forecasting._table.plan import (
    make_plan,
    memberships,
    one_group_each,
    with_keys,
)
from sktime_hdts.forecasting._table.request import read_request, with_columns
from sktime_hdts.forecasting._table.survey import survey_rows


def forecast_table(
    table: Any,
    forecaster: BaseForecaster | None = None,
    fh: Any = 1,
    *,
    id: Hashable = "unique_id",
    time: Hashable = "ds",
    value: Hashable = "y",
    future: Any = None,
    quantiles: float | Sequence[float] | None = None,
    group: Hashable | None = None,
) -> Any:
    """Forecast every series of a long table, which may be larger than memory.

    Up to about 8,000 series are one fit. A larger table is fitted in blocks, after the
    forecaster has been pretrained on a sample of the series, if it can be. Links between
    series then act only within a block, or within a ``group``. The forecasts do not depend
    on the order of the rows, the kind of table, its partitions or the number of workers.

    All series are forecast from the last time in the table. A series that cannot be
    forecast gets missing values, and is named in a warning.

    Parameters
    ----------
    table : pandas, polars or Dask DataFrame
        A row for each series and time, in any order. An absent row is a missing value.
        With Dask, the call only checks the columns and builds a graph.
    forecaster : sktime forecaster, optional
        By default ``AutoHDForecaster()``. It is cloned, and what it has learned in
        ``pretrain`` is used as it is.
    fh : int, list or ForecastingHorizon, default=1
        12 means the steps 1 to 12, and ``[12]`` the twelfth alone.
    id, time, value : str, default="unique_id", "ds" and "y"
        The columns that hold the series' label, the time and the number to forecast.
    future : pandas, polars or Dask DataFrame, optional
        The regressors at the times to forecast: all its columns but ``id``, ``time``,
        ``value`` and ``group``. Their past is in the same columns of ``table``, whose other
        columns are ignored. Without the ``id`` column, each row holds for all series.
    quantiles : float or list of float, optional
        Levels between 0 and 1.
    group : str, optional
        A column of ``table``. The series of each group are one fit, with no others.

    Returns
    -------
    DataFrame of the same kind as ``table``
        A row for each series and step, with the columns ``id``, ``time``, ``"mean"``, and
        ``"q0.1"`` and so on. It is sorted by id and time; with Dask, in each partition.

    References
    ----------
    Montero-Manso and Hyndman (2021), "Principles and algorithms for forecasting groups of
    time series: locality and globality", International Journal of Forecasting 37.

    Examples
    --------
    >>> from sktime_hdts import forecast_table
    >>> from sktime_hdts.datasets import make_factors
    >>> wide = make_factors(n_rows=100, n_series=5, random_state=0).data
    >>> table = wide.rename_axis("ds").reset_index()
    >>> table = table.melt("ds", var_name="unique_id", value_name="y")
    >>> forecasts = forecast_table(table, fh=3, quantiles=[0.1, 0.9])
    >>> forecasts.columns.tolist(), len(forecasts)
    (['unique_id', 'ds', 'mean', 'q0.1', 'q0.9'], 15)
    """
    kind = containers.kind_of(table, "table")
    request = with_columns(
        read_request(
            forecaster, fh, quantiles, id=id, time=time, value=value, group=group
        ),
        containers.header(table, "table"),
        None if future is None else containers.header(future, "future"),
    )
    if kind == "dask":
        from sktime_hdts.forecasting._table.lazy import forecast_lazily

        return forecast_lazily(table, future, request)

    rows = request.read(containers.in_memory(table, request, "table"), "table")
    members = None if group is None else one_group_each(memberships(rows))
    survey, coming = survey_rows(rows), None
    if future is not None:
        future = request.read(containers.in_memory(future, request, "future"), "future")
        coming = survey_rows(future, survey)
    with silent_if_off(request.forecaster), show_progress("Forecasting the table"):
        plan = make_plan(request, survey, coming)
        if request.future_has_ids and members is not None:
            future = with_keys(future).merge(members, on="key")
        own = plan.place(future, "future") if request.future_has_ids else None
        forecasts = plan.forecast(plan.place(rows, "table"), own)
    if kind == "polars":
        return containers.as_polars(forecasts, plan.timeline.labels, request, table)
    return containers.as_pandas(forecasts, plan.timeline, request, table[id].dtype)
