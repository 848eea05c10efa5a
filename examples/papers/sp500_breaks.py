"""Breaks in the S&P 500's returns, 2007-11, beside Table 5 of Cho and Fryzlewicz (2015)."""

import resource
import time

import numpy as np
import pandas as pd

from examples.panels import data_parser, read_csv
from examples.reporting import save, show
from sktime_hdts import SparsifiedBinarySegmentation
from sktime_hdts.plotting import plot_breaks

PUBLISHED = pd.to_datetime(
    [
        *[
            "2007-04-09",
            "2007-07-03",
            "2007-10-16",
            "2008-02-04",
            "2008-09-10",
            "2009-03-10",
        ],
        *["2009-10-27", "2010-06-08", "2011-01-13", "2011-04-27", "2011-07-22"],
    ]
)

if __name__ == "__main__":
    y = read_csv(data_parser(__doc__).parse_args().data, "sp500_returns")
    if y is not None:
        table = {"paper": PUBLISHED.date}
        for robust in (False, True):
            start = time.perf_counter()
            detector = SparsifiedBinarySegmentation(
                robust=robust, random_state=0, n_jobs=-1
            )
            found = detector.fit(y).breaks_["iloc"].to_numpy()
            print(
                f"robust={robust}: {len(found)} breaks in {time.perf_counter() - start:.0f} s"
            )
            gaps = found - y.index.get_indexer(PUBLISHED)[:, None]
            table[f"nearest, robust={robust}"] = [
                f"{y.index[found[i]].date()} ({gap[i]:+d})"
                for gap, i in zip(gaps, np.abs(gaps).argmin(axis=1), strict=True)
            ]
        show("The nearest break, and its distance in trading days", table)
        print(
            f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"
        )
        ax = plot_breaks(detector)
        ax.plot(
            PUBLISHED,
            np.zeros(11),
            "k^",
            clip_on=False,
            transform=ax.get_xaxis_transform(),
            label="paper",
        )
        ax.legend(loc="upper left")
        save(ax.figure, "sp500_breaks.png")
