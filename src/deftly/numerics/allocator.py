"""Keeping freed memory, because asking the system for it again costs more than the arithmetic done in it."""

import ctypes
import gc
import os
from contextlib import suppress

_OPTIONS = {-1: 1 << 30, -4: 0, -8: 1}
"""M_TRIM_THRESHOLD, M_MMAP_MAX and M_ARENA_MAX, as glibc's malloc.h numbers them: one heap, which seldom shrinks."""
ARROW_POOL = {"ARROW_DEFAULT_MEMORY_POOL": "system"}
"""In the environment when Arrow is loaded, this makes it share that heap with NumPy."""


def tune_memory() -> None:
    """For a process of Deftly's own. A program that imports Deftly keeps its settings."""
    gc.set_threshold(200_000)  # modules and tables are many small objects that live long, and hold few cycles
    for name, pool in ARROW_POOL.items():
        os.environ.setdefault(name, pool)
    with suppress(OSError, AttributeError, TypeError):  # there is no such call outside glibc
        for option, value in _OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)


def give_back() -> None:
    """Return what was kept, before work whose arrays may be too large for the gaps that it lies in."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
