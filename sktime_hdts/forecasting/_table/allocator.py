"""Let a fit on a Dask worker reuse the memory that it frees.

Dask starts its workers with ``MALLOC_TRIM_THRESHOLD_``, so that they give memory back
promptly. That also stops glibc from raising its thresholds by itself, and every array over
128 kB then comes fresh from the kernel, page by page. A fit takes over twice as long.
"""

import ctypes
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager

#: From mallopt(3): each parameter's number, its variable, and the highest value that glibc
#: would move it to by itself. Both start at the default.
_THRESHOLDS = [
    (-1, "MALLOC_TRIM_THRESHOLD_", 2**26),
    (-3, "MALLOC_MMAP_THRESHOLD_", 2**25),
]
_DEFAULT = 2**17

_LOCK = threading.Lock()
_USERS: list[int] = []


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Raise the thresholds meanwhile. The last thread to leave puts them back, and trims."""
    if "MALLOC_TRIM_THRESHOLD_" not in os.environ or platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    with _LOCK:
        _USERS.append(threading.get_ident())
        for parameter, _, highest in _THRESHOLDS:
            libc.mallopt(parameter, highest)
    try:
        yield
    finally:
        with _LOCK:
            _USERS.remove(threading.get_ident())
            if not _USERS:
                for parameter, variable, _ in _THRESHOLDS:
                    given = os.environ.get(variable, "")
                    libc.mallopt(parameter, int(given) if given.isdigit() else _DEFAULT)
        libc.malloc_trim(0)
