"""What each release stored still opens whole, and its programs and commands still work."""

import io
import json
import pickle
import runpy
from pathlib import Path

import pytest

import energyproc as ep


@pytest.fixture(params=["5d02734", "038cf81"])
def stored(request):
    """The folder of a release."""
    return Path(__file__).with_name(request.param)


@pytest.fixture
def commands(stored):
    return json.loads((stored / "cli.json").read_text("utf-8"))


def test_the_program_gets_its_answers(stored):
    """It asserts them itself, on its own problems and on the stored plans, case and pickle."""
    assert runpy.run_path(str(stored / "program.py"))["solution"].status == "optimal"


@pytest.mark.parametrize("name", ["plan.json", "replanned.json"])
def test_a_plan_opens_whole_and_loses_nothing_when_saved_again(stored, name):
    document = json.loads((stored / name).read_text("utf-8"))
    again = json.loads(ep.Plan.load(stored / name).to_json())
    for key in document.keys() - {"version"}:
        assert contains(again[key], document[key]), key


def contains(new, old):
    """Whether a JSON value is the old one, but for keys that were added."""
    if isinstance(old, dict):
        return all(key in new and contains(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


def test_every_command_keeps_its_flags(commands, run):
    for command, flags in commands["flags"].items():
        assert set(flags) <= set(run(command, "--help")[1].split()), command


def test_the_json_keeps_its_keys(stored, commands, run):
    answer = json.loads(run("solve", stored / "case", "--json", "--quick")[1])
    assert set(commands["json"]) <= answer.keys()
    assert set(commands["report"]) <= answer["report"].keys()


def test_every_name_in_its_pickles_is_found(stored):
    """The list is from pickles of a case, a forecast, a briefing, plans and re-planned problems."""
    reader = pickle.Unpickler(io.BytesIO())
    for path in json.loads((stored / "pickled_names.json").read_text("utf-8")):
        assert callable(reader.find_class(*path.split(":")))
