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
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.forecasting.compose import ForecastingPipeline


def distribution_classes() -> tuple[Any, Any]:
    """``_proba``: the base of distributions and the normal, for want of skpro's own."""
    if has_skpro():
        from skpro.distributions import Normal
        from skpro.distributions.base import BaseDistribution
    else:
        from sktime.base._proba._base import BaseDistribution
        from sktime.base._proba._normal import Normal
    return BaseDistribution, Normal


def has_skpro() -> bool:
    """Whether skpro, the optional home of sktime's distributions, can be imported."""
    return find_spec("skpro") is not None


def mark_fitted(estimator: Any) -> None:
    """``_is_fitted``: ``is_fitted`` and ``check_is_fitted`` have no public setter."""
    estimator._is_fitted = True
    estimator._is_vectorized = False


def forget_fit(forecaster: BaseForecaster) -> None:
    """``_reset_at``: the public ``reset`` forgets what was pretrained too."""
    forecaster._reset_at("pretrained")


def pretrain_and_track(forecaster: Any, **data: Any) -> Any:
    """``_pretrain_and_track``: runs ``_pretrain``, and notes what ``clone`` is to keep."""
    return forecaster._pretrain_and_track(**data)


def is_per_instance(estimator: Any) -> bool:
    """``_is_vectorized``: whether sktime has fitted a clone to each instance."""
    return getattr(estimator, "_is_vectorized", False) is True


def set_cutoff(forecaster: BaseForecaster, cutoff: pd.Index) -> None:
    """``_set_cutoff``: the public ``cutoff`` has no setter."""
    forecaster._set_cutoff(cutoff)


def remember(forecaster: BaseForecaster, y: pd.DataFrame, X: Any) -> None:
    """``_y``, ``_X``: where the config ``remember_data`` promises the rows seen so far."""
    forecaster._y, forecaster._X = y, X


def remembered(forecaster: BaseForecaster) -> tuple[Any, Any]:
    """``_y``, ``_X``: the rows that ``remember_data`` has kept, or None."""
    return getattr(forecaster, "_y", None), getattr(forecaster, "_X", None)


def set_horizon(
    forecaster: BaseForecaster, fh: Any, uncertain: bool = False
) -> ForecastingHorizon:
    """``_check_fh``: reads ``fh``, or recalls the last one, and holds it to the tags."""
    return forecaster._check_fh(fh, pred_int=uncertain)


def stored_horizon(forecaster: BaseForecaster) -> ForecastingHorizon | None:
    """``_fh``: the public ``fh`` raises if there is none."""
    return forecaster._fh


def horizon_frequency(fh: ForecastingHorizon) -> Any:
    """``_freq``: the public ``freq`` is a name, which not every offset can be made from."""
    return getattr(fh, "_freq", None)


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
    call with which users and ``TransformedTargetForecaster`` pass real regressors. Neither
    the arguments nor any tag tells the two apart, and both uses are promised. So this reads
    the ``y`` of the nearest forecaster on the call stack. Should that fail, ``predict``
    raises for want of the regressors.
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

    def _has_implementation_of(self, method: str) -> bool:
        """Show ``_predict_proba`` to a pipeline only if it must and can map it back.

        A pipeline that sees it goes through skpro, also in ``predict_var``, and raises
        without. One that does not see it makes a normal distribution from the intervals.
        """
        if method == "_predict_proba":
            return self._may_be_skewed() and has_skpro()
        return super()._has_implementation_of(method)

    def _may_be_skewed(self) -> bool:
        """Whether the fitted model has a distribution of its own, and not the normal."""
        raise NotImplementedError

    def _by_instance(self, X: Any) -> Any:
        """``X`` as sktime needs it for a model of each instance."""
        raise NotImplementedError
