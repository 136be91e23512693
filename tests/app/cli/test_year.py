import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.casefile.position import Position
from energyproc.app.casefile.year import NewFiles
from tests.app.cli.test_commands import edit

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
    whole = figures["cost"] + figures["outlook"]["rest"]
    assert figures["outlook"]["cost"] == pytest.approx(whole, abs=0.01)
    assert all(word in folder("evaluate")[1] for word in ("So far", "Outlook", "Per MWh"))


def test_later_trades_count_once(folder):
    before = json.loads(folder("evaluate", "--json")[1])["cost"]
    with open("trades.csv", "a") as trades:
        trades.write("Cal-27,base,1,90\nJun-27,peak,1,60\n")  # the first is what the plan signed
    assert json.loads(folder("evaluate", "--json")[1])["cost"] == pytest.approx(before - 264 * 40)


def test_replan_says_what_changes_though_a_file_cannot_be_written(folder):
    Path("new/plan.xlsx").mkdir(parents=True)
    code, printed, errors = folder("replan", "--from", "2027-07", "--quick", "--out", "new")
    assert (code, "As it stands" in printed, "plan.xlsx: it is a folder" in errors) == (
        2,
        True,
        True,
    )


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
    case = shutil.copytree(Path(__file__).parents[2] / "released/c7b9638/case", tmp_path / "case")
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


HEAD = """version = 1
horizon = { start = "2027-01", months = 6, tz = "UTC", tariff = "flat" }
demand = { files = "load.csv", unit = "MWh" }
prices = { files = "prices.csv" }
series.sun = { files = "sun.csv", unit = "MWh" }
scenarios = { model = "forecast", count = 4 }
"""
SPOT = 'type = "FullSupply"\nname = "spot"\nprice = { type = "Indexed", spread = 3 }\n'
SITE = f"[site]\n[[sources]]\n{SPOT}"
PPA = 'type = "PPA"\nname = "A"\noutput = "sun"\n'
FORWARD = 'type = "Forward"\nname = "A"\n'
CONTRACT = 'type = "Contract"\nname = "A"\nmax_volume = 100\n'
PARK = f"{PPA}price = 52\nmax_share = 0.5\n"


@pytest.fixture
def case(run, tmp_path, monkeypatch):
    """Runs a command on a case with some tables, and readings up to the end of March."""
    monkeypatch.chdir(tmp_path)
    for name, value in (("load", 2), ("prices", 100), ("sun", 1)):
        pd.Series(value, TIMES)["2026":"2027-03"].to_csv(f"{name}.csv")

    def command(tables, name, *more):
        Path("case.toml").write_text(HEAD + tables)
        plan = [] if name == "solve" else ["plan.json"]
        out = [] if name == "evaluate" else ["--quick"]
        return run(name, ".", *plan, *out, *more)

    return command


def solve(tables):
    Path("case.toml").write_text(HEAD + tables)
    ep.load_case(".").solve().plan.save("plan.json")


def replan(tables, month):
    """The names of the offers that it signs."""
    Path("case.toml").write_text(HEAD + tables)
    position = Position.of(".", ep.Plan.load("plan.json"), NewFiles())
    plan = position.replanned(month).solve().plan
    plan.save("plan.json")
    return list(plan.contracts)


def test_what_is_held_on_other_terms_than_planned_is_refused(case):
    solve(f"{SITE}[[sources]]\n{PARK}")
    as_held = 'source = { type = "PPA", name = "A", output = "sun", price = 70 }\nsize = 0.5'
    for tables, terms in {
        f"[[held]]\n{PPA}price = 70\nshare = 0.1": "price, share (0.1, not 0.5)",
        f"[[held]]\n{PPA}price = 52\nshare = 0.5\ncurtail_below = 0": "curtail_below",
        f"[[held]]\n{PPA}price = 52\nshare = 0.5\nfixed_cost = 9": "fixed_cost",
        f"[[held]]\n{PPA}price = 52\nshare = 0.5\ndelivery = '2027-Q1'": "delivery",
        f"[[held]]\n{FORWARD}price = 52\nmw = 0.5": "type",
        f"[[held]]\n{SPOT.replace('3', '4')}": "price",
        f"[[held]]\n{SPOT}losses = 0.02": "losses",
        f"[[sources]]\ntype = 'Held'\n{as_held}": "price",
    }.items():
        for command in (["evaluate"], ["replan", "--from", "2027-04"]):
            code, _, error = case(f"[site]\n{tables}", *command)
            assert (code, f"they differ in {terms}." in " ".join(error.split())) == (2, True)


