"""Constraints that studies add to a problem, to ask what would be otherwise."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from attrs import frozen

from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.constraints import OnSources

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@frozen
class Forced(OnSources):
    """Like `Required`, but it may deliver nothing, and one branch of a `Later` will do."""

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        in_force = outcome.in_force
        return (f"{name!r} is not signed." for name in self.sources if name not in in_force)


@frozen
class Unsigned(Constraint):
    """None of the named agreements is signed."""

    names: tuple[str, ...]

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        return (f"{name!r} is signed." for name in self.names if name in outcome.plan.contracts)


@frozen
class MayBet(Constraint):
    """The named hedges may be signed beside a fixed price, as required ones may. None must be."""

    names: tuple[str, ...]

    @property
    def required_sources(self) -> tuple[str, ...]:
        return self.names

    def violations(self, outcome: "Evaluation") -> Iterable[str]:
        return ()

    def lower(self, context: object) -> bool:
        return True
