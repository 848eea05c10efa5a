"""The unit-root test whose null is stationarity."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sktime_hdts._base.display import Blocks, Displayed
from sktime_hdts._base.messages import count_of, name_some, warns_once
from sktime_hdts._base.parameters import check_flag, check_integer, check_probability
from sktime_hdts._base.tables.panel import read_panel
from sktime_hdts.core.inference.unit_root import (
    fewest_rows,
    persistence_limit,
    unit_root_statistics,
)
from sktime_hdts.core.numerics.arrays import standardize
from sktime_hdts.core.numerics.autocovariance import own_autocovariances
from sktime_hdts.diagnostics._inputs import read_tested


@dataclass(frozen=True, repr=False, eq=False)
class UnitRootResult(Displayed):
    """The result of ``unit_root_test``.

    Attributes
    ----------
    statistic, critical_value : float, or Series of shape (n_series,)
        Both are in the fourth power of the data's units. The test has no p-value.
    reject : bool, or Series of shape (n_series,)
        Whether stationarity is rejected in favour of a unit root.
    alpha : float
        The significance level.
    lags : int
        The largest autocovariance lag that was used.
    too_persistent : bool, or Series of shape (n_series,)
        Whether the lag-one autocorrelation is above 1 − 4 / n_rows^0.6. The test
        rejects stationary series that are this persistent too often, so a rejection
        then means either a unit root or slow mean reversion.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_hdts import unit_root_test
    >>> walk = np.random.default_rng(0).standard_normal(500).cumsum()
    >>> result = unit_root_test(walk)
    >>> result.reject, result.too_persistent
    (True, True)
    """

    statistic: Any
    critical_value: Any
    reject: Any
    alpha: float
    lags: int
    too_persistent: Any = False

    def _blocks(self) -> Blocks:
        names = ("statistic", "critical_value", "reject", "too_persistent")
        table = pd.DataFrame({name: pd.Series(getattr(self, name)) for name in names})
        doubtful = table.index[table["reject"] & table["too_persistent"]]
        which = name_some(doubtful) if len(table) > 1 else "this series"
        caution = (
            f"Caution: the rejection is not reliable for {which}. The test rejects such "
            f"persistent series more than {100 * self.alpha:g}% of the time even if they "
            "are stationary. More rows would tell a unit root from slow mean reversion."
        )
        return [
            f"Unit-root test: {count_of(self.lags, 'lag')}, {100 * self.alpha:g}% level",
            "Null: the series is stationary.",
            "Alternative: it has a unit root.",
            table,
            *([caution] if len(doubtful) else []),
        ]


@warns_once
def unit_root_test(
    y: Any, lags: int = 2, alpha: float = 0.05, unit_free: bool = True
) -> UnitRootResult:
    """Test the null hypothesis of stationarity against a unit root.

    This is the test of Chang, Cheng and Yao (2022), which needs no model of the
    short-run dynamics. It compares the autocovariances of the two halves of a series,
    which are similar if it is stationary. Very persistent stationary series are
    rejected too often, and the result flags the series to which that may apply.

    Parameters
    ----------
    y : Series, DataFrame or array of shape (n_rows, n_series), or sktime collection
        The series to test. Each is tested separately.
    lags : int, default=2
        The autocovariances from lag 0 to this lag are used.
    alpha : float, default=0.05
        The significance level.
    unit_free : bool, default=True
        Whether to scale the upper limit of the critical value so that the result does
        not depend on the data's units. False gives the rule of the R package HDTSA.

    Returns
    -------
    UnitRootResult
        For each series, it says whether to ``reject`` stationarity, and whether the
        series is ``too_persistent`` for a rejection to be trusted.

    References
    ----------
    Chang, Cheng and Yao (2022), "Testing for unit roots based on sample
    autocovariances", Biometrika 109.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_hdts import unit_root_test
    >>> noise = np.random.default_rng(0).standard_normal(500)
    >>> unit_root_test(noise).reject, unit_root_test(noise.cumsum()).reject
    (False, True)
    """
    check_integer("lags", lags, 0)
    check_probability("alpha", alpha)
    check_flag("unit_free", unit_free)
    panel = read_tested(y, "unit_root_test", fewest_rows(lags))
    statistic, critical = unit_root_statistics(panel.values, lags, alpha, unit_free)
    persistence = own_autocovariances(standardize(panel.values)[0], 1)[1]
    slow = persistence > persistence_limit(len(panel.index))
    single = read_panel(y, "unit_root_test", allow_missing=True).values.shape[1] == 1
    found = [
        values.item() if single else pd.Series(values, panel.columns)
        for values in (statistic, critical, statistic > critical, slow)
    ]
    return UnitRootResult(found[0], found[1], found[2], alpha, lags, found[3])
