"""Work on several cores, with results that do not depend on how many there are."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")

_MOST_THREADS = 4
"""Between numpy's calls only one thread runs at a time, so more gain nothing."""

_WAKE_SECONDS = 0.1
"""On Windows, Ctrl-C does not end a wait that has no time limit."""

_worker = threading.local()


def in_parallel(function: Callable[[A], B], items: Iterable[A]) -> list[B]:
    """`function` of each item, in their order. The first failure in that order is raised."""
    listed = list(items)
    threads = min(_cores(), _MOST_THREADS, len(listed))
    if threads <= 1:
        return [function(item) for item in listed]
    abandoned = threading.Event()

    def work(item: A) -> B:
        _worker.abandoned = abandoned
        return function(item)

    pool = ThreadPoolExecutor(threads, thread_name_prefix="energyproc")
    try:
        futures = [pool.submit(copy_context().run, work, item) for item in listed]
        return [_result(future) for future in futures]
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def while_wanted(steps: Iterable[A]) -> Iterator[A]:
    """The steps of a long task of `in_parallel`, which ends after Ctrl-C or a failure.

    Only the main thread hears Ctrl-C, and it waits for the others to end.
    """
    abandoned = getattr(_worker, "abandoned", None)
    for step in steps:
        if abandoned is not None and abandoned.is_set():
            raise CancelledError
        yield step


def _result(future: Future[B]) -> B:
    while not future.done():
        wait([future], _WAKE_SECONDS)
    return future.result()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
