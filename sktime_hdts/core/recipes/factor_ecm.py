"""Error correction toward a few common trends, for panels too wide for a VECM.

It is a factor-augmented ECM (Banerjee and Marcellino 2009). The factors are principal
components of the changes, added up (Bai and Ng 2004), since those of the levels would fit
unrelated random walks too. A series is corrected toward its regression on the factors if
what that leaves is stationary; otherwise only its changes follow theirs.
"""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.inference.variance_ratio import critical_ratio
from sktime_hdts.core.models.linear.composition import Reduced, remainder_of
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, centre, is_constant
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.core.numerics.regression import least_squares
from sktime_hdts.core.preparation.differencing import (
    Integrated,
    apply_filter,
    difference_filter,
)
from sktime_hdts.core.preparation.stationary_panel import Lags
from sktime_hdts.core.recipes.latent import principal_components

#: There are at most this many factors, and one for each so many rows.
_MOST_FACTORS, _ROWS_FOR_A_FACTOR = 6, 20


@dataclass(frozen=True)
class CommonTrends:
    """The map to the factors, and the series that return to their share of them."""

    projection: Projection
    corrected: BoolArray  # (p,)

    def model(self, values: FloatArray, factors: Model, lags: Lags) -> Reduced:
        """The model of (n, p), given one of its factors."""
        left = remainder_of(self.projection, values, self.projection.encode(values))
        left[:, is_constant(values)] = 0.0
        taps = difference_filter(~self.corrected, np.zeros_like(self.corrected), 1)
        warm_up = len(taps) - 1
        own = lags.fit_own(apply_filter(left, taps)[warm_up:])
        own = replace(own, errors=np.pad(own.errors, [(warm_up, 0), (0, 0)]))
        remainder = Integrated.of(own, taps, centre(left)[1])
        return Reduced(self.projection, factors, remainder)


def find_common_trends(values: FloatArray) -> CommonTrends:
    """The factors of complete (n, p) levels: those beyond the Marchenko-Pastur edge."""
    n, (centred, mean) = len(values), centre(values)
    most = int(np.clip(n // _ROWS_FOR_A_FACTOR, 1, _MOST_FACTORS))
    changes, variances = principal_components(np.diff(centred, axis=0), most)
    edge = (1 + np.sqrt(centred.any(axis=0).sum() / n)) ** 2
    count = int(np.clip((variances > edge).sum(), 1, len(changes.decoder)))
    encoder = changes.encoder[:, :count]
    factors = centred @ encoder
    loadings = least_squares(factors, centred)
    left = centred - factors @ loadings
    squared_changes = (centre(np.diff(left, axis=0))[0] ** 2).sum(axis=0)
    corrected = squared_changes > critical_ratio(count + 1, n) * left.var(axis=0)
    decoder = np.where(corrected, loadings, changes.decoder[:count])
    return CommonTrends(Projection(mean, encoder, decoder), corrected)
