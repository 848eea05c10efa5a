"""Error correction on panels too wide for a VECM: one long-run relation for each series.

A series is tied either to the panel's few common trends, which are principal components of
the levels (Bai 2004; Banerjee and Marcellino 2009), or to one partner (Engle and Granger
1987). A tie counts if what it leaves reverts faster than unrelated random walks would.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sktime_hdts.core.inference.variance_ratio import critical_ratio
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.links import Links
from sktime_hdts.core.models.linear.pooled_ar import PooledAR
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    blocks,
    standardize,
)
from sktime_hdts.core.numerics.factor_count import factor_weights
from sktime_hdts.core.numerics.partners import closest

#: So many of the most correlated series are tried as the partner. It must account for
#: more than half of the series' variance, or the series' own noise would pass the test.
_CANDIDATES, _LEAST_SHARE = 3, 0.5


@dataclass(frozen=True)
class Equilibria:
    """Each tied series' equilibrium error: its level, less that of its trends or partner."""

    mean: FloatArray  # (p,)
    encoder: FloatArray  # (p, trends)
    decoder: FloatArray  # (trends, p); 0 for a series that is not tied to them
    partners: Links

    @property
    def tied(self) -> BoolArray:
        """(p,) which series have an equilibrium."""
        tied = np.count_nonzero(self.decoder, axis=0) > 0
        tied[self.partners.effect] = True
        return tied

    @property
    def n_trends(self) -> int:
        """How many common trends there are, if any series is tied to them."""
        return len(self.decoder) * bool(self.decoder.any())

    @property
    def rank(self) -> int:
        """How many independent relations there are, at least."""
        p, links = len(self.mean), self.partners
        graph = coo_array((np.ones(len(links)), (links.cause, links.effect)), (p, p))
        among_partners = p - connected_components(graph, directed=False)[0]
        on_trends = np.count_nonzero(self.decoder.any(axis=0)) - self.n_trends
        return int(min(among_partners + max(on_trends, 0), p - max(self.n_trends, 1)))

    def errors(self, levels: FloatArray) -> FloatArray:
        """(n, p) equilibrium errors; 0 for a series that has none."""
        correction, found = (
            self.correction(np.ones(len(self.mean))),
            np.empty(levels.shape),
        )
        for rows in blocks(*levels.shape):
            found[rows] = correction.apply_lag(levels[rows] - self.mean, 1)
        return found

    def correction(self, rates: FloatArray) -> PooledAR:
        """The term of lag 1 that adds (p,) ``rates`` times the equilibrium errors."""
        p, partners = len(rates), self.partners
        slopes = -partners.coefficient * rates[partners.effect]
        return PooledAR(
            self.mean,
            np.zeros(p),
            np.empty((0, p)),
            np.empty((0, p)),
            (rates * self.tied)[None],
            self.encoder,
            -(self.decoder * rates)[None],
            Links(partners.cause, partners.effect, partners.lag, slopes),
        )


@dataclass(frozen=True)
class Corrected(Autoregression):
    """``inner``, with a ``correction`` toward the equilibria added to each equation."""

    inner: Autoregression
    correction: PooledAR
    #: False only in files of format 3, where a series is at its mean before it begins.
    rests_as_inner: bool = False

    @classmethod
    def of(cls, inner: Autoregression, correction: PooledAR) -> "Corrected":
        """``inner`` has at least one lag, and the errors of the whole model."""
        offset = correction.apply_lag((inner.mean - correction.mean)[None], 1)[0]
        parts = inner.exog_coef, inner.errors, inner, correction
        return cls(inner.mean, inner.intercept + offset, *parts, rests_as_inner=True)

    @property
    def order(self) -> int:
        return self.inner.order

    def apply_lag(self, deviations: FloatArray, lag: int) -> FloatArray:
        carried = self.inner.apply_lag(deviations, lag)
        return (
            carried + self.correction.apply_lag(deviations, 1) if lag == 1 else carried
        )

    def apply_lags(self, recent: FloatArray) -> FloatArray:
        return self.inner.apply_lags(recent) + self.correction.apply_lags(recent[:1])

    def own_coef(self) -> FloatArray:
        return self.inner.own_coef()

    def resting(self, first: FloatArray) -> FloatArray:
        return self.inner.resting(first) * self.rests_as_inner


def find_equilibria(levels: FloatArray, with_partners: bool = True) -> Equilibria:
    """The relations among the columns of complete (n, p) levels; constants have none."""
    n, p = levels.shape
    scaled, mean, scale = standardize(levels)
    axes = factor_weights(scaled)
    trends = scaled @ axes
    nearby, correlations = closest(scaled, _CANDIDATES * with_partners)
    signs = np.sign(correlations) * (correlations**2 > _LEAST_SHARE)
    ratios = np.zeros((1 + nearby.shape[1], p))
    for part in blocks(p, n):
        own = scaled[:, part]
        if axes.size:
            ratios[0, part] = _variance_ratio(own - trends @ axes[part].T) * own.any(
                axis=0
            )
        # Both series are noisy, so the slope is that of orthogonal regression.
        for ratio, other, sign in zip(ratios[1:], nearby.T, signs.T, strict=True):
            ratio[part] = (
                _variance_ratio(own - scaled[:, other[part]] * sign[part])
                * sign[part] ** 2
            )
    # The choice among p partners raises the critical value as log p more walks would.
    ratios[0] *= ratios[0] > critical_ratio(1 + axes.shape[1], n)
    ratios[1:] *= ratios[1:] > critical_ratio(2 + round(np.log(p)), n)
    largest = ratios.argmax(axis=0)
    paired = np.flatnonzero(largest)
    best = largest[paired] - 1
    cause = nearby[paired, best]
    slopes = signs[paired, best] * scale[paired] / scale[cause]
    return Equilibria(
        mean,
        axes / scale[:, None],
        axes.T * scale * ((ratios[0] > 0) & (largest == 0)),
        Links(cause, paired, np.ones_like(paired), slopes),
    )


def _variance_ratio(errors: FloatArray) -> FloatArray:
    """Squared changes of centred (n, p) over their variance; 0 for an identity."""
    variance = np.einsum("ti,ti->i", errors, errors) / len(errors)
    changes = np.diff(errors, axis=0)
    squares = np.einsum("ti,ti->i", changes, changes)
    return squares / np.where(variance > RANK_TOLERANCE**0.5, variance, np.inf)
