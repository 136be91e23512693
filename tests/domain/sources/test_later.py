"""Decisions that wait: answers by hand, what they may see, and their place among other parts."""

import pickle

import attrs
import numpy as np
import pytest

import energyproc as ep
from tests.helpers import near, optimum

TWO = ep.Horizon(["Jan", "Feb"], ["base"], hours=10)


def years(*demands, price=60):
    return ep.ScenarioSet(TWO, np.reshape(demands, (-1, 2, 1)), price)


def is_busy(known):
    return known.demand[:, 0, 0] > 15


def topped_up(fee=0, branch=is_busy, branches=2, **parts):
    offer = ep.Contract("top-up", 55, max_volume=300, fixed_cost=fee)
    sources = [ep.Contract("year", 50, max_volume=300), ep.Later(offer, "Feb", branch, branches)]
    parts = {"reliability": ep.JointChance(1)} | parts
    return ep.Problem(years((10, 100), (20, 200)), sources, **parts)


@pytest.mark.parametrize(
    ("problem", "cost"),
    [(topped_up(), 8750), (topped_up(300), 8900), (topped_up(risk=ep.WorstCase()), 11_000)],
)
def test_by_hand(problem, cost, backend):
    assert optimum(problem, backend) == near(cost)


def test_a_new_outcome_follows_its_own_branch():
    plan = topped_up().solve().plan
    outcome = topped_up().evaluate(plan, years((18, 150)))
    assert outcome.expected_cost == near(11_500)
    assert outcome.expected_open_position.ravel() == near([18 - 20, 150 - 200])
    assert outcome.ledger().amount.sum() == near(11_500)
    assert plan["top-up"].ravel() == near([0, 50])


def test_reordering_the_scenarios_changes_no_bill():
    plan, some = topped_up().solve().plan, years((10, 100), (20, 200), (16, 90))
    costs = topped_up().evaluate(plan, some).costs
    assert topped_up().evaluate(plan, some.take([2, 0, 1])).costs == near(costs[[2, 0, 1]])


def test_nothing_later_can_be_reached_from_what_is_known():
    seen = []
    topped_up(branch=lambda known: seen.append(known) or is_busy(known))
    for values in (seen[0].demand, seen[0].buy_price):
        assert values.shape == (2, 1, 1)
        while values.base is not None:
            values = values.base
        assert values.size <= 2


@pytest.mark.parametrize(
    ("branch", "branches", "message"),
    [
        (lambda known: 2 * is_busy(known), 2, "top-up.*gave 2 for the scenario 1.*raise branches"),
        (is_busy, 3, "top-up.*no scenario reaches the branch 2"),
        (lambda known: known.demand, 2, "whole number from 0 to 1 for each scenario"),
        (lambda known: np.arange(len(known.demand)) % 2, 2, "on its place among them"),
        (lambda known: known.demand[:, 0, 0] > known.demand.mean(), 2, "the other scenarios"),
        (lambda known: known.forward[:, 1, 0] > 50, 2, "known.forward needs forward curves"),
    ],
)
def test_a_wrong_branch_is_refused(branch, branches, message):
    with pytest.raises(ep.InputError, match=message):
        topped_up(branch=branch, branches=branches).solve()


def test_a_count_of_agreements_holds_in_each_branch():
    def waiting(name, branch):
        return ep.Later(ep.Contract(name, 40, max_volume=300), "Feb", branch, 2)

    sources = [ep.Market(), waiting("A", is_busy), waiting("B", is_busy)]
    rules = [ep.MaxContracts(1), ep.VolumeLimit("A", 50), ep.VolumeLimit("B", 100)]
    problem = attrs.evolve(topped_up(), sources=sources, constraints=rules)
    # A serves the quiet year and B the busy one, so each year has one agreement.
    assert optimum(problem) == near(20 * 60 + 150 * 40)


def test_a_plan_keeps_its_branches_when_saved(tmp_path):
    problem = topped_up(300)
    plan = problem.solve().plan
    plan.save(tmp_path / "plan.json")
    for again in (ep.Plan.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(plan))):
        assert [own.signed for own in again.decisions["top-up"].branches] == [False, True]
        assert problem.evaluate(again).expected_cost == near(8900)


def test_a_saved_plan_is_billed_on_its_own_terms(caplog, tmp_path):
    topped_up(300).solve().plan.save(tmp_path / "plan.json")
    plan = ep.Plan.load(tmp_path / "plan.json")
    assert topped_up(300).evaluate(plan).expected_cost == near(8900)
    assert not caplog.text
    assert topped_up(0).evaluate(plan).expected_cost == near(8900)
    assert "The terms of 'top-up' have changed" in caplog.text
    with pytest.raises(ep.InputError, match=r"does not hold the function.*in_branch"):
        _ = attrs.evolve(topped_up(), sources=[ep.Market()]).evaluate(plan).expected_cost


