"""Ways of planning, set against the same outcomes."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from attrs import frozen

from energyproc._arrays import Array, read_only
from energyproc._pickles import public
from energyproc._text import ShownAsTable
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import Expectation
from energyproc.domain.risk.scopes import Costs, parts_of
from energyproc.domain.rules.constraints import RiskLimit
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.rules.reliability import ExpectedDemand, IndividualChance
from energyproc.domain.scenarios.excerpts import mean_scenario
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.later import undivided
from energyproc.domain.value import FrozenMap
from energyproc.errors import InputError, NoSolutionError
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.running import run_all
from energyproc.studies.settings import Settings, finished, in_time, joint_level, tail_measure

if TYPE_CHECKING:
    import pandas as pd

MOST_OUTCOMES = 10_000


@public
@frozen(eq=False)
class Comparison(ShownAsTable):
    """What `compare` returns: five plans, each settled on the same outcomes.

    The plan `"deterministic"` is made for the mean scenario. The plans `"individual"` and `"joint"`
    meet the problem's level in each cell and in all cells at once. The plan `"two-stage"` has no
    reliability rule and pays for its imbalance, and `"two-stage mean"` is the same but
    risk-neutral.

    Attributes:
        solutions: Each plan's solution, by those names.
        evaluations: Each plan settled on the outcomes, by the same names.
        foresight: For each outcome, the least cost had it been known.
        outcomes: The scenarios that all plans are judged on.
        measure: The measure of risk that `to_frame` shows.
    """

    solutions: Mapping[str, Solution]
    evaluations: Mapping[str, Evaluation]
    foresight: Array
    outcomes: ScenarioSet
    measure: RiskMeasure

    @property
    def value_of_stochastic_solution(self) -> float:
        """The expected saving of the risk-neutral two-stage plan over the deterministic one."""
        return self.evaluations["deterministic"].expected_cost - self._recourse_cost

    @property
    def value_of_perfect_information(self) -> float:
        """The expected saving of perfect foresight over the risk-neutral two-stage plan."""
        return self._recourse_cost - float(self.outcomes.probability @ self.foresight)

    @property
    def _recourse_cost(self) -> float:
        return self.evaluations["two-stage mean"].expected_cost

    def to_frame(self) -> "pd.DataFrame":
        """A row for each plan and for perfect foresight."""
        import pandas as pd

        rows = {
            name: {
                "expected_cost": outcome.expected_cost,
                "risk": outcome.risk(self.measure),
                "reliability": outcome.reliability,
                "expected_shortfall": outcome.unserved_energy,
            }
            for name, outcome in self.evaluations.items()
        }
        if np.isfinite(self.foresight).all():
            rows["perfect foresight"] = {
                "expected_cost": float(self.outcomes.probability @ self.foresight),
                "risk": self._risk_with_foresight(),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def _risk_with_foresight(self) -> float:
        """Only its totals are kept, so a measure that needs dates has no value."""
        if any(part.basis.needs_dates for part in parts_of(self.measure, self.outcomes.horizon)):
            return np.nan
        total = self.outcomes.grid.axes.lift(self.foresight, 0)
        return Costs(self.outcomes, total, lambda: total[..., None]).risk(self.measure)


def compare(
    problem: Problem,
    outcomes: ScenarioSet | None = None,
    imbalance: Imbalance | None = None,
    *,
    executor: Executor | None = None,
    backend: str = "scip",
    gap: float = 1e-4,
    time_limit: float | None = None,
) -> Comparison:
    """Find what planning for uncertainty is worth, by planning in five ways for the same outcomes.

    Args:
        problem: A problem with a `JointChance`, or with a plugin's rule that has a `level`.
        outcomes: The scenarios to judge the plans on, at most 10,000. Perfect foresight takes a
            solve for each. The default is the problem's own.
        imbalance: How shortfall and surplus are settled. The default is the problem's own. One of
            the two is needed, unless a site's supplier bears the imbalance.
        executor: Runs solves in parallel, as a `ProcessPoolExecutor` does. By default they run one
            after another in this process.
        backend: The name of the solver, as for `Problem.solve`.
        gap: The relative gap of each solve, as for `Problem.solve`.
        time_limit: Seconds for the whole call. A plan that does not fit is left out, and an outcome
            that does not fit has a `foresight` of NaN. By default there is no limit.

    Returns:
        The plans with their settled costs. `Comparison` describes the five ways.

    Example:
        ```python
        demand = np.reshape([80, 120], (2, 1, 1))
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand, buy_price=50)
        problem = ep.Problem(scenarios, [ep.Market()], reliability=ep.JointChance(0.9))
        comparison = ep.compare(problem, imbalance=ep.Imbalance(premium=0.5, discount=0.1))
        # Buying 120 MWh loses 5 on 40 MWh half of the time, which foresight would avoid.
        assert round(comparison.value_of_perfect_information) == 100
        ```
    """
    checks.instance(problem, "compare: problem", Problem, "solution.problem")
    if outcomes is not None:
        checks.instance(outcomes, "compare: outcomes", ScenarioSet, "sample(200)")
    level = joint_level(problem, "compare")
    imbalance = imbalance or problem.imbalance
    judged = problem.scenarios if outcomes is None else outcomes
    if problem.roles.has_supplier:  # the supplier bears the imbalance
        imbalance = None
    else:
        checks.instance(imbalance, "compare: imbalance", Imbalance, "Imbalance(0.2, 0.2)")
    if len(judged) > MOST_OUTCOMES:
        raise InputError(
            f"compare solves each outcome, and takes at most {MOST_OUTCOMES:,}. Give fewer."
        )
    settings = Settings.starting_now(backend, gap, time_limit)
    two_stage = attrs.evolve(problem, reliability=None, imbalance=imbalance)
    variants = {
        "deterministic": certain(
            attrs.evolve(problem, reliability=ExpectedDemand(), imbalance=None),
            mean_scenario(problem.scenarios),
        ),
        "individual": attrs.evolve(problem, reliability=IndividualChance(level)),
        "joint": problem,
        "two-stage": two_stage,
        "two-stage mean": attrs.evolve(two_stage, risk=Expectation()),
    }
    certain(problem, judged)  # refuses outcomes that do not fit, before any solve
    tasks = [  # half of the time is kept for perfect foresight
        partial(settings.sharing(2 * len(variants) - place).solve, variant)
        for place, variant in enumerate(variants.values())
    ]
    known = [partial(foresee, two_stage, judged.take([s]), settings) for s in range(len(judged))]

    def result(results: dict[int, Any]) -> Comparison:
        done = finished(results, "solves of the comparison")
        solutions = {name: done[i] for i, name in enumerate(variants) if i in done}
        settled = {n: problem.evaluate(s.plan, judged, imbalance) for n, s in solutions.items()}
        costs = read_only([done.get(len(tasks) + s, np.nan) for s in range(len(judged))])
        return Comparison(
            FrozenMap(solutions), FrozenMap(settled), costs, judged, tail_measure(problem.risk)
        )

    everything: list[partial[Any]] = [*tasks, *known]
    timed = [partial(in_time, task) for task in everything]
    return result(run_all("Compare", timed, executor, result))


def certain(problem: Problem, outcome: ScenarioSet) -> Problem:
    """The problem for one known outcome, where there is no risk to weigh or to limit."""
    constraints = [c for c in problem.constraints if not isinstance(c, RiskLimit)]
    sources = map(undivided, problem.sources)
    return attrs.evolve(
        problem, scenarios=outcome, sources=sources, constraints=constraints, risk=Expectation()
    )


def foresee(two_stage: Problem, outcome: ScenarioSet, settings: Settings) -> float:
    """The least cost of an outcome that is known beforehand."""
    solution = settings.solve(certain(two_stage, outcome))
    if solution.status != "optimal" and settings.is_out_of_time:
        raise NoSolutionError("The time_limit was reached. Allow more time.")
    return solution.objective
