import errno
import json
import os
import re
import subprocess
import sys

import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.report import page

FILES = ["plan.json", "plan.xlsx", "report.html"]


@pytest.fixture
def case(run, tmp_path):
    assert run("init", tmp_path / "case", "--paper")[0] == 0
    path = tmp_path / "case" / "case.toml"
    edit(path, "count = 2000", "count = 100")
    edit(path, 'model = "forecast"\n', "")
    edit(path, 'quotes = "quotes.csv"', "forward = { F1 = 112, F2 = 116, F3 = 96 }")
    return path


def test_a_case_by_cell_is_told_how_to_get_true_bands(run, case):
    assert 'add model = "forecast"' in run("check", case)[2]
    edit(case, "[scenarios]", '[scenarios]\nmodel = "forecast"')
    assert 'Give quotes = "quotes.csv" instead' in run("solve", case)[2]
    edit(case, "forward = {", 'quotes = "quotes.csv"\n# {')
    assert run("solve", case, "--quick")[::2] == (0, "")


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_solve_prints_only_json_and_writes_three_files(run, case, tmp_path):
    code, out, _ = run("solve", case, "--json", "--quick", "--out", tmp_path / "out")
    figures, solution = json.loads(out), ep.load_case(case).solve()
    assert (code, figures["contracts"]) == (0, list(solution.plan.contracts))
    for name in ("status", "objective", "bound", "expected_cost", "reliability"):
        assert figures[name] == getattr(solution, name)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == FILES
    assert ep.Plan.load(tmp_path / "out" / "plan.json") == solution.plan


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("level = 0.95", "levle = 0.95", 2, r"\[reliability 1\].*Did you mean 'level'"),
        ("[scenarios]", "[senarios]", 2, "Did you mean 'scenarios'"),
        ('"Forward"', '"os.system"', 2, "type 'os.system' is unknown"),
        ("level = 0.95", "level = 95", 2, r"write 0\.95"),
        ("max_mw = 0.6", "", 2, r"\[sources 1\].*'max_mw' is missing"),
        ("count = 100", 'count = "many"', 2, "count must be a whole number"),
        ("count = 100", "count = 1000000000", 2, "count must be at most"),
        ("version = 1", "version = 2", 2, "newer than this release"),
        ("version = 1", "version = ", 2, "not valid TOML.*line 3"),
        ('"load.csv"', '"lode.csv"', 2, r"\[demand\]: no file matches"),
        (
            'type = "Market"',
            'type = "Market"\nbuy_limit = 0\n[[constraints]]\ntype = "MaxContracts"\nlimit = 0',
            3,
            "MaxContracts",
        ),
        ("time_limit = 120", "time_limit = 1e-9", 4, "time_limit"),
        ("F3 = 96", "F3 = -400", 5, "buy_limit"),
    ],
)
def test_errors_go_to_stderr_with_their_own_exit_codes(run, case, old, new, code, message):
    edit(case, old, new)
    result, out, err = run("solve", case, "--json")
    assert (result, out) == (code, "")
    assert re.search(f"^error: .*{message}", err, re.MULTILINE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            "seed = 0",
            "seed = 0\n[series.sun]\nfiles = 'load.csv'\n"
            "[[sources]]\ntype = 'PPA'\nname = 'p'\nprice = 500\noutput = 'sun'\n#",
        ),
        ('unit = "kWh"', 'unit = "kWh"\nspread = 0.1\nrenewable = { F1 = 9, F2 = 3, F3 = 3 }'),
        ("forward = { F1 = 112, F2 = 116, F3 = 96 }", "[scenarios]\nbootstrap_months = 3\n#"),
        ('tariff = "italy"', 'tariff = "italy"\nholidays = ["10-04", 2027-06-29]'),
        ("# [imbalance]\n# premium = 0.2\n# discount", "[imbalance]\npremium = 0.2\ndiscount"),
    ],
)
def test_other_models_of_a_case(case, old, new):
    plain = ep.load_case(case).problem
    edit(case, "sale_discount", "# sale_discount")
    if "bootstrap" in new:
        edit(case, "[scenarios]", "")
    edit(case, old, new)
    changed = ep.load_case(case)
    assert changed.problem != plain
    assert changed.solve(gap=1e-2).reliability >= 0.95 - 1e-9


