"""What one panel's regressions say of the effects, kept as a prior for other series.

A sample of its series is pooled with the others as if it were in their panel.
"""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray, IntArray
from sktime_hdts.core.preparation.regressors.terms import Term
from sktime_hdts.core.shrinkage.pooling import pool

#: So many series are kept: a mean over them is off by 6% of their standard deviation.
_KEPT = 256


@dataclass(frozen=True)
class Evidence:
    """The regressions of q series on k columns, and the units in which to pool them."""

    grams: FloatArray  # (q, k + 1, k + 1) with the target last, over the noise variance
    units: FloatArray  # (choices, q, k)
    df_resid: FloatArray  # (q,)

    def pooled(self, earlier: "Evidence | None") -> FloatArray:
        """(q, k) effects, pooled in those units in which they are most alike."""
        grams, units, df_resid = self.grams, self.units, self.df_resid
        if earlier is not None and len(earlier.grams):
            grams, count = np.vstack([grams, earlier.grams]), len(earlier.units)
            units = np.hstack([units[:count], earlier.units[: len(units)]])
            df_resid = np.append(df_resid, earlier.df_resid)
        found = [
            pool(
                grams[:, :-1, :-1] * unit[:, None] * unit[..., None],
                grams[:, :-1, -1] * unit,
                df_resid,
            )
            for unit in units
        ]
        best = int(np.argmax([each.log_evidence for each in found]))
        return (found[best].coef * units[best])[: len(self.grams)]

    def sampled(self) -> "Evidence":
        """That of a few of the series."""
        kept = sampled(np.arange(len(self.grams)))
        return Evidence(self.grams[kept], self.units[:, kept], self.df_resid[kept])

    def reordered(self, order: IntArray) -> "Evidence":
        """With the first columns in another order."""
        full = np.append(order, np.arange(len(order), self.grams.shape[1]))
        return replace(
            self, grams=self.grams[:, full][..., full], units=self.units[..., full[:-1]]
        )


@dataclass(frozen=True)
class SharedEffects:
    """The terms that a panel needed, and the evidence on their sizes and their form."""

    terms: tuple[Term, ...]
    sums: Evidence
    logs: Evidence | None  # None if no series could be multiplicative
    gains: FloatArray  # some series' log likelihood ratios of factors against sums
    typical: FloatArray  # (regressors, 3) a series' unit, and its fall and rise in that
    seen: FloatArray  # (2,) the usual range of a series' effect in logarithms

    def reordered(self, order: IntArray) -> "SharedEffects":
        """For a panel whose regressor j is ``order[j]`` of this one."""
        place = np.argsort(order).tolist()
        terms = tuple(
            replace(
                term,
                regressor=place[term.regressor],
                partner=None if term.partner is None else place[term.partner],
            )
            for term in self.terms
        )
        sums, logs = (
            self.sums.reordered(order),
            self.logs and self.logs.reordered(order),
        )
        return replace(
            self, terms=terms, sums=sums, logs=logs, typical=self.typical[order]
        )


def sampled(values: np.ndarray) -> np.ndarray:
    """At most ``_KEPT`` entries, evenly spaced."""
    return values[:: max(-(-len(values) // _KEPT), 1)].copy()
