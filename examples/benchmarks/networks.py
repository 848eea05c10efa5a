"""The true false discovery rate and power of granger_network, at a nominal 10%."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from examples.calibration.stationary import garch
from examples.reporting import show, trials_parser
from sktime_hdts.structure import granger_network

BURN_IN = 100


def simulate(rng, n, p, link=0.35, own=(0.0, 0.6), shocks=None, factors=0, hub=False):
    """A VAR(1) in which half of the series have one cause, and its (cause, effect) links."""
    effects = rng.choice(np.arange(1, p), p // 2, replace=False)
    # A cause comes before its effect, so the VAR is stable.
    causes = 0 * effects if hub else rng.integers(effects)
    slopes = np.zeros((p, p))
    slopes[causes, effects] = link * rng.choice([-1, 1], len(effects))
    links = slopes != 0
    slopes += np.diag(rng.uniform(*own, p))
    values = (shocks or gaussian)(rng, n + BURN_IN, p)
    for t in range(1, len(values)):
        values[t] += values[t - 1] @ slopes
    common = lfilter([1], [1, -0.7], gaussian(rng, len(values), factors), axis=0)
    values += common @ rng.standard_normal((factors, p))
    return values[BURN_IN:], links


def gaussian(rng, n, p):
    return rng.standard_normal((n, p))


def heavy(rng, n, p):
    return rng.standard_t(3, (n, p))


def shared_volatility(rng, n, p):
    return gaussian(rng, n, p) * np.abs(garch(rng, n, 1))


def correlated(rng, n, p):
    return lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], gaussian(rng, n, p), axis=1)


def seasonal(rng, n, p):
    phases = rng.uniform(0, 2 * np.pi, p)
    return gaussian(rng, n, p) + np.sin(2 * np.pi * np.arange(n)[:, None] / 12 + phases)


DESIGNS = {
    "sparse VAR": {},
    "no links": {"link": 0},
    "one series leads half": {"hub": True},
    "two common factors": {"factors": 2},
    "factors, no links": {"factors": 2, "link": 0},
    "correlated shocks": {"shocks": correlated},
    "t(3) shocks": {"shocks": heavy},
    "shared volatility": {"shocks": shared_volatility},
    "own slopes 0.8 to 0.95": {"own": (0.8, 0.95)},
    "random walks, no links": {"own": (1, 1), "link": 0},
    "seasons, no links": {"shocks": seasonal, "link": 0},
}
SIZES = [(200, 10), (300, 50), (150, 200)]


def error_rates(n, p, trials, lags=1, **design):
    """The mean share of false links among those found, and of true links found."""
    rates = []
    for seed in range(trials):
        y, links = simulate(np.random.default_rng(seed), n, p, **design)
        found = granger_network(y, lags).adjacency.to_numpy()
        false, true = (found & ~links).sum(), (found & links).sum()
        rates.append([false / max(found.sum(), 1), true / max(links.sum(), 1)])
    return np.mean(rates, axis=0)


if __name__ == "__main__":
    trials = trials_parser(__doc__, 200).parse_args().trials
    table = {name: {} for name in DESIGNS}
    for name, design in DESIGNS.items():
        for n, p in SIZES:
            fdr, power = 100 * error_rates(n, p, max(10 * trials // p, 2), **design)
            found = f"{power:.0f}" if design.get("link", 1) else "–"
            table[name][f"{n} × {p}"] = f"{fdr:.0f} / {found}"
    title = f"FDR / power in percent; {trials} trials at 10 series, fewer in proportion"
    show(title, pd.DataFrame(table).T.rename_axis("design"))
