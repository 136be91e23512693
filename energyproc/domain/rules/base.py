"""What a constraint and a reliability rule must be able to do in plain numpy."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Self

from energyproc._arrays import Array, Mask
from energyproc._pickles import public
from energyproc.domain.component import Component
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import Horizon

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


class Condition(Component):
    """What constraints and reliability rules share."""

    __slots__ = ()

    def raised_by(self, amount: Array) -> "Self | None":
        """The same with its bound raised; `None` if it has no bound that can move by degrees.

        `Solution.shadow_price` asks for it, and for an attribute `bound`, whose shape `amount` has.
        """
        return None


@public
class Constraint(Condition, ABC):
    """A condition on the plan as a whole."""

    __slots__ = ()

    @property
    def required_sources(self) -> tuple[str, ...]:
        """The agreements that the buyer wants signed, whatever they cost."""
        return ()

    @abstractmethod
    def violations(self, outcome: "Evaluation") -> Iterable[str]:
        """A sentence for each way in which the evaluated plan breaks this."""

    def carried_over(self, names: Sequence[str]) -> "Constraint | None":
        """This constraint in a later plan that has only the named sources; `None` if it lapses."""
        return self


@public
class ReliabilityRule(Condition, ABC):
    """A statement of how well demand must be covered."""

    __slots__ = ()

    @abstractmethod
    def violations(self, outcome: "Evaluation") -> Iterable[str]:
        """A sentence for each way in which the evaluated plan falls short."""

    def explain(self, scenarios: ScenarioSet, most: Array) -> str | None:
        """Why a supply of at most `most` in each cell cannot meet this rule, if it cannot."""
        return None

    def _cells(self, horizon: Horizon) -> Mask:
        """The cells whose cover it asks for."""
        return horizon.select(None)

    def _achieved(self, outcome: "Evaluation") -> str | None:
        """How well a plan meets it, in words, if the plan's own reliability does not say that."""
        return None

    def _pinned(self, outcome: "Evaluation") -> "ReliabilityRule":
        """A convex rule that is the same near a plan, for prices that must be quick to find."""
        return self
