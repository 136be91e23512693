"""The ledger: by hand, and against a bill that shares no code with the product."""

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import energyproc as ep
from energyproc.extend import Charge, Line, Shaped
from energyproc.testing.strategies import tenders
from tests.domain.site import plain_bill, test_enumeration as drawn
from tests.domain.site.helpers import FEBRUARY, HOURS, by_day, february, site_problem, spot
from tests.helpers import near, problem, scenarios

FIXED = ep.FullSupply("fixed", 100)


def lines(outcome, scenario=None):
    ledger = outcome.ledger(scenario)
    return {(row.name, row.line): (row.quantity, row.price) for row in ledger.itertuples()}


def assert_lines(outcome, expected, scenario=None):
    found = lines(outcome, scenario)
    assert list(found) == list(expected)
    assert np.array([*found.values()]) == near(np.array([*expected.values()]))


def test_the_month_of_the_manual():
    world = ep.ScenarioSet.from_series(
        FEBRUARY, by_day(3), by_day(100), series={"sun": by_day(0.5)}
    )
    outcome = (
        site_problem(
            world,
            [ep.FullSupply("fixed", 104), spot(5), ep.Forward("base", 90, max_mw=1)],
            plants=[ep.SelfProducer("panels", "sun", cost=0, must_run=True)],
            offers=[ep.SelfProducer("chp", ep.MW(1), cost=110)],
            charges=[ep.EnergyCharge("network", 38)],
        )
        .solve()
        .evaluation
    )
    expected = {
        ("spot", "energy"): (1008, 105),
        ("base", "energy"): (672, 90),
        ("base", "credit"): (-672, 100),
        ("panels", "running cost"): (336, 0),
        ("chp", "running cost"): (672, 110),
        ("network", "charge"): (1008, 38),
    }
    assert_lines(outcome, expected)
    ledger = outcome.ledger()
    assert list(ledger) == ["period", "part", "name", "line", "quantity", "unit", "price", "amount"]
    assert ledger["amount"].sum() == near(211_344)
    assert ledger["part"].unique().tolist() == ["Energy", "Hedges", "Own plant", "Network"]


def test_an_agreements_energy_fee_and_tolerance_are_apart():
    """1,344 MWh are 244 beyond the band, which cost the market's 120 and 5 instead of 80."""
    offer = ep.FullSupply("A", 80, fixed_cost=700, tolerance=ep.Tolerance(1000, fee=5))
    outcome = site_problem(february(2, 120), [offer]).solve().evaluation
    expected = {("A", "energy"): (1344, 80), ("A", "fee"): (1, 700), ("A", "tolerance"): (244, 45)}
    assert_lines(outcome, expected)


def test_take_or_pay_sales_and_the_imbalance_have_lines():
    sources = [
        ep.Contract("A", 10, max_volume=20, min_total=30, take_or_pay=4),
        ep.SelfProducer("chp", 50, 5),
        ep.Market(),
    ]
    case = problem([40, 80], 50, sell=30, sources=sources, imbalance=ep.Imbalance(0.2, 0.1))
    decisions = {
        "A": ep.Decision([[20]], signed=True),
        "chp": ep.Decision([[50]]),
        "market": ep.Decision([[3]], sold=[[13]]),
    }
    outcome = case.evaluate(ep.Plan(case.scenarios.horizon, decisions))
    firm = {
        ("A", "energy"): (20, 10),
        ("A", "take-or-pay"): (10, 4),
        ("chp", "running cost"): (50, 5),
        ("market", "purchases"): (3, 50),
        ("market", "sales"): (-13, 30),
    }
    assert_lines(outcome, firm | {("imbalance", "surplus"): (-20, 27)}, scenario=0)
    assert_lines(outcome, firm | {("imbalance", "shortfall"): (20, 60)}, scenario=1)
    both = {("imbalance", "shortfall"): (10, 60), ("imbalance", "surplus"): (-10, 27)}
    assert_lines(outcome, firm | both)
    with pytest.raises(ep.InputError, match="a scenario from 0 to 1"):
        outcome.ledger(2)


def test_a_yearly_demand_charge_is_billed_as_the_year_goes():
    times = pd.date_range("2027", "2028", freq="h", tz="UTC", inclusive="left")
    load = pd.Series(np.where(times.month == 3, 2.0, 1.0), times)
    year = ep.ScenarioSet.from_series(ep.Horizon.monthly("2027-01", tz="UTC"), load, 0 * load + 90)
    charge = ep.DemandCharge("capacity", 120_000, per="year", part="Grid")
    ledger = site_problem(year, [FIXED], charges=[charge]).solve().evaluation.ledger()
    own = ledger[ledger["name"] == "capacity"]
    assert own["amount"].tolist() == near([10_000, 10_000, 40_000, *[20_000] * 9])
    assert own["price"].tolist() == near([120_000] * 12)
    assert {*own["part"], *own["unit"]} == {"Grid", "MW-year"}


@attrs.frozen
class Levy(Charge):
    name: str

    def bill(self, meter):
        return meter.total_by_period(2 * meter.imported)


