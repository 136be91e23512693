"""A solver by enumeration, which shares no formulation with the real one."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.optimize import linprog

import energyproc as ep
from energyproc._arrays import Array
from energyproc.domain.risk.base import addends

_MOST_CHOICES = 16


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
    known = (ep.Contract, ep.SelfProducer, ep.Market, ep.MaxContracts)
    parts = [*problem.sources, *problem.constraints]
    if (
        problem.imbalance
        or type(problem.reliability) not in (ep.JointChance, ep.IndividualChance)
        or any(
            type(m) not in (ep.Expectation, ep.CVaR, ep.WorstCase) for _, m in addends(problem.risk)
        )
        or any(type(part) not in known for part in parts)
        or any(
            getattr(p, "min_total", 0) or getattr(p, "max_total", None) is not None for p in parts
        )
    ):
        raise ep.InputError("brute_force knows only the paper's model. See its docstring.")
    offers = [source for source in problem.sources if isinstance(source, ep.Contract)]
    if len(offers) + len(problem.scenarios) > _MOST_CHOICES:
        raise ep.InputError(f"brute_force takes at most {_MOST_CHOICES} contracts and scenarios.")
    limits = [c.limit for c in problem.constraints if isinstance(c, ep.MaxContracts)]
    covers = np.unique(list(_covers(problem)), axis=0)
    least = [c for c in covers if (covers <= c).all(axis=1).sum() == 1]
    return min(
        _cheapest(problem, [offer for offer, on in zip(offers, signs, strict=True) if on], cover)
        for signs in product((0, 1), repeat=len(offers))
        if sum(signs) <= min(limits, default=len(offers))
        for cover in least
    )


def _covers(problem: ep.Problem) -> Iterator[Array]:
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


def _cheapest(problem: ep.Problem, signed: list[ep.Contract], cover: Array) -> float:
    scenarios, horizon = problem.scenarios, problem.scenarios.horizon
    # Each flow: its price, bounds, sign in the supply, and sign in "sales less production".
    flows: list[tuple[Array, Array | float, Array, int, int]] = []
    for contract in signed:
        price = scenarios.grid.axes.expand(contract.unit_price(scenarios))
        flows.append((price, *contract.band(horizon), 1, 0))
    for source in problem.sources:
        if isinstance(source, ep.SelfProducer):
            capacity, cost = source.terms(horizon)
            flows.append((cost, 0, capacity, 1, -1))
        elif isinstance(source, ep.Market):
            buy_limit, sell_limit = source.limits(horizon)
            flows.append((scenarios.buy_price, 0, buy_limit, 1, 0))
            flows.append((-scenarios.sell_price, 0, sell_limit, -1, 1))
    flows.append((np.zeros(horizon.shape), 0, np.zeros(horizon.shape), 0, 0))  # never empty

    possible = scenarios.probability > 0
    probability, shape = scenarios.probability[possible], scenarios.demand.shape
    size, cells = len(probability), np.eye(len(cover))
    costs = np.hstack([np.broadcast_to(f[0], shape)[possible].reshape(size, -1) for f in flows])
    bounds = np.vstack(
        [np.stack(np.broadcast_arrays(f[1], f[2]), -1).reshape(-1, 2) for f in flows]
    )
    rows = np.block([[-f[3] * cells for f in flows], [f[4] * cells for f in flows]])
    sides = np.append(-cover, 0 * cover)
    objective, fees = np.zeros(costs.shape[1]), sum(contract.fixed_cost for contract in signed)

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
    if result.status in (2, 3):
        return np.inf if result.status == 2 else -np.inf
    if result.fun is None:
        raise ep.BackendError(f"brute_force failed: {result.message}")
    return float(result.fun + fees * sum(weight for weight, _ in terms))
