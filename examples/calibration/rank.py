"""Calibrate the cointegration rank rules, and try them beyond the paper's design."""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from examples.reporting import show, trials_parser
from sktime_hdts import EigenCointegration
from sktime_hdts.core.inference import variance_ratio
from sktime_hdts.core.inference.rank import (
    all_relations,
    trends_hide_relations,
    without_lines,
)
from sktime_hdts.core.numerics.arrays import lag_matrix
from sktime_hdts.core.reductions import cointegration
from sktime_hdts.datasets import make_cointegration

BURN_IN = 100


def panel(rng, n, p, rank, slope=0.5, drift=0.0, tails=None, ma=(0, 0), units=1.0):
    """A random mix of walks with MA(1) changes, and of ``rank`` AR(1) series."""
    shape, m = (n + BURN_IN, p), p - rank
    shocks = rng.standard_t(tails, shape) if tails else rng.standard_normal(shape)
    changes = shocks[:, :m] + rng.uniform(*ma, m) * np.roll(shocks[:, :m], 1, axis=0)
    trends = (changes + drift * rng.standard_normal(m)).cumsum(axis=0)
    errors = lfilter([1], [1, -slope], shocks[:, m:], axis=0)
    mixed = np.hstack([trends, errors])[BURN_IN:] @ rng.standard_normal((p, p))
    return mixed * units ** rng.uniform(-1, 1, p)


def design(**options):
    return lambda rng, n, p, rank: panel(rng, n, p, rank, **options)


def papers(rng, n, p, rank):
    return make_cointegration(n, p, rank, rng).data.to_numpy()


def calming(rng, n, p, rank):
    """Unrelated walks, whose changes are three times as large in the first third."""
    sizes = np.where(np.arange(n) < n / 3, 3, 1)[:, None]
    return (sizes * rng.standard_normal((n, p))).cumsum(axis=0)


def trending(rng, n, p, rank):
    """Walks, and ``rank`` series that follow mixes of them around linear trends."""
    walks = rng.standard_normal((n, p - rank)).cumsum(axis=0)
    errors = lfilter([1], [1, -0.5], rng.standard_normal((n, rank)), axis=0)
    lines = np.outer(np.arange(n), 0.1 * (-0.8) ** np.arange(rank))
    followers = walks @ rng.uniform(0.5, 1.5, (p - rank, rank)) + lines + errors
    return np.hstack([walks, followers])


def pairs(rng, n, p, rank, slope=0.5):
    """Walks, of which ``rank`` each have a series that is corrected toward them."""
    walks = rng.standard_normal((n, p - rank)).cumsum(axis=0)
    errors = lfilter([1], [1, -slope], rng.standard_normal((n, rank)), axis=0)
    return np.hstack([walks, walks[:, :rank] + errors])


def few_trends(rng, n, p, rank):
    """Slow walks behind all series, each of which has noise of its own."""
    walks = 0.3 * rng.standard_normal((n, p - rank)).cumsum(axis=0)
    return walks @ rng.standard_normal((p - rank, p)) + rng.standard_normal((n, p))


#: Each design's panels, and whether they have the relations asked for or none.
DESIGNS = {
    "the paper's": (papers, True),
    "unrelated walks": (design(), False),
    "unrelated walks, changes MA(−0.5)": (design(ma=(-0.5, -0.5)), False),
    "unrelated walks, changes MA(−0.6 to 0.6)": (design(ma=(-0.6, 0.6)), False),
    "unrelated walks that calm down": (calming, False),
    "errors AR(0.5)": (design(), True),
    "and drifts": (design(drift=0.3), True),
    "and t(3) shocks": (design(tails=3), True),
    "and units from 1/6 to 6": (design(units=6), True),
    "and units from 10⁻⁴ to 10⁴": (design(units=1e4), True),
    "and changes MA(0 to 0.8)": (design(ma=(0, 0.8)), True),
    "and changes MA(−0.6 to 0.6)": (design(ma=(-0.6, 0.6)), True),
    "errors AR(0.8)": (design(slope=0.8), True),
    "errors AR(0.95)": (design(slope=0.95), True),
}
SIZES = [(120, 8, 3), (450, 30, 11), (400, 8, 3), (1500, 8, 3)]


