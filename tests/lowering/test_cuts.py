"""The cut route never loses a feasible plan."""

from itertools import product

import attrs
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import linprog

import energyproc as ep
from energyproc.lowering.chance import boxes, closure, rounding
from energyproc.lowering.chance.chains import Chains
from energyproc.lowering.chance.tiles import Affine, Tiling
from energyproc.lowering.refiner import Point
from energyproc.lowering.risk import sizes
from energyproc.solving import benders, bounding
from energyproc.solving.bounding import NoOptimum
from energyproc.solving.runner import Runner, find_backend
from energyproc.solving.search import run
from energyproc.solving.state import Search
from energyproc.testing import brute_force, strategies
from tests.helpers import near, optimum, problem


@st.composite
def selections(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    demand = rng.integers(0, draw(st.sampled_from([3, 30])), (9, 3)).astype(float)
    probability = draw(st.sampled_from([np.full(9, 1 / 9), rng.dirichlet(np.ones(9))]))
    budget, prices = draw(st.sampled_from([0.12, 0.34, 0.6])), rng.integers(0, 9, 3) + 0.0
    kept = [np.array(k) for k in product((True, False), repeat=9)]
    covers = np.array([demand[k].max(axis=0) for k in kept if probability[~k].sum() <= budget])
    return Chains.of(demand, probability, budget), prices, covers


@given(selections())
def test_the_bound_and_the_rounding_bracket_the_cheapest_cover(selection):
    chains, prices, covers = selection
    relaxed = closure.relax(chains, prices, 0)
    choice = rounding.improve(chains, prices, rounding.peel(chains, prices, relaxed.beyond), 0)
    assert relaxed.bound <= (covers @ prices).min() + 1e-9
    assert relaxed.bound == near(prices @ relaxed.cover)
    assert (covers <= chains.cover(choice)).all(axis=1).any()


@given(selections(), st.sampled_from([1, 30, 300]))
def test_demands_rounded_down_keep_the_bound_within_its_tolerance(selection, tolerance):
    chains, prices, covers = selection
    exact = closure.relax(chains, prices, 0).bound
    coarse = closure.relax(chains.rounded_down(prices, tolerance), prices, 0)
    for relaxed in (coarse, closure.relax(chains, prices, tolerance)):
        assert exact - tolerance - 1e-9 <= relaxed.bound <= (covers @ prices).min() + 1e-9
        assert chains.weight(relaxed.within) <= chains.budget


@given(selections(), st.sampled_from([0, 3, 20]))
def test_narrowing_keeps_every_cover_that_is_cheap_enough(selection, room):
    chains, prices, covers = selection
    most = (covers @ prices).min() + room
    narrow = closure.narrowed(chains, prices, closure.relax(chains, prices, 0).multiplier, most)
    for cover in covers[covers @ prices <= most]:
        assert (cover >= narrow.floor).all()
        assert narrow.weight(narrow.scenarios(narrow.height > cover[narrow.cell])) <= narrow.budget


@given(st.integers(0, 10**6), st.integers(1, 2), st.booleans(), st.sampled_from([0, 3, 25]))
def test_a_plane_lies_beneath_the_cheapest_cover_at_all_shares(seed, count, is_whole, splits):
    rng = np.random.default_rng(seed)
    base, slopes = rng.integers(-3, 9, (7, 3)) + 0.0, rng.integers(-3, 4, (count, 7, 3)) + 0.0
    probability = rng.dirichlet(np.ones(7)) if seed % 2 else np.full(7, 1 / 7)
    lower, upper = np.sort(rng.integers(-1, 4, (2, count)), axis=0) + 0.0
    need = Affine(base, slopes, probability, 0.3, lower, upper, np.full(count, is_whole))
    prices = rng.integers(0, 9, 3) + 0.0
    shares = rng.uniform(lower, upper, (30, count))
    shares = np.round(shares) if is_whole else shares
    intercept, rise = Tiling(need, prices).plane(shares[0], 0, splits)

    choices = np.array(list(product((True, False), repeat=7)))
    kept = choices[~choices @ probability <= 0.3]
    for point in shares:
        covers = np.where(kept[..., None], base + np.tensordot(point, slopes, 1), -np.inf)
        assert intercept + rise @ point <= (covers.max(axis=1) @ prices).min() + 1e-9


@given(strategies.problems(), st.integers(0, 99))
def test_no_generated_row_cuts_off_a_feasible_plan(case, seed):
    runner = Runner(find_backend("scip"), None)
    search = Search(case, runner, 1e-9)
    search.tighten = lambda point: False  # that step may drop plans worse than the best
    try:
        run(search)
    except NoOptimum:
        assert optimum(case) == np.inf
        return
    # Other plans that are feasible: the optima under other prices.
    prices = np.random.default_rng(seed).permuted(np.abs(case.scenarios.buy_price) * 3 + 1e-3)
    other = attrs.evolve(case.scenarios, buy_price=prices, sell_price=prices / 2)
    if optimum(variant := attrs.evolve(case, scenarios=other, risk=ep.Expectation())) < np.inf:
        plan, context = variant.solve().plan, search.lowered.context
        rows = [context.delivery(name).volume == plan[name] for name in plan.decisions]
        rows += [context.delivery(name).signed == 1 for name in plan.contracts]
        result = runner.solve(search.model.program().requiring(rows))
        assert result.status == "optimal"
        true = case.evaluate(plan).risk(case.risk)
        assert result.bound / search.record.scale <= true + 1e-6 * max(1, abs(true))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rule", [ep.JointChance(0.85), ep.IndividualChance(0.95)])
@pytest.mark.parametrize("plants", [1, 2])
def test_splitting_the_shares_of_plants_equals_the_single_model(seed, rule, plants, monkeypatch):
    monkeypatch.setattr(boxes, "FEW_SCENARIOS", 0)
    rng = np.random.default_rng(seed)
    series = {f"plant {i}": rng.uniform(20, 60, (40, 6)) for i in range(plants)}
    offers = [ep.PPA(name, 34, output=name, fixed_cost=20) for name in series]
    demand, price = rng.uniform(80, 120, (40, 6)), rng.uniform(30, 60, (40, 6))
    case = problem(demand, price, series=series, sources=[*offers, ep.Market()], reliability=rule)
    split, single = case.solve(gap=1e-3), case.solve(gap=1e-6, cuts=False)
    assert split.status == "optimal"
    assert split.bound <= single.objective + 1e-6 <= split.objective + 1e-2


@given(case=strategies.problems())
def test_benders_decomposition_equals_brute_force(case, monkeypatch):
    monkeypatch.setattr(benders, "LONG", 0)
    assert optimum(case) == near(brute_force(case))


@given(seed=st.integers(0, 10**6), confidence=st.sampled_from([0.5, 0.7, 0.9]))
def test_groups_of_scenarios_never_prove_more_than_the_least_value_at_risk(
    seed, confidence, monkeypatch
):
    monkeypatch.setattr(sizes, "bounds", lambda *_: ())  # or they would prove it first
    rng = np.random.default_rng(seed)
    price = rng.integers(-3, 9, (7, 2)) + 0.0
    probability = rng.dirichlet(np.ones(7)) if seed % 2 else np.full(7, 1 / 7)
    sources = [ep.Contract("firm", 3, max_volume=10), ep.Market(10, 0)]
    case = problem(
        np.full((7, 2), 10), price, probability, sources=sources, risk=ep.VaR(confidence)
    )
    search = Search(case, Runner(find_backend("scip"), None), 0)
    search.record.values = rng.uniform(0, 10, search.model.size[1])  # any plan may start the groups
    search.record.objective = 1e6
    bounding.try_cases(search, Point(search.record.values))

    # The variables: what the contract and the market deliver in each cell, and the threshold.
    costs = np.column_stack([np.full((7, 2), 3), price, -np.ones(7)])
    cover = -np.hstack([np.eye(2), np.eye(2), np.zeros((2, 1))])
    choices = np.array(list(product((True, False), repeat=7)))
    spent = ~choices @ probability
    is_full = spent + np.where(choices, probability, 1).min(axis=1) > 1 - confidence + 1e-9
    least = min(
        linprog(
            np.eye(5)[4],
            np.vstack([costs[kept], cover]),
            np.append(np.zeros(kept.sum()), [-10, -10]),
            bounds=[(0, 10)] * 4 + [(None, None)],
        ).fun
        for kept in choices[is_full & (spent <= 1 - confidence + 1e-9)]
    )
    assert -np.inf < search.record.bound / search.record.scale <= least + 1e-7
    assert optimum(case) == near(least)
