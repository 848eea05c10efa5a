"""Designs with change points."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.linalg import toeplitz

from sktime_hdts._base.parameters import (
    RandomState,
    check_choice,
    check_integer,
    make_rng,
)
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.constants import ROUNDING
from sktime_hdts.datasets._simulation import Simulation, labelled

#: The length and the breaks of the designs in Cho and Fryzlewicz (2015).
_N_ROWS = 1024
_THREE_BREAKS = [341, 614, 838]
_BREAKS = dict.fromkeys(["M1.1", "M1.2", "M2.1", "M2.2"], _THREE_BREAKS)
_BREAKS |= {"M3": [512], "M3+": [512], "M4": [100]}
#: The range of the second MA coefficient, which the paper leaves open.
_SECOND_MA = {"M3": (-1.0, -0.5), "M3+": (0.5, 1.0)}


def make_breaks(
    design: str = "M1.1",
    n_series: int = 50,
    share: float = 0.25,
    random_state: RandomState = None,
) -> Simulation:
    """Simulate 1,024 rows with change points, for ``SparsifiedBinarySegmentation``.

    The designs are those of Cho and Fryzlewicz (2015), section 4.

    Parameters
    ----------
    design : {"M1.1", "M1.2", "M2.1", "M2.2", "M3", "M3+", "M4"}, default="M1.1"
        The first four have three breaks. In ``"M1.1"``, AR(1) series get new
        coefficients and variances. In ``"M2.1"``, the series of a five-factor model get
        new loadings. ``"M1.2"`` and ``"M2.2"`` use the same two models, but the
        correlations of the noise change instead.

        The others have one break. In ``"M3"``, MA(2) series become AR(1) series with
        the same variance and lag-one autocorrelation. The paper does not give the MA
        coefficients, so the first is drawn from U(−1, 1) and the second from U(−1,
        −0.5). ``"M3+"`` draws the second from U(0.5, 1), which gives a larger break. In
        ``"M4"``, AR(1) coefficients change sign after only 100 rows.
    n_series : int, default=50
        The number of series.
    share : float, default=0.25
        The share of the series that change at each break. 0 gives a stationary panel.
    random_state : int or NumPy generator, optional
        The seed of the simulation.

    Returns
    -------
    Simulation
        ``data`` has the shape (1024, n_series), and ``breaks`` lists the true breaks.

    References
    ----------
    Cho and Fryzlewicz (2015), "Multiple-change-point detection for high dimensional time
    series via sparsified binary segmentation", Journal of the Royal Statistical Society
    B 77.

    Examples
    --------
    >>> from sktime_hdts.datasets import make_breaks
    >>> make_breaks("M2.1", random_state=0).breaks
    [341, 614, 838]
    """
    check_choice("design", design, list(_BREAKS))
    check_integer("n_series", n_series, 2)
    if not 0 <= share <= 1:
        raise ValueError(f"share must be from 0 to 1; got {share!r}.")
    rng, p = make_rng(random_state), n_series
    count = int(share * p + ROUNDING)
    breaks = _BREAKS[design]

    def redrawn(
        first: FloatArray, draw: Callable[[int], FloatArray]
    ) -> list[FloatArray]:
        """For each regime, ``first`` with some more of its rows drawn anew."""
        regimes = [first]
        for _ in breaks:
            regimes.append(regimes[-1].copy())
            regimes[-1][rng.choice(p, count, replace=False)] = draw(count)
        return regimes

    def dynamics(size: int) -> FloatArray:
        return rng.uniform([-0.5, 0.5], [0.999, 2], (size, 2))

    lengths = np.diff([0, *breaks, _N_ROWS])
    shocks = rng.standard_normal((_N_ROWS, p))
    if design == "M1.1":
        table = np.repeat(redrawn(dynamics(p), dynamics), lengths, axis=0)
        values = _autoregress(table[..., 0], 2 * table[..., 1] * shocks)
    elif design == "M1.2":
        slopes, sizes = dynamics(p).T
        values = _autoregress(slopes, sizes * _correlated(shocks, count // 2, rng))
    elif design.startswith("M2"):
        slopes, sizes = dynamics(5).T
        factors = _autoregress(slopes, 2 * sizes * rng.standard_normal((_N_ROWS, 5)))
        loadings = [rng.uniform(0.5, 1.5, (p, 5))] * 4
        if design == "M2.1":
            loadings = redrawn(loadings[0], lambda size: rng.standard_normal((size, 5)))
        values = np.einsum("tij,tj->ti", np.repeat(loadings, lengths, axis=0), factors)
        values += _correlated(shocks, count // 2 * (design == "M2.2"), rng)
    elif design in _SECOND_MA:
        values = _moving_average_then_ar(shocks, count, _SECOND_MA[design], rng)
    else:
        slopes = np.tile(rng.uniform(-0.79, -0.5, p), (_N_ROWS, 1))
        slopes[100:, :count] = rng.uniform(0.5, 0.59, count)
        values = _autoregress(slopes, shocks)
    changed = count // 2 if design.endswith(".2") else count
    return Simulation(labelled(values), breaks=list(breaks) if changed else [])


def _autoregress(slopes: FloatArray, shocks: FloatArray) -> FloatArray:
    slopes, values = np.broadcast_to(slopes, shocks.shape), shocks.copy()
    values[0] /= np.sqrt(1 - slopes[0] ** 2)
    for t in range(1, len(values)):
        values[t] += slopes[t] * values[t - 1]
    return values


def _correlated(
    shocks: FloatArray, n_swaps: int, rng: np.random.Generator
) -> FloatArray:
    """Noise of variance 4 whose first half is correlated.

    At each break, ``n_swaps`` of the correlated series trade places with free ones.
    """
    p = shocks.shape[1]
    half, noise = p // 2, 2 * shocks
    noise[:, :half] @= np.linalg.cholesky(toeplitz((-0.95) ** np.arange(half))).T
    source = np.arange(p)
    for start, stop in itertools.pairwise([*_THREE_BREAKS, _N_ROWS]):
        inside, outside = (
            rng.choice(np.flatnonzero(side), n_swaps, replace=False)
            for side in (source < half, source >= half)
        )
        source[inside], source[outside] = source[outside], source[inside]
        noise[start:stop] = noise[start:stop, source]
    return noise


def _moving_average_then_ar(
    shocks: FloatArray, count: int, ends: tuple[float, float], rng: np.random.Generator
) -> FloatArray:
    first, second = rng.uniform([-1, ends[0]], [1, ends[1]], (count, 2)).T
    variance = 1 + first**2 + second**2
    slopes = rng.uniform(-0.5, 0.999, size=(int(shocks.shape[1]),))
    slopes[:count] = first * (1 + second) / variance
    sizes = np.ones(len(slopes))
    sizes[:count] = np.sqrt(variance * (1 - slopes[:count] ** 2))
    values = _autoregress(slopes, sizes * shocks)
    own = np.vstack([rng.standard_normal((2, count)), shocks[:512, :count]])
    values[:512, :count] = own[2:] + first * own[1:-1] + second * own[:-2]
    return values
