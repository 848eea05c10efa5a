"""The base of the transformers that find components and then group them."""

from collections.abc import Sequence
from numbers import Integral

import pandas as pd

from sktime_hdts._base.display import Blocks
from sktime_hdts._base.messages import count_of, name_some
from sktime_hdts._base.parameters import (
    check_choice,
    check_integer,
    check_probability,
    warn_if_set,
)
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.reductions.grouping import group_components
from sktime_hdts.transformations._base import LinearTransformer


class Segmenter(LinearTransformer):
    """The grouping parameters, and ``unmixing_``, ``groups_`` and ``pair_strength_``."""

    lags: int
    grouping: str
    max_cross_lag: int
    fdr_level: float
    n_pairs: int | None
    groups: Sequence[Sequence[int]] | None

    def _check_segmentation(self, panel: Panel) -> None:
        """Check the shared parameters, and that the panel can be segmented."""
        check_integer("lags", self.lags, 1)
        check_choice("grouping", self.grouping, ["max", "fdr"])
        check_integer("max_cross_lag", self.max_cross_lag, 0)
        check_probability("fdr_level", self.fdr_level)
        check_integer("n_pairs", self.n_pairs, 0, optional=True)
        if self.n_pairs is not None and self.groups is not None:
            raise ValueError("Pass n_pairs or groups, not both: each fixes the groups.")
        self._require_variation(panel)
        n, p = panel.values.shape
        require_memory(
            8 * (12 * p**2 + 4 * n * p),
            f"{self._name} of {p:,} series",
            "Use LamYaoFactors or FactorForecaster, which need no series-by-series "
            "matrix.",
        )

    def _describe(self) -> Blocks:
        joined = [group for group in self.groups_ if len(group) > 1]
        return [
            f"{self._name}: {count_of(len(self.unmixing_), 'component')} in "
            f"{count_of(len(self.groups_), 'group')}",
            f"The groups with more than one component are {name_some(joined)}."
            if joined
            else "Each component is a group of its own.",
        ]

    def _segment(self, projection: Projection, filtered: FloatArray) -> None:
        """Set the fitted attributes, grouping on the ``filtered`` components."""
        found = group_components(
            filtered, self.max_cross_lag, self.grouping, self.fdr_level, self.n_pairs
        )
        names = self._latent_names(filtered.shape[1])
        own = self.groups
        if own is not None or self.n_pairs is not None:
            given = "n_pairs" if own is None else "groups"
            warn_if_set(self, ["grouping", "fdr_level"], f"{given} is given")
        elif found.rule == "max":
            warn_if_set(self, ["fdr_level"], 'it is for grouping="fdr"')
        self.unmixing_ = pd.DataFrame(projection.encoder.T, names, self._columns)
        self.pair_strength_ = pd.DataFrame(found.strength, names, names)
        self.groups_ = found.groups if own is None else _complete(own, len(names))
        self.n_pairs_ = found.n_pairs if own is None else None


def _complete(groups: Sequence[Sequence[int]], count: int) -> list[list[int]]:
    """The user's groups, and a group of one for each component that they leave out."""
    try:
        listed = [position for group in groups for position in group]
    except TypeError:
        listed = [-1]
    valid = all(isinstance(i, Integral) and 0 <= int(i) < count for i in listed)
    if not valid or len(set(listed)) < len(listed):
        raise ValueError(
            f"groups must be lists of component positions from 0 to {count - 1}, each "
            f"used at most once, such as [[0, 2], [1]]; got {groups!r}."
        )
    alone = [[position] for position in set(range(count)) - set(listed)]
    return sorted([sorted(map(int, group)) for group in groups if len(group)] + alone)
