"""What a source must be able to do in plain numpy, and what it says about itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.component import Component
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.decision import Decision
from energyproc.domain.time.horizon import Horizon

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
class Source(Component, ABC):
    """Something that delivers energy. A subclass has a `name` that is unique in its problem."""

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def name(self) -> str: ...

    own_production: ClassVar[bool] = False
    """Whether its output may be sold on the market."""

    limit_name: ClassVar[str] = "an upper limit"
    """What to set if more of this source lowers the cost without end."""

    @property
    def follows_demand(self) -> bool:
        """Whether it delivers a share of the load. All such shares add up to at most 1."""
        return False

    @abstractmethod
    def charge(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        """What the decision costs: a number, or one for each scenario."""

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        """The energy delivered: (periods, blocks), or one such array for each scenario."""
        return decision.volume

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        """The energy delivered in each interval. By default, each cell's comes evenly."""
        return scenarios.intervals.even(
            scenarios.grid.axes.lift(self.delivered(decision, scenarios), 2)
        )

    @abstractmethod
    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        """A sentence for each term of this source that the decision breaks."""

    def tidy(self, decision: Decision) -> Decision:
        """A plainer decision, which is adopted if it is just as good."""
        return decision if decision.volume.any() else attrs.evolve(decision, signed=False)


class Wrapper(Source):
    """Another source on changed terms. To the rest of the problem, it is of that source's kind."""

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def source(self) -> Source: ...

    @property
    def name(self) -> str:
        return str(getattr(self.source, "name", None))  # a message may ask before it is checked

    @property
    def own_production(self) -> bool:  # type: ignore[override]
        return self.source.own_production

    @property
    def limit_name(self) -> str:  # type: ignore[override]
        return self.source.limit_name

    @property
    def follows_demand(self) -> bool:
        return self.source.follows_demand

    @property
    def allows_cuts(self) -> bool:
        return self.source.allows_cuts

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.source.validate(scenarios, sources)


def outside(
    source: Source, horizon: Horizon, volume: Array, low: ArrayLike, high: ArrayLike
) -> Iterator[str]:
    """A sentence if a source's volume leaves its range in some cell."""
    wrong = checks.exceeds(volume, high) | checks.exceeds(low, volume)
    if wrong.any():
        cell = wrong.argmax()
        least, most = (np.broadcast_to(limit, horizon.shape).flat[cell] for limit in (low, high))
        yield (
            f"{checks.owner(source)}: {volume.flat[cell]:.9g} MWh in {horizon.label(cell)} "
            f"is outside {least:.9g} to {most:.9g}."
        )


def reached(source: Source, volume: Array, limit: Array, name: str) -> Iterator[str]:
    """A sentence if a source's volume is at a non-zero limit in some cells."""
    cells = int((np.isclose(volume, limit, rtol=1e-7) & (limit > 0)).sum())
    if cells:
        yield f"{checks.owner(source)} is at its {name} in {cells} of {volume.size} cells."
