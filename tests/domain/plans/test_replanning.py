import json

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, strategies as st

import energyproc as ep
from energyproc.extend import Delivery
from energyproc.testing import SourceSuite
from tests.benchmarks import markets
from tests.helpers import near, optimum
from tests.solving.test_mixtures import mixtures
from tests.test_plugins import plugin

WINTER = ep.Horizon.monthly("2027-01", 2, tz="UTC")
COVER = ep.JointChance(1)


def winter(mw, prices):
    return ep.ScenarioSet(
        WINTER, WINTER.hours * np.reshape(mw, (-1, 1)), np.reshape(prices, (2, 1))
    )


class TestHeld(SourceSuite):
    source = ep.Held(ep.Contract("A", 45, min_volume=10, max_volume=60, fixed_cost=200))


def test_a_held_forward_is_billed_and_uses_up_no_contract(backend):
    sources = [
        ep.Held(ep.Forward("old", 120, max_mw=1), 1),
        ep.Forward("new", 90, max_mw=5),
        ep.Market(),
    ]
    constraints = [ep.MaxContracts(1), ep.Required("old")]
    solution = ep.Problem(winter(2, [100, 100]), sources, constraints, COVER).solve(backend)
    assert (solution.objective, solution.plan.contracts) == (near(297_360), ("new",))


def test_a_sale_is_a_negative_size():
    sources = [ep.Held(ep.Forward("sold", 120, max_mw=1), -0.5), ep.Market()]
    assert optimum(ep.Problem(winter(2, [100, 100]), sources, (), COVER)) == near(1416 * (250 - 60))


@pytest.mark.parametrize("january", [2, 3])
@pytest.mark.parametrize(
    "rule", [COVER, ep.IndividualChance([1, 1]), ep.ExpectedDemand(), ep.UnservedEnergy(0)]
)
def test_a_new_offer_delivers_from_the_start_on(january, rule, backend):
    first = ep.Problem(
        winter(2, [100, 100]), [ep.Forward("A", 90, max_mw=1), ep.Market()], (), rule
    )
    offers = [ep.Forward("B", 130, max_mw=5)]
    solution = first.replan(
        first.solve().plan, "2027-02", winter([january, 2], [100, 150]), offers
    ).solve(backend)
    assert (solution.objective, solution.reliability) == (near(289_200), 1)
    np.testing.assert_allclose(solution.plan["B"], [[0], [672]])


def test_what_was_delivered_counts_towards_the_total():
    contract = ep.Contract("A", 50, max_volume=ep.MW(1), max_total=1000)
    first = ep.Problem(winter(1, [100, 80]), [contract, ep.Market()], (), COVER)
    solution = first.solve()
    again = first.replan(solution.plan, "2027-02", winter(1, [100, 200]))
    assert (solution.objective, optimum(again)) == near((83_280, 133_200))


def test_a_signed_offer_keeps_its_price_when_the_problem_changes(tmp_path, caplog):
    first = ep.Problem(
        winter(1, [100, 100]), [ep.Forward("A", 90, max_mw=1), ep.Market()], (), COVER
    )
    first.solve().plan.save(tmp_path / "plan.json")
    plan = ep.Plan.load(tmp_path / "plan.json")
    changed = attrs.evolve(first, sources=[ep.Forward("A", 10, max_mw=1), ep.Market()])
    assert (changed.evaluate(plan).expected_cost, optimum(changed.replan(plan, "2027-02"))) == near(
        (1416 * 90,) * 2
    )
    assert "The terms of 'A' have changed" in caplog.text


@attrs.frozen
class Toll(ep.Source):
    """A fee and a charge for the most MWh in a cell, and 40 for each MWh."""

    name: str

    def charge(self, decision, scenarios):
        return 9 * decision.signed + decision.values["most"] + 40 * decision.volume.sum()

    def violations(self, decision, outcome):
        return ["Too much."] * int(
            decision.volume.max() > decision.values["most"] * decision.signed + 1e-6
        )


def lower_toll(source, context):
    if isinstance(source, Toll):
        model = context.model
        signed, most, volume = (
            model.binary(name="z"),
            model.continuous(name="m"),
            model.continuous((2, 1), name="x"),
        )
        model.require(volume <= most, name="x")
        model.require(most <= 2000 * signed, name="m")
        return Delivery(
            volume, 9 * signed + most + 40 * volume.sum(), signed, values={"most": most}
        )


