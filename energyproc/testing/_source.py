"""The conformance suite for a source."""

from collections.abc import Iterator

import attrs
import numpy as np

import energyproc as ep
from energyproc.solving.exact import solve_exactly
from energyproc.solving.lowered import Lowered
from energyproc.solving.runner import Runner, find_backend
from energyproc.testing._common import Suite, seeded, solved


class SourceSuite(Suite):
    """Subclass as `Test...` and set `source`. Override `scenarios` if it needs other data."""

    source: ep.Source
    """An instance that fits `scenarios`."""

    def scenarios(self, rng: np.random.Generator) -> ep.ScenarioSet:
        """Jan and Feb by F1 and F2, 10 hours a cell, demand to 100 MWh, and a series "output"."""
        horizon, shape = ep.Horizon(["Jan", "Feb"], ["F1", "F2"], hours=10), (5, 2, 2)
        price = rng.uniform(20, 80, shape) * rng.choice([0.3, 1, 5])
        series = {"output": rng.uniform(0, 60, shape)}
        return ep.ScenarioSet(
            horizon, rng.uniform(20, 100, shape), price, 0.9 * price, None, series
        )

    def _problems(self) -> Iterator[tuple[ep.Problem, np.random.Generator]]:
        for rng in seeded(6):
            other = ep.Market(1e4)
            backup = ep.SelfProducer("backup", 1e4, 60) if self.source.name == other.name else other
            risk = 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.6)
            yield (
                ep.Problem(
                    self.scenarios(rng), [self.source, backup], (), ep.JointChance(0.8), risk
                ),
                rng,
            )

    def test_evaluation_matches_the_lowering(self) -> None:
        """At the cheapest way to take randomly valued volumes, numpy and the model must agree."""
        for problem, rng in self._problems():
            lowered = Lowered(
                attrs.evolve(problem, reliability=(), risk=ep.Expectation()), False, True
            )
            context, program = lowered.context, lowered.model.program()
            worth = rng.normal(0, 1e3, context.horizon.shape) + rng.choice([-1e3, 1e3, 1e6])
            objective = lowered.model.objective - (worth * context.supply.mean()).sum()
            result = solve_exactly(
                program.minimising(objective), Runner(find_backend("scip"), None), 0
            )
            assert result.values is not None, f"The source alone is {result.status}."
            outcome = problem.evaluate(lowered.plan(result.values))
            faults = list(self.source.violations(outcome.plan.decisions[self.source.name], outcome))
            assert not faults, f"The lowering allows what violations() refuses: {faults}"
            for what, real, modelled in (
                ("cost", outcome.distribution()[0], context.cost.at(result.values)),
                (
                    "supply",
                    problem.scenarios.demand - outcome.gap,
                    context.supply.at(result.values),
                ),
            ):
                assert np.allclose(real, modelled, rtol=1e-9, atol=1e-5), (
                    f"The {what} is {real} in numpy, but {modelled} in the model."
                )

    def test_solves_to_a_proven_optimum(self) -> None:
        for problem, _ in self._problems():
            with_cuts, without = solved(problem).objective, solved(problem, cuts=False).objective
            assert np.isclose(with_cuts, without, rtol=1e-5), f"{with_cuts} against {without}"

    def test_rejects_an_impossible_decision(self) -> None:
        problem, _ = next(self._problems())
        plan = solved(problem).plan
        decision = plan.decisions[self.source.name]
        values = {name: value - 1e9 for name, value in decision.values.items()}
        wrong = attrs.evolve(decision, volume=decision.volume - 1e9, values=values)
        outcome = problem.evaluate(
            ep.Plan(plan.horizon, {**plan.decisions, self.source.name: wrong})
        )
        assert list(self.source.violations(wrong, outcome)), "violations() accepts -1e9 MWh."
