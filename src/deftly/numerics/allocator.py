"""Keeping freed memory, because asking the system for it again costs more than the arithmetic done in it."""

import ctypes
import gc
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as glibc's malloc.h numbers them


def tune_memory() -> None:
    """For a process of Deftly's own. A program that imports Deftly keeps its settings."""
    gc.set_threshold(200_000)  # modules and tables are many small objects that live long, and hold few cycles
    with suppress(OSError, AttributeError, TypeError):  # there is no such call outside glibc
        set_option = ctypes.CDLL(None).mallopt
        set_option(_MMAP_THRESHOLD, 1 << 25)
        set_option(_TRIM_THRESHOLD, 1 << 28)


def give_back() -> None:
    """Return what was kept, before work whose arrays are too large to make use of it."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
