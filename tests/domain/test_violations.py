"""Every sentence that `Problem.violations` can give, with a plan on either side of its limit.

The solver's rows hide a slip in these checks, since a plan that was solved rarely breaks them. So
the plans here are put together by hand.
"""

import ast
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.domain.rules.reliability import KeptCover
from energyproc.domain.rules.trials import Forced, Unsigned

HORIZON = ep.Horizon(["Jan", "Feb"], ["base"], hours=10)
SCENARIOS = ep.ScenarioSet(
    HORIZON,
    demand=[[[80], [100]], [[120], [60]], [[100], [140]]],  # the means are 97 and 98
    buy_price=[[[50], [50]], [[100], [100]], [[200], [200]]],  # the mean is 102.5
    probability=[0.45, 0.3, 0.25],
    series={"sun": 40},
)
CASES = {}


@attrs.frozen
class Case:
    """`plan(inside)` breaks nothing, and `plan(outside)` breaks only what `sentence` says."""

    problem: object
    plan: object
    inside: object
    outside: object
    sentence: str

    def violations(self, value):
        problem = self.problem()
        return problem.violations(ep.Plan(problem.scenarios.horizon, self.plan(value)))


def case(name, *parts):
    assert name not in CASES
    CASES[name] = Case(*parts)


def problem(*sources, **parts):
    """Made when the test runs."""
    return partial(ep.Problem, SCENARIOS, sources, **parts)


def takes(january, february, signed=False, sold=(0, 0), **values):
    return ep.Decision([[january], [february]], signed, np.reshape(sold, (2, 1)), values)


def contract(name="A", **terms):
    return ep.Contract(name, 70, **{"max_volume": 100} | terms)


def forward(name="F", **terms):
    return ep.Forward(name, 70, **{"max_mw": 5} | terms)


def power(mw, signed=True):
    return takes(10 * mw, 10 * mw, signed, mw=mw)


def supplies(share, signed=True):
    return takes(97 * share, 98 * share, signed, share=share)


def buys(january, february):
    return {"market": takes(january, february)}


def plant(**terms):
    return ep.SelfProducer("chp", capacity=40, cost=60, **terms)


# Sources

for name, source in {"": contract, "held ": lambda **terms: ep.Held(contract(**terms))}.items():
    is_signed = not name  # what is held is not signed again
    for limit, terms, inside, outside, sentence in [
        ("max_volume", {}, 100, 100.0001, "100.0001 MWh in Feb base is outside 0 to 100."),
        (
            "min_volume",
            {"min_volume": 20},
            20,
            19.99,
            "19.99 MWh in Feb base is outside 20 to 100.",
        ),
        ("min_total", {"min_total": 80}, 30, 29.9999, "79.9999 MWh in all is below min_total."),
        ("max_total", {"max_total": 80}, 30, 30.0001, "80.0001 MWh in all is above max_total."),
        ("delivery", {"delivery": "Jan"}, 0, 0.01, "0.01 MWh in Feb base is outside 0 to 0."),
    ]:
        case(
            f"{name}contract's {limit}",
            problem(source(**terms)),
            lambda mwh, is_signed=is_signed: {"A": takes(50, mwh, is_signed)},
            inside,
            outside,
            f"Contract 'A': {sentence}",
        )
case(
    "a cell without hours",
    partial(
        ep.Problem,
        ep.ScenarioSet(attrs.evolve(HORIZON, hours=[[10], [0]]), [[80], [0]], 50),
        [contract()],
    ),
    lambda mwh: {"A": takes(50, mwh, signed=True)},
    0,
    0.01,
    "Contract 'A' delivers in Feb base, which has no hours.",
)
case(
    "unsigned contract",
    problem(contract(min_volume=20, min_total=80)),
    lambda mwh: {"A": takes(mwh, 0)},
    0,
    30,
    "Contract 'A': 30 MWh in Jan base is outside 0 to 0.",
)
case(
    "take-or-pay frees the least total but not the most",
    problem(contract(min_total=80, max_total=90, take_or_pay=5)),
    lambda mwh: {"A": takes(10, mwh, signed=True)},
    0,
    81,
    "Contract 'A': 91 MWh in all is above max_total.",
)
for limit, terms, inside, outside, sentence in [
    ("capacity", {}, 40, 40.0001, "40.0001 MWh in Feb base is outside 0 to 40."),
    ("least output", {}, 0, -0.0001, "-0.0001 MWh in Feb base is outside 0 to 40."),
    ("max_total", {"max_total": 50}, 20, 20.0001, "50.0001 MWh in all is above max_total."),
]:
    case(
        f"plant's {limit}",
        problem(plant(**terms)),
        lambda mwh: {"chp": takes(30, mwh)},
        inside,
        outside,
        f"SelfProducer 'chp': {sentence}",
    )
