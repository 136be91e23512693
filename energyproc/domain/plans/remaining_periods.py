"""Rules and evaluations for the periods that are not over yet."""

from collections.abc import Iterable

import attrs
import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.plans.evaluation import Evaluation, account_of
from energyproc.domain.plans.plan import Plan
from energyproc.domain.rules.base import ReliabilityRule
from energyproc.domain.rules.reliability import IndividualChance, JointChance
from energyproc.domain.scenarios.excerpts import during
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.time.horizon import Horizon


@frozen(eq=False)
class _Excerpt(Source):
    """What a source delivers in the later periods. Its cost stays that of the whole horizon."""

    name: str
    whole: Evaluation
    source: Source

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        whole = self.whole
        delivered = self.source.delivered(whole.plan.decisions[self.name], whole.scenarios)
        return whole.scenarios.grid.axes.lift(delivered, 2)[:, :, whole.start :]

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        if self.whole.start:  # later periods are lowered by the cell alone
            return Source.delivered_by_interval(self, decision, scenarios)
        return self.source.delivered_by_interval(decision, self.whole.scenarios)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        return self.source.charge(self.whole.plan.decisions[self.name], self.whole.scenarios)

    def violations(self, decision: Decision, outcome: Evaluation) -> Iterable[str]:
        return ()


def outcome_ahead(whole: Evaluation) -> Evaluation:
    """The plan as the reliability rules see it: the periods to come, and a site's import."""
    if not whole.start and whole.site is None:
        return whole
    start, scenarios = whole.start, account_of(whole).meter.to_cover
    if start:
        scenarios = during(scenarios, slice(start, None))
    names = {source.name for source in whole.sources}
    decisions = {
        name: _decision_from(decision, start)
        for name, decision in whole.plan.decisions.items()
        if name in names
    }
    sources = tuple(_Excerpt(source.name, whole, source) for source in whole.sources)
    return Evaluation(Plan(scenarios.horizon, decisions), scenarios, sources)


def _decision_from(decision: Decision, start: int) -> Decision:
    sold = np.broadcast_to(decision.sold, decision.volume.shape)
    return attrs.evolve(decision, volume=decision.volume[start:], sold=sold[start:])


def rule_ahead(rule: ReliabilityRule, horizon: Horizon, start: int) -> ReliabilityRule | None:
    """A rule cut to the periods from `start` on, or `None` if its periods are all over."""
    if start and isinstance(rule, JointChance) and rule.during is not None:
        cells = rule.asked_cells(horizon)[start:]
        return attrs.evolve(rule, during=cells.astype(float)) if cells.any() else None
    if start and isinstance(rule, IndividualChance):
        return attrs.evolve(rule, level=horizon.cells(rule.level)[start:])
    return rule
