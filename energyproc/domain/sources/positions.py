"""Agreements that are already signed."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source, Wrapper
from energyproc.domain.sources.decision import MARKET, Decision
from energyproc.domain.sources.hedges import Forward
from energyproc.domain.sources.shaped import Shaped
from energyproc.domain.value import Value
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
@frozen(eq=False, repr=False)
class Held(Value, Wrapper):
    """An agreement that is already signed. Its cost is in the bill, but it is no contract to sign.

    Args:
        source: The agreement. A `Contract` keeps its volumes free within its terms.
        size: The MW or share of a `Forward`, `PPA` or `FullSupply`. A sale is a negative MW.
    """

    source: Source = field(
        validator=checks.validator(checks.instance, kind=Source, example="Forward(...)")
    )
    size: float | None = field(
        default=None, validator=checks.validator(checks.number, optional=True)
    )

    def __attrs_post_init__(self) -> None:
        source, who = self.source, checks.owner(self)
        if isinstance(source, Held) or source.name == MARKET:
            raise InputError(f"{who}: only an agreement can be held. Give it as it is.")
        if not isinstance(source, Shaped):
            return
        least, most, _ = source.sizes()
        if self.size is None and least < most:
            raise InputError(f"{who} needs the {source.size_name} that was signed. Give size=.")
        object.__setattr__(self, "size", size := float(most if self.size is None else self.size))
        if not -most * isinstance(source, Forward) - 1e-9 <= size <= most + 1e-9:
            raise InputError(
                f"{who}: the size {size:g} is outside its range, up to max_{source.size_name} "
                f"{most:g}. Correct one of them."
            )

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        return self.source.charge(as_signed(decision), scenarios)

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        return self.source.delivered(as_signed(decision), scenarios)

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        return self.source.delivered_by_interval(as_signed(decision), scenarios)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        if self.size is not None and not all(
            np.isclose(v, self.size, 1e-9, 1e-9) for v in sizes(decision).values()
        ):
            yield f"{checks.owner(self)}: the plan changes its size from {self.size:g}."
        elif not isinstance(self.source, Forward):  # whose own range knows no sale, nor odd lots
            yield from self.source.violations(as_signed(decision), outcome)

    def binding(self, outcome: "Evaluation") -> Iterable[str]:
        return () if isinstance(self.source, Shaped) else self.source.binding(outcome)


def as_signed(decision: Decision) -> Decision:
    return attrs.evolve(decision, signed=True)


def sizes(decision: Decision) -> dict[str, Array]:
    """A decision's figures that are single numbers."""
    return {key: value for key, value in decision.values.items() if not value.ndim}


def agreement(source: Source) -> Source:
    """A source without its `Held`."""
    return source.source if isinstance(source, Held) else source
