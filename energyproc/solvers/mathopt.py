"""Calls into OR-Tools' MathOpt, with the model passed as whole arrays."""

import ctypes
import logging
from concurrent.futures import Future, wait
from contextlib import suppress
from datetime import timedelta
from functools import cache
from pathlib import Path
from threading import Thread
from typing import Any

import numpy as np
import ortools
from ortools.math_opt import (
    callback_pb2,
    model_parameters_pb2,
    model_pb2,
    parameters_pb2,
    result_pb2 as outcome,
)
from ortools.math_opt.core.python import solver as native
from ortools.util.python.solve_interrupter import SolveInterrupter

from energyproc._arrays import Array
from energyproc._clock import Clock, is_stopped
from energyproc.algebra.presolve import Presolved
from energyproc.algebra.program import Program
from energyproc.errors import BackendError
from energyproc.solvers.base import LONG, Limits, Result, Status, solver_log

_GLOP: list[tuple[str, dict[str, Any]]] = [
    ("GLOP", {"glop": {"use_dual_simplex": True}}),
    ("GLOP", {"glop": {"use_preprocessing": False, "use_scaling": False}}),
]
_HIGHS = [("HIGHS", {}), ("HIGHS", {"lp_algorithm": "LP_ALGORITHM_BARRIER"})]
_STATUS: dict[int, Status] = {
    outcome.TERMINATION_REASON_OPTIMAL: "optimal",
    outcome.TERMINATION_REASON_FEASIBLE: "stopped",
    outcome.TERMINATION_REASON_NO_SOLUTION_FOUND: "stopped",
    outcome.TERMINATION_REASON_INFEASIBLE: "infeasible",
    outcome.TERMINATION_REASON_UNBOUNDED: "unbounded",
    outcome.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED: "infeasible_or_unbounded",
}


def solve_linear(program: Program, limits: Limits) -> Result:
    """Solve with GLOP or the bundled HiGHS, which give duals, trying each until one can be trusted.

    GLOP is the quicker on short programs. But its presolve has passed half a unit in a million as
    feasible, its scaling has turned tiny coefficients into a false "infeasible", and it can cycle.
    So a solution is checked, a verdict needs a second opinion, and GLOP gets only so many steps.
    """
    clock, patience = Clock(limits.seconds), 2 + program.matrix.nnz / 10_000
    if len(program.lower) > LONG and (quick := _solve_presolved(program, limits)):
        return quick
    verdicts, doubtful = [], None
    for solver, settings in _HIGHS if len(program.lower) > LONG else _GLOP + _HIGHS:
        seconds = clock.left
        if solver == "GLOP":
            seconds = patience if seconds is None else min(seconds, patience)
            settings = settings | {"iteration_limit": 1000 + 20 * sum(program.matrix.shape)}
        with suppress(BackendError):
            result = solve(program, Limits(0, seconds), solver, **settings)
            if result.status == "optimal":
                if _is_feasible(program, result.values):
                    return result
                doubtful = result
            elif result.status != "stopped":
                verdicts.append(result)
        if len(verdicts) == 2:
            return verdicts[-1]
        if clock.expired:
            return Result("stopped")
    return doubtful or solve(
        program, Limits(0, clock.left), "GSCIP", gscip={"silence_output": True}
    )


def try_settings(solver: str, **settings: Any) -> None:
    """Solve a program of one integer, to see whether a solver takes some settings."""
    trial = Program.without_rows(np.zeros(1), np.ones(1), np.ones(1, dtype=bool))
    solve(trial, Limits(), solver, **settings)


def _solve_presolved(whole: Program, limits: Limits) -> Result | None:
    """An optimum that passes its check. Any other verdict is left to the whole program."""
    presolved = Presolved.of(whole)
    with suppress(BackendError):
        result = solve(presolved.program, limits, "HIGHS", presolve="EMPHASIS_OFF")
        if result.status == "optimal" and result.values is not None and result.duals is not None:
            values, duals = presolved.values(result.values), presolved.duals(result.duals)
            if _is_feasible(whole, values):
                return Result("optimal", values, result.bound, duals)
    return None


def _is_feasible(program: Program, values: Array | None) -> bool:
    if values is None:
        return False
    values = np.clip(values, program.lower, program.upper)
    activity = np.asarray(abs(program.matrix) @ np.abs(values))
    return bool((program.excess(values) <= 5e-7 + 1e-9 * activity).all())


