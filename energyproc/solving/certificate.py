"""What `certify` proves of a plan."""

from typing import TYPE_CHECKING

import attrs
from attrs import frozen

from energyproc._pickles import public

if TYPE_CHECKING:
    import pandas as pd


@public
@frozen
class Certificate:
    """What `certify` proved about a plan, provided that the sampling model is right.

    Attributes:
        level: The reliability that was asked for, as a probability.
        confidence: The probability with which each of the two bounds holds.
        lower_bound: A lower bound on the plan's true reliability. It is at least `level`.
        draws: The number of fresh draws behind that bound.
        covered: How many of those draws the plan covered.
        attempts: How many plans were tested.
        objective: The plan's objective on those draws.
        optimum_bound: No plan that truly reaches `level` has a lower objective. `None` if it was
            not asked for, if the time ran out, or if replication does not bound this kind of
            problem.
        cost_gap: An upper bound on the plan's true objective less the true optimum, or `None`.
    """

    level: float
    confidence: float
    lower_bound: float
    draws: int
    covered: int
    attempts: int
    objective: float
    optimum_bound: float | None = None
    cost_gap: float | None = None

    def to_frame(self) -> "pd.DataFrame":
        """The figures as one row."""
        import pandas as pd

        return pd.DataFrame([attrs.asdict(self)])
