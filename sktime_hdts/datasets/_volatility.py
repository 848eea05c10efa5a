"""The design for volatility components."""

from dataclasses import replace

import numpy as np

from sktime_hdts._base.parameters import RandomState, check_integer, make_rng
from sktime_hdts.datasets._simulation import BURN_IN, Simulation, mix


def make_volatility(
    n_rows: int = 2000, n_series: int = 3, random_state: RandomState = None
) -> Simulation:
    """Simulate random mixtures of independent GARCH(1,1) series, for ``VolatilityPCA``.

    This is the model of section 5 of the preprint of Chang, Guo and Yao (2018), which
    has no simulation of its own. The GARCH series have unit variance and α + β = 0.97,
    and α ranges from 0.15 down to 0.02.

    Parameters
    ----------
    n_rows : int, default=2000
        The number of time points.
    n_series : int, default=3
        The number of series.
    random_state : int or NumPy generator, optional
        The seed of the simulation.

    Returns
    -------
    Simulation
        ``data`` has the shape (n_rows, n_series). The truth is in ``latent`` (the GARCH
        series), ``loadings``, and ``groups``, which have one member each.

    References
    ----------
    Chang, Guo and Yao (2018), "Principal component analysis for second-order stationary
    vector time series", Annals of Statistics 46.

    Examples
    --------
    >>> from sktime_hdts.datasets import make_volatility
    >>> make_volatility(random_state=0).groups
    [[0], [1], [2]]
    """
    check_integer("n_rows", n_rows, 1)
    check_integer("n_series", n_series, 1)
    rng = make_rng(random_state)
    reaction = np.linspace(0.15, 0.02, n_series)
    latent = rng.standard_normal((n_rows + BURN_IN, n_series))
    variance = np.ones(n_series)
    for row in latent:
        row *= np.sqrt(variance)
        variance = 0.03 + reaction * row**2 + (0.97 - reaction) * variance
    result = mix(latent[BURN_IN:], rng.uniform(-3, 3, (n_series, n_series)))
    return replace(result, groups=[[position] for position in range(n_series)])
