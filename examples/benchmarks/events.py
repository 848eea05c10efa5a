"""False events on ordinary panels and what they cost, and the doubt about a closure."""

import warnings
from unittest import mock

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sktime_hdts as hd
from examples.reporting import show

N_ROWS, N_SERIES, N_PANELS, STEPS = 120, 20, 10, np.arange(1, 13)
ROWS = np.arange(N_ROWS + len(STEPS))[:, None]


def noise(rng, width=N_SERIES):
    return rng.normal(size=(len(ROWS), width))


DESIGNS = {
    "noise": noise,
    "seasons and a trend": lambda rng: noise(rng) + 9 * (ROWS % 12 == 11) + ROWS / 5,
    "random walks": lambda rng: noise(rng).cumsum(axis=0),
    "a common random walk": lambda rng: 2 * noise(rng, 1).cumsum(axis=0) + noise(rng),
    "a common factor": lambda rng: (
        lfilter([2], [1, -0.9], noise(rng, 1), axis=0) + noise(rng)
    ),
    "random walks with t(3) steps": lambda rng: rng.standard_t(
        3, (len(ROWS), N_SERIES)
    ).cumsum(axis=0),
}


def without_events():
    """Hand the raw panel to the model."""

    def fit_events(values, clock, periods, fit, *_):
        return fit(values), mock.Mock(rows=clock[:0], columns=clock[:0])

    return mock.patch("sktime_hdts.forecasting._raw.fit_events", fit_events)


def false_events(design):
    counts, errors = np.zeros(2), np.zeros(2)
    for seed in range(N_PANELS):
        y = pd.DataFrame(100 + design(np.random.default_rng(seed)))
        fits = [hd.FactorForecaster(sp=12).fit(y[:N_ROWS])]
        with without_events():
            fits.append(hd.FactorForecaster(sp=12).fit(y[:N_ROWS]))
        kinds = fits[0].events_["kind"]
        counts += (kinds == "outlier").sum(), (kinds != "outlier").sum()
        errors += [((f.predict(STEPS) - y[N_ROWS:]) ** 2).mean(axis=None) for f in fits]
    outliers, others = 100 * counts / (N_PANELS * N_SERIES)
    return {
        "outliers in 100 series": outliers,
        "other events": others,
        "MSE with ÷ without the step": errors[0] / errors[1],
    }


def chance_of_an_end(freq, zeros, together):
    """One less the far forecast, for shops that sold 1."""
    index = pd.period_range("2000-01-01", periods=200 + zeros, freq=freq)
    y = pd.DataFrame(np.random.default_rng(0).normal(1, 0.001, (len(index), 5)), index)
    y.iloc[-zeros:, : 5 if together else 1] = 0
    return 1 - hd.FactorForecaster(sp=1).fit(y).predict([2000]).iloc[0, 0]


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    found = {name: false_events(design) for name, design in DESIGNS.items()}
    show("Panels without events", pd.DataFrame(found).T, 3)
    runs = [("h", 24), ("D", 3), ("D", 14), ("D", 60), ("M", 1), ("M", 3), ("M", 12)]
    found = {
        f"{zeros} {freq}": {
            "alone": chance_of_an_end(freq, zeros, False),
            "all series": chance_of_an_end(freq, zeros, True),
        }
        for freq, zeros in runs
    }
    show("The chance that zeros are an end", pd.DataFrame(found))