@attrs.frozen(eq=False, repr=False)
class Dearer(ep.Forward):
    def charge(self, decision, scenarios):
        return super().charge(decision, scenarios) + 9 * decision.signed


class Itemised(Dearer):
    def ledger_lines(self, decision, scenarios):
        return [*super().ledger_lines(decision, scenarios), Line("broker", [9], [3], "calls")]


def test_a_plugins_cost_has_no_quantity_unless_it_gives_one():
    sources = [spot(), Dearer("a", 90, max_mw=1), Itemised("b", 90, max_mw=1)]
    found = lines(
        site_problem(february(2, 100), sources, charges=[Levy("levy")]).solve().evaluation
    )
    assert found["a", "energy"] == near((672, 90))
    assert np.isnan([found["a", "other"], found["levy", "charge"]]).all()
    assert found["b", "broker"] == near((3, 3))
    assert ("b", "other") not in found


def test_a_cost_that_cannot_be_dated_has_one_row_without_a_period():
    world = ep.ScenarioSet(ep.Horizon(["Jan", "Feb"], ["base"], hours=10), 10, 100)
    case = ep.Problem(world, [Dearer("a", 90, max_mw=1)], reliability=ep.JointChance(1))
    (row,) = case.solve().evaluation.ledger().itertuples()
    assert (pd.isna(row.period), row.amount) == (True, near(1809))


def assert_is_consistent(ledger, cost_by_name):
    known = ledger.dropna(subset="quantity")
    assert (known["quantity"] * known["price"]).to_numpy() == near(known["amount"].to_numpy())
    sums = ledger.groupby("name")["amount"].sum()
    assert {name: sums.get(name, 0) for name in cost_by_name} == near(cost_by_name)


@given(tenders())
def test_the_ledger_multiplies_out_and_adds_up(case):
    try:
        outcome = case.solve(gap=0.05).evaluation
    except ep.InfeasibleError:
        return
    ledger, last = outcome.ledger(), outcome.to_frame().iloc[-1]
    assert_is_consistent(ledger, dict(outcome.cost_by_source))
    in_last = {name: last[f"cost: {name}"] for name in outcome.cost_by_source}
    assert_is_consistent(outcome.ledger(len(case.scenarios) - 1), in_last)
    by_month = ledger.groupby("period")["amount"].sum()
    bill = ep.monthly_bill(outcome)["bill", "cost"]
    assert by_month.reindex(bill.index, fill_value=0).to_numpy() == near(bill.to_numpy())
    assert "other" not in set(ledger["line"])


@given(
    suppliers=drawn.records(1, 1, months=drawn.SPANS[:1], **drawn.SUPPLIER),
    plants=drawn.SITE["plants"],
    terms=drawn.TERMS,
    seed=drawn.SITE["seed"],
    has_site=st.booleans(),
)
def test_the_ledger_adds_up_to_the_plain_bill(suppliers, plants, terms, seed, has_site):
    data = drawn.world(seed)
    if not has_site:
        data["demand"], plants = data["demand"].clip(0), []
        terms = terms | {"network": 0, "peak_price": 0}
    case = ep.Problem(
        drawn.scenarios_of(data, "peak"),
        drawn.named(drawn.supplier, "s", suppliers),
        reliability=ep.JointChance(1),
        site=drawn.site_of(plants, [], terms) if has_site else None,
    )
    outcome, bill = case.solve().evaluation, plain_bill.bill(data, suppliers, plants, terms)
    ledger = outcome.ledger(2)
    assert (ledger["quantity"] * ledger["price"]).sum() == near(bill[2])
    assert outcome.ledger()["amount"].sum() == near(bill.mean())


# The hedge ratio


@pytest.mark.parametrize("site", [None, ep.Site(), ep.Site(ep.SelfProducer("chp", 30, 50))])
def test_a_fixed_supplier_alone_hedges_all_of_any_draws(site):
    case = ep.Problem(scenarios([90, 110], 80), [FIXED], [], ep.JointChance(1), site=site)
    assert case.evaluate(case.solve().plan, scenarios([50, 70, 75], 80)).hedge_ratio == near([1])


def test_a_ppa_is_counted_on_the_draws_that_are_evaluated():
    sources = [spot(), ep.PPA("park", 10, output="sun")]
    case = ep.Problem(scenarios(100, 80, sun=40), sources, site=ep.Site())
    assert case.evaluate(case.solve().plan, scenarios(200, 80, sun=50)).hedge_ratio == near([0.25])


# Indices


def with_gas(**indices):
    return ep.ScenarioSet.from_series(FEBRUARY, by_day(2), by_day(100), indices=indices)


def test_an_index_is_averaged_where_a_series_is_summed():
    assert with_gas(gas=pd.Series(90.0, HOURS)).indices["gas"].item() == 90


