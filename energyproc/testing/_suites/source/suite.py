"""The conformance suite for a source."""

from collections.abc import Iterator

import attrs
import numpy as np

import energyproc as ep
from energyproc._arrays import Array
from energyproc.testing._common import SETTLEMENT, Suite, awkward, fitting, seeded, slack, solved
from energyproc.testing._plans import Space, accepted, blend, compare, nothing_of, restated, shown
from energyproc.testing._scenario_sets import LARGE, hourly, uneven, unusual
from energyproc.testing._suites.source import answers, delivery, foresight, units
from energyproc.testing._suites.source.trials import Trial, backup_for, trials

_CORNERS = 4


class SourceSuite(Suite):
    """Tests that a source's lowering and its numpy methods describe the same source.

    Subclass it under a name that starts with `Test`. Set `source` to an instance. Override
    `scenarios` if it needs other data.
    """

    source: ep.Source
    """An instance that fits `scenarios`."""

    def scenarios(self, rng: np.random.Generator) -> ep.ScenarioSet:
        """Draw a scenario set to test on.

        The default is Jan and Feb by F1 and F2, with 10 hours a cell, demand up to 100 MWh, and a
        series `"output"`. The suite then also draws such sets with unequal cells, and by the hour.
        An override should return sets with intervals too, so that the tests of those can run.

        Args:
            rng: The generator to draw from.
        """
        return awkward(rng)

    @property
    def _has_own_scenarios(self) -> bool:
        return type(self).scenarios is not SourceSuite.scenarios

    def _problems(self) -> Iterator[tuple[ep.Problem, np.random.Generator]]:
        backup = backup_for(self.source)
        risk = 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.6)
        sets = [self.scenarios(rng) for rng in seeded(6)]
        cases = [(each, SETTLEMENT if each.intervals.is_dated else None) for each in sets]
        if self._has_own_scenarios:
            cases += [(sets[0], SETTLEMENT)]
        else:
            cases += [(each, SETTLEMENT) for each in (*map(hourly, range(2)), uneven(0))]
            cases += [(each, None) for each in unusual()]
        plain = [
            ep.Problem(scenarios, backup, (), ep.JointChance(0.8), risk, imbalance)
            for scenarios, imbalance in cases
        ]
        problems = (problem for problem, _ in fitting(plain, sources=[self.source, backup]))
        return zip(problems, seeded(len(plain)), strict=False)

    def _sets(self) -> list[ep.ScenarioSet]:
        if self._has_own_scenarios:
            return [self.scenarios(rng) for rng in seeded(3)]
        return [uneven(0), uneven(1), hourly(0), hourly(1, LARGE), *unusual()]

    def _trials(self) -> Iterator[Trial]:
        return trials(self.source, self._sets())

    def _narrowed_trials(self) -> Iterator[Trial]:
        """Of the source as it is, and with shorter deliveries."""
        for scenarios in self._sets()[::2]:
            for source in delivery.narrowed(self.source, scenarios.horizon):
                yield from trials(source, [scenarios])

    def _corners(self) -> Iterator[tuple[ep.Problem, Space, Array, np.random.Generator]]:
        for problem, rng in self._problems():
            free = attrs.evolve(problem, reliability=(), risk=ep.Expectation())
            space = Space(free, cuts=problem.scenarios.intervals.is_dated)
            for _ in range(_CORNERS):
                values = space.corner(rng)
                assert values is not None, "The source's own rows allow no plan."
                yield free, space, values, rng

    def test_evaluation_matches_the_lowering(self) -> None:
        """At the cheapest way to take randomly valued volumes, numpy and the model must agree."""
        for problem, space, values, _ in self._corners():
            faults = problem.violations(plan := space.plan(values))
            assert not faults, f"The lowering allows what violations() refuses: {faults}"
            compare(problem.evaluate(plan), space, values)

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
                    compare(problem.evaluate(plan), space, held)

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
            assert np.allclose(one.expected_open_position, other.expected_open_position), (
                f"The supply moves. {advice}"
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

    def test_step_length_changes_nothing(self) -> None:
        """The same world by the hour and by the quarter-hour delivers and costs the same."""
        for trial in self._trials():
            units.check_step(trial)

    def test_cells_and_intervals_agree(self) -> None:
        """Where nothing varies within a cell, it is no matter whether the set has intervals."""
        for trial in self._trials():
            units.check_cells(trial)

    def test_a_megawatt_follows_the_hours(self) -> None:
        """A size named `"mw"` gives twice the MWh in a cell that is twice as long."""
        for trial in self._trials():
            units.check_megawatts(trial)

    def test_intervals_add_up_to_cells(self) -> None:
        """`delivered_by_interval` sums to `delivered`, and is what the lowering's flows say."""
        for trial in self._trials():
            units.check_intervals(trial)

    def test_a_product_is_like_its_pairs(self) -> None:
        """`ScenarioSet.product` gives what the same scenarios give when written out."""
        for trial in self._trials():
            units.check_product(trial)

    def test_keeps_within_its_delivery(self) -> None:
        """No energy, fixed price or bill falls outside its delivery."""
        for trial in self._narrowed_trials():
            delivery.check_nothing_outside(trial)

    def test_prices_outside_its_delivery_change_nothing(self) -> None:
        for trial in self._narrowed_trials():
            delivery.check_prices_outside(trial)

    def test_volumes_outside_its_delivery_change_nothing(self) -> None:
        """Neither the demand there nor the series count."""
        for trial in self._narrowed_trials():
            delivery.check_volumes_outside(trial)

    def test_starting_at_drops_only_the_past(self) -> None:
        for trial in self._trials():
            delivery.check_later_start(trial)

    def test_an_offer_that_is_left_costs_nothing(self) -> None:
        for trial in self._trials():
            answers.check_unsigned(trial)

    def test_charge_by_period_adds_up(self) -> None:
        """It sums to `charge`, and equals the lowering's `cost_by_period`."""
        for trial in self._trials():
            answers.check_periods_add_up(trial)

    def test_each_period_pays_for_itself(self) -> None:
        """A period is not billed for later prices or volumes, nor left unbilled for its own."""
        for trial in self._trials():
            answers.check_dates(trial)

    def test_does_not_see_the_future(self) -> None:
        """Changing what comes after a period changes nothing that is delivered by then."""
        for trial in self._trials():
            foresight.check_future(trial)

    def test_order_of_scenarios_changes_no_bill(self) -> None:
        for trial in self._trials():
            foresight.check_order(trial)

    def test_fixed_price_volume_matches_the_charge(self) -> None:
        """It is the MWh on which a rise of the market costs the buyer nothing."""
        for trial in self._trials():
            answers.check_fixed_volume(trial)

    def test_repriced_adds_the_amount(self) -> None:
        """`repriced` adds the amount to each MWh, and changes no other term."""
        for trial in self._trials():
            answers.check_repriced(trial)


def _beyond(
    decision: ep.Decision, signed: object, rng: np.random.Generator
) -> Iterator[ep.Decision]:
    """Decisions that are larger, smaller, signed otherwise, or different in one cell."""
    yield from (blend(nothing_of(decision), decision, factor) for factor in (3, 0.1))
    if signed is not None:
        yield attrs.evolve(decision, signed=not decision.signed)
    if not decision.values:  # otherwise the volumes follow from them
        rising = np.linspace(0, 1, len(decision.volume))[:, None] * decision.volume.max(axis=0)
        yield from (attrs.evolve(decision, volume=volume) for volume in (rising, rising[::-1]))
        for cell in rng.permutation(decision.volume.size)[:2]:
            volume = decision.volume.copy()
            volume.flat[cell] += rng.choice([-1, 1, 1]) * max(10, np.abs(volume).max())
            yield attrs.evolve(decision, volume=volume)
