"""Cointegrating relations by a sequential variance-ratio rule that allows for p / n.

The variance ratio Σ change² ÷ var(level) is Sargan and Bhargava's (1983) statistic. For a
stationary AR(1) of slope φ it is 2n(1 − φ), and for a random walk it does not grow with n.
Among many random walks, some linear combination always has a large ratio. So a combination
counts as stationary only if its ratio exceeds a critical value for as many unrelated walks.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    IntArray,
    centre,
    descending_eigh,
    lag_matrix,
    standard_deviation,
)
from sktime_hdts.core.numerics.autocovariance import lagged_covariance
from sktime_hdts.core.numerics.regression import least_squares, triangular_root
from sktime_hdts.core.numerics.whitening import whiten

# ``python -m examples.calibration.rank`` chose these constants. It measures the level of
# the bound, how often the rank is right, and how often it is wrong without a warning.

#: Lifts the limit of the largest ratio to about its 97.5% point, in units of m^(1/3) walks.
MARGIN = 1.0
#: A sign of noise in the trends, or of their reverting together, counts beyond so many
#: standard errors. A combination's own lagged changes count beyond half as many.
_STANDARD_ERRORS = 2.0
#: Caps the correction for noise, which is infinite at an autocorrelation of −1/2.
_LARGEST_INFLATION = 20.0
#: The logarithm of m walks' summed ratios has a standard deviation of this over m + 1.
_JOINT_SPREAD = 1.3

# The rest are factors on a ratio over its critical value.

#: Relations of one true ratio spread over about this factor at 15 rows a series.
_SPREAD = 1.4
#: A ratio within this factor of its critical value could be on either side. Two gaps
#: within it are alike, and one of its square is clear.
_NEAR = 1.15
#: What noise may still add in the lower half of the frequencies: to the largest ratio if
#: there is no relation, and to the largest of a trend once there is one.
_NOISY_FASTEST, _NOISY_TREND = 1.2, 1.05


@dataclass(frozen=True)
class Relations:
    """The stationary combinations of a panel, and how sure their count is."""

    weights: FloatArray  # (p, rank), the largest ratio first
    plain: int  # the count of those that are far above their critical values
    fewest: int  # the count without those that are near their critical values
    most: int  # and with them
    slowest_seen: float  # the AR(1) slope past which one more would likely be missed
    blurred: bool  # no gap, or signs of noisy walks, where trends and relations meet
    trends_revert: bool  # together, the trends revert more than walks do

    @property
    def rank(self) -> int:
        return int(self.weights.shape[1])


def critical_ratio(
    n_walks: IntArray | int, n_rows: int, margin: float = MARGIN
) -> FloatArray:
    """The variance ratio that no combination of unrelated random walks is likely to exceed.

    As m walks and n rows grow together it tends to 16m / (1 + m/n)², the edge of the
    spectrum, and it varies about that on the Tracy-Widom scale m^(1/3).
    """
    walks = np.minimum(n_walks + margin * np.cbrt(n_walks), n_rows)
    return 16 * walks / (1 + walks / n_rows) ** 2


def ordered_combinations(centred: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Ascending ratios (d,) and weights (p, d) of uncorrelated combinations of (n, p)."""
    forward = whiten(centred).forward
    changes = centre(np.diff(centred @ forward, axis=0))[0]
    ratios, rotation = descending_eigh(changes.T @ changes)
    return ratios[::-1], forward @ rotation[:, ::-1]


def joint_excess(ratios: FloatArray, n_rows: int, unseen: int = 0) -> float:
    """By how many standard deviations (m,) ratios add up to more than those of m walks.

    It is the counterpart of Johansen's trace statistic. The mean, and the spread of the
    logarithm, are fitted to simulated walks; ``examples.calibration.rank`` checks them.
    """
    m, total = len(ratios) + unseen, ratios.sum()
    if total <= 0:
        return -np.inf
    expected = (4 * m**2 + 6 * m) / (1 + (m + 3) / n_rows)
    return float(np.log(total / expected) * (m + 1) / _JOINT_SPREAD)


