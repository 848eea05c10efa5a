"""Every public estimator and function, set up so that one set of tests runs over all."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sktime_hdts as hd

FH = [1, 2, 5]

FORECASTERS = {
    "VAR": hd.AutoVAR(),
    "restricted VAR": hd.AutoVAR(structure="restricted"),
    "AR": hd.AutoVAR(structure="diagonal"),
    "shrunk VAR": hd.AutoVAR(structure="shrunk"),
    "sparse AutoVAR": hd.AutoVAR(structure="sparse"),
    "SegmentForecaster": hd.SegmentForecaster(),
    "published segments": hd.SegmentForecaster(hd.TimeSeriesPCA(), hd.AutoVAR()),
    "FactorForecaster": hd.FactorForecaster(),
    "published factors": hd.FactorForecaster(remainder="mean", standardize=False),
    "FactorAugmentedAR": hd.FactorAugmentedAR(),
    "AutoHDForecaster": hd.AutoHDForecaster(),
    "seasonal AutoHD": hd.AutoHDForecaster(sp=4),
    "PooledQuantileForecaster": hd.PooledQuantileForecaster(),
    "CointegrationForecaster": hd.CointegrationForecaster(),
    "shrunk VECM": hd.CointegrationForecaster(short_run="shrunk", deterministic="colo"),
    "Johansen VECM": hd.CointegrationForecaster(vectors="johansen", deterministic="ci"),
    "RegimeForecaster": hd.RegimeForecaster(),
}
#: Those that take raw panels through the shared preparation.
PREPARED = ["SegmentForecaster", "FactorForecaster", "FactorAugmentedAR"]
PREPARED += ["CointegrationForecaster", "AutoHDForecaster"]
TRANSFORMERS = {
    "TimeSeriesPCA": hd.TimeSeriesPCA(),
    "CLIME": hd.TimeSeriesPCA(covariance="clime"),
    "VolatilityPCA": hd.VolatilityPCA(),
    "LamYaoFactors": hd.LamYaoFactors(),
    "PanYaoFactors": hd.PanYaoFactors(random_state=0),
    "MatrixCPFactors": hd.MatrixCPFactors(shape=(-1, 1)),
    "EigenCointegration": hd.EigenCointegration(),
}
OTHERS = {
    "PanelImputer": hd.PanelImputer(),
    "SparsifiedBinarySegmentation": hd.SparsifiedBinarySegmentation(random_state=0),
    "WhiteNoiseTest": hd.WhiteNoiseTest(n_boot=99, random_state=0),
    "MartingaleTest": hd.MartingaleTest(n_boot=99, random_state=0),
}
ESTIMATORS = FORECASTERS | TRANSFORMERS | OTHERS

_DRAWS = {"n_boot": 99, "random_state": 0}


def _figures(result):
    return [result.statistic, result.pvalue]


def _backtest(y):
    strategy = "no-update_params"  # one fit, not 24
    scores = hd.backtest(y, hd.FactorForecaster(), strategy=strategy).scores
    assert (scores["status"] == "ok").all(), scores["status"].tolist()
    return scores[["relative_mse", "coverage"]].fillna(1.0)


FUNCTIONS = {
    "white_noise_test": lambda y: _figures(
        hd.white_noise_test(y, statistic="both", **_DRAWS)
    ),
    "kernel and PCA": lambda y: _figures(
        hd.white_noise_test(y, calibration="kernel", pca=True, **_DRAWS)
    ),
    "martingale_test": lambda y: _figures(
        hd.martingale_test(y, features="quadratic", **_DRAWS)
    ),
    "unit_root_test": lambda y: hd.unit_root_test(y).reject,
    "check_residuals": lambda y: hd.check_residuals(y, lags=2, **_DRAWS).tests,
    "backtest": _backtest,
    "spectral_test": lambda y: _figures(hd.spectral_test(y, **_DRAWS)),
    "connectedness": lambda y: hd.connectedness(hd.AutoVAR(1).fit(y)).total,
    "granger_network": lambda y: len(hd.granger_network(y).edges),
}
EVERYTHING = ESTIMATORS | FUNCTIONS
#: These need more rows than series.
TALL_ONLY = {"VolatilityPCA", "PanYaoFactors", "EigenCointegration"}
TALL_ONLY |= {"Johansen VECM"}


def over(names):
    return pytest.mark.parametrize("name", list(names))


def fresh(name):
    return ESTIMATORS[name].clone()


def use(fitted, y):
    """The main answer of a fitted estimator."""
    kind = fitted.get_tag("object_type")
    if kind == "forecaster":
        return fitted.predict_interval(FH)
    if kind == "param_est":
        return _figures(fitted.result_)
    return fitted.transform(y)


def answer(name, y):
    """The numbers that ``name`` gives for ``y``, as a flat array."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = FUNCTIONS[name](y) if name in FUNCTIONS else use(fresh(name).fit(y), y)
    values = pd.DataFrame(found).to_numpy() if np.ndim(found) else np.array([found])
    assert values.dtype.kind in "bif"
    assert np.isfinite(values).all()
    return values.astype(float).ravel()
