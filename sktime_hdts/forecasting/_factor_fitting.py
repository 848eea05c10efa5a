"""Fit a factor transformer on behalf of a forecaster."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from sktime_hdts._base.tables.panel import Panel
from sktime_hdts.core.numerics import arrays
from sktime_hdts.core.numerics.projection import Projection
from sktime_hdts.transformations._base import FactorTransformer


def takes_missing_values(factors: Any) -> bool:
    """Whether ``factors``, or the default if it is None, can be fitted with gaps."""
    is_given = isinstance(factors, FactorTransformer)
    return not is_given or factors.get_tag("capability:missing_values")


def fit_factors(
    factors: Any, panel: Panel, standardize: bool
) -> tuple[FactorTransformer, Projection]:
    """A fitted clone of ``factors``, and its map in the panel's own units."""
    if not isinstance(factors, FactorTransformer):
        raise ValueError(
            "factors must be None, a LamYaoFactors, a PanYaoFactors or a "
            f"MatrixCPFactors; got {factors!r}."
        )
    if not standardize:
        fitted = factors.clone().fit(panel.to_frame())
        return fitted, fitted._projection
    scaled, mean, scale = arrays.standardize(panel.values)
    if not factors._allows_rescaling:
        scaled *= scale
        scale = np.full(len(scale), scaled.std() or 1.0)
        scaled /= scale
    with warnings.catch_warnings():  # its advice is for those who fit it themselves
        warnings.filterwarnings("ignore", ".* hardly a reduction")
        fitted = factors.clone().fit(replace(panel, values=scaled).to_frame())
    inner = fitted._projection
    noise = inner.noise_variance
    return fitted, Projection(
        mean + inner.mean * scale,
        inner.encoder / scale[:, None],
        inner.decoder * scale,
        inner.latent_variance,
        None if noise is None else noise * np.square(scale),
    )
