"""The conformance suite for a risk measure."""

from collections.abc import Iterator
from itertools import cycle, product

import attrs
import numpy as np
import pytest
from hypothesis import given, strategies as st

import energyproc as ep
from energyproc._arrays import Array
from energyproc.domain.risk.base import COHERENT
from energyproc.testing._common import Suite, quick, seeded, slack, solved
from energyproc.testing._scenario_sets import hourly, unusual, written_out
from energyproc.testing.strategies import cost_distributions

_Distribution = tuple[Array, Array]
_SCALES = ((20.0, 10.0), (-100.0, 20.0), (-200.0, 10.0), (0.0, 1e3))
_STEPS = (0.5, -0.5, 0.02, -0.02)


@st.composite
def _pairs(draw: st.DrawFn) -> tuple[Array, Array, Array]:
    costs, probability = draw(cost_distributions())
    other = draw(st.lists(st.integers(-4, 4), min_size=len(costs), max_size=len(costs)))
    return costs, np.array(other) * max(np.abs(costs).max(), 1) / 4, probability


class RiskMeasureSuite(Suite):
    """Tests that a risk measure is solved exactly, and meets each axiom that it claims.

    Subclass it under a name that starts with `Test`. Set `measure` to an instance.
    """

    measure: ep.RiskMeasure
    """An instance. Costs in the solved problems are about 50 to 150."""

    def _claims(self, axiom: str) -> None:
        if axiom not in self.measure.axioms:
            pytest.skip(f"The measure does not claim to be {axiom}.")

    def test_axioms_are_known(self) -> None:
        unknown = set(self.measure.axioms) - COHERENT
        assert not unknown, f"{unknown} is not among {sorted(COHERENT)}."

    @quick
    @given(cost_distributions())
    def test_depends_on_the_distribution_only(self, distribution: _Distribution) -> None:
        costs, probability = distribution
        value = self.measure.value(costs, probability)
        assert np.isfinite(value), f"The value is {value}."
        split = self.measure.value(
            np.tile(costs[::-1], 2), np.outer([0.3, 0.7], probability[::-1]).ravel()
        )
        assert abs(split - value) <= slack(*costs), f"Splitting scenarios makes {value} {split}."

    @quick
    @given(_pairs())
    def test_monotone(self, pair: tuple[Array, Array, Array]) -> None:
        self._claims("monotone")
        costs, change, probability = pair
        low, high = (self.measure.value(c, probability) for c in (costs, costs + np.abs(change)))
        assert low <= high + slack(*costs), f"Higher costs lower it from {low} to {high}."

    @quick
    @given(_pairs())
    def test_convex(self, pair: tuple[Array, Array, Array]) -> None:
        self._claims("convex")
        costs, change, probability = pair
        low, mid, high = (self.measure.value(costs + k * change, probability) for k in (-1, 0, 1))
        assert mid <= (low + high) / 2 + slack(*costs), f"{mid} lies above {low} and {high}'s mean."

    @quick
    @given(cost_distributions(), st.sampled_from((1.0, -30.0, 1e6)))
    def test_translation_invariant(self, distribution: _Distribution, shift: float) -> None:
        self._claims("translation_invariant")
        costs, probability = distribution
        moved = self.measure.value(costs + shift, probability) - self.measure.value(*distribution)
        assert abs(moved - shift) <= slack(shift, *costs), f"Adding {shift} adds {moved}."

    @quick
    @given(cost_distributions(), st.sampled_from((2.0, 0.01, 1e3)))
    def test_positively_homogeneous(self, distribution: _Distribution, factor: float) -> None:
        self._claims("positively_homogeneous")
        costs, probability = distribution
        scaled = self.measure.value(factor * costs, probability)
        value = self.measure.value(*distribution)
        assert abs(scaled - factor * value) <= slack(*factor * costs), f"{value} becomes {scaled}."

    @quick
    @given(_pairs())
    def test_subgradient_gives_a_tangent(self, pair: tuple[Array, Array, Array]) -> None:
        if type(self.measure).subgradient is ep.RiskMeasure.subgradient:
            pytest.skip("The measure has no subgradient.")
        costs, change, probability = (array[pair[2] > 0] for array in pair)
        value = self.measure.value(costs, probability)
        slopes = self.measure.subgradient(costs, probability)
        for step in (1, -1, 1e-2, -1e-2):
            tangent = value + step * slopes @ change
            real = self.measure.value(costs + step * change, probability)
            assert tangent <= real + slack(*costs), (
                f"subgradient at {costs}, with probabilities {probability}, gives a tangent of "
                f"{tangent} at {costs + step * change}, above the value {real}. Check that each "
                "entry includes its scenario's probability."
            )

    def test_lowering_matches_the_value(self) -> None:
        """Exactly 10 MWh come from two suppliers, so every plan is one number and can be tried."""
        for rng, cuts in product(list(seeded(4)), (True, False)):
            prices = rng.integers(2, 16, 5).astype(float) - rng.choice([0, 0, 20])
            probability = rng.dirichlet(np.ones(5)) if rng.random() < 0.5 else None
            horizon = ep.Horizon(["P"], ["B"])
            fixed = prices.mean() + 1
            most = rng.choice([0, 6, 10])
            problem = ep.Problem(
                ep.ScenarioSet(horizon, 10, prices[:, None, None], None, probability),
                [ep.Contract("fixed", fixed, max_volume=most), ep.Market(10)],
                [ep.VolumeLimit(["fixed", "market"], 10)],
                ep.JointChance(1),
                self.measure,
            )
            solution = solved(problem, cuts)
            best = min(
                self.measure.value(volume * fixed + (10 - volume) * prices, probability)
                for volume in np.linspace(0, most, 41)
            )
            assert solution.objective <= best + slack(best), f"{solution} loses to {best}."

    def _spreads(self) -> Iterator[tuple[Array, Array]]:
        """Costs about the usual ones, then below zero, tied and large, of unequal probability."""
        for rng, (shift, unit) in zip(seeded(12), cycle(_SCALES)):
            size = rng.integers(3, 9)
            yield shift + unit * rng.integers(0, 16, size), rng.dirichlet(np.ones(size))

    def test_holds_on_unequal_probabilities(self) -> None:
        """Each claim again, where rare scenarios and the usual costs make the measure bind."""
        for costs, probability in self._spreads():
            value = self.measure.value(costs, probability)
            split = self.measure.value(
                np.append(costs[::-1], costs[0]),
                np.append(probability[:0:-1], [probability[0] / 2] * 2),
            )
            assert abs(split - value) <= slack(*costs), (
                f"Splitting scenarios makes {value} {split}."
            )
            arguments = costs.copy(), probability.copy()
            self.measure.compute(*arguments)
            if type(self.measure).subgradient is not ep.RiskMeasure.subgradient:
                slopes = self.measure.subgradient(*arguments)
                for step in np.vstack([np.eye(len(costs)) * k * np.ptp(costs) for k in _STEPS]):
                    real = self.measure.value(costs + step, probability)
                    assert value + slopes @ step <= real + slack(*costs), (
                        f"subgradient at {costs}, with probabilities {probability}, gives a "
                        f"tangent above the value at {costs + step}."
                    )
            assert np.array_equal(arguments, (costs, probability)), "It changes its arguments."

    def test_lowering_values_a_fixed_plan(self) -> None:
        """With no choice left, the model's optimum is the measure itself: no more and no less."""
        horizon = ep.Horizon(["P1", "P2"], ["B"])
        for (costs, probability), cuts in product(list(self._spreads()), (True, False)):
            prices = costs[:, None, None] * np.array([[0.3], [0.7]])
            scenarios = ep.ScenarioSet(horizon, 1, prices, None, probability)
            solved(ep.Problem(scenarios, ep.Market(1), (), ep.JointChance(1), self.measure), cuts)

    def test_lowering_on_unusual_sets(self) -> None:
        """On more periods, on a product of scenarios, and with one that cannot happen."""
        for each, cuts in product(unusual(), (True, False)):
            scenarios = each.scaled(1, 0.04 / each.demand[0].size)
            sources = [ep.Contract("fixed", 50, max_volume=0.3), ep.Market(5)]
            problem = ep.Problem(scenarios, sources, (), ep.JointChance(1), self.measure)
            again = attrs.evolve(problem, scenarios=written_out(scenarios.possible()))
            one, other = solved(problem, cuts).objective, solved(again, cuts).objective
            assert abs(one - other) <= slack(one), f"Written out, {each} makes {one} {other}."

    def test_lowering_sees_a_settlement(self) -> None:
        """Half of the scenarios are short, so the cost has a kink that the rows must follow."""
        self._claims("monotone")
        horizon, market = ep.Horizon(["P"], ["B"]), ep.Market(10)
        for rng, cuts in product(list(seeded(3)), (True, False)):
            demand, prices = rng.uniform(5, 15, (2, 6, 1, 1))
            scenarios = ep.ScenarioSet(horizon, demand, prices, None, rng.dirichlet(np.ones(6)))
            solved(ep.Problem(scenarios, market, (), None, self.measure, ep.Imbalance(1, 1)), cuts)

    def test_lowering_sees_intervals(self) -> None:
        """On hours in unequal cells, which are settled one by one if the measure is monotone."""
        scenarios = hourly(0, 0.0015)
        sources = [ep.Contract("fixed", 50, max_volume=0.5), ep.Market(2)]
        solved(ep.Problem(scenarios, sources, (), ep.JointChance(1), self.measure))
        if "monotone" in self.measure.axioms:
            solved(ep.Problem(scenarios, sources, (), None, self.measure, ep.Imbalance(0.5, 0.5)))
