import threading

import pytest
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

from sktime_hdts.core.numerics import parallel


def blas_threads(*_):
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return max(pool["num_threads"] for pool in pools)


@pytest.mark.parametrize(("cap", "expected"), [(1, 1), (2, 2), (6, 4)])
def test_blas_gets_its_share_but_never_more_than_the_users_cap(
    monkeypatch, cap, expected
):
    monkeypatch.setattr(parallel, "cpu_count", lambda: 8)
    with threadpool_limits(cap, "blas"):
        if blas_threads() != cap:
            pytest.skip("this BLAS cannot run so many threads")
        assert set(parallel.map_blocks(blas_threads, zip(range(4)), 2)) == {expected}
        assert blas_threads() == cap


def test_the_workers_of_a_config_without_a_backend_are_used():
    meeting = threading.Barrier(2, timeout=20)
    with parallel_config(n_jobs=2):
        places = parallel.map_blocks(meeting.wait, [(), ()], None)
        assert sorted(places) == [0, 1]
