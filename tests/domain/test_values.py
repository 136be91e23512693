import json
import os
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.helpers import near, problem, scenarios

H = ep.Horizon(["Jan", "Feb"], ["F1", "F2"])
S = ep.ScenarioSet(H, np.ones((3, 2, 2)), 1)


def with_source(source):
    return ep.Problem(S, [source], reliability=ep.JointChance(1))


@pytest.mark.parametrize(
    ("costs", "probability", "confidence", "var", "cvar"),
    [
        ([10, 20, 30, 100], None, 0.6, 30, 73.75),
        (range(10, 101, 10), None, 0.9, 90, 100),
        (range(10, 101, 10), None, 0.99, 100, 100),
        ([5, 4, 6, 2], [0.1, 0.2, 0.3, 0.4], 0.5, 4, 5.4),
        ([1, 2, 99], [0.5, 0.5, 0], 0.99, 2, 2),
    ],
)
def test_var_and_cvar(costs, probability, confidence, var, cvar):
    assert ep.VaR(confidence).value(list(costs), probability) == var
    assert ep.CVaR(confidence).value(list(costs), probability) == near(cvar)


def test_measures_add_and_scale():
    mixture = (ep.Expectation() + 3 * ep.CVaR(0.5)) / 2
    assert mixture.value([10, 30]) == 55
    assert (np.float64(2) * ep.WorstCase()).value([10, 30]) == 60
    assert repr(mixture) == "0.5 * Expectation() + 1.5 * CVaR(confidence=0.5)"


def test_ninths_sum_to_one():
    assert len(scenarios(list(range(9)), probability=[1 / 9] * 9)) == 9


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: scenarios([1, 2, 3], probability=[0.333] * 3), r"sums to 0\.999"),
        (lambda: scenarios([1, 2], probability=[1.5, -0.5]), "negative"),
        (lambda: scenarios([1, np.nan]), r"demand is NaN at index \(1, 0, 0\)"),
        (
            lambda: ep.ScenarioSet(H, np.ones((3, 2, 3)), 1),
            r"shape \(3, 2, 3\).*\(scenarios, 2, 2\)",
        ),
        (
            lambda: ep.ScenarioSet(H, np.ones((3, 2, 2)), np.ones((1, 2, 2))),
            "buy_price.*3 scenarios",
        ),
        (lambda: ep.ScenarioSet(H, np.ones((0, 2, 2)), 1), "at least one scenario"),
        (lambda: ep.Horizon(["Jan", "Jan"], ["F1"]), "duplicate name 'Jan'"),
        (lambda: ep.Contract("A", np.nan, max_volume=1), "Contract 'A': price is NaN"),
        (lambda: ep.Contract("A", "42", max_volume=1), "price must be a finite number"),
        (lambda: ep.Contract("A", 1, max_volume=-1), "max_volume must be at least 0"),
        (lambda: ep.Contract("A", 1, min_volume=120, max_volume=100), "120 exceeds max_volume 100"),
        (lambda: ep.Contract("A", ep.MW(1), max_volume=1), "not an energy"),
        (
            lambda: with_source(ep.Contract("A", 1, min_volume=[[0, 0], [0, 120]], max_volume=100)),
            "in Feb F2",
        ),
        (lambda: with_source(ep.Contract("A", [1, 2], max_volume=1)), r"price has shape \(2,\)"),
        (lambda: with_source(ep.Contract("A", {"F1": 1}, max_volume=1)), "lacks the block 'F2'"),
        (
            lambda: with_source(ep.Contract("A", pd.DataFrame(np.ones((2, 2))), max_volume=1)),
            "'0' is no period",
        ),
        (
            lambda: with_source(ep.Contract("A", 1, max_volume=1, delivery="Fbe")),
            "Did you mean 'Feb'",
        ),
        (lambda: with_source(ep.SelfProducer("p", ep.MW(1), 1)), "does not know its hours"),
        (lambda: with_source(ep.PPA("p", 1, output="sun")), "no series 'sun'"),
        (lambda: with_source(ep.Market), "must be a Source such as Market"),
        (lambda: ep.Problem(S, [ep.SelfProducer("A", 1, 1)] * 2), "duplicate name 'A'"),
        (lambda: ep.Problem(S, [ep.Market()], [ep.Required("markt")]), "Did you mean 'market'"),
        (lambda: ep.JointChance(95), r"level must be in \(0, 1\].*write 0\.95"),
        (lambda: ep.IndividualChance(95), r"write 0\.95"),
        (lambda: ep.JointChance(0.9, "big-m"), "Did you mean 'bigm'"),
        (lambda: ep.CVaR(1), r"\[0, 1\)"),
        (lambda: ep.Expectation() - ep.CVaR(0.5), "negative weight"),
        (lambda: ep.MaxContracts(2.5), "whole number"),
        (lambda: with_source(ep.Market()).solve("scpi"), "Did you mean 'scip'"),
        (lambda: with_source(ep.Market()).solve(gap=-1), "gap must be at least 0"),
        (lambda: problem(1).evaluate(problem(1).solve().plan, S), "same horizon"),
    ],
)
def test_bad_input_says_what_to_fix(make, message):
    with pytest.raises(ep.InputError, match=message):
        make()


