"""What a solve says: the limits that bind, why there is no plan, and what it passed over."""

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.extend import Backend, Capabilities, Result
from tests.helpers import near, problem

MARKET = ep.Market()


def cheap(**terms):
    return ep.Contract("A", 40, **{"max_volume": 500} | terms)


def dear(**terms):
    return ep.Held(ep.Contract("A", 60, **{"max_volume": 500} | terms))


def two_cells(sources, **parts):
    """Demands of 100 and 60 MWh, in cells of 10 hours, at a market price of 50."""
    return problem([[100, 60]], 50, sources=[*sources], series={"sun": [[40, 40]]}, **parts)


BINDING = [
    ([cheap(), MARKET], (), None),
    ([cheap(max_volume=80), MARKET], (), "Contract 'A' is at its max_volume in 1 of 2 cells."),
    ([cheap(max_volume=0.5), MARKET], (), "Contract 'A' is at its max_volume in 2 of 2 cells."),
    ([cheap(max_volume=100.01), MARKET], (), None),
    ([dear(min_volume=20), MARKET], (), "Contract 'A' is at its min_volume in 2 of 2 cells."),
    ([cheap(max_total=70), MARKET], (), "Contract 'A' is at its max_total of 70 MWh."),
    ([cheap(max_total=161, min_total=159), MARKET], (), None),
    ([dear(min_total=70), MARKET], (), "Contract 'A' is at its min_total of 70 MWh."),
    ([dear(), MARKET], (), None),
    ([dear(), ep.Market(80)], (), "Market 'market' is at its buy_limit in 1 of 2 cells."),
    (
        [ep.SelfProducer("A", 500, 40), ep.Market(sell_limit=5)],
        (),
        "Market 'market' is at its sell_limit in 2 of 2 cells.",
    ),
    (
        [ep.SelfProducer("A", 30, 40), MARKET],
        (),
        "SelfProducer 'A' is at its capacity in 2 of 2 cells.",
    ),
    (
        [ep.SelfProducer("A", 500, 40, max_total=70), MARKET],
        (),
        "SelfProducer 'A' is at its max_total of 70 MWh.",
    ),
    ([ep.SelfProducer("A", 500, 60, max_total=70), MARKET], (), None),
    ([ep.Forward("A", 40, max_mw=3), MARKET], (), "Forward 'A' is at its max_mw of 3."),
    ([ep.Forward("A", 40, max_mw=7), MARKET], (), None),
    ([ep.Held(ep.Forward("A", 40, max_mw=3), 3), MARKET], (), None),
    ([ep.PPA("A", 40, output="sun"), MARKET], (), "PPA 'A' is at its max_share of 1."),
    ([ep.FullSupply("A", 40), MARKET], (), None),
    (
        [ep.FullSupply("A", 40, min_share=0, max_share=0.5), MARKET],
        (),
        "FullSupply 'A' is at its max_share of 0.5.",
    ),
    *(
        ([cheap(), MARKET], constraint, sentence)
        for constraint, sentence in [
            (ep.MaxContracts(1), "The number of contracts is at its limit of 1."),
            (ep.MaxContracts(2), None),
            (ep.Share("A", at_most=0.25), "The share of A is at its limit of 25.0%."),
            (ep.Share("market", at_least=0.25), "The share of market is at its limit of 25.0%."),
            (ep.Share("A", at_least=0.25), None),
            (ep.Share("market", at_most=0.25), None),
            (ep.Share("market", at_most=0.25, of="demand"), None),
            (ep.Share("A", of="demand"), "The share of A is at its limit of 100.0%."),
            (ep.Matching("market", 0.25), "market match just the 25.0% of the load asked."),
            (ep.Matching("market", 0), None),
            (ep.Matching("A", 0.25), None),
            (ep.VolumeLimit("A", 70), "A together are at their limit of 70 MWh."),
            (ep.VolumeLimit("A", 161), None),
            (ep.RiskLimit(ep.WorstCase(), 6400), "WorstCase() is at its limit of 6,400."),
            (ep.RiskLimit(ep.WorstCase(), 6410), None),
            (
                ep.Linear("L", lambda plan: plan["A"].sum(), 10, 70),
                "The constraint 'L' is at its upper limit.",
            ),
            (
                ep.Linear("L", lambda plan: plan["A"].sum(), at_most=70),
                "The constraint 'L' is at its upper limit.",
            ),
            (
                ep.Linear("L", lambda plan: plan["market"][0], at_least=[-1, 5]),
                "The constraint 'L' is at its lower limit in the entries [1].",
            ),
            (ep.Linear("L", lambda plan: plan["A"].sum(), at_most=161), None),
        ]
    ),
]


