"""Forecasters that were saved after a fit to an awkward panel still answer as they did.

``saved/raw/format_<n>.zip`` holds them as that format wrote them, with their answers.
Never rewrite one. Add the next with ``python -m tests.contract.test_saved_raw_panels``.
"""

import pickle
import warnings
from pathlib import Path
from zipfile import ZIP_LZMA, ZipFile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sktime_hdts as hd
from sktime_hdts._base.saving import FORMAT_VERSION

SAVED = Path(__file__).parent / "saved" / "raw"
NEW_ROWS, FH = 6, [1, 2, 7, 40]


def shops():
    """Seasons, growth, an episode, a spike, a launch, stops, counts and gaps."""
    rng, t = np.random.default_rng(0), np.arange(72)[:, None]
    y = (50 + 0.5 * t) * (1 + 0.3 * np.sin(np.pi * t / 6)) + rng.normal(size=(72, 8))
    y[30:33, :2] -= 40
    y[45, 2] += 90
    y[:40, 3], y[58:, 4], y[68:, 5] = 0.0, 0.0, 0.0
    y[:, 6] = rng.poisson(0.6, 72)
    y[:50, 7], y[[20, 65, 71], 1] = np.nan, np.nan
    launched_later = np.where(t >= 68, 5.0 + t % 3, 0.0)
    months = pd.period_range("2015-01", periods=72, freq="M")
    return pd.DataFrame(np.hstack([y, launched_later]), months), None


def hours():
    """Two seasons, and regressors that multiply one series and add to another."""
    rng, t = np.random.default_rng(1), np.arange(450)
    index = pd.date_range("2023-01-02", periods=450, freq="h")
    X = pd.DataFrame({"heat": rng.normal(size=450), "flag": 1.0 * (t % 17 == 0)}, index)
    shape = 20 + 5 * np.sin(np.pi * t / 12) + 6 * (t % 168 > 120)
    y = np.c_[shape * np.exp(0.3 * X["heat"]), shape - 25 + 4 * X["flag"]]
    return pd.DataFrame(y + 0.3 * rng.normal(size=y.shape), index)[:400], X


def quarters_among_months():
    y = np.random.default_rng(2).normal(size=(72, 4)).cumsum(axis=0)
    y[:, 3] = np.where(np.arange(72) % 3 == 2, y[:, 3] / 5 + y[:, 0], np.nan)
    return pd.DataFrame(y, pd.period_range("2015-01", periods=72, freq="M")), None


def days():
    """Closed Sundays, a peak on the first of each month, a step, and a V in temperature."""
    rng, index = np.random.default_rng(3), pd.date_range("2021-01-01", periods=850)
    X = pd.DataFrame({"heat": rng.normal(size=850)}, index)
    y = 100 + 10 * X["heat"].abs().to_numpy() + 60 * (index.day == 1)
    y = y[:, None] + rng.normal(size=(850, 2))
    y[700:, 0] += 50
    return pd.DataFrame(y * (index.day_of_week < 6)[:, None], index)[:800], X


def pairs():
    """Walks that are tied in pairs, of which one leads the other."""
    rng = np.random.default_rng(4)
    walks = rng.normal(size=(152, 6)).cumsum(axis=0)
    y = np.hstack([walks[2:], walks[:-2] + 0.3 * rng.normal(size=(150, 6))])
    return pd.DataFrame(y), None


def market():
    """Long enough for the network, with an effect that only it can learn."""
    rng, index = np.random.default_rng(5), pd.date_range("2023", periods=2850, freq="h")
    wind = rng.uniform(-1, 1, (2850, 1))
    state = np.sin(np.arange(2850)[:, None] / [70, 90, 110])
    y = (
        60 + 20 * state + 15 * wind * (state > 0) + rng.normal(size=state.shape)
    ).round()
    return pd.DataFrame(y, index)[:2800], pd.DataFrame(wind, index, ["wind"])


CASES = {
    "shops, automatic": (shops, hd.AutoHDForecaster()),
    "shops, quantiles": (shops, hd.PooledQuantileForecaster()),
    "shops, factors": (shops, hd.FactorForecaster()),
    "shops, cointegration": (shops, hd.CointegrationForecaster()),
    "shops, segments": (shops, hd.SegmentForecaster()),
    "hours, automatic": (hours, hd.AutoHDForecaster(sp=[24, 168])),
    "hours, factors": (hours, hd.FactorAugmentedAR()),
    "quarters, automatic": (quarters_among_months, hd.AutoHDForecaster()),
    "days, automatic": (days, hd.AutoHDForecaster()),
    "market, automatic": (market, hd.AutoHDForecaster()),
    "pairs, automatic": (pairs, hd.AutoHDForecaster()),
    "pairs, cointegration": (pairs, hd.CointegrationForecaster()),
}


def read(fixture):
    with ZipFile(SAVED / fixture) as archive:
        return pickle.loads(archive.read("forecasters"))


SAVED_CASES = [(x.name, name) for x in sorted(SAVED.glob("*.zip")) for name in read(x)]


def answers(fitted, y, X):
    """Its forecasts as loaded and after new rows, its covariances and its residuals."""
    found = [fitted.predict_interval(FH, X)]
    fitted.update(y[-NEW_ROWS:], X, update_params=False)
    found += [fitted.predict(FH, X), fitted.predict_interval(FH, X)]
    found += [fitted.predict_covariance([2], X), fitted.predict_residuals()]
    return np.concatenate([np.ravel(part) for part in found])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("fixture", "name"), SAVED_CASES)
def test_saved_forecasters_answer_as_they_did(fixture, name):
    serial, expected = read(fixture)[name]
    fitted, (y, X) = pickle.loads(serial), CASES[name][0]()
    assert fitted.summary()
    if name.startswith("market"):  # the network computes in float32, and is slow to fit
        assert "neural network" in str(fitted.summary())
        assert_allclose(answers(fitted, y, X), expected, rtol=1e-4, atol=1e-3)
        return
    assert_allclose(answers(fitted, y, X), expected, rtol=1e-6, atol=1e-7)
    assert np.isfinite(fitted.update(y, X).predict(FH, X)).all(axis=None)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    contents = {}
    for name, (make, forecaster) in CASES.items():
        y, X = make()
        fitted = forecaster.fit(y[:-NEW_ROWS], X, fh=[1, 2])
        contents[name] = pickle.dumps(fitted), answers(fitted, y, X)
    with ZipFile(SAVED / f"format_{FORMAT_VERSION}.zip", "x", ZIP_LZMA) as file:
        file.writestr("forecasters", pickle.dumps(contents))
