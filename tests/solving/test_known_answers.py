"""Small problems with exact answers, each a fault that some library has had."""

import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.helpers import near, problem, scenarios

TENS = list(range(10, 101, 10))


@pytest.fixture(params=["auto", "extended", "bigm"])
def solve(request, backend):
    def run(case):
        if isinstance(case.reliability, ep.JointChance):
            case = attrs.evolve(
                case, reliability=ep.JointChance(case.reliability.level, request.param)
            )
        solution = case.solve(backend)
        assert solution.bound <= solution.objective
        assert solution.status == "optimal" or backend == "cpsat"
        return solution

    return run


@pytest.mark.parametrize(
    ("demand", "probability", "level", "supply"),
    [
        (TENS, None, 0.8, 80),
        (TENS, None, 1, 100),
        (range(1, 501), None, 0.9, 450),
        ([10, 100], [0.8999995, 0.1000005], 0.9, 100),
        ([10, 20, 1000], [0.5, 0.5, 0], 1, 20),
        ([-5, -2, 3], None, 0.6, 0),
    ],
)
def test_supply_is_the_exact_quantile(solve, demand, probability, level, supply):
    case = problem(list(demand), 1, probability, level=level)
    assert solve(case).plan.supply.item() == near(supply)
    assert solve(attrs.evolve(case, reliability=ep.IndividualChance(level))).objective == near(
        supply
    )


def test_two_scenarios_that_pass_the_budget_by_a_hair_are_not_both_given_up(solve):
    demand, probability = [[10, 10], [100, 10], [10, 90]], [0.8999995, 0.05, 0.0500005]
    assert solve(problem(demand, 1, probability, level=0.9)).objective == near(100)


def test_joint_costs_more_than_individual(solve):
    joint = problem([[10, 40], [20, 30], [30, 20], [40, 10]], level=0.75)
    single = solve(attrs.evolve(joint, reliability=ep.IndividualChance(0.75)))
    assert solve(joint).objective == near(70)
    assert (single.objective, single.reliability) == (near(60), 0.5)


def test_cvar_of_negative_costs_is_negative(solve):
    case = problem(10, [-3, -1], sources=[ep.Market(buy_limit=10)], risk=ep.CVaR(0.5))
    assert solve(case).objective == near(-10)


def test_risk_figures_come_from_the_plan(solve):
    solution = solve(problem(10, [40, 50, 90], [0.5, 0.3, 0.2]))
    costs = solution.costs, solution.problem.scenarios.probability
    assert solution.expected_cost == near(530)
    assert (ep.VaR(0.7).value(*costs), ep.CVaR(0.7).value(*costs)) == (near(500), near(2300 / 3))


def test_a_cost_with_no_terms_is_zero(solve):
    for sources in ([ep.SelfProducer("sun", 10, 0)], [ep.SelfProducer("sun", 10, 0), ep.Market()]):
        assert solve(problem(10, 0, sources=sources, risk=ep.CVaR(0.5))).objective == 0


@pytest.mark.parametrize("most", [1e7, 1e9, 1e12, 1e15])
@pytest.mark.parametrize(("fee", "cost", "signed"), [(1000, 700, ()), (100, 500, ("A",))])
def test_a_huge_volume_does_not_dodge_the_fee(solve, most, fee, cost, signed):
    sources = [ep.Contract("A", 40, max_volume=most, fixed_cost=fee), ep.Market()]
    solution = solve(problem(10, [50, 70], sources=sources, risk=ep.CVaR(0.5)))
    assert (solution.objective, solution.plan.contracts) == (near(cost), signed)


def test_large_costs_are_feasible(solve):
    assert solve(problem(1e6, [40, 60], risk=ep.CVaR(0.5))).objective == near(6e7)


def test_half_a_mwh_in_a_million_is_not_lost_in_the_tolerance(solve):
    offers = [
        ep.Contract("A", 1, max_volume=1e6),
        ep.Contract("B", 2, max_volume=9, fixed_cost=1e4),
    ]
    assert solve(problem(1e6 + 0.5, sources=offers)).plan.contracts == ("A", "B")


def test_a_negative_price_needs_a_buy_limit(solve):
    with pytest.raises(ep.UnboundedError, match=r"Jan F1.*buy_limit"):
        solve(problem(10, -20))
    assert solve(problem(10, -20, sources=[ep.Market(buy_limit=15)])).objective == near(-300)


@pytest.mark.parametrize(
    "risk", [ep.CVaR(0.5), ep.VaR(0.5), ep.WorstCase(), ep.MeanSemideviation()]
)
def test_unbounded_under_any_measure(backend, risk):
    sources = [ep.Contract("A", 4, max_volume=5, fixed_cost=1), ep.Market()]
    with pytest.raises(ep.UnboundedError, match="Jan F2"):
        problem([[10, 10], [9, 9]], [[5, -20], [5, -10]], sources=sources, risk=risk).solve(backend)


def test_a_negative_mean_price_is_bounded_by_its_tail(solve):
    assert solve(problem(10, [-50, 20], risk=ep.CVaR(0.5))).objective == near(200)


