"""What each mechanism of the forecasters is worth: switch it off, and score again.

Every origin lies before the test rows of the public tasks and of the accuracy suite. With
nothing switched, this scores a forecaster, and ``--against`` compares it with a saved run.
A change is in percent of the loss, so a positive one says that the mechanism pays.
"""

import time
import warnings
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from examples.benchmarks.leaderboard import DECILES, decile_loss
from examples.benchmarks.mechanisms import BY_FORECASTER, MECHANISMS
from examples.panels import accuracy_suite, data_parser, raw_panels, read_panel
from examples.reporting import show
from examples.vary import edited_sources, package_with, setting

#: Rows, values and series that a panel is cut to in a quick run.
ROWS, VALUES, SERIES = 2500, 12_000, 120
#: These panels are scored a second time, with young series.
YOUNG = ["hospital", "nn5_daily", "retail levels"]
LOSSES = ["MASE", "quantile", "MSE", "MSE, step 1", "quantile, far"]
COVERAGES = ["inside 80%", "inside, far"]


@dataclass
class Case:
    """A panel without its test rows. It is fitted once, and updated at later origins."""

    name: str
    y: pd.DataFrame
    horizon: int
    season: int  # of the MASE
    options: dict
    n_origins: int = 4

    def origins(self):
        """They lie in the last third, at most one row more than the horizon apart."""
        last, count = len(self.y) - self.horizon, self.n_origins
        stride = min(self.horizon + 1, max(last // 3 // count, 1))
        return last - stride * np.arange(count)[::-1]


def task_cases(folder):
    """One for each file of the tasks in ``folder``, and in the folders inside it."""
    for listing in sorted(folder.glob("**/tasks.csv")):
        for file, tasks in pd.read_csv(listing).groupby("file"):
            y, task = read_panel(listing.parent / file), tasks.iloc[-1]
            if task.get("own_end", 0):  # the series with the commonest last date
                ends = y.apply(pd.Series.last_valid_index)
                y = y.loc[: ends.mode()[0], ends == ends.mode()[0]]
            y = y.iloc[: -(tasks["horizon"] * tasks["windows"]).max()]
            options = {} if y.index.name == "date" else {"sp": int(task["sp"])}
            yield Case(file.split(".")[0], y, task.horizon, task.mase_season, options)


def suite_cases(folder):
    for name, y, _, origins, sp in chain(accuracy_suite(folder), raw_panels(folder)):
        y = y.iloc[:-origins].reset_index(drop=True)
        yield Case(name, y, min(12, len(y) // 6), sp, {"sp": sp})


def cut(case, seed):
    """The last rows of a sample of the series that can be scored."""
    y = case.y.iloc[-ROWS:].loc[:, case.y.iloc[-case.horizon :].notna().any()]
    count = min(max(VALUES // len(y), 8), SERIES, y.shape[1])
    chosen = np.random.default_rng(seed).permutation(y.shape[1])[:count]
    return replace(case, y=y.iloc[:, np.sort(chosen)])


def made_young(case):
    """Every second series starts 4 to 30 rows before the first origin."""
    ages = np.resize([4, np.inf, 8, np.inf, 15, np.inf, 30, np.inf], case.y.shape[1])
    born = np.arange(len(case.y))[:, None] >= case.origins()[0] - ages
    return replace(case, name=f"{case.name}, young", y=case.y.where(born), season=1)


def score(kind, case):
    """The mean losses and coverages of a class of forecaster. Far is the last third."""
    origins, steps = case.origins(), np.arange(1, case.horizon + 1)
    y = case.y.loc[:, case.y.iloc[: origins[0]].diff(case.season).abs().mean() > 0]
    history = y.iloc[: origins[0]]
    forecaster = kind(**case.options)
    forecaster.fit(history.loc[history.first_valid_index() :], fh=steps)
    means, deciles = [], []
    for before, origin in zip([origins[0], *origins], origins, strict=False):
        if origin > before:
            forecaster.update(y.iloc[before:origin], update_params=False)
        means.append(forecaster.predict(steps).to_numpy())
        deciles.append(forecaster.predict_quantiles(steps, alpha=DECILES.tolist()))
    scale = history.diff(case.season).abs().mean().to_numpy()
    actual = y.to_numpy(float)[origins[:, None] + steps - 1]
    deciles = np.reshape(deciles, (*actual.shape, -1))
    if not np.isfinite(deciles).all():
        raise ValueError(f"A forecast of {case.name} is not finite.")
    errors = (actual[..., None] - deciles) / scale[:, None]
    loss = decile_loss(errors)
    inside = np.where(np.isnan(actual), np.nan, errors[..., 0] * errors[..., -1] <= 0)
    squares, far = ((actual - means) / scale) ** 2, steps > 2 * case.horizon / 3

    def geometric(squares):  # the floor is for series that are forecast exactly
        return np.exp(np.nanmean(np.log(np.nanmean(squares, axis=(0, 1)) + 1e-4)))

    found = [np.abs(errors[..., len(DECILES) // 2]), loss]
    found += [geometric(squares), geometric(squares[:, :1]), loss[:, far]]
    found += [100 * inside, 100 * inside[:, far]]
    return dict(zip(LOSSES + COVERAGES, map(np.nanmean, found), strict=True))


def run(forecaster, cases, sources):
    """Panel × score."""
    rows = {}
    with package_with(sources) as package, warnings.catch_warnings(action="ignore"):
        for case in cases:
            start = time.process_time()
            rows[case.name] = score(getattr(package, forecaster), case)
            rows[case.name]["CPU seconds"] = time.process_time() - start
    return pd.DataFrame(rows).T


def changes(scores, base):
    """Panel × the losses' changes in percent, and the coverages' in points."""
    base = base.loc[scores.index]
    table = 100 * np.log(scores[LOSSES] / base[LOSSES])
    return table.join(scores[COVERAGES] - base[COVERAGES])


def summary(table):
    """The means over panels, with a standard error, and the extreme panels."""
    row = table.mean().to_dict()
    for loss in LOSSES[:3]:
        row[loss] = f"{row[loss]:+.2f} ± {table[loss].sem():.2f}"
    usual = table[LOSSES[:3]].mean(axis=1)
    for title, name in [("most", usual.idxmax()), ("least", usual.idxmin())]:
        row[title] = f"{name} {usual[name]:+.1f}"
    return row


def read_cases(arguments):
    cases = suite_cases(arguments.data)
    if arguments.tasks:
        cases = chain(task_cases(arguments.tasks), cases)
    if arguments.cache and arguments.cache.exists():
        cases = [Case(**case) for case in pd.read_pickle(arguments.cache)]
    elif arguments.cache:
        cases = list(cases)
        pd.to_pickle([vars(case) for case in cases], arguments.cache)
    cases = [case if arguments.full else cut(case, arguments.seed) for case in cases]
    for case in cases:  # four origins of a lone series say too little for the table
        if arguments.full or (arguments.table and case.y.shape[1] == 1):
            case.n_origins *= 3
    cases += [made_young(case) for case in cases if case.name in YOUNG]
    named = {case.name: case for case in cases}
    return [named[name] for name in arguments.panels or named]


def switched(names):
    """Name → the package's sources without that mechanism; a+b is without both."""
    edits = {name: [MECHANISMS[x][1:] for x in name.split("+")] for name in names}
    return {name: edited_sources(each) for name, each in edits.items()}


def compare(forecaster, cases, base, variants, by_panel):
    """Show how the scores change with each of the named sources."""
    rows = {}
    for name, sources in variants.items():
        table = changes(run(forecaster, cases, sources), base)
        rows[f"{name}: {MECHANISMS[name][0]}" if name in MECHANISMS else name] = (
            summary(table)
        )
        if by_panel:
            show(name, table[table.abs().max(axis=1) >= 0.3])
    show(f"{forecaster}: change in % without it", pd.DataFrame(rows).T, 1)


def show_table(arguments):
    groups = {kind: switched(names) for kind, names in BY_FORECASTER.items()}
    cases = read_cases(arguments)
    for kind, variants in groups.items():
        if arguments.forecaster in (None, kind):
            compare(kind, cases, run(kind, cases, {}), variants, arguments.by_panel)
    print(f"\n{len(cases)} panels, {time.process_time() / 60:.0f} CPU minutes.")


def main(arguments):
    forecaster, variants = (
        arguments.forecaster or "AutoHDForecaster",
        switched(arguments.off),
    )
    for text in arguments.set:
        variants[text] = edited_sources(map(setting, text.split(";")))
    cases, base = read_cases(arguments), None
    if arguments.against:
        base = pd.read_csv(arguments.against, index_col=0)
        cases = [case for case in cases if case.name in base.index]
    if base is None or not variants:
        scores = run(forecaster, cases, {})
        seconds = f"{scores['CPU seconds'].sum():.1f} s"
        if arguments.save:
            scores.to_csv(arguments.save)
        if base is None:
            base = scores
            show(f"{forecaster}: {seconds}", scores, 3)
        else:
            table, before = changes(scores, base), base.loc[scores.index, "CPU seconds"]
            show("Change from the saved run, %", table)
            show(f"{seconds} against {before.sum():.1f} s", [summary(table)])
    if variants:
        compare(forecaster, cases, base, variants, arguments.by_panel)


if __name__ == "__main__":
    parser = data_parser(__doc__)
    add = parser.add_argument
    add("--tasks", type=Path, help="the folder of leaderboard.py")
    add("--table", action="store_true", help="switch off every mechanism in turn")
    add("--forecaster", help="a class name; AutoHDForecaster if none")
    add("--off", nargs="+", default=[], help="mechanisms; a+b is both at once")
    add("--set", nargs="+", default=[], help="module.CONSTANT=value; a;b is both")
    add("--panels", nargs="+", help="only these")
    add("--full", action="store_true", help="whole panels, and more origins")
    add("--seed", type=int, default=0, help="of the sample of series")
    add("--save", type=Path, help="write the scores with nothing switched to this CSV")
    add("--against", type=Path, help="compare with such a file")
    add("--by-panel", action="store_true", help="show each switch on each panel")
    add("--cache", type=Path, help="a file that keeps the panels between runs")
    arguments = parser.parse_args()
    (show_table if arguments.table else main)(arguments)
