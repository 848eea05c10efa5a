"""Days that differ from their weekday in the weeks around them, each time that they come.

A day's effect is the median of its departures. It is kept if it is significant at a false
discovery rate over all the names of days, and is shrunk toward the panel's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.inference.selection import discoveries
from sktime_hdts.core.models.covariates import Covariates, Dates
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.preparation.regressors.days import (
    MOVING,
    NAMINGS,
    UNNAMED,
    day_keys,
    hour,
    weekday,
)
from sktime_hdts.core.preparation.regressors.departures import (
    WEEKS_AROUND,
    Departures,
    quantile,
    spread_of,
)
from sktime_hdts.core.shrinkage.means import james_stein

_FALSE_DISCOVERY_RATE = 0.01
#: With a few years, a name that moves can fit the days before Christmas by chance, and be
#: a week out the year after. So it must explain twice as much as a fixed date.
_PREFERENCE = dict.fromkeys(MOVING, 0.5)
#: The day next to a special date need only be significant on its own, at 5%.
_NEIGHBOUR_SCORE = 1.96
#: On like weekdays a fit with levelling is as good as one without, give or take a tenth.
_TOLERANCE = 1.1

#: A naming and a key.
Name = tuple[str, int]


@dataclass(frozen=True)
class SpecialDays:
    """The effects of some named days, by the hour if rows are shorter than a day.

    A holiday also takes away a share of the weekly pattern, so on a Sunday it does little.
    """

    names: tuple[Name, ...]
    effects: FloatArray  # (names, 1 or 24, p)
    levelling: FloatArray  # (names,) that share
    weekly: FloatArray  # (7, 1 or 24, p)
    multiplicative: BoolArray  # (p,) where all these are changes in the logarithm
    #: The names from this position on were seen once, and act only after the given date.
    untried: tuple[int, Dates]

    def at(self, dates: Dates) -> tuple[FloatArray, FloatArray]:
        """(n, p) shifts and factors."""
        total = np.zeros((len(dates), len(self.multiplicative)))
        keys = {naming: day_keys(naming, dates) for naming in dict(self.names)}
        hours = hour(dates) % self.effects.shape[1]
        weekdays = day_keys("weekday", dates)
        for i, (naming, key) in enumerate(self.names):
            rows = keys[naming] == key
            if i >= self.untried[0]:
                rows &= dates > self.untried[1]
            total[rows] += self.effects[i, hours[rows]]
            total[rows] -= self.levelling[i] * self.weekly[weekdays[rows], hours[rows]]
        logs = total * self.multiplicative
        return total - logs, np.exp(logs)


def fit_special_days(
    values: FloatArray, exog: Covariates, multiplicative: BoolArray
) -> SpecialDays | None:
    """The special days of (n, p), if its rows are days or shorter and there are any."""
    row_days = exog.row_days or np.inf
    if exog.dates is None or row_days > 1:
        return None
    if np.ptp(exog.dates) < np.timedelta64(2 * WEEKS_AROUND, "W"):
        return None
    logs = np.log(np.where(values > 0, values, np.nan))
    departures = Departures.of(
        np.where(multiplicative, logs, values), exog.dates, 24 if row_days < 1 else 1
    )
    search = _Search(departures)
    recurring = list(search.recurring())
    found = [*recurring, *search.seen_once()]
    if not found:
        return None
    names, effects, levelling = zip(*found, strict=True)
    shape = (-1, departures.n_hours, values.shape[1])
    return SpecialDays(
        names,
        np.reshape(effects * departures.spread, shape),
        np.array(levelling),
        np.reshape(departures.weekly * departures.spread, shape),
        multiplicative,
        (len(recurring), exog.dates[-1:].copy()),
    )


class _Search:
    """Finds names with their effects and levelling, and takes each out of the departures.

    A name is tested on the panel's mean, and on the ranks of each series.
    """

    def __init__(self, departures: Departures) -> None:
        self.departures, self.left = departures, departures.values.copy()
        series = departures.by_series()
        common = observed_mean(series, 1)[:, None]
        common -= quantile(common.T, 0.5)
        self.unit = float(spread_of(common)[0]) or 1.0
        ranked = np.hstack([common, series])
        ranks = rankdata(ranked, axis=0, nan_policy="omit")
        self.tested = ndtri(ranks / ((~np.isnan(ranked)).sum(axis=0) + 1))
        # Ranks lose the size of a departure, so the mean is ranked for sparse counts only.
        if quantile(np.abs(common.T), 0.5)[0] > 0:
            self.tested[:, :1] = common / self.unit
        self.means = observed_mean(self.tested, 0)
        # What fixed dates took from the panel's mean.
        self.dated = np.zeros(len(series))

    def recurring(self) -> Iterator[tuple[Name, FloatArray, float]]:
        """Names overlap, so the one that explains most goes first (matching pursuit)."""
        names, occurrences, scores = [], [], []
        for naming in NAMINGS:
            keys, days = _occurrences(day_keys(naming, self.departures.days))
            names += [(naming, key) for key in keys.tolist()]
            occurrences += [row[row >= 0] for row in days]
            scores.append(self._scores(_on(self.tested, days))[1])
        score, p = np.vstack(scores), self.tested.shape[1] - 1
        least = np.r_[_threshold(score[:, 0]), np.full(p, _threshold(score[:, 1:]))]

        places, neighbours = {name: i for i, name in enumerate(names)}, set()

        def judged(i: int) -> tuple[float, FloatArray, FloatArray]:
            """The change in the absolute departures, the medians, and the shares to keep.

            The effect of a name that only just passes is shrunk most (the winner's curse).
            """
            seen = self.tested[occurrences[i]]
            median, score = self._scores(seen)
            bar = np.r_[_NEIGHBOUR_SCORE, least[1:]] if i in neighbours else least
            kept = 1.0 * (score > bar)  # ranks understate, so only the mean is shrunk
            kept[:1] = james_stein(score[:1] ** 4, bar[:1] ** 4)
            changes = np.nansum(np.abs(seen - kept * median) - np.abs(seen), axis=0)
            change = changes[0] if kept[0] else changes.sum() / p
            return round(change * _PREFERENCE.get(names[i][0], 1.0), 6), median, kept

        passed = np.flatnonzero((score >= least).any(axis=1)).tolist()
        queue = sorted((judged(i)[0], i) for i in passed)
        while queue:
            i = heappop(queue)[1]
            days, (change, median, kept) = occurrences[i], judged(i)
            if change >= 0 or names[i] not in places:
                continue
            if queue and change > queue[0][0]:
                heappush(queue, (change, i))
                continue
            is_date = kept[0] > 0 and names[i][0] == "date"
            levelling = self._levelling(days) if is_date else 0.0
            weekly = levelling * self._weekly(days)
            own, noise = _medians(self.left[days] + weekly - weekly.mean(axis=0))
            shares = np.maximum(kept, kept[0])
            if kept[0]:
                own = _toward_panel(own, noise, median[0] * self.unit)
            effect = own * np.tile(shares[1:], self.departures.n_hours)
            levelling, weekly = levelling * kept[0], weekly * kept[0]
            effect += weekly.mean(axis=0)
            self.tested[days] -= median * (shares > 0)
            self.dated[days] += median[0] * is_date
            self.left[days] -= effect - weekly
            yield names[i], effect, levelling
            naming, key = names[i]
            del places[naming, key]
            if kept[0] > 0.5 and naming in ("date", "days from Easter"):
                for near in {(naming, key - 1), (naming, key + 1)} & places.keys():
                    neighbours.add(places[near])
                    heappush(queue, (judged(places[near])[0], places[near]))

    def seen_once(self) -> Iterator[tuple[Name, FloatArray, float]]:
        """Unusual dates that were seen once, shrunk by how far other dates recurred."""
        common = self.tested[:, 0] + self.dated
        seen = np.flatnonzero(~np.isnan(common))
        keys = day_keys("date", self.departures.days)
        counts = np.bincount(keys[seen], minlength=keys.max() + 1)[keys]
        sums = np.bincount(keys[seen], common[seen], keys.max() + 1)[keys]
        unusual = np.abs(common) >= _threshold(np.abs(common[seen]))
        tried = unusual & (counts > 1)
        others = (sums - common)[tried] / (counts[tried] - 1)
        returned = np.clip(others / common[tried], -1, 1).sum()
        # By chance each ratio has a mean of 0, and a standard deviation below one half.
        if returned <= np.sqrt(tried.sum()):
            return
        share = returned / (tried.sum() + 1)
        for day in np.flatnonzero(unusual & (counts == 1))[:, None]:
            own = self.left[day[0]]
            noise = np.where(np.isnan(own), np.inf, 1.0)
            effect = _toward_panel(
                np.nan_to_num(own), noise, common[day[0]] * self.unit
            )
            levelling = self._levelling(day)
            effect += levelling * self._weekly(day)[0]
            yield ("date", int(keys[day[0]])), share * effect, share * levelling

    def _scores(self, seen: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Medians of some tested days, and the lesser of their and the means' scores.

        A mean can rest on one outlier, and the median of counts can jump by a whole unit.
        """
        median, variance = _medians(seen)
        total = np.nansum(seen - self.means, axis=0) * np.sign(median)
        of_mean = total / np.sqrt(np.maximum((~np.isnan(seen)).sum(axis=0), 1))
        return median, np.clip(of_mean, 0, np.abs(median) / np.sqrt(variance))

    def _weekly(self, days: IntArray) -> FloatArray:
        return self.departures.weekly[weekday(self.departures.days[days])]

    def _levelling(self, days: IntArray) -> float:
        """How far the days went to the quietest weekday; 0 if that fits clearly worse."""
        weekly, seen = self.departures.weekly, self.left[days]
        contrast = weekly[weekly.sum(axis=1).argmin()] - self._weekly(days)
        size = (contrast**2).sum()
        share = float(np.clip(np.nansum(seen * contrast) / size, 0, 1)) if size else 0.0
        plain, levelled = (
            np.nansum(np.abs(x - observed_mean(x, 0)))
            for x in (seen, seen - share * contrast)
        )
        return share if levelled <= _TOLERANCE * plain else 0.0


def _on(table: FloatArray, days: IntArray) -> FloatArray:
    """(k, names, columns) rows of ``table`` on (names, k) days, which are padded with −1."""
    return np.where(days.T[..., None] < 0, np.nan, table[days.T])


def _medians(seen: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Medians along the first axis of departures, and their variances on ordinary days.

    A zero is counted with the departures, so that two must agree, and one says nothing.
    """
    count = (~np.isnan(seen)).sum(axis=0)
    padded = np.concatenate([seen, np.zeros_like(seen[:1])])
    median = quantile(np.moveaxis(padded, 0, -1), 0.5)
    variance = np.where(count > 1, np.pi / 2 / (count + 1), np.inf)
    return np.where(count > 1, median, 0.0), variance


def _occurrences(keys: IntArray) -> tuple[IntArray, IntArray]:
    """The keys that recur, and a row of positions for each, padded with −1."""
    order = np.argsort(keys, kind="stable")
    found, starts, counts = np.unique(
        keys[order], return_index=True, return_counts=True
    )
    kept = (found != UNNAMED) & (counts > 1)
    within = np.arange(counts[kept].max(initial=1))
    places = np.minimum(starts[kept, None] + within, len(keys) - 1)
    return found[kept], np.where(within < counts[kept, None], order[places], -1)


def _threshold(scores: FloatArray) -> float:
    """The normal score that Benjamini and Hochberg's (1995) rule asks for."""
    count = discoveries(2 * ndtr(-scores.ravel()), _FALSE_DISCOVERY_RATE).sum()
    return float(-ndtri(_FALSE_DISCOVERY_RATE * max(count, 1) / scores.size / 2))


def _toward_panel(own: FloatArray, noise: FloatArray, common: float) -> FloatArray:
    """Shrink toward ``common`` by James and Stein: jointly, or alone if that keeps more."""
    known, squares = np.isfinite(noise), (own - common) ** 2
    noise = np.where(known, noise, 0.0)
    together = james_stein(squares.sum(where=known), noise.sum())
    alone = james_stein(squares, 2 * np.log(max(len(own), 2)) * noise)
    return common + known * np.maximum(together, alone) * (own - common)