def test_the_branch_that_came_can_be_named_once_its_forwards_are_gone(tmp_path):
    horizon = ep.Horizon.monthly("2027-01", 3, "flat", "UTC")
    curves = {"2027-01": 100, "2027-02": np.reshape([80, 120], (2, 1, 1)) * np.ones((3, 1))}
    scenarios = ep.ScenarioSet(horizon, horizon.hours, [[[60]] * 3, [[150]] * 3], forwards=curves)
    offer = ep.Forward("March", ep.Quoted("2027-02"), max_mw=1, delivery="2027-03")
    later = ep.Later(offer, "2027-02", lambda known: known.forward[:, 2, 0] > 100, 2)
    spot = ep.FullSupply("spot", ep.Indexed())
    problem = ep.Problem(scenarios, [spot, later], site=ep.Site())
    plan = problem.solve().plan
    plan.save(tmp_path / "plan.json")

    came = ep.ScenarioSet(horizon, horizon.hours, 150)
    with pytest.raises(ep.InputError, match="in_branch"):
        _ = problem.evaluate(plan, came).expected_cost
    filled = ep.Problem(came, [spot, ep.Held(attrs.evolve(offer, price=120), 1)], site=ep.Site())
    bill = (744 + 672) * 150 + 744 * 120
    for each in (plan, ep.Plan.load(tmp_path / "plan.json")):
        risen = each.in_branch("March", 1)
        assert filled.evaluate(risen).expected_cost == near(bill)
        assert optimum(filled.replan(risen, "2027-03")) == near(bill)


def test_replanning_holds_the_branch_that_came():
    problem = topped_up(300)
    plan = problem.solve().plan
    # The volumes of February are chosen anew. Only the busy year has signed the top-up.
    assert optimum(problem.replan(plan, "Feb", years((20, 200)))) == near(220 * 50 + 300)
    assert optimum(problem.replan(plan, "Feb", years((10, 100)))) == near(120 * 50)
    with pytest.raises(ep.InputError, match="do not agree on its branch"):
        problem.replan(plan, "Feb")


def test_the_studies_take_it():
    def sample(n, rng=None):
        first = np.random.default_rng(rng).uniform(10, 20, n)
        return years(*np.stack([first, 10 * first], axis=1))

    problem = attrs.evolve(topped_up(), scenarios=sample(60, 0), reliability=ep.JointChance(0.9))
    certified = ep.certify(problem, sample)
    assert certified.certificate.lower_bound >= 0.9
    assert len(certified.plan.decisions["top-up"].branches) == 2
    cheap, dear = ep.sweep(problem, [0.8, 1])
    assert cheap.solution.objective < dear.solution.objective
    points = ep.frontier(problem)
    assert points[0].expected_cost == pytest.approx(optimum(problem), rel=1e-3)


def test_the_report_does_not_say_to_sign_it_today(tmp_path):
    solution = topped_up(300).solve()
    lines = [" ".join(line.split()) for line in solution.summary().splitlines()]
    words = "top-up in Feb: nothing in the branch 0 (50% likely) and 100 MWh in the branch 1"
    assert lines[:2] == ["Sign year", f"Decide later {words} (50% likely)"]
    ep.write_report(solution, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"Sign year. Decide on {words}" in page
    assert "decide in Feb" in page
    assert "Contract, decided in Feb" in page


def decided(*branches, year=(20, 200)):
    own = [ep.Decision(np.reshape(volume, (2, 1)), signed) for volume, signed in branches]
    mean = np.mean([each.volume for each in own], axis=0)
    top_up = ep.Decision(mean, any(each.signed for each in own), branches=own)
    return ep.Plan(TWO, {"year": ep.Decision(np.reshape(year, (2, 1)), True), "top-up": top_up})


def test_each_branch_is_verified():
    nothing = ((0, 0), False)
    assert not topped_up().violations(decided(nothing, ((0, 9), True)))
    early = topped_up().violations(decided(nothing, ((1, 9), True)))
    assert any("delivers before Feb in the branch 1" in sentence for sentence in early)
    unsigned = topped_up().violations(decided(((0, 9), False), nothing))
    assert any(sentence.startswith("In the branch 0, ") for sentence in unsigned)
    required = topped_up(constraints=[ep.Required("top-up")])
    assert required.violations(decided(nothing, ((0, 9), True)))
