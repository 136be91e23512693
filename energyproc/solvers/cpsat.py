"""CP-SAT, which knows only whole numbers.

It chooses the integers on a scaled copy of the program, and GLOP solves the rest. The copy proves
nothing about the real program, so bounds and verdicts come from linear relaxations alone.
"""

import heapq
import itertools
from importlib import import_module

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array, diags_array

from energyproc._arrays import Array
from energyproc._clock import Clock
from energyproc.algebra.program import Program
from energyproc.errors import BackendError
from energyproc.solvers.base import Capabilities, Configurable, Limits, Option, Options, Result

_STEPS = 2.0**16
"""Grid points across the range of a continuous variable."""
_SETTINGS: dict[str, float] = {
    "num_workers": 1,
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "root_lp_iterations": 100_000,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "cut_level": 0,
}
_UNSAFE = {
    ("instantiate_all_variables", False): "CP-SAT then aborts Python",
    ("use_probing_search", True): "CP-SAT then runs past its limits",
    ("check_drat_proof", True): "CP-SAT cannot check such a proof here, and prints errors",
}
"""Settings that CP-SAT takes but cannot carry out, each with what goes wrong."""
_NODES = 400
"""Relaxations spent on proving the gap, once there is a solution."""


class CpSat(Configurable):
    """Its options are the fields of CP-SAT's `SatParameters`, such as `"num_workers"`."""

    name = "cpsat"
    capabilities = Capabilities(duals=True, proves_gap=False)

    def load(self) -> None:
        import_module("energyproc.solvers.mathopt")

    def solve(self, program: Program, limits: Limits) -> Result:
        clock = Clock(limits.seconds)
        root = _relaxation(program, clock)
        if not program.integer.any() or root.status != "optimal" or root.values is None:
            if program.integer.any() and root.status == "unbounded":
                return Result("infeasible_or_unbounded")
            return evolve(root, values=None) if program.integer.any() else root
        choice = _choose(program, root.values, limits.gap, clock, self.options)
        best = None if choice is None else _relaxation(program.fixed(choice), Clock(None)).values
        return _prove(program, best, root.bound, limits.gap, clock)

    def _is_money(self, name: str) -> bool:
        return name == "absolute_gap_limit"

    def _try(self, name: str, value: Option) -> None:
        from energyproc.solvers import mathopt

        for setting, cause in _UNSAFE.items():
            if (name, value) == setting:
                raise self._refusal(name, value, cause)
        try:
            mathopt.try_settings("CP_SAT", cp_sat=_settings({name: value}))
        except (ValueError, TypeError, BackendError) as error:
            raise self._refusal(name, value, error) from None


def _settings(options: Options) -> dict[str, Option]:
    """No option may send the log to stdout. It goes to `solver_log`, if that is on."""
    return {**_SETTINGS, **options, "log_to_stdout": False}


def _relaxation(program: Program, clock: Clock) -> Result:
    from energyproc.solvers import mathopt

    return mathopt.solve_linear(program.relaxed(), Limits(0, clock.left))


def _choose(
    program: Program, relaxed: Array, gap: float, clock: Clock, options: Options
) -> Array | None:
    """Values for the integers, from CP-SAT."""
    from energyproc.solvers import mathopt

    seconds = None if clock.left is None else clock.left / 2
    # CP-SAT finds a good choice at once, and would then spend minutes on proving it on the grid.
    work = {"max_deterministic_time": min(0.1, 5e-5 * program.matrix.nnz)}
    try:
        grid = _on_grid(program, relaxed)
        limits = Limits(max(gap, 1e-4), seconds)
        return mathopt.solve(grid, limits, "CP_SAT", cp_sat=_settings({**work, **options})).values
    except BackendError:
        return None  # the program does not fit a grid; branching finds the integers instead


def _on_grid(program: Program, relaxed: Array) -> Program:
    """Every variable counted in whole steps, over a range that the relaxed solution suggests."""
    entries = abs(program.matrix).tocoo()
    sides = np.nan_to_num([program.row_lower, program.row_upper], posinf=0, neginf=0)
    activity = entries @ np.abs(relaxed) + np.abs(sides).max(axis=0)
    reach = np.abs(relaxed) + 1e-6
    np.maximum.at(reach, entries.col, activity[entries.row] / entries.data)
    lower, upper = np.maximum(program.lower, -2 * reach), np.minimum(program.upper, 2 * reach)
    lower = np.where(program.integer & np.isfinite(program.lower), program.lower, lower)
    upper = np.where(program.integer & np.isfinite(program.upper), program.upper, upper)
    size = np.maximum(np.abs([lower, upper]).max(axis=0), 1e-6)
    step = np.where(program.integer, 1, 2 ** np.ceil(np.log2(size / _STEPS)))

    # Rows widen by what rounding to the grid can cost, and are scaled to a greatest entry of 1.
    slack = entries @ np.where(program.integer, 0, step / 2)
    matrix = csr_array(program.matrix @ diags_array(step))
    scale = 1 / np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-30)
    return Program(
        csr_array(diags_array(scale) @ matrix).sorted_indices(),
        (program.row_lower - slack) * scale,
        (program.row_upper + slack) * scale,
        np.round(lower / step),
        np.round(upper / step),
        np.ones_like(program.integer),
        program.objective * step,
        program.offset,
    )


def _prove(program: Program, best: Array | None, bound: float, gap: float, clock: Clock) -> Result:
    """Branch on linear relaxations, lowest bound first."""
    cost = np.inf if best is None else program.value(best)
    order = itertools.count()
    nodes = [(bound, next(order), program)]
    for spent in itertools.count():
        if not nodes:
            return Result("infeasible") if best is None else Result("optimal", best, cost)
        bound, _, node = nodes[0]
        if best is not None and cost - bound <= (gap + 1e-12) * max(1, abs(cost)):
            return Result("optimal", best, min(bound, cost))
        if clock.expired or (best is not None and spent >= _NODES):
            break
        result = _relaxation(node, clock)
        if result.status == "stopped":
            break
        heapq.heappop(nodes)
        if result.values is None or result.bound >= cost:
            continue
        values = np.clip(result.values, node.lower, node.upper)
        distance = np.abs(values - np.round(values)) * program.integer
        if distance.max() < 1e-12:
            best, cost = values, result.bound
            continue
        for child in node.split(place := int(distance.argmax()), values[place]):
            heapq.heappush(nodes, (result.bound, next(order), child))
    return Result("stopped", best, min(bound, cost))
