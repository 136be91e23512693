"""The report's first screen, against the workbook's own sheets."""

import html
import json
import re
from itertools import dropwhile, takewhile
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.casefile.starter import write_starter
from energyproc.app.report import rounding, sentences
from energyproc.app.report.answers import answers
from energyproc.app.report.records import NextBest, plain
from energyproc.studies import breakeven
from tests.app.cli.test_commands import edit
from tests.helpers import near, problem


def tables(page):
    found = re.findall(r'<table id="(\w+)">(.*?)</table>', page, re.DOTALL)
    rows = {name: re.findall(r"<tr>(.*?)</tr>", body)[1:] for name, body in found}
    return {
        n: [[html.unescape(c) for c in re.findall(r">([^<]*)</t[hd]>", r)] for r in own]
        for n, own in rows.items()
    }


def shows(text, value):
    """Whether a text is a value, rounded to the last digit that is not a trailing zero."""
    digits = text.replace(",", "")
    step = 10.0 ** (-len(digits.partition(".")[2]) or len(digits) - len(digits.rstrip("0")))
    return abs(float(digits) - value) <= min(step, 0.02 * abs(value)) / 2 + 1e-9


def worst(costs):
    return np.sort(costs)[-len(costs) // 20 :].mean()


def table_in(sheet, first_header):
    """One of the tables that stand below each other on a sheet, by its first column."""
    rows = dropwhile(lambda row: row[0] != first_header, sheet.values)
    header, *body = takewhile(lambda row: row[0] is not None, rows)
    return pd.DataFrame(body, columns=header).set_index(first_header)


def check_formulas(path):
    """Each formula, worked out from the cells that it names, gives the value stored with it."""
    values = openpyxl.load_workbook(path, data_only=True)

    def cells(reference, sheet):
        name, _, span = reference.rpartition("!")
        return [cell.value for row in values[name or sheet][span] for cell in row]

    def worked_out(formula, sheet):
        if found := re.fullmatch(r"=SUM\((.*)\)", formula):
            return sum(cells(found[1], sheet))
        if found := re.fullmatch(r'=SUMIF\((.*),"(\d+)",(.*)\)', formula):
            pairs = zip(cells(found[1], sheet), cells(found[3], sheet), strict=True)
            return sum(value for year, value in pairs if year == int(found[2]))
        left, operation, right = re.fullmatch(r"=(\w+)([*/])(\w+)", formula).groups()
        left, right = values[sheet][left].value, values[sheet][right].value
        return left * right if operation == "*" else left / right

    for sheet in openpyxl.load_workbook(path):
        formulas = [cell for row in sheet for cell in row if cell.data_type == "f"]
        assert bool(formulas) == (sheet.title in ("Summary", "Months", "Ledger", "Volumes"))
        for cell in formulas:
            stored = values[sheet.title][cell.coordinate].value
            assert stored == near(worked_out(cell.value, sheet.title))


@pytest.mark.parametrize("months", [12, 24])
def test_every_figure_on_the_first_screen_follows_from_the_workbook(run, tmp_path, months):
    write_starter(tmp_path)
    edit(tmp_path / "case.toml", "months = 12", f"months = {months}")
    edit(tmp_path / "case.toml", "count = 500", "count = 100")
    edit(tmp_path / "offers.csv", "Base 2027", "<b>=1+1")
    if months > 12:
        edit(tmp_path / "offers.csv", "full supply,Cal-27", "full supply,")
        edit(tmp_path / "offers.csv", "forward,Cal-27,base", "forward,,base")
    assert run("solve", tmp_path, "--quick", "--out", tmp_path)[0] == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    first, shown = page.partition("</section>")[0], tables(page)
    check_formulas(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx", data_only=True)
    draws = table_in(book["Scenarios"], "Scenario")
    bill = table_in(book["Months"], "Month").drop("Total")
    volumes = table_in(book["Volumes"], "Month").drop("Total")
    used, costs = draws.filter(like="Use in").sum(axis=1), draws["This plan (EUR)"]

    def figures(costs, mwh):
        return costs.mean(), costs.mean() / mwh.mean(), worst(costs), worst(costs / mwh)

    def shows_range(text, values):
        ends = np.quantile(values, [0.05, 0.95], method="inverted_cdf")
        return all(map(shows, text.split(" to "), ends))

    spans = dict(re.findall(r'<span id="([\w-]+)">(.*?)<', first))
    cards = [
        spans[name]
        for name in ("expected-cost", "expected-per-mwh", "bad-year", "bad-per-mwh", "use")
    ]
    assert all(map(shows, cards, (*figures(costs, used), used.mean())))
    assert shows_range(spans["cost-range"], costs)
    other = re.search("alternative is \u201c(.*?)\u201d", first)[1]
    assert shows(spans["saving"], abs((draws[f"{other} (EUR)"] - costs).mean()))
    assert [row[0] for row in shown.get("years", ())] == ["2027", "2028*"] * (months > 12)
    assert ("No quote reaches to the end of 2028" in first) == (months > 12)
    for starred, expected, cost_range, price, price_range, tail in shown.get("years", ()):
        year = starred.rstrip("*")
        cost, mwh = draws[f"Cost in {year} (EUR)"], draws[f"Use in {year} (MWh)"]
        assert all(map(shows, (expected, price, tail), figures(cost, mwh)))
        assert shows_range(cost_range, cost)
        assert shows_range(price_range, cost / mwh)
    assert len(shown["alternatives"]) == 4
    for name, *cells in shown["alternatives"]:
        assert all(map(shows, cells, figures(draws[f"{name} (EUR)"], used)))

    terms, offered = table_in(book["Summary"], "Agreement"), table_in(book["Offers"], "Offer")
    signed = [row[0] for row in shown["contracts"]]
    assert "<b>=1+1" in signed == list(offered.index[offered["Decision"] == "sign"])
    assert f"Buy from {signed[0]}," in first
    for part, names, cost, _ in shown["invoice"][:-1]:
        lines = [f"{name} (EUR)" for name in (names or part).split(", ")]
        assert abs(float(cost.replace(",", "")) - bill[lines].sum().sum()) <= 5000
    for name, _, size, mwh, price, fee, commitment in shown["contracts"]:
        assert size == (terms["Size"][name] or "")
        assert shows(mwh, volumes[f"{name} (MWh)"].sum())
        # A supplier's price is that of its offer, and the others' come from the bill.
        delivered = volumes[f"{name} (MWh)"].sum()
        all_in = bill[f"{name} (EUR)"].sum() / delivered
        if name == signed[0]:
            all_in = offered["All-in price (EUR/MWh)"][name]
        paid = all_in - terms["Fee (EUR)"][name] / delivered
        assert shows(price.removeprefix("about "), 87.4 if name == "<b>=1+1" else paid)
        assert name != "<b>=1+1" or shows(commitment, 87.4 * volumes[f"{name} (MWh)"].sum())
        assert not fee or shows(fee, terms["Fee (EUR)"][name])
    hedges = [f"{name} (MWh)" for name in ("Roof panels", *signed[1:])]
    fixed = volumes[hedges].groupby("Month").sum().sum(axis=1)
    ratio = bill["Hedge ratio (%)"]
    assert list(ratio) == pytest.approx(list(fixed / bill["Use (MWh)"]), abs=0.01)
    assert f"{ratio.min():.0%} to {ratio.max():.0%}" in first
    assert bill["Total cost (EUR)"].sum() == near(costs.mean())
    assert "A typical week" in page
    words = first.partition("<body>")[2]
    assert not re.search(r"solver|\bgap\b|objective|optimal", words)


def test_a_supplier_is_priced_on_the_import_with_its_fee():
    horizon = ep.Horizon.monthly("2027-01", 1, "peak", "Europe/Berlin")
    scenarios = ep.ScenarioSet(horizon, [[[100, 100]]], [[[90, 50]]])
    site = ep.Site(ep.SelfProducer("roof", [[80, 0]], 0, must_run=True))
    suppliers = [ep.FullSupply("A", [[100, 40]], fixed_cost=240), ep.FullSupply("B", 60)]
    shown = answers(ep.brief(ep.Problem(scenarios, suppliers, site=site).solve()))
    a, b = ([row.price, row.all_in, row.market] for row in shown.offers)
    assert (a, b) == (near([50, 52, 6800 / 120]), near([60, 60, 6800 / 120]))
    assert shown.next_best.saving == near(8 * 120)


def test_a_fixed_price_shows_as_fixed_though_the_volume_is_not():
    solution = problem([100, 200], [[30], [90]], sources=[ep.FullSupply("A", 55)]).solve()
    shown = answers(ep.brief(solution, extra_solves=False))
    assert rounding.price_range(shown.cost) == "fixed"
    assert "doubled, the expected cost would stay the same" in sentences.price_risk(shown)
    assert "100 to 200 MWh" in sentences.volume_risk(shown)
    assert "rise by 1,650 (20.0%)" in sentences.volume_risk(shown)


def offers(**parts):
    sources = [
        ep.Held(ep.Forward("old", 40, max_mw=2), 2),
        ep.FullSupply("dear", 70),
        ep.FullSupply("fair", 60),
        ep.Contract("A", 45, max_volume=200),
    ]
    return problem([100, 200], 50, sources=sources, imbalance=ep.Imbalance(0.2, 0.5), **parts)


def test_the_alternatives_by_hand():
    briefing = ep.brief(offers().solve())
    costs = {name: outcome.expected_cost for name, outcome in briefing.outcomes.items()}
    assert list(costs.values()) == near(
        [800 + 180 * 45 - 50 * 25, 7500, 800 + 130 * 60, 800 + 9000 - 20 * 25]
    )
    assert briefing.unguaranteed.expected_cost == near(800 + 80 * 45 + 50 * 60)
    assert briefing.stresses["Prices +100%"]["Everything at spot prices"] == near(15_000)
    assert (briefing.runner_up.plan.contracts, briefing.gaps) == (("fair",), ())


def test_a_part_that_fails_or_is_late_leaves_the_rest(monkeypatch, tmp_path):
    solution = offers().solve()
    assert "The time limit was reached" in ep.brief(solution, time_limit=0).gaps[0]
    monkeypatch.setattr(breakeven._Search, "_worth", lambda *_: 1 / 0)
    ep.write_report(solution, tmp_path / "report.html", briefing=ep.brief(solution))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("is missing. division by zero", "The guarantee adds 250"))


def test_a_difference_below_the_rounding_is_not_given_as_a_figure():
    other = NextBest("B", ["B"], -2100, 1000, 2000, 10_000, objective_margin=0.1, bad_per_mwh=None)
    shown = SimpleNamespace(
        next_best=other,
        tail_confidence=0.95,
        cost=SimpleNamespace(bad_per_mwh=None),
        agreements=[],
        other_seeds=[],
    )
    sentence = sentences.next_best(shown)
    assert sentence.endswith("2,000 less, and about as much in the mean of the worst 5% (CVaR).")


def test_the_commands_give_break_evens(run, tmp_path):
    problem([100], 50).scenarios.save(tmp_path / "s.csv")
    (tmp_path / "case.toml").write_text(
        'version = 1\nscenarios = { file = "s.csv" }\nreliability = { type = "ExpectedDemand" }\n'
        'sources = [{ type = "Contract", name = "A", price = 45, max_volume = 100 },'
        '{ type = "Market" }]'
    )
    assert "above 50.0 (+5.0)" in run("break-even", tmp_path)[1]
    (offer,) = json.loads(run("solve", tmp_path, "--json")[1])["report"]["offers"]
    assert (offer["price"], offer["break_even"]) == near((45, 5))


def test_each_year_has_its_capture_price():
    horizon = ep.Horizon.monthly("2027-12", 2, "peak", "Europe/Berlin")
    prices = np.array([[[40, 40], [60, 100]]])
    scenarios = ep.ScenarioSet(horizon, 50, prices, series={"sun": [[[10, 0], [30, 10]]]})
    case = ep.Problem(scenarios, [ep.PPA("park", 30, output="sun")], imbalance=ep.Imbalance(0, 0))
    (park,) = answers(ep.brief(case.solve(), extra_solves=False)).capture
    base_price = np.average(prices[0, 1], weights=horizon.hours[1])
    assert plain(park.by_year) == {
        "2027": {"price": near(40), "rate": near(1)},
        "2028": {"price": near(70), "rate": near(70 / base_price)},
    }
