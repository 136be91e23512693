"""The HiGHS solver as the backend "highs"."""

import logging
from concurrent.futures import ThreadPoolExecutor, wait
from importlib import import_module
from typing import Any

import numpy as np

import energyproc as ep
from energyproc.extend import Backend, Capabilities, Limits, Program, Result

solver_log = logging.getLogger("energyproc.solver")


class Highs(Backend):
    name = "highs"
    capabilities = Capabilities(duals=True)

    def load(self) -> None:
        # OR-Tools bundles a HiGHS of its own. Loading it first keeps a clash from breaking it.
        import_module("ortools.graph.python.max_flow")
        try:
            import_module("highspy")
        except ImportError as error:
            raise ImportError(f"{error}. Install a highspy other than 1.15.") from error

    def solve(self, program: Program, limits: Limits) -> Result:
        self.load()
        solver = import_module("highspy").Highs()
        is_logged = solver_log.isEnabledFor(logging.INFO)
        options = {
            "log_to_console": False,
            "output_flag": is_logged,
            "mip_rel_gap": limits.gap,
            "mip_abs_gap": limits.gap,
        }
        if limits.seconds is not None:
            options["time_limit"] = float(limits.seconds)
        for option, value in options.items():
            solver.setOptionValue(option, value)
        if is_logged:
            solver.cbLogging.subscribe(lambda event: solver_log.info("%s", event.message.rstrip()))
        solver.passModel(_model(program))
        _run(solver)
        return _result(solver, is_linear=not program.integer.any())


def _model(program: Program) -> Any:
    highspy = import_module("highspy")
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = program.matrix.shape
    model.col_cost_, model.offset_ = program.objective, program.offset
    model.col_lower_, model.col_upper_ = program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    columns, matrix = program.matrix.tocsc(), model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = columns.indptr, columns.indices, columns.data
    if program.integer.any():
        model.integrality_ = [highspy.HighsVarType(int(whole)) for whole in program.integer]
    return model


def _run(solver: Any) -> None:
    """On a thread, so that this one can see Ctrl-C and cancel."""
    solver.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(solver.run)
            while not wait([running], timeout=0.1).done:
                pass
        except BaseException:
            solver.cancelSolve()
            raise


def _result(solver: Any, is_linear: bool) -> Result:
    status, info, solution = solver.getModelStatus().name, solver.getInfo(), solver.getSolution()
    if status == "kInfeasible":
        return Result("infeasible")
    if status in ("kUnbounded", "kUnboundedOrInfeasible"):
        return Result("infeasible_or_unbounded")
    if status not in ("kOptimal", "kTimeLimit"):
        raise ep.BackendError(f"HiGHS stopped with {status}. Try another backend.")
    is_optimal = status == "kOptimal"
    values = (
        np.array(solution.col_value) if is_optimal or info.primal_solution_status == 2 else None
    )
    if not is_linear:
        return Result("optimal" if is_optimal else "stopped", values, info.mip_dual_bound)
    if not is_optimal:
        return Result("stopped")
    return Result("optimal", values, info.objective_function_value, np.array(solution.row_dual))


@ep.hookimpl
def energyproc_backends() -> list[Backend]:
    return [Highs()]
