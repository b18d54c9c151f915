"""Undoing, for one task, a setting that Dask gives its workers.

It sets MALLOC_TRIM_THRESHOLD_, so glibc returns each large array to the system and faults the
next one in. A search makes such arrays all the time, and would run several times slower.
"""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# From malloc.h and mallopt(3).
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_DEFAULT_MMAP_THRESHOLD, _LARGEST_MMAP_THRESHOLD = 2**17, 2**25


@contextmanager
def memory_kept() -> Iterator[None]:
    given = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not given.isdigit() or platform.libc_ver()[0] != "glibc":
        yield
        return
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_MMAP_THRESHOLD, _LARGEST_MMAP_THRESHOLD)
    mallopt(_TRIM_THRESHOLD, 4 * _LARGEST_MMAP_THRESHOLD)
    try:
        yield
    finally:
        mallopt(_MMAP_THRESHOLD, _DEFAULT_MMAP_THRESHOLD)
        mallopt(_TRIM_THRESHOLD, int(given))
