"""Integer solves that do not profit from a solver's tolerances.

A binary of 1e-7 times a huge bound buys from a contract without its fee, and a probability row can
be passed by a hair. So the integers are rounded and fixed, and the rest is solved again. Where that
changes the answer, the program is cut or split so that the tolerance is of no use.
"""

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.program import Program
from energyproc.errors import BackendError
from energyproc.solvers.base import Result
from energyproc.solving.runner import Runner

_MOST_SOLVES = 300
_ROUNDING = 1e-7
"""A row that is missed by less than this is met, as it is to verification.

A row's own numbers do not show how large its rounding can be: its bound may be what is left of
large constants that cancel, as when held forwards just cover the demand.
"""


def solve_exactly(program: Program, runner: Runner, gap: float) -> Result:
    """The best solution with whole integers, the duals of its linear rest, and a bound."""
    if not program.integer.any():
        return runner.solve(program)
    best, cost, stopped = Result("infeasible"), np.inf, False
    bounds, nodes = [], [(-np.inf, program)]
    for _ in range(_MOST_SOLVES):
        if not nodes:
            break
        bound, node = nodes.pop()
        result = runner.solve(node, gap)
        if result.status not in ("optimal", "stopped"):
            if node is program:
                return result
            continue
        bound, stopped = max(bound, result.bound), stopped or result.status == "stopped"
        if result.values is None:
            bounds.append(bound)
            continue
        values = np.clip(result.values, node.lower, node.upper)
        whole = np.where(node.integer, np.round(values), values)
        if np.abs(whole - values).max() > 1e-3:
            raise BackendError(f"The backend {runner.backend.name!r} ignored integrality.")
        if cuts := _cover_cuts(node, whole):
            nodes.append((bound, node.requiring(cuts)))
            continue

        fixed = runner.solve(program.fixed(whole), overtime=True)
        real = np.inf if fixed.values is None else program.value(fixed.values)
        if real < cost:
            best, cost = fixed, real
        claimed, open_ = node.value(values), node.integer & (node.lower < node.upper)
        if real - claimed > max(gap / 4, 1e-9) * max(1, abs(claimed)) and open_.any():
            place = int(np.where(open_, _blame(node, values, whole), -1).argmax())
            nodes += [(bound, child) for child in node.split(place, values[place])]
        else:
            bounds.append(bound if open_.any() or fixed.status == "stopped" else real)
    bound = min([*bounds, *(bound for bound, _ in nodes)], default=np.inf)
    if stopped or nodes:
        return evolve(best, status="stopped", bound=bound)
    return evolve(best, bound=bound)


def _cover_cuts(program: Program, whole: Array) -> list[Relation]:
    """For each row of binaries alone that is violated, a row that forbids this choice of them."""
    binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    size = abs(program.matrix)
    has_only_binaries = size @ ~binary == 0
    violated = has_only_binaries & (program.excess(whole) > _ROUNDING + 1e-13 * (size @ binary))
    cuts = []
    for row in np.flatnonzero(violated):
        factors = program.matrix[[row]].toarray()[0]
        factors = factors if factors @ whole > program.row_upper[row] else -factors
        at_fault = np.sign(factors) * np.where(whole > 0, factors > 0, factors < 0)
        cuts.append(Expr(csr_array(at_fault[None]), np.zeros(())) <= at_fault @ whole - 1)
    return cuts


def _blame(program: Program, values: Array, whole: Array) -> Array:
    """How much each variable seems to have to do with the failure of rounding."""
    size = abs(program.matrix).T
    leak = np.abs(values - whole) * (size @ np.ones(size.shape[1]))
    return np.asarray(leak if leak.any() else size @ program.excess(whole))
