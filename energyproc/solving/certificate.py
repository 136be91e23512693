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
    """What is known of a plan under the sampling model. It says nothing of the model's truth.

    Attributes:
        level: The reliability that was asked for.
        confidence: The probability with which each of the two bounds holds.
        lower_bound: On the plan's true reliability; at least `level`.
        draws: The fresh draws behind that bound.
        covered: How many of them the plan covered.
        attempts: How many plans were tested.
        objective: The plan's objective on those draws.
        optimum_bound: No plan that truly reaches `level` has a lower objective. `None` if it was
            not asked for, or if replication does not bound this kind of problem.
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
