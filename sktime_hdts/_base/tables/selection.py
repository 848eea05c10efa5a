"""From the labels of some series to their positions."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_hdts._base.messages import name_some
from sktime_hdts.core.numerics.arrays import IntArray


def select_series(columns: pd.Index, labels: Any, name: str) -> IntArray:
    """The positions of one label or several, each once; of all columns for None."""
    if labels is None:
        return np.arange(len(columns))
    several = pd.api.types.is_list_like(labels)
    if isinstance(labels, tuple) and labels in columns.to_flat_index():
        several = False
    wanted = list(labels) if several else [labels]
    places = columns.to_flat_index().get_indexer(pd.Index(wanted, tupleize_cols=False))
    if (places < 0).any() or not wanted:
        raise ValueError(f"{name} must be among {name_some(columns)}; got {labels!r}.")
    return pd.unique(places)
