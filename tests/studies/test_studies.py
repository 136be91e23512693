from functools import partial

import attrs
import numpy as np
import pytest
from scipy import stats

import energyproc as ep
from tests.benchmarks import generator, history, markets
from tests.helpers import near, problem, scenarios

HEDGE = [ep.Contract("fix", 55, max_volume=10), ep.Market()]


def test_a_sweep_reports_an_infeasible_point_and_goes_on():
    case = problem([10, 20, 30, 40], sources=[ep.SelfProducer("p", 35, 1)])
    found = ep.sweep(case, [0.5, 1, 0.75])
    assert [point.status for point in found] == ["optimal", "infeasible", "optimal"]
    assert "Jan F1 needs 40" in found[1].error
    assert found.to_frame()["expected_cost"].dropna().tolist() == [20, 30]


def test_a_sweep_varies_anything():
    found = ep.sweep(problem(10, [1, 3]), [0, 0.5], lambda p, c: attrs.evolve(p, risk=ep.CVaR(c)))
    assert [point.solution.objective for point in found] == near([20, 30])


def test_a_frontier_by_hand():
    case = problem(10, [20, 40, 50, 90], sources=HEDGE, risk=ep.Expectation() + ep.CVaR(0.5))
    frame = ep.frontier(case, 4, gap=1e-8).to_frame()
    np.testing.assert_allclose(frame["risk"], [700, 650, 600, 550], rtol=1e-6)
    np.testing.assert_allclose(frame["expected_cost"], np.linspace(500, 550, 4), rtol=1e-6)
    np.testing.assert_allclose(frame["MWh: fix"], np.linspace(0, 10, 4), atol=1e-4)


def test_the_ends_of_a_frontier_break_ties():
    # F1 costs 50 on average either way, and F2 costs 90 at worst either way.
    sources = [ep.Contract("fix", {"F1": 50, "F2": 90}, max_volume=10), ep.Market()]
    found = ep.frontier(
        problem(10, [[20, 10], [80, 90]], sources=sources), 3, measure=ep.WorstCase()
    )
    for solution in found:
        assert (solution.expected_cost, solution.costs.max()) == near((1000, 1400))


def test_no_point_of_a_frontier_is_dominated():
    frame = ep.frontier(ep.cases.unical(60), 5).to_frame()
    assert (np.diff(frame["expected_cost"]) > 0).all()
    assert (np.diff(frame["risk"]) < 0).all()


def test_a_comparison_by_hand():
    # A newsvendor who pays 10, or 16 when short, and gets 7 for a surplus.
    found = ep.compare(problem([10, 20, 30, 40], 10), imbalance=ep.Imbalance(0.6, 0.3))
    costs = found.to_frame()["expected_cost"]
    assert costs[["deterministic", "joint", "two-stage", "perfect foresight"]].tolist() == near(
        [295, 295, 287.5, 250]
    )
    assert (found.value_of_stochastic_solution, found.value_of_perfect_information) == near(
        (7.5, 37.5)
    )


def uniform(n, rng):
    return scenarios(rng.uniform(size=(n, 2)))


def test_false_certificates_are_no_more_frequent_than_allowed():
    case, outcomes = problem([[1, 1]], level=0.8), []
    for seed in range(80):
        try:
            solution = ep.certify(case, uniform, 0.8, seed, scenarios=20, draws=60, replications=0)
        except ep.NoSolutionError:
            continue
        assert solution.certificate.lower_bound >= 0.8
        outcomes.append(solution.plan.supply.prod() < solution.certificate.lower_bound)
    assert len(outcomes) > 40
    assert sum(outcomes) <= 0.2 * 80


def test_a_certificate_is_exact_and_bounds_the_true_optimum():
    solution = ep.certify(problem([[1, 1]], level=0.81), uniform, 0.9, scenarios=3000)
    proof = solution.certificate
    assert stats.binom.sf(proof.covered - 1, proof.draws, proof.lower_bound) == near(0.1 / 4)
    assert proof.optimum_bound <= 1.8 <= solution.objective <= 1.8 + proof.cost_gap
    assert proof.cost_gap == near(solution.objective - proof.optimum_bound)  # prices are certain
    assert proof.to_frame()["attempts"].item() == proof.attempts


@pytest.mark.parametrize(
    ("case", "sample", "error", "message"),
    [
        (problem([[1, 1]]), uniform, ep.NoSolutionError, "Cannot certify 1"),
        (
            problem([[1, 1]], level=0.9, sources=[ep.Market(0.958)]),
            uniform,
            ep.NoSolutionError,
            "margin",
        ),
        (problem([[1, 1]], level=0.9), lambda n, rng: uniform(9, rng), ep.InputError, "that many"),
        (
            problem([[1, 1]], level=0.9),
            lambda n, _: uniform(n, np.random.default_rng(0)),
            ep.InputError,
            "same scenarios twice",
        ),
    ],
)
def test_certify_says_when_it_cannot(case, sample, error, message):
    with pytest.raises(error, match=message):
        ep.certify(case, sample, scenarios=1000, draws=1000)


def test_certify_at_full_size_is_true_and_cheap():
    large = generator.problem(generator.arrays("correlated", 50_000))
    certified = ep.certify(large, generator.sample, replications=0)
    rng = np.random.default_rng(99)
    fresh = [large.evaluate(certified.plan, generator.sample(50_000, rng)) for _ in range(6)]
    assert np.mean([outcome.reliability for outcome in fresh]) >= 0.95
    assert (
        large.evaluate(certified.plan).risk(large.risk) <= 1.004 * large.solve(gap=1e-3).objective
    )


def build(known):
    prices = ep.MeanRevertingPrices.fit(known.past, known.prices)
    sample = ep.ScenarioModel(known.horizon, ep.FittedDemand.fit(known.past, known.demand), prices)
    offer = ep.Contract("fix", prices.mean(known.horizon) + 1, max_volume=500)
    return ep.Problem(
        sample(50, known.rng), [offer, ep.Market()], (), ep.JointChance(0.9), ep.CVaR(0.8)
    )


def test_later_data_leaves_an_earlier_plan_unchanged():
    past, rng = ep.Horizon.monthly("2018-01", 60, "flat", "UTC"), np.random.default_rng(0)
    demand, price = rng.uniform(700, 800, (60, 1)), rng.uniform(40, 60, (60, 1))
    later = np.where(np.arange(60) >= 36, 2, 1)[:, None]
    first, second = (
        ep.backtest(
            ep.ScenarioSet(past, demand * k, price * k), build, [2021, 2022], ep.Imbalance(0.2, 0.2)
        )
        for k in (1, later)
    )
    assert first[0].solution.plan == second[0].solution.plan
    assert first[1].solution.plan != second[1].solution.plan
    frame = first.to_frame()
    assert frame.loc[2021, "market_cost"] == near((demand * price)[36:48].sum())
    assert (frame["foresight_cost"] <= frame[["market_cost", "realised_cost"]].min(axis=1)).all()


@pytest.mark.usefixtures("reference")
def test_backtest_on_real_years():
    data, past = markets.germany(), ep.Horizon.monthly("2019-01", 36, "peak", markets.ZONE)
    happened = ep.ScenarioSet.from_series(past, data.load, data.price)
    build = partial(history.build, "Plan, half CVaR")
    years = ep.backtest(happened, build, [2020, 2021], history.SPOT, gap=1e-2).to_frame()
    assert years["market_cost"][2021] == near((data.load * data.price)["2021"].sum())
    assert (
        years["foresight_cost"] <= years[["market_cost", "realised_cost"]].min(axis=1) * 1.01
    ).all()
