"""Marginal costs and shadow prices, by hand and against finite differences."""

import attrs
import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies as st

import energyproc as ep
from energyproc.domain.rules.trials import Forced, Unsigned
from energyproc.solving import sensitivity
from tests.domain.site.helpers import february, site_problem, spot
from tests.helpers import near, optimum, problem
from tests.solving.test_mixtures import small_whole_numbers

SOURCES = [ep.Contract("A", 40, max_volume=60), ep.Market()]


def test_the_last_mwh_is_bought_on_the_market(backend):
    assert problem([100], 50, sources=SOURCES).solve(backend).marginal_cost.item() == near(50)


@pytest.mark.parametrize(("most", "price"), [(30, -10), (80, 0)])
def test_a_limit_on_a_cheap_contract(most, price, backend):
    limit = ep.VolumeLimit("A", most)
    solution = problem([100], 50, sources=SOURCES, constraints=[limit]).solve(backend)
    assert solution.shadow_price(limit) == near(price)


def test_each_entry_of_a_bound_has_its_price():
    limit = ep.Linear("by block", lambda plan: plan["A"][0], at_most=[30, 80, 0])
    solution = problem([[100] * 3], [[50, 50, 70]], sources=SOURCES, constraints=limit).solve()
    assert solution.shadow_price("by block").tolist() == near([-10, 0, -30])


def test_other_kinds_of_limit():
    share, unserved = ep.Share("A", at_most=0.2), ep.UnservedEnergy(5)
    solution = problem([100], 50, sources=SOURCES, constraints=share, reliability=unserved).solve()
    assert (solution.shadow_price(share), solution.shadow_price(unserved)) == near((-950, -48))
    assert solution.marginal_cost.item() == near(48)


def test_a_site_pays_its_supplier_and_the_network():
    case = site_problem(february(2, 120, 40), [spot(5)], charges=[ep.EnergyCharge("network", 30)])
    assert case.solve().marginal_cost.item() == near(115)


def test_what_has_no_price_says_why():
    solution = problem([100], 50, sources=SOURCES, constraints=ep.MaxContracts(1)).solve()
    with pytest.raises(ep.InputError, match="raised by degrees"):
        solution.shadow_price(ep.MaxContracts(1))
    with pytest.raises(ep.InputError, match="no constraint"):
        solution.shadow_price(ep.VolumeLimit("A", 1))


def as_signed(case, plan):
    unsigned = tuple(s.name for s in case.sources if s.is_offer and s.name not in plan.contracts)
    same = [Unsigned(unsigned), *([Forced(plan.contracts)] if plan.contracts else [])]
    return attrs.evolve(case, constraints=[*case.constraints, *same])


def is_between(value, one, other):
    room = 2e-3 * (1 + min(abs(one), abs(other)))
    return min(one, other) - room <= value <= max(one, other) + room


def sides(case, cell, step):
    def moved(amount):
        demand = case.scenarios.demand.copy()
        demand[(slice(None), *cell)] += amount
        return optimum(attrs.evolve(case, scenarios=attrs.evolve(case.scenarios, demand=demand)))

    return (moved(0) - moved(-step)) / step, (moved(step) - moved(0)) / step


@settings(max_examples=max(15, settings().max_examples // 3))
@given(case=small_whole_numbers(), place=st.integers(0, 3))
def test_marginal_costs_lie_between_the_finite_differences(case, place, backend):
    assume(optimum(case) < np.inf)
    solution = case.solve(backend, gap=1e-8)
    signed, cells = as_signed(case, solution.plan), list(np.ndindex(case.scenarios.horizon.shape))
    try:
        costs = solution.marginal_cost
    except ep.NoSolutionError:
        assert any(jumps(signed, cell) for cell in cells)
    else:
        cell = cells[place % len(cells)]
        assert is_between(costs[cell], *sides(signed, cell, 0.01))


def jumps(case, cell):
    return abs(sides(case, cell, 0.001)[1]) > 5 * abs(sides(case, cell, 0.01)[1])


def test_a_jump_is_not_passed_off_as_a_slope():
    supplier, over_budget = ep.FullSupply("supplier", 50), ep.ShortfallProbability(5000)
    on_the_edge = problem([100], 50, sources=[supplier], risk=over_budget)
    with pytest.raises(ep.NoSolutionError, match="jump by 1"):
        on_the_edge.solve().marginal_cost  # noqa: B018


@pytest.mark.parametrize("few", [0, 50], ids=["the same scenarios covered", "any covered"])
@pytest.mark.parametrize("formulation", ["auto", "extended", "bigm"])
def test_so_they_do_in_every_formulation(formulation, few, backend, monkeypatch):
    monkeypatch.setattr(sensitivity, "_FEW_SCENARIOS", few)
    rng = np.random.default_rng(1)
    limit = ep.RiskLimit(ep.WorstCase(), 15_500)
    case = problem(
        rng.uniform(80, 120, (20, 2)),
        rng.uniform(20, 90, (20, 2)),
        sources=[ep.Contract("A", 62, max_volume=100, fixed_cost=50), ep.Market()],
        constraints=[limit],
        reliability=ep.JointChance(0.8, formulation),
        risk=ep.Expectation() + 0.1 * ep.CVaR(0.8),
    )
    solution = case.solve(backend, gap=1e-8)
    for cell in np.ndindex(1, 2):
        assert is_between(solution.marginal_cost[cell], *sides(case, cell, 0.1))
    lower, higher = (
        optimum(attrs.evolve(case, constraints=[ep.RiskLimit(limit.measure, limit.limit + step)]))
        for step in (-2, 2)
    )
    assert solution.shadow_price(limit) == pytest.approx((higher - lower) / 4, abs=1e-3)
    assert higher < lower
