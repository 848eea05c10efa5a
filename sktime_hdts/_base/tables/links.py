"""Label a model's links."""

import numpy as np
import pandas as pd

from sktime_hdts.core.models.linear.links import Links


def links_frame(links: Links, columns: pd.Index) -> pd.DataFrame:
    """One row for each link, by effect, lag and cause, with the series' names."""
    order = np.lexsort((links.cause, links.lag, links.effect))
    names = columns.to_flat_index()
    return pd.DataFrame(
        {
            "cause": names[links.cause[order]],
            "effect": names[links.effect[order]],
            "lag": links.lag[order],
            "coefficient": links.coefficient[order],
        }
    )
