"""Executors, lost workers and Ctrl-C."""

import io
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import attrs
import pytest

import energyproc as ep
from tests.helpers import problem
from tests.studies.test_studies import uniform


@attrs.frozen
class Fatal(ep.Constraint):
    """Only a plugin lowers it, and the first worker to try is killed."""

    marker: str
    parent: int = attrs.field(factory=os.getpid)

    def violations(self, outcome):
        return []


class FatalPlugin:
    @ep.hookimpl
    def energyproc_lower_constraint(self, constraint):
        if not isinstance(constraint, Fatal):
            return None
        if os.getpid() != constraint.parent and not os.path.exists(constraint.marker):
            Path(constraint.marker).touch()
            os._exit(1)
        return True


def check_frontier(executor, marker):
    case = ep.cases.unical(30)
    case = attrs.evolve(case, constraints=[*case.constraints, Fatal(str(marker))])
    with ep.plugins.registered(FatalPlugin()):
        serial, spread = ep.frontier(case, 4), ep.frontier(case, 4, executor)
    assert len(spread) == 4
    assert [s.plan for s in spread] == [s.plan for s in serial]


def test_threads_give_the_serial_result(tmp_path):
    case = problem([[1, 1]], level=0.8)
    with ThreadPoolExecutor(2) as pool:
        check_frontier(pool, tmp_path / "unused")
        spread = ep.certify(case, uniform, scenarios=200, executor=pool)
    assert spread.certificate == ep.certify(case, uniform, scenarios=200).certificate


def test_a_broken_process_pool_loses_no_point(tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        check_frontier(pool, tmp_path / "killed")
    assert (tmp_path / "killed").exists()


def test_a_dask_cluster_with_a_killed_worker_gives_the_serial_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        check_frontier(client.get_executor(), tmp_path / "killed")
    assert (tmp_path / "killed").exists()


def test_ctrl_c_keeps_the_finished_points():
    class Interrupter:
        @ep.hookimpl
        def energyproc_lower_reliability(self, rule):
            if rule.level == 1:
                raise KeyboardInterrupt

    with ep.plugins.registered(Interrupter()), pytest.raises(ep.Interrupted) as stopped:
        ep.sweep(problem([10, 20, 30, 40]), [0.25, 0.5, 1, 0.75])
    assert [point.solution.objective for point in stopped.value.partial] == [10, 20]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(
        sys, "stderr", type("Screen", (io.StringIO,), {"isatty": lambda _: terminal})()
    )
    ep.sweep(problem([10, 20]), [0.5, 1])
    assert ("Sweep" in sys.stderr.getvalue()) == terminal