def test_what_is_held_as_planned_counts_once_under_any_name(case):
    solve(f"{SITE}[[sources]]\n{PARK}")
    held = f"[site]\n[[held]]\n{SPOT}[[held]]\n{PPA}price = 52\nshare = 0.5\n"
    for tables in (held, held.replace('"A"', '"B"').replace('"spot"', '"North"')):
        figures = json.loads(case(tables, "evaluate", "--json")[1])
        assert figures["cost"] == pytest.approx(2160 * (2 * 103 + 0.5 * (52 - 100)))


@pytest.mark.parametrize(
    "offer",
    [f"{FORWARD}price = 52\nmax_mw = 0.25\n", PARK, f"{CONTRACT}price = 52\nmax_total = 900\n"],
    ids=["forward", "PPA", "contract"],
)
def test_an_offer_is_signed_once_on_each_of_its_terms(case, offer):
    solve(SITE)
    for month, price, signed in [
        ("2027-02", "52", ["A"]),
        ("2027-02", "52", []),
        ("2027-03", "52", []),
        ("2027-03", "53", ["A from 2027-03"]),
        ("2027-03", "54", ["A from 2027-03 (2)"]),
        ("2027-04", "54", []),
        ("2027-04", "53", []),
    ]:
        assert replan(f"{SITE}[[sources]]\n{offer.replace('52', price)}", month) == signed


def test_a_plant_on_offer_is_built_once(case):
    solve(SITE)
    plant = "[[site.offers]]\ntype = 'SelfProducer'\nname = 'chp'\ncapacity = 300\ncost = 20\n"
    signed = [replan(SITE + plant, month) for month in ("2027-02", "2027-03", "2027-04")]
    assert signed == [["chp"], [], []]


def test_an_offer_that_the_case_also_holds_is_not_signed_again(case):
    offer = f"{SITE}[[sources]]\n{FORWARD}price = 52\nmax_mw = 1\n"
    solve(offer.replace("52", "500"))
    held = f"{offer}[[held]]\n{FORWARD}price = 52\nmw = 0.5\n"
    assert [replan(held, month) for month in ("2027-02", "2027-03")] == [[], []]
    assert "mw (0.4, not 0.5)" in " ".join(case(held.replace("0.5", "0.4"), "evaluate")[2].split())


@pytest.mark.parametrize(
    ("held", "message"),
    [
        (f"{PPA}price = 70\nmw = 0.5", "PPA 'A' is its share, so mw cannot"),
        (f"{SPOT}mw = 1", "FullSupply 'spot' is its share, so mw cannot"),
        (f"{FORWARD}price = 70\nshare = 0.3", "Forward 'A' is its mw, so share cannot"),
        (f"{CONTRACT}price = 70\nmw = 1", "has no one size"),
        (f"{CONTRACT}price = 70\nshare = 1", "has no one size"),
    ],
)
def test_a_held_size_in_the_wrong_unit_is_refused(case, held, message):
    Path("case.toml").write_text(f"{HEAD}[site]\n[[held]]\n{held}")
    with pytest.raises(ep.InputError, match=message):
        ep.load_case(".")


def test_a_second_supplier_for_the_plans_meter_is_refused(case):
    solve(SITE)
    held = "[site]\n[[held]]\ntype = 'FullSupply'\nname = 'North'\nprice = 120\n"
    for command, message in [
        (["evaluate"], "2 suppliers"),
        (["replan", "--from", "2027-04"], "another held supplier"),
    ]:
        code, _, error = case(held, *command)
        assert (code, message in " ".join(error.split())) == (2, True)
