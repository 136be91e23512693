"""The bounds from branching on sizes, against enumeration."""

from itertools import product

import attrs
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import energyproc as ep
from energyproc.lowering.risk import exceedance
from energyproc.lowering.risk.tail_mass import Boxes, Costs
from tests.helpers import near, optimum
from tests.solving.other_units import Units


@given(st.integers(0, 9999), st.integers(1, 6))
def test_what_is_sure_to_pass_does_at_every_point_of_the_box(seed, axes):
    rng = np.random.default_rng(seed)
    slopes = rng.normal(rng.normal(0, 0.3, axes), 1, (300, axes))
    costs = Costs(rng.normal(size=300), slopes, rng.dirichlet(np.ones(300)))
    boxes = Boxes(rng.normal(size=(20, axes)), rng.uniform(0, 0.6, (20, axes)))
    ceiling = rng.normal(1, 1, 20)
    steps = np.vstack([list(product([-1, 1], repeat=axes)), rng.uniform(-1, 1, (50, axes))])
    at_points = costs.at(boxes.centre + steps[:, None] * boxes.half)
    least = ((at_points > ceiling[:, None]) @ costs.probability).min(axis=0)
    by_corners = costs.at(boxes.centre) - boxes.half @ np.abs(slopes).T > ceiling[:, None]
    assert (costs.passing(boxes, ceiling) <= least + 1e-12).all()
    assert (costs.passing(boxes, ceiling) >= by_corners @ costs.probability - 1e-12).all()


def book(seed, count, lot=None, fee=0, weighted=False):
    """Two suppliers, a forward for both months and one for the first."""
    rng, horizon = np.random.default_rng(seed), ep.Horizon(["A", "B"], ["base"], hours=100)
    demand = 200 * rng.normal(1, 0.1, (count, 1, 1)) * np.ones((2, 1))
    price = 80 * np.exp(rng.normal(0, 0.2, (count, 2, 1)).cumsum(axis=1))
    weights = rng.dirichlet(np.full(count, 5)) if weighted else None
    sources = [
        ep.FullSupply("spot", ep.Indexed(2)),
        ep.FullSupply("fixed", rng.uniform(86, 94)),
        ep.Forward("both", 85, max_mw=3, lot=lot, fixed_cost=fee),
        ep.Forward("first", 82, max_mw=2, lot=lot, fixed_cost=fee, delivery="A"),
    ]
    return ep.Problem(
        ep.ScenarioSet(horizon, demand, price, None, weights), sources, site=ep.Site()
    )


def every_bill(problem, lot, most_mw):
    """In plain numpy, (plan, scenario)."""
    demand, price = problem.scenarios.demand[..., 0], problem.scenarios.buy_price[..., 0]
    _, fixed, both, _ = problem.sources
    bills = [fixed.price * demand.sum(axis=1)]
    for x, y in product(np.arange(0, 3.01, lot), np.arange(0, 2.01, lot)):
        hedges = 100 * (x * (85 - price).sum(axis=1) + y * (82 - price[:, 0]))
        fees = both.fixed_cost * np.count_nonzero([x, y])
        if x + y <= most_mw + 1e-9:
            bills.append(((price + 2) * demand).sum(axis=1) + hedges + fees)
    return np.array(bills)


@pytest.fixture
def _no_binaries(monkeypatch):
    def refuse(self, point, probe):
        raise AssertionError("The sizes should have been enough.")

    monkeypatch.setattr(exceedance._Exceedance, "tighten", refuse)


@pytest.mark.usefixtures("_no_binaries")
@settings(max_examples=20)
@given(
    st.integers(0, 9999),
    st.sampled_from([0, 300]),
    st.sampled_from([9, 1.5]),
    st.booleans(),
    st.sampled_from(["value", "mixed", "chance", "limit"]),
)
def test_lots_fees_suppliers_and_limits_equal_enumeration(seed, fee, most_mw, weighted, form):
    problem = book(seed, 400, 0.25, fee, weighted)
    bills, p = every_bill(problem, 0.25, most_mw), problem.scenarios.probability
    var = np.array([ep.VaR(0.9).value(bill, p) for bill in bills])
    chance = ep.ShortfallProbability(budget := 1.01 * var.min())
    risk, values = {
        "value": (ep.VaR(0.9), var),
        "mixed": (ep.Expectation() + ep.VaR(0.9), bills @ p + var),
        "chance": (chance, (bills > budget) @ p),
        "limit": (ep.Expectation(), np.where(var <= budget, bills @ p, np.inf)),
    }[form]
    rules = [ep.Linear("MW", lambda plan: plan.size["both"] + plan.size["first"], at_most=most_mw)]
    rules += [ep.RiskLimit(chance, 0.1)] * (form == "limit")
    solution = attrs.evolve(problem, risk=risk, constraints=rules).solve(gap=1e-4)
    assert solution.status == "optimal"
    assert solution.bound <= values.min() * (1 + 1e-9) <= solution.objective * (1 + 2e-9)


@pytest.mark.parametrize("units", [Units(), Units(17_000, 100), Units(1e-3, 1e-2)])
@pytest.mark.parametrize("seed", range(3))
def test_free_sizes_equal_the_binaries_in_any_units(seed, units, backend):
    problem = attrs.evolve(book(seed, 60), risk=ep.VaR(0.9))
    exact = optimum(problem, cuts=False) * units.amount
    solution = units.problem(problem).solve(backend, gap=1e-4)
    assert solution.bound <= exact * (1 + 1e-7)
    assert solution.objective == pytest.approx(exact, rel=1e-4, abs=1e-4)


def test_a_limit_that_no_sizes_meet_is_infeasible():
    problem = attrs.evolve(book(0, 60), risk=ep.VaR(0.9))
    least = optimum(problem)
    for factor, cost in ((0.99, np.inf), (1.01, least)):
        limited = attrs.evolve(problem, constraints=[ep.RiskLimit(ep.VaR(0.9), factor * least)])
        assert optimum(limited) == near(cost)
