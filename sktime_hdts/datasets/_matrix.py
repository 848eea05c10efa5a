"""The design for matrix time series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sktime_hdts._base.parameters import RandomState, check_integer, make_rng
from sktime_hdts._base.tables.panel import numbered
from sktime_hdts.datasets._simulation import Simulation, arma, labelled


def make_matrix_factors(
    n_rows: int = 400,
    shape: tuple[int, int] = (10, 10),
    n_factors: int = 3,
    ranks: tuple[int, int] | None = None,
    random_state: RandomState = None,
) -> Simulation:
    """Simulate a matrix time series with AR(1) factors, for ``MatrixCPFactors``.

    This is Example 4 of Chang, He, Lin and Yao (2024). The data's columns have the two
    levels (matrix row, matrix column).

    Parameters
    ----------
    n_rows : int, default=400
        The number of time points.
    shape : (int, int), default=(10, 10)
        The shape of the matrix that is observed at each time.
    n_factors : int, default=3
        The number of factors.
    ranks : (int, int), optional
        The ranks of the row and column loadings. By default both are ``n_factors``.
    random_state : int or NumPy generator, optional
        The seed of the simulation.

    Returns
    -------
    Simulation
        ``data`` has a column for each cell of the matrix. The truth is in ``latent``
        (the factors), ``loadings``, ``row_loadings``, ``column_loadings`` and ``rank``.

    References
    ----------
    Chang, He, Lin and Yao (2024), "HDTSA: an R package for high-dimensional time series
    analysis".

    Examples
    --------
    >>> from sktime_hdts.datasets import make_matrix_factors
    >>> make_matrix_factors(shape=(4, 5), random_state=0).data.shape
    (400, 20)
    """
    check_integer("n_rows", n_rows, 1)
    check_integer("n_factors", n_factors, 1)
    rng = make_rng(random_state)
    slopes = rng.uniform(0.6, 0.95, n_factors) * rng.choice([-1, 1], n_factors)
    factors = np.column_stack([arma(rng, n_rows, [slope]) for slope in slopes])
    names, sides = numbered("latent", n_factors), []
    for prefix, size, rank in zip(
        ("row", "column"), shape, ranks or [n_factors] * 2, strict=True
    ):
        check_integer("each rank", rank, 1)
        check_integer("each size in shape", size, rank)
        full = rng.uniform(-3, 3, (size, n_factors))
        span = np.linalg.svd(full)[0][:, :rank]
        side = span @ span.T @ full
        lengths = np.linalg.norm(side, axis=0)
        factors *= lengths
        sides.append(pd.DataFrame(side / lengths, numbered(prefix, size), names))
    cells = pd.MultiIndex.from_product([side.index for side in sides])
    rows, columns = (side.to_numpy() for side in sides)
    loadings = pd.DataFrame(
        (rows[:, None] * columns).reshape(-1, n_factors), cells, names
    )
    latent = labelled(factors, "latent")
    data = latent @ loadings.T + rng.standard_normal((n_rows, len(cells)))
    result = Simulation(data, latent, loadings, rank=n_factors)
    return replace(result, row_loadings=sides[0], column_loadings=sides[1])
