"""Tables 6 and 7 of the preprint of Chang, Guo and Yao (2018): correct segmentations."""

import numpy as np

from examples.reporting import show, trials_parser
from sktime_hdts import TimeSeriesPCA
from sktime_hdts.datasets import make_segments

PUBLISHED = {
    6: {
        100: 0.436,
        200: 0.66,
        300: 0.73,
        400: 0.828,
        500: 0.848,
        1000: 0.95,
        1500: 0.97,
    },
    20: {
        400: 0.072,
        500: 0.128,
        1000: 0.474,
        1500: 0.736,
        2000: 0.866,
        2500: 0.906,
        3000: 0.958,
    },
}
ONE_GROUP_SHORT = {
    6: [0.28, 0.218, 0.222, 0.15, 0.138, 0.046, 0.028],
    20: [0.1, 0.146, 0.26, 0.196, 0.108, 0.084, 0.034],
}


def outcome(n, p, seed):
    """Whether the group sizes are right, and whether there is one group too few."""
    truth = make_segments(n, p, seed)
    pca = TimeSeriesPCA(max_cross_lag=int(10 * np.log10(n / p))).fit(truth.data)
    sizes = [sorted(map(len, groups)) for groups in (pca.groups_, truth.groups)]
    return sizes[0] == sizes[1], len(sizes[0]) == len(sizes[1]) - 1


if __name__ == "__main__":
    trials = trials_parser(__doc__, 500).parse_args().trials
    for p, published in PUBLISHED.items():
        rows = []
        for (n, paper), short in zip(
            published.items(), ONE_GROUP_SHORT[p], strict=True
        ):
            ours = np.mean([outcome(n, p, seed) for seed in range(trials)], axis=0)
            error = np.sqrt(paper * (1 - paper) * (1 / trials + 1 / 500))
            rows.append(
                {"n": n, "correct": ours[0], "paper": paper}
                | {"gap in standard errors": f"{(ours[0] - paper) / error:+.1f}"}
                | {"one group short": ours[1], "paper, one short": short}
            )
        show(f"p = {p}, {trials} trials", rows, 3)