def stationary_combinations(
    values: FloatArray, n_series: int | None = None
) -> FloatArray:
    """(p, rank) weights of the stationary combinations of (n, p), by falling ratio.

    If the columns were picked from a wider panel, ``n_series`` is the width of that one.
    """
    combinations = _Combinations(values, n_series)
    return combinations.weights[:, combinations.count_trends() :][:, ::-1]


def find_relations(values: FloatArray, n_series: int | None = None) -> Relations:
    """The ``stationary_combinations`` of (n, p), and how uncertain their number is."""
    combinations = _Combinations(values, n_series)
    n, d, m = len(values), len(combinations.ratios), combinations.count_trends()
    return Relations(
        combinations.weights[:, m:][:, ::-1],
        plain=d - max(combinations.first_above(_SPREAD), m),
        fewest=d - max(combinations.first_above(_NEAR), m),
        most=d - min(combinations.first_above(1 / _NEAR), m),
        slowest_seen=float(1 - critical_ratio(m + combinations.unseen, n) / (2 * n)),
        blurred=combinations.is_blurred_at(m),
        trends_revert=combinations.revert_together(m),
    )


class _Combinations:
    """A panel's uncorrelated combinations by rising ratio, with their critical values."""

    def __init__(self, values: FloatArray, n_series: int | None) -> None:
        centred = centre(values)[0]
        self.ratios, self.weights = ordered_combinations(centred)
        n, d = len(centred), len(self.ratios)
        series = centred @ self.weights
        self.unseen = 0 if n_series is None else max(n_series - d, 0)
        walks = self.unseen + np.arange(1, d + 1)
        critical = critical_ratio(walks, n)
        self.n_rows, self.relative = n, self.ratios / critical
        serial, self.noisy = _trend_noise(series, self.ratios)
        self.inflation = 1 / np.maximum(1 + 2 * serial, 1 / _LARGEST_INFLATION)
        self.low_relative = functools.cache(
            lambda: _low_frequency_ratios(series, walks)
        )
        # Lags cost power, so they are added as the rows outgrow the bound, from half the
        # rate of Said and Dickey (1984) up to all of it.
        lags = np.clip(n / critical, round(np.cbrt(n) / 2), np.cbrt(n)).astype(int)
        self.share = functools.cache(lambda m: _lasting_share(series[:, m], lags[m]))

    def exceeds(self, m: int, level: float) -> bool:
        """Whether ratio m is ``level`` times its critical value, after allowing for noise."""
        relative = self.relative[m]
        if relative <= level * self.inflation[m] or relative * self.share(m) <= level:
            return False
        if not self.noisy[m]:
            return True
        low = self.low_relative()
        return bool(low[m] > level * _NOISY_TREND and low[-1] > _NOISY_FASTEST)

    def first_above(self, level: float) -> int:
        """The position of the first combination that ``exceeds``, or their number."""
        d = len(self.ratios)
        return next((m for m in range(d) if self.exceeds(m, level)), d)

    def count_trends(self) -> int:
        """The m-th combination is a trend unless it exceeds the critical value for m walks.

        The first that does, and all after it, are relations. Once there is one, a
        combination just below it, or just below its own critical value, may well be
        another. So the cut moves down among those, if to a clearly wider gap.
        """
        first = lowest = self.first_above(1.0)
        if not 1 < first < len(self.ratios):
            return first
        level = min(self.relative[first] / _SPREAD, 1 / _NEAR)
        while lowest > 1 and self.exceeds(lowest - 1, level):
            lowest -= 1
        cut = min(range(lowest, first + 1), key=self._closeness)
        return cut if _NEAR * self._closeness(cut) < self._closeness(first) else first

    def is_blurred_at(self, m: int) -> bool:
        """Whether the slowest relation, at ``m``, may as well be a walk with noise."""
        if m == len(self.ratios) or self.exceeds(m, _SPREAD):
            return False
        if m and _NEAR**2 * self._closeness(m) > 1:
            return True
        return any(_NEAR * self.share(k) < 1 for k in range(max(m - 1, 0), m + 1))

    def revert_together(self, m: int) -> bool:
        """Whether the first ``m`` ratios are jointly too large for walks, even noisy ones."""
        ratios = self.ratios[:m]
        if joint_excess(ratios, self.n_rows, self.unseen) <= _STANDARD_ERRORS:
            return False
        pooled = 1 / self.inflation[min(m, len(self.ratios) - 1)]
        shares = np.minimum([self.share(k) for k in range(m)], pooled)
        return (
            joint_excess(ratios * shares, self.n_rows, self.unseen) > _STANDARD_ERRORS
        )

    def _closeness(self, m: int) -> float:
        """The ratio before ``m`` over that at ``m``: small at a wide gap."""
        return float(self.relative[m - 1] / self.relative[m])


