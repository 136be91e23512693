"""`PerMWh`, `During` and `Discounted`: by hand, and against a linear program written out."""

import attrs
import numpy as np
import pytest
from hypothesis import given, strategies as st

import energyproc as ep
from tests.domain.site import test_enumeration as hourly
from tests.helpers import near, optimum, problem
from tests.solving.written_out import Sheet

FIXED, SPOT = ep.FullSupply("fixed", 100), ep.FullSupply("spot", ep.Indexed(0))
TWO_MONTHS = ep.ScenarioSet(
    ep.Horizon(["Jan", "Feb"], ["F1"]), 10, np.reshape([100, 20, 20, 100], (2, 2, 1))
)
ON_MARKET = ep.Problem(TWO_MONTHS, [ep.Market()], reliability=ep.JointChance(1))


def test_a_fixed_price_is_fixed_whatever_the_demand(backend):
    case = problem([100, 200], sources=[FIXED], risk=ep.PerMWh(ep.CVaR(0.5)))
    assert optimum(case, backend) == near(100)


def test_a_busy_year_is_no_bad_one(backend):
    case = problem([100, 200], [150, 60], sources=[FIXED, SPOT], risk=ep.CVaR(0.5))
    assert case.solve(backend).plan.contracts == ("spot",)
    solution = attrs.evolve(case, risk=ep.PerMWh(case.risk)).solve(backend)
    assert (solution.plan.contracts, solution.objective, solution.bound) == (
        ("fixed",),
        near(100),
        near(100),
    )


def test_a_cheap_month_excuses_no_dear_one(backend):
    assert optimum(attrs.evolve(ON_MARKET, risk=ep.WorstCase()), backend) == near(1200)
    first = ep.During("Jan", ep.WorstCase())
    assert optimum(attrs.evolve(ON_MARKET, risk=first), backend) == near(1000)
    sources = [ep.Contract("A", 70, max_volume=10), ep.Market()]
    limited = attrs.evolve(ON_MARKET, sources=sources, constraints=[ep.RiskLimit(first, 850)])
    assert optimum(limited, backend) == near(1250)


def test_a_present_value():
    scenarios = ep.ScenarioSet(ep.Horizon.monthly("2027-01", 24, tz="UTC"), 1, 100)
    case = attrs.evolve(ON_MARKET, scenarios=scenarios, risk=ep.Discounted(ep.Expectation(), 0.1))
    assert optimum(case) == pytest.approx(2193.812, abs=1e-3)
    for levelised in (ep.PerMWh(case.risk), ep.Discounted(ep.PerMWh(ep.Expectation()), 0.1)):
        assert case.solve().evaluation.risk(levelised) == near(100)


@pytest.mark.parametrize(
    "measure",
    [ep.VaR(0.7), ep.ExpectedExcess(55), 90 * ep.ShortfallProbability(55), ep.StandardDeviation()],
    ids=repr,
)
def test_any_measure_against_a_scan(measure, backend):
    rng = np.random.default_rng(0)
    demand, price = rng.uniform(800, 1500, 7), rng.uniform(20, 90, 7)
    case = problem(
        demand,
        price,
        sources=[ep.Forward("F", 56, max_mw=150, lot=10)],
        reliability=None,
        risk=ep.PerMWh(ep.Expectation() + measure),
    )
    case = attrs.evolve(case, sources=[*case.sources, SPOT], site=ep.Site())
    prices = [price + mwh * (56 - price) / demand for mwh in range(0, 1501, 100)]
    assert optimum(case, backend) == near(min(p.mean() + measure.value(p) for p in prices))


