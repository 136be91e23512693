"""SCIP, as bundled with OR-Tools. Linear programs go to GLOP, since SCIP gives no duals."""

import logging
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from energyproc.algebra.program import Program
from energyproc.errors import BackendError
from energyproc.solvers.base import Capabilities, Configurable, Limits, Option, Result, solver_log

_SETTINGS = {"presolve": "FAST", "heuristics": "FAST", "separating": "OFF"}
_PARAMETERS: dict[str, dict[str, Option]] = {
    # Strong dual reductions have cut off the optimum of the extended formulation.
    "bool_params": {"misc/allowstrongdualreds": False}
}
_KINDS = {
    bool: ("bool_params",),
    int: ("int_params", "long_params", "real_params"),
    float: ("real_params",),
    str: ("char_params", "string_params"),
}
"""For a value's type, the kinds of SCIP's parameters that could take it."""


class Scip(Configurable):
    """Its options are SCIP's parameters, such as `"limits/nodes"`. They apply to integer solves."""

    name = "scip"
    capabilities = Capabilities(duals=True)

    def load(self) -> None:
        import_module("energyproc.solvers.mathopt")

    def solve(self, program: Program, limits: Limits) -> Result:
        from energyproc.solvers import mathopt

        if not program.integer.any():
            return mathopt.solve_linear(program, limits)
        settings: dict[str, Any] = _SETTINGS | _PARAMETERS
        for name, value in self.options.items():
            kind = self._kind_of(name, value)
            settings[kind] = settings.get(kind, {}) | {name: value}
        settings["silence_output"] = not solver_log.isEnabledFor(logging.INFO)
        return mathopt.solve(program, limits, "GSCIP", gscip=settings)

    def _accepted(self, name: str, value: Option) -> Option:
        self._kind_of(name, value)
        return value

    def _kind_of(self, name: str, value: Option) -> str:
        """SCIP does not tell a parameter's type, so each is tried on a program of one variable."""
        from energyproc.solvers import mathopt

        trial = Program.without_rows(np.zeros(1), np.ones(1), np.ones(1, dtype=bool))
        for kind in _KINDS.get(type(value), ()):
            with suppress(BackendError, ValueError):
                settings = {kind: {name: value}, "silence_output": True}
                mathopt.solve(trial, Limits(), "GSCIP", gscip=settings)
                return kind
        raise self._refusal(name, value, "SCIP has no such parameter, or it takes other values")
