"""How far a solve has come."""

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
    """The state of a solve: seconds used, the best verified objective, and the bound."""

    time: float
    objective: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)
