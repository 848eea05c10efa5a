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
    """Find common factors that may have trends or unit roots.

    This is the method of Pan and Yao (2008). It finds the linear combination of the
    series that looks most like white noise, removes it, and repeats until a portmanteau
    test rejects white noise. The combinations that remain are the factors.
    ``transform`` returns them, and ``inverse_transform`` returns the common component.

    It needs several rows per series. It takes seconds for 200 series, and the time
    grows with the third to fourth power of their number. For more than 500, use
    ``LamYaoFactors``.

    Parameters
    ----------
    n_factors : int, optional
        The number of factors. If it is given, no tests are run.
    lags : int, default=15
        The number of autocorrelation lags. It is capped at half the rows.
    alpha : float, default=0.05
        The significance level of each test.
    test : {"univariate", "multivariate", "li_mcleod"}, default="univariate"
        The portmanteau statistic; these are the paper's equations 13, 10 and 12. The
        last two also test the cross-correlations with the combinations already removed,
        and find too many factors on wide panels.
    random_state : int or NumPy generator, optional
        The seed for the random starting points of the search.
    rule : {"guarded", "published"}, default="guarded"
        ``"published"`` is the paper's procedure. It can find too few factors, because a
        combination of factors with positive and negative autocorrelations can look like
        white noise. ``"guarded"`` also keeps every combination that the panel's recent
        past predicts, according to a largest-root test. It assumes that the noise is
        uncorrelated with past factors.

    Attributes
    ----------
    n_factors_ : int
        The number of factors.
    loadings_ : DataFrame of shape (n_series, n_factors)
        The loadings of the unscaled series. The columns are orthonormal.
    pvalues_ : Series
        The p-value of each white-noise test, in the order in which they were run.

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
