"""A search that starts from a plan.

The plan may have been made on other scenarios, so its expected volumes cannot be trusted. Its
choices are put to the model instead, and what comes out is verified like any other plan.
"""

import logging
from collections.abc import Iterator

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.uncertain import Uncertain
from energyproc.domain.plans.plan import Plan
from energyproc.domain.sources.decision import Decision, takes_something
from energyproc.lowering.delivery import Delivery
from energyproc.solving.exact import solve_exactly
from energyproc.solving.state import Search

log = logging.getLogger(__name__)

_ROUNDING = 1e-9


def start_from(plan: Plan, search: Search) -> None:
    if reason := _offer(plan, search):
        log.warning("The warm start is passed over. %s", reason)


def _offer(plan: Plan, search: Search) -> str | None:
    """Why the plan cannot be used, if it cannot."""
    context, horizon = search.lowered.context, search.lowered.context.horizon
    if (plan.horizon.periods, plan.horizon.blocks) != (horizon.periods, horizon.blocks):
        return "It is for another horizon."
    for name, decision in plan.decisions.items():
        if name not in context.sources and (decision.signed or takes_something(decision)):
            return f"It uses {name!r}, which the problem does not have."

    rows = [
        row
        for name in context.sources
        for row in _holding(context.delivery(name), plan.decisions.get(name))
    ]
    result = solve_exactly(search.model.program().requiring(rows), search.runner, search.gap)
    if result.status == "stopped" and result.values is None:
        return "The time ran out."
    if result.values is None:
        return "It breaks a term, a constraint or a rule. problem.violations(plan) says which."
    search.record.offer(search.lowered.plan(result.values), result.values)
    return search.record.rejection if search.record.plan is None else None


def _holding(delivery: Delivery, decision: Decision | None) -> Iterator[Relation]:
    """Rows that keep a source as decided. An offer that the plan did not know is left unsigned."""
    if delivery.signed is not None:
        yield delivery.signed == float(decision is not None and decision.signed)
    if decision is None:
        return
    for branch, own in zip(delivery.branches, decision.branches, strict=False):
        yield from _holding(branch, own)
    pairs: list[tuple[Expr, Array]] = [(delivery.sold, decision.sold)]
    pairs += [
        (figure, decision.values[key])
        for key, figure in delivery.values.items()
        if key in decision.values and decision.values[key].shape == figure.shape
    ]
    if not isinstance(delivery.supply, Uncertain) and not delivery.values:
        pairs.append((delivery.volume, decision.volume))
    for figure, value in pairs:
        yield Relation(figure - value, -_ROUNDING, _ROUNDING)