def test_a_plugins_source_is_held_replanned_and_stored(tmp_path, caplog):
    with ep.plugins.registered(plugin(energyproc_lower_source=lower_toll)):
        first = ep.Problem(winter(1, [100, 100]), [Toll("A"), ep.Market()], (), COVER)
        plan = first.solve().plan
        new = first.replan(plan, "2027-02", winter(2, [10, 100]), [Toll("B")]).solve().plan
        np.testing.assert_allclose([new["A"], new["B"]], [[[744], [744]], [[0], [600]]], atol=1e-6)
        plan.save(tmp_path / "plan.json")
        assert "cannot hold the terms of 'A'" in caplog.text
        with ep.plugins.registered(plugin(energyproc_components=lambda: {"Toll": Toll}), "named"):
            plan.save(tmp_path / "plan.json")
            alone = attrs.evolve(first, sources=ep.Market()).evaluate(
                ep.Plan.load(tmp_path / "plan.json")
            )
    assert alone.expected_cost == near(9 + 744 + 40 * 1416)


def test_another_plan_is_never_replaced_in_silence(tmp_path):
    plans = [
        ep.Problem(winter(mw, [1, 1]), ep.Market(), (), COVER).solve().plan for mw in (1, 1, 2, 3)
    ]
    for plan in plans:
        plan.save(tmp_path / "plan.json", currency="EUR")
    assert [ep.Plan.load(path) for path in sorted(tmp_path.iterdir())] == plans[1:]
    stored = json.loads((tmp_path / "plan.json").read_text("utf-8"))
    assert (stored["currency"], stored["dates"]["tz"], stored["expected"]["high"]) == (
        "EUR",
        "UTC",
        [2232, 2016],
    )
    assert json.loads(ep.Plan.load(tmp_path / "plan.json").to_json()) == stored


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": "2027-07"}, "'2027-07' is no period of the horizon, 2027-01 to 2027-02"),
        (
            {"scenarios": ep.ScenarioSet(ep.Horizon.monthly("2028-01", 2, tz="UTC"), 1, 1)},
            "2027-01 to 2027-02.*2028-01",
        ),
        (
            {"scenarios": ep.ScenarioSet(ep.Horizon.monthly("2027-01", 2, tz="Asia/Tokyo"), 1, 1)},
            "UTC.*Tokyo",
        ),
        ({"offers": [ep.Forward("B", 1, max_mw=1, delivery="2027-01")]}, "only before the start"),
        ({"offers": [ep.Market()]}, "already has 'market'"),
    ],
)
def test_what_does_not_fit_names_both_sides(change, message):
    first = ep.Problem(winter(1, [1, 1]), ep.Market(), (), COVER)
    with pytest.raises(ep.InputError, match=message):
        first.replan(first.solve().plan, **{"start": "2027-02"} | change)


@given(mixtures(), st.integers(0, 8))
def test_replanning_keeps_the_past_and_gains_from_offers(problem, price):
    assume((cost := optimum(problem)) < np.inf)
    plan, periods = problem.solve(gap=1e-8).plan, problem.scenarios.horizon.periods
    assert optimum(problem.replan(plan, periods[0])) == near(cost)
    if any(len(decision.branches) > 1 for decision in plan.decisions.values()):
        with pytest.raises(ep.InputError, match="do not agree on its branch"):
            problem.replan(plan, periods[-1])
        return
    offer = ep.Contract("new", price, min_volume=1, max_volume=4, fixed_cost=1)
    plain, offered = (
        problem.replan(plan, periods[-1], offers=o).solve(gap=1e-8) for o in ([], [offer])
    )
    assert offered.objective <= plain.objective + 1e-5 <= cost + 2e-5
    for name in offered.plan.decisions:
        np.testing.assert_allclose(
            offered.plan[name][:-1], plan[name][:-1] if name in plan else 0, atol=1e-6
        )


@given(problem=mixtures())
def test_the_months_add_up_and_a_saved_plan_stands_alone(problem, tmp_path_factory):
    assume(optimum(problem) < np.inf)
    solution, path = problem.solve(), tmp_path_factory.mktemp("plan") / "plan.json"
    table = ep.monthly_bill(solution.evaluation)
    assert table["source"].sum().to_dict() == near(dict(solution.evaluation.cost_by_source))
    assert table["bill"]["cost"].sum() == near(solution.expected_cost)
    solution.plan.save(path)
    with_functions = [source for source in problem.sources if isinstance(source, ep.Later)]
    bare = ep.Problem(
        problem.scenarios, [ep.Market(), *with_functions], imbalance=problem.imbalance
    )
    np.testing.assert_allclose(bare.evaluate(ep.Plan.load(path)).costs, solution.costs)


def test_fees_fall_in_the_first_month_and_totals_in_the_last():
    sources = [
        ep.Contract("A", 1, max_volume=10, min_total=50, take_or_pay=2, fixed_cost=7),
        ep.FullSupply("S", 0, tolerance=ep.Tolerance(1000, above=0)),
    ]
    solution = ep.Problem(winter(1, [3, 3]), sources, ep.Required(["A", "S"]), COVER).solve()
    np.testing.assert_allclose(
        ep.monthly_bill(solution.evaluation)["source"], [[17, 0], [70, 416 * 3]]
    )


