"""Time limits, interruption, silence, and solvers that cannot be trusted."""

import signal
import subprocess
import sys
import time

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.solvers.scip import Scip
from tests.benchmarks import generator
from tests.helpers import problem


def hard():
    """Minutes of work, and within the size-limited Gurobi licence."""
    rng = np.random.default_rng(0)
    return problem(rng.uniform(50, 100, (120, 14)), reliability=ep.JointChance(0.6, "bigm"))


def test_no_time_for_any_plan(backend):
    with pytest.raises(ep.NoSolutionError, match="time_limit"):
        hard().solve(backend, time_limit=1e-6)


def test_time_for_a_plan_but_no_proof(backend):
    solution = hard().solve(backend, time_limit=3)
    assert solution.status == "feasible"
    assert solution.reliability >= 0.6 - 1e-9
    assert 0 < solution.bound < solution.objective


def test_progress_reports_a_falling_cost_and_a_rising_bound():
    seen = []
    solution = ep.cases.unical(200).solve(progress=seen.append)
    times, costs, bounds = np.array([attrs.astuple(step) for step in seen]).T
    assert len(seen) > 2
    assert (np.diff(times) > 0).all()
    assert (np.diff(costs) <= 0).all()
    assert (bounds <= solution.objective + 1e-6).all()
    assert seen[-1].gap == pytest.approx(solution.gap, abs=1e-9)
    assert {"lowering", "linear solves", "refinement", "verification"} <= set(solution.timings)


def test_nothing_is_printed(backend, capfd):
    ep.cases.unical(30).solve(backend, gap=1e-3)
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_stops_a_solve(backend):
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from tests.solvers.test_limits import hard, ep\n"
        "case = hard(); ep.backends(); print(flush=True)\n"
        f"try:\n  while True: case.solve({backend!r})\n"
        "except KeyboardInterrupt: raise SystemExit('by the keyboard')"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=-1, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(1)
            child.send_signal(signal.SIGINT)
            assert "by the keyboard" in child.communicate(timeout=30)[1]
        finally:
            child.kill()


def test_the_size_limited_licence_is_explained():
    pytest.importorskip("gurobipy")
    case = generator.problem(generator.arrays("correlated", 100), 1, "bigm")
    try:
        solution = case.solve("gurobi")
    except ep.BackendError as error:
        outcome = str(error)
    else:
        pytest.skip(f"A full licence solves it: {solution}")
    assert all(words in outcome for words in ("variables", "2,000", "backend='scip'"))


def tampering(change):
    class Tampered(Scip):
        name = "tampered"

        def solve(self, program, limits):
            return change(super().solve(program, limits))

    class Plugin:
        @ep.hookimpl
        def energyproc_backends(self):
            return [Tampered()]

    return ep.plugins.registered(Plugin())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: attrs.evolve(r, values=r.values * 0), "passes verification"),
        (lambda r: attrs.evolve(r, bound=r.bound + 5), "a verified plan costs"),
        (lambda r: attrs.evolve(r, values=None), "no usable values"),
    ],
)
def test_a_wrong_answer_is_refused(change, message):
    with tampering(change), pytest.raises(ep.BackendError, match=message):
        problem([10, 20]).solve("tampered")


def test_a_backend_without_duals_is_slower_but_exact():
    case = ep.cases.unical(60)
    with tampering(lambda result: attrs.evolve(result, duals=None)):
        solution = case.solve("tampered")
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(case.solve().objective, rel=1e-4)