def by_variance_ratio(values, detrend=False):
    return all_relations(without_lines(values)[0] if detrend else values, detrend).rank


def by_acf(values):
    centred = values - values.mean(axis=0)
    components = centred @ cointegration.ordered_components(centred, 5)
    return cointegration.rank_by_autocorrelation(components, 20, 0.3)


def by_default(values):
    """The default's rank, and whether it warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        rank = EigenCointegration().fit(values).coint_rank_
    return rank, any("found rank" in str(each.message) for each in caught)


def johansen(values, lags):
    """Johansen's largest-eigenvalue statistics over the rows, the smallest first."""
    changes = np.diff(values, axis=0)
    past = lag_matrix(changes, lags)
    given = np.linalg.qr(np.column_stack([np.ones(len(past)), past]))[0]
    now, before = (
        np.linalg.qr(x - given @ (given.T @ x))[0]
        for x in (changes[lags:], values[lags:-1])
    )
    return -np.log(1 - np.linalg.svd(now.T @ before, compute_uv=False)[::-1] ** 2)


def walks(rng, n, p, trials):
    return (rng.standard_normal((n, p)).cumsum(axis=0) for _ in range(trials))


def level_of_the_bound(rng, n, m, trials):
    """How often the largest ratio of m walks exceeds ``critical_ratio``."""
    fastest = [
        variance_ratio.ordered_combinations(y - y.mean(axis=0))[0][-1]
        for y in walks(rng, n, m, trials)
    ]
    return np.mean(fastest > variance_ratio.critical_ratio(m, n))


def level_table(level, rng, trials):
    return {
        f"{rows} rows a walk": {
            m: 100 * level(rng, rows * m + 10, m, trials) for m in (1, 2, 5, 10, 30)
        }
        for rows in (3, 15, 50)
    }


def acf_table(rng, trials):
    def right(p, share):
        n = int(share * cointegration.rows_for_autocorrelation(p, 20))
        return 100 * np.mean([by_acf(y) == 0 for y in walks(rng, n, p, trials)])

    return {
        f"{share:g} × the rows": {p: right(p, share) for p in (1, 3, 8, 20)}
        for share in (0.5, 0.75, 1)
    }


def joint_level(rng, n, m, trials):
    """How often m walks together seem to revert."""
    found = (variance_ratio.find_relations(y) for y in walks(rng, n, m, trials))
    return np.mean([each.trends_revert for each in found])


def design_tables(rng, trials):
    """How often each rule is right, and how the default's warning fares."""

    def cell(*events):
        return " / ".join(f"{100 * np.mean(event):.0f}" for event in events)

    rules, default = {}, {}
    for name, (draw, related) in DESIGNS.items():
        rules[name], default[name] = {}, {}
        for n, p, rank in SIZES:
            truth, size = rank * related, f"{n} × {p}"
            panels = [draw(rng, n, p, truth) for _ in range(trials)]
            ranks, warned = np.transpose([by_default(y) for y in panels])
            right, warned = ranks == truth, warned == 1
            rules[name][size] = cell(right, [by_acf(y) == truth for y in panels])
            default[name][size] = cell(~right & ~warned, right & warned)
    return (pd.DataFrame(table).T.rename_axis("design") for table in (rules, default))


