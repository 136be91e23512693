"""A solver by enumeration, which shares no formulation with the real one."""

from collections.abc import Iterator
from itertools import compress, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

import energyproc as ep
from energyproc._arrays import Array
from energyproc.domain.risk.base import addends
from energyproc.domain.value import arguments_of

_MOST_CHOICES = 16
_INFEASIBLE, _UNBOUNDED = 2, 3
"""Statuses of `linprog`."""


def brute_force(problem: ep.Problem) -> float:
    """Find a small problem's optimum by enumeration, as a check on the real solver.

    It tries every set of contracts with every set of scenarios to cover, and solves a small linear
    program for each.

    Args:
        problem: It may use `Contract` without totals, `SelfProducer`, `Market`, `MaxContracts`, the
            two chance rules, and sums of `Expectation`, `CVaR` and `WorstCase`.

    Returns:
        The least objective: `inf` if the problem is infeasible, and `-inf` if it is unbounded.
    """
    if not _is_papers_model(problem):
        raise ep.InputError("brute_force knows only the paper's model. See its docstring.")
    offers = [source for source in problem.sources if isinstance(source, ep.Contract)]
    if len(offers) + len(problem.scenarios) > _MOST_CHOICES:
        raise ep.InputError(f"brute_force takes at most {_MOST_CHOICES} contracts and scenarios.")
    limits = [c.limit for c in problem.constraints if isinstance(c, ep.MaxContracts)]
    covers = np.unique(list(_covers(problem)), axis=0)
    minimal_covers = [cover for cover in covers if (covers <= cover).all(axis=1).sum() == 1]
    return min(
        _cheapest(problem, list(compress(offers, is_signed)), cover)
        for is_signed in product((False, True), repeat=len(offers))
        if sum(is_signed) <= min(limits, default=len(offers))
        for cover in minimal_covers
    )


def _is_papers_model(problem: ep.Problem) -> bool:
    parts = [*problem.sources, *problem.constraints]
    known_parts = (ep.Contract, ep.SelfProducer, ep.Market, ep.MaxContracts)
    known_measures = (ep.Expectation, ep.CVaR, ep.WorstCase)
    terms = [arguments_of(part) for part in parts if type(part) in known_parts]
    has_totals = any(each.get("min_total") or each.get("max_total") is not None for each in terms)
    return (
        problem.imbalance is None
        and type(problem.reliability) in (ep.JointChance, ep.IndividualChance)
        and all(type(measure) in known_measures for _, measure in addends(problem.risk))
        and all(type(part) in known_parts for part in parts)
        and not has_totals
    )


def _covers(problem: ep.Problem) -> Iterator[Array]:
    """Each supply by cell that would meet the reliability rule."""
    scenarios, rule = problem.scenarios, problem.reliability
    demand, probability = scenarios.demand.reshape(len(scenarios), -1), scenarios.probability
    if isinstance(rule, ep.IndividualChance):
        reached = np.einsum("s,tsc->tc", probability, demand[None] <= demand[:, None])
        enough = reached >= rule.levels(scenarios.horizon).ravel() - 1e-9
        yield np.where(enough, demand, np.inf).min(axis=0)
    elif isinstance(rule, ep.JointChance):
        for kept in map(np.array, product((False, True), repeat=len(scenarios))):
            if kept.any() and probability[kept].sum() >= rule.level - 1e-9:
                yield demand[kept].max(axis=0)


class _Flow(NamedTuple):
    """A variable for each cell, with its signs in the supply and in sales less production."""

    price: Array
    lower: Array | float
    upper: Array
    in_supply: int
    in_oversale: int


def _flows(problem: ep.Problem, signed: list[ep.Contract]) -> Iterator[_Flow]:
    scenarios, horizon = problem.scenarios, problem.scenarios.horizon
    for contract in signed:
        price = scenarios.grid.axes.expand(contract.unit_price(scenarios))
        yield _Flow(price, *contract.band(horizon), in_supply=1, in_oversale=0)
    for source in problem.sources:
        if isinstance(source, ep.SelfProducer):
            capacity, cost = source.terms(horizon)
            yield _Flow(cost, 0, capacity, in_supply=1, in_oversale=-1)
        elif isinstance(source, ep.Market):
            buy_limit, sell_limit = source.limits(horizon)
            yield _Flow(scenarios.buy_price, 0, buy_limit, in_supply=1, in_oversale=0)
            yield _Flow(-scenarios.sell_price, 0, sell_limit, in_supply=-1, in_oversale=1)
    nothing = np.zeros(horizon.shape)
    yield _Flow(nothing, 0, nothing, in_supply=0, in_oversale=0)  # linprog needs a variable


def _cheapest(problem: ep.Problem, signed: list[ep.Contract], cover: Array) -> float:
    """The least objective with some contracts signed, and a supply of at least `cover`."""
    scenarios = problem.scenarios
    flows = list(_flows(problem, signed))
    possible = scenarios.probability > 0
    probability = scenarios.probability[possible]
    size = len(probability)
    prices = (np.broadcast_to(flow.price, scenarios.demand.shape) for flow in flows)
    costs = np.hstack([price[possible].reshape(size, -1) for price in prices])
    bands = (np.broadcast_arrays(flow.lower, flow.upper) for flow in flows)
    bounds = np.vstack([np.stack(band, -1).reshape(-1, 2) for band in bands])
    cells = np.eye(len(cover))
    cover_rows = [-flow.in_supply * cells for flow in flows]
    sale_rows = [flow.in_oversale * cells for flow in flows]
    rows = np.block([cover_rows, sale_rows])
    sides = np.append(-cover, 0 * cover)
    objective = np.zeros(costs.shape[1])
    fees = sum(contract.fixed_cost for contract in signed)

    terms = addends(problem.risk)
    for weight, measure in terms:
        # The mean is CVaR over everything, and the worst case CVaR over the rarest scenario.
        tail = probability.min() if isinstance(measure, ep.WorstCase) else 1.0
        tail = 1 - measure.confidence if isinstance(measure, ep.CVaR) else tail
        earlier = np.zeros((size, rows.shape[1] - costs.shape[1]))
        excess = np.hstack([costs, earlier, -np.ones((size, 1)), -np.eye(size)])
        rows = np.vstack([np.pad(rows, ((0, 0), (0, size + 1))), excess])
        sides = np.append(sides, np.zeros(size))
        objective = np.concatenate([objective, [weight], weight * probability / tail])
        bounds = np.vstack([bounds, [-np.inf, np.inf], np.tile([0, np.inf], (size, 1))])
    result = linprog(objective, rows, sides, bounds=bounds.tolist(), options={"presolve": False})
    if result.status == _INFEASIBLE:
        return np.inf
    if result.status == _UNBOUNDED:
        return -np.inf
    if result.fun is None:
        raise ep.BackendError(f"brute_force failed: {result.message}")
    return float(result.fun + fees * sum(weight for weight, _ in terms))
