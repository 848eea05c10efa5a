"""Variances, covariances and random draws of any ``Model``'s forecast errors."""

from collections.abc import Iterator

import numpy as np

from sktime_hdts.core.distribution.shock_covariance import (
    PRINCIPAL_ROWS,
    Root,
    compress,
    exact_root,
    width_of,
)
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import FloatArray, blocks
from sktime_hdts.core.numerics.constants import BLOCK_SIZE

#: Shocks are compressed when there are more of them than this, and more rows than that.
#: Below either, compressing costs about what it saves.
_WIDEST_EXACT = 2000
_LONGEST_EXACT = 100


def error_variance(
    model: Model, steps: int, roughly: bool = False, count: int = PRINCIPAL_ROWS
) -> FloatArray:
    """(steps, p) variance of each series' error at each horizon.

    ``roughly`` compresses the shocks of a far narrower panel too, which is quicker.
    They then keep ``count`` principal rows.
    """
    parts = (
        np.einsum("hki,hki->hi", e, e)
        for e in _own_effects(model, steps, roughly, count)
    )
    return np.cumsum(sum(parts, np.zeros((steps, 1))), axis=0)


def series_covariance(model: Model, steps: int) -> FloatArray:
    """(steps, p, p) covariance across series at each horizon."""
    parts = (e.transpose(0, 2, 1) @ e for e in _effects(model, steps))
    return np.cumsum(sum(parts, np.zeros((steps, 1, 1))), axis=0)


def horizon_covariance(model: Model, steps: int) -> FloatArray:
    """(p, steps, steps) covariance across horizons for each series."""
    parts = (
        e.transpose(2, 0, 1) @ e.transpose(2, 1, 0) for e in _own_effects(model, steps)
    )
    covariance = sum(parts, np.zeros((1, steps, steps)))
    for step in range(1, steps):
        covariance[:, step, 1:] += covariance[:, step - 1, :-1]
    return covariance


def draw_errors(
    model: Model, steps: int, n_paths: int, rng: np.random.Generator
) -> FloatArray:
    """(steps, n_paths, p) Gaussian paths of forecast errors."""
    root = exact_root(model)

    def effect_of_new_shocks(step: int) -> FloatArray:
        weights = rng.standard_normal((n_paths, len(root[0])))
        return model.impulse_response([weights @ block for block in root], steps - step)

    paths = effect_of_new_shocks(0)
    for step in range(1, steps):
        paths[step:] += effect_of_new_shocks(step)
    return paths


def effects_of(model: Model, root: Root, steps: int) -> Iterator[FloatArray]:
    """The responses to the rows of ``root``, a few rows at a time to bound memory."""
    for rows in blocks(len(root[0]), steps * width_of(root), BLOCK_SIZE):
        yield model.impulse_response([block[rows] for block in root], steps)


def _effects(model: Model, steps: int) -> Iterator[FloatArray]:
    return effects_of(model, exact_root(model), steps)


def _own_effects(
    model: Model, steps: int, roughly: bool = False, count: int = PRINCIPAL_ROWS
) -> Iterator[FloatArray]:
    """Responses that are good for each series on its own, though not across series."""
    shocks = model.shocks()
    is_wide = width_of(shocks) > (_LONGEST_EXACT if roughly else _WIDEST_EXACT)
    if is_wide and len(shocks[0]) > min(_LONGEST_EXACT, 4 * count):
        return effects_of(model, compress(model, count).root, steps)
    return _effects(model, steps)
