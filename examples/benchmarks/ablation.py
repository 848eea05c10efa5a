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

from examples.benchmarks.leaderboard import DECILES, read_panel
from examples.benchmarks.mechanisms import MECHANISMS
from examples.panels import accuracy_suite, data_parser, raw_panels
from examples.reporting import show
from examples.vary import edited_sources, package_with, setting

#: Rows, values and series that a panel is cut to, and its origins, in a quick run.
ROWS, VALUES, SERIES, ORIGINS = 2500, 12_000, 120, 4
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

    def origins(self, count):
        """They lie in the last third, and their stride is no multiple of a season."""
        last = len(self.y) - self.horizon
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


def made_young(case, n_origins):
    """Every second series starts 4 to 30 rows before the first origin."""
    ages = np.resize([4, np.inf, 8, np.inf, 15, np.inf, 30, np.inf], case.y.shape[1])
    born = np.arange(len(case.y))[:, None] >= case.origins(n_origins)[0] - ages
    return replace(case, name=f"{case.name}, young", y=case.y.where(born), season=1)


def score(kind, case, n_origins):
    """The mean losses and coverages of a class of forecaster. Far is the last third."""
    origins, steps = case.origins(n_origins), np.arange(1, case.horizon + 1)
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
    loss = 2 * (errors * (DECILES - (errors < 0))).mean(axis=-1)
    inside = np.where(np.isnan(actual), np.nan, errors[..., 0] * errors[..., -1] <= 0)
    squares, far = ((actual - means) / scale) ** 2, steps > 2 * case.horizon / 3

    def geometric(squares):  # the floor is for series that are forecast exactly
        return np.exp(np.nanmean(np.log(np.nanmean(squares, axis=(0, 1)) + 1e-4)))

    found = [np.abs(errors[..., len(DECILES) // 2]), loss]
    found += [geometric(squares), geometric(squares[:, :1]), loss[:, far]]
    found += [100 * inside, 100 * inside[:, far]]
    return dict(zip(LOSSES + COVERAGES, map(np.nanmean, found), strict=True))


def run(forecaster, cases, n_origins, sources):
    """Panel × score."""
    rows = {}
    with package_with(sources) as package, warnings.catch_warnings(action="ignore"):
        for case in cases:
            start = time.process_time()
            rows[case.name] = score(getattr(package, forecaster), case, n_origins)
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


def read_cases(arguments, n_origins):
    cases = suite_cases(arguments.data)
    if arguments.tasks:
        cases = chain(task_cases(arguments.tasks), cases)
    if arguments.cache and arguments.cache.exists():
        cases = [Case(**case) for case in pd.read_pickle(arguments.cache)]
    elif arguments.cache:
        cases = list(cases)
        pd.to_pickle([vars(case) for case in cases], arguments.cache)
    cases = [case if arguments.full else cut(case, arguments.seed) for case in cases]
    cases += [made_young(case, n_origins) for case in cases if case.name in YOUNG]
    named = {case.name: case for case in cases}
    return [named[name] for name in arguments.panels or named]


def main(arguments):
    names = list(MECHANISMS) if arguments.off == ["all"] else arguments.off
    edits = {
        name: [edit for part in name.split("+") for edit in MECHANISMS[part]]
        for name in names
    }
    edits |= {text: list(map(setting, text.split(";"))) for text in arguments.set}
    sources = {name: edited_sources(each) for name, each in edits.items()}
    n_origins = ORIGINS * (3 if arguments.full else 1)
    cases, base = read_cases(arguments, n_origins), None
    if arguments.against:
        base = pd.read_csv(arguments.against, index_col=0)
        cases = [case for case in cases if case.name in base.index]
    job = arguments.forecaster, cases, n_origins
    if base is None or not sources:
        scores = run(*job, {})
        if arguments.save:
            scores.to_csv(arguments.save)
        if base is None:
            base = scores
            show(f"{arguments.forecaster}: {scores.iloc[:, -1].sum():.0f} s", scores, 3)
        else:
            table = changes(scores, base)
            seconds = [x.loc[table.index, "CPU seconds"].sum() for x in (scores, base)]
            show("Change from the saved run, %", table)
            show("{:.1f} s against {:.1f} s".format(*seconds), [summary(table)])
    rows = {}
    for name, each in sources.items():
        table = changes(run(*job, each), base)
        rows[name] = summary(table)
        if arguments.by_panel:
            show(name, table[table.abs().max(axis=1) >= 0.3])
    if rows:
        show("Change without each mechanism, %", pd.DataFrame(rows).T)


if __name__ == "__main__":
    parser = data_parser(__doc__)
    add = parser.add_argument
    add("--tasks", type=Path, help="the folder of leaderboard.py")
    add("--forecaster", default="AutoHDForecaster", help="a class name")
    add("--off", nargs="+", default=[], help="mechanisms, or all; a+b is both at once")
    add("--set", nargs="+", default=[], help="module.CONSTANT=value; a;b is both")
    add("--panels", nargs="+", help="only these")
    add("--full", action="store_true", help="whole panels, and more origins")
    add("--seed", type=int, default=0, help="of the sample of series")
    add("--save", type=Path, help="write the scores with nothing switched to this CSV")
    add("--against", type=Path, help="compare with such a file")
    add("--by-panel", action="store_true", help="show each switch on each panel")
    add("--cache", type=Path, help="a file that keeps the panels between runs")
    main(parser.parse_args())
