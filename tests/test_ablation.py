"""The ablation's switches reach the package, and leave it as it was."""

import numpy as np
import pandas as pd
import pytest

import sktime_hdts as hd
from examples.benchmarks.ablation import Case, changes, run, score, switched
from examples.benchmarks.mechanisms import MECHANISMS
from examples.vary import edited_sources, setting


def test_a_setting_changes_the_scores_of_its_run_alone():
    noise = np.random.default_rng(0).normal(size=(60, 4))
    case = Case("walks", pd.DataFrame(noise.cumsum(axis=0)), 6, 1, {}, 2)
    job = "PooledQuantileForecaster", [case]
    other = run(*job, edited_sources([setting("features._LEAST_SCALE=100")]))
    base = run(*job, {})
    assert abs(changes(other, base).loc["walks", "quantile"]) > 0.1
    assert base.loc["walks", "MASE"] == score(hd.PooledQuantileForecaster, case)["MASE"]


def test_every_switch_has_its_target_and_compiles():
    for name, sources in switched(MECHANISMS).items():
        for path, source in sources.items():
            assert compile(source, path, "exec"), name


def test_a_target_that_is_gone_is_an_error():
    with pytest.raises(LookupError, match="0 times"):
        edited_sources([("features", "no such text", "")])
    with pytest.raises(LookupError, match="no constant"):
        setting("features._GROWHT=0")
    with pytest.raises(LookupError, match="0 modules"):
        setting("feautres._GROWTH=0")
