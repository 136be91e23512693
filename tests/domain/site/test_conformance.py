"""Every built-in plant and charge passes the suites that third parties use."""

import energyproc as ep
from energyproc import testing
from energyproc.domain.site.plants import Commissioned


def adopt(suite, name, **settings):
    globals()[f"Test{name}"] = type(f"Test{name}", (suite,), settings)


for plant in (
    ep.SelfProducer("panels", "roof", 0, must_run=True, fixed_cost=500),
    ep.SelfProducer("shaver", ep.MW(0.5), 110, shave_above=1.2),
    Commissioned(ep.SelfProducer("later", ep.MW(1), {"F1": 90, "F2": 70}), "2027-02"),
):
    adopt(testing.PlantSuite, plant.name.title(), plant=plant)

for charge in (
    ep.EnergyCharge("network", {"F1": 40, "F2": 25}),
    ep.EnergyCharge("tax", ep.Indexed(2, per="period", factor=0.1)),
    ep.DemandCharge("monthly", 7000, during="F1"),
    ep.DemandCharge("yearly", 90_000, per="year"),
    ep.FixedCharge("metering", 900, per="year"),
):
    adopt(testing.ChargeSuite, charge.name.title(), charge=charge)
