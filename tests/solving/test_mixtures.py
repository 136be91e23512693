"""Random mixtures of all components, against numpy and against each other's routes."""

from contextlib import suppress

import attrs
import numpy as np
from hypothesis import find, given, settings, strategies as st
from hypothesis.errors import NoSuchExample

import energyproc as ep
from energyproc.domain.value import Term
from energyproc.extend import Charge, Plant
from energyproc.testing import strategies
from tests.helpers import near, optimum

MONOTONE = [
    ep.Expectation(),
    ep.CVaR(0.6),
    ep.VaR(0.6),
    ep.WorstCase(),
    ep.MeanSemideviation(0.5),
    ep.ExpectedExcess(30),
    50 * ep.ShortfallProbability(30),
]
OTHERS = [ep.StandardDeviation(), ep.MeanSemideviation(3)]


def some(options, least=0, most=2):
    return st.lists(st.sampled_from(options), min_size=least, max_size=most, unique_by=id)


def mixtures():
    return small_whole_numbers() | strategies.tenders()


@st.composite
def small_whole_numbers(draw):
    """Ties and kinks are common in these."""
    scenarios = draw(strategies.scenario_sets(max_size=5))
    price = draw(st.integers(1, 8))
    offers = [
        ep.Contract("band", price, min_volume=1, max_volume=6, fixed_cost=3, max_total=9),
        ep.Contract("top", 3, max_volume=8, min_total=7, take_or_pay=2, delivery="B1"),
        ep.Contract("index", ep.Indexed(1, cap=6, floor=2), max_volume=5, min_total=2),
        ep.Forward("base", 9 - price, max_mw=6, lot=2),
        ep.Forward("peak", 4, min_mw=1, max_mw=5, fixed_cost=1, delivery=["B1"]),
        ep.PPA("sun", draw(st.integers(0, 5)), output="output", min_share=0.2, fixed_cost=1),
        ep.SelfProducer("chp", 4, price, max_total=6),
        ep.SelfProducer("diesel", 3, 7),
    ]
    sources = draw(some(offers, 1, 4))
    signable = [s.name for s in sources if not s.own_production]
    imbalance = draw(st.sampled_from([None, ep.Imbalance(0.5, 0.25)]))
    measures = MONOTONE if imbalance else MONOTONE + OTHERS
    first = scenarios.horizon.periods[0]
    measures = [*measures, ep.During(first, measures[1]), ep.Discounted(measures[-1], 0.5)]
    if scenarios.demand.sum(axis=(1, 2)).min() > 0:
        measures.append(ep.PerMWh(ep.Discounted(ep.Expectation() + ep.CVaR(0.5), 0.5)))
    constraints = [
        ep.MaxContracts(1),
        ep.Share(sources[0].name, at_least=0.2, at_most=0.7),
        ep.VolumeLimit([s.name for s in sources], 10),
        ep.RiskLimit(draw(st.sampled_from(measures)), draw(st.sampled_from([5, 25, 60, 120]))),
        *([ep.Required(signable[0])] if signable else []),
        *([ep.Exclusive(signable)] if len(signable) > 1 else []),
    ]
    level = draw(strategies.levels(scenarios.probability))
    rules = [
        ep.JointChance(level),
        ep.IndividualChance(level),
        ep.IndividualChance(0.5, bonferroni=True),
        ep.ExpectedDemand(),
        ep.UnservedEnergy(1.5),
    ]
    open_market = scenarios.buy_price.min() > 0 and not imbalance and draw(st.booleans())
    return ep.Problem(
        scenarios,
        [*sources, ep.Market(None if open_market else 15)],
        draw(some(constraints)),
        draw(some(rules, 0 if imbalance else 1)),
        sum(draw(some(measures, 1))) + (0.1 * ep.Expectation() if open_market else 0 * ep.VaR(1)),
        imbalance,
    )


def sampled_plans(problem, around, rng):
    """Plans that mix the optimum's decisions with random ones."""
    horizon = problem.scenarios.horizon
    for _ in range(40):
        decisions = dict(around.decisions)
        for source in problem.sources:
            old, signed = around.decisions[source.name], bool(rng.random() < 0.7)
            volume = np.maximum(old.volume + rng.integers(-2, 3, horizon.shape) * rng.random(), 0)
            if rng.random() < 0.5 or source.is_held or isinstance(source, ep.FullSupply):
                decisions[source.name] = old
            elif isinstance(source, ep.Forward | ep.PPA):
                size = signed * (
                    source.lot * rng.integers(4) if getattr(source, "lot", None) else rng.random()
                )
                mean = problem.scenarios.grid.axes.mean(source.profile(problem.scenarios))
                decisions[source.name] = ep.Decision(
                    size * mean, signed, values={source.size_name: size}
                )
            elif isinstance(source, ep.Contract):
                decisions[source.name] = ep.Decision(
                    signed * np.clip(volume, *source.band(horizon)), signed
                )
            else:
                decisions[source.name] = attrs.evolve(old, volume=volume)
        yield ep.Plan(horizon, decisions)


@given(mixtures())
def test_the_optimum_is_proved_and_no_sampled_plan_beats_it(problem):
    cost = optimum(problem)
    assert optimum(problem, cuts=False) == near(cost)
    if cost < np.inf:
        rough = problem.solve(gap=0.02)  # only at such a gap does the search work with a cutoff
        assert rough.bound <= cost + 2e-6 * max(1, abs(cost))
        best = problem.solve(gap=1e-8).plan
        for plan in sampled_plans(problem, best, np.random.default_rng(0)):
            if not problem.violations(plan):
                assert problem.evaluate(plan).risk(problem.risk) >= cost - 1e-5 * max(1, abs(cost))


@given(problem=mixtures())
def test_backends_agree(problem, backend):
    assert optimum(problem, backend) == near(optimum(problem))


def classes_in(value):
    if isinstance(value, list | tuple):
        return set().union(*map(classes_in, value))
    if not attrs.has(type(value)) or isinstance(value, ep.ScenarioSet):
        return set()
    return {type(value)} | classes_in(attrs.astuple(value, recurse=False))


def test_tenders_reach_every_built_in_component():
    kinds = (ep.Source, ep.Constraint, ep.ReliabilityRule, ep.RiskMeasure, Plant, Charge, Term)
    public = [getattr(ep, name) for name in ep.__all__]
    wanted = {each for each in public if isinstance(each, type) and issubclass(each, kinds)}
    wanted = (wanted - {*kinds, ep.Quote}) | {ep.Imbalance, ep.Site}
    reached, worlds = set(), set()

    def completes(problem):
        reached.update(classes_in(problem))
        is_product = problem.scenarios.grid.buy_price.shape[1] > 1
        worlds.add((problem.scenarios.intervals.is_dated, is_product))
        return wanted <= reached and len(worlds) == 3

    with suppress(NoSuchExample):  # the lines below say what was never drawn
        search = settings(max_examples=2000, phases=["generate"])
        find(strategies.tenders(scenarios=(4, 4)), completes, settings=search)
    assert wanted - reached == set()
    assert worlds == {(True, False), (False, False), (False, True)}
