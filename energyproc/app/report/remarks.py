"""What a plan does that its owner may not expect."""

from collections.abc import Iterator

from energyproc.app.report.facts import amount
from energyproc.domain.plans.evaluation import account_of, surplus_worth
from energyproc.domain.plans.statement import unasked_cover
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.site.hedging import missing_site
from energyproc.domain.sources.decision import takes_something
from energyproc.solving.solution import Solution

_NOTICEABLE = 0.02
"""The part of the bill from which on an unsold surplus distorts a comparison."""
_WELL_BEYOND = 1.1
"""Hedging the volume's risk can buy a few percent more than demand, but not this many times it."""
_LIMIT_THE_SHARE = "To rule it out, add a constraint on the offers' share of demand."


def surplus(solution: Solution, currency: str = "") -> str:
    outcome = solution.evaluation
    earned = f"{amount(outcome.surplus_revenue)} {currency}".strip()
    return f"{outcome.expected_surplus:z,.1f} MWh expected, which earns {earned}"


def warnings(solution: Solution) -> Iterator[str]:
    problem = solution.problem
    if solution.status != "optimal":
        reason = solution.reason or ""
        yield f"The plan meets every requirement, but a cheaper one may exist. {reason}".strip()
    if problem.site is None and (warning := missing_site(problem.sources)):
        yield warning
    if warning := unasked_cover(problem):
        yield warning
    for source in problem.sources:
        decision = solution.plan.decisions[source.name]
        if source.name in solution.plan.contracts and not takes_something(decision):
            yield (
                f"{source.name!r} is signed to meet a constraint, but delivers nothing. If that is "
                "not meant, give the offer a minimum volume or size."
            )
    if problem.roles.has_supplier:
        yield from _beyond_import(solution)
    else:
        yield from _beyond_demand(solution)


def _beyond_import(solution: Solution) -> Iterator[str]:
    hedged = sum(float(solution.plan[name].sum()) for name in solution.problem.roles.hedge_names)
    imported = float(solution.evaluation.expected_import.sum())
    if hedged > _WELL_BEYOND * imported:
        yield (
            f"The hedges come to {hedged:,.0f} MWh for an import of {imported:,.0f}. The rest is a "
            f"bet on prices. {_LIMIT_THE_SHARE}"
        )


def _beyond_demand(solution: Solution) -> Iterator[str]:
    outcome, grid = solution.evaluation, account_of(solution.evaluation).meter.to_cover.grid
    worth, bill = surplus_worth(outcome, Imbalance(0, 0)), abs(outcome.expected_cost)
    is_sold = abs(outcome.surplus_revenue) > 1e-9 * bill
    if not is_sold and worth > _NOTICEABLE * bill:
        yield (
            f"The surplus is paid for and valued at zero, though on the market it is worth "
            f"{amount(worth)}. If it can be resold, add an imbalance settlement to the case."
        )
    # What a reliability rule asks beyond the expected demand is bought for cover, not for resale.
    demand = float(grid.axes.mean(grid.demand).sum())
    needed = float(grid.demand.max(axis=(0, 1)).sum()) if solution.problem.rules else demand
    bought = demand - float(outcome.expected_open_position.sum())
    if is_sold and bought > _WELL_BEYOND * max(needed, 0) and bought > 0:
        yield (
            f"The plan takes {bought:,.0f} MWh for a demand of {demand:,.0f}, in order to resell "
            f"the rest. That is a bet on prices. {_LIMIT_THE_SHARE}"
        )
