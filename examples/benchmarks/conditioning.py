"""What conditioning and partners gain on real panels; and what compression loses."""

import time
import warnings
from unittest import mock

import numpy as np
import pandas as pd

import sktime_hdts as hd
from examples.panels import data_parser, read_csv, retail_turnover
from examples.reporting import show
from sktime_hdts.core.distribution import shock_covariance, uncertainty
from sktime_hdts.datasets import make_factors

HELD_OUT = 60


class NoPartners(shock_covariance.Shrinkage):
    def labels(self, errors):
        return np.arange(errors.shape[1])


def panels(folder):
    yield "retail", np.log(retail_turnover())
    for name, select in [
        ("fred_md", lambda y: y.loc["1985":"2019"].dropna(axis=1)),
        ("fred_qd", lambda y: y.loc["1960":"2019"].dropna(axis=1)),
        ("fama_french", lambda y: y.iloc[-300:, 1:]),
        ("sp500_returns", lambda y: y.iloc[-500:, :200]),
        ("irish_wind", lambda y: y.iloc[-150:]),
    ]:
        panel = read_csv(folder, name)
        if panel is not None:
            yield name, select(panel).reset_index(drop=True)


def gains(y):
    """The MSE ratio and 90% coverage of later errors, given half or three of the series."""
    fitted = hd.FactorAugmentedAR().fit(y[:-HELD_OUT])
    model = fitted._model
    fitted.update(y[-HELD_OUT:], update_params=False)
    errors, found = fitted.predict_residuals().to_numpy()[-HELD_OUT:], {}
    for name, rule in [
        ("partners", shock_covariance.SHRINKAGE),
        ("none", NoPartners()),
    ]:
        root = model.impulse_response(shock_covariance.shrunk_root(model, rule), 1)[0]
        sigma, p = root.T @ root, y.shape[1]
        for label, every in [("half", 2), ("three", -(-p // 3))]:
            seen = np.arange(p) % every == 0
            slopes = np.linalg.solve(sigma[seen][:, seen], sigma[seen][:, ~seen])
            left = errors[:, ~seen] - errors[:, seen] @ slopes
            variance = np.diag(sigma)[~seen] - (slopes * sigma[seen][:, ~seen]).sum(
                axis=0
            )
            ratios = (left**2).mean(axis=0) / (errors[:, ~seen] ** 2).mean(axis=0)
            found[f"{label}, {name}"] = np.exp(np.log(ratios).mean())
            found[f"{label}, {name}: covers"] = np.mean(left**2 < 1.645**2 * variance)
    return found


def compression(n_series):
    """Time and distance of 12 steps of standard deviations, compressed and exact."""
    y = make_factors(n_rows=156, n_series=n_series, random_state=0).data
    fitted, found = hd.FactorAugmentedAR().fit(y), []
    for widest in (0, np.inf):
        with mock.patch.object(uncertainty, "_WIDEST_EXACT", widest):
            start = time.process_time()
            deviations = np.sqrt(fitted.predict_var(np.arange(1, 13)).to_numpy())
            found.append((deviations, time.process_time() - start))
    (quick, quick_time), (exact, exact_time) = found
    distance = 100 * np.abs(quick / exact - 1)
    return {
        "mean distance, %": distance.mean(),
        "largest, %": distance.max(),
        "times as fast": exact_time / quick_time,
    }


if __name__ == "__main__":
    parser = data_parser(__doc__)
    parser.add_argument("--series", type=int, default=5000)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    table = pd.DataFrame({name: gains(y) for name, y in panels(options.data)})
    show("Series known, and the groups of close series", table, 3)
    show("Compressed shocks", pd.DataFrame([compression(options.series)]), 3)
