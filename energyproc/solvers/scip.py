"""SCIP, as bundled with OR-Tools. Linear programs go to GLOP, since SCIP gives no duals."""

from importlib import import_module

from energyproc.algebra.program import Program
from energyproc.solvers.base import Backend, Capabilities, Limits, Result

_SETTINGS = {
    # Strong dual reductions have cut off the optimum of the extended formulation.
    "bool_params": {"misc/allowstrongdualreds": False},
    "silence_output": True,
    "presolve": "FAST",
    "heuristics": "FAST",
    "separating": "OFF",
}


class Scip(Backend):
    name = "scip"
    capabilities = Capabilities(duals=True)

    def load(self) -> None:
        import_module("energyproc.solvers.mathopt")

    def solve(self, program: Program, limits: Limits) -> Result:
        from energyproc.solvers import mathopt

        if not program.integer.any():
            return mathopt.solve_linear(program, limits)
        return mathopt.solve(program, limits, "GSCIP", gscip=_SETTINGS)
