"""Terms by the interval, mixed with the others, against a written-out model."""

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import energyproc as ep
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import Library
from energyproc.domain.scenarios.scenario_set import from_traces
from energyproc.domain.time.steps import Steps
from energyproc.lowering.chance.boxes import Boxes
from energyproc.solving.lowered import Lowered
from tests.helpers import near, optimum, problem
from tests.solving import written_out

TARIFF = ep.Tariff("own", [ep.TariffRule("early", hours=range(13)), ep.TariffRule("late")])
MARCH = ep.Horizon.monthly("2027-03", 1, TARIFF, "Europe/Berlin")
TIMES = pd.date_range("2027-03", periods=743, freq="h", tz="Europe/Berlin")
CELL = (TIMES.hour >= 13) * 1
HALF = 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.6)

one_of = st.sampled_from
prices = one_of([45.0, 55.0, 70.0]) | st.builds(
    ep.Indexed,
    one_of([-4, 3]),
    one_of([None, 65]),
    one_of([None, 25]),
    one_of(["cell", "interval"]),
)
fees = one_of([0, 900])
tolerances = st.none() | st.builds(ep.Tolerance, one_of([500, 900]), fee=one_of([0, 4]))
OFFERS = [
    st.builds(
        ep.Contract,
        st.just("C"),
        prices,
        min_volume=one_of([0, 60]),
        max_volume=st.just(250),
        fixed_cost=fees,
    ),
    st.builds(
        ep.Forward,
        st.just("F"),
        prices,
        max_mw=st.just(2),
        min_mw=one_of([0, 0.5]),
        profile=one_of(["base", "peak"]),
        delivery=one_of([None, "2027-Q1"]),
    ),
    st.builds(ep.PPA, st.just("P"), prices, output=st.just("solar"), min_share=one_of([0, 0.4])),
    st.builds(
        ep.PPA,
        st.just("Q"),
        prices,
        output=st.just("solar"),
        curtail_below=one_of([0, 20]),
        pay_curtailed=st.booleans(),
    ),
    st.builds(ep.FullSupply, st.just("S"), prices, fees, one_of([0, 0.3, 1]), tolerance=tolerances),
    st.builds(ep.FullSupply, st.just("T"), prices, fees, one_of([0, 0.5]), one_of([0.5, 0.8])),
    st.just(ep.Market(600)),
]


def hours(seed, size=3, exports=False):
    rng = np.random.default_rng(seed)
    sun = np.sin(np.pi * (TIMES.hour.to_numpy() - 7) / 11).clip(0)
    demand, price, solar = rng.uniform(0.6, 1.4, (3, size, 743)) * rng.uniform(
        0.6, 1.4, (3, size, 1)
    )
    data = {
        "demand": demand - exports * sun * solar,
        "price": 70 * price - 60 * sun * solar,
        "solar": 2 * sun * solar,
    }
    demand, price, solar = (pd.DataFrame(values.T, TIMES) for values in data.values())
    weights = rng.dirichlet(np.ones(size))
    return data, ep.ScenarioSet.from_series(MARCH, demand, price, None, weights, {"solar": solar})


@st.composite
def cases(draw):
    data, scenarios = hours(draw(st.integers(0, 999)), exports=draw(st.booleans()))
    sources = [draw(OFFERS[i]) for i in draw(st.sets(st.integers(0, 6), min_size=2, max_size=4))]
    named = [source.name for source in sources[:2]]
    rules = [
        ep.MaxContracts(1),
        ep.Share(named, at_most=0.6, of="demand"),
        ep.Matching(named, 0.35),
    ]
    return data, ep.Problem(
        scenarios,
        sources,
        draw(st.lists(one_of(rules), max_size=1)),
        draw(one_of([None, ep.JointChance(0.6), ep.JointChance(1)])),
        HALF,
        draw(one_of([ep.Imbalance(0, 0), ep.Imbalance(0.1, 0.3), ep.Imbalance(0.5, 0)])),
    )


