"""The network of which series lead which."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from sktime_hdts._base.display import Blocks, Displayed
from sktime_hdts._base.messages import count_of, name_some, warn
from sktime_hdts._base.parameters import check_integer, check_probability
from sktime_hdts._base.progress import show_progress
from sktime_hdts.core.inference.granger import granger_tests
from sktime_hdts.core.numerics.constants import N_LISTED
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.diagnostics._inputs import read_tested

#: Rows for the test itself, and for each lag.
_FEWEST_ROWS, _ROWS_PER_LAG = 15, 5


@dataclass(frozen=True, repr=False, eq=False)
class GrangerNetwork(Displayed):
    """The links that ``granger_network`` found, and the tests behind them.

    Attributes
    ----------
    edges : DataFrame
        One row per link, with the strongest first. The columns are ``cause``,
        ``effect``, the chi-square ``statistic`` on ``lags`` degrees of freedom, and its
        ``pvalue`` before any adjustment for multiple testing.
    statistics, pvalues : DataFrame of shape (n_series, n_series)
        The tests of all pairs, with causes in the rows and effects in the columns. They
        are NaN on the diagonal, and for a pair that cannot be tested.
    adjacency : DataFrame of bool, of shape (n_series, n_series)
        True where the row's series Granger-causes the column's.
    lags : int
        The number of lags that were tested.
    fdr : float
        The false discovery rate that was asked for.
    n_factors : int
        The number of common factors whose lags were controlled for.
    integrated : list
        The series that may have a unit root. They were tested with one extra lag as a
        control, which keeps the test valid but costs power.
    """

    edges: pd.DataFrame
    statistics: pd.DataFrame
    pvalues: pd.DataFrame
    adjacency: pd.DataFrame
    lags: int
    fdr: float
    n_factors: int
    integrated: list[Any]

    def _blocks(self) -> Blocks:
        blocks: Blocks = [
            f"Granger network: {count_of(len(self.edges), 'link')} among "
            f"{len(self.adjacency)} series, at a false discovery rate of "
            f"{100 * self.fdr:g}%",
            f"The tests use {count_of(self.lags, 'lag')}, and control for "
            f"{count_of(self.n_factors, 'common factor')}.",
        ]
        if self.integrated:
            blocks.append(
                f"They allow for a unit root in {name_some(self.integrated)}."
            )
        if len(self.edges):
            blocks += [
                "The strongest links, with unadjusted p-values:",
                self.edges.head(N_LISTED),
            ]
        return blocks


def granger_network(y: Any, lags: int = 1, fdr: float = 0.1) -> GrangerNetwork:
    """Find which series help to predict which, given the past of all the others.

    Each ordered pair gets a robust test of Granger causality. The controls are chosen
    by double selection, so there may be more series than rows. The lags of any common
    factors are controls too, so a link is what a series adds to the factors. The
    Benjamini-Hochberg procedure controls the false discovery rate.

    Parameters
    ----------
    y : DataFrame or array of shape (n_rows, n_series)
        At least two series, in any units and without missing values. Remove seasons and
        trends first.
    lags : int, default=1
        The number of lags of each cause, which are tested jointly.
    fdr : float, default=0.1
        The false discovery rate: the expected share of false links among those
        reported.

    Returns
    -------
    GrangerNetwork
        Its ``edges`` lists the links. It also holds the tests of all pairs.

    References
    ----------
    Hecq, Margaritella and Smeekes (2023), "Granger causality testing in high-dimensional
    VARs: a post-double-selection procedure", Journal of Financial Econometrics 21.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_hdts.structure import granger_network
    >>> y = np.random.default_rng(0).standard_normal((300, 6))
    >>> y[1:, 4] += 0.5 * y[:-1, 2]
    >>> granger_network(y, fdr=0.01).edges[["cause", "effect"]].to_numpy().tolist()
    [[2, 4]]
    """
    check_integer("lags", lags, 1)
    check_probability("fdr", fdr)
    panel = read_tested(y, "granger_network", _FEWEST_ROWS + _ROWS_PER_LAG * lags)
    names, (n, p) = panel.columns, panel.values.shape
    if p < 2:
        raise ValueError(
            "granger_network needs at least two series that vary; got one. Pass the "
            "series as the columns of one table."
        )
    width = (lags + 1) * p
    require_memory(
        8 * (width**2 + 10 * p**2 + 8 * n * width),
        f"A network of {p:,} series",
        "Pass fewer series, or use fewer lags.",
    )
    with show_progress("Testing links"):
        tests = granger_tests(panel.values, int(lags))
    tested = ~np.isnan(tests.statistics)
    redundant = ~tested.any(axis=1)
    if redundant.any():
        warn(
            f"granger_network cannot test {name_some(names[redundant])} as causes, since "
            "the other series determine them exactly. Leave out copies and totals."
        )
    pvalues, linked = chi2.sf(tests.statistics, lags), tests.links(fdr)
    causes, effects = np.nonzero(linked)
    edges = pd.DataFrame(
        {
            "cause": names[causes].to_flat_index(),
            "effect": names[effects].to_flat_index(),
            "statistic": tests.statistics[linked],
            "pvalue": pvalues[linked],
        }
    ).sort_values("statistic", ascending=False, kind="stable", ignore_index=True)

    def by_pair(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, names, names)

    return GrangerNetwork(
        edges,
        by_pair(tests.statistics),
        by_pair(pvalues),
        by_pair(linked),
        int(lags),
        float(fdr),
        tests.n_factors,
        names[tests.integrated].tolist(),
    )
