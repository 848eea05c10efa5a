"""Cointegrating relations by a sequential variance-ratio rule that allows for p / n.

A series' *speed* of mean reversion is measured by the variance ratio Σ change² ÷ var(level),
which is Sargan and Bhargava's (1983) statistic. For a stationary AR(1) of slope φ it is
2n(1 − φ), and for a random walk it does not grow with n. A *mix* is a linear combination of
the series. Among many random walks some mix always seems to revert quickly, so a mix counts
as stationary only if it is faster than the best mix of as many unrelated walks would be.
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

#: Lifts the limit of the largest speed to about its 97.5% point, in units of m^(1/3) walks.
MARGIN = 1.0
#: A sign of noise in the trends, or of their reverting together, counts beyond so many
#: standard errors. A mix's own lagged changes count against it beyond half as many.
_STANDARD_ERRORS = 2.0
#: Caps the correction for noise, which is infinite at an autocorrelation of −1/2.
_LARGEST_INFLATION = 20.0
#: The logarithm of m walks' total speed has a standard deviation of this over m + 1.
_JOINT_SPREAD = 1.3

# The rest are factors on a speed over its bound.

#: Relations of one true speed spread over about this factor at 15 rows a series.
_SPREAD = 1.4
#: A mix within this factor of its bound could be on either side of it. Two gaps within it
#: are alike, and one of its square is clear.
_NEAR = 1.15
#: What noise may still add in the lower half of the frequencies: to the fastest mix if
#: there is no relation, and to the fastest trend once there is one.
_NOISY_FASTEST, _NOISY_TREND = 1.2, 1.05


@dataclass(frozen=True)
class Relations:
    """The stationary mixes of a panel, and how sure their count is."""

    weights: FloatArray  # (p, rank), the fastest first
    plain: int  # the count of those that are far above their bounds
    fewest: int  # the count without the mixes that are near their bounds
    most: int  # and with them
    slowest_seen: float  # the AR(1) slope past which one more would likely be missed
    blurred: bool  # no gap, or signs of noisy walks, where trends and relations meet
    trends_revert: bool  # together, the trends are faster than walks

    @property
    def rank(self) -> int:
        return int(self.weights.shape[1])


def chance_speed(
    n_walks: IntArray | int, n_rows: int, margin: float = MARGIN
) -> FloatArray:
    """The speed that the fastest mix of unrelated random walks seldom exceeds.

    As m walks and n rows grow together it tends to 16m / (1 + m/n)², the edge of the
    spectrum, and it varies about that on the Tracy-Widom scale m^(1/3).
    """
    walks = np.minimum(n_walks + margin * np.cbrt(n_walks), n_rows)
    return 16 * walks / (1 + walks / n_rows) ** 2


def mixes_by_speed(centred: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Speeds (d,) and weights (p, d) of uncorrelated mixes of (n, p), slowest first."""
    forward = whiten(centred).forward
    changes = centre(np.diff(centred @ forward, axis=0))[0]
    speeds, rotation = descending_eigh(changes.T @ changes)
    return speeds[::-1], forward @ rotation[:, ::-1]


def joint_excess(speeds: FloatArray, n_rows: int, unseen: int = 0) -> float:
    """By how many standard deviations (m,) speeds add up to more than those of m walks.

    It is the counterpart of Johansen's trace statistic. The mean, and the spread of the
    logarithm, are fitted to simulated walks; ``examples.calibration.rank`` checks them.
    """
    m, total = len(speeds) + unseen, speeds.sum()
    if total <= 0:
        return -np.inf
    expected = (4 * m**2 + 6 * m) / (1 + (m + 3) / n_rows)
    return float(np.log(total / expected) * (m + 1) / _JOINT_SPREAD)


def stationary_mixes(values: FloatArray, n_series: int | None = None) -> FloatArray:
    """(p, rank) weights of the stationary mixes of (n, p), the fastest first.

    If the columns were picked from a wider panel, ``n_series`` is the width of that one.
    """
    mixes = _Mixes(values, n_series)
    return mixes.weights[:, mixes.count_trends() :][:, ::-1]


def find_relations(values: FloatArray, n_series: int | None = None) -> Relations:
    """The ``stationary_mixes`` of (n, p), and the reasons to doubt their number."""
    mixes = _Mixes(values, n_series)
    n, d, m = len(values), len(mixes.speeds), mixes.count_trends()
    return Relations(
        mixes.weights[:, m:][:, ::-1],
        plain=d - max(mixes.first_above(_SPREAD), m),
        fewest=d - max(mixes.first_above(_NEAR), m),
        most=d - min(mixes.first_above(1 / _NEAR), m),
        slowest_seen=float(1 - chance_speed(m + mixes.unseen, n) / (2 * n)),
        blurred=mixes.is_blurred_at(m),
        trends_revert=mixes.revert_together(m),
    )


