"""Each limit on an argument: the last value that is taken, and the words for one beyond it."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep

HORIZON = ep.Horizon(["Jan", "Feb"], ["F1", "F2"], hours=10)
SCENARIOS = ep.ScenarioSet(HORIZON, np.ones((3, 2, 2)), 50, series={"sun": 1})


def among_sources(source, **parts):
    return ep.Problem(SCENARIOS, [source], **parts)


def contract(**terms):
    return ep.Contract("A", 50, **{"max_volume": 10} | terms)


def weighted(probability):
    return ep.ScenarioSet(HORIZON, np.ones((2, 2, 2)), 50, probability=probability)


def in_last_cell(value, others=1):
    return [[others, others], [others, value]]


def peak(hours):
    return ep.Horizon.monthly("2027-01", 1, "peak", "UTC", hours)


# The argument, values that are taken, one that is refused, and a part of the message.
LIMITS = [
    (lambda x: contract(fixed_cost=x), [0, 1e15], -0.5, "fixed_cost must be at least 0, not -0.5."),
    (lambda x: contract(fixed_cost=x), [0.5], 2e15, "must be at most 1e+15, not 2000000000000000"),
    (lambda x: contract(fixed_cost=x), [1], True, "must be a finite number, not True."),
    (lambda x: contract(fixed_cost=x), [1], np.inf, "must be a finite number, not inf."),
    (lambda x: contract(fixed_cost=x), [1], None, "must be a finite number, not None."),
    (lambda x: contract(fixed_cost=x), [1], 2**1000, "is far too large."),
    (lambda x: contract(fixed_cost=x), [1], 2**999, "must be at most 1e+15, not 5357"),
    (lambda x: contract(max_total=x), [None, 0], -0.5, "max_total must be at least 0"),
    (lambda x: contract(min_total=x, max_total=5), [5], 6, "min_total 6 exceeds max_total 5."),
    (lambda x: contract(min_volume=x), [0, 10], 11, "min_volume 11 exceeds max_volume 10."),
    (lambda x: contract(min_total=x, take_or_pay=0), [0.5], 0, "take_or_pay needs a min_total"),
    (lambda x: contract(max_volume=in_last_cell(x)), [0, 1e15], -0.5, "at least 0, not -0.5."),
    (lambda x: contract(max_volume=ep.MW(x)), [0], -0.5, "at least 0, not -0.5."),
    (lambda x: contract(max_volume={"F1": x}), [0], -0.5, "max_volume['F1'] must be at least 0"),
    (lambda x: contract(max_volume=pd.DataFrame([[x]])), [0], -0.5, "at least 0, not -0.5."),
    (lambda x: ep.Contract(x, 50, max_volume=1), ["a"], " ", "must be a non-empty string"),
    (lambda x: ep.Contract(x, 50, max_volume=1), ["a"], 3, "must be a non-empty string, not 3."),
    (
        lambda x: ep.Contract("A", [[-1e15, 1e15], [x, 2 * x]], max_volume=1),
        [0],
        -2e15,
        "price is -2e+15 at index (1, 0). Every value must be finite and within 1e+15 of zero.",
    ),
    (lambda x: ep.Contract("A", x, max_volume=1), [-1e15], 2e15, "price is 2e+15. Every value"),
    (lambda x: ep.Contract("A", [x], max_volume=1), [1], 1j, "array of real numbers"),
    (
        lambda x: ep.Contract("A", np.ma.array([1, 2], mask=[0, x]), max_volume=1),
        [0],
        1,
        "array of real numbers",
    ),
    (
        lambda x: among_sources(contract(min_volume=in_last_cell(x))),
        [10],
        11,
        "min_volume 11 exceeds max_volume 10 in Feb F2.",
    ),
    (lambda x: among_sources(contract(min_total=x)), [40], 41, "min_total 41 exceeds the 40 MWh"),
    (
        lambda x: among_sources(contract(min_total=41, take_or_pay=x)),
        [0],
        None,
        "min_total 41 exceeds the 40 MWh",
    ),
    (
        lambda x: among_sources(contract(min_volume=2, max_total=x)),
        [8],
        7,
        "max_total 7 is below the 8 MWh",
    ),
    (lambda x: ep.Forward("F", 50, max_mw=2, lot=x), [None, 0.1], 0, "lot must be above 0, not 0."),
    (lambda x: ep.Forward("F", 50, max_mw=2, lot=x), [2], 3, "lot 3 exceeds max_mw 2."),
    (lambda x: ep.Forward("F", 50, max_mw=2, min_mw=x), [2], 3, "min_mw 3 exceeds max_mw 2."),
    (lambda x: ep.Held(ep.Forward("F", 50, max_mw=2), x), [2, -2], 2.001, "size 2.001 is outside"),
    (lambda x: ep.Held(ep.Forward("F", 50, max_mw=2), x), [0], -2.001, "size -2.001 is outside"),
    (lambda x: ep.Held(ep.PPA("P", 50, output="sun"), x), [0, 1], -0.001, "-0.001 is outside"),
    (lambda x: ep.Held(ep.Forward("F", 5, min_mw=x, max_mw=2)), [2], 1, "needs the mw that was"),
    (ep.Held, [contract()], ep.Market(), "only an agreement can be held"),
    (ep.Held, [contract()], ep.Held(contract()), "only an agreement can be held"),
    (
        lambda x: ep.PPA("P", 50, output="sun", curtail_below=x, pay_curtailed=True),
        [0],
        None,
        "pay_curtailed needs a curtail_below.",
    ),
    (lambda x: ep.PPA("P", 5, output="s", min_share=x), [0, 1], -0.1, "in [0, 1], not -0.1."),
    (lambda x: ep.FullSupply("S", 50, losses=x), [0, 0.99], 1, "must be in [0, 1), not 1."),
    (lambda x: ep.FullSupply("S", 50, max_share=x), [1], 0.5, "min_share 1 exceeds max_share 0.5"),
    (lambda x: ep.Indexed(cap=9, floor=x), [None, 9], 10, "floor 10 exceeds cap 9."),
    (
        lambda x: among_sources(ep.FullSupply("S", ep.Indexed(cap=9, floor=in_last_cell(x)))),
        [9],
        10,
        "floor exceeds cap in Feb F2.",
    ),
    (lambda x: ep.Indexed(factor=x), [0.01], 0, "factor must be above 0, not 0."),
    (lambda x: ep.Indexed(per=x), ["hour"], 1, "per cannot be 1."),
    (lambda x: among_sources(ep.SelfProducer("p", 1, 1, fixed_cost=x)), [0], 0.5, "needs a site"),
    (lambda x: among_sources(ep.SelfProducer("p", 1, 1, shave_above=x)), [None], 0, "needs a site"),
    (
        lambda x: among_sources(ep.SelfProducer("p", 1, 1, must_run=x)),
        [False],
        True,
        "needs a site",
    ),
    (lambda x: among_sources(ep.SelfProducer("p", x, 1)), [0], "sun", "needs a site"),
    (lambda x: ep.SelfProducer("p", x, 1), [0, ep.MW(0)], -0.5, "capacity must be at least 0"),
    (lambda x: ep.SelfProducer("p", 1, 1, must_run=x), [True], 1, "must be True or False, not 1."),
    (ep.JointChance, [0.001, 1], 0, "level must be in (0, 1], not 0."),
    (ep.JointChance, [1], 100, "not 100. For 100%, write 1."),
    (ep.JointChance, [1], 1.5, "not 1.5. For 1.5%, write 0.015."),
    (ep.IndividualChance, [0.001, 1], 0, "level must be in (0, 1], not 0."),
    (ep.VaR, [0.001, 1], 0, "confidence must be in (0, 1], not 0."),
    (ep.CVaR, [0, 0.999], 1, "confidence must be in [0, 1), not 1."),
    *(
        (
            lambda x: among_sources(
                contract(), reliability=ep.IndividualChance(in_last_cell(x, 0.5))
            ),
            [0.001, 1],
            level,
            f"the level of Feb F2 must be in (0, 1], not {level}.",
        )
        for level in (0, 2)
    ),
    (
        lambda x: among_sources(contract(), reliability=ep.JointChance(1, during=x)),
        [in_last_cell(1, 0)],
        in_last_cell(0, 0),
        "names no cell.",
    ),
    (ep.MaxContracts, [0], -1, "a whole number of at least 0, not -1."),
    (ep.MaxContracts, [1], True, "a whole number of at least 0, not True."),
    (ep.Exclusive, [["A", "B"]], ["A"], "needs a list of at least two names"),
    (ep.Required, ["A"], [], "is empty. Give at least one."),
    (lambda x: ep.Share("A", at_most=x), [0, 1], 1.01, "at_most must be in [0, 1], not 1.01."),
    (lambda x: ep.Share("A", at_most=x, of="demand"), [0, 1.2], 80, "For 80%, write 0.8."),
    (lambda x: ep.Share("A", at_least=x, of="demand"), [0], -0.1, "not -0.1."),
    (lambda x: ep.Share("A", at_least=x, at_most=0.5), [0.5], 0.6, "0.6 exceeds at_most 0.5."),
    (lambda x: ep.Linear("L", sum, x, 2), [None, 2], [1, 3], "at_least exceeds at_most."),
    (lambda x: ep.Linear("L", sum, x, [2, 2]), [1, [1, 1]], [1, 1, 1], "shapes ((3,), (2,))."),
    (lambda x: ep.Linear("L", sum, x), [0], None, "has no bound."),
    (lambda x: ep.Linear("L", x, 0), [sum], 3, "must be a function"),
    (lambda x: x * ep.Expectation(), [0, 0.5], -0.5, "has the negative weight -0.5"),
    (lambda x: ep.Discounted(ep.CVaR(0), x), [-0.99, 0.99], 1, "not 1. For 1%, write 0.01."),
    (lambda x: ep.Discounted(ep.CVaR(0), x), [0], -1, "must lie between -1 and 1, not -1."),
    (ep.Expectation().value, [[1e300]], [], "costs has shape (0,)"),
    (ep.Expectation().value, [[1]], [[1]], "costs has shape (1, 1)"),
    (weighted, [[0, 1]], [1.5, -0.5], "is negative (-0.5) for scenario 1."),
    (weighted, [[0.5, 0.5000009]], [0.5, 0.499998], "must sum to 1, but sums to 0.999998."),
    (weighted, [None], [1], "has shape (1,); give one for each of 2 scenarios."),
    (SCENARIOS.take, [0, [2]], 3, "give whole numbers from 0 to 2."),
    (SCENARIOS.take, [0], -1, "give whole numbers from 0 to 2."),
    (SCENARIOS.take, [0], 0.5, "give whole numbers from 0 to 2."),
    (SCENARIOS.take, [0], np.zeros(0, int), "give at least one scenario."),
    (SCENARIOS.reduce, [1], 0, "size must be a whole number of at least 1, not 0."),
    (lambda x: SCENARIOS.scaled(series={x: 2}), ["sun"], "son", "no series 'son'."),
    (lambda x: ep.ScenarioSet(HORIZON, 1, 1, series={x: 1}), ["a"], "block", "cannot be called"),
    (
        lambda x: ep.ScenarioSet(ep.Horizon("Jan", ["F1", "F2"]), np.ones((3, 1, x)), 1),
        [2],
        4,
        "demand has shape (3, 1, 4), but needs (scenarios, 1, 2)",
    ),
    (
        lambda x: ep.ScenarioSet(HORIZON, np.ones((3, 2, 2)), np.ones((x, 2, 2))),
        [3],
        2,
        "buy_price has shape (2, 2, 2), but the set has 3 scenarios.",
    ),
    (lambda x: ep.Horizon("Jan", "F1", hours=x), [None, 0], -0.5, "hours must be at least 0"),
    (lambda x: HORIZON.cells({"F1": x, "F2": 1}), [1, [1, 2]], [1], "or 2 of them by period."),
    (lambda x: HORIZON.select(in_last_cell(x)), [0, 1], 2, "or true or false for each cell."),
    (HORIZON.select, [["Jan"]], [], "is empty."),
    (ep.Horizon(["a", "b"], ["a", "c"]).select, ["b", "c"], "a", "'a' is a period and a block."),
    (
        lambda x: ep.Horizon(["2027-02", "2027-03", "2027-04"], "F1").select(x),
        ["2027-Q2"],
        "2027-Q3",
        "'2027-Q3' lies outside the horizon, 2027-02 to 2027-04.",
    ),
    (
        lambda x: ep.Problem(
            ep.ScenarioSet(ep.Horizon(["2027-03", "2027-04", "2027-05"], "F1"), 1, 1),
            ep.Market(),
            start=x,
        ),
        ["2027-Q2"],
        "2027-Q1",
        "'2027-Q1' is no period of the horizon, 2027-03 to 2027-05.",
    ),
    (lambda x: ep.Horizon.monthly("2027-01", x, tz="UTC"), [1], 0, "at least 1, not 0."),
    (lambda x: ep.Horizon.monthly("2027-01", x, tz="UTC"), [1], 1201, "at most 1200, not 1201."),
    (lambda x: ep.Horizon.monthly("2199-11", x, tz="UTC"), [2], 3, "end after 2199-12"),
    (lambda x: ep.Horizon.monthly("2199-11", x, tz="UTC"), [2], 1200, "end after 2199-12"),
    (lambda x: ep.Horizon.monthly("2027-01", 1, tz=x), ["UTC+1"], None, "A time zone is needed."),
    (lambda x: ep.Horizon.monthly("2027-01", 1, tz=x), ["-5"], "Rome", "no time zone 'Rome'."),
    (peak, ["07:00-24:00"], "07:30-19:00", "must be whole hours of one day"),
    (peak, ["00:00-01:00"], "07:00-19:15", "must be whole hours of one day"),
    (peak, [None], "19:00-07:00", "must be whole hours of one day"),
    (lambda x: ep.TariffRule("a", between=x), ["0:00-24:00"], "01:00-24:15", "two quarter-hours"),
    (lambda x: ep.TariffRule("a", between=x), ["7:15 to 7:00"], "07:15-07:15", "two quarter-hours"),
    (lambda x: ep.TariffRule("a", hours=x), [0, 23], 24, "hours cannot be 24."),
    (lambda x: ep.TariffRule("a", months=x), [1, 12], 0, "months cannot be 0."),
    (lambda x: ep.TariffRule("a", months=x), [1, 12], 13, "months cannot be 13."),
    (lambda x: ep.Tariff("T", x), [ep.TariffRule("a")], [], "each rule must be a TariffRule"),
    (ep.Tariff.named, ["flat"], ["flat"], "There is no tariff ['flat']."),
    (
        lambda x: ep.Horizon.monthly(
            "2027-01", 1, ep.Tariff("T", ep.TariffRule("a", hours=x)), "UTC"
        ),
        [range(24)],
        range(23),
        "no rule covers Friday 2027-01-01 23:00.",
    ),
]


@pytest.mark.parametrize(
    ("make", "taken", "refused", "words"), LIMITS, ids=[limit[-1][:40] for limit in LIMITS]
)
def test_a_value_at_the_limit_is_taken_and_one_beyond_is_explained(make, taken, refused, words):
    for value in taken:
        make(value)
    with pytest.raises(ep.InputError) as error:
        make(refused)
    assert words in str(error.value)


@pytest.mark.parametrize("level", [-0.5, 1, 100.5])
def test_only_what_could_be_a_percentage_is_taken_for_one(level):
    with pytest.raises(ep.InputError, match=rf"not {level}\.$"):
        ep.CVaR(level)


@pytest.mark.parametrize("part", [0, 0.2, 1])
def test_an_imbalance_up_to_the_whole_price_is_not_questioned(part, caplog):
    ep.Imbalance(part, part)
    assert not caplog.text
    ep.Imbalance(1.5, part)
    assert "a premium of 1.5 is 150% of the price. For 1.5%, write 0.015." in caplog.text
