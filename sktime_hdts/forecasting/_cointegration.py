"""An error-correction model for panels of any width."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import count_of
from sktime_hdts._base.parameters import check_choice, check_integer
from sktime_hdts._base.tables.links import links_frame
from sktime_hdts._base.tables.panel import Panel, numbered
from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.core.inference.rank import trends_hide_relations
from sktime_hdts.core.inference.variance_ratio import stationary_combinations
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear import vecm
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.composition import Regressed, Timed
from sktime_hdts.core.models.linear.error_correction import Equilibria
from sktime_hdts.core.models.linear.flattening import flatten
from sktime_hdts.core.models.linear.links import Links
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.models.linear.stability import restrain_joint
from sktime_hdts.core.models.model import Model, errors_where_seen, no_exog
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, is_constant
from sktime_hdts.core.numerics.regression import regress
from sktime_hdts.core.preparation.gaps import Filled
from sktime_hdts.core.preparation.periods import Periods
from sktime_hdts.core.preparation.pipeline import (
    Preparation,
    affordable_lags,
    prepare_panel,
)
from sktime_hdts.core.preparation.stationary_panel import Lags, Stationary
from sktime_hdts.core.recipes.factor_ecm import find_common_trends
from sktime_hdts.core.recipes.linked import LinkSearch
from sktime_hdts.core.recipes.with_own_lags import fit_with_own_lags
from sktime_hdts.forecasting._prepared import PreparedForecaster
from sktime_hdts.transformations import EigenCointegration

#: Past this many series, a VECM needs this many rows for each; the rank rule finds little
#: with fewer (``python -m examples.calibration.rank``).
_FEW_SERIES, _ROWS_FOR_A_SERIES = 10, 10


class CointegrationForecaster(PreparedForecaster):
    """A vector error-correction model (VECM) whose rank is estimated from the data.

    Use it when the series have unit roots but move together in the long run. Rank 0
    gives a VAR in differences, and full rank a VAR in levels. If there are too few rows
    for a full VECM, each series is corrected toward a few common trends instead. With
    more than ten series and default arguments, the forecaster also tries one
    error-correction term per series, which finds cointegrated pairs. It keeps the model
    that best forecasts the last fifth of the rows.

    It handles seasons, outliers, gaps and regressors itself. The forecast of each
    series is averaged with that of a univariate autoregression (AR), with weights based
    on their held-out errors.

    Parameters
    ----------
    cointegration : EigenCointegration, optional
        The estimator of the rank and the cointegrating vectors. The default is
        ``EigenCointegration("variance_ratio")``, with ``detrend=True`` if linear trends
        clearly hide a relation.
    k_ar_diff : int, optional
        The number of lagged differences. By default AIC chooses up to six, and each
        series also gets its own seasonal lags.
    vectors : {"eigen", "johansen"}, default="eigen"
        ``"eigen"`` uses the vectors of ``cointegration``. ``"johansen"`` uses only its
        rank, and gives the vectors, forecasts and intervals of statsmodels' VECM.
    deterministic : str, default="co"
        The deterministic terms, as in statsmodels. ``"n"`` is none. ``"co"`` and
        ``"ci"`` are a constant outside or inside the cointegrating relations, and
        ``"lo"`` and ``"li"`` are a linear trend. They can be combined, as in
        ``"coli"``. With ``"n"``, adding a constant to the data changes the model. A
        model with a trend is not averaged with the ARs.
    short_run : {"auto", "full", "shrunk"}, default="auto"
        How the adjustment and lag coefficients are estimated. ``"full"`` is least
        squares, and ``"shrunk"`` shrinks them as ``AutoVAR(structure="shrunk")`` does.
        ``"auto"`` shrinks them, except with Johansen's vectors, or with ``k_ar_diff=0``
        and at least ten rows per series.
    sp : "auto", float or list of float, default="auto"
        The seasonal periods in rows, such as 12 or ``[24, 168]``; 1 means no seasons.
        ``"auto"`` detects them from the index and the data.
    prepare : {"auto", None}, default="auto"
        None switches off the data preparation, and adds the current row of ``X`` to
        each equation, outside the cointegrating relations. ``vectors="johansen"`` does
        the same.

    Attributes
    ----------
    cointegration_ : EigenCointegration
        The fitted estimator. If ``n_factors_`` is not 0, it was fitted to the factors.
    coint_rank_, k_ar_diff_ : int
        The cointegration rank, and the number of lagged differences.
    n_factors_ : int
        The number of factors that stand in for a panel too wide for a VECM, or else 0.
    n_corrected_ : int
        The number of relations that the forecasts use. With shrinkage it can be below
        the rank, because relations that are not clearly stationary are left out.
    vectors_ : DataFrame of shape (n_series, n_relations)
        The cointegrating vectors. With factors, it has only the relations among them.
    corrected_ : Series of bool, of shape (n_series,), or None
        On a wide panel, whether each series has an error-correction term toward the
        common trends or toward one other series.
    links_ : DataFrame
        The cointegrated pairs. Each row gives the ``coefficient`` of the level of
        ``cause``, at ``lag``, in the equation of ``effect``.
    short_run_ : {"full", "shrunk"}
        The estimator that was used for the short-run coefficients.
    ar_weights_ : Series of shape (n_series,)
        The weight of the univariate AR in each series' forecast, from 0 to 1. It exists
        only if the data are prepared.
    sp_ : int, float or list
        The seasonal periods that were used.
    outliers_ : DataFrame of shape (n_outliers, 3)
        The ``time``, ``series`` and ``value`` of each outlier that was replaced.
    events_, seasonality_, differenced_, effects_, multiplicative_
        See ``AutoHDForecaster``. These and ``outliers_`` exist only if the data are
        prepared.

    References
    ----------
    Johansen, S. (1995). Likelihood-Based Inference in Cointegrated Vector Autoregressive
    Models. Oxford University Press.

    Banerjee, A. and Marcellino, M. (2009). Factor-augmented error correction models. In
    The Methodology and Practice of Econometrics. Oxford University Press.

    Examples
    --------
    >>> from sktime_hdts import CointegrationForecaster
    >>> from sktime_hdts.datasets import make_cointegration
    >>> y = make_cointegration(random_state=0).data
    >>> CointegrationForecaster().fit(y).coint_rank_
    3
    """

    vectors_: pd.DataFrame
    corrected_: pd.Series | None

    coint_rank_: int

    def __init__(
        self,
        cointegration: EigenCointegration | None = None,
        k_ar_diff: int | None = None,
        vectors: str = "eigen",
        deterministic: str = "co",
        short_run: str = "auto",
        sp: SeasonalPeriod = "auto",
        prepare: str | None = "auto",
    ) -> None:
        self.cointegration = cointegration
        self.k_ar_diff = k_ar_diff
        self.vectors = vectors
        self.deterministic = deterministic
        self.short_run = short_run
        self.sp = sp
        self.prepare = prepare
        super().__init__()

    def __dynamic_tags__(self) -> None:
        self.set_tags(**{"capability:missing_values": self._prepares()})

    def _is_published_recipe(self) -> bool:
        return self.vectors == "johansen"

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        check_integer("k_ar_diff", self.k_ar_diff, 0, optional=True)
        check_choice("vectors", self.vectors, ["eigen", "johansen"])
        check_choice("deterministic", self.deterministic, vecm.DETERMINISTIC)
        check_choice("short_run", self.short_run, ["auto", "full", "shrunk"])
        if not isinstance(self.cointegration, EigenCointegration | None):
            raise ValueError(
                "cointegration must be None or an EigenCointegration; got "
                f"{self.cointegration!r}."
            )
        self._around_trends = False
        self.links_ = links_frame(Links.none(), panel.columns)
        return super()._fit_model(panel, exog)

    def _tries_equilibria(self, panel: Panel) -> bool:
        arguments = self.cointegration, self.k_ar_diff, self.deterministic
        is_default = arguments == (None, None, "co") and self.short_run != "full"
        return is_default and len(panel.columns) > _FEW_SERIES

    def _needs_trends(self, levels: FloatArray) -> bool:
        """Whether the relations are to be taken around linear trends."""
        if self.cointegration is not None:
            return self.cointegration.detrend
        return not self._is_too_wide(levels) and trends_hide_relations(levels)

    def _prepare(self, panel: Panel, clock: IntArray, periods: Periods) -> Preparation:
        prepared = prepare_panel(panel.values, clock, periods, expects_walks=True)
        whole = prepared.whole
        if not whole.treatment.differences:
            self._around_trends = self._needs_trends(whole.common_levels()[1])
        if self._around_trends and "l" not in self.deterministic:
            return prepared.detrended()
        return prepared.for_relations() if self._tries_equilibria(panel) else prepared

    def _needs_all_rows(self) -> bool:
        return "l" in self.deterministic

    def _fit_prepared(self, prepared: Preparation, panel: Panel) -> Model:
        whole = prepared.whole
        by_factors = self._is_too_wide(whole.adjusted.values)
        if "l" in self.deterministic:  # its trend counts rows from the first
            levels = replace(panel, values=whole.filled_levels())
            model = self._fit_levels(levels, whole.treatment.lags, by_factors)
            return Filled(model, whole.own.model)

        def fit_system(rows: Stationary) -> Autoregression:
            start, values = rows.common_levels()
            levels = Panel(values, panel.index[start:][: len(values)], panel.columns)
            too_wide = by_factors or self._is_too_wide(values)
            model = flatten(self._fit_levels(levels, rows.treatment.lags, too_wide))
            errors = np.pad(model.errors, [(start, 0), (0, 0)])
            errors = errors_where_seen(errors, rows.adjusted.values) * values.any(
                axis=0
            )
            return replace(model, errors=rows.calibrated(errors))

        def fit(rows: Stationary, variant: int | None) -> dict[int, Autoregression]:
            self.links_ = links_frame(Links.none(), panel.columns)
            models, search = {0: fit_system(rows)}, LinkSearch(rows)
            if variant != 0 and self._tries_equilibria(panel) and search.equilibria:
                models[1] = self._fit_equilibria(search, search.equilibria, panel)
            return models if variant is None else {variant: models[max(models)]}

        return self._accept_combined(fit_with_own_lags(prepared, fit), panel)

    def _fit_equilibria(
        self, search: LinkSearch, found: Equilibria, panel: Panel
    ) -> Autoregression:
        """Each series corrected toward the common trends, or toward its partner.

        The vectors and factors of the whole system stay, as a description of the panel.
        """
        model, links = search.fit(with_leaders=False)
        self.coint_rank_ = max(self.coint_rank_, found.rank)
        self.n_corrected_, self.short_run_ = found.rank, "shrunk"
        self.corrected_ = pd.Series(found.tied, panel.columns, name="corrected")
        self.links_ = links_frame(links, panel.columns)
        return model

    def _fit_unprepared(self, panel: Panel, exog: Covariates) -> Model:
        n, p = panel.values.shape
        if n > p or self.vectors == "johansen":
            terms = self.deterministic
            is_textbook = self.vectors == "johansen" or terms == "n"
            if "l" in terms or self.cointegration is not None or not is_textbook:
                self._around_trends = self._needs_trends(panel.values)
            if self._around_trends and "l" not in terms:
                terms = terms.removeprefix("n") + "li"
            model = self._fit_vecm(panel, exog.shared, 1, terms)
        elif exog.n_regressors:
            changes = np.diff(exog.shared, axis=0), np.diff(panel.values, axis=0)
            coef = regress(*changes)[1]
            left = replace(panel, values=panel.values - exog.shared @ coef)
            return Regressed(coef, self._fit_unprepared(left, exog.clock_only()))
        else:
            model = self._fit_levels(
                panel, Lags(affordable_lags(n, p)), by_factors=True
            )
        if not isinstance(model, Autoregression):
            return model
        return self._accept(restrain_joint(model, panel.values, exog), panel)

    def _is_too_wide(self, values: FloatArray) -> bool:
        n, p = len(values), (~is_constant(values)).sum()
        is_default = self.cointegration is None and self.short_run != "full"
        if is_default and p > _FEW_SERIES:
            return bool(n < _ROWS_FOR_A_SERIES * p)
        return bool(n <= p + 1)

    def _fit_levels(self, panel: Panel, lags: Lags, by_factors: bool) -> Model:
        """The VECM of complete levels, or that of their factors and the corrections."""
        n = len(panel.index)
        if not by_factors or is_constant(panel.values).all():
            return self._fit_vecm(panel, no_exog(n), lags.period)
        trends = find_common_trends(panel.values)
        factors = Panel.unlabelled(trends.projection.encode(panel.values), "factor")
        latent = self._fit_vecm(factors, no_exog(n), lags.period)
        self.n_factors_ = len(factors.columns)
        self.corrected_ = pd.Series(trends.corrected, panel.columns, name="corrected")
        most = int((~is_constant(panel.values)).sum()) - self.n_factors_
        extra = min(int(trends.corrected.sum()), most)
        self.coint_rank_ += extra
        self.n_corrected_ += extra
        self.vectors_ = pd.DataFrame(
            trends.projection.encoder @ self.vectors_.to_numpy(),
            panel.columns,
            self.vectors_.columns,
        )
        model = trends.model(panel.values, latent, lags)
        return flatten(model) if isinstance(latent, Autoregression) else model

    def _fit_vecm(
        self, panel: Panel, exog: FloatArray, period: int, terms: str = ""
    ) -> Model:
        values, moving = panel.values, ~is_constant(panel.values)
        terms = terms or self.deterministic
        # A doubtful rank does the shrunk VECM little harm, so the default does not warn.
        quiet = EigenCointegration("variance_ratio", detrend=self._around_trends)
        finder = self.cointegration or quiet.set_config(warnings="off")
        self.cointegration_, self.n_factors_ = finder.clone(), 0
        self.corrected_ = None
        if not moving.any():
            self.coint_rank_ = self.n_corrected_ = self.k_ar_diff_ = 0
            self.short_run_ = "full"
            self.vectors_ = pd.DataFrame(np.empty((len(moving), 0)), panel.columns)
            return fit_series_ar(values, 0, exog=exog)
        # Constant series play no part, and must not count against the rows.
        used = moving if len(moving) >= len(values) else np.ones_like(moving)
        self.cointegration_.fit(panel.to_frame().loc[:, used])
        basis = np.zeros((len(used), self.cointegration_.components_.shape[1]))
        basis[used] = self.cointegration_._projection.encoder
        rank, d = self.cointegration_.coint_rank_, basis.shape[1]
        lags, shrink = self._plan(panel, exog, basis)
        if self.vectors == "johansen" and rank and d > 1:
            relations = self._johansen(values, exog, rank, lags)
        else:
            relations = vecm.given_relations(values, basis[:, d - rank :], terms)
        self.coint_rank_, self.k_ar_diff_ = rank, lags
        # Relations must revert faster than the best combination of d random walks does
        # by chance. The variance-ratio rule has already tested that.
        rivals = None if self.cointegration_.rule_ == "variance_ratio" else d
        mixes = (
            stationary_combinations(relations.errors(values), rivals)
            if shrink
            else None
        )
        self.n_corrected_ = rank if mixes is None else mixes.shape[1]
        self.short_run_ = "shrunk" if shrink else "full"
        self.vectors_ = pd.DataFrame(
            relations.vectors, panel.columns, numbered("relation", rank)
        )
        method = "shrunk" if shrink else "ml" if self.vectors == "johansen" else "ols"
        period = period if self.k_ar_diff is None else 1
        model = vecm.fit_vecm(
            values, exog, relations, basis, lags, terms, method, period, mixes
        )
        if not isinstance(model, Timed):
            return model  # the caller checks the whole model for explosive roots
        assert isinstance(model.inner, Autoregression)
        found = restrain_joint(model.inner, values, model.extended(Covariates.of(exog)))
        return replace(model, inner=self._accept(found, panel))

    def _plan(
        self, panel: Panel, exog: FloatArray, basis: FloatArray
    ) -> tuple[int, bool]:
        """The lags of the differences, and whether to shrink."""
        d = basis.shape[1]
        components, lags = panel.values @ basis, self.k_ar_diff
        shrink = self.short_run == "shrunk"
        if self.short_run == "auto":
            # The shrunk model has at least one lag.
            no_lags = lags == 0 and len(panel.index) >= _ROWS_FOR_A_SERIES * d
            shrink = self.vectors == "eigen" and not no_lags
        if lags is None:
            lags = vecm.choose_lags(components, exog, shrink)
        needed = lags + 3 + exog.shape[1]
        if not shrink or self.vectors == "johansen":
            needed += d * (lags + 1 + (self.vectors == "johansen"))
        remedy = 'Use a smaller k_ar_diff, or vectors="eigen" with short_run="shrunk".'
        panel.require_rows(needed, f"A VECM of {d} series and {lags} lags", remedy)
        return max(lags, 1) if shrink else lags, shrink

    def _johansen(
        self, values: FloatArray, exog: FloatArray, rank: int, lags: int
    ) -> vecm.Relations:
        try:
            with np.errstate(divide="raise", invalid="raise"):
                return vecm.johansen_relations(
                    values, exog, rank, lags, self.deterministic
                )
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            raise ValueError(
                "Johansen's method fails here, because a series' changes are an exact "
                'function of the other regressors. Use vectors="eigen".'
            ) from error

    def _describe_model(self) -> Blocks:
        how = "The cointegrating vectors come from an eigenanalysis of autocovariances."
        if self.vectors == "johansen":
            how = "The cointegrating vectors are Johansen's."
        if self.n_factors_:
            factors = count_of(self.n_factors_, "factor")
            how = f"The panel is wide, so its common trends are taken from {factors}."
        if len(self.links_):
            how = (
                f"{len(self.links_)} series revert toward one other series; see links_."
            )
        fitted = "shrinkage" if self.short_run_ == "shrunk" else "least squares"
        return [
            f"The cointegration rank is {self.coint_rank_}, and the forecasts correct "
            f"toward {count_of(self.n_corrected_, 'long-run relation')}. {how}",
            f"The short-run dynamics have {count_of(self.k_ar_diff_, 'lag')} of the "
            f"differences, estimated by {fitted}.",
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {},
            {
                "cointegration": EigenCointegration(rank=1),
                "k_ar_diff": 0,
                "vectors": "johansen",
                "deterministic": "ci",
            },
        ]
