"""A site with constraints, rules, studies, files and plugins, and what it refuses."""

import json
import pickle

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.extend import Charge, Plant
from tests.domain.site.helpers import by_day, february, panels, site_problem, spot, two_years
from tests.helpers import near, optimum, scenarios

FIXED = ep.FullSupply("fixed", 100)
BASE = ep.Forward("base", 60, max_mw=1)
CHP = ep.SelfProducer("chp", ep.MW(1), 70, fixed_cost=5000)


def tender(*constraints):
    sources = [spot(5), BASE, ep.FullSupply("fixed", 72)]
    return site_problem(february(2, 100, 40), sources, *constraints, offers=[CHP])


def test_break_evens_of_suppliers_and_plants():
    """The CHP runs by day and saves 35 on 336 MWh. Beside the fixed price it would not pay."""
    found = ep.break_even(tender())
    best, at_fixed_price = 94_080 - 336 * 35 + 5000, 1344 * 72
    assert found.contracts == ("spot", "base", "chp")
    assert dict(found.fees) == near({"chp": 336 * 35 - 5000})
    assert found["spot"] == pytest.approx((at_fixed_price - best) / 1008, abs=1e-3)
    assert found["fixed"] == pytest.approx((best - at_fixed_price) / 1344, abs=1e-3)
    assert found["base"] == pytest.approx(10, abs=1e-3)
    assert list(found.to_frame()) == ["break_even", "break_even_fee"]


def test_a_suppliers_break_even_lets_the_plants_run_otherwise():
    """Above 110 the plant takes half of the load, so the price can rise to 150, and not to 130."""
    sources = [FIXED, ep.FullSupply("dear", 150)]
    case = site_problem(february(2, 50), sources, plants=[ep.SelfProducer("p", ep.MW(1), 110)])
    assert ep.break_even(case, "fixed")["fixed"] == pytest.approx(50, abs=1e-3)


@pytest.mark.parametrize(
    ("constraint", "signed"),
    [
        (ep.MaxContracts(2), ("spot", "chp")),
        (ep.Exclusive(["chp", "spot"]), ("spot", "base")),
        (ep.VolumeLimit("chp", 100), ("spot", "base")),
        (ep.Share("chp", at_least=0.4), ("fixed", "chp")),
        (ep.Matching("chp", 0.4), ("fixed", "chp")),
        (ep.Required(["fixed", "base"]), ("base", "fixed")),
    ],
    ids=repr,
)
def test_constraints_name_plants(constraint, signed, backend):
    assert tender(constraint).solve(backend).plan.contracts == signed


def test_the_hedge_ratio_counts_own_output_and_hedges():
    solution = tender().solve()
    assert solution.evaluation.hedge_ratio == near([0.75])
    assert solution.plan.supply.item() == near(1344)
    assert ["Supplier", "spot"] in [line.split() for line in solution.summary().splitlines()]


def test_the_baselines_are_each_supplier_alone():
    outcomes = ep.brief(tender().solve(), extra_solves=False).outcomes
    costs = {name: outcome.expected_cost for name, outcome in outcomes.items()}
    assert costs == near({"This plan": 87_320, "spot alone": 1344 * 75, "fixed alone": 1344 * 72})


@pytest.mark.parametrize("cuts", [True, False])
def test_rules_see_the_import(cuts, backend):
    """Panels leave 6, 14 and 30 of the demand, of which two must be covered at 10."""
    cells = scenarios([10, 20, 30], 10, sun=[4, 6, 0])
    case = ep.Problem(
        cells, [ep.Market()], (), ep.JointChance(0.6), site=ep.Site(offers=panels(25))
    )
    assert optimum(case, backend, cuts=cuts) == near(140 + 25)
    assert optimum(attrs.evolve(case, site=ep.Site(offers=panels(70))), backend) == near(200)
    assert optimum(
        attrs.evolve(case, site=ep.Site(panels()), reliability=ep.ExpectedDemand())
    ) == near(500 / 3)


