"""The tests as sktime parameter estimators."""

from collections.abc import Callable
from typing import Any, Self

from sktime.param_est.base import BaseParamFitter

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.estimator import EstimatorMixin, all_or_nothing
from sktime_hdts._base.parameters import RandomState
from sktime_hdts._base.sktime_private import mark_fitted
from sktime_hdts._base.tables.rows import with_rows
from sktime_hdts.diagnostics._dependence import martingale_test, white_noise_test
from sktime_hdts.diagnostics._result import DependenceResult


class _DependenceTest(EstimatorMixin, BaseParamFitter):
    """Runs ``_test`` with the estimator's parameters."""

    _tags = {
        "X_inner_mtype": "pd.DataFrame",
        "scitype:X": "Series",
        "capability:multivariate": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    _test: Callable[..., DependenceResult]

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Test ``X``: a table of series, or a collection with one column."""
        self.reset()
        panel = self._read_first(X, "X", allow_missing=True)
        self._fit(panel.to_frame().copy())
        mark_fitted(self)
        return self

    @all_or_nothing
    def update(self, X: Any, y: Any = None) -> Self:
        """Add rows, or replace known ones, and test all rows again.

        Rows without labels follow the known rows, unless they start with all of them.
        """
        self.check_is_fitted()
        if X is None or (hasattr(X, "__len__") and not len(X)):
            return super().update(X, y)  # warns
        rows = self._read_rows(X, "X", allow_missing=True)
        return self._fit(with_rows(self._X, rows, self._name))

    def _describe(self) -> Blocks:
        return self.result_._blocks()

    def _fit(self, X: Any, y: Any = None) -> Self:
        self._X = X
        self.result_ = type(self)._test(X, **self.get_params(deep=False))
        self.test_statistic_ = self.result_.statistic
        self.pvalue_ = self.result_.pvalue
        self.reject_ = self.result_.reject
        return self


class WhiteNoiseTest(_DependenceTest):
    """``white_noise_test`` as an sktime parameter estimator.

    The parameters are those of that function, which describes them in full.

    Parameters
    ----------
    lags : int, default=2
        The largest lag that is tested.
    statistic : {"max", "sum", "both"}, default="max"
        Whether to look for a few strong correlations, many weak ones, or either.
    calibration : {"sign", "kernel"}, default="sign"
        Whether to use the wild bootstrap with random signs, or the published bootstrap.
    kernel : {"qs", "parzen", "bartlett"}, default="qs"
        The kernel for ``calibration="kernel"``.
    pca : bool, default=False
        Whether to test the components of ``TimeSeriesPCA`` instead of the series.
    n_boot : int, default=1000
        The number of bootstrap draws.
    random_state : int or NumPy generator, optional
        The seed of the bootstrap.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    alpha : float, default=0.05
        The significance level for ``reject_``.

    Attributes
    ----------
    test_statistic_, pvalue_ : float
        The statistic and its p-value.
    reject_ : bool
        Whether white noise is rejected.
    result_ : DependenceResult
        The full result, with the strongest correlations.

    References
    ----------
    Chang, Yao and Zhou (2017), "Testing for high-dimensional white noise using maximum
    cross-correlations", Biometrika 104.

    Examples
    --------
    >>> from sktime_hdts import WhiteNoiseTest
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=20, random_state=0).data
    >>> WhiteNoiseTest(random_state=0).fit(y).reject_
    True
    """

    _test = staticmethod(white_noise_test)

    def __init__(
        self,
        lags: int = 2,
        statistic: str = "max",
        calibration: str = "sign",
        kernel: str = "qs",
        pca: bool = False,
        n_boot: int = 1000,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        alpha: float = 0.05,
    ) -> None:
        self.lags = lags
        self.statistic = statistic
        self.calibration = calibration
        self.kernel = kernel
        self.pca = pca
        self.n_boot = n_boot
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.alpha = alpha
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {"n_boot": 50, "statistic": "both"},
            {"n_boot": 50, "calibration": "kernel", "pca": True},
        ]


class MartingaleTest(_DependenceTest):
    """``martingale_test`` as an sktime parameter estimator.

    The parameters are those of that function, which describes them in full.

    Parameters
    ----------
    lags : int, default=2
        The largest lag that is tested.
    features : "linear", "quadratic", callable or table, default="linear"
        The functions of the past that are tried as predictors.
    standardize : bool, default=True
        Whether to centre and scale the series and the features.
    calibration : {"sign", "kernel"}, default="sign"
        Whether to use the wild bootstrap with random signs, or the published bootstrap.
    kernel : {"qs", "parzen", "bartlett"}, default="qs"
        The kernel for ``calibration="kernel"``.
    n_boot : int, default=1000
        The number of bootstrap draws.
    random_state : int or NumPy generator, optional
        The seed of the bootstrap.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    alpha : float, default=0.05
        The significance level for ``reject_``.

    Attributes
    ----------
    test_statistic_, pvalue_ : float
        The statistic and its p-value.
    reject_ : bool
        Whether the martingale-difference hypothesis is rejected.
    result_ : DependenceResult
        The full result, with the strongest correlations.

    References
    ----------
    Chang, Jiang and Shao (2023), "Testing the martingale difference hypothesis in high
    dimension", Journal of Econometrics 235.

    Examples
    --------
    >>> from sktime_hdts import MartingaleTest
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=200, n_series=20, random_state=0).data
    >>> MartingaleTest(random_state=0).fit(y).reject_
    True
    """

    _test = staticmethod(martingale_test)

    def __init__(
        self,
        lags: int = 2,
        features: Any = "linear",
        standardize: bool = True,
        calibration: str = "sign",
        kernel: str = "qs",
        n_boot: int = 1000,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        alpha: float = 0.05,
    ) -> None:
        self.lags = lags
        self.features = features
        self.standardize = standardize
        self.calibration = calibration
        self.kernel = kernel
        self.n_boot = n_boot
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.alpha = alpha
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameter sets for sktime's ``check_estimator``."""
        return [
            {"n_boot": 50},
            {"n_boot": 50, "features": "quadratic", "calibration": "kernel"},
        ]
