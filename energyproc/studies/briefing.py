"""The evidence that a plan is defended with."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

import attrs
import numpy as np
from attrs import define, field, frozen

from energyproc._clock import Clock
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import Evaluation, simulate_together
from energyproc.domain.plans.plan import Plan
from energyproc.domain.risk.measures import Expectation
from energyproc.domain.risk.scopes import terms_of, unscoped
from energyproc.domain.rules.constraints import RiskLimit
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.value import FrozenMap, extended
from energyproc.errors import NoSolutionError, UnboundedError
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies import alternatives, breakeven
from energyproc.studies.running import progress_bar
from energyproc.studies.settings import Sample

log = logging.getLogger(__name__)

_FRESH = 2000
"""The draws that the figures are on, if there is a model to draw from."""
_STRESSED = 125
"""Of the fresh draws, how many a site is simulated on under each shock."""
_SEEDS = 2
"""How many more plans are made on other draws, to see whether they sign the same."""
_PRECISION = 2e-3
"""Of a break-even, as a part of the market's price: about as finely as offers are negotiated."""
_FINER = 10
"""The plans that are compared differ by little, so their gap is the plan's own divided by this."""
_PATIENCE, _LEAST_SECONDS = 5, 1.0
"""An extra solve gets this many times as long as the plan took, and then gives what it has."""


@public
@extended
@frozen(eq=False, repr=False)
class Briefing:
    """What `brief` found, for `write_report` and `write_workbook`.

    Attributes:
        solution: The plan that it is about.
        sample: The model of the scenarios, if there is one.
        outcomes: The plan first, and then its alternatives, on the same scenarios.
        stresses: By shock, the expected cost of each of those.
        unguaranteed: The best plan without the reliability rules.
        break_even: By offer, the change of its price per MWh at which the decision turns.
        runner_up: The best plan that signs otherwise.
        reruns: The contracts that are signed on scenarios from other seeds.
        gaps: A sentence for each part that is missing, with the reason.
        break_even_fees: The same as an amount of money, for offers without a price per MWh.
        rerun_plans: The whole plans behind `reruns`.
        neutral: The plan with the least expected cost, unless the problem asks just for that.
    """

    solution: Solution
    sample: Sample | None
    outcomes: Mapping[str, Evaluation]
    stresses: Mapping[str, Mapping[str, float]]
    unguaranteed: Evaluation | None
    break_even: Mapping[str, float]
    runner_up: Evaluation | None
    reruns: tuple[tuple[str, ...], ...]
    gaps: tuple[str, ...]
    break_even_fees: Mapping[str, float] = FrozenMap({})
    rerun_plans: tuple[Plan, ...] = ()
    neutral: Evaluation | None = None


def brief(
    solution: Solution,
    sample: Sample | None = None,
    *,
    extra_solves: bool = True,
    seed: int = 0,
    backend: str = "scip",
    gap: float = 1e-4,
    time_limit: float | None = None,
) -> Briefing:
    """Gather the evidence for a plan: its alternatives, stresses, break-evens and near ties.

    Args:
        solution: From `Problem.solve`.
        sample: A model of the scenarios, such as a case's `sample`. Figures are then on 2,000 fresh
            draws of it, and other seeds are tried. By default they are on the problem's scenarios.
        extra_solves: False leaves out the break-evens, the guarantee's cost and the near ties.
        seed: For the draws, which are never those of `sample(n, seed)`.
        backend: The solver for the extra solves, as for `Problem.solve`.
        gap: The relative gap that the plan was solved to. Break-evens take a tenth of it.
        time_limit: Seconds for all the extra solves together; by default there is no limit. A part
            that fails or does not fit is named in `gaps`.

    Returns:
        What `write_report` and `write_workbook` take as `briefing`.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon.monthly("2027-01", 1, "flat", "UTC"), [[[100]]], 80)
        problem = ep.Problem(scenarios, [ep.FullSupply("North", 70)], reliability=ep.JointChance(1))
        briefing = ep.brief(problem.solve(), extra_solves=False)
        assert round(briefing.outcomes["Everything at spot prices"].expected_cost) == 8000
        ```
    """
    checks.instance(solution, "brief: solution", Solution, "problem.solve()")
    problem = solution.problem
    work = _ExtraSolves(solution, backend, gap, Clock(time_limit))
    fresh, *other_seeds = np.random.default_rng(checks.count(seed, "brief: seed")).spawn(1 + _SEEDS)
    judged = problem.scenarios if sample is None else sample(_FRESH, fresh)
    book = alternatives.book_of(solution, None)
    unguaranteed = neutral = None
    flips = {}
    reruns = []
    offers = breakeven.offers_of(problem) if extra_solves else ()
    with progress_bar("Extra solves", None) as work.advance:
        if extra_solves and book:
            with work.part("The best use of what you hold"):
                book = alternatives.book_of(solution, work)
        if extra_solves and problem.rules and problem.imbalance:
            with work.part("The cost of the guarantee"):
                free = work.solve(attrs.evolve(problem, reliability=None))
                unguaranteed = free.evaluation.on(judged)
        if extra_solves and is_cautious(problem):
            with work.part("The cost of caution"):
                rules = [each for each in problem.constraints if not isinstance(each, RiskLimit)]
                boldest = attrs.evolve(problem, constraints=rules, risk=Expectation())
                with suppress(UnboundedError):  # only the risk kept a bet in bounds
                    neutral = work.solve(boldest).evaluation.on(judged)
        if sample is not None and offers:
            for rng in other_seeds:
                with work.part("A plan on another seed"):
                    again = attrs.evolve(problem, scenarios=sample(len(problem.scenarios), rng))
                    reruns.append(work.solve(again).plan)
        finer = attrs.evolve(work, gap=gap / _FINER)
        for name in offers:
            with work.part(f"The break-even of {name!r}"):
                flips[name] = breakeven.flip(solution, name, finer, _PRECISION)

    rivals = [flip.rival for flip in flips.values() if flip.rival]
    second = min(rivals, key=lambda rival: rival.objective, default=None)
    prices, fees = breakeven.apart(flips)
    rival = None if second is None else second.evaluation.on(judged)
    outcomes = {
        name: each.on(judged) for name, each in alternatives.choices(solution, book).items()
    }
    simulate_together([*outcomes.values(), *filter(None, [rival, neutral])])
    return Briefing(
        solution,
        sample,
        outcomes,
        _stresses(outcomes, is_sampled=sample is not None),
        unguaranteed,
        dict(prices),
        rival,
        tuple(plan.contracts for plan in reruns),
        tuple(dict.fromkeys(work.gaps)) if extra_solves else ("Extra solves were turned off.",),
        dict(fees),
        tuple(reruns),
        neutral,
    )


