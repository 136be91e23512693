"""No answer depends on the currency, or on the size of the site."""

import attrs
import numpy as np
import pytest
from hypothesis import given, strategies as st

import energyproc as ep
from energyproc.extend import Model
from energyproc.solving.runner import Runner, find_backend
from energyproc.testing import strategies
from tests.helpers import near, optimum, problem
from tests.solving.other_units import Units

FAR_APART = [Units(1e6, 1e3), Units(1e-3, 1e-3), Units(1e6, 1e-3), Units(1e-3, 1e3)]
units = st.sampled_from(FAR_APART) | st.builds(
    Units, st.floats(-3, 6).map(lambda x: 10**x), st.floats(-3, 3).map(lambda x: 10**x)
)


def outcome(case, gap):
    try:
        solution = case.solve(gap=gap)
    except ep.InfeasibleError:
        return "infeasible", 0
    return solution.status, solution.objective


@given(strategies.tenders(), units, st.sampled_from([1e-4, 1e-7]))
def test_other_units_scale_the_optimum_and_change_no_status(case, other, gap):
    status, objective = outcome(case, gap)
    other_status, other_objective = outcome(other.problem(case), gap)
    assert other_status == status != "feasible"
    assert other_objective / other.amount == pytest.approx(objective, rel=gap + 1e-7)


def two_halves():
    use = np.reshape([[10, 9], [12, 10], [11, 9]], (3, 2, 1)) * 1000.0
    price = np.reshape([[86, 50], [115, 51], [71, 150]], (3, 2, 1))
    sources = [
        ep.FullSupply("spot", ep.Indexed(3)),
        ep.FullSupply("fixed 1", 99, delivery="H1"),
        ep.FullSupply("fixed 2", 106, delivery="H2"),
        ep.FullSupply("spot 1", ep.Indexed(3), delivery="H1"),
        ep.Contract("con", 103, max_volume=9000, fixed_cost=2000),
    ]
    scenarios = ep.ScenarioSet(ep.Horizon(["H1", "H2"], ["base"]), use, price)
    return ep.Problem(scenarios, sources, risk=ep.Expectation() + ep.WorstCase(), site=ep.Site())


def test_the_optimum_in_rupiah_is_that_in_euros(backend):
    assert optimum(two_halves(), backend) == near(3_967_326.6)
    assert optimum(Units(18_000).problem(two_halves()), backend) / 18_000 == near(3_967_326.6)


def one_year(use, price, fixed, spread, forward, contract, chp, chp_fee, risk, share):
    horizon = ep.Horizon(["2027"], ["base"], hours=8760)
    use, price = (np.reshape(values, (-1, 1, 1)) for values in (use, price))
    sources = [
        ep.FullSupply("fixed", fixed),
        ep.FullSupply("spot", ep.Indexed(spread)),
        ep.Forward("base", forward, max_mw=20),
        ep.Contract("con", contract, max_volume=60_000, fixed_cost=10_000),
    ]
    site = ep.Site(offers=[ep.SelfProducer("chp", 30_000, chp, fixed_cost=chp_fee)])
    scenarios = ep.ScenarioSet(horizon, 1e4 * use, price)
    return ep.Problem(scenarios, sources, [share], risk=ep.Expectation() + risk, site=site)


@pytest.mark.parametrize(
    "case",
    [
        one_year(
            [9, 9, 11, 12], [80, 90, 59, 155], 124, 4, 104, 104, 109, 170_000,
            ep.CVaR(0.95), ep.Share(["base", "con"], at_most=0.9, of="demand"),
        ),
        one_year(
            [8, 8], [145, 62], 102, 1, 106, 92, 90, 230_000,
            ep.CVaR(0.5), ep.Share(["con", "chp"], at_most=0.4),
        ),
    ],
)  # fmt: skip
def test_a_site_of_100_gwh_is_solved_in_won(case):
    assert optimum(Units(1500).problem(case)) / 1500 == near(optimum(case))


LIMIT = ep.VolumeLimit("A", 70)
SMALL = problem(
    [[100, 80], [110, 90]],
    [[50, 30], [70, 40]],
    sources=[ep.Contract("A", 45, max_volume=90, fixed_cost=20), ep.Market()],
    constraints=[LIMIT],
)


@pytest.mark.parametrize("other", FAR_APART, ids=repr)
def test_prices_come_back_in_the_users_units(other, backend):
    case = other.problem(SMALL)
    solution = case.solve(backend, gap=1e-8)
    assert solution.plan["A"].ravel() / other.volume == near([70, 0])
    assert solution.bound / other.amount == near(20 + 70 * 45 + 40 * 60 + 90 * 35)
    assert solution.marginal_cost.ravel() / other.money == near([60, 35])
    assert solution.shadow_price(case.constraints[0]) / other.money == near(45 - 60)
    saved = 70 * (60 - 45) - 20
    assert ep.break_even(case, "A")["A"] / other.money == pytest.approx(saved / 70, rel=1e-3)


@pytest.mark.parametrize("other", FAR_APART, ids=repr)
def test_so_does_the_verdict_that_there_is_no_optimum(other):
    with pytest.raises(ep.UnboundedError, match="buy_limit"):
        other.problem(problem([100], [-5], risk=ep.CVaR(0.5))).solve()
    with pytest.raises(ep.InfeasibleError):
        other.problem(problem([100], [50], sources=[ep.Market(99.99)])).solve()


def test_an_exported_model_is_in_the_users_units(tmp_path):
    Units(1e6, 1e3).problem(SMALL).to_mps(tmp_path / "model.mps")
    assert {"-45000000.0", "70000.0"} <= set((tmp_path / "model.mps").read_text().split())


class Worst(ep.RiskMeasure):
    """A plugin says nothing of what its variables measure."""

    def compute(self, costs, probability):
        return costs.max()

    def lower(self, context):
        worst, margin = (context.model.continuous(name=n, lower=-np.inf) for n in "ab")
        context.model.require(margin >= worst, name="known only through the next rows")
        context.model.require(worst >= context.cost.rows(), name="worst")
        return margin


@pytest.mark.parametrize("other", FAR_APART, ids=repr)
def test_a_backend_is_given_moderate_numbers_even_by_a_plugin(other):
    scip, seen = find_backend("scip"), []

    class Watched(type(scip)):
        def solve(self, program, limits):
            seen.extend(np.abs([*program.matrix.data, *program.objective[program.objective != 0]]))
            return super().solve(program, limits)

    case = attrs.evolve(other.problem(two_halves()), risk=Worst())
    in_euros = optimum(attrs.evolve(two_halves(), risk=ep.WorstCase()))
    assert optimum(case, Watched()) / other.amount == near(in_euros)
    assert 1e-5 < min(seen) < max(seen) < 1e6


@pytest.mark.parametrize("terms", [{"price": 1e11}, {"price": 60, "fixed_cost": 1e15}])
def test_a_prohibitive_offer_does_not_set_the_units(terms):
    case = two_halves()
    dear = attrs.evolve(case, sources=[*case.sources, ep.Contract("no", max_volume=9e3, **terms)])
    assert optimum(dear) == near(3_967_326.6)


def test_values_duals_and_bounds_are_those_of_the_model(backend):
    model = Model()
    volume = model.continuous(name="volume")
    model.require(volume >= 3e9, name="demand")
    model.minimise(7e8 * volume + 5e17)
    result = Runner(find_backend(backend), None).solve(model.program())
    assert [*result.values, *result.duals, result.bound] == near([3e9, 7e8, 2.6e18])
