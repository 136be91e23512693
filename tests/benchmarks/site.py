"""A site's tender for the speed table, on real German weeks. It needs `ENERGYPROC_REFERENCE`."""

import numpy as np

import energyproc as ep
from tests.benchmarks import hourly, sampling
from tests.benchmarks.generator import HALF_AND_HALF
from tests.domain.site import plain_bill


def problem(scenarios):
    """Three suppliers, a CHP, panels on offer, a demand charge and two hedges."""
    price = float(scenarios.buy_price.mean())
    sources = [
        ep.FullSupply("north", 1.14 * price),
        ep.FullSupply("south", 1.11 * price, losses=0.02),
        ep.FullSupply("spot", ep.Indexed(3, per="interval")),
        ep.Forward("base", price, max_mw=12),
        ep.Forward("peak", 1.1 * price, max_mw=6, profile="peak"),
    ]
    site = ep.Site(
        plants=[ep.SelfProducer("chp", ep.MW(4), 110)],
        offers=[ep.SelfProducer("panels", "solar", 0, must_run=True, fixed_cost=2e6)],
        charges=[ep.EnergyCharge("network", 38), ep.DemandCharge("capacity", 7000)],
    )
    return ep.Problem(scenarios, sources, risk=HALF_AND_HALF, site=site)


def solving(seed):
    frames = hourly.reference("hourly.py")["generate"](1000, seed)

    def work():
        scenarios = ep.ScenarioSet.from_series(
            hourly.YEAR, frames["demand"], frames["price"], series={"solar": frames["solar"]}
        )
        return problem(scenarios).solve(gap=1e-3).status == "optimal"

    return work


def on_forecasts(seed, count):
    sample = sampling.sampler()
    return lambda: problem(sample(count, seed)).solve(gap=1e-3).status == "optimal"


def billing_in_numpy(seed):
    frames = hourly.reference("hourly.py")["generate"](1000, seed)
    demand, price, sun = (np.ascontiguousarray(frames[n].T) for n in ("demand", "price", "solar"))
    data = {"demand": demand, "price": price, "sun": sun, "month": frames["price"].index.month}
    supplier = {"price": None, "spread": 3, "losses": 0, "fee": 0, "months": range(1, 13)}
    suppliers = [supplier | {"price": 103}, supplier | {"price": 100, "losses": 0.02}, supplier]
    chp = {"mw": 4, "cost": 110, "must_run": False, "shave": None, "fee": 0}
    panels = chp | {"mw": None, "cost": 0, "must_run": True}
    terms = {"network": 38, "export_discount": 0, "peak_price": 7000, "peak_per": "month"}
    return lambda: all(
        np.isfinite(plain_bill.bill(data, [each], plants, terms)).all()
        for each in suppliers
        for plants in ([chp], [chp, panels])
    )
