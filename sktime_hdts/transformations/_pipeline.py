"""The pipeline of a transformer that mixes series and a forecaster."""

from functools import partialmethod
from typing import Any, NoReturn

from sktime.forecasting.compose import TransformedTargetForecaster


def refuse_bounds(name: str) -> NoReturn:
    """Say why the transformer ``name`` cannot map a forecast's uncertainty back."""
    raise NotImplementedError(
        f"A pipeline with {name} before its forecaster has no intervals, quantiles or "
        "variances. sktime would map each bound back as if it were a forecast, which is "
        "wrong for a mix of series. Use FactorForecaster, SegmentForecaster or "
        "CointegrationForecaster, which map the covariances back."
    )


class LatentPipeline(TransformedTargetForecaster):
    """What ``transformer * forecaster`` gives: sktime's pipeline, for points only."""

    def __dynamic_tags__(self) -> None:
        super().__dynamic_tags__()
        if self._mixers():
            self.set_tags(
                **{"capability:pred_int": False, "capability:pred_int:insample": False}
            )

    def _mixers(self) -> list[str]:
        steps = [step for _, step in self.transformers_pre_]
        return [
            type(step).__name__ for step in steps if hasattr(step, "_fit_projection")
        ]

    def _ask(self, method: str, *args: Any, **kwargs: Any) -> Any:
        if names := self._mixers():
            refuse_bounds(names[0])
        return getattr(super(), method)(*args, **kwargs)

    predict_interval = partialmethod(_ask, "predict_interval")
    predict_quantiles = partialmethod(_ask, "predict_quantiles")
    predict_var = partialmethod(_ask, "predict_var")
    predict_proba = partialmethod(_ask, "predict_proba")

    def __mul__(self, other: Any) -> Any:
        return for_points(super().__mul__(other))

    def __rmul__(self, other: Any) -> Any:
        return for_points(super().__rmul__(other))


def for_points(product: Any) -> Any:
    """The result of ``*``, as a ``LatentPipeline`` if it is a forecaster's pipeline."""
    is_pipeline = isinstance(product, TransformedTargetForecaster)
    return LatentPipeline(product.steps) if is_pipeline else product
