"""What every part of a problem can do."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from energyproc.domain import checks
from energyproc.domain.scenarios.scenario_set import ScenarioSet

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation
    from energyproc.domain.sources.base import Source


class Component:
    """A part of a problem.

    A subclass may define `lower(self, context)` in place of a hook. It returns what the hook would.
    """

    __slots__ = ()

    @property
    def allows_cuts(self) -> bool:
        """False asks for the whole problem as a single model, with no rows held back."""
        return True

    def validate(self, scenarios: ScenarioSet, sources: Sequence["Source"]) -> None:
        """Check that this fits the problem that it is being put into.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.
            sources: All the sources of that problem.

        Raises:
            InputError: It does not fit.
        """

    def binding(self, outcome: "Evaluation") -> Iterable[str]:
        """Say which of this component's limits hold the plan back.

        Args:
            outcome: The evaluation of the whole plan.

        Returns:
            A sentence for each limit that the plan reaches.
        """
        return ()


class AtLimit(str):
    """A sentence of `binding` that keeps its parts, so that a report can put it in other words.

    Attributes:
        subject: The source or the risk measure that is at a limit.
        argument: The name of that limit, such as "max_volume".
        extent: How much it is, or where it is reached.
    """

    subject: Component
    argument: str
    extent: str

    @classmethod
    def of(cls, subject: Component, argument: str, extent: str, who: str = "") -> "AtLimit":
        sentence = cls(f"{who or checks.owner(subject)} is at its {argument} {extent}.")
        sentence.subject, sentence.argument, sentence.extent = subject, argument, extent
        return sentence


def lowers_itself(component: Component) -> bool:
    return callable(getattr(component, "lower", None))