@pytest.mark.usefixtures("reference")
def test_a_walk_through_2022():
    data, year = markets.germany(), ep.Horizon.monthly("2022-01", 12, "peak", markets.ZONE)
    spot, risk = ep.Imbalance(0.05, 0.05), 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.95)
    problem, plan, trades = None, None, []
    for start in year.periods[::3]:
        quotes = markets.quotes(start)
        scenarios = ep.forecast(year, data.load, data.price, quotes=quotes, as_of=start)(200)
        offers = {
            ep.Forward(
                f"{q.delivery} in {start}", q.price, max_mw=3, lot=0.1, delivery=q.delivery
            ): q
            for q in quotes
            if ("Q" in q.delivery and q.delivery < "2023")
            or (
                start <= q.delivery <= year.periods[year.periods.index(start) + 2]
                and len(q.delivery) == 7
            )
        }
        if plan is None:
            problem = ep.Problem(scenarios, offers, risk=risk, imbalance=spot)
        else:
            problem = problem.replan(plan, start, scenarios, offers)
        plan = problem.solve(gap=1e-3).plan
        trades += [(q, float(plan.decisions[o.name].values["mw"])) for o, q in offers.items()]

    hours = data.loc["2022"]
    bill, hedged = 0.0, pd.Series(0.0, hours.index)
    for quote, mw in trades:
        delivers = hours.index.tz_localize(None).to_period(
            "Q" if "Q" in quote.delivery else "M"
        ) == quote.delivery.replace("-Q", "Q")
        bill, hedged = bill + mw * quote.price * delivers.sum(), hedged + mw * delivers
    gap = hours.load - hedged
    bill += (gap * hours.price + 0.05 * gap.abs() * hours.price.abs()).sum()
    assert sum(mw > 0 for _, mw in trades) > 8
    assert problem.evaluate(
        plan, ep.ScenarioSet.from_series(year, data.load, data.price)
    ).expected_cost == near(bill)


@pytest.fixture(params=["solved", "loaded"])
def hedged(request, tmp_path):
    """A problem of 2 MW at 100, and its plan, which signs 1 MW at 90 and a fee of 7."""
    offers = [ep.Forward("A", 90, fixed_cost=7, max_mw=1), ep.Forward("B", 500, max_mw=1)]
    problem = ep.Problem(winter(2, [100, 100]), [*offers, ep.Market()], (), COVER)
    plan = problem.solve().plan
    plan.save(tmp_path / "plan.json")
    return problem, plan if request.param == "solved" else ep.Plan.load(tmp_path / "plan.json")


def holding(problem, name, price, mw, fee=0):
    others = [source for source in problem.sources if source.name != name]
    held = ep.Held(ep.Forward(name, price, fixed_cost=fee, max_mw=5), mw)
    return attrs.evolve(problem, sources=[held, *others])


@pytest.mark.parametrize(
    ("terms", "changed"), [((91, 1, 7), "price"), ((90, 0.5, 7), "mw"), ((90, 1, 8), "fixed_cost")]
)
def test_other_terms_than_planned_are_warned_of_and_not_replanned(hedged, terms, changed, caplog):
    problem, plan = holding(hedged[0], "A", *terms), hedged[1]
    problem.evaluate(plan)
    assert "The terms of 'A' have changed" in caplog.text
    with pytest.raises(ep.InputError, match=f"they differ in {changed}"):
        problem.replan(plan, "2027-02")


@pytest.mark.parametrize("name", ["A", "A by another name"])
@pytest.mark.parametrize("fee", [7, 0])
def test_what_is_held_as_planned_counts_once(hedged, name, fee, caplog):
    problem = holding(hedged[0], name, [90, 90], 1, fee).replan(hedged[1], "2027-02")
    assert optimum(problem) == near(1416 * 190 + 7)
    assert ("still billed" in caplog.text) == (fee == 0)


@pytest.mark.parametrize("name", ["B", "C"])
def test_what_is_held_and_not_planned_is_added(hedged, name):
    problem = holding(hedged[0], name, 120, 0.5)
    plan = problem.replan(hedged[1], "2027-01").solve().plan
    assert optimum(problem.replan(plan, "2027-02")) == near(1416 * (90 + 60 + 50) + 7)


def test_a_bill_that_leaves_out_what_is_held_says_so(hedged, caplog):
    holding(hedged[0], "B", 120, 0.5).evaluate(hedged[1])
    assert "'B' is held, but the plan lacks it" in caplog.text
