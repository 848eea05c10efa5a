"""Rolling-origin comparison of forecasters against one AR per series."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sktime.forecasting.base import BaseForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.split.base import BaseSplitter
from sktime.utils.parallel import parallelize

from sktime_hdts._base.composites import parts_of
from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.parameters import (
    check_choice,
    check_flag,
    check_probability,
    import_extra,
)
from sktime_hdts._base.progress import show_progress
from sktime_hdts._base.time.seasons import SeasonalPeriod, read_seasons
from sktime_hdts.core.numerics.parallel import shared_blas
from sktime_hdts.core.numerics.progress import counted, reporting_to
from sktime_hdts.evaluation._folds import Fold, Run, join_runs, run_folds
from sktime_hdts.evaluation._forecasters import named_forecasters
from sktime_hdts.evaluation._result import BacktestResult
from sktime_hdts.evaluation._scores import score_runs
from sktime_hdts.evaluation._warnings import warn_once
from sktime_hdts.evaluation._windows import Data, is_ours, read_data
from sktime_hdts.forecasting._pretrained import Pretrained

_BACKENDS = [None, "loky", "multiprocessing", "threading", "joblib", "dask", "ray"]
#: Enough to keep a cluster busy, and few enough that the data are not sent too often.
_JOBS_PER_FORECASTER = 16
#: The default origins: two years of months, but at most one row in five, the usual share
#: of a test set (Hyndman and Athanasopoulos 2021, section 5.8).
_ORIGINS, _ROWS_AN_ORIGIN = 24, 5


def backtest(
    y: Any,
    forecasters: BaseForecaster
    | Sequence[BaseForecaster]
    | Mapping[str, BaseForecaster]
    | None = None,
    cv: BaseSplitter | None = None,
    X: Any = None,
    strategy: str = "refit",
    coverage: float | None = 0.9,
    backend: str | None = None,
    backend_params: dict[str, Any] | None = None,
    progress: bool = True,
    sp: SeasonalPeriod = "auto",
) -> BacktestResult:
    """Compare forecasters out of sample, from rolling origins.

    Each forecaster is fitted on the rows up to an origin and forecasts the rows after it,
    for a series of origins. Its errors are compared with those of a baseline, a separate
    autoregression (AR) for each series. Missing values are not scored. A missing date
    counts as a step, but a trading holiday does not. Each forecaster's warnings are
    merged into one.

    Parameters
    ----------
    y : DataFrame, Series, array or collection
        A table with a row for each time and a column for each series, or an sktime
        collection with one column.
    forecasters : sktime forecaster, or a list or dict of them, optional
        By default this package's general forecasters, the full, restricted and shrunk
        VARs, and the naive and seasonal naive forecasts. The baseline is always added,
        under the name ``"AR"``; use that name for a forecaster to replace it. The baseline
        and the default VARs handle trends, seasons, outliers and gaps as this package's
        other forecasters do.
    cv : sktime splitter, optional
        Sets the origins and the horizons. By default, the window expands and forecasts
        are one step ahead from each of the last 24 rows, or the last fifth if that is
        fewer.
    X : DataFrame, array or collection, optional
        Regressors for every row of ``y``; a collection gives each series its own.
        Each forecast is given their true future values.
    strategy : {"refit", "update", "no-update_params"}, default="refit"
        What happens at each new origin. ``"refit"`` fits the forecaster from scratch.
        The other two pass the new rows to ``update``, with ``update_params`` true or
        false. A forecaster from another package whose ``update`` does not use the new
        rows correctly is refitted instead, with a warning.
    coverage : float or None, default=0.9
        The nominal coverage of the prediction intervals that are scored. None skips the
        intervals and the quantile loss, which saves time.
    backend, backend_params : optional
        One of sktime's parallel backends, such as ``"loky"`` or ``"dask"``, and its
        options. With ``"refit"`` the origins run in parallel; otherwise the forecasters
        do.
    progress : bool, default=True
        Show a progress bar for a long run, on a terminal or in a notebook.
    sp : "auto", float or list of float, default="auto"
        The seasonal periods, in rows, of the baseline and the default forecasters.
        ``"auto"`` infers them from the dates. The seasonal naive forecast and MASE use
        the shortest.

    Returns
    -------
    BacktestResult
        Scores overall, by horizon and by series, and every forecast.

    References
    ----------
    Diebold and Mariano (1995), "Comparing predictive accuracy", Journal of Business &
    Economic Statistics 13.

    Lazarus, Lewis, Stock and Watson (2018), "HAR inference: recommendations for
    practice", Journal of Business & Economic Statistics 36.

    Hyndman and Koehler (2006), "Another look at measures of forecast accuracy",
    International Journal of Forecasting 22.

    Examples
    --------
    >>> from sktime_hdts import FactorForecaster, backtest
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=30, random_state=0).data
    >>> result = backtest(y, {"factors": FactorForecaster()}, progress=False)
    >>> list(result.scores.index)
    ['factors', 'AR']
    """
    check_choice("strategy", strategy, ["refit", "update", "no-update_params"])
    check_choice("backend", backend, _BACKENDS)
    if backend == "dask":
        import_extra("dask", "dask", 'backend="dask"')
    check_flag("progress", progress)
    if coverage is not None:
        check_probability("coverage", coverage)
    data = read_data(y, X)
    folds = _folds(cv, data)
    periods = read_seasons(sp, data.panel.index).periods
    period = round(periods[0]) if periods else 1
    if period >= min(len(train) for train, _ in folds):
        period = 1
    named = named_forecasters(forecasters, sp, period)
    if not all(map(_skips_rows, named.values())):
        folds = [fold for fold in folds if data.given[fold[0][-1]]]
        if not folds:
            raise ValueError(
                "Each fold of cv ends on a row that y lacks. Choose a cv whose training "
                "windows end on dates that are in y."
            )
    data = _trainable(data, folds)
    _warn_of_pretraining(named, data.panel.index[[min(test[0] for _, test in folds)]])
    meta = {"data": data, "strategy": strategy, "coverage": coverage}
    with show_progress("backtest", progress):
        runs = _run_all(named, folds, meta, backend, backend_params)
    for name, run in runs.items():
        warn_once(name, run.warnings)
    return score_runs(runs, data.panel, folds, coverage, period)


def _run_all(
    named: dict[str, BaseForecaster],
    folds: list[Fold],
    meta: dict[str, Any],
    backend: str | None,
    params: dict[str, Any] | None,
) -> dict[str, Run]:
    split = backend is not None and meta["strategy"] == "refit"
    size = -(-len(folds) // _JOBS_PER_FORECASTER) if split else len(folds)
    shares = [folds[start : start + size] for start in range(0, len(folds), size)]
    # Without folds to share out, the forecasters go together so that they run at once.
    batches = [list(named)] if backend and not split else [[name] for name in named]
    total = len(named) * len(folds)
    ticks, reached = counted(range(total), total), [0]
    next(ticks)

    def tick() -> None:
        reached[0] = next(ticks, total)

    if backend is None:
        meta = meta | {"tick": tick}
    runs = {}
    for names in batches:
        jobs = [(named[name], share) for name in names for share in shares]
        # The bar counts folds, and not the loops inside a fit.
        with _blas_limit(backend, params), reporting_to(lambda done, total: None):
            done = iter(parallelize(run_folds, jobs, meta, backend, params))
        for name in names:
            runs[name] = join_runs([next(done) for _ in shares])
        while reached[0] < len(runs) * len(folds):
            tick()
    return runs


def _warn_of_pretraining(
    named: dict[str, BaseForecaster], first_tested: pd.Index
) -> None:
    for name, forecaster in named.items():
        for part in parts_of(forecaster):
            learned = getattr(part, "pretrained_", None)
            if isinstance(learned, Pretrained) and learned.reaches(first_tested):
                warn(
                    f"{name} was pretrained on rows up to {learned.index[-1]}, and is tested "
                    f"from {first_tested[0]}, so its scores may flatter it. Pretrain it on "
                    "earlier rows."
                )


def _skips_rows(forecaster: BaseForecaster) -> bool:
    """Whether it can forecast from an origin whose row is absent."""
    return is_ours(forecaster) and forecaster.get_tag("capability:missing_values")


def _blas_limit(
    backend: str | None, params: dict[str, Any] | None
) -> AbstractContextManager[Any]:
    """Threads, which Dask uses without a cluster, must share BLAS's cores."""
    if backend not in ("threading", "dask"):
        return nullcontext()
    return shared_blas(effective_n_jobs((params or {}).get("n_jobs", -1)))


