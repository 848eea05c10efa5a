"""How often 90% intervals hold the truth, on each forecaster's own simulation design."""

import warnings

import numpy as np

import sktime_hdts as hd
from examples.reporting import show, trials_parser
from sktime_hdts import datasets

HORIZONS = np.array([1, 6, 12])


def vector_ar(seed, p, link):
    """512 rows of a VAR(1): own slopes near 0.5, plus random links of this total size."""
    rng = np.random.default_rng(seed)
    coef = np.diag(rng.uniform(0.3, 0.7, p)) + link * rng.standard_normal(
        (p, p)
    ) / np.sqrt(p)
    values = rng.standard_normal((612, p))
    for t in range(1, 612):
        values[t] += values[t - 1] @ coef
    return values[100:]


def factors(seed):
    return datasets.make_factors(512, 50, random_state=seed).data.to_numpy()


def seasonal_levels(seed):
    pattern = np.random.default_rng(seed + 10**6).normal(0, 3, (12, 20))
    return (0.1 + vector_ar(seed, 20, 0.1)).cumsum(axis=0) + pattern[
        np.arange(512) % 12
    ]


CASES = {
    "AutoVAR": (hd.AutoVAR(), lambda s: vector_ar(s, 5, 0.15)),
    "AutoVAR, restricted": (
        hd.AutoVAR(structure="restricted"),
        lambda s: vector_ar(s, 5, 0.15),
    ),
    "AutoVAR, diagonal": (
        hd.AutoVAR(structure="diagonal"),
        lambda s: vector_ar(s, 50, 0),
    ),
    "AutoVAR, shrunk": (
        hd.AutoVAR(structure="shrunk"),
        lambda s: vector_ar(s, 50, 0.2),
    ),
    "SegmentForecaster": (
        hd.SegmentForecaster(),
        lambda s: datasets.make_segments(1012, 6, s).data,
    ),
    "FactorForecaster": (hd.FactorForecaster(), factors),
    "with PanYaoFactors": (
        hd.FactorForecaster(hd.PanYaoFactors(random_state=0)),
        lambda s: datasets.make_nonstationary_factors(random_state=s).data,
    ),
    "with MatrixCPFactors": (
        hd.FactorForecaster(hd.MatrixCPFactors()),
        lambda s: datasets.make_matrix_factors(random_state=s).data,
    ),
    "FactorAugmentedAR": (hd.FactorAugmentedAR(), factors),
    "AutoHDForecaster, factors": (hd.AutoHDForecaster(), factors),
    "AutoHDForecaster, seasonal levels": (hd.AutoHDForecaster(12), seasonal_levels),
    "CointegrationForecaster": (
        hd.CointegrationForecaster(),
        lambda s: datasets.make_cointegration(random_state=s).data,
    ),
    "CointegrationForecaster, p = 30": (
        hd.CointegrationForecaster(),
        lambda s: datasets.make_cointegration(1500, 30, 11, s).data,
    ),
    "RegimeForecaster": (
        hd.RegimeForecaster(),
        lambda s: datasets.make_breaks("M1.1", 20, 0.5, s).data,
    ),
}


def coverage(forecaster, y, origins=4):
    """The share inside at each horizon, over the last few blocks of twelve rows."""
    values, inside = np.asarray(y), []
    first = len(values) - 12 * origins
    fitted = forecaster.clone().fit(y[:first])
    for origin in range(first, len(values), 12):
        bounds = fitted.update(y[:origin], update_params=False).predict_interval(
            HORIZONS
        )
        lower, upper = bounds.to_numpy()[:, ::2], bounds.to_numpy()[:, 1::2]
        actual = values[origin + HORIZONS - 1]
        inside.append(((lower <= actual) & (actual <= upper)).mean(axis=1))
    return np.mean(inside, axis=0)


if __name__ == "__main__":
    trials = trials_parser(__doc__, 100).parse_args().trials
    warnings.simplefilter("ignore", UserWarning)
    rows = []
    for name, (forecaster, design) in CASES.items():
        shares = np.mean(
            [coverage(forecaster, design(seed)) for seed in range(trials)], axis=0
        )
        rows.append(
            {"forecaster": name}
            | dict(zip((f"h = {h}" for h in HORIZONS), 100 * shares, strict=True))
        )
    show(f"% inside, {trials} panels of four origins each", rows, 1)
