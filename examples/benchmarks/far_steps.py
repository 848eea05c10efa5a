"""Coverage on real panels of intervals far ahead, and of intervals for sums of paths."""

import warnings

import numpy as np
import pandas as pd

import sktime_hdts as hd
from examples.benchmarks.leaderboard import splits
from examples.panels import data_parser, raw_panels, read_panel
from examples.reporting import show

YEAR = list(range(1, 13))


def far_coverage(forecaster, arguments):
    """90% intervals twelve steps ahead, from each origin of the accuracy suite."""
    rows = {}
    for name, panel, _, origins, _ in raw_panels(arguments.data):
        if name not in ("fertility", "tourism"):
            continue
        hits = []
        for origin in range(len(panel) - origins, len(panel) - 11):
            history = panel.iloc[:origin].dropna(axis=1, how="all")
            bounds = forecaster.clone().fit(history, fh=YEAR).predict_interval()
            low, high = bounds.to_numpy()[-1].reshape(-1, 2).T
            actual = panel[history.columns].iloc[origin + 11]
            hits.append(actual.between(low, high)[actual.notna()])
        rows[name] = [100 * pd.concat(hits).mean()]
    show("% inside 90% intervals, 12 steps ahead", pd.DataFrame(rows), 0)


def sums(forecaster, arguments):
    """Intervals from sums of paths, for each month of six years of tourism by region."""
    panel, ranks = read_panel(arguments.data / "tourism_monthly_regions.csv.gz"), {}
    for later in range(6):
        ((history, future),) = splits(panel, 12, later)
        fitted = forecaster.clone().fit(history, fh=YEAR)
        paths = fitted.sample_paths(n_paths=500, random_state=0).to_numpy()
        errors = paths.reshape(500, *future.shape) - future.to_numpy()
        totals = {"a series' year": errors.sum(axis=1)}
        for name, letters in [("the country", 0), ("a state", 1), ("a zone", 2)]:
            totals[name] = (
                errors @ pd.get_dummies(panel.columns.str[:letters]).to_numpy()
            )
        for name, total in totals.items():
            ranks.setdefault(name, []).extend((total < 0).mean(axis=0).ravel())
    table = {
        f"{level}%": {
            name: 100 * (np.abs(np.array(rank) - 0.5) < level / 200).mean()
            for name, rank in ranks.items()
        }
        for level in (80, 90)
    }
    show("% of sums inside their intervals", table, 0)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (far_coverage, sums)}
    parser = data_parser(__doc__)
    parser.add_argument("--tables", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--forecaster", default="AutoHDForecaster", help="a class name")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for part in arguments.tables:
        parts[part](getattr(hd, arguments.forecaster)(), arguments)
