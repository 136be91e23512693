"""A price by the blocks of a supplier's own tariff."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
from attrs import evolve, field, frozen

from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.cache import Cache
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.quantities import dated_steps
from energyproc.domain.intervals.shapes import Library
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.prices import Formula
from energyproc.domain.time import cells
from energyproc.domain.time.cells import Frozen
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.labels import places
from energyproc.domain.time.spans import HOUR
from energyproc.domain.time.steps import Steps
from energyproc.domain.time.tariffs import Tariff, TariffRule, with_peak
from energyproc.errors import blamed

_PRICES: Cache[Trace] = Cache()


_RuleTable: TypeAlias = Mapping[str, str | int | Iterable[str] | Iterable[int] | None]
"""The arguments of a `TariffRule` by name, as a case file gives them."""


def _rule(rule: TariffRule | _RuleTable) -> TariffRule:
    return TariffRule(**cast(Mapping[str, Any], rule)) if isinstance(rule, Mapping) else rule


def _tariff(tariff: Tariff | str | Sequence[TariffRule | _RuleTable]) -> Tariff:
    if isinstance(tariff, list | tuple):
        return Tariff("own", [_rule(rule) for rule in tariff])
    return tariff if isinstance(tariff, Tariff) else Tariff.named(str(tariff))


@public
@frozen(eq=False, repr=False)
class TimeOfUse(Formula):
    """A price for each block of a supplier's own tariff, whatever the horizon's blocks are.

    It needs scenarios with intervals. An interval that lies in two blocks pays for its time in
    each.

    Args:
        tariff: A `Tariff`, the name of one, or its rules. Without a `tz` it is on the horizon's
            clock.
        prices: Currency per MWh by that tariff's blocks. Each is a number, or one for each period.

    Example:
        ```python
        rules = [ep.TariffRule("night", between="22:00-06:00"), ep.TariffRule("day")]
        offer = ep.FullSupply("A", price=ep.TimeOfUse(rules, {"day": 110, "night": 80}))
        assert offer.price.tariff.blocks == ("night", "day")
        ```
    """

    tariff: Tariff = field(converter=_tariff)
    prices: Frozen = field(converter=cells.freeze, validator=cells.is_price)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.prices, Mapping):
            places(tuple(self.prices), self.tariff.blocks, "block", f"{checks.owner(self)}: prices")

    def by_interval(self, scenarios: ScenarioSet, what: str) -> Trace:
        """The price in every interval.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.
            what: How an error message names the value.

        Returns:
            Currency per MWh, as a `Trace`.
        """
        with blamed(f"{what} is by time of use"):
            steps = dated_steps(scenarios.intervals)
            return _PRICES.get(
                [self], lambda: self._price_by_interval(steps, scenarios.horizon), variant=steps
            )

    def shifted(self, amount: float, horizon: Horizon) -> "TimeOfUse":
        """The same tariff with an amount added to the price of every block.

        Args:
            amount: Currency per MWh.
            horizon: The periods and blocks of the problem.

        Returns:
            A new `TimeOfUse`.
        """
        return evolve(self, prices=self._in_own_blocks(horizon).cells(self.prices) + amount)

    def _in_own_blocks(self, horizon: Horizon) -> Horizon:
        return Horizon(horizon.periods, self.tariff.blocks)

    def _price_by_interval(self, steps: Steps, horizon: Horizon) -> Trace:
        """A tariff's blocks change on the quarter-hour, so the price is a mean of those."""
        quarters = Steps.of(steps.calendar, int(np.gcd(steps.step, HOUR // 4)))
        clock = quarters.times.tz_convert(self.tariff.tz or steps.calendar.tz).tz_localize(None)
        period = quarters.in_time(quarters.cell) // len(horizon.blocks)
        table = self._in_own_blocks(horizon).cells(self.prices, "prices")
        tariff = with_peak(self.tariff, steps.calendar.peak_rule)
        by_quarter = table[period, tariff.classify(clock)]
        in_time = by_quarter.reshape(len(steps), -1).mean(axis=1)
        return trace.shaped(steps, Library(in_time[None, steps.order]))
