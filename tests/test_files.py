"""A file that cannot be written or read gets the remedy that fits."""

import errno
import os

import pytest

import energyproc as ep

SCENARIOS = ep.ScenarioSet(ep.Horizon.monthly("2027-01", 1, "flat", "UTC"), [[[100]]], 80)
PROBLEM = ep.Problem(SCENARIOS, [ep.FullSupply("North", 70)], reliability=ep.JointChance(1))
WRITERS = {
    "plan.xlsx": lambda path: ep.write_workbook(PROBLEM.solve(), path),
    "report.html": lambda path: ep.write_report(PROBLEM.solve(), path),
    "plan.json": lambda path: PROBLEM.solve().plan.save(path),
    "model.mps": PROBLEM.to_mps,
    "scenarios.csv": SCENARIOS.save,
    "scenarios.npz": SCENARIOS.save,
}


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("step", "number", "remedy"),
    [("replace", errno.EACCES, "open in Excel.*close it"), ("fsync", errno.ENOSPC, "Make room")],
)
def test_a_failed_write_names_its_remedy(tmp_path, monkeypatch, name, step, number, remedy):
    WRITERS[name](path := tmp_path / name)
    earlier = path.read_bytes()
    monkeypatch.setattr(os, step, failing(number))
    with pytest.raises(ep.InputError, match=f"Cannot write .*{path.suffix}: .*{remedy}"):
        WRITERS[name](path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [earlier]


def test_a_file_that_is_not_there_is_not_said_to_be_open(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "replace", failing(errno.EACCES))
    with pytest.raises(ep.InputError, match=r"denied\. Choose a file in an existing folder"):
        PROBLEM.to_mps(tmp_path / "model.mps")


def test_a_locked_file_that_is_read_gets_the_same_remedy(tmp_path, monkeypatch):
    (path := tmp_path / "plan.json").touch()
    monkeypatch.setattr("energyproc._files.open", failing(errno.EACCES), raising=False)
    with pytest.raises(ep.InputError, match=r"Cannot read .*open in Excel.*close it"):
        ep.Plan.load(path)