def test_infeasible_is_not_taken_for_unbounded(solve):
    sources = [ep.Contract("A", 4, max_volume=5), ep.Market()]
    rules = [ep.Required("A"), ep.MaxContracts(0)]
    with pytest.raises(ep.InfeasibleError, match=r"Required.*MaxContracts"):
        solve(problem(10, -20, sources=sources, constraints=rules))


@pytest.mark.parametrize(
    "price",
    [
        {"F3": 50, "F2": 80, "F1": 100},
        pd.Series({"F3": 50, "F2": 80, "F1": 100}),
        pd.DataFrame({"F3": 50, "F2": 80, "F1": 100}, index=["Jan"]),
        pd.DataFrame({"Jan": {"F3": 50, "F2": 80, "F1": 100}}),
    ],
)
def test_labels_match_by_name(price, backend):
    case = problem([[10, 20, 30]], sources=[ep.Contract("A", price, max_volume=100)])
    assert case.solve(backend).objective == near(4100)


def test_sales_never_exceed_own_production(solve):
    sources = [ep.Contract("A", 1, max_volume=100), ep.SelfProducer("chp", 4, 2), ep.Market()]
    plan = solve(problem(10, 50, sources=sources)).plan
    assert [x.item() for x in (plan["A"], plan["chp"], plan.sold, plan.bought)] == near(
        [10, 4, 4, 0]
    )


def test_an_unused_free_contract_is_not_signed(solve):
    sources = [ep.Contract("dear", 99, max_volume=100), ep.Market()]
    assert solve(problem(10, sources=sources)).plan.contracts == ()


def test_infeasible_names_the_cell_and_a_level_in_reach(solve):
    case = problem([[1, d] for d in TENS], level=0.95, sources=[ep.Contract("A", 1, max_volume=85)])
    with pytest.raises(
        ep.InfeasibleError, match=r"Jan F2 needs 100 MWh.*at most 85.*level to 0\.8"
    ):
        solve(case)


def test_infeasible_only_jointly_names_the_cells(solve):
    case = problem(
        [[9, 1], [1, 9], [1, 1], [1, 1]], level=0.75, sources=[ep.SelfProducer("p", 5, 1)]
    )
    with pytest.raises(ep.InfeasibleError, match=r"Jan F1, Jan F2.*level to 0\.5"):
        solve(case)


def test_infeasible_names_only_the_constraints_at_fault(solve):
    offers = [ep.Contract(name, 1, max_volume=6) for name in "AB"]
    rules = [ep.VolumeLimit("A", 99), ep.MaxContracts(1)]
    with pytest.raises(ep.InfeasibleError, match=r"hold: MaxContracts\(limit=1\); JointChance"):
        solve(problem(10, sources=offers, constraints=rules))


def solve_mps(path):
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(path))
    assert solver.solve(model) == model_builder.SolveStatus.OPTIMAL
    return solver.objective_value


def test_mps_keeps_every_digit(tmp_path):
    offers = [ep.Contract(name, 1, max_volume=1_000_004) for name in ("A", "=1+1\nENDATA à")]
    problem(2_000_008, sources=offers).to_mps(tmp_path / "model.mps")
    assert "1000004" in (tmp_path / "model.mps").read_text("ascii")
    assert solve_mps(tmp_path / "model.mps") == pytest.approx(2_000_008, abs=1e-6)


@pytest.mark.parametrize("imbalance", [None, ep.Imbalance(0.3, 0.3)])
def test_mps_is_the_whole_problem(tmp_path, imbalance):
    case = attrs.evolve(ep.cases.unical(20), imbalance=imbalance, reliability=ep.JointChance(0.9))
    case.to_mps(tmp_path / "model.mps")
    assert solve_mps(tmp_path / "model.mps") == pytest.approx(case.solve().objective, rel=2e-4)


def test_mps_is_refused_where_only_cuts_are_exact(tmp_path):
    with pytest.raises(ep.InputError, match="no finite form"):
        problem(10, [1, 2], risk=ep.StandardDeviation()).to_mps(tmp_path / "model.mps")
    assert not list(tmp_path.iterdir())


def test_evaluation_settles_shortfall_and_surplus():
    case = problem(10, 50)
    fresh = scenarios([12, 7], [60, -10], sell=[40, -20])
    outcome = case.evaluate(case.solve().plan, fresh, imbalance=ep.Imbalance(0.5, 0.25))
    np.testing.assert_allclose(outcome.costs, [600 + 2 * 90, -100 + 3 * 25])
    assert (outcome.reliability, outcome.expected_shortfall) == (0.5, 1)
    assert outcome.cost_by_source == {"market": 250, "imbalance": 127.5}
    assert outcome.to_frame()["shortfall"].tolist() == [2, 0]


@pytest.mark.parametrize("most", [1e9, 1e11, 1e14])
def test_a_practically_open_contract_is_signed_when_it_pays(solve, most):
    offers = [
        ep.Contract("A", 1, max_volume=most, fixed_cost=4e5),
        ep.Contract("B", [[3, 2]], max_volume=most),
    ]
    demand = 1e5 * np.array([[3, 0], [0, 4], [0, 4], [0, 4], [0, 0], [0, 4]])
    assert solve(problem(demand, level=1 / 3, sources=offers, risk=ep.CVaR(0.5))).objective == near(
        7e5
    )
