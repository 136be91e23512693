"""Problems from the whole catalogue. Amounts are set by the site's 1 MW and the horizon's hours."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from attrs import frozen
from hypothesis import strategies as st

import energyproc as ep
from energyproc._arrays import Array, Mask
from energyproc.domain.sources.prices import Price
from energyproc.domain.value import arguments_of
from energyproc.extend import Charge, KnownSoFar, Meter, Plant, PlanView
from energyproc.testing import _tenders_scenarios as made_up

T = TypeVar("T")
one_of = st.sampled_from


@st.composite
def tenders(
    draw: st.DrawFn,
    months: tuple[int, int] = (1, 2),
    scenarios: tuple[int, int] = (1, 5),
    site: bool | None = None,
) -> ep.Problem:
    """Problems with intervals or without, hedges, positions, sites, and every measure and rule.

    The site uses about 1 MW from March 2027 on, prices are about 70, and the series `"solar"` is
    the output of 1 MW of panels. Some problems have a `sell_price` of their own, a cell without
    hours, or a store whose charge lasts from one month to the next. Some prices are `Quoted`, and
    some offers are decided `Later`. No problem is refused or unbounded, but some are infeasible.

    Args:
        months: The shortest and the longest horizon.
        scenarios: The fewest and the most scenarios.
        site: Whether the problems have a `Site`. By default some do.
    """
    has_site = draw(one_of([False, False, True])) if site is None else site
    tariffs: list[str | ep.Tariff] = ["flat", "peak", made_up.SEASONAL]
    length, tariff = draw(st.integers(*months)), draw(one_of(tariffs))
    horizon = ep.Horizon.monthly(made_up.FIRST_MONTH, length, tariff, made_up.ZONE)
    kinds = [made_up.by_cell, made_up.by_hour, made_up.product]
    make = made_up.by_hour if has_site else draw(one_of(kinds))
    rng = np.random.default_rng(draw(st.integers(0, 9999)))
    world = make(horizon, draw(st.integers(*scenarios)), rng)

    imbalance, rules = None, []
    if has_site and draw(one_of([True, True, False])):
        sources = [*draw(_suppliers(world)), *draw(_some(_hedges(world), 0, 3))]
    else:
        offers = [*_hedges(world), _contract(world)]
        if not has_site:  # there, a plant belongs in the site, and a supplier bills the meter
            shares = one_of([1, 0, 0.3])
            offers += [_chp(), shares.flatmap(lambda least: _full_supply(world, "supplier", least))]
        sources = [*draw(_some(offers, 1, 4)), ep.Market(ep.MW(2))]
        imbalance = draw(one_of([None, ep.Imbalance(0.2, 0.2), ep.Imbalance(0, 0)]))
        rules = draw(_some(_rules(world), 0 if imbalance else 1, 2))

    sources = [draw(_now_or_later(world, source)) for source in sources]
    measures = _measures(world, monotone_only=imbalance is not None)
    return ep.Problem(
        world,
        sources,
        draw(_some(_constraints(world, sources), 0, 2)),
        rules,
        sum(draw(_some(measures, 0, 2)), start=draw(one_of([1, 0.1])) * ep.Expectation()),
        imbalance,
        site=draw(_sites()) if has_site else None,
    )


def _some(
    options: Sequence[st.SearchStrategy[T]], least: int, most: int
) -> st.SearchStrategy[list[T]]:
    """A draw from each of some of the strategies."""
    places = st.lists(st.integers(0, len(options) - 1), min_size=least, max_size=most, unique=True)
    return places.flatmap(lambda chosen: st.tuples(*(options[i] for i in chosen))).map(list)


def _usual_mwh(world: ep.ScenarioSet) -> float:
    return float(world.horizon.cells(ep.MW(1)).sum())


def _prices(world: ep.ScenarioSet) -> st.SearchStrategy[Price]:
    means = ["cell", "period", *(["interval", "hour"] if world.intervals.is_dated else [])]
    indexed = st.builds(
        ep.Indexed, one_of([3, -1]), one_of([None, 90]), one_of([None, 30]), one_of(means)
    )
    return one_of([72.0, 64.0, 80.0]) | indexed | _quoted()


def _quoted() -> st.SearchStrategy[ep.Quoted]:
    triggers = one_of([None, 73]), one_of([None, 66])
    return st.builds(ep.Quoted, one_of(made_up.QUOTED_ON[::-1]), *triggers, one_of([0, 1]))


@frozen
class _UsedMoreThan:
    """A branch by the use so far. Unlike a lambda, it can be pickled."""

    volume: float

    def __call__(self, known: KnownSoFar) -> Mask:
        return np.asarray(known.demand.sum(axis=(1, 2)) > self.volume)


def _now_or_later(world: ep.ScenarioSet, source: ep.Source) -> st.SearchStrategy[ep.Source]:
    """An offer as it is, or decided in the last month, on whether the use so far was high."""
    periods, used = world.horizon.periods, world.demand[:, :-1].sum(axis=(1, 2))
    is_for_the_year = bool(arguments_of(source).get("min_total"))
    if len(periods) == 1 or not source.is_offer or source.follows_demand or is_for_the_year:
        return st.just(source)
    is_high = _UsedMoreThan(1.0001 * float(used.min() + used.max()) / 2)
    branches = 2 if used.max() > is_high.volume else 1
    return one_of([source, ep.Later(source, periods[-1], is_high, branches)])


def _fees(world: ep.ScenarioSet) -> st.SearchStrategy[float]:
    return one_of([0, 0.5 * _usual_mwh(world)])


@st.composite
def _forward(draw: st.DrawFn, world: ep.ScenarioSet, name: str, profile: str) -> ep.Forward:
    has_quote = profile == "base" or "peak" in world.horizon.blocks
    return ep.Forward(
        name,
        draw(one_of([70, 62, 76]) | (_quoted() if has_quote else st.nothing())),
        fixed_cost=draw(_fees(world)),
        max_mw=1.5,
        min_mw=draw(one_of([0, 0.3])),
        lot=draw(one_of([None, 0.1])),
        profile=profile,
        delivery=draw(one_of([None, world.horizon.periods[-1]])),
    )


@st.composite
def _ppa(draw: st.DrawFn, world: ep.ScenarioSet) -> ep.PPA:
    curtail_below = draw(one_of([None, 10]))
    return ep.PPA(
        "park",
        draw(one_of([40, 25, 66])),
        fixed_cost=draw(_fees(world)),
        output="solar",
        min_share=draw(one_of([0, 0.3])),
        curtail_below=curtail_below,
        pay_curtailed=0 if curtail_below is None else draw(one_of([0, 0.5])),
    )


def _hedges(world: ep.ScenarioSet) -> list[st.SearchStrategy[ep.Source]]:
    profile = "peak" if world.intervals.is_dated or "peak" in world.horizon.blocks else "base"
    held = ep.Forward("held", 68, max_mw=1)
    return [
        _forward(world, "base", "base"),
        _forward(world, "peak", profile),
        _ppa(world),
        st.builds(ep.Held, st.just(held), one_of([0.1, 0.7, -0.2])),
        st.builds(
            ep.Forward, st.just("sale"), one_of([66, 74]), max_mw=st.just(1), side=st.just("sell")
        ),
    ]


@st.composite
def _contract(draw: st.DrawFn, world: ep.ScenarioSet) -> ep.Contract:
    least_total = draw(one_of([0, 0.4 * _usual_mwh(world)]))
    return ep.Contract(
        "band",
        draw(_prices(world)),
        min_volume=ep.MW(draw(one_of([0, 0.1]))),
        max_volume=ep.MW(0.8),
        fixed_cost=draw(_fees(world)),
        min_total=least_total,
        take_or_pay=draw(one_of([None, 20])) if least_total else None,
    )


@st.composite
def _full_supply(
    draw: st.DrawFn, world: ep.ScenarioSet, name: str, least_share: float = 1
) -> ep.FullSupply:
    prices = _prices(world)
    if world.intervals.is_dated:
        prices |= st.just(ep.TimeOfUse("peak", {"peak": 78, "offpeak": 68}))
    fixings = st.lists(st.tuples(one_of([0.25, 0.5]), one_of([68, 75]) | _quoted()), max_size=2)
    prices |= st.builds(ep.Tranches, fixings, one_of([3, 0]), rest=st.none() | _prices(world))
    tolerance = ep.Tolerance(_usual_mwh(world), 0.05, 0.05, fee=4, gains=draw(st.booleans()))
    return ep.FullSupply(
        name,
        draw(prices),
        draw(_fees(world)),
        min_share=least_share,
        tolerance=draw(one_of([None, tolerance])),
        losses=draw(one_of([0, 0.03])),
    )


def _suppliers(world: ep.ScenarioSet) -> st.SearchStrategy[list[ep.FullSupply]]:
    return _some([_full_supply(world, name) for name in ("north", "south", "east")], 1, 3)


def _chp() -> st.SearchStrategy[ep.SelfProducer]:
    return st.builds(ep.SelfProducer, st.just("chp"), st.just(ep.MW(0.4)), one_of([75, 60, 110]))


@frozen
class Store(Plant):
    """A plant with memory. It draws `mw` below a `low` market price, and gives above a `high` one.

    It fills only once, up to `capacity` MWh, and gives no more than it has drawn.
    """

    name: str
    capacity: float
    mw: float
    low: float
    high: float

    def output(self, meter: Meter) -> Array:
        step = self.mw * meter.hours
        drawn = np.minimum(np.cumsum(step * (meter.buy_price < self.low), axis=1), self.capacity)
        wanted = np.cumsum(step * (meter.buy_price > self.high), axis=1)
        refused = np.maximum.accumulate(np.maximum(wanted - drawn, 0), axis=1)
        return np.asarray(np.diff(wanted - refused - drawn, axis=1, prepend=0))


@st.composite
def _sites(draw: st.DrawFn) -> ep.Site:
    panels = ep.SelfProducer("panels", "solar", 0, must_run=True, fixed_cost=9000)
    shaver = ep.SelfProducer("diesel", ep.MW(0.3), 200, shave_above=1.3)
    store = Store("store", capacity=60, mw=0.2, low=55, high=95)
    plants: list[Plant] = draw(
        _some([st.just(panels), _chp(), st.just(shaver), st.just(store)], 0, 3)
    )
    installed = draw(st.integers(0, len(plants)))
    charges: list[Charge] = [
        ep.EnergyCharge("network", 35),
        ep.DemandCharge("capacity", 7000),
        ep.FixedCharge("metering", 80),
    ]
    return ep.Site(
        plants[:installed],
        plants[installed:],
        draw(_some([st.just(charge) for charge in charges], 0, 3)),
        draw(one_of([None, 10, ep.Indexed(-4, per="interval")])),
    )


def _rules(world: ep.ScenarioSet) -> list[st.SearchStrategy[ep.ReliabilityRule]]:
    levels = one_of([0.95, 1, 0.9, 0.75])
    return [
        st.builds(ep.JointChance, levels, during=one_of([None, None, world.horizon.periods[0]])),
        st.builds(ep.IndividualChance, levels, bonferroni=st.booleans()),
        st.just(ep.ExpectedDemand()),
        st.just(ep.UnservedEnergy(0.01 * _usual_mwh(world))),
    ]


def _measures(
    world: ep.ScenarioSet, monotone_only: bool
) -> list[st.SearchStrategy[ep.RiskMeasure]]:
    budget, tail = 80 * _usual_mwh(world), ep.CVaR(0.75)
    measures = [
        tail,
        ep.VaR(0.75),
        ep.WorstCase(),
        ep.MeanSemideviation(0.5),
        ep.ExpectedExcess(budget),
        0.1 * budget * ep.ShortfallProbability(budget),
        _usual_mwh(world) * ep.PerMWh(tail),
        ep.During(world.horizon.periods[0], tail),
        ep.Discounted(tail, 0.08),
        ep.Regret(tail, "spot"),
        *([] if monotone_only else [ep.StandardDeviation()]),
    ]
    return [st.just(measure) for measure in measures]


class _FirstMonth:
    """The MWh of one source in the first month. Unlike a lambda, it can be pickled."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, plan: PlanView) -> object:
        return plan[self.name][0].sum()


def _constraints(
    world: ep.ScenarioSet, sources: Sequence[ep.Source]
) -> list[st.SearchStrategy[ep.Constraint]]:
    names = [source.name for source in sources]
    offers = [source.name for source in sources if source.is_offer]
    constraints = [
        ep.MaxContracts(2),
        ep.RiskLimit(ep.PerMWh(ep.CVaR(0.75)), 110),
        ep.VolumeLimit(names[-1], 0.8 * _usual_mwh(world)),
        ep.Share(names[0], at_least=0.1, at_most=1, of="demand"),
        ep.HedgeRatio(at_most=1),
        ep.HedgeRatio(0.2, 1.1, per="period"),
        *([ep.Requires(offers[-1], offers[0])] if len(offers) > 1 else []),
        ep.Matching(names[0], 0.1),
        ep.Linear("first month", _FirstMonth(names[-1]), at_most=600),
        *([ep.Required(offers[0])] if offers else []),
        *([ep.Exclusive(offers[-2:])] if len(offers) > 1 else []),
    ]
    return [st.just(constraint) for constraint in constraints]
