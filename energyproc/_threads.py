"""Work on several cores, with results that do not depend on how many there are."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")

_MOST_THREADS = 4
"""Between numpy's calls only one thread runs at a time, so more gain nothing."""


def in_parallel(function: Callable[[A], B], items: Iterable[A]) -> list[B]:
    """`function` of each item, in their order. The first failure in that order is raised."""
    listed = list(items)
    threads = min(_cores(), _MOST_THREADS, len(listed))
    if threads <= 1:
        return [function(item) for item in listed]
    pool = ThreadPoolExecutor(threads, thread_name_prefix="energyproc")
    try:
        return list(pool.map(function, listed))
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
