"""Run independent blocks of work through joblib."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

from sktime_hdts.core.numerics.arrays import blocks
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.numerics.progress import counted

Result = TypeVar("Result")

#: A task holds at least this many series, so that what all tasks share stays the
#: smaller part of it on long panels.
_FEWEST_IN_TASK = 256


def series_blocks(n_series: int, n_rows: int) -> list[slice]:
    """The columns of each task. They depend on the shape alone, so the results do too."""
    return list(blocks(n_series, n_rows, max(CACHE_SIZE, _FEWEST_IN_TASK * n_rows)))


def map_series(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    count: int | None = None,
) -> Iterator[Result]:
    """``map_blocks`` for the ``series_blocks`` of one fit, which never leave the process.

    Sending them costs more than solving them. So any backend of ``joblib.parallel_config``
    only says how many threads to use.
    """
    workers = min(effective_n_jobs(None), cpu_count())
    return map_blocks(function, tasks, workers, count, backend="threading")


def map_blocks(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    n_jobs: int | None,
    count: int | None = None,
    backend: str | None = None,
) -> Iterator[Result]:
    """``function(*task)`` for each task, in order, as the results come in.

    Threads are the default, because the work is matrix products on shared arrays;
    BLAS gets its share of the cores meanwhile. Under ``joblib.parallel_config`` the
    chosen backend runs the blocks instead, a Dask cluster included, so ``function``
    must be importable and have no side effects. Each result is reported as progress,
    out of ``count`` if the tasks have no length.
    """
    count = len(tasks) if isinstance(tasks, Sized) else count
    workers = 1 if count == 1 else effective_n_jobs(n_jobs)
    if workers == 1:
        yield from counted((function(*task) for task in tasks), count)
        return
    # joblib would hand bare array arguments to Dask's workers to keep, and they would be
    # lost with a worker. Inside the function they stay with the scheduler.
    calls = (delayed(partial(function, *task))() for task in tasks)
    # Given no number, joblib would drop that of parallel_config along with its backend.
    try:
        parallel = Parallel(workers, backend, prefer="threads", return_as="generator")
    except ValueError:  # this backend cannot hand results back one by one
        parallel = Parallel(n_jobs=workers, prefer="threads")
    with shared_blas(workers):
        yield from counted(parallel(calls), count)


def shared_blas(workers: int) -> AbstractContextManager[Any]:
    """Give BLAS only its share of the cores, while so many threads call it at once.

    A lower cap that the user has set stays.
    """
    libraries = ThreadpoolController().select(user_api="blas")
    caps = [library["num_threads"] for library in libraries.info()]
    return libraries.limit(limits=min([max(cpu_count() // workers, 1), *caps]))