def test_fuel_follows_gas_and_hedges_nothing():
    fuel = ep.Indexed(10, factor=2, on="gas", per="interval")
    plant = ep.SelfProducer("chp", ep.MW(1), fuel)
    solution = site_problem(with_gas(gas=by_day(40, 60)), [spot()], plants=[plant]).solve()
    assert solution.objective == near(131_040)
    assert solution.evaluation.hedge_ratio == near([0])
    doubled = solution.evaluation.on(solution.problem.scenarios.scaled(price=2))
    assert doubled.expected_cost == near(1008 * 200 + 336 * 170)


def test_plants_take_turns_as_their_fuel_moves():
    """Gas is the cheaper by day, and diesel by night. Either can cover the load."""
    gas = ep.SelfProducer("gas", ep.MW(2), ep.Indexed(on="gas", per="interval"))
    plants = [gas, ep.SelfProducer("diesel", ep.MW(2), 50)]
    case = site_problem(with_gas(gas=by_day(40, 60)), [spot()], plants=plants, export_price=0)
    assert case.solve().objective == near(672 * 40 + 672 * 50)


def test_a_supplier_on_another_index_cannot_be_hedged_with_power():
    sources = [ep.FullSupply("A", ep.Indexed(on="gas")), ep.Forward("base", 10, max_mw=1)]
    assert site_problem(with_gas(gas=by_day(40)), sources).solve().plan.contracts == ("A",)


@pytest.mark.parametrize("name", ["set.npz", "set.csv"])
def test_indices_are_saved_and_stay_with_their_prices(name, tmp_path):
    horizon, gas = ep.Horizon(["Jan"], ["base"]), np.reshape([30, 40, 50], (3, 1, 1))
    both = ep.ScenarioSet.product(horizon, [[[1]], [[2]]], 2 * gas, indices={"gas": gas})
    both.save(tmp_path / name)
    from_frame = ep.ScenarioSet.from_frame(horizon, both.to_frame())
    for found in (both, ep.read_scenarios(tmp_path / name), from_frame, both.reduce(2)):
        assert 2 * found.indices["gas"] == near(found.buy_price)
        assert not found.series


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: site_problem(with_gas(gas=by_day(1)), [ep.FullSupply("A", ep.Indexed(on="gaz"))]),
         "follows 'gaz', but the scenarios have no such index.*'gas'"),
        (lambda: problem(1, sources=[ep.SelfProducer("chp", 1, ep.Indexed())]),
         "a cost that is a formula needs a site"),
    ],
)  # fmt: skip
def test_an_index_in_the_wrong_place_is_refused(make, words):
    with pytest.raises(ep.InputError, match=words):
        make()


# What a plugin's source is asked


def test_a_plugins_supplier_may_name_its_size():
    @attrs.frozen(eq=False, repr=False)
    class Supplier(Shaped):
        size_name = "part"
        follows_demand = True

        def sizes(self):
            return 1, 1, None

        def unit_output(self, scenarios):
            return scenarios.intervals.load

    solution = ep.Problem(scenarios(100, 90), [Supplier("A", 80)], site=ep.Site()).solve()
    assert (solution.objective, solution.plan.decisions["A"].values["part"]) == near((8000, 1))


@pytest.mark.parametrize(("price", "fixed"), [(80, 10), (ep.Indexed(-10), 0)])
def test_an_override_that_changes_nothing_loses_nothing(price, fixed):
    @attrs.frozen(eq=False, repr=False)
    class Logged(ep.Forward):
        def charge(self, decision, scenarios):
            return super().charge(decision, scenarios)

    source, world = Logged("f", price, max_mw=1), scenarios(100, 90)
    assert source.mean_prices(world) == near((80, 90))
    assert source.fixed_price_volume(source.decision_at(1, world), world).item() == fixed


def test_a_price_at_its_cap_in_every_scenario_is_not_called_fixed():
    @attrs.frozen(eq=False, repr=False)
    class Capped(ep.Forward):
        def unit_cost_by_period(self, scenarios):
            return 10 * np.minimum(scenarios.buy_price, self.price).sum(axis=-1)

    source, world = Capped("f", 80, max_mw=1), scenarios(100, [90, 120])
    assert source.fixed_price_volume(source.decision_at(1, world), world) is None


def test_a_monthly_lease_is_no_price_per_mwh():
    @attrs.frozen(eq=False, repr=False)
    class Leased(ep.Forward):
        def unit_cost_by_period(self, scenarios):
            return np.full(2, self.price)

    world = ep.ScenarioSet(ep.Horizon(["Jan", "Feb"], ["base"], hours=10), 10, 100)
    assert Leased("f", 500, max_mw=1).repriced(1, world) is None


def test_an_unused_price_is_no_price_per_mwh_though_a_block_has_no_delivery():
    @attrs.frozen(eq=False, repr=False)
    class Flat(ep.Forward):
        def unit_cost_by_period(self, scenarios):
            return np.full(2, 700.0)

    world = ep.ScenarioSet(ep.Horizon(["Jan", "Feb"], ["day", "night"], hours=10), 10, 100)
    assert Flat("f", 500, max_mw=1, delivery=[[True, False]] * 2).repriced(1, world) is None
