"""Designs for the stationary reductions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sktime_hdts._base.parameters import (
    RandomState,
    check_choice,
    check_flag,
    check_integer,
    make_rng,
)
from sktime_hdts.datasets._simulation import Simulation, arma, labelled, mix

_PROCESSES = {
    1: ((0.5, 0.3), (-0.9, 0.3, 1.2, 1.3)),
    2: ((0.8, -0.5), (1.0, 0.8, 1.8)),
    3: ((-0.7, -0.5), (-1.0, -0.8)),
    4: ((-0.4, 0.5), (1.0, 0.8, 1.5, 1.8)),
    5: ((0.85, -0.3), (1.0, 0.5, 1.2)),
}
#: For each number of series, the (process, width) of each group.
_SEGMENTS = {
    6: [(1, 3), (2, 2), (3, 1)],
    20: [(1, 6), (4, 5), (5, 4), (2, 3), (3, 2)],
}


def make_segments(
    n_rows: int = 1500, n_series: int = 6, random_state: RandomState = None
) -> Simulation:
    """Simulate random mixtures of independent groups of series, for ``TimeSeriesPCA``.

    These are Examples 5 and 6 of the preprint of Chang, Guo and Yao (2018). The members
    of a group are copies of one ARMA series, each shifted by one more step.

    Parameters
    ----------
    n_rows : int, default=1500
        The number of time points.
    n_series : {6, 20}, default=6
        6 gives groups of 3, 2 and 1 series. 20 gives groups of 6, 5, 4, 3 and 2.
    random_state : int or NumPy generator, optional
        The seed of the simulation.

    Returns
    -------
    Simulation
        ``data`` has the shape (n_rows, n_series). The truth is in ``latent`` (the
        series before mixing), ``loadings`` and ``groups``.

    References
    ----------
    Chang, Guo and Yao (2018), "Principal component analysis for second-order stationary
    vector time series", Annals of Statistics 46.

    Examples
    --------
    >>> from sktime_hdts.datasets import make_segments
    >>> make_segments(random_state=0).groups
    [[0, 1, 2], [3, 4], [5]]
    """
    check_integer("n_rows", n_rows, 1)
    check_choice("n_series", n_series, list(_SEGMENTS))
    rng = make_rng(random_state)
    columns: list[np.ndarray] = []
    groups = []
    for process, width in _SEGMENTS[n_series]:
        series = arma(rng, n_rows + width, *_PROCESSES[process])
        groups.append(list(range(len(columns), len(columns) + width)))
        columns += [series[lead : lead + n_rows] for lead in range(width)]
    loadings = rng.uniform(-3, 3, (n_series, n_series))
    return replace(mix(np.column_stack(columns), loadings), groups=groups)


def make_factors(
    n_rows: int = 400,
    n_series: int = 200,
    weak: bool = False,
    regressors: bool = False,
    random_state: RandomState = None,
) -> Simulation:
    """Simulate a panel of three AR(1) factors plus white noise, for ``LamYaoFactors``.

    These are Examples 1 and 2 of Chang, He, Lin and Yao (2024).

    Parameters
    ----------
    n_rows : int, default=400
        The number of time points.
    n_series : int, default=200
        The number of series.
    weak : bool, default=False
        Whether to weaken the third factor, by dividing its loadings by n_series^(1/4).
    regressors : bool, default=False
        Whether to add the effects of two observed regressors, which follow a VAR(1).
    random_state : int or NumPy generator, optional
        The seed of the simulation.

    Returns
    -------
    Simulation
        ``data`` has the shape (n_rows, n_series). The truth is in ``latent`` (the
        factors), ``loadings`` and ``rank``. With ``regressors=True``, it also has
        ``regressors`` and ``coef``.

    References
    ----------
    Chang, He, Lin and Yao (2024), "HDTSA: an R package for high-dimensional time series
    analysis".

    Examples
    --------
    >>> from sktime_hdts.datasets import make_factors
    >>> make_factors(random_state=0).loadings.shape
    (200, 3)
    """
    check_integer("n_rows", n_rows, 1)
    check_integer("n_series", n_series, 1)
    check_flag("weak", weak)
    check_flag("regressors", regressors)
    rng = make_rng(random_state)
    latent = np.column_stack([arma(rng, n_rows, [slope]) for slope in (0.6, -0.5, 0.3)])
    loadings = rng.uniform(-1, 1, (n_series, 3)) * (2 if regressors else 1)
    if weak:
        loadings[:, 2] /= n_series**0.25
    noise = rng.standard_normal((n_rows, n_series))
    if not regressors:
        return replace(mix(latent, loadings, noise), rank=3)
    # The paper's VAR(1) has eigenvalues 3/4 and 1/2, along the two diagonals.
    modes = np.column_stack([arma(rng, n_rows, [slope]) for slope in (0.75, 0.5)])
    observed = labelled(modes @ np.array([[1, 1], [1, -1]]) / np.sqrt(2), "regressor")
    coef = rng.uniform(-2, 2, (n_series, 2))
    result = mix(latent, loadings, noise + observed.to_numpy() @ coef.T)
    table = pd.DataFrame(coef, result.data.columns, observed.columns)
    return replace(result, rank=3, regressors=observed, coef=table)
