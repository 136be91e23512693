"""Finding a backend, and calling it against the clock."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import get_args

import numpy as np

from energyproc._clock import Clock
from energyproc._registry import registry
from energyproc.algebra.program import Program
from energyproc.algebra.units import Rescaled
from energyproc.domain import checks
from energyproc.domain.value import plain
from energyproc.errors import BackendError, InputError, suggest
from energyproc.solvers.base import Backend, Limits, Options, Result, Status, solver_log


def backends() -> list[str]:
    """The names of the backends that can be used here."""
    usable = []
    for name in registry.named("backends"):
        try:
            usable.append(find_backend(name).name)
        except BackendError:
            continue
    return usable


class Finished(Exception):
    """The gap is proved or the time is up: unwind the search from wherever it is."""


class _UnknownBackendError(InputError, BackendError):
    """Both a wrong argument and a missing solver."""


def find_backend(wanted: str | Backend, options: Options | None = None) -> Backend:
    """The backend of a name, or one that is given; loaded, and with any options."""
    known: dict[str, Backend] = registry.named("backends")
    if not isinstance(wanted, Backend) and not (isinstance(wanted, str) and wanted in known):
        raise _UnknownBackendError(
            f"There is no backend {wanted!r}. {suggest(wanted, backends())}{registry.failures()}"
        )
    backend = wanted if isinstance(wanted, Backend) else known[wanted]
    try:
        backend.load()
    except ImportError as error:
        raise BackendError(f"The backend {backend.name!r} cannot be loaded: {error}") from error
    if options is not None:
        checks.instance(options, "solve: options", Mapping, "{'limits/nodes': 1000}")
    return backend.with_options({k: plain(v) for k, v in options.items()}) if options else backend


@contextmanager
def solver_output(is_wanted: bool) -> Iterator[None]:
    """Let the solver's log through. It goes to stderr unless logging has been set up."""
    if not is_wanted:
        yield
        return
    level, handler = solver_log.level, logging.StreamHandler()
    solver_log.setLevel(logging.INFO)
    if not solver_log.hasHandlers():
        solver_log.addHandler(handler)
    try:
        yield
    finally:
        solver_log.removeHandler(handler)
        solver_log.setLevel(level)


class Runner:
    """A backend and a clock, shared by every solve for one answer."""

    def __init__(self, backend: Backend, time_limit: float | None) -> None:
        if time_limit is not None and not backend.capabilities.time_limit:
            raise BackendError(
                f"The backend {backend.name!r} cannot stop at a time limit. "
                "Leave time_limit out, or use backend='scip'."
            )
        self.backend, self.clock = backend, Clock(time_limit)
        self.timings: dict[str, float] = defaultdict(float)

    def check(self, program: Program) -> None:
        """Refuse a program that the backend cannot solve."""
        if program.integer.any() and not self.backend.capabilities.integers:
            raise BackendError(
                f"The problem needs integer variables, which the backend {self.backend.name!r} "
                "does not support. Use backend='scip'."
            )

    def solve(self, program: Program, gap: float = 0, *, overtime: bool = False) -> Result:
        """One solve. With `overtime` it may pass the limit a little, to finish a plan in hand."""
        self.check(program)
        seconds = self.clock.left
        if seconds is not None and self.clock.limit is not None and overtime:
            seconds = max(seconds, 1 + self.clock.limit / 4)
        if seconds == 0:
            return Result("stopped")
        solver_log.info(
            "At %.2f s, %s is given %r.", self.clock.elapsed, self.backend.name, program
        )
        with self.timed("integer solves" if program.integer.any() else "linear solves"):
            rescaled = Rescaled.of(program)
            result = self.backend.solve(rescaled.program, Limits(gap, seconds))
        if not isinstance(result, Result) or result.status not in get_args(Status):
            raise BackendError(f"The backend {self.backend.name!r} gave {result!r}, not a Result.")
        values = result.values
        if (result.status == "optimal" and values is None) or (
            values is not None and (values.shape != program.lower.shape or np.isnan(values).any())
        ):
            raise BackendError(f"The backend {self.backend.name!r} gave no usable values.")
        return Result(
            result.status,
            None if values is None else rescaled.values(values),
            result.bound * rescaled.objective_unit,
            None if result.duals is None else rescaled.duals(result.duals),
        )

    @contextmanager
    def timed(self, step: str) -> Iterator[None]:
        """Book time to a step, less what steps within it book."""
        start = self.clock.elapsed - sum(self.timings.values())
        try:
            yield
        finally:
            spent = self.clock.elapsed - sum(self.timings.values()) - start
            self.timings[step] += spent
