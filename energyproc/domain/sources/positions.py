"""Agreements that are already signed, and names that are already taken."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision, sizes
from energyproc.domain.sources.wrapper import Wrapper
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value, extended
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
@frozen(eq=False, repr=False)
class Held(Value, Wrapper):
    """An agreement that is already signed. Its cost is in the bill, and the plan cannot drop it.

    Args:
        source: The agreement. A `Contract` keeps its volumes free within its terms.
        size: The MW of a `Forward`, or the share of a `PPA` or a `FullSupply`. A sale is a negative
            MW. It may be left out if the agreement has only one size, or none.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"], hours=744)
        scenarios = ep.ScenarioSet(horizon, demand=ep.MW(3), buy_price=90)
        held = ep.Held(ep.Forward("old", price=120, max_mw=2), size=2)
        problem = ep.Problem(scenarios, [held, ep.Market()], reliability=ep.ExpectedDemand())
        assert round(problem.solve().objective) == 744 * (2 * 120 + 1 * 90)
        ```
    """

    source: Source = field(
        validator=checks.validator(checks.instance, kind=Source, example="Forward(...)")
    )
    size: float | None = field(
        default=None, validator=checks.validator(checks.number, optional=True)
    )

    def __attrs_post_init__(self) -> None:
        if self.source.is_held or self.source.is_market:
            raise InputError(
                f"{checks.owner(self)}: only an agreement can be held. Give it as it is."
            )
        object.__setattr__(self, "size", self.source.size_to_hold(self.size))

    @property
    def is_offer(self) -> bool:
        return False

    @property
    def is_held(self) -> bool:
        return True

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        return self.source.charge(self._passed_on(decision), scenarios)

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike | None:
        return self.source.charge_by_period(self._passed_on(decision), scenarios)

    def starting_at(self, period: int, horizon: Horizon) -> "Held":
        """It stays as it is, since what is already signed has delivered in the past too."""
        return self

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        planned = list(sizes(decision).values())
        if self.size is not None and not np.allclose(planned, self.size, rtol=1e-9, atol=1e-9):
            yield f"{checks.owner(self)}: the plan changes its size from {self.size:g}."
        else:
            yield from super().violations(decision, outcome)

    def binding(self, outcome: "Evaluation") -> Iterable[str]:
        return self.source.binding(outcome)

    def _passed_on(self, decision: Decision) -> Decision:
        return attrs.evolve(decision, signed=True)


@extended
@frozen
class Placeholder(Source):
    """Has the name of a decision that no source answers for, so that constraints can name it.

    That is a site's plant, whose cost is in the site's bill, or an offer that a saved plan passed
    over.
    """

    name: str
    is_installed: bool = False

    @property
    def is_offer(self) -> bool:
        return not self.is_installed

    @property
    def is_held(self) -> bool:
        return self.is_installed

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> float:
        return 0.0

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        return ()


def settled_decision(held: Held, scenarios: ScenarioSet) -> Decision | None:
    """What every plan does with a held agreement; `None` if its volumes are still free."""
    if held.size is None:
        return None
    decision = held.decision_at(held.size, scenarios)
    return None if decision is None else attrs.evolve(decision, signed=False)


def greatest_share(supplier: Source) -> float | None:
    """The share of the load that a supplier holds, or else the most that it offers."""
    return supplier.size if isinstance(supplier, Held) else supplier.greatest_size


def agreement(source: Source) -> Source:
    """A source without its `Held`."""
    return source.source if isinstance(source, Held) else source


def holdings_among(sources: Iterable[Source]) -> list[Held]:
    return [source for source in sources if isinstance(source, Held)]
