"""What commit 5d02734 stored still opens whole, and its programs and commands still work."""

import io
import json
import pickle
import runpy
from pathlib import Path

import pytest

import energyproc as ep

STORED = Path(__file__).with_name("5d02734")
COMMANDS = json.loads((STORED / "cli.json").read_text("utf-8"))


def test_the_program_gets_its_answers():
    """It asserts them itself, on its own problems and on the stored plans, case and pickle."""
    assert runpy.run_path(str(STORED / "program.py"))["solution"].status == "optimal"


@pytest.mark.parametrize("name", ["plan.json", "replanned.json"])
def test_a_plan_opens_whole_and_loses_nothing_when_saved_again(name):
    document = json.loads((STORED / name).read_text("utf-8"))
    again = json.loads(ep.Plan.load(STORED / name).to_json())
    for key in document.keys() - {"version"}:
        assert contains(again[key], document[key]), key


def contains(new, old):
    """Whether a JSON value is the old one, but for keys that were added."""
    if isinstance(old, dict):
        return all(key in new and contains(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


@pytest.mark.parametrize("command", COMMANDS["flags"])
def test_every_command_keeps_its_flags(command, run):
    words = run(command, "--help")[1].split()
    assert set(COMMANDS["flags"][command]) <= set(words)


def test_the_json_keeps_its_keys(run):
    answer = json.loads(run("solve", STORED / "case", "--json", "--quick")[1])
    assert set(COMMANDS["json"]) <= answer.keys()
    assert set(COMMANDS["report"]) <= answer["report"].keys()


def test_every_name_in_its_pickles_is_found():
    """The list is from pickles of a case, a forecast, a briefing, plans and re-planned problems."""
    reader = pickle.Unpickler(io.BytesIO())
    for path in json.loads((STORED / "pickled_names.json").read_text("utf-8")):
        assert callable(reader.find_class(*path.split(":")))
