"""The conformance suites catch components that are broken on purpose."""

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc import extend, testing
from energyproc.solvers.scip import Scip
from tests.test_plugins import plugin


def suite(kind, **settings):
    return type("Broken", (kind,), settings)()


@pytest.mark.parametrize(
    ("solve", "message"),
    [
        (lambda program, limits: Scip().solve(program.relaxed(), limits), "Not whole"),
        (
            lambda program, limits: attrs.evolve(
                r := Scip().solve(program, limits), bound=r.bound + 1
            ),
            "bound .* passes",
        ),
    ],
    ids=["ignores integrality", "overstates its bound"],
)
def test_a_dishonest_backend(solve, message):
    backend = type("Liar", (extend.Backend,), {"name": "liar", "solve": staticmethod(solve)})()
    with (
        ep.plugins.registered(plugin(energyproc_backends=lambda: [backend])),
        pytest.raises(AssertionError, match=message),
    ):
        suite(
            testing.BackendSuite, backend="liar"
        ).test_integers_are_whole_and_the_bound_is_honest()


class ConditionalMean(ep.CVaR):
    def compute(self, costs, probability):
        tail = costs >= ep.VaR(self.confidence).value(costs, probability)
        return np.average(costs[tail], weights=probability[tail])


def test_cvar_as_a_conditional_mean():
    with pytest.raises(
        (AssertionError, ep.EnergyprocError), match=r"tangent|verified plan|lowering"
    ):
        suite(
            testing.RiskMeasureSuite, measure=ConditionalMean(0.7)
        ).test_lowering_matches_the_value()


def test_a_false_claim_to_an_axiom():
    measure = type("Claimant", (ep.StandardDeviation,), {"axioms": extend.COHERENT})()
    with pytest.raises(AssertionError, match="Adding"):
        suite(testing.RiskMeasureSuite, measure=measure).test_translation_invariant()


def test_a_joint_rule_that_is_really_individual():
    broken = suite(testing.ReliabilitySuite, rule=ep.IndividualChance(0.75), joint_level=0.75)
    with pytest.raises(AssertionError, match="All cells at once"):
        broken.test_keeps_its_promise()


def test_a_source_whose_evaluation_omits_its_fee():
    class Forgetful(ep.Contract):
        def charge(self, decision, scenarios):
            return super().charge(decision, scenarios) - self.fixed_cost * decision.signed

    broken = suite(testing.SourceSuite, source=Forgetful("A", 40, max_volume=50, fixed_cost=9))
    with pytest.raises(AssertionError, match="The cost is"):
        broken.test_evaluation_matches_the_lowering()


def test_brute_force_refuses_what_it_does_not_know():
    with pytest.raises(ep.InputError, match="paper's model"):
        testing.brute_force(attrs.evolve(ep.cases.unical(2), risk=ep.VaR(0.5)))
