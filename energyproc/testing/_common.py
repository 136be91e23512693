"""What the conformance suites share."""

from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import energyproc as ep
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.steps import Steps
from energyproc.solving.lowered import Lowered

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


def awkward(rng: np.random.Generator) -> ep.ScenarioSet:
    """Five scenarios, mostly of unequal probability, with cheap, dear and negative prices."""
    horizon, shape = ep.Horizon(["Jan", "Feb"], ["F1", "F2"], hours=10), (5, 2, 2)
    price = rng.uniform(20, 80, shape) * rng.choice([0.3, 1, 5])
    cells_below = rng.permutation([True, True, False, False]).reshape(2, 2)
    negative = [np.False_, cells_below, cells_below, rng.random(shape) < 0.4]
    price = np.where(np.asarray(negative[rng.integers(4)]), -price, price)
    probability = rng.dirichlet(np.ones(5)) if rng.random() < 0.8 else None
    demand, series = rng.uniform(20, 100, shape), {"output": rng.uniform(0, 60, shape)}
    return ep.ScenarioSet(horizon, demand, price, price - 0.1 * abs(price), probability, series)


def hourly(rng: np.random.Generator) -> ep.ScenarioSet:
    """Three scenarios like `awkward`, by the hour. F1 is the daytime, and the plant is solar."""
    tariff = ep.Tariff("own", [ep.TariffRule("F1", hours=range(6, 18)), ep.TariffRule("F2")])
    dates = Calendar.monthly("2027-01", 2, tariff, "Europe/Berlin")
    horizon = ep.Horizon(["Jan", "Feb"], ["F1", "F2"], dates.hours(), calendar=dates)
    times = Steps.of(dates).times
    sun = np.sin(np.pi * (times.hour.to_numpy()[:, None] - 7) / 10).clip(0)
    demand, price, output = rng.uniform(0.5, 1.5, (3, len(times), 3)) * rng.uniform(
        0.5, 1.5, (3, 1, 3)
    )
    price = pd.DataFrame(60 * price - rng.choice([20, 90]) * sun * output, times)
    return ep.ScenarioSet.from_series(
        horizon,
        pd.DataFrame(0.15 * demand, times),
        price,
        price - 0.1 * abs(price),
        rng.dirichlet(np.ones(3)),
        {"output": pd.DataFrame(0.2 * sun * output, times)},
    )


def fitting(
    problems: Iterable[ep.Problem], **parts: Any
) -> Iterator[tuple[ep.Problem, ep.Problem]]:
    """Each problem with further parts and without. A plugin may refuse some, but not all."""
    refusal, fits = None, False
    for plain in problems:
        try:
            Lowered(problem := attrs.evolve(plain, **parts), cuts=True)
        except ep.InputError as error:
            refusal = error
        else:
            fits = True
            yield problem, plain
    assert fits, f"It refuses every problem of the suite: {refusal}"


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
