"""Breaks in the mean: false alarms and power, beside hdbinseg's if R has it."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from examples.calibration.stationary import STATIONARY, autoregress, with_factor
from examples.reporting import show, trials_parser
from sktime_hdts.core.breaks.means import find_mean_breaks


def noise(rng, n, p):
    return rng.standard_normal((n, p))


def share_of_rows(n):
    return np.arange(n)[:, None] / n


def slow_factor(rng, n, p):
    factor = autoregress(rng, noise(rng, n, 1), 0.9, 0.9)
    return with_factor(rng, np.hstack([factor, noise(rng, n, p)]))


KINDS = "Gaussian noise", "Gaussian AR", "AR of t(3)", "lognormal", "counts", "GARCH"
WITHOUT_BREAKS = {kind: STATIONARY[kind] for kind in KINDS} | {
    "an AR(0.9) factor": slow_factor,
    "variance × 9 at the end": lambda rng, n, p: (
        noise(rng, n, p) * np.where(share_of_rows(n) > 0.8, 3, 1)
    ),
    "linear trends": lambda rng, n, p: (
        noise(rng, n, p) + 5 * share_of_rows(n) * rng.standard_normal(p)
    ),
    "random walks": lambda rng, n, p: noise(rng, n, p).cumsum(axis=0),
    "random walks under noise": lambda rng, n, p: (
        0.3 * noise(rng, n, p).cumsum(axis=0) + noise(rng, n, p)
    ),
    "random walks of t(3)": lambda rng, n, p: rng.standard_t(3, (n, p)).cumsum(axis=0),
}
#: Rows, series, how many move, by how many standard deviations, and at which rows.
STEPS = {
    "5 of 50 series by 1": (400, 50, 5, 1, [250]),
    "5 of 50 by 0.5": (400, 50, 5, 0.5, [250]),
    "all 50 by 0.3": (400, 50, 50, 0.3, [250]),
    "5 of 50 by 1.5, three times": (400, 50, 5, 1.5, [100, 200, 300]),
    "1 of 50 by 5, in 84 rows": (84, 50, 1, 5, [60]),
    "all 10 by 3, in the last 2 of 84 rows": (84, 10, 10, 3, [82]),
}


def with_steps(rng, n, p, moved, size, rows):
    """Noise whose first series step up, then down, and so on."""
    y = noise(rng, n, p)
    for turn, row in enumerate(rows):
        y[row:, :moved] += size * (-1) ** turn
    return y


def hdbinseg(panels):
    """The rows of each panel's breaks by ``sbs.alg`` with 100 draws; None without it."""
    if shutil.which("Rscript") is None:
        return None
    n, p = panels[0].shape
    script = f"""
    set.seed(0)
    Y <- array(readBin("y", "double", {n * p * len(panels)}), c({p}, {n}, {len(panels)}))
    find <- function(y) hdbinseg::sbs.alg(y, cp.type = 1, B = 100, do.parallel = 0)$ecp
    for (i in 1:{len(panels)}) cat("rows", find(Y[, , i]), "\\n")
    """
    with tempfile.TemporaryDirectory() as folder:
        np.array(panels).tofile(Path(folder, "y"))
        done = subprocess.run(
            ["Rscript", "-e", script], cwd=folder, capture_output=True, text=True
        )
    lines = [x.split()[1:] for x in done.stdout.splitlines() if x.startswith("rows")]
    return None if done.returncode else [list(map(int, line)) for line in lines]


def draws(trials, make, *arguments):
    return [make(np.random.default_rng(seed), *arguments) for seed in range(trials)]


def levels(trials, r_trials):
    table = []
    for kind, make in WITHOUT_BREAKS.items():
        row, plain = {"data": kind}, []
        for n, p in ((84, 5), (84, 200), (400, 20)):
            panels = draws(trials, make, n, p)
            least = [
                min((b.pvalue for b in find_mean_breaks(y)), default=1) for y in panels
            ]
            row[f"{n} × {p}"] = 100 * np.mean(np.less(least, 1))
            plain += least
        row["the default warns"] = 100 * np.mean(np.less(plain, 0.001))
        if r_trials and (theirs := hdbinseg(panels[:r_trials])):
            row["hdbinseg, 400 × 20"] = 100 * np.mean([bool(rows) for rows in theirs])
        table.append(row)
    show("% of panels without a break in which one is found", table, 0)


def power(trials, r_trials):
    def score(found, true, reach):
        """The percentage of true breaks found, and the other breaks in a panel."""
        near = [np.abs(np.subtract.outer(rows, true)) <= reach for rows in found]
        hits = np.mean([each.any(axis=0) for each in near])
        others = np.mean([len(each) - each.any(axis=0).sum() for each in near])
        return f"{100 * hits:.0f} ({others:.1f})"

    table = []
    for name, (n, p, moved, size, true) in STEPS.items():
        panels = draws(trials, with_steps, n, p, moved, size, true)
        found = [find_mean_breaks(y) for y in panels]
        named = [b.series for breaks in found for b in breaks]
        row = {"step": name}
        row["found"] = score([[b.row for b in x] for x in found], true, n // 50)
        row["movers named"] = 100 * np.mean([(x < moved).sum() / moved for x in named])
        row["with another"] = 100 * np.mean([(x >= moved).any() for x in named])
        if r_trials and (theirs := hdbinseg(panels[:r_trials])):
            row["hdbinseg"] = score(theirs, true, n // 50)
        table.append(row)
    show("% of breaks found within 2% of the rows (other breaks a panel)", table, 0)


if __name__ == "__main__":
    parser = trials_parser(__doc__, 100)
    parser.add_argument("--r-trials", type=int, default=10, help="runs of hdbinseg")
    arguments = parser.parse_args()
    levels(arguments.trials, arguments.r_trials)
    power(arguments.trials, arguments.r_trials)
