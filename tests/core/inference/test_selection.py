import numpy as np
import pytest
from scipy.signal import lfilter

from examples.benchmarks.networks import shared_volatility
from sktime_hdts.core.inference import selection
from sktime_hdts.core.inference.selection import select_links

SHAPE = (200, 60)


def found(*arguments, **options):
    return set(zip(*select_links(*arguments, **options), strict=True))


def chain(shocks, slope=0.6, lag=1):
    """Each series follows the next one; and those links."""
    y, p = shocks.copy(), shocks.shape[1]
    signs = np.random.default_rng(0).choice([-1, 1], p)
    for t in range(lag, len(y)):
        y[t] += 0.3 * y[t - 1] + slope * signs * np.roll(y[t - lag], -1)
    return y, {((i + 1) % p, i, lag) for i in range(p)}


UNLINKED = {
    "walks": lambda rng: rng.normal(size=SHAPE).cumsum(axis=0),
    "heavy tails": lambda rng: rng.standard_t(2, SHAPE),
    "volatility": lambda rng: shared_volatility(rng, *SHAPE),
    "rare counts": lambda rng: rng.poisson(0.03, SHAPE).astype(float),
    "counts": lambda rng: rng.poisson(0.2, SHAPE).astype(float),
    "common shock": lambda rng: rng.normal(size=SHAPE) + rng.normal(size=(SHAPE[0], 1)),
}


@pytest.mark.parametrize("kind", UNLINKED)
def test_unlinked_series_get_next_to_no_links(kind):
    panels = (UNLINKED[kind](np.random.default_rng(seed)) for seed in range(5))
    assert sum(len(found(y, 2, 8)) for y in panels) <= 2


@pytest.mark.parametrize("lag", [1, 7])
def test_a_chain_is_found_in_any_order_and_units(lag):
    y, links = chain(np.random.default_rng(0).standard_t(3, SHAPE), lag=lag)
    assert found(y, 2, 8) == links
    other = found(
        (y * np.logspace(-9, 9, 60) + 5 * y[0] * np.logspace(-9, 9, 60))[:, ::-1], 2, 8
    )
    assert {(59 - cause, 59 - effect, k) for cause, effect, k in other} == links


def test_a_strong_common_shock_does_not_hide_links():
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(300, 60)) + 3 * rng.normal(size=(300, 1))
    y, links = chain(shocks, 0.35)
    selected = found(y, 2, 4)
    assert len(selected & links) >= 54
    assert len(selected - links) <= 6


def test_shared_regressors_explain_their_proxies_away():
    rng = np.random.default_rng(0)
    factor = lfilter([1], [1, -0.9], rng.normal(size=(201, 1)), axis=0)
    y = rng.normal(size=SHAPE) + 2 * factor[:-1]
    gaps = rng.random(SHAPE) < np.linspace(-0.5, 0.5, 60)
    assert len(found(y, 1, 2)) > 20
    assert not found(y, 1, 2, factor[:-1])
    assert not found(y, 1, 2, factor[:-1], ~gaps)


def test_filled_values_are_neither_targets_nor_causes():
    y = np.random.default_rng(0).normal(size=(300, 5))
    usable = np.ones(y.shape, dtype=bool)
    y[1:150, 0], y[150:-1, 2] = y[:149, 1], y[151:, 3]
    usable[:150, 0] = usable[150:, 2] = False
    assert found(y, 1, 2) == {(1, 0, 1), (2, 3, 1)}
    assert not found(y, 1, 2, usable=usable)


def test_a_panel_too_wide_to_search_keeps_its_leader(monkeypatch):
    y = np.random.default_rng(0).normal(size=(100, 900))
    y[3:, ::10] += 1.5 * y[:-3, [555]]
    monkeypatch.setattr(selection, "_MULTIPLICATIONS", 200 * y.size)
    assert found(y, 1, 4) >= {(555, effect, 3) for effect in range(0, 900, 10)}


def test_copies_constants_and_exact_followers():
    y = np.random.default_rng(0).normal(size=(100, 5))
    y[:, 1], y[:, 2], y[2:, 4] = 2 * y[:, 0], 7.0, y[:-2, 3]
    assert found(y, 2, 2) == {(3, 4, 2)}
    assert not found(y[:8], 2, 2)
    assert not found(y[:, :1], 2, 2)
