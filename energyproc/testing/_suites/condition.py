"""The conformance suite for a constraint, and the tests that it shares with a rule's."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import energyproc as ep
from energyproc.testing._common import (
    SETTLEMENT,
    UNITS,
    Suite,
    awkward,
    fitting,
    seeded,
    slack,
    solved,
)
from energyproc.testing._plans import Space, accepted, patterns, restated, shown
from energyproc.testing._scenario_sets import (
    LARGE,
    finer,
    hourly,
    uneven,
    unusual,
    with_positive_prices,
)

_CORNERS = 5
_FEW_CORNERS = 3


class ConditionSuite(Suite):
    """Rows and `violations` must draw the same line between plans."""

    def _cases(self) -> Iterator[tuple[ep.Problem, ep.Problem]]:
        """Problems with the condition under test, each with the same problem without it."""
        raise NotImplementedError

    def test_rows_are_not_too_loose(self) -> None:
        for (problem, _), rng in zip(self._cases(), seeded(99), strict=False):
            for cuts in [True] if _is_large(problem) else [False, True]:
                space = Space(problem, cuts)
                for _ in range(_FEW_CORNERS if _is_large(problem) else _CORNERS):
                    if (values := space.corner(rng)) is None:
                        break
                    faults = problem.violations(plan := space.plan(values))
                    assert not faults, (
                        f"The rows allow {shown(plan)}, but: {faults[0]} {_setting(problem)}"
                    )

    def test_rows_are_not_too_tight(self) -> None:
        tried = 0
        for (problem, free), rng in zip(self._cases(), seeded(99), strict=False):
            space, wider = Space(problem, _is_large(problem)), _unsettled(free)
            plans: list[ep.Plan] = []
            for _ in range(_FEW_CORNERS if _is_large(problem) else _CORNERS):
                towards = wider.plan(np.asarray(wider.corner(rng)))
                inside = towards if (values := space.corner(rng)) is None else space.plan(values)
                plans += accepted(problem, inside, towards)
            for least, shaped in patterns(wider):
                plans += accepted(problem, least, shaped)
            for plan in plans:
                tried += 1
                assert space.holding(plan) is not None, (
                    f"violations() accepts {shown(plan)}, but the rows forbid it. "
                    + _setting(problem)
                )
        assert tried, "No plan passes. Choose an instance that these scenarios can meet."

    def test_depends_on_the_distribution_only(self) -> None:
        for problem, _ in self._cases():
            if _is_large(problem):
                continue
            again = attrs.evolve(problem, scenarios=restated(problem.scenarios))
            one, other = _optimum(problem), _optimum(again)
            assert one == other or abs(one - other) <= slack(min(one, other)), (
                f"Splitting a scenario moves the optimum from {one} to {other}. "
                "Weigh scenarios by their probability."
            )

    def test_step_length_changes_nothing(self) -> None:
        """The same world by the hour and by the quarter-hour allows the same plans."""
        for problem, _ in self._cases():
            if not problem.scenarios.intervals.is_dated:
                continue
            scenarios = with_positive_prices(problem.scenarios)  # or a store would cycle more
            coarse, fine = (
                attrs.evolve(problem, scenarios=s) for s in (scenarios, finer(scenarios))
            )
            for one, other in ((coarse, fine), (fine, coarse)):
                space, rng = Space(one, cuts=True), np.random.default_rng(0)
                for _ in range(_FEW_CORNERS):
                    if (values := space.corner(rng)) is None:
                        break
                    faults = other.violations(plan := space.plan(values))
                    assert not faults, (
                        f"The rows allow {shown(plan)} on {one.scenarios}. But in the same world "
                        f"as {other.scenarios}: {faults[0]} {UNITS}"
                    )


def _is_large(problem: ep.Problem) -> bool:
    """Whether it has so many intervals that only cuts solve it quickly."""
    return problem.scenarios.intervals.is_dated


def _unsettled(free: ep.Problem) -> Space:
    """The plans of a problem without conditions, which are the same with any settlement."""
    return Space(attrs.evolve(free, imbalance=None))


def _setting(problem: ep.Problem) -> str:
    """Where a fault showed, and what is likely to be forgotten there."""
    setting = f"This is on {problem.scenarios}."
    if problem.scenarios.intervals.is_dated:
        setting += " One side may count by the cell what the other counts by the interval."
    if problem.imbalance is not None:
        setting += " There is an Imbalance, whose settlement context.cost.linear leaves out."
    return setting


def _optimum(problem: ep.Problem) -> float:
    try:
        return solved(problem).objective
    except ep.InfeasibleError:
        return np.inf


class ConstraintSuite(ConditionSuite):
    """Tests that a constraint's rows and its `violations` allow the same plans.

    Subclass it under a name that starts with `Test`. Set `constraint` to an instance and `sources`
    to those that it refers to. The suite adds a `Market`.
    """

    constraint: ep.Constraint
    """An instance that binds for some plans in `scenarios`."""
    sources: Sequence[ep.Source] = ()
    """The sources that it names."""

    def scenarios(self, rng: np.random.Generator) -> ep.ScenarioSet:
        """Draw a scenario set to test on. The default is like that of `SourceSuite.scenarios`.

        Args:
            rng: The generator to draw from.
        """
        return awkward(rng)

    def _cases(self) -> Iterator[tuple[ep.Problem, ep.Problem]]:
        has_market = any(isinstance(source, ep.Market) for source in self.sources)
        sources = [*self.sources, *([] if has_market else [ep.Market(120)])]
        plain = [self.scenarios(rng) for rng in seeded(6)]
        settled = plain[:2]
        if type(self).scenarios is ConstraintSuite.scenarios:
            plain += [hourly(0), hourly(1, LARGE), *unusual()]
            settled = [uneven(6), uneven(7), hourly(2, 0.1)]
        free = [ep.Problem(each, sources, reliability=()) for each in plain]
        free += [
            ep.Problem(each, sources, reliability=(), imbalance=SETTLEMENT) for each in settled
        ]
        return fitting(free, constraints=[self.constraint])

    def test_binds_somewhere(self) -> None:
        for (problem, free), rng in zip(self._cases(), seeded(99), strict=False):
            space = _unsettled(free)
            corners = (np.asarray(space.corner(rng)) for _ in range(4 * _CORNERS))
            if any(problem.violations(space.plan(values)) for values in corners):
                return
        raise AssertionError("violations() accepts every plan. Choose an instance that binds.")
