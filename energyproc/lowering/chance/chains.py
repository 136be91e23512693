"""Each cell's highest demands in falling order. Only these can be given up."""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from energyproc._arrays import Array, Index, Mask


@frozen(eq=False)
class Chains:
    """Links (cell, scenario, height), by cell and then by falling height, above a floor.

    Giving up the scenarios of a cell's first links lowers its cover to the next link's height.
    A choice of scenarios is a mask over `probability`, and may weigh at most `budget`.
    """

    cell: Index
    scenario: Index
    height: Array
    floor: Array
    probability: Array
    budget: float

    @classmethod
    def of(cls, demand: Array, probability: Array, budget: float) -> "Chains":
        """From a (scenario, cell) array. Scenarios with equal demands become one."""
        demand, probability = _merged(demand, probability)
        by_cell = np.ascontiguousarray(-demand.T)
        fitting = np.searchsorted(np.cumsum(np.sort(probability)), budget, side="right")
        depth = min(int(fitting) + 1, len(probability))
        top = np.argpartition(by_cell, depth - 1, axis=1)[:, :depth]
        ranks = np.argsort(np.take_along_axis(by_cell, top, 1), axis=1)
        scenario = np.take_along_axis(top, ranks, 1)
        height = -np.take_along_axis(by_cell, scenario, 1)
        cell = np.repeat(np.arange(len(height)), depth)
        return cls(
            cell, scenario.ravel(), height.ravel(), height[:, -1], probability, budget
        ).shortened()

    def shortened(self) -> "Chains":
        """Raise each floor to the first link that the budget cannot reach."""
        beyond = self.running(self.probability[self.scenario]) > self.budget
        return self.above(self.highest(beyond))

    def above(self, floor: Array) -> "Chains":
        """The links above a higher floor."""
        return evolve(self._only(self.height > floor[self.cell]), floor=floor)

    def rounded_down(self, prices: Array, error: float) -> "Chains":
        """Lower heights, on a grid that makes no cover cheaper by more than `error`."""
        if error <= 0:
            return self
        floor, density = self.floor[self.cell], (prices * len(prices) / error)[self.cell]
        steps = np.floor((self.height - floor) * density)
        rise = np.divide(steps, density, out=np.zeros_like(steps), where=steps > 0)
        return evolve(self, height=np.minimum(floor + rise, self.height)).above(self.floor)

    def without(self, given_up: Mask) -> "Chains":
        """What is left to decide once some scenarios are given up."""
        rest = self._only(~given_up[self.scenario])
        return evolve(rest, budget=self.budget - self.weight(given_up))

    def cover(self, given_up: Mask) -> Array:
        """The demand to cover in each cell when some scenarios are given up."""
        return self.highest(~given_up[self.scenario])

    def weight(self, given_up: Mask) -> float:
        return float(self.probability[given_up].sum())

    def scenarios(self, links: Mask | slice = slice(None)) -> Mask:
        """The scenarios that some links belong to."""
        found = np.zeros(len(self.probability), dtype=bool)
        found[self.scenario[links]] = True
        return found

    def running(self, values: Array) -> Array:
        """For each link, the sum of `values` from the top of its chain down to it."""
        total = np.cumsum(values, dtype=np.longdouble)  # the chains share one running sum
        return np.asarray(total - (total - values)[self._first], dtype=float)

    @cached_property
    def follows(self) -> Mask:
        """Whether a link has another above it."""
        return np.asarray(np.diff(self.cell, prepend=-1) == 0)

    @cached_property
    def drop(self) -> Array:
        """By how much each link lowers the cover, once those above it are given up too."""
        below = self.floor[self.cell]
        below[:-1] = np.where(self.follows[1:], self.height[1:], below[:-1])
        return self.height - below

    @cached_property
    def _first(self) -> Index:
        return np.asarray(np.flatnonzero(~self.follows)[np.cumsum(~self.follows) - 1])

    def highest(self, links: Mask) -> Array:
        """In each cell, the greatest height among some links, or else the floor."""
        cover = self.floor.copy()
        np.maximum.at(cover, self.cell[links], self.height[links])
        return cover

    def _only(self, links: Mask) -> "Chains":
        return evolve(
            self, cell=self.cell[links], scenario=self.scenario[links], height=self.height[links]
        )


def _merged(demand: Array, probability: Array) -> tuple[Array, Array]:
    # Sorting one number for each scenario is far quicker than sorting rows.
    key = (demand * np.cos(np.arange(demand.shape[1]))).sum(axis=1)
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    if len(first) == len(key) or not np.array_equal(demand[first[group]], demand):
        return demand, probability
    return demand[first], np.bincount(group, probability).astype(float)
