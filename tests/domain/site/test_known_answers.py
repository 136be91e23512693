"""Bills that are worked out by hand, by another program, or on real prices."""

import runpy

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.domain.site.helpers import by_day, february, panels, site_problem, spot, two_years
from tests.helpers import near, optimum

FIXED = ep.FullSupply("fixed", 100)
FORWARD = ep.Forward("base", 60, max_mw=1)
CHP = ep.SelfProducer("chp", ep.MW(3), 90)
PEAK = ep.DemandCharge("capacity", 8000)
GENERATOR = ep.SelfProducer("generator", ep.MW(3), 300, shave_above=2)
OWN_BANDS = ep.Tariff("own", [ep.TariffRule("day", hours=range(6, 22)), ep.TariffRule("night")])


def with_peak(minutes):
    times = pd.date_range("2027-02", "2027-03", freq=f"{minutes}min", tz="UTC", inclusive="left")
    power = by_day(1, times=times)
    power.iloc[100] = 5
    return february(power * minutes / 60, 50)


def with_fee(price):
    charge = ep.EnergyCharge("network", price)
    return site_problem(february(2, 120, 40), [spot()], plants=[CHP], charges=[charge])


KNOWN = {
    "a held hedge": (
        lambda: site_problem(february(2, 100, 40), [spot(5), ep.Held(FORWARD, 1)]),
        94_080,
    ),
    "no bet beside a fixed price": (
        lambda: site_problem(february(2, 100, 40), [spot(5), FORWARD, ep.FullSupply("fixed", 72)]),
        94_080,
    ),
    "panels": (lambda: site_problem(february(2, 20, 100), [FIXED], plants=[panels()]), 60_480),
    "panels that pay": (
        lambda: site_problem(february(2, 20, 100), [FIXED], offers=[panels(70_000)]),
        130_480,
    ),
    "panels that do not": (
        lambda: site_problem(february(2, 20, 100), [FIXED], offers=[panels(80_000)]),
        134_400,
    ),
    "a plant by day": (lambda: with_fee(30), 97_440),
    "a plant that avoids the fee": (lambda: with_fee(60), 110_880),
    "a demand charge": (lambda: site_problem(with_peak(60), [FIXED], charges=[PEAK]), 107_600),
    "a shaved peak": (
        lambda: site_problem(with_peak(60), [FIXED], plants=[GENERATOR], charges=[PEAK]),
        84_200,
    ),
    "a quarter-hour's peak": (
        lambda: site_problem(with_peak(15), [FIXED], charges=[PEAK]),
        107_300,
    ),
    "losses": (
        lambda: site_problem(
            february(1, 50), [ep.FullSupply("A", 128, losses=0.038), ep.FullSupply("B", 131)]
        ),
        88_032,
    ),
    "a factor": (
        lambda: site_problem(
            february(1, 200), [ep.FullSupply("spot", ep.Indexed(4, per="interval", factor=1.02))]
        ),
        139_776,
    ),
    "a supplier's own hours": (
        lambda: site_problem(
            february(1, 50),
            [ep.FullSupply("A", ep.TimeOfUse(OWN_BANDS, {"day": 110, "night": 80}))],
        ),
        67_200,
    ),
    "a yearly tolerance": (
        lambda: site_problem(
            two_years(), [ep.FullSupply("A", 100, tolerance=ep.Tolerance(8760, per="year"))]
        ),
        1_754_400,
    ),
    "a supplier for each year": (
        lambda: site_problem(
            two_years(),
            [
                ep.FullSupply("first", 100, delivery="2027"),
                ep.FullSupply("second", 80, delivery="2028"),
                ep.FullSupply("both", 92),
            ],
        ),
        1_578_720,
    ),
    "no supplier": (
        lambda: site_problem(
            february(2, 20, 100),
            [],
            imbalance=ep.Imbalance(0, 0),
            plants=[panels()],
            charges=[ep.EnergyCharge("network", 30)],
        ),
        80_640,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_bill_by_hand(name, backend):
    build, right = KNOWN[name]
    assert optimum(build(), backend) == near(right)


def test_the_bill_has_a_line_for_each_part():
    outcome = with_fee(30).solve().evaluation
    assert dict(outcome.cost_by_source) == near(
        {"spot": 672 * 40, "chp": 1008 * 90, "network": 672 * 30, "export": -336 * 120}
    )
    assert (outcome.imported.item(), outcome.exported.item()) == (672, 336)
    assert outcome.plan.contracts == ("spot",)
    assert (outcome.plan["chp"].item(), outcome.plan["spot"].item()) == (1008, 672)
    assert outcome.reliability == 1


def test_the_bills_of_the_system_advisor_model(reference):
    metered = runpy.run_path(str(reference / "cases/metered.py"))
    frame, horizon = metered["campus"](), ep.Horizon.monthly("2018-01", 12, "peak", "UTC")
    scenarios = ep.ScenarioSet.from_series(
        horizon, frame.load, frame.price, series={"sun": frame.panels}
    )
    supplier = ep.FullSupply("supplier", {"peak": metered["PEAK"], "offpeak": metered["OFFPEAK"]})
    charges = [
        ep.DemandCharge("any time", metered["DEMAND"]),
        ep.DemandCharge("in peak", metered["PEAK_DEMAND"], during="peak"),
        ep.FixedCharge("standing", metered["FIXED"]),
    ]
    solution = site_problem(scenarios, [supplier], plants=[panels()], charges=charges).solve()
    bills = ep.monthly_bill(solution.evaluation)["bill", "cost"]
    assert np.round(bills, 2).tolist() == metered["CAMPUS_BILLS"]


@pytest.mark.parametrize(("fee", "saving"), [(0, 82_281), (40, 270_233)])
def test_a_chp_on_german_prices(reference, fee, saving):
    price = pd.read_csv(reference / "data/germany/de_hourly_2025.csv")["price"].to_numpy()
    times = pd.date_range("2025", periods=8760, freq="h", tz="Europe/Berlin")
    horizon = ep.Horizon.monthly("2025-01", 12, "flat", "Europe/Berlin")
    scenarios = ep.ScenarioSet.from_series(horizon, by_day(2, times=times), pd.Series(price, times))
    without, with_chp = (
        optimum(
            site_problem(scenarios, [spot()], plants=plants, charges=[ep.EnergyCharge("n", fee)])
        )
        for plants in ([], [ep.SelfProducer("chp", ep.MW(1), 110)])
    )
    assert round(without - with_chp) == saving