class _Mixes:
    """A panel's uncorrelated mixes, slowest first, each beside its bound."""

    def __init__(self, values: FloatArray, n_series: int | None = None) -> None:
        centred = centre(values)[0]
        self.speeds, self.weights = mixes_by_speed(centred)
        n, d = len(centred), len(self.speeds)
        series = centred @ self.weights
        self.unseen = 0 if n_series is None else max(n_series - d, 0)
        walks = self.unseen + np.arange(1, d + 1)
        bounds = chance_speed(walks, n)
        self.n_rows, self.ratios = n, self.speeds / bounds
        serial, self.noisy = _trend_noise(series, self.speeds)
        self.inflation = 1 / np.maximum(1 + 2 * serial, 1 / _LARGEST_INFLATION)
        self.low_ratios = functools.cache(lambda: _low_frequency_ratios(series, walks))
        # Lags cost power, so they are added as the rows outgrow the bound, from half the
        # rate of Said and Dickey (1984) up to all of it.
        lags = np.clip(n / bounds, round(np.cbrt(n) / 2), np.cbrt(n)).astype(int)
        self.share = functools.cache(lambda m: _lasting_share(series[:, m], lags[m]))

    def exceeds(self, m: int, level: float) -> bool:
        """Whether a mix is so many times its bound, less what noise may account for."""
        ratio = self.ratios[m]
        if ratio <= level * self.inflation[m] or ratio * self.share(m) <= level:
            return False
        if not self.noisy[m]:
            return True
        low = self.low_ratios()
        return bool(low[m] > level * _NOISY_TREND and low[-1] > _NOISY_FASTEST)

    def first_above(self, level: float) -> int:
        """The position of the slowest mix that ``exceeds``, or the number of mixes."""
        d = len(self.speeds)
        return next((m for m in range(d) if self.exceeds(m, level)), d)

    def count_trends(self) -> int:
        """From the slowest up, the m-th mix is a trend unless m walks would be slower.

        The first that is faster, and all after it, are relations. Having found one, a
        mix just below it or its own bound is as likely to be another as to be the best
        of the walks. So the cut moves down among those, if to a clearly wider gap.
        """
        first = lowest = self.first_above(1.0)
        if not 1 < first < len(self.speeds):
            return first
        level = min(self.ratios[first] / _SPREAD, 1 / _NEAR)
        while lowest > 1 and self.exceeds(lowest - 1, level):
            lowest -= 1
        cut = min(range(lowest, first + 1), key=self._closeness)
        return cut if _NEAR * self._closeness(cut) < self._closeness(first) else first

    def is_blurred_at(self, m: int) -> bool:
        """Whether the slowest relation, at ``m``, may as well be a walk with noise."""
        if m == len(self.speeds) or self.exceeds(m, _SPREAD):
            return False
        if m and _NEAR**2 * self._closeness(m) > 1:
            return True
        return any(_NEAR * self.share(k) < 1 for k in range(max(m - 1, 0), m + 1))

    def revert_together(self, m: int) -> bool:
        """Whether the slowest ``m`` are too fast for walks, even for noisy ones."""
        speeds = self.speeds[:m]
        if joint_excess(speeds, self.n_rows, self.unseen) <= _STANDARD_ERRORS:
            return False
        pooled = 1 / self.inflation[min(m, len(self.speeds) - 1)]
        shares = np.minimum([self.share(k) for k in range(m)], pooled)
        return (
            joint_excess(speeds * shares, self.n_rows, self.unseen) > _STANDARD_ERRORS
        )

    def _closeness(self, m: int) -> float:
        """The ratio before ``m`` over that at ``m``: small at a wide gap."""
        return float(self.ratios[m - 1] / self.ratios[m])


def _trend_noise(mixes: FloatArray, speeds: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Signs that the mixes slower than each of (n, d) are walks measured with noise.

    Such changes are partly undone in the next row. This gives their mean autocorrelation,
    as far as it is clearly negative, and whether it is negative in some direction.
    """
    n, d = mixes.shape
    changes = centre(np.diff(mixes, axis=0))[0]
    changes /= standard_deviation(changes)
    changes[:, speeds < RANK_TOLERANCE] = 0.0  # a straight line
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


def _low_frequency_ratios(mixes: FloatArray, walks: IntArray) -> FloatArray:
    """(d,) speeds in the lower half of the frequencies, over their limit for those walks.

    Noise weighs less there. The cosines are scaled so that a random walk becomes one of
    half the rows, for which the same limit holds. With too few rows, all are infinite.
    """
    (n, d), half = mixes.shape, len(mixes) // 2
    if half > d + 1:
        angles = np.pi / 2 * np.arange(1, half)[:, None]
        cosines = fft.dct(mixes, axis=0)[:half]
        cosines[1:] *= np.sin(angles / n) / np.sin(angles / half)
        speeds = mixes_by_speed(centre(fft.idct(cosines, axis=0))[0])[0]
        if len(speeds) == d:
            return speeds / chance_speed(walks, half, margin=0)
    return np.full(d, np.inf)


def _lasting_share(mix: FloatArray, most_lags: int) -> float:
    """The share of a series' reversion that is left once lagged changes are allowed for.

    It is the augmented Dickey-Fuller coefficient ρ / (1 − Σγ) over the plain one: near 1
    for an AR(1), and far below for a random walk with noise. Of the orders at which Σγ
    is clearly negative, the one that leaves least counts; with none, the share is 1.
    """
    changes = np.diff(mix)[:, None]
    spare = len(changes) - 2 * most_lags - 2
    if spare <= 0:
        return 1.0
    columns = [mix[most_lags:-1, None], lag_matrix(changes, most_lags)]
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
