"""A source with a decision, and what numpy says of the two on some scenarios."""

from collections.abc import Iterable, Iterator

import attrs
import numpy as np

import energyproc as ep
from energyproc._arrays import Array
from energyproc.domain.site.meter import Batch
from energyproc.domain.sources.base import dated_charge
from energyproc.testing._common import assert_same
from energyproc.testing._plans import Space


@attrs.frozen(eq=False)
class Figures:
    """What a source says of a decision. Arrays start with the scenarios, unless they are means."""

    source: ep.Source
    decision: ep.Decision
    scenarios: ep.ScenarioSet

    @property
    def charge(self) -> Array:
        axes = self.scenarios.grid.axes
        return axes.expand(axes.lift(self.source.charge(self.decision, self.scenarios), 0))

    @property
    def charge_by_period(self) -> Array | None:
        parts = dated_charge(self.source, self.decision, self.scenarios)
        return None if parts is None else self.scenarios.grid.axes.expand(parts)

    @property
    def delivered(self) -> Array:
        axes = self.scenarios.grid.axes
        return axes.expand(axes.lift(self.source.delivered(self.decision, self.scenarios), 2))

    @property
    def delivered_by_interval(self) -> Array:
        flow = self.source.delivered_by_interval(self.decision, self.scenarios)
        return Batch(self.scenarios).written(flow)

    @property
    def fixed_price_volume(self) -> Array | None:
        volume = self.source.fixed_price_volume(self.decision, self.scenarios)
        if volume is None:
            return None
        return self.scenarios.horizon.cells(np.asarray(volume, float), "fixed_price_volume")

    @property
    def expected_charge(self) -> float:
        return float(self.scenarios.probability @ self.charge)

    @property
    def expected_energy(self) -> float:
        return float(self.scenarios.probability @ self.delivered.sum(axis=(1, 2)))

    def on(self, scenarios: ep.ScenarioSet) -> "Figures":
        """The same decision on other scenarios."""
        return Figures(self.source, self.decision, scenarios)

    def assert_like(self, other: "Figures", when: str, cause: str) -> None:
        """Fail unless the two agree in all that both know."""
        for name in ("delivered", "charge", "charge_by_period", "fixed_price_volume"):
            mine, theirs = getattr(self, name), getattr(other, name)
            if mine is not None and theirs is not None:
                assert_same(mine, theirs, f"{name} changes {when}", cause)


@attrs.frozen(eq=False)
class Trial(Figures):
    """A decision that the source's lowering made, with the model and its variables."""

    problem: ep.Problem
    space: Space
    values: Array
    is_fullest: bool
    """Whether it takes the most that is on offer."""

    @property
    def extent(self) -> float:
        return float(self.space.extent(self.source.name).at(self.values))


def backup_for(source: ep.Source) -> ep.Source:
    """Another source, which can cover any demand."""
    market = ep.Market(1e4)
    return ep.SelfProducer("backup", 1e4, 60) if source.name == market.name else market


def trials(source: ep.Source, sets: Iterable[ep.ScenarioSet]) -> Iterator[Trial]:
    """On each set that the source accepts: the most of it, and a random corner."""
    for scenarios in sets:
        if (most := fullest(source, scenarios)) is None:
            continue
        yield most
        if (values := most.space.corner(np.random.default_rng(len(scenarios)))) is not None:
            decision = most.space.plan(values).decisions[source.name]
            yield attrs.evolve(most, decision=decision, values=values, is_fullest=False)


def fullest(source: ep.Source, scenarios: ep.ScenarioSet) -> Trial | None:
    """The most that can be taken of a source; `None` if it refuses the scenarios."""
    scenarios = scenarios.possible()
    try:
        problem = ep.Problem(scenarios, [source, backup_for(source)], reliability=())
        space = Space(problem)
    except ep.InputError:
        return None
    values = space.best(-space.extent(source.name))
    if values is None:
        return None
    decision = space.plan(values).decisions[source.name]
    return Trial(source, decision, scenarios, problem, space, values, is_fullest=True)
