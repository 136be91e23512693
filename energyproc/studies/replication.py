"""A confidence bound on the true optimum, from independent sampled problems.

The true optimum's plan is feasible in a sampled problem at the same level about half of the time,
and there costs no more than it truly does about half of the time. So the least optimum of several
sampled problems is below the true one with a probability that can be stated (Nemirovski and
Shapiro, 2006). The level is eased until the first event is nearly certain.
"""

import math
from concurrent.futures import Executor
from functools import partial

import attrs
import numpy as np
from scipy import stats

from energyproc.domain import checks
from energyproc.domain.rules.constraints import RiskLimit
from energyproc.domain.rules.reliability import JointChance
from energyproc.domain.sources.later import unchecked
from energyproc.errors import InfeasibleError, InputError, NoSolutionError
from energyproc.problem import Problem
from energyproc.studies.running import run_all
from energyproc.studies.settings import Sample, Settings, draw

_MISSED = 0.02
"""The probability that a truly reliable plan fails the eased level."""
_BELOW = 0.45
"""The probability that a sampled objective is below the true one: a half, less room for skew."""


def needed(alpha: float, replications: int | None) -> int:
    """How many replications to run for a bound that fails with probability `alpha`."""
    least = math.ceil(math.log(alpha) / math.log(1 - _BELOW + _MISSED))
    if replications is None:
        return least
    if 0 < checks.count(replications, "certify: replications") < least:
        raise InputError(f"certify: this confidence takes {least} replications. Give that, or 0.")
    return replications


def optimum_bound(
    problem: Problem,
    level: float,
    sample: Sample,
    size: int,
    seeds: list[np.random.Generator],
    settings: Settings,
    executor: Executor | None,
    so_far: object,
) -> float | None:
    """A lower bound on the true optimum, from a problem of `size` scenarios for each seed.

    It is `None` if other sampled conditions could also cut off the true optimum, or if the time
    runs out. `so_far` is the partial result in case of an interruption.
    """
    others = [rule for rule in problem.rules if not isinstance(rule, JointChance)]
    if not seeds or others or any(isinstance(c, RiskLimit) for c in problem.constraints):
        return None
    eased = max(1, stats.binom.ppf(_MISSED, size, level)) / size
    # Workers draw their own scenarios, so only one is sent.
    small = attrs.evolve(
        problem,
        scenarios=problem.scenarios.take([0]),
        sources=map(unchecked, problem.sources),
        reliability=JointChance(eased),
    )
    tasks = [
        partial(_replicate, small, sample, size, rng, settings.sharing(len(seeds) - place))
        for place, rng in enumerate(seeds)
    ]
    least = min(run_all("Bounding the optimum", tasks, executor, lambda _: so_far).values())
    return least if np.isfinite(least) else None


def _replicate(
    problem: Problem, sample: Sample, size: int, rng: np.random.Generator, settings: Settings
) -> float:
    """A bound on one sampled optimum. Without time for it, there is none but minus infinity."""
    if settings.is_out_of_time:
        return -np.inf
    try:
        sampled = attrs.evolve(problem, scenarios=draw(problem, sample, size, rng))
        return settings.solve(sampled).bound
    except InfeasibleError:
        return np.inf
    except NoSolutionError:
        return -np.inf
