"""The conformance suite for a reliability rule."""

from collections.abc import Iterator
from itertools import product

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.testing._common import SETTLEMENT, fitting, seeded, slack, solved
from energyproc.testing._scenario_sets import hourly, two_months, unusual
from energyproc.testing._suites.condition import ConditionSuite


class ReliabilitySuite(ConditionSuite):
    """Tests that a reliability rule's rows and its `violations` agree, and keep its promise.

    Subclass it under a name that starts with `Test`. Set `rule` to an instance and `joint_level` to
    the probability that it promises, or to `None`.
    """

    rule: ep.ReliabilityRule
    """An instance. It meets eight scenarios in two to four cells, with demands of 0 to 20 MWh."""

    joint_level: float | None
    """The probability with which the rule promises to cover all cells at once, or `None`."""

    def _problems(self) -> Iterator[ep.Problem]:
        horizon = ep.Horizon(["P"], ["B1", "B2"])
        for rng in seeded(4):
            rising = np.sort(rng.integers(0, 21, 8))
            second = rising[::-1] if rng.random() < 0.5 else rng.integers(0, 21, 8)
            demand = np.stack([rising, second], axis=1)[:, None]
            scenarios = ep.ScenarioSet(horizon, demand, rng.integers(1, 4, (1, 2)))
            yield ep.Problem(scenarios, [ep.Market()], reliability=self.rule)

    def _cases(self) -> Iterator[tuple[ep.Problem, ep.Problem]]:
        """Unequal probabilities and cells, sales, uncertain supply, intervals and settlement."""
        horizon, shape = ep.Horizon(["P1", "P2"], ["B1", "B2"], hours=1), (8, 2, 2)
        others: list[list[ep.Source]] = [
            [],
            [ep.SelfProducer("plant", 9, 1)],
            [],
            [ep.PPA("ppa", 1, output="output")],
        ]
        free = [
            ep.Problem(
                ep.ScenarioSet(
                    horizon,
                    rng.integers(0, 21, shape),
                    rng.integers(-2, 6, shape) + rng.integers(-2, 3, shape[1:]),
                    probability=rng.dirichlet(np.ones(8)),
                    series={"output": rng.integers(0, 9, shape)},
                ),
                [ep.Market(60), *sources],
                reliability=(),
            )
            for rng, sources in zip(seeded(6), [*others, *others[1::2]], strict=True)
        ]
        first = next(self._problems()).scenarios
        free.append(ep.Problem(first, [ep.Market(60)], reliability=()))
        unequal = attrs.evolve(horizon, hours=[[0.5, 3], [2, 1]])
        some = free[0].scenarios
        by_cell = ep.ScenarioSet(unequal, some.demand, some.buy_price, None, some.probability)
        by_hour = hourly(0, 0.03, two_months(horizon.periods, horizon.blocks))
        free += [
            ep.Problem(by_cell, [ep.Market(60)], reliability=(), imbalance=SETTLEMENT),
            ep.Problem(by_hour, [ep.Market(60)], reliability=(), imbalance=SETTLEMENT),
            ep.Problem(by_hour, [ep.Market(60), *others[-1]], reliability=()),
        ]
        for each in unusual():
            smaller = each.scaled(1, 0.2, {"output": 0.2})
            free.append(ep.Problem(smaller, [ep.Market(60)], reliability=()))
        return fitting(free, reliability=self.rule)

    def test_lowering_is_exact(self) -> None:
        """Its plan passes the rule's own check, and no supply on a grid passes for less."""
        for problem in self._problems():
            solution, prices = solved(problem), problem.scenarios.buy_price[0]
            assert abs(solved(problem, cuts=False).objective - solution.objective) <= slack(
                solution.objective
            ), "The optimum depends on whether cuts are allowed."
            for supply in np.array(list(product(range(25), repeat=2)))[:, None]:
                if 0 < solution.objective - 1e-4 - (prices * supply).sum() < 8:
                    plan = ep.Plan(problem.scenarios.horizon, {"market": ep.Decision(supply)})
                    assert problem.violations(plan), f"{supply} passes, and beats {solution}."

    def test_keeps_its_promise(self) -> None:
        if self.joint_level is None:
            pytest.skip("The rule promises no joint level.")
        for problem in (*self._problems(), *(problem for problem, _ in self._cases())):
            reached = solved(problem).reliability
            assert reached >= self.joint_level - 1e-9, f"All cells at once: only {reached}."

    def test_rejects_an_empty_plan(self) -> None:
        for problem in self._problems():
            plan = ep.Plan(problem.scenarios.horizon, {"market": ep.Decision(np.zeros((1, 2)))})
            assert problem.violations(plan), "violations() accepts a plan that supplies nothing."