@given(cases())
def test_the_optimum_is_that_of_the_written_out_model(drawn):
    data, case = drawn
    assert optimum(case) == near(written_out.optimum(case, TIMES, CELL, data))


BOOKS = [
    [ep.Held(ep.Forward(f"held {mw}", 48, max_mw=1), mw) for mw in (0.1, 0.7)],
    [ep.Held(ep.FullSupply(f"held {part}", 61, min_share=0), part) for part in (0.1, 0.2, 0.7)],
    [ep.Held(ep.FullSupply("held", 61, 300))],
    [ep.Held(ep.PPA("held", 30, output="solar"), 0.7)],
]


@given(cases(), one_of(BOOKS))
def test_so_it_is_beside_what_is_held(drawn, book):
    data, case = drawn
    case = attrs.evolve(case, sources=[*book, *case.sources])
    assert optimum(case) == near(written_out.optimum(case, TIMES, CELL, data))


@settings(max_examples=max(25, settings().max_examples // 2))
@given(cases(), one_of(OFFERS[1:6]).flatmap(lambda offers: offers))
def test_so_it_is_when_planned_again(drawn, offer):
    data, case = drawn
    sized = [source for source in case.sources if source.name not in ("C", "market")]
    case = attrs.evolve(case, sources=[*sized, ep.Market(900)], constraints=())
    later = case.replan(case.solve().plan, "2027-03", offers=attrs.evolve(offer, name="new"))
    assert optimum(later) == near(written_out.optimum(later, TIMES, CELL, data))


MIXED = ep.Problem(
    hours(1, 4)[1],
    [
        ep.Forward("F", 50, max_mw=2, profile="peak"),
        ep.PPA("P", 30, output="solar", curtail_below=0),
        ep.FullSupply("S", 62, min_share=0, max_share=0.7),
        ep.Market(600),
    ],
    imbalance=ep.Imbalance(0.3, 0.3),
    risk=HALF,
)


@pytest.mark.parametrize(
    "parts",
    [
        *(
            {"risk": ep.Expectation() + m}
            for m in (
                ep.VaR(0.6),
                ep.WorstCase(),
                ep.ExpectedExcess(4e4),
                ep.MeanSemideviation(0.5),
                1e4 * ep.ShortfallProbability(4e4),
            )
        ),
        *(
            {"reliability": r}
            for r in (ep.IndividualChance(0.7), ep.ExpectedDemand(), ep.UnservedEnergy(9))
        ),
    ],
    ids=repr,
)
def test_cuts_and_rows_agree_for_every_measure_and_rule(parts):
    case = attrs.evolve(MIXED, **parts)
    assert optimum(case) == near(optimum(case, cuts=False))


def test_backends_agree(backend):
    assert MIXED.solve(backend, 1e-6).objective == near(optimum(MIXED))


def test_one_price_for_both_sides_suits_any_measure():
    case = attrs.evolve(
        MIXED, imbalance=ep.Imbalance(0, 0), risk=ep.Expectation() + ep.StandardDeviation()
    )
    assert case.solve().status == "optimal"


@settings(max_examples=25)
@given(
    st.integers(0, 999),
    one_of([0, 0.3, 1]),
    one_of([0, -4]),
    one_of([ep.JointChance, ep.IndividualChance]),
)
def test_scaled_cover_equals_the_big_m_form(seed, least, lowest, kind):
    rng = np.random.default_rng(seed)
    sources = [
        ep.FullSupply("S", rng.uniform(4, 9), 2, least, max(least, 0.8)),
        ep.Contract("C", 4, max_volume=6),
        ep.Market(9),
    ]
    parts = {"sources": sources, "reliability": kind(0.7), "risk": HALF}
    case = problem(
        rng.integers(lowest, 20, (7, 3)),
        rng.integers(1, 9, (7, 3)),
        rng.dirichlet(np.ones(7)),
        **parts,
    )
    assert not any(isinstance(refiner, Boxes) for refiner in Lowered(case, True).refiners)
    # A PPA on the load delivers the same, and is not known to follow it.
    ppa = ep.PPA(
        "S",
        sources[0].price,
        output="load",
        fixed_cost=2,
        min_share=least,
        max_share=max(least, 0.8),
    )
    loaded = attrs.evolve(case.scenarios, series={"load": case.scenarios.demand.clip(0)})
    expected = optimum(
        attrs.evolve(case, scenarios=loaded, sources=[ppa, *sources[1:]]), cuts=False
    )
    assert (optimum(case), optimum(case, cuts=False)) == near((expected, expected))


@given(st.integers(0, 999), one_of([0, 1]))
def test_cells_that_one_forward_fills_are_merged_exactly(seed, has_supplier):
    rng = np.random.default_rng(seed)
    horizon = ep.Horizon(["P", "Q"], ["A", "B"], hours=rng.integers(1, 9, (2, 2)))
    scenarios = ep.ScenarioSet(
        horizon, rng.integers(0, 30, (8, 2, 2)), 5, None, rng.dirichlet(np.ones(8))
    )
    sources = [ep.Forward("base", 4, max_mw=40), ep.Forward("P", 3, max_mw=5, delivery="P")]
    sources += [ep.FullSupply("S", 9, min_share=0, max_share=0.6)] * has_supplier
    merged, printed = (
        ep.Problem(scenarios, sources, (), ep.JointChance(0.6, f)) for f in ("auto", "bigm")
    )
    assert optimum(merged) == near(optimum(printed))


@pytest.mark.parametrize("most", [10, 10**9], ids=["worked out when read", "kept"])
def test_a_library_of_shapes_equals_its_written_out_scenarios(most, monkeypatch):
    monkeypatch.setattr(trace, "MOST_VALUES", most)
    rng, steps = np.random.default_rng(0), Steps.of(MARCH._calendar)
    pick, every = rng.integers(0, 3, 450), np.arange(450)
    traces = {
        name: trace.shaped(steps, Library(values[:, steps.order], pick))
        * rng.uniform(0.5, 2, (450, 1, 2))
        for name, values in zip(
            ("demand", "buy_price", "solar"), hours(0, exports=True)[0].values(), strict=True
        )
    }
    demand, price, solar = (
        pd.DataFrame(steps.in_time(trace.rows(t, every)).T, TIMES) for t in traces.values()
    )
    dense = ep.ScenarioSet.from_series(MARCH, demand, price, series={"solar": solar})
    offer = ep.PPA(
        "Q", ep.Indexed(-9, 40, per="interval"), output="solar", curtail_below=20, max_share=0.2
    )
    case = attrs.evolve(
        MIXED, scenarios=from_traces(MARCH, traces), sources=[*MIXED.sources, offer]
    )
    solution = case.solve(gap=1e-3)
    np.testing.assert_allclose(
        solution.costs, case.evaluate(solution.plan, dense).costs, rtol=1e-10
    )


@pytest.mark.parametrize(
    ("kinds", "size", "shapes"), [(3, 60, 1), (3, 500, 2), (5, 5, 1), (1, 9, 1)]
)
def test_sums_where_a_gap_is_positive_equal_plain_numpy(kinds, size, shapes):
    rng, steps = np.random.default_rng(0), Steps.of(MARCH._calendar)
    pick, every = rng.integers(0, kinds, size), np.arange(size)

    def drawn():  # with ties, and with slopes of both signs and of zero
        library = Library(rng.integers(-4, 5, (kinds, 743)) + 0.0, pick)
        return trace.shaped(steps, library) * rng.integers(-2, 3, (size, 1, 2))

    gap, paid = sum(drawn() for _ in range(shapes)) + rng.integers(-9, 9, (size, 1, 2)), drawn() + 1
    expected = steps.by_cell(trace.rows(paid, every) * (trace.rows(gap, every) > 0))
    np.testing.assert_allclose(paid.total(where=gap)[:, 0], expected, atol=1e-9)
