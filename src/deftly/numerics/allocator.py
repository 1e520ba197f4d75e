"""Keeping freed memory, because asking the system for it again costs more than the arithmetic done in it.

Arrow keeps its own allocator. glibc cannot use a freed block again for an aligned one of the same size, so a shared
heap would grow with every batch that is read.
"""

import ctypes
import gc
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # as glibc's malloc.h numbers them
_NO_GLIBC = (OSError, AttributeError, TypeError)


def tune_memory(keeps_all: bool = False) -> None:
    """For a process of Deftly's own. Arrays of over 32 MB are still given back, unless it `keeps_all`."""
    gc.set_threshold(200_000)  # modules and tables are many small objects that live long, and hold few cycles
    options = {_TRIM_THRESHOLD: 1 << 28, _MMAP_THRESHOLD: 1 << 25}
    with suppress(*_NO_GLIBC):
        for option in (options | {_TRIM_THRESHOLD: 1 << 30, _MMAP_MAX: 0} if keeps_all else options).items():
            ctypes.CDLL(None).mallopt(*option)


def give_back() -> None:
    """Return what was kept, before work whose arrays are too large to make use of it."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    with suppress(*_NO_GLIBC):
        ctypes.CDLL(None).malloc_trim(0)