def is_cautious(problem: Problem) -> bool:
    """Whether it would pay anything to make the cost more certain."""
    terms = (unscoped(term) for factor, term in terms_of(problem.risk) if factor)
    has_limit = any(isinstance(each, RiskLimit) for each in problem.constraints)
    return has_limit or not all(isinstance(term, Expectation) for term in terms)


def _stresses(outcomes: Mapping[str, Evaluation], is_sampled: bool) -> dict[str, dict[str, float]]:
    """Each choice's expected cost under each shock.

    A site is slow to simulate. So the change that a shock brings is taken from a cross-section of
    the draws, and added to the expected cost of them all.
    """
    plan = outcomes[alternatives.PLAN]
    is_reduced = is_sampled and plan.site is not None
    some = _cross_section(plan.scenarios) if is_reduced else plan.scenarios

    def expected_costs(scenarios: ScenarioSet) -> dict[str, float]:
        evaluated = {name: outcome.on(scenarios) for name, outcome in outcomes.items()}
        simulate_together(evaluated.values())
        return {name: outcome.expected_cost for name, outcome in evaluated.items()}

    rest = dict.fromkeys(outcomes, 0.0)
    if some is not plan.scenarios:
        rest = {n: outcomes[n].expected_cost - cost for n, cost in expected_costs(some).items()}
    return {
        shock: {name: rest[name] + cost for name, cost in expected_costs(shocked).items()}
        for shock, shocked in alternatives.shocks(some, plan.start)
    }


def _cross_section(scenarios: ScenarioSet) -> ScenarioSet:
    """One draw from each stratum of the cost at spot prices, with that stratum's weight."""
    if len(scenarios) <= _STRESSED or np.ptp(scenarios.probability) > 0:
        return scenarios
    at_spot = (scenarios.demand * scenarios.buy_price).sum(axis=(1, 2))
    strata = np.array_split(np.argsort(at_spot, kind="stable"), _STRESSED)
    nearest_to_mean = [s[np.abs(at_spot[s] - at_spot[s].mean()).argmin()] for s in strata]
    weights = np.array([len(stratum) for stratum in strata]) / len(scenarios)
    return scenarios.take(nearest_to_mean, weights)


@define
class _ExtraSolves:
    """Solves that share a clock, and parts that may fail without harming the rest."""

    solution: Solution
    backend: str
    gap: float
    clock: Clock
    gaps: list[str] = field(factory=list)
    advance: Callable[..., None] = lambda *_: None

    def solve(self, problem: Problem) -> Solution:
        if self.clock.expired:
            raise NoSolutionError("The time limit was reached.")
        seconds = max(_LEAST_SECONDS, _PATIENCE * sum(self.solution.timings.values()))
        return problem.solve(self.backend, self.gap, min(seconds, self.clock.left or seconds))

    @contextmanager
    def part(self, what: str) -> Iterator[None]:
        self.advance(what)
        try:
            yield
        except Exception as error:  # a plugin may fail in any way
            log.debug("%s failed.", what, exc_info=True)
            self.gaps.append(f"{what} is missing. {error}")
