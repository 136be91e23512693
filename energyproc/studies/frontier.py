"""The efficient frontier of expected cost against risk."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np
from attrs import frozen

from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import Expectation
from energyproc.domain.rules.constraints import RiskLimit
from energyproc.errors import NoSolutionError
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.running import run_all
from energyproc.studies.settings import Points, Settings, finished, in_time, summary, tail_measure

if TYPE_CHECKING:
    import pandas as pd


@public
@frozen
class Frontier(Points[Solution]):
    """What `frontier` returns: a sequence of solutions, from the cheapest to the safest.

    None of them is both cheaper and safer than another.

    Args:
        points: The solutions, cheapest first.

    Attributes:
        measure: The measure of risk that was traded against the expected cost.
    """

    measure: RiskMeasure

    def to_frame(self) -> "pd.DataFrame":
        """A row for each point: expected cost, risk, and the MWh of each source."""
        import pandas as pd

        return pd.DataFrame([summary(solution, self.measure) for solution in self])


def frontier(
    problem: Problem,
    points: int = 11,
    executor: Executor | None = None,
    *,
    measure: RiskMeasure | None = None,
    backend: str = "scip",
    gap: float = 1e-4,
    time_limit: float | None = None,
) -> Frontier:
    """Trace the efficient frontier: the cheapest plan at each of some evenly spaced limits on risk.

    Args:
        problem: The problem. Its own objective only sets the default `measure`.
        points: How many plans to find, counting the cheapest and the safest. It is at least 2.
        measure: The measure of risk. The default is the part of the problem's objective that is not
            the mean, or `CVaR(0.95)` if there is none.
        executor: Runs solves in parallel, as a `ProcessPoolExecutor` does. By default they run one
            after another in this process.
        backend: The name of the solver, as for `Problem.solve`.
        gap: The relative gap of each solve, as for `Problem.solve`.
        time_limit: Seconds for the whole call, which the points share. An inner point that gets no
            plan in its share is left out, with a warning. By default there is no limit.

    Returns:
        The solutions, cheapest first. Where a limit changes nothing, a plan repeats.

    Example:
        ```python
        prices = np.reshape([40, 80], (2, 1, 1))
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=prices)
        sources = [ep.Contract("fixed", price=65, max_volume=100), ep.Market()]
        problem = ep.Problem(scenarios, sources, reliability=ep.ExpectedDemand())
        plans = ep.frontier(problem, points=3, measure=ep.WorstCase())
        # The hedge ratio rises from 0 through 50% to 100%, at 5 more for each MWh that is fixed.
        assert [round(plan.expected_cost) for plan in plans] == [6000, 6250, 6500]
        ```
    """
    checks.instance(problem, "frontier: problem", Problem, "solution.problem")
    checks.count(points, "frontier: points", least=2)
    risk = measure or tail_measure(problem.risk)
    mean = Expectation()
    settings = Settings.starting_now(backend, gap, time_limit)
    found: list[Solution] = []

    def result(done: Mapping[int, Solution | None]) -> Frontier:
        inner = finished(done, "inner points of the frontier")
        return Frontier(_undominated([*found, *inner.values()], risk), risk)

    ends = [
        partial(_extreme, problem, mean, risk, settings.sharing(points + 2)),
        partial(_extreme, problem, risk, mean, settings.sharing(points)),
    ]
    found += run_all("Frontier ends", ends, executor, result).values()
    high, low = (solution.evaluation.risk(risk) for solution in found)
    limits = np.linspace(max(high, low), low, points)[1:-1]
    tasks = []
    for place, limit in enumerate(limits):
        solve = settings.sharing(len(limits) - place).solve
        tasks.append(partial(in_time, partial(solve, _limited(problem, mean, risk, limit))))
    return result(run_all("Frontier", tasks, executor, result))


def _extreme(
    problem: Problem, first: RiskMeasure, second: RiskMeasure, settings: Settings
) -> Solution:
    """The best plan by one measure; among equals, the best by the other."""
    best = settings.solve(attrs.evolve(problem, risk=first))
    try:
        tied = settings.solve(_limited(problem, second, first, best.objective))
    except NoSolutionError:
        return best
    if tied.objective >= best.evaluation.risk(second):
        return best
    return attrs.evolve(best, plan=tied.plan, bound=min(best.bound, tied.evaluation.risk(first)))


def _limited(
    problem: Problem, objective: RiskMeasure, measure: RiskMeasure, limit: float
) -> Problem:
    """The problem of minimising `objective` with `measure` at most `limit`.

    The limit is eased a little, so that the solvers' tolerances do not lose a plan that is on it.
    """
    bounded = RiskLimit(measure, float(limit + 1e-9 * abs(limit)))
    return attrs.evolve(problem, risk=objective, constraints=(*problem.constraints, bounded))


def _undominated(solutions: list[Solution], risk: RiskMeasure) -> tuple[Solution, ...]:
    """Within a gap, one point can beat another on both counts. It then takes the other's place."""
    ranked = sorted(solutions, key=lambda s: (s.expected_cost, s.evaluation.risk(risk)))
    kept = ranked[:1]
    for solution in ranked[1:]:
        safest = kept[-1].evaluation.risk(risk)
        is_safer = solution.evaluation.risk(risk) < safest - 1e-9 * max(1, abs(safest))
        kept.append(solution if is_safer else kept[-1])
    return tuple(kept)
