"""The report's first screen, against the workbook's own sheets."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.casefile.starter import write_starter
from energyproc.report.answers import answers
from energyproc.report.tables import ties
from energyproc.studies import breakeven
from tests.cli.test_commands import edit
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
    first = (tmp_path / "report.html").read_text("utf-8").partition("</section>")[0]
    book = pd.read_excel(tmp_path / "plan.xlsx", None, engine="openpyxl")
    draws, bill, volumes, shown = (
        book["Draws"],
        book["Bill by month"],
        book["Volumes"],
        tables(first),
    )
    used = draws.filter(like="MWh in").sum(axis=1)

    def figures(costs, mwh):
        return costs.mean(), costs.mean() / mwh.mean(), worst(costs), worst(costs / mwh)

    spans = dict(re.findall(r'<span id="([\w-]+)">(.*?)<', first))
    cards = [
        spans[name]
        for name in ("expected-cost", "expected-per-mwh", "bad-year", "bad-per-mwh", "use")
    ]
    assert all(map(shows, cards, (*figures(draws["cost: This plan"], used), used.mean())))
    assert [len(shown.get(name, ())) for name in ("years", "alternatives")] == [
        2 * (months > 12),
        4,
    ]
    assert [row[0] for row in shown.get("years", ())] == ["2027", "2028*"] * (months > 12)
    assert ("No quote reaches to the end of 2028" in first) == (months > 12)
    for marked, *cells in shown.get("years", ()):
        year = marked.rstrip("*")
        assert all(map(shows, cells, figures(draws[f"cost in {year}"], draws[f"MWh in {year}"])))
    for name, *cells in shown["alternatives"]:
        assert all(map(shows, cells, figures(draws[f"cost: {name}"], used)))

    sources, terms = book["Sources"].set_index("source"), book["Agreements"].set_index("name")
    signed = [row[0] for row in shown["contracts"]]
    assert "<b>=1+1" in signed == list(sources.index[sources.signed])
    assert f"Buy from {signed[0]}," in first
    for _, names, cost, _ in shown["invoice"][:-1]:
        lines = [f"cost: {name}" for name in (names or "export").split(", ")]
        assert abs(float(cost.replace(",", "")) - bill[lines].sum().sum()) <= 5000
    for name, _, size, mwh, price, *fee in shown["contracts"]:
        assert not size or shows(
            size.strip(" MW%"), terms["size"][name] * (100 if "%" in size else 1)
        )
        assert shows(mwh, volumes[name].sum())
        paid = (sources["expected cost"][name] - terms.fee[name]) / volumes[name].sum()
        assert shows(price.removeprefix("about "), 87.4 if name == "<b>=1+1" else paid)
        assert not any(fee) or shows(fee[0], terms.fee[name])
    fixed = volumes.groupby("period")[["Roof panels", *signed[1:]]].sum().sum(axis=1)
    ratio = bill["hedge ratio"]
    assert ratio.to_numpy() == pytest.approx(fixed.to_numpy() / bill["MWh"], abs=0.01)
    assert f"{ratio.min():.0%} to {ratio.max():.0%}" in first
    assert bill["cost"].sum() == near(draws["cost: This plan"].mean())
    assert not re.search(
        r"CVaR|solver|\bgap\b|objective|optimal",
        first.partition("<body>")[2].partition("<picture")[0],
    )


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
    own = {"expected": 9000, "expected_step": 1000, "bad": 50_000, "bad_step": 10_000}
    second = {"expected": 6900, "bad": 52_000, "contracts": ["B"]}
    (sentence,) = ties({"agreements": [], "other_seeds": [], "cost": own, "runner_up": second})
    assert sentence.endswith("cost 2,000 less, and about as much if it goes badly.")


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
    (park,) = answers(ep.brief(case.solve(), extra_solves=False))["capture"]
    base_price = np.average(prices[0, 1], weights=horizon.hours[1])
    assert park["by_year"] == {
        "2027": {"price": near(40), "rate": near(1)},
        "2028": {"price": near(70), "rate": near(70 / base_price)},
    }
