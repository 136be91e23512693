"""What the conformance suites share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from types import MappingProxyType

import attrs
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from numpy.typing import ArrayLike

import energyproc as ep
from energyproc.errors import suggest
from energyproc.solving.lowered import Lowered

GAP = 1e-7
SETTLEMENT = ep.Imbalance(0.1, 0.1)
"""Only settlement shows when, within a cell, a source delivers."""
UNITS = (
    "It may take an interval for an hour. MWh are MW times the interval's hours, and a duration "
    "is no fixed number of intervals."
)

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
    return 2e-6 * max([1, *map(abs, sizes)])


def solved(problem: ep.Problem, cuts: bool = True) -> ep.Solution:
    """A solution whose bound meets its objective, as it does when lowering and numpy agree."""
    try:
        solution = problem.solve(gap=GAP, cuts=cuts)
    except ep.BackendError as error:
        raise AssertionError(f"The rows and numpy disagree on {problem}. {error}") from None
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


def fitting(
    problems: Iterable[ep.Problem], **parts: object
) -> Iterator[tuple[ep.Problem, ep.Problem]]:
    """Each problem with further parts and without. A plugin may refuse some, but not all."""
    refusal, fits = None, False
    for plain in problems:
        try:
            problem = attrs.evolve(plain, **parts)  # type: ignore[arg-type]
            Lowered(problem, cuts=True)
        except ep.InputError as error:
            refusal = error
        else:
            fits = True
            yield problem, plain
    assert fits, f"It refuses every problem of the suite: {refusal}"


def close(one: ArrayLike, other: ArrayLike, within: float = 1e-6) -> bool:
    """Whether two arrays are equal, to a share of each value."""
    return bool(np.allclose(one, other, rtol=within, atol=1e-6))


def assert_same(
    one: ArrayLike, other: ArrayLike, fault: str, cause: str, within: float = 1e-6
) -> None:
    """Fail with what is wrong, the two values that differ most, and the likely cause."""
    first, second = np.broadcast_arrays(np.asarray(one, float), np.asarray(other, float))
    if not close(first, second, within):
        worst = np.argmax(np.abs(first - second) - within * np.abs(second))
        values = f"{first.flat[worst]:.8g} against {second.flat[worst]:.8g}"
        raise AssertionError(f"{fault}: {values}. {cause}")


def _skipping(reason: str) -> Callable[[object], None]:
    def test(self: object) -> None:
        pytest.skip(f"Exempt: {reason}")

    return test


class Suite:
    """The base of the suites."""

    plugin: object = None
    """A plugin to register during each test. An installed one needs no mention."""

    exempt: Mapping[str, str] = MappingProxyType({})
    """The tests that are rightly false of this plugin, each by name with the reason."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        tests = [name for name in dir(cls) if name.startswith("test_")]
        if not isinstance(cls.exempt, Mapping):
            raise ep.InputError(f"{cls.__name__}: exempt must be like {{'test_name': 'reason'}}.")
        for name, reason in cls.exempt.items():
            if name not in tests:
                raise ep.InputError(
                    f"{cls.__name__}: exempt names {name!r}, which is no test of this suite. "
                    + suggest(name, tests)
                )
            if not (isinstance(reason, str) and reason.strip()):
                raise ep.InputError(f"{cls.__name__}: say why it is exempt from {name}.")
            setattr(cls, name, _skipping(reason))

    @pytest.fixture(autouse=True)
    def _registered(self) -> Iterator[None]:
        if self.plugin is None:
            yield
            return
        with ep.plugins.registered(self.plugin, "under test"):
            yield
