from itertools import product

import attrs
import numpy as np
import pytest
from energyproc_wasserstein import WassersteinChance

import energyproc as ep
from energyproc.testing import ReliabilitySuite


class TestWasserstein(ReliabilitySuite):
    rule = WassersteinChance(0.7, radius=0.2)
    joint_level = 0.7


def oracle(supply, demand, level, radius):
    """For each supply: do the (1 - level) N least slacks sum to radius N?"""
    slacks = np.sort((supply[:, None] - demand).min(axis=2).clip(0), axis=1)
    counted = np.clip((1 - level) * len(demand) - np.arange(len(demand)), 0, 1)
    return slacks @ counted >= radius * len(demand) - 1e-6


@pytest.mark.parametrize(
    ("seed", "level", "radius"), list(product(range(3), (0.5, 0.75, 0.95), (0.01, 0.6)))
)
def test_the_optimum_is_the_oracles(seed, level, radius):
    demand = np.random.default_rng(seed).integers(0, 12, (7, 2))
    scenarios = ep.ScenarioSet(ep.Horizon(["P"], ["A", "B"]), demand[:, None], [[1, 2]])
    case = ep.Problem(scenarios, [ep.Market()], reliability=WassersteinChance(level, radius))
    solution = case.solve(gap=1e-8)
    grid = np.array(list(product(np.arange(0, 25, 0.1), repeat=2)))
    best = (grid[oracle(grid, demand, level, radius)] @ [1, 2]).min()
    assert oracle(solution.plan.supply, demand, level, radius).all()
    assert best - 0.31 <= solution.objective <= best + 1e-6


def test_is_more_reliable_on_fresh_draws_than_the_plain_rule():
    plain, fresh = ep.cases.unical(40), ep.cases.unical_sample(5000, np.random.default_rng(1))
    robust = attrs.evolve(plain, reliability=WassersteinChance(0.95, radius=0.5))
    low, high = (case.evaluate(case.solve().plan, fresh).reliability for case in (plain, robust))
    assert low < high