def wide_table(rng, trials):
    """How often the variance ratios are right with few rows a series."""
    designs = {
        "three trends under noise": lambda n, p: (few_trends(rng, n, p, p - 3), p - 3),
        "pairs, errors AR(0.5)": lambda n, p: (pairs(rng, n, p, p // 2), p // 2),
        "pairs, errors AR(0.7)": lambda n, p: (pairs(rng, n, p, p // 2, 0.7), p // 2),
        "one pair among walks": lambda n, p: (pairs(rng, n, p, 1), 1),
        "unrelated walks": lambda n, p: (panel(rng, n, p, 0), 0),
    }

    def right(draw, n, p):
        panels = (draw(n, p) for _ in range(trials))
        return 100 * np.mean([by_variance_ratio(y) == rank for y, rank in panels])

    return {
        f"{n} × {p}": {name: right(draw, n, p) for name, draw in designs.items()}
        for n, p in ((450, 30), (300, 60))
    }


def trend_table(rng, trials):
    """How often the default warns of trends, and ``detrend=True`` is right."""

    def cell(draw, n, p, rank):
        panels = [draw(rng, n, p, rank) for _ in range(trials)]
        warned = np.mean([trends_hide_relations(y) for y in panels])
        right = np.mean([by_variance_ratio(y, detrend=True) == rank for y in panels])
        return f"{100 * warned:.0f} / {100 * right:.0f}"

    designs = {
        "two relations around trends": (trending, 2),
        "two relations without": (design(drift=0.3), 2),
        "unrelated walks": (design(), 0),
        "unrelated walks with drifts": (design(drift=0.3), 0),
    }
    return {
        f"{n} × {p}": {
            name: cell(draw, n, p, rank) for name, (draw, rank) in designs.items()
        }
        for n, p in ((150, 4), (400, 4), (400, 10))
    }


def johansen_table(rng, trials):
    """How often Johansen's sequence of 5% tests is right, given every advantage.

    Only the last two tests count, with critical values simulated from the design itself,
    and the best of 0 to 2 lags and of the two statistics is taken in hindsight.
    """

    def best(draw, n, p, rank):
        true, lower, again = (
            [draw(rng, n, p, r) for _ in range(trials)] for r in (rank, rank - 1, rank)
        )
        m, rates = p - rank, []
        for lags in range(3):
            found = np.array(
                [[johansen(y, lags) for y in x] for x in (true, lower, again)]
            )
            for seen, one_fewer, as_many in (found, found.cumsum(axis=2)):
                goes_on = seen[:, m] > np.quantile(one_fewer[:, m], 0.95)
                stops = seen[:, m - 1] <= np.quantile(as_many[:, m - 1], 0.95)
                rates.append(np.mean(goes_on & stops))
        return 100 * max(rates)

    names = ["errors AR(0.5)", "and changes MA(−0.6 to 0.6)", "errors AR(0.8)"]
    return {
        f"{n} × {p}": {name: best(DESIGNS[name][0], n, p, rank) for name in names}
        for n, p, rank in SIZES[:2]
    }


def print_designs(rng, trials):
    rules, default = design_tables(rng, trials)
    show('Percentage right: the default / "acf"', rules)
    show("The default: percentage wrong with no warning / right with one", default)


def print_wide(rng, trials):
    table = pd.DataFrame(wide_table(rng, trials // 4)).rename_axis("design")
    show("Percentage right by the variance ratios", table, 0)


def print_trends(rng, trials):
    table = pd.DataFrame(trend_table(rng, trials)).rename_axis("design")
    show("Percentage warned of trends / right with detrend=True", table)


def print_johansen(rng, trials):
    oracle = pd.DataFrame(johansen_table(rng, trials)).rename_axis("design")
    show("Percentage right by Johansen's tests told the design", oracle, 0)


def print_levels(rng, trials):
    for title, level in (
        ("above the bound", level_of_the_bound),
        ("that seem to revert together", joint_level),
    ):
        table = pd.DataFrame(level_table(level, rng, 3 * trials)).rename_axis("walks")
        show(f"Percentage of panels of unrelated walks {title}", table, 1)
    acf = pd.DataFrame(acf_table(rng, trials)).rename_axis("walks")
    show('Percentage given rank 0 by "acf", around the rows that "auto" asks', acf, 0)


if __name__ == "__main__":
    parts = print_designs, print_wide, print_trends, print_johansen, print_levels
    tables = {part.__name__.removeprefix("print_"): part for part in parts}
    parser = trials_parser(__doc__, 200)
    parser.add_argument(
        "--tables", nargs="+", choices=list(tables), default=list(tables)
    )
    arguments = parser.parse_args()
    for name in arguments.tables:
        tables[name](np.random.default_rng(0), arguments.trials)
