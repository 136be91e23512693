"""Hedge ratios, sales, tranches and other terms, against bills by hand. February has 672 hours."""

import json

import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.extend import Shaped
from tests.helpers import near, optimum

FEBRUARY = ep.Horizon.monthly("2027-02", 1, tz="UTC")
HOURS = pd.date_range("2027-02-01", periods=672, freq="h", tz="UTC")
BY_DAY = (HOURS.hour >= 8) & (HOURS.hour < 20)
SPOT = ep.FullSupply("spot", ep.Indexed(per="interval"))


def at_site(sources, *rules, mw=2, price=100, site=None, **parts):
    scenarios = ep.ScenarioSet(FEBRUARY, ep.MW(mw), price, series={"sun": ep.MW(0.5)})
    return ep.Problem(scenarios, sources, rules, site=site or ep.Site(), **parts)


def megawatts(solution, name):
    return float(solution.plan.decisions[name].values["mw"])


@attrs.frozen(eq=False, repr=False)
class Swap(Shaped):
    size_name = "mw"

    def sizes(self):
        return 0, 5, None

    def unit_output(self, scenarios):
        return scenarios.intervals.even(0 * scenarios.horizon.hours)

    def unit_cost_by_period(self, scenarios):
        return ((self.price - scenarios.buy_price) * scenarios.horizon.hours).sum(axis=-1)

    def fixed_price_volume(self, decision, scenarios):
        return self.size(decision) * scenarios.horizon.hours


def test_own_panels_count_towards_the_hedge_ratio(backend):
    site = ep.Site([ep.SelfProducer("panels", "sun", 0, must_run=True)])
    sources = [SPOT, ep.Forward("base", 80, max_mw=5)]
    solution = at_site(sources, ep.HedgeRatio(at_most=1), site=site).solve(backend)
    assert (megawatts(solution, "base"), solution.objective) == near((1.5, 80_640))
    assert "The hedge ratio is at its limit of 100% in the horizon." in solution.binding()


def test_a_swap_counts():
    solution = at_site([SPOT, Swap("swap", 80)], ep.HedgeRatio(at_most=0.3)).solve()
    assert megawatts(solution, "swap") == near(0.6)


def test_a_fixed_supplier_counts():
    solution = at_site([SPOT, ep.FullSupply("fixed", 90)], ep.HedgeRatio(at_most=0.8)).solve()
    assert (solution.plan.contracts, solution.objective) == (("spot",), near(134_400))


def test_a_corridor_holds_in_each_span_and_only_in_its_cells():
    horizon = ep.Horizon.monthly("2027-03", 2, "peak", "UTC")
    scenarios = ep.ScenarioSet(horizon, [[100, 200], [300, 400]], 50)
    sources = [ep.Contract("A", 60, max_volume=900), ep.Market()]

    def fixed(**terms):
        rule = ep.HedgeRatio(0.5, **terms)
        return ep.Problem(scenarios, sources, [rule], ep.ExpectedDemand()).solve().plan["A"]

    assert fixed().sum() == near(500)
    assert fixed(per="quarter").sum(axis=1) == near([150, 350])
    assert fixed(per="period", during="peak").ravel() == near([50, 0, 150, 0])


def test_the_marginal_cost_includes_what_the_corridor_then_asks():
    sources = [ep.Contract("A", 60, max_volume=900), ep.Market()]
    scenarios = ep.ScenarioSet(FEBRUARY, 100, 50)
    problem = ep.Problem(scenarios, sources, [ep.HedgeRatio(0.5)], ep.ExpectedDemand())
    assert problem.solve().marginal_cost.item() == pytest.approx(55, rel=1e-4)


def test_a_span_that_is_over_no_longer_counts():
    horizon = ep.Horizon.monthly("2027-01", 2, tz="UTC")
    sources = [SPOT, ep.Forward("base", 80, max_mw=5)]
    rule = ep.HedgeRatio(at_most=1, per="period")
    problem = ep.Problem(ep.ScenarioSet(horizon, ep.MW(2), 100), sources, [rule], site=ep.Site())
    halved = ep.ScenarioSet(horizon, ep.MW(1), 100)
    sale = ep.Forward("sale", 95, max_mw=5, side="sell")
    solution = problem.replan(problem.solve().plan, "2027-02", halved, [sale]).solve()
    assert solution.plan["sale"].ravel() == near([0, -672])


def test_a_forward_through_one_supplier(backend):
    sources = [ep.FullSupply(name, ep.Indexed(spread)) for name, spread in (("A", 2), ("B", 5))]
    sources.append(ep.Forward("base", 90, max_mw=1))
    assert optimum(at_site(sources), backend) == near(130_368)
    assert optimum(at_site(sources, ep.Requires("base", "B")), backend) == near(134_400)


def selling(price, **parts):
    held = ep.Held(ep.Forward("held", 90, max_mw=2), 2)
    sale = ep.Forward("sale", price, max_mw=5, side="sell")
    return at_site([SPOT, held, sale], mw=1, price=[[[60]], [[140]]], **parts)


def test_a_sale_closes_what_is_hedged_twice(backend):
    solution = selling(99, risk=ep.WorstCase()).solve(backend)
    assert (megawatts(solution, "sale"), solution.objective) == near((1, 54_432))


def test_a_sale_is_never_short(backend):
    solution = selling(105).solve(backend)
    assert (megawatts(solution, "sale"), solution.objective) == near((2, 47_040))


