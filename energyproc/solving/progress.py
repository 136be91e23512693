"""How far a solve has come."""

from typing import Any

import numpy as np
from attrs import frozen

from energyproc._pickles import public


def relative_gap(objective: float, bound: float) -> float:
    if objective == np.inf:
        return np.inf
    return max(0.0, objective - bound) / max(1.0, abs(objective))


@public
@frozen
class Progress:
    """The state of a running solve, which `Problem.solve` passes to its `progress` function.

    Attributes:
        time: The seconds since the solve began.
        objective: The objective of the best verified plan so far.
        bound: The best lower bound on the objective so far.
    """

    time: float
    objective: float
    bound: float

    @property
    def gap(self) -> float:
        """The relative gap so far, `(objective - bound) / max(1, abs(objective))`."""
        return relative_gap(self.objective, self.bound)


@public
class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that a solve or a study raises on Ctrl-C, with the work done so far.

    Args:
        partial: Of a solve, the best solution so far, or `None`. Of a study, its result with only
            the points that were finished. It is kept as the attribute `partial`.
    """

    def __init__(self, partial: Any) -> None:
        super().__init__("The work was interrupted. What was finished is in .partial.")
        self.partial = partial
