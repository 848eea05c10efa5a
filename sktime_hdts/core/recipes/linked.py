"""One regression in which each series sees what the others tell about it.

Beside its own lags a series has:

- the last row of all series, shrunk along their principal axes, which finds factors;
- the mean of its neighbours, the series whose shocks are most like its own;
- its equilibrium error, if it is tied to common trends or to a partner;
- and optionally its leaders, a few selected lags of other series.

The coefficients of the last three are shrunk toward the panel's, as the own lags are. So a
link that many series have is learned from them all, and costs each one little noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_hdts.core.inference.selection import select_links
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.error_correction import (
    Corrected,
    Equilibria,
    find_equilibria,
)
from sktime_hdts.core.models.linear.links import Links
from sktime_hdts.core.models.linear.pooled_ar import fit_with_views
from sktime_hdts.core.models.linear.pooled_sample import View
from sktime_hdts.core.numerics.arrays import FloatArray, blocks
from sktime_hdts.core.numerics.factor_count import factor_weights
from sktime_hdts.core.numerics.partners import closest
from sktime_hdts.core.numerics.running import delayed, ratio
from sktime_hdts.core.preparation.stationarity import has_unit_root
from sktime_hdts.core.preparation.stationary_panel import Stationary

# ``python -m examples.benchmarks.ablation --set`` compares these with other values.
#: A series' neighbours, and the lags of their mean.
_NEIGHBOURS, _NEIGHBOUR_LAGS = 10, 2
#: A series' leaders, and how many rows they may lead by.
_LEADERS, _LONGEST_LEAD = 3, 8
#: Leaders must add to so many lags of the series itself, and of the panel's factors.
_OWN_LAGS, _FACTOR_LAGS = 3, 2


@dataclass(frozen=True)
class LinkSearch:
    """What the series of a prepared panel may tell about each other."""

    rows: Stationary
    with_partners: bool = True

    def fit(self, with_leaders: bool) -> tuple[Autoregression, Links]:
        """The model of the levels, and its links to leaders and to partners."""
        rows, sample = self.rows, self.rows.sample
        leaders = self.leaders if with_leaders else []
        maps = [(self._neighbours, min(_NEIGHBOUR_LAGS, sample.order))]
        maps = [pair for pair in maps + [(x, 1) for x in leaders] if len(pair[0])]
        views = [
            View(_weighted_sums(links, sample.filled), lags) for links, lags in maps
        ]
        if self.equilibria is not None:
            errors = self.equilibria.errors(self._levels)[rows.warm_up :]
            views.append(View((errors / sample.scale).astype(np.float32), 1))
        model, coefs = fit_with_views(sample.with_views(views), None, 1)
        del views
        parts = [
            _scaled(links, coef, sample.scale)
            for (links, _), coef in zip(maps, coefs, strict=False)
        ]
        levels = rows.in_levels(replace(model, links=_joined(parts)))
        selected = parts[len(parts) - len(leaders) :]
        if self.equilibria is not None:
            correction = self.equilibria.correction(coefs[-1][0])
            levels = Corrected.of(levels, correction)
            selected.append(correction.links or Links.none())
        return levels, _joined(selected)

    @cached_property
    def leaders(self) -> list[Links]:
        """Each series' first leader, then its second, and so on; signed as they act."""
        sample, values = self.rows.sample, self._values
        factors = values @ factor_weights(values)
        shared = np.hstack([delayed(factors, lag + 1) for lag in range(_FACTOR_LAGS)])
        cause, effect, lag = select_links(
            values,
            min(_OWN_LAGS, sample.order),
            min(_LONGEST_LEAD, sample.order),
            shared,
            ~np.isnan(self.rows.values),
            _LEADERS,
        )
        ranks, found = np.arange(len(effect)) - np.searchsorted(effect, effect), []
        for rank in np.unique(ranks):
            kept = ranks == rank
            links = Links(cause[kept], effect[kept], lag[kept], np.ones(kept.sum()))
            ahead = _weighted_sums(links, values)[:-1, links.effect]
            products = np.einsum(
                "ti,ti->i", ahead, self.rows.pooled.errors[1:, links.effect]
            )
            found.append(replace(links, coefficient=np.where(products < 0, -1.0, 1.0)))
        return found

    @cached_property
    def _levels(self) -> FloatArray:
        return self.rows.filled_levels()

    @cached_property
    def _values(self) -> FloatArray:
        """The standardised series; 0 for those with too many gaps to take part."""
        sample = self.rows.sample
        return (
            sample.filled
            if sample.predictors.all()
            else sample.filled * sample.predictors
        )

    @cached_property
    def _neighbours(self) -> Links:
        """Weights by how far each correlation exceeds that of the first series left out.

        Shocks of the same row say nothing of lags, so this choice cannot overfit those.
        """
        shocks = self.rows.pooled.errors * self._values.any(axis=0)
        nearby, correlations = closest(shocks, _NEIGHBOURS + 1)
        sizes = np.abs(correlations) - np.abs(correlations[:, -1:])
        weights = np.sign(correlations) * ratio(sizes, sizes.sum(axis=1, keepdims=True))
        effect, rank = np.nonzero(weights)
        cause = nearby[effect, rank]
        return Links(cause, effect, np.ones_like(effect), weights[effect, rank])

    @cached_property
    def equilibria(self) -> Equilibria | None:
        """The long-run relations; None if there are none, or no series wanders."""
        rows = self.rows
        if rows.treatment.differences or not rows.sample.order:
            return None
        levels = self._levels * self._values.any(axis=0)
        found = find_equilibria(levels, self.with_partners)
        trends = (levels - found.mean) @ found.encoder
        wanders = rows.differenced.any() or has_unit_root(trends).any()
        return found if wanders and found.tied.any() else None


def _weighted_sums(links: Links, values: FloatArray) -> np.ndarray:
    """(n, p) what the ``links`` add to the row after each one of ``values``."""
    sums = np.zeros(values.shape, dtype=np.float32)
    for lag in np.unique(links.lag).tolist():
        for rows in blocks(len(values) - lag + 1, len(links)):
            sums[lag - 1 :][rows] += links.apply_lag(values[rows], lag)
    return sums


def _scaled(links: Links, coef: FloatArray, scale: FloatArray) -> Links:
    """The links in the data's units, from the (lags, p) coefficients of their sums."""
    units = links.coefficient * scale[links.effect] / scale[links.cause]
    return _joined(
        [
            replace(links, lag=links.lag + lag, coefficient=units * row[links.effect])
            for lag, row in enumerate(coef)
        ]
    )


def _joined(parts: list[Links]) -> Links:
    fields = ((x.cause, x.effect, x.lag, x.coefficient) for x in [Links.none(), *parts])
    return Links(*map(np.concatenate, zip(*fields, strict=True)))
