"""Data and comparisons that several test files use."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from examples.panels import read_panel

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())


def reference(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def real_panel(name):
    """A panel from the folder $HDTS_DATA, or skip the test."""
    path = Path(os.environ.get("HDTS_DATA", ROOT / "data")) / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{path} is absent; set HDTS_DATA to the folder of real panels")
    return read_panel(path)


def market_residuals():
    """The Fama-French portfolios, each less its regression on the market."""
    panel = real_panel("fama_french")
    design = np.column_stack([np.ones(len(panel)), panel.pop("MKT.RF")])
    return panel - design @ np.linalg.lstsq(design, panel)[0]


def small_panel(n=120, p=6, seed=0):
    """Monthly series with two autocorrelated factors and some dynamics of their own."""
    rng = np.random.default_rng(seed)
    latent = rng.standard_normal((n, p + 2))
    slopes = np.concatenate([[0.8, -0.6], rng.uniform(0, 0.4, p)])
    for t in range(1, n):
        latent[t] += slopes * latent[t - 1]
    values = latent[:, :2] @ rng.normal(size=(2, p)) + 0.7 * latent[:, 2:]
    index = pd.period_range("2001-01", periods=n, freq="M")
    return pd.DataFrame(values + rng.normal(size=p), index, [f"s{i}" for i in range(p)])


def assert_same_columns(found, expected, atol=1e-6):
    """Equal up to the order and signs of the columns."""
    found, expected = np.asarray(found), np.asarray(expected)
    assert found.shape == expected.shape
    for column in expected.T:
        gaps = [np.abs(found - s * column[:, None]).max(axis=0).min() for s in (1, -1)]
        assert min(gaps) < atol


def span_distance(a, b):
    """0 when the columns span the same space, and 1 when a direction is orthogonal."""
    a, b = (np.linalg.qr(np.asarray(x))[0] for x in (a, b))
    return np.linalg.norm(a @ a.T - b @ b.T, 2)


def held_out_ratio(forecaster, baseline, y, rows):
    """The geometric mean over series of the ratio of one-step MSEs on the last rows."""

    def mse(model):
        fitted = model.clone().fit(y[:-rows]).update(y, update_params=False)
        return (fitted.predict_residuals()[-rows:] ** 2).mean()

    return np.exp(np.log(mse(forecaster) / mse(baseline)).mean())
