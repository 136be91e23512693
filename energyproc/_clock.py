"""Time limits."""

from time import perf_counter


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
        return None if self.limit is None else max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.left == 0
