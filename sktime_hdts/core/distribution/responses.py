"""Impulse responses and variance decompositions of any ``Model``, in its series' terms."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from sktime_hdts.core.distribution.conditioning import unit_effects
from sktime_hdts.core.distribution.shock_covariance import (
    Root,
    exact_root,
    shrunk_root,
    split_like,
)
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    FloatArray,
    IntArray,
    blocks,
)
from sktime_hdts.core.numerics.memory import require_memory


def responses(model: Model, kind: str, series: IntArray, steps: int) -> FloatArray:
    """(steps, len(series), p) effects of a shock to each of ``series``, from its own row.

    ``"unit"`` moves that series by 1 and no other. ``"generalized"`` moves it by one
    standard deviation, and the others as they usually move with it (Pesaran and Shin,
    1998). ``"orthogonal"`` does so holding the series before it still (Sims, 1980).
    """
    if kind == "unit":
        return unit_effects(model, series, steps)
    root = exact_root(model)
    weights = _shock_weights(model, root, kind, series)
    return model.impulse_response([weights @ block for block in root], steps)


def variance_shares(model: Model, kind: str, steps: int) -> FloatArray:
    """(p, p) share of each series' (row) error variance that each shock accounts for.

    Squared correlations add up their noise, so the covariance is the shrunk one. A
    series without errors is all its own.
    """
    root = shrunk_root(model)
    p = model.impulse_response([block[:1] for block in root], 1).shape[2]
    weights, shares = _shock_weights(model, root, kind, np.arange(p)), np.empty((p, p))
    for part in blocks(p, steps * p):
        effects = model.impulse_response([weights[part] @ b for b in root], steps)
        shares[:, part] = np.einsum("hji,hji->ij", effects, effects)
    still = np.flatnonzero(~shares.any(axis=1))
    shares[still, still] = 1.0
    return shares / shares.sum(axis=1, keepdims=True)


def _shock_weights(model: Model, root: Root, kind: str, series: IntArray) -> FloatArray:
    """(len(series), k) combinations of the root's rows, each of unit length or else zero."""
    needed = np.arange(series.max() + 1) if kind == "orthogonal" else series
    impact = np.vstack(
        [
            model.impulse_response([block[rows] for block in root], 1)[0][:, needed]
            for rows in blocks(len(root[0]), sum(block.shape[1] for block in root))
        ]
    ).T
    norms = np.linalg.norm(impact, axis=1, keepdims=True)
    weights = impact / np.where(norms > 0, norms, 1.0)
    if kind == "generalized":
        return weights
    for row, own in enumerate(weights):
        for _ in range(2):  # Gram-Schmidt is accurate when done twice
            own -= weights[:row] @ own @ weights[:row]
        # A series that the earlier ones determine has no shock of its own.
        own *= 0.0 if own @ own < RANK_TOLERANCE else 1 / np.linalg.norm(own)
    return weights[series]


def simulate(
    model: Model, history: FloatArray, exog: Covariates, rng: np.random.Generator
) -> Iterator[FloatArray]:
    """Endless panels like the training rows, from the model and its resampled shocks.

    Each starts with the real rows and has the real gaps. Shocks are drawn in circular
    blocks, which keeps clustered volatility (Brüggemann, Jentsch and Trenkler, 2016).
    """
    shocks = model.shocks()
    errors = np.hstack(shocks)
    used = np.flatnonzero(errors.any(axis=1))
    skipped = len(history) - len(errors)  # of a long panel, by its fit
    start = max(skipped + int(used.min(initial=len(errors))), 1)
    length, p = len(history) - start, history.shape[1]
    if length < 1:
        while True:
            yield history
    errors = errors[used] - errors[used].mean(axis=0)
    draws, root = np.linalg.qr(errors)
    require_memory(
        8 * 5 * length * len(root) * p,
        f"Simulating {length:,} rows of {p:,} series",
        "Leave coverage out, or fit on fewer series.",
    )
    size = fft.next_fast_len(2 * length, real=True)
    transfer = fft.rfft(
        model.impulse_response(split_like(root, shocks), length), size, 0
    )
    expected = model.forecast(history[:start], exog, length)
    # The block length of Hall, Horowitz and Jing (1995), for a variance.
    block = round(len(used) ** (1 / 3))
    while True:
        firsts = rng.integers(len(used), size=(length // block + 1, 1))
        rows = (firsts + np.arange(block)).ravel()[:length] % len(used)
        spectrum = fft.rfft(draws[rows] * np.sqrt(len(used)), size, 0)
        noise = fft.irfft((spectrum[:, None] @ transfer)[:, 0], size, 0)[:length]
        values = np.vstack([history[:start], expected + noise])
        yield np.where(np.isnan(history), np.nan, values)


def symmetric_bands(
    estimate: FloatArray, draws: FloatArray, coverage: Sequence[float]
) -> FloatArray:
    """(…, len(coverage), 2) bounds around an estimate, from (n_boot, …) of its refits.

    The half-width is a quantile of the refits' distance from the estimate (Hall, 1988).
    A bias thus widens the band, where it would push a percentile band further off.
    """
    widths = np.quantile(np.abs(draws - estimate), coverage, axis=0, method="weibull")
    offsets = np.moveaxis(widths, 0, -1)[..., None] * np.array([-1.0, 1.0])
    return estimate[..., None, None] + offsets
