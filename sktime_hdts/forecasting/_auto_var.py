"""Vector autoregressions with the order chosen for you."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import warn
from sktime_hdts._base.parameters import check_choice, check_integer
from sktime_hdts._base.tables.links import links_frame
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import read_seasons
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.pooled_ar import fit_pooled_ar
from sktime_hdts.core.models.linear.pooled_sample import prepare
from sktime_hdts.core.models.linear.series_ar import SeriesAR, fill_gaps, fit_series_ar
from sktime_hdts.core.models.linear.sparse_var import (
    SparseVAR,
    default_lags,
    fit_sparse_var,
)
from sktime_hdts.core.models.linear.stability import restrain_joint, restrain_series_ar
from sktime_hdts.core.models.linear.vector_ar import fit_vector_ar, supported_order
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, is_constant
from sktime_hdts.core.numerics.constants import N_LISTED
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._prepared import fit_as_given
from sktime_hdts.forecasting._raw import warn_pulled_back

#: The default of the published recipes in ``docs/from-hdtsa.md``.
_MAX_LAGS = 6


class AutoVAR(ModelForecaster):
    """A vector autoregression (VAR) whose lag order is chosen automatically.

    It can be a full, restricted, Bayesian or sparse VAR, or a univariate autoregression
    (AR) of each series. Every equation has an intercept, and includes the current row
    of ``X`` if that is given. Seasons, trends and outliers are not removed. An
    explosive fit is shrunk toward a stable one, with a warning.

    Parameters
    ----------
    max_lags : int, default=6
        The largest lag order that is tried. It is reduced if there are too few rows.
        For a sparse VAR, the default of 6 stands for 8 lags, or for the seasonal period
        of the index if that is longer and at most 60 rows and a quarter of the data.
    ic : {"auto", "aic", "bic", "hqic", None}, default="auto"
        The information criterion that chooses the order. None uses ``max_lags``.
        ``"auto"`` is AIC for univariate ARs, and BIC for a sparse VAR's own lags. For a
        full or restricted VAR it is the corrected AIC (AICc), and the intervals then
        allow for estimation error if that adds more than a tenth to the variance.
    structure : {"full", "restricted", "diagonal", "shrunk", "sparse"}, default="full"
        ``"full"`` regresses every series on the lags of all series by least squares.

        ``"restricted"`` starts from the full VAR, and drops the least significant
        coefficient of each equation until all have |t| ≥ 2. The intercept can be
        dropped too, so adding a constant to the data can change the model.

        ``"diagonal"`` fits a univariate AR to each series, each with its own order.

        ``"shrunk"`` is a Bayesian VAR with a Minnesota-style prior, which allows more
        series than rows. The amount of shrinkage is estimated from the data, and
        volatile periods get less weight. It keeps all lags, and ignores ``ic``.

        ``"sparse"`` gives each series its own lags, and up to eight lags of other
        series, selected at a false discovery rate of 5%. It allows more series than
        rows.

        The last three accept missing values.

    Attributes
    ----------
    order_ : int
        The largest lag in the model.
    orders_ : Series of shape (n_series,)
        The lag order of each series' equation.
    links_ : DataFrame
        For a sparse VAR, one row per selected lag of another series, with its
        ``cause``, ``effect``, ``lag`` and ``coefficient`` in the data's units.

    References
    ----------
    Lütkepohl, H. (2005). New Introduction to Multiple Time Series Analysis. Springer.

    Hurvich, C. M. and Tsai, C.-L. (1993). A corrected Akaike information criterion for
    vector autoregressive model selection. Journal of Time Series Analysis 14, 271-279.

    Examples
    --------
    >>> from sktime_hdts import AutoVAR
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=5, random_state=0).data
    >>> AutoVAR().fit(y).predict_interval(fh=[1, 2, 3]).shape
    (3, 10)
    """

    def __init__(
        self,
        max_lags: int = _MAX_LAGS,
        ic: str | None = "auto",
        structure: str = "full",
    ) -> None:
        self.max_lags = max_lags
        self.ic = ic
        self.structure = structure
        super().__init__()

    def __dynamic_tags__(self) -> None:
        takes_gaps = self.structure in ("diagonal", "shrunk", "sparse")
        self.set_tags(**{"capability:missing_values": takes_gaps})

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        return fit_as_given(self._fit_stable, panel, exog)

    def _fit_stable(self, panel: Panel, exog: Covariates) -> Model:
        periods = (
            read_seasons("auto", panel.index).periods
            if self.structure == "sparse"
            else ()
        )
        model = self._fit_autoregression(panel.values, exog.shared, periods)
        if isinstance(model, SeriesAR):
            found, orders = restrain_series_ar(model, panel.values, exog), model.orders
        else:
            found = restrain_joint(model, panel.values, exog)
            orders = np.full(len(panel.columns), model.order)
        warn_pulled_back(self, panel.columns[found.pulled_back])
        self.order_ = model.order
        coef = getattr(model, "coef", np.empty(0))
        self._n_lag_coefficients = np.count_nonzero(coef)  # for Hosking's test
        if isinstance(model, SparseVAR):
            links, orders = model.links, model.orders
            kept = links.coefficient * found.weights[links.effect]
            frame = links_frame(replace(links, coefficient=kept), panel.columns)
            self.links_ = frame[frame["coefficient"] != 0].reset_index(drop=True)
            self._n_lag_coefficients = np.count_nonzero(model.own) + len(links)
        self.orders_ = pd.Series(orders, panel.columns, name="order")
        return found.model

    def _largest_lag(self, n_rows: int, periods: Periods = ()) -> int:
        """``max_lags``, but a sparse VAR has its own default if that was left as it is."""
        check_integer("max_lags", self.max_lags, 0)
        is_default = self.structure == "sparse" and self.max_lags == _MAX_LAGS
        return default_lags(n_rows, periods) if is_default else int(self.max_lags)

    def _fit_autoregression(
        self, values: FloatArray, exog: FloatArray, periods: Periods = ()
    ) -> Autoregression:
        """The fit as it comes, explosive or not. It sets no attribute."""
        max_lags = self._largest_lag(len(values), periods)
        check_choice("ic", self.ic, ["auto", "aic", "bic", "hqic", None])
        check_choice(
            "structure",
            self.structure,
            ["full", "restricted", "diagonal", "shrunk", "sparse"],
        )
        if self.structure == "sparse":
            ic = "bic" if self.ic == "auto" else self.ic
            sparse = fit_sparse_var(values, max_lags, ic, exog)
            usual = self._largest_lag(len(values))
            if sparse.order <= usual < max_lags:  # the season's lags only cost rows
                return fit_sparse_var(values, usual, ic, exog)
            return sparse
        if self.structure == "diagonal":
            ic = "aic" if self.ic == "auto" else self.ic
            return fit_series_ar(values, max_lags, ic, exog)
        if self.structure == "shrunk":
            if self.ic in ("bic", "hqic"):
                warn(
                    f'AutoVAR(structure="shrunk") keeps all lags, so ic={self.ic!r} has no '
                    "effect. Set max_lags instead.",
                    estimator=self,
                )
            sample = prepare(values, exog, max_lags)
            return fit_pooled_ar(sample, None, max_lags)
        values, ic = fill_gaps(values), "aicc" if self.ic == "auto" else self.ic
        restrict = self.structure == "restricted"
        model = fit_vector_ar(values, max_lags, ic, exog, restrict)
        n, p = len(values), int((~is_constant(values)).sum())
        crowded = p > 1 and not supported_order(n, p, exog.shape[1])
        if max_lags and not model.order and crowded:
            warn(
                f"A VAR(1) of {p} series needs {2 * p + 2 + exog.shape[1]} rows. With "
                "fewer, AutoVAR has order 0 and forecasts the mean. Use "
                'structure="shrunk", "sparse" or "diagonal", or FactorForecaster.',
                estimator=self,
            )
        return model

    def _describe(self) -> Blocks:
        blocks = [
            *super()._describe(),
            f"The model is a {self.structure} VAR of order {self.order_}.",
        ]
        if self.structure == "sparse":
            links, count = self.links_, self.links_["effect"].nunique()
            blocks.append(
                f"Links from other series: {len(links)}, into {count} series."
            )
            if len(links):
                blocks += ["The first rows of links_ are:", links.head(N_LISTED)]
        return blocks

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {},
            {"max_lags": 2, "ic": None, "structure": "restricted"},
            {"ic": "bic", "structure": "diagonal"},
            {"structure": "shrunk"},
            {"structure": "sparse"},
        ]
