"""The volumes that are already delivered, which a new plan cannot change."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.rules.base import Constraint
from energyproc.domain.value import Value

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@frozen(eq=False, repr=False)
class FixedPast(Value, Constraint):
    """Figures of an earlier plan that stay as they are.

    Each is under its source and its name: `"volume"`, `"sold"`, or a key of `Decision.values`. An
    array holds the first periods. `newcomers` are the offers that came since, and whose start
    rests on their earlier volumes being 0.
    """

    figures: Mapping[str, Mapping[str, Array]]
    newcomers: tuple[str, ...] = ()

    def carried_over(self, names: Sequence[str]) -> None:
        """A later plan has a longer past of its own."""

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        for name, kept in self.figures.items():
            decision = outcome.plan.decisions[name]
            sold = np.broadcast_to(decision.sold, decision.volume.shape)
            now = {**decision.values, "volume": decision.volume, "sold": sold}
            for key, old in kept.items():
                new = now[key][: len(old)] if old.ndim else now[key]
                if (checks.exceeds(new, old) | checks.exceeds(old, new)).any():
                    yield f"The {key} of {name!r} differs from what was already planned."

    def __repr__(self) -> str:
        return "what was already planned"
