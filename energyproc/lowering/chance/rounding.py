"""Good choices of scenarios to give up, found greedily."""

import numpy as np

from energyproc._arrays import Array, Mask
from energyproc.lowering.chance.chains import Chains
from energyproc.lowering.chance.closure import Relaxation


def rounded(chains: Chains, prices: Array, relaxation: Relaxation, tolerance: float) -> Array:
    """A feasible cover near a relaxed one."""
    choice = relaxation.within | peel(chains.without(relaxation.within), prices, relaxation.beyond)
    return chains.cover(improve(chains, prices, choice, tolerance))


def peel(chains: Chains, prices: Array, given_up: Mask) -> Mask:
    """Take back the scenarios that are cheapest to cover, until the rest fit the budget."""
    rest = chains.above(chains.cover(given_up))
    while (excess := rest.weight(given_up := rest.scenarios()) - rest.budget) > 0:
        open_ = np.flatnonzero(given_up)
        if not len(open_):
            break
        rise = prices[rest.cell] * (rest.height - rest.floor[rest.cell])
        loss = np.bincount(rest.scenario, rise)[open_] / np.minimum(rest.probability[open_], excess)
        order = open_[np.argsort(loss)]
        batch = 1 + np.searchsorted(np.cumsum(rest.probability[order]), excess / 5)
        given_up[order[:batch]] = False
        rest = rest.above(rest.cover(given_up))
    return given_up


def improve(chains: Chains, prices: Array, given_up: Mask, tolerance: float) -> Mask:
    """Give up the next few scenarios of every cell and peel again, while that helps."""
    cost, depth = prices @ chains.cover(given_up), 1
    while depth <= 8:
        rest = chains.without(given_up)
        wider = given_up | rest.scenarios(rest.running(np.ones(len(rest.cell))) <= depth)
        trial = peel(chains, prices, wider)
        gain = cost - prices @ chains.cover(trial)
        if gain > 0:
            given_up, cost = trial, cost - gain
        if gain <= tolerance:
            depth *= 2
    return given_up