def test_values_own_read_only_copies_that_survive_pickling():
    demand, price = np.ones((3, 2, 2)), np.ones((2, 2))
    case = ep.Problem(
        ep.ScenarioSet(H, demand, 1), [ep.Contract("A", price, max_volume=9)], (), ep.JointChance(1)
    )
    demand[:], price[:] = 7, 7
    solution = case.solve()
    for each in (solution, pickle.loads(pickle.dumps(solution))):
        arrays = (
            each.problem.scenarios.demand,
            each.problem.sources[0].price,
            each.plan["A"],
            each.costs,
        )
        assert (each.problem, each.plan, each.objective) == (case, solution.plan, 4)
        assert not any(array.flags.writeable for array in arrays)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        case.risk = ep.CVaR(0.5)


def test_reprs_are_short():
    solution = ep.cases.unical(40).solve(gap=0.01)
    case = solution.problem
    values = [solution, solution.plan, solution.evaluation, case, case.scenarios, *case.sources]
    assert max(len(repr(value)) for value in values) < 200


def test_a_default_sell_price_follows_a_new_buy_price():
    assert (attrs.evolve(S, buy_price=5).sell_price == 5).all()


def test_a_product_pairs_everything_without_writing_it_out():
    cell = ep.Horizon(["P"], ["B"])
    small = ep.ScenarioSet.product(
        cell, [[[1]], [[2]]], [[[10]], [[20]], [[30]]], demand_probability=[0.25, 0.75]
    )
    assert small.demand.ravel().tolist() == [1, 1, 1, 2, 2, 2]
    assert small.buy_price.ravel().tolist() == [10, 20, 30] * 2
    np.testing.assert_allclose(small.probability, np.repeat([0.25, 0.75], 3) / 3)
    many = np.arange(1.0, 100_001).reshape(-1, 1, 1)
    huge = ep.Problem(
        ep.ScenarioSet.product(cell, many, many), [ep.Market()], (), ep.JointChance(0.9)
    )
    assert huge.solve().objective == near(90_000 * 50_000.5)


@pytest.fixture
def saved(tmp_path):
    sources = [ep.PPA("Società", 1 / 3, output="sun"), ep.SelfProducer("sold", 2, 1), ep.Market()]
    solution = problem([10 / 3, 7], 5, series={"sun": [1, 2]}, sources=sources).solve()
    solution.plan.save(tmp_path / "plan.json")
    return solution, tmp_path / "plan.json"


def test_a_saved_plan_evaluates_identically(saved):
    solution, path = saved
    assert ep.Plan.load(path) == solution.plan
    assert (solution.problem.evaluate(ep.Plan.load(path)).costs == solution.costs).all()
    assert list(solution.plan.to_frame()) == ["Società", "sold", "market", "total sold", "supply"]


def test_format_version_1_opens(tmp_path):
    (tmp_path / "plan.json").write_text(
        '{"format": "energyproc-plan", "version": 1, "periods": ["Jan"], "blocks": ["F1"], '
        '"hours": null, "sources": '
        '[{"name": "A", "signed": true, "volume": [[4.0]], "sold": 0.0, "values": {}}]}'
    )
    plan = ep.Plan.load(tmp_path / "plan.json")
    assert (plan.contracts, plan.supply.item()) == (("A",), 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: json.dumps(json.loads(text) | {"version": 5}), "newer.*Upgrade"),
        (lambda text: text[:200], "not a whole plan file"),
        (lambda text: "[]", "not a whole plan file"),
        (lambda text: json.dumps(json.loads(text) | {"blocks": ["a", "b"]}), "shape"),
    ],
)
def test_a_damaged_or_newer_plan_is_refused(saved, change, message):
    saved[1].write_text(change(saved[1].read_text("utf-8")), "utf-8")
    with pytest.raises(ep.InputError, match=message):
        ep.Plan.load(saved[1])


def test_an_interrupted_save_leaves_the_old_file_whole(saved, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    before = saved[1].read_bytes()
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        problem(1).solve().plan.save(saved[1])
    assert [path.read_bytes() for path in saved[1].parent.iterdir()] == [before]
