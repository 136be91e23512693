"""Bad cases end in one message that lists every fault, and never in a traceback."""

from pathlib import Path

import pytest

import energyproc as ep
from energyproc.app.casefile.starter import write_starter
from tests.app.cli.test_commands import edit


def written(*lines, name="data.csv"):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


CASE = """
version = 1
[scenarios]
file = "scenarios.csv"
[[sources]]
type = "Market"
[[reliability]]
type = "JointChance"
level = 0.9
"""
LONG = "x" * 300


def case(*lines):
    """A case file that solves, and some more lines."""
    horizon = ep.Horizon(["Jan"], ["F1"], hours=744)
    ep.ScenarioSet(horizon, demand=100, buy_price=50).save("scenarios.csv")
    return written(CASE, *lines, name="case.toml")


def test_a_horizon_far_past_2199_is_refused():
    with pytest.raises(ep.InputError, match="2199"):
        ep.Horizon.monthly("2190-01", 900, "flat", "UTC")


@pytest.mark.parametrize("digits", [400, 5000])
def test_a_huge_integer_in_a_case_is_refused(digits):
    """The first is too large for a float, and the second for Python to parse."""
    offer = '[[sources]]\ntype = "Contract"\nname = "A"\nprice = 40\nmax_volume = 10'
    with pytest.raises(ep.InputError):
        ep.load_case(case(offer, f"fixed_cost = {'9' * digits}"))


def test_a_path_in_a_case_that_is_too_long_is_refused():
    with pytest.raises(ep.InputError):
        ep.load_case(case("[[offers]]", f'files = "{LONG}.csv"'))


@pytest.mark.parametrize(
    "arguments",
    [["check", LONG], ["init", LONG], ["solve", "case.toml", "--quick", "--out", LONG]],
    ids=["case", "init", "out"],
)
def test_a_path_that_is_too_long_exits_with_2(arguments, run):
    case()
    assert run(*arguments)[0] == 2


def test_check_lists_the_faults_of_all_files_and_tables(run, tmp_path):
    write_starter(tmp_path)
    edit(tmp_path / "case.toml", '"prices.csv"', '"missing.csv"')
    edit(tmp_path / "case.toml", '"EnergyCharge"', '"EnergyFee"')
    edit(tmp_path / "offers.csv", "97.50", "ask us")
    edit(tmp_path / "offers.csv", "forward,Cal-27,peak", "barter,Cal-27,peak")
    edit(tmp_path / "quotes.csv", "Q2-27", "Q5-27")
    code, _, message = run("check", tmp_path)
    faults = message.split("\n- ")[1:]
    assert (code, len(faults)) == (2, 5)
    for cause in ("missing.csv", "EnergyFee", "ask us", "barter", "Q5-27"):
        assert sum(cause in fault for fault in faults) == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("gap =\u00a00.01", "no-break space"),
        ("backend = \u201chighs\u201d", "left double quotation mark"),
        ("```", "code fence"),
        ('gap = "1e-3"', "Remove the quotes"),
        ("gap =", "Correct that line"),
    ],
)
def test_a_fault_from_pasting_is_named(line, cause):
    with pytest.raises(ep.InputError, match=cause):
        ep.load_case(case("[solve]", line))
