"""Designs with trends and unit roots."""

from dataclasses import replace

import numpy as np

from sktime_hdts._base.parameters import (
    RandomState,
    check_flag,
    check_integer,
    make_rng,
)
from sktime_hdts.datasets._simulation import Simulation, arma, mix


def make_cointegration(
    n_rows: int = 1500,
    n_series: int = 8,
    rank: int = 3,
    random_state: RandomState = None,
) -> Simulation:
    """Simulate a cointegrated panel, for ``EigenCointegration``.

    This is Example 5 of Chang, He, Lin and Yao (2024). The observed series are random
    mixtures of as many latent series. The stationary ones are two white noises and
    ``rank`` − 2 AR(1) series. The integrated ones are one random walk, and ARIMA(1,1,1)
    series for the rest.

    Parameters
    ----------
    n_rows : int, default=1500
        The number of time points.
    n_series : int, default=8
        The number of series.
    rank : int, default=3
        The cointegration rank, from 2 to ``n_series`` − 1.
    random_state : int or NumPy generator, optional
        The seed of the simulation.

    Returns
    -------
    Simulation
        ``data`` has the shape (n_rows, n_series). The truth is in ``latent``,
        ``loadings`` and ``rank``. ``groups`` lists the positions of the integrated
        latent series, and then those of the stationary ones.

    References
    ----------
    Chang, He, Lin and Yao (2024), "HDTSA: an R package for high-dimensional time series
    analysis".

    Examples
    --------
    >>> from sktime_hdts.datasets import make_cointegration
    >>> make_cointegration(random_state=0).groups
    [[0, 4, 5, 6, 7], [1, 2, 3]]
    """
    check_integer("n_rows", n_rows, 1)
    check_integer("rank", rank, 2)
    check_integer("n_series", n_series, rank + 1)
    rng = make_rng(random_state)
    latent = [arma(rng, n_rows).cumsum(), arma(rng, n_rows), arma(rng, n_rows)]
    latent += [arma(rng, n_rows, [0.5]) for _ in range(rank - 2)]
    latent += [
        arma(rng, n_rows, [0.6], [0.8]).cumsum() for _ in range(n_series - rank - 1)
    ]
    loadings = rng.uniform(-3, 3, (n_series, n_series))
    loadings[:3, :3] = np.array([[1, 1, 0], [0.5, 0, 1], [0, 1, 0]])
    groups = [[0, *range(rank + 1, n_series)], list(range(1, rank + 1))]
    return replace(mix(np.column_stack(latent), loadings), rank=rank, groups=groups)


def make_nonstationary_factors(
    n_rows: int = 1000,
    n_series: int = 10,
    stationary: bool = False,
    random_state: RandomState = None,
) -> Simulation:
    """Simulate a panel with three nonstationary factors, for ``PanYaoFactors``.

    This is Example 2 of Pan and Yao (2008). The factors are an AR(1) around a trend, a
    linear trend and a random walk. Each is added to one of the first three series, and
    the other series are pure noise.

    Parameters
    ----------
    n_rows : int, default=1000
        The number of time points.
    n_series : int, default=10
        The number of series, at least 3.
    stationary : bool, default=False
        True gives the paper's Example 1 instead. Its factors are stationary, and the
        third is correlated with the noise.
    random_state : int or NumPy generator, optional
        The seed of the simulation.

    Returns
    -------
    Simulation
        ``data`` has the shape (n_rows, n_series). The truth is in ``latent`` (the
        factors), ``loadings`` and ``rank``.

    References
    ----------
    Pan and Yao (2008), "Modelling multiple time series via common factors", Biometrika 95.

    Examples
    --------
    >>> from sktime_hdts.datasets import make_nonstationary_factors
    >>> make_nonstationary_factors(random_state=0).latent.shape
    (1000, 3)
    """
    check_integer("n_rows", n_rows, 1)
    check_integer("n_series", n_series, 3)
    check_flag("stationary", stationary)
    rng = make_rng(random_state)
    noise = rng.standard_normal((n_rows, n_series))
    if stationary:
        # Factor 3 plus its noise is 1.3 times an AR(1) of that noise, one row late.
        third = arma(rng, n_rows + 2, [-0.5])
        noise[:, 2] = third[2:] + 0.5 * third[1:-1]
        latent = [arma(rng, n_rows, [0.8]), arma(rng, n_rows, ma=[0.9, 0.3])]
        latent.append(1.3 * third[1:-1] - noise[:, 2])
    else:
        time = np.arange(1, n_rows + 1) / n_rows
        walk = rng.standard_normal() + np.sqrt(10 / n_rows) * arma(rng, n_rows).cumsum()
        latent = [2 * time + arma(rng, n_rows, [0.8]), 3 * time, walk]
    return replace(mix(np.column_stack(latent), np.eye(n_series, 3), noise), rank=3)
