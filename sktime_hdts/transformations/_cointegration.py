"""Common trends and cointegrating errors by eigenanalysis."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import count_of, warn
from sktime_hdts._base.parameters import (
    check_choice,
    check_flag,
    check_integer,
    check_probability,
    warn_if_set,
)
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.calendar import read_calendar
from sktime_hdts.core.inference.rank import (
    all_relations,
    trends_hide_relations,
    without_lines,
)
from sktime_hdts.core.inference.unit_root import fewest_rows
from sktime_hdts.core.inference.variance_ratio import Relations
from sktime_hdts.core.numerics.arrays import FloatArray, centre
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.reductions import cointegration
from sktime_hdts.transformations._base import LinearTransformer

#: The summary cautions if the rows are too few to detect a relation with this
#: autocorrelation.
_PERSISTENT = 0.95


class EigenCointegration(LinearTransformer):
    """Find the cointegration rank, the cointegrating vectors and the common trends.

    Use it when the series have unit roots, to find the linear combinations of them that
    are stationary. This is the method of Zhang, Robinson and Yao (2019). It needs no
    model of the short-run dynamics and no tables of critical values, so it works for
    far more series than Johansen's test.

    ``transform`` returns ``X @ components_``. The common trends come first, and the
    ``coint_rank_`` stationary components last.

    Parameters
    ----------
    rank : {"auto", "acf", "variance_ratio", "unit_root"} or int, default="auto"
        The cointegration rank, or the rule that estimates it.

        ``"acf"`` is the paper's rule, which counts the components whose
        autocorrelations die out. It needs about 100 rows per series, and similar units.

        ``"variance_ratio"`` counts the combinations that revert to their mean faster
        than random walks could by chance. It needs about 15 rows per series, in any
        units. ``summary()`` says how certain the count is, and ``fit`` warns if it is
        probably wrong.

        ``"auto"`` uses ``"acf"`` if its needs are met and the variance ratios do not
        clearly contradict it, and ``"variance_ratio"`` otherwise.

        ``"unit_root"`` applies ``unit_root_test`` to the components, starting from the
        last, until it rejects. It tends to overestimate the rank.
    lags : int, default=5
        The number of autocovariance lags. It is capped at half the rows.
    unit_free : bool, default=True
        For ``rank="unit_root"``, whether the test is made independent of the data's
        units. False gives the rule of the R package HDTSA.
    acf_lags : int, default=20
        For ``rank="acf"``, the number of lags over which autocorrelations are averaged.
        It is capped at a quarter of the rows.
    acf_bound : float, default=0.3
        For ``rank="acf"``, a component is stationary if that average is below this
        bound.
    alpha : float, default=0.01
        For ``rank="unit_root"``, the significance level of each test.
    detrend : bool, default=False
        Whether to remove a linear trend from each series first, which finds relations
        that are stationary around a trend. ``transform`` removes the same trends from
        other rows, using their index, and ``inverse_transform`` adds them back. An
        array is taken to start at the first training row. If False, ``fit`` warns when
        trends clearly hide a relation.

    Attributes
    ----------
    coint_rank_ : int
        The number of cointegrating relations. Constant series and exact identities,
        such as a total and its parts, are not counted.
    rule_ : {"acf", "variance_ratio", "unit_root"} or int
        The rule that was used, or the rank that you gave.
    components_ : DataFrame of shape (n_series, n_components)
        The orthonormal weights of each component. They are the eigenvectors of Σₖ
        Σ(k)·Σ(k)′, and depend on the relative units of the series. The variance-ratio
        rule rotates them so that the last ones span the relations that it found.
    vectors_ : DataFrame of shape (n_series, coint_rank_)
        The cointegrating vectors, which are the last columns of ``components_``.
    slopes_ : Series of shape (n_series,)
        The trend of each series, per row. It exists only with ``detrend=True``.

    References
    ----------
    Zhang, Robinson and Yao (2019), "Identifying cointegration by eigenanalysis",
    Journal of the American Statistical Association 114.

    Examples
    --------
    >>> from sktime_hdts import EigenCointegration
    >>> from sktime_hdts.datasets import make_cointegration
    >>> EigenCointegration().fit(make_cointegration(random_state=0).data).coint_rank_
    3
    """

    #: What the summary says of the count. An estimator saved without any has none.
    _caveats: tuple[str, ...] = ()
    detrend = False  # of an estimator that was saved without it

    def __init__(
        self,
        rank: str | int = "auto",
        lags: int = 5,
        unit_free: bool = True,
        acf_lags: int = 20,
        acf_bound: float = 0.3,
        alpha: float = 0.01,
        detrend: bool = False,
    ) -> None:
        self.rank = rank
        self.lags = lags
        self.unit_free = unit_free
        self.acf_lags = acf_lags
        self.acf_bound = acf_bound
        self.alpha = alpha
        self.detrend = detrend
        super().__init__()

    def _fit_projection(self, panel: Panel, regressors: Any) -> Projection:
        check_integer("lags", self.lags, 0)
        check_flag("unit_free", self.unit_free)
        check_flag("detrend", self.detrend)
        check_integer("acf_lags", self.acf_lags, 1)
        check_probability("acf_bound", self.acf_bound)
        check_probability("alpha", self.alpha)
        self._require_tall(panel, "FactorForecaster on the differences")
        lags, p = self._usable_lags(self.lags, panel), len(panel.columns)
        require_memory(
            8 * (4 * lags + 10) * p**2,
            f"{self._name} of {p:,} series",
            "Use fewer lags.",
        )
        centred, mean = centre(panel.values)
        if self.detrend:
            centred, slopes = without_lines(centred)
            if not centred.any():
                raise ValueError(
                    f"{self._name} found no components, because every series is a "
                    "straight line. Use detrend=False."
                )
            self.slopes_ = pd.Series(slopes, panel.columns, name="slope")
            self._index = panel.index
        vectors = cointegration.ordered_components(centred, lags)
        self.rule_ = self._choose_rule(centred, vectors)
        if self.rule_ == "variance_ratio":
            relations = all_relations(centred, self.detrend)
            vectors = cointegration.relations_last(vectors, relations.weights)
            self.coint_rank_ = relations.rank
            self._report(relations, vectors.shape[1])
            unused = ["acf_lags", "acf_bound", "unit_free", "alpha"]
            warn_if_set(self, unused, 'it used the rule rank="variance_ratio"')
        else:
            self.coint_rank_ = self._find_rank(centred @ vectors, panel)
        if not self.detrend and self.rank in ("auto", "variance_ratio"):
            self._check_for_trends(centred)
        names = self._latent_names(vectors.shape[1])
        self.components_ = pd.DataFrame(vectors, panel.columns, names)
        self.vectors_ = self.components_.iloc[:, len(names) - self.coint_rank_ :]
        return Projection(mean, vectors, vectors.T)

    def _explained(self, rows: Panel, regressors: Any) -> FloatArray | float:
        if not self.detrend:
            return 0.0
        middle = (len(self._index) - 1) / 2
        if rows.layout.is_labelled:
            return np.outer(self._positions(rows.index) - middle, self.slopes_)
        return np.outer(np.arange(len(rows.index)) - middle, self.slopes_)

    def _positions(self, index: pd.Index) -> FloatArray:
        """Each label's row in the fit, continued along the calendar on either side."""
        known, calendar = self._index, read_calendar(self._index)
        rows = known.get_indexer(index)
        if (rows >= 0).all():
            return rows.astype(float)
        if isinstance(index, pd.RangeIndex) and not is_integer_dtype(known):
            if index.start == 0:  # an array to which a pipeline has given row numbers
                return np.arange(len(index), dtype=float)
        elif calendar.grid is not None and index.dtype.kind == known.dtype.kind:
            ticks, fitted = calendar.ticks(index), calendar.ticks(known)
            within = np.interp(ticks, fitted, np.arange(len(known)))
            return within + ticks - np.clip(ticks, fitted[0], fitted[-1])
        raise ValueError(
            f"{self._name} cannot place the row {index[rows < 0][0]} on its trends, "
            f"which were fitted from {known[0]} to {known[-1]}. Use the same kind of "
            "evenly spaced index here as in fit."
        )

    def _check_for_trends(self, centred: FloatArray) -> None:
        if trends_hide_relations(centred, self.coint_rank_):
            hidden = (
                "More relations hold around linear trends; detrend=True finds them."
            )
            warn(f"{self._name} found rank {self.coint_rank_}. {hidden}", self)
            self._caveats += (hidden,)

    def _choose_rule(self, centred: FloatArray, vectors: FloatArray) -> str | int:
        if isinstance(self.rank, Integral):
            return self.rank
        check_choice("rank", self.rank, ["auto", "acf", "variance_ratio", "unit_root"])
        if self.rank != "auto":
            return self.rank
        components = centred @ vectors
        n, d = components.shape
        too_short = n < cointegration.rows_for_autocorrelation(d, self.acf_lags)
        if too_short or not cointegration.has_comparable_units(centred):
            return "variance_ratio"
        # The stationary components must be the last, but one in large units comes early.
        rank = self._count_by_acf(components)
        in_order = not rank or self._count_by_acf(components[:, -rank:]) == rank
        if not in_order:
            return "variance_ratio"
        defaults = self.get_param_defaults()
        if any(
            getattr(self, key) != defaults[key] for key in ("acf_lags", "acf_bound")
        ):
            return "acf"  # the caller's own idea of stationary is not overruled
        # At its defaults "acf" misses persistent relations, however many rows there are.
        relations = all_relations(centred, self.detrend)
        is_close = abs(rank - relations.rank) <= 1
        if not (is_close and relations.fewest <= rank <= relations.most):
            return "variance_ratio"
        if rank != relations.rank:
            self._caveats = (
                f"It is a close call: rank='variance_ratio' gives {relations.rank}.",
            )
        return "acf"

    def _report(self, relations: Relations, n_components: int) -> None:
        """Keep the caveats for the summary, and warn if the rank is likely wrong."""
        rank, caveats = relations.rank, []
        if doubt := _why_unreliable(relations):
            warn(
                f"{self._name} found rank {rank}. {doubt} Use more rows or fewer series, "
                "or set rank yourself.",
                self,
            )
            caveats.append(doubt)
        elif relations.fewest < relations.most:
            caveats.append(
                f"It is a close call: the rank could be from {relations.fewest} to "
                f"{relations.most}."
            )
        if rank < n_components and relations.slowest_seen < _PERSISTENT:
            slope = max(relations.slowest_seen, 0.0)
            caveats.append(
                "There are too few rows to detect a relation whose autocorrelation is above "
                f"about {slope:.2f}."
            )
        self._caveats = tuple(caveats)

    def _count_by_acf(self, components: FloatArray) -> int:
        lags = min(self.acf_lags, len(components) // 4)
        return cointegration.rank_by_autocorrelation(components, lags, self.acf_bound)

    def _find_rank(self, components: FloatArray, panel: Panel) -> int:
        d = components.shape[1]
        if isinstance(self.rank, Integral):
            check_integer("rank", self.rank, 0)
            if int(self.rank) > d:
                raise ValueError(
                    f"rank must be at most {d}, the number of independent series; got "
                    f"{self.rank}."
                )
            return int(self.rank)
        if self.rule_ == "acf":
            return self._count_by_acf(components)
        needed = fewest_rows(cointegration.UNIT_ROOT_LAGS)
        panel.require_rows(needed, 'rank="unit_root"', 'Use rank="acf".')
        return cointegration.rank_by_unit_root(components, self.alpha, self.unit_free)

    def _describe(self) -> Blocks:
        around = ", detrend=True" if self.detrend else ""
        trends = self.components_.shape[1] - self.coint_rank_
        return [
            f"{self._name}: {len(self._columns)} series, with "
            f"{count_of(trends, 'common trend')} and cointegration rank "
            f"{self.coint_rank_} (rank={self.rule_!r}{around})",
            *self._caveats,
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [{}, {"rank": 1, "lags": 2}, {"rank": "acf"}]


def _why_unreliable(relations: Relations) -> str:
    """Why the count is likely wrong, if it is."""
    if relations.blurred:
        return (
            "The count of relations is unreliable: the most persistent relation is hard "
            "to tell from a common trend, as when some trends are measured with noise."
        )
    if relations.trends_revert:
        return (
            "The count of relations may be too low: the common trends revert to their "
            "means faster than random walks would. Some may be slowly reverting "
            "relations, or be measured with noise."
        )
    return ""
