"""Gurobi, through gurobipy."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from energyproc._clock import can_be_stopped, is_stopped
from energyproc.algebra.program import Program
from energyproc.errors import BackendError
from energyproc.solvers.base import (
    Capabilities,
    Configurable,
    Limits,
    Option,
    Options,
    Result,
    Status,
    solver_log,
)

_SIZE_LIMIT_EXCEEDED = 10010
_INTERRUPTED = 11
_STATUS: dict[int, Status] = {
    2: "optimal",
    3: "infeasible",
    4: "infeasible_or_unbounded",
    5: "unbounded",
    **dict.fromkeys((7, 8, 9, 10, 11, 15, 16, 17), "stopped"),  # at a limit of one kind or another
}
_MONEY = ("cutoff", "bestobjstop", "bestbdstop", "mipgapabs", "poolgapabs")
_QUIET = {"OutputFlag": 0, "LogToConsole": 0}
_TOLERANCES = {"FeasibilityTol": 1e-8, "OptimalityTol": 1e-8}


class _OpenEnvironments(threading.local):
    """Each backend's environment during a session. One must not be shared between threads."""

    def __init__(self) -> None:
        self.by_backend: dict[int, Any] = {}


_open = _OpenEnvironments()


class Gurobi(Configurable):
    """Its options are Gurobi's parameters, such as `"Threads"`."""

    name = "gurobi"
    capabilities = Capabilities(duals=True)

    def load(self) -> None:
        try:
            import gurobipy
        except ModuleNotFoundError as error:
            raise ImportError(f"{error}. Install the extra: energyproc[gurobi].") from error
        try:
            gurobipy.Env(params={"OutputFlag": 0}).dispose()
        except gurobipy.GurobiError as error:
            raise ImportError(f"{error}. Upgrade gurobipy, or renew its licence.") from error

    def solve(self, program: Program, limits: Limits) -> Result:
        import gurobipy

        try:
            with self.shared_setup() as env, gurobipy.Model(env=env) as model:
                return _solve(model, program, limits, self.options)
        except gurobipy.GurobiError as error:
            if error.errno != _SIZE_LIMIT_EXCEEDED:
                raise self._failure(error) from error
            rows, variables = program.matrix.shape
            raise BackendError(
                f"The model has {variables:,} variables and {rows:,} rows, but Gurobi's "
                "size-limited licence allows 2,000 of each. Use backend='scip', which has no "
                "limit, or install a full Gurobi licence."
            ) from error

    @contextmanager
    def shared_setup(self) -> Iterator[Any]:
        """An environment. Starting one may ask a licence server, and keeping it holds a seat."""
        import gurobipy

        if id(self) in _open.by_backend:
            yield _open.by_backend[id(self)]
            return
        try:
            # Some options, such as those of a licence, count only before the environment starts.
            env = gurobipy.Env(params={**_QUIET, **_TOLERANCES, **_unprinted(self.options)})
        except gurobipy.GurobiError as error:
            raise self._failure(error) from error
        with env:
            _open.by_backend[id(self)] = env
            try:
                yield env
            finally:
                del _open.by_backend[id(self)]

    def _failure(self, error: Exception) -> BackendError:
        # Only the names are given, since a value may be a password.
        advice = f" Check the options {', '.join(self.options)}." if self.options else ""
        return BackendError(f"Gurobi failed: {str(error).rstrip('.')}.{advice}")

    def _is_money(self, name: str) -> bool:
        return _plain(name) in _MONEY

    def _try(self, name: str, value: Option) -> None:
        import gurobipy

        try:
            with gurobipy.Env(empty=True) as env:  # it is never started, so it needs no licence
                for parameter in {**_QUIET, **_unprinted({name: value})}.items():
                    env.setParam(*parameter)
        except (gurobipy.GurobiError, TypeError, ValueError) as error:
            raise self._refusal(name, value, error) from None


def _plain(name: str) -> str:
    """Gurobi ignores the case of a parameter's name, and any underscores in it."""
    return str(name).replace("_", "").lower()


def _unprinted(options: Options) -> Options:
    """No option may send the log to stdout. It goes to `solver_log`, if that is on."""
    return {name: value for name, value in options.items() if _plain(name) != "logtoconsole"}


def _watch(model: Any, where: int) -> None:
    from gurobipy import GRB

    if is_stopped():
        model.terminate()
    if where == GRB.Callback.MESSAGE:
        solver_log.info("%s", model.cbGet(GRB.Callback.MSG_STRING).rstrip())


def _solve(model: Any, program: Program, limits: Limits, options: Options) -> Result:
    kinds = np.where(program.integer, "I", "C")
    x = model.addMVar(len(kinds), program.lower, program.upper, program.objective, kinds)
    model.ObjCon = program.offset
    # A range becomes two rows: Gurobi's own range rows each use up a variable.
    equal = program.row_lower == program.row_upper
    below = np.flatnonzero(np.isfinite(program.row_lower))
    above = np.flatnonzero(np.isfinite(program.row_upper) & ~equal)
    order = np.concatenate([below, above])
    senses = np.concatenate([np.where(equal[below], "=", ">"), np.full(len(above), "<")])
    sides = np.concatenate([program.row_lower[below], program.row_upper[above]])
    rows = model.addMConstr(program.matrix[order], x, senses, sides)

    # The model has taken the options over from its environment.
    model.Params.MIPGapAbs = limits.gap
    if "mipgap" not in map(_plain, options):
        model.Params.MIPGap = limits.gap
    if limits.seconds is not None:
        model.Params.TimeLimit = min(limits.seconds, model.Params.TimeLimit)
    if is_logged := solver_log.isEnabledFor(logging.INFO):
        model.Params.OutputFlag = 1
    model.optimize(_watch if is_logged or can_be_stopped() else None)

    if model.Status == _INTERRUPTED and not is_stopped():  # Gurobi swallows Ctrl-C
        raise KeyboardInterrupt
    if model.Status not in _STATUS:
        raise BackendError(f"Gurobi stopped with status {model.Status}.")
    status = _STATUS[model.Status]
    if status not in ("optimal", "stopped"):
        return Result(status)
    values = np.array(x.X) if model.SolCount else None
    if model.IsMIP:
        return Result(status, values, model.ObjBound if model.ObjBound > -1e100 else -np.inf)
    if status == "stopped":
        return Result(status)
    duals = np.bincount(order, rows.Pi if len(order) else None, len(equal))
    return Result(status, values, model.ObjVal, duals.astype(float))