def test_a_product_of_scenarios():
    horizon = ep.Horizon(["Jan"], ["F1"], hours=1)
    both = ep.ScenarioSet.product(
        horizon, np.reshape([1, 3], (2, 1, 1)), np.reshape([10, 50], (2, 1, 1))
    )
    case = site_problem(both, [spot()], plants=[ep.SelfProducer("p", 2, 30)])
    assert case.solve().costs.tolist() == near([10, 60 - 50, 30, 60 + 50])


def test_the_merit_order_may_differ_by_cell():
    plants = [
        ep.SelfProducer("a", 2, {"F1": 10, "F2": 30}),
        ep.SelfProducer("b", 2, 20),
    ]
    plan = site_problem(scenarios([[3, 3]], 0), [FIXED], plants=plants).solve().plan
    assert (plan["a"].tolist(), plan["b"].tolist()) == ([[2, 1]], [[1, 2]])


def test_yearly_charges():
    charges = [ep.DemandCharge("peak", 1000, per="year"), ep.FixedCharge("meter", 1200, per="year")]
    bill = ep.monthly_bill(site_problem(two_years(), [FIXED], charges=charges).solve().evaluation)
    assert bill["source", "peak"].tolist() == near(24 * [1000 / 12])
    assert bill["source", "meter"].tolist() == 24 * [100]


def test_replanning_keeps_the_supplier_and_the_plant_and_starts_new_ones_later(tmp_path):
    case = site_problem(two_years(), [spot(), FIXED], offers=[CHP])
    first = case.solve()
    first.plan.save(tmp_path / "plan.json")
    offers = [ep.Forward("2028", 80, max_mw=1), ep.SelfProducer("new", ep.MW(1), 50, fixed_cost=9)]
    later = case.replan(ep.Plan.load(tmp_path / "plan.json"), "2028-01", offers=offers).solve()
    assert later.plan.contracts == ("2028", "new")
    assert later.objective == near(first.objective - 8784 * (10 + 40) + 9)
    assert ep.monthly_bill(later.evaluation)["source", "new"].iloc[11:13].tolist() == [
        0,
        744 * 50 + 9,
    ]
    later.plan.save(tmp_path / "later.json")
    assert case.evaluate(ep.Plan.load(tmp_path / "later.json")).expected_cost == near(
        later.objective
    )


def test_a_saved_plan_is_billed_on_its_own_site(tmp_path, caplog):
    case = tender()
    solution = pickle.loads(pickle.dumps(case.solve()))
    solution.plan.save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text("utf-8"))["version"] == 4
    loaded = ep.Plan.load(tmp_path / "plan.json")
    assert loaded == solution.plan
    assert loaded.supply.item() == near(1344)
    assert case.evaluate(loaded).expected_cost == near(solution.objective)
    assert not caplog.text
    assert attrs.evolve(case, site=ep.Site()).evaluate(loaded).expected_cost == near(
        solution.objective
    )
    assert "The site has changed" in caplog.text


def test_readings_are_billed_in_place_of_a_simulation(caplog):
    case = site_problem(february(2, 50), [FIXED], plants=[CHP])
    readings = {"in": by_day(1.5, 0), "out": by_day(0, 0.5)}
    actual = ep.ScenarioSet.from_series(
        case.scenarios.horizon, by_day(2), by_day(50), series=readings
    )
    outcome = case.evaluate(case.solve().plan, actual, imported="in", exported="out")
    assert dict(outcome.cost_by_source) == near({"fixed": 50_400, "chp": 5000, "export": -8400})
    assert "running cost of 'chp' are left out" in caplog.text


def test_a_held_plant_is_one_that_is_there():
    assert ep.Site(offers=[ep.Held(CHP)]) == ep.Site(plants=[CHP])


