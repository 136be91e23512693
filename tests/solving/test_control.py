"""Backends as objects, their options and their logs, and warm starts."""

import attrs
import pytest

import energyproc as ep
from energyproc.extend import Backend
from energyproc.solvers.scip import Scip
from tests.helpers import near

CASE = ep.cases.unical(scenarios=20)
OPTIONS = {
    "scip": {"limits/nodes": 10_000, "randomization/randomseedshift": 3, "limits/memory": 4000},
    "cpsat": {"random_seed": 3},
    "gurobi": {"Threads": 1},
}


def test_a_backend_may_be_an_object():
    class Counting(Backend):
        name, solves = "counting", 0

        def solve(self, program, limits):
            self.solves += 1
            return Scip().solve(program, limits)

    solution = CASE.solve(own := Counting(), gap=1e-2)
    assert (solution.backend, own.solves > 0) == ("counting", True)
    with pytest.raises(ep.InputError, match="takes no options"):
        CASE.solve(own, options={"x": 1})


def test_options_are_the_solvers_own(backend):
    assert CASE.solve(backend, 1e-2, options=OPTIONS[backend]).status == "optimal"
    with pytest.raises(ep.InputError, match="refuses the option 'speed'"):
        CASE.solve(backend, options={"speed": 11})


def test_an_option_reaches_the_solver(tmp_path):
    with pytest.raises(ep.BackendError, match="no plan"):
        CASE.solve(cuts=False, options={"limits/solutions": 0})


def test_the_log_is_shown_only_when_asked(backend, caplog, capfd):
    caplog.set_level("INFO")
    CASE.solve(backend, 1e-2, cuts=False)
    assert not [record for record in caplog.records if record.name == "energyproc.solver"]
    CASE.solve(backend, 1e-2, cuts=False, log=True)
    assert {"scip": "SCIP", "cpsat": "CP-SAT", "gurobi": "Gurobi Optimizer"}[backend] in caplog.text
    assert "The best plan is at" in caplog.text
    assert capfd.readouterr() == ("", "")


def test_a_warm_start_is_the_first_plan_and_changes_no_optimum(backend):
    cautious = attrs.evolve(CASE, reliability=ep.JointChance(1)).solve(gap=1e-2)
    seen = []
    solution = CASE.solve(backend, 1e-3, warm_start=cautious.plan, progress=seen.append)
    assert seen[0].objective == near(cautious.objective)
    assert solution.objective == pytest.approx(CASE.solve(gap=1e-6).objective, rel=1e-3)


def test_a_warm_start_that_is_not_feasible_is_passed_over(caplog):
    bold = attrs.evolve(CASE, reliability=ep.JointChance(0.3)).solve(gap=1e-2)
    assert CASE.solve(gap=1e-7, warm_start=bold.plan).objective == near(
        CASE.solve(gap=1e-7).objective
    )
    assert "The warm start is passed over" in caplog.text