for limit, terms, trade, inside, outside, range_ in [
    ("buy_limit", {"buy_limit": 25}, lambda mwh: takes(0, mwh), 25, 25.0001, "0 to 25"),
    ("least purchase", {}, lambda mwh: takes(0, mwh), 0, -0.0001, "0 to inf"),
    ("sell_limit", {"sell_limit": 5}, lambda mwh: takes(0, 0, sold=(0, mwh)), 5, 5.01, "0 to 5"),
    ("least sale", {}, lambda mwh: takes(0, 0, sold=(0, mwh)), 0, -0.0001, "0 to 30"),
    ("sales of own output", {}, lambda mwh: takes(0, 0, sold=(0, mwh)), 30, 30.0001, "0 to 30"),
]:
    case(
        f"market's {limit}",
        problem(plant(), contract(), ep.Market(**terms)),
        lambda mwh, trade=trade: {
            "chp": takes(40, 30),
            "A": takes(50, 50, signed=True),
            "market": trade(mwh),
        },
        inside,
        outside,
        f"Market 'market': {outside} MWh in Feb base is outside {range_}.",
    )
for limit, terms, inside, outside, sentence in [
    ("max_mw", {}, 5, 5.000001, "mw 5.000001 is outside its range."),
    ("min_mw", {"min_mw": 2}, 2, 1.999999, "mw 1.999999 is outside its range."),
    ("sale", {}, 0, -0.000001, "mw -1e-06 is outside its range."),
    ("lot", {"lot": 0.4}, 1.2, 1.200001, "1.200001 is no whole number of lots of 0.4."),
    ("part of a lot", {"lot": 2}, 4, 3.999999, "3.999999 is no whole number of lots of 2."),
]:
    case(
        f"forward's {limit}",
        problem(forward(**terms)),
        lambda mw: {"F": power(mw)},
        inside,
        outside,
        f"Forward 'F': {sentence}",
    )
case(
    "unsigned forward",
    problem(forward(min_mw=2)),
    lambda mw: {"F": power(mw, signed=False)},
    0,
    3,
    "Forward 'F': mw 3 is outside its range.",
)
for outside in (19.9999, 20.0001):
    case(
        f"forward of 20 MWh that delivers {outside}",
        problem(forward()),
        lambda mwh: {"F": takes(20, mwh, signed=True, mw=2)},
        20,
        outside,
        f"Forward 'F': {outside} MWh in Feb base is outside 20 to 20.",
    )
for inside, outside in [(0.2, 0.199999), (0.6, 0.600001)]:
    case(
        f"PPA's share of {inside}",
        problem(ep.PPA("P", 60, output="sun", min_share=0.2, max_share=0.6)),
        lambda share: {"P": takes(40 * share, 40 * share, signed=True, share=share)},
        inside,
        outside,
        f"PPA 'P': share {outside} is outside its range.",
    )
case(
    "supplier's share",
    problem(ep.FullSupply("S", 90, min_share=0.5)),
    lambda share: {"S": supplies(share)},
    0.5,
    0.499999,
    "FullSupply 'S': share 0.499999 is outside its range.",
)
case(
    "suppliers' shares together",
    problem(ep.FullSupply("S", 90, min_share=0), ep.FullSupply("T", 90, min_share=0), forward()),
    lambda share: {"S": supplies(0.7), "T": supplies(share), "F": power(1)},
    0.3,
    0.30001,
    "FullSupply 'S': the full suppliers' shares add up to more than 1.\n"
    "FullSupply 'T': the full suppliers' shares add up to more than 1.",
)
for size, outside in [(1.5, 1.500001), (-2, 2)]:
    case(
        f"held size of {size}, which need not be in lots",
        problem(ep.Held(forward(lot=1), size)),
        lambda mw: {"F": power(mw, signed=False)},
        size,
        outside,
        f"Held 'F': the plan changes its size from {size}.",
    )