@pytest.mark.parametrize("sources", [[FIXED, ep.SelfProducer("p", 1, 1)], [spot(), BASE]])
def test_a_problem_that_seems_to_need_a_site_is_told(sources, caplog):
    ep.Problem(february(2, 50), sources, imbalance=ep.Imbalance(0, 0)).solve()
    assert "Site" in caplog.text


def test_a_plan_with_two_suppliers_breaks_the_site():
    case = tender()
    decisions = dict(case.solve().plan.decisions)
    both = ep.Plan(case.scenarios.horizon, decisions | {"fixed": decisions["spot"]})
    assert case.violations(both) == ["The site has 2 suppliers in 2027-02, and needs exactly one."]


CELLS = scenarios([1], 1)
REFUSED = {
    "DemandCharge 'd' needs hours": lambda: site_problem(
        CELLS, FIXED, charges=ep.DemandCharge("d", 1)
    ),
    "shave_above needs hours": lambda: site_problem(
        CELLS, FIXED, plants=attrs.evolve(CHP, shave_above=1)
    ),
    "'panels': the scenarios have no series 'sun'": lambda: site_problem(
        CELLS, FIXED, plants=panels()
    ),
    "no supplier delivers in 2028-01": lambda: site_problem(two_years(), spot(delivery="2027")),
    "more than 2,000 arrangements": lambda: site_problem(
        CELLS, FIXED, offers=[attrs.evolve(CHP, name=str(i)) for i in range(40)]
    ),
    "a share of at most 0.5": lambda: site_problem(CELLS, spot(min_share=0, max_share=0.5)),
    "bears the imbalance": lambda: site_problem(CELLS, FIXED, imbalance=ep.Imbalance(0, 0)),
    "cannot also have a Market": lambda: site_problem(CELLS, [FIXED, ep.Market()]),
    "stands behind the meter": lambda: site_problem(CELLS, [FIXED, ep.SelfProducer("p", 1, 1)]),
    "fixed_cost needs a site": lambda: ep.Problem(CELLS, [CHP]),
    "max_total cannot be kept": lambda: site_problem(
        CELLS, FIXED, plants=attrs.evolve(CHP, max_total=1)
    ),
    "duplicate name 'fixed'": lambda: site_problem(
        CELLS, FIXED, charges=ep.FixedCharge("fixed", 1)
    ),
    "kept for exports": lambda: ep.Site(charges=ep.FixedCharge("export", 1)),
    "each plant must be a Plant": lambda: ep.Site(plants=[BASE]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_names_the_part(message):
    with pytest.raises(ep.InputError, match=message):
        REFUSED[message]()


@attrs.frozen
class Turbine(Plant):
    name: str
    answer: object

    def output(self, meter):
        return self.answer(meter)


@attrs.frozen
class Levy(Charge):
    name: str
    answer: object

    def bill(self, meter):
        return self.answer(meter)


def test_a_plugins_parts_need_no_lowering():
    levy = Levy(
        "levy", lambda meter: meter.total_by_period(0.1 * meter.import_price * meter.imported)
    )
    turbine = Turbine("turbine", lambda meter: 0.5 * meter.hours)
    sources = [ep.FullSupply("dear", 200), FIXED]
    assert optimum(site_problem(february(2, 50), sources, offers=turbine, charges=levy)) == near(
        672 * 1.5 * 110
    )


@pytest.mark.parametrize(
    "answer", [lambda m: m.net.T, lambda m: m.net[:, :5], lambda m: m.net * np.nan, lambda m: None]
)
@pytest.mark.parametrize("kind", [Turbine, Levy])
def test_a_wrong_answer_is_the_plugins_fault(kind, answer):
    part = {"plants" if kind is Turbine else "charges": kind("own", answer)}
    with pytest.raises(ep.PluginError, match=f"{kind.__name__} 'own'"):
        site_problem(february(2, 50), [FIXED], **part).solve()
