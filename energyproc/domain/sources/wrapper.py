"""A source that stands for another, on changed terms."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from energyproc._arrays import Mask
from energyproc.domain import checks
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import Line
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.time.horizon import Horizon

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


class Wrapper(Source):
    """Another source on changed terms. To the rest of the problem, it is of that source's kind."""

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def source(self) -> Source: ...

    @property
    def name(self) -> str:
        return str(checks.name_of(self.source))  # a message may ask before it is checked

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
    def forward_side(self) -> str | None:
        return self.source.forward_side

    @property
    def is_indexed(self) -> bool:
        return self.source.is_indexed

    def import_price(self, scenarios: ScenarioSet) -> Trace | None:
        return self.source.import_price(scenarios)

    @property
    def is_offer(self) -> bool | None:
        return self.source.is_offer

    @property
    def is_held(self) -> bool:
        return self.source.is_held

    @property
    def delivers_as_planned(self) -> bool:
        return self.source.delivers_as_planned

    @property
    def output_series(self) -> tuple[str, ...]:
        return self.source.output_series

    @property
    def greatest_size(self) -> float | None:
        return self.source.greatest_size

    @property
    def size_name(self) -> str | None:  # type: ignore[override]
        return self.source.size_name

    @property
    def signing_fee(self) -> float:
        return self.source.signing_fee

    @property
    def allows_cuts(self) -> bool:
        return self.source.allows_cuts

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.source.validate(scenarios, sources)

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        return self.source.delivered(self._passed_on(decision), scenarios)

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        return self.source.delivered_by_interval(self._passed_on(decision), scenarios)

    def delivery_cells(self, horizon: Horizon) -> Mask:
        return self.source.delivery_cells(horizon)

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike | None:
        return self.source.fixed_price_volume(self._passed_on(decision), scenarios)

    def ledger_lines(self, decision: Decision, scenarios: ScenarioSet) -> Sequence[Line]:
        return self.source.ledger_lines(self._passed_on(decision), scenarios)

    def mean_prices(self, scenarios: ScenarioSet) -> tuple[float, float] | None:
        return self.source.mean_prices(scenarios)

    def size_signed(self, decision: Decision) -> float | None:
        return self.source.size_signed(decision)

    def decision_at(self, size: float, scenarios: ScenarioSet) -> Decision | None:
        return self.source.decision_at(size, scenarios)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        return self.source.violations(self._passed_on(decision), outcome)

    def _passed_on(self, decision: Decision) -> Decision:
        """The decision as the source inside sees it."""
        return decision


def layers(source: Source) -> Iterator[Source]:
    """A source, and then each that it wraps in turn."""
    yield source
    while isinstance(source, Wrapper):
        yield (source := source.source)
