"""The blend of format 2: one weight for all series, and widths by a fixed rule."""

from dataclasses import dataclass

import numpy as np

from sktime_hdts._base.saving.legacy.unusual_values import Episodes
from sktime_hdts.core.models.quantile.blend import Blend, above_zero
from sktime_hdts.core.models.quantile.pooled_quantiles import Marginals
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class BlendOfFormat2(Blend):
    """Its ``weights`` are (anchors,), and it has no ``widths``."""

    widths: FloatArray = None  # type: ignore[assignment]
    episodes: Episodes | None = None

    def quantile_history(self, history: FloatArray, clock: IntArray) -> FloatArray:
        return (
            history if self.episodes is None else self.episodes.remove(history, clock)
        )

    def nowcast_series(self, history: FloatArray) -> BoolArray:
        return np.ones(history.shape[1], dtype=bool)

    def weights_at(self, steps: IntArray, columns: slice) -> FloatArray:
        logs = np.log(np.maximum(steps, 1))
        return np.interp(logs, np.log(self.steps), self.weights)[:, None]

    def widths_at(self, steps: IntArray, block: Marginals) -> FloatArray:
        rows = len(self.quantiles.training.values)
        reach = np.clip((steps[:, None] - 1) / rows, 0, 1 / 3)
        weight = self.weights_at(steps, block.columns) if len(self.weights) else 0.0
        widths = np.sqrt(1 + 2.75 * reach) * (1 - 0.2 * weight * (1 - weight))
        return 1 + np.maximum(2 * above_zero(block) - 1, 0) * (widths - 1)