def _folds(cv: Any, data: Data) -> list[Fold]:
    panel, n = data.panel, len(data.given)
    index = panel.index if data.is_even else pd.RangeIndex(n)
    origins = min(_ORIGINS, n // _ROWS_AN_ORIGIN)
    if cv is None:
        panel.require_rows(_ROWS_AN_ORIGIN + 1, "backtest")
        cv = ExpandingWindowSplitter(fh=1, initial_window=n - origins)
    if not isinstance(cv, BaseSplitter):
        raise ValueError(
            "cv must be None or an sktime splitter, such as ExpandingWindowSplitter("
            f"fh=[1, 2, 3], initial_window={n - origins}); got {cv!r}."
        )
    folds = [(train, test) for train, test in cv.split(index)]
    ahead = {tuple(test - train[-1]) if len(train) else () for train, test in folds}
    if len(ahead) != 1 or min(ahead.pop(), default=0) < 1:
        raise ValueError(
            "cv must give at least one fold, each with training rows and the same "
            "steps ahead. Use an expanding or sliding window shorter than the "
            f"{n} rows of y."
        )
    return folds


def _trainable(data: Data, folds: list[Fold]) -> Data:
    """The data without the series that have no value in some training window."""
    panel = data.panel
    seen = ~np.isnan(panel.values)
    if seen.all():
        return data
    keep = np.all([seen[train].any(axis=0) for train, _ in folds], axis=0)
    if not keep.any():
        raise ValueError(
            "Every series is missing throughout some training window. Give cv a longer "
            "first window, or start it later."
        )
    if not keep.all():
        warn(
            f"backtest leaves out {name_some(panel.columns[~keep])}: they have no value "
            "in some training window."
        )
    panel = replace(panel, values=panel.values[:, keep], columns=panel.columns[keep])
    return replace(data, panel=panel)
