"""A site simulated in every scenario, a few at a time so that little memory is needed."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from attrs import evolve, frozen

from energyproc._arrays import Array, Index
from energyproc._threads import in_parallel, while_wanted
from energyproc.domain.cache import Cache
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import MOST_VALUES, Shape, batches
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import Line
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.arrangements import Arrangement
from energyproc.domain.site.billing import Bill, Biller
from energyproc.domain.site.site import Site
from energyproc.errors import InputError

T = TypeVar("T")

MOST_FIGURES = 60_000_000
"""The most numbers in the bills that are simulated together, which take 480 MB."""

_BATCH = 1_000_000
"""Scenarios times intervals. In smaller batches, threads wait for each other between arrays."""

_BILLS: Cache[Bill] = Cache()


@frozen(eq=False)
class Simulation:
    """A site on a set of scenarios. Its bills lie on the scenario axes."""

    site: Site
    scenarios: ScenarioSet

    def bill(self, arrangement: Arrangement) -> Bill:
        return _BILLS.get(
            self._inputs(arrangement),
            lambda: self._simulate([arrangement])[0],
            variant=arrangement.plant_names,
        )

    def bills(self, arrangements: Sequence[Arrangement]) -> list[Bill]:
        """As `bill` for each, but in one pass over the scenarios."""
        self._check_size(arrangements)
        new = [a for a in arrangements if not _BILLS.has(self._inputs(a), a.plant_names)]
        for arrangement, bill in zip(new, self._simulate(new) if new else [], strict=True):
            _BILLS.put(self._inputs(arrangement), bill, variant=arrangement.plant_names)
        return [self.bill(arrangement) for arrangement in arrangements]

    def lines(self, arrangement: Arrangement) -> dict[str, list[Line]]:
        """The costs of `bill` as the lines of an invoice. That takes a pass of its own."""
        shape = (len(self.scenarios), len(self.scenarios.horizon.periods))
        some_scenarios = self._batches(np.arange(len(self.scenarios)))
        by_batch = self.by_batch(np.arange(shape[0]), lambda biller: biller.lines(arrangement))

        # A line that only some batches have is 0 in the others.
        joined: dict[tuple[str, int, str], tuple[Line, Array, Array]] = {}
        for some, lines_by_name in zip(some_scenarios, by_batch, strict=True):
            for name, lines in lines_by_name.items():
                for place, line in enumerate(lines):
                    empty = line, np.zeros(shape), np.zeros(shape)
                    _, amount, quantity = joined.setdefault((name, place, line.label), empty)
                    amount[some] = line.amount
                    quantity[some] = np.nan if line.quantity is None else line.quantity

        found = defaultdict(list)
        for (name, _, _), (line, amount, quantity) in joined.items():
            found[name].append(evolve(line, amount=amount, quantity=quantity))
        return found

    def imported(self, arrangement: Arrangement) -> Trace:
        """The import in each interval."""
        return self._trace(arrangement, None, lambda bill: bill.imported)

    def output(self, arrangement: Arrangement, plant: str) -> Trace:
        """A plant's output in each interval."""
        return self._trace(arrangement, plant, lambda bill: bill.output[plant])

    def _inputs(self, arrangement: Arrangement) -> list[object]:
        return [self.scenarios, self.site, *arrangement.suppliers]

    def _trace(
        self, arrangement: Arrangement, plant: str | None, by_cell: Callable[[Bill], Array]
    ) -> Trace:
        if (steps := trace.steps_of(self.scenarios.intervals.demand)) is None:
            return trace.constant(None, by_cell(self.bill(arrangement)))
        return trace.shaped(steps, _Flow(self, arrangement, plant))

    def by_batch(self, scenarios: Index, work: Callable[[Biller], T]) -> list[T]:
        """The result of some work on each few of some scenarios, in their order."""
        return in_parallel(
            lambda some: work(Biller(self.site, self.scenarios.take(some))),
            self._batches(scenarios),
        )

    def _batches(self, scenarios: Index) -> list[Index]:
        steps = trace.steps_of(self.scenarios.intervals.demand)
        intervals = len(steps) if steps else int(np.prod(self.scenarios.horizon.shape))
        return list(batches(scenarios, intervals, _BATCH))

    def _simulate(self, arrangements: Sequence[Arrangement]) -> list[Bill]:
        by_batch = self.by_batch(
            np.arange(len(self.scenarios)),
            lambda biller: [biller.bill(each) for each in while_wanted(arrangements)],
        )
        return [self._joined(parts) for parts in zip(*by_batch, strict=True)]

    def _joined(self, parts: Sequence[Bill]) -> Bill:
        def join(arrays: list[Array]) -> Array:
            whole = np.concatenate(arrays)
            whole.flags.writeable = False
            return whole.reshape(self.scenarios.grid.axes.shape + whole.shape[1:])

        return Bill(
            costs={name: join([part.costs[name] for part in parts]) for name in parts[0].costs},
            output={name: join([part.output[name] for part in parts]) for name in parts[0].output},
            imported=join([part.imported for part in parts]),
            exported=join([part.exported for part in parts]),
        )

    def _check_size(self, arrangements: Sequence[Arrangement]) -> None:
        periods, blocks = self.scenarios.horizon.shape
        by_cell = sum(2 + len(each.plants) for each in arrangements)
        by_period = sum(1 + len(each.names) + len(self.site.charges) for each in arrangements)
        figures = periods * (by_cell * blocks + by_period)
        if figures * len(self.scenarios) > MOST_FIGURES:
            raise InputError(
                f"Site: {len(arrangements):,} arrangements on {len(self.scenarios):,} scenarios "
                f"are more than the memory is meant to hold. Take at most "
                f"{MOST_FIGURES // figures:,} scenarios, or fewer suppliers and offers."
            )


@frozen(eq=False, repr=False)
class _Flow(Shape):
    """The import, or a plant's output. It is simulated when read, and kept if it is small."""

    simulation: Simulation
    arrangement: Arrangement
    plant: str | None

    @property
    def scenarios(self) -> int:
        return len(self.simulation.scenarios)

    @property
    def least(self) -> float:
        return 0.0 if self.plant is None else -np.inf

    def rows(self, scenarios: Index) -> Array:
        return self._simulated(scenarios) if self._kept is None else self._kept[scenarios]

    def take(self, scenarios: Index) -> Shape:
        some = evolve(self.simulation, scenarios=self.simulation.scenarios.take(scenarios))
        return evolve(self, simulation=some)

    @cached_property
    def _kept(self) -> Array | None:
        alike = 2 ** len(self.simulation.site.offers)  # a model holds one for each arrangement
        values = self.scenarios * len(self.simulation.scenarios.intervals.times)
        return None if alike * values > MOST_VALUES else self._simulated(np.arange(self.scenarios))

    def _simulated(self, scenarios: Index) -> Array:
        return np.concatenate(self.simulation.by_batch(scenarios, self._rows_of_batch))

    def _rows_of_batch(self, biller: Biller) -> Array:
        flows = biller.run(self.arrangement).flows
        in_time = flows.meter.imported if self.plant is None else flows.output[self.plant]
        assert biller.batch.steps is not None
        return np.take(in_time, biller.batch.steps.order, axis=1)
