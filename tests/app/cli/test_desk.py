"""One tender followed through its year by the commands alone, to a bill worked out by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.report.settlement import Variance

CASE = """
version = 1
currency = "EUR"
horizon = { start = "2027-01", months = 12, tz = "UTC" }
demand = { files = "load.csv" }
prices = { files = "prices.csv", quotes = "quotes.csv" }
offers = [{ files = "offers.csv" }]
constraints = [{ type = "HedgeRatio", at_least = 0.4, at_most = 1, per = "quarter" }]
risk = [{ type = "Expectation" }, { type = "CVaR", confidence = 0.9 }]
site = { charges = [{ type = "EnergyCharge", name = "Network", price = 30 }] }
budget = { price = 130 }
scenarios = { model = "forecast", count = 100 }
"""
OFFERS = """offer,type,delivery,price (EUR/MWh),spread (EUR/MWh),max_mw,lot (MW),side
Spot,full supply,Cal-27,,2,,,
Base,forward,Cal-27,87,,3,0.5,
"""
HOURS = pd.date_range("2025-01-01", "2028-01-01", freq="h", tz="UTC")[:-1]
MW = pd.Series(np.where(HOURS < "2027-04-01", 2.0, 0.8), HOURS)
PRICE = pd.Series(np.where(HOURS.month <= 6, 95.0, 70.0) + 10 * (HOURS.hour % 2), HOURS)


def files_until(day, quote, product="Cal-27"):
    for name, header, values in (("load", "MWh", MW), ("prices", "price [EUR/MWh]", PRICE)):
        known = values[values.index < day].tz_localize(None)
        known.rename(header).rename_axis("time (UTC)").to_csv(f"{name}.csv")
    Path("quotes.csv").write_text(f"traded,delivery,price (EUR/MWh)\n{day},{product},{quote}\n")


def extend(path, text):
    Path(path).write_text(Path(path).read_text() + text)


def held(name, price, mw):
    return f'\n[[held]]\ntype = "Forward"\nname = "{name}"\nprice = {price}\nmw = {mw}\n'


@pytest.fixture
def ask(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(CASE)
    Path("offers.csv").write_text(OFFERS)
    files_until("2026-08-01", 86.4)

    def ask(command, *more, code=0):
        answer = run(command, ".", *more, "--json")
        assert answer[0] == code, answer
        return json.loads(answer[1])

    return ask


def test_a_position_is_marked_to_the_quote(run, tmp_path):
    horizon = ep.Horizon.monthly("2027-01", 12, tz="UTC")
    ep.ScenarioSet(horizon, ep.MW(2), 86.4).save(tmp_path / "known.npz")
    case = (
        'version = 1\nhorizon = { start = "2027-01", tz = "UTC" }\nscenarios.file = "known.npz"\n'
    )
    (tmp_path / "case.toml").write_text(case + held("Base", 94, 1))
    whole = json.loads(run("position", tmp_path, "--json")[1])["whole"]
    figures = [whole[key] for key in ("mark_to_market", "cost_if_closed", "open", "hedge_price")]
    assert figures == pytest.approx([-66_576, 1_580_304, 8760, 94])


def test_a_difference_from_the_budget_has_a_volume_and_a_price():
    assert Variance.of(100_000, 1000, 99_000, 1100, 0) == Variance(100_000, 10_000, -11_000, 0)


def test_a_tender_and_its_year(ask, run):
    assert ask("solve", "--quick", "--out", "tender")["contracts"] == ["Spot", "Base"]
    (ladder,) = ask("timing", "tender/plan.json", "--orders", "2", "--out", "tender")["ladders"]
    wanted = sum(order["mw"] for order in ladder["orders"])
    assert wanted == ep.Plan.load("tender/plan.json").decisions["Base"].values["mw"] == 1.5
    assert ladder["comparison"]["ladder"]["cvar_price"] <= 1.01 * ladder["budget"]
    assert "Buy " in Path("tender/orders.txt").read_text()

    # Nothing is bought yet, so the corridor is broken, and the first order is due.
    extend("case.toml", Path("tender/orders.toml").read_text())
    before = ask("position", code=6)
    assert (before["whole"]["hedged"], before["orders"][0]["due"]) == (0, True)

    # The price rises, and all is fixed at 92.
    Path("case.toml").write_text(CASE + held("Base", 92, 1.5))
    files_until("2026-10-01", 93)
    fixed = ask("position", "--out", "desk")
    assert fixed["whole"]["mark_to_market"] == pytest.approx(1.5 * 8760, rel=1e-3)
    assert "The position keeps the policy." in Path("desk/position.html").read_text()
    Path("offers.csv").write_text(OFFERS.replace("Base,forward,Cal-27,87,,3,0.5,\n", ""))
    ask("solve", "--quick", "--out", "signed")

    # Production is cut in April. By July the rest is hedged twice over, and a part is sold.
    files_until("2027-07-01", 75, "Q3-27")
    extend("quotes.csv", "2027-07-01,Q4-27,75\n")
    cut = ask("position", "signed/plan.json", code=6)
    assert any("In 2027-Q3 the hedge ratio is 18" in breach for breach in cut["breaches"])
    extend("offers.csv", "Back,forward,2027-07 to 2027-12,74,,3,0.25,sell\n")
    assert ask("replan", "signed/plan.json", "--from", "2027-07", "--quick", "--out", "july")
    sold = float(ep.Plan.load("july/plan.json").decisions["Back"].values["mw"])
    assert 0.75 <= sold <= 1

    files_until("2028-01-01", 75, "Q4-27")
    last = ask("evaluate", "july/plan.json", "--out", "invoice")
    use, spot = MW["2027":], PRICE["2027":]
    hedges = 1.5 * (92 - spot).sum() + sold * (spot["2027-07":] - 74).sum()
    assert last["cost"] == pytest.approx((use * (spot + 2 + 30)).sum() + hedges, abs=0.005)
    assert last["variance"]["hedges"] == pytest.approx(hedges, abs=0.005)
    assert sum(last["variance"].values()) == pytest.approx(last["cost"], abs=0.005)
    assert pd.read_csv("invoice/ledger.csv").amount.sum() == pytest.approx(last["cost"], abs=0.005)
    assert "from volume" in run("evaluate", ".", "july/plan.json")[1]


def test_tranches_are_fixed_as_shares_of_the_load(ask):
    Path("offers.csv").write_text("offer,type,spread (EUR/MWh)\nNorth,tranches,3\n")
    ask("solve", "--quick", "--out", "tender")
    (ladder,) = ask("timing", "tender/plan.json", "--orders", "2")["ladders"]
    assert sum(order["share"] for order in ladder["orders"]) == pytest.approx(1)
    assert ask("position", "tender/plan.json", code=6)["whole"]["hedged"] == 0

    price = 'price = { type = "Tranches", spread = 3, fixings = [[0.5, 80]] }'
    extend("case.toml", f'\n[[held]]\ntype = "FullSupply"\nname = "North"\n{price}\n')
    for plan in (["tender/plan.json"], []):
        whole = ask("position", *plan)["whole"]
        assert (whole["hedged"] / whole["use"], whole["hedge_price"]) == pytest.approx((0.5, 83))
        assert whole["cost_if_closed"] / whole["use"] == pytest.approx(30 + 3 + 83.2, rel=2e-3)


def test_timing_says_what_it_lacks(ask, run):
    Path("case.toml").write_text(CASE.replace("budget = { price = 130 }", ""))
    assert "timing needs a budget" in run("timing", ".")[2]
    Path("case.toml").write_text(CASE.replace("130", "100"))
    assert "The least budget that can be kept is 11" in run("timing", ".")[2]


def test_check_counts_losses_and_doubts_a_bargain(ask):
    rows = [
        "offer,type,price (EUR/MWh),max_mw,losses,valid until",
        "North,fixed,100,,4%,2026-09-01",
    ]
    Path("offers.csv").write_text("\n".join([*rows, "Base,forward,80,1,,2026-07-01"]))
    case = CASE.replace("count = 100", 'count = 100, as_of = "2026-08-01"')
    Path("case.toml").write_text(case)
    inputs = ep.load_case(".").inputs
    assert inputs.offers[0]["price"] == pytest.approx(104)
    expired, bargain = (each for each in inputs.warnings if "'Base'" in each or "'North'" in each)
    assert "'Base' was binding until 2026-07-01" in expired
    assert "offered at 80.00, but the quotes give 86.40" in bargain


def test_summed_meters_are_said_to_share_a_peak(ask):
    load = pd.read_csv("load.csv")
    load.rename(columns={"MWh": "A [MWh]"}).assign(**{"B [MWh]": load["MWh"] / 3}).to_csv(
        "load.csv", index=False
    )
    case = CASE.replace('"load.csv"', '"load.csv", meters = "sum"')
    Path("case.toml").write_text(case.replace("EnergyCharge", "DemandCharge"))
    assert any("their common peak" in warning for warning in ep.load_case(".").inputs.warnings)


def test_the_page_multiplies_out_and_names_the_budget(ask):
    Path("case.toml").write_text(CASE.replace("price = 130", "price = 130, last_year = 2000000"))
    report = ask("solve", "--out", "tender")["report"]
    supplier, forward = report["agreements"]
    assert supplier["mwh"] == pytest.approx(report["meter"]["import"])
    assert forward["mwh"] * forward["price"] == pytest.approx(1.5 * 8760 * 87)
    page = Path("tender/report.html").read_text()
    assert f"{1.5 * 8760 * 87:,.0f}" in page
    assert f"The budget is {130 * report['cost']['mwh']:,.0f}, and" in page
    assert "Last year cost 2,000,000, and" in page
    # The cheapest plan takes just the corridor's 1 MW, and the forward is 0.6 over its quote.
    extra = 0.5 * 8760 * 0.6 / report["cost"]["mwh"]
    assert report["caution"]["extra_per_mwh"] == pytest.approx(extra, abs=0.005)


def test_panels_match_less_by_the_hour_than_by_the_year(tmp_path):
    hours = HOURS[HOURS >= "2027-12-01"]
    use, sun = pd.Series(1.0, hours), pd.Series(3.0 * (hours.hour < 6), hours)
    horizon = ep.Horizon.monthly("2027-12", 1, tz="UTC")
    scenarios = ep.ScenarioSet.from_series(horizon, use, 50 * use, series={"sun": sun})
    site = ep.Site([ep.SelfProducer("panels", "sun", 0, must_run=True)])
    ep.write_report(
        ep.Problem(scenarios, [ep.FullSupply("A", 60)], site=site).solve(), tmp_path / "r.html"
    )
    assert (
        "make 75% of the use over the horizon, and match 25%" in (tmp_path / "r.html").read_text()
    )
