import sys

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

from sktime_hdts import SegmentForecaster, VolatilityPCA
from sktime_hdts.core.reductions.volatility_pca import volatility_energy
from sktime_hdts.datasets import make_volatility
from tests.support import assert_same_columns, real_panel

EXAMPLE_7 = [
    [-0.227, -0.093, 0.031, 0.550, 0.348, -0.041],
    [-0.203, -0.562, 0.201, 0.073, -0.059, 0.158],
    [0.022, 0.054, -0.068, 0.436, -0.549, 0.005],
    [-0.583, 0.096, -0.129, -0.068, -0.012, 0.668],
    [0.804, -0.099, -0.409, -0.033, 0.008, 0.233],
    [0.144, -0.012, -0.582, 0.131, 0.098, -0.028],
]


def test_example_7_of_the_preprint():
    fitted = VolatilityPCA(grouping="fdr").fit(real_panel("six_stocks"))
    assert_same_columns(fitted.unmixing_.T, np.transpose(EXAMPLE_7), 0.002)
    assert len(fitted.groups_) == 6


def test_energy_equals_the_sum_over_balls():
    y = np.random.default_rng(0).standard_normal((150, 3))
    norms, expected = np.linalg.norm(y, axis=1), np.zeros((3, 3))
    for lag in (1, 2):
        for radius in norms:
            inside = y[lag:][norms[:-lag] <= radius]
            expected += np.linalg.matrix_power(inside.T @ inside / (150 - lag), 2)
    assert_allclose(volatility_energy(y, 2), expected)


def test_covariance_forecast_is_archs_variances_mapped_back():
    y = make_volatility(1500, random_state=0).data
    fitted = VolatilityPCA(n_pairs=0).fit(y)
    components = fitted.transform(y)
    variances = [
        arch_model(x - x.mean(), "Zero")
        .fit(disp="off")
        .forecast(horizon=5)
        .variance.iloc[-1, -1]
        for _, x in components.items()
    ]
    mixing = np.linalg.inv(fitted.unmixing_)
    found = fitted.predict_covariance([1, 5])
    assert_allclose(found.loc[5], mixing * variances @ mixing.T, rtol=1e-3)
    assert_allclose(fitted.predict_covariance([1, 5], y.iloc[:, ::-1]), found)
    assert np.trace(fitted.predict_covariance(1, 3 * y)) > 3 * np.trace(found.loc[1])


def test_plugs_into_segment_forecaster():
    y = make_volatility(800, random_state=0).data
    variance = SegmentForecaster(VolatilityPCA()).fit(y).predict_var(20)
    assert_allclose(variance.iloc[0], y.var(), rtol=0.1)


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "arch", None)
    with pytest.raises(ImportError, match=r"sktime-hdts\[volatility\]"):
        VolatilityPCA().fit(make_volatility(100).data)


def test_arch_is_declared_to_sktime():
    assert VolatilityPCA.get_class_tag("python_dependencies") == "arch"


def test_norms_that_tie_up_to_rounding_share_their_balls():
    rng = np.random.default_rng(0)
    y = rng.choice([-2.0, -1.0, 1.0, 2.0], (100, 2))
    jittered = y * (1 + 1e-14 * rng.standard_normal(y.shape))
    assert_allclose(volatility_energy(jittered, 2), volatility_energy(y, 2))


def test_a_numpy_integer_horizon_means_all_steps_up_to_it():
    fitted = VolatilityPCA().fit(make_volatility(200, 2, random_state=0).data)
    assert fitted.predict_covariance(np.int64(3)).equals(fitted.predict_covariance(3))
