"""What the suites for a plant and for a charge share."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

import energyproc as ep
from energyproc._arrays import Array
from energyproc.domain.site.meter import Batch, Meter
from energyproc.domain.time.horizon import calendar_of
from energyproc.domain.time.steps import Steps
from energyproc.testing import _scenario_sets as worlds
from energyproc.testing._common import SETTLEMENT, UNITS, Suite, assert_same, solved

_MW = np.array([0.2, 1, 1.5, 4, 20])
"""The mean load in each scenario. They lie far apart, so that any threshold binds in some."""
_NETWORK = 30.0
_PANELS = "output"


@cache
def _winter() -> ep.Horizon:
    """Months of unequal length, with a new year and a change of the clock."""
    return ep.Horizon.monthly("2026-12", 4, worlds.day_and_night(), worlds.ZONE)


def meter_of(scenarios: ep.ScenarioSet) -> Meter:
    """The meter of a site with panels, whose supplier passes on the market's price."""
    batch = Batch(worlds.written_out(scenarios))
    intervals = batch.scenarios.intervals
    net = batch.written(intervals.demand)
    if _PANELS in intervals.series:
        net = net - batch.written(intervals.series[_PANELS])
    import_price = np.broadcast_to(batch.written(intervals.buy_price) + _NETWORK, net.shape)
    return Meter(batch, net, lambda: import_price, lambda: batch.written(intervals.sell_price))


class MeteredSuite(Suite):
    """A part of a site answers for each scenario alone, however time is cut up."""

    _step_tolerance = 1e-6

    def scenarios(self, rng: np.random.Generator) -> ep.ScenarioSet:
        """Draw a scenario set to test on.

        The default is December 2026 to March 2027 by F1 and F2, by the hour, with loads of 0.2 to
        20 MW. The meter sees the demand less the series `"output"`, if there is one.

        Args:
            rng: The generator to draw from.
        """
        times = Steps.of(calendar_of(_winter())).times
        demand, price, cloud = rng.uniform(0.4, 1.6, (3, len(times), len(_MW)))
        by_month = rng.uniform(0.7, 1.3, (12, len(_MW)))[times.month - 1]
        sun = worlds.sunshine(times)[:, None] * cloud
        spikes = np.where(rng.random(price.shape) < 0.03, 6, 1)
        buy = pd.DataFrame(90 * price * spikes - 70 * sun, times)
        panels = pd.DataFrame(1.5 * _MW * sun, times)
        return ep.ScenarioSet.from_series(
            _winter(),
            pd.DataFrame(_MW * demand * by_month, times),
            buy,
            buy - 0.1 * abs(buy),
            rng.dirichlet(np.ones(len(_MW))),
            dict.fromkeys([_PANELS, "solar", *self._series()], panels),
        )

    def _series(self) -> tuple[str, ...]:
        """The further series that the part reads."""
        return ()

    def _site(self) -> ep.Site:
        """A site with the part under test."""
        raise NotImplementedError

    def _answers(self, meter: Meter) -> dict[str, Array]:
        """What each of its methods gives, with the scenarios on the first axis."""
        raise NotImplementedError

    def _totals(self, meter: Meter) -> dict[str, Array]:
        """Its figures by scenario that the length of an interval must not change."""
        raise NotImplementedError

    def _world(self) -> ep.ScenarioSet:
        scenarios = self.scenarios(np.random.default_rng(0))
        self._site().validate(scenarios, [])
        return scenarios

    def _fits(self, scenarios: ep.ScenarioSet) -> bool:
        try:
            self._site().validate(scenarios, [])
            self._answers(meter_of(scenarios))
        except ep.InputError:
            return False
        return True

    def test_gives_the_same_answer_again(self) -> None:
        """Its answers are finite and of the right shape, and it keeps nothing between calls."""
        scenarios = self._world()
        first = {name: np.array(each) for name, each in self._answers(meter_of(scenarios)).items()}
        self._answers(meter_of(scenarios.scaled(price=2, demand=3)))
        for name, again in self._answers(meter_of(scenarios)).items():
            cause = "Keep no state between calls, and draw no random numbers."
            assert_same(first[name], again, f"A second call gives another {name}", cause)

    def test_treats_each_scenario_on_its_own(self) -> None:
        scenarios = self._world()
        together = self._answers(meter_of(scenarios))
        for some in _batches(len(scenarios)):
            for name, apart in self._answers(meter_of(scenarios.take(some))).items():
                assert_same(
                    together[name][some],
                    apart,
                    f"A scenario's {name} depends on which others are simulated with it",
                    "A max, mean, sum or sort may lack axis=1.",
                )

    def test_step_length_changes_nothing(self) -> None:
        """The same world by the hour and by the quarter-hour has the same totals."""
        scenarios = self._world()
        if scenarios.intervals.is_dated and self._fits(fine := worlds.finer(scenarios)):
            when = "when the same world is told in shorter intervals"
            self._assert_same_totals(scenarios, fine, when, UNITS)

    def test_cells_and_intervals_agree(self) -> None:
        """Where nothing varies within a cell, it is no matter whether the set has intervals."""
        scenarios = self._world()
        if scenarios.intervals.is_dated and self._fits(cells := worlds.in_cells(scenarios)):
            self._assert_same_totals(
                cells,
                worlds.levelled(scenarios),
                "when cells are cut into intervals that are all alike",
                "If it cannot do without intervals, raise InputError in check.",
            )

    def test_solves_in_a_site(self) -> None:
        """Beside a choice of suppliers, and on the market with an `Imbalance`."""
        scenarios, site = self._world(), self._site()
        suppliers = [ep.FullSupply("fixed supply", 95), ep.FullSupply("spot supply", ep.Indexed(5))]
        solved(ep.Problem(scenarios, suppliers, risk=ep.CVaR(0.6), site=site))
        solved(ep.Problem(scenarios, [ep.Market(0, 0)], imbalance=SETTLEMENT, site=site))

    def _assert_same_totals(
        self, one: ep.ScenarioSet, other: ep.ScenarioSet, when: str, cause: str
    ) -> None:
        first, second = self._totals(meter_of(one)), self._totals(meter_of(other))
        for name in first:
            fault = f"Its {name} changes {when}"
            assert_same(first[name], second[name], fault, cause, self._step_tolerance)


def _batches(count: int) -> Iterator[list[int]]:
    """Each scenario alone, and all in reverse."""
    yield from ([place] for place in range(count))
    yield list(range(count))[::-1]
