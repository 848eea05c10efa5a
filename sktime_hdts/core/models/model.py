"""What every fitted forecasting model can do.

A model holds parameters only. It is handed the history each time, so conditioning on
new rows costs nothing. Its forecast errors are linear in its one-step errors, which
gives variances, covariances and sample paths in one way for all (``uncertainty``).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.arrays import FloatArray


class Model(ABC):
    """A forecasting rule for p series."""

    @property
    @abstractmethod
    def order(self) -> int:
        """How many last rows of a complete history a forecast depends on."""

    @property
    def lookahead(self) -> int:
        """How many rows of the regressors after a step bear on it, as a holiday does."""
        return 0

    @abstractmethod
    def fitted(self, history: FloatArray, exog: Covariates) -> FloatArray:
        """(n, p) prediction of each row from the rows before it; NaN in the warm-up."""

    @abstractmethod
    def forecast(self, history: FloatArray, exog: Covariates, steps: int) -> FloatArray:
        """(steps, p) forecasts; ``exog`` covers the history and the steps."""

    @abstractmethod
    def shocks(self) -> list[FloatArray]:
        """Blocks of columns of an (n, d) matrix E, with E′E the shocks' covariance.

        The rows are the scaled one-step errors of the last n training rows, or zero where
        there is none. Models fitted on the same rows can therefore be set side by side,
        and the correlation of their errors comes along.
        """

    @abstractmethod
    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        """(steps, k, p) effect over time of k shocks, laid out as in ``shocks()``."""

    def condition(self, history: FloatArray, exog: Covariates) -> "Model":
        """The model to use once the history has changed; itself unless it has state."""
        return self


@dataclass(frozen=True)
class Wrapper(Model):
    """A model that changes the forecasts of another, and has its shocks and responses."""

    inner: Model

    @property
    def order(self) -> int:
        return self.inner.order

    def shocks(self) -> list[FloatArray]:
        return self.inner.shocks()

    def impulse_response(self, shocks: Sequence[FloatArray], steps: int) -> FloatArray:
        return self.inner.impulse_response(shocks, steps)


def scale_errors(residuals: FloatArray, n_parameters: FloatArray | float) -> FloatArray:
    """Turn (n, p) residuals, NaN where there are none, into ``Model.shocks`` in place."""
    absent = np.isnan(residuals)
    residuals[absent] = 0.0
    df_resid = len(residuals) - absent.sum(axis=0) - n_parameters
    residuals /= np.sqrt(np.maximum(df_resid, 1))
    return residuals


def errors_where_seen(errors: FloatArray, values: FloatArray) -> FloatArray:
    """``Model.shocks`` of a fit to filled data, from the cells of ``values`` alone."""
    gaps = np.isnan(values)
    if not gaps.any():
        return errors
    kept = np.where(gaps, 0.0, errors)
    before, after = (np.count_nonzero(each, axis=0) for each in (errors, kept))
    return kept * np.sqrt(before / np.maximum(after, 1))


def no_exog(n_rows: int) -> FloatArray:
    """The regressors of a model that has none."""
    return np.empty((n_rows, 0))