@pytest.mark.parametrize(("sources", "constraints", "sentence"), BINDING)
def test_a_limit_is_named_only_if_the_plan_is_at_it(sources, constraints, sentence):
    solution = two_cells(sources, constraints=constraints).solve(gap=0)
    assert solution.binding() == ([sentence] if sentence else [])


@pytest.mark.parametrize(
    ("rule", "sentences"),
    [
        (ep.JointChance(0.5), ["Every cell must be covered at once with probability 0.5."]),
        (ep.JointChance(0.6), []),
        (
            ep.JointChance(0.5, during="F1"),
            ["Every cell during F1 must be covered at once with probability 0.5."],
        ),
        (ep.UnservedEnergy(5), ["Expected unserved energy is at its limit of 5 MWh."]),
        (ep.UnservedEnergy(500), []),
    ],
)
def test_a_rule_is_named_only_if_it_binds(rule, sentences):
    assert problem([100, 140], 50, reliability=rule).solve(gap=0).binding() == sentences


ADD = "Add a Market, raise a max_volume"


@pytest.mark.parametrize(
    ("rule", "most", "message"),
    [
        (
            ep.JointChance(0.9),
            [[150, 100]],
            "Jan F2 needs 130 MWh for reliability 0.9, but the sources deliver at most 100. "
            f"{ADD}, or lower the level to 0.6666.",
        ),
        (
            ep.JointChance(0.9, during="F1"),
            [[110, 0]],
            "Jan F1 needs 120 MWh for reliability 0.9, but the sources deliver at most 110. "
            f"{ADD}, or lower the level to 0.6666.",
        ),
        (
            ep.JointChance(0.5),
            [[150, 10]],
            f"Jan F2 needs 80 MWh for reliability 0.5, but the sources deliver at most 10. {ADD}.",
        ),
        (
            ep.JointChance(0.6),
            [[100, 80]],
            "Reliability 0.6 is out of reach: at their most, the sources fall short in different "
            f"scenarios in Jan F1, Jan F2. {ADD}, or lower the level to 0.3333.",
        ),
        (
            ep.IndividualChance(0.9),
            [[150, 100]],
            "Jan F2 needs 130 MWh for its reliability level, but the sources deliver at most 100. "
            f"{ADD}, or lower the level.",
        ),
        (
            ep.ExpectedDemand(),
            [[150, 80]],
            "Jan F2 needs 90 MWh for its expected demand, but the sources deliver at most 80. "
            f"{ADD}.",
        ),
        (
            ep.UnservedEnergy(5),
            [[117, 100]],
            "At their most, the sources leave 11 MWh unserved on average, chiefly in Jan F2. "
            f"{ADD}, or raise the limit of 5.",
        ),
    ],
)
def test_a_rule_out_of_reach_names_the_cell_and_what_would_do(rule, most, message):
    demand = [[100, 80], [120, 60], [80, 130]]
    with pytest.raises(ep.InfeasibleError) as error:
        problem(demand, sources=[cheap(max_volume=most)], reliability=rule).solve()
    assert str(error.value) == message


@pytest.mark.parametrize(
    "rule",
    [ep.JointChance(1), ep.IndividualChance(1), ep.ExpectedDemand(), ep.UnservedEnergy(0)],
    ids=lambda rule: type(rule).__name__,
)
def test_only_the_requirements_that_conflict_are_named(rule):
    limit, harmless = ep.VolumeLimit("A", 150), ep.MaxContracts(3)
    with pytest.raises(ep.InfeasibleError) as error:
        two_cells([cheap(max_volume=100)], constraints=[harmless, limit], reliability=rule).solve()
    assert str(error.value).startswith(f"These cannot all hold: {limit}; {rule}.")
    with pytest.raises(ep.InfeasibleError) as error:
        two_cells([cheap(max_total=150)], constraints=harmless, reliability=rule).solve()
    assert str(error.value).startswith(f"{rule} cannot be met within the sources' own limits")
    assert "plants" not in str(error.value)


