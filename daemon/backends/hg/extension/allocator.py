# SPDX-License-Identifier: GPL-2.0-or-later
"""Has glibc keep large blocks for reuse; see mallopt(3).

Mercurial copies a large revision several times. By default each copy gets fresh pages from the
kernel, which takes a fifth of the time.
"""

import contextlib
import ctypes
from typing import Iterator

M_TRIM_THRESHOLD = -1
M_MMAP_THRESHOLD = -3
M_MMAP_MAX = -4
DEFAULT_MMAP_MAX = 65536
MIB = 1024 * 1024

_libc = ctypes.CDLL(None)


@contextlib.contextmanager
def reusing_memory() -> Iterator[None]:
    if not hasattr(_libc, 'gnu_get_libc_version'):
        yield
        return
    _libc.mallopt(M_MMAP_MAX, 0)
    _libc.mallopt(M_TRIM_THRESHOLD, 1024 * MIB)
    try:
        yield
    finally:
        _libc.mallopt(M_MMAP_MAX, DEFAULT_MMAP_MAX)
        # glibc no longer adapts these two once anything was set.
        _libc.mallopt(M_MMAP_THRESHOLD, 4 * MIB)
        _libc.mallopt(M_TRIM_THRESHOLD, 8 * MIB)
        _libc.malloc_trim(ctypes.c_size_t(0))
