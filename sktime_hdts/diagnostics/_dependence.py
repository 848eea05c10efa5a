"""The white-noise and martingale-difference tests."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import warn, warns_once
from sktime_hdts._base.parameters import (
    RandomState,
    check_choice,
    check_flag,
    check_integer,
)
from sktime_hdts._base.tables.layout import time_labels, to_pandas
from sktime_hdts._base.tables.panel import Panel, numbered, read_panel
from sktime_hdts.core.inference import dependence
from sktime_hdts.core.inference.calibration import Calibrated, Calibration
from sktime_hdts.core.inference.links import Judge, NamedLinks, name_links
from sktime_hdts.core.numerics import arrays
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.whitening import needs_shrinking, whiten
from sktime_hdts.core.reductions.time_series_pca import (
    silence_empty,
    time_series_components,
)
from sktime_hdts.diagnostics._inputs import SPARE_ROWS, read_tested
from sktime_hdts.diagnostics._options import read_calibration
from sktime_hdts.diagnostics._result import DependenceResult, build_result

#: The default of ``TimeSeriesPCA``, and of HDTSA.
_PCA_LAGS = 5
#: The p × p matrices of 8-byte floats that the rotation holds at once.
_PCA_MATRICES = 8


def white_noise_test(
    y: Any,
    lags: int = 2,
    statistic: str = "max",
    calibration: str = "sign",
    kernel: str = "qs",
    pca: bool = False,
    n_boot: int = 1000,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    alpha: float = 0.05,
) -> DependenceResult:
    """Test whether any series is correlated with the past of any series.

    This is the test of Chang, Yao and Zhou (2017), which works with more series than
    rows. On a fitted model's residuals it rarely rejects at the lags that the model
    uses, so test more lags than that, or use ``check_residuals``, which does so for
    you.

    Parameters
    ----------
    y : DataFrame, Series or array of shape (n_rows, n_series), or sktime collection
        The series to test. Leading rows with NaN are skipped, and constant series are
        left out.
    lags : int, default=2
        The largest lag that is tested.
    statistic : {"max", "sum", "both"}, default="max"
        ``"max"`` is sqrt(n_rows) times the largest absolute cross-correlation, and is
        best at finding a few strong correlations. ``"sum"`` adds up all the squared
        ones, and is best at finding many weak ones. ``"both"`` runs the two, and gives
        one p-value that allows for this; its statistic is −log₁₀ of the smaller
        p-value.
    calibration : {"sign", "kernel"}, default="sign"
        The bootstrap that gives the p-value. ``"sign"`` is a wild bootstrap with random
        signs, which assumes that the panel is a martingale difference under the null.
        ``"kernel"`` is the published bootstrap, for ``"max"`` only. It does not make
        that assumption, but rejects too rarely on wide panels.
    kernel : {"qs", "parzen", "bartlett"}, default="qs"
        The kernel for ``calibration="kernel"``; ``"qs"`` is the quadratic spectral one.
        Its bandwidth is estimated from the data.
    pca : bool, default=False
        Whether to test the components of ``TimeSeriesPCA`` instead of the series. Use
        it only with ``calibration="sign"``, which repeats the PCA for each draw. With
        the kernel bootstrap the test rejects far too often.
    n_boot : int, default=1000
        The number of bootstrap draws.
    random_state : int or NumPy generator, optional
        The seed of the bootstrap.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    alpha : float, default=0.05
        The significance level for ``critical_value`` and ``reject``.

    Returns
    -------
    DependenceResult
        The statistic and its p-value. Its table ``worst`` lists the strongest
        correlations, with p-values adjusted for the family-wise error rate.

    References
    ----------
    Chang, Yao and Zhou (2017), "Testing for high-dimensional white noise using maximum
    cross-correlations", Biometrika 104.

    Examples
    --------
    >>> from sktime_hdts import white_noise_test
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=20, random_state=0).data
    >>> white_noise_test(y, random_state=0).reject
    True
    """
    check_choice("statistic", statistic, ["max", "sum", "both"])
    check_flag("pca", pca)
    check_integer("lags", lags, 1)
    null = read_calibration(calibration, kernel, n_boot, random_state, n_jobs, alpha)
    if calibration == "kernel" and statistic != "max":
        raise ValueError(
            f'calibration="kernel" exists for statistic="max" only; got {statistic!r}. '
            'Use calibration="sign".'
        )
    if statistic == "sum" and n_jobs not in (None, 1):
        warn(
            "n_jobs is ignored, because statistic is 'sum', which runs in one process."
        )
    panel = read_tested(y, "white_noise_test", lags + SPARE_ROWS)
    scaled, names, rotation = arrays.standardize(panel.values)[0], panel.columns, None
    if pca:
        scaled, rotation = _components(scaled)
        names = numbered("component", scaled.shape[1])
    statistics = ("max", "sum") if statistic == "both" else (statistic,)
    tests, peaks, adjusted = dependence.white_noise(
        scaled, lags, statistics, null, rotation
    )
    judge = _judge(tests.get("max"), pca, null)
    links = name_links(scaled, scaled, peaks, adjusted, judge, alpha)
    return build_result(
        f"White-noise test ({statistic} statistic, {calibration} calibration)",
        "no series is correlated with the past of any series.",
        "some series is correlated with its own past or another's.",
        tests,
        alpha,
        panel,
        _table(links, names, names),
        lags,
    )


@warns_once
def martingale_test(
    y: Any,
    lags: int = 2,
    features: str | Callable[[FloatArray], Any] | Any = "linear",
    standardize: bool = True,
    calibration: str = "sign",
    kernel: str = "qs",
    n_boot: int = 1000,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    alpha: float = 0.05,
) -> DependenceResult:
    """Test whether any series can be predicted from functions of the panel's past.

    This is the martingale-difference test of Chang, Jiang and Shao (2023). Unlike
    ``white_noise_test``, it can detect nonlinear dependence. At each lag it takes the
    largest squared covariance between a series and a lagged feature. The statistic is
    the sum of these over the lags, times the number of rows.

    Parameters
    ----------
    y : DataFrame, Series or array of shape (n_rows, n_series), or sktime collection
        The series to test. Leading rows with NaN are skipped, and constant series are
        left out.
    lags : int, default=2
        The largest lag that is tested.
    features : "linear", "quadratic", callable or table, default="linear"
        The predictors. ``"linear"`` uses the series, and ``"quadratic"`` adds their
        squares. A function must map the (n_rows, n_series) array to an (n_rows,
        n_features) array, computing each row from that row alone. A table must have a
        row for each row of ``y``.
    standardize : bool, default=True
        Whether to centre and scale the series and the features. False gives the
        published statistic, which depends on the data's units and assumes a zero mean.
    calibration : {"sign", "kernel"}, default="sign"
        The bootstrap that gives the p-value. ``"sign"`` is a wild bootstrap with random
        signs. ``"kernel"`` is the published one, which rejects too rarely on wide
        panels.
    kernel : {"qs", "parzen", "bartlett"}, default="qs"
        The kernel for ``calibration="kernel"``; ``"qs"`` is the quadratic spectral one.
        Its bandwidth is estimated from the data.
    n_boot : int, default=1000
        The number of bootstrap draws.
    random_state : int or NumPy generator, optional
        The seed of the bootstrap.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    alpha : float, default=0.05
        The significance level for ``critical_value`` and ``reject``.

    Returns
    -------
    DependenceResult
        The statistic and its p-value. Its table ``worst`` lists the strongest
        correlations, and names the feature in the column ``lagged_series``.

    References
    ----------
    Chang, Jiang and Shao (2023), "Testing the martingale difference hypothesis in high
    dimension", Journal of Econometrics 235.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_hdts import martingale_test
    >>> noise = np.random.default_rng(0).standard_normal((1001, 3))
    >>> y = noise[1:] + noise[:-1] ** 2
    >>> martingale_test(y, features="quadratic", random_state=0).reject
    True
    """
    check_flag("standardize", standardize)
    check_integer("lags", lags, 1)
    null = read_calibration(calibration, kernel, n_boot, random_state, n_jobs, alpha)
    panel = read_tested(y, "martingale_test", lags + SPARE_ROWS)
    targets = arrays.standardize(panel.values)[0] if standardize else panel.values
    values, names = _features(features, y, panel, targets)
    if standardize:
        values = arrays.standardize(values)[0]
    test, peaks, adjusted = dependence.martingale(targets, values, lags, null)
    judge = _judge(test, False, null)
    links = name_links(targets, values, peaks, adjusted, judge, alpha)
    kind = features if isinstance(features, str) else "given"
    return build_result(
        f"Martingale test ({kind} features, {calibration} calibration)",
        "no series can be predicted from the past of the panel.",
        "some series is correlated with a feature of the panel's past.",
        {"martingale": test},
        alpha,
        panel,
        _table(links, panel.columns, names),
        lags,
    )


def _judge(test: Calibrated | None, pca: bool, null: Calibration) -> Judge:
    """What gives the links of an autocorrelated panel their p-values."""
    if test is None:
        return dependence.bonferroni
    if pca:  # only the test's own draws allow for the PCA's search
        return lambda errors, _, peaks: test.tail(
            np.abs(peaks.sums) / len(errors) ** 0.5
        )
    return partial(dependence.max_test_pvalues, calibration=null)


def _components(scaled: FloatArray) -> tuple[FloatArray, tuple[FloatArray, int]]:
    """Standardised TS-PCA components, and what it takes to repeat the rotation."""
    n, p = scaled.shape
    require_memory(
        8 * _PCA_MATRICES * p**2, f"pca=True on {p:,} series", "Use pca=False."
    )
    whitening = whiten(scaled, needs_shrinking(n, p))
    pca_lags = min(_PCA_LAGS, n // 2 - 1)
    projection = time_series_components(scaled, np.zeros(p), whitening, pca_lags)
    components = silence_empty(scaled @ projection.encoder)
    components = components[:, components.any(axis=0)]
    return arrays.standardize(components)[0], (components, pca_lags)


def _features(
    features: Any, y: Any, panel: Panel, targets: FloatArray
) -> tuple[FloatArray, pd.Index]:
    """The (n, d) features of the tested rows, and their names."""
    owner, names = "martingale_test", panel.columns.to_flat_index()
    if isinstance(features, str):
        check_choice("features", features, ["linear", "quadratic"])
        if features == "linear":
            return targets, names
        squares = pd.Index([f"{name} squared" for name in names])
        return np.hstack([targets, targets**2]), names.append(squares)
    if isinstance(features, pd.DataFrame | pd.Series) and hasattr(y, "iloc"):
        table = read_panel(features, owner, name="features", allow_missing=True)
        values, columns = table.at(panel.index, owner, "features"), table.columns
    else:
        given = features(panel.values.copy()) if callable(features) else features
        values = read_panel(
            np.asarray(given), owner, name="features", allow_missing=True
        ).values
        rows = panel.index if callable(features) else _rows_as_passed(y)
        if len(values) != len(rows):
            raise ValueError(
                f"features must have a row for each of the {len(rows)} rows of y; got "
                f"{len(values)}."
            )
        values = values[rows.get_indexer(panel.index)]
        columns = numbered("feature", values.shape[1])
    return read_panel(
        pd.DataFrame(values, columns=columns), owner, name="features"
    ).values, columns


def _rows_as_passed(y: Any) -> pd.Index:
    """The times that a table of features runs parallel to; a collection's are in order."""
    is_pandas = isinstance(y, pd.DataFrame | pd.Series)
    if is_pandas and to_pandas(y, "martingale_test", "y")[0].index.nlevels == 1:
        return time_labels(y)
    return read_panel(y, "martingale_test", allow_missing=True).index


def _table(links: NamedLinks, targets: pd.Index, features: pd.Index) -> pd.DataFrame:
    i, j, lag = links.places.T
    return pd.DataFrame(
        {
            "series": targets.to_flat_index()[i],
            "lagged_series": features.to_flat_index()[j],
            "lag": lag,
            "correlation": links.correlations,
            "pvalue": links.pvalues,
        }
    )
