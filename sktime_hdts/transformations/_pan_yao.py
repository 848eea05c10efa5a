"""The factor model that allows nonstationary factors."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.parameters import (
    RandomState,
    check_choice,
    check_integer,
    check_probability,
    make_rng,
)
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.numerics.arrays import centre, column_signs
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.numerics.whitening import whiten
from sktime_hdts.core.reductions.pan_yao import grow_white_space
from sktime_hdts.transformations._base import FactorTransformer


class PanYaoFactors(FactorTransformer):
    """Find factors, which may trend or wander, as what is left of the white noise.

    The method of Pan and Yao (2008): set aside the whitest direction, again and again,
    until a portmanteau test says that the next is not white. It needs several rows for
    each series. ``inverse_transform`` gives the common component. The time grows with
    the third to fourth power of the series, from seconds for 200; beyond 500,
    use ``LamYaoFactors``.

    Parameters
    ----------
    n_factors : int, optional
        The number of factors, if known; no test is used then.
    lags : int, default=15
        Lags of the autocorrelations; at most half the rows are used.
    alpha : float, default=0.05
        The level of each test.
    test : {"univariate", "multivariate", "li_mcleod"}, default="univariate"
        The paper's statistics 13, 10 and 12. The last two also test the correlations
        with the directions already set aside, and find too many factors on wide panels.
    random_state : int or NumPy generator, optional
        Seeds the extra starts of the search on the sphere.
    rule : {"guarded", "published"}, default="guarded"
        A thorough search finds mixes of factors whose autocorrelations cancel, so the
        published rule alone can find too few. ``"guarded"`` also keeps every direction
        that the panel's past predicts (by a largest-root test), and
        takes the loadings from those. It assumes that the noise is uncorrelated with
        past factors.

    Attributes
    ----------
    n_factors_ : int
    loadings_ : DataFrame, series × factor
        Orthonormal columns, in the data's units.
    pvalues_ : Series
        The p-value of each direction tried, in order.

    References
    ----------
    Pan, J. and Yao, Q. (2008). Modelling multiple time series via common factors.
    Biometrika 95, 365-379.

    Examples
    --------
    >>> from sktime_hdts import PanYaoFactors
    >>> from sktime_hdts.datasets import make_nonstationary_factors
    >>> PanYaoFactors().fit(make_nonstationary_factors(random_state=0).data).n_factors_
    3
    """

    _tags = {"capability:random_state": True, "property:randomness": "derandomized"}

    def __init__(
        self,
        n_factors: int | None = None,
        lags: int = 15,
        alpha: float = 0.05,
        test: str = "univariate",
        random_state: RandomState = None,
        rule: str = "guarded",
    ) -> None:
        self.n_factors = n_factors
        self.lags = lags
        self.alpha = alpha
        self.test = test
        self.random_state = random_state
        self.rule = rule
        super().__init__()

    def _fit_projection(self, panel: Panel, regressors: Any) -> Projection:
        check_integer("lags", self.lags, 1)
        check_probability("alpha", self.alpha)
        check_choice("test", self.test, ["univariate", "multivariate", "li_mcleod"])
        check_choice("rule", self.rule, ["guarded", "published"])
        self._require_tall(panel, "LamYaoFactors")
        self._check_count(self.n_factors, panel)
        lags, p = self._usable_lags(self.lags, panel), len(panel.columns)
        require_memory(
            8 * (3 * lags + 80) * p**2,
            f"{self._name} of {p:,} series",
            "Use fewer lags, or LamYaoFactors.",
        )
        centred, mean = centre(panel.values)
        whitening = whiten(centred)
        found = grow_white_space(
            centred @ whitening.forward,
            lags,
            self.n_factors,
            self.alpha,
            self.test,
            self.rule == "guarded",
            make_rng(self.random_state),
        )
        loadings, triangle = np.linalg.qr(whitening.backward.T @ found.factors)
        signs = column_signs(loadings)
        self.n_factors_ = len(signs)
        names = self._latent_names(self.n_factors_)
        self.loadings_ = pd.DataFrame(loadings * signs, panel.columns, names)
        self.pvalues_ = pd.Series(found.pvalues, name="pvalue", dtype=float)
        encoder = whitening.forward @ found.factors @ triangle.T * signs
        return Projection(mean, encoder, (loadings * signs).T)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {"n_factors": 1},
            {"n_factors": 1, "lags": 2, "test": "li_mcleod", "rule": "published"},
        ]
