"""The base of every detector: history, updates and the forms of its answer."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from sktime_hdts._base.estimator import EstimatorMixin, all_or_nothing
from sktime_hdts._base.messages import warn
from sktime_hdts._base.sktime_private import mark_fitted
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.tables.rows import with_rows
from sktime_hdts._base.time.calendar import warn_absent


class PanelDetector(EstimatorMixin, BaseDetector):
    """An sktime change-point detector around ``_fit_panel`` and ``_find_ilocs``."""

    _tags = {
        "task": "change_point_detection",
        "learning_type": "unsupervised",
        "capability:multivariate": True,
        "capability:update": True,
    }

    breaks_: pd.DataFrame
    _X: pd.DataFrame

    def _fit_panel(self, panel: Panel) -> None:
        """Set the fitted attributes, among them ``breaks_`` with a column ``iloc``."""
        raise NotImplementedError

    def _find_ilocs(self, panel: Panel) -> list[int]:
        """The breaks in other rows of the fitted series."""
        raise NotImplementedError

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Search ``X``, which has a row for each time and a column for each series."""
        panel = self._read_first(X, "X", allow_missing=False)
        if panel.layout.levels:
            warn(
                f"{self._name} searches the instances of this collection together, so "
                "its ilocs count times, not rows of the collection. To avoid this "
                "warning, make the instances the columns of one table, with .unstack()."
            )
        warn_absent(panel.index, self._name)
        self._fit(panel)
        mark_fitted(self)
        return self

    @all_or_nothing
    def update(self, X: Any, y: Any = None) -> Self:
        """Add rows, or replace known ones, and search all rows again.

        Rows without labels follow the known rows, unless they start with all of them.
        """
        self.check_is_fitted()
        panel = self._read(with_rows(self._X, self._read(X), self._name))
        warn_absent(panel.index, self._name)
        return self._fit(panel)

    @all_or_nothing
    def update_predict(self, X: Any, y: Any = None) -> pd.DataFrame:
        """``update``, then ``predict`` on the rows of ``X``."""
        return self.update(X).predict(X)

    @all_or_nothing
    def predict(self, X: Any) -> pd.DataFrame:
        """Return the position of the first row of each new regime, in column ``ilocs``."""
        self.check_is_fitted()
        return self._predict(self._read(X))

    def predict_points(self, X: Any) -> pd.DataFrame:
        """The same as ``predict``."""
        return self.predict(X)

    @all_or_nothing
    def predict_segments(self, X: Any) -> pd.DataFrame:
        """Return the regimes as left-closed intervals of row positions, in ``ilocs``."""
        self.check_is_fitted()
        panel = self._read(X)
        edges = [0, *self._predict(panel)["ilocs"], len(panel.index)]
        regimes = pd.IntervalIndex.from_breaks(edges, closed="left")
        return pd.DataFrame({"ilocs": regimes, "labels": np.arange(len(regimes))})

    @all_or_nothing
    def transform(self, X: Any) -> pd.DataFrame:
        """Return a column ``labels`` that is 1 where a regime starts, and 0 elsewhere."""
        self.check_is_fitted()
        panel = self._read(X)
        labels = np.zeros(len(panel.index), dtype=np.int64)
        labels[self._predict(panel)["ilocs"]] = 1
        return pd.DataFrame({"labels": labels}, panel.index)

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """``fit``, then ``transform``."""
        return self.fit(X, y).transform(X)

    def _read(self, X: Any) -> Panel:
        return self._read_rows(X, "X", allow_missing=False)

    def _fit(self, X: Panel, y: Any = None) -> Self:
        self._X = X.to_frame().copy()
        self._fit_panel(X)
        return self

    def _predict(self, X: Panel) -> pd.DataFrame:
        panel = X.aligned(self._X.columns, self._name, "X")
        if np.array_equal(panel.values, self._X.to_numpy()):
            return _as_ilocs(self.breaks_["iloc"])
        warn_absent(panel.index, self._name)
        return _as_ilocs(self._find_ilocs(panel))


def _as_ilocs(rows: Any) -> pd.DataFrame:
    return pd.DataFrame({"ilocs": np.array(rows, dtype=np.int64)})
