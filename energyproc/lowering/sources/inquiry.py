"""What the lowering of a source shows about it, for a source that does not say."""

from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.lowering.context import Context


def is_offer(source: Source, scenarios: ScenarioSet) -> bool:
    """Whether a source is signed or not, as opposed to always there."""
    if source.is_offer is not None:
        return source.is_offer
    return _alone(source, scenarios.take([0])).delivery(source.name).signed is not None


def only_delivers(source: Source, scenarios: ScenarioSet) -> bool:
    """Whether a source can deliver energy, and never draws any. A swap and a battery do not."""
    context = _alone(source, scenarios)
    volume = context.delivery(source.name).volume
    least, most = context.model.range(volume)
    return bool(least.min() >= 0 and most.max() > 0)


def _alone(source: Source, scenarios: ScenarioSet) -> Context:
    return Context(scenarios, [source])
