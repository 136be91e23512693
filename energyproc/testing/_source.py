"""The conformance suite for a source."""

from collections.abc import Iterator

import attrs
import numpy as np

import energyproc as ep
from energyproc._arrays import Array
from energyproc.testing._common import Suite, awkward, fitting, hourly, seeded, slack, solved
from energyproc.testing._plans import Space, accepted, blend, restated, shown

_CORNERS = 4
_SPOT = ep.Imbalance(0.1, 0.1)
"""Only settlement shows when, within a cell, a source delivers."""


class SourceSuite(Suite):
    """Subclass as `Test...` and set `source`. Override `scenarios` if it needs other data."""

    source: ep.Source
    """An instance that fits `scenarios`."""

    def scenarios(self, rng: np.random.Generator) -> ep.ScenarioSet:
        """Jan and Feb by F1 and F2, 10 hours a cell, demand to 100 MWh, and a series "output".

        Unless this is overridden, the suite also draws such sets by the hour.
        """
        return awkward(rng)

    def _problems(self) -> Iterator[tuple[ep.Problem, np.random.Generator]]:
        other = ep.Market(1e4)
        backup = ep.SelfProducer("backup", 1e4, 60) if self.source.name == other.name else other
        risk = 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.6)
        sets = [self.scenarios(rng) for rng in seeded(8)]
        if type(self).scenarios is SourceSuite.scenarios:
            sets += map(hourly, seeded(2))
        plain = [
            ep.Problem(
                s, backup, (), ep.JointChance(0.8), risk, _SPOT if s.intervals.is_dated else None
            )
            for s in sets
        ]
        problems = (problem for problem, _ in fitting(plain, sources=[self.source, backup]))
        return zip(problems, seeded(len(plain)), strict=False)

    def _corners(self) -> Iterator[tuple[ep.Problem, Space, Array, np.random.Generator]]:
        for problem, rng in self._problems():
            space = Space(
                free := attrs.evolve(problem, reliability=(), risk=ep.Expectation()),
                problem.scenarios.intervals.is_dated,
            )
            for _ in range(_CORNERS):
                values = space.corner(rng)
                assert values is not None, "The source's own rows allow no plan."
                yield free, space, values, rng

    def test_evaluation_matches_the_lowering(self) -> None:
        """At the cheapest way to take randomly valued volumes, numpy and the model must agree."""
        for problem, space, values, _ in self._corners():
            faults = problem.violations(plan := space.plan(values))
            assert not faults, f"The lowering allows what violations() refuses: {faults}"
            _compare(problem.evaluate(plan), space, values)

    def test_rows_are_not_too_tight(self) -> None:
        """Whatever numpy accepts near those corners, the model allows, and at the same cost."""
        name = self.source.name
        for problem, space, values, rng in self._corners():
            inside = space.plan(values)
            for decision in _beyond(
                inside.decisions[name], space.context.delivery(name).signed, rng
            ):
                towards = ep.Plan(inside.horizon, {**inside.decisions, name: decision})
                for plan in accepted(problem, inside, towards):
                    held = space.holding(plan)
                    assert held is not None, (
                        f"violations() accepts {shown(plan)}, but the rows forbid it."
                    )
                    _compare(problem.evaluate(plan), space, held)

    def test_depends_on_the_distribution_only(self) -> None:
        for problem, space, values, _ in self._corners():
            plan, again = space.plan(values), restated(problem.scenarios)
            one, other = problem.evaluate(plan), problem.evaluate(plan, again)
            advice = "Weigh scenarios by their probability."
            assert problem.violations(one) or not problem.violations(other), (
                f"Splitting a scenario breaks a plan. {advice}"
            )
            assert abs(one.expected_cost - other.expected_cost) <= slack(*one.costs), (
                f"Splitting a scenario makes {one.expected_cost} {other.expected_cost}. {advice}"
            )
            assert np.allclose(one.expected_gap, other.expected_gap), f"The supply moves. {advice}"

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


def _compare(outcome: ep.Evaluation, space: Space, values: Array) -> None:
    context = space.context
    for what, real, modelled in (
        ("cost", outcome.distribution()[0], context.cost.at(values)),
        ("supply", outcome.scenarios.demand - outcome.gap, context.supply.at(values)),
    ):
        assert np.allclose(real, modelled, rtol=1e-8, atol=1e-4), (
            f"The {what} is {real} in numpy, but {modelled} in the model."
        )


def _beyond(
    decision: ep.Decision, signed: object, rng: np.random.Generator
) -> Iterator[ep.Decision]:
    """Decisions that are larger, smaller, signed otherwise, or different in one cell."""
    values = {key: 0 * value for key, value in decision.values.items()}
    nothing = ep.Decision(0 * decision.volume, False, 0 * decision.sold, values)
    yield from (blend(nothing, decision, factor) for factor in (3, 0.1))
    if signed is not None:
        yield attrs.evolve(decision, signed=not decision.signed)
    if not decision.values:  # otherwise the volumes follow from them
        for cell in rng.permutation(decision.volume.size)[:2]:
            volume = decision.volume.copy()
            volume.flat[cell] += rng.choice([-1, 1, 1]) * max(10, np.abs(volume).max())
            yield attrs.evolve(decision, volume=volume)
