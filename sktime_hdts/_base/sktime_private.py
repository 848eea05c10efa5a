"""The one module that touches sktime's private names, with the reason for each.

sktime's ``fit``, ``update`` and ``transform`` check and convert a table column by
column, which takes most of a wide fit, and they split a collection into its instances.
So our bases read the data themselves, and keep sktime's books through this module.
The documented extension points, such as ``_fit``, ``_tags`` and ``_config``, are not
private in this sense.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from sktime.base._proba._base import BaseDistribution
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.forecasting.compose import ForecastingPipeline, TransformedTargetForecaster


class Distribution(BaseDistribution):
    """``_proba``: what ``predict_proba`` returns. Its public home, skpro, is optional."""


def mark_fitted(estimator: Any) -> None:
    """``_is_fitted``: ``is_fitted`` and ``check_is_fitted`` have no public setter."""
    estimator._is_fitted = True
    estimator._is_vectorized = False


def is_per_instance(estimator: Any) -> bool:
    """``_is_vectorized``: whether sktime has fitted a clone to each instance."""
    return getattr(estimator, "_is_vectorized", False) is True


def set_cutoff(forecaster: BaseForecaster, cutoff: pd.Index) -> None:
    """``_set_cutoff``: the public ``cutoff`` has no setter."""
    forecaster._set_cutoff(cutoff)


def remember(forecaster: BaseForecaster, y: pd.DataFrame) -> None:
    """``_y``: where the config ``remember_data`` promises the rows seen so far."""
    forecaster._y = y


def remembered(forecaster: BaseForecaster) -> tuple[Any, Any]:
    """``_y``, ``_X``: the rows that ``remember_data`` has kept, or None."""
    return getattr(forecaster, "_y", None), getattr(forecaster, "_X", None)


def set_horizon(
    forecaster: BaseForecaster, fh: Any, uncertain: bool = False
) -> ForecastingHorizon:
    """``_check_fh``: reads ``fh``, or recalls the last one, and holds it to the tags."""
    return forecaster._check_fh(fh, pred_int=uncertain)


@contextmanager
def horizon_kept(forecaster: BaseForecaster) -> Iterator[None]:
    """``_fh``: ``predict`` stores its horizon, and nothing public puts the old one back."""
    horizon = forecaster._fh
    try:
        yield
    finally:
        forecaster._fh = horizon


def is_pipeline_target(y: Any) -> bool:
    """Whether a transformer's second argument is the target of a ``ForecastingPipeline``.

    That pipeline passes its target in ``fit`` and nothing in ``predict``, by the same
    call with which users and ``TransformedTargetForecaster`` pass real regressors. Only
    the caller tells the two apart, so this reads the ``y`` of the nearest forecaster on
    the stack. Should that fail, ``predict`` raises for want of the regressors.
    """
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("self"), BaseForecaster):
        frame = frame.f_back
    if frame is None or not isinstance(frame.f_locals["self"], ForecastingPipeline):
        return False
    target: Any = frame.f_locals.get("y")
    return target is y or pd.Series(np.ravel(target)).equals(pd.Series(np.ravel(y)))


class UncheckedRegressors(BaseForecaster):
    """``_check_X``: lets ``X`` through the ``predict`` methods as the user gave it.

    sktime would refuse text dates, and split a collection into its instances.
    """

    def _check_X(self, X: Any = None) -> tuple[Any, Any]:
        if is_per_instance(self):
            return super()._check_X(self._by_instance(X))
        return X, None

    @classmethod
    def _has_implementation_of(cls, method: str) -> bool:
        """Hide our own ``_predict_proba`` from a pipeline that cannot map it back.

        Without skpro its ``predict_var`` would raise, and not go by the intervals.
        """
        frame = inspect.currentframe()
        caller = frame.f_back.f_locals.get("self") if frame and frame.f_back else None
        if (
            method == "_predict_proba"
            and isinstance(caller, TransformedTargetForecaster)
            and not find_spec("skpro")
        ):
            return False
        return super()._has_implementation_of(method)

    def _by_instance(self, X: Any) -> Any:
        """``X`` as sktime needs it for a model of each instance."""
        raise NotImplementedError