# Sites

FIXED, INDEXED = ep.FullSupply("S", 90), ep.FullSupply("T", ep.Indexed(2))
for signed, count in [((True, True), 2), ((False, False), 0)]:
    case(
        f"site with {count} suppliers",
        problem(FIXED, INDEXED, site=ep.Site()),
        lambda signed: {n: supplies(float(s), s) for n, s in zip("ST", signed, strict=True)},
        (True, False),
        signed,
        f"The site has {count} suppliers in Jan, and needs exactly one.",
    )
case(
    "site with a month without a supplier",
    problem(
        ep.FullSupply("S", 90, delivery="Jan"),
        attrs.evolve(INDEXED, delivery="Feb"),
        site=ep.Site(),
    ),
    lambda signed: {"S": supplies(1), "T": supplies(float(signed), signed)},
    True,
    False,
    "The site has 0 suppliers in Feb, and needs exactly one.",
)
case(
    "site with a share of a supplier",
    problem(ep.FullSupply("S", 90, min_share=0), site=ep.Site()),
    lambda share: {"S": supplies(share)},
    1,
    0.999,
    "FullSupply 'S' has only a share of the meter, and must have all.",
)
BET = "Forward 'F' is signed beside a fixed price, so it hedges nothing."
case(
    "hedge beside a fixed price",
    problem(FIXED, INDEXED, forward(), site=ep.Site()),
    lambda chosen: {n: supplies(float(n == chosen), n == chosen) for n in "ST"} | {"F": power(1)},
    "T",
    "S",
    BET,
)
case(
    "hedge that reaches into a fixed price, and is neither required nor held",
    problem(
        ep.FullSupply("S", 90, delivery="Jan"),
        attrs.evolve(INDEXED, delivery="Feb"),
        forward(),
        forward("later", delivery="Feb"),
        forward("wanted"),
        ep.Held(forward("old"), 1),
        constraints=ep.Required("wanted"),
        site=ep.Site(),
    ),
    lambda signed: {
        "S": supplies(1),
        "T": supplies(1),
        "F": power(float(signed), signed),
        "later": takes(0, 10, signed=True, mw=1),
        "wanted": power(1),
        "old": power(1, signed=False),
    },
    False,
    True,
    BET,
)

# Constraints


def signs(names):
    return {name: takes(0, 0, signed=name in names) for name in "ABCH"}


OFFERS = (contract("A"), contract("B"), contract("C"), ep.Held(contract("H")))
for constraint, inside, outside, sentence in [
    (ep.MaxContracts(2), "AC", "ABC", "MaxContracts(limit=2): 3 are signed."),
    (ep.Required(["A", "B", "H"]), "AB", "AC", "Required: 'B' is not signed."),
    (ep.Exclusive(["A", "B"]), "AC", "AB", "Exclusive: 'A' and 'B' are both signed."),
    (ep.Exclusive(["A", "H"]), "BC", "A", "Exclusive: 'A' and 'H' are both signed."),
    (Unsigned(("A", "B")), "C", "BC", "'B' is signed."),
    (
        ep.Linear("pair", lambda plan: plan.signed["A"] + plan.signed["H"], at_most=1),
        "B",
        "A",
        "Linear 'pair': 2 is above 1.",
    ),
]:
    case(sentence, problem(*OFFERS, constraints=constraint), signs, inside, outside, sentence)

# The contract gives 30 MWh in January, and the market 100 in all. Demand is 195 in all.
for name, constraint, inside, outside, sentence in [
    ("least share", ep.Share("A", at_least=0.5), 70, 69.99, "give 99.99 of 199.99 MWh."),
    ("greatest share", ep.Share("A", at_most=0.5), 70, 70.01, "give 100.01 of 200.01 MWh."),
    (
        "least share of demand",
        ep.Share("A", at_least=0.4, of="demand"),
        48,
        47.99,
        "give 77.99 of 195 MWh.",
    ),
    (
        "greatest share of demand",
        ep.Share("A", at_most=0.4, of="demand"),
        48,
        48.01,
        "give 78.01 of 195 MWh.",
    ),
    ("volume limit", ep.VolumeLimit(["A", "market"], 150), 20, 20.0001, "give 150.0001 MWh."),
    # Of 70 MWh in February, 10 are more than the load in 30% of scenarios: 30 + 67 are matched.
    ("matching", ep.Matching("A", 97 / 195), 70, 69.99, "match 0.4974 of the load."),
]:
    case(
        name,
        problem(contract(), ep.Market(), constraints=constraint),
        lambda mwh: {"A": takes(30, mwh, signed=True)} | buys(40, 60),
        inside,
        outside,
        f"{constraint}: the sources {sentence}",
    )
