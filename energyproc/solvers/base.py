"""What the driver asks of a backend."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.program import Program

Status = Literal["optimal", "stopped", "infeasible", "unbounded", "infeasible_or_unbounded"]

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
    """Stop at `(objective - bound) / max(1, abs(objective)) <= gap`, or after `seconds`."""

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
    """A solver. It writes nothing to stdout, and lets Ctrl-C through as `KeyboardInterrupt`."""

    name: ClassVar[str]
    capabilities: ClassVar[Capabilities] = Capabilities()

    def load(self) -> None:  # noqa: B027
        """Import the solver. An `ImportError` marks the backend as unusable."""

    @abstractmethod
    def solve(self, program: Program, limits: Limits) -> Result:
        """Minimise a program. Raise `BackendError` if the solver fails."""
