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
        """The same condition with its bound raised.

        `Solution.shadow_price` asks for it, and for an attribute `bound`.

        Args:
            amount: What to add to the bound, in the shape and the unit of `bound`.

        Returns:
            The changed condition, or `None` if it has no bound that can move by degrees.
        """
        return None


@public
class Constraint(Condition, ABC):
    """A condition on the plan as a whole. A subclass defines `violations`."""

    __slots__ = ()

    @property
    def required_sources(self) -> tuple[str, ...]:
        """The agreements that the buyer wants signed, whatever they cost."""
        return ()

    @abstractmethod
    def violations(self, outcome: "Evaluation") -> Iterable[str]:
        """Check a plan against this constraint.

        Args:
            outcome: The evaluation of the whole plan.

        Returns:
            A sentence for each way in which the plan breaks it.
        """

    def carried_over(self, names: Sequence[str]) -> "Constraint | None":
        """This constraint as it applies to a later plan. `Problem.replan` asks for it.

        Args:
            names: The names of the sources that the later plan still has.

        Returns:
            The constraint for that plan, or `None` if it lapses.
        """
        return self


@public
class ReliabilityRule(Condition, ABC):
    """A statement of how well demand must be covered. A subclass defines `violations`."""

    __slots__ = ()

    @abstractmethod
    def violations(self, outcome: "Evaluation") -> Iterable[str]:
        """Check a plan against this rule.

        Args:
            outcome: The evaluation of the whole plan.

        Returns:
            A sentence for each way in which the plan falls short.
        """

    def explain(self, scenarios: ScenarioSet, most: Array) -> str | None:
        """Say why the sources cannot meet this rule, for the message of an `InfeasibleError`.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.
            most: The most MWh that all sources together can deliver, (periods, blocks).

        Returns:
            The reason and what would help, or `None` if that supply may be enough.
        """
        return None

    def asked_cells(self, horizon: Horizon) -> Mask:
        """The cells whose cover it asks for. By default it asks for all.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            A flag for each cell, (periods, blocks).
        """
        return horizon.select(None)

    def achieved_in_words(self, outcome: "Evaluation") -> str | None:
        """Say how well a plan meets it, for the summary.

        Args:
            outcome: The evaluation of the whole plan.

        Returns:
            A few words, or `None` if the plan's own reliability says that.
        """
        return None

    def pinned_at(self, outcome: "Evaluation") -> "ReliabilityRule":
        """A convex rule that is the same near a plan, which makes marginal costs quick to find.

        Args:
            outcome: The evaluation of the whole plan.

        Returns:
            That rule, or by default this one.
        """
        return self
