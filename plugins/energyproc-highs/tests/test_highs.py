import subprocess
import sys

import pytest

import energyproc as ep
from energyproc.testing import BackendSuite


class TestHighs(BackendSuite):
    backend = "highs"


def test_agrees_with_scip_on_the_papers_case():
    case = ep.cases.unical(200)
    solution = case.solve("highs")
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(case.solve().objective, rel=1e-4)


@pytest.mark.parametrize("order", [("highs", "scip"), ("scip", "highs")])
def test_shares_a_process_with_or_tools(order):
    code = f"import energyproc as ep; [ep.cases.unical(20).solve(name) for name in {order}]"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_its_output_goes_to_the_log_and_only_when_asked(caplog, capfd):
    ep.cases.unical(10).solve("highs")
    assert not caplog.text
    ep.cases.unical(10).solve("highs", log=True)
    assert "HiGHS" in caplog.text
    assert capfd.readouterr() == ("", "")
