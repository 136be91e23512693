"""Settlement by the interval, on cases worked by hand. Day is 08 to 20."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.helpers import near, problem

FEBRUARY = ep.Horizon.monthly("2027-02", 1, tz="UTC")
SPOT = ep.Imbalance(0, 0)


def day_and_night(day, night, minutes=60):
    times = pd.date_range("2027-02", "2027-03", freq=f"{minutes}min", tz="UTC", inclusive="left")
    return pd.Series(np.where((times.hour >= 8) & (times.hour < 20), day, night), times, float)


def february(demand, price, source, minutes=(60, 60), required=True):
    energy = minutes[0] / 60
    scenarios = ep.ScenarioSet.from_series(
        FEBRUARY,
        energy * day_and_night(*demand, minutes[0]),
        day_and_night(*price, minutes[1]),
        series={"plant": day_and_night(2, 0)},
    )
    return ep.Problem(scenarios, source, [ep.Required(source.name)] * required, imbalance=SPOT)


@pytest.mark.parametrize("minutes", [(60, 60), (30, 60), (60, 15), (15, 30)])
def test_a_ppa_is_worth_the_prices_of_its_own_hours(minutes, backend):
    offer = ep.PPA("solar", 40, output="plant", min_share=1)
    free = february((1, 1), (20, 100), offer, minutes, required=False).solve(backend)
    assert (free.plan.contracts, free.objective) == ((), near(40_320))
    forced = february((1, 1), (20, 100), offer, minutes).solve(backend)
    assert (forced.objective, forced.evaluation.matched("solar")) == (near(53_760), near(0.5))
    assert (forced.evaluation.expected_surplus, forced.evaluation.surplus_revenue) == near(
        (336, 6720)
    )


@pytest.mark.parametrize(
    ("demand", "price", "source", "cost"),
    [
        ((3, 1), (100, 40), ep.FullSupply("S", ep.Indexed(5, per="interval")), 120_960),
        ((3, 1), (100, 40), ep.FullSupply("S", ep.Indexed(5, cap=90, per="interval")), 105_840),
        ((3, 1), (100, 40), ep.FullSupply("S", ep.Indexed(5)), 100_800),
        ((1, 1), (120, 120), ep.FullSupply("S", 80, tolerance=ep.Tolerance(600, fee=5)), 54_300),
        ((1, 1), (50, 50), ep.FullSupply("S", 80, tolerance=ep.Tolerance(800, fee=5)), 55_440),
        ((0, 0), (50, 50), ep.FullSupply("S", 80, tolerance=ep.Tolerance(100, fee=5)), 90 * 35),
        ((-1, 1), (20, 50), ep.FullSupply("S", 80), 336 * (80 - 20)),
        *(
            ((1, 1), (-10, 50), ep.PPA("S", 30, output="plant", min_share=1, **terms), cost)
            for terms, cost in (
                ({}, 40_320),
                ({"curtail_below": 0}, 13_440),
                ({"curtail_below": -10}, 40_320),
                ({"curtail_below": 0, "pay_curtailed": True}, 33_600),
            )
        ),
    ],
)
def test_a_required_offer(demand, price, source, cost, backend):
    assert february(demand, price, source).solve(backend).objective == near(cost)


@pytest.mark.parametrize("formulation", ["auto", "extended", "bigm"])
@pytest.mark.parametrize(("most", "cost"), [(1, 9000), (0.5, 9500)])
def test_full_supply_leaves_a_share_to_cover(most, cost, formulation, backend):
    sources = [ep.FullSupply("S", 60, min_share=0, max_share=most), ep.Market()]
    case = problem([100, 200], 50, sources=sources, reliability=ep.JointChance(1, formulation))
    assert case.solve(backend).objective == near(cost)


def test_two_suppliers_cannot_both_deliver_everything():
    case = february((1, 1), (100, 100), ep.FullSupply("A", 60), required=False)
    solution = attrs.evolve(case, sources=[*case.sources, ep.FullSupply("B", 70)]).solve()
    assert (solution.plan.contracts, solution.objective) == (("A",), near(672 * 60))


@pytest.mark.parametrize("has_intervals", [False, True])
@pytest.mark.parametrize(
    ("horizon", "terms", "volumes"),
    [
        (FEBRUARY, {"profile": "peak"}, [[240]]),
        (ep.Horizon.monthly("2027-01", 1, "italy"), {"profile": "peak"}, [[209, 19, 24]]),
        (ep.Horizon.monthly("2027-03", 1, tz="Europe/Berlin"), {}, [[743]]),
        (ep.Horizon.monthly("2027-10", 1, tz="Europe/Berlin"), {}, [[745]]),
        (
            ep.Horizon.monthly("2027-03", 2, tz="Asia/Kolkata"),
            {"delivery": "2027-Q2"},
            [[0], [720]],
        ),
        (ep.Horizon.monthly("2026-12", 2, tz="UTC"), {"delivery": "2027"}, [[0], [744]]),
    ],
)
def test_the_hours_of_a_forward(horizon, terms, volumes, has_intervals):
    ones = pd.Series(1.0, pd.date_range("2026-11", "2027-12", freq="h", tz="UTC"))
    scenarios = (
        ep.ScenarioSet.from_series(horizon, ones, ones)
        if has_intervals
        else ep.ScenarioSet(horizon, 1, 1)
    )
    plan = ep.Problem(scenarios, ep.Forward("F", 0, max_mw=1, **terms), imbalance=SPOT).solve().plan
    np.testing.assert_allclose(plan["F"], volumes)


def test_the_summary_says_what_the_plan_is_doing():
    cheap = february((1, 1), (100, 100), ep.Forward("F", 50, max_mw=3), required=False)
    summary = cheap.solve().summary()
    assert "1,344.0 MWh expected, which earns 134,400" in summary
    assert "add a constraint on the offers' share of demand" in " ".join(summary.split())
    assert "Reliability" not in summary
    limited = attrs.evolve(cheap, constraints=ep.Share("F", at_most=1.05, of="demand")).solve()
    assert (limited.plan["F"].sum(), "Warning" in limited.summary()) == (near(1.05 * 672), False)
    assert "add an imbalance" in problem([100, 200], 50).solve().summary().replace("\n", " ")
    assert "Warning" not in problem([100, 102], 50).solve().summary()


def test_every_way_to_another_set_keeps_the_intervals():
    noise = np.random.default_rng(0).uniform(0.5, 1.5, (3, 672, 4))
    demand, price, plant = (pd.DataFrame(x, day_and_night(0, 0).index) for x in noise)
    whole = ep.ScenarioSet.from_series(FEBRUARY, demand, price[[3, 2, 1, 0]], series={"p": plant})
    case = ep.Problem(whole, ep.PPA("P", 0, output="p"), (), ep.JointChance(0.2), imbalance=SPOT)
    plan = case.solve().plan
    costs = ((demand - plant) * price).sum().to_numpy()
    np.testing.assert_allclose(case.evaluate(plan).costs, costs)
    for other, expected in (
        (whole.take([2, 0, 2]), costs[[2, 0, 2]]),
        (pickle.loads(pickle.dumps(whole)), costs),
        (attrs.evolve(whole, probability=[0, 0.5, 0, 0.5]).possible(), costs[[1, 3]]),
    ):
        np.testing.assert_allclose(case.evaluate(plan, other).costs, expected)
    assert np.isin(case.evaluate(plan, whole.reduce(2)).costs.round(6), costs.round(6)).all()
    with_market = attrs.evolve(case, sources=[*case.sources, ep.Market(700)])
    np.testing.assert_allclose(ep.compare(with_market).foresight <= costs + 1e-6, True)


HOURS = day_and_night(1, 1)


@pytest.mark.parametrize(
    ("horizon", "demand", "message"),
    [
        (FEBRUARY, HOURS.drop(HOURS.index[30:33]), "demand: .*gap from 2027-02-02 06:00 UTC"),
        (FEBRUARY, HOURS[:-1], "gap from 2027-02-28 23:00"),
        (
            FEBRUARY,
            pd.DataFrame({"a": HOURS, "b": HOURS[:40]}),
            "2027-02-02 16:00 UTC in column 'b'",
        ),
        (FEBRUARY, HOURS.tz_localize(None), "tz_localize"),
        (FEBRUARY, HOURS.to_numpy(), "must be a Series"),
        (
            FEBRUARY,
            pd.DataFrame(np.broadcast_to(1.0, (672, 70_000)), HOURS.index, copy=False),
            "limit of 40,000,000",
        ),
        (ep.Horizon(["Feb"], ["base"]), HOURS, "Horizon.monthly"),
    ],
)
def test_bad_intervals_are_refused(horizon, demand, message):
    with pytest.raises(ep.InputError, match=message):
        ep.ScenarioSet.from_series(horizon, demand, HOURS)


@pytest.mark.parametrize(("year", "solar", "wind"), [(2025, 46.07, 77.31), (2024, 46.23, 64.56)])
def test_german_capture_prices(year, solar, wind, reference):
    data = pd.read_csv(reference / f"data/germany/de_hourly_{year}.csv", index_col="time")
    data.index = pd.to_datetime(data.index, utc=True)
    horizon = ep.Horizon.monthly(f"{year}-01", 12, "peak", "Europe/Berlin")
    for column, worth in (("solar_mw", solar), ("wind_mw", wind)):
        scenarios = ep.ScenarioSet.from_series(
            horizon, 0 * data.price, data.price, series={"p": data[column]}
        )
        solution = ep.Problem(scenarios, ep.PPA("P", 0, output="p"), imbalance=SPOT).solve()
        assert -solution.objective / solution.plan["P"].sum() == pytest.approx(worth, abs=0.005)


@pytest.mark.parametrize("name", ["base", "peak"])
def test_a_forward_gives_back_the_name_of_its_profile(name):
    january = ep.Horizon.monthly("2027-01", 1, tariff="peak", tz="Europe/Berlin")
    forward = ep.Forward("own", 80, max_mw=1, profile=name)
    hours = forward.profile(ep.ScenarioSet(january, demand=100, buy_price=50)).sum()
    assert (forward.profile_name, hours) == (name, {"base": 744, "peak": 252}[name])
