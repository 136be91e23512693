"""The conformance suite for a constraint, and the tests that it shares with a rule's."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import energyproc as ep
from energyproc.testing._common import Suite, awkward, fitting, seeded, slack, solved
from energyproc.testing._plans import Space, accepted, restated, shown

_CORNERS = 5


class ConditionSuite(Suite):
    """Rows and `violations` must draw the same line between plans."""

    def _cases(self) -> Iterator[tuple[ep.Problem, ep.Problem]]:
        """Problems with the condition under test, each with the same problem without it."""
        raise NotImplementedError

    def test_rows_are_not_too_loose(self) -> None:
        for (problem, _), rng in zip(self._cases(), seeded(99), strict=False):
            for space in (Space(problem), Space(problem, cuts=True)):
                for _ in range(_CORNERS):
                    if (values := space.corner(rng)) is None:
                        break
                    faults = problem.violations(plan := space.plan(values))
                    assert not faults, f"The rows allow {shown(plan)}, but: {faults[0]}"

    def test_rows_are_not_too_tight(self) -> None:
        tried = 0
        for (problem, free), rng in zip(self._cases(), seeded(99), strict=False):
            space, wider = Space(problem), Space(free)
            for _ in range(_CORNERS):
                towards = wider.plan(np.asarray(wider.corner(rng)))
                inside = towards if (values := space.corner(rng)) is None else space.plan(values)
                for plan in accepted(problem, inside, towards):
                    tried += 1
                    assert space.holding(plan) is not None, (
                        f"violations() accepts {shown(plan)}, but the rows forbid it."
                    )
        assert tried, "No plan passes. Choose an instance that these scenarios can meet."

    def test_depends_on_the_distribution_only(self) -> None:
        for problem, _ in self._cases():
            again = attrs.evolve(problem, scenarios=restated(problem.scenarios))
            one, other = _optimum(problem), _optimum(again)
            assert one == other or abs(one - other) <= slack(min(one, other)), (
                f"Splitting a scenario moves the optimum from {one} to {other}. "
                "Weigh scenarios by their probability."
            )


def _optimum(problem: ep.Problem) -> float:
    try:
        return solved(problem).objective
    except ep.InfeasibleError:
        return np.inf


class ConstraintSuite(ConditionSuite):
    """Subclass as `Test...`, and set `constraint` and `sources`. A `Market` joins them."""

    constraint: ep.Constraint
    """An instance that binds for some plans in `scenarios`."""
    sources: Sequence[ep.Source] = ()
    """The sources that it names."""

    def scenarios(self, rng: np.random.Generator) -> ep.ScenarioSet:
        """As for `SourceSuite`."""
        return awkward(rng)

    def _cases(self) -> Iterator[tuple[ep.Problem, ep.Problem]]:
        has_market = any(isinstance(source, ep.Market) for source in self.sources)
        sources = [*self.sources, *([] if has_market else [ep.Market(120)])]
        free = [ep.Problem(self.scenarios(rng), sources, reliability=()) for rng in seeded(8)]
        return fitting(free, constraints=[self.constraint])

    def test_binds_somewhere(self) -> None:
        for (problem, free), rng in zip(self._cases(), seeded(99), strict=False):
            space = Space(free)
            corners = (np.asarray(space.corner(rng)) for _ in range(4 * _CORNERS))
            if any(problem.violations(space.plan(values)) for values in corners):
                return
        raise AssertionError("violations() accepts every plan. Choose an instance that binds.")