def test_a_site_that_cannot_meet_a_limit_is_told_that_plants_run_by_price():
    site, limit = ep.Site(ep.SelfProducer("chp", 30, 10)), ep.VolumeLimit("chp", 5)
    with pytest.raises(ep.InfeasibleError, match="plants run by price"):
        two_cells([ep.FullSupply("A", 40)], constraints=limit, site=site).solve()


def test_an_endless_gain_names_its_source_and_its_cell():
    with pytest.raises(ep.UnboundedError, match=r"Market 'market' in Jan F2 .* Set buy_limit"):
        problem([[100, 60]], [[50, -1]], sources=[cheap(), MARKET]).solve()


def plan_of(case, **decisions):
    return ep.Plan(case.scenarios.horizon, decisions)


def test_a_warm_start_keeps_its_volumes_sizes_and_sales_and_signs_nothing_new(caplog):
    plant, block = ep.SelfProducer("chp", 90, 45), ep.Forward("F", 48, max_mw=5)
    case = two_cells([cheap(fixed_cost=1), plant, block, MARKET])
    start = plan_of(
        case,
        chp=ep.Decision([[30, 70]]),
        F=ep.Decision([[0, 0]], signed=True, values={"mw": 2}),
        market=ep.Decision([[55, 0]], sold=[[0, 10]]),
        gone=ep.Decision([[0, 0]]),
    )
    seen = []
    case.solve(warm_start=start, progress=seen.append)
    assert seen[0].objective == near(100 * 45 + 40 * 48 + (55 - 10) * 50)
    assert not caplog.text


@pytest.mark.parametrize(
    ("decisions", "reason"),
    [
        (
            {"B": ep.Decision([[0, 0]], signed=True)},
            "It uses 'B', which the problem does not have.",
        ),
        ({"B": ep.Decision([[0, 1]])}, "It uses 'B', which the problem does not have."),
        ({"market": ep.Decision([[100, 59]])}, "It breaks a term, a constraint or a rule."),
    ],
)
def test_a_warm_start_that_is_passed_over_says_why(decisions, reason, caplog):
    case = two_cells([MARKET])
    assert case.solve(warm_start=plan_of(case, **decisions)).objective == near(8000)
    assert reason in caplog.text


def test_a_warm_start_for_another_horizon_is_passed_over(caplog):
    two_cells([MARKET]).solve(warm_start=problem([1]).solve().plan)
    assert "It is for another horizon." in caplog.text


@pytest.mark.parametrize(
    ("objective", "bound", "gap"),
    [(200, 150, 0.25), (-200, -250, 0.25), (0.5, 0.25, 0.25), (1, 2, 0), (np.inf, 0, np.inf)],
)
def test_the_gap_is_relative_to_the_objective_or_to_one(objective, bound, gap):
    assert ep.Progress(0, objective, bound).gap == gap


@attrs.frozen
class Answering(Backend):
    answer: object
    capabilities: Capabilities = attrs.field(factory=Capabilities)
    name = "own"

    def solve(self, program, limits):
        return self.answer(len(program.lower))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda size: None, "gave None, not a Result"),
        (lambda size: Result("done"), "not a Result"),
        (lambda size: Result("optimal"), "gave no usable values"),
        (lambda size: Result("optimal", np.zeros(size + 1)), "gave no usable values"),
        (lambda size: Result("stopped", np.full(size, np.nan)), "gave no usable values"),
        (lambda size: Result("optimal", np.zeros(size)), "no plan that passes verification"),
    ],
)
def test_a_backends_nonsense_is_never_a_plan(answer, words):
    with pytest.raises(ep.BackendError, match=words):
        problem([100], 50).solve(Answering(answer))


def test_a_backend_is_not_asked_for_what_it_cannot_do():
    modest = Answering(None, Capabilities(integers=False, time_limit=False))
    with pytest.raises(ep.BackendError, match="cannot stop at a time limit"):
        problem([100], 50).solve(modest, time_limit=5)
    with pytest.raises(ep.BackendError, match="needs integer variables"):
        two_cells([cheap(fixed_cost=1), MARKET]).solve(modest)


def test_the_cell_that_falls_short_most_often_is_named_first():
    demand = [[120, 60], [80, 130], [80, 130], [80, 60], [80, 60]]
    rule = ep.JointChance(0.6)
    with pytest.raises(ep.InfeasibleError, match="in different scenarios in Jan F2, Jan F1"):
        problem(demand, sources=[cheap(max_volume=100)], reliability=rule).solve()
