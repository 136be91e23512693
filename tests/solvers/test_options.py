"""No option aborts Python, prints, or gets the solver blamed."""

import pickle
import subprocess
import sys

import pytest

import energyproc as ep

CASE = ep.cases.unical(10)


def solve(backend, options, **arguments):
    if backend not in ep.backends():
        pytest.skip(f"{backend} is not installed")
    return CASE.solve(backend, 1e-2, options=options, cuts=False, **arguments)


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("scip", "limits/primal"),
        ("scip", "limits/dual"),
        ("scip", "limits/absgap"),
        ("cpsat", "absolute_gap_limit"),
        ("gurobi", "Cutoff"),
        ("gurobi", "best_obj_stop"),
        ("gurobi", "BestBdStop"),
        ("gurobi", "MIPGapAbs"),
    ],
)
def test_an_amount_of_money_is_refused(name, option):
    with pytest.raises(ep.InputError, match=f"'{option}': it is an amount of money.*a gap"):
        solve(name, {option: 1e12})


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("cpsat", "num_workers", -5),
        ("cpsat", "num_workers", "many"),
        ("cpsat", "subsolvers", 3),
        ("cpsat", "instantiate_all_variables", False),
        ("cpsat", "use_probing_search", True),
        ("cpsat", "check_drat_proof", True),
        ("scip", "limits/nodes", -5),
        ("scip", "visual/vbcfilename", "no such folder/tree.vbc"),
        ("scip", "estimation/regforestfilename", "no such file"),
        ("gurobi", "Threads", "many"),
    ],
)
def test_a_value_that_the_solver_refuses_is_refused_in_silence(name, option, value, capfd):
    with pytest.raises(ep.InputError, match=f"refuses the option '{option}' = {value!r}"):
        solve(name, {option: value})
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("scip", {"display/verblevel": 5, "display/lpinfo": True}),
        ("cpsat", {"log_search_progress": True}),
        ("cpsat", {"log_search_progress": True, "log_to_stdout": True}),
        ("gurobi", {"OutputFlag": 1}),
        ("gurobi", {"LogToConsole": 1, "outputflag": 1, "Seed": 3}),
    ],
)
@pytest.mark.parametrize("log", [False, True])
def test_no_option_prints(name, options, log, capfd):
    solve(name, options, log=log)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("scip", {"limits/time": 0}),
        ("scip", {"limits/solutions": 0}),
        ("gurobi", {"SoftMemLimit": 0}),
        ("gurobi", {"WorkLimit": 0}),
        ("gurobi", {"TimeLimit": 0}),
    ],
)
def test_a_limit_in_the_options_is_not_blamed_on_the_solver(name, options):
    with pytest.raises(ep.BackendError, match=r"stopped with no plan\. If the options set a limit"):
        solve(name, options)


def test_gurobis_failure_names_the_options():
    with pytest.raises(ep.BackendError, match=r"Out of memory\. Check the options MemLimit\."):
        solve("gurobi", {"MemLimit": 0})


def test_an_option_of_gurobis_environment_works():
    assert solve("gurobi", {"ThreadLimit": 1}).status == "optimal"


def test_a_solve_shares_one_gurobi_environment_and_gives_it_back(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")
    real, started = gurobipy.Env, []

    def counted(**arguments):
        started.append(real(**arguments))
        return started[-1]

    monkeypatch.setattr(gurobipy, "Env", counted)
    solution = CASE.solve("gurobi")
    assert len(started) == 2  # the first only checks the licence
    with pytest.raises(gurobipy.GurobiError):
        gurobipy.Model(env=started[-1])
    assert solution.marginal_cost.shape == CASE.scenarios.horizon.shape
    assert len(started) == 4


def test_a_solution_with_options_can_be_pickled(backend):
    seeds = {"scip": "randomization/randomseedshift", "cpsat": "random_seed", "gurobi": "Seed"}
    solution = solve(backend, {seeds[backend]: 3})
    assert pickle.loads(pickle.dumps(solution)).objective == solution.objective


def test_scip_is_quiet_where_a_module_shows_only_its_own_symbols():
    """That is so on Windows."""
    code = """
import ctypes, energyproc as ep
from ortools.math_opt.core.python import solver
real = ctypes.CDLL
ctypes.CDLL = lambda name, *a, **k: object() if name == solver.__file__ else real(name, *a, **k)
ep.cases.unical(10).solve(cuts=False)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