def _trend_noise(
    combinations: FloatArray, ratios: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """Signs that the columns before each of (n, d) are walks measured with noise.

    Such changes are partly undone in the next row. This gives their mean autocorrelation,
    as far as it is clearly negative, and whether it is negative in some direction.
    """
    n, d = combinations.shape
    changes = centre(np.diff(combinations, axis=0))[0]
    changes /= standard_deviation(changes)
    changes[:, ratios < RANK_TOLERANCE] = 0.0  # a straight line
    lagged = lagged_covariance(changes, 1)
    squares = ((lagged + lagged.T) / 2) ** 2
    count = np.arange(1, d + 1)
    mean = np.diag(lagged).cumsum() / count
    serial = np.minimum(mean + _STANDARD_ERRORS / np.sqrt(count * n), 0)
    # Without noise, n times the scatter of the eigenvalues about their mean is χ².
    scatter = n * (np.diag(squares.cumsum(axis=0).cumsum(axis=1)) - count * mean**2)
    degrees = count * (count + 1) / 2 - 1
    variance = np.maximum(scatter - degrees, 0) / (count * n)
    uneven = (count > 1) & (scatter > degrees + _STANDARD_ERRORS * np.sqrt(2 * degrees))
    noisy = (serial < 0) | uneven & (mean < _STANDARD_ERRORS * np.sqrt(variance))
    return np.append(0.0, serial)[:d], np.append(False, noisy)[:d]


def _low_frequency_ratios(combinations: FloatArray, walks: IntArray) -> FloatArray:
    """(d,) ratios in the lower half of the frequencies, over their limit for those walks.

    Noise weighs less there. The cosines are scaled so that a random walk becomes one of
    half the rows, for which the same limit holds. With too few rows, all are infinite.
    """
    (n, d), half = combinations.shape, len(combinations) // 2
    if half > d + 1:
        angles = np.pi / 2 * np.arange(1, half)[:, None]
        cosines = fft.dct(combinations, axis=0)[:half]
        cosines[1:] *= np.sin(angles / n) / np.sin(angles / half)
        ratios = ordered_combinations(centre(fft.idct(cosines, axis=0))[0])[0]
        if len(ratios) == d:
            return ratios / critical_ratio(walks, half, margin=0)
    return np.full(d, np.inf)


def _lasting_share(series: FloatArray, most_lags: int) -> float:
    """The share of a series' reversion that is left once lagged changes are allowed for.

    It is the augmented Dickey-Fuller coefficient ρ / (1 − Σγ) over the plain one: near 1
    for an AR(1), and far below for a random walk with noise. Of the orders at which Σγ
    is clearly negative, the one that leaves least counts; with none, the share is 1.
    """
    changes = np.diff(series)[:, None]
    spare = len(changes) - 2 * most_lags - 2
    if spare <= 0:
        return 1.0
    columns = [series[most_lags:-1, None], lag_matrix(changes, most_lags)]
    root = triangular_root(centre(np.hstack([*columns, changes[most_lags:]]))[0])
    design, target = root[:, :-1], root[:, -1:]
    plain, share = least_squares(design[:, :1], target)[0, 0], 1.0
    for width in range(2, most_lags + 2) if plain < 0 else ():
        solver = least_squares(design[:, :width], np.eye(len(root)))
        slopes = solver @ target[:, 0]
        noise = np.linalg.norm(target[:, 0] - design[:, :width] @ slopes)
        error = noise / np.sqrt(spare) * np.linalg.norm(solver[1:].sum(axis=0))
        if (serial := slopes[1:].sum()) < -_STANDARD_ERRORS / 2 * error:
            share = min(share, slopes[0] / (1 - serial) / plain)
    return float(max(share, 0.0))
