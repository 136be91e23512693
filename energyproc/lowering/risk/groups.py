"""A bound where a few scenarios may pass a threshold, from small groups of scenarios.

Make more groups than the probability allowed can spoil. In any plan, some group then lies wholly
within the threshold, so the least optimum over the groups is a bound.
"""

from collections.abc import Iterator

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.lowering.refiner import CaseSolver

_DUST = 1e-6


def bounds(
    excess: Expr, probability: Array, budget: float, best: Array, solve: CaseSolver
) -> Iterator[float]:
    """Rising bounds, given that `excess > 0` has a probability of at most `budget`.

    Each of the best plan's worst scenarios starts a group. The weakest group then takes the
    scenario that its solution passes by most, while one is to be had.
    """
    order = np.argsort(-excess.at(best), kind="stable")
    order = order[probability[order] > 0]
    count = int(np.searchsorted(np.cumsum(probability[order]), budget, side="right")) + 1
    if count > len(order):
        return
    groups = [[first] for first in order[:count]]
    # To spoil a group costs its first scenario's probability, which every member sets aside.
    spare = probability.copy()
    spare[order[:count]] = 0
    solved = [solve([excess[np.array(group)] <= 0]) for group in groups]
    while True:
        weakest = int(np.argmin([bound for bound, _ in solved]))
        (bound, values), group = solved[weakest], groups[weakest]
        if values is None:
            return
        yield bound
        passed = np.where(spare >= probability[group[0]], excess.at(values), -np.inf)
        passed[group] = -np.inf
        if passed.max() <= _DUST:
            return
        group.append(passed.argmax())
        spare[group[-1]] -= probability[group[0]]
        solved[weakest] = solve([excess[np.array(group)] <= 0])