def test_a_sale_has_a_report(tmp_path):
    solution = selling(105).solve()
    briefing = ep.brief(solution)
    ep.write_report(solution, tmp_path / "report.html", briefing=briefing)
    assert not briefing.gaps
    assert briefing.break_even_fees["sale"] == pytest.approx(2 * 672 * 5, rel=0.01)


def test_tranches_at_weighted_quotes():
    horizon = ep.Horizon.monthly("2027-02", 1, "peak", "UTC")
    curve = [[100, (80 * 672 - 100 * 240) / 432]]
    scenarios = ep.ScenarioSet(horizon, ep.MW(2), 55, forwards={"2026-12": curve})

    def bill(**weights):
        price = ep.Tranches([(0.25, 100)], spread=4, weights=weights)
        return optimum(ep.Problem(scenarios, [ep.FullSupply("A", price)], site=ep.Site()))

    assert bill(base=0.7, peak=0.3) == near(125_664)
    assert bill(base=0.7, peak=0.4) == near(1344 * (0.25 * 104 + 0.75 * 100))


def test_the_rest_of_tranches_has_its_own_price():
    supplier = ep.FullSupply("A", ep.Tranches([(0.5, 80)], rest=ep.Indexed(5)))
    solution = at_site([supplier]).solve()
    assert solution.objective == near(124_320)
    assert solution.evaluation.fixed_price_volume.item() == near(672)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ep.Tranches([(0.6, 80), (0.6, 90)]), "add up to 120.0%"),
        (lambda: ep.Tranches([80]), "pairs of a share and a price"),
        (lambda: ep.Tranches(weights={"night": 1}), "night"),
        (lambda: at_site([ep.FullSupply("A", ep.Tranches())]), "today's quote.*no forwards"),
        (lambda: ep.HedgeRatio(at_most=80), "For 80%, write 0.8"),
        (ep.HedgeRatio, "no bound"),
        (lambda: at_site([SPOT], ep.Requires("spot", "sopt")), "Did you mean 'spot'"),
    ],
)
def test_wrong_terms_are_explained(make, message):
    with pytest.raises(ep.InputError, match=message):
        make()


@pytest.mark.parametrize(("gains", "bill"), [(True, 52_080), (False, 53_760)])
def test_a_tolerance_without_gains(gains, bill):
    supplier = ep.FullSupply("A", 80, tolerance=ep.Tolerance(800, fee=5, gains=gains))
    assert optimum(at_site([supplier], mw=1, price=120)) == near(bill)


def test_a_share_of_what_is_curtailed_is_paid():
    demand, price, sun = (pd.Series(x, HOURS) for x in (2.0, np.where(BY_DAY, -10, 50), 2 * BY_DAY))
    scenarios = ep.ScenarioSet.from_series(FEBRUARY, demand, price, series={"sun": sun})
    park = ep.PPA("park", 30, output="sun", min_share=1, curtail_below=0, pay_curtailed=0.5)
    problem = ep.Problem(scenarios, [SPOT, park], [ep.Required("park")], site=ep.Site())
    assert optimum(problem) == near(36_960)


SHEET = """\
offer,type,price,spread,max_mw,side,through,base weight,peak weight,output,curtail below,\
pay curtailed
A,spot,,2,,,,,,,,
B,spot,,5,,,,,,,,
base,forward,90,,1,,B,,,,,
"""


def test_an_offer_sheet_has_the_terms(tmp_path, caplog):
    rows = [
        "C,tranches,,4,,,,70%,30%,,,",
        "back,forward,99,,2,sell,A; B,,,,,",
        "D,PPA,30,,,,,,,sun,0,50%",
    ]
    (tmp_path / "offers.csv").write_text(SHEET + "\n".join(rows))
    *_, tranches, sale, park = ep.read_contracts(tmp_path / "offers.csv", FEBRUARY)
    assert tranches.price == ep.Tranches(spread=4, weights={"base": 0.7, "peak": 0.3})
    assert (sale.side, park.curtail_below, park.pay_curtailed) == ("sell", 0, 0.5)
    assert "Requires('base', ['B']), Requires('back', ['A', 'B'])" in caplog.text


CASE = """
version = 1
scenarios = { file = "scenarios.npz" }
offers = [{ files = "offers.csv" }]
constraints = [{ type = "HedgeRatio", at_most = 0.9, per = "quarter" }]
[site]
[[sources]]
type = "FullSupply"
name = "C"
price.type = "Tranches"
price.fixings = [[0.25, 120], [0.25, { type = "Quoted", by = "2027-01" }]]
price.rest = { type = "Indexed", spread = 9, factor = 1.1 }
"""


def test_a_case_has_the_terms(tmp_path, run):
    scenarios = ep.ScenarioSet(FEBRUARY, ep.MW(2), 100, forwards={"2027-01": 100})
    scenarios.save(tmp_path / "scenarios.npz")
    (tmp_path / "offers.csv").write_text(SHEET)
    (tmp_path / "case.toml").write_text(CASE)
    figures = json.loads(run("solve", tmp_path, "--json")[1])
    assert (figures["contracts"], figures["objective"]) == (["B", "base"], near(134_400))
    price = ep.load_case(tmp_path).problem.sources[-1].price
    assert price == ep.Tranches(
        [(0.25, 120), (0.25, ep.Quoted("2027-01"))], rest=ep.Indexed(9, factor=1.1)
    )
