"""Check any forecaster's residuals, and say what to try next."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.composites import parts_of
from sktime_hdts._base.display import Blocks, Displayed
from sktime_hdts._base.messages import count_of, warn, warns_once
from sktime_hdts._base.parameters import (
    RandomState,
    check_integer,
    check_probability,
    make_rng,
)
from sktime_hdts._base.tables.panel import read_panel
from sktime_hdts._base.time.seasons import read_seasons
from sktime_hdts.core.inference.dependence import hosking
from sktime_hdts.core.inference.predictability import predictable_share
from sktime_hdts.core.numerics.arrays import centre
from sktime_hdts.diagnostics._dependence import martingale_test, white_noise_test
from sktime_hdts.diagnostics._inputs import SPARE_ROWS, fill_residual_gaps, read_tested
from sktime_hdts.diagnostics._one_step import one_step_errors, without_warm_up
from sktime_hdts.diagnostics._result import DependenceResult
from sktime_hdts.diagnostics._verdict import CheckedModel, write_verdict

_OWNER = "check_residuals"
#: Names under which sktime's forecasters and ours keep how far back they look.
_ORDER_NAMES = {"k_ar_diff", "lags", "max_lags", "maxlags", "order", "window_length"}
#: Ljung-Box's usual number of lags without seasons (Hyndman and Athanasopoulos 2021).
_FEWEST_LAGS = 10
#: Lags tested beyond those that a model has whitened.
_LAGS_BEYOND = 2
#: A week of hours. The default lags do not reach for a year of days.
_LONGEST_SEASON = 168
#: Lags whose squares are tried as predictors.
_SQUARED_LAGS = 2
#: Hosking's χ² limit needs many more rows than series.
_HOSKING_ROWS_A_SERIES = 10
#: The default lags leave two thirds of the rows to the products at the longest one.
_ROWS_A_LAG = 3


@dataclass(frozen=True, repr=False, eq=False)
class ResidualReport(Displayed):
    """The result of ``check_residuals``.

    Attributes
    ----------
    passed : bool
        True if neither the white-noise test nor the martingale test rejects, each at
        half of ``alpha``. Hosking's test does not count, because changing volatility
        makes it reject too often.
    verdict : str
        The result in words, with how much it matters and what to try next.
    tests : DataFrame of shape (n_tests, 2)
        The statistic and p-value of each test.
    worst : DataFrame
        The strongest correlations, as in ``DependenceResult``.
    lags : int
        The largest lag that was tested.
    white_noise, martingale : DependenceResult
        The full results of the two tests.
    residuals : DataFrame of shape (n_rows, n_series)
        The residuals that were tested.
    explained : float
        The estimated share of the error variance that past errors could predict. It is
        the mean of ``explained_by_series``, or 0 if that is negative. It tends to be
        too low, because it is what a few simple predictors achieve in cross-validation.
    explained_by_series : Series of shape (n_series,)
        The cross-validated R² of each series, which can be slightly negative by chance.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_hdts import check_residuals
    >>> errors = np.random.default_rng(0).standard_normal((2000, 2))
    >>> errors[1:, 0] += errors[:-1, 1]  # half of one series is predictable
    >>> report = check_residuals(errors, random_state=0)
    >>> report.passed, round(report.explained, 2)
    (False, 0.25)
    """

    passed: bool
    verdict: str
    tests: pd.DataFrame
    worst: pd.DataFrame
    lags: int
    white_noise: DependenceResult
    martingale: DependenceResult
    residuals: pd.DataFrame
    explained: float = math.nan
    explained_by_series: pd.Series | None = None

    def _blocks(self) -> Blocks:
        n, p = self.residuals.shape
        return [
            f"Residual check: {n} rows, {p} series, {count_of(self.lags, 'lag')}",
            self.verdict,
            self.tests,
            "The strongest correlations, with family-wise adjusted p-values:",
            self.worst.head(5),
        ]


@warns_once
def check_residuals(
    source: Any,
    y: Any = None,
    X: Any = None,
    lags: int | None = None,
    alpha: float = 0.05,
    n_boot: int = 1000,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> ResidualReport:
    """Test whether a model has left anything predictable in its one-step errors.

    It runs ``white_noise_test`` with both statistics, and ``martingale_test`` with
    quadratic features at the first two lags. It also reports Hosking's portmanteau test
    if there are at least ten rows per series and no gaps. The report estimates what
    share of the error variance could have been predicted.

    Parameters
    ----------
    source : fitted sktime forecaster, table of residuals, or result of ``backtest``
        For a forecaster, the in-sample one-step errors are tested, without the start-up
        errors at the beginning. Forecasters from other packages do not always provide
        these. Such a forecaster is refitted at rolling origins over the second half of
        the rows, with a warning.

        For a backtest, the forecaster with the best score is checked. Pass
        ``result.errors(name)`` to check another.

        A table of residuals may have missing values only in its first rows.
    y, X : optional
        The training data. They are needed for forecasters from other packages.
    lags : int, optional
        The largest lag that is tested. Fitting removes the correlation at the lags that
        a model uses, so the default is two more than the model's order or seasonal
        period. It is at least 10, and at most a third of the rows. The period is the
        forecaster's longest of up to 168 rows, or the shortest that the index suggests.
    alpha : float, default=0.05
        The largest acceptable probability that unpredictable residuals fail the check.
    n_boot : int, default=1000
        The number of bootstrap draws.
    random_state : int or NumPy generator, optional
        The seed of the bootstrap.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.

    Returns
    -------
    ResidualReport
        It says whether the residuals ``passed``, and gives a ``verdict`` in words, the
        ``worst`` correlations, and the share of the variance that is ``explained``.

    References
    ----------
    Hosking (1980), "The multivariate portmanteau statistic", Journal of the American
    Statistical Association 75; and those of ``white_noise_test`` and
    ``martingale_test``.

    Examples
    --------
    >>> from sktime_hdts import AutoVAR, check_residuals
    >>> from sktime_hdts.datasets import make_segments
    >>> y = make_segments(n_rows=500, random_state=0).data
    >>> check_residuals(AutoVAR(structure="diagonal").fit(y), random_state=0).passed
    False
    """
    check_integer("lags", lags, 1, optional=True)
    check_probability("alpha", alpha)
    model = _model_of(source)
    memory = model.order + round(max(model.periods, default=0))
    errors, note = _errors_of(source, y, X, memory)
    if note:
        warn(note)
    is_given, has_gaps = errors is source, False
    errors = without_warm_up(
        read_panel(errors, _OWNER, name="residuals", allow_missing=True)
    )
    if not is_given:
        errors, has_gaps = fill_residual_gaps(errors, _OWNER)
    panel = read_tested(
        errors, _OWNER, (lags or _SQUARED_LAGS) + SPARE_ROWS, "residuals"
    )
    calendar = list(read_seasons("auto", panel.index).periods)
    if lags is None:
        lags = min(_default_lags(model, calendar), len(panel.index) // _ROWS_A_LAG)
    residuals = panel.to_frame().copy()
    options: dict[str, Any] = {
        "n_boot": n_boot,
        "random_state": make_rng(random_state),
        "n_jobs": n_jobs,
        "alpha": alpha / 2,
    }
    white_noise = white_noise_test(residuals, lags, statistic="both", **options)
    squared_lags = min(lags, _SQUARED_LAGS)
    martingale = martingale_test(
        residuals, squared_lags, features="quadratic", **options
    )
    rows = {
        "white noise, both": (white_noise.statistic, white_noise.pvalue),
        **{
            f"white noise, {name}": (row["statistic"], row["pvalue"])
            for name, row in white_noise.parts.iterrows()
        },
        "martingale, quadratic": (martingale.statistic, martingale.pvalue),
    }
    n, p = panel.values.shape
    if n >= _HOSKING_ROWS_A_SERIES * p and not has_gaps:
        used = getattr(source, "_n_lag_coefficients", 0)
        if used < lags * p**2:
            rows["Hosking"] = hosking(centre(panel.values)[0], lags, used)
    shares = pd.Series(
        predictable_share(panel.values, lags, squared_lags), panel.columns
    )
    verdict = write_verdict(white_noise, martingale, shares, model, calendar)
    return ResidualReport(
        passed=not (white_noise.reject or martingale.reject),
        verdict=f"{verdict} {note}".rstrip(),
        tests=pd.DataFrame(list(rows.values()), list(rows), ["statistic", "pvalue"]),
        worst=(
            martingale if martingale.reject and not white_noise.reject else white_noise
        ).worst,
        lags=lags,
        white_noise=white_noise,
        martingale=martingale,
        residuals=residuals,
        explained=max(float(shares.mean()), 0.0),
        explained_by_series=shares,
    )


def _errors_of(source: Any, y: Any, X: Any, memory: int) -> tuple[Any, str]:
    """The one-step errors, and what the user should know of how they were made."""
    if not isinstance(source, BaseForecaster):
        if y is not None or X is not None:
            raise ValueError(
                "y and X go with a forecaster, but the first argument is not one. To "
                "test residuals or a backtest, leave y and X out."
            )
        return (source.errors() if _is_backtest(source) else source), ""
    source.check_is_fitted()
    parts = [part for part in parts_of(source) if isinstance(part, BaseForecaster)]
    is_ours = [hasattr(part, "predict_covariance") for part in parts]
    if all(is_ours):
        return source.predict_residuals(y, X), ""
    if y is None and hasattr(source, "_history") and is_ours[0]:
        y = source._history.known.to_frame()
    return one_step_errors(source, y, X, memory)


def _model_of(source: Any) -> CheckedModel:
    """The order and seasonal periods of a forecaster, nested ones' parameters included."""
    if not isinstance(source, BaseForecaster):
        return CheckedModel(takes_order=not _is_backtest(source))
    orders, periods = _numbers(getattr(source, "order_", 0)), []
    takes_order = False
    for path, value in source.get_params().items():
        name = path.rpartition("__")[2]
        if name in _ORDER_NAMES:
            orders += _numbers(value)
            takes_order = True
        elif name == "sp":
            periods += _numbers(value)
        elif name == "seasonal_order":
            periods += _numbers(value)[-1:]
    periods += _numbers(getattr(source, "sp_", None))
    seasons = tuple(sorted({x for x in periods if x >= 2}))
    return CheckedModel(int(max(orders, default=0)), seasons, takes_order)


def _is_backtest(source: Any) -> bool:
    return hasattr(type(source), "errors")  # a table may have a column of that name


def _numbers(value: Any) -> list[float]:
    listed = value if isinstance(value, list | tuple | np.ndarray) else [value]
    return [float(x) for x in listed if isinstance(x, Real)]


def _default_lags(model: CheckedModel, calendar: list[float]) -> int:
    seasons = [x for x in [*model.periods, *calendar[:1]] if x <= _LONGEST_SEASON]
    longest = round(max([model.order, *seasons, *model.periods[:1]]))
    return max(longest + _LAGS_BEYOND, _FEWEST_LAGS)