def test_studies_take_a_scoped_measure():
    risk = ep.PerMWh(0.5 * ep.Expectation() + 0.5 * ep.WorstCase())
    case = problem([100, 200], [150, 60], sources=[FIXED, SPOT], risk=risk)
    assert dict(ep.break_even(case)) == pytest.approx({"fixed": 27.5, "spot": -27.5}, abs=1e-3)
    frontier = ep.frontier(case, 2)
    assert frontier.measure == ep.PerMWh(ep.WorstCase())
    assert frontier.to_frame()["risk"].tolist() == near([150, 100])
    dated = attrs.evolve(
        ON_MARKET,
        sources=[ep.Contract("A", 70, max_volume=10, delivery="Jan"), ep.Market()],
        risk=ep.During("Jan", ep.WorstCase()),
    )
    assert ep.break_even(dated)["A"] == pytest.approx(30, abs=1e-3)


def test_a_case_file_nests_them(tmp_path):
    TWO_MONTHS.save(tmp_path / "s.csv")
    (tmp_path / "case.toml").write_text(
        'version = 1\nscenarios = { file = "s.csv" }\nreliability = { type = "ExpectedDemand" }\n'
        'sources = [{ type = "Market" }]\n[[risk]]\ntype = "During"\ndelivery = "Jan"\n'
        'measure = { type = "PerMWh", measure = [{ type = "WorstCase", factor = 2 }] }'
    )
    assert ep.load_case(tmp_path).solve().objective == near(200)


@attrs.frozen
class Undated(ep.FullSupply):
    def unit_cost(self, scenarios):
        return np.full((1, 1), 7.0)

    def charge(self, decision, scenarios):
        return 7.0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: problem([0, 1], risk=ep.PerMWh(ep.Expectation())), "a demand of 0 MWh"),
        (lambda: problem([[1, 1]], risk=ep.During("F1", ep.Expectation())), "whole periods"),
        (lambda: problem([1], constraints=ep.RiskLimit(ep.During("May", ep.VaR(1)), 1)), "'May'"),
        (lambda: ep.Discounted(ep.Expectation(), 6), "write 0.06"),
        (lambda: ep.PerMWh(ep.CVaR(0.5)).value([1, 2]), "evaluation.risk"),
        (
            lambda: attrs.evolve(
                ON_MARKET, sources=[Undated("U", 1)], risk=ep.During("Jan", ep.Expectation())
            ).solve(),
            "Undated 'U' does not say in which periods",
        ),
    ],
)
def test_what_is_refused(build, message):
    with pytest.raises(ep.InputError, match=message):
        build()


MONTHS = ["2027-11", "2027-12", "2028-01"]
SCOPES = {
    "per MWh": (ep.PerMWh, np.ones(3)),
    "2027": (lambda measure: ep.During("2027", measure), np.array([1, 1, 0])),
    "ends": (lambda measure: ep.During(MONTHS[::2], measure), np.array([1, 0, 1])),
    "discounted": (lambda measure: ep.Discounted(measure, 0.9), 1.9 ** -(np.arange(3) / 12)),
}
NESTS = st.lists(st.sampled_from(list(SCOPES)), max_size=3, unique=True)


def scoped(names, measure):
    for name in names:
        measure = SCOPES[name][0](measure)
    return measure


