import attrs
import numpy as np
import pytest
from hypothesis import assume, given, strategies as st

import energyproc as ep
from energyproc.extend import Shaped
from energyproc.studies.markups import dearer
from tests.domain.plans.test_replanning import COVER, Toll, lower_toll, winter
from tests.helpers import near, optimum, problem
from tests.solving.test_mixtures import small_whole_numbers
from tests.test_plugins import plugin

A, B = ep.Contract("A", 45, max_volume=100, fixed_cost=200), ep.Contract("B", 52, max_volume=100)
HALF = 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.75)


@pytest.mark.parametrize(
    ("case", "amounts"),
    [
        (problem([100], 50, sources=[A, B, ep.Market()]), {"A": 3, "B": -5}),
        (problem([100], 50, sources=[A]), {"A": np.inf}),
        (
            problem(
                [10] * 4,
                [30, 40, 50, 80],
                sources=[ep.Contract("A", 55, max_volume=10), ep.Market()],
                risk=HALF,
            ),
            {"A": 10},
        ),
        (problem([100], 50, sources=[B, ep.Market()], constraints=ep.Required("B")), {"B": np.inf}),
        (
            problem([100], 50, sources=[A, ep.Market()], constraints=ep.MaxContracts(0)),
            {"A": -np.inf},
        ),
        (
            problem([100], 50, sources=[ep.FullSupply("S", ep.Indexed(9, cap=54)), ep.Market()]),
            {"S": -4},
        ),
    ],
)
def test_by_hand(case, amounts, backend):
    assert dict(ep.break_even(case, backend=backend)) == near(amounts)


def test_a_plugins_offer():
    with ep.plugins.registered(plugin(energyproc_lower_source=lower_toll)):
        found = ep.break_even(
            ep.Problem(winter(1, [100, 100]), [Toll("A"), ep.Market()], (), COVER)
        )
    assert found["A"] == pytest.approx(60 - (9 + 672) / 1344, abs=1e-3)


@attrs.frozen(eq=False, repr=False)
class Roof(Shaped):
    """Up to 100 MWh of the buyer's own, which may be sold."""

    size_name, own_production = "share", True

    def sizes(self):
        return 0, 1, None

    def unit_output(self, scenarios):
        return scenarios.intervals.even(scenarios.horizon.cells(100))


@pytest.mark.parametrize("price", [30, 60])
def test_a_plugins_plant_still_sells_at_another_price(price):
    case = problem([10], 50, sources=[Roof("roof", price, fixed_cost=500), ep.Market()])
    assert ep.break_even(case)["roof"] == pytest.approx(50 - 500 / 100 - price, abs=1e-3)


@attrs.frozen(eq=False, repr=False)
class Store(Roof):
    own_production = False

    def unit_output(self, scenarios):
        return scenarios.intervals.even(np.array([[-10, 9]]))


def test_a_store_is_not_called_indispensable():
    case = problem([[20, 20]], [[10, 90]], sources=[Store("S", 0, fixed_cost=5), B, ep.Market()])
    solution = case.solve()
    assert "S" in solution.plan.contracts
    assert list(ep.break_even(case)) == list(ep.brief(solution).break_even) == ["B"]
    without = optimum(attrs.evolve(case, sources=case.sources[1:]))
    assert dict(ep.break_even(case, "S").fees) == near({"S": without - solution.objective})


def test_only_offers_have_one():
    with pytest.raises(ep.InputError, match="'market' is no offer"):
        ep.break_even(problem([1], sources=[A, ep.Market()]), "market")


@given(small_whole_numbers(), st.integers(0, 3))
def test_the_decision_flips_at_the_break_even(case, which):
    case = attrs.evolve(case, risk=case.risk + ep.Expectation())  # so that there are no ties
    offers = [s for s in case.sources if isinstance(s, ep.Contract | ep.Forward | ep.PPA)]
    assume(offers and optimum(case) < np.inf)
    offer = offers[which % len(offers)]
    amount = ep.break_even(case, offer.name, gap=1e-8)[offer.name]
    assume(np.isfinite(amount))
    for change, is_worth_it in ((-0.02, True), (0.02, False)):
        sources = [
            dearer(s, amount + change, case.scenarios) if s is offer else s for s in case.sources
        ]
        plan = attrs.evolve(case, sources=sources).solve(gap=1e-9).plan
        assert (plan[offer.name].sum() > 1e-6) == is_worth_it


def test_scaled_keeps_a_product_unwritten():
    both = ep.ScenarioSet.product(
        winter(1, [1, 1]).horizon, np.ones((3, 2, 1)), np.ones((4, 2, 1)), series={"sun": 2}
    )
    scaled = both.scaled(price=2, demand=0.5, series={"sun": 3})
    assert scaled.grid.demand.shape == (3, 1, 2, 1)
    assert [a.mean() for a in (scaled.sell_price, scaled.demand, scaled.series["sun"])] == [
        2,
        0.5,
        6,
    ]
    with pytest.raises(ep.InputError, match="no series 'wind'"):
        both.scaled(series={"wind": 1})


def test_a_tie_still_says_which_offer_is_signed():
    twins = [A, attrs.evolve(A, name="twin"), ep.Market()]
    found = ep.break_even(problem([100], 50, sources=twins))
    assert list(found.values()) == pytest.approx([0, 0], abs=1e-4)
    assert found.contracts in (("A",), ("twin",))


def test_a_binding_limit_on_risk_does_not_end_the_search():
    """At a price p, the limit takes 1000 / (100 - p) MWh of A, which cost 50 less at spot."""
    hedges = [ep.Contract("A", 60, max_volume=100), ep.Contract("B", 80, max_volume=100)]
    limit = ep.RiskLimit(ep.WorstCase(), 9000)
    case = problem([100, 100], [0, 100], sources=[*hedges, ep.Market(100)], constraints=limit)
    assert ep.break_even(case, "A", gap=1e-7)["A"] == pytest.approx(20, abs=1e-3)
