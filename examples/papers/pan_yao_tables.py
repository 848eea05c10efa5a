"""Tables 1 and 2 of Pan and Yao (2008), and why a thorough search misses Table 1."""

import itertools

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.stats import chi2

from examples.reporting import show, trials_parser
from sktime_hdts import PanYaoFactors
from sktime_hdts.datasets import make_nonstationary_factors

PUBLISHED = {
    1: [0.345, 0.633, 0.933, 0.255, 0.649, 0.898, 0.285, 0.609, 0.822],
    2: [0.743, 0.907, 0.945, 0.695, 0.842, 0.871, 0.663, 0.673, 0.733],
}


def simplex_count(y, lags=15):
    """The published rule with the paper's optimiser: one downhill simplex on the angles."""
    n, d = y.shape
    centred = y - y.mean(axis=0)
    values, vectors = np.linalg.eigh(centred.T @ centred / n)
    white = centred @ (vectors / np.sqrt(values) @ vectors.T)
    lagged = np.array([white[k:].T @ white[:-k] / n for k in range(1, lags + 1)])

    def direction(angles, basis):
        cosines = np.append(np.cumprod(np.cos(angles)[::-1])[::-1], 1.0)
        return basis @ (np.append(1.0, np.sin(angles)) * cosines)

    def objective(angles, basis, noise):
        b = direction(angles, basis)
        links = np.sum((b @ lagged @ noise) ** 2 + (lagged @ b @ noise) ** 2)
        return np.sum((lagged @ b @ b) ** 2) + links

    noise, basis = np.empty((d, 0)), np.eye(d)
    while k := basis.shape[1]:
        angles = np.zeros(k - 1)
        if k > 1:
            options = {
                "initial_simplex": np.tril(np.ones((k, k - 1)), -1),
                "maxfev": 2000,
            }
            angles = minimize(
                objective, angles, (basis, noise), "Nelder-Mead", options=options
            ).x
        b = direction(angles, basis)
        statistic = (
            n * (n + 2) * np.sum((lagged @ b @ b) ** 2 / (n - np.arange(1, lags + 1)))
        )
        if chi2.sf(statistic, lags) < 0.05:
            break
        noise = np.column_stack([noise, b])
        basis = null_space(noise.T)
    return basis.shape[1]


def whitest_mix(lags=15):
    """The variance shares of the mix of Example 1's factor series with the least Σρ²."""
    k = np.arange(1, lags + 1)
    first = 0.8**k / 0.36 / (1 / 0.36 + 1)
    second = np.select([k == 1, k == 2], [1.17, 0.3]) / 2.9
    own = np.array([first, second, (-0.5) ** k])
    shares = np.array(
        [w for w in itertools.product(range(101), repeat=3) if sum(w) == 100]
    )
    sums = ((shares / 100 @ own) ** 2).sum(axis=1)
    return shares[sums.argmin()]


def lost_mix(trials):
    """The mean shares of the mix of true factors that a two-factor answer leaves out."""
    shares = []
    for seed in range(trials):
        truth = make_nonstationary_factors(1000, 10, True, seed)
        method = PanYaoFactors(rule="published", random_state=0)
        found, latent = method.fit_transform(truth.data), np.asarray(truth.latent)
        if method.n_factors_ == 2:
            overlap = np.linalg.qr(found)[0].T @ (latent / latent.std(axis=0))
            shares.append(null_space(overlap)[:, 0] ** 2)
    return np.round(100 * np.mean(shares, axis=0))


if __name__ == "__main__":
    trials = trials_parser(__doc__, 200).parse_args().trials
    for table, published in PUBLISHED.items():
        rows, sizes = [], itertools.product((5, 10, 20), (300, 600, 1000))
        for (d, n), paper in zip(sizes, published, strict=True):
            data = [
                make_nonstationary_factors(n, d, table == 1, s).data
                for s in range(trials)
            ]
            rows.append({"d": d, "n": n, "paper": paper})
            for rule in ("guarded", "published"):
                method = PanYaoFactors(rule=rule, random_state=0)
                rows[-1][rule] = np.mean([method.fit(y).n_factors_ == 3 for y in data])
        show(f"Table {table}: share of {trials} trials with three factors", rows)

    print(f"\nVariance shares (%) of the whitest mix of Example 1: {whitest_mix()}")
    print(f"Those of the mix that the published rule loses: {lost_mix(trials)}")
    data = (
        make_nonstationary_factors(1000, 10, True, s).data for s in range(trials // 2)
    )
    rate = np.mean([simplex_count(y.to_numpy()) == 3 for y in data])
    print(f"With one simplex search a step, d = 10 and n = 1000: {rate:.2f}")
