"""Scenario sets through frames, and through numpy's files with their intervals."""

import numpy as np
import pytest

import energyproc as ep
from energyproc.domain.scenarios.excerpts import during
from tests.domain.site import test_enumeration as hourly
from tests.domain.site.helpers import by_day, february

HOURLY = hourly.scenarios_of(hourly.world(0), "peak")
HORIZON = ep.Horizon(["Jan", "Feb"], ["F1", "F2"])
VALUES = np.arange(12.0).reshape(3, 2, 2)
CELLS = ep.ScenarioSet(HORIZON, VALUES, 2 * VALUES, VALUES, [0.5, 0.25, 0.25], {"sun": VALUES})


@pytest.mark.parametrize(
    "scenarios",
    [
        CELLS,
        ep.ScenarioSet.product(HORIZON, VALUES, VALUES[:2]),
        HOURLY,
        during(HOURLY, slice(1, None)).scaled(price=2).take([0, 0, 1]),
    ],
    ids=repr,
)
def test_an_archive_gives_the_same_set_back(scenarios, tmp_path):
    scenarios.save(tmp_path / "x.npz")
    assert ep.read_scenarios(tmp_path / "x.npz") == scenarios


def test_shapes_stay_factored(tmp_path):
    HOURLY.take([0, 1] * 500).save(tmp_path / "x.npz")
    assert (tmp_path / "x.npz").stat().st_size < 1000 * len(hourly.TIMES) * 8 / 10


def test_an_archive_runs_no_code_and_a_damaged_one_is_refused(tmp_path):
    np.savez(tmp_path / "x.npz", index=np.array([print], dtype=object))
    with pytest.raises(ep.InputError, match="allow_pickle"):
        ep.read_scenarios(tmp_path / "x.npz")
    CELLS.save(tmp_path / "x.npz")
    whole = (tmp_path / "x.npz").read_bytes()
    for size in range(0, len(whole), 97):
        (tmp_path / "x.npz").write_bytes(whole[:size])
        with pytest.raises(ep.InputError, match="not a whole file"):
            ep.read_scenarios(tmp_path / "x.npz")


def test_a_frame_gives_the_same_set_back_in_any_order():
    frame = CELLS.to_frame()
    assert ep.ScenarioSet.from_frame(HORIZON, frame) == CELLS
    shuffled = frame.reset_index().sort_values(["block", "period"], ascending=False, kind="stable")
    assert ep.ScenarioSet.from_frame(HORIZON, shuffled) == CELLS


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.iloc[1:], "scenario 0 has 0 rows for Jan F1"),
        (lambda frame: frame.rename(columns={"demand": "load"}), "'load' is unknown"),
        (lambda frame: frame.rename(index={"Feb": "Mar"}), "'Mar' is no period"),
        (lambda frame: frame.assign(probability=np.arange(12)), "several probabilities"),
    ],
)
def test_a_wrong_frame_is_refused(change, message):
    with pytest.raises(ep.InputError, match=message):
        ep.ScenarioSet.from_frame(HORIZON, change(CELLS.to_frame()))


def test_the_intervals_come_back_as_a_frame():
    load = by_day(2, 1)
    intervals = february(load, 120, 40).intervals
    assert intervals.to_frame(intervals.demand)[0].to_dict() == load.to_dict()
