"""The result of a white-noise, martingale or spectral test."""

from dataclasses import dataclass

import pandas as pd

from sktime_hdts._base.display import Blocks, Displayed
from sktime_hdts._base.messages import count_of
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.inference.calibration import Calibrated, combine


@dataclass(frozen=True, repr=False, eq=False)
class DependenceResult(Displayed):
    """The result of ``white_noise_test``, ``martingale_test`` or ``spectral_test``.

    Attributes
    ----------
    name : str
        The name of the test and of its bootstrap.
    statistic, pvalue, critical_value : float
        The critical value is for the level ``alpha``. The smallest possible p-value is
        1 / (n_boot + 1).
    alpha : float
        The significance level.
    reject : bool
        Whether the p-value is at most ``alpha``.
    null, alternative : str
        The hypotheses in words.
    lags, n_rows, n_series : int
        The size of what was tested, without leading missing rows and constant series.
    worst : DataFrame
        The ten strongest correlations. Each row gives the ``correlation`` of ``series``
        at time t with ``lagged_series`` at time t − ``lag``, and a ``pvalue`` that is
        adjusted for multiple testing. If any series is autocorrelated,
        cross-correlations are measured after prewhitening ``series``, and up to ten
        more significant ones are listed. ``spectral_test`` adds two columns.
    parts : DataFrame of shape (n_statistics, 3)
        The value, critical value and p-value of each statistic. It has two rows for
        ``statistic="both"``.
    adjustment : {"family-wise", "false-discovery"}
        Whether the p-values in ``worst`` control the family-wise error rate or the
        false discovery rate.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_hdts import white_noise_test
    >>> y = np.random.default_rng(0).standard_normal((200, 4))
    >>> y[1:, 3] += y[:-1, 0]
    >>> result = white_noise_test(y, random_state=0)
    >>> result.reject, result.worst.iloc[0, :3].astype(int).tolist()
    (True, [3, 0, 1])
    """

    name: str
    statistic: float
    pvalue: float
    critical_value: float
    alpha: float
    null: str
    alternative: str
    lags: int
    n_rows: int
    n_series: int
    worst: pd.DataFrame
    parts: pd.DataFrame
    adjustment: str = "family-wise"

    @property
    def reject(self) -> bool:
        """Whether the null is rejected at level ``alpha``."""
        return self.pvalue <= self.alpha

    def _blocks(self) -> Blocks:
        return [
            f"{self.name}: {self.n_rows} rows, {self.n_series} series, "
            f"{count_of(self.lags, 'lag')}",
            f"Null: {self.null}",
            f"Alternative: {self.alternative}",
            f"Statistic {self.statistic:.4g}, critical value {self.critical_value:.4g}, "
            f"p-value {self.pvalue:.3g}. The null is "
            f"{'rejected' if self.reject else 'not rejected'} at the "
            f"{100 * self.alpha:g}% level.",
            *([self.parts] if len(self.parts) > 1 else []),
            f"The strongest correlations, with {self.adjustment} adjusted p-values:",
            self.worst.head(5),
        ]


def build_result(
    name: str,
    null: str,
    alternative: str,
    tests: dict[str, Calibrated],
    alpha: float,
    panel: Panel,
    worst: pd.DataFrame,
    lags: int,
    adjustment: str = "family-wise",
) -> DependenceResult:
    """The result of one test, or of several on shared draws."""
    each = list(tests.values())
    joint = each[0] if len(each) == 1 else combine(each)
    parts = pd.DataFrame(
        [(test.statistic, test.critical_value(alpha), test.pvalue) for test in each],
        index=list(tests),
        columns=["statistic", "critical_value", "pvalue"],
    )
    return DependenceResult(
        name=name,
        statistic=joint.statistic,
        pvalue=joint.pvalue,
        critical_value=joint.critical_value(alpha),
        alpha=alpha,
        null=null,
        alternative=alternative,
        lags=lags,
        n_rows=len(panel.index),
        n_series=len(panel.columns),
        worst=worst,
        parts=parts,
        adjustment=adjustment,
    )
