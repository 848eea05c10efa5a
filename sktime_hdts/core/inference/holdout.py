"""The one holdout: which rows are kept back, and which forecasts of them are tried.

Every choice, weight and interval width is settled on these same forecasts, which are made
by models that were fitted to the rows before the split (Tashman 2000).
"""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray

#: The last fifth of the rows is held out, as is usual (Hyndman and Athanasopoulos 2021,
#: section 5.8), if that makes at least four rows. More than twelve weeks of hours would
#: cost time and leave the earlier fit stale.
_HELD_OUT_SHARE, _FEWEST_ROWS, _MOST_ROWS = 5, 4, 12 * 168
#: The steps that get weights of their own. Each is judged on the tried steps nearest to it.
ANCHORS = 3 ** np.arange(5)
_TRIED = np.array([1, 2, 3, 4, 6, 9, 13, 18, 27, 36, 54, 81, 120, 168])
#: Steps are tried up to three years of months, or up to the longest season if it is longer.
USUAL_HORIZON = 36
#: One series is forecast from this many origins, and p series from √p times fewer.
_ORIGINS = 160


@dataclass(frozen=True)
class Holdout:
    """Forecasts to try, in order of their step. Step 1 is tried on every held-out row."""

    split: int  # the first held-out row
    origins: IntArray  # (trials,) the last row that each forecast may see
    steps: IntArray  # (trials,)

    @classmethod
    def of(cls, n_rows: int, n_series: int, season: float = 1) -> "Holdout | None":
        """The holdout of a panel whose longest season is given; None if it is too short."""
        held_out = min(n_rows // _HELD_OUT_SHARE, _MOST_ROWS)
        if held_out < _FEWEST_ROWS:
            return None
        split, count = n_rows - held_out, max(round(_ORIGINS / np.sqrt(n_series)), 2)
        some = np.unique(np.linspace(split - 1, n_rows - 3, count).astype(np.intp))
        origins = [np.arange(split - 1, n_rows - 1)]
        tried = _TRIED[max(USUAL_HORIZON, season) >= _TRIED]
        origins += [some[some + step < n_rows] for step in tried[1:]]
        return cls(split, np.concatenate(origins), tried.repeat([*map(len, origins)]))

    def ending_at(self, n_rows: int) -> "Holdout":
        """The same forecasts, counted in the last ``n_rows`` of the panel."""
        more = n_rows - 1 - int(self.targets.max())
        return replace(self, split=self.split + more, origins=self.origins + more)

    @property
    def targets(self) -> IntArray:
        """(trials,) the row that each forecast is of."""
        return self.origins + self.steps

    @property
    def anchors(self) -> IntArray:
        """Those of ``ANCHORS`` that some trial bears on."""
        return np.unique(self.nearest_anchor)

    @property
    def stretches(self) -> IntArray:
        """(trials,) numbers of the groups of trials that count as independent.

        A group is the trials of one anchor k within 2k − 1 rows, the span over which
        errors of that step overlap.
        """
        anchors = self.nearest_anchor
        spans = (self.targets - self.split) // (2 * anchors - 1)
        return spans * len(ANCHORS) + np.searchsorted(ANCHORS, anchors)

    def relative(self, losses: FloatArray) -> FloatArray:
        """(forecasts, trials, series) losses, scaled so that series and steps count alike.

        A trial is NaN for all the forecasts if it is for one.
        """
        usual = losses.mean(axis=0)
        scale = np.empty(usual.shape)
        for anchor in self.anchors:
            near = self.nearest_anchor == anchor
            scale[near] = observed_mean(usual[near], 0)
        return losses / np.where((scale > 0) & np.isfinite(usual), scale, np.nan)

    @property
    def nearest_anchor(self) -> IntArray:
        """(trials,) the anchor that each bears on."""
        return ANCHORS[np.abs(np.log(self.steps[:, None] / ANCHORS)).argmin(axis=1)]