def solve(program: Program, limits: Limits, solver: str, **settings: Any) -> Result:
    """Solve with one of MathOpt's solvers, and further fields of its `SolveParametersProto`."""
    parameters = parameters_pb2.SolveParametersProto(**settings)
    if limits.seconds is not None:
        parameters.time_limit.FromTimedelta(timedelta(seconds=min(limits.seconds, 1e9)))
    if program.integer.any():
        parameters.relative_gap_tolerance = parameters.absolute_gap_tolerance = limits.gap
    _quieten_scip()
    try:
        answer = _run(_model(program), solver, parameters)
    except BackendError as error:
        if "found value: -inf" in str(error):  # MathOpt chokes on SCIP's unbounded solution
            return Result("infeasible_or_unbounded")
        raise

    ending = answer.termination
    if ending.reason not in _STATUS:
        reason = outcome.TerminationReasonProto.Name(ending.reason)
        raise BackendError(f"{solver} failed: {reason} {ending.detail}")
    status = _STATUS[ending.reason]
    if status not in ("optimal", "stopped"):
        return Result(status)
    values = duals = None
    if answer.solutions:
        best = answer.solutions[0]
        if best.primal_solution.feasibility_status == 2:  # SOLUTION_STATUS_FEASIBLE
            values = _dense(best.primal_solution.variable_values, len(program.lower))
        if status == "optimal" and best.HasField("dual_solution"):
            duals = _dense(best.dual_solution.dual_values, len(program.row_lower))
    proven = status == "optimal" or program.integer.any()
    return Result(status, values, ending.objective_bounds.dual_bound if proven else -np.inf, duals)


def _run(model: Any, solver: str, parameters: Any) -> Any:
    """Native code does not see Ctrl-C, so it runs on a thread while this one waits."""
    interrupter = SolveInterrupter()
    answer: Future[Any] = Future()

    def work() -> None:
        try:
            answer.set_result(
                native.solve(
                    model,
                    parameters_pb2.SolverTypeProto.Value(f"SOLVER_TYPE_{solver}"),
                    parameters_pb2.SolverInitializerProto(),
                    parameters,
                    model_parameters_pb2.ModelSolveParametersProto(),
                    _log_lines if solver_log.isEnabledFor(logging.INFO) else None,
                    callback_pb2.CallbackRegistrationProto(),
                    None,
                    interrupter.pybind_interrupter,
                )
            )
        except Exception as error:
            answer.set_exception(BackendError(f"{solver} failed: {error}"))

    try:
        Thread(target=work, name="energyproc solver", daemon=True).start()
        while not wait([answer], timeout=0.1).done:
            if is_stopped():
                interrupter.interrupt()
    except BaseException:
        interrupter.interrupt()
        wait([answer], timeout=0.5)  # a long LP runs on, unwatched, until it ends
        raise
    return answer.result()


def _log_lines(lines: list[str]) -> None:
    for line in lines:
        solver_log.info("%s", line)


@cache
def _quieten_scip() -> None:
    """Given an interrupter, SCIP prints two spurious errors a solve. Real ones are also raised."""
    # On Windows a module shows only its own symbols, so SCIP's library must be asked itself.
    bundled = Path(ortools.__file__).parent.glob(".libs/*scip*")
    for library in (native.__file__, *map(str, bundled)):
        with suppress(OSError, AttributeError):
            ctypes.CDLL(library).SCIPmessageSetErrorPrinting(None, None)
            return


def _model(program: Program) -> Any:
    model = model_pb2.ModelProto()
    rows, columns = program.matrix.shape
    model.variables.ids.extend(range(columns))
    model.variables.lower_bounds.extend((-_open(-program.lower)).tolist())
    model.variables.upper_bounds.extend(_open(program.upper).tolist())
    model.variables.integers.extend(program.integer.tolist())
    used = np.flatnonzero(program.objective)
    model.objective.offset = program.offset
    model.objective.linear_coefficients.ids.extend(used.tolist())
    model.objective.linear_coefficients.values.extend(program.objective[used].tolist())
    model.linear_constraints.ids.extend(range(rows))
    model.linear_constraints.lower_bounds.extend((-_open(-program.row_lower)).tolist())
    model.linear_constraints.upper_bounds.extend(_open(program.row_upper).tolist())
    entries = program.matrix.tocoo()
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return model


def _open(upper: Array) -> Array:
    """SCIP refuses a finite bound of 1e20, which a product of generous limits can reach."""
    return np.where(upper >= 1e20, np.inf, upper)


def _dense(vector: Any, size: int) -> Array:
    values = np.zeros(size)
    values[np.fromiter(vector.ids, np.intp)] = np.fromiter(vector.values, float)
    return values
