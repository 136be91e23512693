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
    """Solutions, cheapest first, of which none is both cheaper and safer than another.

    Attributes:
        measure: What risk means here.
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
    """The cheapest plan at each of `points` evenly spaced limits on risk.

    Risk is `measure`; by default the part of the problem's objective that is not the mean, or else
    `CVaR(0.95)`. Where a limit changes nothing, a plan repeats. The points share the
    `time_limit`, and one that gets no plan in its share is left out.
    """
    checks.count(points, "frontier: points", least=2)
    risk, mean = measure or tail_measure(problem.risk), Expectation()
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
    """A known plan meets the limit. A hair of room keeps the solvers' tolerances from losing it."""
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
