"""What the conformance suites share."""

from collections.abc import Iterator

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import energyproc as ep

GAP = 1e-7

quick = settings(
    max_examples=30,
    deadline=None,
    derandomize=True,
    database=None,
    report_multiple_bugs=False,
    suppress_health_check=[HealthCheck.differing_executors, HealthCheck.too_slow],
)


def slack(*sizes: float) -> float:
    """The difference between two amounts that rounding and solvers' tolerances explain."""
    return 2e-6 * max(1, *map(abs, sizes))


def solved(problem: ep.Problem, cuts: bool = True) -> ep.Solution:
    """A solution whose bound meets its objective, as it does when lowering and numpy agree."""
    solution = problem.solve(gap=GAP, cuts=cuts)
    assert solution.objective - solution.bound <= slack(solution.objective), (
        f"The lowering reaches {solution.bound}, but numpy values its plan at {solution.objective}."
    )
    return solution


def seeded(count: int) -> Iterator[np.random.Generator]:
    return map(np.random.default_rng, range(count))


class Suite:
    """The base of the suites."""

    plugin: object = None
    """A plugin to register during each test. An installed one needs no mention."""

    @pytest.fixture(autouse=True)
    def _registered(self) -> Iterator[None]:
        if self.plugin is None:
            yield
            return
        with ep.plugins.registered(self.plugin, "under test"):
            yield
