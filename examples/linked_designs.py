"""Simulated panels whose series tell about each other, with their best one-step forecasts.

Each design takes a generator, the rows and the series, and gives (values, best forecasts).
"""

import numpy as np
from scipy.linalg import block_diag, solve_discrete_are

WARM_UP = 200


def autoregressive(rng, n, matrix, lag=1, own=0.0):
    """y[t] = own · y[t − 1] + matrix @ y[t − lag] + a standard normal shock."""
    shocks = rng.standard_normal((WARM_UP + n, len(matrix)))
    values = shocks.copy()
    for t in range(lag, len(values)):
        values[t] += own * values[t - 1] + matrix @ values[t - lag]
    return values[WARM_UP:], (values - shocks)[WARM_UP:]


def hidden(rng, n, transition, variances, loadings, noise=1.0):
    """States seen through noise. The best forecast is the steady Kalman filter's."""
    k, p = len(transition), len(loadings)
    states = rng.standard_normal((WARM_UP + n, k)) * np.sqrt(variances)
    for t in range(1, len(states)):
        states[t] += transition @ states[t - 1]
    values = states @ loadings.T + np.sqrt(noise) * rng.standard_normal(
        (len(states), p)
    )
    readings = np.linalg.lstsq(loadings, values.T)[0].T  # they hold all the information
    error = noise * np.linalg.inv(loadings.T @ loadings)
    doubt = solve_discrete_are(transition.T, np.eye(k), np.diag(variances), error)
    gain, expected = doubt @ np.linalg.inv(doubt + error), np.zeros(states.shape)
    for t in range(1, len(states)):
        news = readings[t - 1] - expected[t - 1]
        expected[t] = transition @ (expected[t - 1] + gain @ news)
    return values[WARM_UP:], expected[WARM_UP:] @ loadings.T


def factors(rng, n, p=100):
    """Three persistent factors under noise."""
    slopes = np.array([0.95, 0.8, -0.7])
    return hidden(rng, n, np.diag(slopes), 1 - slopes**2, rng.standard_normal((p, 3)))


def regions(rng, n, p=200):
    """One weak factor for each ten series."""
    k = p // 10
    return hidden(
        rng, n, 0.9 * np.eye(k), np.full(k, 0.19), np.eye(k).repeat(10, axis=0)
    )


def delayed_factors(rng, n, p=60):
    """Each series shows one of two factors, up to five rows late."""
    shift = np.eye(6, k=-1)
    shift[0, 0] = 0.6
    variances, loadings = np.tile(0.64 * np.eye(6)[0], 2), np.eye(12)[np.arange(p) % 12]
    return hidden(rng, n, block_diag(shift, shift), variances, loadings, 0.25)


def common_trends(rng, n, p=60):
    """Three random walks under noise."""
    return hidden(rng, n, np.eye(3), np.full(3, 0.09), rng.standard_normal((p, 3)))


def pairs(rng, n, p=60):
    """Each odd series closes half the gap to the random walk before it."""
    return autoregressive(rng, n, np.kron(np.eye(p // 2), [[1, 0], [0.5, 0.5]]))


def segments(rng, n, p=20):
    """Independent cycles of two series each, mixed."""
    roots = np.linspace(0.5, 0.95, p // 2) * np.exp(1j * rng.uniform(0.3, 2.8, p // 2))
    cycles = block_diag(*([[z.real, -z.imag], [z.imag, z.real]] for z in roots))
    return tuple(np.array(autoregressive(rng, n, cycles)) @ rng.uniform(-3, 3, (p, p)))


def chain(rng, n, p=100):
    """Each series follows the next one."""
    links = np.roll(np.diag(0.6 * rng.choice([-1, 1], p)), 1, axis=1)
    return autoregressive(rng, n, links, own=0.3)


def wide_chain(rng, n, p=1000):
    """The same, with more series than rows."""
    return chain(rng, n, p)


def late_links(rng, n, p=60):
    """Each odd series follows the one before it, four rows later."""
    return autoregressive(rng, n, np.kron(np.eye(p // 2), [[0, 0], [0.9, 0]]), 4, 0.5)


def factors_and_chain(rng, n, p=100):
    """A chain and two factors. This best forecast sees the factors, so none can reach it."""
    common = np.array(autoregressive(rng, n, np.diag([0.9, -0.6])))
    return tuple(np.array(chain(rng, n, p)) + common @ rng.standard_normal((2, p)))


def independent(rng, n, p=100):
    """No links, so looking for them should cost nothing."""
    return autoregressive(rng, n, np.diag(rng.uniform(0.2, 0.9, p)))


DESIGNS = [factors, regions, delayed_factors, common_trends, pairs, segments, chain]
DESIGNS += [wide_chain, late_links, factors_and_chain, independent]
