"""What the driver asks of a backend."""

import copy
import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from types import MappingProxyType
from typing import ClassVar, Literal, Self

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.program import Program
from energyproc.errors import InputError

Status = Literal["optimal", "stopped", "infeasible", "unbounded", "infeasible_or_unbounded"]

Option = bool | int | float | str
Options = Mapping[str, Option]
"""A solver's own parameters, by its own names for them."""

solver_log = logging.getLogger("energyproc.solver")
"""Takes a solver's own output, at the level INFO. `Problem.solve(log=True)` turns it on."""
solver_log.setLevel(logging.WARNING)

LONG = 20_000
"""The variables of a long horizon, from which on a plain simplex method is slow."""


@frozen
class Capabilities:
    """What a backend can do. A problem that needs more is refused before it is solved.

    Attributes:
        integers: It solves programs with integer variables.
        duals: It gives the duals of a linear program. Cuts are far faster with them.
        time_limit: It stops at a time limit.
        proves_gap: Given time, it reaches any gap on a program with integers.
    """

    integers: bool = True
    duals: bool = False
    time_limit: bool = True
    proves_gap: bool = True


@frozen
class Limits:
    """When a backend may stop.

    Attributes:
        gap: Stop once `(objective - bound) / max(1, abs(objective))` is this small.
        seconds: Stop after this long. `None` means that there is no time limit.
    """

    gap: float = 1e-4
    seconds: float | None = None


@frozen(eq=False)
class Result:
    """A backend's answer.

    Attributes:
        status: `"optimal"` within the gap, `"stopped"` short of it, or why there is no optimum.
        values: The best solution found, if any.
        bound: A proven lower bound on the objective, offset included.
        duals: For a linear program, how fast the objective rises with each row's bound.
    """

    status: Status
    values: Array | None = None
    bound: float = -np.inf
    duals: Array | None = None


class Backend(ABC):
    """A solver. It writes nothing to stdout, and lets Ctrl-C through as `KeyboardInterrupt`.

    Its own output goes to the logger `energyproc.solver`, if that is enabled for INFO.
    """

    name: ClassVar[str]
    capabilities: ClassVar[Capabilities] = Capabilities()

    def load(self) -> None:  # noqa: B027
        """Import the solver. An `ImportError` marks the backend as unusable."""

    def with_options(self, options: Options) -> "Backend":
        """A copy of this backend that passes options on to its solver.

        Args:
            options: The solver's own parameters, by its own names for them.

        Raises:
            InputError: An option is unknown. By default all are.
        """
        raise InputError(f"The backend {self.name!r} takes no options. Leave them out.")

    @abstractmethod
    def solve(self, program: Program, limits: Limits) -> Result:
        """Minimise a program.

        Args:
            program: The variables, rows and objective, as arrays.
            limits: The gap and the time at which to stop.

        Returns:
            The status, with the best solution and bound that were found.

        Raises:
            BackendError: The solver failed.
        """

    def shared_setup(self) -> AbstractContextManager[object]:
        """While this is open, the thread's solves may share what is slow to set up."""
        return nullcontext()


class Configurable(Backend):
    """What the built-in backends share: options, each tried out before any real work."""

    options: Options = MappingProxyType({})

    def with_options(self, options: Options) -> Self:
        for name, value in options.items():
            if self._is_money(name):
                raise InputError(
                    f"The backend {self.name!r} refuses the option {name!r}: it is an amount of "
                    "money, and the solver's objective is not in your units. To stop early, give "
                    "solve a gap or a time_limit."
                )
            self._try(name, value)
        configured = copy.copy(self)
        configured.options = {**self.options, **options}
        return configured

    @abstractmethod
    def _is_money(self, name: str) -> bool:
        """Whether the solver compares an option with its objective."""

    @abstractmethod
    def _try(self, name: str, value: Option) -> None:
        """Raise `_refusal` unless the solver takes an option."""

    def _refusal(self, name: str, value: Option, cause: object) -> InputError:
        return InputError(
            f"The backend {self.name!r} refuses the option {name!r} = {value!r} ({cause}). Check "
            "its name and its value in the solver's own manual."
        )
