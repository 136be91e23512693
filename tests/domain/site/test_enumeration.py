"""Drawn sites, against enumeration over a bill that shares no code with the product."""

import numpy as np
import pandas as pd
from hypothesis import given, strategies as st

import energyproc as ep
from tests.domain.site import plain_bill
from tests.helpers import near, optimum

TIMES = pd.date_range("2027-01", "2027-04", freq="h", tz="UTC", inclusive="left")
SPANS = [(1, 2, 3), (1,), (2, 3), (1, 2), (3,), (2,)]
COUNT = 4


def records(most, least=0, **fields):
    choices = {name: st.sampled_from(values) for name, values in fields.items()}
    return st.lists(st.fixed_dictionaries(choices), min_size=least, max_size=most)


# No two prices are equal, so that rounding never decides how a plant runs.
SUPPLIER = {"price": [None, None, 81, 95], "spread": [0, 3], "losses": [0, 0.03], "fee": [0, 900]}
PLANT = {
    "mw": [None, 0.5, 1.5, 3],
    "cost": [0.5, 60.3, 99.7, 300.1],
    "must_run": [False, False, True],
    "shave": [None, None, 2],
    "fee": [0, 20_000],
}


def world(seed):
    rng, shape = np.random.default_rng(seed), (COUNT, len(TIMES))
    return {
        "demand": rng.uniform(-0.2, 3, shape) * rng.uniform(0.7, 1.3, (COUNT, 1)),
        "price": rng.normal(80, 45, shape) * rng.uniform(0.6, 1.5, (COUNT, 1)),
        "sun": rng.uniform(-3, 3, shape).clip(0),
        "month": TIMES.month.to_numpy(),
    }


def scenarios_of(data, tariff):
    demand, price, sun = (pd.DataFrame(data[name].T, TIMES) for name in ("demand", "price", "sun"))
    horizon = ep.Horizon.monthly("2027-01", 3, tariff, "UTC")
    return ep.ScenarioSet.from_series(horizon, demand, price, series={"sun": sun})


def delivery(terms):
    return [f"2027-0{month}" for month in terms["months"]]


def supplier(name, terms):
    price = terms["price"] or ep.Indexed(terms["spread"], per="interval")
    return ep.FullSupply(
        name, price, terms["fee"], losses=terms["losses"], delivery=delivery(terms)
    )


def plant(name, terms):
    capacity = "sun" if terms["mw"] is None else ep.MW(terms["mw"])
    return ep.SelfProducer(
        name,
        capacity,
        terms["cost"],
        must_run=terms["must_run"],
        shave_above=terms["shave"],
        fixed_cost=terms["fee"],
    )


def forward(name, terms):
    return ep.Forward(name, terms["price"], max_mw=terms["max_mw"], lot=1, delivery=delivery(terms))


def named(make, prefix, records):
    return [make(f"{prefix}{place}", terms) for place, terms in enumerate(records)]


def site_of(plants, offers, terms):
    charges = [
        ep.EnergyCharge("network", terms["network"]),
        ep.DemandCharge("capacity", terms["peak_price"], terms["peak_per"]),
    ]
    export_price = ep.Indexed(-terms["export_discount"], per="interval")
    return ep.Site(named(plant, "p", plants), named(plant, "o", offers), charges, export_price)


TERMS = records(
    1, 1, network=[0, 38], peak_price=[0, 7000], peak_per=["month", "year"], export_discount=[0, 4]
).map(lambda found: found[0])
SITE = {
    "seed": st.integers(0, 5),
    "tariff": st.sampled_from(["flat", "peak"]),
    "plants": records(2, **PLANT),
    "offers": records(2, **PLANT),
    "terms": TERMS,
    "weight": st.sampled_from([0, 0.5, 1]),
}


def objective(costs, weight):
    return (1 - weight) * costs.mean() + weight * np.sort(costs)[COUNT // 2 :].mean()


def risk(weight):
    return (1 - weight) * ep.Expectation() + weight * ep.CVaR(0.5)


@given(
    whole=records(1, 1, months=SPANS[:1], **SUPPLIER),
    others=records(4, months=SPANS, **SUPPLIER),
    forwards=records(2, months=SPANS, price=[70, 88], max_mw=[1, 2]),
    most=st.sampled_from([1, 2, 9]),
    **SITE,
)
def test_with_suppliers(
    backend, whole, others, forwards, most, seed, tariff, plants, offers, terms, weight
):
    data, suppliers = world(seed), whole + others
    problem = ep.Problem(
        scenarios_of(data, tariff),
        named(supplier, "s", suppliers) + named(forward, "f", forwards),
        [ep.MaxContracts(most)],
        risk=risk(weight),
        site=site_of(plants, offers, terms),
    )
    plans = plain_bill.every_plan(data, suppliers, plants, offers, forwards, terms)
    best = min(objective(costs, weight) for signed, costs in plans if signed <= most)
    assert optimum(problem, backend) == near(best)


@given(premium=st.sampled_from([0, 0.2]), cuts=st.booleans(), **SITE)
def test_with_a_settlement_instead(premium, cuts, seed, tariff, plants, offers, terms, weight):
    data, block = world(seed), {"price": 78, "max_mw": 2, "months": SPANS[0]}
    problem = ep.Problem(
        scenarios_of(data, tariff),
        [forward("f", block)],
        risk=risk(weight),
        imbalance=ep.Imbalance(premium, 0),
        site=site_of(plants, offers, terms),
    )
    market, price = (
        {"price": None, "spread": 0, "losses": 0, "fee": 0, "months": SPANS[0]},
        data["price"],
    )
    plans = []
    for there in (plants + taken for taken in plain_bill.subsets(offers)):
        at_spot = plain_bill.bill(data, [market], there, terms)
        prices = price + terms["network"], price - terms["export_discount"]
        net = plain_bill.dispatch(data, there, *prices)[0]
        for mw in range(3):
            extra = mw * (78 - price) + premium * np.abs(price) * np.maximum(net - mw, 0)
            plans.append(objective(at_spot + extra.sum(axis=1), weight))
    assert optimum(problem, cuts=cuts or bool(premium)) == near(min(plans))
