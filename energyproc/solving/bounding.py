"""Lower bounds. The model is always a relaxation, so whatever solves it proves one."""

from collections.abc import Callable, Iterator

import numpy as np

from energyproc.algebra.program import Program
from energyproc.lowering.refiner import Point
from energyproc.solvers.base import Result
from energyproc.solving.cases import Cases
from energyproc.solving.exact import solve_exactly
from energyproc.solving.runner import Finished
from energyproc.solving.state import MOST_STEPS, Search

_SATISFIED = 1e-7
"""Solvers take a row that is violated by less than this as met."""


class NoOptimum(Exception):
    """The model, as it stands, is infeasible or unbounded."""


def solve_relaxed(search: Search, share: float) -> Point:
    """Solve the model without its integrality, to within a share of the gap."""
    program = search.model.program()
    return _optimum(search, program, _relaxed(search, program, share))


def solve_whole(search: Search, share: float) -> tuple[Point, bool]:
    """Solve the model to within a share of the gap, and say whether the backend got that far."""
    program, gap = search.model.program(), _gap(search, share)
    if (result := _decomposed(search, program, False, gap)) is None:
        result = solve_exactly(_below_cutoff(search, program), search.runner, gap)
    search.optimum = None
    point = _optimum(search, program, result)
    if result.status == "optimal":
        search.optimum = point
    return point, result.status == "optimal"


def separate_relaxed(search: Search, point: Point, share: float) -> Iterator[Point]:
    """Add violated rows until the relaxed optimum has none. Each solve raises the bound."""

    def solve(program: Program, _: Point) -> Result:
        result = _relaxed(search, program, share)
        search.record.prove(result.bound)
        return result

    return _separate(search, point, solve)


def separate_fixed(search: Search, point: Point) -> Iterator[Point]:
    """Add violated rows with the integers as they are, which costs only linear solves."""
    return _separate(
        search, point, lambda program, at: search.runner.solve(program.fixed(at.values))
    )


def try_cases(search: Search, relaxed_optimum: Point) -> None:
    """Take the bounds that refiners find by many small solves. A long model has none to spare."""
    if search.benders:
        return
    cases = Cases(search, relaxed_optimum)
    for refiner in search.refiners:
        for bound in refiner.case_bounds(cases.best[1], cases):
            search.record.prove(bound)
            search.checkpoint()


def would_repeat(search: Search, point: Point) -> bool:
    """Whether the point meets every row, so that another solve would only find it again."""
    excess = search.model.program().excess(search.widened(point).values)
    return bool(excess.max(initial=0) < _SATISFIED)


def _separate(
    search: Search, point: Point, solve: Callable[[Program, Point], Result]
) -> Iterator[Point]:
    """The optimum after each round of rows."""
    for _ in range(MOST_STEPS):
        if not search.separate(point):
            return
        program = search.model.program()
        result = solve(program, search.widened(point))
        search.checkpoint()
        if result.status != "optimal" or result.values is None:
            return
        point, previous = search.point(program, result.values, result.duals), point
        yield point
        if np.array_equal(point.values, previous.values):
            return


def _below_cutoff(search: Search, program: Program) -> Program:
    """A solver that is told the cutoff prunes as if it had a plan that good."""
    if search.record.cutoff == np.inf:
        return program
    search.record.cutoff = min(search.record.cutoff, search.enough)
    return program.requiring([search.model.objective <= search.record.cutoff])


def _gap(search: Search, share: float) -> float:
    return min(share * search.gap, search.resolution)


def _relaxed(search: Search, program: Program, share: float) -> Result:
    # Until there is a plan, any point will do to look for one.
    gap = 1 if search.record.plan is None else _gap(search, share)
    return _decomposed(search, program, True, gap) or search.runner.solve(program.relaxed())


def _decomposed(search: Search, program: Program, relaxed: bool, gap: float) -> Result | None:
    """The answer by Benders decomposition, which is given up for good once it fails."""
    if search.benders is None:
        return None
    if (result := search.benders.solve(program, relaxed, gap, search.enough)) is None:
        search.benders = None
    return result


def _optimum(search: Search, program: Program, result: Result) -> Point:
    """Take the bound from a solve of the whole model, and its plan if it happens to be one."""
    if result.status not in ("optimal", "stopped"):
        if search.record.cutoff < np.inf:  # nothing is left that costs less
            search.record.prove(np.inf)
            raise Finished
        raise NoOptimum
    search.record.prove(result.bound)
    if result.values is None:
        raise Finished
    point, integers = (
        search.point(program, result.values, result.duals),
        result.values[program.integer],
    )
    if (integers == np.round(integers)).all():
        search.offer(point)
    search.checkpoint()
    return point
