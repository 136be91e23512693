"""Properties of random small problems, costing from cents to hundreds of millions."""

import attrs
import numpy as np
import pytest
from hypothesis import assume, given, strategies as st

import energyproc as ep
from energyproc.testing import brute_force, strategies
from tests.helpers import near, optimum


def at_most(low, high):
    return low <= high or low == near(high)


@pytest.mark.parametrize("formulation", ["auto", "extended", "bigm"])
@given(problem=strategies.problems())
def test_every_formulation_equals_brute_force(problem, formulation, backend):
    rule = attrs.evolve(problem.reliability, formulation=formulation)
    assert optimum(attrs.evolve(problem, reliability=rule), backend) == near(brute_force(problem))


@given(problem=strategies.problems())
def test_individual_chance_equals_brute_force_and_costs_no_more_than_joint(problem, backend):
    single = attrs.evolve(problem, reliability=ep.IndividualChance(problem.reliability.level))
    assert (cost := optimum(single, backend)) == near(brute_force(single))
    assert at_most(cost, optimum(problem))


@given(strategies.problems(), st.floats(0.05, 1))
def test_cost_does_not_fall_as_the_level_rises(problem, factor):
    lower = attrs.evolve(problem, reliability=ep.JointChance(problem.reliability.level * factor))
    assert at_most(optimum(lower), optimum(problem))


@given(strategies.problems(), st.floats(0, 0.99))
def test_mean_is_below_cvar_is_below_worst(problem, confidence):
    measures = ep.Expectation(), ep.CVaR(confidence), ep.WorstCase()
    mean, tail, worst = (optimum(attrs.evolve(problem, risk=risk)) for risk in measures)
    assert at_most(mean, tail)
    assert at_most(tail, worst)


@given(strategies.problems(), st.randoms(use_true_random=False))
def test_reordering_and_splitting_scenarios_changes_nothing(problem, random):
    size = len(problem.scenarios)
    order = np.array(random.sample(range(2 * size), 2 * size))
    weights = np.outer([0.25, 0.75], problem.scenarios.probability).ravel()
    shuffled = problem.scenarios.take(order % size, weights[order])
    assert optimum(attrs.evolve(problem, scenarios=shuffled)) == near(optimum(problem))


@given(strategies.problems(), st.sampled_from([0.01, 7, 1000]))
def test_scaling_prices_and_fees_scales_the_cost(problem, k):
    def scaled(source):
        names = {"price", "fixed_cost", "cost"} & set(attrs.fields_dict(type(source)))
        return attrs.evolve(source, **{name: k * getattr(source, name) for name in names})

    old = problem.scenarios
    new = attrs.evolve(old, buy_price=k * old.buy_price, sell_price=k * old.sell_price)
    dearer = attrs.evolve(problem, scenarios=new, sources=map(scaled, problem.sources))
    assert optimum(dearer) == pytest.approx(k * optimum(problem), rel=4e-6, abs=2e-6 * max(k, 1))


@given(strategies.problems(max_scenarios=3), st.booleans())
def test_a_product_equals_its_written_out_pairs(problem, settle):
    old = problem.scenarios
    both = ep.ScenarioSet.product(
        old.horizon,
        old.demand,
        old.buy_price,
        old.sell_price,
        demand_probability=old.probability,
        price_probability=old.probability[::-1],
    )
    assume(not settle or all(s.buy_limit for s in problem.sources if isinstance(s, ep.Market)))
    problem = attrs.evolve(problem, imbalance=ep.Imbalance(0.5, 0.5) if settle else None)
    pairs = ep.ScenarioSet(
        old.horizon, both.demand, both.buy_price, both.sell_price, both.probability
    )
    held, written = (optimum(attrs.evolve(problem, scenarios=s)) for s in (both, pairs))
    assert held == near(written)
