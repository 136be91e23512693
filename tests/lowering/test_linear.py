"""Constraints in one line, components that lower themselves, and chance rules for some cells."""

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.extend import Delivery
from tests.helpers import near, optimum, problem

SOURCES = [ep.Contract("A", 40, max_volume=60), ep.Market()]


def limited(function, **bounds):
    return problem(
        [[100, 100]], 50, sources=SOURCES, constraints=ep.Linear("own", function, **bounds)
    )


def test_a_third_of_the_markets_volume(backend):
    third = ep.Linear("third", lambda plan: plan["A"] - plan["market"] / 3, at_most=0)
    assert optimum(problem([100], 50, sources=SOURCES, constraints=third), backend) == near(4750)


@pytest.mark.parametrize(
    ("function", "bounds", "saved"),
    [
        (lambda plan: np.sum(plan["A"]), {"at_most": 70}, 700),
        (lambda plan: np.mean(plan["A"]), {"at_most": 35}, 700),
        (lambda plan: sum(plan["A"].ravel()), {"at_most": 70}, 700),
        (lambda plan: plan["A"] @ [1, 2], {"at_most": 80}, 700),
        (lambda plan: [1] @ plan["A"], {"at_most": [10, 20]}, 300),
        (lambda plan: [plan["A"][0, 1], plan["A"][0, 0]], {"at_most": [10, 99]}, 700),
        (lambda plan: np.cumsum(plan["A"]), {"at_most": [10, 50]}, 500),
        (lambda plan: np.diff(plan["A"]), {"at_least": 15}, 1050),
        (lambda plan: np.dot(plan["A"], [1, 2]), {"at_most": 80}, 700),
        (lambda plan: np.array([plan["A"].sum(), plan.signed["A"]]), {"at_most": 70}, 700),
        (lambda plan: plan["market"], {"at_least": 90, "at_most": 95}, 200),
        (lambda plan: plan.signed["A"], {"at_most": 0}, 0),
    ],
)
def test_what_a_function_may_do(function, bounds, saved):
    assert optimum(limited(function, **bounds)) == near(10_000 - saved)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda plan: plan["A"] * plan["market"], "is not linear"),
        (lambda plan: plan["A"] / plan["market"], "is not linear"),
        (lambda plan: plan["A"].max(), "is not linear"),
        (lambda plan: np.abs(plan["A"]), "is not linear"),
        (lambda plan: None, "returned None"),
        (lambda plan: 5 if plan.signed["A"] else 0, "one thing for numbers and another"),
        (lambda plan: plan["A"] * isinstance(plan["A"], np.ndarray), "one thing for numbers"),
        (lambda plan: plan["B"], "no source 'B'"),
        (lambda plan: plan.signed["market"], "no agreement 'market'"),
    ],
)
def test_what_it_may_not(function, message):
    with pytest.raises(ep.InputError, match=message):
        limited(function, at_most=1).solve()


def test_an_offer_that_was_passed_over_counts_as_zero_later():
    case = limited(lambda plan: plan["A"].sum() + plan.signed["A"], at_most=0)
    assert optimum(case.replan(case.solve().plan, "Jan")) == near(10_000)


@attrs.frozen(eq=False, repr=False)
class Halved(ep.Contract):
    def lower(self, context):
        volume = context.model.continuous(context.horizon.shape, name="half", upper=30)
        return Delivery(volume, 40 * volume.sum(), context.model.binary(name="signed"))

    def violations(self, decision, outcome):
        return ()


def test_a_method_comes_before_the_built_in_lowering_and_after_a_plugins():
    class Nothing:
        @ep.hookimpl
        def energyproc_lower_source(self, source, context):
            return Delivery(context.horizon.cells(0), 0) if source.name == "A" else None

    case = problem([100], 50, sources=[Halved("A", 40, max_volume=60), ep.Market()])
    assert optimum(case) == near(4700)
    with ep.plugins.registered(Nothing()):
        assert optimum(case) == near(5000)


def test_a_method_that_forgets_its_answer_is_named():
    class Forgetful(ep.Constraint):
        def violations(self, outcome):
            return ()

        def lower(self, context):
            context.model.require(context.delivery("market").volume <= 500, name="most")

    with pytest.raises(ep.PluginError, match="Forgetful: lower gave None"):
        problem([100], constraints=Forgetful()).solve()


@pytest.mark.parametrize("formulation", ["auto", "extended", "bigm"])
def test_a_chance_rule_for_each_group_of_cells(formulation, backend):
    rules = [ep.JointChance(0.75, formulation, during=block) for block in ("F1", "F2")]
    demand = [[10, 40], [20, 30], [30, 20], [40, 10]]
    assert optimum(problem(demand, reliability=rules), backend) == near(60)
    assert optimum(problem(demand, reliability=rules[0]), backend) == near(30)
    ppa = [ep.PPA("sun", 0, output="sun", min_share=1), ep.Market()]
    shifted = problem(
        demand, reliability=rules, sources=ppa, series={"sun": [[0, 0], [0, 9], [9, 0], [0, 0]]}
    )
    assert optimum(shifted, backend) == near(42)


def test_a_chance_rule_for_periods_that_are_over_lapses():
    scenarios = ep.ScenarioSet(ep.Horizon(["Jan", "Feb"], ["F1"]), 10, 1)
    rules = [ep.JointChance(1, during=month) for month in ("Jan", "Feb")]
    case = ep.Problem(scenarios, [ep.Market()], reliability=rules)
    assert optimum(case.replan(case.solve().plan, "Feb", scenarios.scaled(demand=2))) == near(30)
