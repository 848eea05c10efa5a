"""The options, tables and timings that the scripts share."""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

OUTPUT = Path("output")


def trials_parser(description, default):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--trials", type=int, default=default, help="runs of each setting"
    )
    return parser


def show(title, table, digits=2):
    """Print a table as Markdown, ready for the docs."""

    def cell(value):
        if isinstance(value, float | np.floating):
            if np.isnan(value):
                return "–"
            return f"{value:.{digits}f}" if abs(value) < 100 else f"{value:.3g}"
        return str(value)

    table = pd.DataFrame(table)
    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index(names=[name or " " for name in table.index.names])
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    lines = ["| " + " | ".join(map(cell, row)) + " |" for row in rows]
    print(f"\n{title}\n", *lines, sep="\n", flush=True)


def best_time(job, repeats=3):
    """Seconds for the fastest of a few calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def save(figure, name):
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / name, dpi=110)
    print(f"Saved {OUTPUT / name}")
