"""``predict_proba`` agrees with the other methods, with skpro and without it."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.transformations.boxcox import LogTransformer

import sktime_hdts as hd
from tests.catalogue import FORECASTERS, fresh, over
from tests.support import ROOT, small_panel

LEVELS = [0.05, 0.5, 0.9]


def counts():
    return pd.DataFrame(1.0 * np.random.default_rng(0).poisson([0.4, 2, 30], (60, 3)))


def assert_one_distribution(fitted, X=None):
    law = fitted.predict_proba([1, 3], X)
    expected = fitted.predict_quantiles(X=X, alpha=LEVELS)
    assert_allclose(law.quantile(LEVELS), expected, atol=1e-8)
    assert law.mean().index.equals(expected.index)
    return law


@over(FORECASTERS)
def test_every_forecaster_has_one_distribution_and_it_is_skpros(name):
    skpro = pytest.importorskip("skpro.distributions.base")
    law = assert_one_distribution(fresh(name).fit(counts(), fh=3))
    assert isinstance(law, skpro.BaseDistribution)


def test_regressors_that_multiply_skew_the_distribution_of_a_linear_model():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"price": rng.normal(size=83)})
    y = pd.DataFrame(np.exp(3 + X.to_numpy()[:80] + 0.3 * rng.normal(size=(80, 3))))
    fitted = hd.FactorForecaster().fit(y, X)
    assert fitted.multiplicative_.all()
    assert_one_distribution(fitted, X)


def test_the_methods_that_skpro_adds():
    pytest.importorskip("skpro")
    law = hd.PooledQuantileForecaster().fit(counts()).predict_proba([1, 2])
    x = law.ppf(0.9)
    assert_allclose(law.surv(x), 0.1, atol=1e-6)
    assert_allclose(law.haz(x), law.pdf(x) / 0.1, rtol=1e-4)
    assert law.pmf(0.0).iloc[0, 0] == law.cdf(0.0).iloc[0, 0] > 0.3
    assert_allclose(law.iloc[[1], [2, 0]].mean(), law.mean().iloc[[1], [2, 0]])
    assert law.sample(5).shape == (10, 3)
    one = law.iat[1, 2]
    assert (one.shape, one.ppf(0.9)) == ((), x.iloc[1, 2])
    assert_allclose(one.energy(), law.iloc[:, [2]].energy().iloc[1, 0])
    assert_allclose(pickle.loads(pickle.dumps(law)).var(), law.var())


def assert_pipelines_have_variances():
    y = small_panel(60, 2) + 50
    for kind in (hd.AutoVAR, hd.PooledQuantileForecaster):
        pipeline = (LogTransformer() * kind()).fit(y, fh=1)
        expected = kind().fit(y, fh=1).predict_var()
        assert_allclose(pipeline.predict_var(), expected, rtol=0.3)


@pytest.mark.filterwarnings("ignore:.*approximat:UserWarning")
def test_pipelines_with_skpro(monkeypatch):
    skpro = pytest.importorskip("skpro.distributions.base")
    monkeypatch.setitem(
        skpro.BaseDistribution._tags, "approx_var_spl", 100
    )  # for speed
    assert_pipelines_have_variances()
    pipeline = LogTransformer() * hd.PooledQuantileForecaster()
    assert_one_distribution(pipeline.fit(counts() + 1))


def test_without_skpro():
    script = """
import sys
sys.modules["skpro"] = None  # importing it now fails
from tests.contract.test_distributions import *
assert_pipelines_have_variances()
for name in ("VAR", "RegimeForecaster"):
    law = assert_one_distribution(fresh(name).fit(counts()))
    assert_allclose(law.loc[:, [2]].mean(), law.mean()[[2]])
"""
    command = [sys.executable, "-W", "error::UserWarning", "-c", script]
    subprocess.run(command, cwd=ROOT, check=True)
