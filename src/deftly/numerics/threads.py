"""Overlapping work on threads without changing its order, and so without changing any result."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

T = TypeVar("T")
R = TypeVar("R")
MAX_THREADS = 8


def in_order(work: Callable[[T], R], inputs: Iterable[T], load: Callable[[T], float] = lambda _: 0) -> Iterator[R]:
    """`map(work, inputs)` on as many threads as Arrow may use, reading only a little ahead.

    No input is read while the `load` of those under way sums to over 1, and none is begun that would take it past 1.5.
    """
    threads = min(pa.cpu_count(), MAX_THREADS)
    if threads == 1:
        yield from map(work, inputs)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[tuple[Future[R], float]] = deque()
        for value in inputs:
            while pending and sum(size for _, size in pending) + load(value) > 1.5:
                yield pending.popleft()[0].result()
            pending.append((pool.submit(work, value), load(value)))
            del value
            while len(pending) > threads or sum(size for _, size in pending) > 1:
                yield pending.popleft()[0].result()
        while pending:
            yield pending.popleft()[0].result()
