"""Time limits, and the event that brings them all forward."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from time import perf_counter

_stop: ContextVar[Event | None] = ContextVar("stop", default=None)


@contextmanager
def stopping_on(event: Event | None) -> Iterator[None]:
    """Within this block, the thread's clocks have no time left once an event is set."""
    token = _stop.set(event or _stop.get())
    try:
        yield
    finally:
        _stop.reset(token)


def can_be_stopped() -> bool:
    return _stop.get() is not None


def is_stopped() -> bool:
    event = _stop.get()
    return event is not None and event.is_set()


class Clock:
    """Counts from its creation towards an optional limit in seconds."""

    def __init__(self, limit: float | None) -> None:
        self._start = perf_counter()
        self.limit = limit

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    @property
    def left(self) -> float | None:
        if is_stopped():
            return 0.0
        return None if self.limit is None else max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.left == 0
