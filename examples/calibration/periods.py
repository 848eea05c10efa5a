"""How often the search for seasons finds a false one, and how often the true ones.

Run it with ``python -m examples.calibration.periods``.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from examples.reporting import show, trials_parser
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.preparation.periods import supported_periods
from sktime_hdts.core.preparation.seasons import Periods, Seasons

Design = Callable[[np.random.Generator, int, int], FloatArray]
BURN_IN = 200


def ar(*slopes: float) -> Design:
    """Independent autoregressions."""
    return lambda rng, n, p: lfilter(
        [1], [1, *-np.array(slopes)], rng.normal(size=(n + BURN_IN, p)), axis=0
    )[BURN_IN:]


def cycle(damping: float) -> Design:
    """Stochastic cycles of one random frequency."""
    return lambda rng, n, p: ar(
        2 * damping * np.cos(rng.uniform(0.3, 2.8)), -(damping**2)
    )(rng, n, p)


def shared(*factors: Design) -> Design:
    """Noise, plus factors of unit variance with random loadings."""

    def make(rng: np.random.Generator, n: int, p: int) -> FloatArray:
        latent = np.hstack([factor(rng, n, 1) for factor in factors])
        loadings = rng.normal(size=(len(factors), p))
        return latent / latent.std(axis=0) @ loadings + rng.normal(size=(n, p))

    return make


def gappy(design: Design) -> Design:
    """With late starts, a long gap, and a tenth of the other values missing."""

    def make(rng: np.random.Generator, n: int, p: int) -> FloatArray:
        values = design(rng, n, p)
        values[np.arange(n)[:, None] < rng.integers(0, n // 2, p)] = np.nan
        values[n * 6 // 10 : n * 7 // 10] = np.nan
        return np.where(rng.random((n, p)) < 0.1, np.nan, values)

    return make


def seasonal(*periods: float, size: float = 2, sharp: bool = False) -> Design:
    """Sine waves or sawteeth, out of phase, on a trend and an AR(1) with unit shocks."""

    def make(rng: np.random.Generator, n: int, p: int) -> FloatArray:
        time = np.arange(n)[:, None]
        values = ar(0.5)(rng, n, p) + time * rng.normal(0, 0.05, p)
        for period in periods:
            phase = (time / period + rng.random(p)) % 1
            values += size * (4 * phase if sharp else np.sin(2 * np.pi * phase))
        return values

    return make


NULLS: dict[str, Design] = {
    "noise": ar(0),
    "t(2) noise": lambda rng, n, p: rng.standard_t(2, (n, p)),
    "rare counts": lambda rng, n, p: 1.0 * rng.poisson(0.1, (n, p)),
    "random walks": ar(1),
    "twice integrated": ar(2, -1),
    "AR(-0.7)": ar(-0.7),
    "cycles, damping 0.9": cycle(0.9),
    "cycles, damping 0.95": cycle(0.95),
    "AR factors": shared(ar(0.95), ar(0.8), ar(-0.7)),
    "cyclical factors": shared(*map(cycle, np.linspace(0.5, 0.95, 10))),
    "one cyclical factor": shared(cycle(0.95)),
    "walks with gaps": gappy(ar(1)),
    "cycles with gaps": gappy(cycle(0.9)),
}
SEASONS: dict[str, tuple[Design, Periods]] = {
    "7": (seasonal(7), (7,)),
    "12, faint": (seasonal(12, size=1), (12,)),
    "37, sawtooth": (seasonal(37, sharp=True), (37,)),
    "29.53": (seasonal(29.53), (29.53,)),
    "100, strong": (seasonal(100, size=10), (100,)),
    "10 and 23": (seasonal(10, 23), (10, 23)),
    "24 and 168": (seasonal(24, 168), (24, 168)),
    "17, with gaps": (gappy(seasonal(17)), (17,)),
}


def rate(design: Design, truth: Periods, n: int, p: int, trials: int) -> float:
    """The share of panels under row numbers whose periods are ``truth``, within 1%."""
    hits = 0
    for seed in range(trials):
        values = design(np.random.default_rng([seed, n, p]), n, p)
        found = supported_periods(values, np.arange(n), Seasons((), given=False))
        hits += len(found) == len(truth) and np.allclose(found, truth, rtol=0.01)
    return hits / trials


def main() -> None:
    """Print the two tables, in percent."""
    trials = trials_parser(__doc__, 200).parse_args().trials
    shapes = [(60, 1), (200, 1), (1000, 1), (100, 50), (500, 20)]
    false = {
        f"{n} × {p}": {k: 1 - rate(d, (), n, p, trials) for k, d in NULLS.items()}
        for n, p in shapes
    }
    true = {
        f"{n} × {p}": {k: rate(*d, n, p, trials // 5) for k, d in SEASONS.items()}
        for n, p in [(200, 1), (1000, 1), (200, 20), (1000, 20)]
    }
    for title, table in [("A false season", false), ("The true seasons", true)]:
        show(title, 100 * pd.DataFrame(table), digits=1)


if __name__ == "__main__":
    main()