for measure, limit, inside, outside, value in [
    (ep.WorstCase(), 20_000, 60, 60.000001, "20000.0002"),
    (ep.Expectation(), 10_250, 60, 60.000001, "10250.0001025"),
    (ep.ShortfallProbability(10_000), 0.25, 60, 60.1, "0.55"),
]:
    constraint = ep.RiskLimit(measure, limit)
    case(
        f"limit on {measure}",
        problem(ep.Market(), constraints=constraint),
        partial(buys, 40),
        inside,
        outside,
        f"{constraint}: the measure is {value}.",
    )
for inside, outside, sentence in [
    (10, 9.999, "9.999 is below 10"),
    (70, 70.01, "70.01 is above 70"),
]:
    case(
        f"linear {sentence}",
        problem(
            ep.Market(),
            constraints=ep.Linear("band", lambda plan: plan["market"][:, 0], [0, 10], [50, 70]),
        ),
        partial(buys, 40),
        inside,
        outside,
        f"Linear 'band': {sentence}.",
    )

# Reliability. Each plan buys 120 MWh in January, which covers it in every scenario.

for name, rule, inside, outside, sentence in [
    (
        "joint",
        ep.JointChance(0.75),
        100,
        99.9999,
        "JointChance: the reliability 0.3 is below 0.75.",
    ),
    ("certain", ep.JointChance(1), 140, 139.9999, "JointChance: the reliability 0.75 is below 1."),
    (
        "joint in some cells",
        ep.JointChance(0.75, during="Feb"),
        100,
        99.9999,
        "JointChance: the reliability during Feb 0.3 is below 0.75.",
    ),
    (
        "individual",
        ep.IndividualChance(0.75),
        100,
        99.9999,
        "IndividualChance: Feb base is covered with probability 0.3 only.",
    ),
    (
        "Bonferroni",
        ep.IndividualChance(0.5, bonferroni=True),
        100,
        99.9999,
        "IndividualChance: Feb base is covered with probability 0.3 only.",
    ),
    ("expected", ep.ExpectedDemand(), 98, 97.9999, "ExpectedDemand: Feb base is not covered."),
    (
        "unserved",
        ep.UnservedEnergy(5),
        120,
        119.99,
        "UnservedEnergy: 5.0025 MWh is above the limit of 5.",
    ),
    (
        "kept cover",
        KeptCover(np.reshape([True, True, False], (3, 1, 1, 1))),
        100,
        99.9999,
        "A scenario that was covered no longer is.",
    ),
]:
    case(
        name, problem(ep.Market(), reliability=rule), partial(buys, 120), inside, outside, sentence
    )
case(
    "cover from a later start",
    problem(ep.Market(), reliability=ep.JointChance(1), start="Feb"),
    partial(buys, 0),
    140,
    139.9999,
    "JointChance: the reliability 0.75 is below 1.",
)
case(
    "cover of a site's import",
    problem(ep.Market(), reliability=ep.JointChance(1), site=ep.Site(plant(must_run=True))),
    lambda mwh: buys(80, mwh) | {"chp": takes(40, 40)},
    100,
    99.9999,
    "JointChance: the reliability 0.75 is below 1.",
)

# The past. January is over, and February is free.


def replanned():
    planned = ep.Plan(HORIZON, {"chp": takes(30, 40), "market": takes(20, 20, sold=(10, 0))})
    return problem(plant(), ep.Market())().replan(planned, "Feb")


for figure, source, plan, inside in [
    ("volume", "chp", lambda mwh: {"chp": takes(mwh, 5), "market": takes(20, 0, sold=(10, 5))}, 30),
    (
        "sold",
        "market",
        lambda mwh: {"chp": takes(30, 5), "market": takes(20, 0, sold=(mwh, 5))},
        10,
    ),
]:
    for change in (-0.0001, 0.0001):
        case(
            f"past {figure} changed by {change}",
            replanned,
            plan,
            inside,
            inside + change,
            f"The {figure} of {source!r} differs from what was already planned.",
        )