def test_a_failed_run_leaves_earlier_files_whole(run, case, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    for name in FILES:
        (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(page, "render", interrupt)
    assert run("solve", case, "--quick", "--out", tmp_path)[0] == 130
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["earlier"] * 3


def lock(monkeypatch, path):
    """As Windows does with a file that is open in Excel."""
    path.write_text("earlier")
    replace = os.replace

    def refusing(draft, target):
        if target == path:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", refusing)


@pytest.mark.parametrize("locked", FILES)
def test_a_locked_file_loses_neither_the_answer_nor_the_others(run, case, monkeypatch, locked):
    out = case.parent
    lock(monkeypatch, out / locked)
    code, printed, errors = run("solve", case, "--quick", "--out", out)
    assert (code, "Sign " in printed) == (2, True)
    assert ("The report is" in printed) == (locked != "report.html")
    assert re.search(f"Cannot write .*{locked}.*close it.*still holds the earlier results", errors)
    assert errors.count("Cannot write") == 1
    assert [name for name in FILES if (out / name).read_bytes() == b"earlier"] == [locked]


@pytest.mark.parametrize(
    ("command", "files"),
    [
        (["demo"], FILES),
        (["frontier", "--points", 2, "--gap", 0.01], ["frontier.csv"]),
    ],
)
def test_a_full_disk_does_not_lose_the_answer(run, case, tmp_path, monkeypatch, command, files):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    arguments = [*command, "--json"] if command == ["demo"] else [*command, case, "--json"]
    monkeypatch.setattr(os, "fsync", full)
    code, printed, errors = run(*arguments, "--out", tmp_path / "out")
    answer = json.loads(printed)
    assert (code, (answer[0] if "frontier" in command else answer)["status"]) == (2, "optimal")
    assert sorted(re.findall(r"Cannot write .*[/\\](.*): No space.*Make room", errors)) == files
    assert "earlier" not in errors
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full disk")
@pytest.mark.parametrize("flag", ["--version", "--help"])
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_under_stdout_gets_its_remedy(flag, unbuffered):
    command = [sys.executable, "-m", "energyproc", flag]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=-1, text=True, env=environment)
    assert done.returncode == 2
    assert re.fullmatch(r"error: Cannot write the output: .*Make room.*\n", done.stderr)


@pytest.mark.parametrize("command", ["solve", "init", "evaluate"])
def test_a_missing_argument_is_named(run, command):
    code, _, errors = run(command)
    assert (code, "Missing argument" in errors) == (2, True)


def test_init_quotes_a_folder_with_a_space(run, tmp_path):
    folder = tmp_path / "my tender"
    assert f'solve "{folder / "case.toml"}" --out "' in run("init", folder, "--paper")[1]


def test_init_overwrites_nothing(run, case):
    before = case.read_bytes()
    assert run("init", case.parent)[0] == 2
    assert case.read_bytes() == before


def test_evaluate_settles_a_saved_plan(run, case, tmp_path):
    solution = ep.load_case(case).solve()
    solution.plan.save(tmp_path / "plan.json")
    times = pd.date_range("2027-01-01", "2028-01-01", freq="h", tz="Europe/Rome")
    for name, value in (("load", 5000), ("prices", 100)):
        pd.Series(value, times).to_csv(tmp_path / f"{name}.csv")
    files = ("--load", tmp_path / "load.csv", "--prices", tmp_path / "prices.csv")
    figures = json.loads(
        run("evaluate", case, tmp_path / "plan.json", *files, "--premium", 0.5, "--json")[1]
    )
    assert figures["shortfall"] == pytest.approx(5 * 8760 - solution.plan.supply.sum())
    assert figures["cost_by_source"]["imbalance"] == pytest.approx(150 * figures["shortfall"])


def test_names_stay_text_in_the_frontiers_csv(run, case, tmp_path):
    edit(case.with_name("offers.csv"), "North", "=1+1")
    code, out, _ = run("frontier", case, "--points", 2, "--out", tmp_path)
    assert (code, "=1+1" in out) == (0, True)
    assert pd.read_csv(tmp_path / "frontier.csv")["contracts"].iloc[-1].startswith("'=1+1")


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "energyproc", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "solve" in done.stdout
    assert not re.search(r"\b(pandas|matplotlib|ortools|gurobipy|highspy)\b", done.stderr)


def test_a_case_over_real_files(run, case, reference, tmp_path):
    data = (reference / "data").as_posix()
    edit(case, '"load.csv"', f'"{data}/load/cambridge_b2/*.csv"\ntz = "UTC"\n#')
    edit(
        case,
        '"prices.csv"',
        f'["{data}/prices/gme_2016.xlsx", "{data}/prices/gme_2021.xlsx"]\ncolumn = "PUN"',
    )
    assert run("solve", case, "--quick", "--out", tmp_path / "out")[0] == 0
    assert "24 whole months from 2016-01 to 2021-12" in (tmp_path / "out/report.html").read_text(
        "utf-8"
    )
