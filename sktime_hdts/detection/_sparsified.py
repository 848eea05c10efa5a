"""Change points in a panel's means, or its variances, autocovariances and correlations."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import count_of, name_some, warn
from sktime_hdts._base.parameters import (
    RandomState,
    check_choice,
    check_flag,
    check_integer,
    check_jobs,
    check_probability,
    make_rng,
    warn_if_set,
)
from sktime_hdts._base.progress import show_progress
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.breaks.cho_fryzlewicz import (
    Break,
    Settings,
    default_scales,
    find_breaks,
)
from sktime_hdts.core.breaks.means import MeanBreak, find_mean_breaks
from sktime_hdts.core.breaks.periodograms import PAPERS_LEVEL
from sktime_hdts.core.breaks.steps import ROWS_PER_STEP
from sktime_hdts.core.numerics.arrays import is_constant
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.detection._base import PanelDetector

#: The significance level at which a search for covariance breaks warns of level shifts.
#: ``python -m examples.benchmarks.mean_breaks`` shows how seldom that is a false alarm.
_CLEAR_SHIFT = 0.001


class SparsifiedBinarySegmentation(PanelDetector):
    """Find the dates at which the covariances or the means of a panel change.

    This is the method of Cho and Fryzlewicz (2015). It computes a CUSUM statistic for
    the Haar wavelet periodogram of every series and every pair, and adds up only those
    above a threshold. A change in a few series is therefore not drowned out by the
    rest. With ``change="mean"`` it looks for level shifts in the series themselves.

    The position of a break, ``iloc``, is the first row of the new regime.

    Parameters
    ----------
    scales : int or list of int, optional
        The number of wavelet scales, starting from the finest, or a list of scales.
        Scale k uses windows of 2^k rows. The default for n rows is the paper's
        floor(2·log log n).
    cross : bool, default=True
        Whether to search pairs of series too. False misses changes in correlation, but
        takes time linear in the number of series instead of quadratic.
    aggregate : {"threshold", "mean", "max"}, default="threshold"
        How the CUSUM statistics are combined. ``"threshold"`` is the paper's method,
        and the other two are the alternatives with which the paper compares it.
    random_state : int or NumPy generator, optional
        The seed for the simulation of the thresholds.
    alpha : float or None, default=0.05
        The largest acceptable probability of reporting any break in a stationary panel.
        It also holds for heavy-tailed, skewed and count data. None gives the paper's
        rule, which finds weaker breaks, but reports false ones in many wide panels and
        does not search specially for short regimes.
    robust : bool, default=False
        Whether to divide each series by its GARCH(1,1) volatility first. Use it for
        financial returns if ordinary volatility clusters should not count as breaks.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    progress : bool, default=True
        Whether to show a progress bar when a run takes more than a few seconds.
    change : {"covariance", "mean"}, default="covariance"
        The kind of break. ``"covariance"`` finds changes in variances, autocovariances
        and correlations, and warns if there are clear level shifts. ``"mean"`` finds
        level shifts that have lasted at least two rows, and allows for trends,
        autocorrelation, random walks and outliers. Remove seasons first. It ignores
        ``scales``, ``cross``, ``aggregate`` and ``robust``, and treats ``alpha=None``
        as 0.01.

    Attributes
    ----------
    breaks_ : DataFrame
        One row per break in the training data, with its ``iloc``, ``time``, wavelet
        ``scale`` and family-wise ``pvalue``. ``n_sequences`` is the number of series
        and pairs whose statistic exceeds its threshold, which can be 0 if the
        neighbouring breaks are very close. With ``change="mean"`` there is no
        ``scale``, and ``n_sequences`` is the number of series that shifted.
    drivers_ : DataFrame
        The series behind each break, with the break's ``iloc``.

        For covariance breaks, it lists up to ten series or pairs. ``series`` and
        ``other`` name a pair, and ``other`` is None for a single series. ``strength``
        is the CUSUM statistic divided by its threshold. ``variance_ratio`` is the
        variance after the break divided by that before, at the break's scale; for a
        pair, it is that of the two series' sum or difference.

        For level shifts, it lists every ``series`` that clearly shifted. ``shift`` is
        the change in its mean, and ``strength`` is the size of that change in standard
        errors.

    References
    ----------
    Cho and Fryzlewicz (2015), "Multiple-change-point detection for high dimensional time
    series via sparsified binary segmentation", Journal of the Royal Statistical Society
    B 77.

    Kovács, Bühlmann, Li and Munk (2023), "Seeded binary segmentation: a general
    methodology for fast and optimal changepoint detection", Biometrika 110.

    Examples
    --------
    >>> from sktime_hdts import SparsifiedBinarySegmentation
    >>> from sktime_hdts.datasets import make_breaks
    >>> y = make_breaks("M1.1", n_series=20, share=0.5, random_state=0).data
    >>> len(SparsifiedBinarySegmentation(random_state=0).fit_predict(y))
    3
    """

    _tags = {
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }
    change = "covariance"  # of a detector that was saved without one

    def __init__(
        self,
        scales: int | Sequence[int] | None = None,
        cross: bool = True,
        aggregate: str = "threshold",
        random_state: RandomState = None,
        alpha: float | None = 0.05,
        robust: bool = False,
        n_jobs: int | None = None,
        progress: bool = True,
        change: str = "covariance",
    ) -> None:
        self.scales = scales
        self.cross = cross
        self.aggregate = aggregate
        self.random_state = random_state
        self.alpha = alpha
        self.robust = robust
        self.n_jobs = n_jobs
        self.progress = progress
        self.change = change
        super().__init__()

    def _fit_panel(self, panel: Panel) -> None:
        self._seed = int(make_rng(self.random_state).integers(2**31))
        self._check_parameters()
        shifts = self._find_shifts(panel)
        #: ``RegimeForecaster`` starts after these too.
        self._shift_rows = [each.row for each in shifts]
        if self.change == "mean":
            self._keep_shifts(shifts, panel)
        else:
            self._keep_breaks(self._find(panel), panel)

    def _keep_shifts(self, found: list[MeanBreak], panel: Panel) -> None:
        rows = np.array([each.row for each in found], dtype=np.int64)
        counts = np.array([len(each.series) for each in found], dtype=np.int64)
        pvalues = np.array([each.pvalue for each in found])
        self.breaks_ = pd.DataFrame(
            {
                "iloc": rows,
                "time": panel.index[rows],
                "pvalue": pvalues,
                "n_sequences": counts,
            }
        )
        self.drivers_ = pd.DataFrame(
            [
                (each.row, panel.columns[i], strength, size)
                for each in found
                for i, strength, size in zip(
                    each.series, each.strengths, each.sizes, strict=True
                )
            ],
            columns=["iloc", "series", "strength", "shift"],
            dtype=object,
        ).astype({"iloc": np.int64, "strength": float, "shift": float})

    def _keep_breaks(self, found: list[Break], panel: Panel) -> None:
        rows = np.array([each.row for each in found], dtype=np.int64)
        self.breaks_ = pd.DataFrame(
            {
                "iloc": rows,
                "time": panel.index[rows],
                "scale": np.array([each.scale for each in found], dtype=np.int64),
                "pvalue": np.array([each.pvalue for each in found]),
                "n_sequences": np.array(
                    [each.n_sequences for each in found], dtype=np.int64
                ),
            }
        )
        names = panel.columns[~is_constant(panel.values)]
        self.drivers_ = pd.DataFrame(
            [
                (each.row, names[i], None if i == j else names[j], strength, ratio)
                for each in found
                for (i, j), strength, ratio in zip(
                    each.pairs, each.strengths, each.ratios, strict=True
                )
            ],
            columns=["iloc", "series", "other", "strength", "variance_ratio"],
            dtype=object,
        ).astype({"iloc": np.int64, "strength": float, "variance_ratio": float})

    def _find_ilocs(self, panel: Panel) -> list[int]:
        self._check_parameters()
        shifts = self._find_shifts(panel)
        if self.change == "mean":
            return [each.row for each in shifts]
        return [each.row for each in self._find(panel)]

    def _check_parameters(self) -> None:
        check_choice("change", self.change, ["covariance", "mean"])
        for name in ("cross", "robust", "progress"):
            check_flag(name, getattr(self, name))
        check_choice("aggregate", self.aggregate, ["threshold", "mean", "max"])
        check_jobs(self.n_jobs)
        if self.alpha is not None:
            check_probability("alpha", self.alpha)
        if self.change == "mean":
            unused = ["scales", "cross", "aggregate", "robust"]
            warn_if_set(self, unused, 'change is "mean"')
        elif self.robust and self.alpha is None:
            warn(
                "robust=True has no effect with alpha=None, which is the paper's rule. "
                "Give a level, such as alpha=0.05."
            )

    def _find_shifts(self, panel: Panel) -> list[MeanBreak]:
        """The level shifts. A search for covariance breaks warns of the clear ones."""
        if self.change == "mean":
            panel.require_rows(ROWS_PER_STEP, f'{self._name} with change="mean"')
            return find_mean_breaks(panel.values, self.alpha or PAPERS_LEVEL)
        if found := find_mean_breaks(panel.values, _CLEAR_SHIFT):
            times = name_some(panel.index[[each.row for each in found]])
            warn(
                f"The means of these series break at {times}, but {self._name} looks for "
                'changes in covariance. Use change="mean" to find those breaks, or take '
                "the shifts out first.",
                self,
            )
        return found

    def _find(self, panel: Panel) -> list[Break]:
        panel.require_rows(6, self._name)
        scales = self._checked_scales(panel)
        values = panel.values[:, ~is_constant(panel.values)]
        p = values.shape[1]
        if not p:
            return []
        require_memory(
            100 * p**2 * self.cross,
            f"Following every pair of {p:,} series",
            "Use cross=False.",
        )
        settings = Settings(
            scales,
            self.cross,
            self.aggregate,
            self.alpha,
            self.robust,
            self._seed,
            self.n_jobs,
        )
        with show_progress("Scanning", self.progress):
            return find_breaks(values, settings)

    def _checked_scales(self, panel: Panel) -> list[int]:
        scales: Any = self.scales
        if scales is None:
            return default_scales(len(panel.index))
        if isinstance(scales, Integral) or np.ndim(scales) != 1 or not len(scales):
            check_integer("scales", scales, 1)
            scales = range(1, scales + 1)
        for scale in scales:
            check_integer("each of scales", scale, 1)
        coarsest = int(max(scales))
        owner = f"{self._name} at scale {coarsest}"
        panel.require_rows(2**coarsest + 4, owner, "Use finer scales.")
        return sorted(set(map(int, scales)))

    def _describe(self) -> Blocks:
        n, p = self._X.shape
        what = "means" if self.change == "mean" else "covariances"
        head = (
            f"{self._name}: {count_of(len(self.breaks_), 'break')} in the {what} of {p} "
            f"series, in {n} rows"
        )
        if not len(self.breaks_):
            return [head]
        strongest = self.drivers_.drop_duplicates("iloc").filter(
            ["iloc", "series", "other"]
        )
        return [
            head,
            "Each break is listed with the series, or the pair, that shows it most clearly:",
            self.breaks_.merge(strongest, "left"),
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {},
            {"scales": [1, 2], "cross": False, "aggregate": "max", "robust": True},
        ]
