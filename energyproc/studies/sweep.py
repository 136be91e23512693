"""One solve for each variation of a problem."""

import copy
import dataclasses
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import attrs
from attrs import frozen

from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.errors import InfeasibleError, InputError, NoSolutionError, UnboundedError
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.running import run_all
from energyproc.studies.settings import Points, Settings, has_level, summary, tail_measure

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

_OUTCOMES = {
    InfeasibleError: "infeasible",
    UnboundedError: "unbounded",
    NoSolutionError: "no solution",
}


@public
@frozen
class SweepPoint:
    """One value of a sweep, with its solution or the reason why there is none.

    Attributes:
        value: The value that was tried.
        status: The solution's status, or else `"infeasible"`, `"unbounded"` or `"no solution"`.
        solution: The solution, or `None`.
        error: The message that says why there is no solution, or `None`.
    """

    value: Any
    status: str
    solution: Solution | None = None
    error: str | None = None


@public
@frozen
class Sweep(Points[SweepPoint]):
    """What `sweep` returns: a sequence with a `SweepPoint` for each value.

    Args:
        points: The points, in the order of the values.
    """

    def to_frame(self) -> "pd.DataFrame":
        """A row for each value. `risk` is the part of the objective that is not the mean."""
        import pandas as pd

        return pd.DataFrame([_row(point) for point in self])


def _row(point: SweepPoint) -> dict[str, Any]:
    solution = point.solution
    if solution is None:
        return {"value": point.value, "status": point.status, "error": point.error}
    figures = summary(solution, tail_measure(solution.problem.risk))
    return {"value": point.value, "objective": solution.objective, **figures}


def sweep(
    problem: Problem,
    values: Iterable[T],
    vary: Callable[[Problem, T], Problem] | None = None,
    *,
    executor: Executor | None = None,
    backend: str = "scip",
    gap: float = 1e-4,
    time_limit: float | None = None,
) -> Sweep:
    """Solve a variation of a problem for each of some values, to see how the answer depends on it.

    Args:
        problem: The problem to vary.
        values: The values to try.
        vary: `vary(problem, value)` returns the problem to solve. By default each value becomes the
            level of the problem's chance constraints.
        executor: Runs solves in parallel, as a `ProcessPoolExecutor` does. By default they run one
            after another in this process.
        backend: The name of the solver, as for `Problem.solve`.
        gap: The relative gap of each solve, as for `Problem.solve`.
        time_limit: Seconds for the whole call, which the points share. A point that gets no plan in
            its share has the status `"no solution"`. By default there is no limit.

    Returns:
        A `SweepPoint` for each value. One without a solution says why, and the sweep goes on.

    Example:
        ```python
        demand = np.reshape([90, 100, 110, 120], (4, 1, 1))
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand, buy_price=60)
        problem = ep.Problem(scenarios, [ep.Market()], reliability=ep.JointChance(0.95))
        half, always = ep.sweep(problem, [0.5, 1.0])
        assert round(half.solution.expected_cost) == 100 * 60
        assert round(always.solution.expected_cost) == 120 * 60
        ```
    """
    checks.instance(problem, "sweep: problem", Problem, "solution.problem")
    settings = Settings.starting_now(backend, gap, time_limit)
    varied: Callable[[Problem, Any], Problem] = vary or at_level
    listed = list(values)
    tasks = []
    for place, value in enumerate(listed):
        variant = varied(problem, value)
        checks.instance(variant, "sweep: what vary returns", Problem, "attrs.evolve(problem, ...)")
        tasks.append(partial(_attempt, variant, settings.sharing(len(listed) - place), value))

    def result(done: dict[int, SweepPoint]) -> Sweep:
        return Sweep(tuple(done.values()))

    return result(run_all("Sweep", tasks, executor, result))


def _attempt(problem: Problem, settings: Settings, value: Any) -> SweepPoint:
    try:
        solution = settings.solve(problem)
    except (InfeasibleError, UnboundedError, NoSolutionError) as error:
        return SweepPoint(value, _OUTCOMES[type(error)], error=str(error))
    return SweepPoint(value, solution.status, solution)


def at_level(problem: Problem, level: float, chosen: Callable[[Any], bool] = has_level) -> Problem:
    """The problem with some of its rules at another level."""
    if not any(map(chosen, problem.rules)):
        raise InputError("The problem has no chance constraint whose level could vary. Pass vary=.")
    rules = [_with_level(rule, level) if chosen(rule) else rule for rule in problem.rules]
    return attrs.evolve(problem, reliability=rules if len(rules) > 1 else rules[0])


def _with_level(rule: Any, level: float) -> Any:
    if attrs.has(type(rule)):
        return attrs.evolve(rule, level=level)
    if dataclasses.is_dataclass(rule) and not isinstance(rule, type):
        return dataclasses.replace(rule, level=level)
    changed = copy.copy(rule)
    changed.level = level
    return changed
