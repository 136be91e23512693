"""A plan whose reliability is proved on draws that had no part in choosing it."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from typing import TYPE_CHECKING, cast

import attrs
import numpy as np
from scipy import stats

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.plans.plan import Plan
from energyproc.errors import InfeasibleError, InputError, NoSolutionError
from energyproc.problem import Problem
from energyproc.solving.certificate import Certificate
from energyproc.solving.solution import Solution
from energyproc.studies import replication
from energyproc.studies.running import progress_bar
from energyproc.studies.settings import Sample, Settings, draw, is_joint, joint_level
from energyproc.studies.sweep import at_level

_NUMBERS = 2_000_000
"""How many values of demand are drawn at a time."""

if TYPE_CHECKING:

    class Certified(Solution):
        """Tells a type checker that the solution of `certify` always has its certificate."""

        certificate: Certificate

else:
    Certified = Solution


def certify(
    problem: Problem,
    sample: Sample,
    confidence: float = 0.99,
    seed: int = 0,
    *,
    scenarios: int | None = None,
    draws: int | None = None,
    attempts: int = 4,
    replications: int | None = None,
    executor: Executor | None = None,
    backend: str = "scip",
    gap: float = 1e-3,
    time_limit: float | None = None,
) -> Certified:
    """Solve on many draws of `sample`, and prove the plan's reliability on fresh ones.

    A plan covers the scenarios that it was fitted to more often than new ones. So this aims a
    little above the problem's level, and tests the plan on draws that had no part in choosing it.

    Args:
        problem: A problem with a `JointChance`, or with a plugin's rule that has a `level`. Its own
            scenarios are not used.
        sample: `sample(n, rng)` gives `n` independent, equally likely scenarios. If it has a method
            `independent(n, rng)`, as a `Forecast` has, all that is proved rests on that.
        confidence: The chance of a false certificate is at most `1 - confidence`.
        seed: The same seed gives the same result, on any executor.
        scenarios: How many scenarios to solve on. The default is 50,000, and fewer on a horizon of
            more than 40 cells.
        draws: How many draws to test each plan on. The default is eight times `scenarios`.
        attempts: How many plans may be tested. Each spends its own part of the confidence.
        replications: The number of further solves that bound the true optimum; 0 leaves that bound
            out. The default is the number that the confidence needs.
        executor: Runs solves in parallel, as a `ProcessPoolExecutor` does. By default they run one
            after another in this process.
        backend: The name of the solver, as for `Problem.solve`.
        gap: The relative gap of each solve, as for `Problem.solve`.
        time_limit: Seconds for the whole call. If it is reached, the plan is tested on fewer draws,
            and the bound on the optimum is left out. By default there is no limit.

    Returns:
        A `Solution` whose `certificate` holds the proof.

    Raises:
        NoSolutionError: No plan could be certified within these limits.

    Example:
        ```python
        def sample(n, rng):
            demand = rng.uniform(90, 110, (n, 1, 1))
            return ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand, buy_price=60)


        scenarios = sample(10, np.random.default_rng(0))
        problem = ep.Problem(scenarios, [ep.Market()], reliability=ep.JointChance(0.9))
        solution = ep.certify(problem, sample, scenarios=1000, replications=0)
        assert solution.certificate.lower_bound >= 0.9
        assert 108 < solution.plan["market"].sum() < 110  # 108 MWh would cover exactly 90%
        ```
    """
    checks.instance(problem, "certify: problem", Problem, "solution.problem")
    level = joint_level(problem, "certify")
    alpha = 1 - checks.fraction(confidence, "certify: confidence", zero=False, one=False)
    alpha_per_attempt = alpha / checks.count(attempts, "certify: attempts", least=1)
    batch = max(1, _NUMBERS // int(np.prod(problem.scenarios.horizon.shape)))
    size = min(50_000, batch) if scenarios is None else scenarios
    size = checks.count(size, "certify: scenarios", least=1)
    draws = checks.count(8 * size if draws is None else draws, "certify: draws", least=1)
    if (best := lower_bound(draws, draws, alpha_per_attempt)) < level:
        raise NoSolutionError(
            f"Cannot certify {level:g}: even if all {draws:,} draws were covered, they would prove "
            f"only {best:.6g}. Raise draws, or lower the level or the confidence."
        )
    settings = Settings.starting_now(backend, gap, time_limit)
    rng = np.random.default_rng(checks.count(seed, "certify: seed"))
    training, testing, replicating = rng.spawn(3)
    seeds = replicating.spawn(replication.needed(alpha / 2, replications))
    large = attrs.evolve(problem, scenarios=draw(problem, sample, size, training))
    independent: Sample = getattr(sample, "independent", sample)
    _check_fresh(problem, independent, training)

    # Aim so high that a plan which is as good as it seems nearly always passes the test.
    test_margin = (stats.norm.isf(alpha_per_attempt) + 1.5) * _standard_error(level, draws)
    wanted = min(1, level + test_margin)
    aim = min(1, wanted + 2 * _standard_error(level, size))
    with progress_bar("Certify", None) as advance:
        for attempt in range(1, attempts + 1):
            advance(f"Certify, attempt {attempt}")
            solution = _solve_with_margin(large, aim, level, settings)
            sizes = _batch_sizes(draws, batch, settings)
            tested, covered, objectives = _test(large, solution.plan, independent, sizes, testing)
            if (proved := lower_bound(covered, tested, alpha_per_attempt)) >= level:
                break
            if settings.is_out_of_time:
                raise NoSolutionError(
                    f"Cannot certify {level:g} within the time_limit: the last plan proved "
                    f"{proved:.6g} on {tested:,} draws. Allow more time, or take fewer scenarios."
                )
            if aim == 1:  # every scenario is covered already, so only more of them can help
                size *= 2
                large = attrs.evolve(large, scenarios=draw(problem, sample, size, training))
            aim = min(1, aim + wanted - covered / draws)
        else:
            raise NoSolutionError(
                f"Cannot certify {level:g} in {attempts} attempts: the last plan proved "
                f"{proved:.6g}. Raise scenarios, draws or attempts, or lower the level."
            )
    certificate = Certificate(
        level, confidence, proved, tested, covered, attempt, float(objectives.mean())
    )
    certified = _certified(solution, certificate)
    least = replication.optimum_bound(
        problem, level, independent, max(1, size // 5), seeds, settings, executor, certified
    )
    if least is None or len(objectives) < 2:
        return certified
    most = objectives.mean() + stats.t.isf(alpha / 2, len(objectives) - 1) * stats.sem(objectives)
    bounded = attrs.evolve(certificate, optimum_bound=least, cost_gap=max(0.0, float(most - least)))
    return _certified(solution, bounded)


def _solve_with_margin(problem: Problem, aim: float, level: float, settings: Settings) -> Solution:
    """The best plan at the level `aim`, which lies above the `level` that is to be proved."""
    # Half a scenario short of 1 keeps them all, and suits rules that refuse a level of 1.
    highest = 1 - 0.5 / len(problem.scenarios)
    try:
        return settings.sharing(2).solve(at_level(problem, min(aim, highest), is_joint))
    except InfeasibleError as error:
        settings.solve(problem)  # raises if the level itself is out of reach
        raise NoSolutionError(f"Cannot certify {level:g}, which takes a margin. {error}") from None


def _certified(solution: Solution, certificate: Certificate) -> Certified:
    return cast(Certified, attrs.evolve(solution, certificate=certificate))


def lower_bound(covered: int, draws: int, alpha: float) -> float:
    """The exact binomial bound of Clopper and Pearson, which fails with probability `alpha`."""
    return float(stats.beta.ppf(alpha, covered, draws - covered + 1)) if covered else 0.0


def _check_fresh(problem: Problem, sample: Sample, rng: np.random.Generator) -> None:
    """A sampler that ignores `rng` and repeats itself would test a plan on its own scenarios."""
    first, second = (draw(problem, sample, 200, rng) for _ in range(2))
    if first == second and len(np.unique(first.demand, axis=0)) > 1:
        raise InputError("sample(n, rng) gave the same scenarios twice. It must draw from rng.")


def _standard_error(level: float, draws: int) -> float:
    return float(np.sqrt(level * (1 - level) / draws))


def _batch_sizes(draws: int, batch: int, settings: Settings) -> Iterator[int]:
    """The sizes of at least 20 batches, for as long as there is time.

    Stopping early does not bias the test, because the clock does not depend on what was drawn.
    """
    count = min(draws, max(20, math.ceil(draws / batch)))
    for size in np.diff(np.arange(count + 1) * draws // count).tolist():
        yield size
        if settings.is_out_of_time:
            return


def _test(
    problem: Problem, plan: Plan, sample: Sample, sizes: Iterable[int], rng: np.random.Generator
) -> tuple[int, int, Array]:
    """How many fresh draws were made, how many a plan covers, and its objective on each batch."""
    tested, covered, objectives = 0, 0, []
    for size in sizes:
        outcome = problem.evaluate(plan, draw(problem, sample, size, rng))
        tested += size
        covered += round(outcome.reliability * size)
        objectives.append(outcome.risk(problem.risk))
    return tested, covered, np.array(objectives)
