"""A lower bound on the cheapest cover at given prices, by minimum cuts.

Put a multiplier on the probability given up, and the best choice is a maximum closure: a link earns
its drop, and needs both the link above it and its scenario. Any multiplier gives a valid bound.
"""

from itertools import chain, repeat

import numpy as np
from attrs import evolve, frozen

from energyproc._arrays import Array, Mask
from energyproc.errors import BackendError
from energyproc.lowering.chance.chains import Chains

_FOR_ROUNDING = 0.9
"""Of the error allowed. A finer grid is slow, and the last steps of the search are nearly free."""
_FIRST_LEAN = 0.6
"""The first multiplier errs low. That raises the floors, which removes most of the links."""


@frozen(eq=False)
class Closure:
    """The best choice at a multiplier, and the least that it costs to choose otherwise."""

    given_up: Mask
    keeping_link: Array
    giving_up: Array


@frozen(eq=False)
class Relaxation:
    """The linear relaxation of the cheapest cover.

    Attributes:
        bound: No choice within the budget has a cheaper cover.
        multiplier: The price of probability that gave the bound.
        within: A choice within the budget.
        beyond: A wider choice. The relaxed optimum mixes the two.
        cover: The cover of that mixture.
    """

    bound: float
    multiplier: float
    within: Mask
    beyond: Mask
    cover: Array


def relax(chains: Chains, prices: Array, tolerance: float) -> Relaxation:
    """The relaxation, with a bound that falls short of its optimum by at most `tolerance`."""
    coarse = chains.rounded_down(prices, _FOR_ROUNDING * tolerance)
    if 2 * np.count_nonzero(coarse.drop) > len(chains.cell):  # too few links merge to pay
        return _search(chains, prices, (1 - _FOR_ROUNDING) * tolerance)
    found = _search(coarse, prices, (1 - _FOR_ROUNDING) * tolerance)
    spare = chains.budget - chains.weight(found.within)
    part = spare / max(chains.weight(found.beyond & ~found.within), spare, 1e-300)
    high, low = chains.cover(found.within), chains.cover(found.beyond)
    return evolve(found, cover=high + (low - high) * part)


def _search(chains: Chains, prices: Array, tolerance: float) -> Relaxation:
    """Search the multiplier. Closures are nested, so each step works on what is still open."""
    beyond = chains.scenarios()
    within = np.zeros_like(beyond)
    high, low = chains.cover(within), chains.floor
    bound, best_multiplier = float(prices @ low), 0.0
    rest = chains
    if chains.weight(beyond) <= chains.budget:
        return Relaxation(bound, best_multiplier, beyond, beyond, low)
    for lean in chain([_FIRST_LEAN], repeat(1)):  # `within` and `beyond` bracket the budget
        span = chains.weight(beyond & ~within)
        mixture = high + (low - high) * rest.budget / span
        if prices @ mixture - bound <= tolerance:
            break
        multiplier = lean * float(prices @ (high - low)) / span
        step = closure(rest, prices, multiplier).given_up
        cover, over = rest.cover(step), rest.weight(step) - rest.budget
        proved = float(prices @ cover) + multiplier * over
        if proved > bound:
            bound, best_multiplier = proved, multiplier
        if lean == 1 and (not step.any() or np.array_equal(step | within, beyond)):
            break
        if over > 0:
            beyond, low, rest = step | within, cover, rest.above(cover)
        else:
            within, high, rest = step | within, cover, rest.without(step)
    return Relaxation(bound, best_multiplier, within, beyond, mixture)


def closure(chains: Chains, prices: Array, multiplier: float) -> Closure:
    """The choice that minimises the price of its cover plus `multiplier` times its probability."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    last = chains.drop > 0  # links of one height share a node, which the last of them earns for
    gain, present = (prices[chains.cell] * chains.drop)[last], chains.scenarios()
    price = multiplier * chains.probability[present]
    given_up = np.zeros_like(present)
    keeping, giving_up = np.zeros(len(last)), np.zeros(len(present))
    if gain.sum() <= 0:
        return Closure(given_up, keeping, giving_up)

    # The nodes are the source, the sink, each height of each cell, and each scenario. The source
    # feeds a height its gain, and a scenario drains its price into the sink. Arcs without a limit
    # lead from a height to its scenarios, and to the height above it.
    source, sink, endless = 0, 1, 2**56
    height = 2 + np.arange(len(gain))
    link = 2 + np.cumsum(last) - last  # the node of each link's height
    node = 1 + len(gain) + np.cumsum(present)  # the node of each scenario that is present
    lower = height[np.diff(chains.cell[last], prepend=-1) == 0]  # all but each cell's highest
    scale = 2.0**54 / gain.sum()
    capacity = np.minimum(np.concatenate([gain, price]) * scale, endless).astype(np.int64)
    network = SimpleMaxFlow()
    network.add_arcs_with_capacity(
        np.concatenate([np.full(len(height), source), node[present], link, lower]),
        np.concatenate([height, np.full(len(price), sink), node[chains.scenario], lower - 1]),
        np.concatenate([capacity, np.full(len(link) + len(lower), endless)]),
    )
    if (status := network.solve(source, sink)) != network.OPTIMAL:
        raise BackendError(f"The minimum cut failed ({status}). Try formulation='extended'.")
    chosen = np.zeros(node[-1] + 1, dtype=bool)
    chosen[network.get_source_side_min_cut()] = True
    slack = (capacity - network.flows(np.arange(len(capacity)))) / scale
    keeping[last], giving_up[present] = slack[: len(gain)], slack[len(gain) :]
    return Closure(chosen[node] & present, keeping, giving_up)


def narrowed(chains: Chains, prices: Array, multiplier: float, most: float) -> Chains:
    """Settle the links and scenarios that are alike in every cover that costs at most `most`."""
    while len(chains.cell) and chains.budget >= 0:
        best = closure(chains, prices, multiplier)
        over = chains.weight(best.given_up) - chains.budget
        room = most - float(prices @ chains.cover(best.given_up)) - multiplier * over
        room = max(room, 0) + 1e-9 * abs(most)

        # Giving up a link gives up all above it, and keeping a scenario keeps all links below it.
        too_costly = chains.running(best.giving_up[chains.scenario]) > room
        above = chains.running(best.keeping_link) - best.keeping_link
        below = np.bincount(chains.cell, best.keeping_link)[chains.cell] - above
        lost = np.bincount(chains.scenario, below, len(chains.probability)) > room
        rest = chains.above(chains.highest(too_costly)).without(lost).shortened()
        if len(rest.cell) == len(chains.cell):
            break
        chains = rest
    return chains
