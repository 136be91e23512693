"""Later decisions, quoted prices and regret, against a MILP with rows for each scenario.

The MILP gives each scenario its own copy of every decision, and ties the copies together where the
scenarios cannot be told apart. It reads only the components' arguments.
"""

import attrs
import numpy as np
from hypothesis import given, strategies as st

import energyproc as ep
from energyproc.testing import strategies
from tests.helpers import near, optimum
from tests.solving.written_out import Sheet


def has_plain_cells(problem):
    return not problem.scenarios.intervals.is_dated


@st.composite
def problems(draw):
    """The scenarios and offers of `tenders`, under the rules that the MILP can state."""
    drawn = draw(strategies.tenders((2, 2), (2, 6), site=False).filter(has_plain_cells))
    sources = [source for source in drawn.sources if is_plain(getattr(source, "source", source))]
    sources = [source for source in sources if not source.is_held]
    tail = ep.CVaR(0.7)
    return ep.Problem(
        drawn.scenarios,
        sources,
        [ep.MaxContracts(draw(st.integers(1, 3)))],
        ep.JointChance(draw(st.sampled_from([0.6, 1, 0.8]))),
        0.5 * ep.Expectation() + 0.5 * draw(st.sampled_from([ep.Regret(tail, "spot"), tail])),
    )


def is_plain(source):
    if isinstance(source, ep.Contract):
        return not source.min_total and not isinstance(source.price, ep.Indexed)
    return isinstance(source, ep.Market | ep.Forward | ep.PPA) and not (
        getattr(source, "curtail_below", None) or source.forward_side == "sell"
    )


def price_of(price, hours, scenarios):
    if not isinstance(price, ep.Quoted):
        return np.full(len(scenarios), price)
    paid = []
    for scenario in range(len(scenarios)):
        for date, curve in scenarios.forwards.items():
            quote = np.average(curve[scenario], weights=hours)
            if date == price.by or quote >= (price.above or np.inf) or quote <= (price.below or 0):
                break
        paid.append(quote + price.spread)
    return np.array(paid)


def written_out(problem):
    sheet, world = Sheet(), problem.scenarios
    p, horizon, count = world.probability, world.horizon, len(world)
    supply, cost, signatures = [], [], []
    for source in problem.sources:
        branch, hours = np.zeros(count, int), horizon.hours * np.ones(horizon.shape)
        if isinstance(source, ep.Later):
            branch = world.demand[:, 0].sum(axis=1) > source.branch.volume
            source, hours[0] = source.source, 0
        if getattr(source, "delivery", None):
            hours[0] = 0
        if getattr(source, "is_peak", False):
            hours[:, 1] = 0

        signed = sheet.new(count, high=1, whole=True)
        if isinstance(source, ep.Market):
            size = sheet.new(world.demand.shape, high=2 * hours)
            supply.append((1, size))
            cost.append((world.buy_price, size))
        elif isinstance(source, ep.Contract):
            size, by_cell = sheet.new(world.demand.shape), signed[:, None, None]
            nothing = np.zeros(size.shape)
            sheet.at_most([(1, size), (-source.max_volume.power * hours, by_cell)], nothing)
            sheet.at_most([(-1, size), (source.min_volume.power * hours, by_cell)], nothing)
            supply.append((1, size))
            cost.append((price_of(source.price, hours, world)[:, None, None], size))
        else:
            size = sheet.new(count)
            if isinstance(source, ep.Forward):
                unit, least, most = hours * np.ones((count, 1, 1)), source.min_mw, source.max_mw
            else:
                unit, least, most = world.series["solar"] * (hours > 0), source.min_share, 1
            if lot := getattr(source, "lot", None):
                lots = sheet.new(count, whole=True)
                for sign in (1, -1):
                    sheet.at_most([(sign, size), (-sign * lot, lots)], np.zeros(count))
            sheet.at_most([(1, size), (-most, signed)], np.zeros(count))
            sheet.at_most([(-1, size), (least, signed)], np.zeros(count))
            supply.append((unit, size[:, None, None]))
            cost.append((price_of(source.price, hours, world) * unit.sum(axis=(1, 2)), size))
        if not isinstance(source, ep.Market):
            cost.append((source.fixed_cost, signed))
            signatures.append((1, signed))

        first_alike = (branch[:, None] == branch).argmax(axis=1)
        for decision in (size, signed):
            for sign in (1, -1):
                tie = [(sign, decision), (-sign, decision[first_alike])]
                sheet.at_most(tie, np.zeros(decision.shape))

    sheet.at_most(signatures, np.full(count, problem.constraints[0].limit))
    given_up = sheet.new(count, high=1, whole=True)
    sheet.at_most([(p, given_up)], 1 - problem.reliability.level + 1e-9)
    cover = [(-factor * np.ones(world.demand.shape), size) for factor, size in supply]
    sheet.at_most([*cover, (-world.demand, given_up[:, None, None])], -world.demand)

    total, threshold, excess = sheet.new(count), sheet.new(low=-np.inf), sheet.new(count)
    sheet.at_most([*cost, (-1, total)], np.zeros(count))
    is_regret = isinstance(problem.risk.terms[1][1], ep.Regret)
    benchmark = is_regret * (world.demand * world.buy_price).sum(axis=(1, 2))
    sheet.at_most([(1, total), (-1, threshold), (-1, excess)], benchmark)
    return sheet.minimum([(0.5 * p, total), (0.5, threshold), (0.5 * p / 0.3, excess)], 1e-9)


@given(problem=problems())
def test_the_optimum_is_that_of_the_written_out_milp(problem):
    assert optimum(problem) == near(written_out(problem))


@given(problem=problems())
def test_every_backend_brackets_it(problem, backend):
    """CP-SAT stops its proof after some hundred nodes, which lots in two branches can need."""
    if (least := written_out(problem)) < np.inf:
        solution = problem.solve(backend, gap=1e-8)
        assert solution.bound <= least * (1 + 2e-6) <= solution.objective * (1 + 4e-6)
        assert solution.status == "optimal" or backend == "cpsat"


@given(problems())
def test_the_printed_formulation_agrees(problem):
    rule = attrs.evolve(problem.reliability, formulation="bigm")
    assert optimum(attrs.evolve(problem, reliability=rule)) == near(written_out(problem))
