"""What is already agreed, or already delivered."""

from collections.abc import Iterable, Iterator, Mapping

import attrs
import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import MARKET, Decision
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Constraint, Source, Wrapper
from energyproc.domain.sources.hedges import Forward
from energyproc.domain.sources.shaped import Shaped
from energyproc.domain.value import Value
from energyproc.errors import InputError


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

    def violations(self, decision: Decision, outcome: Evaluation) -> Iterator[str]:
        if self.size is not None and not all(
            np.isclose(v, self.size, 1e-9, 1e-9) for v in sizes(decision).values()
        ):
            yield f"{checks.owner(self)}: the plan changes its size from {self.size:g}."
        elif not isinstance(self.source, Forward):  # whose own range knows no sale, nor odd lots
            yield from self.source.violations(as_signed(decision), outcome)

    def binding(self, outcome: Evaluation) -> Iterable[str]:
        return () if isinstance(self.source, Shaped) else self.source.binding(outcome)


def as_signed(decision: Decision) -> Decision:
    return attrs.evolve(decision, signed=True)


def sizes(decision: Decision) -> dict[str, Array]:
    """A decision's figures that are single numbers."""
    return {key: value for key, value in decision.values.items() if not value.ndim}


def agreement(source: Source) -> Source:
    """A source without its `Held`."""
    return source.source if isinstance(source, Held) else source


@frozen(eq=False, repr=False)
class Kept(Value, Constraint):
    """Figures of an earlier plan that stay as they are.

    Each is under its source and its name: `"volume"`, `"sold"`, or a key of `Decision.values`. An
    array holds the first periods.
    """

    figures: Mapping[str, Mapping[str, Array]]

    def violations(self, outcome: Evaluation) -> Iterator[str]:
        for name, kept in self.figures.items():
            decision = outcome.plan.decisions[name]
            now = {
                **decision.values,
                "volume": decision.volume,
                "sold": decision.sold + 0 * decision.volume,
            }
            for key, old in kept.items():
                new = now[key][: len(old)] if old.ndim else now[key]
                if (checks.exceeds(new, old) | checks.exceeds(old, new)).any():
                    yield f"The {key} of {name!r} differs from what was already planned."

    def __repr__(self) -> str:
        return "what was already planned"
