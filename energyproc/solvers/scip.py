"""SCIP, as bundled with OR-Tools. Linear programs go to GLOP, since SCIP gives no duals."""

import logging
import os
from contextlib import suppress
from importlib import import_module
from typing import Any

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
_MONEY = ("limits/primal", "limits/dual", "limits/absgap")
"""OR-Tools also aborts the whole process once SCIP stops at either of the first two."""
_PRINTING = ("display/lpinfo",)
"""These write straight to stdout, past the log, so they are not passed on."""
_WRITTEN_FILES = ("visual/vbcfilename", "visual/bakfilename", "heuristics/alns/rewardfilename")
_READ_FILES = ("estimation/regforestfilename",)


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
            if name in _PRINTING:
                continue
            kind = self._kind_of(name, value)
            settings[kind] = settings.get(kind, {}) | {name: value}
        settings["silence_output"] = not solver_log.isEnabledFor(logging.INFO)
        return mathopt.solve(program, limits, "GSCIP", gscip=settings)

    def _is_money(self, name: str) -> bool:
        return name in _MONEY

    def _try(self, name: str, value: Option) -> None:
        # If SCIP cannot open a file, OR-Tools prints errors that cannot be silenced.
        path = str(value)
        if name in _READ_FILES and path != "-" and not os.path.isfile(path):
            raise self._refusal(name, value, "there is no such file")
        if name in _WRITTEN_FILES and not _can_be_written(path):
            raise self._refusal(name, value, "that file cannot be written")
        self._kind_of(name, value)

    def _kind_of(self, name: str, value: Option) -> str:
        """SCIP does not tell a parameter's type, so each is tried on a program of one variable."""
        from energyproc.solvers import mathopt

        for kind in _KINDS.get(type(value), ()):
            with suppress(BackendError, ValueError):
                mathopt.try_settings("GSCIP", gscip={kind: {name: value}, "silence_output": True})
                return kind
        raise self._refusal(name, value, "SCIP has no such parameter, or it takes other values")


def _can_be_written(path: str) -> bool:
    if os.path.exists(path):
        return os.path.isfile(path) and os.access(path, os.W_OK)
    return bool(path) and os.access(os.path.dirname(path) or os.curdir, os.W_OK)