@given(
    seed=st.integers(0, 99),
    goal=NESTS,
    limited=NESTS,
    room=st.sampled_from([0.8, 0.9, 1.2]),
    size=st.sampled_from([1, 1e4]),
    cuts=st.booleans(),
)
def test_against_a_linear_program(backend, seed, goal, limited, room, size, cuts):
    """A contract with a fee, a forward, and the rest settled. `room` scales the limit."""
    rng, count = np.random.default_rng(seed), 5
    demand, price = size * rng.uniform(5, 15, (count, 3)), rng.uniform(20, 100, (count, 3))
    scenarios = ep.ScenarioSet(
        ep.Horizon(MONTHS, ["F1"], hours=1), demand[..., None], price[..., None]
    )

    def weights(names):
        by_month = np.prod([np.ones(3), *(SCOPES[name][1] for name in names)], axis=0)
        return by_month / (
            (demand @ by_month)[:, None] if "per MWh" in names else np.ones((count, 1))
        )

    most = room * (weights(limited) * 1.2 * price * demand).sum(axis=1).max()
    sheet = Sheet()
    signed, volume, power = sheet.new(high=1, whole=True), sheet.new(3), sheet.new(high=8)
    short, cost = sheet.new((count, 3)), sheet.new((count, 3), low=-np.inf)
    sheet.at_most([(1, volume), (-6, signed)], np.zeros(3))
    sheet.at_most([(-1, short), (-1, volume + 0 * short), (-1, power + 0 * short)], -demand / size)
    paid = [(58 - 0.9 * price, volume + 0 * short), (61 - 0.9 * price, power + 0 * short)]
    fee = (np.tile([20, 0, 0], (count, 1)), signed + 0 * short)
    sheet.at_most([*paid, fee, (0.3 * price, short), (-1, cost)], -0.9 * price * demand / size)
    unit = {names: 1 if "per MWh" in names else size for names in map(tuple, (goal, limited))}
    in_goal, in_limit = (size * weights(names) / unit[tuple(names)] for names in (goal, limited))
    sheet.at_most([(in_limit, cost)], np.full(count, most / unit[tuple(limited)]))
    threshold, excess = sheet.new(low=-np.inf), sheet.new(count)
    sheet.at_most([(in_goal, cost), (-1, threshold), (-1, excess)], np.zeros(count))
    objective = [(in_goal / count, cost), (1, threshold), (np.full(count, 1 / count / 0.4), excess)]

    case = ep.Problem(
        scenarios,
        [
            ep.Contract("A", 58, max_volume=6 * size, fixed_cost=20 * size),
            ep.Forward("F", 61, max_mw=8 * size),
        ],
        [ep.RiskLimit(scoped(limited, ep.WorstCase()), most)],
        risk=scoped(goal, ep.Expectation() + ep.CVaR(0.6)),
        imbalance=ep.Imbalance(0.2, 0.1),
    )
    assert optimum(case, backend, cuts=cuts) == near(
        unit[tuple(goal)] * sheet.minimum(objective, 1e-9)
    )


@given(seed=st.integers(0, 9), premium=st.sampled_from([0, 0.3]), per_mwh=st.booleans())
def test_a_settlement_by_the_hour_against_a_scan(seed, premium, per_mwh):
    data = hourly.world(seed)
    risk = ep.Discounted(ep.Expectation() + ep.During("2027-02", ep.WorstCase()), 0.9)
    case = ep.Problem(
        hourly.scenarios_of(data, "peak"),
        [ep.Forward("F", 85, max_mw=3, lot=0.25)],
        risk=ep.PerMWh(risk) if per_mwh else risk,
        imbalance=ep.Imbalance(premium, 0),
    )
    demand, price, weights = data["demand"], data["price"], 1.9 ** -((data["month"] - 1) / 12)

    def objective(mw):
        costs = 85 * mw + price * (demand - mw) + premium * abs(price) * (demand - mw).clip(0)
        whole, february = (
            costs @ w / (demand @ w if per_mwh else 1)
            for w in (weights, weights * (data["month"] == 2))
        )
        return whole.mean() + february.max()

    assert optimum(case) == near(min(map(objective, np.arange(13) / 4)))


@pytest.mark.parametrize(
    "measure",
    [
        ep.During("Jan", ep.During("Feb", ep.Expectation())),
        ep.During("Jan", ep.CVaR(0.5) + ep.PerMWh(ep.During("Feb", ep.Expectation()))),
        ep.During([False, False], ep.Expectation()),
    ],
)
def test_a_measure_of_no_period_is_refused(measure):
    scenarios = ep.ScenarioSet(ep.Horizon(["Jan", "Feb"], ["base"]), 100, 90)
    problem = ep.Problem(scenarios, ep.FullSupply("fixed", 100), site=ep.Site())
    for use in (
        lambda: ep.Problem(scenarios, problem.sources, risk=measure, site=ep.Site()),
        lambda: ep.Problem(scenarios, problem.sources, ep.RiskLimit(measure, 1), site=ep.Site()),
        lambda: problem.solve().evaluation.risk(measure),
    ):
        with pytest.raises(ep.InputError, match="measures no period"):
            use()
