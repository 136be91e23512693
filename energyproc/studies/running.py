"""Running independent tasks, here or on an executor, with progress and a clean stop."""

import logging
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any, Generic, TypeVar

from attrs import frozen

from energyproc._registry import registry
from energyproc.solving.progress import Interrupted

T = TypeVar("T")
log = logging.getLogger(__name__)

_RETRIES = 2


@frozen
class _Module:
    """Modules do not pickle, so a worker imports its own."""

    name: str


@frozen
class _Parcel(Generic[T]):
    """A value that can be sent to another process even if it holds a lambda."""

    content: T

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return _unpacked, (pickle.dumps(self.content),)
        except (pickle.PicklingError, AttributeError):
            import cloudpickle

            return _unpacked, (cloudpickle.dumps(self.content),)


def _unpacked(content: bytes) -> _Parcel[Any]:
    return _Parcel(pickle.loads(content))


def _run(task: "_Parcel[_Task[T]]") -> _Parcel[T]:
    return _Parcel(task.content.run())


@frozen
class _Task(Generic[T]):
    """A call, with the plugins that were registered and blocked where it was made."""

    work: Callable[[], T]
    plugins: Mapping[str, object]
    blocked: frozenset[str]

    @classmethod
    def of(cls, work: Callable[[], T]) -> "_Task[T]":
        local, blocked = registry.settings()
        plugins = {
            n: _Module(p.__name__) if isinstance(p, ModuleType) else p for n, p in local.items()
        }
        return cls(work, plugins, frozenset(blocked))

    def run(self) -> T:
        plugins = {
            name: import_module(plugin.name) if isinstance(plugin, _Module) else plugin
            for name, plugin in self.plugins.items()
        }
        with registry.adopting(plugins, self.blocked):
            return self.work()


@contextmanager
def progress_bar(title: str, total: int | None) -> Iterator[Callable[..., None]]:
    """Yield a function that advances a bar on stderr. Nothing shows unless that is a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.file.isatty():  # even a disabled bar ends with a blank line in older rich
        yield lambda *_: None
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total)
        yield lambda description=title: bar.update(task, advance=1, description=description)


def run_all(
    title: str,
    tasks: Sequence[Callable[[], T]],
    executor: Executor | None,
    partial: Callable[[dict[int, T]], object],
) -> dict[int, T]:
    """Each task's result by its place. On Ctrl-C, raise `Interrupted` with `partial(finished)`."""
    done: dict[int, T] = {}
    try:
        with progress_bar(title, len(tasks)) as advance:
            results = (
                enumerate(task() for task in tasks)
                if executor is None
                else _spread(tasks, executor)
            )
            for place, result in results:
                done[place] = result
                advance()
    except KeyboardInterrupt:
        raise Interrupted(partial(dict(sorted(done.items())))) from None
    return dict(sorted(done.items()))


def _spread(tasks: Sequence[Callable[[], T]], executor: Executor) -> Iterator[tuple[int, T]]:
    """Results as they come. What a lost worker held is sent again, and in the end run here."""
    pending: dict[Future[_Parcel[T]], tuple[int, int]] = {}
    left_over: list[int] = []

    def send(place: int, attempt: int) -> None:
        try:
            if attempt <= _RETRIES:
                pending[executor.submit(_run, _Parcel(_Task.of(tasks[place])))] = place, attempt
                return
        except BrokenExecutor:
            pass
        left_over.append(place)

    try:
        for place in range(len(tasks)):
            send(place, 0)
        while pending:
            for future in wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done:
                place, attempt = pending.pop(future)
                error = None if future.cancelled() else future.exception()
                if future.cancelled() or _is_lost_worker(error):
                    log.warning("A worker was lost, so its task runs again.")
                    send(place, attempt + 1)
                else:
                    yield place, future.result().content
    finally:
        for future in pending:
            future.cancel()
    for place in left_over:
        yield place, tasks[place]()


def _is_lost_worker(error: BaseException | None) -> bool:
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"  # Dask's
