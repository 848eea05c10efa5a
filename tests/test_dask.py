"""The same answers on a real cluster of two processes, also when one is lost."""

import os

import dask.dataframe as dd
import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal
from sktime.split import ExpandingWindowSplitter
from threadpoolctl import threadpool_info, threadpool_limits

import sktime_hdts as hd
from sktime_hdts.core.breaks import cho_fryzlewicz
from sktime_hdts.core.numerics import parallel
from sktime_hdts.core.numerics.parallel import map_blocks
from sktime_hdts.datasets import make_breaks, make_factors
from tests.support import reference, small_panel

CV = ExpandingWindowSplitter([1, 2], initial_window=104)


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as it,
    ):
        yield it


def tasks_run(client):
    return sum(
        client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    )


def test_backtest(client):
    y, models, before = small_panel(), [hd.FactorForecaster()], tasks_run(client)
    expected = hd.backtest(y, models, CV, progress=False).predictions
    assert_frame_equal(hd.backtest(y, models, CV, backend="dask").predictions, expected)
    assert tasks_run(client) >= before + 30


def test_bootstrap_and_change_points(client, monkeypatch):
    monkeypatch.setattr(cho_fryzlewicz, "BLOCK_SIZE", 2**16)
    noise, y = (
        reference("nearly_noise"),
        make_breaks("M1.1", 20, 0.5, random_state=0).data,
    )

    def run():
        test = hd.white_noise_test(noise, random_state=0, n_jobs=-1)
        count = tasks_run(client)
        detector = hd.SparsifiedBinarySegmentation(1, random_state=0, n_jobs=-1).fit(y)
        return (test.pvalue, detector.breaks_["iloc"].tolist()), count

    expected, before = run()
    with joblib.parallel_config(backend="dask"):
        found, between = run()
    assert found == expected
    assert before < between < tasks_run(client)


def test_a_worker_is_lost_midway(client, tmp_path):
    def die_once(name):
        """End the worker process that calls this first."""
        if not (tmp_path / name).exists():
            (tmp_path / name).touch()
            os._exit(1)

    class Fatal(hd.AutoVAR):
        def _fit(self, y, X, fh):
            if len(y.index) == 110:
                die_once("fold")
            return super()._fit(y, X, fh)

    def block(number):
        if number == 5:
            die_once("block")
        return number**2

    found = hd.backtest(
        small_panel(), {"VAR": Fatal()}, CV, backend="dask", progress=False
    )
    expected = hd.backtest(small_panel(), {"VAR": hd.AutoVAR()}, CV)
    assert list(found.scores["status"]) == ["ok", "ok"]
    assert_frame_equal(found.predictions, expected.predictions)
    client.wait_for_workers(2)
    with joblib.parallel_config(backend="dask"):
        assert list(map_blocks(block, zip(range(12)), -1)) == [k**2 for k in range(12)]
    assert {path.name for path in tmp_path.iterdir()} == {"fold", "block"}


def test_a_wide_fit_stays_in_its_process_whatever_the_backend(client, monkeypatch):
    y, model = make_factors(60, 700, random_state=0).data, hd.FactorAugmentedAR()
    monkeypatch.setattr(parallel, "CACHE_SIZE", 1)
    client.wait_for_workers(2)
    expected, before = model.clone().fit(y).predict(1), tasks_run(client)
    with joblib.parallel_config(backend="dask"):
        assert_frame_equal(model.fit(y).predict(1), expected, rtol=1e-10)
    assert tasks_run(client) == before


def test_a_table_has_the_same_numbers_although_a_worker_is_lost(client, tmp_path):
    own = os.getpid()

    class Fatal(hd.PooledQuantileForecaster):
        def fit(self, y, X=None, fh=None):
            if os.getpid() != own and "s0" in y and not (tmp_path / "lost").exists():
                (tmp_path / "lost").touch()
                os._exit(1)
            return super().fit(y, X, fh)

    wide = small_panel(41, 12).assign(s7=np.nan).rename_axis(index="ds", columns="shop")
    rows = wide.unstack().rename("y").reset_index()
    rows["price"] = np.random.default_rng(0).normal(size=len(rows))
    rows["region"] = rows["shop"].str[-1].astype(int) % 3
    is_past = rows["ds"] < wide.index[-1]
    table, future = rows[is_past], rows.loc[~is_past, ["shop", "ds", "price"]]
    options = {"id": "shop", "future": future, "quantiles": 0.9, "group": "region"}
    with pytest.warns(UserWarning, match="'s7', with only missing values"):
        expected = hd.forecast_table(table, Fatal(), **options)
    shuffled = dd.from_pandas(table.sample(frac=1, random_state=0), 3, sort=False)
    lazy = hd.forecast_table(shuffled.astype({"shop": "category"}), Fatal(), **options)
    client.wait_for_workers(2)
    with pytest.warns(UserWarning, match="'s7', with only missing values"):
        found = lazy.compute().astype({"shop": table["shop"].dtype})
    assert (tmp_path / "lost").exists()
    assert_frame_equal(
        found.sort_values("shop", ignore_index=True), expected, rtol=1e-10
    )


def test_threads_share_the_blas_cores():
    def blas_threads(*_):
        return max(
            pool["num_threads"]
            for pool in threadpool_info()
            if pool["user_api"] == "blas"
        )

    class Spy(hd.AutoVAR):
        def _fit(self, y, X, fh):
            seen.append(blas_threads())
            return super()._fit(y, X, fh)

    cores, seen = joblib.cpu_count(), []
    with threadpool_limits(cores, "blas"):
        seen += map_blocks(blas_threads, zip(range(4)), max(cores, 2))
        hd.backtest(small_panel(), Spy(), CV, backend="threading", progress=False)
        assert np.array_equal(seen, np.ones(4 + 15))
        assert blas_threads() == cores
