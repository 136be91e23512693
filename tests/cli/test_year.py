import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import energyproc as ep
from tests.cli.test_commands import edit

TIMES = pd.date_range("2025", "2028", freq="h", tz="UTC", inclusive="left")
CASE = """version = 1
currency = "EUR"
horizon = { start = "2027-01", tz = "UTC", tariff = "peak" }
demand = { files = "load.csv", unit = "MWh" }
prices = { files = "prices.csv", quotes = "quotes.csv" }
scenarios = { model = "forecast", count = 60 }
imbalance = { premium = 0, discount = 0 }
held = [{ files = "trades.csv" }, { type = "Forward", name = "own", price = 70, mw = 0.25 }]
[[sources]]
type = "Forward"
name = "Year"
price = 90
max_mw = 1
"""


def solve_here(run):
    """2 MW at 100, of which 0.25 is held at 70, 0.5 in the first quarter at 80, and 1 is signed."""
    for name, value in (("load", 2), ("prices", 100)):
        pd.Series(value, TIMES)[:"2026"].to_csv(f"{name}.csv")
        pd.Series(value, TIMES)["2027-01":"2027-07-09"].to_csv(f"new_{name}.csv")
    Path("quotes.csv").write_text("delivery,price\n2027,100\n")
    Path("trades.csv").write_text(
        "Product,Profile,MW,Price\nQ1-27,Baseload,0.75,80\nQ1-27,base,-0.25,80\n"
    )
    Path("case.toml").write_text(CASE)
    assert run("solve", ".", "--quick", "--out", "out")[0] == 0


@pytest.fixture
def folder(run, tmp_path, tmp_path_factory, monkeypatch):
    """A copy of a solved case."""
    if not (solved := tmp_path_factory.getbasetemp() / "solved").exists():
        solved.mkdir()
        monkeypatch.chdir(solved)
        solve_here(run)
    shutil.copytree(solved, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda command, *more: run(
        command, ".", "out/plan.json", "--load", "new_load.csv", "--prices", "new_prices.csv", *more
    )


def test_evaluate_settles_whole_months_on_the_signed_terms(folder):
    Path("case.toml").write_text(CASE[: CASE.index("[[sources]]")])
    figures = json.loads(folder("evaluate", "--json")[1])
    per_hour = 0.25 * 70 + 90 + 0.75 * 100
    assert [month["month"] for month in figures["months"]][-1] == "2027-06"
    assert figures["cost"] == pytest.approx(4344 * per_hour - 2160 * 0.5 * 20)
    assert figures["months"][0]["low"] < figures["months"][0]["cost"] < figures["months"][0]["high"]
    assert figures["outlook"]["rest"] == pytest.approx(4416 * per_hour, rel=0.05)
    assert all(word in folder("evaluate")[1] for word in ("So far", "Outlook", "Per MWh"))


def test_later_trades_count_once(folder):
    before = json.loads(folder("evaluate", "--json")[1])["cost"]
    with open("trades.csv", "a") as trades:
        trades.write("Cal-27,base,1,90\nJun-27,peak,1,60\n")  # the first is what the plan signed
    assert json.loads(folder("evaluate", "--json")[1])["cost"] == pytest.approx(before - 264 * 40)


def test_replan_buys_a_new_tranche_and_keeps_the_old_plan(folder):
    edit(Path("case.toml"), "price = 90", "price = 120")
    Path("quotes.csv").write_text("delivery,price\nQ3-27,150\nQ4-27,150\n")
    old = Path("out/plan.json").read_bytes()
    figures = json.loads(folder("replan", "--from", "2027-07", "--json", "--out", "out")[1])
    assert figures["contracts"] == ["Year from 2027-07"]
    assert figures["before"]["expected_cost"] - figures["after"]["expected_cost"] == pytest.approx(
        4416 * 30
    )
    assert Path("out/plan.1.json").read_bytes() == old
    assert "As it stands" in folder("replan", "--from", "2027-10")[1]
    assert "made from 2027-07" in folder("replan", "--from", "2027-02")[2]


@pytest.mark.parametrize(
    ("path", "old", "new", "message"),
    [
        ("case.toml", '"2027-01"', '"2028-01"', "plan is for 2027-01 to 2027-12"),
        ("case.toml", "EUR", "GBP", "GBP, but the plan's is EUR"),
        (
            "trades.csv",
            "Q1-27,base,",
            "Q1-28,base,",
            "row 3: Q1-28 delivers from 2028-01 to 2028-03, outside the horizon, 2027-01",
        ),
        ("new_load.csv", "2027-01-01 00:00:00+00:00,2\n", "", "not cover all of 2027-01"),
    ],
)
def test_what_does_not_fit_is_refused(folder, path, old, new, message):
    edit(Path(path), old, new)
    code, _, error = folder("evaluate")
    assert (code, message in error) == (2, True)


def test_a_version_1_plan_says_whose_terms_it_gets(run, tmp_path):
    case = shutil.copytree(Path(__file__).parents[1] / "released/c7b9638/case", tmp_path / "case")
    plan = json.loads(ep.load_case(case).solve().plan.to_json())
    kept = {key: plan[key] for key in ("format", "periods", "blocks", "hours")}
    sources = [{k: v for k, v in source.items() if k != "terms"} for source in plan["sources"]]
    (tmp_path / "plan.json").write_text(json.dumps(kept | {"version": 1, "sources": sources}))
    for name, value in (("load", 900), ("prices", 100)):
        pd.Series(value, TIMES.shift(-2, "D"))["2026-12-30":"2027-03-05"].to_csv(
            tmp_path / f"{name}.csv"
        )
    files = ("--load", tmp_path / "load.csv", "--prices", tmp_path / "prices.csv")
    code, out, _ = run("evaluate", case, tmp_path / "plan.json", *files)
    assert (code, "the case's current terms are used" in out, "Outlook" in out) == (0, True, True)