def in_branches(busy):
    return {"A": attrs.evolve(busy, branches=[takes(0, 0), busy])}


WAITING = problem(ep.Later(contract(), "Feb", lambda known: known.demand[:, 0, 0] > 90, 2))
case(
    "a branch's own limit",
    WAITING,
    lambda volume: in_branches(takes(0, volume, True)),
    100,
    100.01,
    "In the branch 1, Contract 'A': 100.01 MWh in Feb base is outside 0 to 100.",
)
case(
    "a delivery before its decision",
    WAITING,
    lambda volume: in_branches(takes(volume, 50, True)),
    0,
    0.01,
    "Later 'A' delivers before Feb in the branch 1.\n"
    "In the branch 1, Contract 'A': 0.01 MWh in Jan base is outside 0 to 0.",
)
case(
    "forced",
    problem(contract(), constraints=[Forced("A")]),
    lambda signed: {"A": takes(0, 0, signed)},
    True,
    False,
    "'A' is not signed.",
)


case(
    "hedge ratio",
    problem(contract(), constraints=[ep.HedgeRatio(at_most=0.4)]),
    lambda volume: {"A": takes(0, volume, True)},
    78,
    78.01,
    "HedgeRatio(at_most=0.4): the price of 78.01 of 195 MWh is fixed in the horizon.",
)
case(
    "requires",
    problem(contract(), contract("B"), constraints=[ep.Requires("A", "B")]),
    lambda signed: {"A": takes(0, 0, True), "B": takes(0, 0, signed)},
    True,
    False,
    "Requires: 'A' is signed without 'B'.",
)
case(
    "a short sale",
    problem(forward(), forward("S", side="sell")),
    lambda mw: {"F": power(2), "S": takes(-10 * mw, -10 * mw, True, mw=mw)},
    2,
    2.01,
    "Forward 'S' sells more than the forwards bring in Jan base.",
)


@pytest.mark.parametrize("name", CASES)
def test_a_plan_at_the_limit_passes_and_one_just_beyond_is_named(name):
    case = CASES[name]
    assert case.violations(case.inside) == []
    assert case.violations(case.outside) == case.sentence.splitlines()


SENTENCES = {"Iterator[str]", "Iterable[str]", "list[str]", "str | None"}


def checking_functions():
    """Each `violations` in the package, and the functions that it asks for sentences."""
    package = Path(ep.__file__).parent
    by_name = defaultdict(list)
    for path in set(package.rglob("*.py")) - set(package.glob("testing/**/*.py")):
        text = path.read_text("utf-8")
        if any(annotation in text for annotation in SENTENCES):
            for node in ast.walk(ast.parse(text)):
                is_function = isinstance(node, ast.FunctionDef) and node.returns
                if is_function and ast.unparse(node.returns) in SENTENCES:
                    is_method = "self" in (argument.arg for argument in node.args.args)
                    by_name["self." * is_method + node.name].append((str(path), node))
    names = ["self.violations"]
    for name in names:
        for path, function in by_name.pop(name, []):
            yield path, function
            for call in (node for node in ast.walk(function) if isinstance(node, ast.Call)):
                called = ast.unparse(call.func)
                names.append(called if called.startswith("self.") else called.rpartition(".")[2])


def gives_a_sentence(node):
    if isinstance(node, ast.Return):
        is_text = isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)
        return is_text or isinstance(node.value, ast.JoinedStr | ast.GeneratorExp | ast.ListComp)
    return isinstance(node, ast.Yield | ast.YieldFrom)


def test_the_cases_reach_every_sentence_in_the_source():
    """If this fails, add a case above for the line that it names."""
    reached = set()

    def note(frame, event, value):
        # A yield is a return too. A generator that is returned is followed into its own yields.
        if event == "return" and isinstance(value, str | list) and value:
            reached.add((frame.f_code.co_filename, frame.f_lineno))

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        for case in CASES.values():
            case.violations(case.outside)
    finally:
        sys.setprofile(before)

    is_reached = {
        f"{path}:{node.lineno}": any(
            (path, line) in reached for line in range(node.lineno, node.end_lineno + 1)
        )
        for path, function in checking_functions()
        for node in filter(gives_a_sentence, ast.walk(function))
    }
    assert len(is_reached) > 25
    assert [place for place in is_reached if not is_reached[place]] == []
