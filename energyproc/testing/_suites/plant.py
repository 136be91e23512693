"""The conformance suite for a plant behind the meter."""

from collections.abc import Collection

import numpy as np

import energyproc as ep
from energyproc._arrays import Array
from energyproc.domain.intervals.frames import PRICES
from energyproc.domain.site.dispatch import by_interval
from energyproc.domain.site.meter import with_net
from energyproc.extend import Meter, Plant
from energyproc.testing import _scenario_sets as worlds
from energyproc.testing._common import assert_same, close
from energyproc.testing._suites.metered import MeteredSuite, meter_of

_COPIES = 25
"""How often each scenario is copied. In each copy, the future starts at another time."""


class PlantSuite(MeteredSuite):
    """Tests that a plant behind the meter is simulated consistently.

    Subclass it under a name that starts with `Test`. Set `plant` to an instance. Override
    `scenarios` if it needs other data.
    """

    plant: Plant
    """An instance that runs at some time in `scenarios`."""

    _step_tolerance = 0.02  # a store may fill up in the middle of an hour

    def _series(self) -> tuple[str, ...]:
        return self.plant.output_series

    def _site(self) -> ep.Site:
        return ep.Site(offers=[self.plant])

    def _answers(self, meter: Meter) -> dict[str, Array]:
        output = by_interval(self.plant.output(meter), meter, "output")
        cost = by_interval(self.plant.running_cost(output, meter), meter, "running_cost")
        return {"output": output, "running_cost": cost}

    def _totals(self, meter: Meter) -> dict[str, Array]:
        answers = self._answers(meter)
        return {
            "output": answers["output"].clip(min=0).sum(axis=1),
            "intake": -answers["output"].clip(max=0).sum(axis=1),
            "running_cost": answers["running_cost"].sum(axis=1),
        }

    def test_runs_somewhere(self) -> None:
        output = self._answers(meter_of(self._world()))["output"]
        assert output.any(), "It never runs. Choose an instance that does, or override scenarios."

    def test_knows_no_later_load(self) -> None:
        self._assert_blind_to_later(worlds.volumes_of(self._world()), "load or series")

    def test_knows_no_later_price(self) -> None:
        self._assert_blind_to_later(PRICES, "prices")

    def test_a_store_makes_no_energy(self) -> None:
        """A plant that draws most of what it gives is a store, and gives no more than it drew."""
        totals = self._totals(meter_of(self._world()))
        given, drawn = totals["output"].sum(), totals["intake"].sum()
        if drawn > given / 2 and not self.plant.output_series:
            assert given <= 1.02 * drawn, (
                f"It gives {given:.8g} MWh, but draws only {drawn:.8g}. A loss may be applied the "
                "wrong way round, or the store may give more than it holds."
            )

    def test_must_run_is_true(self) -> None:
        """If it says that it must run, the load does not change its output."""
        if self.plant.must_run:
            meter = meter_of(self._world())
            output = self._answers(meter)["output"]
            for net in (-meter.net, 5 * meter.net):
                assert_same(
                    output,
                    self._answers(with_net(meter, net))["output"],
                    "It sets must_run, but its output changes with the load",
                    "Leave must_run false, so that it runs after the plants that it depends on.",
                )

    def test_has_memory_is_true(self) -> None:
        """If it says that it has no memory, earlier periods do not change its output."""
        if self.plant.has_memory:
            return
        scenarios = self._world()
        meter, everything = meter_of(scenarios), (*PRICES, *worlds.volumes_of(scenarios))
        answers = self._answers(meter)
        for period in range(1, len(scenarios.horizon.periods)):
            is_past = meter.period < period
            other = self._answers(meter_of(worlds.disturbed(scenarios, everything, is_past)))
            for name in answers:
                assert_same(
                    answers[name][:, ~is_past],
                    other[name][:, ~is_past],
                    f"has_memory is false, but earlier periods change its {name}",
                    "A plant that carries anything over must leave has_memory true.",
                )

    def _assert_blind_to_later(self, names: Collection[str], what: str) -> None:
        world = self._world()
        scenarios = world.take(np.repeat(np.arange(len(world)), _COPIES))
        meter = meter_of(scenarios)
        count, intervals = meter.net.shape
        future_starts = np.random.default_rng(0).integers(1, intervals, (count, 1))
        is_later = np.arange(intervals) >= future_starts
        answers = self._answers(meter)
        other = self._answers(meter_of(worlds.disturbed(scenarios, names, is_later)))
        for name in answers:
            assert close(answers[name][~is_later], other[name][~is_later]), (
                f"Its {name} changes with later {what}. It must decide each interval from what is "
                "known by then, so it may take no mean, peak or rank over a whole day or period."
            )
